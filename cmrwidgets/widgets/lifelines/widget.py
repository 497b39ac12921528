"""Follow animals through births, captures and deaths, and see what an open model makes of them."""

from collections.abc import Callable
from typing import Any, Unpack

import numpy as np
import traitlets
from ipywidgets import HTML, Widget

from cmrwidgets.charts import lifelines, m_array, style, through_time
from cmrwidgets.charts.parts import Rows, steady
from cmrwidgets.export.literals import Code, call
from cmrwidgets.inference.fitting import fit_quietly
from cmrwidgets.inference.headline import headline
from cmrwidgets.inference.judging.through_time import (
    counts_through_time,
    open_design,
    rates_by_period,
    sizes_by_period,
)
from cmrwidgets.inference.sampling.posterior import Posterior
from cmrwidgets.models.formulas.grammar import quote
from cmrwidgets.models.open.model import CJS, JollySeber, OpenModel, RobustDesign
from cmrwidgets.models.open.periods import as_histories, known_primary
from cmrwidgets.models.open.simulator import DEAD, UNBORN, Lives, simulate_lives
from cmrwidgets.surveys.histories import Histories
from cmrwidgets.surveys.survey import Survey
from cmrwidgets.widgets.toolkit import controls, layout, markup
from cmrwidgets.widgets.toolkit.chart_view import ChartView
from cmrwidgets.widgets.toolkit.dashboard import Dashboard
from cmrwidgets.widgets.toolkit.posterior_view import FIT_SEED
from cmrwidgets.widgets.toolkit.signature import Teaching

_VIEWS = {"Numbers": "sizes", "Survival": "rates", "m-array": "m_array"}
_SIMULATION = ("N", "occasions", "phi", "recruits", "p", "visits", "leave", "truth")
_ANIMALS, _MOST_CATEGORIES = 22, 4


class _LiveView(ChartView):
    """A chart that is built again only when its form changes."""

    _form: Any = None

    def draw(self, form: Any, tables: dict[str, Rows], build: Callable[[], Any]) -> None:
        if form == self._form:
            self.swap(**tables)
        else:
            self.show(build())
        self._form = form


class _Settings(Teaching, total=False):
    N: int
    occasions: int
    phi: float
    recruits: int
    p: float
    visits: int
    leave: float
    truth: bool
    model: OpenModel | None
    view: str
    seed: int


