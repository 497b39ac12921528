"""Capture files of secr, oSCR and camera programs: session, animal, occasion and place."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from cmrwidgets.arrays import Bools, Floats, Ints
from cmrwidgets.errors import DataError
from cmrwidgets.formats.options import Options, as_list
from cmrwidgets.formats.records import fates, identities, timing, trap_nights
from cmrwidgets.formats.records.columns import (
    by_animal,
    covariate_names,
    declared_covariates,
    note_pooling,
)
from cmrwidgets.formats.reporting import CHECK, Notes, ask, listed, rows_named, shown
from cmrwidgets.formats.spatial import places
from cmrwidgets.formats.spatial.effort import Effort, Rows, find_effort
from cmrwidgets.formats.spatial.places import TrapSets
from cmrwidgets.formats.spatial.sessions import Session, Spatial
from cmrwidgets.formats.spatial.trap_files import (
    coordinate_columns,
    covariate_labels,
    traps_among_captures,
)
from cmrwidgets.formats.tables.date_columns import date_columns, likely_days
from cmrwidgets.formats.tables.dates import readings
from cmrwidgets.formats.tables.spelling import plain, unguarded
from cmrwidgets.formats.tables.table import Cells, Table, each, is_missing
from cmrwidgets.formats.tables.values import covariates, number
from cmrwidgets.formats.tables.vocabulary import rank
from cmrwidgets.surveys.ordering import in_order

_SECR_ORDER = ("session", "id", "occasion", "trap")


@dataclass
class _Roles:
    session: str | None
    animal: list[str]
    occasion: str
    place: list[str]  # the trap's column, or those of x and y

    def __iter__(self) -> Iterator[str | None]:
        return iter([self.session, *self.animal, self.occasion, *self.place])


def read_captures(
    table: Table, traps: TrapSets | None, options: Options, spatial: Spatial, notes: Notes
) -> list[Session]:
    """Split a table of captures into sessions, each with its traps."""
    table, nightly = trap_nights.chosen_rows(_with_secr_names(table, notes), options, notes)
    table, parts, options = timing.dated(table, options)
    free = table.without([*declared_covariates(table, options), *parts])
    when, session = _time_columns(table, free, options, spatial)
    if traps is None:
        traps = traps_among_captures(free, session, nightly, options, spatial, notes)
    roles, ids = _find_roles(table, free, when, session, traps, options, spatial, notes)
    free = free.without(roles)
    notes.append(f"Occasions are in {shown(roles.occasion)}, and places in {listed(roles.place)}.")
    count_column, counts = fates.find_counts(free, notes)
    caught = (ids != "") & (counts > 0)

    # secr marks an animal that was not released by a negative occasion.
    cells = table.columns[roles.occasion]
    removed = each(cells, lambda cell: number(cell) < 0, bool)
    cells = each(cells, lambda cell: cell.lstrip("-−") if number(cell) < 0 else cell)
    table = replace(table, columns={**table.columns, roles.occasion: cells})
    idle = each(cells, is_missing, bool) | (nightly and trap_nights.efforts(table) == 0)
    groups = _rows_by_session(table, caught | ~idle, roles.session, traps, spatial, notes)
    efforts = _efforts(table, groups, roles, caught, traps, nightly, options, spatial, notes)

    occasion, moment, start = np.full(len(table), -1), np.zeros(len(table)), 0
    for name, effort in efforts.items():
        rows = groups[name] = groups[name][effort.kept]
        occasion[rows], moment[rows] = start + effort.occasions.index, effort.occasions.moment
        start += effort.occasions.count
    # One animal at several cameras or hair snags in a night is nothing odd.
    revisits = spatial.detector not in ("multi", "single")
    ids = identities.settle_ids(table, roles.animal, ids, occasion + 1, revisits, options, notes)
    note_pooling(free, ids != "", notes)
    if (ids == "").any():
        report = notes.append if nightly or table.stamp else notes.check
        report(f"Left out {rows_named(table.lines[ids == ''])}: no animal is named there.")
    caught &= (ids != "") & (occasion >= 0)
    source = table if options.lost else free
    losses, lost = fates.find_losses(source, np.where(caught, ids, ""), occasion, options, notes)

    dates = free.playing("date", every=True) if options.covariates is None else []
    status = trap_nights.status_column(free) if nightly else None
    used = [*roles, *parts, count_column, status, *losses, *dates]
    kept = covariate_names(table, used, options, notes)
    frame = covariates(table, kept, options.decimal, notes)
    frame.columns = pd.Index(covariate_labels(table, kept))
    if kept:
        notes.append(f"Covariates: {listed(frame.columns, 20)}.")
    found = _Captures(table, ids, counts, removed | lost, caught, moment, frame)
    return [
        found.session(name, groups[name], effort, roles, options, spatial, notes)
        for name, effort in efforts.items()
    ]


@dataclass
class _Captures:
    """What is known of each row of the table."""

    table: Table
    ids: Cells
    counts: Floats
    removed: Bools
    caught: Bools
    moment: Floats
    covariates: pd.DataFrame

    def session(
        self,
        name: str,
        rows: Ints,
        effort: Effort,
        roles: _Roles,
        options: Options,
        spatial: Spatial,
        notes: Notes,
    ) -> Session:
        own = self.caught[rows]
        rows, occasions = rows[own], effort.occasions
        captures = pd.DataFrame(
            {
                "individual": self.ids[rows],
                "occasion": occasions.index[own] + 1,
                "count": self.counts[rows],
                "removed": self.removed[rows],
            }
        )
        if spatial.polygon:
            captures[["x", "y"]] = places.coordinates(self.table.keep(rows), roles.place, options)
        else:
            captures["trap"] = effort.traps.table["trap"].to_numpy()[effort.trap[own]]
        animal, names = pd.factorize(self.ids[rows])
        animals = by_animal(self.covariates.iloc[rows], animal, self.moment[rows], notes)
        dates = self.table.stamp.get("session_dates", {}).get(name) or occasions.timing.get("dates")
        return Session(
            name, captures, animals.set_axis(names), effort.traps, occasions.count, dates
        )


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


def _time_columns(
    table: Table, free: Table, options: Options, spatial: Spatial
) -> tuple[list[str], str | None]:
    """Return the columns that may be the occasion, and that of the session."""
    given = spatial.session not in (None, False)
    session = _session_column(table, spatial.session) if given else None
    if options.occasion is not None:
        if len(as_list(options.occasion)) != 1:
            raise ValueError("occasion takes one column, or those of a date's year, month and day.")
        when = [table.named(as_list(options.occasion)[0], "occasion")]
    else:
        free = free.without([session])
        when = timing.candidates(free.without(free.playing("session"))) or timing.candidates(free)
    if not when:
        if coordinate_columns(free, spatial.lonlat) and not any(
            rank(name, "id") == 0 for name in free.columns
        ):
            raise DataError(
                "The capture file looks like traps. Give the captures first, then traps."
            )
        cause = "No column is plainly the occasion of a capture."
        raise ask(cause, "occasion", timing.could_be_occasions(free))
    if spatial.session is None:
        others = free.without(when[:1])
        dated = when[0] in date_columns(table)
        session = others.first("session") or (None if dated else others.first("year"))
    return [name for name in when if name != session] or when, session


def _session_column(table: Table, wanted: Any) -> str:
    usual = table.first("session", "year")
    if usual and plain(wanted) in table.columns[usual]:
        raise ask(
            "A column of sessions was expected, but one session was named. Leave out session=.",
            "select",
            [],
            [{"select": {usual: wanted}, "session": None}],
        )
    return table.named(wanted, "session")


def _find_roles(
    table: Table,
    free: Table,
    when: list[str],
    session: str | None,
    traps: TrapSets,
    options: Options,
    spatial: Spatial,
    notes: Notes,
) -> tuple[_Roles, Cells]:
    layouts = list(traps.values()) if isinstance(traps, Mapping) else traps
    rest = free.without([*when, session])
    pair = coordinate_columns(free, spatial.lonlat)
    place = places.place_columns(table, rest, pair, layouts, options, spatial)
    who = identities.find_id(table if options.id or options.tags else rest.without(place), options)
    ids = identities.identify(table, who, options, notes)
    if len(place) == 1 and spatial.session is None:
        _question_plots(rest.without([*place, *who]), table.columns[place[0]], session, table)
    if any(layout.deployments is not None for layout in layouts):
        when = [name for name in when if name in date_columns(table)] or when
    within = table.columns[session] if session else np.full(len(table), "", dtype=object)
    pooled = free.without(when).columns if spatial.session is False else ()
    others = table.only([*free.without([session, *who, *place, *pooled]).columns, *when])
    (occasion,) = timing.choose_occasion(others, when, ids, within, options, notes)
    return _Roles(session, who, occasion, place), ids


def _question_plots(rest: Table, traps: Cells, session: str | None, table: Table) -> None:
    """Refuse to lay several grids, whose traps have the same names, on top of each other."""
    for plot in [name for name in rest.columns if rank(name, "plot") == 0][:1]:
        within = table.columns[session] if session else ""
        rows = pd.DataFrame({"in": within, "trap": traps, "plot": rest.columns[plot]})
        rows = rows[(rows["trap"] != "") & (rows["plot"] != "")].drop_duplicates()
        if rows.duplicated(["in", "trap"]).sum() > 1:
            raise ask(
                f"Column {shown(plot)} has several plots, whose traps have the same names.",
                "select",
                [{plot: value} for value in in_order(set(rows["plot"]))[:50]],
                [] if session else [{"session": plot}],
            )


def _rows_by_session(
    table: Table, kept: Bools, column: str | None, traps: TrapSets, spatial: Spatial, notes: Notes
) -> dict[str, Ints]:
    named = [name for name in traps if name is not None] if isinstance(traps, Mapping) else []
    if not kept.any():
        raise DataError("No row records a capture. Check that it is the right file.")
    if column is None:
        if len(named) > 1:
            raise ask(
                "The traps have several sessions, but the captures do not.",
                "session",
                [name for name in table.columns if set(table.columns[name]) <= set(named)],
            )
        return {named[0] if named else "1": np.flatnonzero(kept)}
    cells: Cells = each(table.columns[column], unguarded)
    if (blank := (cells == "") & kept).any():
        raise table.unusable(column, blank, "so it has no session. Fill it in.")
    rows = pd.Series(cells[kept]).groupby(cells[kept], sort=False).indices
    groups = {str(name): np.flatnonzero(kept)[own] for name, own in rows.items()}
    if idle := [name for name in named if name not in groups]:
        notes.check(f"Left out the traps of session {listed(idle)}, which has no row of captures.")
    return {name: groups[name] for name in _session_order(table, groups, spatial)}


def _session_order(table: Table, groups: dict[str, Ints], spatial: Spatial) -> list[str]:
    """Order the sessions as listed, or by their numbers, dates or names; never by their rows."""
    names = in_order(groups)
    if len(names) == 1 or not np.isnan(list(map(number, names))).any():
        return names
    for stated in (list(map(plain, spatial.occasions)), table.stamp.get("sessions", [])):
        if set(names) <= set(stated):
            return sorted(names, key=stated.index)
    if len(ways := readings(names, None)) == 1:
        return sorted(names, key=dict(zip(names, ways[0], strict=True)).__getitem__)
    for column in date_columns(table)[:1]:
        days = likely_days(table.columns[column], None)
        if not np.isnat(days).any():
            return sorted(names, key=lambda name: days[groups[name]].min())
    return names


def _efforts(
    table: Table,
    groups: dict[str, Ints],
    roles: _Roles,
    caught: Bools,
    traps: TrapSets,
    nightly: bool,
    options: Options,
    spatial: Spatial,
    notes: Notes,
) -> dict[str, Effort]:
    """Give each session its traps, its occasions and its usage."""
    by_name = len(roles.place) == 1
    visited = {
        name: table.columns[roles.place[0]][rows[caught[rows]]] if by_name else None
        for name, rows in groups.items()
    }
    met = sorted(groups, key=lambda name: groups[name][0])
    efforts, remarks = {}, Notes()
    layouts = places.traps_for(visited, met, traps, table.stamp, notes)
    everywhere = table.columns[roles.place[0]][caught]
    for (name, rows), layout in zip(groups.items(), layouts, strict=True):
        own, trap = table.keep(rows), np.zeros(len(rows), dtype=np.int64)
        if by_name:
            cells = everywhere if layout.shared else own.columns[roles.place[0]][caught[rows]]
            layout = places.named_as(layout, pd.unique(cells), remarks)
        if not spatial.polygon:
            trap = places.trap_rows(
                own, roles.place, caught[rows] | (nightly and not by_name), layout, options
            )
        session = Rows(own, roles.occasion, trap, caught[rows], name if len(groups) > 1 else None)
        settings = _for_session(name, table, options, spatial)
        efforts[name] = find_effort(session, layout, nightly, settings, remarks)
    notes.extend(remark for remark in remarks if len(groups) == 1 or remark.startswith(CHECK))
    if len(groups) > 1:
        lengths = [effort.occasions.count for effort in efforts.values()]
        notes.append(f"Sessions {listed(groups)} have {listed(lengths)} occasions.")
    return efforts


def _for_session(name: str, table: Table, options: Options, spatial: Spatial) -> Options:
    """Return the options with this session's own occasions and first date."""
    stamped = zip(table.stamp.get("sessions", ()), table.stamp.get("occasions", ()), strict=False)
    given = {plain(session): count for session, count in spatial.occasions.items()}
    first = options.first_date
    if isinstance(first, Mapping):
        first = {plain(session): date for session, date in first.items()}.get(name)
    occasions = given.get(name, options.occasions) or dict(stamped).get(name)
    return replace(options, occasions=occasions, first_date=first)
