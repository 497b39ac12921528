"""A file's table: named columns of text."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cmrwidgets.errors import DataError, suggest
from cmrwidgets.formats.options import as_list
from cmrwidgets.formats.reporting import AmbiguityError, Notes, ask, listed, shown
from cmrwidgets.formats.tables.spelling import plain, unguarded
from cmrwidgets.formats.tables.vocabulary import MISSING, key, rank
from cmrwidgets.surveys.ordering import in_order

Cells = NDArray[np.object_]
_ONE_COLUMN = ("id", "history", "frequency", "occasion", "trap", "session", "primary")
_MOST_EXCLUDED = 30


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
    titles: dict[str, str] = field(default_factory=dict)  # what stands above a column's name
    unknown: frozenset[str] | None = None  # declared codes for a missing value
    as_written: bool = False

    @property
    def verbatim(self) -> bool:
        """Whether this package wrote the table, so that its cells hold no field codes."""
        return self.as_written or bool(self.stamp)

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

    def with_unknown(self, codes: Iterable[Any] | None) -> "Table":
        """Return the table with these codes declared to mean a missing covariate."""
        if codes is None:
            return self
        return replace(self, unknown=frozenset(plain(code).casefold() for code in codes))

    def only(self, names: Iterable[str]) -> "Table":
        """Return the table with only some columns, in their own order."""
        return self.without(self.columns.keys() - set(names))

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
            names if keyword in _ONE_COLUMN else (),
        )

    def playing(self, role: str, every: bool = False) -> list[str]:
        """Return the columns whose names suggest a role most strongly, or `every` one that does."""
        ranks = {n: r for n in self.columns if (r := rank(n, role)) is not None}
        names = sorted(ranks, key=ranks.__getitem__)
        return [name for name in names if every or ranks[name] == ranks[names[0]]]

    def first(self, *roles: str) -> str | None:
        """Return the first column for the first of these roles that any column has."""
        return next((name for role in roles for name in self.playing(role)), None)

    def fault(self, name: str, bad: NDArray[np.bool_]) -> str:
        """Begin a message about the first bad cell of a column."""
        row = int(bad.argmax())
        cell = self.columns[name][row]
        state = f"holds {shown(cell)}" if cell else "is blank"
        return f"Row {self.lines[row]}, column {shown(name)} {state}"

    def unusable(self, name: str, bad: NDArray[np.bool_], why: str) -> DataError:
        """Return the error for bad cells, which offers to leave their rows out if they are few."""
        cause, values = f"{self.fault(name, bad)}, {why}", sorted(set(self.columns[name][bad]))
        if bad.mean() > 0.5 or len(values) > _MOST_EXCLUDED:
            return DataError(cause)
        more = f" There are {bad.sum():,} such rows." * bool(bad.sum() > 1)
        return ask(cause + more, "exclude", [{name: values}])

    def holds(self, name: str, values: Any) -> NDArray[np.bool_]:
        """Return the rows in which a column has this value or one of these, in any letter case."""
        spelt = {plain(value).casefold() for value in as_list(values)}
        return each(self.columns[name], lambda cell: unguarded(cell).casefold() in spelt, bool)

    def select(
        self, wanted: Mapping[Any, Any] | None, unwanted: Mapping[Any, Any] | None, notes: Notes
    ) -> "Table":
        """Keep the rows that have a wanted value in each column, and no unwanted one in any."""
        table = self
        for column, values in (wanted or {}).items():
            name = self.named(column, "select")
            rows = table.holds(name, values)
            if not rows.any():
                choices = [{name: value} for value in in_order(set(table.columns[name]))[:50]]
                cause = f"No row has {listed(as_list(values))} in column {name!r}."
                raise ask(cause, "select", choices)
            notes.append(
                f"Kept the {rows.sum():,} of {len(rows):,} rows with {name} "
                f"{listed(as_list(values))}."
            )
            table = table.keep(rows)
        for column, values in (unwanted or {}).items():
            name = self.named(column, "exclude")
            rows = table.holds(name, values)
            if rows.all():
                raise DataError(f"Every row has {listed(as_list(values))} in column {name!r}.")
            notes.append(f"Left out {rows.sum():,} rows with {name} {listed(as_list(values))}.")
            table = table.keep(~rows)
        return table
