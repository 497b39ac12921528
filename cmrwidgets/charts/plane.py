"""A prior, a likelihood or a posterior, shaded on the plane of N and p."""

from collections.abc import Mapping
from typing import Any

import altair as alt

from cmrwidgets.arrays import Floats
from cmrwidgets.charts import style
from cmrwidgets.charts.parts import Rows, named
from cmrwidgets.charts.posterior import SIZE_TITLE
from cmrwidgets.charts.rasters import Raster

SHADES = {"prior": style.PRIOR, "likelihood": style.SEEN, "posterior": style.ESTIMATE}
POINTS = {"maximum likelihood": (style.INK, "cross"), "truth": (style.TRUE, "circle")}
_OPACITIES = ("00", "80", "b8", "e0", "ff")  # rising fast at first, so that tails show


def plane_tables(
    name: str, values: Floats, M: int, top: float, points: Mapping[str, tuple[float, float]]
) -> dict[str, Rows]:
    """Return the tables of `plane_chart`, for values from 0 to 1 that fill the plane."""
    shades = [SHADES[name] + opacity for opacity in _OPACITIES]
    url = Raster(values, (0, 0, M, top)).to_image(shades, 3 if name == "prior" else 1)
    return {
        "surface": [{"N": 0, "p": 0, "M": M, "top": top, "url": url}],
        "points": [
            {"N": N, "p": p, "point": label, "colour": POINTS[label][0], "shape": POINTS[label][1]}
            for label, (N, p) in points.items()
            if N <= M and p <= top
        ],
    }


def plane_chart(tables: Mapping[str, Rows], *, height: int = style.HEIGHT) -> Any:
    """Draw `plane_tables`. A widget can swap them in place."""
    exact = alt.Scale(nice=False)
    x = alt.X("N:Q", title=SIZE_TITLE, scale=exact).axis(tickCount=4, labelFlush=True)
    y = alt.Y("p:Q", title="Capture probability, p", scale=exact).axis(tickCount=5, minExtent=26)
    surface = named("surface", tables["surface"]).mark_image(aspect=False, aria=False)
    points = named("points", tables["points"]).mark_point(filled=True, size=45, opacity=1)
    return alt.layer(
        surface.encode(x=x, y=y, x2="M:Q", y2="top:Q", url="url:N"),
        points.encode(
            x=x,
            y=y,
            color=alt.Color("colour:N", scale=None),
            shape=alt.Shape("shape:N", scale=None),
            tooltip=["point:N", "N:Q", alt.Tooltip("p:Q", format=".3f")],
        ),
    ).properties(width=style.WIDTH, height=height)
