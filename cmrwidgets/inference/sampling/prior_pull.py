"""Whether the priors move N: the posterior, set beside the likelihood's own peak."""

import math

import numpy as np
from scipy.special import expit

from cmrwidgets.errors import DataError
from cmrwidgets.inference import optimise
from cmrwidgets.inference.headline import figure
from cmrwidgets.inference.likelihood.surface import Likelihood
from cmrwidgets.models.capabilities import abundance
from cmrwidgets.models.family import Fitted, Problem

# A shift matters if it is over so much, and under this share of the draws lie beyond the peak.
_MATERIAL = ((0.15, 0.1), (0.05, 0.025))
_NOTABLE = 0.15
_RUNAWAY = 30  # times the posterior's upper limit


def prior_pull(problem: Problem, fitted: Fitted, own: bool) -> tuple[list[str], list[str]]:
    """Return the warnings and notes on how far the priors move N; `own` if they are the user's."""
    draws, peak = fitted.spread.expected, _size_at_peak(problem, fitted)
    median, upper = np.quantile(draws, [0.5, 0.975])
    whose = "The priors" if own else "The default priors"
    if not peak < _RUNAWAY * upper:
        return [
            f"{whose} set the size of N: by likelihood alone it has no finite estimate. Report "
            "the lower limit, fit a simpler model, or add occasions."
        ], []
    # The likelihood's N is real, and lies half an animal or so below a whole-numbered median.
    shift = math.log(1 + max(abs(median - peak) - 2, 0) / min(median, peak))
    beyond = np.mean(draws <= peak + 1 if median > peak else draws >= peak - 1)
    text = (
        f"{whose} {'raise' if median > peak else 'lower'} N: its median is {figure(median)}, "
        f"where the likelihood alone peaks at about {figure(peak)}."
    )
    if any(shift > math.log1p(size) and beyond < share for size, share in _MATERIAL):
        cure = "Check that you believe them" if own else "The data say little about this model"
        return [f'{text} {cure}, and compare with method="mle" or cmr.sensitivity.'], []
    return [], [f"{text} That is well within its interval."] * (shift > math.log1p(_NOTABLE))


def _size_at_peak(problem: Problem, fitted: Fitted) -> float:
    """Climb the conditional likelihood from the posterior's middle."""
    surface, theta = Likelihood(problem, conditional=True), fitted.best.theta[0]
    middle = {
        parameter.name: expit(value.clip(-30, 30)) if parameter.support == "probability" else value
        for parameter, value in zip(problem.parameters, theta, strict=True)
    }
    try:
        peak = optimise.climb(surface, surface.starts([middle]), tolerance=1e-3)
    except DataError:  # the middles of several parameters need not go together
        peak = optimise.climb(surface, surface.starts(), tolerance=1e-3)
    if abundance(problem) == "listed":
        return float(surface.sample(peak.x).N[0])
    return problem.n * math.exp(min(-surface.log_p_star(peak.x), 100))
