"""The figures that stand beside a map, as HTML."""

from collections.abc import Mapping
from html import escape
from typing import Any

import numpy as np

from cmrwidgets.arrays import Floats
from cmrwidgets.widgets.toolkit import markup

_MOST_NUMBERED = 24


def readings(values: Mapping[str, tuple[Any, str]]) -> str:
    """Return large figures in three columns, each between its label and a remark."""
    tiles = "".join(
        f'<div class="cmr-stat">{markup.caption(label)}<b>{escape(markup.number(value))}</b>'
        f"{markup.caption(remark)}</div>"
        for label, (value, remark) in values.items()
    )
    return f'<div class="cmr-readings">{tiles}</div>'


def with_interval(row: Any) -> tuple[float | str, str]:
    """Return the median or estimate in a row of a table, and its interval as a remark."""
    ends = row[["lower", "upper"]]
    if row["upper"] == np.inf:
        return f"≥ {markup.number(row['lower'], 2)}", "no upper limit"
    if ends.isna().any():
        return row["estimate"], ""
    middle = row.attrs.get("median", {}).get(row.name, row["estimate"])
    return middle, "–".join(markup.number(end, 2) for end in ends)


def history(row: Floats) -> str:
    """Return an encounter history as a strip of occasions; NaN is one that was not surveyed."""
    kinds = {"cmr-caught": "caught", "": "not caught", "cmr-idle": "not surveyed"}
    states = np.select([row == 1, row == 0], ["cmr-caught", ""], "cmr-idle")
    marks = "".join(
        f'<i class="{state}" title="Occasion {number}: {kinds[state]}">{number}</i>'
        for number, state in enumerate(states, start=1)
    )
    return f'<div class="cmr-history{" cmr-long" * (len(row) > _MOST_NUMBERED)}">{marks}</div>'
