"""Histories written as strings such as 01001, alone or in a ``ch`` column."""

import re
from typing import Any

import numpy as np
import pandas as pd

from cmrwidgets.arrays import Floats
from cmrwidgets.errors import DataError
from cmrwidgets.formats.histories.animals import finish_rows
from cmrwidgets.formats.limits import check_size
from cmrwidgets.formats.options import Options
from cmrwidgets.formats.reporting import AmbiguityError, Notes, ask, listed, shown
from cmrwidgets.formats.tables.table import Cells, Table, each
from cmrwidgets.formats.tables.vocabulary import rank
from cmrwidgets.surveys.histories import Histories


def history_columns(table: Table) -> list[str]:
    """Return the columns that hold history strings, by their names or else by their cells."""
    if named := table.playing("history"):
        return named
    found = []
    for name, cells in table.columns.items():
        if rank(name, "id") is not None or rank(name, "trait") is not None:
            continue
        sample = [_bare(cell) for cell in cells[:500]]
        binary = [c for c in sample if re.fullmatch(r"[01.]+", c) and c not in ("0.0", "1.0")]
        coded = [cell for cell in sample if re.fullmatch(r"[0-9A-Za-z.]*0[0-9A-Za-z.]*", cell)]
        mostly = len(binary) >= 0.8 * len(sample) and max(map(len, binary)) > 1
        if mostly or (len(table.columns) == 1 and 2 * len(coded) > len(sample)):
            found.append(name)
    return found


def read_strings(table: Table, names: list[str], options: Options, notes: Notes) -> Histories:
    """Read a table in which one of these columns holds each animal's history."""
    if len(names) != 1:
        cause = "Several columns look" if names else "No column looks"
        raise ask(f"{cause} like histories such as 0110.", "history", names or table.columns)
    cells = each(table.columns[names[0]], _bare)
    matrix = parse_histories(cells, table.lines, options.n_occasions, notes)
    notes.append(f"Column {shown(names[0])} holds histories of {matrix.shape[1]} occasions.")
    return finish_rows(table, matrix, names, options, notes)


def _bare(cell: str) -> str:
    """Remove what people add to keep a spreadsheet from treating a history as a number."""
    cell = cell.strip("'\"=;")
    if re.fullmatch(r"[01.](?:[ ,;|-][01.])+", cell):
        return cell[::2]
    return cell[1:] if re.fullmatch(r"[h_#][01.]+", cell) else cell


def parse_histories(cells: Cells, lines: Any, occasions: int | None, notes: Notes) -> Floats:
    """Return the matrix for strings of 1 (caught), 0 (not caught) and . (not surveyed)."""
    codes, levels = pd.factorize(cells)
    strings: list[str] = list(levels)

    def at(string: str) -> str:
        return f"Row {lines[int((codes == strings.index(string)).argmax())]}"

    for string in strings:
        if not string or string.strip("01."):
            raise _bad_history(at(string), string, strings)
    lengths = np.array([len(string) for string in strings])
    width = occasions or int(lengths.max())
    check_size(width, "occasions", "A history")
    check_size(width * len(cells), "cells")
    if (lengths != width).any():
        usual = occasions or int(np.bincount(lengths[codes]).argmax())
        odd = next(string for string in strings if len(string) != usual)
        stripped = all(
            string[0] == "1" or string == "0" for string in strings if len(string) < width
        )
        stripped &= not any(len(string) > 1 and string[0] == "0" for string in strings) or bool(
            occasions
        )
        if lengths.max() > width or not stripped:
            raise DataError(
                f"{at(odd)} has the history {shown(odd)}, of {len(odd)} occasions, where "
                f"{usual} are expected. Correct it; a dot stands for 'not surveyed'."
            )
        if not occasions:
            short = strings[int(lengths.argmin())]
            raise AmbiguityError(
                f"{at(short)} has the history {shown(short)}, but others have {width} occasions. "
                "A spreadsheet has probably removed the leading zeros. To put them back, pass "
                f"the number of occasions, such as occasions={width}.",
                "occasions",
                [width],
            )
        notes.append(f"Leading zeros were put back, to make histories of {width} occasions.")
    text = "".join(string.rjust(width, "0") for string in strings)
    characters = np.frombuffer(text.encode("ascii"), np.uint8).reshape(-1, width)
    if "." in text:
        notes.append("A dot was read as 'not surveyed'.")
    return np.where(characters == ord("."), np.nan, characters == ord("1"))[codes]


def _bad_history(row: str, string: str, strings: list[str]) -> DataError:
    if not string or string.upper() == "NA":
        return DataError(f"{row} has no history. Fill it in, or delete the row.")
    if re.fullmatch(r"(?i)\d(?:[.,]\d+)?e\+\d+", string):
        return DataError(
            f"{row} has the history {shown(string)}: a spreadsheet has turned it into a rounded "
            "number. Format the column as text, and enter or import the histories again."
        )
    if not re.fullmatch(r"[0-9A-Za-z.]+", string):
        return DataError(f"{row} has {shown(string)} where a history such as 0110 is expected.")
    others = sorted(set("".join(strings[:5000])) - set("01."))
    return DataError(
        f"{row} has the history {shown(string)}. Codes other than 0, 1 and a dot "
        f"({listed(others)}) mean multi-state data, dead recoveries or counts, which these "
        "closed-population models do not take. If every such code just means 'caught', "
        "replace it with 1."
    )
