"""The full and conditional likelihoods, as surfaces to climb."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from scipy.special import betaln, digamma

from cmrwidgets.arrays import Floats
from cmrwidgets.inference.target import FEW_PARAMETERS, Target
from cmrwidgets.models.capabilities import Counting, abundance, starting_changes
from cmrwidgets.models.family import Problem, Sample
from cmrwidgets.models.free_scale import FreeScale


class Likelihood:
    """A log-likelihood of the free values of θ and, if it is the full one, of the size.

    The last coordinate is then ln(N - n) or, for Poisson N, the log of its mean.
    """

    def __init__(self, problem: Problem, conditional: bool) -> None:
        self.problem, self.n = problem, problem.n
        self._target = Target(problem, FreeScale(problem.parameters, with_priors=False), None)
        self.has_size = not conditional and abundance(problem) in ("binomial", "poisson")
        self.poisson = abundance(problem) == "poisson"
        self._d = self._target.dimension
        self.dimension = self._d + self.has_size
        many = self._target.has_gradient and self.dimension > FEW_PARAMETERS
        self.by_gradient, self.costly = many or self._target.by_gradient, problem.costly
        self.coupled = self._target.coupled + self.has_size

    def starts(self, values: Sequence[Mapping[str, float]] = ()) -> list[Floats]:
        """Return the points from which to search: at these values by name, or the family's own."""
        starts = [self._target.scale.start(c) for c in values or starting_changes(self.problem)]
        if not self.has_size:
            return starts
        size = self.n * np.exp(-self._target.evaluate(np.array(starts))[1].clip(-12, 0))
        return list(np.column_stack([starts, np.log(size if self.poisson else size - self.n + 1)]))

    def value(self, x: Floats) -> Floats:
        """Return the log-likelihood at each row of x."""
        x = np.atleast_2d(x)
        log_l, log_p_star, _ = self._target.evaluate(x[:, : self._d])
        with np.errstate(all="ignore"):
            total = log_l + self._size_term(log_p_star, x[:, -1])[0]
        return np.where(np.isfinite(total), total, -np.inf)

    def gradient(self, x: Floats) -> tuple[float, Floats]:
        """Return the log-likelihood and its gradient at one point."""
        log_l, log_p_star, gradients = self._target.gradients(x[: self._d])
        with np.errstate(all="ignore"):
            term, by_log_p_star, by_size = self._size_term(np.array(log_p_star), x[-1])
            gradient = gradients[0] + by_log_p_star * gradients[1]
        return float(log_l + term), np.append(gradient, by_size)[: self.dimension]

    def _size_term(self, log_p_star: Floats, log_size: Floats) -> tuple[Floats, Floats, Floats]:
        """Return what N adds to log L, and its derivatives by log p* and by the last coordinate."""
        n, log_p_star = self.n, np.minimum(log_p_star, -1e-300)
        if not self.has_size:
            return -n * log_p_star, np.array(-n), np.zeros(())
        size = np.exp(log_size)
        if self.poisson:
            seen = size * np.exp(log_p_star)
            return n * log_size - seen, -seen, n - seen
        log_q = np.log(-np.expm1(log_p_star))
        return (
            math.lgamma(n) - betaln(size + 1, n) + size * log_q,
            -size / np.expm1(-log_p_star),
            size * (digamma(n + size + 1) - digamma(size + 1) + log_q),
        )

    def log_p_star(self, x: Floats) -> float:
        """Return log p* at one point."""
        return float(self._target.evaluate(x[: self._d])[1][0])

    def thetas(self, x: Floats) -> Floats:
        """Return θ for rows of x."""
        return self._target.scale.constrained(np.atleast_2d(x)[:, : self._d])

    def sample(self, x: Floats) -> Sample:
        """Return θ and N for rows of x."""
        x = np.atleast_2d(x)
        theta = self.thetas(x)
        with np.errstate(over="ignore", divide="ignore"):
            if self.has_size:
                N = np.exp(x[:, -1]) + (0 if self.poisson else self.n)
            elif not isinstance(self.problem, Counting):
                N = np.full(len(x), np.nan)
            elif self.problem.abundance == "listed":
                unknown = np.full(len(x), np.nan)
                N = self.problem.report(Sample(theta, unknown, unknown))["N"]
            else:
                N = (1 / self.problem.detection(theta)).sum(axis=1)
        return Sample(theta, N, N)


class Profile:
    """A full likelihood with its last coordinate held fixed."""

    def __init__(self, likelihood: Likelihood, log_size: float) -> None:
        self._likelihood, self._log_size = likelihood, log_size
        self.dimension, self.by_gradient = likelihood.dimension - 1, likelihood.by_gradient
        self.costly, self.coupled = likelihood.costly, likelihood.coupled - 1

    def value(self, x: Floats) -> Floats:
        """Return the log-likelihood at each row of x."""
        x = np.atleast_2d(x)
        return self._likelihood.value(np.column_stack([x, np.full(len(x), self._log_size)]))

    def gradient(self, x: Floats) -> tuple[float, Floats]:
        """Return the log-likelihood and its gradient at one point."""
        height, gradient = self._likelihood.gradient(np.append(x, self._log_size))
        return height, gradient[:-1]
