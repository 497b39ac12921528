"""Line-transect distance sampling with a half-normal detection curve."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import erf, kolmogorov

from cmrwidgets.arrays import Floats, Ints
from cmrwidgets.compiled.slots import view
from cmrwidgets.compiled.tables import Layout
from cmrwidgets.errors import DataError, check_count
from cmrwidgets.models.capabilities import Counting
from cmrwidgets.models.family import Fitted, Model, Problem, Sample, Scale, derived
from cmrwidgets.models.parameters import PriorChoices, check_priors
from cmrwidgets.models.priors import LogNormal, Uniform
from cmrwidgets.models.truth import check_range, check_truth
from cmrwidgets.surveys.distances import Distances
from cmrwidgets.surveys.survey import Survey

_FEW_SIGHTINGS = 30


@dataclass(frozen=True, kw_only=True)
class DistanceSampling(Model):
    """Animals lie evenly across the strip, and one at x is seen with chance exp(-x²/2σ²).

    Parameters
    ----------
    priors : dict or "textbook", optional
        A prior for "sigma", or "textbook". By default it is log-normal, so that the share of
        animals seen is about uniform. "N" takes "uniform" or "1/N".

    Notes
    -----
    N is the number of animals in the strips searched, and D their density per hectare.
    `simulate` takes ``N``, ``sigma``, ``length`` and ``half_width``, in metres.
    """

    priors: Any = field(default_factory=dict, hash=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "priors", check_priors(self.priors))

    @property
    def name(self) -> str:
        """A short label for tables and charts."""
        return "Distance sampling"

    def _formulate(self, survey: Survey, method: str, rivals: Sequence[Model] = ()) -> Problem:
        if not isinstance(survey, Distances):
            raise DataError(
                f"DistanceSampling needs Distances, not {type(survey).__name__}. Give the data as "
                "cmr.Distances(distances, length=..., half_width=...)."
            )
        return DistanceProblem(self, survey)

    def _simulate(self, rng: np.random.Generator, **truth: Any) -> Distances:
        check_truth(self.name, truth, ["N", "sigma", "length", "half_width"])
        N, sigma = check_count("N", truth["N"], most=10**7), float(truth["sigma"])
        check_range("sigma", sigma, 1e-9, 1e9)
        strip = Distances([0], length=truth["length"], half_width=truth["half_width"])
        derived_values = _implied(np.array(N), np.array(sigma), strip)
        return _walk(N, sigma, strip, rng).labelled(
            truth={name: float(value) for name, value in derived_values.items()} | truth
        )


_LAYOUT = Layout()
_TOTALS = _LAYOUT.floats("totals", 1)  # measured, unmeasured, sum of squares, half-width


def _distance_kernel(theta: Floats, data: Ints, gradient: Floats) -> tuple[float, float]:
    totals = view(data, _TOTALS)
    measured, unmeasured, squares, half_width = totals[0], totals[1], totals[2], totals[3]
    reach = half_width / (theta[0] * math.sqrt(2.0))
    log_seen = min(math.log(math.sqrt(math.pi) / 2 * math.erf(reach) / reach), 0.0)
    log_likelihood = -squares / (2 * theta[0] ** 2) - measured * math.log(half_width)
    return log_likelihood + unmeasured * log_seen, log_seen


class DistanceProblem(Counting):
    """The half-normal model bound to its distances."""

    kernel = staticmethod(_distance_kernel)
    notes = (
        "N and D describe the strips searched. Their intervals leave out the variation between "
        "transects, so they are too narrow for a wider region.",
    )

    def __init__(self, model: DistanceSampling, survey: Distances) -> None:
        self._survey, self.n = survey, survey.n_individuals
        measured, squares = len(survey.distances), float(survey.distances @ survey.distances)
        if not squares:
            raise DataError("N is not estimable: every distance is 0. Check the units and column.")
        choices = PriorChoices(model.priors)
        # Ours makes p about uniform. A flat prior on sigma says that nearly all animals are seen.
        ours = LogNormal(math.log(0.45 * survey.half_width), 1)
        prior = choices.default(ours, Uniform(0, 5 * survey.half_width))
        start = math.sqrt(squares / measured)
        self.parameters = [choices.parameter("sigma", "positive", prior, start)]
        choices.check_all_used(model.name)
        totals = np.array([measured, self.n - measured, squares, survey.half_width])
        self.tables = _LAYOUT.fill(totals=totals)
        cautions = {
            "Sightings do not thin out with distance, so sigma has no upper limit and N is close "
            "to the count. Check half_width, and whether animals flee the line.": (
                squares / measured >= survey.half_width**2 / 3
            ),
            f"Only {measured} distances shape the detection curve. Walk more line.": (
                measured < _FEW_SIGHTINGS
            ),
            f"The transects total {survey.length:g} m, less than the strip is wide. If that is "
            "kilometres, give metres.": survey.length < 2 * survey.half_width,
        }
        self.cautions = [caution for caution, applies in cautions.items() if applies]

    def report(self, sample: Sample) -> dict[str, Floats]:
        """Return N, the density, and three measures of the detection curve."""
        return _implied(sample.N, sample.theta[:, 0], self._survey)

    def scale(self, name: str) -> Scale:
        """Return the scale of a summary row's interval."""
        return "logit" if name == "p" else "log"

    def counted(self, name: str) -> float:
        """Return the floor of a row's interval: the animals seen, or their density."""
        return {"N": self.n, "D": self.n / self._survey.area}.get(name, 0.0)

    def review(self, fitted: Fitted) -> list[str]:
        """Warn if the distances stray from the fitted curve, by Kolmogorov's test."""
        spread = fitted.best.theta[0, 0] * math.sqrt(2)
        shares = erf(np.sort(self._survey.distances) / spread)
        shares /= erf(self._survey.half_width / spread)
        n = len(shares)
        gap = np.abs(shares - (np.arange(n) + 0.5) / n).max() + 0.5 / n
        if not kolmogorov(gap * math.sqrt(n)) < 0.01:
            return []
        return [
            "The distances do not follow a half-normal curve. Look for rounded distances or for "
            "animals that moved, and try a smaller half_width with truncate=True."
        ]

    @derived
    def detection_curve(self, fitted: Fitted, distances: ArrayLike | None = None) -> pd.DataFrame:
        """Return the chance of seeing an animal at each distance, with its 95% interval."""
        grid = np.linspace(0, self._survey.half_width, 81) if distances is None else distances
        x = np.atleast_1d(np.asarray(grid, dtype=float))
        lower, upper = np.quantile(fitted.spread.theta[:, 0], [0.025, 0.975])
        sigmas = {"estimate": fitted.best.theta[0, 0], "lower": lower, "upper": upper}
        curves = {name: np.exp(-0.5 * (x / sigma) ** 2) for name, sigma in sigmas.items()}
        return pd.DataFrame(curves, index=pd.Index(x, name="distance"))


def _implied(N: Floats, sigma: Floats, strip: Distances) -> dict[str, Floats]:
    effective = sigma * math.sqrt(math.pi / 2) * erf(strip.half_width / (sigma * math.sqrt(2)))
    return {
        "N": N,
        "D": N / strip.area,
        "sigma": sigma,
        "p": effective / strip.half_width,
        "effective_half_width": effective,
    }


def _walk(N: int, sigma: float, strip: Distances, rng: np.random.Generator) -> Distances:
    x = rng.uniform(0, strip.half_width, N)
    seen = x[rng.random(N) < np.exp(-0.5 * (x / sigma) ** 2)]
    if not len(seen):
        raise DataError("The simulation saw no animal. Raise N or sigma.")
    survey = Distances(seen, length=strip.length, half_width=strip.half_width)
    return survey.labelled(simulated=True)
