"""Maximum-likelihood fits: estimates, standard errors, intervals and information criteria."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, ndtri

from cmrwidgets import alerts
from cmrwidgets.arrays import Floats
from cmrwidgets.errors import FitWarning, check_choice, check_level
from cmrwidgets.inference import optimise
from cmrwidgets.inference.headline import open_ended
from cmrwidgets.inference.likelihood.intervals import (
    FARTHEST,
    NO_CHANCE_KNOWN,
    UNDETERMINED_SD,
    level_rows,
    profile_limit,
    row_interval,
    sides,
)
from cmrwidgets.inference.likelihood.surface import Likelihood
from cmrwidgets.inference.optimise import Peak
from cmrwidgets.inference.result import SUMMARY_COLUMNS, Fit, Request
from cmrwidgets.models.capabilities import (
    Confoundable,
    Counting,
    ExpectedInformation,
    refine,
    restart,
)
from cmrwidgets.models.family import Fitted, Problem, Sample

_FLAT = 1e-4  # curvature below this is none: the direction gets an SD of 100
_SPREAD_DRAWS = 1000


def fit_likelihood(request: Request, problem: Problem) -> "LikelihoodFit":
    """Maximise the full or the conditional likelihood."""
    found: list[dict[str, float]] = []
    for rounds_left in range(3, -1, -1):
        surface = Likelihood(problem, request.method == "conditional")
        peak = optimise.climb(surface, surface.starts(found))
        best = surface.thetas(peak.x)[0]
        better = refine(problem, best) if rounds_left else None
        if better is None:
            break
        found, problem = restart(problem, best), better
    peak, factor, converged = optimise.polish(surface, peak, _FLAT)
    if isinstance(problem, ExpectedInformation) and (
        average := problem.in_expectation(surface.sample(peak.x).theta[0])
    ):
        information = optimise.curvature(Likelihood(average, not surface.has_size), peak.x)
        factor = optimise.covariance_factor(information, _FLAT)
    return LikelihoodFit(request, surface, peak, factor, converged)


class LikelihoodFit(Fit):
    """A maximum-likelihood fit.

    Attributes
    ----------
    log_likelihood : float
        For closed populations, as MARK gives it: without multinomial or binomial coefficients.
    n_parameters : int
        All that the model has, whether or not the data determine them, less any fixed. Those of
        an open model that can only be estimated together count as one.
    c_hat : float
        The overdispersion that the standard errors allow for.
    estimable : bool
        False if the likelihood has no peak at a finite N. The estimates are then NaN, except
        those of other groups when one group has no recaptures.
    """

    def __init__(
        self, request: Request, surface: Likelihood, peak: Peak, factor: Floats, converged: bool
    ) -> None:
        problem = surface.problem
        self.c_hat, factor = request.c_hat, factor * math.sqrt(request.c_hat)
        self._peak, self._factor = peak, factor
        self.log_likelihood = float(peak.height + problem.basis.log_constant)
        self.n_parameters = surface.dimension - sum(p.fixed is not None for p in problem.parameters)
        self._profiles: dict[float, dict[str, Floats]] = {}
        best = surface.sample(peak.x)
        self._errors(surface, best)
        self._unknown = self._without_estimate(surface, best)
        self.estimable = "N" not in self._unknown
        self._empty = self._empty_occasions(problem, best)
        arbitrary, self._zeros = list[str](), list[str]()
        if isinstance(problem, Confoundable):
            self.n_parameters -= problem.redundant
            self.estimable |= "N" in problem.inseparable
            self._unknown = set(problem.inseparable) if self.estimable else self._unknown
            explained = {*self._unknown, *self._empty}
            rest = {k: v for k, v in self._estimates.items() if k not in explained}
            arbitrary, self._zeros = level_rows(problem, rest, self._se, self._loose(problem))
            self._unknown |= set(arbitrary)
        spread = partial(_normal_draws, problem, request.method == "conditional", peak.x, factor)
        fitted = Fitted(best, spread, False, partial(spread, thetas_only=True))
        super().__init__(request, problem, fitted, self._doubts(surface, converged))
        if self.estimable:
            self.warnings += tuple(problem.review(fitted))
        if ignored := [key for key in request.model.priors if key != "defaults"]:
            self.warnings += (
                f"A likelihood fit uses no priors, so those for {', '.join(ignored)} had no effect "
                'on the estimates. Use method="bayes", or leave them out.',
            )
        elif request.model.priors:
            self.notes += ("A likelihood fit uses no priors, the textbook's included.",)
        if self.c_hat != 1:
            self.notes += (f"Variances are multiplied by ĉ = {self.c_hat:.3g}.",)
        if self.estimable:
            self.notes += tuple(self._notes_on_rows(problem, arbitrary))

    def _notes_on_rows(self, problem: Problem, arbitrary: list[str]) -> Iterator[str]:
        if self._empty:
            of_N = " That does not affect N." if isinstance(problem, Counting) else ""
            yield (
                f"Nothing was caught where {_some(self._empty)} applies, so the chance of capture "
                f"there is estimated as 0, with no interval.{of_N}"
            )
        if arbitrary:
            yield f"Other values fit as well, so these are left blank: {_some(arbitrary)}."
        if self._zeros:
            yield f"Estimated as 0, with no interval: {_some(self._zeros)}."
        if isinstance(problem, Counting) and (
            few := [
                name
                for name, estimate in self._estimates.items()
                if name not in self._unknown and estimate < (problem.least(name) or 0) - 0.5
            ]
        ):
            yield (
                f"More were caught than the model expects there to be: {_some(few)}. With "
                'method="bayes" these rows count the animals that were really there.'
            )

    def _without_estimate(self, surface: Likelihood, best: Sample) -> set[str]:
        """Return the rows for which the likelihood has no peak."""
        problem = surface.problem
        if not isinstance(problem, Counting):
            return set()
        unknown = {name for name in self._estimates if not problem.identified(name)}
        N, error = best.N[0], self._se["N"]
        runaway = not (
            FARTHEST * problem.n > N
            and error < UNDETERMINED_SD * (N - problem.n + 1) + N * surface.poisson
        )
        return set(self._estimates) if runaway else unknown

    def _loose(self, problem: Problem) -> list[str]:
        """Return the parameters that the data leave free, or that sit on a boundary."""
        spread = np.sqrt((self._factor**2).sum(axis=1))
        pairs = zip(problem.parameters, spread, strict=False)
        explained = problem.entangled if isinstance(problem, Confoundable) else ()
        return [p.name for p, sd in pairs if sd > UNDETERMINED_SD and p.name not in explained]

    def _empty_occasions(self, problem: Problem, best: Sample) -> list[str]:
        """Return the occasions' own parameters that have run to no chance of capture."""
        loose = self._loose(problem)
        return [
            parameter.name
            for parameter, value in zip(problem.parameters, best.theta[0], strict=True)
            if parameter.of_occasion
            and parameter.name in loose
            and value < (1e-4 if parameter.support == "positive" else -8)
        ]

    def _errors(self, surface: Likelihood, best: Sample) -> None:
        """Apply the delta method to every row of the summary."""
        problem, x, step = surface.problem, self._peak.x, 1e-5
        nudges = step * np.eye(len(x))
        with np.errstate(all="ignore"):
            report = problem.report(surface.sample(np.vstack([x, x + nudges, x - nudges])))
            latent = {}
            if isinstance(problem, Counting):
                latent = problem.latent_variance(best)
                if not surface.has_size and problem.abundance != "listed":
                    latent = _count_variances(problem, best) | latent
            self._estimates, self._se, self._follows_N = {}, {}, set()
            for name, values in report.items():
                slopes = (values[1 : len(x) + 1] - values[len(x) + 1 :]) / (2 * step)
                variance = ((slopes @ self._factor) ** 2).sum() + latent.get(name, 0.0)
                self._estimates[name], self._se[name] = float(values[0]), math.sqrt(variance)
                if surface.has_size and not slopes[:-1].any() and name not in latent:
                    self._follows_N.add(name)

    def _doubts(self, surface: Likelihood, converged: bool) -> list[str]:
        problem = surface.problem
        if not self.estimable:
            return [
                "N is not estimable: the likelihood has no peak at a finite N, so no estimate is "
                "given. Fit a simpler model, or add occasions."
            ]
        doubts = []
        if not converged:
            doubts.append(
                "The search for the maximum did not converge, so the estimates may be wrong. "
                'Fit a simpler model, or compare with method="bayes".'
            )
        if loose := [name for name in self._loose(problem) if name not in self._empty]:
            doubts.append(
                f"The fit sits on a boundary, or the data do not determine every parameter: "
                f"{_some(loose)}. Those standard errors and intervals mean nothing. Fit a simpler "
                'model, or use method="bayes".'
            )
        if not isinstance(problem, Counting) or "N" in self._unknown:
            return doubts
        missed = self._estimates["N"] - problem.n
        if missed < 0.01 and not surface.poisson:
            doubts.append(
                "N sits on its boundary, the number seen, so its standard error and interval are "
                'too small. Use method="bayes", or summary(interval="profile") with method="mle".'
            )
        elif self._reaches_too_far(problem):
            doubts.append(
                "N is poorly determined: its upper limit is over ten times the estimate. Report "
                "the lower limit alone, fit a simpler model, or add occasions."
            )
        return doubts

    def _reaches_too_far(self, problem: Problem) -> bool:
        return bool(self._interval(problem, "N")[1] > 10 * self._estimates["N"])

    def _unbounded_rows(self) -> list[str]:
        sized = "N" not in self._unknown and isinstance(self._problem, Counting)
        return open_ended(self.summary()) if sized and self._reaches_too_far(self._problem) else []

    @property
    def aic(self) -> float:
        """Akaike's information criterion."""
        return 2 * self.n_parameters - 2 * self.log_likelihood

    @property
    def aicc(self) -> float:
        """AIC corrected for the sample size: animals × occasions as in MARK, or else animals."""
        k, size = self.n_parameters, self._problem.basis.sample_size or self._problem.n
        return self.aic + 2 * k * (k + 1) / (size - k - 1) if size > k + 1 else math.inf

    @property
    def qaicc(self) -> float:
        """AICc with the log-likelihood divided by `c_hat`, which as in MARK is not counted."""
        return self.aicc + 2 * self.log_likelihood * (1 - 1 / self.c_hat)

    def summary(self, interval: str = "log-normal", *, level: float = 0.95) -> pd.DataFrame:
        """Summarise the fit.

        Parameters
        ----------
        interval : {"log-normal", "profile"}
            The interval for N: MARK's, which is log-normal in the number missed, or the
            profile likelihood interval (``method="mle"`` only). Other intervals are symmetric on
            the logit or log scale.
        level : float
            The coverage of each interval.

        Returns
        -------
        DataFrame
            A row for each parameter: estimate, se, lower, upper.
        """
        check_choice("interval", interval, ("log-normal", "profile"))
        check_level(level)
        if interval == "profile" and self.estimable and not self._profile_limits(level):
            alerts.warn(
                f"{self.model.name} has no profile interval, since its N is a prediction and not "
                'a parameter. These are log-normal; method="bayes" gives others.',
                FitWarning,
                stacklevel=2,
            )
        table = np.full((len(self._estimates), 4), np.nan)
        for row, (name, estimate) in enumerate(self._estimates.items()):
            if name in self._unknown:
                continue
            if name in self._empty or name in self._zeros:
                table[row, 0] = -np.inf if self._problem.scale(name) == "identity" else 0.0
                continue
            table[row] = estimate, self._se[name], *self._interval(self._problem, name, level)
            if interval == "profile" and name in self._profile_limits(level):
                table[row, 2:] = self._profile_limits(level)[name]
        return self._table(dict(zip(SUMMARY_COLUMNS, table.T, strict=True)), self._estimates)

    def _interval(self, problem: Problem, name: str, level: float = 0.95) -> Floats:
        return row_interval(problem, name, self._estimates[name], self._se[name], level)

    def _estimated(
        self, level: float, linear: Callable[[Sample], Floats], inverse: Callable[[Floats], Floats]
    ) -> Floats:
        surface = Likelihood(self._problem, self.method == "conditional")
        x, step = self._peak.x, 1e-5
        nudges = step * np.eye(len(x))
        with np.errstate(all="ignore"):
            sample = surface.sample(np.vstack([x, x + nudges, x - nudges]))
            values = linear(sample)
            centre, ups, downs = values[0], values[1 : len(x) + 1], values[len(x) + 1 :]
            variance = (((ups - downs).T @ self._factor / (2 * step)) ** 2).sum(axis=1)
            if isinstance(self._problem, Counting) and not surface.has_size:
                N = sample.N[0] * np.array([1, 1 + step])
                by_N = np.ptp(linear(Sample(sample.theta[[0, 0]], N, N)), axis=0) / np.ptp(N)
                variance += (
                    by_N**2 * _count_variance(self._problem, sample.theta[:1]) if by_N.any() else 0
                )
            error = np.sqrt(variance)
            slope = (inverse(centre + step) - inverse(centre - step)) / (2 * step)
            limits = inverse(centre + sides(level)[:, None] * error)
        found = np.vstack([inverse(centre), slope * error, limits])
        if isinstance(self._problem, Confoundable) and inverse is expit:
            found[:, found[1] > NO_CHANCE_KNOWN] = np.nan
        return np.nan * found if self._unknown == set(self._estimates) else found

    def _profile_limits(self, level: float) -> dict[str, Floats]:
        if level in self._profiles:
            return self._profiles[level]
        surface = Likelihood(self._problem, self.method == "conditional")
        if not isinstance(self._problem, Counting):
            raise ValueError("A profile interval is for N, which this model does not have.")
        if not surface.has_size:
            raise ValueError('A profile interval needs N in the likelihood: use method="mle".')
        points = np.array([self._peak.x] * 2)
        drop = self.c_hat * ndtri((1 + level) / 2) ** 2 / 2
        points[:, -1] = [profile_limit(surface, self._peak, side, drop) for side in (-1, 1)]
        with np.errstate(all="ignore"):
            report = self._problem.report(surface.sample(points))
        return self._profiles.setdefault(level, {name: report[name] for name in self._follows_N})

    def _heading(self) -> str:
        kind = "conditional" if self.method == "conditional" else "full"
        return f"{self._subject()}: {kind} likelihood, AIC {self.aic:.2f}"


