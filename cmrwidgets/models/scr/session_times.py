"""When each session took place, from its name alone, so that no trend follows the order of rows."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cmrwidgets.arrays import Floats
from cmrwidgets.surveys.ordering import time_of_year

_YEAR = r"(?:1[89]|2[01])\d\d"
_DATE = re.compile(rf"({_YEAR})(?:[-/_ ](\d\d?)(?:[-/_ ](\d\d?))?|(\d\d)(\d\d)?)")
_DATE_YEAR_LAST = re.compile(rf"(?:(\d\d?)[-/. ])?(\d\d?)[-/. ]({_YEAR})")
_NUMBER = re.compile(r"^-?\d+(?:\.\d+)?$|\d+(?:\.\d+)?")


@dataclass(frozen=True)
class SessionTimes:
    """Each session's time since the first, and a sentence on how it was worked out."""

    values: Floats
    description: str
    guessed: bool


def session_times(names: Sequence[str]) -> SessionTimes:
    """Read names as dates, months, seasons or numbers; failing those, sort them."""
    readings = (
        (_dates, "a year"),
        (_words_and_years, "a year"),
        (_times_of_year, "a month"),
        (_numbers, "a unit of the sessions' numbers"),
    )
    for read, unit in readings:
        found = read([name.strip().lower() for name in names])
        if found is not None and len(set(found)) == len(names):
            values = np.array(found) - min(found)
            text = f"trend is the change in log D in {unit}: {_listed(names, values)}."
            if either_way := read is _dates and _could_be_month_first(names):
                text += " That takes the day to come first. If it does not, write 2021-03-04."
            return SessionTimes(values, text, guessed=either_way)
    order = sorted(names, key=lambda name: re.sub(r"\d+", lambda m: m[0].zfill(20), name))
    values = np.array([order.index(name) for name in names], dtype=float)
    text = (
        "The sessions' names do not say when they were, so the trend takes them in alphabetical "
        f"order, evenly spaced: {_listed(names, values)}. If that is wrong, name them by number, "
        "year or date, such as 2021-05."
    )
    return SessionTimes(values, text, guessed=True)


def _listed(names: Sequence[str], values: Floats) -> str:
    parts = [f"{names[k]} at {values[k]:.3g}" for k in values.argsort()]
    return ", ".join(parts if len(parts) < 7 else [*parts[:3], "…", parts[-1]])


def _dates(names: list[str]) -> list[float] | None:
    if all(found := [_DATE.fullmatch(name) for name in names]):
        dates = [(int(m[1]), int(m[2] or m[4]), int(m[3] or m[5] or 1)) for m in found if m]
        if all(month == (year + 1) % 100 and day == 1 for year, month, day in dates):
            return [float(year) for year, _, _ in dates]  # winters, such as 2005-06
    elif all(found := [_DATE_YEAR_LAST.fullmatch(name) for name in names]):
        dates = [(int(m[3]), int(m[2]), int(m[1] or 1)) for m in found if m]
        if any(month > 12 for _, month, _ in dates):
            dates = [(year, day, month) for year, month, day in dates]
    else:
        return None
    if not all(1 <= month <= 12 and 1 <= day <= 31 for _, month, day in dates):
        return None
    return [year + (month - 1) / 12 + (day - 1) / 365.25 for year, month, day in dates]


def _could_be_month_first(names: Sequence[str]) -> bool:
    found = [_DATE_YEAR_LAST.fullmatch(name.strip()) for name in names]
    pairs = [(int(m[1]), int(m[2])) for m in found if m and m[1]]
    return any(day != month for day, month in pairs) and max(map(max, pairs)) <= 12


def _words_and_years(names: list[str]) -> list[float] | None:
    times = []
    for name in names:
        years, words = re.findall(r"\d+", name), re.findall(r"[a-z]+", name)
        if len(years) != 1 or len(years[0]) not in (2, 4) or not time_of_year("".join(words)):
            return None
        times.append(int(years[0]) + time_of_year("".join(words)) / 12)
    return times


def _times_of_year(names: list[str]) -> list[float] | None:
    if not all(months := [time_of_year(name) for name in names]):
        return None
    # The study is taken to start after the longest gap, so November comes before January.
    first = min(sorted(months), key=lambda start: max((each - start) % 12 for each in months))
    return [float((month - first) % 12) for month in months]


def _numbers(names: list[str]) -> list[float] | None:
    found = [_NUMBER.findall(name) for name in names]
    alike = len({_NUMBER.sub("", name) for name in names}) == 1
    return [float(each[0]) for each in found] if alike and {*map(len, found)} == {1} else None
