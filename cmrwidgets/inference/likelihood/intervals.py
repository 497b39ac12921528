"""Intervals from a standard error or from the profile, and the rows that can have neither."""

import math
from collections.abc import Collection, Mapping

import numpy as np
from scipy.special import expit, logit, ndtri

from cmrwidgets.arrays import Floats
from cmrwidgets.errors import check_level
from cmrwidgets.inference import optimise
from cmrwidgets.inference.likelihood.surface import Likelihood, Profile
from cmrwidgets.inference.optimise import Peak
from cmrwidgets.models.capabilities import Counting
from cmrwidgets.models.family import Problem

FARTHEST = 1e4  # times n; an N beyond it has run away
UNDETERMINED_SD = 10.0  # on the free scale
NO_CHANCE_KNOWN = 1.0  # a standard error that only a level likelihood gives to a probability


def sides(level: float) -> Floats:
    """Return the normal quantiles at the ends of an interval; for 95%, as MARK rounds them."""
    return np.array([-1.96, 1.96]) if level == 0.95 else ndtri(check_level(level))


def log_normal_interval(
    estimate: float, error: float, counted: float, level: float = 0.95
) -> Floats:
    """Return the interval that is log-normal in the number missed, as in MARK."""
    missed = estimate - counted
    if missed <= 1e-11 * estimate:
        return np.array([estimate, estimate])
    return counted + missed * np.exp(sides(level) * np.sqrt(np.log1p((error / missed) ** 2)))


def row_interval(
    problem: Problem, name: str, estimate: float, error: float, level: float = 0.95
) -> Floats:
    """Return the interval of a summary row."""
    estimate, scale = np.float64(estimate), problem.scale(name)
    counting = problem if isinstance(problem, Counting) else None
    with np.errstate(all="ignore"):
        if counting and (counted := counting.counted(name)):
            return log_normal_interval(estimate, error, counted, level)
        if not error:  # fixed, perhaps at 0 or 1
            return np.array([estimate, estimate])
        if counting and (least := counting.least(name)) is not None:
            return log_normal_interval(estimate, error, 0.0, level).clip(min(least, estimate))
        if scale == "log":
            return estimate * np.exp(sides(level) * error / estimate)
        if scale == "logit":
            return expit(logit(estimate) + sides(level) * error / (estimate * (1 - estimate)))
    return estimate + sides(level) * error


def level_rows(
    problem: Problem,
    estimates: Mapping[str, float],
    errors: Mapping[str, float],
    loose: Collection[str],
) -> tuple[list[str], list[str]]:
    """Return the rows whose value is only where the search stopped, and the counts that ran to 0.

    An estimate on a boundary can make others arbitrary: if none survive a year, the next is moot.
    """
    logits, plain, logs = (
        [name for name in estimates if problem.scale(name) == scale]
        for scale in ("logit", "identity", "log")
    )
    chances = [name for name in logits if errors[name] > NO_CHANCE_KNOWN]
    effects = [name for name in plain if name in loose]
    counts = [n for n in logs if n != "N" and errors[n] > UNDETERMINED_SD * estimates[n]]
    zeros = [name for name in counts if estimates[name] < 0.01]
    # Counts follow an arbitrary chance, and growth from 0 is endless.
    moved = [n for n in counts if n not in zeros and (chances or estimates[n] > FARTHEST)]
    return [*chances, *effects, *moved], zeros


def profile_limit(surface: Likelihood, peak: Peak, side: int, drop: float) -> float:
    """Return the last coordinate at which the profile has fallen enough; ±inf if it never does."""
    from scipy.optimize import brentq

    start = peak.x[:-1]

    def excess(log_size: float) -> float:
        nonlocal start
        found = optimise.climb(Profile(surface, log_size), [start, peak.x[:-1]])
        start = found.x
        return found.height - peak.height + drop

    inside, step = peak.x[-1], 0.25
    if side > 0:
        inside = max(inside, -5.0)  # from a boundary, skip the long flat stretch
    while -8 < (outside := inside + side * step) < math.log(FARTHEST * surface.n):
        if excess(outside) < 0:
            return brentq(excess, inside, outside, xtol=1e-6)
        inside, step = outside, min(1.5 * step, 1.0)
    return side * math.inf
