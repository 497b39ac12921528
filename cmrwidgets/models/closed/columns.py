"""Covariate columns, checked and turned into the numbers that a model uses."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from cmrwidgets.arrays import Floats, Ints
from cmrwidgets.errors import DataError, suggest

_MOST_LEVELS = 20


@dataclass(frozen=True)
class Measure:
    """A continuous covariate. `values` are centred (after any logarithm), and NaN if missing."""

    name: str
    values: Floats
    centre: float
    spread: float
    logged: bool = False

    @property
    def label(self) -> str:
        """The name of the quantity that enters the model."""
        return f"log {self.name}" if self.logged else self.name

    def to_model(self, original: Any) -> Floats:
        """Convert from the user's units."""
        return (np.log(original) if self.logged else np.asarray(original)) - self.centre

    def as_recorded(self, centred: Floats) -> Floats:
        """Convert to the user's units, without the rounding error that would upset x > 20."""
        original = self.to_original(centred)
        digits = 13 - int(np.log10(np.nanmax(abs(original)) + (0 if self.logged else self.spread)))
        return original.round(digits)

    def to_original(self, centred: Any) -> Floats:
        """Convert to the user's units."""
        return np.exp(centred + self.centre) if self.logged else centred + self.centre


@dataclass(frozen=True)
class Factor:
    """A categorical covariate. `codes` index `levels`, and are -1 if missing."""

    name: str
    codes: Ints
    levels: tuple[Any, ...]

    @property
    def labels(self) -> list[str]:
        """The levels as text, with 1.0 written as 1."""
        return [f"{v:g}" if isinstance(v, float) else str(v) for v in self.levels]


def find_column(frame: pd.DataFrame, name: str, table: str = "covariates") -> pd.Series:
    """Return a column, or raise a DataError that lists those there are."""
    if name not in frame:
        has = f"It has {', '.join(frame.columns)}." if len(frame.columns) else "It has none."
        raise DataError(
            f"The survey's {table} have no column {name!r}.{suggest(name, frame.columns)} {has} "
            "Add columns with survey.with_covariates(...)."
        )
    return frame[name]


def usual_distribution(column: pd.Series) -> str:
    """Return the distribution that a covariate gets when the user names none."""
    if _holds_numbers(column):
        values = column.to_numpy()
        return "categorical" if len(np.unique(values[values == values])) == 2 else "normal"
    if isinstance(column.dtype, pd.CategoricalDtype) or column.nunique() == 2:
        return "categorical"
    # Mostly numbers: a measurement with a typing slip, which `make_measure` will point to.
    numbers = pd.to_numeric(column, errors="coerce").count()
    return "normal" if 2 * numbers >= column.count() else "categorical"


def make_measure(name: str, column: pd.Series, seen: int, logged: bool = False) -> Measure:
    """Check a continuous column, and centre it on the mean of its first `seen` rows."""
    values = column.to_numpy(dtype=float) if _holds_numbers(column) else _parsed(name, column)
    if logged:
        if (values <= 0).any():
            raise DataError(
                f"Covariate {name!r} is {values[values <= 0][0]:g} in row "
                f"{(values <= 0).argmax() + 1}, but a log-normal covariate must be above 0. "
                'Use "normal", or leave unknown values blank.'
            )
        values = np.log(values)
    known = values[:seen][~np.isnan(values[:seen])]
    if known.size == 0 or np.ptp(known) <= 1e-12 * np.abs(known).max():
        raise _constant(name, known.size)
    return Measure(name, values - known.mean(), float(known.mean()), float(known.std()), logged)


def _holds_numbers(column: pd.Series) -> bool:
    return isinstance(column.dtype, np.dtype) and column.dtype.kind in "fiu"


def _parsed(name: str, column: pd.Series) -> Floats:
    values = pd.to_numeric(column, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    text = np.isnan(values) & column.notna().to_numpy()
    if text.any():
        raise DataError(
            f"Covariate {name!r} holds {column[text].iloc[0]!r} in row {text.argmax() + 1}, which "
            "is not a number. Correct it, or leave it blank if it is unknown."
        )
    return values


def make_factor(name: str, column: pd.Series, seen: int) -> Factor:
    """Check a categorical column, every level of which must be among its first `seen` rows."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        codes, levels = column.cat.codes.to_numpy(), column.cat.categories
    else:
        codes, levels = pd.factorize(column, sort=True)
    if len(levels) > _MOST_LEVELS:
        raise DataError(
            f"Column {name!r} has {len(levels)} different values; a categorical covariate or a "
            f"grouping may have {_MOST_LEVELS}. Merge some, or if it is a measurement, make "
            "every value a number."
        )
    factor = Factor(name, codes.astype(np.int64), tuple(levels.tolist()))
    counts = np.bincount(factor.codes[:seen] + 1, minlength=len(levels) + 1)[1:]
    if len(levels) < 2:
        raise _constant(name, len(levels))
    if not counts.all():
        raise DataError(
            f"Group {factor.labels[counts.argmin()]!r} of column {name!r} is empty: no such "
            "animal was seen, so nothing can be estimated for it. Remove or merge that group."
        )
    return factor


def occasion_measure(frame: pd.DataFrame, name: str, surveyed: Ints) -> Measure:
    """Return an occasion covariate on the surveyed occasions; "x^2" squares the centred x."""
    if name not in frame and name.endswith("^2"):
        squares = occasion_measure(frame, name[:-2], surveyed).values ** 2
        return make_measure(name, pd.Series(squares), len(surveyed))
    if name == "occasion" and name not in frame:
        column = pd.Series(surveyed + 1)
    else:
        column = find_column(frame, name, "occasion covariates").iloc[surveyed]
    measure = make_measure(name, column, len(surveyed))
    if np.isnan(measure.values).any():
        raise DataError(
            f"Occasion covariate {name!r} is missing on occasion "
            f"{surveyed[np.isnan(measure.values).argmax()] + 1}. Fill it in."
        )
    return measure


def check_not_collinear(columns: list[Measure | Factor]) -> None:
    """Raise a DataError if a column is a linear function of the ones before it."""
    if len(columns) < 2:
        return
    parts = [_as_numbers(column) for column in columns]
    complete = ~np.isnan(np.hstack(parts)).any(axis=1)
    design = np.ones((complete.sum(), 1))
    for k, part in enumerate(parts):
        design = np.hstack([design, part[complete]])
        if len(design) <= design.shape[1] and not complete.all():
            return  # too few complete rows to tell
        if np.linalg.matrix_rank(design, tol=1e-6 * np.sqrt(len(design))) < design.shape[1]:
            others = ", ".join(repr(column.name) for column in columns[:k])
            raise DataError(
                f"Covariate {columns[k].name!r} is collinear with {others}: it adds no "
                "information, so their effects cannot be told apart. Leave one out."
            )


def _as_numbers(column: Measure | Factor) -> Floats:
    if isinstance(column, Measure):
        return column.values[:, None] / column.spread
    codes = column.codes[:, None]
    return np.where(codes < 0, np.nan, codes == np.arange(1, len(column.levels)))


def _constant(name: str, known: int) -> DataError:
    fault = "is constant" if known else "has no values"
    return DataError(f"Column {name!r} {fault}, so it can have no effect. Leave it out.")
