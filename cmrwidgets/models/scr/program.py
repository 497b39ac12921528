"""The kernel's tables for the captures and the design, whatever the state space."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cmrwidgets.arrays import Floats, Ints
from cmrwidgets.compiled.tables import Content, Scratch
from cmrwidgets.models.scr import slots as at
from cmrwidgets.models.scr.curves import CURVES
from cmrwidgets.models.scr.design import Design
from cmrwidgets.models.scr.histories import History, Ledger, captures_by_animal
from cmrwidgets.models.scr.square import TILE
from cmrwidgets.models.scr.traits import Animals, Kind


@dataclass(frozen=True)
class Program:
    """What the kernel needs to know about the captures.

    Attributes
    ----------
    slots : dict
        Its part of the kernel's tables, by name.
    history : array (animals,)
        Animals that contribute the same term share a history.
    homes : list of array (histories, 2)
        For each session, the middle of each history's traps.
    kinds, stratum_session, role : with an entry for each stratum
    member_history, member_stratum : array (members,)
    sources, tile_rows : array (sessions,)
    most_hazards : int
    depends : list of array
        The entries of θ that each session depends on, apart from its log density.
    """

    slots: dict[str, Content]
    history: Ints
    homes: list[Floats]
    kinds: Animals
    stratum_session: Ints
    role: Ints
    member_history: Ints
    member_stratum: Ints
    sources: Ints
    tile_rows: Ints
    most_hazards: int
    depends: list[Ints]


class _Writer:
    """Lists, by slot, that grow a session at a time."""

    def __init__(self, design: Design, origin: Floats) -> None:
        self.design, self.origin = design, origin
        self.lists: dict[str, list[Any]] = defaultdict(list)

    def starts(self) -> list[int]:
        """Return where the next session's traps, sources, fields, histories and strata start."""
        names = ("traps", "source_sigmas", "fields", "histories", "strata")
        return [len(self.lists[name]) for name in names]

    def add_session(self, number: int) -> None:
        design, lists, starts = self.design, self.lists, self.starts()
        session, ledger = design.sessions[number], Ledger(design, number)
        animals = range(len(lists["history"]), len(lists["history"]) + len(session.ids))
        kinds = design.traits.kinds_of(animals, design.conditioned)
        members: dict[Kind, list[int]] = {}
        if not design.conditioned:
            members = {kind: [] for kind in design.traits.population()}
        population, known = len(members), dict[tuple[History, int], int]()
        for captures, at_risk, own in zip(
            captures_by_animal(session), session.at_risk.tolist(), kinds, strict=True
        ):
            new = starts[at.HISTORY] + len(known)
            found = known.setdefault((ledger.describe(captures, at_risk), id(own)), new)
            lists["history"].append(found)
            for kind in own if found == new else ():
                members.setdefault(kind, []).append(found)

        row_of = self._add_fields(ledger)
        xy = design.setting.xy[number] - self.origin
        self._add_histories(ledger, [history for history, _ in known], row_of, xy)
        lists["traps"] += xy.tolist()
        for sigmas in ledger.layers:
            lists["source_sigmas"] += (2 + sigmas + ledger.sigma.of_trap).tolist()
        self._add_strata(number, members, population)
        lists["sessions"].append([*starts, len(ledger.sigma), len(ledger.p0), 1 + len(row_of)])

    def _add_fields(self, ledger: Ledger) -> dict[int, int]:
        """Add the fields, a layer at a time; return the row of a tile for each of a ledger's."""
        lists, traps, first_rate = self.lists, len(ledger.session.usage), 2 + len(ledger.sigma)
        order = sorted(range(len(ledger.fields)), key=lambda k: ledger.fields[k].layer)
        rows = [2 * k for k in order] + [row + 1 for row in sorted(ledger.gained)]
        row_of = {row: place for place, row in enumerate(rows, 1)}
        for k in order:
            layer, rates, efforts = ledger.fields[k]
            lists["fields"].append((layer * traps, len(lists["efforts"]), row_of.get(2 * k + 1, 0)))
            even = efforts.max() * ((efforts == 0) | (efforts == efforts.max())).all()
            lists["field_numbers"].append((even, ledger.unseen.get(2 * k, 0)))
            slots = np.where(efforts > 0, rates + ledger.p0.of_trap, len(ledger.p0))
            lists["efforts"] += efforts.tolist()
            lists["effort_rates"] += (first_rate + slots).tolist()
        return row_of

    def _add_histories(
        self, ledger: Ledger, histories: list[History], row_of: dict[int, int], xy: Floats
    ) -> None:
        lists, first_rate, first_trap = self.lists, 2 + len(ledger.sigma), len(self.lists["traps"])
        owners, traps = [], []
        for owner, history in enumerate(histories):
            lists["histories"].append((len(lists["hazards"]), len(lists["lists"])))
            lists["history_numbers"].append((0.0, history.constant, history.slack))
            for (trap, layer, rate), captures, power in history.hazards:
                source = layer * len(xy) + trap
                lists["hazards"].append(
                    (first_trap + trap, source, first_rate + rate, captures, power)
                )
                owners.append(owner)
                traps.append(trap)
            for terms, times in ((history.terms, 0), *history.gains):
                lists["lists"].append((len(lists["term_rows"]), times))
                lists["term_rows"] += [row_of.get(row, row) for row, _ in terms]
                lists["term_weights"] += [weight for _, weight in terms]
        owner_of = np.array(owners, dtype=np.int64)
        sums = [np.bincount(owner_of, z) for z in xy[traps].T]
        lists["homes"].append(np.column_stack(sums) / np.bincount(owner_of)[:, None])

    def _add_strata(self, session: int, members: dict[Kind, list[int]], population: int) -> None:
        design, lists, kinds = self.design, self.lists, list(members)
        if not kinds:
            lists["heights"].append(0)
            return
        animals, places = Animals.of(kinds), design.places
        sigmas, rates = design.sigma.matrix(session, animals), design.p0.matrix(session, animals)
        first_rate = 2 + sigmas.shape[1]
        linear = np.zeros((len(kinds), first_rate + rates.shape[1], len(design.parameters)))
        linear[:, 1, places["z"]] = 1.0
        linear[:, 2:first_rate, places["sigma"]] = sigmas
        linear[:, first_rate:, places["p0"]] = rates
        first, height = sum(lists["heights"]), linear.shape[1]
        row, place = np.nonzero(linear := linear.reshape(-1, linear.shape[2]))
        part = np.where(design.logged[place], at.LOGGED, at.PLAIN)
        lists["parts"].append(
            np.column_stack([first + row, part, place, 0 * row, linear[row, place]])
        )
        for k, kind in enumerate(kinds):
            role = at.POPULATION if k < population else at.MEASURED
            role = at.CONDITIONED if design.conditioned else role
            lists["strata"].append((first + k * height, len(lists["members"]), role))
            lists["members"] += members[kind]
            lists["parts"] += [[(first + k * height, *part)] for part in _weight(design, kind)]
        lists["heights"].append(len(linear))
        lists["kinds"] += kinds


