"""Which animal each row is about: ids, pairs of tags, and the codes that stand for no animal."""

import re
from collections import Counter

import numpy as np
import pandas as pd

from cmrwidgets.arrays import Bools, Ints
from cmrwidgets.errors import DataError
from cmrwidgets.formats.options import Options, as_list
from cmrwidgets.formats.reporting import Notes, ask, counted, listed, rows_named, shown
from cmrwidgets.formats.tables.spelling import plain, unguarded
from cmrwidgets.formats.tables.table import Cells, Table, each, is_missing
from cmrwidgets.formats.tables.vocabulary import key, rank

_NOBODY = re.compile(
    r"|none|(?:un|not|no|non)(?:mark|tagg?|band|ring|chipp?|identifi|id|read|record)(?:ed|able)?|"
    r"unk|unknown|unkn|undetermined|unidentifiable|escaped?|empty|nocaptures?"
)
# Codes that often mean "no tag", but may be a real animal's.
_NEGATIVE = re.compile(r"[-−]\d+(?:\.0+)?|\(\d+\)|\d+-")
_SUSPECT = re.compile(rf"(?i)0+(?:\.0+)?|{_NEGATIVE.pattern}|9{{3,}}|x+|n[dot]?|u[mt]?|new")
_FEW_ANIMALS = 5


def joined_ids(table: Table, names: list[str]) -> Cells:
    """Return each row's id, from one column or several; blank if any part is."""
    parts = [each(table.columns[name], unguarded) for name in names]
    ids = parts[0]
    for part in parts[1:]:
        ids = ids + "-" + part
    missing = [each(table.columns[name], is_missing, bool) for name in names]
    for name in names:
        rounded = each(table.columns[name], _rounded_by_spreadsheet, bool)
        if rounded.any():
            raise DataError(
                f"{table.fault(name, rounded)}: a spreadsheet has rounded a long tag number, so "
                "different animals may look alike. Format the column as text, and enter or "
                "import the tags again."
            )
    return np.where(np.any(missing, axis=0), "", ids)


def _rounded_by_spreadsheet(cell: str) -> bool:
    mantissa, sign, power = cell.upper().partition("E+")
    return bool(sign) and power.isdecimal() and len(power) == 2 and mantissa[1:2] in (".", ",")


def names_nobody(table: Table, name: str, options: Options) -> Bools:
    """Return the rows whose cell is blank, says "untagged" in words, or is a declared code."""
    codes = {plain(code).casefold() for code in options.untagged or ()}

    def nobody(cell: str) -> bool:
        text = unguarded(cell).casefold()
        if is_missing(cell) or text in codes:
            return True
        if table.verbatim:
            return text == "none"
        return text[:1].isalpha() and bool(_NOBODY.fullmatch(re.sub(r"[ _.-]", "", text)))

    return each(table.columns[name], nobody, bool)


def find_id(table: Table, options: Options) -> list[str]:
    """Return the column or columns that name the animal in each row."""
    if options.tags:
        return [table.named(name, "tags") for name in options.tags]
    if options.id not in (None, False):
        return [table.named(name, "id") for name in as_list(options.id)]
    ranks = {name: r for name in table.columns if (r := rank(name, "id")) is not None}
    if not ranks and table.columns and (len(table.columns) == 1 or not table.has_header):
        return list(table.columns)[:1]
    if not ranks:
        raise ask(
            "No column is plainly the one that names the animal in each row.",
            "id",
            _could_name_animals(table, options),
        )
    names = list(ranks) if len(ranks) == 1 else _likeliest(table, ranks, options)
    if len(names) == 1:
        _question_fuller_column(table, names[0], options)
        return names
    if _are_tags(names):
        raise ask(
            f"An animal may be known by any of {listed(names)}, or by one of them.",
            "tags",
            [names, *([name] for name in names)],
        )
    raise ask("Several columns may name the animal in each row.", "id", names)


