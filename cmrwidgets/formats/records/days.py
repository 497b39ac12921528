"""The day to which each capture belongs, where a day need not start at midnight."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from cmrwidgets.arrays import Floats
from cmrwidgets.errors import DataError
from cmrwidgets.formats.options import Options
from cmrwidgets.formats.reporting import Notes, shown
from cmrwidgets.formats.tables.date_columns import Days, as_days, hours_of, read_days
from cmrwidgets.formats.tables.dates import readings, zones_of
from cmrwidgets.formats.tables.spelling import plain
from cmrwidgets.formats.tables.table import Table

NOON = 12


@dataclass
class Moments:
    """Each row's calendar date, its time of day or NaN, and the day that it counts for."""

    dates: Days
    hours: Floats
    days: Days

    @property
    def clock(self) -> Floats:
        """Each row's time in days."""
        return self.dates.astype(float) + np.nan_to_num(self.hours) / 24


def read_moments(
    table: Table, name: str, options: Options, notes: Notes, *, exact: bool = False
) -> Moments:
    """Read a column of dates and any times. With `exact`, more than their order matters."""
    counted = options.day_starts or options.days_per_occasion or options.first_date is not None
    (dates,) = read_days(table, [name], options.day_first, exact=exact or bool(counted))
    if options.day_first is None and isinstance(options.occasions, list):
        dates = _reading_among(table, name, dates, options)
    hours = hours_of(table, name)
    if not np.isnan(hours).all() and zones_of(table.columns[name][:1000]) == {"+00:00"}:
        notes.append("The times are in UTC, so that is where a day starts, and not in local time.")
    if not options.day_starts:
        if options.day_starts is None and not np.isnan(hours).all():
            _note_midnight(hours, notes)
        return Moments(dates, hours, dates)
    if np.isnan(hours).all():
        raise DataError(
            f"The captures have no times of day, in {shown(name)} or in a column called 'time', "
            "so a day cannot start at another hour. Leave out day_starts=."
        )
    if np.isnan(hours).any():
        notes.check(f"{table.fault(name, np.isnan(hours))}, with no time, so it kept its date.")
    start = f"{int(options.day_starts):02}:{round(options.day_starts % 1 * 60):02}"
    notes.append(f"A day runs from {start} to {start}, and has the date on which it starts.")
    return Moments(dates, hours, dates - (hours < options.day_starts).astype(int))


def _reading_among(table: Table, name: str, dates: Days, options: Options) -> Days:
    """Return the reading of the dates, day or month first, that the listed occasions hold."""
    calendar = given_days(options.occasions, "occasions", options)
    for day_first in (True, False):
        if not np.isin(dates, calendar).all():
            try:
                (dates,) = read_days(table, [name], day_first)
            except DataError:
                continue
    return dates


def given_days(values: Iterable[Any], keyword: str, options: Options) -> Days:
    """Return the dates that a keyword lists."""
    ways = readings(list(map(plain, values)), options.day_first, numbers=True)
    if not ways or not ways[0]:
        raise DataError(f"{keyword}= holds something that is not a date. Write it as 2024-05-31.")
    return as_days(min(ways, key=lambda way: max(way) - min(way)))


def _note_midnight(hours: Floats, notes: Notes) -> None:
    """Point out nights that midnight cuts in two."""
    timed = ~np.isnan(hours)
    late, early = hours >= 18, hours < 6
    nocturnal = late.any() and early.any() and (late | early)[timed].mean() > 2 / 3
    if not nocturnal:
        notes.append("Times of day were ignored: each calendar day is one occasion.")
        return
    notes.check(
        f"{(late | early)[timed].mean():.0%} of the captures are between 18:00 and 06:00, and "
        "midnight cuts each night into two occasions. To keep a night together, pass "
        "day_starts='12:00'.",
        {"day_starts": "12:00"},
    )