class Lifelines(Dashboard):
    """Show a lifeline for each of some animals, beside an open model's estimates.

    Without data it simulates, and a slider keeps the same random numbers. With data, it shows each
    animal's chance of still being alive after its last capture.

    Parameters
    ----------
    data : Histories, optional
    N, occasions : int
        About how many animals there are at the start, and the periods of sampling.
    phi, p : float
        Survival from one period to the next, and the chance of capture on one visit.
    recruits : int
        About how many animals arrive in each interval.
    visits : int
        In each period. More than one makes a robust design.
    leave : float
        The chance of being away for a period.
    truth : bool
        Whether the lifelines show what happened, or only what the captures tell.
    model : CJS, JollySeber or RobustDesign, optional
        By default `CJS` for data, and otherwise the model that made the simulation.
    view : {"sizes", "rates", "m_array"}
    seed : int
        For the simulation, and for which animals are shown.
    controls, steps, lesson : optional
        Show only some controls, and a list of `Step` to try; or take both from the course.
    """

    N = traitlets.Int(100, min=5, max=2000)
    occasions = traitlets.Int(8, min=3, max=20)
    phi = traitlets.Float(0.75, min=0.01, max=1)
    recruits = traitlets.Int(25, min=0, max=500)
    p = traitlets.Float(0.5, min=0.01, max=1)
    visits = traitlets.Int(1, min=1, max=10)
    leave = traitlets.Float(0, min=0, max=0.95)
    truth = traitlets.Bool(True)
    model: Any = traitlets.Instance(OpenModel, allow_none=True)
    view = traitlets.Enum(tuple(_VIEWS.values()), "sizes")
    seed = traitlets.Int(1, min=0)

    _title = "Lifelines"
    _automatic = ("view",)

    def __init__(self, data: Survey | None = None, **settings: Unpack[_Settings]) -> None:
        self._given = None if data is None else as_histories(data, "Lifelines")
        self._subtitle = "simulated data" if data is None else data.title
        self._top: float | None = None
        self._result: Posterior | None = None
        opening: dict[str, Any] = dict(settings)
        if self._given is not None:
            if unused := [name for name in _SIMULATION if name in settings]:
                raise TypeError(f"{unused[0]} is for simulated data. Leave it out, or the data.")
            opening = {"view": "m_array", **opening, "model": opening.get("model") or CJS()}
        super().__init__(**opening)

    @property
    def data(self) -> Histories | None:
        """The survey on screen."""
        return self._given if self._lives is None else self._lives.survey

    @property
    def result(self) -> Posterior | None:
        """The open model's posterior."""
        return self._result

    def _build(self) -> list[Widget]:
        self._lives: Lives | None = None
        self._lines, self._chart, self._figures = _LiveView(), _LiveView(), HTML()
        views = controls.choice(self, "view", "", _VIEWS)
        if self._given is None:
            sliders = [
                controls.slider(self, "phi", "Survival, φ", 0.3, 1, 0.05),
                controls.slider(self, "recruits", "Recruits", 0, 60, 5, hint="In each interval"),
                controls.slider(self, "p", "Capture, p", 0.1, 0.95, 0.05, hint="On one visit"),
                controls.slider(self, "visits", "Visits", 1, 5, hint="In each period"),
                controls.slider(self, "leave", "Away", 0, 0.6, 0.05, hint="For a whole period"),
            ]
            tools = [layout.group("", layout.row(*sliders))]
            first = controls.choice(
                self, "truth", "", {"What happened": True, "What we saw": False}
            )
            again = controls.button(self, "New sample", self._reseed, icon="random")
        else:
            tools, first = [], controls.dropdown(self, "model", "Model", _menu(self._given))
            again = controls.button(self, "Other animals", self._reseed, icon="random")
        left = layout.stack(layout.row(first, again), self._lines)
        right = layout.stack(views, self._figures, self._chart)
        return [*tools, layout.columns(left, right, widths=340)]

    def _reseed(self) -> None:
        self.seed += 1

    def _simulation(self) -> tuple[OpenModel, dict[str, Any]]:
        """Return the model that makes the data, and its true values."""
        total = self.N + self.recruits * (self.occasions - 1)
        truth = {"N": total, "phi": self.phi, "p": self.p, "entry": self.recruits / total}
        if self.visits == 1 and not self.leave:
            return JollySeber(), truth | {"occasions": self.occasions}
        emigration = "random" if self.leave else "none"
        model = RobustDesign(primary=[self.visits] * self.occasions, emigration=emigration)
        return model, truth | ({"leave": self.leave} if self.leave else {})

    def _fitted_model(self) -> OpenModel:
        return self.model or (self._simulation()[0] if self.visits > 1 else JollySeber())

    def _reconcile(self, changed: set[str]) -> None:
        if self.view == "sizes" and not self._fitted_model().counts:
            if "view" in changed and "model" not in changed and self._given is not None:
                self.model = (RobustDesign if known_primary(self._given) else JollySeber)()
            else:
                self.view = "rates"

    def _refresh(self, changed: set[str]) -> None:
        if changed - {"view", "truth", *["seed"] * (self._given is not None)}:
            lives, closed = None, None
            if self._given is None:
                model, truth = self._simulation()
                lives = simulate_lives(model, np.random.default_rng(self.seed), truth)
                as_closed = self._compute(fit_quietly, lives.survey, "M0", method="mle")
                closed = headline(as_closed)["estimate"]["N"]
            survey: Any = self._given or (lives and lives.survey)
            self._result = self._compute(
                fit_quietly, survey, self._fitted_model(), seed=FIT_SEED, rough=True
            )
            self._lives, self._closed = lives, closed
        assert self._result is not None
        self._draw_lines(self._result)
        self._draw_chart(self._result)
        self._draw_figures(self._result)
        self._warn(self._result.warnings[:1])

    def _draw_lines(self, fit: Posterior) -> None:
        periods, lives = open_design(fit).periods, self._lives
        if lives is None:
            shown = lifelines.spread_over(periods.first, periods.last, _ANIMALS, self.seed)
        else:  # the first animals keep their luck whatever the sliders say
            states, order = lives.states[:_ANIMALS], np.arange(min(_ANIMALS, len(lives.states)))
            order = order[np.lexsort(((states != DEAD).sum(1), (states == UNBORN).sum(1)))]
            caught = np.logical_or.reduceat(lives.captures[:_ANIMALS] == 1, periods.starts, axis=1)
            seen = caught.sum(axis=1) > 0
            shown = (seen.cumsum() - 1)[order]
        if hidden := lives is not None and self.truth:
            tables = lifelines.true_lines(states[order], caught[order])
        else:
            alive = fit.still_alive().iloc[shown]
            if lives is not None:  # an animal that was never caught leaves its row empty
                alive = alive.mul(np.where(seen[order], 1, np.nan), axis=0)
            tables = lifelines.inferred_lines(periods.caught[shown], alive)
        axis, height = through_time.period_title(fit), 240 if lives else 290
        self._lines.draw(
            (hidden, axis), tables, lambda: lifelines.lifelines_chart(tables, axis, height=height)
        )

    def _draw_chart(self, fit: Posterior) -> None:
        axis, height = through_time.period_title(fit), 185 if self._lives else 235
        build: Callable[..., Any]
        if self.view == "m_array":
            tables = m_array.m_array_cells(fit.m_array(), fit.m_array(expected=True))
            self._chart.draw(
                (self.view, len(tables["cells"])),
                tables,
                lambda: m_array.m_array_chart(tables, height=height + 20),
            )
            return
        if self.view == "sizes" and counts_through_time(fit):
            table, closed = sizes_by_period(fit), self._closed
            if self._lives is not None:
                # The axis follows the truth alone, so that a slider moves the estimate on it.
                self._top = steady(self._top, max(1.2 * table["true"].max(), closed or 0))
            tables = through_time.size_series(table, top=self._top, closed=closed)
            build = through_time.sizes_chart
        else:
            tables, build = through_time.rate_series(rates_by_period(fit)), through_time.rates_chart
        self._chart.draw((self.view, axis), tables, lambda: build(tables, axis, height=height))

    def _draw_figures(self, fit: Posterior) -> None:
        table, counts = headline(fit)["estimate"], open_design(fit).periods.m_array()

        def rate(name: str) -> str:
            values = table.filter(regex=rf"^{name}(\[[^*]*\])?$")
            ends = dict.fromkeys(f"{value:.2f}" for value in (values.min(), values.max()))
            return "–".join(ends) if len(values) else "–"

        back = counts.diagonal(1).sum() / counts.sum()
        figures = {
            "Estimated φ": rate("phi"),
            "Estimated p": rate("p"),
            "Caught next time": f"{back:.2f}",
        }
        if self.view == "sizes":
            figures.pop("Caught next time")
            figures["Ever present"] = f"{table['N']:,.0f}"
            figures |= {} if self._closed is None else {"Closed model": f"{self._closed:,.0f}"}
        colours = {"Closed model": through_time.CLOSED}
        if self.view == "rates":
            colours = {"Estimated φ": style.ESTIMATE} if "phi" in table else {}
        self._figures.value = markup.stats(figures, colours)

    def _code(self) -> str:
        data = "# data is the survey given to the widget"
        if self._given is None:
            model, truth = self._simulation()
            data = "data = " + call("cmr.simulate", model, **truth, seed=self.seed)
        fit = call("cmr.fit", Code("data"), self._fitted_model(), seed=FIT_SEED)
        return f'import cmrwidgets as cmr\n\n{data}\nresult = {fit}\nresult.plot("{self.view}")'


def _menu(survey: Histories) -> dict[str, OpenModel]:
    """Return the models to offer for a survey."""
    tables = (survey.occasion_covariates, survey.covariates)
    columns = [n for t in tables for n in t.columns if 2 <= t[n].nunique() <= _MOST_CATEGORIES]
    menu: dict[str, OpenModel] = {"Constant survival": CJS(), "Survival by time": CJS(phi="~ time")}
    menu |= {f"Survival by {name}": CJS(phi=f"~ {quote(name)}") for name in columns}
    menu |= {"Both rates by time": CJS(phi="~ time", p="~ time"), "Jolly-Seber": JollySeber()}
    menu["Jolly-Seber by time"] = JollySeber(phi="~ time", entry="~ time")
    if known_primary(survey):
        menu["Robust design"] = RobustDesign()
        menu["Robust design by time"] = RobustDesign(phi="~ time", p="~ session", entry="~ time")
    return menu
