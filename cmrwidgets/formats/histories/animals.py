"""The last step of the non-spatial readers: rows of a file become animals."""

import re
from typing import Any

import numpy as np
import pandas as pd

from cmrwidgets.arrays import Bools, Floats
from cmrwidgets.errors import DataError
from cmrwidgets.formats.limits import check_size
from cmrwidgets.formats.options import Options, as_list
from cmrwidgets.formats.records.columns import covariate_names, declared_covariates, note_pooling
from cmrwidgets.formats.records.identities import joined_ids, names_nobody
from cmrwidgets.formats.reporting import Notes, ask, listed, rows_named, shown
from cmrwidgets.formats.tables.table import Cells, Table, each, is_missing
from cmrwidgets.formats.tables.values import covariates, frame_of, whole
from cmrwidgets.formats.tables.vocabulary import rank
from cmrwidgets.surveys.histories import Histories
from cmrwidgets.surveys.ordering import in_order


def build_histories(
    matrix: Floats,
    frame: pd.DataFrame,
    ids: Cells | None,
    counts: Floats | None,
    lines: Any,
    stamp: dict[str, Any],
    notes: Notes,
) -> Histories:
    """Repeat each row by its frequency, and set aside the rows with no capture."""
    if counts is not None:
        total = np.abs(counts).sum()
        check_size(total, "animals", "The sum of the frequencies")
        check_size(total * (matrix.shape[1] + frame.shape[1]), "cells", "Repeated, the table")
        if (counts == 0).any():
            notes.append(f"Frequency 0, so no animal, in {rows_named(lines[counts == 0])}.")
        if (counts < 0).any():
            matrix = end_at_loss(matrix, counts < 0)
            notes.check(
                f"Negative frequencies mark {-int(counts[counts < 0].sum()):,} animals as not "
                "released. They are counted, and are 'not surveyed' after their last capture."
            )
        if ids is not None and (np.abs(counts) > 1).any():
            notes.append("Some rows stand for several animals, so the animals were numbered.")
            ids = None
        rows = np.repeat(np.arange(len(matrix)), np.abs(counts).astype(np.int64))
        matrix, frame, lines = matrix[rows], frame.iloc[rows], lines[rows]
        ids = None if ids is None else ids[rows]
    seen = (matrix == 1).any(axis=1)
    if not seen.any():
        raise DataError("No animal in the file was ever caught. Check that it is the right one.")
    unseen = frame_of(stamp.get("unseen", {}))
    if not seen.all():
        unseen = frame[~seen]
        notes.check(
            f"Left out {(~seen).sum():,} with no capture ({rows_named(pd.unique(lines[~seen]))})."
            + " Their covariates are kept in .unseen." * bool(frame.shape[1]),
            grave=bool(seen.mean() < 0.5),
        )
    if frame.shape[1]:
        notes.append(f"Covariates: {listed(frame.columns, 20)}.")
    return Histories(
        matrix[seen],
        frame[seen],
        ids=None if ids is None else ids[seen],
        occasion_covariates=frame_of(stamp.get("occasion_covariates", {})),
        unseen=unseen,
        **{name: stamp[name] for name in ("dates", "intervals", "primary") if name in stamp},
    )


def end_at_loss(matrix: Floats, lost: Any) -> Floats:
    """Make the lost animals "not surveyed" after their last captures."""
    still_to_be_caught = np.cumsum(matrix[:, ::-1] == 1, axis=1)[:, ::-1] > 0
    return np.where(lost[:, None] & ~still_to_be_caught, np.nan, matrix)


def finish_rows(
    table: Table, matrix: Floats, used: list[str], options: Options, notes: Notes
) -> Histories:
    """Make a survey from a table with a row for each animal, once its histories are known."""
    free = table.without([*used, *declared_covariates(table, options)])
    id_names = _id_columns(table, free, options)
    free = free.without(id_names)
    note_pooling(free, slice(None), notes)
    seen = (matrix == 1).any(axis=1)
    ids = _unique_ids(table, id_names, seen, options, notes) if id_names else None
    frequency = _frequency_column(table, free, matrix, ids is not None, options)
    counts = None
    if frequency:
        counts = each(table.columns[frequency], whole, float)
        if np.isnan(counts).any():
            raise DataError(
                f"{table.fault(frequency, np.isnan(counts))}, but a frequency is a whole number "
                "of animals. Correct it, or pass frequency=False if the column is a covariate."
            )
        notes.append(f"Column {shown(frequency)} gives the number of animals with each history.")
    used = [*used, *(id_names if ids is not None else ()), *([frequency] if frequency else ())]
    used += [name for name in free.unnamed & set(free.columns) if _numbers_rows(table, name)]
    frame = covariates(table, covariate_names(table, used, options, notes), options.decimal, notes)
    return build_histories(matrix, frame, ids, counts, table.lines, table.stamp, notes)