def _weight(design: Design, kind: Kind) -> Sequence[tuple[int, int, int, float]]:
    """Return the parts of a kind's log share of the population."""
    (group, latent, values, is_node), traits = kind, design.traits
    parts: list[tuple[int, int, int, float]] = []
    if traits.classes > 1:
        parts.append((at.SHARE, design.places["traits"].start, 0, -1.0 if latent else 1.0))
    if design.conditioned:
        return parts
    for k in range(min(group + 1, len(traits.groups) - 1)):
        parts.append((at.SHARE, design.first_share + k, 0, 1.0 if k == group else -1.0))
    for k, value in enumerate(values):
        if value is not None:
            first, sd = design.measure_places(k)
            parts.append((at.NORMAL, first + group, sd - first - group, value))
            if traits.measures[k].logged and not (is_node and k in traits.used):
                parts.append((at.CONSTANT, 0, 0, -value))  # the density of x, not of log x
    return [*parts, (at.CONSTANT, 0, 0, traits.log_step())] if is_node else parts


def _dependence(parts: Floats, ends: Ints, slopes: Ints) -> list[Ints]:
    """Return the places in θ that each session reads, given where its predictors end."""
    found = []
    for own in np.split(parts, np.searchsorted(parts[:, 0], ends[:-1])):
        place, further = own[own[:, 1] != at.CONSTANT, 2:4].astype(np.int64).T
        found.append(np.unique(np.concatenate([place, place + further, slopes])))
    return found


