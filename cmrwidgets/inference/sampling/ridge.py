"""Components for the far tail of N, which warm-up seldom visits and a chain sticks in if it does.

The tail is a thin, curved ridge along which p* falls. A soft window on log p* cuts a piece from
it, and the normal approximation to that piece gives its place, its shape and its probability.
"""

import math
from functools import partial

import numpy as np

from cmrwidgets.arrays import Floats
from cmrwidgets.inference import optimise
from cmrwidgets.inference.sampling.proposal import Component
from cmrwidgets.inference.target import Target

_MOST_WINDOWS = 6
_WIDEST = 0.5  # in log p*
_LEAST_MASS, _MOST_MASS = 5e-5, 0.1


def tail_components(
    target: Target, peak: Floats, factor: Floats, x: Floats, log_p_star: Floats
) -> list[Component]:
    """Follow the ridge outwards from the highest of some draws, until nothing is left of it.

    `factor` is the spread at the posterior's `peak`; they give its total, to measure pieces by.
    """
    middle, edge = np.quantile(log_p_star, [0.5, 0.05])
    width = min(0.7 * (middle - edge), _WIDEST)
    if not width > 1e-6:
        return []
    log_total = target.value(peak)[0] + np.linalg.slogdet(factor)[1]
    start, centre, found = x[log_p_star <= edge].mean(axis=0), edge - width, []
    for _ in range(_MOST_WINDOWS):
        piece = optimise.newton(partial(_through_window, target, centre, width), start, 0.1)
        if piece is None or piece.curvature is None:
            break
        spread = optimise.covariance_factor(piece.curvature, floor=0.25)
        mass = math.exp(min(piece.height + np.linalg.slogdet(spread)[1] - log_total, 0.0))
        if mass < _LEAST_MASS:
            break
        if mass < _MOST_MASS:  # warm-up has seen the larger pieces
            found.append(Component(0.2 * math.sqrt(mass), piece.x, spread @ spread.T))
        wider = min(1.5 * width, _WIDEST)
        start, centre, width = piece.x, centre - width - wider, wider
    return found


def _through_window(target: Target, centre: float, width: float, x: Floats) -> Floats:
    density, log_p_star, _ = target.evaluate(x)
    return density - 0.5 * ((log_p_star - centre) / width) ** 2
