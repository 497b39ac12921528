"""log L and log p* for an area search.

An animal with its centre at s is in the plot with probability q(s), and then found with
probability p. One found y times in K searches has the likelihood

    ∫ Π [p φ(location - s)] · (1 - p q(s))^(K - y) ds / area.

The product is a normal curve in s, so it has an x part and a y part. So has q for a rectangle,
and any plot is a weighted sum of rectangles.
"""

import math

import numpy as np

from cmrwidgets.arrays import Floats, Ints
from cmrwidgets.compiled.compiling import inner
from cmrwidgets.compiled.slots import flat_view, view
from cmrwidgets.compiled.vectormath import vector_exp, vector_log
from cmrwidgets.models.area_search import slots as at

_REACH = 20.0  # cells are skipped this far below an animal's best, on the log scale


@inner
def _normal_below(z: float) -> float:
    return 0.5 * math.erfc(-z * 0.7071067811865476) if abs(z) < 8.5 else 1.0 * (z > 0)


@inner
def _fill_found(p: float, sigma_x: float, sigma_y: float, data: Ints) -> None:
    xs, ys = view(data, at.XS), view(data, at.YS)
    edges_x, edges_y = view(data, at.EDGES_X), view(data, at.EDGES_Y)
    cover, bands = view(data, at.COVER), view(data, at.BANDS)
    strips, found = view(data, at.STRIPS), view(data, at.FOUND)
    for i in range(len(xs)):
        below = _normal_below((edges_x[0] - xs[i]) / sigma_x)
        for a in range(len(bands)):
            above = _normal_below((edges_x[a + 1] - xs[i]) / sigma_x)
            bands[a, i], below = above - below, above
    for b in range(len(strips)):
        for i in range(len(xs)):
            strips[b, i] = 0.0
        for a in range(len(bands)):
            share = cover[b, a]
            if share > 0.0:
                for i in range(len(xs)):
                    strips[b, i] += share * bands[a, i]
    for j in range(len(ys)):
        row = found[j]
        for i in range(len(xs)):
            row[i] = 0.0
        below = _normal_below((edges_y[0] - ys[j]) / sigma_y)
        for b in range(len(strips)):
            above = _normal_below((edges_y[b + 1] - ys[j]) / sigma_y)
            chance, below = p * (above - below), above
            if chance > 0.0:
                for i in range(len(xs)):
                    row[i] += chance * strips[b, i]


@inner
def _fill_curve(
    curve: Floats, places: Floats, mean: float, steepness: float, reach: float
) -> tuple[int, int, float]:
    """Fill a normal curve within reach of its peak; return its first cell, length and log scale."""
    count = len(places)
    step = (places[count - 1] - places[0]) / (count - 1) if count > 1 else 1.0
    nearest = int(min(max((mean - places[0]) / step + 0.5, 0.0), count - 1.0))
    needed = min(2 * math.sqrt(reach / steepness) / step + 1, count)
    length = min(4 * int(needed / 4 + 1), count)  # whole vectors
    first = min(max(nearest - length // 2, 0), count - length)
    near, top = places[first:], -steepness * (places[nearest] - mean) ** 2
    for i in range(length):
        curve[i] = vector_exp(-steepness * (near[i] - mean) ** 2 - top)
    return first, length, top


@inner
def _integrate(
    animal: Floats, decay_x: float, decay_y: float, reach: float, data: Ints
) -> tuple[float, float]:
    """Return an animal's integral over POWERS, and the log of the factor taken out of it."""
    powers, curves = view(data, at.POWERS), view(data, at.CURVES)
    across, along, xs, ys = curves[0], curves[1], view(data, at.XS), view(data, at.YS)
    left, width, top_x = _fill_curve(across, xs, animal[1], animal[0] * decay_x, reach)
    bottom, height, top_y = _fill_curve(along, ys, animal[2], animal[0] * decay_y, reach)
    total, whole = 0.0, height - height % 4
    for j in range(0, whole, 4):  # four rows at once, because the rows are short
        a, b = powers[bottom + j, left:], powers[bottom + j + 1, left:]
        c, d = powers[bottom + j + 2, left:], powers[bottom + j + 3, left:]
        wa, wb, wc, wd = along[j], along[j + 1], along[j + 2], along[j + 3]
        for i in range(width):
            total += across[i] * (wa * a[i] + wb * b[i] + wc * c[i] + wd * d[i])
    for j in range(whole, height):
        a = powers[bottom + j, left:]
        for i in range(width):
            total += across[i] * along[j] * a[i]
    return total, top_x + top_y


def search_kernel(theta: Floats, data: Ints, gradient: Floats) -> tuple[float, float]:
    """Return log L and log p*. θ is logit p, then one sigma or one for each axis."""
    log_p = min(theta[0], 0.0) - math.log1p(math.exp(-abs(theta[0])))
    sigma_x, sigma_y = theta[1], theta[len(theta) - 1]
    if not 1e-100 < sigma_x * sigma_y < 1e100:
        return -np.inf, 0.0
    _fill_found(math.exp(log_p), sigma_x, sigma_y, data)
    occasions, animals = view(data, at.OCCASIONS)[0], view(data, at.ANIMALS)
    weights, found = flat_view(data, at.WEIGHTS), flat_view(data, at.FOUND)
    powers, log_miss = flat_view(data, at.POWERS), flat_view(data, at.LOG_MISS)

    for m in range(len(weights)):
        f = found[m]
        rarely = -f * (1.0 + f * (0.5 + f * (1 / 3)))
        log_miss[m] = vector_log(max(1.0 - f, 1e-300)) if f > 1e-4 else rarely
    seen = 0.0
    for m in range(len(weights)):
        h = -occasions * log_miss[m]
        rarely = h * (1.0 - h * (0.5 - h * (1 / 6)))
        seen += weights[m] * (1.0 - vector_exp(-h) if h > 1e-4 else rarely)

    log_likelihood, captures = 0.0, -1.0
    per_capture = log_p - math.log(2 * math.pi * sigma_x * sigma_y)
    decay_x, decay_y = 0.5 / sigma_x**2, 0.5 / sigma_y**2
    for row in range(len(animals)):
        animal = animals[row]
        if animal[0] == captures - 1:
            for m in range(len(weights)):
                powers[m] *= 1.0 - found[m]
        elif animal[0] != captures:
            misses = occasions - animal[0]
            for m in range(len(weights)):
                powers[m] = weights[m] * vector_exp(misses * log_miss[m])
        captures = animal[0]
        total, top = _integrate(animal, decay_x, decay_y, _REACH, data)
        # Misses, or a hole in the habitat, may have made the near cells count for little.
        shortfall = -math.log(total * len(weights) + 1e-300)
        if shortfall > 4.0:
            total, top = _integrate(animal, decay_x, decay_y, _REACH + shortfall, data)
        scatter = decay_x * animal[3] + decay_y * animal[4]
        log_likelihood += captures * per_capture - scatter + top + math.log(total)
    if not (seen > 0.0 and abs(log_likelihood) < np.inf):
        return -np.inf, 0.0
    return log_likelihood, min(math.log(seen), 0.0)
