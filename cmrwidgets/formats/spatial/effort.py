"""One session's occasions, and its traps' usage on each, from whichever file tells them."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from cmrwidgets.arrays import Bools, Floats, Ints
from cmrwidgets.errors import DataError
from cmrwidgets.formats.limits import check_size
from cmrwidgets.formats.options import Options
from cmrwidgets.formats.records.columns import by_animal
from cmrwidgets.formats.records.days import given_days, read_moments
from cmrwidgets.formats.records.occasions import (
    Occasions,
    holds_dates,
    number_occasions,
    refuse_blanks,
    timing_of,
)
from cmrwidgets.formats.records.trap_nights import efforts
from cmrwidgets.formats.reporting import AmbiguityError, Notes, ask, counted, listed, rows_named
from cmrwidgets.formats.spatial.deployments import Deployments
from cmrwidgets.formats.spatial.sessions import Traps
from cmrwidgets.formats.tables.date_columns import Days
from cmrwidgets.formats.tables.dates import zones_of
from cmrwidgets.formats.tables.table import Table, each
from cmrwidgets.formats.tables.values import number

_MOST_STARTS = 50


@dataclass
class Effort:
    """A session's rows that count, their occasions and traps, and the traps with their usage."""

    kept: Bools
    occasions: Occasions
    trap: Ints
    traps: Traps


@dataclass
class Rows:
    """A session's rows: each one's trap (-1 for none), and whether it is a capture."""

    table: Table
    column: str
    trap: Ints
    caught: Bools
    session: str | None  # its name, if there are several


def find_effort(rows: Rows, traps: Traps, nightly: bool, options: Options, notes: Notes) -> Effort:
    """Return a session's occasions, numbered so that they match the traps' usage."""
    refuse_blanks(rows.table, rows.column)
    dated = holds_dates(rows.table, rows.column)
    if traps.deployments is not None:
        return _from_deployments(rows, traps, traps.deployments, dated, options, notes)
    if dated and traps.usage is not None:
        traps = traps if traps.digits is None else replace(traps, usage=traps.digits)
        options = _calendar_of_usage(rows, traps, options)
    elif not dated:
        traps = _wide_enough(rows, traps, options, notes)
        width = None if traps.usage is None else traps.usage.shape[1]
        options = replace(options, occasions=options.occasions or width)
    occasions = number_occasions(rows.table, rows.column, options, notes)
    usage = traps.usage
    if usage is None and nightly:
        usage = _from_nights(rows, occasions, traps, notes)
    elif (
        usage is None
        and dated
        and not (options.occasions or options.first_date or options.days_per_occasion)
    ):
        _note_gaps(occasions, notes)
    elif usage is not None and dated:
        usage = _pooled(usage, options)
    elif traps.days is not None and len(traps.days) == occasions.count and not occasions.timing:
        occasions.timing = timing_of(traps.days)
    every = np.ones(len(rows.trap), dtype=bool)
    return Effort(every, occasions, rows.trap, replace(traps, usage=usage))


def _pooled(usage: Floats, options: Options) -> Floats:
    return np.add.reduceat(usage, np.arange(0, usage.shape[1], options.days_per_occasion or 1), 1)


def _note_gaps(occasions: Occasions, notes: Notes) -> None:
    dates = occasions.timing.get("dates", [])
    if dates and (dates[-1] - dates[0]).days >= len(dates):
        notes.check(
            "Only dates with a capture were taken for occasions. If traps were also set on "
            "other days, list every day, as in occasions=pd.date_range(first, last).",
            {"first_date": dates[0].isoformat()},
        )


def _wide_enough(rows: Rows, traps: Traps, options: Options, notes: Notes) -> Traps:
    """Return traps whose usage covers the numbered occasions, a digit for each if it must be."""
    if traps.usage is None:
        return traps
    last = np.nan_to_num(each(rows.table.columns[rows.column], number, float)).max()
    width = traps.usage.shape[1]
    if traps.digits is not None and max(last, options.n_occasions or 0) > width:
        if traps.digits.max() > 1:
            notes.check(
                "Each digit of the usage was read as one occasion's effort. secr would read any "
                "digit above 0 as 1."
            )
        width, traps = traps.digits.shape[1], replace(traps, usage=traps.digits)
    if width < last < 1000 and options.occasions is None:
        raise DataError(
            f"There is a capture on occasion {last:g}, but the trap file has usage for {width}. "
            "Give usage for every occasion, and put any trap covariates after a /."
        )
    return traps


