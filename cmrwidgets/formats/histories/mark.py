"""Program MARK's ``.inp`` files: a history, a frequency for each group, covariates, a semicolon."""

import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from cmrwidgets.arrays import Floats
from cmrwidgets.errors import DataError
from cmrwidgets.formats.histories.animals import build_histories
from cmrwidgets.formats.histories.strings import parse_histories
from cmrwidgets.formats.limits import check_size
from cmrwidgets.formats.options import Options
from cmrwidgets.formats.reporting import AmbiguityError, Notes, ask, listed, rows_named, shown
from cmrwidgets.formats.tables.header import usual_width
from cmrwidgets.formats.tables.stamp import read_stamp
from cmrwidgets.formats.tables.table import Cells, Table, each
from cmrwidgets.formats.tables.values import covariates, frame_of, whole
from cmrwidgets.surveys.histories import Histories

_RECORD = re.compile(r"(?m)^[ \t]*[0-9A-Za-z.]{2,}(?:[ \t]+-?[0-9.]+)+[ \t]*;[ \t]*$")
_TOKEN = re.compile(r"/\*.*?(?:\*/|\Z)|[;\n]|[^;\n/]+|/", re.DOTALL)


@dataclass
class Records:
    """The words of each record, its row, the comment on that row, and the opening comments."""

    words: list[list[str]] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    labels: dict[int, str] = field(default_factory=dict)
    preamble: str = ""
    stamp: dict[str, Any] = field(default_factory=dict)


def looks_like_inp(name: str, text: str) -> bool:
    """Say whether a text is in MARK's format, by its name or its first records."""
    opening = text[:20_000].lstrip()
    if name.lower().endswith(".inp") or opening.startswith("/*"):
        return True
    return 2 * len(_RECORD.findall(opening)) > opening.strip().count("\n")


def split_records(text: str) -> Records:
    """Split a file into records. They end at semicolons, or at line ends if it has none."""
    records = Records()
    end = ";" if ";" in re.sub(r"(?s)/\*.*?(?:\*/|\Z)", "", text) else "\n"
    words: list[str] = []
    line = start = 1
    for match in _TOKEN.finditer(text + "\n"):
        token = match[0]
        if token.startswith("/*"):
            _take_comment(records, token, line, opening=not (records.words or words))
        elif token == end and words:
            records.words.append(words)
            records.lines.append(start)
            words = []
        elif token not in (";", "\n"):
            start = start if words else line
            words += token.split()
        line += token.count("\n")
    if words:
        records.words.append(words)
        records.lines.append(start)
    if not records.words:
        raise DataError("The file holds only comments. A record looks like this: 0110 1;")
    check_size(len(records.words), "rows")
    return records


def _take_comment(records: Records, token: str, line: int, opening: bool) -> None:
    if len(token) < 4 or not token.endswith("*/"):
        raise DataError(f"The comment that opens in row {line} is never closed. End it with */.")
    comment = token[2:-2].strip()
    if comment.startswith(("In R: RMark::", "MARK allows no missing")):  # our own, free of facts
        return
    if (facts := read_stamp(comment)) is not None:
        records.stamp = facts
        return
    if "\n" not in token:
        records.labels.setdefault(line, comment)
    if opening and len(records.preamble) < 10_000:
        records.preamble += comment[:10_000] + "|"


