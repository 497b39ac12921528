"""How often animals were caught within a period, beside what a model expects, for checks."""

import numpy as np
from scipy.special import expit

from cmrwidgets.arrays import Floats
from cmrwidgets.models.capabilities import Cells
from cmrwidgets.models.open.design import OpenDesign


def times_caught(design: OpenDesign) -> Floats:
    """Count, for each kind and period, the animals caught once, twice, and so on in it."""
    cases, periods = design.cases, design.periods
    times = np.add.reduceat(cases.caught.astype(int), periods.starts, axis=1)
    times[periods.lost, periods.last[periods.lost]] = 0
    counts = _empty(design)
    np.add.at(counts, (cases.kind[:, None], np.arange(periods.count), times), 1)
    return counts.reshape(-1, counts.shape[2])[:, 1:]


def chances_of_times(design: OpenDesign, theta: Floats) -> Floats:
    """Return the chances that go with `times_caught`."""
    p = np.append(expit(design.algebra.logits(theta[None])[0]), 0.0)[design.capture_cells]
    chances = _empty(design)
    chances[..., 0] = 1
    again = np.minimum(np.arange(chances.shape[2]), 1)
    for occasion, period in enumerate(design.cases.period_of):
        caught = chances[:, period] * p[:, occasion, again]
        chances[:, period] += np.roll(caught, 1, axis=1) - caught
    return chances.reshape(-1, chances.shape[2])[:, 1:]


def multinomial_cells(counts: Floats, weights: Floats, rng: np.random.Generator) -> Cells:
    """Share each row's total among its columns, and add up the rows."""
    chances = weights.clip(1e-300) / weights.clip(1e-300).sum(axis=1, keepdims=True)
    totals = counts.sum(axis=1)
    again = rng.multinomial(totals.astype(int), chances).sum(axis=0)
    return Cells(np.arange(counts.shape[1]) + 1, counts.sum(axis=0), totals @ chances, again)


def _empty(design: OpenDesign) -> Floats:
    return np.zeros((*design.steps.shape[:2], design.periods.lengths.max() + 1))
