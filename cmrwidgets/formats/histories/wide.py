"""Tables with a row for each animal and a column for each occasion."""

import re
from collections import defaultdict
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from cmrwidgets.errors import DataError
from cmrwidgets.formats.histories.animals import finish_rows
from cmrwidgets.formats.limits import check_size
from cmrwidgets.formats.options import Options, as_list
from cmrwidgets.formats.records.columns import declared_covariates
from cmrwidgets.formats.records.occasions import timing_of, timing_of_years
from cmrwidgets.formats.reporting import AmbiguityError, Notes, ask, listed, shown
from cmrwidgets.formats.tables.date_columns import as_days
from cmrwidgets.formats.tables.dates import NO_YEAR, is_date, readings
from cmrwidgets.formats.tables.table import Cells, Table, each
from cmrwidgets.formats.tables.values import NOT_A_COUNT, captures_in, whole
from cmrwidgets.formats.tables.vocabulary import (
    key,
    month_number,
    rank,
    sequences_of,
)
from cmrwidgets.surveys.histories import Histories

_OCCASION_STEM = re.compile(
    r"[ytdso]?|.*(?:occ|day|night|visit|survey|session|sample|count|capt|week|interval|pass).*"
)


def _content(cells: Cells) -> str:
    """Class a column as "empty", "binary", "counts", "positive" (no zero) or "other"."""
    levels = pd.unique(cells)
    if any(captures_in(cell) == NOT_A_COUNT for cell in levels):
        return "other"
    values = np.array([captures_in(cell) for cell in levels])
    known = values[~np.isnan(values)]
    if not known.size:
        return "empty"
    if known.max() <= 1:
        return "binary"
    return (
        "counts"
        if known.min() == 0 or (known.size < values.size and known.max() < 10)
        else "positive"
    )


def _tick_share(table: Table, names: list[str]) -> float:
    """Return the share of cells in these columns that are 0, 1 or the like, blanks apart."""
    values = np.concatenate([each(table.columns[n], captures_in, float) for n in names])
    values = values[~np.isnan(values)]
    return float(np.mean((values == 0) | (values == 1))) if values.size else 1.0


def series_of_columns(table: Table) -> list[list[str]]:
    """Return the sets of columns named as a series: y1, y2, y3, or dates, or May, June."""
    series: dict[object, list[str]] = defaultdict(list)
    for name in table.columns:
        word = key(name)
        if name in table.unnamed:
            continue
        if is_date(name) or is_date(name.lstrip("Xx").replace("_", "-")) or month_number(word):
            series["dates"].append(name)
        elif re.search(r"\d", word):
            series["#" if whole(name) >= 0 else re.sub(r"\d+(?:st|nd|rd|th)?", "#", word)].append(
                name
            )
        else:
            for number in sequences_of(word):
                series[number].append(name)
            if lettered := re.fullmatch(r"(.*[ _.a-z]|)[A-Z]|(.*[ _.]|)[a-z]", name):
                series[lettered[1] or lettered[2] or "", "letter"].append(name)
    found = [names for names in series.values() if len(names) > 1]
    return [names for names in found if not any(set(names) < set(other) for other in found)]


def capture_series(table: Table) -> list[list[str]]:
    """Return the series of columns whose cells look like captures."""
    found = []
    for names in series_of_columns(table):
        if re.fullmatch(r"(?:v|column)\d+", key(names[0])):  # R's names for any column
            names = [n for n in names if _content(table.columns[n]) not in ("other", "positive")]
        if len(names) < 2 or all(rank(name, "x") == 0 or rank(name, "y") == 0 for name in names):
            continue
        stem = re.sub(r"\d", "", key(names[0]))
        kinds = {_content(table.columns[name]) for name in names}
        measured = rank(stem, "trait") is not None or kinds == {"empty"}
        counted = "other" not in kinds and _OCCASION_STEM.fullmatch(stem)
        if not measured and (counted or _tick_share(table, names) >= 0.3):
            found.append(names)
    binary = [names for names in found if _tick_share(table, names) >= 0.9]
    return binary or found


def fills_rows(table: Table, series: list[list[str]]) -> bool:
    """Say whether nearly every row has a capture in these columns, as an animal's row must."""
    cells = [table.columns[name] for names in series for name in names]
    return bool(np.any([each(c, captures_in, float) > 0 for c in cells], axis=0).mean() > 0.9)


