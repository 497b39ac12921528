"""The likelihood of all three open families, and its gradient.

A capture shows that an animal is alive and present, so a history falls into independent runs
from one capture to the next, and an ending. Hidden states are summed out forwards along a run,
and backwards through the endings, so that all the releases of a kind of animal share one pass.
"""

import math

from cmrwidgets.arrays import Floats, Ints
from cmrwidgets.compiled.compiling import inlined, inner, signed, unsigned
from cmrwidgets.compiled.slots import view
from cmrwidgets.compiled.vectormath import vector_exp, vector_expm1, vector_softplus
from cmrwidgets.models.open import slots
from cmrwidgets.models.open.slots import (
    ENTER,
    LEAVE,
    MISS,
    MISS_AT_ONCE,
    ONE,
    ORIGIN,
    SHARE,
    START,
    STAY_AWAY,
    SURVIVE,
    ZERO,
)

_VALUE, _REST = range(2)
_PRESENT, _AWAY, _ARRIVED = range(3)
_RELEASED = _ARRIVED


def open_kernel(theta: Floats, data: Ints, gradient: Floats) -> tuple[float, float]:
    """Return log L and log p*, and their gradients if `gradient` has rows."""
    log_l = _fill_factors(theta, data)
    runs, counts = view(data, slots.RUNS), view(data, slots.NEXT_CAUGHT)
    factors, by_factor = view(data, slots.FACTORS), view(data, slots.BY_FACTOR)
    conditional, slopes = view(data, slots.CONDITIONAL)[0] == 1, len(gradient) > 0
    if slopes:
        for f in range(by_factor.shape[1]):
            by_factor[0, f] = by_factor[1, f] = 0.0
    # Backwards, like each pass, so that a large table is read in one direction.
    for ending in range(len(view(data, slots.ENDINGS)) - 1, -1, -1):
        log_l += _never_again(data, ending)
        if slopes:
            _never_again_slopes(data, ending)
    p_star = animals = 0.0
    for run in range(len(runs)):
        height, seen, entered = _forward(data, run)
        log_l += height
        if runs[run, START] >= 0:
            if slopes:
                _backward(data, run, signed(0), 0.0, 0.0)
            continue
        n, share = 0.0, runs[run, SHARE]
        for j in range(counts.shape[1]):
            n += counts[run, j]
        animals += n
        # The entries are weights, which become probabilities on division by their sum.
        log_l += n * math.log(factors[_VALUE, share] / entered)
        part = factors[_VALUE, share] * seen / entered
        p_star += n * math.log(part) if conditional else part
        if slopes:
            weight = n if conditional else part
            _backward(data, run, signed(0), 0.0, -n / entered)
            _backward(data, run, signed(1), weight / seen, -weight / entered)
            by_factor[0, share] += n / factors[_VALUE, share]
            by_factor[1, share] += weight / factors[_VALUE, share]
    if slopes:
        _chain(theta, data, gradient, signed(0), 1.0)
        total = animals if conditional else p_star
        _chain(theta, data, gradient, signed(1), 1 / total if animals > 0 else 0.0)
    if animals == 0:
        return log_l, 0.0
    return log_l, p_star / animals if conditional else math.log(p_star)


@inner
def _fill_factors(theta: Floats, data: Ints) -> float:
    """Work out the cells and the factors; return the log-likelihood of the known outcomes."""
    scaled_by, coefficients = view(data, slots.SCALED_BY), view(data, slots.COEFFICIENTS)
    for i in range(len(theta)):
        coefficients[i] = theta[i] * (theta[scaled_by[i]] if scaled_by[i] >= 0 else 1.0)
    edges, columns = view(data, slots.CELL_EDGES), view(data, slots.CELL_COLUMNS)
    values, offsets = view(data, slots.CELL_VALUES), view(data, slots.CELL_OFFSETS)
    logs, outcomes, cells = view(data, slots.LOGS), view(data, slots.OUTCOMES), len(offsets)
    for c in range(cells):
        eta = offsets[c]
        for k in range(edges[c], edges[c + 1]):
            eta += values[unsigned(k)] * coefficients[unsigned(columns[unsigned(k)])]
        logs[2 * c] = eta
    log_l = 0.0
    for c in range(cells):
        eta = logs[2 * c]
        tail = vector_softplus(-abs(eta))
        hit, miss = min(eta, 0.0) - tail, min(-eta, 0.0) - tail
        logs[2 * c], logs[2 * c + 1] = hit, miss
        log_l += outcomes[2 * c] * hit + outcomes[2 * c + 1] * miss
    edges, columns = view(data, slots.FACTOR_EDGES), view(data, slots.FACTOR_LOGS)
    powers, factors = view(data, slots.FACTOR_POWERS), view(data, slots.FACTORS)
    for f in range(factors.shape[1]):
        total = 0.0
        for k in range(edges[f], edges[f + 1]):
            total += powers[unsigned(k)] * logs[unsigned(columns[unsigned(k)])]
        factors[_VALUE, f] = total
    for f in range(factors.shape[1]):
        total = factors[_VALUE, f]
        factors[_VALUE, f], factors[_REST, f] = vector_exp(total), -vector_expm1(total)
    factors[_VALUE, ZERO], factors[_REST, ZERO] = 0.0, 1.0
    factors[_VALUE, ONE], factors[_REST, ONE] = 1.0, 0.0
    return log_l


