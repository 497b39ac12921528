"""Several sites with Poisson abundance and shared detection.

Independent Poisson counts are one Poisson total, shared out among the sites in proportion to
their means. So an animal's site is part of L, and the intercept follows from the total's mean.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, logsumexp, softmax

from cmrwidgets.arrays import Floats, Ints
from cmrwidgets.compiled.slots import view
from cmrwidgets.compiled.tables import Layout
from cmrwidgets.errors import DataError, check_choice, check_count, suggest
from cmrwidgets.models.capabilities import Counting, Replicable
from cmrwidgets.models.family import (
    Basis,
    Catch,
    Fitted,
    Model,
    Problem,
    Sample,
    Scale,
    derived,
    robust_sd,
)
from cmrwidgets.models.parameters import PriorChoices, check_priors
from cmrwidgets.models.priors import Normal, Uniform
from cmrwidgets.models.ties import tie_level
from cmrwidgets.models.truth import check_range, check_truth
from cmrwidgets.surveys.sites import SiteHistories, check_sites
from cmrwidgets.surveys.survey import Survey


@dataclass(frozen=True)
class MultiSite(Model):
    """Each site holds a Poisson number of animals, with ln mean = intercept + Σ beta × covariate.

    Parameters
    ----------
    detection : {"M0", "Mt", "Mb", "removal"}
        The capture model, whose parameters all sites share.
    covariates : list of str, optional
        Columns of the survey's ``sites``. A text column gets a beta for each value but the first.
    area : str, optional
        A column of site areas. The intercept and the betas then describe density in that unit.
    priors : dict or "textbook", optional
        Priors for "p", "c" and "beta", or "textbook". "N", the total, takes "uniform" or "1/N".

    Notes
    -----
    `simulate` takes ``sites`` (a table, or a number of sites with standard normal covariates),
    ``occasions``, ``intercept`` and ``p`` (for "Mt", one for each occasion), ``c`` for "Mb", and
    ``beta``, a dict by name, if there are covariates.
    """

    detection: str = "M0"
    _: KW_ONLY
    covariates: Any = ()
    area: str | None = None
    priors: Any = field(default_factory=dict, hash=False)

    def __post_init__(self) -> None:
        check_choice("detection model", self.detection, ("M0", "Mt", "Mb", "removal"))
        names = [self.covariates] if isinstance(self.covariates, str) else self.covariates
        object.__setattr__(self, "covariates", tuple(dict.fromkeys(names or ())))
        object.__setattr__(self, "priors", check_priors(self.priors))

    @property
    def name(self) -> str:
        """A short label, such as "Sites(M0) + woody"."""
        per = f" per {self.area}" if self.area else ""
        return " + ".join([f"Sites({self.detection}){per}", *self.covariates])

    def _formulate(self, survey: Survey, method: str, rivals: Sequence[Model] = ()) -> Problem:
        if not isinstance(survey, SiteHistories):
            raise DataError(
                f"MultiSite needs SiteHistories, not {type(survey).__name__}. Give the data as "
                "cmr.SiteHistories(matrix, site, sites)."
            )
        return SitesProblem(self, survey, method)

    def _simulate(self, rng: np.random.Generator, **truth: Any) -> SiteHistories:
        needed = ["sites", "occasions", "intercept", "p"]
        needed += ["c"] * (self.detection == "Mb") + ["beta"] * bool(self.covariates)
        check_truth(self.name, truth, needed)
        occasions, sites = check_count("occasions", truth["occasions"]), truth.pop("sites")
        if isinstance(sites, Integral):
            count = check_count("sites", sites, most=10**6)
            values = {name: rng.standard_normal(count) for name in self.covariates}
            sites = {"site": range(1, count + 1), **values}
        sites = check_sites(sites)
        design, log_area = _design(self, sites)
        beta = truth.pop("beta", {})
        if not isinstance(beta, Mapping) or set(beta) != set(design):
            raise ValueError(f"Give beta as a dict with the keys {list(design)}.")
        names = _detection_names(self.detection, occasions)
        p = np.append(truth["p"], truth.get("c", []))
        if len(p) != len(names):
            raise ValueError(f"{self.name} needs one value for each of {', '.join(names)}.")
        check_range("p and c" if "c" in truth else "p", p, 0, 1)
        slopes = np.array([beta[name] for name in design], dtype=float)
        means = np.exp(truth["intercept"] + log_area + design.to_numpy() @ slopes)
        check_range("The expected number of animals", means.sum(), 0, 1e7)
        sizes = rng.poisson(means)
        truth |= dict(zip(names, p.tolist(), strict=True))
        truth |= {f"beta[{name}]": value for name, value in beta.items()}
        truth |= {"N": int(sizes.sum()), "N_by_site": sizes}
        return _survey(self.detection, sites, sizes, p, occasions, rng).labelled(truth=truth)


_LAYOUT = Layout()
_TRIALS = _LAYOUT.floats("trials", 2)  # see `_trials`
_DESIGN = _LAYOUT.floats("design", 2)  # centred site covariates
_COUNTS = _LAYOUT.floats("counts", 1)
_LOG_AREA = _LAYOUT.floats("log_area", 1)


def _sites_kernel(theta: Floats, data: Ints, gradient: Floats) -> tuple[float, float]:
    trials, design = view(data, _TRIALS), view(data, _DESIGN)
    counts, log_area = view(data, _COUNTS), view(data, _LOG_AREA)
    log_likelihood = log_escaped = n = 0.0
    for k in range(len(trials)):
        log_missed = -np.logaddexp(0.0, theta[k])
        log_likelihood += trials[k, 0] * (theta[k] + log_missed) + trials[k, 1] * log_missed
        log_escaped += trials[k, 2] * log_missed
    log_total = -math.inf
    for site in range(len(counts)):
        log_mean = log_area[site]
        for k in range(len(trials), len(theta)):
            log_mean += design[site, k - len(trials)] * theta[k]
        log_likelihood += counts[site] * log_mean
        log_total = np.logaddexp(log_total, log_mean)
        n += counts[site]
    return log_likelihood - n * log_total, math.log(-math.expm1(log_escaped))


class SitesProblem(Counting, Replicable):
    """The several-site model bound to its survey. θ is the capture logits, then the betas."""

    kernel = staticmethod(_sites_kernel)
    abundance = "poisson"

    def __init__(self, model: MultiSite, survey: SiteHistories, method: str) -> None:
        self._model, self._survey, self.n = model, survey, survey.n_individuals
        self._method = method
        _check_captures(model.detection, survey)
        design, self._log_area = _design(model, survey.sites)
        self._design = design.to_numpy()
        centred = self._design - self._design.mean(axis=0)
        spreads = centred.std(axis=0)
        if design.shape[1] and (
            not np.ptp(self._design, axis=0).all()
            or np.linalg.matrix_rank(centred / spreads) < design.shape[1]
        ):
            raise DataError(
                f"Among the site covariates ({', '.join(design.columns)}) one is constant, "
                "or follows from the others. Leave it out."
            )
        self._probabilities = _detection_names(model.detection, survey.n_occasions)
        choices = PriorChoices(model.priors)
        self.parameters = [
            choices.parameter(name, "probability", Uniform(0, 1), 0.3, of_occasion="[" in name)
            for name in self._probabilities
        ] + [
            choices.parameter(f"beta[{name}]", "real", Normal(0, 10 / spread), 0.0, 1 / spread)
            for name, spread in zip(design, spreads, strict=True)
        ]
        choices.check_all_used(model.name)
        trials = _trials(model.detection, survey.matrix)
        self.tables = _LAYOUT.fill(
            trials=trials, design=centred, counts=survey.counts * 1.0, log_area=self._log_area
        )
        self.basis = Basis(model.detection == "removal")
        occasions = {name: (name,) for name in self._probabilities if name != "c"}
        self.ties = tie_level(self.parameters, occasions, Uniform(0, 1))

    def report(self, sample: Sample) -> dict[str, Floats]:
        """Return the total N, the abundance model and the capture probabilities."""
        split = len(self._probabilities)
        names = [parameter.name for parameter in self.parameters]
        return {
            "N": self.n + self._missed(sample),
            "intercept": np.log(sample.expected) - logsumexp(self._log_weights(sample.theta), 1),
            **dict(zip(names[split:], sample.theta.T[split:], strict=True)),
            **dict(zip(names[:split], expit(sample.theta.T[:split]), strict=True)),
        }

    def scale(self, name: str) -> Scale:
        """Return the scale of a summary row's interval."""
        return "logit" if name in self._probabilities else "log" if name == "N" else "identity"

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
        p, survey = expit(theta[: len(self._probabilities)]), self._survey
        again = _survey(self._model.detection, survey.sites, sizes, p, survey.n_occasions, rng)
        return Catch((again.to_histories().matrix == 1).sum(axis=1))

    def review(self, fitted: Fitted) -> list[str]:
        """Warn if the counts vary between sites more than Poisson counts would."""
        shares, counts = softmax(self._log_weights(fitted.best.theta[0])), self._survey.counts
        freedom = len(counts) - 1 - self._design.shape[1]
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
        shares = softmax(self._log_weights(sample.theta), axis=1)
        missed = self._missed(sample)
        if fitted.bayesian:
            sizes = counts + rng.multinomial(missed.astype(int), shares)
        else:
            sizes = counts + rng.poisson(np.minimum(missed[:, None] * shares, 1e15))
            sample = fitted.best
            shares = softmax(self._log_weights(sample.theta), axis=1)
        lower, upper = np.quantile(sizes, [0.025, 0.975], axis=0, method="inverted_cdf")
        columns = {
            "seen": counts,
            "expected": sample.expected @ shares / len(shares),
            "estimate": counts + self._missed(sample) @ shares / len(shares),
            "se": sizes.std(axis=0),
            "lower": lower,
            "upper": upper,
        }
        if not fitted.has_mean:
            columns["expected"] = np.median(sample.expected[:, None] * shares, axis=0)
            columns["estimate"], columns["se"] = np.median(sizes, axis=0), robust_sd(sizes)
        table = pd.DataFrame(columns, index=self._survey.sites.index)
        return table.rename_axis(columns=self._survey.title or None)

    def _missed(self, sample: Sample) -> Floats:
        if self._method == "bayes":
            return sample.N - self.n
        return sample.expected * -np.expm1(self.evaluate(sample.theta)[1])

    def _log_weights(self, theta: Floats) -> Floats:
        return theta[..., len(self._probabilities) :] @ self._design.T + self._log_area


