"""Each history as the weighted sum of rows that the kernel adds up.

With h a hazard, e the effort and gain(x) = ln((e^x - 1)/x), the log probability of a history is
minus the animal's total exposure plus, for each capture, ln(e·h) + gain(x). Here x is e·h for a
proximity detector, the whole occasion's exposure for a multi-catch trap, and 0 for a count.
For the first two, ln h = ln p + h - gain(h).
"""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from cmrwidgets.arrays import Floats, Ints
from cmrwidgets.compiled.tables import Content, Scratch
from cmrwidgets.models.scr.design import Design
from cmrwidgets.models.scr.square import TILE
from cmrwidgets.surveys.trap_sessions import TrapSession

Terms = tuple[tuple[int, float], ...]
Capture = tuple[int, int, int]  # occasion, trap, count


@dataclass(frozen=True)
class Program:
    """What the kernel needs to know about the captures, whatever the state space.

    Attributes
    ----------
    slots : dict
        Its part of the kernel's tables, by name.
    history : array (animals,)
        Animals that contribute the same term share a history.
    entry_history, entry_group : array (entries,)
    """

    slots: dict[str, Content]
    history: Ints
    entry_history: Ints
    entry_group: Ints


class _Stratum:
    """The rows that one session needs; each of its groups has a copy."""

    def __init__(self, session: TrapSession, design: Design) -> None:
        self.session, self.design = session, design
        self.kind = design.occasion_kind[: session.occasions]
        self.variants = design.states * design.kinds
        self.hazards = len(session.usage) * self.variants
        self.sums: dict[Terms, int] = {}
        self.gains: dict[Terms, int] = {}
        self._exposures: dict[bytes, dict[int, float]] = {}
        self._occasions: dict[tuple[int, int], int] = {}

    def _hazard(self, trap: int, occasion: int, state: int) -> int:
        return trap * self.variants + state * self.design.kinds + int(self.kind[occasion])

    def _weights(self, states: Ints) -> Terms:
        """Return the effort behind each hazard, given a state by occasion (-1: not at risk)."""
        at_risk = np.flatnonzero(states >= 0)
        variant = states[at_risk] * self.design.kinds + self.kind[at_risk]
        weights = self.session.usage[:, at_risk] @ np.eye(self.variants)[variant]
        rows = np.flatnonzero(weights)
        return tuple(zip(rows.tolist(), weights.ravel()[rows].tolist(), strict=True))

    def _sum(self, terms: Terms) -> int:
        return self.hazards + self.sums.setdefault(terms, len(self.sums))

    def _occasion(self, occasion: int, state: int) -> int:
        if (occasion, state) not in self._occasions:
            states = np.where(np.arange(self.session.occasions) == occasion, state, -1)
            self._occasions[occasion, state] = self._sum(self._weights(states))
        return self._occasions[occasion, state]

    def _exposure(self, states: Ints) -> dict[int, float]:
        key = states.tobytes()
        if key not in self._exposures:
            # Sums for single occasions are shared by all animals, so pay unless they are many.
            few = self.session.occasions <= len(self.session.ids) * self.design.kinds
            if self.design.held or (few and states.any()):
                at_risk = np.flatnonzero(states >= 0).tolist()
                self._exposures[key] = dict(Counter(self._occasion(k, states[k]) for k in at_risk))
            else:
                self._exposures[key] = {self._sum(self._weights(states)): 1.0}
        return self._exposures[key]

    def _learnt(self, since: Mapping[int, int], start: int, end: int) -> dict[int, float]:
        """Return the change in exposure at traps that have caught the animal before."""
        change: dict[int, float] = defaultdict(float)
        for trap, first in since.items():
            for occasion in range(max(first + 1, start), end):
                effort = self.session.usage[trap, occasion]
                change[self._hazard(trap, occasion, 1)] += effort
                change[self._hazard(trap, occasion, 0)] -= effort
        return change

    def _gain(self, weights: Mapping[int, float]) -> int:
        return -1 - self.gains.setdefault(_terms(weights), len(self.gains))

    def describe(self, captures: list[Capture], at_risk: int) -> tuple[Terms, Terms, Terms, Any]:
        """Return a history's rows, hazards at capture, traps, and its constant and slack."""
        design, states = self.design, np.zeros(self.session.occasions + 1, dtype=int)
        since: dict[int, int] = {}
        for occasion, trap, _ in captures:
            if design.behaviour == "trap":
                since.setdefault(trap, occasion)
            elif design.behaviour:
                states[occasion + 1 : occasion + 2 if design.behaviour == "immediate" else None] = 1
        states[at_risk:] = -1
        rows: dict[int, float] = defaultdict(float)
        for part in (self._exposure(states[:-1]), self._learnt(since, 0, at_risk)):
            for row, weight in part.items():
                rows[row] -= weight
        hazards: Counter[int] = Counter()
        traps: Counter[int] = Counter()
        constant = slack = 0.0
        for occasion, trap, count in captures:
            state = int(states[occasion] or since.get(trap, occasion) < occasion)
            hazard, effort = self._hazard(trap, occasion, state), self.session.usage[trap, occasion]
            hazards[hazard] += count
            traps[trap] += count
            constant += count * math.log(effort) - math.lgamma(count + 1)
            if design.counted:
                continue
            slack += max(0.0, -math.log(effort))
            rows[hazard] += 1
            if design.held:
                whole = {self._occasion(occasion, states[occasion]): 1.0}
                rivals = whole | self._learnt(since, occasion, occasion + 1)
            else:
                rivals = {hazard: effort}
            if rivals != {hazard: 1.0}:
                rows[self._gain(rivals)] += 1
                rows[self._gain({hazard: 1.0})] -= 1
        return _terms(rows), _terms(hazards), _terms(traps), (round(constant, 12), slack)

    def all_sums(self) -> list[Terms]:
        """Return the sums in order, ending with the exposure of an animal never caught."""
        last = _terms(self._exposure(np.zeros(self.session.occasions, dtype=int)))
        return [*self.sums, last]