@inlined
def _never_again(data: Ints, ending: int) -> float:
    """Return the log L of one kind's releases that were never followed by a capture."""
    endings, counts = view(data, slots.ENDINGS), view(data, slots.NEVER_AGAIN)
    steps, factors = view(data, slots.STEPS), view(data, slots.FACTORS)
    path, first = view(data, slots.PATH), endings[ending, ORIGIN]
    # The chances of no later capture, for an animal that is present but missed, and one away.
    present, away, height = 1.0, 1.0, 0.0
    for period in range(len(path) - 1, endings[ending, START], -1):
        j, row = unsigned(period), unsigned(first + period)
        survive, leave = unsigned(steps[row, SURVIVE]), unsigned(steps[row, LEAVE])
        stay = unsigned(steps[row, STAY_AWAY])
        phi, dead = factors[_VALUE, survive], factors[_REST, survive]
        stays, goes = phi * factors[_REST, leave], dead + phi * factors[_VALUE, leave] * away
        released = goes + stays * factors[_VALUE, unsigned(steps[row, MISS_AT_ONCE])] * present
        path[j, _PRESENT], path[j, _AWAY], path[j, _RELEASED] = present, away, released
        if counts[row] != 0:
            height += counts[row] * math.log(released)
        missed = factors[_VALUE, unsigned(steps[row, MISS])] * present
        present = goes + stays * missed
        away = dead + phi * (factors[_REST, stay] * missed + factors[_VALUE, stay] * away)
    return height


@inner
def _never_again_slopes(data: Ints, ending: int) -> None:
    """Add the derivatives of `_never_again` by the factors."""
    endings, counts = view(data, slots.ENDINGS), view(data, slots.NEVER_AGAIN)
    steps, factors = view(data, slots.STEPS), view(data, slots.FACTORS)
    path, first = view(data, slots.PATH), endings[ending, ORIGIN]
    by_factor = view(data, slots.BY_FACTOR)
    by_present = by_away = 0.0
    for period in range(endings[ending, START] + 1, len(path)):
        j, row = unsigned(period), unsigned(first + period)
        survive, leave = unsigned(steps[row, SURVIVE]), unsigned(steps[row, LEAVE])
        stay, miss = unsigned(steps[row, STAY_AWAY]), unsigned(steps[row, MISS])
        at_once, count = unsigned(steps[row, MISS_AT_ONCE]), counts[row]
        by_released = count / path[j, _RELEASED] if count != 0 else 0.0
        phi, present, away = factors[_VALUE, survive], path[j, _PRESENT], path[j, _AWAY]
        missed, missed_at_once = factors[_VALUE, miss] * present, factors[_VALUE, at_once] * present
        # The weights of the three ways to go on, for an animal that survives.
        via_at_once = by_released * factors[_REST, leave]
        via_miss = by_present * factors[_REST, leave] + by_away * factors[_REST, stay]
        by_here = by_released + by_present
        via_away = by_here * factors[_VALUE, leave] + by_away * factors[_VALUE, stay]
        if_alive = via_at_once * missed_at_once + via_miss * missed + via_away * away
        by_factor[0, survive] += if_alive - by_here - by_away
        by_factor[0, at_once] += phi * via_at_once * present
        by_factor[0, miss] += phi * via_miss * present
        if leave != ZERO:
            if_here = by_released * missed_at_once + by_present * missed
            by_factor[0, leave] += phi * (by_here * away - if_here)
            by_factor[0, stay] += phi * by_away * (away - missed)
        by_miss = via_at_once * factors[_VALUE, at_once] + via_miss * factors[_VALUE, miss]
        by_present, by_away = phi * by_miss, phi * via_away


