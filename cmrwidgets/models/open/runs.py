"""The captures as the kernel counts them: the m-array, with a row for each distinct run."""

import numpy as np

from cmrwidgets.arrays import Floats, Ints
from cmrwidgets.compiled.tables import Scratch, Tables
from cmrwidgets.models.open import fates, slots
from cmrwidgets.models.open.cases import numbered
from cmrwidgets.models.open.design import OpenDesign

_MEASURED = 5000  # so many kinds differ by a measurement, and share nothing


class Runs:
    """Releases that face the same chances from then on share a run, whatever came before.

    Attributes
    ----------
    kind, start : array (runs,)
        A kind of animal that each run could be of, and its period of release, or -1.
    counts : array (runs, periods + 1)
        Its animals by their next capture, or never.
    """

    def __init__(self, design: OpenDesign) -> None:
        self._design, periods, cases = design, design.periods, design.cases
        animal, start, following = periods.releases
        same = _same_ahead(design.steps)[cases.kind[animal], start]
        if design.model.counts:
            everyone = np.arange(len(cases.kind))
            animal, same = np.append(animal, everyone), np.append(same, cases.kind)
            start = np.append(start, np.full(len(everyone), -1))
            following = np.append(following, periods.first)
        run, examples = numbered([start, same], len(start))
        self.kind, self.start = cases.kind[animal[examples]], start[examples]
        self._animal, self._places = animal, run * (periods.count + 1) + following
        self._tried, self._logs = _outcomes(design)
        self.counts, self.outcomes = self.tally(np.ones(len(cases.kind)))

    def tally(self, weights: Floats) -> tuple[Floats, Floats]:
        """Return the counts and the outcomes, with each animal given a weight."""
        shape = len(self.kind), self._design.periods.count + 1
        counts = np.bincount(self._places, weights[self._animal], shape[0] * shape[1])
        outcomes = np.bincount(self._logs, weights[self._tried], 2 * self._design.algebra.cells)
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

    def tables(self, counts: Floats, outcomes: Floats) -> Tables:
        """Return the kernel's tables, which go on pointing to these two arrays."""
        design, count = self._design, self._design.periods.count
        # A run need not be followed beyond its last capture, unless some animal never returned.
        end = np.minimum(count + 1 - (counts[:, ::-1] > 0).argmax(axis=1), count)
        end[self.start < 0] = count
        return slots.LAYOUT.fill(
            **design.algebra.contents(),
            steps=design.steps.reshape(-1, len(slots.STEP_COLUMNS)),
            runs=np.column_stack([self.kind, self.start, end, design.shares[self.kind]]),
            next_caught=counts,
            outcomes=outcomes,
            conditional=np.array([design.method == "conditional"]),
            path=Scratch(count, 3),
        )


def _same_ahead(steps: Ints) -> Ints:
    """Return a number for each kind and period of release, equal where their futures are."""
    kinds, count, _ = steps.shape
    found = np.tile(np.arange(kinds)[:, None], count)
    if not 1 < kinds < _MEASURED:
        return found
    ahead, shared = 0 * found[:, -1], [slots.SURVIVE, slots.LEAVE, slots.STAY_AWAY]
    for j in range(count - 1, 0, -1):
        later = numbered([ahead, *steps[:, j, shared].T], kinds)[0]
        found[:, j - 1] = numbered([later, steps[:, j, slots.MISS_AT_ONCE]], kinds)[0]
        ahead = numbered([later, steps[:, j, slots.MISS]], kinds)[0]
    return found


def _outcomes(design: OpenDesign) -> tuple[Ints, Ints]:
    """Return the animal and the log of each hit and miss in a period in which it was caught."""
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
    cells = design.capture_cells[cases.kind[animal], occasion, recent.astype(int)]
    return animal, 2 * cells + ~cases.caught[animal, occasion]
