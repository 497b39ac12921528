"""Excel workbooks to rows of cells."""

import io
import re
import warnings
import zipfile
from typing import Any

from cmrwidgets.errors import DataError
from cmrwidgets.formats.limits import SPARE_ROWS, check_size
from cmrwidgets.formats.reporting import Notes, ask, listed
from cmrwidgets.formats.tables.decoding import tidy
from cmrwidgets.formats.tables.delimited import Grid
from cmrwidgets.formats.tables.spelling import plain

_UNCALCULATED = re.compile(rb"</f>(?:<v ?/>|<v></v>)?</c>")
_EXCEL_DIGITS = 15


def read_sheets(content: bytes, sheet: str | int | None, notes: Notes) -> dict[str, Grid]:
    """Return the named sheet, or else every visible sheet that holds something."""
    import openpyxl

    try:
        _inspect(content, notes)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles, not data
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            if sheet is None:
                pages = [page for page in book.worksheets if page.sheet_state == "visible"]
            else:
                pages = [book[pick_sheet([page.title for page in book.worksheets], sheet)]]
            grids = {page.title: _read_sheet(page) for page in pages}
    except DataError:
        raise
    except Exception as error:  # a damaged archive can fail anywhere in zipfile or openpyxl
        raise DataError(
            f"The file is not an Excel workbook, or is damaged ({type(error).__name__}). "
            "Save it again as .xlsx or CSV."
        ) from None
    grids = {title: grid for title, grid in grids.items() if grid.rows}
    if not grids:
        raise DataError("The sheet is empty. Check that the workbook was saved with its data.")
    return grids


def pick_sheet(titles: list[str], sheet: str | int, keyword: str = "sheet") -> str:
    """Return the title of the sheet with this name, in any case, or this position from 1."""
    for title in titles:
        if title.strip().casefold() == str(sheet).strip().casefold():
            return title
    if isinstance(sheet, int) and 1 <= sheet <= len(titles):
        return titles[sheet - 1]
    raise ask(f"The workbook has no sheet {sheet!r}, only {listed(titles)}.", keyword, titles)


def _inspect(content: bytes, notes: Notes) -> None:
    """Check sizes in the raw archive, which is far quicker than parsing it."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = archive.infolist()
        check_size(sum(part.file_size for part in parts), "bytes", "Unpacked, the workbook")
        if "content.xml" in archive.namelist():
            raise DataError("The file is an OpenDocument sheet (.ods). Save it as .xlsx or CSV.")
        uncalculated = False
        for part in parts:
            if "worksheets/" in part.filename:
                xml = archive.read(part)
                check_size(xml.count(b"</row>"), "rows", "The sheet", SPARE_ROWS)
                uncalculated |= b't="str"' not in xml and bool(_UNCALCULATED.search(xml))
    if uncalculated:
        notes.check(
            "The workbook has formulas with no stored result, which were read as blank. "
            "Open it in a spreadsheet program and save it to calculate them."
        )


def _read_sheet(page: Any) -> Grid:
    page.reset_dimensions()  # the stated size is often wrong
    grid = Grid([], [])
    cells = 0
    for number, row in enumerate(page.iter_rows(), 1):
        # A far-off cell costs a whole row of padding, so count wide rows more heavily.
        cells += len(row) * (1 + len(row) // 2000)
        check_size(number, "rows", "The sheet", SPARE_ROWS)
        check_size(cells, "cells", "The sheet")
        texts = ["" if cell.value is None else _text(cell) for cell in row]
        if "".join(texts).strip():
            grid.rows.append(texts)
            grid.lines.append(number)
    return grid


def _text(cell: Any) -> str:
    """Spell a cell as the sheet shows it, where that loses nothing: 0201, 1911.520."""
    value = cell.value
    if isinstance(value, bool) or not isinstance(value, int | float):
        return tidy(plain(value))
    if abs(value) >= 10**_EXCEL_DIGITS:
        return f"{value:.14E}"  # later digits were lost when it was typed
    if style := re.fullmatch(r"(0+)(?:\.(0+))?", cell.number_format or ""):
        text = f"{value:0{len(style[0])}.{len(style[2] or '')}f}"
        if float(text) == value:
            return text
    return plain(value)