def _terms(weights: Mapping[int, float]) -> Terms:
    return tuple(sorted((int(row), float(weight)) for row, weight in weights.items() if weight))


def captures_by_animal(session: TrapSession) -> list[list[Capture]]:
    """Return each animal's captures in order of time."""
    found: list[list[Capture]] = [[] for _ in session.ids]
    columns = (session.occasion.tolist(), session.trap.tolist(), session.count.tolist())
    for animal, *capture in zip(session.animal.tolist(), *columns, strict=True):
        found[animal].append((capture[0], capture[1], capture[2]))
    return found


def write_program(design: Design, groups: list[Ints], origin: Floats) -> Program:
    """List the terms of every history; `groups` gives each session's animals' group, or -1."""
    lists: list[Terms] = []
    entries: list[tuple[int, ...]] = []
    hazard_rates: list[Ints] = []
    strata, places, history, entry_group = [], [], [], []
    known: dict[Any, int] = {}
    most_rows = most_gains = first_trap = 0

    def listed(terms: Any) -> int:
        lists.append(tuple(terms))
        return len(lists) - 1

    for s, (session, group_of) in enumerate(zip(design.sessions, groups, strict=True)):
        stratum, xy, first_history = _Stratum(session, design), session.xy - origin, len(known)
        for animal, captures in enumerate(captures_by_animal(session)):
            described = stratum.describe(captures, session.at_risk[animal])
            history.append(known.setdefault((s, group_of[animal], described), len(known)))
        sums = stratum.all_sums()
        most_rows = max(most_rows, stratum.hazards + len(sums))
        most_gains = max(most_gains, len(stratum.gains))
        for group in range(len(design.groups) or 1):
            rate_of = design.rate_index(s, group).ravel()
            head = (first_trap, first_trap + len(xy), stratum.variants, sum(map(len, hazard_rates)))
            first_sum, first_gain, first_entry = len(lists), len(lists) + len(sums), len(entries)
            hazard_rates.append(rate_of)
            lists += [*sums, *stratum.gains]
            for key in list(known)[first_history:]:
                _, own, (rows, hazards, traps, (constant, slack)) = key
                if own in (group, -1):
                    entry = (
                        listed((row if row >= 0 else row - first_gain, w) for row, w in rows),
                        listed((rate_of[hazard], count) for hazard, count in hazards),
                        listed((first_trap + trap, count) for trap, count in traps),
                    )
                    entries.append((*entry, known[key]))
                    places.append((*_scatter(xy, traps), constant, slack))
                    entry_group.append(group)
            spans = (first_sum, first_gain, first_entry, len(entries))
            strata.append((*head, *spans, design.sigma_index(s, group), group))
        first_trap += len(xy)

    terms = np.array([term for terms in lists for term in terms], dtype=float).reshape(-1, 2)
    slots: dict[str, Content] = {
        "settings": design.settings,
        "rate_design": design.rate_design,
        "stratum_design": np.repeat(design.session_design, len(design.groups) or 1, axis=0),
        "strata": np.array(strata),
        "traps": np.vstack([session.xy - origin for session in design.sessions]),
        "hazard_rates": np.concatenate(hazard_rates),
        "lists": np.cumsum([0, *map(len, lists)]),
        "term_rows": terms[:, 0].astype(np.int64),
        "term_weights": terms[:, 1],
        "entries": np.array(entries),
        "places": np.array(places, dtype=float),
        "copies": np.bincount(history).astype(float),
        "rates": Scratch(len(design.rate_design), 2),
        "rows": Scratch(most_rows, TILE),
        "live": Scratch(most_rows),
        "gains": Scratch(most_gains, TILE),
        "gain_stamps": Scratch(len(lists)),
        "work": Scratch(4, TILE),
        "tallies": Scratch(len(entries), 3),
        "histories": Scratch(len(known)),
    }
    return Program(slots, np.array(history), np.array(entries)[:, 3], np.array(entry_group))


def _scatter(xy: Floats, traps: Terms) -> tuple[float, float, float, float]:
    """Return the mean x and y of a history's captures, their number and their sum of squares."""
    where, counts = xy[[trap for trap, _ in traps]], np.array([count for _, count in traps])
    mean = counts @ where / counts.sum()
    return mean[0], mean[1], counts.sum(), counts @ ((where - mean) ** 2).sum(axis=1)