def _some(names: list[str]) -> str:
    return ", ".join(names[:6]) + (f" and {len(names) - 6} more" if len(names) > 6 else "")


def _count_variance(problem: Counting, theta: Floats) -> float:
    """Return the variance that N owes to the number seen, in a conditional fit."""
    chance = problem.detection(theta)[0]
    return float(((1 if problem.abundance == "poisson" else 1 - chance) / chance**2).sum())


def _count_variances(problem: Counting, best: Sample) -> dict[str, float]:
    """Return what that adds to the variance of each row."""
    variance = _count_variance(problem, best.theta)
    N = best.N * [1, 1 + 1e-6]
    report = problem.report(Sample(best.theta.repeat(2, axis=0), N, N))
    return {name: ((v[1] - v[0]) / (N[1] - N[0])) ** 2 * variance for name, v in report.items()}


def _normal_draws(
    problem: Problem, conditional: bool, x: Floats, factor: Floats, thetas_only: bool = False
) -> Any:
    # A direction that the data leave free would throw θ far beyond any meaning.
    lengths = np.linalg.norm(factor, axis=0)
    z = np.random.default_rng(0).standard_normal((_SPREAD_DRAWS, len(x)))
    surface, factor = Likelihood(problem, conditional), factor * np.minimum(1, 3 / lengths)
    if surface.has_size and not surface.poisson:  # the spread of MARK's log-normal interval
        variance = factor[-1] @ factor[-1]
        factor[-1] *= np.sqrt(np.log1p(variance) / variance)
    return (surface.thetas if thetas_only else surface.sample)(x + z @ factor.T)
