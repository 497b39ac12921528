"""The captures as the kernel counts them: the m-array, with a row for each distinct run."""

import numpy as np

from cmrwidgets.arrays import Floats, Ints
from cmrwidgets.compiled.tables import Scratch, Tables
from cmrwidgets.models.open import fates, slots
from cmrwidgets.models.open.design import OpenDesign
from cmrwidgets.models.open.numbering import numbered
from cmrwidgets.models.open.representatives import Representatives


class Runs:
    """The releases of one kind of animal in one period share a run, whatever came before.

    With `few`, the design is theirs, and the counts are their shares of all the animals'.

    Attributes
    ----------
    kind, start : array (runs,)
        Each run's kind of animal, and its period of release, or -1 for the unmarked.
    counts : array (runs, periods + 1)
        Its animals by their next capture, or never.
    """

    def __init__(self, design: OpenDesign, few: Representatives | None = None) -> None:
        self._design, periods, cases = design, design.periods, design.cases
        animal, start, following = periods.releases
        if design.model.counts:
            everyone = np.arange(len(cases.kind))
            animal = np.append(animal, everyone)
            start = np.append(start, np.full(len(everyone), -1))
            following = np.append(following, periods.first)
        kind, sizes = cases.kind[animal], np.ones(len(animal))
        if few is not None:
            kind, sizes, (start, following) = few.share_out(kind, start, following)
        run, examples = numbered([start, kind], len(start))
        self.kind, self.start = kind[examples], start[examples]
        self._animal, self._places = animal, run * (periods.count + 1) + following
        self._hidden = (self.start < 0) | bool(design.model.emigration_rates)
        self._known = (np.arange(periods.count) > self.start[:, None]) & ~self._hidden[:, None]
        # The unmarked take a step into the first period too.
        self._reached = np.arange(periods.count) > design.earliest[:, None] - design.model.counts
        self._tried, self._logs, tries = _outcomes(design, few)
        self.counts, self.outcomes = self._tallied(sizes, tries)

    def tally(self, weights: Floats) -> tuple[Floats, Floats]:
        """Return the counts and the outcomes, with each animal given a weight."""
        return self._tallied(weights[self._animal], weights[self._tried])

    def _tallied(self, releases: Floats, tries: Floats) -> tuple[Floats, Floats]:
        shape = len(self.kind), self._design.periods.count + 1
        counts = np.bincount(self._places, releases, shape[0] * shape[1])
        outcomes = np.bincount(self._logs, tries, 2 * self._design.algebra.cells)
        return np.asarray(counts, float).reshape(shape), np.asarray(outcomes, float)

    def outcomes_of(self, counts: Floats) -> Floats:
        """Return the outcomes if these next captures were on every occasion of their periods."""
        design, period_of = self._design, self._design.cases.period_of
        recent = period_of == self.start[:, None] + 1
        if design.model.nested:
            recent = np.append(False, np.diff(period_of) == 0)
        cells = design.capture_cells[self.kind[:, None], np.arange(len(period_of)), recent * 1]
        weights = counts[:, period_of][cells >= 0]
        return np.asarray(np.bincount(2 * cells[cells >= 0], weights, len(self.outcomes)), float)

    def never_caught(self) -> dict[str, float]:
        """Return the parameters of p that the data put at 0, since they apply to no capture."""
        block, cells = self._design.blocks["p"], self._design.capture_cells
        hits = self.outcomes[2 * np.unique(cells[cells >= 0])] @ (block.matrix != 0)
        return {
            p.name: 0.0
            for p, n in zip(block.parameters, hits, strict=True)
            if p.of_occasion and not n
        }

    def next_capture(self, theta: Floats) -> Floats:
        """Return each run's chances of next capture, or never: (rows of θ, runs, periods + 1)."""
        caught = fates.follow(self._design.rates(theta, self.kind), self.start).caught
        return np.dstack([caught, (1 - caught.sum(axis=2)).clip(0)])

    def tables(self) -> Tables:
        """Return the kernel's tables."""
        design, count = self._design, self._design.periods.count
        origin = self._reached.sum(axis=1).cumsum() - count
        runs = np.column_stack([origin[self.kind], self.start, design.shares[self.kind]])
        return slots.LAYOUT.fill(
            **design.algebra.contents(),
            **self.observations(self.counts, self.outcomes),
            steps=design.steps[self._reached],
            runs=runs[self._hidden],
            endings=np.column_stack([origin, design.earliest]),
            conditional=np.array([design.method == "conditional"]),
            path=Scratch(count, 3),
        )

    def observations(self, counts: Floats, outcomes: Floats) -> dict[str, Floats]:
        """Return the slots that depend on the counts.

        Without emigration an animal is known to be there between two captures, so those
        intervals join the outcomes, and cost nothing more for each run.
        """
        design, count, marked = self._design, self._design.periods.count, self.start >= 0
        never_again = np.zeros(design.steps.shape[:2])
        never_again[self.kind[marked], self.start[marked] + 1] = counts[marked, count]
        awaited = counts[:, count - 1 :: -1].cumsum(axis=1)[:, ::-1]
        run, period = (self._known & (awaited != 0)).nonzero()
        kind, survivors = self.kind[run], awaited[run, period]
        miss = np.where(period == self.start[run] + 1, slots.MISS_AT_ONCE, slots.MISS)
        between = design.algebra.outcomes(
            np.append(design.steps[kind, period, slots.SURVIVE], design.steps[kind, period, miss]),
            np.append(survivors, survivors - counts[run, period]),
        )
        return {
            "next_caught": counts[self._hidden, :count],
            "never_again": never_again[self._reached],
            "outcomes": outcomes + between,
        }


def _outcomes(design: OpenDesign, few: Representatives | None) -> tuple[Ints, Ints, Floats]:
    """Return the animal, log and weight of each hit and miss in a period in which it was caught."""
    cases, periods = design.cases, design.periods
    tried = periods.caught[:, cases.period_of] & cases.surveyed
    if not design.model.counts:
        tried[np.arange(len(tried)), periods.first] = False
    animal, occasion = np.nonzero(tried)
    if design.model.nested:
        before = cases.caught.cumsum(axis=1) - cases.caught
        recent = (
            before[animal, occasion] > before[animal, periods.starts[cases.period_of[occasion]]]
        )
    else:
        recent = cases.caught[animal, occasion - 1]
    kind, weights = cases.kind[animal], np.ones(len(animal))
    missed = ~cases.caught[animal, occasion]
    if few is not None:
        kind, weights, (occasion, recent, missed) = few.share_out(kind, occasion, recent, missed)
    return animal, 2 * design.capture_cells[kind, occasion, recent.astype(int)] + missed, weights
