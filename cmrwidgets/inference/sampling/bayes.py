"""A Bayesian fit by the fast sampler, from the first peak to the finished posterior."""

from functools import partial

import numpy as np

from cmrwidgets.arrays import Floats
from cmrwidgets.errors import DataError, check_count
from cmrwidgets.inference import optimise
from cmrwidgets.inference.abundance import NO_CEILING, SizePrior, size_shape
from cmrwidgets.inference.result import Request
from cmrwidgets.inference.sampling import diagnostics, tails
from cmrwidgets.inference.sampling.diagnostics import Convergence
from cmrwidgets.inference.sampling.interpolation import interpolate
from cmrwidgets.inference.sampling.posterior import (
    Draws,
    Posterior,
    draw_psi,
    named_draws,
    nominal_M,
)
from cmrwidgets.inference.sampling.running import Runner
from cmrwidgets.inference.sampling.sampler import Sampler, Trace
from cmrwidgets.inference.sampling.stand_in import corrected, target_for
from cmrwidgets.inference.target import Target
from cmrwidgets.inference.watching import report
from cmrwidgets.models.capabilities import Counting, refine, restart, starting_changes
from cmrwidgets.models.family import Problem, Sample
from cmrwidgets.models.free_scale import FreeScale

_MOST_RETRIES = 3
_SHORT_RUN = 10_000


def check_M(M: int | None, problem: Problem) -> int | None:
    """Return M as the problem allows it: a list of candidates sets its own."""
    if not isinstance(problem, Counting):
        if M is not None:
            raise ValueError("This model has no N, and so no M. Leave M out.")
        return None
    if problem.abundance == "listed":
        if M not in (None, problem.list_length):
            raise ValueError(f"The list of candidates sets M = {problem.list_length}. Leave M out.")
        return problem.list_length
    if M is not None and check_count("M", M, most=NO_CEILING) < problem.n:
        raise DataError(
            f"M = {M} is below the {problem.n} animals that were seen. M counts the seen and the "
            f"added rows together: try M={tails.round_up(3 * problem.n)}, or leave it out."
        )
    return None if M is None else int(M)


def size_prior(request: Request, problem: Problem, M: int) -> SizePrior | None:
    """Return the prior on N, or None if there is no N or the family deals with it itself."""
    if not isinstance(problem, Counting):
        return None
    shape = size_shape(request.model.priors, problem, request.M)
    if problem.abundance == "listed":
        if shape == 0:
            raise ValueError('With a list of candidates, put the prior on "psi" and not on "N".')
        return None
    return SizePrior(problem.n, M, shape, problem.abundance == "poisson")


