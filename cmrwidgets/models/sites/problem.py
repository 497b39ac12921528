"""A model of several sites, bound to its survey."""

import numpy as np
import pandas as pd
from scipy.special import expit, log_expit, logsumexp, softmax

from cmrwidgets.arrays import Floats
from cmrwidgets.errors import DataError
from cmrwidgets.models.capabilities import Counting, Predicting, Replicable
from cmrwidgets.models.family import Basis, Catch, Fitted, Sample, Scale, derived, robust_sd
from cmrwidgets.models.formulas.coefficients import Coefficients, tie_columns
from cmrwidgets.models.formulas.predictor import Predictor
from cmrwidgets.models.parameters import Parameter, PriorChoices
from cmrwidgets.models.priors import Normal, Uniform
from cmrwidgets.models.sites.design import WORDS, Detection, abundance_design, log_areas
from cmrwidgets.models.sites.kernel import build_tables, sites_kernel
from cmrwidgets.models.sites.simulator import capture
from cmrwidgets.models.sites.statement import SitesStatement
from cmrwidgets.models.sparse_parts import SparsePart, sparse_parts
from cmrwidgets.models.ties import Tie, tie_level
from cmrwidgets.surveys.sites import SiteHistories

_EFFECT_SD, _LEVEL_SPREAD = 10.0, 1.0  # on log abundance