def _likeliest(table: Table, ranks: dict[str, int], options: Options) -> list[str]:
    """Return the best-named columns among those whose cells behave like animals' names."""
    cells = {n: table.columns[n][~names_nobody(table, n, options)] for n in ranks}
    kinds = {name: len(set(own)) for name, own in cells.items()}
    # A column that never repeats numbers the rows; one that is seldom filled names samples.
    repeating = [name for name in ranks if 0 < kinds[name] < len(cells[name])]
    told = [name for name in repeating if ranks[name] < 3]
    fullest = max((len(cells[name]) for name in told), default=0)
    names = [name for name in told if 2 * len(cells[name]) >= fullest]
    if not names:
        best = min((name for name in ranks if kinds[name]), key=ranks.__getitem__, default=None)
        plain_id = best is not None and ranks[best] < 3 and key(best) != "id"
        names = [best] if best and (plain_id or not repeating) else repeating or list(ranks)[:1]
    return [name for name in names if ranks[name] == min(ranks[other] for other in names)]


def _question_fuller_column(table: Table, name: str, options: Options) -> None:
    """Ask where only some animals have this tag, and another column tells them all apart."""
    tagged = ~names_nobody(table, name, options)
    if table.verbatim or tagged.mean() > 0.9 or not tagged.any():
        return
    tags = table.columns[name][tagged]
    fuller = []
    for other in _could_name_animals(table.without([name]), options):
        filled, cells = ~names_nobody(table, other, options), table.columns[other][tagged]
        pairs = len(set(zip(tags, cells, strict=True)))
        agrees = pairs <= 1.1 * min(len(set(tags)), len(set(cells))) and 1 < pairs < len(tags)
        if agrees and filled[~tagged].mean() > 0.9:
            fuller.append(other)
    if fuller:
        raise ask(
            f"Column {shown(name)} names no animal in {counted((~tagged).sum(), 'row')}, but "
            f"{shown(fuller[0])} does, and agrees with it elsewhere.",
            "id",
            [*fuller[:4], name],
        )


def _are_tags(names: list[str]) -> bool:
    return all(re.search("tag|pit|band|ring|chip|mark|transponder", key(name)) for name in names)


def _could_name_animals(table: Table, options: Options) -> list[str]:
    """Return the columns with no other role whose values repeat, the most varied first."""
    roles = ("trait", "date", "time", "x", "y", "species", "trap", "fate", "count", "year", "month")
    kinds = {}
    for name, cells in table.columns.items():
        own = cells[~names_nobody(table, name, options)]
        if 1 < len(set(own)) < len(own) and all(rank(name, role) is None for role in roles):
            kinds[name] = len(set(own))
    return sorted(kinds, key=lambda name: -kinds[name])


def identify(table: Table, names: list[str], options: Options, notes: Notes) -> Cells:
    """Return the animal in each row, blank if there is none. `settle_ids` has the last word."""
    if options.tags:
        return _components(np.column_stack(_tags(table, names, options)))
    nobody = np.any([names_nobody(table, name, options) for name in names], axis=0)
    return _one_spelling(table, np.where(nobody, "", joined_ids(table, names)), options, notes)


def _one_spelling(table: Table, ids: Cells, options: Options, notes: Notes) -> Cells:
    distinct = pd.unique(ids)
    known = set(distinct)
    if len({name.casefold() for name in known}) < len(known) and not (
        options.match_case or table.stamp
    ):
        spelling: dict[str, str] = {}
        commonest = sorted(Counter(ids).items(), key=lambda pair: (-pair[1], pair[0]))
        twins = [n for n, _ in commonest if spelling.setdefault(n.casefold(), n) != n]
        pair = f"The ids {listed([spelling[twins[0].casefold()], twins[0]])}"
        if options.match_case is None:
            raise ask(
                f"{pair} (row {table.lines[(ids == twins[0]).argmax()]}) differ only in letter "
                "case, so they may be one animal or two.",
                "match_case",
                [False, True],
            )
        notes.append(f"{pair}, and any others that differ only in case, are one animal.")
        ids = each(ids, lambda name: spelling[name.casefold()])
    padded = (n for n in distinct if n[:1] == "0" and n.lstrip("0") and n.lstrip("0") in known)
    if name := min(padded, default=None):
        notes.check(f"The ids {listed([name, name.lstrip('0')])} were kept as different animals.")
    return ids


