"""The order that names such as "2023-05", "Spring 2024" and "plot 10" have by themselves."""

import math
import re
from collections.abc import Iterable

_MONTHS = "january february march april may june july august september october november december"
_SEASONS = {"spring": 3.5, "summer": 6.5, "autumn": 9.5, "fall": 9.5, "winter": 12.5}
_PIECES = re.compile(r"([0-9]{1,18})|([^\W\d_]+)")

_Key = tuple[float, float, tuple[tuple[float, str], ...], str]


def in_order(names: Iterable[str]) -> list[str]:
    """Sort names as numbers if all are; or else by year, month or season, and then naturally."""
    names = sorted(names)
    try:
        if all(math.isfinite(float(name)) for name in names):
            return sorted(names, key=float)
    except ValueError:
        pass
    return sorted(names, key=_key)


def _key(name: str) -> _Key:
    pieces = [(float(digits or "inf"), word) for digits, word in _PIECES.findall(name.casefold())]
    year = next((number for number, _ in pieces if 1900 <= number <= 2100), 0.0)
    month = next((m for _, word in pieces if (m := time_of_year(word))), 0.0)
    if month and not year:  # "May 23" and "summer 2" count their years or rounds
        year = next((number for number, _ in pieces if number < math.inf), 0.0)
    return year, month, tuple(pieces), name


def time_of_year(word: str) -> float:
    """Return the month, from 1, that a lower-case word names or is the season of; or else 0."""
    names = _MONTHS.split() if len(word) > 2 else []
    months = (k for k, name in enumerate(names, 1) if name.startswith(word))
    return _SEASONS.get(word) or next(months, 0)
