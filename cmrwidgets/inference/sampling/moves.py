"""One chain's compiled loop: independence jumps, mixed with random-walk or Hamiltonian moves.

A jump can cross the whole posterior but sticks in tails that the proposal covers badly; the local
move frees it. Hamiltonian moves take over where there are too many parameters for either. Where
the posterior is nearly normal and jumps do not stick, the local move is to the mirror image.
"""

import math
from typing import Any

import numpy as np

from cmrwidgets.arrays import Floats
from cmrwidgets.compiled.compiling import inlined, inner, jit, signed
from cmrwidgets.compiled.lanes import WIDTH, lane_sum, load, repeated, store, whole_lanes
from cmrwidgets.inference.sampling.proposal import (
    CUMULATIVE,
    HALF,
    HALF_DEGREES,
    Packed,
    log_proposal_density,
    triangle_times,
)
from cmrwidgets.inference.target import Workspace, log_density

# Columns of a trace, which go on with x and then θ. A weight is target / proposal density.
LOG_P_STAR, LOG_WEIGHT, TRIED_LOG_WEIGHT, FIRST_X = range(4)
# Rows of a chain's state, and entries of its tally.
_X, _THETA, _TRIED, _MOMENTUM, _FORCE, _VECTORS = range(6)
LOG_STEP, MOVES, JUMPS, JUMPS_ACCEPTED = range(4)
UNIFORMS = 2 + HALF_DEGREES
_MOST_LEAPS = 48


def new_state(x: Floats) -> Floats:
    """Return a chain's vectors, as rows padded to whole lanes, with its position at x."""
    state = np.zeros((_VECTORS, whole_lanes(len(x))))
    state[_X, : len(x)] = x
    return state


@jit
def advance(
    kernel: Any,
    gradient_kernel: Any,
    work: Workspace,
    steering: Workspace,
    mixture: Packed,
    state: Floats,
    tally: Floats,
    scratch: Floats,
    normals: Floats,
    uniforms: Floats,
    period: int,
    adapt: bool,
    mirror: bool,
    trace: Floats,
) -> None:
    """Make a move for each row of `normals`, every `period`-th a local one, and fill `trace`."""
    d, wide, steps = len(work.theta), mixture.components - 1, len(normals) // len(trace)
    tried = state[_TRIED, :d]
    density = log_p_star = log_weight = -math.inf
    tried_weight = math.nan  # stays so for a draw with no jump before it
    until_local, until_draw, row = period - int(tally[MOVES]) % period, steps, 0
    for move in range(-1, len(normals)):  # move -1 evaluates the starting point
        local, correction = move >= 0 and until_local == 1, 0.0
        if move < 0:
            for i in range(0, d, WIDTH):
                store(state, _TRIED, i, load(state, _X, i))
        elif not local:
            k, length = _choose_jump(mixture, uniforms[move])
            _shift(mixture.factors, k * (d + 1) + d, mixture, k, normals[move], length, state)
        elif mirror:
            for i in range(0, d, WIDTH):
                centre = load(mixture.factors, wide * (d + 1) + d, i)
                store(state, _TRIED, i, 2.0 * centre - load(state, _X, i))
        elif gradient_kernel is None:
            step = math.exp(tally[LOG_STEP] + 2 * uniforms[move, 1] - 1)
            _shift(state, signed(_X), mixture, wide, normals[move], step, state)
        else:
            correction = _leapfrog(
                gradient_kernel,
                steering,
                mixture,
                state,
                normals[move],
                tally[LOG_STEP],
                uniforms[move, 1],
            )
        new_weight = log_proposal_density(mixture, tried, scratch)
        new_density, new_log_p_star = log_density(kernel, work, tried, None)
        new_weight = new_density - new_weight if new_density > -math.inf else -math.inf
        gain = new_density - density + correction if local else new_weight - log_weight
        accepted = move < 0 or math.log(uniforms[move, 0]) < gain
        if accepted:
            density, log_p_star, log_weight = new_density, new_log_p_star, new_weight
            for i in range(d):
                state[_X, i], state[_THETA, i] = tried[i], work.theta[i]
        if move < 0:
            continue
        tally[MOVES] += 1
        until_local, until_draw = period if local else until_local - 1, until_draw - 1
        if not local:
            tried_weight = new_weight
            tally[JUMPS] += 1
            tally[JUMPS_ACCEPTED] += accepted
        elif adapt:
            wanted = 0.3 if gradient_kernel is None else 0.8
            chance = 1.0 if gain > 0 else math.exp(gain) if gain > -50 else 0.0
            tally[LOG_STEP] += (chance - wanted) * 2 / math.sqrt(10 + tally[MOVES] / period)
        if until_draw == 0:
            trace[row, LOG_P_STAR], trace[row, LOG_WEIGHT] = log_p_star, log_weight
            trace[row, TRIED_LOG_WEIGHT], tried_weight = tried_weight, math.nan
            for i in range(d):
                trace[row, FIRST_X + i], trace[row, FIRST_X + d + i] = (
                    state[_X, i],
                    state[_THETA, i],
                )
            until_draw, row = steps, row + 1


@inner
def _shift(
    origins: Floats, origin: int, mixture: Packed, k: int, z: Floats, length: float, state: Floats
) -> None:
    """Set the point to try: a row of `origins`, plus z as component k shapes it."""
    for i in range(0, len(z), WIDTH):
        step = triangle_times(mixture.factors, k, z, i)
        store(state, _TRIED, i, load(origins, origin, i) + length * step)


@inlined
def _choose_jump(mixture: Packed, uniforms: Floats) -> tuple[int, float]:
    """Return a component, and the stretch that makes a normal draw a t draw."""
    k, product = 0, 1.0
    for each in range(mixture.components - 1):
        k += uniforms[1] > mixture.numbers[CUMULATIVE, each]
    half = mixture.numbers[HALF, k]
    for i in range(HALF_DEGREES):
        product *= uniforms[2 + i] if i < half else 1.0
    return k, math.sqrt(-half / math.log(product))


@inner
def _leapfrog(
    kernel: Any,
    work: Workspace,
    mixture: Packed,
    state: Floats,
    normals: Floats,
    log_step: float,
    luck: float,
) -> float:
    """Follow about a quarter orbit to the point to try; return the loss of kinetic energy."""
    d, wide = len(normals), mixture.components - 1
    x, momentum = state[_TRIED, :d], state[_MOMENTUM, :d]
    # Some short steps let the chain into narrow places, such as a small random-effect SD.
    step = min(math.exp(log_step), 1.2) * (1.25 - luck * luck)
    leaps = min(int((1.3 + luck) / step) + 1, _MOST_LEAPS)
    loss = 0.0
    for i in range(d):
        x[i], momentum[i] = state[_X, i], normals[i]
        loss += 0.5 * normals[i] * normals[i]
    for leap in range(leaps + 1):
        if not log_density(kernel, work, x, work.slopes)[0] > -math.inf:
            return -math.inf
        kick = step if 0 < leap < leaps else 0.5 * step
        for i in range(d):
            state[_FORCE, i] = work.gradient[0, i]
        for j in range(d):
            push = repeated(0.0)
            for i in range(j - j % WIDTH, d, WIDTH):
                push += load(mixture.factors, wide * (d + 1) + j, i) * load(state, _FORCE, i)
            momentum[j] += kick * lane_sum(push)
        if leap < leaps:
            _shift(state, signed(_TRIED), mixture, wide, momentum, step, state)
    for i in range(d):
        loss -= 0.5 * momentum[i] * momentum[i]
    return loss
