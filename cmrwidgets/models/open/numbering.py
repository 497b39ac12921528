"""Giving each distinct row of a table a number."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from cmrwidgets.arrays import Ints


def numbered(columns: Iterable[Any], rows: int) -> tuple[Ints, Ints]:
    """Return a number for each distinct row of some columns, in order, and an example of each."""
    key, size, room = np.zeros(rows, dtype=np.int64), 1, 4 * rows + 1000
    for column in columns if rows else ():
        places, count = _places(column, room)
        if count > 1:
            key, size = key * count + places, size * count
        if size > room:
            key, size = _places(key, 0)
    examples = np.full(size, -1)
    examples[key[::-1]] = np.arange(rows - 1, -1, -1)
    used = examples >= 0
    return used.cumsum()[key] - 1, examples[used]


def _places(column: Any, room: int) -> tuple[Ints, int]:
    """Return whole numbers from 0 in the order of a column's values, and a bound on them."""
    column = column.codes if isinstance(column, pd.Categorical) else column
    if isinstance(column, np.ndarray) and column.dtype.kind in "bif":
        least, most = column.min().item(), column.max().item()
        if least == most:
            return np.zeros(len(column), dtype=np.int64), 1
        if column.dtype.kind != "f" and most - least < room:  # far quicker than hashing
            return column.astype(np.int64) - least, most - least + 1
    places, found = pd.factorize(column, sort=True, use_na_sentinel=False)
    return places, len(found)
