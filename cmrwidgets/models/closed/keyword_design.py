"""The design of a closed-population model that is stated by keywords.

Most are shorthand for a formula, whose likelihood they have. They keep a layout of their own for
what no formula says: a separate or multiplicative response, and `by_group`.
"""

from cmrwidgets.models.closed.design import ONE, Design, Term
from cmrwidgets.models.closed.slots import SLOPE
from cmrwidgets.models.priors import Normal
from cmrwidgets.models.ties import Tie, tie_effects, tie_level


class KeywordDesign(Design):
    """A baseline for each occasion and state, plus the covariates' effects."""

    def _lay_out(self) -> None:
        self._siblings: dict[str, dict[str, tuple[str | None, ...]]] = {"p": {}, "c": {}}
        self._effects: dict[tuple[str, str | None], dict[str, None]] = {}
        super()._lay_out()

    def _add_detection(self, stratum: int, group: str | None) -> list[Term]:
        baselines = [self._baseline(period, group) for period in range(self.periods)]
        offset = self._categorical_offset(stratum, group)
        for period, states in enumerate(baselines):
            by_occasion = [
                (self._slope(m.name, m.spread, group, m.name), ONE, m.values[period])
                for m in self.seen.occasion_measures
            ]
            by_occasion += self._random_time(period, group) if self.random_time else []
            for state, baseline in enumerate(states):
                self._add(stratum, period * self.states + state, baseline + by_occasion + offset)
        return [(i, j, c / self.periods) for states in baselines for i, j, c in states[0]]

    def _add_slope(self, stratum: int, group: str | None, k: int) -> None:
        m = self.seen.measures[k]
        slope = self._slope(m.label, m.spread, group, m.name)
        self._add(stratum, self.measure_column(k, SLOPE), [(slope, ONE, 1.0)])

    def _baseline(self, period: int, group: str | None) -> list[list[Term]]:
        """Return the terms of the logit before a capture and, with behaviour, after one."""
        fixed_time = self.has_time and not self.random_time
        occasion = str(self.seen.surveyed[period] + 1) if fixed_time else None

        def probability(stem: str) -> int:
            i = self._parameter(
                stem, "probability", self._level, self._start, of=occasion, group=group
            )
            own_group = group if i in self.of_a_group else None
            self._siblings[stem][self.parameters[i].name] = own_group, occasion
            return i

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

    def _slope(self, of: str, spread: float, group: str | None, column: str) -> int:
        prior = self._own.effect(spread)
        return self._parameter(
            "beta", "real", prior, 0.0, 1 / spread, of=of, group=group, column=column
        )

    def _categorical_offset(self, stratum: int, group: str | None) -> list[Term]:
        terms: list[Term] = []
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

    def _tie(self) -> list[Tie]:
        """Give p one level over all occasions, groups and categories, and c another."""
        ties, offsets = tie_effects(self.parameters, [list(e) for e in self._effects.values()])
        for (column, _), names in self._effects.items():
            copies = sum(column == other for other, _ in self._effects)  # one for each group
            offsets |= {name: offsets[name] / copies for name in names if name in offsets}
        for siblings in self._siblings.values():
            ties += tie_level(self.parameters, siblings, self._level, offsets)
        return ties
