"""Any source to a table, choosing among a workbook's sheets or an R file's objects."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from cmrwidgets.errors import DataError
from cmrwidgets.formats.options import Options
from cmrwidgets.formats.reporting import AmbiguityError, Notes, ask, listed, shown
from cmrwidgets.formats.tables.decoding import decode
from cmrwidgets.formats.tables.delimited import split_text
from cmrwidgets.formats.tables.framing import table_from_frame, table_from_grid
from cmrwidgets.formats.tables.r_tables import r_tables
from cmrwidgets.formats.tables.source import Source
from cmrwidgets.formats.tables.stamp import written_plainly
from cmrwidgets.formats.tables.table import Table
from cmrwidgets.formats.tables.workbook import pick_sheet, read_sheets

T = TypeVar("T")
Parts = dict[str, tuple[Table | DataError, Notes]]


def from_table(
    source: Source,
    options: Options,
    notes: Notes,
    reader: Callable[[Table, Notes], T],
    *,
    spatial: bool = False,
) -> T:
    """Apply a reader to a source's table; where it has several, to the one that suits it."""
    parts = tables_of(source, options, spatial)
    outcomes: dict[str, tuple[T | DataError, Notes]] = {}
    for title, (table, found) in parts.items():
        own = Notes(found)
        try:
            if isinstance(table, DataError):
                raise table
            outcomes[title] = reader(table.with_unknown(options.unknown), own), own
        except DataError as error:
            outcomes[title] = error, own
    usable = [title for title in parts if not isinstance(outcomes[title][0], DataError)]
    asking = {t: e for t, (e, _) in outcomes.items() if isinstance(e, AmbiguityError)}
    # A sheet in which no column has a known role is the last resort.
    usable = usable or [t for t, e in asking.items() if "plainly" not in str(e)] or list(asking)
    keyword, whole = ("object", "R file") if source.kind == "r" else ("sheet", "workbook")
    if len(parts) > 1 and len(usable) != 1:
        cause = f"The {whole} has the {keyword}s {listed(parts)}, and the data may be in any."
        raise ask(cause, keyword, usable or parts)
    title = (usable or list(parts))[0]
    outcome, own = outcomes[title]
    if isinstance(outcome, DataError):
        raise outcome
    notes.extend(own)
    if len(parts) > 1 and not spatial:
        others = [other for other in parts if other != title]
        notes.check(
            f"Only the {keyword} {shown(title)} was read, not {listed(others)}. To choose, pass "
            f"{keyword}=.",
            *({keyword: other} for other in others if other in asking),
        )
    return outcome


def tables_of(source: Source, options: Options, ragged: bool = False) -> Parts:
    """Return each table of a source by its title, parsed once however often it is read."""
    wanted = options.sheet if options.object is None else options.object
    ragged &= source.kind == "text"
    settings = wanted, options.header, options.separator, options.encoding, ragged
    if repr(settings) not in source.parsed:
        if len(source.parsed) > 20:
            source.parsed.pop(next(iter(source.parsed)))
        source.parsed[repr(settings)] = _parse(source, wanted, options, ragged)
    return source.parsed[repr(settings)]


def _parse(source: Source, wanted: str | int | None, options: Options, ragged: bool) -> Parts:
    notes = Notes()
    if source.frame is not None:
        return {"": (table_from_frame(source.frame), notes)}
    if source.kind == "text":
        grid = split_text(decode(source, options.encoding, notes), options.separator)
        table = table_from_grid(grid, options.header, notes, ragged)
        return {"": (replace(table, as_written=written_plainly(source.content)), notes)}
    parts: Parts = {}
    if source.kind == "r":
        frames = r_tables(source.content)
        for title in frames if wanted is None else [pick_sheet(list(frames), wanted, "object")]:
            own = Notes([f"Read the object {shown(title)}."] * bool(title))
            parts[title] = table_from_frame(frames[title]), own
        return parts
    for title, grid in read_sheets(source.content, wanted, notes).items():
        own = Notes([*notes, f"Read the sheet {shown(title)}."])
        try:
            parts[title] = table_from_grid(grid, options.header, own), own
        except DataError as error:
            parts[title] = error, own
    return parts
