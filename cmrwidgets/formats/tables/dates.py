"""Dates as people spell them."""

import datetime
import math
import re
from collections.abc import Iterable

from cmrwidgets.formats.tables.vocabulary import month_number

_TIME = re.compile(
    r"(?i)(?:^|[ T,]{1,2})(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,]\d+)?)?"
    r" ?(?:([ap])\.?m\.?)? ?(?:Z|UTC|[+-]\d\d(?::?\d\d)?)?$"
)
_ZONE = re.compile(r":\d\d(?:\.\d+)? ?(?:Z|UTC|([+-]\d\d(?::?\d\d)?))$")
_SERIAL_TIME = re.compile(r"([1-7]\d{4})[.,](\d+)")
_R_HEADING = re.compile(r"^X(?=\d{1,4}[._]\w{1,9}[._]\d)")
_WEEKDAY = re.compile(r"(?i)^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_PARTS = re.compile(r"[0-9]+|[^\W\d_]+")
_FILLERS = frozenset(["st", "nd", "rd", "th", "of", "de", "年", "月", "日"])
_SERIALS = range(15_000, 75_000)  # spreadsheet day numbers from 1941 to 2105
NO_YEAR = 1904  # stands in where a date has no year; a leap year, so that 29 February exists


def parse_date(text: str, day_first: bool, numbers: bool = False) -> datetime.date | None:
    """Return the day that a cell names, or None.

    With ``numbers``, 20240131 and a spreadsheet's serial number 45322 are dates too.
    """
    if len(text) > 50:
        return None
    if _R_HEADING.match(text):  # R made the dots, so they do not put the day first
        text = text[1:].replace(".", "-")
    text = _WEEKDAY.sub("", _TIME.sub("", text.removeprefix("'")))
    try:
        if re.fullmatch(r"[0-9]+(?:[.,][0-9]+)?", text):
            return _from_number(re.split("[.,]", text)[0]) if numbers else None
        parts = [part for part in _PARTS.findall(text) if part.lower() not in _FILLERS]
        return _from_parts(parts, day_first or bool(re.match(r"\d+\. ?\d+\.", text)), text)
    except (ValueError, OverflowError):
        return None


def _from_number(digits: str) -> datetime.date | None:
    if len(digits) == 8 and digits[:2] in ("19", "20"):
        return datetime.date(int(digits[:4]), int(digits[4:6]), int(digits[6:]))
    if int(digits) in _SERIALS:
        return datetime.date(1899, 12, 30) + datetime.timedelta(days=int(digits))
    return None


def _from_parts(parts: list[str], day_first: bool, text: str) -> datetime.date | None:
    words = [part for part in parts if not part.isdigit()]
    digits = [part for part in parts if part.isdigit()]
    if len(words) == 1 and len(digits) in (1, 2) and (named := month_number(words[0])):
        if len(digits[0]) == 4:
            digits = [*digits[1:], digits[0]] if len(digits) == 2 else ["1", digits[0]]
        day, month, year = digits[0], str(named), "".join(digits[1:])
    elif words or not (
        len(digits) == 3 or (len(digits) == 2 and ("/" in text or text.count(".") == 2))
    ):
        return None
    elif len(digits[0]) == 4:
        year, month, day = [*digits, "1"][:3]
    else:
        day, month = digits[:2] if day_first else digits[1::-1]
        year = "".join(digits[2:])
    if len(year) not in (0, 2, 4):
        return None
    century = 0 if len(year) != 2 else 2000 if int(year) < 69 else 1900
    return datetime.date(int(year or NO_YEAR) + century, int(month), int(day))


def is_date(text: str) -> bool:
    """Say whether a cell is a date, with either the day or the month first."""
    return bool(parse_date(text, True) or parse_date(text, False))


def readings(
    cells: Iterable[str], day_first: bool | None, numbers: bool = False
) -> list[list[datetime.date]]:
    """Return each different way in which all the cells are dates: none, one or two."""
    cells = list(cells)
    found: list[list[datetime.date]] = []
    for order in (True, False) if day_first is None else (day_first,):
        dates = []
        for cell in cells:
            if not (date := parse_date(cell, order, numbers)):
                break
            dates.append(date)
        else:
            if dates not in found:
                found.append(dates)
    return found


def without_time(text: str) -> str:
    """Return a date without its time of day."""
    if text[4:17:3] in ("-- ::", "--T::"):  # a camera's thousands of times take this short cut
        return text[:10]
    if serial := _SERIAL_TIME.fullmatch(text):
        return serial[1]
    return (_TIME.sub("", text) or text) if ":" in text else text


def hours_in(text: str) -> float:
    """Return the time of day that ends a cell, in hours and as the clock showed it; or NaN."""
    if serial := _SERIAL_TIME.fullmatch(text):
        return round(24 * float(f".{serial[2]}"), 4)
    if not (time := _TIME.search(text[:60]) if ":" in text else None):
        return math.nan
    hour = int(time[1]) % 12 + 12 * (time[4] in "pP") if time[4] else int(time[1])
    return hour + int(time[2]) / 60 + int(time[3] or 0) / 3600 if hour <= 24 else math.nan


def clock_hours(text: str) -> float:
    """Return the hours in a cell that holds only a time: 22:10, 22h10, 2210, 22, or 0.92 days."""
    if re.fullmatch(r"0[.,]\d{3,}", text):
        return 24 * float(text.replace(",", "."))
    if bare := re.fullmatch(r"(\d\d?)(?:[h.]?([0-5]\d))?(\s?[aApP][mM])?", text):
        text = f"{bare[1]}:{bare[2] or '00'}{bare[3] or ''}"
    return hours_in(text)


def date_within(title: str) -> str:
    """Return the date in a title such as "Survey 2 (1 June)", or nothing."""
    pieces = [title, *re.split(r"[():]| - |, ", title), *title.split()]
    return next((piece.strip() for piece in pieces if is_date(piece.strip())), "")


def zones_of(cells: Iterable[str]) -> frozenset[str]:
    """Return the offsets from UTC that end these times, such as "+02:00"."""
    found = (_ZONE.search(cell[-20:]) for cell in set(cells))
    offsets = {
        zone[1].replace(":", "").ljust(5, "0") if zone[1] else "+0000" for zone in found if zone
    }
    return frozenset(f"{offset[:3]}:{offset[3:]}" for offset in offsets)
