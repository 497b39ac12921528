"""The parameters of a closed-population model, and how they build its natural quantities.

A *stratum* is one combination of group, categorical covariates and mixture class. A *cell* is one
combination of occasion and "caught before". Each stratum has a row of natural quantities: a logit
for each cell, then the columns named in `slots`. Each quantity is a sum of terms,
coefficient × θ[i] × θ[j], where θ has a 1 appended; that covers additive, random and multiplicative
effects alike.
"""

import itertools
from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np
from scipy.special import log_expit

from cmrwidgets.arrays import Bools, Floats, Ints
from cmrwidgets.errors import DataError, suggest
from cmrwidgets.models.closed.columns import Factor
from cmrwidgets.models.closed.observations import Observations
from cmrwidgets.models.closed.slots import CENTRE, FIRST_MEASURE, LOG_SHARE, MEAN, SD, SPREAD
from cmrwidgets.models.closed.statement import ClosedStatement
from cmrwidgets.models.parameters import Parameter, PriorChoices, Support
from cmrwidgets.models.priors import Beta, Gamma, HalfNormal, Normal, Prior, Uniform
from cmrwidgets.models.ties import LevelPrior, Tie

ONE = -1
_MOST_STRATA = 200
_MANY_TERMS = 5000
USUALLY_BY_GROUP = ("p", "c", "mean")
_ANY_PROBABILITY = Uniform(0, 1)
# For each measure of variation, our default prior and the textbook's.
_VARIATION = {
    "sd": (HalfNormal(2), Uniform(0, 5)),
    "sd_time": (HalfNormal(1), Uniform(0, 5)),
    "gap": (Gamma(2, 1), Uniform(0, 10)),
    "rho": (Beta(1, 5), Uniform(0, 1)),
}
Term = tuple[int, int, float]


