"""Quadrature nodes for an animal's latent logit effect.

Both rules are trapezoid rules, which converge geometrically for these smooth integrands. Step and
range follow the problem: with many occasions and a large SD, one history's likelihood is a narrow
peak far out in the tail, which a fixed Gauss-Hermite rule misses. Relative error is about 1e-7.
"""

import math

from cmrwidgets.arrays import Floats
from cmrwidgets.compiled.compiling import inlined, inner
from cmrwidgets.compiled.lanes import WIDTH, counting, store
from cmrwidgets.compiled.vectormath import vector_softplus
from cmrwidgets.models.closed.slots import DEVIATE, EFFECT, FULL_ACCURACY, LOG_WEIGHT

NORMAL_NODES = 2_000
BETA_NODES = 20_000
_DROP = float(FULL_ACCURACY)  # in log density, beyond the peak of any history's integrand
_FAR = 1e4
_NO_WEIGHT = -1e300
_LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)


@inlined
def _step(curvature: float, occasions: int) -> float:
    # The likelihood's curvature is at most occasions/4; 0.8 allows for its poles at ±πi.
    return math.sqrt(1.1 / (curvature + 0.25 * occasions + 0.8))


@inlined
def normal_nodes(
    nodes: Floats,
    at: int,
    sd: float,
    low: float,
    high: float,
    occasions: int,
    captures: int,
    drop: int,
) -> int:
    """Write nodes for N(0, sd²) from position `at`, and return the position after them.

    `low` and `high` are the extreme logits that the effect is added to; `captures` is the most
    that any history has; `drop` is the accuracy, as in `slots`.
    """
    if not sd > 1e-9:
        store(nodes, EFFECT, at, 0.0)
        store(nodes, DEVIATE, at, 0.0)
        store(nodes, LOG_WEIGHT, at, _NO_WEIGHT * counting(0))
        return at + WIDTH
    saturated = highest = math.log(occasions)
    reach, sharpest = math.sqrt(2 * drop), occasions
    if drop < FULL_ACCURACY:  # go by where these histories peak, not by where any could
        highest, sharpest = math.log(captures / max(occasions - captures, 0.5)), 4 * captures
    down = reach + min(occasions * sd, max(0.0, (saturated + high) / sd))
    up = reach + min(captures * sd, max(0.0, (highest - low) / sd))
    step = _step(1 / (sd * sd), min(sharpest, occasions)) * math.sqrt(_DROP / drop)
    step = max(step / sd, (down + up) / (NORMAL_NODES - WIDTH))
    below = int(down / step)
    count = (below + int(up / step) + WIDTH) // WIDTH * WIDTH
    base = math.log(step) - _LOG_ROOT_TWO_PI
    if not 0 < count <= NORMAL_NODES:  # only if an argument is not finite
        count, base = WIDTH, math.nan
    for q in range(0, count, WIDTH):
        deviate = counting(q - below) * step
        store(nodes, EFFECT, at + q, sd * deviate)
        store(nodes, LOG_WEIGHT, at + q, base - 0.5 * deviate * deviate)
        store(nodes, DEVIATE, at + q, deviate)
    return at + count


@inner
def _beta_extent(
    start: float, step: float, a: float, b: float, occasions: int, shift: float
) -> int:
    """Count the steps down from `start` until no seen animal's integrand is left."""
    peak = -math.inf
    for count in range(BETA_NODES):
        v = start - count * step
        height = a * v - (a + b) * vector_softplus(v) - occasions * vector_softplus(v + shift)
        peak = max(peak, height)
        exponential_from_here = v + max(shift + math.log(occasions), math.log(1 + a + b)) < -_DROP
        if height < peak - _DROP or exponential_from_here:
            return count
    return BETA_NODES


@inner
def add_beta_nodes(
    nodes: Floats,
    at: int,
    end: int,
    centre: float,
    logit_rho: float,
    low: float,
    high: float,
    occasions: int,
) -> int:
    """Cross the nodes from `at` to `end` with nodes for logit(p) - centre, where p is beta."""
    if nodes[LOG_WEIGHT, at + 1] <= _NO_WEIGHT:
        end = at + 1
    concentration = min(math.exp(-logit_rho), 1e7)
    a, b = concentration / (1 + math.exp(-centre)), concentration / (1 + math.exp(centre))
    step = _step(0.25 * concentration, occasions)
    start = math.log((a + 1) / (b + 1))
    below = _beta_extent(start, step, a + 1, b, occasions, high + nodes[EFFECT, end - 1] - centre)
    above = _beta_extent(-start, step, b, a, occasions, centre - low - nodes[EFFECT, at])
    base = math.log(step) + math.lgamma(a + b) - math.lgamma(a) - math.lgamma(b)
    count, width = below + above + 3, end - at
    if count * width > BETA_NODES - WIDTH:
        nodes[LOG_WEIGHT, at] = math.nan
        return at + WIDTH
    for k in range(count - 1, -1, -1):  # backwards, since the first block is also the input
        v = start + (min(max(k, 1), count - 2) - 1 - below) * step
        log_weight = base + a * v - (a + b) * vector_softplus(v)
        if k == 0 or k == count - 1:
            # Beyond the ends an animal is never or always caught: one node holds each tail.
            decay = abs(a - (a + b) / (1 + math.exp(-v))) * step
            log_weight -= math.log(math.expm1(decay))
            if k > 0 and v + low - centre + nodes[EFFECT, at] < _DROP - 1:
                log_weight = -math.inf  # this tail ran out before capture became certain
            v += -_FAR if k == 0 else _FAR
        for q in range(width):
            nodes[EFFECT, at + k * width + q] = nodes[EFFECT, at + q] + v - centre
            nodes[LOG_WEIGHT, at + k * width + q] = nodes[LOG_WEIGHT, at + q] + log_weight
    store(nodes, EFFECT, at + count * width, 0.0)
    store(nodes, LOG_WEIGHT, at + count * width, _NO_WEIGHT)
    return at + (count * width + WIDTH - 1) // WIDTH * WIDTH
