"""When the occasions were: their dates, the time between them, and their primary periods."""

import datetime
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise
from typing import Any

import numpy as np
import pandas as pd

from cmrwidgets.arrays import Floats, frozen
from cmrwidgets.errors import DataError, check_count


@dataclass(frozen=True)
class Schedule:
    """What is known of the occasions' timing. `intervals` is kept only if nothing implies it."""

    dates: tuple[datetime.date, ...] | None = None
    intervals: tuple[float, ...] | None = None
    primary: tuple[int, ...] | None = None

    @classmethod
    def checked(
        cls,
        occasions: int,
        dates: Iterable[Any] | None = None,
        intervals: Iterable[float] | None = None,
        primary: Iterable[int] | None = None,
    ) -> "Schedule":
        """Return the schedule of so many occasions, or raise a DataError."""
        implied = cls(check_dates(dates, occasions), None, _check_primary(primary, occasions))
        if intervals is None:
            return implied
        gaps = _check_intervals(intervals, occasions)
        if np.array_equal(gaps, implied.gaps(occasions)):
            return implied
        return cls(implied.dates, gaps, implied.primary)

    def gaps(self, occasions: int) -> Floats:
        """Return the time from each occasion to the next."""
        if self.intervals is not None:
            gaps = np.array(self.intervals)
        elif self.dates is not None:
            gaps = np.diff([date.toordinal() for date in self.dates])
        else:
            gaps = np.diff(self._periods(occasions))
        return frozen(gaps.astype(float))

    def keywords(self) -> dict[str, Any]:
        """Return what is known, as plain keywords of `Histories`."""
        dates = tuple(date.isoformat() for date in self.dates or ())
        known = {"dates": dates, "intervals": self.intervals, "primary": self.primary}
        return {name: list(values) for name, values in known.items() if values}

    def at(self, starts: Sequence[int], occasions: int) -> dict[str, Any]:
        """Return the keywords for new occasions, which start at these old ones."""
        times = np.append(0, self.gaps(occasions).cumsum())
        periods = self._periods(occasions)[list(starts)]
        return {
            "dates": self.dates and [self.dates[k] for k in starts],
            "intervals": np.diff(times[list(starts)]),
            "primary": self.primary and [len(list(run)) for _, run in groupby(periods)],
        }

    def _periods(self, occasions: int) -> Floats:
        lengths = self.primary or (1,) * occasions
        return np.repeat(np.arange(len(lengths), dtype=float), lengths)


def check_dates(
    dates: Iterable[Any] | None, occasions: int, where: str = ""
) -> tuple[datetime.date, ...] | None:
    """Return a day for each occasion, in order, or raise a DataError."""
    if dates is None:
        return None
    try:
        days = tuple(map(_day, dates))
    except (TypeError, ValueError):
        raise DataError(f"dates{where} must be a list of dates, such as '2024-05-31'.") from None
    if len(days) != occasions:
        raise DataError(f"There are {len(days)} dates for {occasions} occasions{where}.")
    for k, (earlier, later) in enumerate(pairwise(days), 2):
        if later < earlier:
            raise DataError(
                f"Occasion {k}{where} is dated {later}, before the {earlier} of the one before "
                "it. Correct the date, or put the occasions in order."
            )
    return days


def _day(value: Any) -> datetime.date:
    if isinstance(value, np.datetime64):
        value = pd.Timestamp(value)
    if isinstance(value, str):
        return datetime.datetime.fromisoformat(value).date()
    if not isinstance(value, datetime.date) or value is pd.NaT:
        raise TypeError
    return datetime.date(value.year, value.month, value.day)


def _check_intervals(intervals: Iterable[float], occasions: int) -> tuple[float, ...]:
    try:
        gaps = tuple(map(float, intervals))
    except (TypeError, ValueError):
        gaps = (np.nan,)
    if len(gaps) != occasions - 1 or not all(0 <= gap < np.inf for gap in gaps):
        raise DataError(
            f"intervals must be {occasions - 1} numbers, none negative: the time from each of the "
            f"{occasions} occasions to the next."
        )
    return gaps


def _check_primary(primary: Iterable[int] | None, occasions: int) -> tuple[int, ...] | None:
    if primary is None:
        return None
    cure = "Give the number of occasions in each primary period, such as primary=[5, 5, 4]."
    try:
        lengths = tuple(check_count("primary", length) for length in primary)
    except (TypeError, ValueError):
        raise DataError(f"primary is not a list of whole numbers above 0. {cure}") from None
    if sum(lengths) != occasions:
        raise DataError(f"primary adds up to {sum(lengths)}, for {occasions} occasions. {cure}")
    return lengths
