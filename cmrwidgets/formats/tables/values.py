"""Columns of text to numbers and covariates, with decimal commas and thousands marks."""

import math
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from cmrwidgets.arrays import Floats
from cmrwidgets.errors import DataError
from cmrwidgets.formats.reporting import CHECK, Check, Notes, ask, listed, shown
from cmrwidgets.formats.tables.spelling import guarded, plain, unguarded
from cmrwidgets.formats.tables.table import Cells, Table, each, is_missing
from cmrwidgets.formats.tables.vocabulary import CAUGHT, NOT_CAUGHT, rank

_NUMBER = {
    mark: re.compile(
        rf"[-+−]?(?:(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{group} '’][0-9]{{3}})+)(?:[{mark}][0-9]*)?"
        rf"|[{mark}][0-9]+)(?:[eE][-+]?[0-9]+)?"
    )
    for mark, group in (".,", ",.")
}
_ISO_DATE = re.compile(r"[12]\d{3}-\d\d-\d\d(?: \d\d:\d\d:\d\d(?:\.\d+)?)?")
_CODE = re.compile(r"0[0-9]+|[0-9]{16,}")  # as numbers these would lose digits
_UNKNOWN = re.compile(
    r"unk|unkn|unknown|unsexed|unaged|und?et(?:ermined)?\.?|indet(?:erminate)?\.?|n[./]?d\.?|"
    r"not (?:known|recorded|determined|measured)|\?+"
)
_UNKNOWN_SEX = frozenset(["u", "un", "uk", "x", "i", "ind", "nr"])
_UNKNOWN_NUMBER = re.compile(r"-9{2,}(?:[.,][09]+)?")
_MOST_REMARKS = 2
NOT_A_COUNT = -1.0
_TRUTH = {"true": True, "false": False}


def number(cell: str, mark: str = ".") -> float:
    """Return the finite number in a cell, or NaN."""
    if len(cell) > 40 or not _NUMBER[mark].fullmatch(cell):
        return math.nan
    digits = re.sub("[, '’]" if mark == "." else "[. '’]", "", cell)
    value = float(digits.replace(",", ".").replace("−", "-"))
    return value if math.isfinite(value) else math.nan


def whole(cell: str) -> float:
    """Return the whole number in a cell, such as 3, 3.0 or 3,0, or NaN."""
    value = number(cell.removeprefix("'").replace(",", "."))
    return value if value.is_integer() and not re.search(r"[1-9]\d*[.,]000$", cell) else math.nan


def captures_in(cell: str) -> float:
    """Return the number of captures that a cell records: NaN if blank, negative if unreadable."""
    word = cell.casefold()
    if word in CAUGHT or word in NOT_CAUGHT:
        return float(word in CAUGHT)
    if is_missing(cell):
        return math.nan
    count = whole(cell)
    return count if count >= 0 else NOT_A_COUNT


def _marks_shown(cells: Iterable[str]) -> set[str]:
    """Return the decimal marks that some cell cannot do without."""
    marks: set[str] = set()
    for cell in cells:
        if "," in cell or "." in cell:
            fitting = [mark for mark in ".," if _NUMBER[mark].fullmatch(cell[:41])]
            marks.update(fitting if len(fitting) == 1 else ())
    return marks


def _decimal_mark(table: Table, name: str) -> str | None:
    """Return a column's decimal mark, or None if cells such as 12,5 and 12.5 are mixed."""
    cells = pd.unique(table.columns[name])
    if marks := _marks_shown(cells):
        return marks.pop() if len(marks) == 1 else None
    doubtful = next((c for c in cells if re.fullmatch(r"[-+]?\d{1,3}[.,]\d{3}", c)), None)
    if doubtful is None:
        return "."
    measured = [c[:500] for other, c in table.columns.items() if rank(other, "id") is None]
    elsewhere = _marks_shown(cell for column in measured for cell in column)
    if "." in doubtful and elsewhere != {","}:
        return "."
    if "," in doubtful and (elsewhere == {","} or (table.separator == ";" and not elsewhere)):
        return ","
    if "," in doubtful and elsewhere == {"."}:
        return "."
    raise ask(
        f"{table.fault(name, table.columns[name] == doubtful)}, in which the mark may be for "
        "decimals or for thousands.",
        "decimal",
        ".,",
    )


def _as_numbers(table: Table, name: str, decimal: str | None) -> Floats:
    mark = decimal or _decimal_mark(table, name)
    return each(table.columns[name], lambda c: number(c, mark or ",."["," not in c]), float)


def numbers(table: Table, name: str, decimal: str | None, what: str) -> Floats:
    """Return a column that must have a number in every row."""
    values = _as_numbers(table, name, decimal)
    if np.isnan(values).any():
        raise DataError(f"{table.fault(name, np.isnan(values))}, but must be {what}. Correct it.")
    return values


def _unknown_codes(table: Table, name: str, levels: list[str], notes: Notes) -> list[str]:
    """Return the cells that stand for a missing value: those declared, and those recognised."""
    declared = [cell for cell in levels if cell.casefold() in (table.unknown or ())]
    if table.stamp or table.unknown == frozenset():
        return declared
    sex = rank(name, "sex") is not None
    codes = [
        cell
        for cell in levels
        if _UNKNOWN.fullmatch(cell.casefold()) or (sex and cell.casefold() in _UNKNOWN_SEX)
    ]
    negative = [cell for cell in levels if cell[0] == "-"]
    if len(negative) == 1 and _UNKNOWN_NUMBER.fullmatch(negative[0]):
        codes += negative
    codes = sorted(set(codes) - set(declared))
    if codes and table.as_written:
        notes.check(
            f"Column {shown(name)} holds {listed(codes)}, which was kept as a value. If it means "
            f"'not known', pass unknown={codes!r}.",
            {"unknown": codes},
        )
        return declared
    if codes:
        notes.check(
            f"{listed(codes)} in column {shown(name)} was read as 'not known'. To keep it as a "
            "value, pass unknown=[].",
            {"unknown": []},
        )
    return declared + codes


