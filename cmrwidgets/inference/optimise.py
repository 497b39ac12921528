"""Finding a peak, and the curvature there."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache
from typing import Protocol

import numpy as np

from cmrwidgets.arrays import Floats, Ints
from cmrwidgets.errors import DataError
from cmrwidgets.inference.target import FEW_PARAMETERS
from cmrwidgets.inference.watching import report

_REACH = 30.0  # on the free scale; beyond it a parameter is at its boundary for every purpose
_GRADIENT_STEP = 1e-5
_CURVATURE_STEP = 1e-3
_LEAST_CURVATURE = 5e-3  # of a clear peak
_MOST_FOR_NEWTON = 120
_SEARCHING, _MEASURING = "Finding the peak", "Measuring the peak"
_LENGTHS = np.array([[4.0], [2.0], [1.0], [0.5], [0.1], [0.01]])  # of a Newton step


class Surface(Protocol):
    """A function to maximise. Its cost is in parts that depend on `coupled` coordinates each."""

    dimension: int
    coupled: int
    by_gradient: bool
    costly: bool

    def value(self, x: Floats) -> Floats:
        """Return the height at each row of x."""

    def gradient(self, x: Floats) -> tuple[float, Floats]:
        """Return the height and its gradient at one point, if `by_gradient`."""


@dataclass(frozen=True)
class Peak:
    """A point and the height there; with its curvature if Newton's method found a clear peak."""

    x: Floats
    height: float
    curvature: Floats | None = None


def slope(surface: Surface, x: Floats) -> tuple[float, Floats]:
    """Return the height and gradient, by central differences if that is quicker."""
    report(_SEARCHING)
    if surface.by_gradient:
        return surface.gradient(x)
    steps = _GRADIENT_STEP * np.eye(len(x))
    heights = surface.value(np.vstack([x, x + steps, x - steps]))
    with np.errstate(invalid="ignore"):
        return heights[0], (heights[1 : len(x) + 1] - heights[len(x) + 1 :]) / (2 * _GRADIENT_STEP)


def curvature(surface: Surface, x: Floats) -> Floats:
    """Return minus the matrix of second derivatives."""
    with np.errstate(invalid="ignore"):
        if surface.by_gradient:
            change = _gradient_changes(surface, x)
            matrix = (change + change.T) / 2
        else:
            points, most = x + _stencil(len(x))[0], 16 if surface.costly else 256
            heights = np.empty(len(points))
            for k in range(0, len(points), most):
                report(_MEASURING, k, len(points))
                heights[k : k + most] = surface.value(points[k : k + most])
            matrix = _differences(heights, len(x))[1]
    return np.nan_to_num(matrix, posinf=0, neginf=0)


def _gradient_changes(surface: Surface, x: Floats) -> Floats:
    """Return how fast the gradient falls along each axis, by one side alone if it is costly."""
    here, rows = surface.gradient(x)[1] if surface.costly else None, []
    for k, step in enumerate(_GRADIENT_STEP * np.eye(len(x))):
        report(_MEASURING, k, len(x))
        ahead = surface.gradient(x + step)[1]
        rows.append((surface.gradient(x - step)[1] - ahead) / 2 if here is None else here - ahead)
    return np.array(rows) / _GRADIENT_STEP


@cache
def _stencil(d: int) -> tuple[Floats, Ints]:
    """Return no step, steps along each axis and pair of axes, and their opposites.

    The second array says which of the forward steps belongs to each pair.
    """
    i, j = np.hstack([np.diag_indices(d), np.triu_indices(d, 1)])
    steps = _CURVATURE_STEP * (np.eye(d)[i] + (i != j)[:, None] * np.eye(d)[j])
    pair = np.empty((d, d), dtype=np.int64)
    pair[i, j] = pair[j, i] = np.arange(len(i))
    return np.vstack([np.zeros(d), steps, -steps]), pair


def _differences(heights: Floats, d: int) -> tuple[Floats, Floats]:
    """Return the gradient and the curvature from the heights on a stencil."""
    ahead, behind = heights[1:].reshape(2, -1)
    along = (2 * heights[0] - ahead - behind) / _CURVATURE_STEP**2
    matrix = (along[_stencil(d)[1]] - along[:d] - along[:d, None]) / 2
    matrix.flat[:: d + 1] = along[:d]
    return (ahead[:d] - behind[:d]) / (2 * _CURVATURE_STEP), matrix


def newton(
    height: Callable[[Floats], Floats], x: Floats, tolerance: float, costly: bool = False
) -> Peak | None:
    """Return a clear peak near x, or None on a ridge, a boundary or a long way round.

    With few parameters this takes a fifth of the calls from Python that a quasi-Newton search does.
    """
    for _ in range(15):
        report(_SEARCHING)
        heights = height(x + _stencil(len(x))[0])
        if not math.isfinite(heights.sum()):
            return None
        gradient, matrix = _differences(heights, len(x))
        values, vectors = np.linalg.eigh(matrix)
        step = vectors @ (gradient @ vectors / np.maximum(abs(values), _LEAST_CURVATURE))
        gain, clear = gradient @ step / 2, values[0] > _LEAST_CURVATURE
        if gain < (tolerance if clear else 1e-3):
            return Peak(x + step, heights[0] + gain, matrix) if clear else None
        if (
            clear
            and step @ step < 1
            and (gain < 0.3 or (costly and height(x + step)[0] > heights[0] + gain / 2))
        ):
            x = x + step
        else:
            tried = x + _LENGTHS * step / max(1.0, abs(step).max())
            x = tried[height(tried).argmax()]
    return None


