"""Charts of a covariate: the chance of capture against it, and who was missed."""

from collections.abc import Sequence
from typing import Any

import altair as alt
import numpy as np
import pandas as pd
from altair.typing import ChartType
from numpy.typing import ArrayLike

from cmrwidgets.charts import style
from cmrwidgets.charts.labels import TICKS, axis_title, fit_heading, solid_key
from cmrwidgets.charts.parts import named, round_up
from cmrwidgets.charts.registry import plots
from cmrwidgets.errors import check_choice
from cmrwidgets.inference.judging.breakdown import (
    group_labels,
    has_estimates,
    measured_values,
    measures,
)
from cmrwidgets.inference.result import Fit

SEEN_AND_MISSED = {"seen": style.SEEN, "missed": style.MISSED}
_CAPTURES = {"any": "any capture", "first": "first capture", "recapture": "recapture"}
_CAPTURE_COLOURS = {"any": style.ESTIMATE, "first": style.SEEN, "recapture": style.RECAUGHT}
_GROUP_COLOURS = (style.ESTIMATE, style.CATEGORIES[3], style.SEEN, *style.CATEGORIES[5:])
_MOST_TICKS = 150


def _has_measure(fit: Fit) -> bool:
    return has_estimates(fit) and bool(measures(fit))


@plots("detection", Fit, when=_has_measure, rank=2)
def detection_chart(
    fit: Fit, *, covariate: str | None = None, groups: Sequence[str] | str | None = None
) -> ChartType:
    """Draw the chance of capture on one occasion, with its 95% band. Ticks mark those seen."""
    curve = fit.detection_curve(covariate)
    covariate = covariate or next(iter(measures(fit)))
    if groups is not None:
        groups = [groups] if isinstance(groups, str) else list(groups)
        for group in groups:
            check_choice("group", group, curve["group"].unique().tolist())
        curve = curve[curve["group"].isin(groups)]
    chart = curves_chart(fit, covariate, curve, legend=True)
    return chart.properties(
        title=fit_heading(f"Capture against {covariate}", fit, "on one occasion", "95% bands")
    )


def curve_colours(fit: Fit, curve: pd.DataFrame) -> dict[str, str]:
    """Return the colour of each group or, without groups, of each kind of capture."""
    if labels := group_labels(fit):
        return {
            label: _GROUP_COLOURS[k % len(_GROUP_COLOURS)]
            for k, label in enumerate(labels)
            if label in set(curve["group"])
        }
    return {_CAPTURES[kind]: _CAPTURE_COLOURS[kind] for kind in curve["capture"].unique()}


def covariate_axis(fit: Fit, covariate: str, field: str, limits: tuple[float, float]) -> alt.X:
    """Return an axis in the covariate's own units: logarithmic if the model takes its log."""
    logged = measures(fit)[covariate].logged
    scale = alt.Scale(type="log") if logged else alt.Scale(zero=False)
    scale.nice = False
    scale.domain = [float(limit) for limit in limits]
    ticks: dict[str, Any] = {"tickCount": alt.ExprRef("max(3, width / 70)")}
    if logged:
        ticks = {"values": _log_ticks(*limits)}
    title = axis_title(covariate, fit, "log scale" * logged)
    return alt.X(f"{field}:Q", title=title, scale=scale, axis=alt.Axis(format=TICKS, **ticks))


