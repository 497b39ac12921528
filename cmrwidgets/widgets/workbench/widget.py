"""The Workbench itself: its steps, shown one at a time over its state."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any, Unpack

import ipywidgets

from cmrwidgets.errors import DataError
from cmrwidgets.formats.reporting import CHECK
from cmrwidgets.formats.tables.source import open_source
from cmrwidgets.models.family import Model
from cmrwidgets.models.priors import Prior
from cmrwidgets.surveys.survey import Survey
from cmrwidgets.widgets.toolkit import layout
from cmrwidgets.widgets.toolkit.fitter import page_is_asking
from cmrwidgets.widgets.toolkit.signature import Teaching
from cmrwidgets.widgets.workbench.captures_step import CapturesStep
from cmrwidgets.widgets.workbench.data_step import DataStep
from cmrwidgets.widgets.workbench.download_step import DownloadStep
from cmrwidgets.widgets.workbench.models_step import ModelsStep
from cmrwidgets.widgets.workbench.navigation import Navigation
from cmrwidgets.widgets.workbench.reading_step import ReadingStep
from cmrwidgets.widgets.workbench.results_step import ResultsStep
from cmrwidgets.widgets.workbench.sources import Reading, read_files
from cmrwidgets.widgets.workbench.state import STEPS, State

_PAGES = (DataStep, ReadingStep, CapturesStep, ModelsStep, ResultsStep, DownloadStep)
_SET_ASIDE = (
    "Your edits were to other data, or to another reading of them, and are not in this analysis. "
    "They come back if you go back to those."
)


class _Settings(Teaching, total=False):
    step: str
    reading: dict[str, Any]
    population: str | None
    models: Sequence[Model | str] | Model | None
    covariates: Sequence[str]
    groups: str | None
    spatial: bool
    buffer: float | None
    method: str | None
    priors: Mapping[str, Prior | str] | str
    M: int | None
    draws: int
    seed: int


class Workbench(State):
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
    population : {"closed", "survival", "numbers", "robust"}, optional
        Which models to offer for histories: closed ones, `CJS`, `JollySeber` or `RobustDesign`.
        By default closed ones, unless the survey has primary periods.
    models : list, optional
        Models or their names. By default M0, Mt, Mb and Mh, or the basic spatial model.
    covariates : list of str
        Each closed model's capture, or open model's survival, is fitted without and with these.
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
    controls, steps, lesson : optional
        Show only some controls, and a list of `Step` to try; or take both from the course.
    """

    _title = "Workbench"

    def __init__(self, data: Any = None, traps: Any = None, **settings: Unpack[_Settings]) -> None:
        read = (
            Reading()
            if data is None and traps is None
            else _opened(data, traps, settings.get("reading", {}))
        )
        super().__init__(read, **{"step": "data" if data is None else "reading", **settings})
        self.add_class("cmr-workbench")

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

    def _fit_in_turns(self) -> Iterator[None]:
        self._attempt(self._fit_and_show)
        if self._fitter.unfinished:
            yield  # the run lasts as long as the fit

    def _fit_and_show(self) -> None:
        try:
            if self._findings() is None:
                self._work()
        finally:
            self._show()

    def _build(self) -> list[ipywidgets.Widget]:
        self._navigation = Navigation(self)
        self._steps: dict[str, Any] = {
            name: page(self) for name, page in zip(STEPS, _PAGES, strict=True)
        }
        pages = [step.box for step in self._steps.values()]
        return [self._navigation.bar, self._messages, *pages, self._navigation.footer]

    def _refresh(self, changed: set[str]) -> None:
        self._progress, self._unchecked = "", None
        self._show()
        if self.step == "reading" and self._read.problem is not None:
            raise self._read.problem
        if self.step in ("results", "download") and self._findings() is None:
            count = len(self._checked_request()[1])
            self._progress = f"Fitting {count} models…" if count > 1 else "Fitting the model…"
            self._run(self._fit_in_turns())
            self._show()
            if page_is_asking():  # at once, so that a fit under way is kept if it is still wanted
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
        self._warn([_SET_ASIDE] * self._edits.set_aside(self._read.survey) + doubts, unsaid=doubts)
        try:
            self._steps[self.step].show()
        finally:
            self._navigation.show(self._steps[self.step])

    def _show_status(self) -> None:
        if self._progress and self._pacer.chunks is None:  # it ended, failed or was stopped
            self._progress = ""
            with suppress(Exception):  # any failure to draw is the error on show
                self._show()
        if self.step != "models":  # a file that cannot be read is no control's doing
            self._culprit = None
        super()._show_status()
        asking = isinstance(self._read.problem, DataError) and self.error == str(self._read.problem)
        layout.set_visible(self._messages, not asking)


def _opened(data: Any, traps: Any, keywords: dict[str, Any]) -> Reading:
    if isinstance(data, Survey):
        if traps is not None or keywords:
            raise TypeError("A survey has been read already. Leave out traps and reading.")
        return Reading(data)
    others = [] if traps is None else traps if isinstance(traps, list | tuple) else [traps]
    return read_files([open_source(each) for each in (data, *others)], keywords)