def occasion_columns(table: Table, options: Options, notes: Notes) -> list[str]:
    """Return the columns that are occasions, in order; none if the table is not wide."""
    if isinstance(options.occasions, list):
        return [table.named(name, "occasions") for name in options.occasions]
    taken = declared_covariates(table, options)
    for keyword in ("id", "frequency"):
        if (given := getattr(options, keyword)) not in (None, False):
            taken += [table.named(name, keyword) for name in as_list(given)]
    free = table.without(taken)
    kinds = {name: _content(cells) for name, cells in free.columns.items()}
    roles = ("trait", "id", "frequency", "session", "lost", "occasion")
    binary = [n for n in kinds if kinds[n] == "binary" and all(rank(n, r) is None for r in roles)]
    series = capture_series(free)
    if len(series) > 1:
        together = [name for name in kinds if any(name in names for names in series)]
        raise ask(
            f"Several sets of columns could be the occasions: {listed(n[0] for n in series)} and "
            "those named like them.",
            "occasions",
            [*series, together],
        )
    if series:
        _check_neighbours(free, series[0], binary, notes)
        _question_order(series[0], options, notes)
        return series[0]
    if table.stamp.get("covariates") is not None and binary:
        return binary
    if not table.has_header:
        return _unnamed_run(free, kinds, options, notes)
    if len(binary) > 2 and options.covariates is None and len(binary) != options.n_occasions:
        raise ask(
            f"Columns {listed(binary)} hold only 0 and 1, and their names do not show which are "
            "occasions and which may be covariates.",
            "occasions",
            [binary, binary[:-1], binary[1:]],
        )
    return binary if len(binary) > 1 else []


def _check_neighbours(table: Table, series: list[str], binary: list[str], notes: Notes) -> None:
    """Question a 0/1 column outside the series, which may be an occasion with an odd name."""
    names = list(table.columns)
    others = [name for name in binary if name not in series]
    if not others:
        return
    seen = np.any([each(table.columns[n], captures_in, float) > 0 for n in series], axis=0)
    for name in others:
        position = names.index(name)
        if not set(names[max(position - 1, 0) : position + 2]) & set(series):
            continue
        cause = f"Column {shown(name)} holds only 0 and 1, beside the occasions"
        if not seen.all() and (each(table.columns[name], captures_in, float)[~seen] == 1).all():
            both = [other for other in names if other in series or other == name]
            raise ask(
                f"{cause}, and may be one of them or a covariate.", "occasions", [both, series]
            )
        notes.check(f"{cause}, and was read as a covariate. If it is an occasion, pass occasions=.")


def _unnamed_run(table: Table, kinds: dict[str, str], options: Options, notes: Notes) -> list[str]:
    """Return the occasions of a table with no header: its longest run of capture columns."""

    def fits(name: str) -> bool:
        counted = kinds[name] == "counts" and len(set(table.columns[name])) < max(len(table), 4)
        return counted or kinds[name] in ("binary", "empty") or _tick_share(table, [name]) > 0.8

    names = list(kinds)
    runs = [list(run) for fitting, run in groupby(names, fits) if fitting]
    run = max(runs, key=len, default=[])
    if len(run) < 2:
        return []
    if (wanted := options.n_occasions) and wanted < len(run):
        return run[:wanted]
    start, end = names.index(run[0]), names.index(run[-1]) + 1
    counted = [name for name in run if kinds[name] == "counts"]
    beside = [
        name
        for name in names[max(start - 1, 0) : end + 1]
        if counted
        and kinds[name] == "positive"
        and (name != names[0] or len(set(table.columns[name])) < len(table))
    ]
    if not wanted and (beside or (len(run) > 3 and counted in ([run[0]], [run[-1]]))):
        odd = (beside or counted)[0]
        raise ask(
            f"The table has no header, and {odd} may be counts of captures or a covariate.",
            "occasions",
            [[n for n in names if n in run or n == odd], [n for n in run if n != odd]],
        )
    if len(run) < len(names) - (start == 1):
        notes.check(
            f"The table has no header, so {run[0]} to {run[-1]} were all taken for occasions. "
            "If one is a 0/1 covariate, pass occasions=."
        )
    return run


def named_order(names: list[str], day_first: bool | None) -> list[str]:
    """Return columns in the order of the dates or numbers in their names, where that is plain."""
    dates = readings(names, day_first)
    numbers = [re.findall(r"[0-9]{1,9}", name) for name in names]
    if dates and all(len(found) > 1 for found in numbers) and dates[0][0].year > NO_YEAR:
        orders = [sorted(range(len(names)), key=days.__getitem__) for days in dates]
    elif not any(map(is_date, names)) and all(len(found) == 1 for found in numbers):
        orders = [sorted(range(len(names)), key=lambda k: int(numbers[k][0]))]
    else:
        return names
    if list(range(len(names))) in orders or orders[0] != orders[-1]:
        return names
    return [names[k] for k in orders[0]]


