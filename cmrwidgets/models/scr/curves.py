"""The detection curves, and how far each reaches."""

import math
from typing import Any

import numpy as np

from cmrwidgets.arrays import Floats
from cmrwidgets.models.spatial.grids import grid_needs
from cmrwidgets.surveys.trap_sessions import TrapSession

CURVES = ("half-normal", "exponential", "hazard-rate")
_WIDEST_BUFFER = 12.0  # in sigmas, for the hazard-rate curve, whose tail may never end
_LOST = 0.003


def detection_shape(distance: Floats, sigma: Any, detection: str, z: Any = 1.0) -> Floats:
    """Return p/p0 at each distance from the activity centre."""
    scaled = distance / sigma
    if detection == "hazard-rate":
        with np.errstate(divide="ignore", over="ignore"):
            return -np.expm1(-(scaled**-z))
    return np.exp(-scaled if detection == "exponential" else -0.5 * scaled**2)


def curve_needs(
    detection: str, session: TrapSession, p0: float, sigma: float, z: float, most_captures: int
) -> tuple[float, float]:
    """Return a buffer and a cell size that suffice."""
    exposure = 2 * p0 * session.usage.sum(axis=1).max()
    buffer, cell = grid_needs(sigma, exposure, most_captures, detection == "exponential")
    if detection != "hazard-rate":
        return buffer, cell
    buffers = sigma * np.geomspace(2.5, _WIDEST_BUFFER, 30)
    enough = [b for b in buffers if share_beyond(b, session, p0, sigma, z) < _LOST]
    return min(enough, default=buffers[-1]), min(0.8 * cell, max(2 / z, 0.15) * sigma)


def share_beyond(buffer: float, session: TrapSession, p0: float, sigma: float, z: float) -> float:
    """Return roughly how many animals a hazard-rate curve draws from beyond a buffer.

    It is relative to those from within. Far off, p is p0 (d / sigma)^-z at every trap.
    """
    if z <= 2:
        return math.inf
    radius = math.sqrt(session.xy.var(axis=0).sum())
    captures = p0 * session.usage.sum() * math.pi * sigma**2
    sampled = min(captures, math.pi * (1.4 * radius + sigma) ** 2)
    distance = max((buffer + radius) / sigma, 1.0)
    return float(2 * captures / (z - 2) * distance ** (2 - z) / max(sampled, 1e-300))