class Design(ABC):
    """The parameters of a model for one survey, and the map from them to natural quantities.

    `modelled` says whether the covariates' distribution is part of the likelihood.
    """

    def __init__(
        self,
        model: ClosedStatement,
        seen: Observations,
        modelled: bool,
        rivals: Sequence[ClosedStatement] = (),
    ) -> None:
        self.model, self.seen, self.modelled = model, seen, modelled
        self.has_time, self.has_behaviour = "t" in model.effects, "b" in model.effects
        self.heterogeneity = model.heterogeneity if "h" in model.effects else None
        self.random_time = self.has_time and model.time == "random"
        timed = self.has_time or model.occasion_covariates or seen.varying
        self.periods = seen.occasions if timed else 1
        self.states = 1 + self.has_behaviour
        self.cells = self.periods * self.states
        self.pairs = [(j, k) for k in range(len(seen.measures)) for j in range(k)]
        self.width = self.cells + FIRST_MEASURE + 3 * len(seen.measures) + len(self.pairs)
        # Groups that only a rival has still shape the covariates, as they do in the rival.
        grouped = next((each for each in (model, *rivals) if each.groups), model)
        self._by_group = set(USUALLY_BY_GROUP if grouped.by_group is None else grouped.by_group)
        if not model.groups:
            self._by_group = {name for name in self._by_group if name.startswith(("mean", "sd["))}
        self.response = self._response_form()
        self.factors = list(seen.factors)
        if self.heterogeneity == "mixture":
            unknown = np.full(len(seen.matrix) + seen.candidates, -1)
            self.factors.append(Factor("class", unknown, tuple(range(1, model.classes + 1))))
        self.strata = self._list_strata()

        self.parameters: list[Parameter] = []
        self.index: dict[str, int] = {}
        self.hidden: set[str] = set()
        self.of_a_group: set[int] = set()
        self._could_vary: dict[str, None] = {}
        self._own = PriorChoices(model.priors, model.fixed)
        # A covariate that only rivals use keeps their priors on its distribution.
        borrowed = {k: v for r in (*rivals, model) for k, v in r.priors.items()}
        self._borrowed = PriorChoices(borrowed)
        # In a mixture p is the hardest class's, which a flat prior would hold too high.
        lowest = self.heterogeneity == "mixture" and not self._own.textbook
        self._level: LevelPrior = Beta(0.5, 1) if lowest else _ANY_PROBABILITY
        self._terms: list[Sequence[float]] = []
        self._shares: list[tuple[int, int, int]] = []
        self._start = min(max(self._recapture_rate(), 0.01), 0.95)
        self._lay_out()
        if seen.candidates:
            self._parameter("psi", "probability", _ANY_PROBABILITY, 0.5)
        self._check_names()
        self.ties = self._tie()
        table = np.array(self._terms)
        self.terms = table[:, :4].astype(np.int64)
        self.terms[self.terms == ONE] = len(self.parameters)
        self.coefficients = table[:, 4].copy()
        self.shares = np.array(self._shares, dtype=np.int64).reshape(-1, 3)

    def natural(self, theta: Floats) -> Floats:
        """Return the natural quantities, (rows, strata, width), for rows of θ."""
        padded = np.vstack([theta.T, np.ones(len(theta))])
        natural = np.zeros((len(self.strata), self.width, len(theta)))
        if len(self.terms) > _MANY_TERMS:
            stratum, column, i, j = self.terms.T
            for row, values in enumerate(padded.T):
                products = self.coefficients * values[i] * values[j]
                sums = np.bincount(stratum * self.width + column, products, natural[..., 0].size)
                natural[..., row] = sums.reshape(-1, self.width)
        else:
            for (stratum, column, i, j), size in zip(self.terms, self.coefficients, strict=True):
                natural[stratum, column] += size * padded[i] * padded[j]
        for stratum, i, sign in self.shares:
            natural[stratum, self.cells + LOG_SHARE] += log_expit(sign * padded[i])
        return natural.transpose(2, 0, 1)

    def measure_column(self, k: int, part: int) -> int:
        """Return the column of the SLOPE, MEAN or SPREAD of continuous covariate k."""
        return self.cells + FIRST_MEASURE + 3 * k + part

    def measure_columns(self, part: int) -> list[int]:
        """Return that column for every continuous covariate."""
        return [self.measure_column(k, part) for k in range(len(self.seen.measures))]

    def covariate_factors(self, natural: Floats) -> Floats:
        """Return the Cholesky factor of the covariates' covariance, for each row of `natural`."""
        spreads = natural[..., self.measure_columns(SPREAD)]
        factor = spreads[..., None] * np.eye(spreads.shape[-1])
        for column, (j, k) in enumerate(self.pairs, self.width - len(self.pairs)):
            partial = np.tanh(natural[..., column] / 2)
            factor[..., k, j] = factor[..., k, k] * partial
            factor[..., k, k] *= np.sqrt(1 - partial**2)
        return factor

    def allowed_strata(self, codes: Ints) -> Bools:
        """Return which strata, (rows, strata), agree with what is known of each row."""
        return ((codes[:, None] < 0) | (codes[:, None] == self.strata)).all(axis=2)

    def group_of(self, stratum: int) -> str | None:
        """Return the label of a stratum's group, if the model has groups."""
        grouping = self.seen.grouping
        return grouping.labels[self.strata[stratum, 0]] if grouping and self.model.groups else None

    def could_differ(self) -> dict[str, bool]:
        """Return the kinds of parameter that could differ between groups, and whether each does."""
        return {name: name in self._by_group for name in self._could_vary if "[" not in name}

    def differs(self, *kinds: str) -> bool:
        """Say whether any of these kinds of parameter differs between groups."""
        return bool(self.model.groups) and not self._by_group.isdisjoint(kinds)

    @abstractmethod
    def _add_detection(self, stratum: int, group: str | None) -> list[Term]:
        """Add a stratum's logits, and return the terms of their average baseline."""

    @abstractmethod
    def _add_slope(self, stratum: int, group: str | None, k: int) -> None:
        """Add a stratum's slope on continuous covariate k."""

    @abstractmethod
    def _tie(self) -> list[Tie]:
        """Return the default priors that span several parameters."""

    def _list_strata(self) -> Ints:
        if np.prod([len(factor.levels) for factor in self.factors], dtype=float) > _MOST_STRATA:
            raise DataError(
                f"Columns {', '.join(repr(f.name) for f in self.factors)} make over "
                f"{_MOST_STRATA} kinds of animal. Leave one out, or merge levels."
            )
        combinations = itertools.product(*(range(len(f.levels)) for f in self.factors))
        return np.array(list(combinations), dtype=np.int64)

    def _lay_out(self) -> None:
        for stratum in range(len(self.strata)):
            self._add_stratum(stratum)

    def _response_form(self) -> str | None:
        if not self.has_behaviour or self.model.response != "auto":
            return self.model.response if self.has_behaviour else None
        stated = *self.model.priors, *self.model.fixed, *self._by_group
        names = {name.partition("[")[0] for name in stated}
        return "additive" if self.has_time or "response" in names else "separate"

    def _recapture_rate(self) -> float:
        caught = self.seen.matrix == 1
        chances = self.seen.occasions - 1 - caught.argmax(axis=1)
        counts = self.seen.counts
        return float((counts @ (caught.sum(axis=1) - 1) + 0.5) / (counts @ chances + 1))

    def _parameter(
        self,
        stem: str,
        support: Support,
        default: Prior,
        start: float,
        unit: float = 1.0,
        *,
        of: str | None = None,
        group: str | None = None,
        borrowed: bool = False,
        column: str | None = None,
    ) -> int:
        """Return a parameter's index, adding it if new. `group` counts only if it is by group."""
        # "sd" means the random effect alone, never the spread of a covariate.
        general = [] if stem == "sd" and of else [stem]
        shared = [*dict.fromkeys(f"{stem}[{key}]" for key in (of, column) if key), *general]
        if group is not None:
            self._could_vary.update(dict.fromkeys(shared))
        varies = group is not None and not self._by_group.isdisjoint(shared)
        inside = ", ".join(part for part in (group if varies else None, of) if part)
        name = f"{stem}[{inside}]" if inside else stem
        if name not in self.index:
            also = (*([f"{stem}[{group}]"] if varies and general else []), *shared)
            choices = self._borrowed if borrowed else self._own
            of_occasion = stem in ("p", "c") and of is not None
            made = choices.parameter(name, support, default, start, unit, also, of_occasion)
            self._register(made)
            if varies:
                self.of_a_group.add(self.index[name])
            if borrowed:
                self.hidden.add(name)
        return self.index[name]

    def _register(self, parameter: Parameter) -> int:
        if parameter.name not in self.index:
            self.index[parameter.name] = len(self.parameters)
            self.parameters.append(parameter)
        return self.index[parameter.name]

    def _random_time(self, period: int, group: str | None) -> list[Term]:
        sd_time = self._variation("sd_time", 0.5, group)
        deviate = self._internal(f"time deviate {period + 1}", "real", Normal(0, 1), 0.0)
        return [(sd_time, deviate, 1.0)]

    def _variation(self, stem: str, start: float, group: str | None, of: str | None = None) -> int:
        support: Support = "probability" if stem == "rho" else "positive"
        prior = self._own.default(*_VARIATION[stem])
        return self._parameter(stem, support, prior, start, of=of, group=group)

    def _add(self, stratum: int, column: int, terms: Sequence[Term]) -> None:
        self._terms += [(stratum, column, *term) for term in terms]

    def _add_stratum(self, stratum: int) -> None:
        group = self.group_of(stratum)
        average = self._add_detection(stratum, group)
        if self.heterogeneity == "logit-normal":
            sd = self._variation("sd", 0.7, group)
            self._add(stratum, self.cells + SD, [(sd, ONE, 1.0)])
        elif self.heterogeneity == "beta":
            rho = self._variation("rho", 0.1, group)
            self._add(stratum, self.cells + SD, [(rho, ONE, 1.0)])
            self._add(stratum, self.cells + CENTRE, average)
        self._add_measures(stratum, group)
        self._add_shares(stratum, group)

    def _internal(self, name: str, support: Support, prior: Prior, start: float) -> int:
        """Return the index of a parameter that users neither see nor give a prior."""
        self.hidden.add(name)
        return self._register(Parameter(name, support, prior, start))

    def _contrasts(self, stratum: int) -> list[tuple[str, str]]:
        """Return the column and label of each factor that is not at its first level."""
        contrasts = []
        for factor, level in zip(self.seen.factors, self.strata[stratum], strict=False):
            plain = factor.labels in (["0", "1"], ["False", "True"])
            if level:
                label = factor.name if plain else f"{factor.name}={factor.labels[level]}"
                contrasts.append((factor.name, label))
        return contrasts

    def _add_measures(self, stratum: int, group: str | None) -> None:
        grouping = self.seen.grouping
        for k, m in enumerate(self.seen.measures):
            used = m.name in self.model.covariates
            if used:
                self._add_slope(stratum, group, k)
            if not self.modelled:
                continue
            # A vaguer prior lets the sample be the far tail of a vast population.
            reach = 10 if self._own.textbook else 2
            parts: list[tuple[int, str, Support, Prior, float]] = [
                (MEAN, "mean", "real", Normal(m.centre, reach * m.spread), m.centre),
                (SPREAD, "sd", "positive", Uniform(0, 5 * m.spread), m.spread),
            ]
            for part, stem, support, prior, start in parts:
                index = self._parameter(
                    *(stem, support, prior, start, m.spread),
                    of=m.label,
                    group=grouping.labels[self.strata[stratum, 0]] if grouping else None,
                    borrowed=not used,
                    column=m.name,
                )
                self._add(stratum, self.measure_column(k, part), [(index, ONE, 1.0)])
            self._add(stratum, self.measure_column(k, MEAN), [(ONE, ONE, -m.centre)])
            # Young animals are small. Left out, that too would be put down to selective capture.
            for column, label in self._contrasts(stratum):
                if not (grouping and column == grouping.name):
                    shift = self._parameter(
                        *("shift", "real", Normal(0, reach * m.spread), 0.0, m.spread),
                        of=f"{m.label}, {label}",
                        borrowed=not (used and column in self.model.covariates),
                    )
                    self._add(stratum, self.measure_column(k, MEAN), [(shift, ONE, 1.0)])
        for place, (j, k) in enumerate(self.pairs, self.width - len(self.pairs)):
            if self.modelled:
                pair = f"{self.seen.measures[j].label}, {self.seen.measures[k].label}"
                index = self._internal(f"correlation[{pair}]", "probability", _ANY_PROBABILITY, 0.5)
                self._add(stratum, place, [(index, ONE, 1.0)])

    def _add_shares(self, stratum: int, group: str | None) -> None:
        """Give each factor a flat Dirichlet prior on its levels, by breaking a stick."""
        for f, (factor, level) in enumerate(zip(self.factors, self.strata[stratum], strict=True)):
            latent = f == len(self.seen.factors)
            if not (latent or self.modelled):
                continue
            for piece in range(min(level + 1, len(factor.levels) - 1)):
                rest = len(factor.levels) - 1 - piece
                of = f"{factor.name}{' ' if latent else '='}{factor.labels[piece]}"
                index = self._parameter(
                    *("share", "probability", Beta(1, rest), 1 / (rest + 1)),
                    of=of,
                    group=group if latent else None,
                )
                self.hidden.add(self.parameters[index].name)
                self._shares.append((stratum, index, 1 if piece == level else -1))

    def _check_names(self) -> None:
        self._own.check_all_used(self.model.name)
        model = self.model.name if self.model.p else self.model.effects
        for name in self.model.by_group or ():
            if name not in self._could_vary:
                raise ValueError(
                    f"by_group names {name!r}, which {model} does not have."
                    f"{suggest(name, self._could_vary)} It has {', '.join(self._could_vary)}."
                )
