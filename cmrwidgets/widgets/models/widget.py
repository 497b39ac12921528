"""Put a closed-population model together by ticking effects, and see what it does to N."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from typing import Any, Unpack

import ipywidgets
import numpy as np
import pandas as pd
import traitlets

from cmrwidgets.charts.intervals import height_of, interval_limits, size_marks
from cmrwidgets.charts.model_history import METHOD_COLOURS, history_chart, history_tables
from cmrwidgets.charts.parts import Rows, steady
from cmrwidgets.charts.posterior import SIZE_TITLE, size_tables
from cmrwidgets.errors import DataError, check_choice
from cmrwidgets.inference.fitting import fit_quietly
from cmrwidgets.inference.headline import headline
from cmrwidgets.inference.judging.breakdown import could_differ
from cmrwidgets.inference.judging.prior_overlap import with_prior
from cmrwidgets.inference.likelihood.likelihood_fit import LikelihoodFit
from cmrwidgets.inference.result import check_survey
from cmrwidgets.inference.sampling.posterior import Posterior
from cmrwidgets.models.closed.model import Closed
from cmrwidgets.models.priors import Prior
from cmrwidgets.surveys.frequencies import Frequencies
from cmrwidgets.surveys.histories import Histories
from cmrwidgets.surveys.survey import Survey
from cmrwidgets.widgets.models.form import ModelForm
from cmrwidgets.widgets.models.formula import formula
from cmrwidgets.widgets.models.prior_editor import PriorEditor
from cmrwidgets.widgets.models.settings import ModelSettings, label_of, settings_of
from cmrwidgets.widgets.toolkit import controls, layout, markup
from cmrwidgets.widgets.toolkit.chart_view import ChartView
from cmrwidgets.widgets.toolkit.control_set import optional_choice
from cmrwidgets.widgets.toolkit.frontend import stylesheet
from cmrwidgets.widgets.toolkit.posterior_view import FIT_SEED, DensityView, SizeFigures, model_code
from cmrwidgets.widgets.toolkit.signature import Teaching

_LIKELIHOODS = {"Full likelihood": "mle", "Conditional": "conditional"}
_VIEWS = {"N across models": "models", "Prior and posterior": "prior"}
_COLUMNS = ["estimate", "lower", "upper"]


class _HistoryView(ChartView):
    """The chart of N across models. It also brings the explorer's own styles to the page."""

    _css = stylesheet(__file__, "explorer.css")

    def draw(self, tables: dict[str, Rows]) -> None:
        if not self.tables:
            self.show(history_chart(tables))
        with self.hold_sync():
            self._spec = {**self._spec, "height": height_of(tables)}
            self.swap(**tables)


class _Settings(Teaching, total=False):
    effects: str
    p: str | None
    time: str
    behaviour: str
    response: str
    heterogeneity: str
    classes: int
    covariates: Sequence[str] | Mapping[str, str]
    occasion_covariates: Sequence[str]
    groups: str | None
    by_group: Sequence[str] | None
    unseen: str
    fixed: Mapping[str, float]
    priors: Mapping[str, Prior | str] | str
    parameter: str | None
    likelihood: str | None
    view: str