def covariate(table: Table, name: str, decimal: str | None, notes: Notes) -> pd.Series:
    """Return a column as numbers, truth values or dates if all of it is so, or else as text."""
    cells = table.columns[name]
    known = ~each(cells, is_missing, bool)
    if codes := _unknown_codes(table, name, list(pd.unique(cells[known])), notes):
        known &= ~np.isin(cells, codes)
        cells = np.where(np.isin(cells, codes), "", cells)
        table = replace(table, columns={**table.columns, name: cells})
    levels = pd.unique(cells[known])
    if errors := [cell for cell in pd.unique(cells[~known]) if cell.startswith("#")]:
        notes.check(f"{table.fault(name, cells == errors[0])}, which was read as missing.")
    if not any(map(_CODE.fullmatch, levels)):
        values = _as_numbers(table, name, decimal)
        bad = known & np.isnan(values)
        if not bad.any():
            exact = known.all() and (values % 1 == 0).all() and (abs(values) < 2**53).all()
            return pd.Series(values.astype(np.int64) if exact else values)
        if 2 * bad.sum() < known.sum():
            notes.check(
                f"{table.fault(name, bad)}, which is not a number, so the whole column was kept "
                "as text. Correct it to use the column as a measurement."
            )
    if all(level.casefold() in _TRUTH for level in levels):
        return pd.Series(each(cells, lambda cell: _TRUTH.get(cell.casefold()))).infer_objects()
    if all(map(_ISO_DATE.fullmatch, levels)):
        dates = pd.to_datetime(
            pd.Series(cells, dtype=object).where(known), format="ISO8601", errors="coerce"
        )
        if dates.notna().sum() == known.sum():
            return dates
    spelling = _spellings(name, cells[known], notes)
    return pd.Series(each(cells, lambda c: spelling.get(c)), dtype=object).infer_objects()


def _spellings(name: str, cells: Cells, notes: Notes) -> dict[str, str]:
    """Return the text for each cell. Weir and WEIR are one word, but Aa and AA may differ."""
    spelling: dict[str, str] = {}
    commonest: dict[str, str] = {}
    twins: dict[str, list[str]] = {}
    for cell, _ in sorted(
        Counter(cells).items(),
        key=lambda pair: (-pair[1], pair[0].isupper() and len(pair[0]) > 2, pair[0]),
    ):
        spelling[cell] = unguarded(cell)
        usual = commonest.setdefault(cell.casefold(), cell)
        if usual == cell or cell.startswith("'"):
            continue
        forms = (cell.lower(), cell.upper(), cell.title(), cell.capitalize())
        if rank(name, "sex") is not None or (len(cell) > 2 and cell in forms and usual in forms):
            spelling[cell] = spelling[usual]
            twins.setdefault("read as the same", [usual, cell])
        else:
            twins.setdefault("kept as different values", [usual, cell])
    for outcome, pair in twins.items():
        notes.check(f"Column {shown(name)} holds {listed(pair)}, which were {outcome}.")
    return spelling


def covariates(
    table: Table, names: Iterable[str], decimal: str | None, notes: Notes
) -> pd.DataFrame:
    """Return several columns as covariates."""
    remarks = Notes()
    columns = {name: covariate(table, name, decimal, remarks) for name in names}
    # A wide field sheet has many untidy columns, which must not bury the notes on its captures.
    minor = [note for note in remarks if isinstance(note, Check) and not note.offers]
    quiet = minor[_MOST_REMARKS:] if len(minor) > _MOST_REMARKS + 1 else []
    notes.extend(note.removeprefix(CHECK) if note in quiet else note for note in remarks)
    if quiet:
        notes.check(f"The notes have {len(quiet)} more remarks on untidy columns.")
    return pd.DataFrame(columns, index=pd.RangeIndex(len(table)))


def cells_of(column: pd.Series) -> list[str]:
    """Spell a covariate so that `covariate` gives it back, marking text that looks otherwise."""
    values = column.tolist()
    texts = {value for value in values if isinstance(value, str)}
    literal = len({text.casefold() for text in texts}) < len(texts)

    def cell(value: Any) -> str:
        if not isinstance(value, str):
            return plain(value) or "NA"
        mistakable = (
            is_missing(value)
            or value.casefold() in _TRUTH
            or value[0].isspace()
            or _ISO_DATE.fullmatch(value)
            or any(pattern.fullmatch(value) for pattern in _NUMBER.values())
        )
        return guarded(value, always=literal or bool(mistakable))

    return list(map(cell, values))


def frame_of(columns: dict[str, list[str]]) -> pd.DataFrame | None:
    """Return the covariates that `cells_of` spelt."""
    lengths = {len(cells) for cells in columns.values()}
    if len(lengths) != 1:
        return None
    arrays = {name: np.array(cells, dtype=object) for name, cells in columns.items()}
    table = Table(arrays, np.arange(lengths.pop()), unknown=frozenset())
    return covariates(table, columns, ".", Notes())
