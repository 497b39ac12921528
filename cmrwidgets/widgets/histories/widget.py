"""See and edit encounter histories, and watch the estimate follow."""

import math
from collections.abc import Callable
from typing import Any, Unpack

import ipywidgets
import numpy as np
import traitlets

from cmrwidgets.charts import captures
from cmrwidgets.charts.parts import steady
from cmrwidgets.charts.posterior import SIZE_TITLE, size_tables
from cmrwidgets.errors import DataError, check_choice, check_count, suggest
from cmrwidgets.inference.fitting import fit_quietly
from cmrwidgets.inference.sampling.posterior import Posterior
from cmrwidgets.models.closed.statement import OTIS_MODELS
from cmrwidgets.models.family import Model
from cmrwidgets.surveys.histories import Histories
from cmrwidgets.widgets.histories.editor import CAUGHT, NOT_SURVEYED, HistoryEditor
from cmrwidgets.widgets.histories.grid import HistoryGrid
from cmrwidgets.widgets.toolkit import controls, layout, markup
from cmrwidgets.widgets.toolkit.chart_view import ChartView
from cmrwidgets.widgets.toolkit.dashboard import Dashboard
from cmrwidgets.widgets.toolkit.posterior_view import (
    FIT_SEED,
    MODEL_HINT,
    DensityView,
    ModelSetting,
    SizeFigures,
    model_code,
)
from cmrwidgets.widgets.toolkit.signature import Teaching

_ORDERS = ("row", "id", "first capture", "captures")
_HELP = "Click a cell to change it, or type 1, 0 or a dot for not surveyed."


class _Settings(Teaching, total=False):
    sort: str
    descending: bool
    augmented: bool


