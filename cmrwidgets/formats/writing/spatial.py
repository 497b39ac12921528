"""Spatial surveys as CSV, or as text that secr's ``read.capthist`` reads with the same meaning."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from cmrwidgets.errors import DataError
from cmrwidgets.formats.tables.spelling import plain, unguarded
from cmrwidgets.formats.tables.stamp import write_stamp
from cmrwidgets.formats.tables.values import number
from cmrwidgets.formats.writing.columns import (
    Columns,
    Facts,
    covariate_columns,
    extras,
    name_cells,
    r_vector,
    table_bytes,
)
from cmrwidgets.surveys.searches import AreaSurvey
from cmrwidgets.surveys.traps import TrapSurvey

# R splits at white space, ends a line at #, opens text at a quote, and secr cuts at a slash.
_SPLITS = re.compile(r"""[\s"'#/\\,;|]""")
_NAMES = ("session", "id", "trap")


@dataclass
class _Sheet:
    columns: Columns
    facts: Facts


def spatial_files(
    survey: TrapSurvey | AreaSurvey, stem: str, suffix: str, secr: bool
) -> dict[str, bytes]:
    """Write the captures and then the traps, by file name."""
    lengths = {"1": survey.n_occasions} if isinstance(survey, AreaSurvey) else survey.occasions
    words = _Words(survey if isinstance(survey, TrapSurvey) else None)
    sessions = _in_secr_order({name: words.session(name) for name in lengths})
    captures = _captures(survey, lengths)
    if isinstance(survey, AreaSurvey):
        layouts = [_corners(survey.plot)]
    else:
        layouts = _trap_sheets(survey, sessions, secr)
    endings = ["_traps"] if len(layouts) == 1 else [f"_traps{k + 1}" for k in range(len(layouts))]
    names = [stem + ending + suffix for ending in ["", *endings]]
    sheets = dict(zip(names, [captures, *layouts], strict=True))
    if not secr:
        return {name: table_bytes(s.columns, s.facts, name) for name, s in sheets.items()}
    call = _r_call(
        survey, sheets, [words.session(s) for s in sessions], [lengths[s] for s in sessions]
    )
    return {name: _secr_bytes(sheet, words, call) for name, sheet in sheets.items()}


def _in_secr_order(words: dict[str, str]) -> list[str]:
    """Return sessions as secr sorts them: as numbers if all are, or else as R sorts text."""
    if not any(math.isnan(number(word)) for word in words.values()):
        return sorted(words, key=lambda name: number(words[name]))
    return sorted(words, key=lambda name: (words[name].casefold(), words[name].swapcase()))


def _captures(survey: TrapSurvey | AreaSurvey, lengths: dict[str, int]) -> _Sheet:
    area = isinstance(survey, AreaSurvey)
    captures = survey.captures
    if area:
        captures = captures.assign(session="1", count=1, removed=False)
    keys = ["individual"] if area else ["session", "individual"]
    animal = pd.MultiIndex.from_frame(survey.individuals.iloc[:, : len(keys)]).get_indexer(
        pd.MultiIndex.from_frame(captures[keys])
    )
    rows = np.repeat(np.arange(len(captures)), captures["count"])
    captures, covariates = captures.iloc[rows], survey.covariates.iloc[animal[rows]]
    occasion = np.where(captures["removed"], -1, 1) * captures["occasion"]
    columns: Columns = [
        ("session", name_cells(captures["session"])),
        ("id", name_cells(captures["individual"])),
        ("occasion", list(map(str, occasion))),
        *(
            covariate_columns(captures[["x", "y"]])
            if area
            else [("trap", name_cells(captures["trap"]))]
        ),
        *covariate_columns(covariates),
    ]
    facts = {
        "detector": getattr(survey, "detector", "polygon"),
        "sessions": list(lengths),
        "occasions": list(lengths.values()),
        "covariates": list(covariates.columns),
        **extras(survey),
    }
    if isinstance(survey, TrapSurvey):
        columns = _with_empty_sessions(columns, captures["session"], survey)
        dates = {name: list(map(str, days)) for name, days in survey.dates.items() if days}
        facts |= {k: v for k, v in {"session_dates": dates, "crs": survey.crs}.items() if v}
    return _Sheet(columns, facts)


def _with_empty_sessions(columns: Columns, sessions: pd.Series, survey: TrapSurvey) -> Columns:
    """Add secr's row for a session with no capture, in which the animal is NONE."""
    order = pd.Index(survey.sessions).get_indexer(pd.Index(sessions)).tolist()
    for position, session in enumerate(survey._sessions):
        if not session.ids:
            name, trap = name_cells([session.name, session.traps["trap"][0]])
            row = [name, "NONE", str(session.occasions), trap] + ["NA"] * (len(columns) - 4)
            for (_, cells), cell in zip(columns, row, strict=True):
                cells.append(cell)
            order.append(position)
    rows = np.argsort(order, kind="stable")
    return [(name, [cells[k] for k in rows]) for name, cells in columns]


def _corners(plot: shapely.Geometry) -> _Sheet:
    parts = shapely.get_parts(plot)
    if any(len(part.interiors) for part in parts):
        raise DataError("The plot has holes, which a list of corners cannot describe.")
    corners = [(k, *xy) for k, part in enumerate(parts, 1) for xy in part.exterior.coords]
    table = pd.DataFrame(corners, columns=["detector", "x", "y"])
    return _Sheet(covariate_columns(table), {"detector": "polygon"})


