"""Sampling with polynomials in place of a costly kernel, and correcting the draws to the kernel.

A draw's weight is w = exact / polynomial density. It is worked out with a chance q that follows the
polynomials' error, and 1 + (w - 1) / q then stands for it; otherwise 1 does. That is w on average,
so resampling the chains by these weights gives the exact posterior, for a few kernel calls.
"""

from functools import partial
from typing import Any

import numpy as np

from cmrwidgets.arrays import Bools, Floats
from cmrwidgets.compiled.kernels import kernel_pointer
from cmrwidgets.inference.abundance import SizePrior
from cmrwidgets.inference.sampling import moves
from cmrwidgets.inference.sampling.interpolation import Interpolant
from cmrwidgets.inference.sampling.polynomial import polynomial_kernel
from cmrwidgets.inference.sampling.running import Runner
from cmrwidgets.inference.sampling.sampler import Trace
from cmrwidgets.inference.target import Target
from cmrwidgets.models.family import Problem
from cmrwidgets.models.free_scale import FreeScale

_P_STAR_ERROR = 0.005  # of its posterior SD; beyond it, every draw gets the kernel's own p*
_LEAST_WEIGHED = 30
_LEAST_EFFICIENCY = 0.5


class _StandIn(Target):
    def __init__(
        self, problem: Problem, scale: FreeScale, size: SizePrior | None, polynomials: Interpolant
    ) -> None:
        super().__init__(problem, scale, size)
        self.kernel, self.tables = kernel_pointer(polynomial_kernel), polynomials.tables
        self.has_gradient, self.costly, self.polynomials = True, False, polynomials

    @property
    def gradient_kernel(self) -> Any:
        return self.kernel


def target_for(
    problem: Problem, scale: FreeScale, size: SizePrior | None, polynomials: Interpolant | None
) -> Target:
    """Return what the chains are to sample: the polynomials if there are any."""
    if polynomials is None:
        return Target(problem, scale, size)
    return _StandIn(problem, scale, size, polynomials)


def corrected(
    trace: Trace, sampled: Target, runner: Runner, rng: np.random.Generator
) -> Trace | None:
    """Return draws from the exact posterior, or None if these are too far from it to mend."""
    if not isinstance(sampled, _StandIn):
        return trace
    exact, x = Target(sampled.problem, sampled.scale, sampled.size), trace.x
    chains, draws, d = x.shape
    rough = np.reshape(sampled.evaluate(x.reshape(-1, d))[:2], (2, chains, draws))
    chance = sampled.polynomials.chances(trace.theta.reshape(-1, d)).reshape(chains, draws)
    chance = np.maximum(chance, min(_LEAST_WEIGHED / chance.size, 1.0))
    luck, found, done = rng.random(chance.shape), rough.copy(), np.zeros(chance.shape, dtype=bool)
    while True:
        more = (luck < chance) & ~done
        found, done = np.where(more, _exact_values(exact, x, more, runner), found), done | more
        with np.errstate(over="ignore"):
            weights = 1 + np.expm1(found[0] - rough[0]) / chance
        p_star_error = np.sqrt(((found[1] - rough[1]) ** 2 * (1 / chance - 1)).mean())
        steady = weights.min() >= 0 and weights.var() < 0.1
        if chance.min() == 1 or (steady and p_star_error <= _P_STAR_ERROR * rough[1].std()):
            break
        chance = np.minimum(3 * chance, 1.0)
    if not weights.mean() ** 2 > _LEAST_EFFICIENCY * (weights**2).mean():
        return None
    table = trace.table.copy()
    table[..., moves.LOG_P_STAR] = found[1]
    for chain, own in zip(table, weights, strict=True):
        marks = (np.arange(draws) + rng.random()) * own.mean()
        chain[:] = chain[np.searchsorted(own.cumsum(), marks).clip(max=draws - 1)]
    # The bridge gives the polynomials' marginal likelihood, which the mean weight corrects.
    table[..., [moves.LOG_WEIGHT, moves.TRIED_LOG_WEIGHT]] = trace.log_weights + np.log(
        weights.mean()
    )
    return Trace(table, trace.acceptance)


def _exact_values(exact: Target, x: Floats, chosen: Bools, runner: Runner) -> Floats:
    """Return the log density and log p* at the chosen draws, and 0 at the others."""
    found = np.zeros((2, *chosen.shape))

    def weigh(k: int, start: int, end: int) -> None:
        rows = start + np.flatnonzero(chosen[k, start:end])
        found[:, k, rows] = exact.evaluate(x[k, rows], k)[:2]

    chains = [partial(weigh, k) for k in range(len(x))]
    runner.run("Weighing the draws", chains, x.shape[1], cost=1 + int(500 * chosen.mean()))
    return found
