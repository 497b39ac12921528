"""The path of the literal data-augmentation sampler, and the pile of its draws."""

from collections.abc import Sequence
from typing import Any

import altair as alt
import numpy as np
from altair.typing import ChartType

from cmrwidgets.arrays import Floats
from cmrwidgets.charts import style
from cmrwidgets.charts.parts import named
from cmrwidgets.charts.posterior import SIZE_TITLE

WINDOW = 100  # sweeps on show
_MOST_BINS = 30
_FIRST_PILE = 60  # draws that the posterior's outline holds, until there are more


def path_tables(sweeps: Sequence[int], N: Sequence[int], low: float, high: float) -> dict[str, Any]:
    """Return the tables of `path_chart`: the latest sweeps, on an axis from low to high."""
    sweeps, N = list(sweeps[-WINDOW:]), list(N[-WINDOW:])
    first = sweeps[0] if len(sweeps) == WINDOW else 0
    return {
        "corners": {"sweep": [first, first + WINDOW], "N": [low, high]},
        "path": {"sweep": sweeps, "N": N},
        "latest": {"sweep": sweeps[-1:], "N": N[-1:]},
    }


def path_chart(tables: dict[str, Any], *, height: int = style.HEIGHT) -> ChartType:
    """Draw N against the sweep, with a dot on the latest."""
    exact = alt.Scale(zero=False, nice=False)
    x = alt.X("sweep:Q", title="Sweep", scale=exact).axis(tickCount=3, labelFlush=True)
    y = alt.Y("N:Q", title="N", scale=exact).axis(tickCount=4, tickMinStep=1, minExtent=30)
    layers = (
        named("corners", tables["corners"]).mark_point(opacity=0, size=0),
        named("path", tables["path"]).mark_line(color=style.ESTIMATE, size=1.5),
        named("latest", tables["latest"]).mark_circle(color=style.MISSED, size=70, opacity=1),
    )
    return alt.layer(*(layer.encode(x=x, y=y) for layer in layers)).properties(
        width=style.WIDTH, height=height
    )


def pile_tables(sizes: Sequence[int], posterior: Floats) -> dict[str, Any]:
    """Return the tables of `pile_chart`: draws of N, and the counts that the posterior expects."""
    low, high = posterior.min(), np.quantile(posterior, 0.995)
    width = np.ceil((high - low + 1) / _MOST_BINS)
    edges = np.arange(low - width - 0.5, high + 2 * width, width)
    counts = np.histogram(sizes, edges)[0]
    expected = np.histogram(posterior, edges)[0] * max(len(sizes), _FIRST_PILE) / len(posterior)
    latest = np.histogram(sizes[-1:], edges)[0]
    bins = {"start": edges[:-1], "end": edges[1:], "zero": 0 * counts}
    return {
        "pile": bins | {"draws": counts, "earlier": counts - latest},
        "posterior": {
            "start": edges,
            "draws": np.append(expected, 0),
            "room": 1.3 * np.append(expected, 0),
        },
    }


def pile_chart(tables: dict[str, Any], *, height: int = style.HEIGHT) -> Any:
    """Draw the draws as a histogram, the latest on top, under the posterior's outline."""
    x = alt.X("start:Q", title=SIZE_TITLE).scale(zero=False, nice=False).axis(tickCount=5)
    y = alt.Y("draws:Q", title="Draws").scale(nice=False)
    y = y.axis(tickCount=4, tickMinStep=1, minExtent=30)
    pile = named("pile", tables["pile"]).encode(x=x, x2="end:Q", y=y)
    posterior = named("posterior", tables["posterior"]).encode(x=x, y=y)
    return alt.layer(
        pile.mark_rect(color=style.ESTIMATE, opacity=0.7).encode(y2="zero:Q"),
        pile.mark_rect(color=style.MISSED).encode(y2="earlier:Q"),
        posterior.mark_line(color=style.INK, size=1.2, interpolate="step-after"),
        posterior.mark_point(opacity=0, size=0).encode(y="room:Q"),
    ).properties(width=style.WIDTH, height=height)
