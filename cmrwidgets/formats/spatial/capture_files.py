"""Capture files of secr, DENSITY and oSCR: session, animal, occasion, and a trap or x and y."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from cmrwidgets.arrays import Floats, Ints
from cmrwidgets.errors import DataError
from cmrwidgets.formats.histories import long
from cmrwidgets.formats.histories.animals import covariate_names, declared_covariates, note_pooling
from cmrwidgets.formats.histories.occasions import number_occasions, with_whole_dates
from cmrwidgets.formats.options import Options
from cmrwidgets.formats.reporting import CHECK, Notes, ask, listed, shown
from cmrwidgets.formats.spatial.sessions import Session, Traps
from cmrwidgets.formats.spatial.trap_files import coordinate_columns, covariate_labels
from cmrwidgets.formats.tables.dates import is_date, readings
from cmrwidgets.formats.tables.spelling import plain, unguarded
from cmrwidgets.formats.tables.table import Cells, Table, each
from cmrwidgets.formats.tables.values import covariates, number, numbers
from cmrwidgets.formats.tables.vocabulary import rank

_SECR_ORDER = ("session", "id", "occasion", "trap")
TrapSets = Mapping[str | None, Traps] | list[Traps]


@dataclass
class Spatial:
    """The keywords of ``read_spatial`` that ``read`` does not have."""

    form: str | None
    session: Any
    occasions: Mapping[Any, int]
    lonlat: bool
    polygon: bool


@dataclass
class _Roles:
    session: str | None
    animal: list[str]
    occasion: str
    place: list[str]  # the trap's column, or those of x and y


def read_captures(
    table: Table, traps: TrapSets, options: Options, spatial: Spatial, notes: Notes
) -> list[Session]:
    """Split a table of captures into sessions, each with its traps."""
    table = _with_secr_names(table, notes)
    table = table.select(options.select, notes)
    table = with_whole_dates(table) if options.occasion is None else table
    free = table.without(declared_covariates(table, options))
    layouts = list(traps.values()) if isinstance(traps, Mapping) else traps
    roles = _find_roles(table, free, layouts, options, spatial)
    used = [roles.session, *roles.animal, roles.occasion, *roles.place]
    free = free.without(used)
    note_pooling(free, notes)
    ids = long.identify(table, roles.animal, options, notes)
    notes.append(f"Occasions are in {shown(roles.occasion)}, and places in {listed(roles.place)}.")
    count = long.find_counts(free)
    counts = long.capture_counts(table, count, notes)
    lost, removed = long.find_losses(free, notes)
    removed = removed | each(table.columns[roles.occasion], lambda cell: number(cell) < 0, bool)
    dates = free.playing("date") if options.covariates is None else []
    kept = covariate_names(table, [*used, count, lost, *dates], options, notes)
    frame = covariates(table, kept, options.decimal, notes)
    frame.columns = pd.Index(covariate_labels(table, kept))
    if kept:
        notes.append(f"Covariates: {listed(frame.columns, 20)}.")

    sessions, remarks = [], Notes()
    groups = _rows_by_session(table, roles.session, traps, notes)
    for (name, rows), layout in zip(
        groups.items(), _traps_for(list(groups), traps, table), strict=True
    ):
        own, caught = table.keep(rows), (ids[rows] != "") & (counts[rows] > 0)
        stated = _stated_occasions(name, table, options, spatial)
        occasion, length = _occasions(own, roles.occasion, layout, stated, options, remarks)
        rows, occasion = rows[caught], occasion[caught]
        captures = pd.DataFrame(
            {"individual": ids[rows], "occasion": occasion + 1, "count": counts[rows]}
        ).assign(
            removed=removed[rows], **_places(table.keep(rows), roles, layout, options, spatial)
        )
        animal, names = pd.factorize(ids[rows])
        animals = long.by_animal(frame.iloc[rows], animal, occasion, remarks).set_axis(names)
        sessions.append(Session(name, captures, animals, layout, length))
    notes.extend(dict.fromkeys(r for r in remarks if len(groups) == 1 or r.startswith(CHECK)))
    if len(groups) > 1:
        notes.append(
            f"Sessions {listed(groups)} have {listed(s.occasions for s in sessions)} occasions."
        )
    return sessions


def _with_secr_names(table: Table, notes: Notes) -> Table:
    """Name the columns of a file with no header after secr's order."""
    if table.has_header:
        return table
    if len(table.columns) < 3:
        raise DataError("A capture file needs the columns session, animal, occasion and trap.")
    roles = _SECR_ORDER[len(table.columns) == 3 :]
    notes.append(f"The captures have no header, so their columns were taken as {listed(roles)}.")
    names = [*roles, *list(table.columns)[len(roles) :]]
    return replace(table, columns=dict(zip(names, table.columns.values(), strict=True)))


