"""The occasion of each row in a table of captures, from numbers, dates or labels."""

import datetime
import re
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from cmrwidgets.arrays import Floats, Ints
from cmrwidgets.errors import DataError
from cmrwidgets.formats.limits import check_size
from cmrwidgets.formats.options import Options
from cmrwidgets.formats.records.days import Moments, given_days, read_moments
from cmrwidgets.formats.reporting import AmbiguityError, Notes, ask, listed, shown
from cmrwidgets.formats.tables.date_columns import Days, date_columns, day_texts, likely_days
from cmrwidgets.formats.tables.dates import NO_YEAR, is_date, readings
from cmrwidgets.formats.tables.spelling import plain, unguarded
from cmrwidgets.formats.tables.table import Table, each, is_missing
from cmrwidgets.formats.tables.values import whole
from cmrwidgets.formats.tables.vocabulary import month_number, place_in_sequence, rank
from cmrwidgets.surveys.ordering import in_order

_LONG_STUDY_DAYS = 180


@dataclass
class Occasions:
    """Each row's occasion, counted from 0, and what is known of the occasions' timing."""

    index: Ints
    count: int
    timing: dict[str, Any] = field(default_factory=dict)  # keywords of Histories
    moments: Moments | None = None

    @property
    def moment(self) -> Floats:
        """A number for each row that grows with time, as finely as the file tells it."""
        return self.index.astype(float) if self.moments is None else self.moments.clock

    @property
    def timed(self) -> bool:
        """Whether the rows have times of day, as a camera's do."""
        return self.moments is not None and not np.isnan(self.moments.hours).all()


def timing_of(days: Days) -> dict[str, Any]:
    """Return the occasions' dates; only their intervals if they have no year; else nothing."""
    if np.isnat(days).any() or (np.diff(days).astype(int) < 0).any():
        return {}
    dates: list[datetime.date] = days.tolist()
    return (
        {"intervals": np.diff(days).astype(float)} if dates[0].year == NO_YEAR else {"dates": dates}
    )


def timing_of_years(numbers: list[int]) -> dict[str, Any]:
    """Return the intervals between occasions that are numbered by rising years, or nothing."""
    years = numbers == sorted(numbers) and numbers[0] >= 1900 and numbers[-1] <= 2100
    return {"intervals": np.diff(numbers)} if years else {}


