"""Charts of model checks: the data against replicates, and the closure test."""

from collections.abc import Callable
from typing import Any

import altair as alt
import numpy as np
from altair.typing import ChartType

from cmrwidgets.charts import style
from cmrwidgets.charts.labels import solid_key
from cmrwidgets.charts.parts import heading, named, round_up
from cmrwidgets.charts.registry import plots
from cmrwidgets.errors import check_choice
from cmrwidgets.inference.headline import p_in_words
from cmrwidgets.inference.judging.checks import FREQUENCIES, Check
from cmrwidgets.inference.judging.closure import ClosureTest
from cmrwidgets.models.open.problem import M_ARRAY
from cmrwidgets.models.open.sizes import FIRST_CAPTURES, WITHIN_PERIODS

_COUNTS = {"observed": style.SEEN, "simulated from the fit, with 95% range": style.MISSED}
_COUNTED = {
    FREQUENCIES: "Times caught",
    M_ARRAY: "Periods from release to next capture",
    FIRST_CAPTURES: "Period of first capture",
    WITHIN_PERIODS: "Times caught in one period",
}
_SIDES = {"data fit worse": style.MISSED, "replicate fits worse": style.ESTIMATE}


@plots("counts", Check, rank=10)
def counts_chart(result: Check, *, check: str | None = None) -> ChartType:
    """Draw the animals observed in each class, and the range in surveys simulated from the fit."""

    def draw(name: str, alone: bool) -> ChartType:
        table = result.counts[result.counts["check"] == name].drop(columns="check")
        if name == FREQUENCIES:
            used = np.flatnonzero(table["observed"] + table["upper"])
            table = table.iloc[: used.max(initial=0) + 2]
        half = 0.44 * (np.diff(table["value"])[0] if len(table) > 1 else 1)
        table = table.assign(start=table["value"] - half, end=table["value"] + half)
        ticks: dict[str, Any] = {"tickMinStep": 1, "format": "d"} if name in _COUNTED else {}
        x = alt.X("value:Q", title=_COUNTED.get(name, name))
        x = x.scale(zero=False, nice=False, padding=4).axis(tickCount=min(len(table), 8), **ticks)
        top = round_up(table[["observed", "upper"]].to_numpy().max())
        y = alt.Y("observed:Q", title="Animals").scale(domain=[0, top], nice=False)
        y = y.axis(tickMinStep=1, tickCount=5, format=",d")
        tips = [alt.Tooltip(f"{k}:Q", format=".3~g") for k in ("observed", "expected")]
        base = named("counts", table).encode(tooltip=tips, color=solid_key("kind", _COUNTS))
        observed, simulated = (base.transform_calculate(kind=repr(kind)) for kind in _COUNTS)
        return alt.layer(
            simulated.mark_point(opacity=0).encode(x=x, y=y),
            observed.mark_rect(opacity=0.8).encode(x="start:Q", x2="end:Q", y=y, y2=alt.datum(0)),
            simulated.mark_rule(size=2).encode(x=x, y="lower:Q", y2="upper:Q"),
            simulated.mark_circle(size=50, opacity=1).encode(x=x, y="expected:Q"),
        ).properties(width=style.WIDTH if alone else 280, height=190)

    return _panels(result, check, draw, "The data beside surveys simulated from the fit")


@plots("discrepancies", Check)
def discrepancies_chart(result: Check, *, check: str | None = None) -> ChartType:
    """Draw the replicates' Freeman-Tukey statistic against the data's. p is the share above."""

    def draw(name: str, alone: bool) -> ChartType:
        table = result.discrepancies[result.discrepancies["check"] == name].drop(columns="check")
        end = round_up(float(np.quantile(table, 0.998)))
        side = np.where(table["observed"] > table["replicated"], *_SIDES)
        scale = alt.Scale(domain=[0, end], nice=False, clamp=True)
        x = alt.X("observed:Q", title="Discrepancy of the data", scale=scale).axis(tickCount=5)
        y = alt.Y("replicated:Q", title="Discrepancy of a replicate", scale=scale).axis(tickCount=5)
        diagonal = named("diagonal", {"observed": [0, end], "replicated": [0, end]})
        return alt.layer(
            named("discrepancies", table.round(3).assign(side=side))
            .mark_circle(size=18, opacity=0.6)
            .encode(x=x, y=y, color=solid_key("side", _SIDES)),
            diagonal.mark_line(color=style.INK, size=1).encode(x=x, y=y),
        ).properties(width=240, height=240)

    return _panels(result, check, draw, "Freeman-Tukey discrepancies")


def _panels(
    result: Check, check: str | None, draw: Callable[[str, bool], ChartType], text: str
) -> ChartType:
    p_values = result.summary()["p_value"]
    if check is not None:
        check_choice("check", check, p_values.index)
        p_values = p_values[[check]]
    panels = [
        draw(str(name), len(p_values) == 1).properties(
            title=alt.TitleParams(
                f"{name} · {p_in_words(p, 2)}", fontSize=12, offset=6, frame="group"
            )
        )
        for name, p in p_values.items()
    ]
    title = heading(text, result.survey, result.fit.model.name)
    return alt.concat(*panels, columns=2, spacing=26).properties(title=title)


@plots("z", ClosureTest, rank=10)
def closure_chart(test: ClosureTest) -> ChartType:
    """Draw the test's z against its distribution in a closed population. The dark area is p."""
    reach = max(3.6, abs(test.z) + 0.5)
    z = np.sort(np.append(np.linspace(-reach, reach, 121), test.z))
    x = alt.X("z:Q", title="z: below 0, each animal's captures are bunched in time")
    x = x.scale(nice=False).axis(tickCount=7)
    y = alt.Y("y:Q", axis=None, stack=None).scale(domain=[0, 1.2], nice=False)
    curve = named("closed", {"z": z, "y": np.exp(-(z**2) / 2).round(4), "tail": z <= test.z})
    curve = curve.encode(x=x, y=y)
    line = named("found", {"z": [test.z], "y": [1.2]}).encode(x=x, y=y)
    words: dict[str, Any] = {
        "fontSize": 12,
        "fontWeight": 600,
        "baseline": "top",
        "color": style.SEEN,
    }
    words |= {"align": "left", "dx": 5} if test.z < reach / 2 else {"align": "right", "dx": -5}
    doubt = "see the test's warnings" if test.warnings else ""
    return alt.layer(
        curve.mark_area(color=style.PRIOR, opacity=0.3),
        curve.transform_filter("datum.tail").mark_area(color=style.SEEN, opacity=0.6),
        line.mark_rule(color=style.SEEN, size=1.5, strokeDash=[5, 3]).encode(y2=alt.datum(0)),
        line.mark_text(text=f"these data: z = {test.z:.2f}".replace("-", "−"), **words),
    ).properties(
        title=heading(
            f"Closure test: {p_in_words(test.p_value, 2)}",
            test.survey,
            "grey: if it were closed",
            doubt,
        ),
        width=style.WIDTH,
        height=160,
    )
