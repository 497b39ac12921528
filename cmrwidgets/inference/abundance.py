"""N given θ: summing it out of the posterior, and drawing it afterwards.

With M rows and ψ ~ Beta(shape, 1), summing out z and ψ leaves I(p*; A, M-n+1) / p*^A, where
A = n + shape. For Poisson N, ψM is the mean of N and the incomplete beta becomes a gamma.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from cmrwidgets.arrays import Floats
from cmrwidgets.compiled.compiling import inlined
from cmrwidgets.compiled.vectormath import vector_exp, vector_expm1
from cmrwidgets.models.capabilities import Counting
from cmrwidgets.models.parameters import is_textbook

# Entries of `SizePrior.table`.
_SEEN, _ROOM, _FINITE, _LOG_CHOOSE, _CONSTANT = range(5)
_NEARLY_ONE = -1e-300
# The 1/N prior needs no ceiling. This one only keeps the arithmetic in range.
NO_CEILING = 10**12


def size_shape(priors: Mapping[str, Any], problem: Counting, M: int | None) -> int:
    """Return the shape of the prior on N, given the user's priors and M: 1 is uniform, 0 is 1/N."""
    stated = priors.get("N", "uniform" if is_textbook(priors) else None)
    if stated is None:
        return int(M is not None or problem.abundance == "listed")
    return problem.uniform_parts if stated == "uniform" else 0


@dataclass(frozen=True)
class SizePrior:
    """A prior on N proportional to Γ(N + shape)/N!, up to M."""

    n: int
    M: int
    shape: int
    poisson: bool

    @property
    def ceiling(self) -> int | None:
        """The largest N allowed, if there is one."""
        return None if self.M == NO_CEILING and not self.shape else self.M

    def describe(self) -> str:
        """Return the prior in a few words."""
        form = {0: "1/N", 1: "uniform"}.get(self.shape, "uniform in each group")
        return form if self.ceiling is None else f"{form} up to {self.M:,}"

    @property
    def table(self) -> Floats:
        """The numbers that `log_size_term` needs."""
        from scipy.special import digamma

        seen, room = self.n + self.shape, self.M - self.n
        if self.poisson:
            log_choose = seen * math.log(self.M) - math.lgamma(seen + 1)
            # The 1/N prior has no finite total; any constant serves if models share it.
            total = self.shape * math.log(self.M) - math.log(self.shape or 1)
            return np.array([seen, self.M, 0, log_choose, math.lgamma(seen) - total])
        log_choose = math.lgamma(seen + room + 1) - math.lgamma(seen + 1) - math.lgamma(room + 1)
        if self.shape:
            total = math.lgamma(seen + room + 1) - math.lgamma(self.M + 1) - math.log(self.shape)
        else:
            total = math.log(digamma(self.M + 1) + np.euler_gamma)
        return np.array([seen, room, 1, log_choose, math.lgamma(seen) - total])

    def draw(self, log_p_star: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Return a draw of N and of ψ for each value of log p*."""
        log_p_star = np.minimum(log_p_star, 0.0)
        p, q = np.exp(log_p_star), -np.expm1(log_p_star)
        psi = np.empty(len(p))
        waiting = np.arange(len(p))
        while waiting.size:
            tried, accepted = self._try_psi(p[waiting], rng)
            psi[waiting] = tried
            waiting = waiting[~accepted]
        if self.poisson:
            return self.n + rng.poisson(self.M * psi * q).astype(float), psi
        chance = np.clip(psi * q / (1 - psi * p), 0, 1)
        return self.n + rng.binomial(self.M - self.n, chance).astype(float), psi

    def _try_psi(self, p: Floats, rng: np.random.Generator) -> tuple[Floats, np.ndarray]:
        """Take one step of rejection sampling: ψp* is beta (or gamma), cut off at ψ = 1."""
        seen, room = self.n + self.shape, self.M if self.poisson else self.M - self.n
        draw = (
            rng.gamma(seen, 1 / room, len(p)) if self.poisson else rng.beta(seen, room + 1, len(p))
        )
        p = np.clip(p, 1e-300, 1 - 1e-15)
        psi = draw / p
        accepted = psi < 1
        # Where the cut takes most of the mass, propose from the tangent to the density of ln ψ.
        pull = room * p if self.poisson else room * p / (1 - p)
        curvature = pull if self.poisson else pull / (1 - p)
        steep = np.flatnonzero(seen - pull > 0.5 * np.sqrt(curvature))
        if steep.size:
            p, pull = p[steep], pull[steep]
            log_psi = -rng.exponential(1 / (seen - pull))
            fall = -np.expm1(log_psi)
            gain = pull * fall if self.poisson else room * np.log1p(p * fall / (1 - p))
            psi[steep] = np.exp(log_psi)
            accepted[steep] = -rng.exponential(size=steep.size) < gain + pull * log_psi
        return psi, accepted


@inlined
def log_size_term(log_p_star: float, table: Floats) -> tuple[float, float]:
    """Return the log of what summing out N leaves, and its derivative by log p*.

    The incomplete beta function is a binomial tail, summed from its edge in logs.
    """
    seen, room, finite = table[_SEEN], table[_ROOM], table[_FINITE]
    if seen == 0:
        return 0.0, 0.0
    log_p = log_p_star if not log_p_star > _NEARLY_ONE else _NEARLY_ONE
    p, q = vector_exp(log_p), -vector_expm1(log_p)
    odds = p / q if finite else p
    log_edge = table[_LOG_CHOOSE] + seen * log_p + room * (math.log(q) if finite else -p)
    term = total = 1.0
    if room * odds < seen:
        step = 0.0
        while term > 1e-14 * total:
            term *= (room - finite * step) * odds / (seen + step + 1)
            total += term
            step += 1
        log_tail = log_edge + math.log(total)
    elif log_edge > -35:
        step, total, term = 0.0, 0.0, math.exp(log_edge)
        while term > 1e-15:
            term *= (seen - step) / ((room + finite * (step + 1)) * odds)
            total += term
            step += 1
        log_tail = math.log(1 - total)
    else:
        return table[_CONSTANT] - seen * log_p, -seen
    return table[_CONSTANT] + log_tail - seen * log_p, seen * vector_expm1(log_edge - log_tail)
