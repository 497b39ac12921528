"""Encounter histories: which animal was caught on which occasion."""

import datetime
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from cmrwidgets.arrays import Floats, Ints, frozen
from cmrwidgets.errors import DataError
from cmrwidgets.surveys.frames import check_frame, same_frames
from cmrwidgets.surveys.schedule import Schedule
from cmrwidgets.surveys.survey import Survey


class Histories(Survey):
    """Encounter histories of the animals that were seen.

    Parameters
    ----------
    matrix : array-like or DataFrame
        A row for each animal and a column for each occasion: 1 caught, 0 not caught,
        NaN not surveyed.
    covariates : DataFrame or dict, optional
        A row for each animal, in the same order. Values may be missing.
    ids : sequence, optional
        A different name for each animal; kept as text. The default is "1", "2", ...
    occasion_covariates : DataFrame or dict, optional
        A row for each occasion, such as effort or day.
    unseen : DataFrame or dict, optional
        Covariates of candidates that were never seen, such as the rest of a regional species
        list. Only ``Closed(..., unseen="listed")`` uses them.
    dates : sequence of dates, optional
        The first day of each occasion.
    intervals : sequence of float, optional
        The time from each occasion to the next, in any unit.
    primary : sequence of int, optional
        For a robust design, the number of occasions in each primary period. Like the survey's
        name, these last three play no part in ``==``.

    Raises
    ------
    DataError
        If the matrix is empty, holds other values, or has a row with no capture.
    """

    def __init__(
        self,
        matrix: Any,
        covariates: Any = None,
        *,
        ids: Iterable[Any] | None = None,
        occasion_covariates: Any = None,
        unseen: Any = None,
        dates: Iterable[datetime.date | str] | None = None,
        intervals: Iterable[float] | None = None,
        primary: Iterable[int] | None = None,
    ) -> None:
        self._matrix = frozen(_check_matrix(matrix))
        animals, occasions = self._matrix.shape
        self._ids = _check_ids(ids, animals)
        self._covariates = check_frame(covariates, "covariates", animals, "animal")
        self._occasion_covariates = check_frame(
            occasion_covariates, "occasion_covariates", occasions, "occasion"
        )
        self._unseen = check_frame(unseen, "unseen", None, "unseen candidate")
        self._schedule = Schedule.checked(occasions, dates, intervals, primary)

    @property
    def matrix(self) -> Floats:
        """The histories, read-only: 1 caught, 0 not caught, NaN not surveyed."""
        return self._matrix

    @property
    def ids(self) -> tuple[str, ...]:
        """The animals' names."""
        return self._ids

    @property
    def covariates(self) -> pd.DataFrame:
        """A copy of the animals' covariates; it has no columns if there are none."""
        return self._covariates.copy()

    @property
    def occasion_covariates(self) -> pd.DataFrame:
        """A copy of the occasions' covariates; it has no columns if there are none."""
        return self._occasion_covariates.copy()

    @property
    def unseen(self) -> pd.DataFrame:
        """A copy of the covariates of listed candidates that were never seen."""
        return self._unseen.copy()

    @property
    def dates(self) -> tuple[datetime.date, ...] | None:
        """The first day of each occasion, or None if they are not known."""
        return self._schedule.dates

    @property
    def intervals(self) -> Floats:
        """The time from each occasion to the next, read-only.

        Unless they were given, they are days if there are `dates`, and otherwise 1, or 0 within
        a primary period.
        """
        return self._schedule.gaps(self.n_occasions)

    @property
    def primary(self) -> tuple[int, ...] | None:
        """The number of occasions in each primary period, or None if there are no such periods."""
        return self._schedule.primary

    @property
    def n_individuals(self) -> int:
        """Number of different animals seen."""
        return self._matrix.shape[0]

    @property
    def n_occasions(self) -> int:
        """Number of sampling occasions."""
        return self._matrix.shape[1]

    @property
    def n_detections(self) -> int:
        """Number of captures, first captures included."""
        return int((self._matrix == 1).sum())

    @property
    def frequencies(self) -> Ints:
        """Animals caught 1, 2, ... times, with one entry for each occasion."""
        return np.bincount((self._matrix == 1).sum(axis=1), minlength=self.n_occasions + 1)[1:]

    def by_occasion(self) -> pd.DataFrame:
        """Count the animals caught, new, recaught and marked before, for each occasion."""
        caught = self._matrix == 1
        total = caught.sum(axis=0)
        new = np.bincount(caught.argmax(axis=1), minlength=self.n_occasions)
        return pd.DataFrame(
            {"caught": total, "new": new, "recaught": total - new, "marked": new.cumsum() - new},
            index=pd.RangeIndex(1, self.n_occasions + 1, name="occasion"),
        ).rename_axis(columns=self.title if self.simulated else None)

    def with_covariates(self, covariates: Any = None, *, occasions: Any = None) -> "Histories":
        """Return a copy with more covariates; a column of the same name is replaced.

        Parameters
        ----------
        covariates : DataFrame or dict, optional
            A row for each animal.
        occasions : DataFrame or dict, optional
            A row for each occasion.
        """
        by_animal = check_frame(covariates, "covariates", self.n_individuals, "animal")
        by_occasion = check_frame(occasions, "occasions", self.n_occasions, "occasion")
        return Histories(
            self._matrix,
            {**self._covariates, **by_animal},
            ids=self._ids,
            occasion_covariates={**self._occasion_covariates, **by_occasion},
            unseen=self._unseen,
            **self._schedule.keywords(),
        )._labelled_like(self)

    def _only(self, animals: slice) -> "Histories":
        """Return a copy with some of the animals."""
        twin = self.labelled()
        twin._matrix, twin._ids = self._matrix[animals], self._ids[animals]
        twin._covariates = self._covariates.iloc[animals].reset_index(drop=True)
        return twin

    def _scheduled(self, **timing: Any) -> "Histories":
        """Return a copy with other dates, intervals or primary periods."""
        twin = self.labelled()
        twin._schedule = Schedule.checked(self.n_occasions, **self._schedule.keywords() | timing)
        return twin

    def to_dataframe(self) -> pd.DataFrame:
        """Return a row for each animal: a column for each occasion, then the covariates."""
        captures = pd.DataFrame(self._matrix, columns=range(1, self.n_occasions + 1))
        table = pd.concat([captures.astype("Int8"), self._covariates], axis=1)
        return table.set_axis(pd.Index(self._ids, name="id"))

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Histories)
            and np.array_equal(self._matrix, other._matrix, equal_nan=True)
            and self._ids == other._ids
            and same_frames(self._covariates, other._covariates)
            and same_frames(self._occasion_covariates, other._occasion_covariates)
            and same_frames(self._unseen, other._unseen)
        )


