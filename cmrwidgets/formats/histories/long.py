"""Tables with a row for each capture. The spatial readers share the steps."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cmrwidgets.arrays import Floats, Ints
from cmrwidgets.errors import DataError
from cmrwidgets.formats.histories.animals import (
    covariate_names,
    declared_covariates,
    end_at_loss,
    joined_ids,
    note_pooling,
)
from cmrwidgets.formats.histories.occasions import number_occasions, with_whole_dates
from cmrwidgets.formats.histories.wide import captures_in
from cmrwidgets.formats.limits import MOST, check_size
from cmrwidgets.formats.options import Options, as_list
from cmrwidgets.formats.reporting import Notes, ask, listed, rows_named, shown
from cmrwidgets.formats.tables.dates import is_date
from cmrwidgets.formats.tables.table import Cells, Table, each
from cmrwidgets.formats.tables.values import covariates, whole
from cmrwidgets.formats.tables.vocabulary import rank
from cmrwidgets.surveys.histories import Histories

_NOBODY = frozenset(
    [
        "",
        "none",
        "unmarked",
        "untagged",
        "unbanded",
        "unringed",
        "unknown",
        "unk",
        "unidentified",
        "no tag",
        "notag",
        "escaped",
        "empty",
        "no capture",
        "no captures",
    ]
)


def find_id(table: Table, options: Options) -> list[str]:
    """Return the column or columns that name the animal in each row."""
    if options.id not in (None, False):
        return [table.named(name, "id") for name in as_list(options.id)]
    names = table.playing("id")
    if len(names) > 1:  # a column that never repeats numbers the rows, not the animals
        names = [name for name in names if len(set(table.columns[name])) < len(table)] or names[:1]
    if len(names) == 1:
        return names
    if not names and (len(table.columns) == 1 or not table.has_header):
        return list(table.columns)[:1]
    cause = "Several columns may name" if names else "No column is plainly the one that names"
    raise ask(f"{cause} the animal in each row.", "id", names or table.columns)


def find_occasion(table: Table, options: Options) -> str | None:
    """Return the column that says when each capture was made, if one plainly does."""
    if options.occasion is not None:
        return table.named(options.occasion, "occasion")
    dated = (n for n, cells in table.columns.items() if all(map(is_date, cells[:50])))
    date = table.first("date") or next(dated, None)
    for name in table.playing("occasion"):
        # Weekdays beside dates, or a survey's name in every row, do not number the occasions.
        cells = table.columns[name]
        if (
            rank(name, "occasion") == 0
            or not date
            or (len(set(cells)) > 1 and any(map(str.isdigit, cells[0])))
        ):
            return name
    coarse = table.first("session", "period")
    if date and coarse and 1 < len(set(table.columns[coarse])) < len(set(table.columns[date])):
        raise ask(
            f"An occasion may be each {shown(date)} or each {shown(coarse)}.",
            "occasion",
            [date, coarse],
        )
    return date or coarse or table.first("month", "year")


def identify(table: Table, names: list[str], options: Options, notes: Notes) -> Cells:
    """Return the animal in each row; blank where a row names none."""
    ids = joined_ids(table, names)
    nobody = {"none"} if table.stamp else _NOBODY
    ids = each(ids, lambda name: "" if name.casefold() in nobody else name)
    spelling: dict[str, str] = {}
    distinct = pd.unique(ids)
    twins = [name for name in distinct if spelling.setdefault(name.casefold(), name) != name]
    if twins and not (options.match_case or table.stamp):
        pair = f"The ids {listed([spelling[twins[0].casefold()], twins[0]])}"
        if options.match_case is None:
            raise ask(
                f"{pair} (row {table.lines[(ids == twins[0]).argmax()]}) differ only in letter "
                "case, so they may be one animal (False) or two (True).",
                "match_case",
                [False, True],
            )
        notes.append(f"{pair}, and any others that differ only in case, are one animal.")
        ids = each(ids, lambda name: spelling[name.casefold()])
    known = set(distinct)
    padded = (n for n in distinct if n[:1] == "0" and n.lstrip("0") and n.lstrip("0") in known)
    if name := next(padded, None):
        notes.check(f"The ids {listed([name, name.lstrip('0')])} were kept as different animals.")
    if (ids == "").all():
        raise DataError(f"No row names an animal in {listed(names)}. Pass the right id=.")
    if (ids == "").any():
        notes.check(f"Left out {rows_named(table.lines[ids == ''])}: no animal is named there.")
    notes.append(f"A row for each capture. Animals are named by {listed(names)}.")
    return ids


def capture_counts(table: Table, name: str | None, notes: Notes) -> Floats:
    """Return the number of captures that each row stands for: one, unless a column says."""
    if name is None:
        return np.ones(len(table))
    counts = each(table.columns[name], captures_in, float)
    report = notes.append if (counts > 0).all() else notes.check
    report(f"Column {shown(name)} says whether the animal was caught: 0 or blank is no capture.")
    return counts


def _tally_column(table: Table, role: str, most: float) -> str | None:
    """Return a column with a role's name, if it holds nothing but 0, 1, ... up to a limit."""
    for name in table.playing(role):
        counts = each(table.columns[name], captures_in, float)
        if (counts >= 0).any() and not ((counts < 0) | (counts > most)).any():
            return name
    return None


