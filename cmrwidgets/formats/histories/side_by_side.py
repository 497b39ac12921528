"""Surveys side by side on one sheet, each with its own list of the animals caught."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from cmrwidgets.errors import DataError
from cmrwidgets.formats.histories.wide import series_of_columns
from cmrwidgets.formats.options import Options
from cmrwidgets.formats.records.timing import candidates
from cmrwidgets.formats.reporting import Notes, listed
from cmrwidgets.formats.tables.dates import date_within
from cmrwidgets.formats.tables.table import Table, each, is_missing
from cmrwidgets.formats.tables.vocabulary import rank

Block = dict[str, str]  # a survey's columns, by the name that they share with other surveys'
# How this package, pandas, R and people tell columns of the same name apart.
_REPEAT = re.compile(r" \(column \d+\)$|[ _.]*\d+$")


def find_blocks(table: Table, options: Options) -> list[Block]:
    """Return each survey's columns, or none if the surveys are not side by side."""
    stems = {name: _REPEAT.sub("", name).casefold() for name in table.columns}
    ids = [name for name in stems if rank(stems[name], "id") in (0, 1, 2) or stems[name] == "name"]
    if options.id not in (None, False) and isinstance(options.id, str):
        ids = [name for name in stems if stems[name] == stems[table.named(options.id, "id")]]
    repeats = Counter(stem for name, stem in stems.items() if name not in {*ids, *table.unnamed})
    if len(ids) > 1 and len(ids) in repeats.values():  # one survey's "Tag" is another's "Tag no."
        stems |= dict.fromkeys(ids, stems[ids[0]])
    if len(ids) > 1 and len({stems[name] for name in ids}) == 1:
        return _repeated(table, stems, ids)
    if ids or (candidates(table) and options.layout != "lists"):
        return []
    sets = [*series_of_columns(table), list(table.columns)]
    lists = next((names for names in sets if _list_tags(table, names, options)), [])
    return [{"id": name} for name in lists]


def _repeated(table: Table, stems: dict[str, str], ids: list[str]) -> list[Block]:
    """Split the columns wherever the first one that every survey has comes round again."""
    order = list(stems.values())
    shared = [stem for stem in order if order.count(stem) == len(ids)]
    names = [name for name in stems if stems[name] in shared]
    if candidates(table.without(names)):
        return []  # two tags on one animal, in a table that has its own occasions
    named = Counter(stems[name] for name in stems if name not in table.unnamed)
    if table.titles and (most := named.most_common(1)[0])[1] > len(ids):
        raise DataError(
            f"The surveys seem to stand side by side, but there are {most[1]} columns called "
            f"{most[0]!r} and only {len(ids)} called {stems[ids[0]]!r}. Give each survey's column "
            "of ids that same name."
        )
    blocks: list[Block] = []
    labels: dict[str, str] = {}
    for name in list(stems)[order.index(shared[0]) :]:
        if stems[name] == shared[0]:
            blocks.append({})
        if name not in table.unnamed:
            blocks[-1][labels.setdefault(stems[name], _REPEAT.sub("", name))] = name
    whole = all(len(set(block.values()) & set(ids)) == 1 for block in blocks)
    paired = len(shared) == 1 and len(stems) > len(ids) and not table.titles
    return blocks if whole and not paired else []


def _list_tags(table: Table, names: list[str], options: Options) -> bool:
    """Say whether each column lists different tags, some of which are in another column too."""
    lists = [[cell for cell in table.columns[name] if not is_missing(cell)] for name in names]
    every = {cell for cells in lists for cell in cells}
    if options.layout == "lists" or len(names) < 2:
        return len(names) > 1
    once = all(len(set(cells)) == len(cells) for cells in lists)
    small = all(re.fullmatch(r"\d\d?(?:\.0)?|\D?", cell) for cell in every)
    return once and not small and len(table) > 2 and len(every) < sum(map(len, lists))


def stack(
    table: Table, blocks: list[Block], options: Options, notes: Notes
) -> tuple[Table, Options]:
    """Return the surveys one under another, with a column that numbers them."""
    if not blocks:
        raise DataError("Found no columns that each list the animals of one survey.")
    blank = np.full(len(table), "", dtype=object)
    labels = dict.fromkeys(label for block in blocks for label in block)
    columns = {
        label: np.concatenate([table.columns.get(block.get(label, ""), blank) for block in blocks])
        for label in labels
    }
    filled = np.any([~each(cells, is_missing, bool) for cells in columns.values()], axis=0)
    titles = [
        next((table.titles[n] for n in block.values() if n in table.titles), block.get("id", ""))
        for block in blocks
    ]
    stacked = Table(columns, np.tile(table.lines, len(blocks)), unknown=table.unknown)
    if rest := table.without(name for block in blocks for name in block.values()).columns:
        notes.check(f"Left out {listed(rest)}, which belong to none of the surveys side by side.")
    notes.append(
        f"{len(blocks)} surveys stand side by side"
        + (f": {listed(titles)}." if all(titles) else ".")
    )
    if not candidates(stacked):
        numbers = np.arange(1, len(blocks) + 1).astype(str).astype(object)
        columns["occasion"] = np.repeat(numbers, len(table))
        if all(dates := [date_within(title) for title in titles]):
            columns["date"] = np.repeat(np.array(dates, dtype=object), len(table))
        options = replace(options, occasion="occasion", occasions=options.occasions or len(blocks))
    return stacked.keep(filled), options
