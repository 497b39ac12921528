"""A line for each animal: what really became of it, or what can be told from its captures."""

from collections.abc import Mapping

import altair as alt
import numpy as np
import pandas as pd
from altair.typing import ChartType

from cmrwidgets.arrays import Bools, Ints
from cmrwidgets.charts import style
from cmrwidgets.charts.labels import fit_heading
from cmrwidgets.charts.parts import Rows, named, rows
from cmrwidgets.charts.registry import plots
from cmrwidgets.charts.through_time import period_axis, period_title
from cmrwidgets.errors import check_count
from cmrwidgets.inference.judging.breakdown import has_estimates
from cmrwidgets.inference.judging.through_time import is_open, open_design
from cmrwidgets.inference.result import Fit
from cmrwidgets.models.open.simulator import AWAY, DEAD, PRESENT, UNBORN

_RING = "M-1 0A1 1 0 1 0 1 0A1 1 0 1 0 -1 0M-.5 0A.5 .5 0 1 1 .5 0A.5 .5 0 1 1 -.5 0"
_CROSS = "M-1 -.7L-.7 -1L0 -.3L.7 -1L1 -.7L.3 0L1 .7L.7 1L0 .3L-.7 1L-1 .7L-.3 0Z"
_MARKS = {
    "born": (style.ESTIMATE, "triangle-right"),
    "caught": (style.SEEN, "circle"),
    "missed": (style.MISSED, _RING),
    "away": (style.AUGMENTED, "square"),
    "dead": (style.TRUE, _CROSS),
    "chance of being alive": (style.ESTIMATE, "circle"),
}
_AREA = 62


@plots("lifelines", Fit, when=lambda fit: is_open(fit) and has_estimates(fit))
def lifelines_plot(fit: Fit, *, animals: int = 30) -> ChartType:
    """Draw some animals' captures, and after the last their chance of still being alive."""
    periods = open_design(fit).periods
    chosen = spread_over(periods.first, periods.last, check_count("animals", animals, most=500))
    tables = inferred_lines(periods.caught[chosen], fit.still_alive().iloc[chosen])
    chart = lifelines_chart(tables, period_title(fit), height=10 * len(chosen))
    shown = f"{len(chosen)} of {len(periods.first):,} animals"
    return chart.properties(title=fit_heading("Dead or missed?", fit, shown))


def spread_over(first: Ints, last: Ints, count: int, seed: int = 0) -> Ints:
    """Return some animals at random, in order of their first and last periods."""
    chosen = np.random.default_rng(seed).permutation(len(first))[:count]
    return chosen[np.lexsort((last[chosen], first[chosen]))]


def true_lines(states: Ints, caught: Bools) -> dict[str, Rows]:
    """Return the tables of `lifelines_chart` for simulated animals."""
    alive, count = (states == PRESENT) | (states == AWAY), states.shape[1]
    first, last = (states != UNBORN).argmax(axis=1) + 1, (states != DEAD).sum(axis=1)
    start, end = first - 0.5 * (first > 1), last + 0.5 * (last < count)
    row, period = np.nonzero(alive)
    kinds = np.select([caught[alive], states[alive] == AWAY], ["caught", "away"], "missed")
    points = [(r, j + 1, kind, 1.0) for r, j, kind in zip(row, period, kinds, strict=True)]
    points += [(r, start[r], "born", 1.0) for r in np.flatnonzero(first > 1)]
    points += [(r, end[r], "dead", 1.0) for r in np.flatnonzero(last < count)]
    table = pd.DataFrame(points, columns=["y", "x", "kind", "chance"])
    return _tables(table.assign(tip=table["kind"]), start, end, count)


def inferred_lines(caught: Bools, alive: pd.DataFrame) -> dict[str, Rows]:
    """Return the tables of `lifelines_chart` for animals' captures, and their `still_alive`."""
    count, chances = caught.shape[1], alive.to_numpy()
    first, last = caught.argmax(axis=1) + 1, count - caught[:, ::-1].argmax(axis=1)
    row, period = np.nonzero(chances >= 0)
    after, chance = period >= last[row], chances[row, period]
    kinds = np.select([caught[row, period], after], ["caught", "chance of being alive"], "missed")
    tips = [
        f"Animal {alive.index[int(r)]}: " + (f"alive with chance {c:.1%}" if late else kind)
        for r, c, late, kind in zip(row, chance, after, kinds, strict=True)
    ]
    table = pd.DataFrame({"y": row, "x": period + 1, "kind": kinds, "chance": chance, "tip": tips})
    return _tables(table, first, last, count)


def lifelines_chart(tables: Mapping[str, Rows], axis: str, *, height: int) -> ChartType:
    """Draw `true_lines` or `inferred_lines`. A widget can swap tables of one kind in place."""
    inferred = any(point["tip"] != point["kind"] for point in tables["points"])
    labels = ["caught", "missed", "chance of being alive"] if inferred else list(_MARKS)[:-1]
    colours, shapes = zip(*(_MARKS[label] for label in labels), strict=True)
    legend = alt.Legend(title=None, symbolOpacity=1, symbolStrokeWidth=0, symbolSize=80)
    y = alt.Y("y:Q", axis=None).scale(reverse=True, nice=False, zero=False)
    points = named("points", tables["points"]).encode(x="x:Q", y="y:Q")
    doubtful = points.transform_filter("datum.kind == 'chance of being alive'")
    return alt.layer(
        named("corners", tables["corners"]).mark_point(opacity=0).encode(x=period_axis(axis), y=y),
        named("lives", tables["lives"])
        .mark_rule(color=style.GRID, size=1.5, opacity=0.6)
        .encode(x="start:Q", x2="end:Q", y="y:Q"),
        points.mark_point(filled=True, opacity=1).encode(
            color=alt.Color("kind:N", legend=legend).scale(domain=labels, range=list(colours)),
            shape=alt.Shape("kind:N", legend=legend).scale(domain=labels, range=list(shapes)),
            size=alt.Size("area:Q", scale=None),
        ),
        doubtful.transform_filter("datum.chance >= 0.005")
        .mark_text(align="left", dx=5, fontSize=9, color=style.MUTED)
        .encode(text="text:N"),
        points.mark_circle(size=_AREA, opacity=0).encode(tooltip="tip:N"),
    ).properties(width=style.WIDTH, height=height)


def _tables(
    points: pd.DataFrame, start: np.ndarray, end: np.ndarray, count: int
) -> dict[str, Rows]:
    text = [f"{chance:.0%}" * (count <= 12) for chance in points["chance"]]
    return {
        "corners": rows({"x": [0.7, count + 0.6], "y": [-0.7, len(start) - 0.3]}),
        "lives": rows({"y": np.arange(len(start)), "start": start, "end": end}),
        "points": rows(points.assign(area=_AREA * points["chance"], text=text)),
    }
