"""Surveys as the bytes of CSV, MARK and secr files."""

import re
from typing import Any

import numpy as np
import pandas as pd

from cmrwidgets.errors import DataError
from cmrwidgets.formats.tables.spelling import csv_bytes, guarded, plain
from cmrwidgets.formats.tables.stamp import write_stamp
from cmrwidgets.formats.tables.values import cells_of
from cmrwidgets.formats.tables.vocabulary import MISSING
from cmrwidgets.surveys.frequencies import Frequencies
from cmrwidgets.surveys.histories import Histories

Columns = list[tuple[str, list[str]]]


def name_cells(names: Any) -> list[str]:
    """Spell names, marking as text those that would pass for a blank, a comment or a total."""
    mistakable = re.compile(r"(?i)#|\s|grand |sub|column |total|sum|gesamt|mean|average|.*e\+")
    return [guarded(n, n.casefold() in MISSING or bool(mistakable.match(n))) for n in names]


def covariate_columns(frame: pd.DataFrame) -> Columns:
    """Spell each covariate, with its name."""
    return [(name, cells_of(frame[name])) for name in frame.columns]


def extras(survey: Any) -> dict[str, Any]:
    """Return what a survey holds that no format has a column for."""
    facts: dict[str, Any] = {"simulated": True} if survey.simulated else {}
    for name in ("occasion_covariates", "unseen"):
        if (frame := getattr(survey, name, pd.DataFrame())).shape[1]:
            facts[name] = dict(covariate_columns(frame))
    return facts


def table_bytes(columns: Columns, facts: dict[str, Any]) -> bytes:
    """Write columns as CSV, under a comment that holds any facts."""
    stamp = [["# " + write_stamp(facts)]] if facts else []
    names = [guarded(name) for name, _ in columns]
    return csv_bytes([*stamp, names, *zip(*(cells for _, cells in columns), strict=True)])


def histories_csv(survey: Histories, stamped: bool) -> bytes:
    """Write a row for each animal: id, y1, y2, ... and the covariates."""
    cells = np.where(np.isnan(survey.matrix), "NA", np.where(survey.matrix == 1, "1", "0"))
    occasions = [(f"y{k}", column) for k, column in enumerate(cells.T.tolist(), 1)]
    covariates, facts = survey.covariates, extras(survey)
    if stamped or facts:
        facts["covariates"] = list(covariates.columns)
    columns = [("id", name_cells(survey.ids)), *occasions, *covariate_columns(covariates)]
    return table_bytes(columns, facts)


def frequencies_csv(survey: Frequencies) -> bytes:
    """Write the number of animals for each number of captures."""
    table = survey.to_dataframe().reset_index()
    return table_bytes(covariate_columns(table), {**extras(survey), "occasions": [len(table)]})


def histories_inp(survey: Histories) -> bytes:
    """Write a MARK record for each animal. MARK takes only numbers, so text becomes codes."""
    covariates, facts = survey.covariates, extras(survey)
    frequencies = ["1"] * survey.n_individuals
    group = covariates.get("group")
    if group is not None and all(isinstance(value, str) for value in group):
        facts["groups"] = groups = sorted(set(covariates.pop("group")))
        frequencies = [" ".join("01"[own == other] for other in groups) for own in group]
    columns = []
    for name in covariates.columns:
        values = covariates[name]
        if values.dtype.kind not in "iuf":
            codes, levels = pd.factorize(values.astype(object), sort=True)
            facts.setdefault("levels", {})[name] = cells_of(pd.Series(levels, dtype=object))
            values = pd.Series(codes).where(codes >= 0)
        columns.append([plain(value) or "." for value in values.tolist()])
    if columns:
        facts["covariates"] = list(covariates.columns)
    labels = [f"/* {name} */ " for name in survey.ids]
    if not all(re.fullmatch(r"[\w.#+-]+(?: [\w.#+-]+)*", name, re.ASCII) for name in survey.ids):
        facts["ids"], labels = list(survey.ids), [""] * survey.n_individuals
    characters = np.where(np.isnan(survey.matrix), ".", np.where(survey.matrix == 1, "1", "0"))
    histories = [label + "".join(row) for label, row in zip(labels, characters, strict=True)]
    lines = [
        f"/* occasions={survey.n_occasions} groups={len(facts.get('groups', [1]))} "
        f"covariates={len(columns)} */",
        *([f"/* {write_stamp(facts)} */"] if facts else []),
        *(" ".join(words) + ";" for words in zip(histories, frequencies, *columns, strict=True)),
    ]
    return "\r\n".join([*lines, ""]).encode("ascii")


