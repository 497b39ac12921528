"""Trap files of secr, DENSITY and oSCR: a name, x, y, any usage, and covariates after a "/"."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from cmrwidgets.arrays import Floats
from cmrwidgets.errors import DataError
from cmrwidgets.formats.histories.strings import parse_histories
from cmrwidgets.formats.histories.wide import capture_series, named_order
from cmrwidgets.formats.limits import check_size
from cmrwidgets.formats.options import Options
from cmrwidgets.formats.records.camera_tables import is_camtrap_deployments
from cmrwidgets.formats.records.columns import by_animal
from cmrwidgets.formats.records.occasions import number_occasions
from cmrwidgets.formats.records.timing import candidates
from cmrwidgets.formats.records.trap_nights import efforts, status_column
from cmrwidgets.formats.reporting import Notes, ask, listed
from cmrwidgets.formats.spatial.deployments import deployment_columns, read_deployments
from cmrwidgets.formats.spatial.sessions import Spatial, Traps
from cmrwidgets.formats.tables.date_columns import Days, as_days, with_whole_dates
from cmrwidgets.formats.tables.dates import is_date, readings
from cmrwidgets.formats.tables.spelling import unguarded
from cmrwidgets.formats.tables.table import Cells, Table, each, is_missing
from cmrwidgets.formats.tables.values import covariates, numbers
from cmrwidgets.formats.tables.vocabulary import key, rank

MISSING_TRAPS = (
    "The traps are missing. Give a second file that lists every trap, also those that caught "
    "nothing: read_spatial(captures, traps)."
)
_SLASH = "/"


def coordinate_columns(table: Table, lonlat: bool) -> list[str]:
    """Return the columns named as x and y, or as longitude and latitude; or none."""
    for degrees in (lonlat, not lonlat):
        pair = [
            next((n for n in table.columns if rank(n, axis) == int(degrees)), "") for axis in "xy"
        ]
        if all(pair):
            return pair
    return []


def read_traps(
    table: Table, options: Options, spatial: Spatial, notes: Notes
) -> dict[str | None, Traps]:
    """Return a table's traps for each session, or under None if it names no sessions."""
    table, after = _split_at_slash(table)
    polygon, degrees = spatial.polygon, is_camtrap_deployments(table)
    if degrees:
        table = table.only(n for n, cells in table.columns.items() if (cells != "").any())
    declared = [name for name in table.stamp.get("covariates", ()) if name in table.columns]
    free = table.without([*after, *declared])
    if free.first("occasion", "date") and any(
        rank(name, "id") == 0 or (rank(name, "id") == 1 and free.first("occasion"))
        for name in free.columns
    ):
        raise DataError("The trap file looks like captures. Give the captures first, then traps.")
    session = free.first("session")
    free = free.without([session])
    dates = [] if polygon else deployment_columns(free)
    name, x, y = _name_and_place(free.without(dates), spatial.lonlat or degrees, polygon)
    free = free.without([name, x, y, *dates])
    labels = each(table.columns[session], unguarded) if session else np.full(len(table), "", object)
    repeated = bool(name) and pd.Index(labels + "/" + table.columns[str(name)]).has_duplicates
    nights = _night_columns(free) if repeated and not (dates or polygon) else []
    usage = [] if dates or nights else _usage_columns(free, bool(after), options, notes)
    rest = list(table.without([session, name, x, y, *usage, *dates, *nights]).columns)
    frame = covariates(table, rest, options.decimal, notes)
    frame.columns = pd.Index(covariate_labels(table, rest))
    xy = [numbers(table, column, options.decimal, "a trap's coordinate") for column in (x, y)]
    places = pd.DataFrame({"x": xy[0], "y": xy[1]})
    if rank(x, "x") == 1 and not (spatial.lonlat or degrees):
        raise ask(f"The columns {listed([x, y])} are degrees, not metres.", "lonlat", [True])
    if name and (blank := table.columns[name] == "").any():
        raise DataError(f"{table.fault(name, blank)}, so that trap has no name. Fill it in.")
    deployments = read_deployments(table, dates, options) if dates else None
    rows_are = "corners" if polygon else "deployments" if dates else "nights" if nights else "traps"
    notes.append(
        f"{len(table):,} {rows_are}, placed by {listed([x, y])}"
        + ("; with usage" if usage else "; with no usage" * (rows_are == "traps"))
        + (f"; covariates {listed(frame.columns)}." if rest else ".")
    )
    found = {}
    for label, rows in pd.Series(labels).groupby(labels, sort=False).indices.items():
        own = table.keep(rows)
        numbering = ["1"] * len(own) if polygon else [str(k + 1) for k in range(len(own))]
        names = each(own.columns[name], unguarded) if name else numbering
        used = [n for n in usage if not session or (own.columns[n] != "").any()]
        traps = Traps(
            places.iloc[rows].assign(trap=names)[["trap", "x", "y"]],
            frame.iloc[rows],
            *_usage(own, used, options, notes),
            days=_dates_of(used, options),
            deployments=deployments and deployments.rows(np.asarray(rows)),
            names=_other_names(own.only(rest), bool(dates)),
            degrees=degrees,
            session=table.stamp.get("session"),
        )
        found[str(label) if session else None] = (
            _by_night(own, nights, traps, options) if nights else traps
        )
    return found


