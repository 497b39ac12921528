"""Which estimator to trust: on one survey, over many, and with how many occasions."""

import re
from collections.abc import Sequence
from typing import Any, Unpack

import ipywidgets
import traitlets

from cmrwidgets.errors import check_choice
from cmrwidgets.estimators.table import ESTIMATORS, RECAPTURE_ESTIMATORS, estimators_for
from cmrwidgets.models.closed.model import Closed
from cmrwidgets.studies.design import Scenario
from cmrwidgets.surveys.histories import Histories
from cmrwidgets.surveys.survey import Survey
from cmrwidgets.widgets.estimators.views import ManyView, OccasionsView, OneView, example_surveys
from cmrwidgets.widgets.toolkit import controls, layout, markup
from cmrwidgets.widgets.toolkit.dashboard import Dashboard
from cmrwidgets.widgets.toolkit.panel import named
from cmrwidgets.widgets.toolkit.signature import Teaching

_VIEWS = {"One survey": "one", "Many surveys": "many", "How many occasions?": "occasions"}
_EFFECTS = {"sd_time": "t", "response": "b", "sd": "h"}
_SLIDERS = ("N", "occasions", "p", *_EFFECTS)
_USUAL = ("petersen", "schnabel", "jackknife", "chao", "coverage1")


class _Settings(Teaching, total=False):
    view: str
    survey: Survey
    pool: str
    drop: str
    N: int
    occasions: int
    p: float
    sd: float
    sd_time: float
    response: float
    estimators: Sequence[str]
    replicates: int
    seed: int
    margin: float


