"""Whether the chains have converged, by the measures of Vehtari and others (2021)."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.special import ndtri

from cmrwidgets.arrays import Floats, Ints
from cmrwidgets.compiled.compiling import inner, jit, unsigned

HIGHEST_RHAT = 1.01
LEAST_ESS = 400


@dataclass(frozen=True)
class Convergence:
    """Rank-normalised split R-hat and bulk ESS by name; NaN for a quantity that never varies."""

    rhat: dict[str, float]
    ess: dict[str, float]

    @classmethod
    def of(cls, draws: Mapping[str, Floats], apply: Callable[..., Any] = map) -> "Convergence":
        """Diagnose draws of shape (chains, draws). `apply` is a `map`, perhaps on threads."""
        rhat, ess = zip(*apply(_diagnose, draws.values()), strict=True)
        return cls(dict(zip(draws, rhat, strict=True)), dict(zip(draws, ess, strict=True)))

    def shortfall(self, least_ess: float = LEAST_ESS) -> str | None:
        """Describe the worst sign of poor convergence, if there is one."""
        rhat = {name: value for name, value in self.rhat.items() if value > HIGHEST_RHAT}
        ess = {name: value for name, value in self.ess.items() if value < least_ess}
        if rhat:
            name = max(rhat, key=rhat.__getitem__)
            return f"R-hat for {name} is {rhat[name]:.3f}, and should be below {HIGHEST_RHAT}"
        if ess:
            name = min(ess, key=ess.__getitem__)
            return f"{name} has {ess[name]:.0f} effective draws, and should have {least_ess:.0f}"
        if all(np.isnan(value) for value in self.ess.values()):
            return "no parameter ever moved"
        return None

    def warnings(self) -> list[str]:
        """Return a warning if the chains have not converged."""
        shortfall = self.shortfall()
        cure = "Fit again with more draws; if that does not help, simplify the model."
        return [f"The chains have not converged: {shortfall}. {cure}"] if shortfall else []


def effective_size(values: Floats) -> float:
    """Return the number of independent draws that would give as good a mean as these chains."""
    halves = _halves(values)
    return _mixing(halves, True)[1] if np.ptp(halves) > 0 else halves.size


def _halves(values: Floats) -> Floats:
    half = values.shape[1] // 2
    return np.concatenate([values[:, :half], values[:, -half:]], dtype=float)


def _diagnose(values: Floats) -> tuple[float, float]:
    halves = _halves(values)
    flat = halves.ravel()
    order = flat.argsort()
    if not flat[order[-1]] > flat[order[0]]:
        return math.nan, math.nan
    scores = np.empty((2, flat.size))
    _rank(flat, order, np.empty_like(order), _score_table(flat.size), scores)
    rhat, ess = _mixing(scores[0].reshape(halves.shape), True)
    in_tails = _mixing(scores[1].reshape(halves.shape), False)[0]
    return in_tails if in_tails > rhat else rhat, ess


@jit
def _rank(values: Floats, order: Ints, outwards: Ints, table: Floats, scores: Floats) -> None:
    """Fill in the normal scores of some values, then of the distances from their median.

    The values are overwritten.
    """
    _score(values, order, table, scores[0])
    below, above = len(order) // 2 - 1, len(order) // 2
    median = (values[order[below]] + values[order[above]]) / 2
    for i in range(len(values)):
        values[i] = abs(values[i] - median)
    for i in range(len(order)):  # each side is in order already
        down = above == len(order) or (below >= 0 and values[order[below]] < values[order[above]])
        outwards[i] = order[below if down else above]
        below, above = below - down, above + 1 - down
    _score(values, outwards, table, scores[1])


@inner
def _score(values: Floats, order: Ints, table: Floats, scores: Floats) -> None:
    """Give each value the normal quantile of its rank; ties share their mean rank."""
    first = 0
    for last in range(len(order)):
        if last + 1 == len(order) or values[order[last]] != values[order[last + 1]]:
            for i in range(first, last + 1):
                scores[order[i]] = table[first + last]
            first = last + 1


@jit
def _mixing(chains: Floats, with_ess: bool) -> tuple[float, float]:
    """Return R-hat and, by Geyer's initial monotone sequence, the ESS. Each chain is centred."""
    count, length = chains.shape
    grand = between = 0.0
    for k in range(count):
        mean = 0.0
        for i in range(length):
            mean += chains[k, i]
        mean /= length
        for i in range(length):
            chains[k, i] -= mean
        between += (mean - grand) ** 2 * k / ((k + 1) * (count - 1))
        grand += (mean - grand) / (k + 1)
    lag, pairs, least = 0, 0.0, math.inf
    biased = _autocovariance(chains, lag)
    within, whole = biased * length / (length - 1), biased + between
    while with_ess:
        even = 1 - (within - _autocovariance(chains, lag)) / whole if lag else 1.0
        pair = even + 1 - (within - _autocovariance(chains, lag + 1)) / whole
        if lag >= length - 4 or not pair > 0:
            pairs += even / 2 if even > 0 or pair >= 0 else 0.0
            break
        least = pair if pair < least else least
        pairs, lag = pairs + least, lag + 2
    ess = chains.size / max(2 * pairs - 1, 1 / math.log10(chains.size))
    return math.sqrt(whole / within), ess


@inner
def _autocovariance(chains: Floats, lag: int) -> float:
    total = 0.0
    for k in range(len(chains)):
        for i in range(chains.shape[1] - lag):
            total += chains[k, unsigned(i)] * chains[k, unsigned(i + lag)]
    return total / chains.size


@lru_cache(maxsize=2)
def _score_table(size: int) -> Floats:
    return ndtri((np.arange(2, 2 * size + 1) / 2 - 3 / 8) / (size + 1 / 4))
