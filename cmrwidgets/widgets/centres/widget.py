"""Explore a spatial survey or fit on a map."""

import json
from collections.abc import Iterator, Sequence
from typing import Any, Unpack

import pandas as pd
import shapely
import traitlets
from ipywidgets import HTML, Widget

from cmrwidgets.charts import map_tables
from cmrwidgets.charts.map_tables import SURFACES
from cmrwidgets.charts.parts import steady
from cmrwidgets.errors import DataError, check_choice
from cmrwidgets.inference.fitting import fit_quietly
from cmrwidgets.models.area_search.model import AreaSearch
from cmrwidgets.models.scr.model import SCR
from cmrwidgets.surveys.geometry import as_region
from cmrwidgets.surveys.searches import AreaSurvey
from cmrwidgets.surveys.state_space import check_length
from cmrwidgets.widgets.centres.buffer_trials import BufferChart, BufferTrials
from cmrwidgets.widgets.centres.cards import AnimalCard, RegionCard, totals_html
from cmrwidgets.widgets.toolkit import controls, layout, markup
from cmrwidgets.widgets.toolkit.dashboard import Dashboard
from cmrwidgets.widgets.toolkit.map.view import LAYERS, SMOOTH_CELLS, MapView, outlines
from cmrwidgets.widgets.toolkit.panel import named
from cmrwidgets.widgets.toolkit.posterior_view import FIT_SEED, model_code
from cmrwidgets.widgets.toolkit.signature import Teaching

_METHODS = {
    "bayes": "Bayes",
    "augmented": "Bayes",
    "mle": "maximum likelihood",
    "conditional": "conditional likelihood",
}


class _Settings(Teaching, total=False):
    session: str | int | None
    animal: str | int | None
    region: Any
    buffer: float | None
    surface: str
    hide: Sequence[str] | None