class EstimatorComparison(Dashboard):
    """Compare the classical estimators on real data and on simulated surveys.

    Parameters
    ----------
    source : Survey or Scenario, optional
        The data, or the scenario, to open with. By default, geckos of known population size.
    view : {"one", "many", "occasions"}
        Every estimate of one survey; sampling distributions; or precision by occasions.
    survey : Survey
        For the first view. Its ``truth["N"]``, if any, is drawn as the reference.
    pool, drop : str
        Occasions of the survey to merge, as "1-2, 5-7", and to leave out, as "3, 8".
    N, occasions, p, sd, sd_time, response
        The scenario of the other views, as for `simulate`.
    estimators : tuple of str
        The rows of `estimate` to simulate.
    replicates, seed : int
    margin : float
        The error that the third view aims for: 0.2 is ±20%.
    controls, steps, lesson : optional
        Show only some controls, and a list of `Step` to try; or take both from the course.

    Attributes
    ----------
    result : DataFrame
        The table behind the view, from `estimate`, `Study.summary` or `plan_occasions`.
    """

    _title = "Estimator comparison"

    view = traitlets.Enum(list(_VIEWS.values()), "one")
    survey = traitlets.Instance(Survey)  # type: ignore[type-abstract]
    pool = traitlets.Unicode("")
    drop = traitlets.Unicode("")
    N = traitlets.Int(200, min=5, max=100_000)
    occasions = traitlets.Int(5, min=2, max=100)
    p = traitlets.Float(0.25, min=0.001, max=0.999)
    sd = traitlets.Float(0.8, min=0, max=5)
    sd_time = traitlets.Float(0, min=0, max=5)
    response = traitlets.Float(0, min=-5, max=5)
    estimators = traitlets.Tuple(_USUAL)
    replicates = traitlets.Int(200, min=2, max=100_000)
    seed = traitlets.Int(1, min=0)
    margin = traitlets.Float(0.2, min=0.01, max=1)

    def __init__(
        self, source: Survey | Scenario | None = None, **settings: Unpack[_Settings]
    ) -> None:
        self._examples = example_surveys()
        self._own_scenario: Scenario | None = None
        self._choices = RECAPTURE_ESTIMATORS
        opening: dict[str, Any] = {"survey": next(iter(self._examples.values()))[0]}
        if isinstance(source, Scenario):
            opening |= {"view": "many", **self._adopt(source)}
        elif isinstance(source, Survey):
            opening["survey"] = source
        elif source is not None:
            raise TypeError(
                f"EstimatorComparison takes a survey or a cmr.Scenario, not "
                f"{type(source).__name__}. Make a survey with cmr.read or cmr.Histories."
            )
        elif settings.keys() & {*_SLIDERS, "estimators"}:
            opening["view"] = "many"
        opening.update(settings)
        super().__init__(**opening)

    @property
    def scenario(self) -> Scenario:
        """The scenario that is simulated."""
        if self._own_scenario is not None:
            return self._own_scenario
        effects = {name: round(getattr(self, name), 6) for name in _EFFECTS if getattr(self, name)}
        model = "M" + ("".join(_EFFECTS[name] for name in effects) or "0")
        return Scenario(model, N=self.N, occasions=self.occasions, p=round(self.p, 6), **effects)

    @property
    def result(self) -> Any:
        """The table behind the view."""
        return self._views[self.view].result

    def _adopt(self, scenario: Scenario) -> dict[str, Any]:
        """Return the settings that show a scenario. One that no slider can express stays fixed."""
        model, truth = scenario.model, scenario.truth
        plain = isinstance(model, Closed) and model == Closed(model.effects)
        if plain and all(k in _SLIDERS and isinstance(v, int | float) for k, v in truth.items()):
            return dict.fromkeys(_EFFECTS, 0) | truth
        self._own_scenario, survey = scenario, scenario(seed=1)
        self._choices = estimators_for(getattr(survey, "to_histories", lambda: survey)())
        usual = _USUAL if self._choices is RECAPTURE_ESTIMATORS else tuple(self._choices)
        return {"survey": survey, "estimators": usual}

    @traitlets.validate("estimators")
    def _check_estimators(self, proposal: Any) -> tuple[str, ...]:
        for name in proposal["value"]:
            check_choice("estimator", name, self._choices)
        if not proposal["value"]:
            raise ValueError("Keep at least one estimator.")
        return tuple(dict.fromkeys(proposal["value"]))

    @traitlets.validate(*_SLIDERS)
    def _check_scenario_is_free(self, proposal: Any) -> Any:
        if self._own_scenario is not None:
            raise ValueError("This widget's scenario is fixed. Make another with a new Scenario.")
        return proposal["value"]

    def _build(self) -> list[ipywidgets.Widget]:
        self._views: dict[str, Any] = {
            "one": OneView(self._warn, self._compute),
            "many": ManyView(self._warn, self._compute),
            "occasions": OccasionsView(self._warn, self._compute),
        }
        self._last_survey = self.survey
        menu = {label: survey for label, (survey, _) in self._examples.items()}
        if self.survey not in menu.values():
            menu = {self.survey.title or "Your data": self.survey, **menu}
        data = controls.dropdown(self, "survey", "Data", menu)
        data.layout.flex = "1 1 250px"
        pool = controls.entry(self, "pool", "Pool occasions")
        drop = controls.entry(self, "drop", "Drop occasions")
        pool.placeholder, drop.placeholder = "e.g. 1-2, 5-6", "e.g. 3, 4"
        self._menu, self._regrouping = data, (pool, drop)
        pool.layout.flex = drop.layout.flex = "0 1 110px"
        self._occasions = controls.slider(self, "occasions", "Occasions", 2, 20)
        self._margin = controls.slider(
            self, "margin", "Acceptable error, ±", 0.02, 0.5, format=".0%"
        )
        population = [
            controls.slider(self, "N", "Animals", 20, 1000, 10),
            controls.slider(self, "p", "Capture probability", 0.02, 0.8),
            self._occasions,
            controls.slider(self, "sd", "Animals differ", 0, 2, 0.1, hint="SD on the logit scale"),
            controls.slider(
                self, "sd_time", "Occasions differ", 0, 2, 0.1, hint="SD on the logit scale"
            ),
            controls.slider(
                self,
                "response",
                "Trap shy ↔ happy",
                -2,
                2,
                0.1,
                hint="Change in logit p once caught",
            ),
        ]
        if self._own_scenario is not None:
            population = [ipywidgets.HTML(markup.caption(self._own_scenario.name))]
        repeats = layout.row(
            controls.dropdown(self, "replicates", "Surveys", (100, 200, 500, 1000, 5000)),
            controls.button(self, "New luck", self._reseed, hint="Simulate with another seed"),
        )
        repeats.children[0].layout.flex = "1 1 70px"
        side = layout.stack(layout.group("Simulated survey", *population, self._margin, repeats))
        charts = layout.stack(self._views["many"].box, self._views["occasions"].box)
        self._real = self._views["one"].box
        self._simulated = layout.stack(
            layout.columns(side, charts, widths=[170, 600]), self._chips()
        )
        views = controls.choice(self, "view", "Show", _VIEWS).add_class("cmr-unlabelled")
        return [layout.row(views, data, pool, drop), self._real, self._simulated]

    def _chips(self) -> ipywidgets.Widget:
        """Return a button for each estimator, which is down while it is simulated."""
        chips = {
            name: named("estimators", ipywidgets.ToggleButton(description=ESTIMATORS[name].title))
            for name in self._choices
        }

        def show(_change: Any = None) -> None:
            for name, chip in chips.items():
                chip.value = name in self.estimators

        def toggle(name: str, down: bool) -> None:
            if down != (name in self.estimators):
                with self._guard():
                    try:
                        others = tuple(other for other in self.estimators if other != name)
                        self.estimators = (*others, name) if down else others
                    finally:
                        show()

        show()
        self.observe(show, "estimators")
        for name, chip in chips.items():
            chip.observe(lambda change, name=name: toggle(name, change["new"]), "value")
        return layout.row(*chips.values()).add_class("cmr-chips")

    def _reseed(self) -> None:
        self.seed += 1

    def _refresh(self, changed: set[str]) -> None:
        if self.survey is not self._last_survey:
            self._last_survey = self.survey
            self.pool = self.drop = ""  # they numbered the last survey's occasions
        view = self._views[self.view]
        for name, each in self._views.items():
            layout.set_visible(each.box, name == self.view)
        for part in (self._menu, *self._regrouping):
            layout.set_visible(part, self.view == "one")
        layout.set_visible(self._simulated, self.view != "one")
        layout.set_visible(self._occasions, self.view == "many")
        layout.set_visible(self._margin, self.view == "occasions")
        if self.view == "one":
            regroupable = isinstance(self.survey, Histories) or hasattr(self.survey, "to_histories")
            for entry in self._regrouping:
                layout.set_visible(entry, regroupable)
            view.show(self.survey, **self._regroup_options())
            self._subtitle = self.survey.title
        else:
            self._subtitle = "simulated data"
            self._run(
                view.start(self.scenario, self.estimators, self.replicates, self.seed, self.margin)
            )

    def _regroup_options(self) -> dict[str, Any]:
        dropped = [occasion for span in _spans(self.drop) for occasion in span]
        return {k: v for k, v in {"pool": _spans(self.pool), "drop": dropped}.items() if v}

    def _code(self) -> str:
        if self.view == "one":
            loads = [code for survey, code in self._examples.values() if survey == self.survey]
            options = "".join(f", {k}={v}" for k, v in self._regroup_options().items())
            first = f"survey = {loads[0]}" if loads else "# survey is the data that you gave"
            return f"{first}\ncmr.estimate(survey{options})"
        scenario = re.sub(r"\b([A-Z]\w+\()", r"cmr.\1", repr(self.scenario))
        setup = f"scenario = {scenario}\nestimators = {list(self.estimators)}\n"
        options = f"replicates={self.replicates}, seed={self.seed}"
        if self.view == "many":
            return f"{setup}cmr.run_study(scenario, estimators, {options}).summary()"
        return f"{setup}cmr.plan_occasions(scenario, estimators, margin={self.margin:g}, {options})"


def _spans(text: str) -> list[list[int]]:
    """Read "1-2, 5" as [[1, 2], [5]]."""
    spans = []
    for part in filter(None, (part.strip() for part in text.split(","))):
        match = re.fullmatch(r"(\d{1,5})(?:\s*[-–]\s*(\d{1,5}))?", part)
        span = range(int(match[1]), int(match[2] or match[1]) + 1) if match else ()
        if not span:
            raise ValueError(f"Cannot read {part!r}. Give occasions or ranges, such as 1-2, 5-7.")
        spans.append(list(span))
    return spans