def _numbers_rows(table: Table, name: str) -> bool:
    return _opens(table, name) and bool(
        (np.diff(each(table.columns[name], whole, float)) == 1).all()
    )


def _id_columns(table: Table, free: Table, options: Options) -> list[str]:
    if options.id is not None:
        return [] if options.id is False else [table.named(n, "id") for n in as_list(options.id)]
    distinct = [name for name, cells in free.columns.items() if len(set(cells)) == len(cells)]
    if named := free.playing("id"):
        return [next((name for name in named if name in distinct), named[0])]
    for name in distinct:
        cells = free.columns[name]
        opens_row = _opens(table, name)
        if name in table.unnamed and opens_row and not table.has_header:
            return [name]
        measured = rank(name, "trait") is not None or rank(name, "frequency") is not None
        worded = any(
            re.search(r"[^\W\d]|^0\d", cell) for cell in cells[:200] if not is_missing(cell)
        )
        if not measured and worded and (opens_row or rank(name, "species") is not None):
            return [name]
    return [name for name in distinct[:1] if name in table.unnamed and _opens(table, name)]


def _opens(table: Table, name: str) -> bool:
    return name == next(iter(table.columns))


def _unique_ids(
    table: Table, names: list[str], seen: Bools, options: Options, notes: Notes
) -> Cells | None:
    ids = joined_ids(table, names)
    if (shared := pd.Index(ids).duplicated(keep=False)).any():  # as "untagged" may be
        ids[shared & np.any([names_nobody(table, name, options) for name in names], axis=0)] = ""
    blank = (ids == "") & seen
    if blank.any():
        notes.check(f"No id in {rows_named(table.lines[blank])}; each was named after its row.")
        ids[blank] = [f"row {line}" for line in table.lines[blank]]
    # A row with no capture is left out, so its id does not matter.
    repeats = pd.Index(ids[seen]).duplicated()
    if not repeats.any():
        notes.append(f"Animals are named by {listed(names)}.")
        return ids
    twice = min(ids[seen][repeats])
    cause = f"The id {shown(twice)} is in {rows_named(table.lines[(ids == twice) & seen])}"
    period = table.first("session", "year")
    if period and len(sessions := in_order(set(table.columns[period]))) > 1:
        raise ask(
            f"{cause}, and column {shown(period)} has several sessions, of which a closed "
            "population is one.",
            "select",
            [{period: session} for session in sessions[:50]],
        )
    if options.id is None and repeats.mean() > 1 / 3 and len(ids) > 10:
        notes.check(
            f"{cause}, and many others repeat too, so {listed(names)} was kept as a covariate, "
            "such as a site. Each row was read as a different animal."
        )
        return None
    others = [] if options.id is not None else table.without(names).playing("plot", every=True)
    raise ask(
        f"{cause}. If that is one animal, merge its rows. Otherwise the rows can be numbered, or "
        "told apart by several columns together.",
        "id",
        [False, *([other, *names] for other in others)],
    )


def _frequency_column(
    table: Table, free: Table, matrix: Floats, has_ids: bool, options: Options
) -> str | None:
    if options.frequency is not None:
        return None if options.frequency is False else table.named(options.frequency, "frequency")
    name = free.first("frequency")
    if (
        name is None
        and not table.has_header
        and not has_ids
        and len(table.columns) - len(free.columns) == 1
    ):
        name = next(iter(free.columns), None)  # the number after a bare history
    if name is None:
        return None
    counts = each(table.columns[name], whole, float)
    plainly = rank(name, "frequency") == 0
    if (np.abs(counts) == 1).all() or (plainly and np.isnan(counts).any()):
        return name
    if np.isnan(counts).any() or (has_ids and not plainly):
        return None
    totals = np.array_equal(counts, np.nansum(matrix, axis=1))
    if totals and has_ids:
        return None
    if not totals and (plainly or (table.has_header and _distinct_rows(matrix))):
        return name
    raise ask(
        f"Column {shown(name)} may be the number of animals with each history, or a covariate.",
        "frequency",
        [name, False],
    )


def _distinct_rows(matrix: Floats) -> bool:
    return len({row.tobytes() for row in matrix}) == len(matrix)