def _calendar_of_usage(rows: Rows, traps: Traps, options: Options) -> Options:
    """Return options that list the date of each column of usage."""
    assert traps.usage is not None
    width = traps.usage.shape[1]
    if isinstance(options.occasions, list):
        return options
    if traps.days is not None:
        return replace(options, occasions=traps.days.tolist())
    if options.first_date is not None:
        first = given_days([options.first_date], "first_date", options)[0]
        return replace(options, occasions=(first + np.arange(width)).tolist())
    days = read_moments(rows.table, rows.column, options, Notes()).days
    span, dates = int(np.ptp(days.astype(int))) + 1, np.unique(days)
    if width in (span, len(dates)):
        calendar = dates if width == len(dates) else dates[0] + np.arange(width)
        return replace(options, occasions=calendar.tolist())
    if span > width:
        raise AmbiguityError(
            f"The captures run for {span} days from {dates[0]}, but the usage has {width} "
            "occasions, so the date of each is needed. Put them at the top of the usage's columns. "
            "Or list them, as in occasions=['2024-05-01', '2024-05-08'].",
            "occasions",
        )
    since = (days - dates[0]).astype(int)[rows.caught]
    starts = [
        str(dates[0] - early)
        for early in range(width - span + 1)
        if traps.usage[rows.trap[rows.caught], since + early].all()
    ]
    where = f" in session {rows.session}" if rows.session else ""
    raise ask(
        f"The usage{where} has {width} days, and the captures run from {dates[0]} to "
        f"{dates[-1]}, so the date of the first day is needed.",
        "first_date",
        [{rows.session: day} if rows.session else day for day in starts[:_MOST_STARTS]],
    )


def _from_nights(rows: Rows, occasions: Occasions, traps: Traps, notes: Notes) -> Floats:
    """Return the usage that a row for each trap and night gives."""
    check_size(len(traps.table) * occasions.count, "cells", "The usage")
    effort = efforts(rows.table)
    effort = np.where(rows.caught & (effort == 0), 1, effort)
    night = occasions.index if occasions.moments is None else occasions.moments.days.astype(int)
    nights = pd.DataFrame({"trap": rows.trap, "occasion": occasions.index, "night": night})
    nights = nights.assign(effort=effort)[rows.trap >= 0]
    total = (
        nights.groupby(["trap", "occasion", "night"])["effort"].max().groupby(level=[0, 1]).sum()
    )
    usage = np.zeros((len(traps.table), occasions.count))
    usage[total.index.get_level_values(0), total.index.get_level_values(1)] = total
    report = notes.append if usage.all() else notes.check
    report(
        "The table has a row for each trap and night, so a trap was in use only where it has one "
        f"and was set: {counted(usage.sum(), 'trap-night')} in all."
    )
    return usage


