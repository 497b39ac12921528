"""Histories as an open model sees them: periods, the time between them, and the m-array."""

import copy
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from cmrwidgets.arrays import Bools, Floats, Ints
from cmrwidgets.errors import DataError
from cmrwidgets.surveys.histories import Histories
from cmrwidgets.surveys.schedule import Schedule
from cmrwidgets.surveys.survey import Survey

# The unit of survival for dated occasions: the longest that the usual interval nearly fills.
_DAYS = {"year": 365.25, "month": 30.4375, "week": 7.0, "day": 1.0}


def as_histories(survey: Survey, user: str) -> Histories:
    """Return who was caught when, or raise a DataError."""
    if len(getattr(survey, "sessions", ())) > 1:
        raise DataError(
            f"{user} would follow the animals only within each session, not from one to the next. "
            "If the sessions follow one another, and an id always means the same animal, use "
            'cmr.read(survey.to_dataframe(), primary="session"). Otherwise use '
            "survey.to_histories()."
        )
    histories: Any = survey.to_histories() if hasattr(survey, "to_histories") else survey
    if not isinstance(histories, Histories):
        raise DataError(
            f"{user} needs to know who was caught when, which {type(survey).__name__} does not "
            "say. Give it Histories, as cmr.read returns."
        )
    return histories


def known_primary(survey: Histories) -> tuple[int, ...] | None:
    """Return the survey's primary periods. As in MARK, intervals of 0 mark them too."""
    if survey.primary or survey.dates or (survey.intervals > 0).all():
        return survey.primary
    return tuple(split_by_intervals(survey, 0))


def split_by_intervals(survey: Histories, longest: float) -> list[int]:
    """Return the occasions in each period, if an interval above `longest` starts a new one."""
    return np.bincount(np.append(0, (survey.intervals > longest).cumsum())).tolist()


class Periods:
    """A survey's occasions, gathered into the periods between which the population is open.

    Attributes
    ----------
    lengths, starts : array (periods,)
        The number of occasions in each, and its first.
    caught, surveyed : array (animals, periods)
    first, last : array (animals,)
        The periods of first and last capture.
    lost : array (animals,)
        Not released after the last capture, or its period: "not surveyed" from then on, while
        others were.
    gaps : array (periods - 1,)
        The time between them, in `unit` if that is not empty.
    """

    def __init__(
        self,
        survey: Histories,
        primary: Sequence[int] | None = None,
        intervals: Sequence[float] | None = None,
    ) -> None:
        self.survey, occasions = survey, survey.n_occasions
        primary = Schedule.checked(occasions, primary=primary).primary or known_primary(survey)
        self.lengths = np.array(primary or [1] * occasions)
        self.starts, self.count = self.lengths.cumsum() - self.lengths, len(self.lengths)
        hits, looked = survey.matrix == 1, ~np.isnan(survey.matrix)
        self.caught: Bools = self._any(hits)
        self.surveyed: Bools = self._any(looked)
        self.first: Ints = self.caught.argmax(axis=1)
        self.last: Ints = _last(self.caught)
        self._last_look = look = _last(looked)
        at_once = look == _last(hits)
        at_the_end = look == (self.starts + self.lengths - 1)[self.last]
        self.lost: Bools = (at_once | at_the_end) & (look < look.max())
        self.gaps, self.unit = self._timing(intervals)

    def within(self, group: Ints) -> "Periods":
        """Return the periods, with none taken as lost because its whole group's survey ended."""
        end = np.zeros(group.max() + 1, dtype=np.int64)
        np.maximum.at(end, group, self._last_look)
        periods = copy.copy(self)
        periods.lost = self.lost & (self._last_look < end[group])
        return periods

    def _any(self, by_occasion: Bools) -> Bools:
        if self.count == by_occasion.shape[1]:
            return by_occasion
        return np.logical_or.reduceat(by_occasion, self.starts, axis=1)

    def _timing(self, intervals: Sequence[float] | None) -> tuple[Floats, str]:
        schedule, unit = self.survey._schedule, ""
        if intervals is not None:
            gaps = np.array(intervals, dtype=float)
            if len(gaps) != self.count - 1:
                raise DataError(
                    f"intervals has {len(gaps)} values, but there are {self.count - 1} intervals "
                    f"between the {self.count} periods of sampling. Give one for each."
                )
        elif schedule.intervals is None and schedule.dates is None:
            gaps = np.ones(self.count - 1)
        else:
            gaps = np.diff(np.append(0, self.survey.intervals.cumsum())[self.starts])
            if schedule.intervals is None and len(gaps) and gaps.all():
                unit = next(k for k, days in _DAYS.items() if np.median(gaps) >= 0.8 * days)
                gaps = gaps / _DAYS[unit]
                # Calendar months and years count as equal.
                if _DAYS[unit] > 7 and (abs(gaps - gaps.round()) * _DAYS[unit] < 3).all():
                    gaps = gaps.round() if gaps.round().all() else gaps
        if not (gaps > 0).all():
            j = int((gaps > 0).argmin()) + 1
            raise DataError(
                f"No time passes between periods {j} and {j + 1}, so there is no survival to "
                "estimate. Pool them with cmr.regroup_occasions, or correct the intervals."
            )
        return gaps, unit

    @cached_property
    def awaited(self) -> Bools:
        """Whether each animal had been marked and released before each period."""
        columns = np.arange(self.count)
        gone = self.lost[:, None] & (columns > self.last[:, None])
        return (columns > self.first[:, None]) & ~gone

    @cached_property
    def releases(self) -> tuple[Ints, Ints, Ints]:
        """Each release's animal, period, and period of next capture (`count` for never)."""
        animal, period = np.nonzero(self.caught)
        final = period == self.last[animal]
        following = np.where(final, self.count, np.roll(period, -1))
        kept = ~(final & self.lost[animal]) & (period < self.count - 1)
        return animal[kept], period[kept], following[kept]

    def m_array(self, animals: Bools | None = None) -> Ints:
        """Count the releases of each period but the last by their next capture, or never."""
        animal, period, following = self.releases
        places = (period * (self.count + 1) + following)[
            ... if animals is None else animals[animal]
        ]
        size = (self.count - 1) * (self.count + 1)
        return np.bincount(places, minlength=size).reshape(self.count - 1, self.count + 1)

    def m_table(self, counts: Floats | Ints) -> pd.DataFrame:
        """Label an m-array, with the numbers released, and blanks where nothing can be."""
        periods = range(1, self.count + 1)
        cells = np.where(np.tri(len(counts), self.count + 1), np.nan, counts)[:, 1:]
        table = pd.DataFrame(cells, pd.Index(periods[:-1], name="period"), [*periods[1:], "never"])
        table.insert(0, "released", counts.sum(axis=1))
        title = f"next caught, {self.survey.title}" if self.survey.simulated else "next caught"
        return table.rename_axis(columns=title)


def _last(flags: Bools) -> Ints:
    return flags.shape[1] - 1 - flags[:, ::-1].argmax(axis=1)
