"""The parameters of a closed-population model, and how they build its natural quantities.

A *stratum* is one combination of group, categorical covariates and mixture class. A *cell* is one
combination of occasion and "caught before". Each stratum has a row of natural quantities: a logit
for each cell, then the columns named in `slots`. Each quantity is a sum of terms,
coefficient × θ[i] × θ[j], where θ has a 1 appended; that covers additive, random and multiplicative
effects alike.
"""

import itertools
from collections.abc import Sequence

import numpy as np
from scipy.special import log_expit

from cmrwidgets.arrays import Bools, Floats, Ints
from cmrwidgets.errors import DataError, suggest
from cmrwidgets.models.closed.columns import Factor
from cmrwidgets.models.closed.observations import Observations
from cmrwidgets.models.closed.slots import CENTRE, FIRST_MEASURE, LOG_SHARE, MEAN, SD, SLOPE, SPREAD
from cmrwidgets.models.closed.statement import ClosedStatement
from cmrwidgets.models.parameters import Parameter, PriorChoices, Support
from cmrwidgets.models.priors import Beta, Gamma, HalfNormal, Normal, Prior, Uniform
from cmrwidgets.models.ties import LevelPrior, Tie, tie_effects, tie_level

ONE = -1
_MOST_STRATA = 200
USUALLY_BY_GROUP = ("p", "c", "mean")
_ANY_PROBABILITY = Uniform(0, 1)
# For each measure of variation, our default prior and the textbook's.
_VARIATION = {
    "sd": (HalfNormal(2), Uniform(0, 5)),
    "sd_time": (HalfNormal(1), Uniform(0, 5)),
    "gap": (Gamma(2, 1), Uniform(0, 10)),
    "rho": (Beta(1, 5), Uniform(0, 1)),
}
_Term = tuple[int, int, float]


