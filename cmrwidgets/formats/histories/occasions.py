"""The occasion of each row in a table of captures, from numbers, dates or labels."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from cmrwidgets.arrays import Ints
from cmrwidgets.errors import DataError
from cmrwidgets.formats.limits import check_size
from cmrwidgets.formats.options import Options
from cmrwidgets.formats.reporting import AmbiguityError, Notes, ask, listed, shown
from cmrwidgets.formats.tables.dates import NO_YEAR, is_date, parse_date, readings
from cmrwidgets.formats.tables.spelling import plain, unguarded
from cmrwidgets.formats.tables.table import Table, each, is_missing
from cmrwidgets.formats.tables.values import whole
from cmrwidgets.formats.tables.vocabulary import key, month_number, rank

_LONG_STUDY_DAYS = 180


def with_whole_dates(table: Table) -> Table:
    """Join separate day, month and year columns into one column of dates."""
    day = next((name for name in table.columns if key(name) == "day"), None)
    month, year = table.first("month"), table.first("year")
    if not (day and month):
        return table
    rest = table.without([day, month, year])
    if table.first("date"):
        return rest
    dates = table.columns[month] + "-" + table.columns[day]
    dates = (table.columns[year] if year else str(NO_YEAR)) + "-" + dates
    return replace(rest, columns={**rest.columns, "date": dates})


def number_occasions(table: Table, name: str, options: Options, notes: Notes) -> tuple[Ints, int]:
    """Return each row's occasion, counted from 0, and the number of occasions."""
    cells = each(table.columns[name], unguarded)
    if (blank := each(cells, is_missing, bool)).any():
        raise DataError(
            f"{table.fault(name, blank)}, so that capture has no occasion. Fill it in (also "
            "where cells are merged), or delete the row."
        )
    codes, levels = pd.factorize(cells)
    given = list(map(plain, options.occasions)) if isinstance(options.occasions, list) else []
    labels = [*levels, *given]
    numbers = np.array([whole(label) for label in labels])
    serial = rank(name, "date") is not None and bool(readings(labels, True, numbers=True))
    keys: list[Any]
    if serial or 2 * sum(map(is_date, labels[:200])) > len(labels[:200]):
        keys = _dates(table, name, labels, options, notes)
    elif not np.isnan(numbers).any():
        keys = [int(number) for number in numbers]
    elif 2 * np.isnan(numbers).sum() < len(numbers) and not given:
        bad = np.isnan(numbers)[codes]
        raise DataError(f"{table.fault(name, bad)}, but the other occasions are whole numbers.")
    else:
        keys = [label.casefold() for label in labels]
    order = keys[len(levels) :] or _order(keys, table, name, options, notes)
    check_size(len(order), "occasions", f"Column {shown(name)}")
    positions = {label: k for k, label in enumerate(order)}
    occasion = np.array([positions.get(label, -1) for label in keys[: len(levels)]])[codes]
    if (occasion < 0).any():
        raise DataError(f"{table.fault(name, occasion < 0)}, which is not in occasions=. Add it.")
    if options.n_occasions not in (None, len(order)):
        raise AmbiguityError(
            f"occasions={options.n_occasions}, but column {shown(name)} gives {len(order)}. "
            "List every occasion in order instead, as in occasions=['2024-05-01', '2024-05-02'].",
            "occasions",
        )
    spelt = [str(label).removeprefix(f"{NO_YEAR}-") for label in order]
    span = ", ".join(spelt) if len(spelt) <= 8 else f"{spelt[0]} to {spelt[-1]}"
    notes.append(
        f"Column {shown(name)} gives {len(order)} occasions: {span}."
        + " If others had no capture, pass occasions=." * (options.occasions is None)
    )
    return occasion, len(order)


def _dates(table: Table, name: str, labels: list[str], options: Options, notes: Notes) -> list[Any]:
    ways = readings(labels, options.day_first, numbers=True)
    cells = table.columns[name]
    if not ways:
        orders = (True, False) if options.day_first is None else (options.day_first,)
        failures = [each(cells, lambda c, o=o: not parse_date(c, o, True), bool) for o in orders]  # type: ignore[misc]
        bad = min(failures, key=np.sum)
        where = table.fault(name, bad) if bad.any() else "occasions= holds something"
        raise DataError(f"{where}, which is not a date like the others. Write it as 2024-05-31.")
    ranks = [
        np.unique(np.array(way, dtype="datetime64[D]"), return_inverse=True)[1] for way in ways
    ]
    if not np.array_equal(ranks[0], ranks[-1]):
        unclear = next(label for label, a, b in zip(labels, *ways, strict=True) if a != b)
        raise ask(
            f"{table.fault(name, cells == unclear)}, which may have the day or the month first, "
            "and the order of the occasions depends on it.",
            "day_first",
            [True, False],
        )
    dates = min(ways, key=lambda way: max(way) - min(way))
    if len(ways) > 1:
        notes.append("Day first or month first, the dates give the same order of occasions.")
    if (days := (max(dates) - min(dates)).days) > _LONG_STUDY_DAYS:
        notes.check(
            f"The dates run for {days:,} days, from {min(dates)} to {max(dates)}. Look for a "
            "mistyped date, and consider whether the population was closed for so long."
        )
    if any(":" in label for label in labels):
        notes.append("Times of day were ignored: each calendar day is one occasion.")
    return dates


def _order(keys: list[Any], table: Table, name: str, options: Options, notes: Notes) -> list[Any]:
    """Put the occasions in order, with those that the numbering shows to have had no capture."""
    distinct = list(dict.fromkeys(keys))
    if isinstance(keys[0], int):
        return _numbered(sorted(distinct), table, name, options, notes)
    if not isinstance(keys[0], str):
        return sorted(distinct)
    if len({re.sub(r"[0-9]+|[ _]", "", label) for label in distinct}) == 1:
        return sorted(
            distinct, key=lambda label: [int(n) for n in re.findall(r"[0-9]{1,9}", label)]
        )
    if all(len(label) == 1 for label in distinct):
        return sorted(distinct)
    months = all(map(month_number, distinct))
    order = sorted(distinct, key=lambda label: month_number(label) or 0) if months else distinct
    notes.check(
        f"The occasions were put in the order {listed(order)}. To change it, pass occasions=."
    )
    return order


def _numbered(
    numbers: list[int], table: Table, name: str, options: Options, notes: Notes
) -> list[int]:
    if numbers[0] < 0:
        bad = each(table.columns[name], whole, float) < 0
        raise DataError(f"{table.fault(name, bad)}, but occasions are numbered from 1. Correct it.")
    first, last = min(numbers[0], 1), numbers[-1]
    if options.n_occasions and last < first + options.n_occasions:
        return list(range(first, first + options.n_occasions))
    counted = rank(name, "occasion") == 0 and numbers[0] < 1000
    if not counted and last > 2 * len(numbers) + 1:  # years, or days of the year
        if numbers[-1] - numbers[0] >= len(numbers):
            notes.check(f"Only the numbers found in column {shown(name)} were taken for occasions.")
        return numbers
    check_size(last, "occasions", f"Column {shown(name)}")
    if first == 0:
        notes.append(f"Column {shown(name)} starts at 0, which became occasion 1.")
    if empty := sorted(set(range(first, last)) - set(numbers)):
        report = notes.check if len(empty) > len(numbers) or numbers[0] > 2 else notes.append
        report(f"Occasions with no capture were kept: {listed(empty)}.")
    return list(range(first, last + 1))