def write_program(design: Design, origin: Floats) -> Program:
    """List every session's fields, histories and strata, in coordinates from `origin`."""
    writer = _Writer(design, origin)
    for session in range(len(design.sessions)):
        writer.add_session(session)
    lists = writer.lists
    sessions = np.array([*lists["sessions"], [*writer.starts(), 0, 0, 0]])
    histories = np.array([*lists["histories"], (len(lists["hazards"]), len(lists["lists"]))])
    strata = np.array([*lists["strata"], (0, len(lists["members"]), 0)])
    parts = np.vstack(lists["parts"])
    parts = parts[parts[:, 0].argsort(kind="stable")]
    numbers = np.array(lists["history_numbers"])
    numbers[:, 0] = np.bincount(lists["history"])
    slopes = design.places["D"].start + np.flatnonzero(design.density.varies)
    depends = _dependence(parts, np.cumsum(lists["heights"]), slopes)
    keys = np.zeros((len(depends), 1 + max(map(len, depends))), dtype=np.int64)
    for row, places in zip(keys, depends, strict=True):
        row[: 1 + len(places)] = len(places), *places
    slots: dict[str, Content] = {
        "settings": np.array([design.counted, CURVES.index(design.model.detection)]),
        "sessions": sessions,
        "traps": np.tile(np.vstack([lists["traps"], np.zeros((TILE, 2))]), 2).T,
        "histories": histories,
        "history_numbers": numbers,
        "lists": np.array([*lists["lists"], (len(lists["term_rows"]), 0)]),
        "strata": strata,
        "predictors": np.searchsorted(parts[:, 0], np.arange(sum(lists["heights"]) + 1)),
        "parts": parts[:, 1:4].astype(np.int64),
        "part_numbers": parts[:, 4],
        "habitat_slopes": slopes,
        "keys": keys,
        "offsets": design.density.session_matrix,
        "values": Scratch(2, 3 + (sessions[:, at.SIGMAS] + sessions[:, at.RATES]).max()),
        "shapes": Scratch(np.diff(sessions[:, at.TRAP]).max(), TILE),
        "tallies": Scratch(len(numbers), 2),
        "memory": Scratch(len(keys) * at.DEPTH, at.TOTALS + keys.shape[1]),
        "entered": Scratch(len(keys)),
    }
    for name in ("source_sigmas", "fields", "effort_rates", "hazards", "term_rows", "members"):
        slots[name] = np.array(lists[name], dtype=np.int64)
    for name in ("field_numbers", "efforts", "term_weights"):
        slots[name] = np.array(lists[name], dtype=float)
    return Program(
        slots,
        np.array(lists["history"]),
        lists["homes"],
        Animals.of(lists["kinds"]),
        np.repeat(np.arange(len(design.sessions)), np.diff(sessions[:, at.STRATUM])),
        strata[:-1, 2],
        np.array(lists["members"]),
        np.repeat(np.arange(len(strata) - 1), np.diff(strata[:, 1])),
        np.diff(sessions[:, at.SOURCE]),
        sessions[:-1, at.TILE_ROWS],
        int(np.diff(histories[:, 0]).max()),
        depends,
    )
