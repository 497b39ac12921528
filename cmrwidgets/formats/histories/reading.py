"""``read``: any non-spatial file to a survey."""

import datetime
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal

from cmrwidgets.errors import DataError
from cmrwidgets.formats.histories.layouts import read_table, refuse_keywords
from cmrwidgets.formats.histories.mark import looks_like_inp, read_inp
from cmrwidgets.formats.options import Column, Options
from cmrwidgets.formats.reporting import AmbiguityError, Keywords, Notes, warn_of_checks
from cmrwidgets.formats.tables.decoding import decode
from cmrwidgets.formats.tables.loading import from_table
from cmrwidgets.formats.tables.source import Source, open_source
from cmrwidgets.formats.trials import read_or_ask
from cmrwidgets.surveys.frequencies import Frequencies
from cmrwidgets.surveys.histories import Histories
from cmrwidgets.surveys.summary_counts import SummaryCounts


def read(
    source: Any,
    *,
    name: str | None = None,
    layout: str | None = None,
    id: Column | Sequence[Column] | None = None,
    tags: Sequence[Column] | None = None,
    history: Column | None = None,
    frequency: Column | None = None,
    occasion: Column | Sequence[Column] | None = None,
    occasions: int | Iterable[Any] | None = None,
    primary: Column | Sequence[int] | None = None,
    counts: Mapping[str, Column] | None = None,
    covariates: Sequence[Column] | None = None,
    groups: int | Sequence[str] | None = None,
    select: Mapping[Any, Any] | None = None,
    exclude: Mapping[Any, Any] | None = None,
    untagged: Any = None,
    unknown: Any = None,
    lost: Mapping[Any, Any] | Literal[False] | None = None,
    blank: str | None = None,
    match_case: bool | None = None,
    day_first: bool | None = None,
    day_starts: str | float | datetime.time | None = None,
    days_per_occasion: int | None = None,
    first_date: str | datetime.date | None = None,
    sheet: str | int | None = None,
    object: str | None = None,
    header: int | bool | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    warn: bool = True,
) -> Histories | Frequencies | SummaryCounts:
    """Read captures from CSV or other text, a workbook, MARK ``.inp``, an R file or a DataFrame.

    The layout is worked out from the content; each keyword overrides one part of that. A column
    is given by its name, in any letter case, or by its position. Positions count from 1.

    Parameters
    ----------
    source : path, file object, bytes or DataFrame
        The data.
    name : str, optional
        The file's name, where the source has none.
    layout : {"wide", "ch", "long", "lists", "inp", "frequencies", "counts"}, optional
        A column an occasion; strings such as 0110; a row a capture; surveys side by side; MARK;
        numbers of animals caught once, twice and so on; or a row of counts for each occasion.
    id : column, list of columns or False, optional
        What names each animal. False numbers the rows instead.
    tags : list of columns, optional
        In a long table, tags of which any one is enough to know an animal by.
    history : column, optional
        The column of history strings.
    frequency : column or False, optional
        The number of animals that each row stands for.
    occasion : column or list of columns, optional
        In a long table, the occasion or date of each capture, or its year, month and day.
    occasions : int or list, optional
        The number of occasions; or, in order, their columns (wide) or labels or dates (long).
    primary : column, list of int or True, optional
        The primary periods of a robust design: their column, or their numbers of occasions.
        True takes the column of sessions, or headings such as ``s1.1``, ``s1.2``, ``s2.1``.
    counts : dict, optional
        For summary counts, the column of "caught" or "unmarked", that of "recaptured", and any
        of "released", "newly_marked", "marked" (at large) and "lost".
    covariates : list, optional
        The columns to keep as covariates; by default all that have no other role. For MARK,
        the covariates' names.
    groups : int or list of str, optional
        For MARK, the number of groups or their names. They become the covariate "group".
    select : dict, optional
        Keep only rows with these values, as in ``{"site": "North", "year": [2023, 2024]}``.
    exclude : dict, optional
        Leave out the rows with any of these values.
    untagged, unknown : list, optional
        Codes for an animal with no tag, and for a missing covariate, besides the usual words.
        An empty list takes doubtful codes, such as the tag 0 or the sex U, as they stand.
    lost : dict or False, optional
        The values that mark an animal as not released, as in ``{"fate": ["D", "K"]}``.
    blank : {"not caught", "not surveyed"}, optional
        What an empty cell means in a wide table.
    match_case : bool, optional
        Whether the ids "a1" and "A1" are different animals in a long table.
    day_first : bool, optional
        Whether 01/02/2024 is 1 February.
    day_starts : str or float, optional
        The time at which a day begins, such as "12:00" to keep each night together.
    days_per_occasion : int, optional
        How many days to pool into each occasion.
    first_date : date or str, optional
        The day on which the survey began. Every day from then on counts, with captures or not.
    sheet, object : str or int, optional
        The sheet of a workbook, or the table in an R file.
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
    Histories, Frequencies or SummaryCounts
        Its ``notes`` say how the file was read.

    Raises
    ------
    AmbiguityError
        If the file can be read in several ways. It names the keywords that settle it, and
        the counts that each would give.
    DataError
        If the file is not capture data, or is beyond the size limits.
    """
    keywords = {k: v for k, v in locals().items() if k not in ("source", "name", "warn")}
    Options(**keywords)  # a bad keyword is reported before a bad file
    opened, notes = open_source(source, name), Notes()
    survey = read_or_ask(lambda given, own: _read(opened, given, own), keywords, opened.rows, notes)
    if warn:
        warn_of_checks(notes.ranked())
    return survey.labelled(name=opened.stem, notes=notes.ranked())


def _read(
    source: Source, keywords: Keywords, notes: Notes
) -> Histories | Frequencies | SummaryCounts:
    options = Options(**keywords)
    survey: Histories | Frequencies | SummaryCounts
    if is_inp(source, options):
        unused = "history", "frequency", "occasion", "select", "exclude", "tags", "counts", "lost"
        refuse_keywords(options, "a MARK file", *unused, "day_starts", "days_per_occasion")
        survey = read_inp(decode(source, options.encoding, notes), options, notes)
    else:
        refuse_keywords(options, "a table", "groups")
        survey = from_table(source, options, notes, lambda t, n: read_table(t, options, n))
    if options.primary is None or options.primary is False:
        return survey
    if not isinstance(survey, Histories):
        raise DataError(f"{type(survey).__name__} have no primary periods. Leave out primary=.")
    if not isinstance(options.primary, str | int):
        return survey._scheduled(primary=options.primary)
    if survey.primary is None:
        raise AmbiguityError(
            f"The file does not show the primary periods of its {survey.n_occasions} occasions. "
            "Pass the number of occasions in each, as in primary=[5, 5, 4].",
            "primary",
        )
    return survey


def is_inp(source: Source, options: Options) -> bool:
    """Say whether a source is to be read as a MARK file."""
    if source.kind != "text" and options.layout == "inp":
        raise DataError("layout='inp' is for text files, and this is not one. Leave it out.")
    if source.kind != "text" or options.layout is not None:
        return options.layout == "inp"
    return looks_like_inp(source.name, decode(source, options.encoding, Notes()))
