"""Lay out a spatial survey, see what it should yield, and try it on a simulated population."""

import json
import math
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, Unpack

import numpy as np
import pandas as pd
import traitlets
from ipywidgets import HTML, Dropdown, Widget

from cmrwidgets.errors import DataError
from cmrwidgets.inference.fitting import fit_quietly
from cmrwidgets.inference.headline import for_reading
from cmrwidgets.models.area_search.model import AreaSearch
from cmrwidgets.models.scr.model import SCR
from cmrwidgets.models.simulation import simulate
from cmrwidgets.models.spatial.model import two_figures
from cmrwidgets.studies.spatial_design import naive_quietly, preview_design
from cmrwidgets.surveys.geometry import typical_spacing
from cmrwidgets.widgets.designer.panels import ComparisonPanel, expectations_html
from cmrwidgets.widgets.designer.trap_layouts import (
    LAYOUTS,
    PlotSetting,
    TrapsSetting,
    as_traps,
    traps_code,
)
from cmrwidgets.widgets.toolkit import controls, layout, markup
from cmrwidgets.widgets.toolkit.dashboard import Dashboard
from cmrwidgets.widgets.toolkit.map.view import MapView, outlines
from cmrwidgets.widgets.toolkit.posterior_view import FIT_SEED, model_code
from cmrwidgets.widgets.toolkit.signature import Teaching

_DETECTORS = {
    "Proximity": "proximity",
    "Counts": "count",
    "Multi-catch": "multi",
    "Single-catch": "single",
    "Plot search": "search",
}
_MOST_UNDOS = 200


class _Settings(Teaching, total=False):
    traps: Any
    spacing: float
    plot: Sequence[float]
    detector: str
    D: float
    p0: float
    sigma: float
    occasions: int
    method: str
    seed: int