def _question_order(names: list[str], options: Options, notes: Notes) -> None:
    """Columns keep their order, so point out where their names suggest another."""
    by_name = named_order(names, options.day_first)
    if by_name == names:
        return
    cause = f"The occasions stand as {listed(names)}, which is not the order of their names."
    if names == sorted(names):  # y1, y10, y2: a program has probably sorted them as text
        raise ask(cause, "occasions", [by_name, names])
    notes.check(
        f"{cause} They were left so. To change it, list them in occasions=.", {"occasions": by_name}
    )


def _timing(names: list[str], options: Options) -> dict[str, Any]:
    """Return the dates, years or primary periods that the occasions' headings give."""
    numbers = [list(map(int, re.findall(r"[0-9]{1,9}", name))) for name in names]
    ways = [as_days(way) for way in readings(names, options.day_first)]
    rising = list(filter(None, map(timing_of, ways)))
    timing = rising[0] if len(rising) == 1 and all(numbers) else {}
    if not ways and all(len(found) == 1 for found in numbers):
        timing = timing_of_years([found[0] for found in numbers])
    if options.primary is True and not ways and all(len(found) == 2 for found in numbers):
        timing["primary"] = [len(list(run)) for _, run in groupby(found[0] for found in numbers)]
    return timing


def read_wide(table: Table, names: list[str], options: Options, notes: Notes) -> Histories:
    """Read a table in which these columns are the occasions."""
    if not names or options.n_occasions not in (None, len(names)):
        raise AmbiguityError(
            f"Found {len(names)} columns of captures among {listed(table.columns)}. Name the "
            "occasions' columns, as in occasions=['May', 'June'].",
            "occasions",
        )
    check_size(len(names), "occasions")
    matrix = np.column_stack([each(table.columns[name], captures_in, float) for name in names])
    for name, column in zip(names, matrix.T, strict=True):
        if (column == NOT_A_COUNT).any():
            raise DataError(
                f"{table.fault(name, column == NOT_A_COUNT)}, but an occasion takes 1 or a count "
                "(caught), 0 (not caught) or NA (not surveyed). Multi-state and other codes are "
                "not supported: replace them with 1 if they just mean 'caught'. If the column is "
                "no occasion, list those that are in occasions=."
            )
    notes.append(f"A row for each animal, and {len(names)} occasions: {listed(names)}.")
    totals = np.nansum(matrix[:-1], axis=0)
    unlabelled = next(iter(table.columns.values()))[-1] == ""
    if (
        len(table) > 3
        and totals.max() > 2 - unlabelled
        and np.array_equal(np.nan_to_num(matrix[-1]), totals)
    ):
        notes.check(f"Left out row {table.lines[-1]}, which holds the totals of the rows above.")
        table, matrix = table.keep(np.arange(len(table) - 1)), matrix[:-1]
    matrix = _settle_blanks(table, names, matrix, options, notes)
    if (many := matrix > 1).any():
        column = int(many.any(axis=0).argmax())
        notes.check(
            f"{table.fault(names[column], many[:, column])}. Every number above 1 "
            f"({many.sum():,} in all) was read as a count, and so as 'caught'. If they are the "
            "codes of multi-state data, the states are lost."
        )
    survey = finish_rows(table, np.minimum(matrix, 1), names, options, notes)
    return survey._scheduled(**_timing(names, options))


def _settle_blanks(
    table: Table, names: list[str], matrix: np.ndarray, options: Options, notes: Notes
) -> np.ndarray:
    gaps = np.isnan(matrix)
    if not gaps.any():
        return matrix
    only_ticks = not (matrix == 0).any() and "covariates" not in table.stamp
    if options.blank != "not surveyed" and only_ticks:
        notes.append("No cell is 0, so the cells without a capture were read as 'not caught'.")
        return np.nan_to_num(matrix)
    blank = np.column_stack([np.isin(table.columns[name], ["", "-"]) for name in names])
    if options.blank == "not caught":
        notes.append("Blank cells were read as 'not caught'.")
        return np.where(blank, 0, matrix)
    column = int(gaps.any(axis=0).argmax())
    sentence = f"{table.fault(names[column], gaps[:, column])}. Such cells ({gaps.sum():,} in all)"
    if blank.any() and options.blank is None:
        notes.check(
            f"{sentence} were read as 'not surveyed'. If they mean 0, pass blank='not caught'.",
            {"blank": "not caught"},
        )
    else:
        notes.append(f"{sentence} were read as 'not surveyed'.")
    return matrix
