"""A working copy of encounter histories, with undo."""

from typing import Any

import numpy as np
import pandas as pd

from cmrwidgets.arrays import Bools, Ints
from cmrwidgets.errors import DataError
from cmrwidgets.surveys.histories import Histories

MISSED, CAUGHT, NOT_SURVEYED = range(3)

# An edit is the number of rows after it, and the cells that it sets: (row, column, old, new).
_Edit = tuple[int, list[tuple[int, int, int, int]]]


class HistoryEditor:
    """Cells that can be changed, and rows that can be added, while the original stays as it is.

    A row left with no capture stays here, so that it can be filled again, but is not in `survey`.
    """

    def __init__(self, original: Histories) -> None:
        self.original = original
        self._start = np.nan_to_num(original.matrix, nan=NOT_SURVEYED).astype(np.uint8)
        self.cells = self._start.copy()
        self._ids = list(original.ids)
        self.done: list[_Edit] = []
        self.undone: list[_Edit] = []

    @property
    def ids(self) -> list[str]:
        """The name of each row."""
        return self._ids[: len(self.cells)]

    @property
    def covariates(self) -> pd.DataFrame:
        """The covariates of each row; those of added animals are missing."""
        return self.original.covariates.reindex(range(len(self.cells)))

    @property
    def seen(self) -> Bools:
        """Which rows have a capture."""
        return np.any(self.cells == CAUGHT, axis=1)

    def set(self, row: int, column: int, value: int) -> None:
        """Change a cell. The row after the last is a new animal."""
        rows = max(len(self.cells), row + 1)
        old = int(self.cells[row, column]) if row < len(self.cells) else MISSED
        if old == CAUGHT and value != CAUGHT and np.count_nonzero(self.cells == CAUGHT) == 1:
            raise DataError("That is the only capture left. Add another before removing it.")
        if old != value:
            self._do((rows, [(row, column, old, value)]))

    def reset(self) -> None:
        """Go back to the original, as one more edit that can be undone."""
        cells = [(row, column, now, was) for row, column, was, now in self.changes()]
        if cells or len(self.cells) > len(self._start):
            self._do((len(self._start), cells))

    def undo(self) -> None:
        """Take back the last edit, if there is one."""
        if self.done:
            self.undone.append(self.done.pop())
            cells = [(row, column, old) for row, column, old, _ in self.undone[-1][1]]
            self._apply(self.done[-1][0] if self.done else len(self._start), cells)

    def redo(self) -> None:
        """Make the last edit that was taken back again."""
        if self.undone:
            self.done.append(self.undone.pop())
            rows, cells = self.done[-1]
            self._apply(rows, [(row, column, new) for row, column, _, new in cells])

    def changes(self) -> list[tuple[int, int, int, int]]:
        """Return (row, column, original, present) for each cell that differs from the original."""
        start = _resized(self._start, len(self.cells))
        places = np.argwhere(start != self.cells).tolist()
        return [(i, j, int(start[i, j]), int(self.cells[i, j])) for i, j in places]

    def survey(self) -> Histories:
        """Return the edited survey; the original itself if nothing differs."""
        original, seen = self.original, self.seen
        if not self.changes():
            return original
        return (
            Histories(
                np.where(self.cells == NOT_SURVEYED, np.nan, self.cells)[seen],
                self.covariates[seen],
                ids=np.array(self.ids, dtype=object)[seen],
                occasion_covariates=original.occasion_covariates,
                unseen=original.unseen,
                **original._schedule.keywords(),
            )
            ._labelled_like(original)
            .labelled(name=f"{original.name or 'survey'}, edited")
        )

    def order(self, by: str, descending: bool) -> Ints:
        """Return the rows sorted by a covariate, "id", "first capture", "captures" or "row"."""
        caught = self.cells == CAUGHT
        ids = pd.Series(self.ids)
        numbers = pd.to_numeric(ids, errors="coerce")
        keys: dict[str, Any] = {
            "row": np.arange(len(caught)),
            "id": numbers if numbers.notna().all() else ids,
            "first capture": np.where(caught.any(axis=1), caught.argmax(axis=1), np.nan),
            "captures": caught.sum(axis=1),
        }
        key = pd.Series(keys[by] if by in keys else self.covariates[by.strip()])
        if key.dtype == object:  # may mix text and numbers
            key = key.map(str, na_action="ignore")
        return key.sort_values(ascending=not descending, kind="stable").index.to_numpy()

    def code(self) -> list[str]:
        """Return lines that make `edited` from the original, which they call `data`."""
        added = len(self.cells) - len(self._start)
        padding = f"np.pad(data.matrix, [(0, {added}), (0, 0)])"
        values = {MISSED: "0", CAUGHT: "1", NOT_SURVEYED: "np.nan"}
        ids = f"[*data.ids, {repr(self.ids[-added:])[1:-1]}]" if added else "data.ids"
        kept = [
            name for name in ("occasion_covariates", "unseen") if getattr(self.original, name).size
        ]
        return [
            f"matrix = {padding if added else 'data.matrix.copy()'}",
            *(f"matrix[{i}, {j}] = {values[new]}" for i, j, _, new in self.changes()),
            "seen = (matrix == 1).any(axis=1)",
            "edited = cmr.Histories(",
            "    matrix[seen],",
            "    data.covariates.reindex(range(len(matrix)))[seen],",
            f"    ids=np.array({ids})[seen],",
            *(f"    {name}=data.{name}," for name in kept),
            ").labelled(simulated=True)" if self.original.simulated else ")",
        ]

    def _do(self, edit: _Edit) -> None:
        self.undone = [edit]
        self.redo()

    def _apply(self, rows: int, cells: list[tuple[int, int, int]]) -> None:
        self.cells = _resized(self.cells, rows)
        for row, column, value in cells:
            if row < rows:
                self.cells[row, column] = value
        number = 0
        while len(self._ids) < rows:
            number += 1
            if f"new {number}" not in self._ids:
                self._ids.append(f"new {number}")


def _resized(cells: Any, rows: int) -> Any:
    return np.pad(cells[:rows], [(0, max(0, rows - len(cells))), (0, 0)])
