"""What a model family supplies. All inference is written against these classes alone.

`Problem` is the core that every family needs; `cmrwidgets.models.capabilities` has the extras.
"""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from types import MappingProxyType
from typing import Any, Literal, Self, TypeVar

import numpy as np

from cmrwidgets.arrays import Floats, Ints
from cmrwidgets.compiled.compiling import jit
from cmrwidgets.compiled.kernels import Kernel, call_kernel, kernel_pointer
from cmrwidgets.compiled.tables import Tables
from cmrwidgets.models.parameters import Parameter, Priors, check_priors
from cmrwidgets.models.ties import Tie
from cmrwidgets.surveys.survey import Survey

Scale = Literal["identity", "log", "logit"]
ONE_SD = [0.158655, 0.841345]  # the quantiles of a normal at ±1 SD
_Method = TypeVar("_Method", bound=Callable[..., Any])


@dataclass(frozen=True)
class Sample:
    """Values of θ and of the population size, a row each.

    Attributes
    ----------
    theta : array (rows, parameters)
        On the kernel's scale.
    N : array (rows,)
        The number of animals: whole numbers in a posterior, real ones in a likelihood fit.
        NaN if the model has no N.
    expected : array (rows,)
        The mean of N's distribution if N is Poisson; otherwise N again.
    rng : Generator or None
        For posterior draws of latent values. None asks for their expectations instead.
    """

    theta: Floats
    N: Floats
    expected: Floats
    rng: np.random.Generator | None = None

    def thinned(self, rows: int) -> "Sample":
        """Return at most this many rows, evenly spaced."""
        keep = np.linspace(0, len(self.N) - 1, min(rows, len(self.N))).astype(int)
        return Sample(self.theta[keep], self.N[keep], self.expected[keep], self.rng)

    def median(self) -> "Sample":
        """Return one row of medians."""
        parts = self.theta, self.N, self.expected
        theta, N, expected = (np.median(part, axis=0, keepdims=True) for part in parts)
        return Sample(theta, N, expected)


