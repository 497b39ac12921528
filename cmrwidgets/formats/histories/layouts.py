"""Telling which layout a table has, and handing it to that layout's reader."""

from cmrwidgets.errors import DataError
from cmrwidgets.formats.histories.long import read_long
from cmrwidgets.formats.histories.side_by_side import find_blocks, stack
from cmrwidgets.formats.histories.strings import history_columns, read_strings
from cmrwidgets.formats.histories.summary_counts import looks_like_counts, read_counts
from cmrwidgets.formats.histories.tallies import looks_like_tallies, read_tallies
from cmrwidgets.formats.histories.wide import (
    capture_series,
    fills_rows,
    occasion_columns,
    read_wide,
)
from cmrwidgets.formats.options import Options
from cmrwidgets.formats.records.columns import declared_covariates
from cmrwidgets.formats.records.timing import candidates
from cmrwidgets.formats.records.trap_nights import chosen_rows
from cmrwidgets.formats.reporting import Notes, ask, listed
from cmrwidgets.formats.tables.date_columns import with_whole_dates
from cmrwidgets.formats.tables.table import Table
from cmrwidgets.surveys.frequencies import Frequencies
from cmrwidgets.surveys.histories import Histories
from cmrwidgets.surveys.summary_counts import SummaryCounts

_OF_CAPTURES = ("tags", "lost", "day_starts", "days_per_occasion", "first_date")


def refuse_keywords(options: Options, what: str, *keywords: str) -> None:
    """Stop at a keyword that would have no effect."""
    for keyword in keywords:
        if getattr(options, keyword) is not None:
            raise DataError(f"{keyword}= does not apply to {what}. Leave it out.")


def read_table(
    table: Table, options: Options, notes: Notes
) -> Histories | Frequencies | SummaryCounts:
    """Read a table in the layout that is given, or that it seems to have."""
    table, nightly = chosen_rows(table, options, notes)
    free = table.without(declared_covariates(table, options))
    layout = options.layout or _find_layout(free, options)
    survey: Histories | Frequencies | SummaryCounts
    if layout in ("long", "lists"):
        refuse_keywords(options, "a table with a row for each capture", "history", "frequency")
    else:
        refuse_keywords(options, "a table without a row for each capture", *_OF_CAPTURES)
    if layout == "frequencies":
        survey = read_tallies(table, options, notes)
    elif layout == "counts":
        survey = read_counts(table, options, notes)
    elif layout == "long":
        survey = read_long(table, options, notes, nightly)
    elif layout == "lists":
        survey = read_long(*stack(table, find_blocks(table, options), options, notes), notes)
    elif layout == "ch":
        given = options.history
        names = history_columns(free) if given is None else [table.named(given, "history")]
        survey = read_strings(table, names, options, notes)
    else:
        survey = read_wide(table, occasion_columns(table, options, notes), options, notes)
    return survey.labelled(simulated=table.stamp.get("simulated"))


def _question_rows_of_occasions(table: Table) -> None:
    """Stop at a matrix that seems turned on its side, which would read as plausible nonsense."""
    name, cells = next(iter(table.columns.items()))
    if name in (table.first("occasion"), table.first("date")) and len(set(cells)) == len(cells):
        raise ask(
            f"The rows are labelled by {name!r}, so they may be occasions, with a column for "
            "each animal. If so, transpose the table. Otherwise each row is an animal.",
            "layout",
            ["wide"],
        )


def _stated_layout(table: Table, options: Options) -> str | None:
    """Return the layout that a keyword, or a name that only one layout has, implies."""
    if options.counts is not None:
        return "counts"
    if options.occasion is not None or options.tags:
        return "long"
    if options.history is not None or table.first("history"):
        return "ch"
    if looks_like_tallies(table):
        return "frequencies"
    if "detector" in table.stamp:
        raise DataError(
            "The file holds spatial captures. Give it to cmr.read_spatial with its traps."
        )
    if isinstance(options.occasions, list):
        names = {name.casefold() for name in table.columns}
        named = all(str(label).casefold() in names for label in options.occasions)
        return "wide" if named or not candidates(with_whole_dates(table)[0]) else "long"
    if "covariates" in table.stamp or table.as_written:
        return "wide"
    return "counts" if options.id is None and looks_like_counts(table) else None


def _find_layout(table: Table, options: Options) -> str:
    if stated := _stated_layout(table, options):
        return stated
    if table.has_header and find_blocks(table, options):
        return "lists"
    dated, parts = with_whole_dates(table)
    series, who = capture_series(table.without(parts)), table.first("id")
    repeats = who is not None and len(set(table.columns[who])) < len(table)
    if series and not who:
        _question_rows_of_occasions(table)
    if series and not repeats:
        return "wide"
    when = candidates(dated)
    # A field sheet can have numbered 0/1 columns of its own, such as tick1 and tick2.
    if series and (not when or fills_rows(table, series)):
        return "wide"
    if when and (who or options.id):
        return "long"
    if history_columns(table):
        return "ch"
    if table.first("x") and table.first("y") and not who:
        raise DataError("This looks like a table of traps. Give it to cmr.read_spatial.")
    if not when and occasion_columns(table, Options(occasions=options.occasions), Notes()):
        return "wide"
    if len(table.columns) > 1 and (when or table.has_header or len(table.columns) == 2):
        return "long"
    raise DataError(
        f"Found no captures in the columns {listed(table.columns)}. Give a 0/1 column for each "
        "occasion, histories such as 0110, or a row for each capture under the names 'id' and "
        "'occasion' (or pass id= and occasion=). For secr's files, use cmr.read_spatial."
    )
