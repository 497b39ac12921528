"""Maps of spatial surveys and fits. A metre is as long across as it is up."""

from typing import Any

import altair as alt
import numpy as np
import pandas as pd
from altair.typing import ChartType
from shapely import Geometry

from cmrwidgets.charts import map_tables, style
from cmrwidgets.charts.map_tables import SPATIAL, SURFACES, is_spatial
from cmrwidgets.charts.parts import heading, named
from cmrwidgets.charts.rasters import rasterise
from cmrwidgets.charts.registry import plots
from cmrwidgets.errors import check_choice
from cmrwidgets.inference.result import Fit
from cmrwidgets.surveys.geometry import Bounds
from cmrwidgets.surveys.searches import AreaSurvey
from cmrwidgets.surveys.survey import Survey

_SIZE = 380
_SMOOTH_CELLS = 15_000
_CROSS = "M-1,-.16H-.16V-1H.16V-.16H1V.16H.16V1H-.16V.16H-1Z"
_RING = "M-1,0A1,1 0 1 0 1,0A1,1 0 1 0 -1,0ZM-.6,0A.6,.6 0 1 1 .6,0A.6,.6 0 1 1 -.6,0Z"
_SHADES = ["#f5fbf9", "#c8eae1", "#8fd3c3", "#4bb6a1", "#12836f"]
_ON_SHADES = "#5b626b"  # a surface is light in either theme
# Colour, shape and area, from the lowest mark to the topmost.
_MARKS = {
    "capture": (style.SEEN, "circle", 18),
    "trap": (style.INK, _CROSS, 56),
    "never seen": (style.MISSED, _RING, 30),
    "true centre": (style.SEEN, _RING, 40),
    "estimated centre": (style.ESTIMATE, "diamond", 80),
}


@plots("captures", Fit, when=is_spatial)
@plots("captures", SPATIAL, rank=20)
def captures_map(subject: Survey | Fit, *, session: object = None, size: int = _SIZE) -> ChartType:
    """Draw the traps or plot and the captures, with a line along each animal's movements."""
    survey = map_tables.survey_of(subject)
    session = map_tables.choose_session(survey, session)
    sheet = _Sheet(survey, session, map_tables.survey_bounds(survey, session), size)
    sheet.effort()
    sheet.captures(map_tables.capture_table(survey, session))
    return sheet.chart("Captures and movements")


@plots("density", Fit, when=is_spatial, rank=20)
def density_map(
    result: Fit, *, session: object = None, surface: str = "all", size: int = _SIZE
) -> ChartType:
    """Draw the density of activity centres: of "all" animals, or of those "seen" or "unseen"."""
    check_choice("surface", surface, SURFACES)
    session = map_tables.choose_session(result.survey, session)
    sheet = _Sheet.of_fit(result, session, size)
    split = map_tables.smoothing(result.state_space(session), _SMOOTH_CELLS)
    cells = result.density_surface(session=session, split=split)
    sheet.surface(cells, SURFACES[surface], ["Animals", "per ha"])
    sheet.effort()
    return sheet.chart("Density of activity centres" + f", {surface} animals" * (surface != "all"))


@plots("centres", Fit, when=is_spatial)
def centres_map(
    result: Fit, *, session: object = None, animal: object = None, size: int = _SIZE
) -> ChartType:
    """Draw the estimated centres, and the true ones if known; or one animal's whole posterior."""
    survey = result.survey
    if animal is not None:
        animal, session = map_tables.find_animal(survey, animal)
    session = map_tables.choose_session(survey, session)
    sheet = _Sheet.of_fit(result, session, size)
    centres = map_tables.centre_table(result, session)[["x", "y"]].rename_axis("animal")
    truth = map_tables.true_centres(survey, session)
    if animal is not None:
        split = map_tables.smoothing(result.state_space(session), _SMOOTH_CELLS)
        cells = result.centre_posterior(animal, split=split)
        sheet.surface(cells, "probability", ["Probability", "per cell"])
        truth, centres = truth[truth["animal"] == animal], centres[:0]
    sheet.effort()
    if animal is not None:
        captures = map_tables.capture_table(survey, session)
        sheet.captures(captures[captures["animal"] == animal])
    pairs = pd.concat([truth[truth["seen"]], centres.reset_index()])
    sheet.lines("errors", pairs, "animal", color=style.INK, strokeWidth=1, opacity=0.6)
    sheet.points("never seen", truth[~truth["seen"]])
    sheet.points("true centre", truth[truth["seen"]])
    sheet.points("estimated centre", centres.reset_index())
    return sheet.chart("Activity centres" if animal is None else f"Activity centre of {animal}")