def _quasi_newton(surface: Surface, x: Floats, tolerance: float) -> Peak | None:
    """Return a peak by BFGS from the curvature at x, or None if the way is long.

    A large survey's likelihood is nearly quadratic, so few steps follow that first curvature.
    """
    height, gradient = surface.gradient(x)
    if not np.isfinite(height + gradient.sum()):
        return None
    factor = covariance_factor(curvature(surface, x), floor=1.0)
    inverse = factor @ factor.T
    for _ in range(100):
        report(_SEARCHING)
        step = inverse @ gradient
        # Well within the tolerance, since the curvature is measured where this stops.
        if (gain := gradient @ step / 2) < tolerance / 100:
            return Peak(x, height)
        for length in _LENGTHS[2:, 0] / max(1.0, abs(step).max()):
            higher, new_gradient = surface.gradient(x + length * step)
            if higher > height and np.isfinite(new_gradient).all():
                break
        else:  # a small gain is lost in rounding
            return Peak(x, height) if gain < 10 * tolerance else None
        step, change = length * step, gradient - new_gradient
        if (bend := step @ change) > 0:
            keep = np.eye(len(x)) - np.outer(step, change) / bend
            inverse = keep @ inverse @ keep.T + np.outer(step, step) / bend
        x, height, gradient = x + step, higher, new_gradient
    return None


def covariance_factor(matrix: Floats, floor: float) -> Floats:
    """Return F with F Fᵀ the inverse of a curvature whose eigenvalues are raised to `floor`."""
    values, vectors = np.linalg.eigh(matrix)
    return vectors / np.sqrt(np.maximum(np.abs(values), floor))


def climb(surface: Surface, starts: Iterable[Floats], tolerance: float = 1e-7) -> Peak:
    """Return the highest point that a search reaches from any start."""
    peaks = [peak for start in starts if (peak := _climb_from(surface, start, tolerance))]
    if not peaks:
        raise DataError(
            "The model gives these data no probability at its starting values. Check that the "
            "priors suit the data's units, and that the model suits the survey."
        )
    return max(peaks, key=lambda peak: peak.height)


def _climb_from(surface: Surface, start: Floats, tolerance: float) -> Peak | None:
    # The last Newton step is taken unchecked, and leaves an error of about this squared.
    enough = max(tolerance / 10, 1e-5 * surface.costly)
    if (
        surface.by_gradient
        and surface.costly
        and (peak := _quasi_newton(surface, start, tolerance))
    ):
        return peak
    quick = surface.coupled <= FEW_PARAMETERS and 0 < len(start) <= _MOST_FOR_NEWTON
    if quick and (peak := newton(surface.value, start, enough, surface.costly)):
        return peak
    from scipy.optimize import Bounds, minimize

    base, gradient = slope(surface, start)
    if not np.isfinite(base):
        return None
    if not len(start):
        return Peak(start, base)
    # The search's first step is the gradient itself, so scale it to a modest length.
    scale = max(1.0, float(np.linalg.norm(np.nan_to_num(gradient, posinf=0, neginf=0))))

    def depth(x: Floats) -> tuple[float, Floats]:
        height, gradient = slope(surface, x)
        if not (np.isfinite(height) and np.isfinite(gradient).all()):
            away = x - start  # a finite wall, so that the line search backs off
            return 1.0 + float(away @ away), 2 * away
        return (base - height) / scale, -gradient / scale

    found = minimize(
        depth,
        start,
        jac=True,
        method="L-BFGS-B",
        bounds=Bounds(start - _REACH, start + _REACH),
        options={"ftol": tolerance / scale, "gtol": 1e-6 / scale, "maxiter": 500, "maxcor": 20},
    )
    return Peak(found.x, base - found.fun * scale)


def polish(surface: Surface, peak: Peak, floor: float) -> tuple[Peak, Floats, bool]:
    """Take Newton steps; return the peak, its covariance factor, and whether it converged."""
    if peak.curvature is not None:
        return peak, covariance_factor(peak.curvature, floor), True
    for _ in range(30):
        factor = covariance_factor(curvature(surface, peak.x), floor)
        step = factor @ (np.nan_to_num(slope(surface, peak.x)[1], posinf=0, neginf=0) @ factor)
        tried = peak.x + _LENGTHS * step / max(1.0, np.abs(step).max())
        heights = surface.value(tried)
        gain = heights.max() - peak.height
        if gain > 0:
            peak = Peak(tried[heights.argmax()], float(heights.max()))
        if gain < (1e-6 if surface.costly else 1e-8):
            break
    return peak, factor, gain < 1e-4
