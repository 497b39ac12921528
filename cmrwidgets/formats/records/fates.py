"""Whether a row is a capture, and whether the animal was released."""

import re

import numpy as np
import pandas as pd

from cmrwidgets.arrays import Bools, Floats, Ints
from cmrwidgets.formats.limits import MOST
from cmrwidgets.formats.options import Options
from cmrwidgets.formats.reporting import Notes, listed, rows_named, shown
from cmrwidgets.formats.tables.table import Cells, Table, each, is_missing
from cmrwidgets.formats.tables.values import captures_in
from cmrwidgets.formats.tables.vocabulary import key

_GONE = re.compile(
    r"(?i)(?<!not )\b(?:dead|died|deceased|death|killed|mort(?:s?|e|ality)|euthan\w+|removed|"
    r"collected|sacrificed|harvested|culled|vouchered|doa|muert[oa]|tot|not released)\b"
)
_PART_OF_IT = re.compile(r"(?i)\b(?:tags?|collars?|ticks?|samples?|tissue|blood|transmitter)\b")


def _tally_column(table: Table, role: str, most: float) -> str | None:
    """Return a column with a role's name, if it holds nothing but 0, 1, ... up to a limit."""
    for name in table.playing(role):
        counts = each(table.columns[name], captures_in, float)
        if (counts >= 0).any() and not ((counts < 0) | (counts > most)).any():
            return name
    return None


def find_counts(table: Table, notes: Notes) -> tuple[str | None, Floats]:
    """Return the column that says whether, or how often, the animal was caught, and its counts."""
    table = table.without(table.playing("y") if table.first("x") else ())
    name = _tally_column(table, "caught", 1) or _tally_column(table, "count", MOST["rows"])
    if name is None:
        return None, np.ones(len(table))
    counts = each(table.columns[name], captures_in, float)
    report = notes.append if (counts > 0).all() else notes.check
    report(f"Column {shown(name)} says whether the animal was caught: 0 or blank is no capture.")
    return name, counts


def find_losses(
    table: Table, ids: Cells, occasion: Ints, options: Options, notes: Notes
) -> tuple[list[str], Bools]:
    """Return the columns that mark animals as not released, and the rows that they mark."""
    names, lost = _marked(table, options, notes)
    lost &= ids != ""
    if not lost.any():
        return names, lost
    last = pd.Series(occasion).groupby(ids).transform("max").to_numpy()
    if (risen := lost & (occasion < last)).any():
        notes.check(
            f"{listed(sorted(set(ids[risen])))} turned up after {listed(names)} had said 'not "
            f"released' ({rows_named(table.lines[risen])}), so that was ignored. Check the ids."
        )
    if (lost := lost & ~risen).any() and options.lost is None:
        notes.check(
            f"Column {shown(names[0])} was read as 'not released' in "
            f"{rows_named(table.lines[lost])}. If it means something else, pass lost=False.",
            {"lost": False},
        )
    return names, lost


def _marked(table: Table, options: Options, notes: Notes) -> tuple[list[str], Bools]:
    nobody = np.zeros(len(table), dtype=bool)
    if options.lost is not None:
        wanted = {table.named(name, "lost"): v for name, v in (options.lost or {}).items()}
        return list(wanted), np.any([nobody, *(table.holds(*pair) for pair in wanted.items())], 0)
    if name := _tally_column(table, "lost", 1):
        return [name], each(table.columns[name], captures_in, float) > 0
    if name := _tally_column(table, "released", 1):
        return [name], each(table.columns[name], captures_in, float) == 0
    for name in table.playing("fate", every=True):
        cells = table.columns[name]
        lost = each(cells, lambda c: bool(_GONE.search(c)) and not _PART_OF_IT.search(c), bool)
        if lost.any():
            return [name], lost
        codes = sorted(cell for cell in set(cells) if not is_missing(cell))
        if key(name).endswith("fate") and len(codes) > 1 and max(map(len, codes)) < 3:
            notes.check(
                f"Column {shown(name)} holds the codes {listed(codes)}, and every animal was "
                f"taken for released. If one means a death, pass it, as in "
                f"lost={ ({name: codes[0]})!r}.",
                *({"lost": {name: code}} for code in codes[:8]),
            )
    return [], nobody
