"""When each camera ran: its set-up, retrieval and breakdown dates, as usage by day."""

import re
from dataclasses import dataclass

import numpy as np

from cmrwidgets.arrays import Bools, Floats, Ints
from cmrwidgets.errors import DataError
from cmrwidgets.formats.limits import check_size
from cmrwidgets.formats.options import Options
from cmrwidgets.formats.records.days import NOON, Moments
from cmrwidgets.formats.reporting import shown
from cmrwidgets.formats.tables.date_columns import Days, likely_days, read_days
from cmrwidgets.formats.tables.dates import hours_in, zones_of
from cmrwidgets.formats.tables.table import Table, each
from cmrwidgets.formats.tables.vocabulary import key

_AROUND = (
    "(?:camera|cam|trap|deployment|survey|session|sampling)?(?:date(?:of)?)?(?:{})"
    "(?:date|day)?(?:time)?"
)
_SET_UP = _AROUND.format(
    "set|setup|setout|deploy|deployed|deployment|install|installed|installation|placed|start|"
    "started|begin|activation|activated|from|on|first"
)
_RETRIEVAL = _AROUND.format(
    "retrieval|retrieved|retrieve|end|ended|finish|pull|pulled|removal|removed|pickup|takedown|"
    "collected|collection|stop|deactivation|deactivated|to|until|off|last"
)
_PROBLEM = r"(?:problem|malfunction|breakdown|broken|failure|inactive|gap)(\d*)(?:{})(\d*)"


@dataclass
class Deployments:
    """For each row of a table, the days on which a camera ran, and the dates as written.

    `runs` and `written` hold first and last days; `breaks` has such a pair for each breakdown.
    """

    runs: Days
    written: Days
    breaks: Days
    zones: frozenset[str]  # the offsets from UTC that the times are written with

    def rows(self, rows: Ints | Bools) -> "Deployments":
        """Return some of the deployments."""
        return Deployments(
            self.runs[:, rows], self.written[:, rows], self.breaks[..., rows], self.zones
        )

    def usage(self, calendar: Days, trap: Ints) -> Floats:
        """Return 1 for each trap and day on which any of the trap's cameras ran."""
        check_size(len(trap) * len(calendar), "cells", "The usage")
        ran = _within(calendar, self.runs)
        for span in self.breaks:
            ran &= ~_within(calendar, span)
        usage = np.zeros((trap.max() + 1, len(calendar)))
        np.maximum.at(usage, trap, ran)
        return usage

    def allow(self, trap: Ints, at: Ints, moments: Moments) -> Bools:
        """Say which captures fall on a day of setting up, retrieving, breaking or mending."""
        edges = np.concatenate([self.written, *self.breaks])
        days = {
            (int(own), day)
            for column, own in zip(edges.T.tolist(), trap, strict=True)
            for day in column
        }
        pairs = zip(at.tolist(), moments.dates.tolist(), strict=True)
        return np.array([pair in days for pair in pairs], dtype=bool)


def _within(calendar: Days, span: Days) -> Bools:
    return (calendar >= span[0][:, None]) & (calendar <= span[1][:, None])


def deployment_columns(table: Table) -> list[str]:
    """Return the columns of set-up and retrieval, then each breakdown's two; or none."""

    def dated(pattern: str) -> list[str]:
        names = [name for name in table.columns if re.fullmatch(pattern, key(name))]
        return [n for n in names if not np.isnat(likely_days(table.columns[n], None)).all()]

    names = dated(_SET_UP)[:1] + dated(_RETRIEVAL)[:1]
    if len(names) < 2:
        return []
    starts, ends = (
        {
            "".join(found.groups()): name
            for name in table.columns
            if (found := re.fullmatch(_PROBLEM.format(edge), key(name)))
        }
        for edge in ("from|start", "to|end")
    )
    if alone := [name for k, name in starts.items() if k not in ends]:
        raise DataError(
            f"Column {shown(alone[0])} starts a breakdown, but no column ends it. Add one, such as "
            "'Problem1_to', and leave it blank where the camera never worked again."
        )
    return names + [name for k in starts for name in (starts[k], ends[k])]


def read_deployments(table: Table, names: list[str], options: Options) -> Deployments:
    """Read the dates. Any day on which a camera ran at all counts as a whole day."""
    dates = np.array(read_days(table, names, options.day_first))
    hours = np.array([each(table.columns[name], hours_in, float) for name in names])
    hours[np.nansum(hours, axis=1) == 0] = np.nan
    # A camera that was lost has a breakdown and no retrieval; a breakdown may have no end.
    dates[1] = np.where(np.isnat(dates[1]), np.fmax.reduce(dates[1:]), dates[1])
    dates[3::2] = np.where(np.isnat(dates[3::2]), np.fmax(dates[1], dates[2::2]), dates[3::2])
    for name, days in zip(names[:2], dates, strict=False):
        if np.isnat(days).any():
            raise DataError(
                f"{table.fault(name, np.isnat(days))}, so it is not known when that trap ran. "
                "Fill it in; for a lost camera, give the last day on which it worked."
            )
    for k in range(0, len(names), 2):
        if (backwards := dates[k + 1] < dates[k]).any():
            raise DataError(
                f"{table.fault(names[k + 1], backwards)}, which is before {shown(names[k])}. "
                "Correct it."
            )
    start, timed = options.day_starts or 0, ~np.isnan(hours)
    days = dates - (hours < start).astype(int)
    # A camera fetched by day has seen its last night, if nights are what is counted.
    days[1] = np.maximum(days[0], days[1] - (~timed[1] & (start >= NOON)).astype(int))
    days[2::2] += timed[2::2].astype(int)
    days[3::2] -= timed[3::2].astype(int)
    zones = zones_of(np.concatenate([table.columns[name] for name in names]))
    return Deployments(days[:2], dates[:2], days[2:].reshape(-1, 2, len(table)), zones)
