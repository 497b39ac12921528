"""Any source to a table, choosing the sheet where it is a workbook."""

from collections.abc import Callable
from typing import TypeVar

from cmrwidgets.errors import DataError
from cmrwidgets.formats.options import Options
from cmrwidgets.formats.reporting import AmbiguityError, Notes, ask, listed, shown
from cmrwidgets.formats.tables.decoding import decode
from cmrwidgets.formats.tables.delimited import split_text
from cmrwidgets.formats.tables.framing import table_from_frame, table_from_grid
from cmrwidgets.formats.tables.source import Source
from cmrwidgets.formats.tables.table import Table
from cmrwidgets.formats.tables.workbook import read_sheets

T = TypeVar("T")


def from_table(
    source: Source,
    options: Options,
    notes: Notes,
    reader: Callable[[Table, Notes], T],
    *,
    spatial: bool = False,
) -> T:
    """Apply a reader to a source's table; in a workbook, to the one sheet that suits it."""
    if source.frame is not None:
        return reader(table_from_frame(source.frame), notes)
    if source.kind == "r":
        raise DataError(
            "The file is compressed, or is an R file. Unpack it, or read a secr capthist "
            "object with cmr.read_spatial; save any other R table with write.csv."
        )
    if source.kind == "text":
        grid = split_text(decode(source, options.encoding, notes), options.separator)
        return reader(table_from_grid(grid, options.header, notes, spatial), notes)
    grids = read_sheets(source.content, options.sheet, notes)
    outcomes: dict[str, tuple[T | DataError, Notes]] = {}
    for title, grid in grids.items():
        own = Notes([f"Read the sheet {shown(title)}."])
        try:
            outcomes[title] = reader(table_from_grid(grid, options.header, own), own), own
        except DataError as error:
            outcomes[title] = error, own
    usable = [title for title in grids if not isinstance(outcomes[title][0], DataError)]
    usable = usable or [t for t in grids if isinstance(outcomes[t][0], AmbiguityError)]
    if len(grids) > 1 and len(usable) != 1:
        cause = f"The workbook has the sheets {listed(grids)}, and the data may be in any."
        raise ask(cause, "sheet", usable or grids)
    title = (usable or list(grids))[0]
    outcome, own = outcomes[title]
    if isinstance(outcome, DataError):
        raise outcome
    notes.extend(own)
    if len(grids) > 1 and not spatial:
        others = listed(other for other in grids if other != title)
        notes.check(
            f"Only the sheet {shown(title)} was read, not {others}. To choose, pass sheet=."
        )
    return outcome