def _tags(table: Table, names: list[str], options: Options) -> list[Cells]:
    """Return each column's tags. A code for "no tag" would link every animal that has it."""
    columns = []
    for name in names:
        tags = np.where(names_nobody(table, name, options), "", joined_ids(table, [name]))
        if options.untagged is None and "1" not in set(tags):
            tags = each(tags, lambda tag: "" if _SUSPECT.fullmatch(tag) else tag)
        columns.append(_one_spelling(table, tags, options, Notes()))
    return columns


def settle_ids(
    table: Table,
    names: list[str],
    ids: Cells,
    occasion: Ints,
    revisits: bool,
    options: Options,
    notes: Notes,
) -> Cells:
    """Test the ids against the occasions. With `revisits` an animal may come often in one."""
    if options.tags:
        ids = _linked(table, names, occasion, options, notes)
    elif not table.verbatim:
        ids = _without_placeholders(table, ids, occasion, revisits, options, notes)
        if options.id is None:
            _question_shared_tags(table, names, ids, occasion, revisits)
        if len(names) == 1:
            _note_second_tag(table, names, ids, occasion, options, notes)
    if (ids == "").all():
        raise DataError(f"No row names an animal in {listed(names)}. Pass the right id=.")
    joint = "any of " * (len(options.tags or ()) > 1)
    notes.append(f"A row for each capture. Animals are named by {joint}{listed(names)}.")
    return ids


def _repeats(ids: Cells, occasion: Ints) -> Bools:
    """Return the rows that repeat an animal on an occasion."""
    animal = pd.factorize(ids)[0]
    return pd.Index(animal * (occasion.max() + 1) + occasion).duplicated() & (ids != "")


def _shape(name: str) -> str:
    return re.sub(r"[^\W\d]+", "a", re.sub(r"\d+", "9", name))


