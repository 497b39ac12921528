"""Open models the slow way: every sequence of hidden states, listed and summed."""

import itertools

import numpy as np

UNBORN, PRESENT, AWAY, DEAD = range(4)


def paths(history, lengths, rates, start=None):
    """Yield each sequence of states, with the chance of it and of the history.

    `rates` has functions phi(j), leave(j), stay_away(j) and p(occasion), and a list entry. With
    `start`, the animal is known to have been released then.
    """
    period_of = np.repeat(np.arange(len(lengths)), lengths)
    for states in itertools.product(range(4), repeat=len(lengths)):
        born = next((j for j, state in enumerate(states) if state != UNBORN), None)
        if born is None or states[born] != PRESENT or start not in (None, born):
            continue
        chance = rates["entry"][born] if start is None else 1.0
        for j in range(born, len(lengths) - 1):
            chance *= step(states[j], states[j + 1], j, rates)
        for k, seen in enumerate(history):
            if chance and not np.isnan(seen) and (start is None or k > start):
                p = rates["p"](k) if states[period_of[k]] == PRESENT else 0.0
                chance *= p if seen else 1 - p
        if chance:
            yield states, chance


def step(now, then, j, rates):
    if now in (DEAD, UNBORN) or then == UNBORN:
        return float(now == then == DEAD)
    phi = rates["phi"](j)
    away = rates["leave" if now == PRESENT else "stay_away"](j) if "leave" in rates else 0.0
    return {DEAD: 1 - phi, AWAY: phi * away, PRESENT: phi * (1 - away)}[then]


def chance(*arguments):
    return sum(each for _, each in paths(*arguments))


def state_chances(state, *arguments):
    """Return the chance of being in a state in each period, given the history."""
    states, chances = map(np.array, zip(*paths(*arguments), strict=True))
    return chances @ (states == state) / chances.sum()