@inlined
def _forward(data: Ints, run: int) -> tuple[float, float, float]:
    """Return the log L of a run's captures, its chance of one, and its entries."""
    runs, counts = view(data, slots.RUNS), view(data, slots.NEXT_CAUGHT)
    steps, factors = view(data, slots.STEPS), view(data, slots.FACTORS)
    path, start, first = view(data, slots.PATH), runs[run, START], runs[run, ORIGIN]
    present = 1.0 if start >= 0 else 0.0
    away = seen = entered = height = 0.0
    for period in range(start + 1, len(path)):
        j, row = unsigned(period), unsigned(first + period)
        survive, leave = unsigned(steps[row, SURVIVE]), unsigned(steps[row, LEAVE])
        stay = unsigned(steps[row, STAY_AWAY])
        miss = unsigned(steps[row, MISS_AT_ONCE if period == start + 1 else MISS])
        entry = factors[_VALUE, unsigned(steps[row, ENTER])] if start < 0 else 0.0
        path[j, _PRESENT], path[j, _AWAY] = present, away
        here = present * factors[_REST, leave] + away * factors[_REST, stay]
        away = present * factors[_VALUE, leave] + away * factors[_VALUE, stay]
        away *= factors[_VALUE, survive]
        path[j, _ARRIVED] = arrived = here * factors[_VALUE, survive] + entry
        if counts[run, j] != 0:
            height += counts[run, j] * math.log(arrived)
        entered += entry
        seen += arrived * factors[_REST, miss]
        present = arrived * factors[_VALUE, miss]
    return height, seen, entered


@inner
def _backward(data: Ints, run: int, which: int, by_seen: float, by_entered: float) -> None:
    """Add a run's derivatives by the factors to row `which`; row 0 includes its captures."""
    runs, counts = view(data, slots.RUNS), view(data, slots.NEXT_CAUGHT)
    steps, factors = view(data, slots.STEPS), view(data, slots.FACTORS)
    path, start, first = view(data, slots.PATH), runs[run, START], runs[run, ORIGIN]
    by_factor = view(data, slots.BY_FACTOR)
    by_present = by_away = 0.0
    for period in range(len(path) - 1, start, -1):
        j, row = unsigned(period), unsigned(first + period)
        survive, leave = unsigned(steps[row, SURVIVE]), unsigned(steps[row, LEAVE])
        stay = unsigned(steps[row, STAY_AWAY])
        miss = unsigned(steps[row, MISS_AT_ONCE if period == start + 1 else MISS])
        present, away, arrived = path[j, _PRESENT], path[j, _AWAY], path[j, _ARRIVED]
        by_factor[which, miss] += (by_present - by_seen) * arrived
        by_arrived = by_present * factors[_VALUE, miss] + by_seen * factors[_REST, miss]
        if which == 0 and counts[run, j] != 0:
            by_arrived += counts[run, j] / arrived
        if start < 0:
            by_factor[which, unsigned(steps[row, ENTER])] += by_arrived + by_entered
        phi, swing = factors[_VALUE, survive], by_away - by_arrived
        by_factor[which, leave] += phi * present * swing
        by_factor[which, stay] += phi * away * swing
        if_present = by_arrived + swing * factors[_VALUE, leave]
        if_away = by_arrived + swing * factors[_VALUE, stay]
        by_factor[which, survive] += present * if_present + away * if_away
        by_present, by_away = phi * if_present, phi * if_away


@inner
def _chain(theta: Floats, data: Ints, gradient: Floats, which: int, scale: float) -> None:
    """Carry one row of derivatives by the factors back to θ."""
    for i in range(len(theta)):
        gradient[which, i] = 0.0
    if scale == 0:
        return
    logs, by_log = view(data, slots.LOGS), view(data, slots.BY_LOG)
    outcomes, powers = view(data, slots.OUTCOMES), view(data, slots.FACTOR_POWERS)
    factors, by_factor = view(data, slots.FACTORS), view(data, slots.BY_FACTOR)
    for k in range(len(by_log)):
        by_log[k] = outcomes[k] if which == 0 else 0.0
    edges, columns = view(data, slots.FACTOR_EDGES), view(data, slots.FACTOR_LOGS)
    for f in range(factors.shape[1]):
        pull = scale * by_factor[which, f] * factors[_VALUE, f]
        for k in range(edges[f], edges[f + 1]):
            by_log[unsigned(columns[unsigned(k)])] += pull * powers[unsigned(k)]
    edges, columns = view(data, slots.CELL_EDGES), view(data, slots.CELL_COLUMNS)
    values, scaled_by = view(data, slots.CELL_VALUES), view(data, slots.SCALED_BY)
    for c in range(len(logs) // 2):
        pull = by_log[2 * c] - (by_log[2 * c] + by_log[2 * c + 1]) * vector_exp(logs[2 * c])
        for k in range(edges[c], edges[c + 1]):
            gradient[which, unsigned(columns[unsigned(k)])] += pull * values[unsigned(k)]
    for i in range(len(theta)):
        if scaled_by[i] >= 0:
            gradient[which, scaled_by[i]] += gradient[which, i] * theta[i]
            gradient[which, i] *= theta[scaled_by[i]]