class SurveyDesigner(Dashboard):
    """Place traps or size a plot, see what to expect, and try the design on simulated animals.

    Parameters
    ----------
    traps : list of (x, y), or table
        In metres; by default a 6 × 6 grid.
    spacing : float
        The typical distance from a trap to its nearest neighbour. Setting it stretches the layout.
    plot : (xmin, ymin, xmax, ymax)
        The area searched. Giving one sets `detector` to "search".
    detector : {"proximity", "count", "multi", "single", "search"}
    D : float
        Animals per hectare.
    p0 : float
        The chance of capture on one occasion, at a trap on the activity centre. For a search,
        the chance of finding an animal that is in the plot.
    sigma : float
        The scale of movement, in metres.
    occasions : int
    method : {"mle", "bayes"}
        How a simulated survey is fitted.
    seed : int
    controls, steps, lesson : optional
        Show only some controls, and a list of `Step` to try; or take both from the course.
    """

    traps = TrapsSetting()
    spacing = traitlets.Float(30, min=1e-3)
    plot = PlotSetting()
    detector = traitlets.Enum(tuple(_DETECTORS.values()), "proximity")
    D = traitlets.Float(12, min=1e-9)
    p0 = traitlets.Float(0.15, min=1e-4, max=0.999)
    sigma = traitlets.Float(20, min=0.01)
    occasions = traitlets.Int(5, min=1, max=1000)
    method = traitlets.Enum(("mle", "bayes"), "mle")
    seed = traitlets.Int(1, min=0)

    _title = "Survey designer"
    _subtitle = "simulated data"
    _gestures = ("traps", "plot")

    def __init__(self, **settings: Unpack[_Settings]) -> None:
        if "plot" in settings and "traps" not in settings:
            settings.setdefault("detector", "search")
        self._preview: Any = None
        self._data: Any = None
        self._result: Any = None
        self._comparison: pd.DataFrame | None = None
        self._unstretched = np.empty((0, 2))
        self._history: list[tuple[Any, Any]] = []
        self._gesture: Any = None  # what made the last change in the history
        self._dragging: Any = None
        self._given = set(settings)
        if "traps" not in settings:
            settings["traps"] = as_traps(LAYOUTS["6 × 6 grid"] * 30)
        super().__init__(**settings)

    @property
    def preview(self) -> Any:
        """What the design should yield, from `preview_design`; None if there are no traps."""
        return self._preview

    @property
    def data(self) -> Any:
        """The simulated survey on screen, or None."""
        return self._data

    @property
    def result(self) -> Any:
        """The fit on screen, or None."""
        return self._result

    @property
    def comparison(self) -> pd.DataFrame | None:
        """The naive and spatial estimates of D on screen, or None."""
        return self._comparison

    def simulate(self) -> None:
        """Simulate this survey and fit it. Calling again draws another, with the next seed."""
        with self._guard():
            self.seed += self._data is not None or bool(self.error)
            self._apply_settings()
            self._attempt(self._try_design)

    def undo(self) -> None:
        """Take back the last change to the traps or the plot."""
        with self._guard():
            if len(self._history) > 1:
                self._history.pop()
                self.traps, self.plot = self._history[-1]
                self._gesture = None

    def _build(self) -> list[Widget]:
        def slider(name: str, label: str, low: float, high: float, step: float, hint: str) -> Any:
            # Ranges follow the scale of the first values, so that tigers suit as well as mice.
            if name in ("D", "sigma", "spacing"):
                value = getattr(self, name)
                scale = 1 if low <= value <= high else 10 ** np.ceil(np.log10(1.5 * value / high))
                low, high, step = low * scale, high * scale, step * scale
            return controls.slider(self, name, label, low, high, step, hint=hint)

        if "traps" in self._given and "spacing" not in self._given:
            self._measure_spacing()
        self._p0 = slider("p0", "p0", 0.01, 0.99, 0.01, "On one occasion")
        self._spacing = slider("spacing", "Trap spacing (m)", 5, 150, 1, "Stretches the layout")
        self._layouts = Dropdown(options=[("Start from…", ""), *((k, k) for k in LAYOUTS)])
        self._layouts.observe(self._lay_out, "value")
        controls._dressed(self._layouts, "Layout", "", "cmr-field")
        self._undo = controls.button(self, "Undo", self.undo, icon="undo")
        animals = layout.group(
            "Animals",
            slider("D", "Density, D (per ha)", 0.5, 50, 0.5, "The true density"),
            slider("sigma", "Movement, σ (m)", 2, 80, 1, "How far an animal ranges"),
            self._p0,
        )
        survey = layout.group(
            "Survey",
            controls.dropdown(self, "detector", "Detector", _DETECTORS),
            slider("occasions", "Occasions", 1, 30, 1, "How many times the survey is made"),
            self._layouts,
            self._spacing,
            self._undo,
        )
        self._map, self._expected, self._outcome = MapView(self._edit), HTML(), ComparisonPanel()
        go = controls.button(self, "Simulate and fit", self.simulate, icon="play", primary=True)
        self._map.hidden = ["captures", "movements"]  # they would crowd out the centres
        trial = layout.group("", layout.row(HTML(markup.heading("One trial")), go), self._outcome)
        side = layout.stack(layout.group("", self._expected), trial.add_class("cmr-trial"))
        return [
            layout.columns(layout.stack(animals, survey), self._map, side, widths=[195, 330, 285])
        ]

    def _lay_out(self, change: Any) -> None:
        if change["new"]:
            with self._guard():
                corner = np.min(self.traps, axis=0) if self.traps else 0
                self.traps = as_traps(corner + LAYOUTS[change["new"]] * self.spacing)
                self._layouts.value = ""

    def _edit(self, edit: dict[str, Any]) -> None:
        with self._guard():
            self._map.hidden = edit.get("hidden", self._map.hidden)
            self._dragging = edit["gesture"]
            self.traps, self.plot = edit.get("traps", self.traps), edit.get("box", self.plot)

    def _measure_spacing(self) -> None:
        self._unstretched = np.reshape(self.traps, (-1, 2))
        if len(set(self.traps)) > 1:
            self.spacing = max(1e-3, float(f"{typical_spacing(self._unstretched):.4g}"))

    def _reconcile(self, changed: set[str]) -> None:
        first = not self._history
        stretch = "spacing" in (self._given if first else changed)
        if "traps" in changed:
            self._unstretched = np.reshape(self.traps, (-1, 2))
        if stretch and len(set(self.traps)) > 1:
            # Always from the layout as placed, so that sliding back restores it exactly.
            places = self._unstretched
            middle = (places.min(axis=0) + places.max(axis=0)) / 2
            self.traps = as_traps(
                middle + (places - middle) * self.spacing / typical_spacing(places)
            )
        elif "traps" in changed:
            self._measure_spacing()
        if not first and "detector" not in changed and self.plot != self._history[-1][1]:
            self.detector = "search"
        self._remember("spacing" if stretch else self._dragging)
        self._dragging = None

    def _remember(self, gesture: Any) -> None:
        """Keep the layout for `undo`. All the steps of one drag count as one change."""
        now = self.traps, self.plot
        if self._history[-1:] != [now]:
            if gesture is not None and gesture == self._gesture and len(self._history) > 1:
                self._history.pop()
            self._history, self._gesture = [*self._history[-_MOST_UNDOS:], now], gesture

    def _refresh(self, changed: set[str]) -> None:
        search, view = self.detector == "search", self._map
        self._preview = self._data = self._result = self._comparison = None
        self._undo.disabled = len(self._history) < 2
        self._layouts.disabled = self._spacing.disabled = search
        self._p0.description = "Found if in the plot, p" if search else "Capture at centre, p0"
        with view.hold_sync():
            view.tools = ["resize"] if search else ["edit", "add", "remove"]
            view.traps, view.box = ([], self.plot) if search else (list(self.traps), None)
            view.animals, view.missed, view.outline, view.surface = [], [], [], None
            try:
                if search or self.traps:
                    self._preview = preview = preview_design(**self._design(p0=self.p0))
                    view.outline = outlines(preview.state_space.outline)
                    view.draw_surface(preview.surface, "p", "chance of being seen", 1.0, 0.55)
                    view.look_at(preview.state_space.bounds, afresh=view.frame is None)
            finally:
                if view.frame is None:
                    view.look_at(self.plot)
                self._draw_figures()
        self._warn(())

    def _try_design(self) -> None:
        if self._preview is None:
            raise DataError("There are no traps. Add some, or choose a layout.")
        data: Any = simulate(self._model(), seed=self.seed, **self._truth())
        self._data = data
        try:
            made = None
            with suppress(ValueError):  # the spatial fit's refusal says more
                made = self._compute(naive_quietly, data)
            options = self._fit_options()
            result = self._compute(fit_quietly, data, self._family(), rough=True, **options)
            self._result = result
            naive, doubts = made or naive_quietly(data)
            table = naive.drop(columns="area")
            table.loc["spatial"] = for_reading(result).loc["D"]
            self._comparison = table
            self._warn([*result.warnings, *(f"Naive: {doubt}" for doubt in doubts)])
        finally:  # a survey too poor to fit is still worth seeing
            with self._map.hold_sync():
                self._map.draw_animals(data, None, self._result and self._result.centres())
            self._draw_figures()

    def _draw_figures(self) -> None:
        self._expected.value = expectations_html(self._preview, self._data)
        self._outcome.draw(self._comparison, self._data.truth["D"] if self._data else self.D)

    @property
    def _family(self) -> Any:
        return AreaSearch if self.detector == "search" else SCR

    def _model(self) -> Any:
        """Return the model that makes the data. The fit chooses its own buffer, as in the field."""
        return self._family(buffer=two_figures(self._preview.state_space.buffer))

    def _fit_options(self) -> dict[str, Any]:
        return {"method": self.method} | ({"seed": FIT_SEED} if self.method == "bayes" else {})

    def _design(self, **rate: float) -> dict[str, Any]:
        traps = {"traps": self.traps, "detector": self.detector}
        effort: dict[str, Any] = {"plot": self.plot} if self.detector == "search" else traps
        return effort | {"occasions": self.occasions, "D": self.D, **rate, "sigma": self.sigma}

    def _truth(self) -> dict[str, Any]:
        if self.detector == "count":
            return self._design(lambda0=-math.log1p(-self.p0))
        return self._design(p=self.p0) if self.detector == "search" else self._design(p0=self.p0)

    def _code(self) -> str:
        effort = f"plot = {self.plot}" if self.detector == "search" else traps_code(self.traps)
        design = _keywords(self._design(p0=self.p0))
        lines = ["import cmrwidgets as cmr", "", effort, f"preview = cmr.preview_design({design})"]
        if self._data is not None:
            options = _keywords(self._fit_options())
            lines += [
                f"model = {model_code(self._model())}",
                f"data = cmr.simulate(model, {_keywords(self._truth())}, seed={self.seed})",
                f"result = cmr.fit(data, {model_code(self._family())}, {options})",
                "naive = cmr.naive_density(data)",
                'result.plot("centres")',
            ]
        return "\n".join(lines)


def _keywords(values: dict[str, Any]) -> str:
    return ", ".join(
        f"{name}={name if name in ('traps', 'plot') else json.dumps(value)}"
        for name, value in values.items()
    )