class _Sheet:
    """Collects layers that share one pair of equal axes and one legend."""

    def __init__(self, survey: Survey, session: str | None, bounds: Bounds, size: int) -> None:
        self.survey, self.session = survey, session
        low, high = np.reshape(bounds, (2, 2))
        scale = min(1.4 * size / (high - low)[0], size / (high - low)[1])
        self.width, self.height = np.maximum(np.rint((high - low) * scale), 80).tolist()
        half = np.array([self.width, self.height]) / scale / 2
        domains = np.column_stack([(low + high) / 2 - half, (low + high) / 2 + half]).tolist()
        self.axes = [
            channel(
                f"{name}:Q",
                title=f"{name} (m)",
                scale=alt.Scale(domain=domain, nice=False, zero=False),
                axis=alt.Axis(grid=False, domain=True, ticks=True, tickCount=max(2, pixels // 80)),
            )
            for channel, name, domain, pixels in zip(
                (alt.X, alt.Y), "xy", domains, (self.width, self.height), strict=True
            )
        ]
        self.marks = dict(_MARKS)
        self.layers: list[Any] = []
        self.symbols: dict[str, Any] = {}

    @classmethod
    def of_fit(cls, result: Fit, session: str | None, size: int) -> "_Sheet":
        space = result.state_space(session)
        sheet = cls(result.survey, session, map_tables.padded(space.bounds, 0.02), size)
        sheet.edge("state space", space.outline, color=style.GRID, strokeDash=[4, 3], strokeWidth=1)
        return sheet

    def surface(self, cells: pd.DataFrame, column: str, title: list[str]) -> None:
        size = cells.attrs["cell_width"], cells.attrs["cell_height"]
        top = float(cells[column].max())
        # Thousands of rectangles would make a notebook heavy; a picture takes a few kilobytes.
        pictures = [
            dict(
                zip(("x", "y", "x2", "y2"), grid.bounds, strict=True),
                url=grid.to_image(_SHADES, top),
            )
            for grid in rasterise(cells, column, size, 4 * _SMOOTH_CELLS)
        ]
        legend = alt.Legend(title=title, orient="right", gradientLength=140, gradientThickness=10)
        scale = alt.Scale(
            range=_SHADES, domain=np.linspace(0, top, len(_SHADES)).tolist(), interpolate="rgb"
        )
        self.layers[:0] = [
            named("surface", pictures)
            .mark_image(aspect=False, clip=True)
            .encode(*self.axes, x2="x2:Q", y2="y2:Q", url="url:N"),
            named("shades", {"value": [0, top]})
            .mark_point(size=0, opacity=1)
            .encode(fill=alt.Fill("value:Q", scale=scale, legend=legend)),
        ]
        self.marks["trap"] = (_ON_SHADES, *_MARKS["trap"][1:])

    def effort(self) -> None:
        if isinstance(self.survey, AreaSurvey):
            self.edge("plot", self.survey.plot, color=style.INK, strokeWidth=1.5)
        self.points("trap", map_tables.trap_table(self.survey, self.session))

    def captures(self, table: pd.DataFrame) -> None:
        self.lines("movements", table, "animal", color=style.SEEN, strokeWidth=1, opacity=0.55)
        self.points("capture", table)

    def edge(self, name: str, region: Geometry, **look: Any) -> None:
        parts = [
            pd.DataFrame(ring, columns=["x", "y"]).assign(ring=number)
            for number, ring in enumerate(map_tables.rings(region))
        ]
        self.lines(name, pd.concat(parts), "ring", **look)

    def lines(self, name: str, table: pd.DataFrame, group: str, **look: Any) -> None:
        table = table.loc[table[group].duplicated(keep=False), ["x", "y", group]]
        if len(table):
            line = named(name, table.assign(step=np.arange(len(table)))).mark_line(**look)
            self.layers.append(line.encode(*self.axes, detail=f"{group}:N", order="step:Q"))

    def points(self, kind: str, table: pd.DataFrame) -> None:
        if len(table):
            about = table.get("animal", table.get("trap"))
            self.symbols[kind] = table[["x", "y"]].assign(kind=kind, name=about)

    def chart(self, title: str) -> ChartType:
        kinds = [kind for kind in _MARKS if kind in self.symbols]
        layers = [*self.layers, self._symbol_layer(kinds)] if kinds else self.layers
        detail = "" if self.session is None else f"session {self.session}"
        apart: Any = dict.fromkeys(("color", "shape", "size", "fill"), "independent")
        return (
            alt.layer(*layers)
            .resolve_scale(**apart)
            .properties(
                title=heading(title, self.survey, detail), width=self.width, height=self.height
            )
        )

    def _symbol_layer(self, kinds: list[str]) -> ChartType:
        key = [
            channel("kind:N", title=None).scale(
                type="ordinal", domain=kinds, range=[self.marks[k][i] for k in kinds]
            )
            for i, channel in enumerate((alt.Color, alt.Shape, alt.Size))
        ]
        return (
            named("symbols", pd.concat(self.symbols[kind] for kind in kinds))
            .mark_point(filled=True, opacity=0.9)
            .encode(*self.axes, *key, tooltip=["kind:N", "name:N"])
        )
