"""The keywords with which a user overrides what a reader would work out."""

import datetime
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from cmrwidgets.errors import check_choice, check_count
from cmrwidgets.formats.limits import MOST

LAYOUTS = ("wide", "ch", "long", "lists", "inp", "frequencies", "counts")
Column = str | int
_BY_COLUMN = {
    "select": "{'site': 'North'}",
    "exclude": "{'period': [-12]}",
    "lost": "{'fate': ['D', 'K']}",
    "counts": "{'caught': 'n', 'recaptured': 'm', 'released': 'R'}",
}


@dataclass
class Options:
    """The keywords of ``read`` and ``read_spatial``; None leaves the matter to the reader."""

    layout: str | None = None
    id: Any = None
    tags: Any = None
    history: Column | None = None
    frequency: Column | None = None
    occasion: Any = None
    occasions: Any = None
    primary: Any = None
    trap: Column | None = None
    counts: Mapping[str, Column] | None = None
    covariates: Any = None
    groups: Any = None
    select: Mapping[Any, Any] | None = None
    exclude: Mapping[Any, Any] | None = None
    untagged: Any = None
    unknown: Any = None
    lost: Any = None
    blank: str | None = None
    match_case: bool | None = None
    day_first: bool | None = None
    day_starts: Any = None
    days_per_occasion: int | None = None
    first_date: Any = None
    sheet: str | int | None = None
    object: str | None = None
    header: int | bool | None = None
    separator: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    trial: bool = False  # only the counts are wanted, so covariates can be skipped

    def __post_init__(self) -> None:
        for name, choices in {
            "layout": LAYOUTS,
            "blank": ("not caught", "not surveyed"),
            "decimal": ".,",
            "day_first": (True, False),
            "match_case": (True, False),
        }.items():
            if getattr(self, name) is not None:
                check_choice(name, getattr(self, name), choices)
        if self.separator is not None and not re.fullmatch(r"[^\w\"\r\n]", str(self.separator)):
            raise ValueError("separator must be one character; ' ' stands for any white space.")
        for name, example in _BY_COLUMN.items():
            value = getattr(self, name)
            if not (
                value is None or isinstance(value, Mapping) or (name, value) == ("lost", False)
            ):
                raise ValueError(f"{name} must give a value for a column, as in {example}.")
        if self.header is not None and not isinstance(self.header, bool):
            self.header = check_count("header (a row number)", self.header)
        for name in ("covariates", "tags", "untagged", "unknown"):
            if getattr(self, name) is not None:
                setattr(self, name, as_list(getattr(self, name)))
        for name in ("occasions", "groups"):
            value = getattr(self, name)
            if isinstance(value, Iterable):
                setattr(self, name, as_list(value))
            elif value is not None:
                setattr(self, name, check_count(name, value, most=MOST["occasions"]))
        if self.days_per_occasion is not None:
            self.days_per_occasion = check_count("days_per_occasion", self.days_per_occasion)
        if self.day_starts is not None:
            self.day_starts = _hour(self.day_starts)
        if self.tags and self.id is not None:
            raise ValueError("Pass id= (columns that together name an animal) or tags=, not both.")

    @property
    def n_occasions(self) -> int | None:
        """The number of occasions, if they were given."""
        return len(self.occasions) if isinstance(self.occasions, list) else self.occasions


def as_list(value: Any) -> list[Any]:
    """Return a list of values, whether one or several were given."""
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def _hour(value: Any) -> float:
    if isinstance(value, datetime.time):
        value = f"{value:%H:%M}"
    if isinstance(value, str) and (clock := re.fullmatch(r"(\d\d?)(?::([0-5]\d))?(?::00)?", value)):
        value = int(clock[1]) + int(clock[2] or 0) / 60
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value < 24:
        raise ValueError(f"day_starts must be a time of day, such as '12:00', not {value!r}.")
    return float(value)