class ActivityCentreMap(Dashboard):
    """A map of captures, activity centres and density, on the state space that a fit used.

    Parameters
    ----------
    subject : spatial fit, TrapSurvey or AreaSurvey
    session : optional
        The session shown; by default the first.
    animal : optional
        One of ``survey.ids``, whose history and centre are shown.
    region : optional
        Where to count centres: (xmin, ymin, xmax, ymax), corners, a shapely polygon or GeoJSON.
    buffer : float, optional
        In metres; by default the fit's own. Any other value fits the model again.
    surface : {"all", "seen", "unseen"}
        Whose centres the density surface counts.
    hide : list of str
        Any of "surface", "traps", "captures", "movements", "centres", "truth" and "missed".
        By default the last two, which only simulated data have.
    controls, steps, lesson : optional
        Show only some controls, and a list of `Step` to try; or take both from the course.
    """

    # Unlike Any, a bare TraitType passes None to the validator, which turns it into the default.
    session: Any = traitlets.TraitType(None)
    animal = traitlets.Any(None)
    region = traitlets.Any(None)
    buffer: Any = traitlets.TraitType(None)
    surface = traitlets.Enum(tuple(SURFACES), "all")
    hide: Any = traitlets.TraitType(("truth", "missed"))
    _slid = traitlets.Float(1.0)

    _title = "Activity centres"
    _gestures = ("region",)

    def __init__(self, subject: Any, **settings: Unpack[_Settings]) -> None:
        if not map_tables.is_spatial(subject):
            raise DataError(
                f"A map needs locations, and this {type(subject).__name__} has none. Give a "
                "survey from cmr.read_spatial, or a fit of cmr.SCR or cmr.AreaSearch."
            )
        self._survey = map_tables.survey_of(subject)
        self._trials = None if subject is self._survey else BufferTrials(subject)
        self._result: Any = None
        self._fitted_here = False
        self._top: float | None = None
        self._cells = self._centres = pd.DataFrame()
        settings.setdefault("buffer", self._trials.own if self._trials else None)
        settings.setdefault("session", map_tables.choose_session(self._survey, None))
        super().__init__(**settings)

    @property
    def data(self) -> Any:
        """The survey."""
        return self._survey

    @property
    def result(self) -> Any:
        """The fit on screen, with the present buffer; None if there is none yet."""
        return self._result

    @property
    def abundance(self) -> pd.DataFrame | None:
        """N and D in the region; None without a fit, or a region that meets the state space."""
        return self._region_card.table

    @property
    def buffer_table(self) -> pd.DataFrame | None:
        """N and D at each buffer tried so far; None without a fit."""
        return self._trials.table if self._trials else None

    def fit(self, model: Any = None, *, method: str = "mle") -> None:
        """Fit a model, by default the simplest that suits the survey, and show it."""
        model = model or (AreaSearch() if isinstance(self._survey, AreaSurvey) else SCR())
        if not isinstance(model, SCR | AreaSearch):
            raise TypeError(f"A map needs cmr.SCR() or cmr.AreaSearch(), not {model!r}.")

        def fit_and_show() -> None:
            fit = self._compute(fit_quietly, self._survey, model, method=method, seed=FIT_SEED)
            trials = BufferTrials(fit)
            with self._guard():
                self._trials, self._fitted_here, self._top = trials, True, None
                self.buffer = trials.own
                self._invalidate("fit")

        self._attempt(fit_and_show)

    def sweep(self) -> None:
        """Fit with a range of buffers, from narrow to wide, and return to the present one."""
        ladder, present = self._with_buffer().ladder(), self.buffer

        def steps() -> Iterator[None]:
            west, south, east, north = bounds = self._result.state_space(self.session).bounds
            more = max(0, ladder[-1] - present)
            self._map.look_at((west - more, south - more, east + more, north + more), afresh=True)
            for buffer in ladder:
                self.buffer = buffer
                yield
            self.buffer = present
            self._map.look_at(bounds, afresh=True)

        self._run(steps(), pause=0.35, survives=set(self._settings))

    def _with_buffer(self) -> BufferTrials:
        if self._trials is None:
            raise ValueError("Only a fit has a buffer. Call .fit() first.")
        if self._trials.own is None:
            raise ValueError("This fit was given its state space, so it has no buffer to change.")
        return self._trials

    @traitlets.validate("session", "animal", "region", "buffer", "hide")
    def _check(self, proposal: Any) -> Any:
        name, value = proposal["trait"].name, proposal["value"]
        if name == "session":
            return map_tables.choose_session(self._survey, value)
        if name == "hide":
            layers = (value,) if isinstance(value, str) else tuple(value or ())
            for layer in layers:
                check_choice("layer", layer, LAYERS)
            return layers
        if value is None:
            return self._trials.own if name == "buffer" and self._trials else None
        if name == "animal":
            return map_tables.find_animal(self._survey, value)[0]
        if name == "buffer":
            self._with_buffer()
            return check_length("buffer", value, zero=True)
        as_region(value)
        return value

    def _build(self) -> list[Widget]:
        self._map, self._totals = MapView(self._edit), HTML()
        self._animal_card, self._region_card = AnimalCard(self), RegionCard(self)
        whose = {"All": "all", "Seen": "seen", "Unseen": "unseen"}
        self._surface_choice = controls.choice(self, "surface", "Shade", whose)
        self._fit_button = controls.button(self, "Fit a model", self.fit, primary=True)
        sessions = map_tables.sessions_of(self._survey)
        menus = [controls.dropdown(self, "session", "Session", sessions)] if sessions else []
        self._slider = controls.slider(self, "_slid", "Buffer (m)", 1, 2, 1, live=False)
        named("buffer", self._slider)
        self.observe(self._slide, "_slid")
        self._buffer_charts = BufferChart("N"), BufferChart("D")
        sweep = controls.button(
            self, "Sweep", self.sweep, icon="play", hint="Try a range of buffers"
        )
        self._buffer_card = layout.group(
            "",
            self._slider,
            sweep,
            *self._buffer_charts,
            HTML(markup.caption("All sessions together") if sessions else ""),
        ).add_class("cmr-upright")
        totals = layout.group("", *menus, self._totals, self._surface_choice, self._fit_button)
        side = layout.stack(totals.add_class("cmr-readout"), self._region_card, self._animal_card)
        side.add_class("cmr-beside-map")
        return [layout.columns(self._map, side, self._buffer_card, widths=[380, 265, 160])]

    def _slide(self, change: Any) -> None:
        if not self._working:
            self.stop()
            self.buffer = change["new"]

    def _edit(self, edit: dict[str, Any]) -> None:
        with self._guard():
            self.animal = edit.get("selected", self.animal)
            self.hide = edit.get("hidden", self.hide)
            if "region" in edit:
                self.region = _region_drawn(edit["region"][0])

    def _reconcile(self, changed: set[str]) -> None:
        if self.animal is not None:
            home = map_tables.find_animal(self._survey, self.animal)[1]
            if "animal" in changed:
                self.session = home
            elif home != self.session or "surface" in changed:
                self.animal = None

    def _refresh(self, changed: set[str]) -> None:
        result = self._trials.at(self.buffer, self._compute) if self._trials else None
        renewed = bool(changed & {"fit", "buffer", "session"})
        if result is not None and renewed:
            split = map_tables.smoothing(result.state_space(self.session), SMOOTH_CELLS)
            self._cells = result.density_surface(self.session, split=split)
            self._centres = map_tables.centre_table(result, self.session)
        self._result = result
        centres = None if result is None else self._centres
        with self._map.hold_sync():
            if renewed:
                self._map.draw_effort(self._survey, self.session)
                self._map.draw_animals(self._survey, self.session, centres)
                self._draw_ground(afresh="fit" in changed or not self._drawn)
            if result is not None and (renewed or changed & {"surface", "animal"}):
                self._draw_surface()
            self._map.selected, self._map.hidden = self.animal, list(self.hide)
            self._map.region = outlines(None if self.region is None else as_region(self.region))
        if renewed:
            self._draw_totals()
        if renewed or "region" in changed:
            self._region_card.draw(result, self.session, self.region)
        self._animal_card.draw(self.session, self.animal, centres)
        self._warn(result.warnings if result else ())

    def _draw_ground(self, *, afresh: bool) -> None:
        if self._result is None:
            self._map.look_at(map_tables.survey_bounds(self._survey, self.session), afresh=True)
            return
        space = self._result.state_space(self.session)
        self._map.outline, self._map.tools = outlines(space.outline), ["select", "box", "lasso"]
        if afresh or not self.running:
            self._map.look_at(space.bounds, afresh=afresh)

    def _draw_surface(self) -> None:
        if self.animal is not None:
            split = map_tables.smoothing(self._result.state_space(self.session), SMOOTH_CELLS)
            cells = self._result.centre_posterior(self.animal, split=split)
            cells["probability"] /= cells["probability"].max()
            self._map.draw_surface(cells, "probability", "likely centre", 1.0)
            return
        # One scale for all three surfaces, which a few sharp peaks must not wash out.
        density = self._cells["D"]
        needed = float(max(density.quantile(0.99), density.max() / 4))
        self._top = steady(self._top, needed, slack=2)
        self._map.draw_surface(self._cells, SURFACES[self.surface], "animals per ha", self._top)

    def _draw_totals(self) -> None:
        result, trials = self._result, self._trials
        names = [
            self._survey.title,
            *([result.model.name, _METHODS[result.method]] if result else []),
        ]
        self._subtitle = " · ".join(filter(None, names))
        self._totals.value = totals_html(self._survey, result, self.session)
        layout.set_visible(self._fit_button, result is None)
        layout.set_visible(self._surface_choice, result is not None)
        layout.set_visible(self._buffer_card, self.buffer is not None)
        if trials and self.buffer is not None:
            with self._slider.hold_trait_notifications():
                self._slider.min = min(trials.step, self.buffer)
                self._slider.max = max(trials.widest, self.buffer)
                self._slider.step = trials.step
                self._slider.readout_format = ".0f" if trials.step >= 1 else ".1f"
            self._slid = self.buffer
            for chart in self._buffer_charts:
                chart.draw(trials, self.buffer)

    def _code(self) -> str:
        session = "" if self.session is None else f", session={json.dumps(self.session)}"
        lines = ["import cmrwidgets as cmr", ""]
        if self._trials is None or self._fitted_here:
            lines += ["# data is the survey that the map was given."]
        else:
            lines += ["# result is the fit that the map was given."]
        if self._trials is None:
            return "\n".join([*lines, f'cmr.charts.plot(data, "captures"{session})'])
        options = ", ".join(f"{k}={json.dumps(v)}" for k, v in self._trials.options.items())
        if self._fitted_here:
            lines += [f"result = cmr.fit(data, {model_code(self._result.model)}, {options})"]
        elif self.buffer != self._trials.own:
            lines[:0] = ["from dataclasses import replace", ""]
            lines += [f"model = replace(result.model, buffer={self.buffer:.12g})"]
            lines += [f"result = cmr.fit(result.survey, model, {options})"]
        if self.region is not None:
            lines += [f"region = {_region_code(self.region)}"]
            lines += [f"abundance = result.abundance_in(region{session})"]
        surface = f', surface="{self.surface}"' * (self.surface != "all")
        if self.animal is not None:
            return "\n".join([*lines, f'result.plot("centres", animal={json.dumps(self.animal)})'])
        return "\n".join([*lines, f'result.plot("density"{session}{surface})'])


def _region_drawn(corners: list[Any]) -> Any:
    """Return the land inside a freehand line, which may cross itself; None if there is none."""
    if len(corners) < 3:
        return None
    shape = shapely.make_valid(shapely.Polygon(corners), method="structure", keep_collapsed=False)
    if shape.area == 0:
        return None
    return shape.bounds if shape.equals(shape.envelope) else shape


def _region_code(region: Any) -> str:
    shape = as_region(region)
    if shape.equals(shape.envelope):
        return repr(shape.bounds)
    edges = outlines(shape)
    return repr(edges[0] if len(edges) == 1 else shape.__geo_interface__)
