"""Tables with a row for each trap and night, caught or not, as NEON's are."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from cmrwidgets.arrays import Bools, Floats
from cmrwidgets.formats.options import Options
from cmrwidgets.formats.records.camera_tables import camera_records
from cmrwidgets.formats.records.identities import names_nobody
from cmrwidgets.formats.records.timing import candidates
from cmrwidgets.formats.reporting import Notes
from cmrwidgets.formats.tables.date_columns import with_whole_dates
from cmrwidgets.formats.tables.table import Table, each, is_missing
from cmrwidgets.formats.tables.values import captures_in, number
from cmrwidgets.formats.tables.vocabulary import rank

_IDLE = re.compile(
    r"(?i)\b(?:not? ?(?:set|open|active|working|deployed|checked|data|in use)|unset|inactive|off|"
    r"missing|stolen|broken|malfunction\w*)\b|^closed$"
)
_IN_USE = re.compile(r"(?i)\b(?:set|open|active|empty|capture|ok|on|working|sprung|disturbed)\b")


def status_column(table: Table) -> str | None:
    """Return the column that says whether each row's trap was in use, or with what effort."""
    for name in table.playing("usage", every=True):
        levels = [cell for cell in set(table.columns[name]) if not is_missing(cell)]
        worded = any(_IDLE.search(cell) or _IN_USE.search(cell) for cell in levels)
        numbers = rank(name, "usage") == 0 and all(_effort(cell) >= 0 for cell in levels)
        if levels and (worded or (numbers and not any(map(_is_word, levels)))):
            return name
    return None


def _is_word(cell: str) -> bool:
    return captures_in(cell) < 0 and np.isnan(number(cell.replace(",", ".")))


def _effort(cell: str) -> float:
    if not _is_word(cell):
        ticked = captures_in(cell)
        return number(cell.replace(",", ".")) if ticked < 0 else 1.0 if np.isnan(ticked) else ticked
    return float(not _IDLE.search(cell))


def efforts(table: Table) -> Floats:
    """Return each row's effort: 0 where the trap was not set, and otherwise 1 or as stated."""
    name = status_column(table)
    return np.ones(len(table)) if name is None else each(table.columns[name], _effort, float)


def _empty_rows(table: Table, options: Options) -> Bools | None:
    """Return the rows with no animal, if the table lists the traps that caught nothing too."""
    ids = [name for name in table.columns if rank(name, "id") in (0, 1, 2)]
    ids = [name for name in ids if len(set(table.columns[name])) < len(table)]
    trap = table.first("trap")
    if table.verbatim or not ids or trap is None:
        return None
    empty = np.all([names_nobody(table, name, options) for name in ids], axis=0)
    if not empty.any() or status_column(table):
        return empty if empty.any() else None
    dated = with_whole_dates(table)[0]
    for when in candidates(dated)[:1]:
        places = [dated.columns[name] for name in (when, trap, *table.playing("plot")[:1])]
        cells = pd.DataFrame(dict(enumerate(places)))
        listed = cells.drop_duplicates()
        every = len(listed.drop(columns=0).drop_duplicates()) * listed[0].nunique()
        timed = any(":" in cell for cell in set(places[0]))
        if empty.mean() > 0.2 and len(listed) > 0.6 * every and not timed:
            return None if cells[empty].duplicated().mean() > 0.1 else empty
    return None


def chosen_rows(table: Table, options: Options, notes: Notes) -> tuple[Table, bool]:
    """Apply `select` and `exclude`, and say whether there is a row for each trap and night.

    In such a table a choice among the animals, as of one species, only empties the other traps.
    """
    table = camera_records(table, options, notes)
    empty = _empty_rows(table, options)
    if empty is None:
        return table.select(options.select, options.exclude, notes), False
    of_animals = {
        name
        for name, cells in table.columns.items()
        if each(cells[empty], is_missing, bool).mean() > 0.5 or rank(name, "species") is not None
    }
    of_animals -= {*table.playing("trap"), *candidates(table)}
    parts = [
        [
            {
                n: v
                for n, v in (given or {}).items()
                if (table.named(n, keyword) in of_animals) == own
            }
            for keyword, given in (("select", options.select), ("exclude", options.exclude))
        ]
        for own in (False, True)
    ]
    table = table.select(parts[0][0], parts[0][1], notes)
    wanted = np.isin(table.lines, table.select(parts[1][0], parts[1][1], notes).lines)
    emptied = {name: np.where(wanted, table.columns[name], "") for name in of_animals}
    return replace(table, columns={**table.columns, **emptied}), True
