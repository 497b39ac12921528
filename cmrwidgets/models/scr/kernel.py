"""log L and log p* for a trap array.

The cells are visited in tiles of 64, so that memory does not grow with traps × cells, every
inner loop vectorises, and traps and animals far from a tile are skipped. For each tile the
kernel fills rows of 64 values:

1. a hazard, -ln(1 - p), for each trap and each value that its p0 takes;
2. sums of those, of which the last is the exposure of an animal that is never caught;
3. gains, ln((e^x - 1)/x) for a sum x, worked out only when an animal needs them.

The log probability of any history is a weighted sum of rows, which `program` lists.
Loops run to len(...) and not to the constant 64, which LLVM would unroll into scalar code.
A stratum is one group in one session; an entry is one distinct history in one stratum.
"""

import math

import numpy as np

from cmrwidgets.arrays import Floats, Ints
from cmrwidgets.compiled.compiling import inner, signed
from cmrwidgets.compiled.slots import Slot, view
from cmrwidgets.compiled.vectormath import vector_exp, vector_log
from cmrwidgets.models.scr import slots as at
from cmrwidgets.models.scr.square import SIDE, TILE, outer_product

NOWHERE = -1e300  # the log area of the cells that pad a tile
_TRAP_REACH = 20.0  # a trap is ignored where ln(p/p0) is below minus this
_ANIMAL_REACH = 18.0  # and a cell this far below an animal's best, on the log scale


@inner
def _squared_gap(boxes: Floats, tile: int, x: float, y: float) -> float:
    across = max(boxes[tile, 0] - x, x - boxes[tile, 2], 0.0)
    along = max(boxes[tile, 1] - y, y - boxes[tile, 3], 0.0)
    return across * across + along * along


@inner
def _add_terms(total: Floats, terms: int, data: Ints) -> None:
    """Add the listed rows, but not the gains."""
    starts, which = view(data, at.LISTS), view(data, at.TERM_ROWS)
    weights, live = view(data, at.TERM_WEIGHTS), view(data, at.LIVE)
    rows = view(data, at.ROWS)
    for term in range(starts[terms], starts[terms + 1]):
        row, weight = which[term], weights[term]
        if row >= 0 and live[row]:
            for m in range(TILE):
                total[m] += weight * rows[row, m]


@inner
def _fill_gain(gain: Floats, terms: int, data: Ints) -> None:
    for m in range(len(gain)):
        gain[m] = 0.0
    _add_terms(gain, terms, data)
    large = 0
    for m in range(len(gain)):
        large += gain[m] > 0.8
    if large:
        for m in range(len(gain)):
            x = max(gain[m], 1e-4)
            exact = x + vector_log((1.0 - vector_exp(-x)) / x)
            gain[m] = exact if gain[m] > 1e-4 else gain[m] * (0.5 + gain[m] * (1 / 24))
        return
    for m in range(len(gain)):  # a series is cheaper
        x, s = gain[m], gain[m] * gain[m]
        tail = 1 / 181440 + s * (-1 / 9676800 + s * (1 / 479001600))
        gain[m] = 0.5 * x + s * (1 / 24 + s * (-1 / 2880 + s * tail))


@inner
def _fill_rows(stratum: Ints, tile: int, decay: float, data: Ints) -> int:
    """Fill a tile's hazards and sums, and return the row of the unseen animal's exposure."""
    settings, boxes = view(data, at.SETTINGS), view(data, at.TILE_BOXES)
    counted, exponential = settings[0], settings[1]
    traps, rates = view(data, at.TRAPS), view(data, at.RATES)
    rate_of, live = view(data, at.HAZARD_RATES), view(data, at.LIVE)
    xs, ys = view(data, at.CELL_X)[tile], view(data, at.CELL_Y)[tile]
    rows, work = view(data, at.ROWS), view(data, at.WORK)
    shape, axes, lines, row = work[0], work[1], boxes[tile, 5:], 0
    for trap in range(stratum[0], stratum[1]):
        x, y = traps[trap, 0], traps[trap, 1]
        gap = _squared_gap(boxes, tile, x, y)
        fall = decay * (math.sqrt(gap) if exponential else gap)
        if fall > _TRAP_REACH:
            for _ in range(stratum[2]):
                live[row] = 0.0
                row += 1
            continue
        if exponential:
            for m in range(len(xs)):
                shape[m] = vector_exp(-decay * math.sqrt((xs[m] - x) ** 2 + (ys[m] - y) ** 2))
        elif boxes[tile, 4]:  # the half-normal is a product of an x part and a y part
            for m in range(len(lines)):
                axes[m] = vector_exp(-decay * (lines[m] - (x if m < SIDE else y)) ** 2)
            outer_product(shape, axes)
        else:
            for m in range(len(xs)):
                shape[m] = vector_exp(-decay * ((xs[m] - x) ** 2 + (ys[m] - y) ** 2))
        for _ in range(stratum[2]):
            rate, hazard = rate_of[stratum[3] + row], rows[row]
            p0 = rates[rate, 0]
            if counted:
                for m in range(len(xs)):
                    hazard[m] = p0 * shape[m]
            elif rates[rate, 1] - fall < -3.0:  # p is below 0.05, where a series is cheaper
                for m in range(len(xs)):
                    p = p0 * shape[m]
                    tail = 1 / 5 + p * (1 / 6 + p * (1 / 7 + p * (1 / 8)))
                    hazard[m] = p * (1.0 + p * (1 / 2 + p * (1 / 3 + p * (1 / 4 + p * tail))))
            else:
                for m in range(len(xs)):
                    hazard[m] = -vector_log(1.0 - p0 * shape[m])
            live[row] = 1.0
            row += 1
    for terms in range(stratum[4], stratum[5]):
        total = rows[row]
        for m in range(len(xs)):
            total[m] = 0.0
        _add_terms(total, terms, data)
        live[row] = 1.0
        row += 1
    return row - 1