def _find_roles(
    table: Table, free: Table, layouts: list[Traps], options: Options, spatial: Spatial
) -> _Roles:
    pair = coordinate_columns(free, spatial.lonlat)
    when = long.find_occasion(free.without(free.playing("session")), options)
    when = when or long.find_occasion(free, options)
    if when is None and pair and not any(rank(name, "id") == 0 for name in free.columns):
        raise DataError("The capture file looks like traps. Give the captures first, then traps.")
    if when is None:
        raise ask("No column is plainly the occasion of a capture.", "occasion", free.columns)
    free = free.without([when])
    if spatial.session is None:
        dated = is_date(table.columns[when][0])
        session = free.first("session") or (None if dated else free.first("year"))
    else:
        session = None if spatial.session is False else _session_column(table, spatial.session)
    free = free.without([session])
    place = _place_columns(table, free, pair, layouts, options, spatial)
    return _Roles(
        session, long.find_id(table if options.id else free.without(place), options), when, place
    )


def _session_column(table: Table, wanted: Any) -> str:
    usual = table.first("session", "year")
    if usual and plain(wanted) in table.columns[usual]:
        raise ask(
            "session= names a column, not a session: leave it out.", "select", [{usual: wanted}]
        )
    return table.named(wanted, "session")


def _place_columns(
    table: Table,
    free: Table,
    pair: list[str],
    layouts: list[Traps],
    options: Options,
    spatial: Spatial,
) -> list[str]:
    if options.trap is not None:
        return [table.named(options.trap, "trap")]
    traps = pd.concat([layout.table for layout in layouts])
    known = {_loosely(name) for name in traps["trap"]}

    def share_known(name: str) -> float:
        return float(
            np.mean([_loosely(unguarded(c)) in known for c in pd.unique(table.columns[name])])
        )

    named = [name for r in (0, 1, 2) for name in free.columns if rank(name, "trap") == r]
    trap = max(named, key=share_known, default=None)
    if not table.has_header:
        names = list(table.columns)
        pair = names[names.index("trap") :][:2]
        pair = pair if len(pair) == 2 else []
    if spatial.polygon or spatial.form == "xy":
        if not pair:
            raise DataError("The captures need the columns x and y, to say where each was made.")
        return pair
    if trap and pair and not table.has_header and spatial.form is None and not table.stamp:
        xy = [each(table.columns[n], lambda c: number(c.replace(",", ".")), float) for n in pair]
        on_traps = float(np.mean(_trap_at(np.column_stack(xy), traps) >= 0))
        if on_traps == share_known(trap) == 1:
            cause = "The fourth column of the captures may be the trap, or x with y beside it."
            raise ask(cause, "layout", ["trap", "xy"])
        return pair if on_traps > share_known(trap) else [trap]
    if trap and (not pair or not table.has_header or share_known(trap) > 0):
        return [trap]
    if pair:
        return pair
    likely = [name for name in free.columns if share_known(name) == 1 and rank(name, "id") is None]
    if len(likely) == 1:
        return likely
    raise ask("No column is plainly the trap of a capture.", "trap", likely or free.columns)


def _loosely(name: str) -> str:
    """Reduce a trap's name to what survives a spreadsheet: "A1" and "a1", or "07" and "7"."""
    return name.casefold().removesuffix(".0").lstrip("0")


def _trap_at(xy: Floats, traps: pd.DataFrame) -> Ints:
    """Return the row of the trap at each point, allowing for rounding; -1 if there is none."""
    from scipy.spatial import KDTree

    tree = KDTree(traps[["x", "y"]].to_numpy().clip(-1e12, 1e12))
    gaps = np.asarray(tree.query(tree.data, k=2)[0])[:, 1]
    tolerance = min(1.0, gaps[gaps > 0].min(initial=np.inf) / 10)
    distance, row = tree.query(np.nan_to_num(xy, nan=1e13).clip(-1e13, 1e13))
    return np.where(distance <= tolerance, row, -1)