class SitesProblem(Counting, Replicable, Predicting):
    """The several-site model bound to its survey. θ is for detection, then for abundance."""

    kernel = staticmethod(sites_kernel)
    abundance = "poisson"

    def __init__(self, model: SitesStatement, survey: SiteHistories, method: str) -> None:
        self._model, self._survey, self.n = model, survey, survey.n_individuals
        self._method, sites = method, survey.sites
        _check_captures(model.detection, survey)
        choices = PriorChoices(model.priors, model.fixed)
        # The betas are reported as R gives them, and a stated prior must be for those.
        stated = any(key.partition("[")[0] == "beta" for key in (*model.priors, *model.fixed))
        centre = bool(model.N) and not (stated or choices.textbook)
        self._design, self._log_area = (
            abundance_design(model, sites, centre),
            log_areas(model, sites),
        )
        self._detection = Detection(model, sites, survey.n_occasions)
        capturing, ties = self._capture_parameters(choices)
        centred = self._design.matrix - self._design.matrix.mean(axis=0)
        betas = [
            choices.parameter(f"beta[{name}]", "real", Normal(0, _EFFECT_SD / sd), 0.0, 1 / sd)
            for name, sd in zip(self._design.labels, centred.std(axis=0), strict=True)
        ]
        choices.check_all_used(model.name)
        free = {p.name: c for p, c in zip(betas, self._design.columns, strict=True) if not stated}
        if not choices.textbook:
            ties += tie_columns(self._design, free, spread=_LEVEL_SPREAD, effect_sd=_EFFECT_SD)
        self.parameters, self.ties, self._split = capturing + betas, ties, len(capturing)
        removal = model.detection == "removal"
        self.tables = build_tables(survey, self._detection, removal, centred, self._log_area)
        self.basis = Basis(removal)
        self._sparse = self._sparse_parts() if model.p and not removal else []
        self.cautions = [part.caution(method) for part in self._sparse]
        self.notes = self._design.notes() + (self._detection.design.notes() if model.p else [])

    def _capture_parameters(self, choices: PriorChoices) -> tuple[list[Parameter], list[Tie]]:
        detection = self._detection
        if self._model.p:
            made = Coefficients(
                *(detection.design, choices, "p", "logit", 0.3),
                effect="beta_p[{}]",
                names=dict.fromkeys(detection.responses, "response"),
                occasions="time",
            )
            return made.parameters, made.ties
        parameters = [
            choices.parameter(name, "probability", Uniform(0, 1), 0.3, of_occasion="[" in name)
            for name in detection.keyword_names
        ]
        occasions = {p.name: (p.name,) for p in parameters if p.name != "c"}
        return parameters, tie_level(parameters, occasions, Uniform(0, 1))

    def _sparse_parts(self) -> list[SparsePart]:
        """Return the kinds of site that have a p of their own, but few recaptures."""
        design, survey, found = self._detection.design, self._survey, []
        for piece, labels in design.variables.levels.items():
            if all(name in survey.sites for name in piece.names):
                codes = design.variables.codes(piece, survey.sites)[survey._site_numbers]
                captures, cure = survey.matrix.sum(axis=1), "leave it out of the formula for p"
                found += sparse_parts(piece.label, labels, codes, captures, cure)
        return found

    def identified(self, name: str) -> bool:
        """Say whether a likelihood of these data can give a row."""
        return not any(part.spoils(name) for part in self._sparse)

    def predictors(self) -> list[Predictor]:
        """Return a site's mean abundance (or density, if sites have areas), and p."""
        split, detection = self._split, self._detection
        # Keywords give a probability to each cell, which the formula's columns then describe.
        cells = detection.matrix.reshape(len(detection.design.matrix), -1)
        possible = np.arange(len(cells)) != (1 if detection.responses else -1)
        to_columns = np.linalg.lstsq(detection.design.matrix[possible], cells[possible])[0]
        name = "D" if self._model.area else "N"
        return [
            Predictor(name, "log", self._design, lambda s: s.theta[:, split:], self._level),
            Predictor(
                "p",
                "logit",
                detection.design,
                lambda s: s.theta[:, :split] @ to_columns.T,
                None,
                WORDS,
            ),
        ]

    def report(self, sample: Sample) -> dict[str, Floats]:
        """Return the total N, the abundance model and the capture probabilities."""
        theta, split = sample.theta, self._split
        intercept, *betas = self._design.uncentred(theta[:, split:], self._level(sample)).values()
        rows = {"N": self.n + self._missed(sample), "intercept": intercept}
        rows |= {p.name: beta for p, beta in zip(self.parameters[split:], betas, strict=True)}
        for parameter, values in zip(self.parameters[:split], theta.T, strict=False):
            rows[parameter.name] = expit(values) if parameter.support == "probability" else values
        return rows

    def scale(self, name: str) -> Scale:
        """Return the scale of a summary row's interval."""
        stem = name.partition("[")[0]
        return "logit" if stem in ("p", "c") else "log" if stem == "N" else "identity"

    def counted(self, name: str) -> float:
        """Return the floor of a row's interval. N is the animals there are, not their mean."""
        return self.n if name == "N" else 0.0

    def latent_variance(self, best: Sample) -> dict[str, float]:
        """Return the variance of the number missed."""
        missed = self._missed(best)[0]
        # The conditional likelihood has no mean to carry its share of the uncertainty.
        return {"N": missed if self._method == "mle" else missed * best.expected[0] / self.n}

    def replicate(self, theta: Floats, N: int, rng: np.random.Generator) -> Catch:
        """Simulate the same sites with N animals among them."""
        sizes = rng.multinomial(N, softmax(self._log_weights(theta)))
        chances = expit(self._detection.matrix @ theta[: self._split])
        captures = capture(self._model, self._detection, chances, sizes, rng).sum(axis=1)
        return Catch(captures[captures > 0])

    def review(self, fitted: Fitted) -> list[str]:
        """Warn if the counts vary between sites more than Poisson counts would."""
        shares, counts = self._shares(fitted.best.theta, seen=True)[0], self._survey.counts
        freedom = len(counts) - 1 - len(self._design.columns)
        # Simulated, as the chi-squared table is wrong for the small counts that are usual here.
        samples = np.vstack([counts, np.random.default_rng(0).multinomial(self.n, shares, 500)])
        misfit = ((samples - self.n * shares) ** 2 / (self.n * shares + 1e-12)).sum(axis=1)
        if freedom < 1 or (misfit >= misfit[0]).mean() > 0.01:
            return []
        return [
            f"Counts vary between sites {misfit[0] / freedom:.1f} times as much as the Poisson "
            "model allows, so the intervals of the intercept and betas are too narrow. Add a site "
            "covariate."
        ]

    @derived
    def site_abundance(self, fitted: Fitted) -> pd.DataFrame:
        """Return for each site the animals seen, the model's mean, and N given what was seen."""
        sample, counts = fitted.spread.thinned(4000), self._survey.counts
        rng = sample.rng or np.random.default_rng(0)
        shares = self._shares(sample.theta, seen=False)
        missed = self._missed(sample)
        if fitted.bayesian:
            sizes = counts + rng.multinomial(missed.astype(int), shares)
        else:
            sizes = counts + rng.poisson(np.minimum(missed[:, None] * shares, 1e15))
            sample = fitted.best
            shares = self._shares(sample.theta, seen=False)
        means = softmax(self._log_weights(sample.theta), axis=1)
        lower, upper = np.quantile(sizes, [0.025, 0.975], axis=0, method="inverted_cdf")
        columns = {
            "seen": counts,
            "expected": sample.expected @ means / len(shares),
            "estimate": counts + self._missed(sample) @ shares / len(shares),
            "se": sizes.std(axis=0),
            "lower": lower,
            "upper": upper,
        }
        if not fitted.has_mean:
            columns["expected"] = np.median(sample.expected[:, None] * means, axis=0)
            columns["estimate"], columns["se"] = np.median(sizes, axis=0), robust_sd(sizes)
        table = pd.DataFrame(columns, index=self._survey.sites.index)
        return table.rename_axis(columns=self._survey.title or None)

    def _missed(self, sample: Sample) -> Floats:
        if self._method == "bayes":
            return sample.N - self.n
        return sample.expected * -np.expm1(self.evaluate(sample.theta)[1])

    def _log_weights(self, theta: Floats) -> Floats:
        return theta[..., self._split :] @ self._design.matrix.T + self._log_area

    def _level(self, sample: Sample) -> Floats:
        return np.log(sample.expected) - logsumexp(self._log_weights(sample.theta), 1)

    def _shares(self, theta: Floats, seen: bool) -> Floats:
        """Return each site's share of the animals seen, or of those missed, for rows of θ."""
        logs, first = self._log_weights(theta), self._detection.matrix[:, :, 0]
        if len(first) > 1:
            escaped = sum(log_expit(-theta[:, : self._split] @ x.T) for x in first.swapaxes(0, 1))
            logs = logs + (np.log(1e-300 - np.expm1(escaped)) if seen else escaped)
        return softmax(logs, axis=1)


def _check_captures(detection: str, survey: SiteHistories) -> None:
    if survey.n_occasions < 2:
        raise DataError("N is not estimable from one occasion. Survey each site at least twice.")
    recaptured = survey.n_detections > survey.n_individuals
    if detection == "removal" and recaptured:
        raise DataError('Some animals were caught again, so they were not removed. Use "Mb".')
    if detection != "removal" and not recaptured:
        raise DataError(
            "N is not estimable: no animal was recaptured. If they were removed, use "
            'cmr.MultiSite("removal").'
        )
