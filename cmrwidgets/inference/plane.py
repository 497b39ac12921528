"""Bayes' rule for M0 on the plane of N and p, where it can be worked out exactly."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import betaln, gammaln, xlog1py, xlogy

from cmrwidgets.arrays import Floats
from cmrwidgets.models.priors import Beta, Prior

SIZE_PRIORS = ("uniform", "1/N")
_LARGEST_SEARCHED = 1_000_000


@dataclass(frozen=True)
class Plane:
    """M0's three totals, with priors on N from 1 to M and on p."""

    seen: int
    captures: int
    occasions: int
    M: int
    size_prior: str | Prior
    p_prior: Beta

    def surfaces(self, N: Floats, p: Floats) -> dict[str, Floats]:
        """Return prior, likelihood and posterior, a row for each p, scaled to peak at 1."""
        N, p = N[None, :], p[:, None]
        a, b = self.p_prior.a, self.p_prior.b
        prior = self._log_size_prior(N) + xlogy(a - 1, p) + xlog1py(b - 1, -p)
        likelihood = self._log_likelihood(N, p)
        logs = {"prior": prior, "likelihood": likelihood, "posterior": prior + likelihood}
        return {name: _scaled(log) for name, log in logs.items()}

    def size_posterior(self) -> pd.Series:
        """Return the probability of each N, with p integrated out."""
        N = np.arange(max(self.seen, 1), self.M + 1, dtype=float)
        misses = self.occasions * N - self.captures
        log = np.add(self._log_size_prior(N), self._log_orders(N))
        weights = _scaled(log + betaln(self.p_prior.a + self.captures, self.p_prior.b + misses))
        if not weights.any():
            raise ValueError(
                f"The prior on N rules out every size from {self.seen}, the number seen, to "
                f"M = {self.M}. Choose a wider prior."
            )
        return pd.Series(
            weights / weights.sum(), pd.Index(N.astype(int), name="N"), name="probability"
        )

    def peak(self) -> tuple[int, float] | None:
        """Return the whole N and the p of greatest likelihood, or None without a recapture."""
        if self.captures == self.seen:
            return None
        N = np.arange(self.seen, self.seen + min(self.captures**2, _LARGEST_SEARCHED), dtype=float)
        p = self.captures / (self.occasions * N)
        best = np.argmax(self._log_likelihood(N, p))
        return int(N[best]), float(p[best])

    def _log_likelihood(self, N: Floats, p: Floats) -> Floats:
        misses = np.maximum(self.occasions * N - self.captures, 0)
        return self._log_orders(N) + xlogy(self.captures, p) + xlog1py(misses, -p)

    def _log_orders(self, N: Floats) -> Floats:
        """Return log N! / (N - n)!, the ways in which those seen could come from N animals."""
        unseen = np.maximum(N - self.seen, 0)
        return np.where(self.seen <= N, gammaln(N + 1) - gammaln(unseen + 1), -np.inf)

    def _log_size_prior(self, N: Floats) -> Floats:
        if isinstance(self.size_prior, Prior):
            with np.errstate(divide="ignore"):
                return np.log(self.size_prior.pdf(N))
        return -np.log(N) * (self.size_prior == "1/N")


def _scaled(log: Floats) -> Floats:
    return np.exp(log - log.max()) if np.isfinite(log.max()) else np.zeros_like(log)
