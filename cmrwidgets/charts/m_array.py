"""The m-array: the animals released in each period, by when they were next caught."""

from collections.abc import Mapping
from typing import Any

import altair as alt
import pandas as pd
from altair.typing import ChartType

from cmrwidgets.charts import style
from cmrwidgets.charts.parts import Rows, heading, named, rows
from cmrwidgets.charts.registry import plots
from cmrwidgets.inference.judging.goodness import GoodnessOfFit
from cmrwidgets.inference.judging.through_time import is_open
from cmrwidgets.inference.result import Fit

_MOST_WRITTEN = 15  # periods; beyond them the figures are in the tooltips
_MOST_LABELLED = 10  # beyond them "never" needs the last period's room
_ROOM, _SMALLEST = 520, 8  # font size × digits that fit across a widget's pane; the least font size


@plots("m_array", GoodnessOfFit)
@plots("m_array", Fit, when=is_open)
def m_array_plot(subject: Fit | GoodnessOfFit) -> ChartType:
    """Draw the m-array. The darker a cell, the greater its share of those released."""
    table = subject.m_array if isinstance(subject, GoodnessOfFit) else subject.m_array()
    chart = m_array_chart(m_array_cells(table), height=min(24 * len(table), 420))
    return chart.properties(title=heading("The m-array", subject.survey))


def m_array_cells(table: pd.DataFrame, expected: pd.DataFrame | None = None) -> dict[str, Rows]:
    """Return the table of `m_array_chart`."""
    cells, digits = [], len(str(table["released"].max()))
    size = min(12, _ROOM // (digits * len(table.columns)))
    written = len(table) < _MOST_WRITTEN and size >= _SMALLEST
    for period, row in table.iterrows():
        for column, count in row.dropna().items():
            kind = column if column in ("released", "never") else "recaught"
            cells.append(
                {
                    "period": period,
                    "column": str(column).replace("released", "all"),
                    "place": table.columns.get_loc(column),
                    "kind": kind,
                    "animals": count,
                    "expected": None if expected is None else expected.at[period, column],
                    "shade": 0.06 + 0.6 * (kind != "released") * count / max(row["released"], 1),
                    "text": str(count) * written,
                    "size": size,
                }
            )
    return {"cells": rows(pd.DataFrame(cells))}


def m_array_chart(tables: Mapping[str, Rows], *, height: int) -> ChartType:
    """Draw `m_array_cells`. A widget can swap the table in place."""
    plain: dict[str, Any] = {"ticks": False, "domain": False, "labelPadding": 4}
    periods = tables["cells"][-1]["period"] + 1
    across, down = dict[str, Any](), dict[str, Any]()
    if periods > _MOST_WRITTEN:  # then label only some, and leave room for the two words
        every = 5 * -(-periods // 40)
        across = {"values": ["all", *map(str, range(every, periods - every // 2, every)), "never"]}
        down = {"values": [1, *range(every, periods, every)]}
    elif periods > _MOST_LABELLED:
        across = {"values": ["all", *map(str, range(2, periods)), "never"]}
    x = alt.X("column:O", title="Next caught", sort=alt.EncodingSortField("place", "min"))
    tips = [alt.Tooltip("animals:Q")]
    tips += [alt.Tooltip("expected:Q", format=".1f")] * bool(tables["cells"][0]["expected"])
    base = named("cells", tables["cells"]).encode(
        x=x.axis(orient="top", **plain | across).scale(paddingInner=0.06),
        y=alt.Y("period:O", title="Released").axis(**plain | down).scale(paddingInner=0.08),
        tooltip=tips,
    )
    kinds = {"released": style.AUGMENTED, "recaught": style.SEEN, "never": style.MISSED}
    colour = alt.Color("kind:N", legend=None).scale(domain=[*kinds], range=[*kinds.values()])
    return alt.layer(
        base.mark_rect(cornerRadius=2).encode(
            color=colour, opacity=alt.Opacity("shade:Q", scale=None)
        ),
        base.mark_text(fontWeight=600, color=style.INK).encode(
            text="text:N", size=alt.Size("size:Q", scale=None)
        ),
    ).properties(width=style.WIDTH, height=height)