def _other_names(table: Table, deployments: bool) -> dict[str, Cells]:
    """Return the columns that tell the traps apart, and so may be what the captures call them."""
    if table.stamp:
        return {}
    return {
        name: cells
        for name, cells in table.columns.items()
        if (deployments and rank(name, "trap") is not None)
        or (len(set(cells)) == len(cells) and not _numbers_rows(name, cells))
    }


def _numbers_rows(name: str, cells: Cells) -> bool:
    """Say whether a column with no telling name is 1, 2, 3, which any small numbers would match."""
    counting = [str(k + 1) for k in range(len(cells))]
    return rank(name, "trap") is None and rank(name, "id") is None and list(cells) == counting


def _night_columns(table: Table) -> list[str]:
    """Return the columns that say when, and whether, a trap was set, in a row for each night."""
    dated, parts = with_whole_dates(table)
    names = [*parts, *candidates(dated)[:1]]
    return [*names, *filter(None, [status_column(table)])] if names else []


def _by_night(table: Table, nights: list[str], traps: Traps, options: Options) -> Traps:
    """Make one trap, with usage, of each trap's rows."""
    table = with_whole_dates(table.only(nights))[0]
    plain = Options(day_first=options.day_first)
    occasions = number_occasions(table, candidates(table)[0], plain, Notes())
    trap, names = pd.factorize(traps.table["trap"].to_numpy())
    places = traps.table.groupby(trap)[["x", "y"]]
    if (moved := (places.nunique() > 1).any(axis=1)).any():
        raise DataError(f"Trap {listed(names[moved])} has several places. Give each its own name.")
    check_size(len(names) * occasions.count, "cells", "The usage")
    usage = np.zeros((len(names), occasions.count))
    np.maximum.at(usage, (trap, occasions.index), efforts(table))
    dates = occasions.timing.get("dates")
    return Traps(
        places.first().assign(trap=names)[["trap", "x", "y"]],
        by_animal(traps.covariates, trap, occasions.moment, Notes()),
        usage,
        days=None if dates is None else as_days(dates),
    )


def traps_among_captures(
    table: Table,
    session: str | None,
    nightly: bool,
    options: Options,
    spatial: Spatial,
    notes: Notes,
) -> dict[str | None, Traps]:
    """Return the traps of a table that lists them all, with their coordinates or grid names."""
    name = table.first("trap") if options.trap is None else table.named(options.trap, "trap")
    if not nightly or name is None:
        raise DataError(MISSING_TRAPS)
    pair = coordinate_columns(table, spatial.lonlat)
    columns = {
        "trap": table.columns[name],
        **({"session": table.columns[session]} if session else {}),
    }
    rows = pd.DataFrame(columns | {axis: table.columns[axis] for axis in pair}, dtype=object)
    rows = rows.drop_duplicates()
    rows = rows[~rows.map(is_missing).any(axis=1)]
    # NEON gives every trap the coordinates of its plot.
    if (
        spatial.spacing
        or not pair
        or 2 * len(rows[pair].drop_duplicates()) < rows["trap"].nunique()
    ):
        rows = _on_a_grid(rows.drop(columns=pair).drop_duplicates(), spatial.spacing, notes)
        spatial = replace(spatial, lonlat=False)
    rows = rows.sort_values("trap", key=lambda names: names.str.rjust(20))
    own = Table({str(n): rows[n].to_numpy(dtype=object) for n in rows}, table.lines[rows.index])
    return read_traps(own, options, spatial, Notes())


def _on_a_grid(rows: pd.DataFrame, spacing: float | None, notes: Notes) -> pd.DataFrame:
    """Place traps that are named by a letter and a number, such as B7."""
    parts = rows["trap"].str.upper().str.extract(r"^([A-Z])[ _-]?(\d{1,3})$").dropna()
    column = parts[0].map(ord) - ord("A")
    # A letter far beyond the others, such as X, stands for an unknown place.
    column = column[column <= column.nunique()]
    if len(column) < 0.8 * len(rows) or len(column) < 2:
        raise DataError(MISSING_TRAPS)
    if spacing is None:
        cause = "The traps have no coordinates, but their names are places on a grid."
        raise ask(f"{cause} How many metres apart are they?", "spacing", [10, 5, 15, 20, 25])
    notes.append(f"The traps were placed by their letters and numbers, {spacing:g} m apart.")
    y = (parts[1][column.index].astype(int) - 1) * spacing
    return rows.loc[column.index].assign(x=(column * spacing).astype(str), y=y.astype(str))


def _dates_of(names: list[str], options: Options) -> Days | None:
    """Return the dates that head the columns of usage; of two readings, the one in order."""
    ways = [as_days(way) for way in readings(names, options.day_first)] if names else []
    return min(
        ways, key=lambda way: ((way[1:] < way[:-1]).sum(), np.ptp(way.astype(int))), default=None
    )


