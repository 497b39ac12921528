"""An open population through time: its size, and its rates of survival and capture."""

from collections.abc import Mapping
from typing import Any

import altair as alt
import numpy as np
import pandas as pd
from altair.typing import ChartType

from cmrwidgets.charts import style
from cmrwidgets.charts.labels import fit_heading, solid_key
from cmrwidgets.charts.parts import Rows, named, round_up, rows
from cmrwidgets.charts.registry import plots
from cmrwidgets.inference.judging.breakdown import has_estimates
from cmrwidgets.inference.judging.through_time import (
    counts_through_time,
    is_open,
    open_design,
    rates_by_period,
    sizes_by_period,
)
from cmrwidgets.inference.result import Fit

CLOSED = "#cc79a7"
_SERIES = (style.ESTIMATE, style.SEEN, style.MISSED, CLOSED, style.RECAUGHT, "#b5a928", style.PRIOR)
_TIPS = [alt.Tooltip(f"{name}:Q", format=".4~r") for name in ("estimate", "lower", "upper")]


@plots("sizes", Fit, when=lambda fit: counts_through_time(fit) and has_estimates(fit), rank=20)
def sizes_plot(fit: Fit, *, height: int = style.HEIGHT) -> ChartType:
    """Draw the number present in each period with its 95% band, over the number caught."""
    chart = sizes_chart(size_series(sizes_by_period(fit)), period_title(fit), height=height)
    return chart.properties(title=fit_heading("Animals present", fit, "95% band"))


@plots("rates", Fit, when=lambda fit: is_open(fit) and has_estimates(fit), rank=15)
def rates_plot(fit: Fit, *, height: int = style.HEIGHT) -> ChartType:
    """Draw survival, capture and any emigration through time, with 95% intervals."""
    table = rates_by_period(fit)
    left_out = table["series"].nunique() - len(_SERIES)
    details = ["95% intervals", f"{left_out} more series are in the summary" * (left_out > 0)]
    chart = rates_chart(rate_series(table), period_title(fit), height=height)
    return chart.properties(title=fit_heading("Survival and capture", fit, *details))


def period_title(fit: Fit) -> str:
    """Return what a fit's periods are called."""
    return "Primary period" if open_design(fit).periods.lengths.max() > 1 else "Occasion"


def size_series(
    table: pd.DataFrame, *, top: float | None = None, closed: float | None = None
) -> dict[str, Rows]:
    """Return the tables of `sizes_chart`. `closed` is a closed model's one N."""
    values = table[["caught", "estimate", "true"]].max().max()
    highest = np.fmax(table["upper"].where(table["upper"] < 2.5 * values).max(), values)
    top = top or round_up(1.03 * highest)
    table = table.assign(
        floor=table["lower"].clip(upper=top), ceiling=table["upper"].clip(upper=top)
    )
    ends = [0.5, len(table) + 0.5]
    level = [] if closed is None else [{"y": min(closed, top), "text": f"{closed:,.0f}"}]
    return {"corners": rows({"x": ends, "y": [0, top]}), "sizes": rows(table), "closed": level}


def sizes_chart(tables: Mapping[str, Rows], axis: str, *, height: int) -> ChartType:
    """Draw `size_series`. A widget can swap the tables in place."""
    palette = {"caught": style.SEEN, "estimate": style.ESTIMATE}
    palette |= {"true": style.TRUE} if tables["sizes"][0]["true"] is not None else {}
    palette |= {"closed model": CLOSED} if tables["closed"] else {}
    colour = solid_key("kind", palette)

    def part(kind: str, name: str = "sizes") -> Any:
        return named(name, tables[name]).transform_calculate(kind=repr(kind)).encode(color=colour)

    tips = [alt.Tooltip("row:N", title="for"), *_TIPS, alt.Tooltip("caught:Q")]
    estimate = part("estimate").encode(x="period:Q", tooltip=tips)
    bars = part("caught").transform_calculate(start="datum.period - 0.2", end="datum.period + 0.2")
    dots = alt.OverlayMarkDef(size=36)
    return alt.layer(
        _frame(tables, axis, alt.Y("y:Q", title="Animals").axis(format=",d", tickMinStep=1)),
        bars.mark_rect(opacity=0.55).encode(x="start:Q", x2="end:Q", y="caught:Q", y2=alt.datum(0)),
        estimate.mark_area(opacity=0.25).encode(y="floor:Q", y2="ceiling:Q"),
        estimate.mark_line(point=dots, clip=True).encode(y=alt.Y("estimate:Q", impute=None)),
        part("true").mark_line(strokeDash=[5, 3]).encode(x="period:Q", y="true:Q"),
        part("closed model", "closed").mark_rule(size=2).encode(y="y:Q"),
    ).properties(width=style.WIDTH, height=height)


def rate_series(table: pd.DataFrame) -> dict[str, Rows]:
    """Return the tables of `rates_chart`. Series that share a time are set side by side."""
    table = table[table["series"].isin(table["series"].unique()[: len(_SERIES)])]
    at = table.groupby("time")["series"]
    crowd = at.transform("size")
    shift = (at.cumcount() - (crowd - 1) / 2) * np.minimum(0.12, 0.4 / crowd)
    ends = [0.6, np.ceil(table["time"].max()) + 0.4]
    return {
        "corners": rows({"x": ends, "y": [0, 1]}),
        "rates": rows(table.assign(x=table["time"] + shift)),
    }


def rates_chart(tables: Mapping[str, Rows], axis: str, *, height: int) -> ChartType:
    """Draw `rate_series`. A widget can swap the tables in place."""
    colour = alt.Color("series:N", sort=None).scale(range=list(_SERIES))
    base = named("rates", tables["rates"]).encode(
        x="x:Q", tooltip=[alt.Tooltip("row:N", title="for"), *_TIPS]
    )
    coloured = base.encode(color=colour.legend(title=None, symbolOpacity=1, columns=4))
    known = any(rate["true"] is not None for rate in tables["rates"])
    key = alt.Shape("kind:N").scale(domain=["true"], range=["stroke"])
    key = key.legend(title=None, symbolSize=160) if known else key.legend(None)
    truth = base.transform_filter("isValid(datum['true'])").transform_calculate(kind="'true'")
    return alt.layer(
        _frame(tables, axis, alt.Y("y:Q", title="Probability").axis(tickCount=5)),
        coloured.mark_rule(size=3, opacity=0.5, strokeCap="round").encode(
            y="lower:Q", y2="upper:Q"
        ),
        coloured.mark_circle(size=55, opacity=1).encode(y="estimate:Q"),
        truth.mark_point(size=160, color=style.TRUE, opacity=1).encode(y="true:Q", shape=key),
    ).properties(width=style.WIDTH, height=height)


def period_axis(title: str) -> alt.X:
    """Return an axis of whole periods, whose ends the data set."""
    x = alt.X("x:Q", title=title).scale(zero=False, nice=False)
    # In a row of charts, width is 0.
    return x.axis(tickMinStep=1, format="d", tickCount=alt.ExprRef("max(9, width / 28)"))


def _frame(tables: Mapping[str, Rows], axis: str, y: alt.Y) -> alt.Chart:
    corners = named("corners", tables["corners"]).mark_point(opacity=0, size=0)
    return corners.encode(x=period_axis(axis), y=y.scale(nice=False))
