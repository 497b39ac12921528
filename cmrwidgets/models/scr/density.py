"""Relative density, from cell to cell and from session to session."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from cmrwidgets.arrays import Floats
from cmrwidgets.errors import DataError
from cmrwidgets.models.formulas.design import Design
from cmrwidgets.models.formulas.grammar import Formula, parse
from cmrwidgets.models.scr.detection import Setting, speak
from cmrwidgets.models.scr.statement import TrapStatement
from cmrwidgets.models.scr.terms import SESSION_WORDS, check_column, read_column
from cmrwidgets.surveys.state_space import StateSpace

_CELLS = "cells of the state space"


class Density:
    """The columns of the formula for D. N sets the level, so there is no intercept.

    A column of the traps that is the same throughout each session describes the session.

    Attributes
    ----------
    of_cells : list of str
        The cells' columns that it uses.
    varies : array of bool
        Which columns differ between the cells of a session.
    session_matrix : array (sessions, columns)
        The others, with 0 for these.
    """

    def __init__(
        self,
        model: TrapStatement,
        setting: Setting,
        spaces: Sequence[StateSpace],
        of_animals: Collection[str],
        conditioned: bool,
    ) -> None:
        self.centres: dict[str, float] = {}
        cells = [space.cells for space in spaces] if model.habitat or model.D else [pd.DataFrame()]
        known = [name for name in cells[0].columns if all(name in each for each in cells)]
        formula, self._of_sessions = self._read(model, setting, known, of_animals)
        self.of_cells = [name for name in formula.names if name not in self._of_sessions]
        self.by_session, self.own_levels = bool(self._of_sessions), "session" in formula.names
        if conditioned:
            formula = self._within_sessions(formula)
        sizes = [space.n_cells if self.of_cells else 1 for space in spaces]
        table = self._table(cells, np.repeat(np.arange(len(spaces)), sizes))
        what = _CELLS if self.of_cells else "sessions"
        self.design = Design(formula, table, what, constant=False)
        speak(self.design)
        self.varies = np.array([self._uses_cells(c.term) for c in self.design.columns], dtype=bool)
        self.session_matrix = self.design.matrix[np.cumsum([0, *sizes[:-1]])] * ~self.varies

    @staticmethod
    def _read(
        model: TrapStatement, setting: Setting, known: list[str], of_animals: Collection[str]
    ) -> tuple[Formula, dict[str, Any]]:
        words = ["session"] * ("D" in model.by_session) + ["Session"] * model.trend
        formula = Formula.of(*words, *(check_column(name, known, _CELLS) for name in model.habitat))
        columns: list[str] = []
        if model.D is not None:
            traps = [session.traps for session in setting.sessions]
            for name in traps[0].columns if len(traps) > 1 else ():
                steady = all(each[name].nunique(dropna=False) == 1 for each in traps)
                if steady and name not in (*known, "session"):
                    columns.append(name)
            stated = parse(model.D)
            if own := [n for n in stated.names if n in of_animals and n not in (*known, *columns)]:
                raise DataError(
                    f"D cannot follow {own[0]!r}, a column of the animals. With groups={own[0]!r} "
                    "each group gets its own density."
                )
            stated = stated.resolved(SESSION_WORDS, [*known, *columns], "D")
            formula, words = formula + stated, [*words, *stated.words]
        values = {word: setting.by_session(word) for word in words}
        first = setting.first_trap[:-1]
        return formula, values | {
            n: setting.by_trap(n)[first] for n in formula.names if n in columns
        }

    def _uses_cells(self, term: Any) -> bool:
        return any(name in self.of_cells for piece in term for name in piece.names)

    def _within_sessions(self, formula: Formula) -> Formula:
        """Drop the terms that cancel once each animal's session is taken as given."""
        between = [term for term in formula.terms if not self._uses_cells(term)]
        if any(piece.names != ("session",) for term in between for piece in term):
            raise DataError(
                "With a measurement in the model, the conditional likelihood says nothing about "
                'how D changes between sessions. Use D="~ session", or method="mle".'
            )
        return replace(formula, terms=tuple(t for t in formula.terms if t not in between))

    def _table(self, cells: Sequence[pd.DataFrame], session: Any) -> dict[str, Any]:
        table = {"": session} | {name: each[session] for name, each in self._of_sessions.items()}
        return table | {
            n: read_column(cells, n, _CELLS, self.centres).values for n in self.of_cells
        }

    def habitat(self, space: StateSpace, session: int) -> Floats:
        """Return the columns that vary, with a row for each cell."""
        if not self.of_cells:
            return space._xy[:, :0]
        table = self._table([space.cells], np.full(space.n_cells, session))
        return self.design.matrix_for(table)[:, self.varies]

    def habitats(self, spaces: Sequence[StateSpace]) -> list[Floats]:
        """Return each session's `habitat`; the same array where they are alike."""
        keys = [
            (id(space), s * self.by_session * bool(self.of_cells)) for s, space in enumerate(spaces)
        ]
        made = {key: self.habitat(spaces[keys.index(key)], key[1]) for key in dict.fromkeys(keys)}
        return [made[key] for key in keys]

    def area(self, slopes: Floats, space: StateSpace, habitat: Floats) -> Floats:
        """Return the area weighted by habitat, for rows of coefficients."""
        if not self.of_cells:
            return np.full(len(slopes), space.area)
        blocks = np.array_split(slopes, 1 + len(slopes) * len(habitat) // 1_000_000)
        return np.concatenate(
            [np.exp(b[:, self.varies] @ habitat.T) @ space._areas for b in blocks]
        )

    def weights(
        self, slopes: Floats, spaces: Sequence[StateSpace], habitats: Sequence[Floats]
    ) -> Floats:
        """Return each session's area weighted by relative density, for rows of coefficients."""
        different = {id(each): (space, each) for space, each in zip(spaces, habitats, strict=True)}
        areas = {key: self.area(slopes, *pair) for key, pair in different.items()}
        by_session = np.column_stack([areas[id(habitat)] for habitat in habitats])
        return by_session * np.exp(slopes @ self.session_matrix.T)
