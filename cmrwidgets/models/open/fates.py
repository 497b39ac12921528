"""The hidden states that the kernel sums out: who was there, though not caught.

Every array has the axes (rows of θ, kinds of animal, periods), in Fortran's order so that a period
is all in one piece. With a generator the counts are drawn, as data augmentation would draw them;
without one they are expectations.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from cmrwidgets.arrays import Floats

_zeros = partial(np.zeros, order="F")


class Rates(NamedTuple):
    """The chances on the way to each period. `enter` sums to 1 for each kind."""

    survive: Floats
    miss: Floats
    miss_at_once: Floats
    leave: Floats
    stay_away: Floats
    enter: Floats

    @property
    def periods(self) -> int:
        """The number of periods."""
        return np.size(self.survive, 2)


class Path(NamedTuple):
    """The chance of no capture on the way to each period, and of being present or away in it."""

    present: Floats
    away: Floats
    miss: Floats

    @property
    def caught(self) -> Floats:
        """The chance that the next capture is in each period."""
        return self.present * (1 - self.miss)


def follow(rates: Rates, start: int | np.ndarray) -> Path:
    """Follow animals from their release in a period, or the unmarked ones if that is -1."""
    shape: tuple[int, ...] = rates.survive.shape
    present, away = _zeros(shape), _zeros(shape)
    start = np.broadcast_to(start, shape[1])
    miss = rates.miss
    if (start >= 0).any():
        kind, period = (np.arange(rates.periods) == start[:, None] + 1).nonzero()
        miss = miss.copy(order="F")
        miss[:, kind, period] = rates.miss_at_once[:, kind, period]
    here = gone = _zeros(shape[:-1])
    for j in range(start.min() + 1, rates.periods):
        here = here + ((start == j - 1) & (j > 0))
        phi = rates.survive[..., j]
        leaving = here * rates.leave[..., j] + gone * rates.stay_away[..., j]
        present[..., j] = phi * (here + gone - leaving) + rates.enter[..., j] * (start < 0)
        away[..., j] = gone = phi * leaving
        here = present[..., j] * miss[..., j]
    return Path(present, away, miss)


def never_again(rates: Rates) -> tuple[Floats, Floats]:
    """Return the chance of no later capture, for an animal missed and one away in each period."""
    present, away = np.ones_like(rates.survive, order="F"), np.ones_like(rates.survive, order="F")
    for j in range(rates.periods - 1, 0, -1):
        phi, if_here = rates.survive[..., j], rates.miss[..., j] * present[..., j]
        for chances, going in ((present, rates.leave), (away, rates.stay_away)):
            later = if_here + going[..., j] * (away[..., j] - if_here)
            chances[..., j - 1] = 1 - phi + phi * later
    return present, away


def alive_after(rates: Rates, last: np.ndarray) -> Floats:
    """Return the chance of being alive in each period after a last capture, given no other."""
    path, (if_present, if_away) = follow(rates, last), never_again(rates)
    alive = path.present * path.miss * if_present + path.away * if_away
    return _ratio(alive, 1 - path.caught.sum(axis=2, keepdims=True))


def expected_sizes(rates: Rates, N: Floats, lost: Floats) -> tuple[Floats, Floats]:
    """Return the animals present and the entrants that each kind's N implies, as in POPAN."""
    entered = N[..., None] * rates.enter
    present = entered.copy(order="F")
    for j in range(1, present.shape[2]):
        present[..., j] += (present[..., j - 1] - lost[:, j - 1]) * rates.survive[..., j]
    return present, entered


def realised_sizes(
    rates: Rates,
    shares: Floats,
    first: Floats,
    m_array: Floats,
    unseen: Floats,
    rng: np.random.Generator | None,
) -> tuple[Floats, Floats]:
    """Return the animals present and the entrants, given what was caught.

    `shares` are the kinds' parts of N. `first` counts the first captures by kind and period, and
    `unseen` the animals never caught.
    """
    periods, moves = first.shape[1], bool(rates.leave.any())
    present, entered = _before_capture(rates, -1, first, len(unseen), rng)
    for start in range(periods - 1):
        recaptures = m_array[:, start, :periods]
        if moves and recaptures[:, start + 2 :].any():
            present += _before_capture(rates, start, recaptures, len(unseen), rng)[0]
        else:
            present[..., start + 1 :] += recaptures[:, :start:-1].cumsum(axis=1)[:, ::-1]
    if_present, if_away = never_again(rates)
    odds = rates.enter * shares[..., None] * rates.miss * if_present
    odds = odds.reshape(len(if_away), -1) + 1e-300
    odds /= odds.sum(axis=1, keepdims=True)
    placed = unseen[:, None] * odds if rng is None else rng.multinomial(unseen.astype(int), odds)
    newcomers = np.asfortranarray(placed.reshape(present.shape), dtype=float)
    here, gone = newcomers[..., 0], _zeros(present.shape[:2])
    present[..., 0] += here
    for j in range(1, periods):
        stays = rates.survive[..., j] * rates.miss[..., j] * if_present[..., j]
        goes = rates.survive[..., j] * if_away[..., j]
        pools = [(here + m_array[:, j - 1, periods], rates.leave[..., j], if_present[..., j - 1])]
        pools += [(gone, rates.stay_away[..., j], if_away[..., j - 1])] * moves
        here, gone = newcomers[..., j], _zeros(gone.shape)
        for pool, going, total in pools:
            remained = _some(pool, stays * (1 - going), total, rng)
            here = here + remained
            if moves:
                gone = gone + _some(pool - remained, goes * going, total - stays * (1 - going), rng)
        present[..., j] += here
    return present, entered + newcomers


def _before_capture(
    rates: Rates, start: int, captures: Floats, rows: int, rng: np.random.Generator | None
) -> tuple[Floats, Floats]:
    """Trace animals back from their captures; return those present, and those who entered."""
    path, moves = follow(rates, start), rates.leave.any()
    present, entered = _zeros((rows, *captures.shape)), _zeros((rows, *captures.shape))
    here = gone = _zeros(present.shape[:2])
    for j in range(rates.periods - 1, start, -1):
        present[..., j] = here = here + captures[:, j]
        if j == start + 1:
            entered[..., j] = here
            break
        entry = rates.enter[..., j] * (start < 0)
        if start < 0:
            entered[..., j] = _some(here, entry, path.present[..., j], rng)
            here = here - entered[..., j]
        if moves:
            was_away = path.away[..., j - 1] * rates.survive[..., j]
            stayed = was_away * rates.stay_away[..., j]
            returned = _some(here, was_away - stayed, path.present[..., j] - entry, rng)
            earlier = returned + _some(gone, stayed, path.away[..., j], rng)
            here, gone = here + gone - earlier, earlier
    return present, entered


def _some(animals: Floats, part: Floats, whole: Floats, rng: np.random.Generator | None) -> Floats:
    chance = _ratio(part, whole)
    if rng is None:
        return animals * chance
    return rng.binomial(animals.astype(np.int64), chance).astype(float)


def _ratio(part: Floats, whole: Floats) -> Floats:
    return np.minimum(np.fmax(part, 0) / np.fmax(whole, 1e-300), 1)
