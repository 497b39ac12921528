"""p0 or sigma as a function of the animal, the trap, the occasion and the animal's past."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from cmrwidgets.arrays import Floats, Ints
from cmrwidgets.errors import DataError
from cmrwidgets.models.formulas.design import Design
from cmrwidgets.models.formulas.grammar import Formula
from cmrwidgets.models.scr.session_times import SessionTimes, session_times
from cmrwidgets.models.scr.terms import RESPONSES, SESSION_WORDS, Terms, read_column
from cmrwidgets.models.scr.traits import Animals, Traits
from cmrwidgets.surveys.trap_sessions import TrapSession

_POSSIBLE_STATES = (0, 1, 3, 5, 7, 15)
_SPOKEN = {"time=": "occasion ", "session=": "session ", "h2=2": "h2"}


class Setting:
    """The columns that describe a survey's sessions, traps and occasions."""

    def __init__(self, sessions: Sequence[TrapSession], occasion_covariates: pd.DataFrame) -> None:
        self.sessions, self._given = sessions, occasion_covariates
        self.xy = [session.xy for session in sessions]
        self.first_trap = np.cumsum([0, *(len(session.usage) for session in sessions)])
        self.in_use = [np.flatnonzero(session.usage.any(axis=0)) for session in sessions]
        self.occasions: Ints = np.unique(np.concatenate(self.in_use))
        self.centres: dict[str, float] = {}
        self.times: SessionTimes | None = None  # once a formula has asked for them

    @property
    def tables(self) -> dict[str, list[str]]:
        """The names of the columns that a formula may use."""
        occasions = list(dict.fromkeys(["occasion", *self._given]))
        return {"traps": list(self.sessions[0].traps), "occasion covariates": occasions}

    def by_session(self, word: str) -> Any:
        """Return each session's value of "session" or "Session"."""
        names = [session.name for session in self.sessions]
        if len(names) == 1:
            raise DataError(
                "by_session, trend and a formula's session need several sessions, but the survey "
                "has one."
            )
        if word == "session":
            return pd.Categorical(names, names)
        self.times = self.times or session_times(names)
        return self.times.values

    def by_trap(self, name: str) -> Any:
        """Return a column for the traps of all sessions."""
        return read_column([s.traps for s in self.sessions], name, "traps", self.centres).values

    def by_occasion(self, name: str, is_word: bool) -> Any:
        """Return a column for the occasions that were used."""
        if is_word:
            return pd.Categorical(self.occasions + 1) if name == "time" else 1.0 * self.occasions
        table = pd.DataFrame({"occasion": self.occasions + 1})
        table = table.assign(**{str(k): v.values[self.occasions] for k, v in self._given.items()})
        return read_column([table], name, "occasion covariates", self.centres).values


@dataclass(frozen=True)
class Slots:
    """The different values that a parameter takes for one animal in one session.

    The value at a trap, in a state, on an occasion is number
    ``of_trap[trap] + of_state[state] + of_occasion[occasion]``. `examples` gives a trap, a state
    and an occasion for each number.
    """

    of_trap: Ints
    of_state: Ints
    of_occasion: Ints
    examples: Ints

    def __len__(self) -> int:
        return self.examples.shape[1]


