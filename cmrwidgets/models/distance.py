"""Line-transect distance sampling."""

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
from cmrwidgets.errors import DataError, check_choice, check_count
from cmrwidgets.models.capabilities import Counting
from cmrwidgets.models.family import Fitted, Model, Problem, Sample, Scale, derived, evaluate_kernel
from cmrwidgets.models.hazard_rate import hazard_kernel, hazard_rate, hazard_tables
from cmrwidgets.models.parameters import PriorChoices, check_fixed, check_priors, describe_fixed
from cmrwidgets.models.priors import LogNormal, Uniform
from cmrwidgets.models.truth import check_range, check_truth
from cmrwidgets.surveys.distances import Distances
from cmrwidgets.surveys.survey import Survey

_FEW_SIGHTINGS = 30


@dataclass(frozen=True, kw_only=True)
class DistanceSampling(Model):
    """Animals lie evenly across the strip, and are less often seen farther from the line.

    Parameters
    ----------
    detection : {"half-normal", "hazard-rate"}
        The chance of seeing an animal at x: exp(-x²/2σ²), or 1 - exp(-(x/σ)^-z).
    priors : dict or "textbook", optional
        Priors for "sigma" and "z", or "textbook". By default both are log-normal, so that the
        share of animals seen is about uniform. "N" takes "uniform" or "1/N".
    fixed : dict, optional
        Values at which to hold "sigma" or "z".

    Notes
    -----
    N is the number of animals in the strips searched, and D their density per hectare.
    `simulate` takes ``N``, ``sigma``, ``length`` and ``half_width``, in metres, and ``z`` for
    the hazard rate.
    """

    detection: str = "half-normal"
    priors: Any = field(default_factory=dict, hash=False)
    fixed: Any = field(default_factory=dict, hash=False)

    def __post_init__(self) -> None:
        check_choice("detection curve", self.detection, ("half-normal", "hazard-rate"))
        object.__setattr__(self, "priors", check_priors(self.priors))
        object.__setattr__(self, "fixed", check_fixed(self.fixed))

    @property
    def name(self) -> str:
        """A short label for tables and charts."""
        curve = " (hazard-rate)" * (self.detection == "hazard-rate")
        return f"Distance sampling{curve}{describe_fixed(self.fixed)}"

    def _formulate(self, survey: Survey, method: str, rivals: Sequence[Model] = ()) -> Problem:
        if not isinstance(survey, Distances):
            raise DataError(
                f"DistanceSampling needs Distances, not {type(survey).__name__}. Give the data as "
                "cmr.Distances(distances, length=..., half_width=...)."
            )
        return DistanceProblem(self, survey)

    def _simulate(self, rng: np.random.Generator, **truth: Any) -> Distances:
        names = ["sigma", "z"] if self.detection == "hazard-rate" else ["sigma"]
        check_truth(self.name, truth, ["N", *names, "length", "half_width"])
        N, theta = (
            check_count("N", truth["N"], most=10**7),
            np.array([[truth[n] for n in names]], float),
        )
        for name in names:
            check_range(name, float(truth[name]), 1e-9, 1e9)
        strip = Distances([0], length=truth["length"], half_width=truth["half_width"])
        implied = _implied(np.array([N]), theta, strip)
        return _walk(N, theta[0], strip, rng).labelled(
            truth={name: float(value[0]) for name, value in implied.items()} | truth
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
    """The model bound to its distances. θ is sigma and, for the hazard rate, z."""

    notes = (
        "N and D describe the strips searched. Their intervals leave out the variation between "
        "transects, so they are too narrow for a wider region.",
    )

    def __init__(self, model: DistanceSampling, survey: Distances) -> None:
        self._survey, self.n = survey, survey.n_individuals
        measured, squares = len(survey.distances), float(survey.distances @ survey.distances)
        if not squares:
            raise DataError("N is not estimable: every distance is 0. Check the units and column.")
        choices = PriorChoices(model.priors, model.fixed)
        # Ours makes p about uniform. A flat prior on sigma says that nearly all animals are seen.
        ours = LogNormal(math.log(0.45 * survey.half_width), 1)
        prior = choices.default(ours, Uniform(0, 5 * survey.half_width))
        start = math.sqrt(squares / measured)
        self.parameters = [choices.parameter("sigma", "positive", prior, start)]
        self._curve = model.detection
        if model.detection == "hazard-rate":
            shape = choices.default(LogNormal(math.log(3), 0.5), Uniform(1, 20))
            self.parameters.append(choices.parameter("z", "positive", shape, 3.0))
            self.kernel = hazard_kernel
            self.tables = hazard_tables(survey.distances, self.n - measured, survey.half_width)
        else:
            totals = np.array([measured, self.n - measured, squares, survey.half_width])
            self.kernel, self.tables = _distance_kernel, _LAYOUT.fill(totals=totals)
        choices.check_all_used(model.name)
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
        """Return N, the density, and measures of the detection curve."""
        return _implied(sample.N, sample.theta, self._survey)

    def scale(self, name: str) -> Scale:
        """Return the scale of a summary row's interval."""
        return "logit" if name == "p" else "log"

    def counted(self, name: str) -> float:
        """Return the floor of a row's interval: the animals seen, or their density."""
        return {"N": self.n, "D": self.n / self._survey.area}.get(name, 0.0)

    def review(self, fitted: Fitted) -> list[str]:
        """Warn if the distances stray from the fitted curve, by Kolmogorov's test."""
        theta, survey = fitted.best.theta[0], self._survey
        if len(theta) > 1 and theta[1] < 1:
            return [
                "The curve is a spike with no shoulder (z is below 1), so N is unreliable. Look "
                'for distances rounded to 0, and compare with detection="half-normal".'
            ]
        x = np.linspace(0, survey.half_width, 2001)
        area = np.append(0, _chance((x[1:] + x[:-1]) / 2, *theta).cumsum())
        shares = np.interp(np.sort(survey.distances), x, area / area[-1])
        n = len(shares)
        gap = np.abs(shares - (np.arange(n) + 0.5) / n).max() + 0.5 / n
        if not kolmogorov(gap * math.sqrt(n)) < 0.01:
            return []
        return [
            f"The distances do not follow a {self._curve} curve. Look for rounded distances or for "
            "animals that moved, and try a smaller half_width with truncate=True."
        ]

    @derived
    def detection_curve(self, fitted: Fitted, distances: ArrayLike | None = None) -> pd.DataFrame:
        """Return the chance of seeing an animal at each distance, with its 95% interval."""
        grid = np.linspace(0, self._survey.half_width, 81) if distances is None else distances
        x = np.atleast_1d(np.asarray(grid, dtype=float))
        band = _chance(x, *fitted.spread.thinned(4000).theta.T[:, :, None])
        lower, upper = np.quantile(band, [0.025, 0.975], axis=0)
        curves = {"estimate": _chance(x, *fitted.best.theta[0]), "lower": lower, "upper": upper}
        return pd.DataFrame(curves, index=pd.Index(x, name="distance"))


def _chance(x: Floats, sigma: ArrayLike, z: ArrayLike | None = None) -> Floats:
    return np.exp(-0.5 * np.divide(x, sigma) ** 2) if z is None else hazard_rate(x, sigma, z)


def _implied(N: Floats, theta: Floats, strip: Distances) -> dict[str, Floats]:
    sigma, width = theta[:, 0], strip.half_width
    if theta.shape[1] > 1:
        tables = hazard_tables(np.zeros(0), 0, width)
        effective = width * np.exp(evaluate_kernel(hazard_kernel, tables, theta)[1])
    else:
        effective = sigma * math.sqrt(math.pi / 2) * erf(width / (sigma * math.sqrt(2)))
    return {
        "N": N,
        "D": N / strip.area,
        **dict(zip(("sigma", "z"), theta.T, strict=False)),
        "p": effective / strip.half_width,
        "effective_half_width": effective,
    }


def _walk(N: int, theta: Floats, strip: Distances, rng: np.random.Generator) -> Distances:
    x = rng.uniform(0, strip.half_width, N)
    seen = x[rng.random(N) < _chance(x, *theta)]
    if not len(seen):
        raise DataError("The simulation saw no animal. Raise N or sigma.")
    survey = Distances(seen, length=strip.length, half_width=strip.half_width)
    return survey.labelled(simulated=True)