def _from_deployments(
    rows: Rows, traps: Traps, deployments: Deployments, dated: bool, options: Options, notes: Notes
) -> Effort:
    if not dated:
        notes.check("The captures have no dates, so the traps' set-up and retrieval were not used.")
        site, traps = _sites(traps, deployments, notes)
        occasions = number_occasions(rows.table, rows.column, options, notes)
        return Effort(np.ones(len(rows.trap), dtype=bool), occasions, site[rows.trap], traps)
    moments = read_moments(rows.table, rows.column, options, Notes(), exact=True)
    zones = zones_of(rows.table.columns[rows.column])
    if zones and deployments.zones and not zones & deployments.zones:
        notes.check(
            f"The captures' times are at UTC{min(zones)} and the deployments' at "
            f"UTC{min(deployments.zones)}. Each was read as written, so a trap's first or last day "
            "may be out by one. Write both in local time."
        )
    site, sites = _sites(traps, deployments, notes)
    trap, cameras = site[rows.trap], np.ones(len(site), dtype=bool)
    if rows.session and traps.shared:
        first, last = deployments.written
        cameras = (first <= moments.dates.max()) & (last >= moments.dates.min())
        notes.check("The traps have no sessions, so each took the deployments during its captures.")
    deployments, site = deployments.rows(cameras), site[cameras]
    edge = deployments.allow(site, trap, moments) & rows.caught
    calendar = _calendar(np.append(deployments.runs, moments.days[edge]), options)
    usage = np.zeros((len(sites.table), len(calendar)))
    usage[: site.max(initial=-1) + 1] = deployments.usage(calendar, site)
    day = pd.Index(calendar.astype(int)).get_indexer(pd.Index(moments.days.astype(int)))
    usage[trap[edge & (day >= 0)], day[edge & (day >= 0)]] = 1
    kept = (day >= 0) & (usage[trap, day] > 0)
    chosen = options.occasions is not None or options.first_date is not None
    if chosen and (outside := rows.caught & (day < 0)).any():
        notes.check(
            f"Left out {rows_named(rows.table.lines[outside])}: before or after the survey."
        )
    _note_idle(rows, rows.caught & ~kept & ((day >= 0) | (not chosen)), notes)
    if not kept.any():
        raise DataError(f"No capture is between {calendar[0]} and {calendar[-1]}. Check the dates.")
    listing = replace(options, occasions=calendar.tolist())
    occasions = number_occasions(rows.table.keep(kept), rows.column, listing, notes)
    notes.append(
        f"Set-up, retrieval and breakdown dates give {counted(usage.sum(), 'trap-day')} in "
        f"{counted(len(calendar), 'day')}."
    )
    return Effort(kept, occasions, trap[kept], replace(sites, usage=_pooled(usage, options)))


def _calendar(days: Days, options: Options) -> Days:
    if isinstance(options.occasions, list):
        return np.unique(given_days(options.occasions, "occasions", options))
    if not len(days):
        raise DataError("No trap was out during a session's captures. Check the dates of both.")
    first = days.min()
    if options.first_date is not None:
        first = given_days([options.first_date], "first_date", options)[0]
    length = (options.n_occasions or 0) * (options.days_per_occasion or 1)
    length = length or max((days.max() - first).astype(int) + 1, 1)
    check_size(length, "occasions", "The time from the first set-up to the last retrieval")
    return first + np.arange(length)


def _note_idle(rows: Rows, idle: Bools, notes: Notes) -> None:
    if not idle.any():
        return
    where = f"{rows.table.fault(rows.column, idle)}, when that trap was not running"
    if idle.sum() > rows.caught.sum() / 2:
        raise DataError(
            f"{where}; so do {idle.sum():,} of the {rows.caught.sum():,} captures. Check the "
            "cameras' clocks, and the set-up and retrieval dates."
        )
    notes.check(
        f"{where}. Left out {counted(idle.sum(), 'such capture')} "
        f"({rows_named(rows.table.lines[idle])}). Check the clock and the trap's dates.",
        grave=bool(idle.sum() > 0.1 * rows.caught.sum()),
    )


def _sites(traps: Traps, deployments: Deployments, notes: Notes) -> tuple[Ints, Traps]:
    """Make one trap of the deployments that share a name or a place. Return each one's number."""
    table = traps.table.reset_index(drop=True)
    names = table.groupby(["x", "y"])["trap"].transform("min")
    names = names.groupby(table["trap"]).transform("min")
    located = next((n for n in ("locationID", "locationName") if all(traps.names.get(n, [""]))), "")
    site, labels = pd.factorize(traps.names[located] if located else names.to_numpy())
    places = table.groupby(site)[["x", "y"]]
    if len(moved := labels[(places.nunique() > 1).any(axis=1)]):
        notes.check(f"{listed(moved)} stood in several places, and was put at their middle.")
    middle = places.median().assign(trap=labels)[["trap", "x", "y"]]
    covariates = by_animal(traps.covariates, site, deployments.runs[0].astype(float), Notes())
    return site, Traps(middle, covariates, degrees=traps.degrees, cameras=True)