class ModelExplorer(ModelSettings):
    """Tick effects and covariates; see the formula, the posterior, and N under each model tried.

    Parameters
    ----------
    data : Histories or Frequencies
    model : Closed or str
        The model to start from.
    effects, time, behaviour, response, heterogeneity, classes : optional
    p, covariates, occasion_covariates, groups, by_group, unseen, priors, fixed : optional
        As for `Closed`. A prior is remembered while its parameter is out of the model. A formula
        for `p` takes the place of the covariates that are ticked.
    parameter : str, optional
        The one whose prior is drawn and edited.
    likelihood : {"mle", "conditional", None}
        The fit that is drawn beside each Bayesian one.
    view : {"models", "prior"}
        What is beside the posterior: N under each model tried, or the prior of `parameter`.
    controls, steps, lesson : optional
        Show only some controls, and a list of `Step` to try; or take both from the course.
    """

    parameter = traitlets.Unicode(None, allow_none=True)
    likelihood = traitlets.Enum(list(_LIKELIHOODS.values()), "mle", allow_none=True)
    view = traitlets.Enum(list(_VIEWS.values()), "models")

    _title = "Model explorer"

    def __init__(
        self, data: Survey, model: Closed | str = "M0", **settings: Unpack[_Settings]
    ) -> None:
        check_survey(data)
        captures = data.to_histories() if hasattr(data, "to_histories") else data
        if not isinstance(captures, Histories | Frequencies):
            raise DataError(
                f"ModelExplorer needs Histories or Frequencies, not {type(data).__name__}. "
                "Use cmr.fit with the model that goes with that kind of survey."
            )
        self._data, self._subtitle = data, data.title
        self._histories = captures if isinstance(captures, Histories) else None
        self._fit = lru_cache(48)(
            lambda model, method: fit_quietly(data, model, method=method, seed=FIT_SEED)
        )
        self._result: Any = None
        self._models: dict[str, Closed] = {}
        self._rows: dict[tuple[str, str], tuple[Any, ...]] = {}
        self._reach: dict[str, float] = {}
        opening: dict[str, Any] = {**settings_of(model), **settings}
        super().__init__(**opening)
        if self._result is not None and settings.get("parameter") is not None:
            check_choice("parameter", settings["parameter"], with_prior(self._result))

    @property
    def data(self) -> Survey:
        """The survey."""
        return self._data

    @property
    def model(self) -> Closed | None:
        """The model on screen: the last that could be fitted. Set it to change every setting."""
        return None if self._result is None else self._result.model

    @model.setter
    def model(self, model: Closed | str) -> None:
        with self.hold_trait_notifications():
            for name, value in settings_of(model).items():
                setattr(self, name, value)

    @property
    def result(self) -> Posterior | None:
        """The posterior on screen."""
        return self._result

    @property
    def likelihood_fit(self) -> LikelihoodFit | None:
        """The likelihood fit of the same model, or None if there is none."""
        if self.likelihood and self.model:
            with suppress(ValueError):
                return self._fitted(self.model, self.likelihood)
        return None

    @property
    def history(self) -> pd.DataFrame:
        """N for each model tried and each method: estimate, lower, upper and warning."""
        keys = [(label, method) for label in self._models for method in self._methods()]
        index = pd.MultiIndex.from_tuples(keys, names=["model", "method"])
        table = pd.DataFrame([self._row(*key) for key in keys], index, [*_COLUMNS, "warning"])
        return table.rename_axis(columns=self._data.title if self._data.simulated else None)

    def clear(self) -> None:
        """Forget every model but the one on screen."""
        self._models = {k: model for k, model in self._models.items() if model == self.model}
        self._rows = {key: row for key, row in self._rows.items() if key[0] in self._models}
        self._reach.clear()
        self._invalidate("history")

    @traitlets.validate("parameter")
    def _check_parameter(self, proposal: Any) -> str | None:
        if self._result is not None and proposal["value"] is not None:
            check_choice("parameter", proposal["value"], with_prior(self._result))
        return proposal["value"]

    def _build(self) -> list[ipywidgets.Widget]:
        self._form, self._editor = ModelForm(self, self._histories), PriorEditor(self)
        self._formula, self._key, self._name = (ipywidgets.HTML() for _ in range(3))
        self._figures, self._size = SizeFigures(), DensityView(SIZE_TITLE, height=92)
        self._across = _HistoryView()
        self._clear = controls.button(self, "Clear", self.clear, hint="Keep only this model")
        methods = optional_choice(self, "likelihood", "Beside Bayes", "Bayes only", _LIKELIHOODS)
        views = controls.choice(self, "view", "Show", _VIEWS)
        buttons = layout.buttons(methods.add_class("cmr-unlabelled"), self._clear)
        across = layout.stack(
            self._key, layout.scrolling(self._across, 268).add_class("cmr-latest-in-view")
        )
        self._pages = {"models": [buttons, across], "prior": [self._editor.panel]}
        tools = layout.row(views.add_class("cmr-unlabelled"), buttons)
        self._panes = [
            layout.stack(self._formula, self._name, self._figures, self._size),
            layout.stack(tools, across, self._editor.panel),
        ]
        return [self._form.cards, layout.columns(*self._panes, widths=[340, 450])]

    def _reconcile(self, changed: set[str]) -> None:
        super()._reconcile(changed)
        if self.parameter and "parameter" in changed and not ("view" in changed and self._drawn):
            self.view = "prior"

    def _refresh(self, changed: set[str]) -> None:
        for name, parts in self._pages.items():
            for part in parts:
                layout.set_visible(part, name == self.view)
        self._form.show()
        model = None
        try:
            model = self._stated_model()
            self._result = posterior = self._compute(self._fit, model, "bayes", rough=True)
        finally:
            # What is left of an earlier model must not be taken for the one that is ticked.
            for pane in self._panes:
                layout.set_visible(pane, self._result is not None)
                (pane.remove_class if model == self.model else pane.add_class)("cmr-outdated")
        self._form.show(could_differ(posterior))
        if changed - {"parameter", "view"}:
            self._draw_posterior()
        names = list(with_prior(posterior))
        self._editor.show(posterior, self.parameter if self.parameter in names else names[:2][-1])
        if changed - {"parameter", "view"}:
            # A model that is left before its fits end must not join those that are always drawn.
            for method in self._methods():
                with suppress(ValueError):
                    self._fitted(model, method)
            self._draw_history(self._remember(model))

    def _draw_posterior(self) -> None:
        posterior, n = self._result, self._data.n_individuals
        median, far = np.quantile(posterior.draws["N"] - n, [0.5, 0.99])
        limits = self._limits("posterior", n + min(far, 8 * median + 10))
        self._formula.value = formula(posterior)
        self._name.value = markup.heading(
            "Posterior of N", label_of(posterior.model).split("; ")[0]
        )
        self._figures.draw(posterior, n, self._data.truth.get("N"))
        self._size.draw(size_tables(posterior, limits=limits))

    def _draw_history(self, current: str) -> None:
        history = self.history
        high = interval_limits(history, size_marks(self._data).values())[1]
        self._across.draw(history_tables(history, self._data, current, self._limits("all", high)))
        key = dict(list(METHOD_COLOURS.items())[: len(self._methods())])
        hollow = {"○ has a warning": ""} if history["warning"].any() else {}
        self._key.value = markup.key(key | hollow)
        self._clear.disabled = len(self._models) < 2
        doubts = list(self._result.warnings)
        if self.likelihood:
            fit = self.likelihood_fit
            theirs = [self._row(current, self.likelihood)[-1]] if fit is None else fit.warnings
            doubts += [f"Likelihood fit: {text}" for text in theirs if text not in doubts]
        self._warn(doubts)

    def _limits(self, chart: str, needed: float) -> tuple[float, float]:
        """Return the ends of an axis of N, which move only when they must."""
        marks = size_marks(self._data).values()
        low, needed = min(marks), max(needed, *marks)
        reach = self._reach[chart] = steady(self._reach.get(chart), max(needed - low, 8), slack=5)
        return max(0, low - max(1, 0.04 * reach)), low + reach

    def _remember(self, model: Closed) -> str:
        label = next((k for k, known in self._models.items() if known == model), label_of(model))
        while self._models.setdefault(label, model) != model:
            label += "′"
        return label

    def _methods(self) -> list[str]:
        return ["bayes", *filter(None, [self.likelihood])]

    def _fitted(self, model: Closed, method: str) -> Any:
        if method != "bayes":
            # Models that differ in priors share one fit; but a prior on the response sets its form.
            additive = model.response == "auto" and any("response" in key for key in model.priors)
            model = replace(model, priors={}, response="additive" if additive else model.response)
        return self._compute(self._fit, model, method)

    def _row(self, label: str, method: str) -> tuple[Any, ...]:
        if (label, method) not in self._rows:
            try:
                fit = self._fitted(self._models[label], method)
                row = (*headline(fit).loc["N", _COLUMNS], " ".join(fit.warnings))
            except ValueError as error:
                row = (np.nan, np.nan, np.nan, str(error))
            self._rows[label, method] = row
        return self._rows[label, method]

    def _code(self) -> str:
        if self.model is None:
            raise ValueError("no model has been fitted.")
        lines = [
            "import cmrwidgets as cmr",
            "",
            "# data is the survey given to the widget",
            f"model = {model_code(self.model)}",
            f"result = cmr.fit(data, model, seed={FIT_SEED})",
        ]
        if self.likelihood and (self._fitter.unfinished or self.likelihood_fit is not None):
            lines.append(f'likelihood_fit = cmr.fit(data, model, method="{self.likelihood}")')
        if len(self._models) > 1:
            lines += [
                "models = [",
                *(f"    {model_code(model)}," for model in self._models.values()),
                "]",
                f"fits = [cmr.fit(data, each, seed={FIT_SEED}) for each in models]",
            ]
        shown = self._editor.which.value
        return "\n".join([*lines, f'result.plot() | result.plot("priors", parameters={shown!r})'])
