"""Finding the table in a grid or a DataFrame, with titles, totals and comments set aside."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import zip_longest
from typing import Any

import numpy as np
import pandas as pd

from cmrwidgets.errors import DataError
from cmrwidgets.formats.limits import check_size
from cmrwidgets.formats.reporting import Notes, ask, rows_named
from cmrwidgets.formats.tables.decoding import tidy
from cmrwidgets.formats.tables.delimited import SEPARATORS, Grid
from cmrwidgets.formats.tables.header import continues_header, find_header, kind, usual_width
from cmrwidgets.formats.tables.spelling import plain, unguarded
from cmrwidgets.formats.tables.stamp import read_stamp
from cmrwidgets.formats.tables.table import Cells, Table, each
from cmrwidgets.formats.tables.vocabulary import is_known, rank

SUMMARY = re.compile(
    r"(?i)(?:grand |sub|column )?(?:totals?|sums?|summe|gesamt|mean|average)(?:[ :].*)?"
)


def table_from_frame(frame: pd.DataFrame) -> Table:
    """Spell a DataFrame as a table. An index of names or labels becomes its first column."""
    check_size(len(frame), "rows", "The table")
    check_size(frame.shape[1], "columns", "The table")
    check_size(frame.size, "cells", "The table")
    if frame.empty:
        raise DataError("The table is empty. Give one with a row for each animal or capture.")
    has_header = list(frame.columns) != list(range(frame.shape[1]))
    names = [plain(n[-1] if isinstance(n, tuple) else n) if has_header else "" for n in frame]
    names = ["" if re.fullmatch(r"Unnamed: \d+", name) else name for name in names]
    values = [frame.iloc[:, k].tolist() for k in range(frame.shape[1])]
    if any(frame.index.names) or not pd.api.types.is_numeric_dtype(frame.index):
        levels = [k for k, n in enumerate(frame.index.names) if n is None or n not in frame]
        names[:0] = [plain(frame.index.names[k]) for k in levels]
        values[:0] = [frame.index.get_level_values(k).tolist() for k in levels]
    columns = [each(np.array(list(map(plain, cells)), dtype=object), tidy) for cells in values]
    table = _assemble(names, columns, list(range(1, len(frame) + 1)))
    table.has_header = has_header
    filled = np.any([cells != "" for cells in table.columns.values()], axis=0)
    return table.keep(filled)


def table_from_grid(
    grid: Grid, header: int | bool | None, notes: Notes, ragged: bool = False
) -> Table:
    """Find the table in a grid. With ``ragged``, rows of spaced text may stop early."""
    spaced = grid.separator == " "
    rows, lines, comments, stamp = _set_comments_aside(grid, header, notes)
    if not rows:
        raise DataError("The file has no rows of data. Check that it is the right one.")
    check_size(max(map(len, rows)), "columns")
    if stamp and header is None and spaced:
        header = False  # a secr file of our own, whose names are in the stamp
    names, start = _names(rows, lines, True if stamp and header is None else header, spaced, notes)
    above = rows[start - 2] if names and start > 1 and not spaced else []
    rows, lines = rows[start:], lines[start:]
    if not (stamp and rows):
        rows, lines = _body(rows, lines, names, spaced, notes)
    if names is None and header is None:
        names = _names_in_comment(comments, rows, spaced)
    if names and spaced:
        names = _aligned(names, rows)
    if names and _has_row_names(rows[:200], names, ragged):
        names = ["", *names]
    _check_widths(rows, lines, names, grid.separator, ragged)
    check_size(len(rows), "rows")
    check_size(len(rows) * max(map(len, rows)), "cells")
    columns = [np.array(cells, dtype=object) for cells in zip_longest(*rows, fillvalue="")]
    for position, spellings in stamp.get("spellings", {}).items():
        if position.isdecimal() and (k := int(position) - 1) in range(len(columns)):
            columns[k] = np.array([spellings.get(cell, cell) for cell in columns[k]], dtype=object)
    table = _assemble(names or [], columns, lines, above)
    if grid.separator and len(table.columns) > 1:
        notes.insert(0, f"Cells are separated by {SEPARATORS.get(grid.separator, grid.separator)}.")
    return replace(table, has_header=bool(names), separator=grid.separator, stamp=stamp)


def _aligned(names: list[str], rows: list[list[str]]) -> list[str]:
    """Match spaced names to their columns, where one name is two words or heads several."""
    if usual_width(rows) == 1:
        return [" ".join(names)]
    if "/" in names and "/" in rows[0]:  # secr's usage runs up to the slash
        slash = names.index("/")
        return [*names[:slash], *[""] * (rows[0].index("/") - slash), *names[slash:]]
    return names


def _has_row_names(rows: list[list[str]], names: list[str], ragged: bool) -> bool:
    """Say whether a header is one short because R writes no name above its row names."""
    if any(len(row) != len(names) + 1 for row in rows):
        return False
    if not any(row[-1].strip() for row in rows) or len({row[0] for row in rows}) < len(rows):
        return False
    # In a trap file the extra column is more likely usage, unless the traps' names come second.
    second_is_name = all(row[0] == row[1] or kind(row[1]) == "word" for row in rows)
    return not ragged or rank(names[0], "trap") is None or second_is_name


def _set_comments_aside(
    grid: Grid, header: int | bool | None, notes: Notes
) -> tuple[list[list[str]], list[int], list[list[str]], dict[str, Any]]:
    """Return the other rows, their numbers, the comments above them, and any stamp."""
    rows: list[list[str]] = []
    opening: list[list[str]] = []
    lines, skipped = [], []
    stamp: dict[str, Any] = {}
    for row, line in zip(grid.rows, grid.lines, strict=True):
        # "#12" may be a tag, and "#" the name of a column.
        if row[0][:1] != "#" or not (row[0][:2] == "# " or not "".join(row[1:]).strip()):
            rows.append(row)
            lines.append(line)
        elif header is not True and line == header:
            words = row[0].lstrip("# ")
            rows.append(words.split() if grid.separator == " " else [words, *row[1:]])
            lines.append(line)
        elif (facts := read_stamp(row[0])) is not None:
            stamp = facts
        else:
            skipped.append(line)
            opening += [] if rows else [row]
    if skipped:
        notes.append(f"Skipped {rows_named(skipped)}: comments, which start with #.")
    return rows, lines, opening, stamp


def _names(
    rows: list[list[str]], lines: list[int], header: int | bool | None, spaced: bool, notes: Notes
) -> tuple[list[str] | None, int]:
    """Return the column names, if there are any, and the position of the first row of data."""
    if header is False:
        return None, 0
    if header is None:
        position, start = find_header(rows, spaced)
    elif header is True or header in lines:
        position = 0 if header is True else lines.index(header)
        start = position + 1
    else:
        raise ask(f"Row {header} is empty, so it holds no column names.", "header", lines[:5])
    if titles := lines[: start if position is None else position]:
        # With no row of names to mark where the table starts, these could have been data.
        report = notes.check if position is None else notes.append
        report(f"Skipped {rows_named(titles)}, above the table. If that is wrong, pass header=.")
    if position is None:
        return None, start
    names = [cell.strip() for cell in rows[position]]
    notes.append(f"Column names are in row {lines[position]}.")
    if position and not spaced:  # a name merged over two rows is stored in the upper one
        above = [cell.strip() for cell in rows[position - 1]]
        names = [
            n or a * is_known(a) for n, a in zip_longest(names, above[: len(names)], fillvalue="")
        ]
    if start + 1 < len(rows) and continues_header(rows[start], rows[start + 1 : start + 61]):
        notes.check(f"Row {lines[start]} was taken for units or more names, not for data.")
        pairs = zip_longest(names, map(str.strip, rows[start]), fillvalue="")
        lower = [(name, under) for name, under in pairs]
        if not spaced and any(under and not name for name, under in lower):
            names = [under if under and under[0] not in "([" else name for name, under in lower]
        start += 1
    return names, start


def _names_in_comment(
    comments: list[list[str]], rows: list[list[str]], spaced: bool
) -> list[str] | None:
    """Return the names that secr and NumPy write in the last comment above the data."""
    for row in comments[-1:]:
        first = row[0].lstrip("# ")
        names = first.split() if spaced or not any(row[1:]) else [first, *map(str.strip, row[1:])]
        fits = len(names) == usual_width(rows) and kind(names[0]) != "number"
        if fits and (sum(map(is_known, names)) >= min(2, len(names)) or not spaced):
            return names
    return None


def _body(
    rows: list[list[str]], lines: list[int], names: list[str] | None, spaced: bool, notes: Notes
) -> tuple[list[list[str]], list[int]]:
    """Leave out totals and notes under the table, and repeats of its header."""
    end = len(rows)
    width = len(names) if names else usual_width(rows)
    while end > max(1, len(rows) - 30) and _is_footer(rows[end - 1], width, spaced):
        end -= 1
    if end < len(rows):
        notes.check(f"Left out {rows_named(lines[end:])}: totals or notes under the table.")
    kept = [k for k in range(end) if rows[k] != names]
    if len(kept) < end:
        notes.append("Skipped rows that repeat the column names.")
    if not kept:
        raise DataError("The file has column names but no rows of data under them.")
    return [rows[k] for k in kept], [lines[k] for k in kept]


def _is_footer(row: list[str], width: int, spaced: bool) -> bool:
    filled = [cell.strip() for cell in row if cell.strip()]
    if not filled or SUMMARY.fullmatch(filled[0]):
        return True
    if spaced:
        return len(row) != width and len(row) > 1 and all(kind(c) != "number" for c in row[:3])
    return len(filled) == 1 < width and len(filled[0].split()) > 2


def _check_widths(
    rows: list[list[str]], lines: list[int], names: list[str] | None, separator: str, ragged: bool
) -> None:
    if not separator or (ragged and separator == " "):
        return
    width = len(names) if names else usual_width(rows)
    for row, line in zip(rows, lines, strict=True):
        if len(row) == width:
            continue
        if "".join(row[width:]).strip() or (separator == " " and len(row) < width):
            raise DataError(
                f"Row {line} has {len(row)} cells, but the table has {width} columns, so its "
                "values cannot be matched to them. Write NA for a missing value, and put quotes "
                f"around text that holds {SEPARATORS.get(separator, 'the separator')}."
            )


def _assemble(
    names: list[str], columns: list[Cells], lines: list[int], above: Sequence[str] = ()
) -> Table:
    """Name every column uniquely, and drop those with neither a name nor a value."""
    named: dict[str, Cells] = {}
    unnamed, titles = set(), {}
    blank = np.full(len(lines), "", dtype=object)
    for position in range(max(len(names), len(columns))):
        cells = each(columns[position], str.strip) if position < len(columns) else blank
        name = unguarded(names[position].strip()) if position < len(names) else ""
        if not name and (cells == "").all():
            continue
        label = name or f"column {position + 1}"
        while label in named:
            label = f"{label} (column {position + 1})"
        named[label] = cells
        if position < len(above) and above[position].strip():
            titles[label] = above[position].strip()
        if not name:
            unnamed.add(label)
    if not named:
        raise DataError("The table is empty. Check that it is the right one.")
    return Table(named, np.array(lines, dtype=np.int64), unnamed=frozenset(unnamed), titles=titles)
