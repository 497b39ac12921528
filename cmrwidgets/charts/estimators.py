"""The classical estimates of one survey, with their intervals, against the true size."""

import math
from typing import Any

import altair as alt
import numpy as np
import pandas as pd
from altair.typing import ChartType

from cmrwidgets.charts import style
from cmrwidgets.charts.parts import colours, heading, named, round_up
from cmrwidgets.charts.registry import plots
from cmrwidgets.estimators.table import ESTIMATORS, estimate
from cmrwidgets.surveys.frequencies import Frequencies
from cmrwidgets.surveys.histories import Histories
from cmrwidgets.surveys.removals import Removals
from cmrwidgets.surveys.summary_counts import SummaryCounts
from cmrwidgets.surveys.survey import Survey

ASSUMPTIONS = {
    "animals alike": style.SEEN,
    "animals differ": style.ESTIMATE,
    "trap response": style.CATEGORIES[3],
    "model chosen by AICc": style.AUGMENTED,
}
_ROW_HEIGHT = 24
_RIGHT_EDGE = alt.value("width")


def title_of(name: str) -> str:
    """Return an estimator's name in words; any other name is returned as it is."""
    return ESTIMATORS[name].title if name in ESTIMATORS else name


def assumption_of(name: str) -> str:
    """Return the key of `ASSUMPTIONS` for an estimator, or for a model by its name."""
    allows = ESTIMATORS[name].allows if name in ESTIMATORS else name.split()[0].split("(")[0]
    alike, differ, response, chosen = ASSUMPTIONS
    if not allows:
        return chosen
    if allows in ("Mh", "Mth", "Mbh", "Mtbh"):
        return differ
    return response if allows in ("Mb", "Mtb") else alike


@plots("estimates", (Histories, Frequencies, SummaryCounts, Removals))
def estimates_chart(survey: Survey, *, table: pd.DataFrame | None = None) -> ChartType:
    """Draw the rows of `estimate` that have a value. A hollow dot has a warning."""
    table = estimate(survey) if table is None else table
    table = table.dropna(subset="estimate")
    table = table.iloc[
        np.argsort([[*ASSUMPTIONS].index(assumption_of(n)) for n in table.index], kind="stable")
    ]
    marks = {"seen": float(survey.n_individuals)}
    if "N" in survey.truth:
        marks["true"] = survey.truth["N"]
    start, end = _limits(table, list(marks.values()))
    scale = alt.Scale(domain=[start, end], nice=False, zero=False, clamp=True)
    axis = alt.Axis(tickCount=7, format=",d", tickMinStep=1)

    def x(field: str) -> alt.X:
        return alt.X(f"{field}:Q", title="Population size, N", scale=scale, axis=axis)

    rows = named("estimates", _rows(table)).encode(
        y=alt.Y(
            "estimator:N",
            sort=None,
            title=None,
            axis=alt.Axis(labelColor=style.INK, labelFontSize=12, grid=True, gridOpacity=0.1),
        ),
        tooltip=["estimator:N", "N:N", "95% interval:N", "remarks:N"],
    )
    present = {assumption_of(name) for name in table.index}
    colour = colours("assumes", {k: v for k, v in ASSUMPTIONS.items() if k in present})
    colour = colour.legend(title=None, orient="bottom", symbolType="circle", symbolOpacity=1)
    coloured = rows.encode(color=colour)
    ends = coloured.transform_filter(f"datum.upper > {end}").encode(x=x("upper"))
    dots = coloured.encode(x=x("estimate"))
    lines = [
        layer
        for label, value in marks.items()
        for layer in _landmark(label, value, x("value"), value <= min(marks.values()), survey)
    ]
    return alt.layer(
        *lines,
        coloured.mark_rule(strokeWidth=4, strokeCap="round", opacity=0.4).encode(
            x=x("lower"), x2="upper:Q"
        ),
        ends.mark_point(shape="triangle-right", filled=True, size=70, opacity=0.7),
        dots.transform_filter("!datum.doubtful").mark_point(filled=True, size=95, opacity=1),
        dots.transform_filter("datum.doubtful").mark_point(size=70, strokeWidth=2, opacity=1),
        rows.mark_text(align="right", dx=52, fontSize=12, fontWeight="bold").encode(
            x=_RIGHT_EDGE, text="N:N"
        ),
        rows.mark_text(align="left", dx=62, color=style.MUTED).encode(
            x=_RIGHT_EDGE, text="95% interval:N"
        ),
    ).properties(
        title=heading(
            "Estimates and 95% intervals",
            survey,
            *["hollow: see its warning"] * bool(table["warning"].any()),
        ),
        width=style.WIDTH - 100,
        height=_ROW_HEIGHT * max(len(table), 1),
    )


def _rows(table: pd.DataFrame) -> dict[str, Any]:
    limits = zip(table["lower"], table["upper"], strict=True)
    return {
        "estimator": [_label(str(name), note) for name, note in table["note"].items()],
        "assumes": [assumption_of(name) for name in table.index],
        **table[["estimate", "lower"]],
        "upper": table["upper"].clip(upper=1e12),
        "N": [f"{value:,.0f}" for value in table["estimate"]],
        "95% interval": ["none" if np.isnan(a + b) else f"{a:,.0f}–{b:,.0f}" for a, b in limits],
        "doubtful": table["warning"] != "",
        "remarks": [f"{row.note} {row.warning}".strip() or "none" for row in table.itertuples()],
    }


def _label(name: str, note: str) -> str:
    """Return an estimator's title, with the model that it chose."""
    chose = name in ESTIMATORS and not ESTIMATORS[name].allows
    return f"{title_of(name)} ({note.split(',')[0].rstrip('.')})" if chose else title_of(name)


def _limits(table: pd.DataFrame, marks: list[float]) -> tuple[float, float]:
    """Fit the axis to the typical intervals, so that one wild one does not crush the rest."""
    low = np.nanmin([*marks, *table["lower"], *table["estimate"]])
    uppers = table["upper"].fillna(table["estimate"])
    high = min(uppers.max(), low + 2.5 * (uppers.median() - low)) if len(table) else low
    high = max(high, *marks, low + 5)
    step = round_up((high - low) / 25)
    return max(0, step * math.floor(low / step - 1)), step * math.ceil(high / step + 0.3)


def _landmark(label: str, value: float, x: alt.X, leftmost: bool, survey: Survey) -> list[Any]:
    colour, dash = (style.MUTED, [3, 3]) if label == "seen" else (style.TRUE, [1, 0])
    word = "reference" if label == "true" and not survey.simulated else label
    base = named(label, {"value": [value], "text": [f"{word} {value:,.0f}"]}).encode(x=x)
    side: Any = (
        {"align": "right", "dx": 8} if leftmost and label == "seen" else {"align": "left", "dx": -2}
    )
    return [
        base.mark_rule(color=colour, strokeDash=dash, strokeWidth=1.5),
        base.mark_text(color=colour, fontSize=12, dy=-9, **side).encode(
            y=alt.value(0), text="text:N"
        ),
    ]
