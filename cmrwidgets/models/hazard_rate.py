"""The hazard-rate curve of a line transect, g(x) = 1 - exp(-(x/σ)^-z), and its likelihood."""

import math

import numpy as np
from numpy.typing import ArrayLike

from cmrwidgets.arrays import Floats, Ints
from cmrwidgets.compiled.slots import view
from cmrwidgets.compiled.tables import Layout, Tables

_LAYOUT = Layout()
_SIGHTINGS = _LAYOUT.floats("sightings", 2)  # log of distance / half-width, count; none at 0
_TOTALS = _LAYOUT.floats("totals", 1)  # measured, unmeasured, log half-width
_RULE = _LAYOUT.floats("rule", 2)  # Gauss-Legendre nodes on (0, 1), and their weights
_SHOULDER = -3.7  # for z ln(x/σ) below this, g is 1 to the last digit
_MOST_PANELS = 400


def hazard_rate(x: ArrayLike, sigma: ArrayLike, z: ArrayLike) -> Floats:
    """Return the chance of seeing an animal at each distance."""
    with np.errstate(divide="ignore", over="ignore"):
        return -np.expm1(-(np.divide(sigma, np.abs(x)) ** np.asarray(z)))


def hazard_tables(distances: Floats, unmeasured: int, half_width: float) -> Tables:
    """Return the kernel's data."""
    distinct, counts = np.unique(distances[distances > 0], return_counts=True)
    nodes, weights = np.polynomial.legendre.leggauss(8)
    return _LAYOUT.fill(
        sightings=np.column_stack([np.log(distinct / half_width), counts]),
        totals=np.array([len(distances), unmeasured, math.log(half_width)]),
        rule=np.column_stack([(nodes + 1) / 2, weights / 2]),
    )


def hazard_kernel(theta: Floats, data: Ints, gradient: Floats) -> tuple[float, float]:
    """Return log L and log p* for θ = (σ, z)."""
    sightings, totals, rule = view(data, _SIGHTINGS), view(data, _TOTALS), view(data, _RULE)
    log_sigma, z = math.log(theta[0]) - totals[2], theta[1]
    log_likelihood = -totals[0] * totals[2]
    for i in range(len(sightings)):
        hazard = math.exp(z * (log_sigma - sightings[i, 0]))
        log_likelihood += sightings[i, 1] * math.log(-math.expm1(-hazard))
    # The mean of g: the shoulder, and then an integral over log distance, in which g is smooth.
    start = min(max(log_sigma + _SHOULDER / z, -100.0), 0.0)
    panels = int(min(-start * max(z, 0.5), _MOST_PANELS)) + 1
    seen, width = math.exp(start), -start / panels
    for panel in range(panels):
        for q in range(len(rule)):
            t = start + (panel + rule[q, 0]) * width
            seen -= width * rule[q, 1] * math.exp(t) * math.expm1(-math.exp(z * (log_sigma - t)))
    log_seen = min(math.log(seen), 0.0)
    return log_likelihood + totals[1] * log_seen, log_seen
