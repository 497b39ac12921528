"""Where each capture was made, and which traps belong to which session."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from cmrwidgets.arrays import Bools, Floats, Ints
from cmrwidgets.errors import DataError
from cmrwidgets.formats.options import Options
from cmrwidgets.formats.reporting import Notes, ask, listed, shown
from cmrwidgets.formats.spatial.sessions import Spatial, Traps
from cmrwidgets.formats.tables.spelling import unguarded
from cmrwidgets.formats.tables.table import Cells, Table, each, is_missing
from cmrwidgets.formats.tables.values import number, numbers
from cmrwidgets.formats.tables.vocabulary import key, rank
from cmrwidgets.surveys.ordering import in_order

TrapSets = Mapping[str | None, Traps] | list[Traps]


def _loosely(name: str) -> str:
    """Reduce a trap's name to what survives a spreadsheet: "A1" and "a1", or "07" and "7"."""
    return unguarded(name).casefold().removesuffix(".0").lstrip("0")


def _share_known(cells: Cells, names: Cells) -> float:
    """Return the share of the different cells, blanks apart, that are among these names."""
    known = set(map(_loosely, names))
    found = [_loosely(cell) in known for cell in pd.unique(cells) if not is_missing(cell)]
    return float(np.mean(found)) if found else 0.0


def place_columns(
    table: Table,
    free: Table,
    pair: list[str],
    layouts: list[Traps],
    options: Options,
    spatial: Spatial,
) -> list[str]:
    """Return the captures' column of traps, or their columns of x and y."""
    if options.trap is not None:
        return [table.named(options.trap, "trap")]
    traps = pd.concat([layout.table for layout in layouts])
    others = dict.fromkeys(name for layout in layouts for name in layout.names)
    namings = [traps["trap"].to_numpy()]
    namings += [
        np.concatenate([t.names.get(name, namings[0][:0]) for t in layouts]) for name in others
    ]

    def share_known(name: str) -> float:
        return max(_share_known(table.columns[name], names) for names in namings)

    trap = max(free.playing("trap", every=True), key=share_known, default=None)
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
    if trap and (not table.has_header or share_known(trap) > 0):
        return [trap]
    if pair:
        return pair
    likely = [name for name in free.columns if share_known(name) == 1 and rank(name, "id") != 0]
    likely = [name for name in likely if rank(name, "id") is None] or likely
    if len(likely) == 1 or trap:
        return likely if len(likely) == 1 else [str(trap)]
    raise ask("No column is plainly the trap of a capture.", "trap", likely or free.columns)


def named_as(traps: Traps, cells: Cells, notes: Notes) -> Traps:
    """Name the traps by whichever of their columns holds the names that the captures use."""
    own = _share_known(cells, traps.table["trap"].to_numpy())
    best = max(traps.names, key=lambda name: _share_known(cells, traps.names[name]), default=None)
    if own == 1 or best is None or _share_known(cells, traps.names[best]) <= max(own, 0.5):
        return traps
    if own > 0.5 and _share_known(cells, traps.names[best]) < 1:
        return traps
    report = notes.check if own else notes.append
    report(f"The traps are named by their column {shown(best)}, which has the captures' names.")
    return replace(
        traps,
        table=traps.table.assign(trap=each(traps.names[best], unguarded)),
        covariates=traps.covariates.drop(columns=best, errors="ignore"),
    )


def _trap_at(xy: Floats, traps: pd.DataFrame) -> Ints:
    """Return the row of the trap at each point, allowing for rounding; -1 if there is none."""
    from scipy.spatial import KDTree

    tree = KDTree(traps[["x", "y"]].to_numpy().clip(-1e12, 1e12))
    gaps = np.asarray(tree.query(tree.data, k=2)[0])[:, 1]
    tolerance = min(1.0, gaps[gaps > 0].min(initial=np.inf) / 10)
    distance, row = tree.query(np.nan_to_num(xy, nan=1e13).clip(-1e13, 1e13))
    return np.where(distance <= tolerance, row, -1)


def coordinates(table: Table, pair: list[str], options: Options) -> Floats:
    """Return the captures' x and y."""
    return np.column_stack([numbers(table, n, options.decimal, "a coordinate") for n in pair])


