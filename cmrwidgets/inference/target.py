"""The log posterior on the free scale, for any family."""

import math
from typing import Any, NamedTuple

import numpy as np

from cmrwidgets.arrays import Floats, Ints
from cmrwidgets.compiled.compiling import inner, jit
from cmrwidgets.compiled.kernels import call_kernel, kernel_pointer
from cmrwidgets.inference.abundance import SizePrior, log_size_term
from cmrwidgets.models.capabilities import Interpolable, Steerable
from cmrwidgets.models.family import Problem
from cmrwidgets.models.free_scale import FreeScale, constrain
from cmrwidgets.models.tied_density import log_tied_density

# Finite differences are cheaper than compiling a gradient kernel, up to this many parameters.
FEW_PARAMETERS = 12


class Workspace(NamedTuple):
    """What one thread needs to evaluate the target. `theta` holds the last point evaluated."""

    data: Ints
    priors: Floats
    ties: Floats
    size: Floats
    theta: Floats
    slopes: Floats
    gradient: Floats


class Target:
    """A problem with its priors. With no `size` prior, p* is left for the caller to use."""

    def __init__(self, problem: Problem, scale: FreeScale, size: SizePrior | None) -> None:
        self.problem, self.scale, self.size = problem, scale, size
        self.dimension = len(problem.parameters)
        self.kernel = kernel_pointer(problem.kernel)
        self.has_gradient = problem.gradient_kernel is not None
        # A kernel that is its own gradient kernel needs no more compiling.
        at_hand = problem.costly and problem.gradient_kernel is problem.kernel
        self.by_gradient = self.has_gradient and (self.dimension > FEW_PARAMETERS or at_hand)
        self.costly, self.tables = problem.costly, problem.tables
        self.coupled = problem.widest_block if isinstance(problem, Interpolable) else self.dimension
        self._size_table = np.zeros(5) if size is None else size.table
        self._workspaces: dict[int, tuple[Workspace, Floats]] = {}
        self._steering: dict[int, tuple[Workspace, object]] = {}

    @property
    def gradient_kernel(self) -> Any:
        """The compiled kernel that also gives gradients."""
        assert self.problem.gradient_kernel is not None
        return kernel_pointer(self.problem.gradient_kernel)

    def workspace(self, chain: int = 0) -> Workspace:
        """Return the workspace of one chain."""
        if chain not in self._workspaces:
            (data, memory), d = self.tables.for_thread(), self.dimension
            scratch = np.zeros(d), np.zeros((2, d)), np.zeros((2, d))
            work = Workspace(data, self.scale.table, self.scale.ties, self._size_table, *scratch)
            self._workspaces[chain] = work, memory
        return self._workspaces[chain][0]

    def steering(self, chain: int) -> Workspace:
        """Return the workspace in which one chain finds its gradients, which may be rough."""
        if not isinstance(self.problem, Steerable):
            return self.workspace(chain)
        if chain not in self._steering:
            data, memory = (tables := self.problem.steering_tables()).for_thread()
            self._steering[chain] = self.workspace(chain)._replace(data=data), (tables, memory)
        return self._steering[chain][0]

    def evaluate(self, x: Floats, chain: int = 0) -> tuple[Floats, Floats, Floats]:
        """Return the log density, log p* and θ for each row of x."""
        x = np.array(x, dtype=float, order="C", ndmin=2)
        found = np.empty((len(x), 2 + self.dimension))
        _evaluate_rows(self.kernel, self.workspace(chain), x, found)
        return found[:, 0], found[:, 1], found[:, 2:]

    def value(self, x: Floats) -> Floats:
        """Return the log density for each row of x."""
        return self.evaluate(x)[0]

    def gradients(self, x: Floats) -> tuple[float, float, Floats]:
        """Return the log density and log p* at one point, and their gradients as two rows."""
        work = self.workspace()
        density, log_p_star = _evaluate_gradient(self.gradient_kernel, work, np.array(x))
        return density, log_p_star, work.gradient.copy()

    def gradient(self, x: Floats) -> tuple[float, Floats]:
        """Return the log density and its gradient at one point."""
        density, _, gradients = self.gradients(x)
        return density, gradients[0]


@inner
def log_density(kernel: Any, work: Workspace, x: Floats, slopes: Any) -> tuple[float, float]:
    """Return the log density, -inf where it is undefined, and log p*.

    Pass `work.slopes` and a gradient kernel to have both gradients left in `work.gradient`.
    """
    density = 0.0
    for i in range(len(x)):
        work.theta[i], log_prior = constrain(x[i], work.priors, i, slopes)
        density += log_prior if abs(work.theta[i]) < 1e100 else -math.inf
    if not density > -math.inf:
        return -math.inf, 0.0
    if len(work.ties):
        density += log_tied_density(x, work.ties, slopes)
    gradient = work.gradient[:0] if slopes is None else work.gradient
    log_l, log_p_star = call_kernel(kernel, work.theta, work.data, gradient)
    size, by_log_p_star = log_size_term(log_p_star, work.size)
    density += log_l + size
    if slopes is not None:
        for i in range(len(x)):
            gradient[1, i] *= slopes[0, i]
            gradient[0, i] = (
                gradient[0, i] * slopes[0, i] + slopes[1, i] + by_log_p_star * gradient[1, i]
            )
    # Below e**-300, p* has lost its digits, and L / p*^n is noise.
    return (density if abs(density) < math.inf and log_p_star > -300 else -math.inf), log_p_star


@jit
def _evaluate_rows(kernel: Any, work: Workspace, x: Floats, found: Floats) -> None:
    for row in range(len(x)):
        found[row, 0], found[row, 1] = log_density(kernel, work, x[row], None)
        for i in range(x.shape[1]):
            found[row, 2 + i] = work.theta[i]


@jit
def _evaluate_gradient(kernel: Any, work: Workspace, x: Floats) -> tuple[float, float]:
    return log_density(kernel, work, x, work.slopes)
