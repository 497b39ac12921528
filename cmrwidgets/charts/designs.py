"""Charts of removal, several-site and distance-sampling surveys and their fits."""

from collections.abc import Callable
from typing import Any

import altair as alt
import numpy as np
from altair.typing import ChartType

from cmrwidgets.charts import style
from cmrwidgets.charts.parts import colours, heading, named
from cmrwidgets.charts.registry import plots
from cmrwidgets.inference.result import Fit
from cmrwidgets.surveys.distances import Distances
from cmrwidgets.surveys.removals import Removals
from cmrwidgets.surveys.sites import SiteHistories

_PALETTE = {"seen": style.SEEN, "fitted": style.ESTIMATE}


def _about(kind: type) -> Callable[[object], bool]:
    return lambda subject: isinstance(getattr(subject, "survey", subject), kind)


@plots("catches", (Removals, Fit), when=_about(Removals), rank=5)
def catches_chart(subject: Any) -> ChartType:
    """Draw the catch on each pass and, for a fit, the catch that it expects."""
    survey = getattr(subject, "survey", subject)
    table = subject.expected_catches() if _has_estimates(subject) else survey.to_dataframe()
    base = named("catches", table.reset_index()).encode(x=alt.X("pass:O", title="Pass"))
    bars = base.mark_bar(opacity=0.45).encode(y=_animals("catch"), tooltip=["pass:O", "catch:Q"])
    line = base.mark_line(point=True).encode(y=_animals("expected"))
    return _together(subject, "Catch on each pass", bars, [line])


@plots("distances", (Distances, Fit), when=_about(Distances), rank=5)
def distances_chart(subject: Any, *, bins: int = 10) -> ChartType:
    """Draw the sightings by distance and, for a fit, the number that its curve expects."""
    survey = getattr(subject, "survey", subject)
    counts, edges = np.histogram(survey.distances, bins, (0, survey.half_width))
    x = alt.X("distance:Q", title="Distance from the line (m)").scale(nice=False)
    bars = (
        named("sightings", {"distance": edges[:-1], "end": edges[1:], "animals": counts})
        .mark_rect(opacity=0.45)
        .encode(x=x, x2="end:Q", y=_animals("animals"), y2=alt.datum(0), tooltip=["animals:Q"])
    )
    fitted = []
    if _has_estimates(subject):
        curves = subject.detection_curve()
        curves *= counts.sum() * edges[1] / np.trapezoid(curves, curves.index, axis=0)
        fitted = [
            named("curve", curves.reset_index()).mark_line().encode(x=x, y=_animals("estimate"))
        ]
    return _together(subject, "Sightings by distance", bars, fitted)


@plots("sites", (SiteHistories, Fit), when=_about(SiteHistories), rank=5)
def sites_chart(subject: Any) -> ChartType:
    """Draw the animals seen at each site and, for a fit, its N with a 95% interval."""
    survey = getattr(subject, "survey", subject)
    table = survey.sites[[]].assign(seen=survey.counts)
    if _has_estimates(subject):
        table = subject.site_abundance().sort_values("expected")
    title = "Site, from the lowest expected abundance" if "expected" in table else "Site"
    axis = alt.Axis(labels=len(table) <= 15, ticks=False)
    base = named("sites", table.reset_index()).encode(
        x=alt.X("site:N", sort=None, title=title, axis=axis), tooltip=["site:N", "seen:Q"]
    )
    fitted = [
        base.mark_rule().encode(y=_animals("lower"), y2="upper:Q"),
        base.mark_circle(opacity=1).encode(y=_animals("estimate")),
    ]
    bars = base.mark_bar(opacity=0.45).encode(y=_animals("seen"))
    return _together(subject, "Animals at each site", bars, fitted)


def _has_estimates(subject: object) -> bool:
    return isinstance(subject, Fit) and getattr(subject, "estimable", True)


def _animals(field: str) -> alt.Y:
    return alt.Y(
        f"{field}:Q", title="Animals", axis=alt.Axis(tickMinStep=1, tickCount=5, format=",d")
    )


def _together(subject: Any, title: str, seen: Any, fitted: list[Any]) -> ChartType:
    layers = [("seen", seen), *(("fitted", layer) for layer in fitted if _has_estimates(subject))]
    colour = colours("kind", _PALETTE, legend=len(layers) > 1)
    chart = alt.layer(
        *(layer.transform_calculate(kind=repr(kind)).encode(color=colour) for kind, layer in layers)
    )
    survey = getattr(subject, "survey", subject)
    return chart.properties(title=heading(title, survey), width=style.WIDTH, height=style.HEIGHT)