def read_inp(text: str, options: Options, notes: Notes) -> Histories:
    """Read the text of an ``.inp`` file."""
    records = split_records(text)
    table = _as_table(records).with_unknown(options.unknown)
    history, *rest = table.columns
    _check_stated_occasions(records.preamble, table.columns[history][0], options, notes)
    matrix = parse_histories(table.columns[history], table.lines, options.n_occasions, notes)
    values = np.array([each(table.columns[name], whole, float) for name in rest]).T
    groups = _group_names(records, values, options)
    counts = values[:, : len(groups)] if rest else np.ones((len(table), 1))
    for name, column in zip(rest, counts.T, strict=False):
        if np.isnan(column).any():
            raise DataError(
                f"{table.fault(name, np.isnan(column))}, but a frequency is a whole number of "
                "animals. Correct it, or pass the right number of groups=."
            )
    _check_closed_captures(matrix, counts, table, records.preamble, options, notes)
    notes.insert(0, f"MARK format: {matrix.shape[1]} occasions, {len(groups)} group(s).")
    frame = _covariates(table, rest[len(groups) :], records.stamp, options, notes)
    withheld = frame_of(records.stamp.get("withheld", {}))
    if withheld is not None and len(withheld) == len(frame) and options.covariates is None:
        frame = frame.assign(**{name: withheld[name] for name in withheld.columns})
    # One row for each group that has animals in a record; an empty record keeps its first.
    present = counts != 0
    present[:, 0] |= ~present.any(axis=1)
    rows, group = np.nonzero(present)
    check_size(len(rows) * matrix.shape[1], "cells")
    frame = frame.iloc[rows].reset_index(drop=True)
    if len(groups) > 1 or isinstance(options.groups, list) or "groups" in records.stamp:
        if "group" in frame:
            raise DataError("A covariate is called 'group', as the groups are. Rename it.")
        frame.insert(0, "group", np.array(groups, dtype=object)[group])
    ids = _ids(records, rows) if options.id is not False else None
    if ids is not None and (np.abs(counts) <= 1).all():
        notes.append("Animals are named by the comments beside their histories.")
    else:
        ids = None
    survey = build_histories(
        matrix[rows], frame, ids, counts[rows, group], table.lines[rows], records.stamp, notes
    )
    return survey.labelled(simulated=records.stamp.get("simulated"))


def _as_table(records: Records) -> Table:
    width = usual_width(records.words)
    check_size(width, "columns")
    for words, line in zip(records.words, records.lines, strict=True):
        if words[0][0].isalpha() and words[0].isalpha() and len(words[0]) > 3:
            raise DataError(
                f"Row {line} starts with {shown(' '.join(words[:4]))}, not with a history. Put "
                "notes between /* and */. MARK's summary tables (known fate, recovery matrix, "
                "nest survival) are not closed-capture data."
            )
        if len(words) != width:
            raise DataError(
                f"The record in row {line} has {len(words)} items, but others have {width}. "
                "Look for a missing semicolon, frequency or covariate there."
            )
    columns = {
        f"{k + 1}": np.array(cells, dtype=object)
        for k, cells in enumerate(zip(*records.words, strict=True))
    }
    return Table(
        columns, np.array(records.lines), has_header=False, separator=" ", stamp=records.stamp
    )


def _stated(preamble: str, noun: str) -> int | None:
    """Return the count in a comment such as "groups = 2" or "7 occasions"."""
    found = re.search(rf"(?i)\b{noun}s ?[=:] ?(\d{{1,5}})\b", preamble) or re.search(
        rf"(?i)(?<![\w=.])(?<!= )(\d{{1,5}}) (?:[a-z]+ )?{noun}s?\b(?! ?\d)", preamble
    )
    return int(found[1]) if found else None


def _check_stated_occasions(preamble: str, history: str, options: Options, notes: Notes) -> None:
    stated = _stated(preamble, "occasion")
    if options.occasions is not None or stated in (None, len(history)):
        return
    cause = (
        f"The file's comment says {stated} occasions, but histories have {len(history)} characters"
    )
    if 2 * stated == len(history):
        raise DataError(
            f"{cause}. Two characters an occasion are MARK's live-dead (LDLD) pairs, for known "
            "fates and recoveries, or counts: not closed-capture data. If the comment is wrong, "
            f"pass occasions={len(history)}."
        )
    notes.check(f"{cause}. Each character was read as an occasion.")