def _design(model: MultiSite, sites: pd.DataFrame) -> tuple[pd.DataFrame, Floats]:
    """Return the sites' covariates as numbers, and the logarithms of their areas."""
    for name in [*model.covariates, *([model.area] if model.area else [])]:
        if name not in sites:
            raise DataError(
                f"The sites have no column {name!r}.{suggest(name, sites)} "
                f"They have {', '.join(sites.columns) or 'none'}."
            )
        if sites[name].isna().any():
            site = sites[name].isna().idxmax()
            raise DataError(f"{name!r} is missing for site {site!r}. Fill it in, or drop the site.")
    design = sites[list(model.covariates)]
    if model.covariates:
        design = pd.get_dummies(design, prefix_sep="=", drop_first=True)
    area = pd.to_numeric(sites[model.area], errors="coerce") if model.area else np.ones(len(sites))
    if not np.all(area > 0):
        raise DataError(f"Every site's {model.area!r} must be a number above 0. Correct it.")
    return design.astype(float), np.log(np.asarray(area, dtype=float))


def _detection_names(detection: str, occasions: int) -> list[str]:
    if detection == "Mt":
        return [f"p[{j + 1}]" for j in range(occasions)]
    return ["p", "c"] if detection == "Mb" else ["p"]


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


def _trials(detection: str, matrix: Floats) -> Floats:
    """Count, for each capture probability, its hits, its misses, and an unseen animal's misses."""
    n, occasions = matrix.shape
    if detection == "Mt":
        return np.column_stack([matrix.sum(axis=0), n - matrix.sum(axis=0), np.ones(occasions)])
    captures, waits = matrix.sum(), matrix.argmax(axis=1).sum()
    if detection == "M0":
        return np.array([[captures, matrix.size - captures, occasions]])
    rows = [[n, waits, occasions], [captures - n, matrix.size - captures - waits, 0]]
    return np.array(rows[: 1 + (detection == "Mb")], dtype=float)


def _survey(
    detection: str,
    sites: pd.DataFrame,
    sizes: Ints,
    p: Floats,
    occasions: int,
    rng: np.random.Generator,
) -> SiteHistories:
    chance = rng.random((sizes.sum(), occasions))
    caught = chance < (p if detection == "Mt" else p[0])
    if detection in ("Mb", "removal"):
        marked = caught.cumsum(axis=1) > caught
        caught = np.where(marked, chance < (p[1] if detection == "Mb" else 0), caught)
    seen = caught.any(axis=1)
    if not seen.any():
        raise DataError("The simulation caught no animal. Raise the intercept, p or the occasions.")
    site = np.repeat(sites.index.to_numpy(), sizes)[seen]
    return SiteHistories(caught[seen], site, sites).labelled(simulated=True)