@inner
def _trace(
    slot: Slot, tally: int, owner: int, tile: int, values: Floats, shift: float, data: Ints
) -> None:
    counts, trace = view(data, at.TRACE_COUNT), view(data, slot)
    row = int(counts[tally])
    counts[tally] += 1.0
    if row < len(trace):
        trace[row, 0], trace[row, 1] = owner, tile
        for m in range(TILE):
            trace[row, 2 + m] = values[m] + shift


@inner
def _add_entries(
    stratum: Ints, tile: int, decay: float, heaviest: float, scouting: bool, data: Ints
) -> None:
    """Add a tile's part to the integral of each history that it could matter to."""
    exponential, boxes = view(data, at.SETTINGS)[1], view(data, at.TILE_BOXES)
    entries, places = view(data, at.ENTRIES), view(data, at.PLACES)
    starts, which = view(data, at.LISTS), view(data, at.TERM_ROWS)
    weights, traps = view(data, at.TERM_WEIGHTS), view(data, at.TRAPS)
    gains, stamps = view(data, at.GAINS), view(data, at.GAIN_STAMPS)
    xs, ys = view(data, at.CELL_X)[tile], view(data, at.CELL_Y)[tile]
    tallies, work = view(data, at.TALLIES), view(data, at.WORK)
    log_weight, value = work[2], work[3]
    for entry in range(stratum[6], stratum[7]):
        x, y, steepness = places[entry, 0], places[entry, 1], decay * places[entry, 2]
        gap, scatter = _squared_gap(boxes, tile, x, y), decay * places[entry, 3]
        fall = steepness * math.sqrt(gap) if exponential else steepness * gap + scatter
        peak = tallies[entry, 0]
        if heaviest + places[entry, 5] - fall < peak - (0.0 if scouting else _ANIMAL_REACH):
            continue
        if exponential:
            for m in range(len(xs)):
                value[m] = log_weight[m]
            for term in range(starts[entries[entry, 2]], starts[entries[entry, 2] + 1]):
                x, y = traps[which[term], 0], traps[which[term], 1]
                steepness = decay * weights[term]
                for m in range(len(xs)):
                    value[m] -= steepness * math.sqrt((xs[m] - x) ** 2 + (ys[m] - y) ** 2)
        else:
            for m in range(len(xs)):
                away = (xs[m] - x) ** 2 + (ys[m] - y) ** 2
                value[m] = log_weight[m] - steepness * away - scatter
        _add_terms(value, entries[entry, 0], data)
        for term in range(starts[entries[entry, 0]], starts[entries[entry, 0] + 1]):
            if which[term] < 0:
                terms, weight = -1 - which[term], weights[term]
                gain = gains[terms - stratum[5]]
                if stamps[terms] != tile:
                    _fill_gain(gain, terms, data)
                    stamps[terms] = tile
                for m in range(len(xs)):
                    value[m] += weight * gain[m]
        part = 0.0
        for m in range(len(xs)):
            part += vector_exp(value[m] - peak)
        if scouting or part > 1e100:
            for m in range(len(xs)):
                peak = max(peak, value[m])
            part = 0.0
            for m in range(0 if scouting else len(xs)):
                part += math.exp(value[m] - peak)
            tallies[entry, 1] *= math.exp(tallies[entry, 0] - peak)
            tallies[entry, 0] = peak
        tallies[entry, 1] += part
        if len(view(data, at.TRACE_COUNT)) and not scouting:
            _trace(at.TRACE_SEEN, signed(0), entry, tile, value, tallies[entry, 2], data)