def find_counts(table: Table) -> str | None:
    """Return the column that says whether, or how often, the animal was caught."""
    table = table.without(table.playing("y") if table.first("x") else ())
    return _tally_column(table, "caught", 1) or _tally_column(table, "count", MOST["rows"])


def find_losses(table: Table, notes: Notes) -> tuple[str | None, NDArray[np.bool_]]:
    """Return the column that marks animals as not released, and the rows that it marks."""
    name = _tally_column(table, "lost", 1)
    if name is None:
        return None, np.zeros(len(table), dtype=bool)
    lost = each(table.columns[name], captures_in, float) > 0
    if lost.any():
        notes.check(
            f"Column {shown(name)} was read as 'not released' ({rows_named(table.lines[lost])}). "
            "If it means something else, list it in covariates=."
        )
    return name, lost


def by_animal(frame: pd.DataFrame, animal: Ints, occasion: Ints, notes: Notes) -> pd.DataFrame:
    """Return each animal's covariates: the first value recorded for it."""
    order = np.argsort(occasion, kind="stable")
    grouped = frame.iloc[order].groupby(animal[order])
    if changing := [name for name in frame.columns if (grouped[name].nunique() > 1).any()]:
        notes.check(
            f"Values of {listed(changing)} differ between an animal's captures. "
            "Each animal was given its earliest."
        )
    return grouped.first() if frame.shape[1] else pd.DataFrame(index=range(len(set(animal))))


def read_long(table: Table, options: Options, notes: Notes) -> Histories:
    """Read a table with a row for each capture."""
    if options.occasion is None:
        table = with_whole_dates(table)
    free = table.without(declared_covariates(table, options))
    when = find_occasion(free, options)
    if when is None and not table.has_header and len(table.columns) == 2:
        when = list(table.columns)[1]
    if when is None:
        raise ask(
            "No column is plainly the occasion or date of a capture.", "occasion", free.columns
        )
    who = find_id(free.without([when]) if options.id is None else table, options)
    free = free.without([when, *who])
    _refuse_mixed_sessions(free, table.columns[when], when)
    note_pooling(free, notes)
    occasion, n_occasions = number_occasions(table, when, options, notes)
    ids = identify(table, who, options, notes)
    count_column = find_counts(free)
    counts = capture_counts(table, count_column, notes)
    caught = (ids != "") & (counts > 0)
    if not caught.any():
        raise DataError("No row records a capture. Check that it is the right file.")
    animal, names = pd.factorize(ids[caught])
    check_size(len(names) * n_occasions, "cells", "The table of animals by occasions")
    matrix = np.zeros((len(names), n_occasions))
    matrix[animal, occasion[caught]] = 1
    if repeats := int(counts[caught].sum() - matrix.sum()):
        again = pd.Index(animal * n_occasions + occasion[caught]).duplicated() | (
            counts[caught] > 1
        )
        notes.check(
            f"An animal counts once an occasion, so {repeats:,} further capture(s) were merged "
            f"({rows_named(table.lines[caught][again])})."
        )
    if never := set(ids) - {""} - set(names):
        notes.check(f"Left out {listed(sorted(never))}: never caught.")
    if len(names) == len(animal) > 10:
        notes.check(
            f"No animal was caught twice. If {listed(who)} only numbers the rows, pass id=."
        )
    loss_column, lost = find_losses(free, notes)
    matrix = end_at_loss(matrix, np.bincount(animal, lost[caught]) > 0)
    dates = free.playing("date") if options.covariates is None else []
    if dates:
        notes.append(f"Columns not used: {listed(dates)}.")
    kept = covariate_names(table, [when, *who, count_column, loss_column, *dates], options, notes)
    frame = covariates(table, kept, options.decimal, notes)
    by_occasion = _by_occasion(frame, ids, occasion, n_occasions, notes)
    frame = frame.drop(columns=by_occasion.columns)[caught]
    if frame.shape[1]:
        notes.append(f"Covariates: {listed(frame.columns, 20)}.")
    animals = by_animal(frame, animal, occasion[caught], notes)
    return Histories(matrix, animals, ids=names, occasion_covariates=by_occasion)


def _refuse_mixed_sessions(table: Table, when: Cells, name: str) -> None:
    """Refuse to pool sessions in each of which the occasions are numbered afresh."""
    session = table.first("session", "year")
    if session is None:
        return
    pairs = pd.DataFrame({"session": table.columns[session], "when": when}).drop_duplicates()
    pairs = pairs[pairs["session"] != ""]
    if pairs["when"].duplicated().any() and not np.isnan(whole(when[0])):
        raise ask(
            f"Column {shown(session)} has several sessions, and {shown(name)} starts again in "
            "each. A closed population is one session.",
            "select",
            [{session: value} for value in pairs["session"].unique()[:50]],
        )


def _by_occasion(
    frame: pd.DataFrame, ids: Cells, occasion: Ints, n_occasions: int, notes: Notes
) -> pd.DataFrame:
    """Return the columns, such as weather, that follow the occasion and not the animal."""
    names = [
        name
        for name in frame
        if len(frame) > n_occasions
        and frame[name].groupby(occasion).nunique().max() == 1
        and (frame[name].groupby(occasion).count() > 1).any()
        and frame[name].groupby(ids).nunique().max() > 1
    ]
    if not names:
        return pd.DataFrame()
    notes.append(f"Covariates of the occasions: {listed(names)}.")
    return frame[names].groupby(occasion).first().reindex(range(n_occasions))
