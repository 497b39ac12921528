"""A short cut for rows with nothing to integrate: every covariate known, no random effect.

Each is a block of its own, so the general route would spend its time setting up loops of length
one. Here the lanes run across the animals instead. Their hits are all in MOVED_HITS.
"""

import math

import numpy as np

from cmrwidgets.arrays import Floats, Ints
from cmrwidgets.compiled.compiling import inner
from cmrwidgets.compiled.lanes import WIDTH, lane_sum, load, repeated, store, whole_lanes
from cmrwidgets.compiled.slots import view
from cmrwidgets.compiled.vectormath import vector_exp, vector_log
from cmrwidgets.models.closed import slots as at
from cmrwidgets.models.closed.joint_normal import condition
from cmrwidgets.models.closed.products import binary_digits

_STRATUM, _KIND, _FIRST, _END = range(4)
_COUNT, _FIRST_VALUE = range(2)


def plain_slots(
    strata: Ints, kinds: Ints, counts: Floats, trials: Ints, values: Floats, places: Ints
) -> tuple[Ints, Floats, Ints]:
    """Return the slots PLAIN_RUNS, PLAIN and PLAIN_PLACES for the rows at these places.

    A run is the rows of one stratum and kind, padded to whole lanes. PLAIN has a column for each:
    its count, its covariates, then the binary digits of its trials in each cell.
    """
    keys = 2 * strata + (kinds == at.SEEN)
    order, lengths = np.argsort(keys, kind="stable"), np.bincount(keys)
    spare = whole_lanes(lengths) - lengths
    first = (lengths + spare).cumsum() - lengths - spare
    column = np.arange(len(keys)) + np.repeat(spare.cumsum() - spare, lengths)
    digits = binary_digits(trials).transpose(2, 1, 0)
    filled = np.vstack([counts, values.T, *digits])
    table = np.zeros((len(filled), len(keys) + spare.sum()))
    where = np.zeros(table.shape[1], dtype=np.int64)
    table[:, column], where[column] = filled[:, order], places[order]
    key = np.flatnonzero(lengths)
    kind = np.where(key % 2, at.SEEN, at.HISTORY)
    return np.column_stack([key // 2, kind, first[key], (first + lengths)[key]]), table, where


def density_points(strata: Ints, counts: Floats, values: Floats) -> Floats:
    """Return the slot PLAIN_POINTS: rows of a stratum, a weight and the covariates.

    A normal log density is quadratic, so its sum over animals equals a sum over 2K points with
    their mean and covariance.
    """
    count, present = values.shape[1], np.unique(strata)
    points = np.empty((len(present), 2 * count, 2 + count))
    for k, s in enumerate(present):
        weights, x = counts[strata == s], values[strata == s]
        mean = weights @ x / weights.sum()
        sizes, axes = np.linalg.eigh((x - mean).T * weights @ (x - mean) / weights.sum())
        reach = (axes * np.sqrt(count * sizes.clip(0))).T
        points[k, :, :2] = s, weights.sum() / (2 * count)
        points[k, :, 2:] = mean + np.vstack([reach, -reach])
    return points.reshape(-1, 2 + count)


@inner
def plain_likelihood(data: Ints) -> float:
    """Return the log probability of all such rows, or NaN if the odds overflow."""
    runs, table = view(data, at.PLAIN_RUNS), view(data, at.PLAIN)
    natural, odds = view(data, at.NATURAL), view(data, at.ODDS)
    points, work = view(data, at.PLAIN_POINTS), view(data, at.PLAIN_WORK)
    cells, count = view(data, at.SIZES)[at.CELLS], points.shape[1] - 2
    digits = (len(table) - _FIRST_VALUE - count) // cells
    total, totals, all_odds = 0.0, repeated(0.0), repeated(0.0)
    for point in range(len(points)):
        s = int(points[point, 0])
        log_density = condition(data, s, points[point, 2:])[2]
        total += points[point, 1] * (log_density + natural[s, cells + at.LOG_SHARE])
    for r in range(len(runs)):
        s, first, end = runs[r, _STRATUM], runs[r, _FIRST], runs[r, _END]
        for i in range(first, end, WIDTH):
            shift = repeated(0.0)
            for k in range(count):
                slope = natural[s, cells + at.FIRST_MEASURE + 3 * k + at.SLOPE]
                shift += slope * load(table, _FIRST_VALUE + k, i)
            store(work, 0, i, vector_exp(shift))
        for i in range(first, end, WIDTH):
            # The odds of being seen at all: 1 + odds multiplies over the trials.
            ever, line = repeated(0.0), _FIRST_VALUE + count
            for c in range(cells):
                own = odds[s, c] * load(work, 0, i)
                for _ in range(digits):
                    ever += load(table, line, i) * own * (1.0 + ever)
                    own *= 2.0 + own
                    line += 1
            store(work, 0, i, ever)
            all_odds += ever
        seen = runs[r, _KIND] == at.SEEN
        for i in range(first, end, WIDTH):
            ever = load(work, 0, i)
            value = vector_log((ever if seen else repeated(1.0)) / (1.0 + ever))
            store(work, 0, i, value)
            totals += load(table, _COUNT, i) * value
        for i in range(first, end if seen else first):
            view(data, at.VALUES)[view(data, at.PLAIN_PLACES)[i]] = work[0, i]
    return total + lane_sum(totals) if lane_sum(all_odds) < 1e290 else math.nan
