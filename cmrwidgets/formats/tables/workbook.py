"""Workbooks (.xlsx, .xls and .ods) to rows of cells."""

import io
import re
import warnings
import zipfile
from typing import Any

from cmrwidgets.errors import DataError
from cmrwidgets.formats.limits import MOST, SPARE_ROWS, check_size
from cmrwidgets.formats.reporting import Notes, ask, listed
from cmrwidgets.formats.tables.decoding import tidy
from cmrwidgets.formats.tables.delimited import Grid
from cmrwidgets.formats.tables.source import OLD_EXCEL
from cmrwidgets.formats.tables.spelling import plain

_UNCALCULATED = re.compile(rb"</f>(?:<v ?/>|<v></v>)?</c>")
_PADDED = re.compile(rb'formatCode="0+(?:\.0+)?"|<(?:\w+:)?xf [^>]*numFmtId="2"')
_COLUMN = re.compile(rb' r="([A-Z]{2,})\d')
_ROW = re.compile(rb' r="[A-Z]*(\d{5,})"')
_EXCEL_DIGITS = 15


def read_sheets(content: bytes, sheet: str | int | None, notes: Notes) -> dict[str, Grid]:
    """Return the named sheet, or else every visible sheet that holds something."""
    try:
        careful = not content.startswith(OLD_EXCEL) and _inspect(content, notes)
        grids = (_with_formats if careful else _values_only)(content, sheet)
    except (DataError, KeyboardInterrupt, ImportError):
        raise
    except BaseException as error:  # a damaged file can fail anywhere, also by a panic in Rust
        raise DataError(
            f"The file is not a workbook, or is damaged or has a password "
            f"({type(error).__name__}). Save it again as .xlsx or CSV."
        ) from None
    grids = {title: grid for title, grid in grids.items() if grid.rows}
    if not grids:
        raise DataError("The sheet is empty. Check that the workbook was saved with its data.")
    return grids


def _values_only(content: bytes, sheet: str | int | None) -> dict[str, Grid]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    pages = [page for page in book.sheets_metadata if page.typ == SheetTypeEnum.WorkSheet]
    titles = [page.name for page in pages if page.visible == SheetVisibleEnum.Visible]
    grids: dict[str, Grid] = {}
    for title in titles if sheet is None else [pick_sheet([p.name for p in pages], sheet)]:
        page, grid = book.get_sheet_by_name(title), grids.setdefault(title, Grid([], []))
        rows, columns = page.end or (0, 0)
        check_size(rows, "rows", "The sheet", SPARE_ROWS)
        check_size(rows * columns, "cells", "The sheet")
        for number, row in enumerate(page.to_python(skip_empty_area=False), 1):
            _add_row(grid, number, list(map(_spelt, row)))
    return grids


def _with_formats(content: bytes, sheet: str | int | None) -> dict[str, Grid]:
    import openpyxl

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles, not data
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        if sheet is None:
            pages = [page for page in book.worksheets if page.sheet_state == "visible"]
        else:
            pages = [book[pick_sheet([page.title for page in book.worksheets], sheet)]]
        return {page.title: _read_sheet(page) for page in pages}


def pick_sheet(titles: list[str], sheet: str | int, keyword: str = "sheet") -> str:
    """Return the title of the sheet with this name, in any case, or this position from 1."""
    for title in titles:
        if title.strip().casefold() == str(sheet).strip().casefold():
            return title
    if isinstance(sheet, int) and 1 <= sheet <= len(titles):
        return titles[sheet - 1]
    raise ask(f"The file has no {keyword} {sheet!r}, only {listed(titles)}.", keyword, titles)


def _inspect(content: bytes, notes: Notes) -> bool:
    """Check sizes in the raw archive, and say whether the cells need the slower reader.

    The fast one sees no number formats or error cells, and takes memory for every empty cell.
    """
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = archive.infolist()
        check_size(sum(part.file_size for part in parts), "bytes", "Unpacked, the workbook")
        uncalculated = careful = False
        for part in parts:
            if part.filename.endswith("styles.xml") and part.filename.startswith("xl/"):
                careful |= bool(_PADDED.search(archive.read(part)))
            elif "worksheets/" in part.filename and part.filename.endswith(".xml"):
                xml = archive.read(part)
                check_size(xml.count(b"</row>"), "rows", "The sheet", SPARE_ROWS)
                uncalculated |= b't="str"' not in xml and bool(_UNCALCULATED.search(xml))
                rows = max(map(int, set(_ROW.findall(xml))), default=10_000)
                columns = 27 ** max(map(len, set(_COLUMN.findall(xml))), default=1)
                careful |= b't="e"' in xml or rows * columns > 2 * MOST["cells"]
    if uncalculated:
        notes.check(
            "The workbook has formulas with no stored result, which were read as blank. "
            "Open it in a spreadsheet program and save it to calculate them."
        )
    return careful


def _add_row(grid: Grid, number: int, texts: list[str]) -> None:
    if "".join(texts).strip():
        grid.rows.append(texts)
        grid.lines.append(number)


def _read_sheet(page: Any) -> Grid:
    page.reset_dimensions()  # the stated size is often wrong
    grid = Grid([], [])
    cells = 0
    for number, row in enumerate(page.iter_rows(), 1):
        # A far-off cell costs a whole row of padding, so count wide rows more heavily.
        cells += len(row) * (1 + len(row) // 2000)
        check_size(number, "rows", "The sheet", SPARE_ROWS)
        check_size(cells, "cells", "The sheet")
        _add_row(grid, number, ["" if cell.value is None else _text(cell) for cell in row])
    return grid


def _spelt(value: Any) -> str:
    if isinstance(value, str):
        return tidy(value)
    if isinstance(value, int | float) and abs(value) >= 10**_EXCEL_DIGITS:
        return f"{value:.14E}"  # later digits were lost when it was typed
    return plain(value)


def _text(cell: Any) -> str:
    """Spell a cell as the sheet shows it, where that loses nothing: 0201, 1911.520."""
    value = cell.value
    exact = type(value) in (int, float) and abs(value) < 10**_EXCEL_DIGITS
    if exact and (style := re.fullmatch(r"(0+)(?:\.(0+))?", cell.number_format or "")):
        text = f"{value:0{len(style[0])}.{len(style[2] or '')}f}"
        if float(text) == value:
            return text
    return _spelt(value)