def covariate_labels(table: Table, columns: list[str]) -> list[str]:
    """Name covariates: as the header or the stamp does, or else by number."""
    stamped = table.stamp.get("covariates", [])
    if not table.has_header and len(set(stamped)) == len(stamped) == len(columns):
        return stamped
    return [f"covariate{k + 1}" if n in table.unnamed else n for k, n in enumerate(columns)]


def _split_at_slash(table: Table) -> tuple[Table, list[str]]:
    """Remove the "/" that opens the covariates, and return the columns that come after it."""
    names = list(table.columns)
    for k, name in enumerate(names):
        cells = table.columns[name]
        opens = all(cell == _SLASH or (k > 1 and cell.startswith(_SLASH)) for cell in cells)
        closes = k > 1 and name in table.unnamed
        if not (opens or (closes and all(re.fullmatch(r"[\d.]+/[^/]*", c) for c in cells))):
            continue
        columns: dict[str, Cells] = {n: table.columns[n] for n in names[:k]}
        if not opens:
            columns[name] = each(cells, lambda cell: cell.partition(_SLASH)[0])
        before = len(columns)
        attached = each(cells, lambda cell: cell.partition(_SLASH)[2].strip())
        label = name.lstrip("/ ") if opens else f"{name} (after /)"
        if (attached != "").any():
            columns[label] = attached
        columns.update({n: table.columns[n] for n in names[k + 1 :]})
        if table.first("x") in names[k:]:  # not secr's order, so only the names can tell
            return replace(table, columns=columns), []
        unnamed = table.unnamed | ({label} if not opens else set())
        return replace(table, columns=columns, unnamed=unnamed), list(columns)[before:]
    return table, []


def _name_and_place(table: Table, lonlat: bool, polygon: bool) -> tuple[str | None, str, str]:
    names = list(table.columns)
    if pair := coordinate_columns(table, lonlat):
        others = table.without(pair)
        # A site or grid shared by several traps is a covariate, not the trap's name.
        named = [n for r in (0, 1, 2) for n in others.columns if rank(n, "trap") == r]
        named += others.playing("id") + [n for n in names[:1] if n not in pair]
        unique = [n for n in named if len(set(table.columns[n])) == len(table) or polygon]
        plain = [n for n in named if rank(n, "trap") == 0]
        return next(iter(plain or unique or named), None), pair[0], pair[1]
    if len(names) < 2:
        raise DataError("A trap file needs three columns: the trap's name, x and y.")
    if table.has_header and any(rank(name, "id") == 0 for name in names):
        raise DataError("The trap file has no columns called x and y.")
    return (None, names[0], names[1]) if len(names) == 2 else (names[0], names[1], names[2])


def _usage_columns(table: Table, before_slash: bool, options: Options, notes: Notes) -> list[str]:
    if not table.has_header or set(table.columns) <= table.unnamed:
        return list(table.columns)
    names = list(table.columns)
    for k, name in enumerate(names):
        if key(name) in ("usage", "used", "effort") and set(names[k + 1 :]) & table.unnamed:
            return [name, *(n for n in names[k + 1 :] if n in table.unnamed)]
        if key(name) in ("usage", "used"):
            return [name]
    numbered = [n for n in names if re.fullmatch(r"(?:usage|effort|[oukxv]|occ[a-z]*|)\d+", key(n))]
    series = capture_series(table)
    if numbered or series:
        found = numbered or max(series, key=len)
        if named_order(found, options.day_first) != found and not all(map(is_date, found)):
            notes.check(
                f"The usage stands as {listed(found)}, which is not the order of those names. It "
                "was left so: move the columns if the occasions came in another order."
            )
        return found
    return names if before_slash else []


def _usage(
    table: Table, names: list[str], options: Options, notes: Notes
) -> tuple[Floats | None, Floats | None]:
    """Return the usage, and what it would be with a digit for each occasion, as in secr."""
    if not names:
        return None, None
    digits = None
    if key(names[0]) != "usage1" and (len(names) == 1 or set(names[1:]) <= table.unnamed):
        joined = np.sum([each(table.columns[name], unguarded) for name in names], axis=0)
        cells = {cell for name in names for cell in table.columns[name]}
        binary = all(re.fullmatch("[01]+", row) for row in joined)
        padded = any(len(cell) > 1 and cell[0] == "0" for cell in cells)
        if binary and (len(names) == 1 or padded):
            return parse_histories(joined, table.lines, options.n_occasions, notes), None
        even = len(set(map(len, joined))) == 1 and len(joined[0]) > len(names)
        if even and all(re.fullmatch("[0-9]+", row) for row in joined):
            digits = np.array([list(row) for row in joined], dtype=float)
    gaps = {name: each(table.columns[name], is_missing, bool) for name in names}
    if first := next((name for name in names if gaps[name].any()), None):
        notes.check(f"{table.fault(first, gaps[first])}. Such usage was read as 0, not in use.")
        filled = {name: np.where(gaps[name], "0", table.columns[name]) for name in names}
        table = replace(table, columns=filled)
    what = "the trap's usage (put covariates after a /)"
    return np.column_stack([numbers(table, n, options.decimal, what) for n in names]), digits
