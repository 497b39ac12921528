"""A look at a file's table before it is interpreted."""

from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

import pandas as pd

from cmrwidgets.errors import DataError
from cmrwidgets.formats.histories.mark import looks_like_inp, split_records
from cmrwidgets.formats.options import Options
from cmrwidgets.formats.reporting import Notes
from cmrwidgets.formats.tables.decoding import decode
from cmrwidgets.formats.tables.loading import from_table, tables_of
from cmrwidgets.formats.tables.source import open_source
from cmrwidgets.formats.tables.table import Table
from cmrwidgets.formats.tables.workbook import pick_sheet


@dataclass(frozen=True)
class Preview:
    """The first rows of a file, as text.

    Attributes
    ----------
    kind : {"table", "workbook", "inp", "r"}
        An R file of plain tables counts as a workbook.
    table : DataFrame
        The first rows, indexed by their numbers in the file. It is empty for a capthist object.
    n_rows : int
        The number of rows of data in all.
    sheets : tuple of str
        The sheets of a workbook, or the objects of an R file.
    """

    kind: str
    table: pd.DataFrame
    n_rows: int
    sheets: tuple[str, ...] = ()

    @property
    def columns(self) -> tuple[str, ...]:
        """The columns' names, as the keywords of ``read`` take them."""
        return tuple(self.table.columns)


def preview(
    source: Any,
    *,
    name: str | None = None,
    rows: int = 20,
    sheet: str | int | None = None,
    header: int | bool | None = None,
    separator: str | None = None,
    encoding: str | None = None,
) -> Preview:
    """Return a file's first rows as text, with its columns named as ``read`` would name them.

    Parameters
    ----------
    source, name, header, separator, encoding
        As for `read`.
    rows : int
        How many rows to return.
    sheet : str or int, optional
        The sheet of a workbook; by default the first.
    """
    opened, notes = open_source(source, name), Notes()
    options = Options(header=header, separator=separator, encoding=encoding)

    def opening(table: Table, kind: str, sheets: tuple[str, ...] = ()) -> Preview:
        cells = {column: values[:rows] for column, values in table.columns.items()}
        frame = pd.DataFrame(cells, index=pd.Index(table.lines[:rows], name="row"))
        return Preview(kind, frame, len(table), sheets)

    if opened.kind == "r":
        from cmrwidgets.formats.spatial.capthist import capthist_objects

        if objects := capthist_objects(opened.content):
            return Preview("r", pd.DataFrame(), 0, tuple(objects))
    if opened.kind in ("r", "workbook"):
        tables = tables_of(opened, options, True)
        table = tables[pick_sheet(list(tables), sheet or 1)][0]
        if isinstance(table, DataError):
            raise table
        return opening(table, "workbook", tuple(tables))
    if opened.kind == "text" and looks_like_inp(
        opened.name, text := decode(opened, encoding, notes)
    ):
        records = split_records(text)
        columns = zip_longest(*records.words[:rows], fillvalue="")
        frame = pd.DataFrame(
            {f"column {k}": cells for k, cells in enumerate(columns, 1)},
            index=pd.Index(records.lines[:rows], name="row"),
        )
        return Preview("inp", frame, len(records.words))
    return from_table(
        opened, options, notes, lambda table, _: opening(table, "table"), spatial=True
    )
