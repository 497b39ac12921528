"""Small charts that set density estimates side by side."""

import altair as alt
import pandas as pd
from altair.typing import ChartType

from cmrwidgets.charts import style
from cmrwidgets.charts.parts import named

_FIGURES = [alt.Tooltip(f"{name}:Q", format=".3~r") for name in ("estimate", "lower", "upper")]


def buffer_chart(table: pd.DataFrame, title: str, widest: float, top: float) -> ChartType:
    """Draw an estimate against the buffer.

    The columns are buffer, estimate, lower, upper, and current (true for the row to stress).
    """
    across = alt.Scale(domain=[0, widest], nice=False)
    base = named("buffers", table).encode(
        x=alt.X(
            "buffer:Q",
            title=None,
            scale=across,
            axis=alt.Axis(tickCount=2, labelExpr="datum.label + ' m'"),
        )
    )

    def up(field: str) -> alt.Y:
        axis = alt.Axis(tickCount=2, minExtent=22, format="~s" if top > 2000 else "~r")
        return alt.Y(f"{field}:Q", title=title, axis=axis).scale(
            domain=[0, 1.15 * top], nice=False, clamp=True
        )

    dot = base.mark_circle(color=style.ESTIMATE, opacity=1).encode(
        y=up("estimate"),
        size=alt.condition("datum.current", alt.value(70), alt.value(16)),
        tooltip=["buffer:Q", *_FIGURES],
    )
    return alt.layer(
        base.mark_rule(color=style.ESTIMATE, opacity=0.45).encode(y=up("lower"), y2="upper:Q"),
        base.mark_line(color=style.ESTIMATE, strokeWidth=1.5).encode(y=up("estimate")),
        dot,
    ).properties(height=125, padding={"left": 0, "right": 4, "top": 6, "bottom": 0})


def comparison_chart(table: pd.DataFrame, truth: float, top: float) -> ChartType:
    """Draw estimates of density, with their intervals, against the true value.

    The columns are method, estimate, lower and upper. The row "spatial" stands out.
    """
    scale = alt.Scale(domain=[0, top], nice=False, clamp=True)

    def across(field: str) -> alt.X:
        return alt.X(f"{field}:Q", title="Animals per ha", scale=scale, axis=alt.Axis(tickCount=4))

    base = named("estimates", table).encode(
        y=alt.Y("method:N", title=None, sort=None, axis=alt.Axis(labelColor=style.INK)),
        color=alt.condition(
            "datum.method == 'spatial'", alt.value(style.ESTIMATE), alt.value(style.AUGMENTED)
        ),
        tooltip=["method:N", *_FIGURES],
    )
    true = named("truth", {"D": [truth]}).encode(x=across("D"))
    return alt.layer(
        true.mark_rule(color=style.TRUE, strokeWidth=1.5),
        true.mark_text(text="true", color=style.TRUE, y=-7),
        base.mark_rule(strokeWidth=2).encode(x=across("lower"), x2="upper:Q"),
        base.mark_circle(size=70, opacity=1).encode(x=across("estimate")),
        base.mark_text(dx=10, align="left", fontWeight="bold").encode(
            x=alt.value("width"),
            text=alt.Text("estimate:Q", format=".3r"),
            color=alt.value(style.INK),
        ),
    ).properties(height=104)
