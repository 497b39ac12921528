"""Trap files of secr, DENSITY and oSCR: a name, x, y, any usage, and covariates after a "/"."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from cmrwidgets.arrays import Floats
from cmrwidgets.errors import DataError
from cmrwidgets.formats.histories.strings import parse_histories
from cmrwidgets.formats.histories.wide import capture_series
from cmrwidgets.formats.options import Options
from cmrwidgets.formats.reporting import Notes, ask, listed
from cmrwidgets.formats.spatial.sessions import Traps
from cmrwidgets.formats.tables.dates import is_date
from cmrwidgets.formats.tables.spelling import unguarded
from cmrwidgets.formats.tables.table import Cells, Table, each, is_missing
from cmrwidgets.formats.tables.values import covariates, numbers
from cmrwidgets.formats.tables.vocabulary import key, rank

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
    table: Table, options: Options, lonlat: bool, polygon: bool, notes: Notes
) -> dict[str | None, Traps]:
    """Return a table's traps for each session, or under None if it names no sessions."""
    table, after = _split_at_slash(table)
    declared = [name for name in table.stamp.get("covariates", ()) if name in table.columns]
    free = table.without([*after, *declared])
    if free.first("occasion") and any(rank(name, "id") in (0, 1) for name in free.columns):
        raise DataError("The trap file looks like captures. Give the captures first, then traps.")
    session = free.first("session")
    free = free.without([session])
    name, x, y = _name_and_place(free, lonlat, polygon)
    usage = _usage_columns(free.without([name, x, y]), bool(after))
    rest = list(table.without([session, name, x, y, *usage]).columns)
    frame = covariates(table, rest, options.decimal, notes)
    frame.columns = pd.Index(covariate_labels(table, rest))
    places = pd.DataFrame(
        {
            axis: numbers(table, column, options.decimal, "a trap's coordinate")
            for axis, column in (("x", x), ("y", y))
        }
    )
    if rank(x, "x") == 1 and not lonlat:
        raise ask(f"The columns {listed([x, y])} are degrees, not metres.", "lonlat", [True])
    if name and (blank := table.columns[name] == "").any():
        raise DataError(f"{table.fault(name, blank)}, so that trap has no name. Fill it in.")
    notes.append(
        f"{len(table):,} {'corners' if polygon else 'traps'}, placed by {listed([x, y])}"
        + ("; with usage" if usage else "; all in use on every occasion" * (not polygon))
        + (f"; covariates {listed(frame.columns)}." if rest else ".")
    )
    labels = each(table.columns[session], unguarded) if session else np.full(len(table), None)
    found = {}
    for label, rows in pd.Series(labels).groupby(labels, sort=False, dropna=False).indices.items():
        own = table.keep(rows)
        numbering = ["1"] * len(own) if polygon else [str(k + 1) for k in range(len(own))]
        names = each(own.columns[name], unguarded) if name else numbering
        used = [n for n in usage if not session or (own.columns[n] != "").any()]
        found[str(label) if session else None] = Traps(
            places.iloc[rows].assign(trap=names)[["trap", "x", "y"]],
            frame.iloc[rows],
            _usage(own, used, options, notes),
            used if used and all(map(is_date, used)) else [],
        )
    return found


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


def _usage_columns(table: Table, before_slash: bool) -> list[str]:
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
        plain = numbered and not any(map(is_date, found))
        return sorted(found, key=lambda n: int(re.sub(r"\D", "", key(n)))) if plain else found
    return names if before_slash else []


def _usage(table: Table, names: list[str], options: Options, notes: Notes) -> Floats | None:
    if not names:
        return None
    cells = each(table.columns[names[0]], unguarded)
    if (
        len(names) == 1
        and key(names[0]) != "usage1"
        and all(re.fullmatch("[01]+", cell) for cell in cells)
    ):
        return parse_histories(cells, table.lines, options.n_occasions, notes)
    gaps = {name: each(table.columns[name], is_missing, bool) for name in names}
    if first := next((name for name in names if gaps[name].any()), None):
        notes.check(f"{table.fault(first, gaps[first])}. Such usage was read as 0, not in use.")
        filled = {name: np.where(gaps[name], "0", table.columns[name]) for name in names}
        table = replace(table, columns=filled)
    what = "the trap's usage (put covariates after a /)"
    return np.column_stack([numbers(table, name, options.decimal, what) for name in names])