def _check_matrix(matrix: Any) -> Floats:
    layout = "Give a row for each animal and a column for each occasion, filled with 0 and 1."
    try:
        if isinstance(matrix, pd.DataFrame):
            values = matrix.to_numpy(dtype=float, na_value=np.nan)
        else:
            values = np.ma.asarray(matrix, dtype=float).filled(np.nan)
    except (TypeError, ValueError):
        raise DataError(
            f"The histories hold text, or rows of unequal length. {layout} "
            "For a file, or a table with ids and covariates, use cmr.read."
        ) from None
    if values.size == 0:
        raise DataError(f"The histories are empty: there is no animal or no occasion. {layout}")
    if values.ndim != 2:
        raise DataError(f"The histories have {values.ndim} dimensions, not 2. {layout}")
    bad = (values != 0) & (values != 1) & ~np.isnan(values)
    if bad.any():
        row, column = np.argwhere(bad)[0]
        raise DataError(
            f"Row {row + 1}, occasion {column + 1} holds {values[row, column]:g}, but histories "
            "take only 0, 1 and NaN (not surveyed). If these are counts, pass matrix > 0."
        )
    never = np.flatnonzero(~(values == 1).any(axis=1))
    if never.size:
        more = f" (and {never.size - 1} more)" if never.size > 1 else ""
        raise DataError(
            f"Row {never[0] + 1}{more} is all zero: that animal was never caught. Remove such "
            "rows; the fit adds the unseen animals itself."
        )
    return values


def _check_ids(ids: Iterable[Any] | None, animals: int) -> tuple[str, ...]:
    names = tuple(map(str, range(1, animals + 1) if ids is None else ids))
    if len(names) != animals:
        raise DataError(f"There are {len(names)} ids for {animals} animals. Give one for each row.")
    if len(set(names)) < animals:
        twice = names[int(pd.Index(names).duplicated().argmax())]
        raise DataError(f"The id {twice!r} names two rows. Merge the rows, or rename one animal.")
    return names