class Effects:
    """The columns of one formula for detection."""

    def __init__(self, formula: Formula, terms: Terms, setting: Setting, traits: Traits) -> None:
        self._setting, self._traits = setting, traits
        words = terms.names("word", formula)
        self._of_animals = terms.names("animals", formula) + ["h2"] * ("h2" in words)
        self._of_sessions = {w: setting.by_session(w) for w in words if w in SESSION_WORDS}
        self._of_traps = {name: setting.by_trap(name) for name in terms.names("traps", formula)}
        timed = terms.names("occasion covariates", formula) + [
            w for w in words if w in ("time", "T")
        ]
        self._of_occasions = {name: setting.by_occasion(name, name in words) for name in timed}
        self._responses, self._mask = [w for w in words if w in RESPONSES], terms.responses(formula)
        self._states = np.unique(np.array(_POSSIBLE_STATES) & self._mask)
        self.slots = [self._slots(session) for session in range(len(setting.sessions))]

        parts = ["session"] * ("session" in words)
        parts += [factor.name for factor in traits.factors if factor.name in self._of_animals]
        self.design = Design(
            formula,
            self._every_case(formula),
            "animals, traps and occasions",
            baselines=parts or ["time"] * ("time" in words),
            switches=self._responses,
        )
        speak(self.design)

    def _every_case(self, formula: Formula) -> dict[str, Any]:
        setting, animals = self._setting, self._traits.typical()
        sessions = np.arange(len(setting.sessions) if self._of_sessions else 1)
        if self._of_traps:
            sessions = np.repeat(np.arange(len(setting.sessions)), np.diff(setting.first_trap))
        sizes = (
            len(animals.group) if self._of_animals else 1,
            len(sessions),
            len(self._states),
            len(setting.occasions) if self._of_occasions else 1,
        )
        cases = np.indices(sizes).reshape(4, -1)
        crossed = ({name for piece in term for name in piece.names} for term in formula.terms)
        if any(names & {*self._of_sessions} and names & {*self._of_occasions} for names in crossed):
            held = np.array([np.isin(setting.occasions, own) for own in setting.in_use])
            cases = cases[:, held[sessions[cases[1]], cases[3]]]
        animal, place, state, occasion = cases
        return self._table(animals, animal, sessions[place], place, self._states[state], occasion)

    def _table(
        self, animals: Animals, animal: Ints, session: Ints, trap: Ints, state: Ints, occasion: Ints
    ) -> dict[str, Any]:
        table: dict[str, Any] = {"": animal}
        if self._of_animals:
            columns = self._traits.columns(animals)
            table |= {name: columns[name][animal] for name in self._of_animals}
        for columns, rows in (
            (self._of_sessions, session),
            (self._of_traps, trap),
            (self._of_occasions, occasion),
        ):
            table |= {name: column[rows] for name, column in columns.items()}
        return table | {word: 1 * (state & RESPONSES[word] > 0) for word in self._responses}

    def _slots(self, session: int) -> Slots:
        setting, in_use = self._setting, self._setting.in_use[session]
        traps, trap_kind = _alike(self._of_traps, np.arange(*setting.first_trap[session:][:2]))
        occasions, kind = _alike(self._of_occasions, np.searchsorted(setting.occasions, in_use))
        of_occasion = np.zeros(setting.sessions[session].occasions, dtype=np.int64)
        of_occasion[in_use] = kind
        of_state = np.searchsorted(self._states, np.arange(16) & self._mask) * len(occasions)
        trap, state, occasion = np.indices((len(traps), len(self._states), len(occasions)))
        examples = np.array([traps[trap], self._states[state], occasions[occasion]]).reshape(3, -1)
        return Slots(trap_kind * trap[0].size, of_state, of_occasion, examples)

    def matrix(self, session: int, animals: Animals) -> Floats:
        """Return the columns for some animals: an array (animals, slots, columns)."""
        examples, count = self.slots[session].examples, len(animals.group)
        shape = count if self._of_animals else 1, examples.shape[1]
        animal, slot = np.indices(shape).reshape(2, -1)
        table = self._table(animals, animal, np.full(len(slot), session), *examples[:, slot])
        matrix = self.design.matrix_for(table).reshape(*shape, -1)
        return np.broadcast_to(matrix, (count, *matrix.shape[1:]))


def speak(design: Design) -> None:
    """Relabel a design's columns as a summary words them, such as "occasion 2" for "time=2"."""

    def spoken(label: str) -> str:
        return re.sub(r"(?<![^:])(time=|session=|h2=2)", lambda found: _SPOKEN[found[0]], label)

    design.columns = [replace(column, label=spoken(column.label)) for column in design.columns]


def _alike(columns: Mapping[str, Any], rows: Ints) -> tuple[Ints, Ints]:
    """Return one of each kind among some rows, and the kind of each."""
    kind = np.zeros(len(rows), dtype=np.int64)
    if not (columns and len(rows)):
        return rows[:1] if len(rows) else np.zeros(1, dtype=np.int64), kind
    for column in columns.values():
        kind = pd.factorize(kind * len(rows) + pd.factorize(column[rows])[0])[0]
    return rows[np.unique(kind, return_index=True)[1]], kind