class EncounterHistories(Dashboard):
    """Show a survey's histories as a grid that can be edited, beside the estimate of N.

    Parameters
    ----------
    data : Histories
        It is never changed; `data` gives the edited copy.
    model : Model or str
    sort : str
        "row" (as given), "id", "first capture", "captures" or the name of a covariate.
        Rows keep their places while they are edited.
    descending : bool
    augmented : bool
        Also show the all-zero rows that bring the data up to M.
    controls, steps, lesson : optional
        Show only some controls, and a list of `Step` to try; or take both from the course.
    """

    model = ModelSetting()
    sort = traitlets.Unicode("row")
    descending = traitlets.Bool(False)
    augmented = traitlets.Bool(False)

    _title = "Encounter histories"
    _gestures = ("cell",)

    def __init__(
        self, data: Histories, model: Model | str = "M0", **settings: Unpack[_Settings]
    ) -> None:
        if not isinstance(data, Histories):
            raise DataError(
                f"EncounterHistories needs a history for each animal, not {type(data).__name__}. "
                "Make them with cmr.read(file), cmr.Histories(matrix) or cmr.datasets.load(name)."
            )
        self._editor, self._data = HistoryEditor(data), data
        self._result: Posterior | None = None
        self._missed: float | None = None
        self._lower = math.inf
        # A trailing space tells a covariate from a built-in order of the same name.
        self._orders = [*_ORDERS, *(f"{c} " if c in _ORDERS else c for c in data.covariates)]
        super().__init__(model=model, **settings)

    @property
    def data(self) -> Histories:
        """The edited survey. Animals left with no capture are not in it."""
        return self._data

    @property
    def result(self) -> Posterior | None:
        """The posterior on screen, or None if no model could be fitted yet."""
        return self._result

    def edit(self, animal: Any, occasion: int, value: float) -> None:
        """Set one cell.

        Parameters
        ----------
        animal : str
            The animal's id.
        occasion : int
            Counted from 1.
        value : {1, 0, nan}
            Caught, not caught or not surveyed.
        """
        ids = self._editor.ids
        if str(animal) not in ids:
            raise DataError(f"No animal has the id {str(animal)!r}.{suggest(animal, ids)}")
        if value not in (0, 1) and not (isinstance(value, float) and math.isnan(value)):
            raise DataError(f"A cell takes 1, 0 or NaN (not surveyed), not {value!r}.")
        code = int(value) if value in (0, 1) else NOT_SURVEYED
        row, column = ids.index(str(animal)), self._column(occasion)
        self._change(lambda: self._editor.set(row, column, code))

    def add_animal(self, occasion: int = 1) -> None:
        """Add an animal that was caught on this occasion only."""
        column = self._column(occasion)
        self._change(lambda: self._editor.set(len(self._editor.cells), column, CAUGHT))
        self._grid.send({"reveal": [len(self._editor.cells) - 1, column]})

    def undo(self) -> None:
        """Take back the last edit."""
        self._change(self._editor.undo)

    def redo(self) -> None:
        """Make the edit that was last taken back again."""
        self._change(self._editor.redo)

    def reset(self) -> None:
        """Go back to the original data. This too can be undone."""
        self._change(self._editor.reset)

    @traitlets.validate("sort")
    def _check_sort(self, proposal: Any) -> str:
        check_choice("sort", proposal["value"], self._orders)
        return proposal["value"]

    def _column(self, occasion: int) -> int:
        return check_count("occasion", occasion, most=self._data.n_occasions) - 1

    def _change(self, edit: Callable[[], None]) -> None:
        with self._lock:
            edit()
            self._invalidate("data")

    def _build(self) -> list[ipywidgets.Widget]:
        self._grid, self._help = HistoryGrid(), ipywidgets.HTML()
        self._grid.on_msg(self._hear)
        self._figures, self._size = SizeFigures(), DensityView(SIZE_TITLE, height=92)
        self._frequencies = ChartView(
            captures.frequencies_chart(self._data, height=96), title=False
        )
        self._curve = ChartView(captures.new_animals_chart(self._data, height=68), title=False)
        self._undo = controls.button(self, "Undo", self.undo, icon="undo", hint="Ctrl+Z")
        self._redo = controls.button(self, "Redo", self.redo, icon="repeat", hint="Ctrl+Shift+Z")
        self._reset = controls.button(self, "Reset", self.reset, hint="Back to the original data")
        tools = layout.row(
            controls.dropdown(self, "model", "Model", OTIS_MODELS, hint=MODEL_HINT),
            controls.dropdown(self, "sort", "Sort by", self._orders),
            controls.checkbox(self, "augmented", "Augmented rows"),
            layout.buttons(
                controls.button(self, "Add animal", self.add_animal, icon="plus"),
                self._undo,
                self._redo,
                self._reset,
            ),
        )
        summaries = layout.columns(
            layout.pane("Frequencies", self._frequencies),
            layout.pane("New animals", self._curve),
            widths=[120, 230],
        )
        return [
            layout.group("", tools),
            layout.columns(
                layout.stack(self._grid, self._help),
                layout.stack(self._figures, self._size, summaries),
                widths=[370, 370],
            ),
        ]

    def _hear(self, _grid: Any, message: dict[str, Any], _buffers: Any) -> None:
        with self._guard():
            if "sort" in message:
                by = message["sort"]
                self.sort, self.descending = by, by == self.sort and not self.descending
                return
            try:
                # Keys typed during a fit arrive together, and cost one more fit between them.
                for action, *cell in message["edits"]:
                    if action == "set":
                        row, column, value = cell
                        self._editor.set(min(row, len(self._editor.cells)), column, value)
                    else:
                        {"undo": self._editor.undo, "redo": self._editor.redo}[action]()
            finally:
                try:
                    self._invalidate("data")
                finally:
                    self._grid.heard = message["tag"]
            self._hear_use("cell")

    def _refresh(self, changed: set[str]) -> None:
        editor = self._editor
        if changed & {"sort", "descending"}:
            self._order = editor.order(self.sort, self.descending)
        rows = len(editor.cells)
        self._order = np.r_[self._order[self._order < rows], len(self._order) : rows]
        # The grid and its summaries are drawn first: they are right even if the fit then fails.
        self._grid.draw(editor, self._order, self.sort, self.descending)
        if "data" in changed or not self._subtitle:
            self._draw_data()
        if changed & {"data", "model"}:
            self._result = self._compute(
                fit_quietly, self._data, self.model, seed=FIT_SEED, rough=True
            )
            self._draw_result(self._result)
        extra = self._result.M - self._data.n_individuals if self._result else 0
        self._grid.augmented = extra if self.augmented else 0
        if "augmented" in changed and self.augmented:
            self._grid.send({"reveal": [rows + 5, None]})

    def _draw_data(self) -> None:
        editor = self._editor
        self._data = data = editor.survey()
        sizes = f"{data.n_occasions} occasions, {data.n_detections:,} captures"
        self._subtitle = f"{data.title} · {sizes}" if data.title else sizes
        self._frequencies.swap(frequencies=captures.frequency_table(data))
        self._curve.swap(occasions=captures.occasion_table(data))
        self._undo.disabled, self._redo.disabled = not editor.done, not editor.undone
        self._reset.disabled = data is editor.original
        empty = len(editor.cells) - data.n_individuals
        left_out = f" Rows with no capture are left out: {empty}." if empty else ""
        self._help.value = markup.caption(_HELP + left_out)

    def _draw_result(self, result: Posterior) -> None:
        n, truth = self._data.n_individuals, self._data.truth.get("N")
        most = float(np.quantile(result.draws["N"], 0.99))
        start = self._editor.original.n_individuals
        self._missed = steady(self._missed, max(most, truth or 0, n + 8, start + 8) - start)
        self._lower = min(self._lower, n - 1)
        limits = (max(0, self._lower - 0.06 * self._missed), start + self._missed)
        self._size.draw(size_tables(result, limits=limits))
        self._figures.draw(result, n, truth)
        self._warn(result.warnings)

    def _code(self) -> str:
        edited = self._data is not self._editor.original
        lines = ["import numpy as np"] if edited else []
        lines += ["import cmrwidgets as cmr", "", "# data is the survey given to the widget"]
        lines += self._editor.code() if edited else []
        name = "edited" if edited else "data"
        fit = f"result = cmr.fit({name}, {model_code(self.model)}, seed={FIT_SEED})"
        return "\n".join([*lines, fit, "result.plot()"])