def _without_placeholders(
    table: Table, ids: Cells, occasion: Ints, revisits: bool, options: Options, notes: Notes
) -> Cells:
    """Blank the codes that stand for many untagged animals, or ask where one may."""
    if options.untagged is not None:
        return ids
    surplus = Counter(ids[_repeats(ids, occasion)])
    distinct = set(ids) - {""}
    suspects = sorted(name for name in distinct if _SUSPECT.fullmatch(name))
    others = distinct - set(suspects)
    if not others:
        return ids
    usual = max((surplus[name] for name in others), default=0)
    shapes = {_shape(name) for name in sorted(others)[:: len(others) // 500 + 1]}
    negative = [name for name in suspects if _NEGATIVE.fullmatch(name)]
    codes = negative if len(negative) <= 2 else []
    codes += [name for name in suspects if name not in negative and surplus[name] > usual + 1]
    counted_from_zero = bool({"1", "2", "01", "001", "1.0"} & others)
    unclear = [
        name
        for name in suspects
        if name not in codes + negative
        and (ids == name).sum() > 1
        and (not counted_from_zero if name[0] == "0" else _shape(name) not in shapes)
    ]
    if revisits and counted_from_zero:
        codes = [name for name in codes if name[0] != "0"]
    odd = None if revisits else _caught_many_times_at_once(surplus, others)
    if unclear or odd:
        name = (unclear or [str(odd)])[0]
        most = int(np.bincount(occasion[ids == name]).max())
        raise ask(
            f"The id {shown(name)} is in {rows_named(table.lines[ids == name])}"
            + f", up to {most} times on one occasion" * (most > 1)
            + ". It may be an animal, or a code for any that had no tag.",
            "untagged",
            [[*codes, *(unclear or [name])], codes],
        )
    if codes:
        notes.check(
            f"{listed(codes)} in the ids stood for untagged animals, it seems, and not for one "
            "animal each. If they are real tags, pass untagged=[].",
            {"untagged": []},
        )
    return np.where(np.isin(ids, codes), "", ids) if codes else ids


def _caught_many_times_at_once(surplus: Counter[str], animals: set[str]) -> str | None:
    counts = sorted(((n, name) for name, n in surplus.items() if name in animals), reverse=True)
    if not counts or len(animals) < _FEW_ANIMALS:
        return None
    (most, name), rest = counts[0], counts[1:]
    second = rest[0][0] if rest else 0
    return name if most >= 3 and most > 4 * second and len(rest) < len(animals) / 4 else None


def _question_shared_tags(
    table: Table, names: list[str], ids: Cells, occasion: Ints, revisits: bool
) -> None:
    """Ask where the same tags seem to be used again at each site, or for each species."""
    repeats = _repeats(ids, occasion)
    if repeats.sum() < 2:
        return
    for group in table.playing("species") + ([] if revisits else table.playing("plot")):
        cells = table.columns[group]
        apart = repeats.sum() - _repeats(np.where(ids == "", "", cells + ids), occasion).sum()
        if apart >= max(2, repeats.sum() / 2, 0.02 * (ids != "").sum()) and all(cells[ids != ""]):
            raise ask(
                f"{counted(apart, 'tag')} turn up under two values of {shown(group)} on one "
                f"occasion, so each {shown(group)} may have its own series of tags.",
                "id",
                [[group, *names], names[0]],
            )


def _note_second_tag(
    table: Table, names: list[str], ids: Cells, occasion: Ints, options: Options, notes: Notes
) -> None:
    """Point out another column of tags which shows that two ids are one animal."""
    for other in table.without(names).columns:
        if rank(other, "id") in (1, 2) and _are_tags([*names, other]):
            try:
                linked = _linked(table, [*names, other], occasion, options, Notes())
            except DataError:
                continue
            if fewer := max(0, len(set(ids) - {""}) - len(set(linked[ids != ""]) - {""})):
                notes.check(
                    f"Column {shown(other)} links some ids, to make {counted(fewer, 'animal')} "
                    f"fewer. To know an animal by either tag, pass tags={[*names, other]!r}.",
                    {"tags": [*names, other], "id": None},
                )
                return


def _linked(
    table: Table, names: list[str], occasion: Ints, options: Options, notes: Notes
) -> Cells:
    """Name each row after the earliest tag of the animal to which any of its tags belongs."""
    tags = np.column_stack(_tags(table, names, options))
    # A tag may be noted in either column, unless the columns are separate series of numbers.
    column = np.array([f"{k}:" for k in range(len(names))], dtype=object)
    ways = [_components(tags), _components(np.where(tags == "", "", column + tags))]
    clashes = [_repeats(way, occasion).sum() for way in ways]
    animal = ways[int(clashes[1] < clashes[0])]
    rows, columns = np.nonzero(tags != "")
    found = pd.DataFrame(
        {"animal": animal[rows], "when": occasion[rows], "k": columns, "tag": tags[rows, columns]}
    )
    first = found.sort_values(["when", "k", "tag"]).drop_duplicates("animal").set_index("animal")
    suffix = (" (" + first["k"].map(dict(enumerate(names))) + ")").where(
        first["tag"].duplicated(), ""
    )
    retagged = (found.groupby(["animal", "k"])["tag"].nunique() > 1).groupby("animal").any()
    if retagged.any():
        notes.append(
            f"{counted(retagged.sum(), 'animal')} changed a tag, and kept the earliest as a name: "
            f"{listed(sorted(first['tag'][retagged[retagged].index]))}."
        )
    return (first["tag"] + suffix).reindex(animal, fill_value="").to_numpy(dtype=object)


def _components(tags: Cells) -> Cells:
    """Return the same label for rows that share a tag, at any remove; blank for rows with none."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    rows, columns = np.nonzero(tags != "")
    tag, levels = pd.factorize(tags[rows, columns])
    size = len(tags) + len(levels)
    links = coo_array((np.ones(len(rows)), (rows, len(tags) + tag)), shape=(size, size))
    animal = connected_components(links, directed=False)[1][: len(tags)]
    return np.where((tags != "").any(axis=1), animal.astype(str).astype(object), "")