def holds_dates(table: Table, name: str) -> bool:
    """Say whether a column of occasions is one of dates."""
    levels = sorted(set(day_texts(table.columns[name])))
    some = [level for level in levels[:: len(levels) // 200 + 1] if not is_missing(level)]
    serial = rank(name, "date") is not None and bool(some and readings(some, True, numbers=True))
    return serial or 2 * sum(map(is_date, some)) > len(some)


def refuse_blanks(table: Table, name: str) -> None:
    """Stop at a capture with no occasion."""
    if (blank := each(table.columns[name], is_missing, bool)).any():
        raise table.unusable(
            name,
            blank,
            "so that capture has no occasion. Fill it in (also where cells are merged).",
        )


def number_occasions(table: Table, name: str, options: Options, notes: Notes) -> Occasions:
    """Return the occasions that a column gives."""
    refuse_blanks(table, name)
    if holds_dates(table, name):
        occasions, labels = _dated(table, name, options, notes)
    elif options.day_starts is not None or options.days_per_occasion:
        raise DataError(
            f"Column {shown(name)} holds no dates, so days cannot be shifted or pooled. Leave out "
            "day_starts= and days_per_occasion=, or pass the column of dates as occasion=."
        )
    else:
        occasions, labels = _labelled(table, name, options, notes)
    check_size(occasions.count, "occasions", f"Column {shown(name)}")
    if (outside := occasions.index < 0).any():
        raise table.unusable(name, outside, "which is not among the occasions that were given.")
    if isinstance(options.occasions, int) and options.occasions != occasions.count:
        raise AmbiguityError(
            f"Column {shown(name)} gives {occasions.count} occasions, not {options.n_occasions}. "
            "List every occasion in order instead, as in occasions=['2024-05-01', '2024-05-02'].",
            "occasions",
        )
    spelt = [str(label).removeprefix(f"{NO_YEAR}-") for label in labels]
    span = ", ".join(spelt) if len(spelt) <= 8 else f"{spelt[0]} to {spelt[-1]}"
    notes.append(
        f"Column {shown(name)} gives {occasions.count} occasions: {span}."
        + " If others had no capture, pass occasions=." * (options.occasions is None)
    )
    return occasions


def number_nested(table: Table, names: list[str], options: Options, notes: Notes) -> Occasions:
    """Return the second column's occasions within the first's, which become primary periods."""
    outer, inner = names
    free = replace(options, occasions=None, day_starts=None, days_per_occasion=None)
    periods = number_occasions(table, outer, free, Notes())
    period = np.unique(periods.index, return_inverse=True)[1]
    labels = pd.DataFrame({"period": period, "label": table.columns[inner]}).drop_duplicates()
    if holds_dates(table, inner) or not labels["label"].duplicated().any():
        occasions = number_occasions(table, inner, options, notes)
        owner = pd.Series(period).groupby(occasions.index).agg(["min", "max"])
        owner = owner.reindex(range(occasions.count)).ffill().fillna(0)
        if (owner["min"] != owner["max"]).any() or not owner["min"].is_monotonic_increasing:
            raise DataError(
                f"The periods in {shown(outer)} overlap in {shown(inner)}, so they cannot be "
                "primary periods. Correct the rows, or pass select= for one of them."
            )
        lengths = np.bincount(owner["min"].astype(int)).tolist()
    else:
        index, lengths, remarks = np.zeros(len(table), dtype=np.int64), [], Notes()
        for _, rows in sorted(pd.Series(period).groupby(period).indices.items()):
            own = number_occasions(table.keep(rows), inner, options, remarks)
            index[rows] = own.index + sum(lengths)
            lengths.append(own.count)
        notes.extend(remark for remark in remarks if remark.startswith("Check"))
        check_size(sum(lengths), "occasions", f"Column {shown(inner)}")
        occasions = Occasions(
            index, sum(lengths), _dates_beside(table, index, sum(lengths), options)
        )
    if not occasions.timing:
        times = np.append(0, np.cumsum(periods.timing.get("intervals", [1] * (periods.count - 1))))
        occasions.timing["intervals"] = np.diff(np.repeat(times[np.unique(periods.index)], lengths))
    occasions.timing["primary"] = lengths
    notes.append(f"Column {shown(outer)} gives primary periods of {listed(lengths, 20)} occasions.")
    return occasions


def _dated(table: Table, name: str, options: Options, notes: Notes) -> tuple[Occasions, Any]:
    moments = read_moments(table, name, options, notes)
    days, width = moments.days, options.days_per_occasion or 1
    if isinstance(options.occasions, list):
        calendar = given_days(options.occasions, "occasions", options)
    elif width > 1 or options.first_date is not None:
        first = days.min()
        if options.first_date is not None:
            first = given_days([options.first_date], "first_date", options)[0]
        length = (options.n_occasions or 0) * width or (days.max() - first).astype(int) + 1
        check_size(length / width, "occasions", f"Column {shown(name)}")
        calendar = first + np.arange(max(length, 1))
    else:
        calendar = np.unique(days)
    place = pd.Series(np.arange(len(calendar)), index=calendar.astype(int))
    index = place[~place.index.duplicated()].reindex(days.astype(int), fill_value=-width)
    if (span := int(np.ptp(days.astype(int)))) > _LONG_STUDY_DAYS and options.primary is None:
        notes.check(
            f"The dates run for {span:,} days, from {days.min()} to {days.max()}. Look for a "
            "mistyped date, and consider whether the population was closed for so long.",
            *({"occasion": year} for year in table.playing("year")[: int(span > 365)]),
        )
    if width > 1:
        short = f"; the last has only {len(calendar) % width}" * bool(len(calendar) % width)
        notes.append(f"Each occasion pools {width} days{short}.")
    starts = calendar[::width]
    timing = timing_of(starts)
    if not isinstance(options.occasions, list) and _either_way(table, name, options):
        timing = {}
        notes.append(
            "Day first or month first, the dates give the same order of occasions. To keep the "
            "dates and intervals too, pass day_first=."
        )
    return Occasions(index.to_numpy() // width, len(starts), timing, moments), starts


def _either_way(table: Table, name: str, options: Options) -> bool:
    levels = [cell for cell in set(day_texts(table.columns[name])) if not is_missing(cell)]
    return len(readings(levels, options.day_first, numbers=True)) > 1


def _labelled(table: Table, name: str, options: Options, notes: Notes) -> tuple[Occasions, Any]:
    codes, levels = pd.factorize(each(table.columns[name], unguarded))
    given = list(map(plain, options.occasions)) if isinstance(options.occasions, list) else []
    labels = [*levels, *given]
    numbers = np.array([whole(label) for label in labels])
    keys: list[Any]
    timing = {}
    if not np.isnan(numbers).any():
        keys = [int(number) for number in numbers]
        order = keys[len(levels) :] or _numbered(sorted(set(keys)), table, name, options, notes)
        timing = timing_of_years(order)
    elif 2 * np.isnan(numbers).sum() < len(numbers) and not given:
        bad = np.isnan(numbers)[codes]
        raise table.unusable(name, bad, "but the other occasions are whole numbers. Correct it.")
    else:
        keys = [label.casefold() for label in labels]
        order = keys[len(levels) :] or _worded(keys, codes, table, name, options, notes)
    positions = {label: k for k, label in enumerate(order)}
    index = np.array([positions.get(label, -1) for label in keys[: len(levels)]])[codes]
    timing = _dates_beside(table.without([name]), index, len(order), options) or timing
    return Occasions(index, len(order), timing), order


def _dates_beside(table: Table, index: Ints, count: int, options: Options) -> dict[str, Any]:
    """Return the timing that a column of dates gives to numbered occasions, if it is plain."""
    for name in [] if options.trial or table.verbatim else date_columns(table)[:1]:
        first = _first_days(table, name, index, options).reindex(range(count))
        if not _either_way(table, name, options):
            return timing_of(first.to_numpy().astype("datetime64[D]"))
    return {}


def _first_days(table: Table, name: str, groups: Any, options: Options) -> pd.Series:
    days = likely_days(table.columns[name], options.day_first)
    return pd.Series(days.astype("datetime64[s]")).groupby(groups).min()


def _worded(
    keys: list[str], codes: Ints, table: Table, name: str, options: Options, notes: Notes
) -> list[str]:
    """Put occasions that have names in order, by what the names or the dates say."""
    labels = in_order(set(keys))
    for date in date_columns(table.without([name]))[:1]:
        first = _first_days(table, date, np.array(keys, dtype=object)[codes], options)
        if first.notna().all():
            return sorted(labels, key=first.__getitem__)
    if places := place_in_sequence(labels):
        return sorted(labels, key=places.__getitem__)
    stems = {re.sub(r"[0-9]+|[ _]", "", label) for label in labels}
    if len(stems) == 1 or len({label[:-1] for label in labels}) == 1:
        return labels
    if all(map(month_number, labels)):
        labels.sort(key=lambda label: month_number(label) or 0)
    elif not all(re.search(r"(?:19|20)\d\d|^\d", label) for label in labels):
        met = list(dict.fromkeys(keys))
        raise ask(
            f"The names in column {shown(name)} do not show the order of the occasions.",
            "occasions",
            [met, labels] if met != labels else [met],
        )
    notes.check(
        f"The occasions were put in the order {listed(labels)}. To change it, pass occasions=."
    )
    return labels


def _numbered(
    numbers: list[int], table: Table, name: str, options: Options, notes: Notes
) -> list[int]:
    if numbers[0] < 0:
        bad = each(table.columns[name], whole, float) < 0
        raise table.unusable(name, bad, "but occasions are numbered from 1. Correct it.")
    first, last = min(numbers[0], 1), numbers[-1]
    if options.n_occasions and last < first + options.n_occasions:
        return list(range(first, first + options.n_occasions))
    counted = rank(name, "occasion") == 0 and numbers[0] < 1000
    if not counted and last > 2 * len(numbers) + 1:  # years, or days of the year
        if numbers[-1] - numbers[0] >= len(numbers):
            notes.check(f"Only the numbers found in column {shown(name)} were taken for occasions.")
        return numbers
    check_size(last, "occasions", f"Column {shown(name)}")
    if first == 0:
        notes.append(f"Column {shown(name)} starts at 0, which became occasion 1.")
    if empty := sorted(set(range(first, last)) - set(numbers)):
        report = notes.check if len(empty) > len(numbers) or numbers[0] > 2 else notes.append
        report(f"Occasions with no capture were kept: {listed(empty)}.")
    return list(range(first, last + 1))
