"""What refitting on other cells would do to D, from one Newton step."""

import math
from collections.abc import Callable
from typing import Protocol

import numpy as np

from cmrwidgets.arrays import Floats
from cmrwidgets.models.family import Fitted

_FEW = 12
_NUDGE = 0.02  # of an SD


class _Scored(Protocol):
    def _logged(self, theta: Floats, change: Callable[[Floats], Floats] = ...) -> Floats: ...
    def _scores(self, theta: Floats) -> tuple[Floats, Floats]: ...


class Probe:
    """A few values of θ round a fit, with the log density and the likelihood at each."""

    def __init__(self, problem: _Scored, fitted: Fitted) -> None:
        best = problem._logged(fitted.best.theta)
        variances, axes = np.linalg.eigh(np.cov(problem._logged(fitted.thetas).T))
        # A posterior mean feels the tails; a maximum only its own neighbourhood.
        self._wide = fitted.bayesian and len(axes) <= _FEW
        roots = axes * np.sqrt(variances.clip(0, 1 if fitted.bayesian else 100))
        if self._wide:
            points, self._metric = best + np.vstack([roots.T, -roots.T]), np.eye(len(axes)) / 4
        else:  # one parameter at a time, which leaves most sessions as they were
            steps = _NUDGE * np.linalg.norm(roots, axis=1) + 1e-300
            points = best + np.vstack([0 * steps, np.diag(steps)])
            self._metric = (roots / steps[:, None]) @ (roots / steps[:, None]).T
        self._theta = problem._logged(points, np.exp)
        self._density, self._fit = problem._scores(self._theta)

    def _slopes(self, values: Floats) -> Floats:
        return np.subtract(*np.split(values, 2)) if self._wide else values[1:] - values[0]

    def change_in_density(self, other: _Scored) -> float:
        """Return the relative change in D."""
        density, fit = other._scores(self._theta)
        with np.errstate(invalid="ignore"):
            shift = self._slopes(density) @ self._metric @ self._slopes(fit - self._fit)
            change = (density - self._density).mean() + shift
        return math.expm1(float(np.clip(np.nan_to_num(change, nan=1.0), -3, 3)))