@dataclass(frozen=True)
class Catch:
    """What the checks need of a simulated survey; building a whole one would take far longer.

    Attributes
    ----------
    occasions : array (animals seen,)
        The number of occasions on which each was caught.
    covariates : dict
        Their values of the modelled covariates, in the user's units.
    """

    occasions: Ints
    covariates: Mapping[str, Floats] = field(default_factory=dict)

    @classmethod
    def of_captures(cls, animal: Ints, occasion: Ints) -> "Catch":
        """Count a list of captures, in which an animal may appear twice on one occasion."""
        base = occasion.max(initial=0) + 1
        occasions = np.bincount(np.unique(animal * base + occasion) // base)
        return cls(occasions[occasions > 0])


_Deferred = Sample | Callable[[], Sample]


class Fitted:
    """What a family is told about a finished fit.

    Attributes
    ----------
    best : Sample
        One row: the maximum of the likelihood, or the posterior median.
    spread : Sample
        The posterior draws, or draws from the normal approximation to the likelihood.
    bayesian : bool
    has_mean : bool
        False if N's tail is too long for a stable mean; counts are then given by their medians.
    is_bounded : bool
        False if the data set no upper limit on N, so that its value in `best` means nothing.
    """

    def __init__(
        self,
        best: _Deferred,
        spread: _Deferred,
        bayesian: bool,
        thetas: Callable[[], Floats] | None = None,
    ) -> None:
        self._best, self._spread, self.bayesian, self._thetas = best, spread, bayesian, thetas
        self.has_mean = self.is_bounded = True

    @cached_property
    def best(self) -> Sample:
        """The one row, worked out only if it is asked for."""
        return self._best if isinstance(self._best, Sample) else self._best()

    @cached_property
    def spread(self) -> Sample:
        """The draws, made only if they are asked for."""
        return self._spread if isinstance(self._spread, Sample) else self._spread()

    @property
    def thetas(self) -> Floats:
        """The θ of `spread` alone. A conditional fit's N would cost a kernel call for each."""
        return self.spread.theta if self._thetas is None else self._thetas()


def robust_sd(draws: Floats | Ints) -> Floats:
    """Return half the width of the central 68% along the first axis: a normal's SD."""
    return np.ptp(np.quantile(draws, ONE_SD, axis=0), axis=0) / 2


def derived(method: _Method) -> _Method:
    """Offer a `Problem` method ``name(self, fitted, ...)`` to users as ``result.name(...)``."""
    method.is_derived = True  # type: ignore[attr-defined]
    return method


@dataclass(frozen=True)
class Basis:
    """What a likelihood describes, and how the field reports it.

    Attributes
    ----------
    data : hashable
        Two fits to one survey can be compared only if this is equal.
    log_constant : float
        Added to a reported log-likelihood.
    sample_size : int or None
        For AICc; by default the number of animals seen.
    """

    data: Hashable = None
    log_constant: float = 0.0
    sample_size: int | None = None


class Problem(ABC):
    """A model bound to a survey: its parameters, and the kernel that gives log L and log p*.

    L is the product, over the n animals seen, of the probability of all that was recorded about
    each; p* is the probability that a member of the population is seen at all. A model with no
    N, such as one of survival alone, gives log p* = 0.

    Attributes
    ----------
    n : int
        Animals seen.
    parameters : sequence of Parameter
    ties : sequence of Tie
        Default priors that span several parameters.
    kernel : function
        Uncompiled; wrap it in ``staticmethod``. See `cmrwidgets.compiled.kernels`.
    gradient_kernel : function or None
        The same, but it also fills row 0 of `gradient` for log L and row 1 for log p*. Worth
        having from about a dozen parameters up.
    tables : Tables
        The kernel's data.
    costly : bool
        Set if the kernel takes tens of microseconds or more; the sampler then calls it less.
    basis : Basis
    cautions : sequence of str
        Warnings that follow from the data and the model alone.
    notes : sequence of str
        Facts about the fit that are no cause for doubt.
    """

    n: int
    parameters: Sequence[Parameter]
    kernel: Kernel
    tables: Tables
    gradient_kernel: Kernel | None = None
    ties: Sequence[Tie] = ()
    costly: bool = False
    basis: Basis = Basis()
    cautions: Sequence[str] = ()
    notes: Sequence[str] = ()

    def evaluate(self, theta: Floats, gradient: Floats | None = None) -> tuple[Floats, Floats]:
        """Return log L and log p* for each row of θ; fill any `gradient` at the last."""
        kernel = self.kernel if gradient is None else self.gradient_kernel
        assert kernel is not None
        return evaluate_kernel(kernel, self.tables, theta, gradient)

    @abstractmethod
    def report(self, sample: Sample) -> dict[str, Floats]:
        """Return the rows of the summary, in order, for each row of a sample."""

    @abstractmethod
    def scale(self, name: str) -> Scale:
        """Return the scale on which a likelihood fit builds the interval of a summary row."""

    def review(self, fitted: Fitted) -> list[str]:
        """Return warnings that need the finished fit."""
        return []


class Model(ABC):
    """A model as the user states it, before it meets data. Immutable."""

    priors: Any
    fixed: Mapping[str, float] = MappingProxyType({})

    @property
    @abstractmethod
    def name(self) -> str:
        """A short label for tables and charts."""

    @abstractmethod
    def _formulate(self, survey: Survey, method: str, rivals: Sequence["Model"] = ()) -> Problem:
        """Bind the model to a survey, or raise DataError.

        `rivals` are the models of a comparison, whose likelihoods must cover the same data.
        """

    @abstractmethod
    def _simulate(self, rng: np.random.Generator, **truth: Any) -> Survey:
        """Simulate a survey that is labelled as simulated and remembers its truth."""

    def _with_priors(self, priors: Priors) -> Self:
        """Return a copy in which these priors replace the model's own."""
        twin = copy.copy(self)
        object.__setattr__(twin, "priors", check_priors({**self.priors, **check_priors(priors)}))
        return twin


def evaluate_kernel(
    kernel: Kernel, tables: Tables, theta: Floats, gradient: Floats | None = None
) -> tuple[Floats, Floats]:
    """Return log L and log p* for each row of θ."""
    theta = np.array(theta, dtype=float, order="C", ndmin=2)
    (data, _scratch), values = tables.for_thread(), np.empty((2, len(theta)))
    gradient = np.empty((0, 0)) if gradient is None else gradient
    _evaluate_rows(kernel_pointer(kernel), theta, data, gradient, values)
    return values[0], values[1]


@jit
def _evaluate_rows(kernel: Any, theta: Floats, data: Any, gradient: Floats, values: Floats) -> None:
    for row in range(len(theta)):
        values[0, row], values[1, row] = call_kernel(kernel, theta[row], data, gradient)
