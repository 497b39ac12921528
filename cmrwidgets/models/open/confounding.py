"""Finding the parameters that no likelihood of these data could tell apart.

The scores of the animals' histories span the directions in θ that the data can see. They are
found at a point of no special meaning, so an estimate that merely sits on a boundary still counts.
"""

import copy
from collections.abc import Callable, Mapping
from itertools import combinations

import numpy as np
from scipy.special import logit

from cmrwidgets.arrays import Bools, Floats
from cmrwidgets.models.family import Problem
from cmrwidgets.models.open.design import OpenDesign
from cmrwidgets.models.open.runs import Runs
from cmrwidgets.surveys.histories import Histories

_UNSEEN = 1e-9  # a singular value, beside the largest
_MOVES = 1e-5  # a relative change in a row, along a unit step in θ
_STEP = 1e-4
_ENOUGH_KINDS = 1500


def plainly_separable(
    design: OpenDesign, runs: Runs, separable_in: Callable[[Histories], bool]
) -> bool:
    """Say whether the search for ridges can be spared."""
    # A random effect shares what is known between times, so none of its rows is arbitrary.
    if any(block.sd_place is not None for block in design.blocks.values()):
        return True
    # Two chances of recapture tell one constant phi from one constant p.
    if not design.model.counts and not any(f.names for f in design.cases.formulas.values()):
        ahead = design.cases.looked[:, runs.start.min() + 1 :]
        return ahead.shape[1] > 1 and bool(ahead.all())
    # What some of the animals can tell apart, all of them can.
    every = len(design.steps) // _ENOUGH_KINDS
    return every > 3 and separable_in(design.periods.survey._only(slice(None, None, every)))


class Ridges:
    """The directions along which the likelihood is level, as rows, at the point `theta`."""

    def __init__(self, problem: Problem, runs: Runs) -> None:
        self._problem, self._runs, self._rng = problem, runs, np.random.default_rng(0)
        parameters, held = problem.parameters, runs.never_caught()
        held |= {each.name: each.fixed for each in parameters if each.fixed is not None}
        self._free = free = np.array([each.name not in held for each in parameters])
        self._units = units = np.array([each.unit for each in parameters])
        values = np.array([held.get(each.name, each.start) for each in parameters], dtype=float)
        chances = np.array([each.support == "probability" for each in parameters])
        values[chances] = logit(values[chances]).clip(-40, 40)
        self.theta = values + free * units * self._rng.uniform(0.05, 0.4, len(free))
        level = self._unseen(np.zeros(runs.counts.shape, dtype=bool))
        if len(level):  # that something did not happen is information too
            level = self._unseen(runs.next_capture(self.theta[None])[0] > 1e-14)
        self.directions = level * units
        moved = zip(parameters, moves(level), strict=True)
        self.entangled = frozenset(each.name for each, moving in moved if moving)

    def _unseen(self, possible: Bools) -> Floats:
        """Return the directions that change no history's chance, nor that of a `possible` one."""
        runs, rng, free = self._runs, self._rng, self._free
        possible[runs.start < 0, -1] = False
        twin, tables = copy.copy(self._problem), self._problem.tables
        scores, gradient = np.empty((free.sum() + 3, len(free))), np.empty((2, len(free)))
        for score in scores:
            counts, outcomes = runs.tally(rng.exponential(size=twin.n))
            if possible.any():
                imagined = possible * rng.exponential(size=possible.shape)
                counts += imagined
                outcomes += runs.outcomes_of(imagined)
            twin.tables = tables.changed(**runs.observations(counts, outcomes))
            twin.evaluate(self.theta, gradient)
            score[:] = gradient[0] - counts[runs.start < 0].sum() * gradient[1]  # N follows p*
        _, sizes, axes = np.linalg.svd((scores * self._units)[:, free], full_matrices=False)
        return axes[sizes <= _UNSEEN * sizes.max(initial=0)] @ np.eye(len(free))[free]

    def drifts(self, report: Callable[[Floats], Mapping[str, Floats]]) -> dict[str, Floats]:
        """Return the rows that change along the ridges, with their relative rates of change."""
        if not len(self.directions):
            return {}
        steps = _STEP * self.directions
        found = {}
        for name, values in report(np.vstack([self.theta + steps, self.theta - steps])).items():
            ahead, behind = values.reshape(2, -1)
            drift = (ahead - behind) / (_STEP * (abs(ahead) + abs(behind) + 1e-12))
            if moves(drift):
                found[name] = drift
        return found


def moves(changes: Floats) -> Bools:
    """Say which columns change along any of the ridges, which are the rows."""
    return np.linalg.norm(changes, axis=0) > _MOVES


def products(drifts: Mapping[str, Floats], powers: Mapping[str, float]) -> list[tuple[str, str]]:
    """Return the pairs of drifting rates whose product stands still, each raised to its power."""
    scaled = {name: powers[name] * drifts[name] for name in powers if name in drifts}
    return [
        (first, second)
        for first, second in combinations(scaled, 2)
        if np.linalg.norm(scaled[first] + scaled[second]) < _MOVES * np.linalg.norm(scaled[first])
    ]
