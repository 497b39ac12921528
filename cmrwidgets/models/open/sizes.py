"""Jolly-Seber and the robust design: the rates, and from them the numbers present and arriving."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.special import expit

from cmrwidgets.arrays import Floats
from cmrwidgets.models.capabilities import Cells, Counting
from cmrwidgets.models.family import Sample
from cmrwidgets.models.open import fates
from cmrwidgets.models.open.design import OpenDesign
from cmrwidgets.models.open.problem import OpenProblem, listed

FIRST_CAPTURES, WITHIN_PERIODS = "first captures", "captures within periods"
_CURES = {
    FIRST_CAPTURES: 'Its N and recruits are doubtful. Try entry="~ time".',
    WITHIN_PERIODS: (
        "Some animals may be easier to catch than others, which makes N too low. Try "
        'p="~ session + c", or a covariate.'
    ),
}
_NONE = 1e-7  # a share of N below this is the search's way of writing 0
_LATENT_CELLS, _LATENT_DRAWS = 2_000_000, (100, 4000)
_LATENT_KINDS = 1000


class SizeProblem(OpenProblem, Counting):
    """An open model that also describes first captures.

    A posterior has the numbers that were really there. By likelihood, the robust design predicts
    those, and Jolly-Seber gives their expectations, as POPAN does.
    """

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
        return self.least(name) if real or total else 0.0

    def least(self, name: str) -> float:
        """Return the animals caught among those that a row counts."""
        return self._floors.get(name, 0.0)

    def detection(self, theta: Floats) -> Floats:
        """Return the seen animals' chances of being seen."""
        parts = [
            fates.follow(self.design.rates(theta[rows]), -1).caught.sum(axis=2)
            for rows in self._batches(len(theta), len(self._seen))
        ]
        return np.vstack(parts)[:, self.design.cases.kind]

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
        # The variance is a sum over animals, so where each is its own kind, some stand for all.
        kinds = slice(None, None, -(-len(self._seen) // _LATENT_KINDS))
        draws, part = _LATENT_CELLS // self._first[kinds].size, self._seen[kinds].sum() / self.n
        N = best.N.repeat(np.clip(draws, *_LATENT_DRAWS))
        if part < 1:
            chance = self.detection(best.theta)[0, self.design.cases.examples[kinds]]
            N[:] = (self._seen[kinds] / chance).sum()
        found = {
            name: float(values.var() * (part if name.startswith("growth") else 1 / part))
            for name, values in self._count(
                Sample(best.theta, N, N, np.random.default_rng(0)), kinds
            ).items()
        }
        if self._conditional:  # the number missed is then scaled up from the number seen
            chance = self.detection(best.theta)[0]
            missed, means = (1 / chance - 1).sum(), self._sizes(best)
            spread = ((1 - chance) ** 2 / chance**2).sum() / max(missed, 1e-9) ** 2
            fewer = self._sizes(replace(best, N=best.N - missed))
            found = {k: v + spread * (means[k] - fewer[k])[0] ** 2 for k, v in found.items()}
        return {name: v for name, v in found.items() if not name.startswith("entry")}

    def cells(self, theta: Floats, rng: np.random.Generator) -> dict[str, Cells]:
        """Return the m-array, the first captures and any captures within periods."""
        caught = fates.follow(self.design.rates(theta[None]), -1).caught[0]
        found = super().cells(theta, rng)
        found[FIRST_CAPTURES] = _multinomial_cells(self._first, caught, rng)
        if self.design.model.nested:
            found[WITHIN_PERIODS] = _multinomial_cells(self._times_caught, self._spread(theta), rng)
        return found

    def cure(self, check: str) -> str:
        """Say what to try if a check fails."""
        return _CURES.get(check) or super().cure(check)

    def _kept(self, name: str) -> bool:
        return name.startswith(("N", "recruits", "growth", "entry"))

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
        parts = [
            self._count(Sample(sample.theta[r], sample.N[r], sample.expected[r], sample.rng))
            for r in self._batches(len(sample.N), len(self._seen))
        ]
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    def _count(self, sample: Sample, kinds: slice = slice(None)) -> dict[str, Floats]:
        """Return the counts among some kinds. One row of θ may serve for many values of N."""
        design, rng, seen = self.design, sample.rng, self._seen[kinds]
        rates = design.rates(sample.theta, kinds)
        entry = self._entry_rows(rates.enter) if len(seen) == len(self._seen) else {}
        chance = fates.follow(rates, -1).caught.sum(axis=2)
        if self._conditional:
            shares = seen / chance
            shares /= shares.sum(axis=1, keepdims=True)
        else:
            shares = design.algebra.factors(sample.theta)[:, design.shares]
        rates, N = rates._replace(enter=rates.enter * shares[..., None]), sample.N
        if rng is not None or design.model.nested:
            unseen = (N - seen.sum()).clip(0)
            if self.abundance == "poisson":
                unseen = sample.expected * (1 - (shares * chance).sum(axis=1)).clip(0)
            if rng is not None and not design.bayesian:
                unseen = rng.poisson(unseen).astype(float)
            N, first, m_arrays = seen.sum() + unseen, self._first[kinds], self._m_arrays[kinds]
            present, entered = fates.realised_sizes(rates, first, m_arrays, unseen, rng)
        else:
            present, entered = fates.expected_sizes(rates, N, self._lost[kinds])
        whole, recruits = present.sum(axis=1), entered.sum(axis=1)[:, 1:]
        series = {
            "N[": whole,
            "recruits[": recruits * (recruits > _NONE * self.n),
            "growth[": whole[:, 1:] / np.maximum(whole[:, :-1], 1e-9 if rng is None else 1),
        }
        rows = {"N": N}
        for g, members in self._members.items():
            rows[f"N[{g}]"] = entered[:, members[kinds]].sum(axis=(1, 2))
            series[f"N[{g}, "] = present[:, members[kinds]].sum(axis=1)
        for stem, values in series.items():
            rows |= {f"{stem}{j}]": column for j, column in enumerate(values.T, 1)}
        return rows | entry

    def _entry_rows(self, enter: Floats) -> dict[str, Floats]:
        if (block := self.design.blocks.get("entry")) is None:
            rows = {f"entry[{j}]": enter[:, 0, j] for j in range(1, enter.shape[2])}
        else:
            kind, interval, _ = block.where
            rows = {r.name: enter[:, kind[r.case], interval[r.case] + 1] for r in block.rows}
        return {name: shares * (shares > _NONE) for name, shares in rows.items()}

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
        """Count, for each kind and period, the animals caught once, twice, and so on in it."""
        cases, periods = self.design.cases, self.design.periods
        times = np.add.reduceat(cases.caught.astype(int), periods.starts, axis=1)
        times[periods.lost, periods.last[periods.lost]] = 0
        counts = np.zeros((*self._first.shape, periods.lengths.max() + 1))
        np.add.at(counts, (cases.kind[:, None], np.arange(periods.count), times), 1)
        return counts[..., 1:].reshape(self._first.size, -1)

    def _spread(self, theta: Floats) -> Floats:
        """Return the chances that go with `_times_caught`."""
        design = self.design
        p = np.append(expit(design.algebra.logits(theta[None])[0]), 0.0)[design.capture_cells]
        chances = np.zeros((*self._first.shape, design.periods.lengths.max() + 1))
        chances[..., 0] = 1
        again = np.minimum(np.arange(chances.shape[2]), 1)
        for occasion, period in enumerate(design.cases.period_of):
            caught = chances[:, period] * p[:, occasion, again]
            chances[:, period] += np.roll(caught, 1, axis=1) - caught
        return chances[..., 1:].reshape(self._first.size, -1)


def _multinomial_cells(counts: Floats, weights: Floats, rng: np.random.Generator) -> Cells:
    """Share each row's total among its columns, and add up the rows."""
    chances = weights.clip(1e-300) / weights.clip(1e-300).sum(axis=1, keepdims=True)
    totals = counts.sum(axis=1)
    again = rng.multinomial(totals.astype(int), chances).sum(axis=0)
    return Cells(np.arange(counts.shape[1]) + 1, counts.sum(axis=0), totals @ chances, again)
