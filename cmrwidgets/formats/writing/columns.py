"""A survey's values as columns of cells, and as CSV."""

import json
import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from cmrwidgets.formats.tables.framing import SUMMARY
from cmrwidgets.formats.tables.spelling import csv_bytes, guarded
from cmrwidgets.formats.tables.stamp import write_stamp
from cmrwidgets.formats.tables.values import cells_of
from cmrwidgets.formats.tables.vocabulary import MISSING
from cmrwidgets.surveys.frequencies import Frequencies
from cmrwidgets.surveys.histories import Histories
from cmrwidgets.surveys.summary_counts import SummaryCounts
from cmrwidgets.surveys.survey import Survey

Columns = list[tuple[str, list[str]]]
Facts = dict[str, Any]
_COMMENT_OR_NUMBER = re.compile(r"(?i)#|\s|\d[.,].*e\+")


def name_cells(names: Iterable[str], *, footers: bool = False) -> list[str]:
    """Spell names, marking as text those that would pass for a blank, a comment or a total."""

    def mistakable(name: str) -> bool:
        total = footers and SUMMARY.fullmatch(name)
        return bool(name.casefold() in MISSING or _COMMENT_OR_NUMBER.match(name) or total)

    return [guarded(name, mistakable(name)) for name in names]


def covariate_columns(frame: pd.DataFrame) -> Columns:
    """Spell each covariate, with its name."""
    return [(name, cells_of(frame[name])) for name in frame.columns]


def extras(survey: Survey) -> Facts:
    """Return what a survey holds that no format has a column for."""
    facts: Facts = {"simulated": True} if survey.simulated else {}
    for name in ("occasion_covariates", "unseen"):
        if (frame := getattr(survey, name, pd.DataFrame())).shape[1]:
            facts[name] = dict(covariate_columns(frame))
    return facts | (survey._schedule.keywords() if isinstance(survey, Histories) else {})


def r_vector(values: Iterable[str | int]) -> str:
    """Return R's spelling of some text or numbers, free of anything that could end a comment."""
    items = [json.dumps(value).replace("*", "\\u002a").replace(";", "\\u003b") for value in values]
    return items[0] if len(items) == 1 else f"c({', '.join(items)})"


def table_bytes(columns: Columns, facts: Facts, file: str) -> bytes:
    """Write columns as CSV, under a one-line comment that holds any facts."""
    call = f"read.csv({r_vector([file])}, skip = 1)".replace('"', "'" if "'" not in file else '"')
    stamp = [["# " + write_stamp({"R": call, **facts})]] if facts else []
    names = [guarded(name) for name, _ in columns]
    return csv_bytes([*stamp, names, *zip(*(cells for _, cells in columns), strict=True)])


def histories_csv(survey: Histories, file: str, stamped: bool) -> bytes:
    """Write a row for each animal: its id, each occasion (by its date, if known), covariates."""
    cells = np.where(np.isnan(survey.matrix), "NA", np.where(survey.matrix == 1, "1", "0"))
    covariates, facts = survey.covariates, extras(survey)
    headings = [f"y{k + 1}" for k in range(survey.n_occasions)]
    if not stamped and len(set(facts.get("dates", ()))) == survey.n_occasions > 1:
        headings = facts.pop("dates")
    if stamped or facts:
        facts["covariates"] = list(covariates.columns)
    columns = [
        ("id", name_cells(survey.ids, footers=not facts)),
        *zip(headings, cells.T.tolist(), strict=True),
        *covariate_columns(covariates),
    ]
    return table_bytes(columns, facts, file)


def tallies_csv(survey: Frequencies | SummaryCounts, file: str) -> bytes:
    """Write the animals for each number of captures, or the counts for each occasion."""
    table, facts = survey.to_dataframe().reset_index(), extras(survey)
    if isinstance(survey, Frequencies):
        facts["occasions"] = [len(table)]
    return table_bytes(covariate_columns(table), facts, file)
