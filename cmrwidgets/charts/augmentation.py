"""The path of the literal data-augmentation sampler."""

from collections.abc import Sequence
from typing import Any

import altair as alt
from altair.typing import ChartType

from cmrwidgets.charts import style
from cmrwidgets.charts.parts import named

WINDOW = 100  # sweeps on show


def path_tables(sweeps: Sequence[int], N: Sequence[int], low: float, high: float) -> dict[str, Any]:
    """Return the tables of `path_chart`: the latest sweeps, on an axis from low to high."""
    sweeps, N = list(sweeps)[-WINDOW:], list(N)[-WINDOW:]
    first = sweeps[0] if len(sweeps) == WINDOW else 0
    return {
        "corners": {"sweep": [first, first + WINDOW], "N": [low, high]},
        "path": {"sweep": sweeps, "N": N},
        "latest": {"sweep": sweeps[-1:], "N": N[-1:]},
    }


def path_chart(tables: dict[str, Any], *, height: int = style.HEIGHT) -> ChartType:
    """Draw N against the sweep, with a dot on the latest."""
    exact = alt.Scale(zero=False, nice=False)
    x = alt.X("sweep:Q", title="Sweep", scale=exact).axis(tickCount=5, labelFlush=True)
    y = alt.Y("N:Q", title="N", scale=exact).axis(tickCount=4, tickMinStep=1, minExtent=30)
    layers = (
        named("corners", tables["corners"]).mark_point(opacity=0, size=0),
        named("path", tables["path"]).mark_line(color=style.ESTIMATE, size=1.5),
        named("latest", tables["latest"]).mark_circle(color=style.MISSED, size=70, opacity=1),
    )
    return alt.layer(*(layer.encode(x=x, y=y) for layer in layers)).properties(
        width=style.WIDTH, height=height
    )
