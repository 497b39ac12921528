"""Whether the chains have converged."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.special import ndtri

from cmrwidgets.arrays import Floats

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
        from arviz_stats.base import array_stats  # slow to import

        rhat, ess = dict.fromkeys(draws, np.nan), dict.fromkeys(draws, np.nan)
        # Ranking is most of ArviZ's cost, so it is done here, once for both measures. ArviZ
        # itself stays on this thread: it changes the warning filters while it works.
        for name, scores in zip(draws, apply(_normal_scores, draws.values()), strict=True):
            if scores is not None:
                with np.errstate(invalid="ignore", divide="ignore"):
                    rhat[name] = float(np.fmax(*array_stats.rhat(scores, method="identity")))
                    ess[name] = float(array_stats.ess(scores[0], method="identity"))
        return cls(rhat, ess)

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


def _normal_scores(values: Floats) -> Floats | None:
    """Rank-normalise the split chains, and their distances from the median; None if constant."""
    half = values.shape[1] // 2
    split = np.concatenate([values[:, :half], values[:, -half:]]).ravel()
    order, middle = split.argsort(), split.size // 2
    ordered = split.take(order)
    if not ordered[-1] > ordered[0]:
        return None
    scores = np.empty((2, split.size))
    scores[0][order] = _scores_in_order(ordered)
    # Outwards from the median the distances are two sorted runs, which a stable sort just merges.
    outwards = np.concatenate([order[middle - 1 :: -1], order[middle:]])
    distances = abs(split.take(outwards) - (ordered[middle - 1] + ordered[middle]) / 2)
    merged = distances.argsort(kind="stable")
    scores[1][outwards.take(merged)] = _scores_in_order(distances.take(merged))
    return scores.reshape(2, -1, half)


def _scores_in_order(ordered: Floats) -> Floats:
    """Return the normal quantiles of the ranks of sorted values; ties share their mean rank."""
    starts = np.ones(len(ordered) + 1, dtype=bool)
    np.not_equal(ordered[1:], ordered[:-1], out=starts[1:-1])
    edges = starts.nonzero()[0]
    return (
        _score_table(len(ordered)).take(edges[:-1] + edges[1:] - 1).repeat(edges[1:] - edges[:-1])
    )


@lru_cache(maxsize=2)
def _score_table(size: int) -> Floats:
    return ndtri((np.arange(2, 2 * size + 1) / 2 - 3 / 8) / (size + 1 / 4))