class Design:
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
        self.periods = seen.occasions if self.has_time or seen.occasion_measures else 1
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
        if np.prod([len(factor.levels) for factor in self.factors], dtype=float) > _MOST_STRATA:
            raise DataError(
                f"Columns {', '.join(repr(f.name) for f in self.factors)} make over "
                f"{_MOST_STRATA} kinds of animal. Leave one out, or merge levels."
            )
        combinations = itertools.product(*(range(len(f.levels)) for f in self.factors))
        self.strata = np.array(list(combinations), dtype=np.int64)

        self.parameters: list[Parameter] = []
        self.index: dict[str, int] = {}
        self.hidden: set[str] = set()
        self._could_vary: dict[str, None] = {}
        self._own = PriorChoices(model.priors)
        # A covariate that only rivals use keeps their priors on its distribution.
        self._borrowed = PriorChoices({k: v for r in (*rivals, model) for k, v in r.priors.items()})
        # In a mixture p is the hardest class's, which a flat prior would hold too high.
        lowest = self.heterogeneity == "mixture" and not self._own.textbook
        self._level: LevelPrior = Beta(0.5, 1) if lowest else _ANY_PROBABILITY
        self._siblings: dict[str, dict[str, tuple[str | None, ...]]] = {"p": {}, "c": {}}
        self._effects: dict[tuple[str, str | None], dict[str, None]] = {}
        self._terms: list[tuple[int, int, int, int, float]] = []
        self._shares: list[tuple[int, int, int]] = []
        self._start = min(max(self._recapture_rate(), 0.01), 0.95)
        for stratum in range(len(self.strata)):
            self._add_stratum(stratum)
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
        for (stratum, column, i, j), coefficient in zip(self.terms, self.coefficients, strict=True):
            natural[stratum, column] += coefficient * padded[i] * padded[j]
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

    def _tie(self) -> list[Tie]:
        """Give p one level over all occasions, groups and categories, and c another."""
        ties, offsets = tie_effects(self.parameters, [list(e) for e in self._effects.values()])
        for (column, _), names in self._effects.items():
            copies = sum(column == other for other, _ in self._effects)  # one for each group
            offsets |= {name: offsets[name] / copies for name in names if name in offsets}
        for siblings in self._siblings.values():
            ties += tie_level(self.parameters, siblings, self._level, offsets)
        return ties

    def _response_form(self) -> str | None:
        if not self.has_behaviour or self.model.response != "auto":
            return self.model.response if self.has_behaviour else None
        names = {name.partition("[")[0] for name in (*self.model.priors, *self._by_group)}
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
            self.index[name] = len(self.parameters)
            of_occasion = stem in self._siblings and of is not None
            self.parameters.append(
                choices.parameter(name, support, default, start, unit, also, of_occasion)
            )
            if stem in self._siblings:
                self._siblings[stem][name] = group if varies else None, of
            if borrowed:
                self.hidden.add(name)
        return self.index[name]

    def _slope(self, of: str, spread: float, group: str | None, column: str) -> int:
        prior = self._own.effect(spread)
        return self._parameter(
            "beta", "real", prior, 0.0, 1 / spread, of=of, group=group, column=column
        )

    def _variation(self, stem: str, start: float, group: str | None, of: str | None = None) -> int:
        support: Support = "probability" if stem == "rho" else "positive"
        prior = self._own.default(*_VARIATION[stem])
        return self._parameter(stem, support, prior, start, of=of, group=group)

    def _add(self, stratum: int, column: int, terms: Sequence[_Term]) -> None:
        self._terms += [(stratum, column, *term) for term in terms]

    def _add_stratum(self, stratum: int) -> None:
        group = self.group_of(stratum)
        baselines = [self._baseline(period, group) for period in range(self.periods)]
        offset = self._categorical_offset(stratum, group)
        for period, states in enumerate(baselines):
            by_occasion = [
                (self._slope(m.name, m.spread, group, m.name), ONE, m.values[period])
                for m in self.seen.occasion_measures
            ]
            if self.random_time:
                sd_time = self._variation("sd_time", 0.5, group)
                deviate = self._internal(f"time deviate {period + 1}", "real", Normal(0, 1), 0.0)
                by_occasion.append((sd_time, deviate, 1.0))
            for state, baseline in enumerate(states):
                self._add(stratum, period * self.states + state, baseline + by_occasion + offset)
        if self.heterogeneity == "logit-normal":
            sd = self._variation("sd", 0.7, group)
            self._add(stratum, self.cells + SD, [(sd, ONE, 1.0)])
        elif self.heterogeneity == "beta":
            rho = self._variation("rho", 0.1, group)
            self._add(stratum, self.cells + SD, [(rho, ONE, 1.0)])
            average = [(i, j, c / self.periods) for states in baselines for i, j, c in states[0]]
            self._add(stratum, self.cells + CENTRE, average)
        self._add_measures(stratum, group)
        self._add_shares(stratum, group)

    def _baseline(self, period: int, group: str | None) -> list[list[_Term]]:
        """Return the terms of the logit before a capture and, with behaviour, after one."""
        fixed_time = self.has_time and not self.random_time
        occasion = str(self.seen.surveyed[period] + 1) if fixed_time else None

        def probability(stem: str) -> int:
            return self._parameter(
                stem, "probability", self._level, self._start, of=occasion, group=group
            )

        if self.response == "multiplicative":
            if "p" in self._by_group:  # p follows from c here
                self._by_group.add("c")
                self._could_vary["p"] = None
            c = probability("c")
            ratio = self._parameter("tr", "real", Normal(0, 10), 1.0, group=group)
            return [[(ratio, c, 1.0)], [(c, ONE, 1.0)]]
        first = [(probability("p"), ONE, 1.0)]
        if self.response == "separate":
            return [first, [(probability("c"), ONE, 1.0)]]
        if self.response == "additive":
            response = self._parameter("response", "real", self._own.effect(), 0.0, group=group)
            return [first, [*first, (response, ONE, 1.0)]]
        return [first]

    def _internal(self, name: str, support: Support, prior: Prior, start: float) -> int:
        """Return the index of a parameter that users neither see nor give a prior."""
        if name not in self.index:
            self.index[name] = len(self.parameters)
            self.parameters.append(Parameter(name, support, prior, start))
            self.hidden.add(name)
        return self.index[name]

    def _contrasts(self, stratum: int) -> list[tuple[str, str]]:
        """Return the column and label of each factor that is not at its first level."""
        contrasts = []
        for factor, level in zip(self.seen.factors, self.strata[stratum], strict=False):
            plain = factor.labels in (["0", "1"], ["False", "True"])
            if level:
                label = factor.name if plain else f"{factor.name}={factor.labels[level]}"
                contrasts.append((factor.name, label))
        return contrasts

    def _categorical_offset(self, stratum: int, group: str | None) -> list[_Term]:
        terms: list[_Term] = []
        for column, label in self._contrasts(stratum):
            if column in self.model.covariates:
                terms.append((self._slope(label, 1.0, group, column), ONE, 1.0))
                name = self.parameters[terms[-1][0]].name
                own_group = None if name == f"beta[{label}]" else group
                self._effects.setdefault((column, own_group), {})[name] = None
        if self.heterogeneity == "mixture":
            for step in range(self.strata[stratum, -1]):
                step_name = f"class {step + 2}" if self.model.classes > 2 else None
                terms.append((self._variation("gap", 1.5, group, step_name), ONE, 1.0))
        return terms

    def _add_measures(self, stratum: int, group: str | None) -> None:
        grouping = self.seen.grouping
        for k, m in enumerate(self.seen.measures):
            used = m.name in self.model.covariates
            if used:
                slope = self._slope(m.label, m.spread, group, m.name)
                self._add(stratum, self.measure_column(k, SLOPE), [(slope, ONE, 1.0)])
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
        for name in self.model.by_group or ():
            if name not in self._could_vary:
                raise ValueError(
                    f"by_group names {name!r}, which {self.model.effects} does not have."
                    f"{suggest(name, self._could_vary)} It has {', '.join(self._could_vary)}."
                )
