"""A file's table: named columns of text."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cmrwidgets.errors import suggest
from cmrwidgets.formats.reporting import AmbiguityError, Notes, ask, listed, shown
from cmrwidgets.formats.tables.spelling import plain, unguarded
from cmrwidgets.formats.tables.vocabulary import MISSING, key, rank

Cells = NDArray[np.object_]


def each(cells: Cells, function: Callable[[str], Any], dtype: Any = object) -> NDArray[Any]:
    """Apply a function to a column, once for each different cell."""
    codes, levels = pd.factorize(cells)
    return np.fromiter(map(function, levels), dtype, len(levels))[codes]


def is_missing(cell: str) -> bool:
    """Say whether a cell is blank, or one of the usual ways to write "unknown"."""
    return cell.casefold() in MISSING


@dataclass
class Table:
    """Columns of trimmed text by name, and each row's number in the file."""

    columns: dict[str, Cells]
    lines: NDArray[np.int64]
    has_header: bool = True
    separator: str = ""
    stamp: dict[str, Any] = field(default_factory=dict)
    unnamed: frozenset[str] = frozenset()

    def __len__(self) -> int:
        return len(self.lines)

    def keep(self, rows: Any) -> "Table":
        """Return the table with only some rows."""
        columns = {name: cells[rows] for name, cells in self.columns.items()}
        return replace(self, columns=columns, lines=self.lines[rows])

    def without(self, names: Iterable[str | None]) -> "Table":
        """Return the table without some columns."""
        names = set(names)
        return replace(self, columns={n: c for n, c in self.columns.items() if n not in names})

    def named(self, wanted: Any, keyword: str) -> str:
        """Return the column that a keyword means: a name in any case, or a position from 1."""
        names = list(self.columns)
        for spell in (str, str.casefold, key):
            found = [name for name in names if spell(name) == spell(str(wanted))]
            if len(found) == 1:
                return found[0]
        if isinstance(wanted, int | np.integer) and 1 <= wanted <= len(names):
            return names[wanted - 1]
        raise AmbiguityError(
            f"{keyword}= names the column {wanted!r}, but the columns are {listed(names, 20)}."
            + suggest(wanted, names),
            keyword,
            names if keyword not in ("covariates", "occasions", "select") else (),
        )

    def playing(self, role: str) -> list[str]:
        """Return the columns whose names suggest a role most strongly."""
        ranks = {n: r for n in self.columns if (r := rank(n, role)) is not None}
        return [name for name in ranks if ranks[name] == min(ranks.values())]

    def first(self, *roles: str) -> str | None:
        """Return the first column for the first of these roles that any column has."""
        return next((name for role in roles for name in self.playing(role)), None)

    def fault(self, name: str, bad: NDArray[np.bool_]) -> str:
        """Begin a message about the first bad cell of a column."""
        row = int(bad.argmax())
        cell = self.columns[name][row]
        state = f"holds {shown(cell)}" if cell else "is blank"
        return f"Row {self.lines[row]}, column {shown(name)} {state}"

    def select(self, wanted: Mapping[Any, Any] | None, notes: Notes) -> "Table":
        """Keep the rows that have the wanted value, or one of the wanted values, in each column."""
        table = self
        for column, values in (wanted or {}).items():
            name = self.named(column, "select")
            values = values if isinstance(values, list | tuple | set | range) else [values]
            spelt = [plain(value).casefold() for value in values]
            rows = np.isin(each(table.columns[name], lambda c: unguarded(c).casefold()), spelt)
            if not rows.any():
                choices = [{name: value} for value in pd.unique(table.columns[name])[:50]]
                raise ask(f"No row has {listed(spelt)} in column {name!r}.", "select", choices)
            notes.append(
                f"Kept the {rows.sum():,} of {len(rows):,} rows with {name} {listed(values)}."
            )
            table = table.keep(rows)
        return table