def _check_closed_captures(
    matrix: Floats, counts: Floats, table: Table, preamble: str, options: Options, notes: Notes
) -> None:
    empty = ~(matrix == 1).any(axis=1) & (counts != 0).any(axis=1)
    if empty.any() and (empty.mean() > 0.25 or "occupancy" in preamble.lower()):
        raise DataError(
            f"{empty.sum():,} histories have no capture ({rows_named(table.lines[empty])}), so "
            "this looks like occupancy data, in which rows are sites and not animals. If they "
            "are animals, delete those rows."
        )
    caught = matrix == 1
    if options.occasions is None and len(matrix) >= 20 and matrix.shape[1] % 2 == 0:
        later = np.cumsum(caught[:, ::-1], axis=1)[:, ::-1] - caught
        if matrix.shape[1] >= 6 and later.any() and not (caught * later)[:, 1::2].any():
            notes.check(
                "No animal is seen again after a 1 in an even position, as in live-dead (LDLD) "
                "pairs. If that is what they are, closed-population estimates mean nothing."
            )


def _group_names(records: Records, values: Floats, options: Options) -> list[str]:
    """Work out how many of the numbers after a history are frequencies."""
    available = values.shape[1] if values.ndim == 2 else 0
    given = options.groups or records.stamp.get("groups")
    names = options.covariates if options.covariates else records.stamp.get("covariates")
    if given is None and names is not None:
        given = max(available - len(names), 1)
    given = given or _count_groups(values, _stated(records.preamble, "group"), available)
    groups = [f"group{k + 1}" for k in range(given)] if isinstance(given, int) else given
    groups = list(map(str, groups))
    if len(groups) > max(available, 1):
        raise ask(
            f"There are {len(groups)} groups, but only {available} numbers follow each history.",
            "groups",
            range(1, available + 1),
        )
    return groups


def _count_groups(values: Floats, stated: int | None, available: int) -> int:
    if available <= 1:
        return 1
    most = int(np.append(np.isnan(values).any(axis=0), True).argmax())
    if most <= 1:
        return 1
    covered = np.logical_or.accumulate(values[:, :most] != 0, axis=1).sum(axis=0)
    least = int(covered.argmax()) + 1
    if stated and stated <= most and (stated >= least or (values[:, :stated] == 0).any()):
        return stated
    # With one animal a record, any further numbers must be covariates.
    one_each = (np.abs(values[:, :least]).sum(axis=1) <= 1).all()
    if one_each or least == most:
        return least
    raise AmbiguityError(
        f"Each history is followed by {most} whole numbers, and the file does not say which are "
        "frequencies of groups and which are covariates. Pass the number of groups, such as "
        f"groups={most}, or their names.",
        "groups",
        range(most, 0, -1),
    )


def _covariates(
    table: Table, columns: list[str], stamp: dict[str, Any], options: Options, notes: Notes
) -> pd.DataFrame:
    if options.covariates == []:
        return pd.DataFrame(index=pd.RangeIndex(len(table)))
    names = options.covariates or stamp.get("covariates")
    names = list(map(str, names or [f"covariate{k + 1}" for k in range(len(columns))]))
    if len(set(names)) != len(columns) or len(names) != len(columns):
        raise DataError(
            f"The file has {len(columns)} covariates, but the names are {listed(names)}. "
            "Give covariates= a different name for each."
        )
    frame = covariates(table, columns, options.decimal, notes).set_axis(names, axis=1)
    for name, cells in stamp.get("levels", {}).items():
        levels = frame_of({name: cells})
        if name in frame and levels is not None:
            frame[name] = frame[name].map(dict(enumerate(levels[name])))
    return frame


def _ids(records: Records, rows: Any) -> Cells | None:
    labels = records.stamp.get("ids") or [records.labels.get(line) for line in records.lines]
    if len(labels) != len(records.lines) or (None in labels):
        return None
    ids = np.array(labels, dtype=object)[rows]
    return ids if len(set(ids)) == len(ids) else None
