"""Trap, occasion and habitat covariates as columns of a design matrix."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from cmrwidgets.arrays import Floats
from cmrwidgets.errors import DataError, suggest
from cmrwidgets.models.closed.columns import (
    Factor,
    Measure,
    check_not_collinear,
    make_factor,
    make_measure,
)


class Covariates:
    """Numbers are centred, "x^2" squares the centred x, and text is compared with its first level.

    Attributes
    ----------
    labels : list of str
    spreads : list of float
        A change in each column that matters.
    factors : list of list of str
        The labels of each text column.
    """

    def __init__(self, frame: pd.DataFrame, names: Sequence[str], table: str) -> None:
        self._table, self._columns = table, list[Measure | Factor]()
        self._centres: dict[str, float] = {}
        self.labels, self.spreads = list[str](), list[float]()
        self.factors: list[list[str]] = []
        for name in names:
            column = self._column(frame, name)
            if pd.api.types.is_numeric_dtype(column):
                measure = make_measure(name, column.astype(float), len(column))
                self._columns.append(measure)
                self.labels.append(name)
                self.spreads.append(measure.spread)
            else:
                factor = make_factor(name, column, len(column))
                self._columns.append(factor)
                self.factors.append([f"{name}={level}" for level in factor.labels[1:]])
                self.labels += self.factors[-1]
                self.spreads += [1.0] * (len(factor.levels) - 1)
        check_not_collinear(self._columns)

    def _column(self, frame: pd.DataFrame, name: str) -> pd.Series:
        if name not in frame and name.endswith("^2"):
            values = make_measure(name[:-2], self._column(frame, name[:-2]), len(frame))
            centre = self._centres.setdefault(name, values.centre)
            return pd.Series((values.values + values.centre - centre) ** 2)
        if name not in frame:
            raise DataError(
                f"The {self._table} have no column {name!r}.{suggest(name, frame.columns)} They "
                f"have {', '.join(frame.columns)}."
            )
        missing = frame[name].isna().to_numpy()
        if missing.any():
            raise DataError(
                f"Row {missing.argmax() + 1} of the {self._table} has no value for {name!r}. "
                "Fill it in."
            )
        return frame[name]

    def matrix(self, frame: pd.DataFrame) -> Floats:
        """Return a row for each row of a table, and a column for each label."""
        parts = [np.empty((len(frame), 0))]
        for column in self._columns:
            values = self._column(frame, column.name)
            if isinstance(column, Measure):
                parts.append(values.to_numpy(dtype=float) - column.centre)
            else:
                parts += [(values == level).to_numpy(dtype=float) for level in column.levels[1:]]
        return np.column_stack(parts)
