"""Where the column names are, among titles, notes and units."""

import re
from collections import Counter
from functools import lru_cache
from itertools import pairwise

from cmrwidgets.formats.tables.dates import is_date
from cmrwidgets.formats.tables.vocabulary import CAUGHT, MISSING, NOT_CAUGHT, is_known, rank

Rows = list[list[str]]
_NUMERIC = re.compile(r"'?[-+−]?[\d.,][\d., ]*(?:[eE][-+]?\d+)?")
_MOST_TITLES = 40


@lru_cache(maxsize=4096)
def kind(cell: str) -> str:
    """Class a cell as "empty", "number" (dates too), "mark" (such as x or yes) or "word"."""
    cell = cell.strip()[:200].casefold()
    if cell in MISSING:
        return "empty"
    if _NUMERIC.fullmatch(cell) or is_date(cell):
        return "number"
    return "mark" if cell in CAUGHT or cell in NOT_CAUGHT else "word"


def find_header(rows: Rows, spaced: bool) -> tuple[int | None, int]:
    """Return the position of the row of names, or None, and that of the first row of data."""
    sample = [[cell.strip() for cell in row[:300]] for row in rows[: _MOST_TITLES + 60]]
    best, best_score, start = None, (0, 0), None
    for position, row in enumerate(sample[:_MOST_TITLES]):
        below = sample[position + 1 : position + 61]
        profile = _profile(below)
        if spaced and usual_width(below) == 1 and rank(" ".join(row), "history") is not None:
            return position, position + 1
        if spaced and len(row) == usual_width(below) - 1 and kind(row[-1]) != "number":
            row = ["", *row]  # R writes no name above its row names
        spans = _spans(row, below, spaced)
        if _names_columns(row, below, profile) and (
            start is None or _outranks(row, sample[start], below)
        ):
            score = (spans + sum(map(is_known, row)), sum(map(bool, row)))
            if (spans or score[0] >= 2) and score > best_score:
                best, best_score, start = position, score, None
        elif _is_data(row, profile) and (spans or not spaced or _numbers_in_place(row, profile)):
            start = position if start is None else start
            if spans and (best is not None or position > start + 8):
                break
    if best is None:
        return None, start or 0
    return best, best + 1


def _outranks(row: list[str], earlier: list[str], below: Rows) -> bool:
    """Say whether names can come after a row that looked like data, such as "Year, 2024"."""
    wider = sum(map(bool, row)) > sum(map(bool, earlier))
    return bool(below) and (wider or "number" not in map(kind, row))


def usual_width(rows: Rows) -> int:
    """Return the commonest number of cells in a row; in a tie, that of the later rows."""
    return Counter(map(len, reversed(rows[:200]))).most_common(1)[0][0] if rows else 0


def continues_header(row: list[str], below: Rows) -> bool:
    """Say whether the row after the names holds more names or units, and no data."""
    profile = _profile(below[:60])
    row = [cell.strip() for cell in row[:300]]
    if _labels_occasions(row, below[:60]) and not row[0]:
        return True
    words = [cell for cell in row if kind(cell) != "empty"]
    if all(re.fullmatch(r"[(\[].*[)\]]", cell) for cell in words):
        return True
    kinds = [kind(cell) for cell, usual in zip(row, profile, strict=False) if usual == "number"]
    return "word" in kinds and "number" not in map(kind, row) and "mark" not in kinds


def _profile(rows: Rows) -> list[str]:
    """Return the usual kind of cell in each column."""
    counts: list[Counter[str]] = [Counter() for _ in range(max(map(len, rows), default=0))]
    for row in rows:
        for column, cell in zip(counts, row[:300], strict=False):
            column[kind(cell)] += 1
    return [
        max(("number", "mark", "word"), key=column.__getitem__)
        if column.total() > column["empty"]
        else "empty"
        for column in counts
    ]


def _spans(row: list[str], below: Rows, spaced: bool) -> bool:
    """Say whether a row is as wide as the table, which a title is not."""
    if spaced:
        return not below or 0 <= usual_width(below) - len(row) <= (len(row) > 1)
    filled = sorted(sum(map(bool, other)) for other in below) or [0]
    typical = filled[len(filled) // 2]
    return sum(map(bool, row)) >= max(0.6 * typical, min(typical, 2))


def _names_columns(row: list[str], below: Rows, profile: list[str]) -> bool:
    if _labels_occasions(row, below):
        return True
    pairs = [(kind(cell), usual) for cell, usual in zip(row, profile, strict=False)]
    unlike = sum(
        pair in (("word", "number"), ("mark", "number"), ("word", "mark")) for pair in pairs
    )
    alike = sum(pair in (("number", "number"), ("mark", "mark")) for pair in pairs)
    known = [
        cell
        for k, cell in enumerate(row)
        if kind(cell) == "word" and is_known(cell) and all(o[k : k + 1] != [cell] for o in below)
    ]
    if any(re.fullmatch(r"[0-9A-Z.]*[01][0-9A-Z.]*", cell) and "0" in cell for cell in row[:1]):
        return False  # a history with state codes
    if alike:
        named = any(rank(cell, "id") in (0, 1) for cell in known) and not row[0].endswith(":")
        return unlike > 2 * alike or (named and _steady([c for c in row if kind(c) == "number"]))
    return bool(unlike or known)


def _labels_occasions(row: list[str], below: Rows) -> bool:
    """Say whether a row has 1, 2, 3 or years or dates above columns of captures."""
    labels = []
    for k, cell in enumerate(row):
        under = [other[k].strip() for other in below if k < len(other)]
        ticks = sum(c in ("0", "1") or kind(c) in ("empty", "mark") for c in under)
        if kind(cell) == "number" and under and ticks >= 0.8 * len(under):
            labels.append(cell)
    numeric = sum(kind(cell) == "number" for cell in row)
    if len(labels) < 0.7 * numeric or not _steady(labels):
        return False
    # A first animal can have the counts 0, 1, 2, so short runs need a name beside them.
    named = not row[0] or any(kind(cell) == "word" and is_known(cell) for cell in row)
    return named or is_date(labels[0]) or (len(labels) > 2 and "0" not in labels)


def _steady(labels: list[str]) -> bool:
    """Say whether cells are different dates, or whole numbers that only rise or only fall."""
    if len(set(labels)) < max(len(labels), 2):
        return False
    if not all(re.fullmatch(r"[0-9]{1,8}(?:\.0+)?|[0-9](?:\.[0-9]+)?E\+0[0-9]", c) for c in labels):
        return all(map(is_date, labels))
    numbers = list(map(float, labels))
    return max(numbers) > 1 and len({a < b for a, b in pairwise(numbers)}) == 1


def _numbers_in_place(row: list[str], profile: list[str]) -> bool:
    """Say whether a row of odd length has numbers wherever the rows below have them."""
    pairs = zip(row, profile, strict=False)
    kinds = [kind(cell) for cell, usual in pairs if usual == "number"]
    return set(kinds) == {"number"} and (len(kinds) > 1 or min(len(row), len(profile)) > 3)


def _is_data(row: list[str], profile: list[str]) -> bool:
    if not profile or not {"number", "mark"} & set(profile):
        return True
    if len(row) == 1 and " " not in row[0] and "0" in row[0]:
        return True
    pairs = zip(row, profile, strict=False)
    return any(kind(cell) == usual and usual in ("number", "mark") for cell, usual in pairs)
