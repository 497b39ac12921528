"""The fast sampler: chains over θ alone, which tune their proposal and then hold it fixed."""

import math
import statistics
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from cmrwidgets.arrays import Floats
from cmrwidgets.inference.sampling import moves, proposal, ridge
from cmrwidgets.inference.sampling.running import Runner
from cmrwidgets.inference.target import FEW_PARAMETERS, Target

_LEAST_CHAINS = 4  # in warm-up, whatever the user asks for
_MOST_STEPS = 24
_LEAST_ROUGH = 40  # draws in a rough answer
_CORRELATION, _COSTLY_CORRELATION = 0.3, 0.4  # wanted between successive draws


@dataclass(frozen=True)
class Trace:
    """What the chains recorded; each array starts with the axes (chains, draws)."""

    table: Floats
    acceptance: float

    @property
    def x(self) -> Floats:
        """The draws on the free scale."""
        return self.table[..., moves.FIRST_X : (moves.FIRST_X + self.table.shape[2]) // 2]

    @property
    def theta(self) -> Floats:
        """The draws on the kernel's scale."""
        return self.table[..., (moves.FIRST_X + self.table.shape[2]) // 2 :]

    @property
    def log_p_star(self) -> Floats:
        """Log p* at each draw."""
        return self.table[..., moves.LOG_P_STAR]

    @property
    def log_weights(self) -> Floats:
        """Log of target / proposal density, at each draw and at the last jump tried before it."""
        return self.table[..., [moves.LOG_WEIGHT, moves.TRIED_LOG_WEIGHT]]

    @property
    def even(self) -> bool:
        """Whether the proposal is so like the target that there is nothing to learn."""
        weights = self.table[..., moves.LOG_WEIGHT]
        return self.acceptance > 0.82 and weights.max() - weights.mean() < math.log(2)

    @property
    def correlation(self) -> float:
        """The highest correlation between successive draws, of any parameter or of p*."""
        series = np.concatenate([self.x, self.log_p_star[..., None]], axis=2)
        variance = series.var(axis=(0, 1))
        change = (np.diff(series, axis=1) ** 2).mean(axis=(0, 1))
        moving = variance > 1e-24
        return float((1 - change[moving] / (2 * variance[moving])).max()) if moving.any() else 1.0


class _Chain(NamedTuple):
    state: Floats
    tally: Floats


class Sampler:
    """Chains that keep their positions, random streams and tuning between runs.

    `rough`, if it is set, makes a rough answer from the draws of an unfinished run.
    """

    rough: Callable[[Target, Trace], Any] | None = None

    def __init__(
        self,
        target: Target,
        peak: Floats,
        factor: Floats,
        chains: int,
        rng: np.random.Generator,
        runner: Runner,
    ) -> None:
        self.target, self._runner, self._wanted = target, runner, chains
        self._proposal = proposal.around_peak(peak, factor)
        self._peak, self._factor = peak, factor
        self._ridge: list[proposal.Component] = []
        count, d = max(chains, _LEAST_CHAINS), target.dimension
        starts = peak + rng.standard_normal((count, d)) @ factor.T
        top = target.value(peak)[0]
        while (far := ~(target.value(starts) > top - 10 - 3 * d)).any():
            starts[far] = (starts[far] + peak) / 2
        self._chains = [_Chain(moves.new_state(x), np.zeros(4)) for x in starts]
        # One stream for each kind of number makes the draws independent of how a run is chunked.
        streams = rng.spawn(2 * count)
        self._streams = list(zip(streams[:count], streams[count:], strict=True))
        self._hamiltonian = target.has_gradient and d > 2 * FEW_PARAMETERS
        self._period, self.steps = 2 if d > FEW_PARAMETERS else 4, 2
        self._roughest, self._mirror = _LEAST_ROUGH, False
        self._reset_step()

    def warm_up(self, draws: int) -> Iterator[Trace]:
        """Tune in stages of growing length, for a run of `draws`; yield each but the first."""
        d = self.target.dimension
        shortest = 100 if self._hamiltonian else min(60 + 12 * d, 400)
        length = max(shortest, min(draws * min(d, 8) // 160, 1000))
        self.steps, self._mirror = 2, False
        for stage in range(5):
            trace = self._run("Tuning", self._chains, length, adapt=True)
            if stage == 0 and trace.even and not self._hamiltonian:
                self._proposal, self._mirror = self._proposal.trusted(), True
                break
            self.learn(trace, skip=10 if stage == 0 else 0)
            if stage:
                yield trace
            # Many parameters' spread needs a third stage, which the longer steps then repay.
            learnt = stage > (d > 2 * FEW_PARAMETERS)
            if learnt and trace.correlation < (0.55 if stage < 3 else 0.8):
                break
            if stage and trace.acceptance < 0.3:
                self._period = 2
                if self.target.has_gradient and not self._hamiltonian and trace.correlation > 0.75:
                    self._hamiltonian = True
                    self._reset_step()
                    continue
            length = length * 3 // 2
        if 2 < d <= FEW_PARAMETERS:
            self._ridge = ridge.tail_components(
                self.target, self._peak, self._factor, trace.x, trace.log_p_star
            )
        if self._mirror:
            # More mirror images would sharpen the mean further, but at the cost of the SD.
            self._period, self.steps = 4, 1
            return
        if trace.acceptance > 0.6 and not self._hamiltonian:
            self._period = 8
        correlation = min(max(trace.correlation, 0.01), 0.99)
        costly = self.target.costly
        aim = _COSTLY_CORRELATION if costly or self._hamiltonian else _CORRELATION
        # A second move is waste if the kernel is the whole cost, or if nearly every jump succeeds.
        least = 1 if costly or (trace.acceptance > 0.8 and not self._hamiltonian) else 2
        wanted = self.steps * math.log(aim) / math.log(correlation)
        wanted = math.ceil(wanted) if wanted < 2 else round(wanted)
        self.steps = min(max(wanted, least), _MOST_STEPS // (3 if self._hamiltonian else 1))

    def learn(self, trace: Trace, skip: int = 0) -> None:
        """Fit the proposal to a trace, leaving out its first draws."""
        x = trace.x[:, skip:].reshape(-1, self.target.dimension)
        tail = -trace.log_p_star[:, skip:].ravel()
        correlation = max(trace.correlation, 0.0)
        effective = len(x) * (1 - correlation) / (1 + correlation)
        tail = tail if np.ptp(tail) > 0 else x[:, 0]
        self._proposal = proposal.fitted(x, tail, effective, self._proposal)

    def try_harder(self, trace: Trace) -> None:
        """Learn from a run that mixed too slowly, and make more moves between draws."""
        self.learn(trace)
        self._period, self._mirror = 2, False
        if self.target.has_gradient and not self._hamiltonian and trace.acceptance < 0.3:
            self._hamiltonian, self.steps = True, 2
            self._reset_step()
            self._run("Tuning", self._chains, 100, adapt=True)
        self.steps *= 2

    def retarget(self, target: Target) -> None:
        """Go on with another kernel, which may have no gradient."""
        self.target, self._hamiltonian = target, self._hamiltonian and target.has_gradient
        self._reset_step()

    def sample(self, draws: int) -> Trace:
        """Continue the chains with the tuning held fixed."""
        return self._run("Sampling", self._chains[: self._wanted], draws, adapt=False)

    def _reset_step(self) -> None:
        d = self.target.dimension
        for chain in self._chains:
            chain.tally[moves.LOG_STEP] = math.log(d**-0.25 if self._hamiltonian else 2 * d**-0.5)

    def _run(self, label: str, chains: list[_Chain], draws: int, adapt: bool) -> Trace:
        target, d = self.target, self.target.dimension
        table = np.empty((len(chains), draws, moves.FIRST_X + 2 * d))
        gradient_kernel = target.gradient_kernel if self._hamiltonian else None
        mixture = self._proposal.with_extra(self._ridge).packed
        log_step = statistics.median(chain.tally[moves.LOG_STEP] for chain in self._chains)
        for chain in chains:
            chain.tally[:] = log_step, 0, 0, 0

        def extend(k: int, start: int, end: int) -> None:
            count, (normal, uniform) = (end - start) * self.steps, self._streams[k]
            work = target.workspace(k)
            steering = work if gradient_kernel is None else target.steering(k)
            moves.advance(
                *(target.kernel, gradient_kernel, work, steering, mixture, *chains[k]),
                np.zeros(mixture.numbers.shape),
                normal.standard_normal((count, d)),
                uniform.random((count, moves.UNIFORMS)),
                *(self._period, adapt, self._mirror, table[k, start:end]),
            )

        def rough(done: int) -> Any:
            if self.rough is None or done * len(chains) < self._roughest:
                return None
            self._roughest = done * len(chains) + 1  # each must be sharper than the last
            return self.rough(target, Trace(table[:, :done], math.nan))

        cost = self.steps * (10 if self._hamiltonian else 1)
        extensions = [partial(extend, k) for k in range(len(chains))]
        self._runner.run(label, extensions, draws, cost, rough)
        tally = sum((chain.tally for chain in chains), np.zeros(4))
        return Trace(table, tally[moves.JUMPS_ACCEPTED] / tally[moves.JUMPS])