def _is_binary(survey: TrapSurvey) -> bool:
    return all(np.isin(usage, (0, 1)).all() for usage in survey.usage.values())


def _trap_sheets(survey: TrapSurvey, sessions: list[str], secr: bool) -> list[_Sheet]:
    """Return one table of traps if all sessions share it, or else one for each."""
    # Without usage, secr ends a session at its last capture.
    with_usage = any(
        (s.usage != 1).any() or (secr and s.occasion.max(initial=-1) + 1 < s.occasions)
        for s in survey._sessions
    )
    every, binary, sheets = survey.traps, _is_binary(survey), []
    for session in sessions:
        traps, usage = every[every["session"] == session], survey.usage[session]
        covariates = covariate_columns(traps.drop(columns=["session", "trap", "x", "y"]))
        labels = name_cells(traps["trap"], footers=not secr)
        columns = [("trap", labels), *covariate_columns(traps[["x", "y"]])]
        if with_usage and secr and binary:
            columns.append(("usage", ["".join(map(str, row)) for row in usage.astype(int)]))
        elif with_usage:
            spell = repr if secr else plain  # 10.0, since secr's 10 would be two occasions
            columns += [
                (f"usage{k}", list(map(spell, u))) for k, u in enumerate(usage.T.tolist(), 1)
            ]
        if covariates:
            columns += [("/", ["/"] * len(traps)), *covariates]
        names = [name for name, _ in covariates]
        sheets.append(_Sheet(columns, {"covariates": names} if names or secr else {}))
    if all(sheet == sheets[0] for sheet in sheets):
        return sheets[:1]
    for sheet, session in zip(sheets, sessions, strict=True):
        sheet.facts["session"] = session
    return sheets


class _Words:
    """Single words for cells that R would split or misread, the same in all of a survey's files."""

    def __init__(self, survey: TrapSurvey | None) -> None:
        self._known: dict[str, dict[str, str]] = {}
        self.of("session", name_cells(survey.sessions if survey else ["1"]))
        if survey:
            self.of("trap", name_cells(survey.traps["trap"]))

    def session(self, name: str) -> str:
        return self._known["session"][name_cells([name])[0]]

    def of(self, column: str, cells: Iterable[str]) -> dict[str, str]:
        """Return the word for each cell of a column."""
        words = self._known.setdefault(column, {})
        new = [cell for cell in dict.fromkeys(cells) if cell not in words]
        words |= {cell: cell for cell in new if not _SPLITS.search(cell)}
        taken = {*words.values(), "NA", "NONE"}
        for cell in (cell for cell in new if cell not in words):
            word = _SPLITS.sub("_", unguarded(cell))
            while word in taken:
                word += "_"
            taken.add(word)
            words[cell] = word
        return words


def _secr_bytes(sheet: _Sheet, words: _Words, call: str) -> bytes:
    columns, spellings = [], {}
    for position, (name, cells) in enumerate(sheet.columns, 1):
        shared = name in _NAMES and position <= 4
        own = {"/": "/"} if name == "/" else words.of(name if shared else f"/{name}", cells)
        columns.append([own[cell] for cell in cells])
        if changed := {own[cell]: cell for cell in dict.fromkeys(cells) if own[cell] != cell}:
            spellings[str(position)] = changed
    facts = sheet.facts | ({"spellings": spellings} if spellings else {})
    lines = [
        f"# In R: {call}",
        f"# {write_stamp(facts)}",
        "# " + " ".join(re.sub(r"[^\w/.]", "_", name) for name, _ in sheet.columns),
        *map(" ".join, zip(*columns, strict=True)),
    ]
    return "\r\n".join([*lines, ""]).encode("utf-8", "replace")


def _r_call(
    survey: TrapSurvey | AreaSurvey,
    sheets: dict[str, _Sheet],
    sessions: list[str],
    occasions: list[int],
) -> str:
    (captures, own), *traps = sheets.items()
    # How R sorts capitals and punctuation depends on the computer, so there R does the sorting.
    bare = [re.sub(r"[\W_]", "", name).casefold() for name in sessions]
    numbers = not any(math.isnan(number(name)) for name in sessions)
    certain = sessions == sorted(sessions) and bare == sorted(set(bare))
    order = (
        ""
        if numbers or (certain and "".join(sessions).isascii())
        else f"[order({r_vector(sessions)})]"
    )

    def by_session(values: list[str] | list[int]) -> str:
        return r_vector(values[:1]) if len(set(values)) == 1 else r_vector(values) + order

    arguments = [r_vector([captures]), by_session([name for name, _ in traps])]
    if isinstance(survey, AreaSurvey):
        arguments.append('detector = "polygonX", fmt = "XY"')
    else:
        arguments.append(f"detector = {r_vector([survey.detector])}")
        arguments += [] if _is_binary(survey) else ["binary.usage = FALSE"]
    arguments.append(f"noccasions = {by_session(occasions)}")
    for keyword, sheet in (("covnames", own), ("trapcovnames", traps[0][1])):
        if names := sheet.facts.get("covariates"):
            arguments.append(f"{keyword} = {r_vector(names)}")
    return f"secr::read.capthist({', '.join(arguments)})"
