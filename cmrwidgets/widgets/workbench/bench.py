"""The Workbench itself: its settings, and the survey and the result that follow from them."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import ipywidgets
import traitlets

from cmrwidgets.errors import DataError, check_choice
from cmrwidgets.export import files, recipe, script
from cmrwidgets.export.findings import Findings, is_spatial
from cmrwidgets.formats.reporting import CHECK, AmbiguityError
from cmrwidgets.formats.tables.source import Source, open_source
from cmrwidgets.inference.fitting import fit_quietly
from cmrwidgets.inference.judging.comparison import compare_quietly
from cmrwidgets.models.family import Model
from cmrwidgets.models.parameters import check_priors
from cmrwidgets.models.simulation import as_model
from cmrwidgets.surveys.survey import Survey
from cmrwidgets.widgets import layout
from cmrwidgets.widgets.dashboard import Dashboard
from cmrwidgets.widgets.workbench import menu
from cmrwidgets.widgets.workbench.captures_step import CapturesStep
from cmrwidgets.widgets.workbench.data_step import DataStep
from cmrwidgets.widgets.workbench.download_step import DownloadStep
from cmrwidgets.widgets.workbench.models_step import ModelsStep
from cmrwidgets.widgets.workbench.navigation import STEPS, Navigation
from cmrwidgets.widgets.workbench.reading_step import ReadingStep
from cmrwidgets.widgets.workbench.results_step import ResultsStep
from cmrwidgets.widgets.workbench.sources import Reading, captures_first, read_files

_PAGES = (DataStep, ReadingStep, CapturesStep, ModelsStep, ResultsStep, DownloadStep)
_OF_ONE_SURVEY: dict[str, Any] = {
    "models": None,
    "covariates": [],
    "groups": None,
    "buffer": None,
    "spatial": True,
    "M": None,
}
_SET_ASIDE = (
    "Your edits were to other data, or to another reading of them, and are not in this analysis. "
    "They come back if you go back to those."
)


class Workbench(Dashboard):
    """Go from a file to a checked estimate with no code, and leave with the code.

    Parameters
    ----------
    data : survey, path, file object or DataFrame, optional
        Without it, the Workbench starts by asking for a file.
    traps : path, file object or DataFrame, or a list of them, optional
        The traps of spatial data.
    step : {"data", "reading", "captures", "models", "results", "download"}
        The page on screen. The last two fit the models.
    reading : dict
        Keywords of `read` or `read_spatial`.
    models : list, optional
        Models or their names. By default M0, Mt, Mb and Mh, or the basic spatial model.
    covariates : list of str
        Each closed-population model is fitted both without and with these.
    groups : str, optional
        A covariate, such as sex, to estimate separately by.
    spatial : bool
        False ignores the locations in spatial data of one session.
    buffer : float, optional
        For spatial models, in metres. By default it is chosen from the data.
    method : {"bayes", "mle", "conditional"}, optional
        By default "bayes"; for spatial models "mle", which is quicker.
    priors : dict
        For every model, such as ``{"N": "1/N"}``.
    M, draws, seed : int
        As for `fit`.
    """

    step = traitlets.Enum(STEPS, "data")
    reading = traitlets.Dict()
    models = traitlets.Any(None, allow_none=True)
    covariates = traitlets.List(traitlets.Unicode())
    groups = traitlets.Unicode(None, allow_none=True)
    spatial = traitlets.Bool(True)
    buffer = traitlets.Float(None, allow_none=True, min=0)
    method = traitlets.Enum(("bayes", "mle", "conditional"), None, allow_none=True)
    priors = traitlets.Dict()
    M = traitlets.Int(None, allow_none=True, min=1)
    draws = traitlets.Int(1000, min=10)
    seed = traitlets.Int(1, min=0)

    _title = "Workbench"

    def __init__(self, data: Any = None, traps: Any = None, **settings: Any) -> None:
        self._read = (
            Reading()
            if data is None and traps is None
            else _opened(data, traps, settings.get("reading", {}))
        )
        self._done: tuple[Any, Findings] | None = None
        self._own_models: list[Model] = []
        self._progress = ""
        self._unchecked: Findings | None = None
        super().__init__(**{"step": "data" if data is None else "reading", **settings})
        self.add_class("cmr-workbench")

    @property
    def data(self) -> Any:
        """The survey, with any edits; None until one has been read."""
        grid = self._steps["captures"].editor()
        edited = grid is not None and grid.data != self._read.survey
        return grid.data if edited else self._read.survey

    @property
    def result(self) -> Any:
        """The fit or the comparison; None if the present choices have not been fitted."""
        findings = self._findings()
        return findings and findings.result

    def load(self, data: Any, traps: Any = None) -> None:
        """Start again with other data, given as for `Workbench`."""
        with self._lock:
            self._take(_opened(data, traps, {}))

    def fit(self) -> Any:
        """Fit the chosen models now, show the results, and return `result`."""
        with self._lock:
            result = self._finished().result
            self.step = "results"
            self._invalidate("result")
            return result

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> Path:
        """Save the analysis as `report` does, fitting the models first if need be."""
        return files.save(self._finished(), path, overwrite=overwrite, origin=self._origin())

    def close(self) -> None:
        """Close the widget and all its parts."""
        if hasattr(self, "_steps"):
            self._steps["captures"].close()
        super().close()

    @traitlets.validate("models")
    def _check_models(self, proposal: Any) -> Any:
        given = proposal["value"]
        if given is None:
            return None
        models = list(map(as_model, [given] if isinstance(given, str | Model) else given))
        self._own_models += [model for model in models if model not in self._own_models]
        return models

    @traitlets.validate("priors")
    def _check_priors(self, proposal: Any) -> dict[str, Any]:
        return check_priors(proposal["value"])

    def _take_files(self, sources: Sequence[Source], *, in_order: bool = False) -> None:
        self._take(read_files(sources if in_order else captures_first(sources), {}))

    def _take(self, reading: Reading) -> None:
        with self._guard():
            self._read, self._own_models = reading, []
            for name, value in {**_OF_ONE_SURVEY, "reading": {}, "step": "reading"}.items():
                setattr(self, name, value)
            self._invalidate("data")

    def _analysed(self) -> Any:
        survey = self.data
        if self.spatial or not is_spatial(survey):
            return survey
        if len(getattr(survey, "sessions", ())) > 1:
            raise DataError(
                "Several sessions are not one closed population. Use the locations, or keep only "
                "one session."
            )
        return survey.to_histories()

    def _ticked(self) -> list[Any]:
        return menu.usual(self._analysed()) if self.models is None else self.models

    def _candidates(self) -> list[Any]:
        priors = self.priors if self._method() == "bayes" else {}
        return menu.candidates(
            self._ticked(), self.covariates, priors, groups=self.groups, buffer=self.buffer
        )

    def _method(self) -> str:
        return self.method or ("mle" if self.spatial and is_spatial(self.data) else "bayes")

    def _request(self) -> tuple[Any, list[Any], dict[str, Any]]:
        """Return the survey, the models and the options: all that the result depends on."""
        method = self._method()
        sampling = {"M": self.M, "draws": self.draws, "seed": self.seed}
        return (
            self._analysed(),
            self._candidates(),
            {"method": method, **(sampling if method == "bayes" else {})},
        )

    def _findings(self) -> Findings | None:
        if self._done is None or self._read.survey is None:
            return None
        request, findings = self._done
        current = self._request()
        return findings if request == current and request[0].title == current[0].title else None

    def _finished(self) -> Findings:
        with self._lock:
            for _ in self._work():
                pass
            assert self._done is not None
            return self._done[1]

    def _work(self) -> Iterator[str]:
        """Fit and check, unless that has been done, saying before each stage what it is."""
        if self._read.survey is None:
            raise self._read.problem or DataError(
                "There are no data yet. Give a file, or choose a data set."
            )
        if self._findings() is not None:
            return
        survey, models, options = request = self._request()
        if not models:
            raise ValueError("No model is ticked. Go back to Models, and tick at least one.")
        for name in self.covariates:
            check_choice("covariate", name, getattr(survey, "covariates", ()))
        self._unchecked = None
        yield f"Fitting {len(models)} models…" if len(models) > 1 else "Fitting the model…"
        several = len(models) > 1
        result = (
            compare_quietly(survey, models, **options)
            if several
            else fit_quietly(survey, models[0], **options)
        )
        findings = self._unchecked = Findings(result)
        yield "Checking the fit…"
        findings.verdicts()
        self._done = request, findings

    def _fit_in_turns(self) -> Iterator[None]:
        try:
            for stage in self._work():
                self._progress = stage
                self._show()
                yield
        finally:
            self._progress = ""
            if self._pacer.chunks is not None:  # otherwise the run was dropped for another page
                self._show()

    def _origin(self) -> str:
        origin = self._read.origin
        if origin and self.data is not self._read.survey:
            return f"{origin}  # and then edited in the Workbench"
        return origin + ".to_histories()" * bool(origin and self._analysed() is not self.data)

    def _build(self) -> list[ipywidgets.Widget]:
        self._navigation = Navigation(self)
        self._steps: dict[str, Any] = {
            name: page(self) for name, page in zip(STEPS, _PAGES, strict=True)
        }
        pages = [step.box for step in self._steps.values()]
        return [self._navigation.bar, self._messages, *pages, self._navigation.footer]

    def _reconcile(self, changed: set[str]) -> None:
        if self._read.files and self.reading != self._read.keywords:
            self._read = read_files(self._read.files, self.reading)
            self._forget_unsuitable()
        elif "spatial" in changed and "models" not in changed:
            self.models, self._own_models = None, []
        if self._read.survey is None and self.step != "data":
            self.step = "reading" if self._read.files else "data"

    def _forget_unsuitable(self) -> None:
        """Drop the choices that a new reading has made meaningless."""
        if (survey := self._read.survey) is not None:
            names = list(getattr(survey, "covariates", ()))
            self.covariates = [name for name in self.covariates if name in names]
            self.groups = self.groups if self.groups in names else None
            family = type(menu.on_offer(self._analysed())[0].value)
            if not all(isinstance(model, family) for model in self.models or ()):
                self.models, self._own_models = None, []

    def _refresh(self, changed: set[str]) -> None:
        self._show()
        if self.step == "reading" and self._read.problem is not None:
            raise self._read.problem
        if self.step in ("results", "download") and self._findings() is None:
            self._run(self._fit_in_turns())
            self._pacer.advance()

    def _show(self) -> None:
        survey, findings = self.data, self._findings()
        self._subtitle = "" if survey is None else survey.title
        for name, step in self._steps.items():
            layout.set_visible(step.box, name == self.step)
        doubts = [
            n.removeprefix(CHECK) for n in getattr(survey, "notes", ()) if n.startswith(CHECK)
        ]
        doubts += findings.warnings if findings else []
        self._warn([_SET_ASIDE] * self._steps["captures"].set_aside() + doubts, unsaid=doubts)
        try:
            self._steps[self.step].show()
        finally:
            self._navigation.show(self._steps[self.step])

    def _show_status(self) -> None:
        super()._show_status()
        asking = isinstance(self._read.problem, AmbiguityError) and self.error == str(
            self._read.problem
        )
        layout.set_visible(self._messages, not asking)

    def _code(self) -> str:
        if self.data is None:
            raise ValueError("no data have been read yet.")
        if self.data is not self._read.survey:
            data = script.survey_code(self.data)
        elif self._read.origin:
            data = f"data = {self._origin()}"
        else:
            data = "# data is the survey given to the widget" + "\ndata = data.to_histories()" * (
                self._analysed() is not self.data
            )
        _, models, options = self._request()
        code = f"{data}\nresult = {recipe.analysis_code(models, options)}\nresult"
        return f"{script.imports(code)}\n\n{code}"


def _opened(data: Any, traps: Any, keywords: dict[str, Any]) -> Reading:
    if isinstance(data, Survey):
        if traps is not None or keywords:
            raise TypeError("A survey has been read already. Leave out traps and reading.")
        return Reading(data)
    others = [] if traps is None else traps if isinstance(traps, list | tuple) else [traps]
    return read_files([open_source(each) for each in (data, *others)], keywords)
