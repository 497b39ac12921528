"""``read``: any non-spatial file to a survey."""

from collections.abc import Mapping, Sequence
from typing import Any

from cmrwidgets.errors import DataError
from cmrwidgets.formats.histories.animals import declared_covariates
from cmrwidgets.formats.histories.long import find_occasion, read_long
from cmrwidgets.formats.histories.mark import looks_like_inp, read_inp
from cmrwidgets.formats.histories.strings import history_columns, read_strings
from cmrwidgets.formats.histories.tallies import looks_like_tallies, read_tallies
from cmrwidgets.formats.histories.wide import (
    capture_series,
    fills_rows,
    occasion_columns,
    read_wide,
)
from cmrwidgets.formats.options import Options
from cmrwidgets.formats.reporting import Notes, ask, listed, warn_of_checks
from cmrwidgets.formats.tables.decoding import decode
from cmrwidgets.formats.tables.loading import from_table
from cmrwidgets.formats.tables.source import Source, open_source
from cmrwidgets.formats.tables.table import Table
from cmrwidgets.surveys.frequencies import Frequencies
from cmrwidgets.surveys.histories import Histories

Column = str | int


def read(
    source: Any,
    *,
    name: str | None = None,
    layout: str | None = None,
    id: Column | Sequence[Column] | None = None,
    history: Column | None = None,
    frequency: Column | None = None,
    occasion: Column | None = None,
    occasions: int | Sequence[Any] | None = None,
    covariates: Sequence[Column] | None = None,
    groups: int | Sequence[str] | None = None,
    select: Mapping[Column, Any] | None = None,
    blank: str | None = None,
    match_case: bool | None = None,
    day_first: bool | None = None,
    sheet: str | int | None = None,
    header: int | bool | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    warn: bool = True,
) -> Histories | Frequencies:
    """Read encounter histories from CSV or other text, Excel, MARK ``.inp`` or a DataFrame.

    The layout is worked out from the content; each keyword overrides one part of that. A column
    is given by its name, in any letter case, or by its position. Positions count from 1.

    Parameters
    ----------
    source : path, file object, bytes or DataFrame
        The data.
    name : str, optional
        The file's name, where the source has none.
    layout : {"wide", "ch", "long", "inp", "frequencies"}, optional
        A column an occasion; strings such as 0110; a row a capture; MARK; or numbers of animals
        caught once, twice and so on.
    id : column, list of columns or False, optional
        What names each animal. False numbers the rows instead.
    history : column, optional
        The column of history strings.
    frequency : column or False, optional
        The number of animals that each row stands for.
    occasion : column, optional
        In a long table, the occasion or date of each capture.
    occasions : int or list, optional
        The number of occasions; or, in order, their columns (wide) or labels or dates (long).
    covariates : list, optional
        The columns to keep as covariates; by default all that have no other role. For MARK,
        the covariates' names.
    groups : int or list of str, optional
        For MARK, the number of groups or their names. They become the covariate "group".
    select : dict, optional
        Keep only rows with these values, as in ``{"site": "North", "year": [2023, 2024]}``.
    blank : {"not caught", "not surveyed"}, optional
        What an empty cell means in a wide table.
    match_case : bool, optional
        Whether the ids "a1" and "A1" are different animals in a long table.
    day_first : bool, optional
        Whether 01/02/2024 is 1 February.
    sheet : str or int, optional
        The sheet of a workbook.
    header : int or False, optional
        The row that holds the column names, or False if none does.
    separator : str, optional
        The character between cells; " " stands for any white space.
    decimal : {".", ","}, optional
        The decimal mark.
    encoding : str, optional
        The text encoding, such as "cp1250".
    warn : bool
        Whether to emit a `ReadingWarning` when something was left out, recoded or guessed.

    Returns
    -------
    Histories or Frequencies
        Its ``notes`` say how the file was read.

    Raises
    ------
    AmbiguityError
        If the file can be read in several ways. It names the keyword that settles it.
    DataError
        If the file is not closed-population capture data, or is beyond the size limits.
    """
    options = Options(
        layout=layout,
        id=id,
        history=history,
        frequency=frequency,
        occasion=occasion,
        occasions=occasions,
        covariates=covariates,
        groups=groups,
        select=select,
        blank=blank,
        match_case=match_case,
        day_first=day_first,
        sheet=sheet,
        header=header,
        separator=separator,
        decimal=decimal,
        encoding=encoding,
    )
    opened, notes = open_source(source, name), Notes()
    survey: Histories | Frequencies
    if is_inp(opened, options):
        _refuse_keywords(options, "a MARK file", "history", "frequency", "occasion", "select")
        survey = read_inp(decode(opened, encoding, notes), options, notes)
    else:
        _refuse_keywords(options, "a table", "groups")
        survey = from_table(opened, options, notes, lambda t, n: _read_table(t, options, n))
    if warn:
        warn_of_checks(notes)
    return survey.labelled(name=opened.stem, notes=notes)


def is_inp(source: Source, options: Options) -> bool:
    """Say whether a source is to be read as a MARK file."""
    if source.kind != "text" and options.layout == "inp":
        raise DataError("layout='inp' is for text files, and this is not one. Leave it out.")
    if source.kind != "text" or options.layout is not None:
        return options.layout == "inp"
    return looks_like_inp(source.name, decode(source, options.encoding, Notes()))


def _refuse_keywords(options: Options, what: str, *keywords: str) -> None:
    for keyword in keywords:
        if getattr(options, keyword) is not None:
            raise DataError(f"{keyword}= does not apply to {what}. Leave it out.")


def _read_table(table: Table, options: Options, notes: Notes) -> Histories | Frequencies:
    table = table.select(options.select, notes)
    free = table.without(declared_covariates(table, options))
    layout = options.layout or _find_layout(free, options)
    survey: Histories | Frequencies
    if layout == "frequencies":
        survey = read_tallies(table, options, notes)
    elif layout == "long":
        _refuse_keywords(options, "a table with a row for each capture", "history", "frequency")
        survey = read_long(table, options, notes)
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


def _find_layout(table: Table, options: Options) -> str:
    if options.occasion is not None:
        return "long"
    if options.history is not None or table.first("history"):
        return "ch"
    if looks_like_tallies(table):
        return "frequencies"
    if isinstance(options.occasions, list):
        names = {name.casefold() for name in table.columns}
        named = all(str(label).casefold() in names for label in options.occasions)
        return "wide" if named or not find_occasion(table, options) else "long"
    series, who = capture_series(table), table.first("id")
    repeats = who is not None and len(set(table.columns[who])) < len(table)
    if "detector" in table.stamp:
        raise DataError(
            "The file holds spatial captures. Give it to cmr.read_spatial with its traps."
        )
    if series and not who and "covariates" not in table.stamp:
        _question_rows_of_occasions(table)
    if "covariates" in table.stamp or (series and not repeats):
        return "wide"
    when = find_occasion(table, options)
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
