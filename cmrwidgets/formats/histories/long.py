"""Tables with a row for each capture."""

import numpy as np
import pandas as pd

from cmrwidgets.arrays import Bools, Floats, Ints
from cmrwidgets.errors import DataError
from cmrwidgets.formats.histories.animals import end_at_loss
from cmrwidgets.formats.limits import check_size
from cmrwidgets.formats.options import Options, as_list
from cmrwidgets.formats.records import fates, identities, timing, trap_nights
from cmrwidgets.formats.records.columns import (
    by_animal,
    covariate_names,
    declared_covariates,
    note_pooling,
)
from cmrwidgets.formats.records.occasions import Occasions, number_nested, number_occasions
from cmrwidgets.formats.reporting import Notes, ask, counted, listed, rows_named
from cmrwidgets.formats.tables.table import Cells, Table, each, is_missing
from cmrwidgets.formats.tables.values import covariates
from cmrwidgets.surveys.histories import Histories

_MANY_MERGED = 0.25


def read_long(table: Table, options: Options, notes: Notes, nightly: bool = False) -> Histories:
    """Read a table with a row for each capture; with `nightly`, for each trap and night."""
    table, parts, options = timing.dated(table, options)
    free = table.without([*declared_covariates(table, options), *parts])
    when = _occasion_columns(table, free, options)
    who = identities.find_id(table if options.id or options.tags else free.without(when), options)
    ids = identities.identify(table, who, options, notes)
    when = timing.choose_occasion(
        table.only([*free.without(who).columns, *when]), when, ids, None, options, notes
    )
    if (primary := _primary_column(table, options)) and len(when) == 1:
        when.insert(0, primary)

    # A trap that was not set makes no occasion, nor does a row with neither animal nor date.
    idle = each(table.columns[when[-1]], is_missing, bool)
    if nightly:
        idle |= trap_nights.efforts(table) == 0
    if not (rows := (ids != "") | ~idle).all() and rows.any():
        table, free, ids = table.keep(rows), free.keep(rows), ids[rows]
    if len(when) > 1:
        occasions = number_nested(table, when, options, notes)
    else:
        occasions = number_occasions(table, when[0], options, notes)
    revisits = occasions.timed or bool(options.days_per_occasion)
    ids = identities.settle_ids(table, who, ids, occasions.index, revisits, options, notes)
    free = free.without([*when, *who])
    note_pooling(free, ids != "", notes)
    if (ids == "").any():
        report = notes.append if nightly else notes.check
        report(f"Left out {rows_named(table.lines[ids == ''])}: no animal is named there.")

    count_column, counts = fates.find_counts(free, notes)
    caught = (ids != "") & (counts > 0)
    if not caught.any():
        raise DataError("No row records a capture. Check that it is the right file.")
    animal, names = pd.factorize(ids[caught])
    matrix = _matrix(table, animal, occasions, counts, caught, revisits, notes)
    if never := set(ids) - {""} - set(names):
        notes.check(f"Left out {listed(sorted(never))}: never caught.")
    if occasions.count == 1:
        notes.check(f"{listed(when)} gives one occasion, so nothing was recaptured.", grave=True)
    elif len(names) == matrix.sum() > 10:
        notes.check(
            f"No animal was caught twice. If {listed(who)} only numbers the rows, pass id=.",
            grave=True,
        )
    source = table if options.lost else free
    losses, lost = fates.find_losses(
        source, np.where(caught, ids, ""), occasions.index, options, notes
    )
    matrix = end_at_loss(matrix, np.bincount(animal, lost[caught]) > 0)

    dates = free.playing("date") if options.covariates is None else []
    if dates:
        notes.append(f"Columns not used: {listed(dates)}.")
    used = [*when, *who, *parts, count_column, *losses, *dates]
    frame = covariates(table, covariate_names(table, used, options, notes), options.decimal, notes)
    by_occasion = _by_occasion(frame, ids, occasions.index, occasions.count, notes)
    frame = frame.drop(columns=by_occasion.columns)[caught]
    if frame.shape[1]:
        notes.append(f"Covariates: {listed(frame.columns, 20)}.")
    animals = by_animal(frame, animal, occasions.moment[caught], notes)
    return Histories(
        matrix, animals, ids=names, occasion_covariates=by_occasion, **occasions.timing
    )


def _occasion_columns(table: Table, free: Table, options: Options) -> list[str]:
    """Return the columns given as the occasion, or else those that may be."""
    if options.occasion is not None:
        names = [table.named(name, "occasion") for name in as_list(options.occasion)]
        if len(names) not in (1, 2):
            raise ValueError("occasion takes a column, a period and a column, or a date's parts.")
        return names
    taken = identities.find_id(table, options) if options.id or options.tags else []
    free = free.without([*taken, _primary_column(table, options)])
    if names := timing.candidates(free):
        return names
    if not table.has_header and len(table.columns) == 2:
        return list(table.columns)[1:]
    cause = "No column is plainly the occasion or date of a capture."
    raise ask(cause, "occasion", timing.could_be_occasions(free))


def _primary_column(table: Table, options: Options) -> str | None:
    if options.primary is True:
        if name := table.first("session", "period", "year", "month"):
            return name
        cause = "No column is plainly the primary period of a capture."
        raise ask(cause, "primary", timing.could_be_occasions(table))
    named = isinstance(options.primary, str | int) and options.primary is not False
    return table.named(options.primary, "primary") if named else None


def _matrix(
    table: Table,
    animal: Ints,
    occasions: Occasions,
    counts: Floats,
    caught: Bools,
    revisits: bool,
    notes: Notes,
) -> Floats:
    occasion, counts = occasions.index[caught], counts[caught]
    check_size((animal.max() + 1) * occasions.count, "cells", "The table of animals by occasions")
    matrix = np.zeros((animal.max() + 1, occasions.count))
    matrix[animal, occasion] = 1
    if repeats := int(counts.sum() - matrix.sum()):
        again = pd.Index(animal * occasions.count + occasion).duplicated()
        many = bool(again.mean() > _MANY_MERGED and again.sum() > 2 and not revisits)
        notes.check(
            f"An animal counts once an occasion, so {counted(repeats, 'further capture')} of "
            f"{counts.sum():,.0f} {'was' if repeats == 1 else 'were'} merged "
            f"({rows_named(table.lines[caught][again | (counts > 1)])})."
            + " So many may mean the wrong column of ids or occasions."
            * many,
            grave=many,
        )
    return matrix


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