def spatial_files(survey: Any, secr: bool) -> dict[str, bytes]:
    """Write the captures and the traps, by the ending of each file's name."""
    area = hasattr(survey, "plot")
    captures = (
        survey.captures.assign(session="1", count=1, removed=False) if area else survey.captures
    )
    lengths = {"1": survey.n_occasions} if area else survey.occasions
    keys = ["individual"] if area else ["session", "individual"]
    animal = pd.MultiIndex.from_frame(survey.individuals[keys]).get_indexer(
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
    columns = _with_empty_sessions(columns, captures["session"], lengths)
    facts = {
        "detector": "polygon" if area else survey.detector,
        "sessions": list(lengths),
        "occasions": list(lengths.values()),
        "covariates": list(covariates.columns),
        **extras(survey),
    }
    write = _secr_bytes if secr else table_bytes
    layouts = [_corners(survey.plot)] if area else _trap_tables(survey, secr)
    endings = ["_traps"] if len(layouts) == 1 else [f"_traps{k + 1}" for k in range(len(layouts))]
    files = {ending: write(*layout) for ending, layout in zip(endings, layouts, strict=True)}
    return {"": write(columns, facts), **files}


def _with_empty_sessions(columns: Columns, sessions: pd.Series, lengths: dict[str, int]) -> Columns:
    """Add secr's row for a session with no capture, in which the animal is NONE."""
    order = [list(lengths).index(name) for name in sessions]
    for position, (name, length) in enumerate(lengths.items()):
        if position not in order:
            row = [*name_cells([name]), "NONE", str(length), "0"] + ["NA"] * (len(columns) - 4)
            for (_, cells), cell in zip(columns, row, strict=True):
                cells.append(cell)
            order.append(position)
    rows = np.argsort(order, kind="stable")
    return [(name, [cells[k] for k in rows]) for name, cells in columns]


def _corners(plot: Any) -> tuple[Columns, dict[str, Any]]:
    parts = list(getattr(plot, "geoms", [plot]))
    if any(len(part.interiors) for part in parts):
        raise DataError("The plot has holes, which a list of corners cannot describe.")
    corners = [(k, *xy) for k, part in enumerate(parts, 1) for xy in part.exterior.coords]
    table = pd.DataFrame(corners, columns=["detector", "x", "y"])
    return covariate_columns(table), {"detector": "polygon"}


def _trap_tables(survey: Any, secr: bool) -> list[tuple[Columns, dict[str, Any]]]:
    """Return one table of traps if all sessions share it, or else one for each."""
    layouts = []
    with_usage = any((usage != 1).any() for usage in survey.usage.values())
    every = survey.traps
    for session, usage in survey.usage.items():
        traps = every[every["session"] == session].drop(columns="session")
        covariates = covariate_columns(traps.drop(columns=["trap", "x", "y"]))
        columns = [("trap", name_cells(traps["trap"])), *covariate_columns(traps[["x", "y"]])]
        if with_usage and secr and np.isin(usage, (0, 1)).all():
            columns.append(("usage", ["".join(map(str, row)) for row in usage.astype(int)]))
        elif with_usage:
            spell = repr if secr else plain  # 10.0, since secr's 10 would be two occasions
            columns += [
                (f"usage{k}", list(map(spell, u))) for k, u in enumerate(usage.T.tolist(), 1)
            ]
        if covariates:
            columns += [("/", ["/"] * len(traps)), *covariates]
        names = [name for name, _ in covariates]
        layouts.append((columns, {"covariates": names} if names or secr else {}))
    return layouts[:1] if all(layout == layouts[0] for layout in layouts) else layouts


def _secr_bytes(columns: Columns, facts: dict[str, Any]) -> bytes:
    def word(cell: str) -> str:
        return '"' + cell.replace('"', '""') + '"' if re.search(r"""[\s"'#,;|]""", cell) else cell

    lines = [f"# {write_stamp(facts)}"] if facts else []
    lines.append("# " + " ".join(re.sub(r"[^\w/.]", "_", name) for name, _ in columns))
    lines += [" ".join(map(word, row)) for row in zip(*(c for _, c in columns), strict=True)]
    return "\r\n".join([*lines, ""]).encode("utf-8", "replace")
