"""The Workbench's settings, and the survey and the result that follow from them."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import traitlets

from cmrwidgets.errors import DataError, check_choice
from cmrwidgets.export import files, recipe, script
from cmrwidgets.export.findings import Findings, is_spatial
from cmrwidgets.formats.tables.source import Source
from cmrwidgets.inference.fitting import fit_quietly
from cmrwidgets.inference.judging.comparison import compare_quietly
from cmrwidgets.models.family import Model
from cmrwidgets.models.parameters import check_priors
from cmrwidgets.models.simulation import as_model
from cmrwidgets.widgets.toolkit.dashboard import Dashboard
from cmrwidgets.widgets.toolkit.posterior_view import PriorsSetting
from cmrwidgets.widgets.workbench import menu, open_menu
from cmrwidgets.widgets.workbench.edits import Edits
from cmrwidgets.widgets.workbench.sources import Reading, captures_first, read_files

STEPS = ("data", "reading", "captures", "models", "results", "download")
_OF_ONE_SURVEY: dict[str, Any] = {
    "population": None,
    "models": None,
    "covariates": [],
    "groups": None,
    "buffer": None,
    "spatial": True,
    "M": None,
}


class State(Dashboard):
    """All that the steps read and change. It knows none of them."""

    step = traitlets.Enum(STEPS, "data")
    reading = traitlets.Dict()
    population = traitlets.Enum(open_menu.POPULATIONS, None, allow_none=True)
    models = traitlets.Any(None, allow_none=True)
    covariates = traitlets.List(traitlets.Unicode())
    groups = traitlets.Unicode(None, allow_none=True)
    spatial = traitlets.Bool(True)
    buffer = traitlets.Float(None, allow_none=True, min=0)
    method = traitlets.Enum(("bayes", "mle", "conditional"), None, allow_none=True)
    priors = PriorsSetting()
    M = traitlets.Int(None, allow_none=True, min=1)
    draws = traitlets.Int(1000, min=10)
    seed = traitlets.Int(1, min=0)

    def __init__(self, read: Reading, **settings: Any) -> None:
        self._read, self._edits = read, Edits()
        self._done: tuple[Any, Findings] | None = None
        self._own_models: list[Model] = []
        self._progress = ""
        self._unchecked: Findings | None = None
        super().__init__(**settings)

    @property
    def data(self) -> Any:
        """The survey, with any edits; None until one has been read."""
        grid = self._edits.grid_of(self._read.survey)
        return (
            grid.data if grid is not None and grid.data != self._read.survey else self._read.survey
        )

    @property
    def result(self) -> Any:
        """The fit or the comparison; None if the present choices have not been fitted."""
        findings = self._findings()
        return findings and findings.result

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> Path:
        """Save the analysis as `report` does, fitting the models first if need be."""
        return files.save(self._finished(), path, overwrite=overwrite, origin=self._origin())

    def close(self) -> None:
        """Close the widget and all its parts."""
        if hasattr(self, "_edits"):
            self._edits.close()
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

    def _population(self) -> str:
        if self.models:
            return open_menu.family_of(self.models)
        return self.population or open_menu.likeliest(self._analysed())

    def _ticked(self) -> list[Any]:
        if self.models is None:
            return menu.usual(self._analysed(), self._population())
        return self.models

    def _candidates(self) -> list[Any]:
        priors = self.priors if self._method() == "bayes" else {}
        ticked = open_menu.with_and_without(self._ticked(), self._analysed(), self.covariates)
        return menu.candidates(
            ticked, self.covariates, priors, groups=self.groups, buffer=self.buffer
        )

    def _method(self) -> str:
        return self.method or ("mle" if self.spatial and is_spatial(self.data) else "bayes")

    def _request(self) -> tuple[Any, list[Any], dict[str, Any]]:
        """Return the survey, the models and the options: all that the result depends on."""
        method = self._method()
        M = None if self._population() == "survival" else self.M
        sampling = {"M": M, "draws": self.draws, "seed": self.seed}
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
            if self._findings() is None:
                self._attempt(self._work, wait=True)
            assert self._done is not None
            return self._done[1]

    def _checked_request(self) -> tuple[Any, list[Any], dict[str, Any]]:
        if self._read.survey is None:
            raise self._read.problem or DataError(
                "There are no data yet. Give a file, or choose a data set."
            )
        survey, models, _ = request = self._request()
        if not models:
            raise ValueError("No model is ticked. Go back to Models, and tick at least one.")
        for name in self.covariates:
            timed = (
                getattr(survey, "occasion_covariates", ()) if self._population() != "closed" else ()
            )
            check_choice("covariate", name, [*getattr(survey, "covariates", ()), *timed])
        return request

    def _work(self) -> None:
        """Fit and check. `_unchecked` holds the best answer so far."""
        survey, models, options = request = self._checked_request()
        if len(models) > 1:
            result = self._compute(compare_quietly, survey, models, rough=True, **options)
        else:
            result = self._compute(fit_quietly, survey, models[0], rough=True, **options)
        if self._unchecked is None or self._unchecked.result is not result:
            self._unchecked = Findings(result)
        findings = self._unchecked
        if self._progress and self._fitter.rough is None:
            self._progress = "Checking the fit…"
        self._compute(Findings.verdicts, findings)
        self._done = request, findings

    def _origin(self) -> str:
        origin = self._read.origin
        if origin and self.data is not self._read.survey:
            return f"{origin}  # and then edited in the Workbench"
        return origin + ".to_histories()" * bool(origin and self._analysed() is not self.data)

    def _reconcile(self, changed: set[str]) -> None:
        if self._read.files and self.reading != self._read.keywords:
            self._read = read_files(self._read.files, self.reading)
            self._forget_unsuitable()
        elif "spatial" in changed and "models" not in changed:
            self.models, self._own_models = None, []
        if "population" in changed and "models" not in changed:
            self.models, self.covariates = None, []
        elif self.models and self._population() != (self.population or "closed"):
            self.population = self._population()
        if self._read.survey is None and self.step != "data":
            self.step = "reading" if self._read.files else "data"

    def _forget_unsuitable(self) -> None:
        """Drop the choices that a new reading has made meaningless."""
        if (survey := self._read.survey) is not None:
            names = list(getattr(survey, "covariates", ()))
            self.covariates = [name for name in self.covariates if name in names]
            self.groups = self.groups if self.groups in names else None
            family = type(menu.on_offer(self._analysed(), self._population())[0].value)
            if not all(isinstance(model, family) for model in self.models or ()):
                self.models, self._own_models = None, []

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