def _log_ticks(low: float, high: float) -> list[float]:
    if high < 8 * low:  # too short for powers of ten
        power = 10.0 ** np.floor(np.log10((high - low) / 7))
        step = next(k * power for k in (1, 2, 5, 10) if (high - low) / (k * power) <= 7)
        return (step * np.arange(np.ceil(low / step), high // step + 1)).tolist()
    powers = 10.0 ** np.arange(np.floor(np.log10(low)), np.log10(high))
    steps = [1, 2, 5] if len(powers) < 4 else [1, 3] if len(powers) < 6 else [1]
    return np.outer(powers, steps).ravel().tolist()


def worded(curve: pd.DataFrame) -> pd.DataFrame:
    """Return rows of ``detection_curve`` with the kinds of capture written out."""
    return curve.assign(capture=curve["capture"].map(_CAPTURES))


def chance_limit(curve: pd.DataFrame) -> float:
    """Return the top of an axis that holds a curve's band."""
    return min(1.0, round_up(curve["upper"].max()))


def curves_chart(
    fit: Fit,
    covariate: str,
    curve: pd.DataFrame,
    *,
    legend: bool = False,
    top: float | None = None,
    at: pd.DataFrame | None = None,
) -> ChartType:
    """Draw rows of a fit's ``detection_curve``. Recaptures are dashed; `at` gets dots."""
    palette, grouped = curve_colours(fit, curve), bool(group_labels(fit))
    table = worded(curve)
    x = covariate_axis(fit, covariate, "value", tuple(curve["value"].agg(["min", "max"])))
    top = top or chance_limit(curve)
    y = alt.Y("estimate:Q", title="Chance of capture")
    y = y.scale(domain=[0, top], nice=5).axis(tickCount=5, minExtent=30)
    colour = solid_key(
        "group" if grouped else "capture", palette, legend=legend and len(palette) > 1
    )
    kinds = table["capture"].unique().tolist()
    key = alt.Legend(title=None, symbolStrokeColor=style.INK, symbolType="stroke", symbolSize=130)
    dash = alt.StrokeDash("capture:N", legend=key if legend and grouped and kinds[1:] else None)
    dash = dash.scale(domain=kinds, range=[[1, 0], [5, 3]])
    tips = [alt.Tooltip(f"{k}:Q", format=".3~g") for k in ("value", "estimate", "lower", "upper")]
    base = named("curve", table).encode(x=x, color=colour, detail=["group:N", "capture:N"])
    seen = np.unique(measured_values(fit, covariate))
    seen = seen[np.linspace(0, len(seen) - 1, min(len(seen), _MOST_TICKS)).astype(int)]
    bands = curve.groupby(["group", "capture"]).ngroups
    layers = [
        base.mark_area(opacity=0.22 / np.sqrt(bands)).encode(y="lower:Q", y2="upper:Q"),
        base.mark_line(size=2.2).encode(y=y, strokeDash=dash, tooltip=tips),
        named("seen", {"value": seen})
        .mark_tick(color=style.INK, size=8, thickness=1, opacity=0.6, orient="vertical", yOffset=-4)
        .encode(x=x, y=alt.datum(0)),
    ]
    if at is not None:
        cursor = named("at", worded(at)).encode(x=x)
        layers += [
            cursor.transform_sample(1).mark_rule(color=style.INK, opacity=0.6),
            cursor.mark_circle(size=70, opacity=1).encode(y=y, color=colour),
        ]
    return alt.layer(*layers).properties(width=style.WIDTH, height=style.HEIGHT)


@plots("size_structure", Fit, when=_has_measure, rank=1)
def size_structure_chart(
    fit: Fit, *, covariate: str | None = None, bins: ArrayLike = 15
) -> ChartType:
    """Draw the animals seen in each class, those missed on top, and the total's 95% interval."""
    structure = fit.size_structure(covariate, bins=bins)
    covariate = covariate or next(iter(measures(fit)))
    title = fit_heading(
        f"Who was missed, by {covariate}", fit, "95% intervals", left_out(structure)
    )
    return classes_chart(fit, covariate, structure, legend=True).properties(title=title)


def left_out(structure: pd.DataFrame) -> str:
    """Say how many animals lie outside the classes of ``size_structure``, if 1% or more do."""
    outside = {side: structure.attrs[side] for side in ("below", "above")}
    least = max(0.5, 0.01 * structure["estimate"].sum())
    return ", ".join(f"{n:,.0f} more {side} these" for side, n in outside.items() if n >= least)


def classes_chart(
    fit: Fit,
    covariate: str,
    structure: pd.DataFrame,
    *,
    legend: bool = False,
    picked: pd.DataFrame | None = None,
) -> ChartType:
    """Draw a fit's ``size_structure``, shading any `picked` row. A cut interval has an arrow."""
    start, end = structure["start"], structure["end"]
    logged = measures(fit)[covariate].logged
    top = round_up(min(structure["upper"].max(), 2.5 * structure["estimate"].max()))
    table = structure.assign(
        middle=np.sqrt(start * end) if logged else (start + end) / 2,
        top=structure["upper"].clip(upper=top),
        cut=structure["upper"] > top,
        zero=0,
        **{"class": [f"{a:.3g} to {b:.3g}" for a, b in zip(start, end, strict=True)]},
    )
    x = covariate_axis(fit, covariate, "start", (start.min(), end.max()))
    y = alt.Y("zero:Q", title="Animals").scale(domain=[0, top], nice=5, clamp=True)
    y = y.axis(tickCount=5, tickMinStep=1, format=",d", minExtent=30)
    tips: list[Any] = ["class:N", "seen:Q", alt.Tooltip("missed:Q", format=",.1f")]
    base = named("classes", table).encode(tooltip=tips)
    bars = base.encode(x=x, x2="end:Q", color=solid_key("kind", SEEN_AND_MISSED, legend=legend))
    seen, missed = (
        bars.transform_calculate(kind=repr(kind)).mark_rect(xOffset=0.5, x2Offset=-0.5)
        for kind in SEEN_AND_MISSED
    )
    ranges = base.encode(x="middle:Q", y="top:Q")
    shade = named("picked", [] if picked is None else picked)
    return alt.layer(
        shade.mark_rect(color=style.GRID, opacity=0.2).encode(x=x, x2="end:Q"),
        seen.encode(y=y, y2="seen:Q"),
        missed.encode(y="seen:Q", y2="estimate:Q"),
        ranges.mark_rule(color=style.INK, size=1, opacity=0.75).encode(y2="lower:Q"),
        ranges.transform_filter("datum.cut").mark_point(
            shape="triangle-up", filled=True, color=style.INK, opacity=1
        ),
    ).properties(width=style.WIDTH, height=style.HEIGHT)
