"""Values as the text of cells, written so that a spreadsheet runs none of them."""

import csv
import datetime
import io
import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

_FORMULA = re.compile(r"\s*[=+\-@＝＋－＠]|[\t\r\n]")
# A spreadsheet set to another separator starts a new cell here, quotes or not.
_INNER_FORMULA = re.compile(r"""([;\t\r\n][ "]*)(?='*[=+\-@])""")
_INNER_GUARD = re.compile(r"""([;\t\r\n][ "]*)'(?='*[=+\-@])""")


def plain(value: Any) -> str:
    """Spell a value with nothing lost: 3 for 3.0, ISO dates, and nothing for a missing one."""
    if isinstance(value, str):
        return value
    if value is None or (pd.api.types.is_scalar(value) and pd.isna(value)):
        return ""
    if isinstance(value, bool | np.bool_):
        return "TRUE" if value else "FALSE"
    if isinstance(value, float | np.floating):
        # Sixteen bare digits would be read back as a tag, not as a number.
        return repr(float(value)).removesuffix(".0" if abs(float(value)) < 1e15 else "")
    if isinstance(value, datetime.datetime):
        return value.isoformat(sep=" ").removesuffix(" 00:00:00")
    return str(value)


def guarded(text: str, always: bool = False) -> str:
    """Put an apostrophe, the spreadsheet's sign for text, before anything like a formula."""
    text = _INNER_FORMULA.sub(r"\1'", text)
    return f"'{text}" if always or _FORMULA.match(text) or text.startswith("'") else text


def unguarded(cell: str) -> str:
    """Return the text that a cell stands for, without the apostrophes that guard it."""
    return _INNER_GUARD.sub(r"\1", cell.removeprefix("'")) if "'" in cell else cell


def csv_bytes(rows: Iterable[Iterable[str]]) -> bytes:
    """Join cells as CSV. Excel needs the byte-order mark to see that accents are UTF-8."""
    buffer = io.StringIO()
    csv.writer(buffer).writerows(rows)
    text = buffer.getvalue()
    return text.encode("utf-8" if text.isascii() else "utf-8-sig", "replace")


def safe_csv(table: pd.DataFrame, *, index: bool = True) -> bytes:
    """Return a table as a CSV file in which no text can become a spreadsheet formula.

    Parameters
    ----------
    table : DataFrame
        Text in its cells, column names and index that starts with ``=``, ``+``, ``-`` or ``@``
        gets a leading apostrophe. Numbers are left alone.
    index : bool
        Whether to write the index as the first column or columns.
    """

    def cell(value: Any) -> str:
        if isinstance(value, tuple):
            value = " ".join(map(plain, value))
        return plain(value) if pd.api.types.is_number(value) else guarded(plain(value))

    names: list[Any] = list(table.columns)
    columns = [table.iloc[:, k].tolist() for k in range(table.shape[1])]
    if index:
        names = [*table.index.names, *names]
        columns[:0] = [table.index.get_level_values(k).tolist() for k in range(table.index.nlevels)]
    return csv_bytes(map(cell, row) for row in [names, *zip(*columns, strict=True)])