def _places(
    table: Table, roles: _Roles, traps: Traps, options: Options, spatial: Spatial
) -> dict[str, Any]:
    """Return the trap of each capture or, in an area search, its x and y."""
    first = roles.place[0]
    if len(roles.place) == 2:
        x, y = (numbers(table, name, options.decimal, "a coordinate") for name in roles.place)
        if spatial.polygon:
            return {"x": x, "y": y}
        rows = _trap_at(np.column_stack([x, y]), traps.table)
        if (rows < 0).any():
            k = int(rows.argmin())
            raise DataError(
                f"Row {table.lines[k]} has a capture at ({x[k]:.10g}, {y[k]:.10g}), where there is "
                "no trap. Correct it. For an area search, pass detector='polygon'."
            )
        return {"trap": traps.table["trap"].to_numpy()[rows]}
    names = traps.table["trap"].tolist()
    loose = pd.Series(names, index=list(map(_loosely, names)))
    loose_match, exact = loose[~loose.index.duplicated(keep=False)].to_dict(), set(names)
    cells = each(table.columns[first], unguarded)
    found = each(cells, lambda c: c if c in exact else loose_match.get(_loosely(c), "") * bool(c))
    if (found == "").any():
        raise DataError(
            f"{table.fault(first, found == '')}, but the traps are called {listed(names, 4)}. "
            "Add that trap to the trap file, or correct the capture."
        )
    return {"trap": found}


def _rows_by_session(
    table: Table, column: str | None, traps: TrapSets, notes: Notes
) -> dict[str, Ints]:
    named = [name for name in traps if name is not None] if isinstance(traps, Mapping) else []
    if column is None:
        if len(named) > 1:
            raise ask(
                "The traps have several sessions, but the captures do not.",
                "session",
                table.columns,
            )
        return {named[0] if named else "1": np.arange(len(table))}
    cells: Cells = each(table.columns[column], unguarded)
    if (cells == "").any():
        raise DataError(f"{table.fault(column, cells == '')}, so it has no session. Fill it in.")
    rows = pd.Series(cells).groupby(cells, sort=False).indices
    if idle := [name for name in named if name not in rows]:
        notes.check(f"Left out the traps of session {listed(idle)}, which has no row of captures.")
    names = [str(name) for name in pd.unique(cells)]
    if not np.isnan([number(name) for name in names]).any():
        names.sort(key=number)
    return {name: np.asarray(rows[name]) for name in names}


def _traps_for(sessions: list[str], traps: TrapSets, table: Table) -> list[Traps]:
    if isinstance(traps, Mapping):
        if missing := [name for name in sessions if name not in traps and None not in traps]:
            raise DataError(
                f"There are no traps for session {listed(missing)}, only for {listed(traps)}."
            )
        return [traps[name if name in traps else None] for name in sessions]
    plain_order = not np.isnan(list(map(number, sessions))).any() or sessions == sorted(sessions)
    if len(traps) != len(sessions) or not (plain_order or table.stamp):
        raise DataError(
            f"There are {len(traps)} trap files for the sessions {listed(sessions)}. Say which "
            f"is whose, as in traps={{{sessions[0]!r}: 'traps1.txt', ...}}."
        )
    return traps


def _stated_occasions(name: str, table: Table, options: Options, spatial: Spatial) -> Any:
    stamped = zip(table.stamp.get("sessions", ()), table.stamp.get("occasions", ()), strict=False)
    given = {plain(session): count for session, count in spatial.occasions.items()}
    return given.get(name) or options.occasions or dict(stamped).get(name)


def _occasions(
    table: Table, column: str, traps: Traps, stated: Any, options: Options, notes: Notes
) -> tuple[Ints, int]:
    cells = each(table.columns[column], lambda c: c.lstrip("-−") if number(c) < 0 else c)
    width = None if traps.usage is None else traps.usage.shape[1]
    ways = readings(pd.unique(cells), options.day_first, rank(column, "date") is not None)
    if ways and stated is None:
        first, days = min(
            ((min(way), (max(way) - min(way)).days + 1) for way in ways), key=lambda pair: pair[1]
        )
        if traps.dates:
            stated = traps.dates
        elif width == days and len(ways) == 1:
            stated = [first + datetime.timedelta(days=k) for k in range(days)]
        elif width is None and days > len(set(ways[0])):
            notes.check(
                "Only dates with a capture were taken for occasions. If traps were also set on "
                "other days, list every day, as in occasions=pd.date_range(first, last)."
            )
    last = np.nan_to_num(each(cells, number, float)).max()
    if width and not ways and width < last < 1000 and stated is None:
        raise DataError(
            f"There is a capture on occasion {last:g}, but the trap file has usage for {width}. "
            "Give usage for every occasion, and put any trap covariates after a /."
        )
    options = replace(options, occasions=stated or width)
    return number_occasions(replace(table, columns={column: cells}), column, options, notes)
