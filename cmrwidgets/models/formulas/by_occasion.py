"""Covariates that change between occasions, kept as RMark keeps them: wind1, wind2, ..."""

import re
from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from cmrwidgets.arrays import Bools, Ints
from cmrwidgets.errors import DataError

_NUMBERED = re.compile(r"(.*?\D)[ ._]?(\d+)")


def numbered_columns(columns: Collection[str]) -> dict[str, dict[int, str]]:
    """Return, for each stem that several columns share, the column of each occasion."""
    found: dict[str, dict[int, str]] = {}
    for column in columns:
        if match := _NUMBERED.fullmatch(column):
            found.setdefault(match[1], {})[int(match[2])] = column
    return {stem: each for stem, each in found.items() if len(each) > 1 and stem not in columns}


def values_by_occasion(
    table: pd.DataFrame, stem: str, occasions: Sequence[int] | Ints, needed: Bools | None = None
) -> np.ndarray:
    """Return a covariate's values, (rows, occasions), on these occasions, counted from 0.

    Those not `needed`, (rows, all occasions), may be blank, and are then given another row's.
    """
    when = "every occasion" if needed is None else "every occasion once an animal is marked"
    columns = numbered_columns(list(table.columns)).get(stem, {})
    for number in np.add(occasions, 1):
        if number not in columns:
            raise DataError(
                f"{stem!r} needs a column for every occasion, but there is no '{stem}{number}'. "
                "Add it."
            )
        missing = table[columns[number]].isna().to_numpy()
        if needed is not None and not missing.all():
            missing = missing & needed[:, number - 1]
        if missing.any():
            raise DataError(
                f"Column {columns[number]!r} is blank in row {missing.argmax() + 1}. A covariate "
                f"that changes with time is needed on {when}, caught or not. Fill it in."
            )
    values = table[[columns[j + 1] for j in occasions]].to_numpy()
    blank = pd.isna(values)
    return np.where(blank, values[blank.argmin(axis=0), range(len(occasions))], values)
