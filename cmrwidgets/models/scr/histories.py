"""Each history as the weighted sum of rows that the kernel adds up.

With h a hazard, e the effort and gain(x) = ln((e^x - 1)/x), the log probability of a history is
minus the animal's total exposure plus, for each capture, ln(e·h) + gain(x). Here x is e·h for a
proximity detector, the whole occasion's exposure for a multi-catch trap, and 0 for a count.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import NamedTuple

from cmrwidgets.arrays import Floats
from cmrwidgets.models.scr.design import Design
from cmrwidgets.models.scr.terms import RESPONSES
from cmrwidgets.surveys.trap_sessions import TrapSession

Capture = tuple[int, int, int]  # occasion, trap, count
Hazard = tuple[int, int, int]  # trap, layer, slot of p0
# A row is 2 f for field f, 2 f + 1 for its gain, and -1 - k for the history's own hazard k.
Terms = tuple[tuple[int, float], ...]
_BEFORE, _LAST_TIME, _BEFORE_HERE, _LAST_TIME_HERE = RESPONSES.values()


class History(NamedTuple):
    """What the kernel adds to the log weight of an animal that is never caught.

    Attributes
    ----------
    hazards : tuple
        Each hazard, its captures, and the power of hazard / p that goes with them.
    terms : Terms
    gains : tuple
        Sums whose gain is added, each with its number of times.
    slack : float
        How far the log probability may exceed that of the captures alone.
    """

    hazards: tuple[tuple[Hazard, int, int], ...]
    terms: Terms
    gains: tuple[tuple[Terms, int], ...]
    constant: float
    slack: float


class Field(NamedTuple):
    """A sum over traps: which sigmas, which slots of p0, and the effort at each."""

    layer: int
    rates: int  # added to each trap's own part of the slot
    efforts: Floats


class Ledger:
    """One session's fields, gathered as its histories are described. A layer is a set of sigmas."""

    def __init__(self, design: Design, number: int) -> None:
        self.session, self._design = design.sessions[number], design
        self.p0, self.sigma = design.p0.slots[number], design.sigma.slots[number]
        self.layers: dict[int, int] = {}  # by what is added to each trap's own part of the slot
        self.fields: list[Field] = []
        self.gained: set[int] = set()
        self._numbers: dict[tuple[int, int, bytes], int] = {}
        self._exposures: dict[tuple[int, ...], dict[int, float]] = {}
        self._occasions: dict[tuple[int, int], int] = {}
        self._variants: dict[tuple[int, int], tuple[int, int]] = {}
        self._usage: list[list[float]] = self.session.usage.tolist()
        self._of_trap: list[int] = self.p0.of_trap.tolist()
        self._in_use: list[int] = design.setting.in_use[number].tolist()
        columns = {self.session.usage[:, k].tobytes() for k in self._in_use}
        # Fields for single occasions are shared by all animals, so pay unless they are many.
        few = len(self.session.ids) if design.responses & (_BEFORE | _LAST_TIME) else 2
        self._by_occasion = design.held or len(columns) <= few
        self._naive = (0,) * self.session.occasions
        self.unseen = self._exposure(self._naive)

    def _variant(self, state: int, occasion: int) -> tuple[int, int]:
        if (state, occasion) not in self._variants:
            sigmas = int(self.sigma.of_state[state] + self.sigma.of_occasion[occasion])
            rates = int(self.p0.of_state[state] + self.p0.of_occasion[occasion])
            self._variants[state, occasion] = (
                self.layers.setdefault(sigmas, len(self.layers)),
                rates,
            )
        return self._variants[state, occasion]

    def _field(self, variant: tuple[int, int], efforts: Floats) -> int:
        number = self._numbers.setdefault((*variant, efforts.tobytes()), len(self.fields))
        if number == len(self.fields):
            self.fields.append(Field(*variant, efforts))
        return 2 * number

    def _occasion(self, state: int, occasion: int) -> int:
        if (state, occasion) not in self._occasions:
            efforts = self.session.usage[:, occasion]
            self._occasions[state, occasion] = self._field(self._variant(state, occasion), efforts)
        return self._occasions[state, occasion]

    def _exposure(self, states: tuple[int, ...]) -> dict[int, float]:
        """Return the weights of fields, given the state on each occasion at risk."""
        if states not in self._exposures:
            at_risk = [k for k in self._in_use if k < len(states)]
            if self._by_occasion:
                found = dict(Counter(self._occasion(states[k], k) for k in at_risk))
            else:
                alike = defaultdict(list)
                for k in at_risk:
                    alike[self._variant(states[k], k)].append(k)
                usage = self.session.usage
                found = {self._field(v, usage[:, each].sum(axis=1)): 1 for v, each in alike.items()}
            self._exposures[states] = dict(found)
        return self._exposures[states]

    def _hazard(self, trap: int, state: int, occasion: int) -> Hazard:
        layer, rates = self._variant(state, occasion)
        return trap, layer, self._of_trap[trap] + rates

    def _states(
        self, captures: list[Capture], at_risk: int
    ) -> tuple[tuple[int, ...], dict[int, dict[int, int]]]:
        """Return the state on each occasion; and by occasion and trap, where it is another."""
        mask, local = self._design.responses, defaultdict[int, dict[int, int]](dict)
        if not mask:
            return self._naive[:at_risk], local
        first, states = captures[0][0], [0] * (at_risk + 1)
        states[first + 1 :] = [_BEFORE & mask] * (at_risk - first)
        for occasion, _, _ in captures:
            states[occasion + 1] |= _LAST_TIME & mask
        for occasion, trap, _ in captures if mask >= _BEFORE_HERE else ():
            end = at_risk if mask & _BEFORE_HERE else min(occasion + 2, at_risk)
            for k in range(occasion + 1, end):
                here = _BEFORE_HERE | _LAST_TIME_HERE * (k == occasion + 1)
                local[k][trap] = local[k].get(trap, states[k]) | here & mask
        return tuple(states[:at_risk]), local

    def describe(self, captures: list[Capture], at_risk: int) -> History:
        """Return the history of an animal with these captures, in order of time."""
        design, (states, local) = self._design, self._states(captures, at_risk)
        rows: dict[int | Hazard, float] = defaultdict(float)
        if states != self._naive:
            for sign, weights in ((1, self.unseen), (-1, self._exposure(states))):
                for row, weight in weights.items():
                    rows[row] += sign * weight
        learnt: dict[int, dict[int | Hazard, float]] = defaultdict(dict)
        for k, by_trap in local.items():
            for trap, state in by_trap.items():
                for sign, each in ((1, state), (-1, states[k])):
                    hazard, effort = self._hazard(trap, each, k), sign * self._usage[trap][k]
                    learnt[k][hazard] = learnt[k].get(hazard, 0.0) + effort
                    rows[hazard] -= effort

        counts: dict[Hazard, list[int]] = defaultdict(lambda: [0, -design.counted])
        gains: list[Mapping[int | Hazard, float]] = []
        constant = slack = 0.0
        for k, trap, count in captures:
            hazard, effort = (
                self._hazard(trap, local[k].get(trap, states[k]), k),
                self._usage[trap][k],
            )
            counts[hazard][0] += count
            constant += count * math.log(effort) - math.lgamma(count + 1)
            if design.counted:
                continue
            slack += max(0.0, -math.log(effort))
            if not design.held and effort == 1:  # ln h + gain(h) = ln p + h
                rows[hazard] += 1
                continue
            counts[hazard][1] += 1
            if not design.held:
                gains.append({hazard: effort})
            elif any(learnt[k].values()):
                gains.append({self._occasion(states[k], k): 1.0, **learnt[k]})
            else:
                self.gained.add(field := self._occasion(states[k], k))
                rows[field + 1] += 1
        needed = {row for each in (rows, *gains) for row, weight in each.items() if weight}
        own = sorted({row for row in needed if isinstance(row, tuple)} | counts.keys())
        number: dict[int | Hazard, int] = {hazard: -1 - k for k, hazard in enumerate(own)}

        def terms(weights: Mapping[int | Hazard, float]) -> Terms:
            pairs = (
                (row if isinstance(row, int) else number.get(row, 0), w)
                for row, w in weights.items()
            )
            return tuple(sorted(pair for pair in pairs if pair[1]))

        hazards = tuple((hazard, counts[hazard][0], counts[hazard][1]) for hazard in own)
        repeated = tuple(sorted(Counter(map(terms, gains)).items())) if gains else ()
        return History(hazards, terms(rows), repeated, round(constant, 12), slack)


def captures_by_animal(session: TrapSession) -> list[list[Capture]]:
    """Return each animal's captures in order of time."""
    found: list[list[Capture]] = [[] for _ in session.ids]
    columns = (session.occasion.tolist(), session.trap.tolist(), session.count.tolist())
    for animal, capture in zip(session.animal.tolist(), zip(*columns, strict=True), strict=True):
        found[animal].append(capture)
    return found