def trap_rows(
    table: Table, place: list[str], needed: Bools, traps: Traps, options: Options
) -> Ints:
    """Return the row of each capture's trap; -1 for a row that needs none and has none."""
    if len(place) == 2:
        rows = np.full(len(table), -1)
        xy = coordinates(table.keep(needed), place, options)
        rows[needed] = _trap_at(xy, traps.table) if len(xy) else -1
        if (rows[needed] < 0).any():
            k = int(rows[needed].argmin())
            raise DataError(
                f"Row {table.lines[needed][k]} has a capture at ({xy[k, 0]:.10g}, {xy[k, 1]:.10g})"
                ", where there is no trap. Correct it. For an area search, pass detector='polygon'."
            )
        return rows
    names = traps.table["trap"].tolist()
    exact = {name: row for row, name in enumerate(names)}
    spellings = pd.Series(exact.values(), index=list(map(_loosely, exact)))
    loose = spellings[~spellings.index.duplicated(keep=False)].to_dict()

    def row_of(cell: str) -> int:
        return exact.get(unguarded(cell), loose.get(_loosely(cell), -1)) if cell else -1

    rows = each(table.columns[place[0]], row_of, np.int64)
    if (unknown := needed & (rows < 0)).any():
        raise table.unusable(
            place[0],
            unknown,
            f"but the traps are called {listed(exact, 4)}. Add that trap to the trap file, or "
            "correct the capture.",
        )
    return rows


def traps_for(
    sessions: Mapping[str, Cells | None],
    met: list[str],
    traps: TrapSets,
    stamp: Mapping[str, Any],
    notes: Notes,
) -> list[Traps]:
    """Return each session's traps, given the names of the traps at which it has captures."""
    if isinstance(traps, Mapping):
        if missing := [name for name in sessions if name not in traps and None not in traps]:
            raise DataError(
                f"There are no traps for session {listed(missing)}, only for {listed(traps)}."
            )
        shared = [replace(traps[None], shared=True)] if None in traps else []
        return [traps[name] if name in traps else shared[0] for name in sessions]
    names = list(sessions)
    stated = {layout.session: layout for layout in traps}
    if all(name in stated for name in names):
        return [stated[name] for name in names]
    stamped = stamp.get("sessions", [])
    if len(stamped) == len(traps) and set(names) <= set(stamped) and set(stated) == {None}:
        return [traps[stamped.index(name)] for name in names]
    fitting = {name: _fitting(name, cells, traps) for name, cells in sessions.items()}
    if all(len(files) == 1 for files in fitting.values()):
        chosen = [files[0] for files in fitting.values()]
        if len(set(chosen)) == len(traps) or len(names) < len(traps):
            notes.append("Trap files were matched to sessions by their names and their traps'.")
            return [traps[k] for k in chosen]
    # A list follows secr's order, which is plain only if the names or the file agree with it.
    numbered = not np.isnan(list(map(number, names))).any()
    order = in_order(names) if numbered else sorted(names)
    if len(traps) != len(names) or order not in (in_order(names), met):
        raise DataError(
            f"There are {len(traps)} trap files for the sessions {listed(names)}. Say which "
            f"is whose, as in traps={{{names[0]!r}: 'traps1.txt', ...}}."
        )
    report = notes.append if numbered else notes.check
    report(f"The trap files were given to the sessions in the order {listed(order)}.")
    return [traps[order.index(name)] for name in names]


def _fitting(session: str, cells: Cells | None, traps: list[Traps]) -> list[int]:
    """Return the files that hold a session's traps; of several, those named after it."""
    shares = [
        1.0
        if cells is None or not len(cells)
        else max(_share_known(cells, n) for n in (t.table["trap"].to_numpy(), *t.names.values()))
        for t in traps
    ]
    # A file that lacks a trap or two may be the right one, with a slip in it.
    files = [k for k, share in enumerate(shares) if share > 0 and share >= max(shares) - 0.25]
    if len(session) < 3:  # a 1 or a B in a file's name may mean anything
        return files
    word = rf"(?<!\d){re.escape(key(session))}(?!\d)"
    return [k for k in files if re.search(word, key(traps[k].file))] or files
