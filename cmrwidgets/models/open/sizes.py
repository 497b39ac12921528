"""Jolly-Seber and the robust design: the rates, and from them the numbers present and arriving."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Self

import numpy as np

from cmrwidgets.arrays import Floats
from cmrwidgets.models.capabilities import Cells, Counting
from cmrwidgets.models.family import Sample
from cmrwidgets.models.open import fates
from cmrwidgets.models.open.design import OpenDesign
from cmrwidgets.models.open.frequencies import chances_of_times, multinomial_cells, times_caught
from cmrwidgets.models.open.problem import OpenProblem, listed
from cmrwidgets.models.open.representatives import Representatives

FIRST_CAPTURES, WITHIN_PERIODS = "first captures", "captures within periods"
_CURES = {
    FIRST_CAPTURES: 'Its N and recruits are doubtful. Try entry="~ time".',
    WITHIN_PERIODS: (
        "Some animals may be easier to catch than others, which makes N too low. Try "
        'p="~ session + c", or a covariate.'
    ),
}
_NONE = 1e-15  # a share of N below this was fixed at 0
_LATENT_CELLS, _LATENT_DRAWS = 2_000_000, (20, 4000)
_LATENT_KINDS = 5000


class SizeProblem(OpenProblem, Counting):
    """An open model that also describes first captures.

    A posterior has the numbers that were really there. By likelihood, the robust design predicts
    those, and Jolly-Seber gives their expectations, as POPAN does.
    """

    _twin: "SizeProblem | None"

    def __init__(self, design: OpenDesign) -> None:
        cases, periods = design.cases, design.periods
        self._conditional, shape = design.method == "conditional", design.steps.shape[:2]
        # As in Rcapture, entries are Poisson. A posterior under 1/N is the same either way.
        self.abundance = "poisson" if design.model.nested and design.method == "mle" else "binomial"
        self._first, self._lost = np.zeros(shape, order="F"), np.zeros(shape, order="F")
        np.add.at(self._first, (cases.kind, periods.first), 1)
        np.add.at(self._lost, (cases.kind, periods.last), periods.lost)
        self._seen, labels = self._first.sum(axis=1), cases.group_labels()
        self._members = {g: np.array(labels) == g for g in dict.fromkeys(labels)}
        self.uniform_parts = len(self._members) or 1
        self._entries = _entry_places(design)
        super().__init__(design)
        data = self.basis.data, () if self._conditional else tuple(cases.groups)
        self.basis = replace(self.basis, data=data, sample_size=int(cases.caught.sum()))
        if sizes := self._unsure:
            fate = "rest on the priors" if design.bayesian else "have no estimate"
            self.cautions = [
                *self.cautions,
                f"{listed(sizes)} {fate}: the data cannot tell animals that were missed from "
                "animals that were not there. Let p be constant or follow a covariate, or use a "
                "robust design.",
            ]

    def identified(self, name: str) -> bool:
        """Say whether a likelihood of such data can give a row."""
        return name not in self.inseparable

    def counted(self, name: str) -> float:
        """Return how much of a summary row was seen: the floor of its interval."""
        real = self.design.model.nested or self.design.bayesian or name == "N"
        total = self._conditional and name[2:-1] in self._members
        return self._floors.get(name, 0.0) if real or total else 0.0

    def least(self, name: str) -> float | None:
        """Return the animals caught among those that a row counts."""
        return self._floors.get(name, 0.0) if self.scale(name) == "log" else None

    def detection(self, theta: Floats) -> Floats:
        """Return the seen animals' chances of being seen."""
        few = self.design.representatives
        if self._twin is None or few is None:
            return self._chances(theta)[:, self.design.cases.kind]
        return np.exp(np.log(self._twin._chances(theta)) @ few.weights)[:, self.design.cases.kind]

    def latent_variance(self, best: Sample) -> dict[str, float]:
        """Return the variance that the counts have even if θ is known."""
        if not self.design.model.nested:
            if not self._conditional:
                return {}
            chance, kind = self.detection(best.theta)[0], self.design.cases.kind
            parts = (1 - chance) / chance**2
            return {f"N[{g}]": float(parts[m[kind]].sum()) for g, m in self._members.items()}
        if not best.N[0] < 1e9:
            return {}
        found = self._drawn_variances(best)
        if self._conditional:  # the number missed is then scaled up from the number seen
            chance = self.detection(best.theta)[0]
            missed, means = (1 / chance - 1).sum(), self._sizes(best)
            spread = ((1 - chance) ** 2 / chance**2).sum() / max(missed, 1e-9) ** 2
            fewer = self._sizes(replace(best, N=best.N - missed))
            found = {k: v + spread * (means[k] - fewer[k])[0] ** 2 for k, v in found.items()}
        return found

    def cells(self, theta: Floats, rng: np.random.Generator) -> dict[str, Cells]:
        """Return the m-array, the first captures and any captures within periods."""
        caught = fates.follow(self.design.rates(theta[None]), -1).caught[0]
        found = super().cells(theta, rng)
        found[FIRST_CAPTURES] = multinomial_cells(self._first, caught, rng)
        if self.design.model.nested:
            found[WITHIN_PERIODS] = multinomial_cells(
                self._times_caught, chances_of_times(self.design, theta), rng
            )
        return found

    def cure(self, check: str) -> str:
        """Say what to try if a check fails."""
        return _CURES.get(check) or super().cure(check)

    def _kept(self, name: str) -> bool:
        return name.startswith(("N", "recruits", "growth", "entry"))

    def _of(self, few: Representatives) -> Self:
        twin = super()._of(few)
        twin._first, twin._lost, twin._seen = map(few.gather, (self._first, self._lost, self._seen))
        twin._members = {g: members[few.kinds] for g, members in self._members.items()}
        twin._entries = {
            name: (int(few.weights[:, [kind]].argmax()), period)
            for name, (kind, period) in self._entries.items()
        }
        if self.design.model.nested:
            twin._m_arrays = few.gather(self._m_arrays)
        return twin

    def _chances(self, theta: Floats) -> Floats:
        """Return each kind's chance of being seen."""
        return np.vstack(
            [
                fates.follow(self.design.rates(theta[rows]), -1).caught.sum(axis=2)
                for rows in self._batches(len(theta), len(self._seen))
            ]
        )

    def _at(self, theta: Floats) -> Sample:
        if self._conditional:
            N = (1 / self.detection(theta)).sum(axis=1)
        else:
            N = self.n * np.exp(-self.evaluate(theta)[1])
        return Sample(theta, N, N)

    def _rows(self, sample: Sample) -> dict[str, Floats]:
        sizes = self._sizes(sample)
        totals = {name: sizes.pop(name) for name in ("N", *(f"N[{g}]" for g in self._members))}
        return totals | super()._rows(sample) | sizes

    def _sizes(self, sample: Sample) -> dict[str, Floats]:
        if self._twin is not None:
            return self._twin._sizes(sample)
        parts = [
            self._count(Sample(sample.theta[r], sample.N[r], sample.expected[r], sample.rng))
            for r in self._batches(len(sample.N), len(self._seen))
        ]
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    def _count(self, sample: Sample) -> dict[str, Floats]:
        def total(counts: Floats) -> Floats:
            return counts.sum(axis=1).clip(0)

        rates = self.design.rates(sample.theta)
        N, present, entered = self._hidden(sample, rates)
        whole = total(present)
        growth = whole[:, 1:] / np.maximum(whole[:, :-1], 1e-9 if sample.rng is None else 1)
        rows = self._named(present, entered, growth, total)
        for name in filter(lambda name: name.startswith("recruits"), rows):
            rows[name] *= rows[name] > _NONE * self.n
        entry = {name: rates.enter[:, kind, j] for name, (kind, j) in self._entries.items()}
        return {"N": N} | rows | {name: shares * (shares > _NONE) for name, shares in entry.items()}

    def _drawn_variances(self, best: Sample) -> dict[str, float]:
        """Draw the hidden animals at one θ, and add up the kinds' variances.

        Kinds are independent. So many of them need few draws, and some can stand for all.
        """
        kinds = slice(None, None, -(-len(self._seen) // _LATENT_KINDS))
        seen, rates = self._seen[kinds], self.design.rates(best.theta, kinds)
        part, N = seen.sum() / self.n, best.N
        if self._conditional:
            N = (seen / fates.follow(rates, -1).caught.sum(axis=2)).sum(axis=1)
        N = N.repeat(np.clip(_LATENT_CELLS // rates.survive.size, *_LATENT_DRAWS))
        again = Sample(best.theta, N, N, np.random.default_rng(0))
        _, present, entered = self._hidden(again, rates, kinds)

        def variance(counts: Floats) -> Floats:
            return counts.var(axis=0, ddof=1, keepdims=True).sum(axis=1) / part

        whole = present.mean(axis=0).sum(axis=0).clip(1)
        surplus = present[..., 1:] - whole[1:] / whole[:-1] * present[..., :-1]
        growth = variance(surplus) * (part / whole[:-1]) ** 2
        rows = self._named(present, entered, growth, variance, kinds)
        return {k: float(v[0]) for k, v in (rows | {"N": variance(entered.sum(axis=2))}).items()}

    def _hidden(
        self, sample: Sample, rates: fates.Rates, kinds: slice = slice(None)
    ) -> tuple[Floats, Floats, Floats]:
        """Return N, and the animals present and entering. One θ may serve for many values of N."""
        design, rng, seen = self.design, sample.rng, self._seen[kinds]
        chance = fates.follow(rates, -1).caught.sum(axis=2)
        if self._conditional:
            shares = seen / chance
            shares /= shares.sum(axis=1, keepdims=True)
        else:
            shares = design.algebra.factors(sample.theta)[:, design.shares]
        N = sample.N
        if rng is not None or design.model.nested:
            unseen = (N - seen.sum()).clip(0)
            if self.abundance == "poisson":
                unseen = sample.expected * (1 - (shares * chance).sum(axis=1)).clip(0)
            if rng is not None and not design.bayesian:
                unseen = rng.poisson(unseen).astype(float)
            N, first, m_arrays = seen.sum() + unseen, self._first[kinds], self._m_arrays[kinds]
            present, entered = fates.realised_sizes(rates, shares, first, m_arrays, unseen, rng)
        else:
            present, entered = fates.expected_sizes(rates, N[:, None] * shares, self._lost[kinds])
        return N, present, entered

    def _named(
        self,
        present: Floats,
        entered: Floats,
        growth: Floats,
        total: Callable[[Floats], Floats],
        kinds: slice = slice(None),
    ) -> dict[str, Floats]:
        """Return the rows that are a `total` over kinds of animal, with growth in its place."""
        series = {"N[": total(present), "recruits[": total(entered)[:, 1:], "growth[": growth}
        rows = {}
        for g, members in self._members.items():
            rows[f"N[{g}]"] = total(entered[:, members[kinds]].sum(axis=2))
            series[f"N[{g}, "] = total(present[:, members[kinds]])
        for stem, values in series.items():
            rows |= {f"{stem}{j}]": column for j, column in enumerate(values.T, 1)}
        return rows

    @cached_property
    def _m_arrays(self) -> Floats:
        (animal, start, following), (kinds, count) = self.design.periods.releases, self._first.shape
        counts = np.zeros((kinds, count - 1, count + 1), order="F")
        np.add.at(counts, (self.design.cases.kind[animal], start, following), 1)
        return counts

    @cached_property
    def _floors(self) -> dict[str, float]:
        design, floors = self.design, {"N": float(self.n)}
        groups = {f"N[{g}": members[design.cases.kind] for g, members in self._members.items()}
        floors |= {f"{stem}]": float(animals.sum()) for stem, animals in groups.items()}
        for stem, animals in {"N[": ..., **{f"{k}, ": v for k, v in groups.items()}}.items():
            caught = design.periods.caught[animals].sum(axis=0)
            floors |= {f"{stem}{j}]": float(count) for j, count in enumerate(caught, 1)}
        return floors

    @cached_property
    def _times_caught(self) -> Floats:
        return times_caught(self.design)


def _entry_places(design: OpenDesign) -> dict[str, tuple[int, int]]:
    """Return a kind and the period of arrival that each row of entry describes."""
    if (block := design.blocks.get("entry")) is None:
        return {f"entry[{j}]": (0, j) for j in range(1, design.periods.count)}
    kind, interval, _ = block.where
    return {row.name: (kind[row.case], interval[row.case] + 1) for row in block.rows}