def fit_bayes(
    request: Request, problem: Problem, chains: int, draws: int, runner: Runner
) -> Posterior:
    """Sample the posterior, raising an automatic M and the effort until both suffice."""
    rng = np.random.default_rng(request.seed)
    given = check_M(request.M, problem)
    unlimited = size_prior(request, problem, NO_CEILING)
    if given is None and (unlimited is None or unlimited.ceiling is None):
        given = NO_CEILING
    automatic, largest = given is None, tails.largest_automatic_M(problem.n)
    problem, peak, factor, M = _find_peak(request, problem, given, largest)
    scale = FreeScale(problem.parameters, problem.ties)
    target = Target(problem, scale, size_prior(request, problem, M))
    stand_in = interpolate(target, peak, factor, chains * draws)
    target = target_for(problem, scale, target.size, stand_in)
    sampler = Sampler(target, peak, factor, chains, rng, runner)
    sampler.rough = partial(_rough, request, automatic)

    def is_cramped(N: Floats) -> bool:
        return automatic and tails.wants_more_room(N, problem.n, M)

    # Handing a short job to a thread costs more than it saves.
    spread = runner.map if chains * draws > _SHORT_RUN else map
    wanted_ess, retries, tuned = min(1200, 0.3 * chains * draws), 0, False
    while True:
        # An estimate that is going to be disowned is not worth polishing.
        cramped = not tuned and any(
            automatic and is_cramped(_complete(sampler.target, stage, rng)[0].N)
            for stage in sampler.warm_up(draws)
        )
        if not cramped or largest <= M:
            mended = corrected(sampler.sample(draws), sampler.target, runner, rng)
            if mended is None:  # the polynomial was too far off
                stand_in, tuned = None, False
                sampler.retarget(Target(problem, scale, sampler.target.size))
                continue
            trace = mended
            sample, psi = _complete(sampler.target, trace, rng)
            suspect = automatic and tails.may_level_off(sample.N, problem.n, M)
            cramped, tuned = suspect or is_cramped(sample.N), True
        if cramped and largest > M:
            M, tuned = min(tails.round_up(3.5 * M), largest), False
            sampler.target = target_for(problem, scale, size_prior(request, problem, M), stand_in)
            continue
        report("Checking the chains")
        size = sampler.target.size
        if psi is not None and size is not None and size.ceiling is None:
            psi = draw_psi(sample.N, nominal_M(sample.N), rng)
        named = named_draws(problem, sample, psi, chains)
        convergence = Convergence.of(named, spread)
        hopeless = cramped or retries == _MOST_RETRIES or chains * draws < 2 * diagnostics.LEAST_ESS
        unbounded = size is not None and tails.is_unbounded(sample.N, problem.n, size.ceiling)
        if hopeless or not convergence.shortfall(
            diagnostics.LEAST_ESS if unbounded else wanted_ess
        ):
            break
        retries += 1
        sampler.try_harder(trace)
    draws_made = Draws(sample, named, convergence, trace.log_weights)
    return Posterior(request, problem, draws_made, size, automatic)


def first_M(request: Request, problem: Problem, largest: int) -> int:
    """Return an M that leaves ample room above the posterior's peak."""
    return _find_peak(request, problem, None, largest)[3]


def _find_peak(
    request: Request, problem: Problem, M: int | None, largest: int
) -> tuple[Problem, Floats, Floats, int]:
    """Return the refined problem, its posterior's peak and spread there, and the first M."""
    found: list[dict[str, float]] = []
    for rounds_left in range(3, -1, -1):
        scale = FreeScale(problem.parameters, problem.ties)
        target = Target(problem, scale, size_prior(request, problem, M or largest))
        starts = [scale.start(changes) for changes in found or starting_changes(problem)]
        top = optimise.climb(target, starts, tolerance=1e-4)
        peak = top.x
        best = scale.constrained(peak)[0]
        better = refine(problem, best) if rounds_left else None
        if better is None:
            break
        found, problem = restart(problem, best), better
    curvature = optimise.curvature(target, peak) if top.curvature is None else top.curvature
    factor = optimise.covariance_factor(curvature, floor=0.25)
    if M is None:
        missed = problem.n * np.expm1(-target.evaluate(peak)[1][0])
        guess = problem.n + 5 * missed + 10 * np.sqrt(abs(missed)) + 30
        M = tails.round_up(min(guess, largest))
    return problem, peak, factor, M


def _rough(request: Request, automatic: bool, target: Target, trace: Trace) -> Posterior:
    """Return the posterior of an unfinished run, leaving the fit's own random numbers alone."""
    rng, size = np.random.default_rng(request.seed), target.size
    sample, psi = _complete(target, trace, rng)
    if psi is not None and size is not None and size.ceiling is None:
        psi = draw_psi(sample.N, nominal_M(sample.N), rng)
    named = named_draws(target.problem, sample, psi, len(trace.table))
    unknown = dict.fromkeys(named, np.nan)
    made = Draws(sample, named, Convergence(unknown, unknown))
    return Posterior(request, target.problem, made, size, automatic, rough=True)


def _complete(
    target: Target, trace: Trace, rng: np.random.Generator
) -> tuple[Sample, Floats | None]:
    """Draw N and ψ to go with each θ."""
    theta, size = trace.theta.reshape(-1, target.dimension), target.size
    if size is None:
        unknown = np.full(len(theta), np.nan)
        return Sample(theta, unknown, unknown, rng), None
    N, psi = size.draw(trace.log_p_star.ravel(), rng)
    if size.poisson:
        return Sample(theta, N, size.M * psi, rng), None
    return Sample(theta, N, N, rng), psi
