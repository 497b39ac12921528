"""Columns of dates and times: found, joined from their parts, and read as days and hours."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cmrwidgets.arrays import Floats
from cmrwidgets.errors import DataError
from cmrwidgets.formats.reporting import ask
from cmrwidgets.formats.tables.dates import (
    NO_YEAR,
    clock_hours,
    hours_in,
    is_date,
    parse_date,
    readings,
    without_time,
)
from cmrwidgets.formats.tables.table import Cells, Table, each, is_missing
from cmrwidgets.formats.tables.values import whole
from cmrwidgets.formats.tables.vocabulary import key, month_number, rank, words

Days = NDArray[np.datetime64]
_PARTS = {
    "year": "year|yr|yyyy|yy|annee|jahr|ano|anio",
    "month": "month|mo|mon|mth|mnth|mm|mois|monat|mes",
    "day": "day|dy|dd|jour|dia|dayofmonth",
}
_NOT_CAPTURE = re.compile("birth|born|hatch|death|updat|julian")


def date_columns(table: Table) -> list[str]:
    """Return the columns of dates that may be the captures', those named so first."""

    def holds_dates(name: str, named: bool) -> bool:
        cells = [cell for cell in pd.unique(table.columns[name]) if not is_missing(cell)]
        cells = cells[:: len(cells) // 200 + 1]
        if not named:
            return bool(cells) and all(map(is_date, cells))
        return any(parse_date(c, True, True) or parse_date(c, False, True) for c in cells)

    ranks = {name: rank(name, "date") for name in table.columns}
    named = [name for r in (0, 1) for name in ranks if ranks[name] == r]
    dated = [name for name in named if holds_dates(name, True)]
    unnamed = (n for n in ranks if ranks[n] is None and not _NOT_CAPTURE.search(key(n)))
    return dated or [name for name in unnamed if holds_dates(name, False)]


def with_whole_dates(table: Table) -> tuple[Table, list[str]]:
    """Add a column of dates if there are only their parts. Return the parts' names too."""
    parts = _date_parts(table)
    if not parts:
        return table, []
    if any(rank(name, "date") is not None for name in date_columns(table)):
        return table, parts
    name = "date" if "date" not in table.columns else "whole date"
    return replace(table, columns={**table.columns, name: joined_date(table, parts)}), parts


def joined_date(table: Table, parts: Sequence[str]) -> Cells:
    """Return dates from the columns of day, month and (if there is one) year."""

    def spelt(cell: str) -> str:
        number = whole(cell)
        return str(month_number(cell) or cell) if np.isnan(number) else f"{number:.0f}"

    def full_year(cell: str) -> str:
        year = whole(cell)
        return f"{year + (2000 if year < 69 else 1900):.0f}" if 0 <= year < 100 else spelt(cell)

    day, month = (each(table.columns[name], spelt) for name in parts[:2])
    year = each(table.columns[parts[2]], full_year) if len(parts) > 2 else str(NO_YEAR)
    blank = np.any([each(table.columns[name], is_missing, bool) for name in parts], axis=0)
    return np.where(blank, "", year + "-" + month + "-" + day)


def _date_parts(table: Table) -> list[str]:
    """Return the columns of day, month and any year that share a prefix or suffix."""
    families: dict[str, dict[str, str]] = defaultdict(dict)
    for name in table.columns:
        if (found := _part_named(name)) and not _NOT_CAPTURE.search(key(name)):
            families[found[1]].setdefault(found[0], name)
    letters = {key(name): name for name in table.columns}
    if {"y", "m", "d"} <= letters.keys():
        families["letters"] = {part: letters[part[0]] for part in _PARTS}
    years = [family["year"] for family in families.values() if "year" in family]
    for family in sorted(families.values(), key=len, reverse=True):
        if "day" in family and "month" in family:
            parts = [
                family["day"],
                family["month"],
                *([family.get("year") or years[0]] if years else []),
            ]
            if _mostly_within(table.columns[parts[0]], 31) and _mostly_within(
                table.columns[parts[1]], 12
            ):
                return parts
    return []


def _part_named(name: str) -> tuple[str, str] | None:
    """Return the part of a date that a name stands for, and the rest of the name."""
    pieces = words(name)
    for part, pattern in _PARTS.items():
        if re.fullmatch(pattern, key(name)):
            return part, ""
        for k in (-1, 0):
            if pieces and re.fullmatch(pattern, pieces[k]):
                return part, "".join(pieces[:-1] if k else pieces[1:])
        if glued := re.fullmatch(f"(.+){part}|{part}(.+)", key(name)):
            return part, glued[1] or glued[2]
    return None


def _mostly_within(cells: Cells, most: int) -> bool:
    values = each(cells, lambda cell: month_number(cell) or whole(cell), float)
    known = ~each(cells, is_missing, bool)
    return bool(known.any() and ((values >= 1) & (values <= most))[known].mean() > 0.9)


def day_texts(cells: Cells) -> Cells:
    """Return dates without their times, of which there are far fewer different ones."""
    return each(cells, without_time)


def as_days(dates: Iterable[object]) -> Days:
    """Return dates as an array, with NaT for None."""
    return np.array(list(dates), dtype="datetime64[D]")


def likely_days(cells: Cells, day_first: bool | None) -> Days:
    """Return the days on the reading that suits most cells and spans least; NaT for the rest."""
    codes, levels = pd.factorize(day_texts(cells))
    orders = (True, False) if day_first is None else (day_first,)
    ways = [as_days(parse_date(level, order, True) for level in levels) for order in orders]

    def cost(way: Days) -> tuple[int, int]:
        known = way[~np.isnat(way)].astype(int)
        return -len(known), int(np.ptp(known)) if len(known) else 0

    return min(ways, key=cost)[codes]


def read_days(
    table: Table, names: Sequence[str], day_first: bool | None, *, exact: bool = True
) -> list[Days]:
    """Return columns of dates that are all written one way, with NaT for blanks.

    Where the day or the month may be first it asks; unless not `exact`, and their order is clear.
    """
    texts = [day_texts(table.columns[name]) for name in names]
    levels = [level for level in pd.unique(np.concatenate(texts)) if not is_missing(level)]
    ways = [as_days(way) for way in readings(levels, day_first, numbers=True)]
    if not ways:
        for name in names:
            _refuse_other_cells(table, name, day_first)
        raise DataError(f"Some dates in {names[0]!r} and beside it have the day first, some not.")
    ranks = [np.unique(way, return_inverse=True)[1] for way in ways]
    if len(ways) > 1 and (exact or not np.array_equal(ranks[0], ranks[1])):
        unclear = levels[int((ways[0] != ways[1]).argmax())]
        name, cells = next((n, t) for n, t in zip(names, texts, strict=True) if unclear in t)
        raise ask(
            f"{table.fault(name, cells == unclear)}, which may have the day or the month first, "
            "and the occasions depend on it.",
            "day_first",
            [True, False],
        )
    days = min(ways, key=lambda way: np.ptp(way.astype(int)) if len(way) else 0)
    days = np.append(days, np.datetime64("NaT", "D"))
    return [days[pd.Index(levels, dtype=object).get_indexer(cells)] for cells in texts]


def _refuse_other_cells(table: Table, name: str, day_first: bool | None) -> None:
    cells = table.columns[name]
    bad = np.isnat(likely_days(cells, day_first)) & ~each(cells, is_missing, bool)
    if bad.any():
        raise table.unusable(
            name, bad, "which is not a date like the others. Write it as 2024-05-31."
        )


def hours_of(table: Table, name: str) -> Floats:
    """Return each row's time of day, from the date's own cell or a column of times; or NaN."""
    hours = each(table.columns[name], hours_in, float)
    if np.isnan(hours).all() or not np.nansum(hours):  # all at midnight is a date with no time
        hours = np.full(len(table), np.nan)
        if clock := table.first("time"):
            hours = each(table.columns[clock], clock_hours, float)
    return hours
