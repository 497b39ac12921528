"""The live map that both spatial widgets draw on."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import traitlets

from cmrwidgets.charts import map_tables, style
from cmrwidgets.charts.rasters import rasterise
from cmrwidgets.surveys.geometry import Bounds, as_region
from cmrwidgets.widgets.toolkit import still
from cmrwidgets.widgets.toolkit.frontend import View, script, stylesheet

LAYERS = ("surface", "traps", "captures", "movements", "centres", "truth", "missed")
SMOOTH_CELLS = 8_000
_MOST_PIXELS = 500_000
_PICTURE_SIDE, _MOST_PICTURED = 220, 1000


class MapView(View):
    """A canvas of layers, in metres. Only the layers that change are sent to the page.

    Parameters
    ----------
    on_edit : callable
        Given a dict of what the user changed: any of traps, box, region, selected and hidden,
        and a gesture that stays the same throughout one drag. The page shows an edit only
        until this returns; after that it shows the layers, so an edit can be refused.
    """

    _esm = script(__file__, "view.js")
    _css = stylesheet(__file__, "view.css")

    frame = traitlets.Any(None).tag(sync=True)
    outline: Any = traitlets.List().tag(sync=True)
    surface = traitlets.Any(None).tag(sync=True)
    plot: Any = traitlets.List().tag(sync=True)
    box = traitlets.Any(None).tag(sync=True)  # a plot that can be resized
    traps: Any = traitlets.List().tag(sync=True)
    trap_names: Any = traitlets.List().tag(sync=True)
    animals: Any = traitlets.List().tag(sync=True)
    missed: Any = traitlets.List().tag(sync=True)
    region: Any = traitlets.List().tag(sync=True)
    selected = traitlets.Unicode(None, allow_none=True).tag(sync=True)
    hidden: Any = traitlets.List().tag(sync=True)
    tools = traitlets.List(["select"]).tag(sync=True)
    answered = traitlets.Unicode().tag(sync=True)

    def __init__(self, on_edit: Callable[[dict[str, Any]], None]) -> None:
        super().__init__()
        self._on_edit = on_edit
        self.on_msg(self._hear)

    def look_at(self, bounds: Bounds, *, afresh: bool = False) -> None:
        """Bring these bounds into view. A view that holds them well enough stays still."""
        wanted = np.array(bounds)
        if self.frame is not None and not afresh:
            now = np.array(self.frame)
            inside = (now[:2] <= wanted[:2]).all() and (wanted[2:] <= now[2:]).all()
            if inside and max(wanted[2:] - wanted[:2]) > 0.4 * max(now[2:] - now[:2]):
                return
        self.frame = list(map_tables.padded(bounds, 0.03 if afresh else 0.1))

    def draw_surface(
        self, cells: pd.DataFrame, column: str, label: str, top: float, strength: float = 0.86
    ) -> None:
        """Shade a column of a table of cells, from 0 to `top`, where opacity is `strength`."""
        size = cells.attrs["cell_width"], cells.attrs["cell_height"]
        grids = [grid.grown() for grid in rasterise(cells, column, size, _MOST_PIXELS)]
        patches = [
            {
                "bounds": grid.bounds,
                "rows": grid.values.shape[0],
                "columns": grid.values.shape[1],
                "values": grid.values[::-1].astype("<f4").tobytes(),
            }
            for grid in grids
        ]
        look = {"label": label, "top": top, "colour": style.ESTIMATE, "strength": strength}
        self.surface = {"patches": patches, **look}

    def draw_effort(self, survey: Any, session: str | None) -> None:
        """Show a survey's traps or plot."""
        traps = map_tables.trap_table(survey, session)
        self.traps, self.trap_names = _places(traps), traps["trap"].tolist()
        self.plot = outlines(None if len(traps) else survey.plot)

    def draw_animals(self, survey: Any, session: str | None, centres: pd.DataFrame | None) -> None:
        """Show the captures, any estimated centres, and the true ones of a simulation."""
        captures = map_tables.capture_table(survey, session)
        truth = map_tables.true_centres(survey, session)
        true = dict(zip(truth["animal"], _places(truth), strict=True))
        fitted = {} if centres is None else dict(zip(centres.index, _places(centres), strict=True))
        animals: dict[str, Any] = {}
        for row, place in zip(captures.to_dict("records"), _places(captures), strict=True):
            name = row["animal"]
            ends = {"centre": fitted.get(name), "truth": true.get(name)}
            new = {"name": name, "captures": 0, "path": [], "when": [], **ends}
            animal = animals.setdefault(name, new)
            animal["captures"] += row.get("count", 1)
            animal["path"].append(place)
            trap = f", trap {row['trap']}" if "trap" in row else ""
            animal["when"].append(f"occasion {row['occasion']}{trap}")
        self.animals, self.missed = list(animals.values()), _places(truth[~truth["seen"]])

    def _picture(self) -> str:
        if self.frame is None:
            return ""
        west, south, east, north = self.frame
        scale = _PICTURE_SIDE / max(east - west, north - south)

        def pixels(places: list[Any]) -> Any:
            return (np.reshape(places[:_MOST_PICTURED], (-1, 2)) - (west, north)) * (scale, -scale)

        def area(rings: list[Any], colour: str) -> str:
            lines = (" ".join(f"{x:.0f} {y:.0f}" for x, y in pixels(ring)) for ring in rings)
            path = "".join(f"M{line}Z" for line in lines)
            return f'<path d="{path}" fill="{colour}" fill-opacity=".2" fill-rule="evenodd"/>'

        plot = outlines(as_region(self.box)) if self.box else self.plot
        captures = [place for animal in self.animals for place in animal["path"]]
        shapes = area(self.outline, style.ESTIMATE) + area(plot, style.INK)
        shapes += still.spots(pixels(self.traps), style.INK, 4)
        shapes += still.spots(pixels(captures), style.SEEN, 4)
        return still.drawing(shapes, (east - west) * scale, (north - south) * scale, "Map")

    def _hear(self, _view: Any, message: dict[str, Any], _buffers: Any) -> None:
        try:
            self._on_edit(message)
        finally:
            self.answered = message["ticket"]


def outlines(region: Any) -> list[Any]:
    """Return the rings of a shapely region as lists, or none if it is None."""
    return [] if region is None else [ring.round(3).tolist() for ring in map_tables.rings(region)]


def _places(table: pd.DataFrame) -> list[Any]:
    return table[["x", "y"]].to_numpy(dtype=float).round(3).tolist()
