"""The literal data-augmentation sampler: stepped by hand, or run as a whole fit."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from cmrwidgets.arrays import Bools, Floats
from cmrwidgets.errors import check_count
from cmrwidgets.inference.abundance import size_shape
from cmrwidgets.inference.result import Request
from cmrwidgets.inference.sampling import diagnostics, tails
from cmrwidgets.inference.sampling.bayes import check_M, first_M, size_prior
from cmrwidgets.inference.sampling.diagnostics import Convergence
from cmrwidgets.inference.sampling.posterior import Draws, Posterior, named_draws
from cmrwidgets.inference.sampling.running import Runner
from cmrwidgets.models.capabilities import Augmentable, LiteralChain
from cmrwidgets.models.family import Model, Problem, Sample
from cmrwidgets.surveys.survey import Survey

_TUNING_RATE = 0.05
_TUNING_SWEEPS = 1000
_SWEEPS_PER_DRAW = (5, 20, 50)  # tried in turn until the chains converge
_LARGEST_AUTOMATIC_MULTIPLE = 50  # of n: every row costs time here


@dataclass(frozen=True)
class AugmentedState:
    """Where the literal sampler stands.

    Attributes
    ----------
    sweeps : int
        Sweeps made so far.
    z : array of bool (M,)
        Which rows are in the population. The animals that were seen come first.
    N : int
        The sum of z.
    psi : float
    values : dict
        The other parameters, named as in a summary.
    """

    sweeps: int
    z: Bools
    N: int
    psi: float
    values: dict[str, float]

    def __repr__(self) -> str:
        values = "".join(f", {name} = {value:.3f}" for name, value in self.values.items())
        return f"<After {self.sweeps} sweeps: N = {self.N}, psi = {self.psi:.3f}{values}>"


class AugmentedSampler:
    """One chain of the data-augmentation Gibbs sampler, to be run a few sweeps at a time.

    It starts from a rough guess, so its first sweeps show burn-in. Steps are tuned during the
    first 1,000 sweeps.

    Parameters
    ----------
    survey : Histories or Frequencies
    model : Closed or str
    M : int
        Rows in the augmented data set, seen animals included.
    seed : int or numpy.random.Generator, optional
    """

    def __init__(
        self, survey: Survey, model: Model | str = "M0", *, M: int, seed: Any = None
    ) -> None:
        request = Request.checked(survey, model, "augmented", seed)
        self._problem = _augmentable(request.model._formulate(survey, "augmented"))
        self.M = check_M(check_count("M", M), self._problem)
        shape = size_shape(request.model.priors, self._problem, M)
        self._chain = self._problem.augmented(M, shape, np.random.default_rng(request.seed))
        self._name, self._sweeps = request.model.name, 0

    def step(self, sweeps: int = 1) -> AugmentedState:
        """Update every row's z, then ψ, then the other parameters, this many times over."""
        end = self._sweeps + check_count("sweeps", sweeps)
        while self._sweeps < end:  # in short runs, so that it can be interrupted
            tuning = self._sweeps < _TUNING_SWEEPS
            run = min(end - self._sweeps, 50 - self._sweeps % 50)
            trace = self._chain.advance(1, run, _TUNING_RATE * tuning)
            self._sweeps += run
        report = self._problem.report(Sample(trace[:, 2:], trace[:, 0], trace[:, 0]))
        values = {k: float(v[0]) for k, v in report.items() if k[0] != "N" and k != "psi"}
        return AugmentedState(end, self._chain.z, int(trace[0, 0]), float(trace[0, 1]), values)

    def __repr__(self) -> str:
        return f"<AugmentedSampler {self._name}, M = {self.M}, after {self._sweeps} sweeps>"


def _augmentable(problem: Problem) -> Augmentable:
    if not isinstance(problem, Augmentable):
        raise ValueError(
            'method="augmented" is for closed-population models. Use method="bayes", which gives '
            "the same posterior."
        )
    return problem


def fit_augmented(
    request: Request, problem: Problem, chains: int, draws: int, runner: Runner
) -> Posterior:
    """Run the literal sampler, raising an automatic M and the thinning until both suffice."""
    rng, problem = np.random.default_rng(request.seed), _augmentable(problem)
    given = check_M(request.M, problem)
    shape = size_shape(request.model.priors, problem, request.M)
    problem.augmented(given or problem.n, shape, np.random.default_rng(0))  # refuse before any work
    largest = tails.round_up(_LARGEST_AUTOMATIC_MULTIPLE * problem.n)
    M = given or first_M(request, problem, largest)
    size_prior(request, problem, M)
    while True:
        samplers = [problem.augmented(M, shape, stream) for stream in rng.spawn(chains)]
        pilot = _run(runner, "Tuning", samplers, _TUNING_SWEEPS // 2, 2, _TUNING_RATE)
        if given or largest <= M or not tails.wants_more_room(pilot[:, 100:, 0], problem.n, M):
            break
        M = min(tails.round_up(2.5 * M), largest)
    for sweeps in _SWEEPS_PER_DRAW:
        trace = _run(runner, "Sampling", samplers, draws, sweeps, 0.0).reshape(chains * draws, -1)
        sample = Sample(trace[:, 2:], trace[:, 0], trace[:, 0], rng)
        named = named_draws(problem, sample, trace[:, 1], chains)
        convergence = Convergence.of(named)
        unbounded = not given and tails.wants_more_room(sample.N, problem.n, largest)
        if unbounded or chains * draws < 2 * diagnostics.LEAST_ESS or not convergence.shortfall():
            break
    size, made = size_prior(request, problem, M), Draws(sample, named, convergence)
    return Posterior(request, problem, made, size, not given and largest <= M)


def _run(
    runner: Runner, label: str, samplers: list[LiteralChain], draws: int, sweeps: int, rate: float
) -> Floats:
    pieces: list[list[Floats]] = [[] for _ in samplers]

    def extend(k: int, start: int, end: int) -> None:
        pieces[k].append(samplers[k].advance(end - start, sweeps, rate))

    runner.run(label, [partial(extend, k) for k in range(len(samplers))], draws, sweeps)
    return np.array([np.concatenate(chain) for chain in pieces])