@inner
def _log_share(theta: Floats, first: int, group: int, groups: int) -> float:
    """Return a group's log share of the population, from stick-breaking logits."""
    total = 0.0
    for k in range(min(group + 1, groups - 1)):
        logit = theta[first + k] if k == group else -theta[first + k]
        total += min(logit, 0.0) - math.log1p(math.exp(-abs(logit)))
    return total


def trap_kernel(theta: Floats, data: Ints, gradient: Floats) -> tuple[float, float]:
    """Return log L and log p*."""
    settings, strata = view(data, at.SETTINGS), view(data, at.STRATA)
    counted, exponential, first_slope = settings[0], settings[1], settings[5]
    design, rates = view(data, at.RATE_DESIGN), view(data, at.RATES)
    for rate in range(len(design)):
        linear = 0.0
        for k in range(design.shape[1]):
            if design[rate, k] != 0.0:
                linear += design[rate, k] * (math.log(theta[k]) if k < settings[2] else theta[k])
        if not counted:
            linear = min(linear, 0.0) - math.log1p(math.exp(-abs(linear)))
        rates[rate, 0], rates[rate, 1] = math.exp(linear), linear

    entries, places = view(data, at.ENTRIES), view(data, at.PLACES)
    starts, which = view(data, at.LISTS), view(data, at.TERM_ROWS)
    weights, tallies = view(data, at.TERM_WEIGHTS), view(data, at.TALLIES)
    spans, by_session = view(data, at.TILE_SPANS), view(data, at.STRATUM_DESIGN)
    log_areas, habitat = view(data, at.LOG_AREAS), view(data, at.HABITAT)
    rows, work = view(data, at.ROWS), view(data, at.WORK)
    histories, stamps = view(data, at.HISTORIES), view(data, at.GAIN_STAMPS)
    log_weight, slopes = work[2], len(theta) - first_slope
    for k in range(len(histories)):
        histories[k] = NOWHERE
    for k in range(len(stamps)):
        stamps[k] = -1.0

    everyone = seen = 0.0
    for index in range(len(strata)):
        stratum = strata[index]
        sigma = theta[stratum[8]]
        decay = 1.0 / sigma if exponential else 0.5 / (sigma * sigma)
        offset = _log_share(theta, settings[3], stratum[9], settings[4])
        for k in range(len(theta)):
            offset += by_session[index, k] * theta[k]
        for entry in range(stratum[6], stratum[7]):
            constant = places[entry, 4]
            for term in range(starts[entries[entry, 1]], starts[entries[entry, 1] + 1]):
                constant += weights[term] * rates[which[term], 1]
            tallies[entry, 0], tallies[entry, 1], tallies[entry, 2] = NOWHERE, 0.0, constant
        for tile in range(spans[index, 0], spans[index, 2]):
            heaviest = offset
            for m in range(len(log_weight)):
                log_weight[m] = log_areas[tile, m]
            for k in range(slopes):
                for m in range(len(log_weight)):
                    log_weight[m] += theta[first_slope + k] * habitat[tile * slopes + k, m]
            for m in range(len(log_weight) if slopes else 0):
                heaviest = max(heaviest, offset + log_weight[m])
            for m in range(len(log_weight)):
                log_weight[m] += offset
            exposure = rows[_fill_rows(stratum, tile, decay, data)]
            scouting = tile < spans[index, 1]
            _add_entries(stratum, tile, decay, heaviest, scouting, data)
            if scouting:
                continue
            for m in range(len(log_weight)):
                weight, h = vector_exp(log_weight[m]), exposure[m]
                rarely = h * (1.0 - h * (0.5 - h * (1 / 6)))
                everyone += weight
                seen += weight * (1.0 - vector_exp(-h) if h > 1e-4 else rarely)
            if len(view(data, at.TRACE_COUNT)):
                for m in range(len(log_weight)):
                    log_weight[m] -= exposure[m]
                _trace(at.TRACE_UNSEEN, signed(1), index, tile, log_weight, 0.0, data)
        for entry in range(stratum[6], stratum[7]):
            # An animal of unknown group has an entry in each.
            new = tallies[entry, 0] + math.log(tallies[entry, 1]) + tallies[entry, 2]
            old = histories[entries[entry, 3]]
            histories[entries[entry, 3]] = max(new, old) + math.log1p(math.exp(-abs(new - old)))

    copies, log_everyone, log_likelihood = view(data, at.COPIES), math.log(everyone), 0.0
    for k in range(len(copies)):
        log_likelihood += copies[k] * (histories[k] - log_everyone)
    if not (seen > 0.0 and log_likelihood > 0.1 * NOWHERE):
        return -np.inf, 0.0
    return log_likelihood, min(math.log(seen) - log_everyone, 0.0)
