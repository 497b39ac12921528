"""Choose M by seeing what it does to the posterior, and watch data augmentation at work."""

from collections import deque
from collections.abc import Iterator
from functools import lru_cache, partial
from typing import Any, Unpack

import ipywidgets
import numpy as np
import traitlets

from cmrwidgets.charts import style
from cmrwidgets.charts.augmentation import WINDOW, path_chart, path_tables
from cmrwidgets.charts.parts import round_up
from cmrwidgets.charts.posterior import SIZE_TITLE, density_tables
from cmrwidgets.errors import DataError, check_count
from cmrwidgets.inference.fitting import fit_quietly
from cmrwidgets.inference.result import check_survey
from cmrwidgets.inference.sampling import diagnostics
from cmrwidgets.inference.sampling.augmented import AugmentedSampler
from cmrwidgets.inference.sampling.posterior import Posterior
from cmrwidgets.models.closed.statement import OTIS_MODELS
from cmrwidgets.models.family import Model
from cmrwidgets.models.simulation import as_model
from cmrwidgets.surveys.survey import Survey
from cmrwidgets.widgets.toolkit import controls, layout, markup
from cmrwidgets.widgets.toolkit.chart_view import ChartView
from cmrwidgets.widgets.toolkit.dashboard import Dashboard
from cmrwidgets.widgets.toolkit.dots import Dots
from cmrwidgets.widgets.toolkit.posterior_view import (
    FIT_SEED,
    MODEL_HINT,
    DensityView,
    ModelSetting,
    SizeFigures,
    model_code,
)
from cmrwidgets.widgets.toolkit.signature import Teaching

_KINDS = {
    "seen": ("seen", "dot"),
    "missed (z = 1)": ("missed", "dot"),
    "switched off (z = 0)": ("augmented", "ring"),
}
_MOST_DOTS = 5000
_MOST_LITERAL_ROWS = 200_000


class _Settings(Teaching, total=False):
    M: int | None


class AugmentationCheck(Dashboard):
    """Move M and see whether it cuts off the posterior of N.

    Parameters
    ----------
    data : Survey
    model : Model or str
    M : int, optional
        The size of the augmented data set, seen animals included; by default the recommended one.
    controls, steps, lesson : optional
        Show only some controls, and a list of `Step` to try; or take both from the course.
    """

    model = ModelSetting()
    M = traitlets.Int(1, min=1, max=10**9)

    _title = "Augmentation check"

    def __init__(
        self, data: Survey, model: Model | str = "M0", **settings: Unpack[_Settings]
    ) -> None:
        check_survey(data)
        self._data, self._subtitle = data, data.title
        self._fit = lru_cache(32)(partial(_fit, data))
        self._result = self._fit(as_model(model), None)
        self._choose_range(self._result)
        if settings.get("M") is None:
            settings["M"] = self._recommended or self._most // 2
        self._sampler: AugmentedSampler | None = None
        self._state: Any = None
        self._span = 0.0
        super().__init__(model=model, **settings)

    @property
    def data(self) -> Survey:
        """The survey."""
        return self._data

    @property
    def result(self) -> Posterior:
        """The posterior on screen."""
        return self._result

    @property
    def recommended_M(self) -> int | None:
        """The smallest round M that leaves ample room, or None if the data do not bound N."""
        return self._recommended

    @property
    def verdict(self) -> str:
        """What M does to the posterior: "enough", "too small" or, for any M, "unbounded"."""
        if self._recommended is None:
            return "unbounded"
        N, n = self._result.draws["N"], self._data.n_individuals
        return "too small" if diagnostics.is_cut_off(N, n, self._result.M) else "enough"

    @property
    def state(self) -> Any:
        """The literal sampler's latest state, or None before its first sweep at this M."""
        return self._state

    def step(self, sweeps: int = 1) -> None:
        """Take some sweeps of the literal sampler."""
        sweeps = check_count("sweeps", sweeps)
        with self._guard():
            for _ in range(sweeps):
                self._sweep()
            self._draw_sampler()

    def play(self, sweeps: int = 1000) -> None:
        """Animate this many sweeps of the literal sampler; `stop` pauses."""
        sweeps = check_count("sweeps", sweeps)

        def frames() -> Iterator[None]:
            for _ in range(sweeps):
                self.step()
                yield

        self._run(frames(), pause=0.12, survives={"M", "model"})

    @traitlets.validate("M")
    def _check_M(self, proposal: Any) -> int:
        if (M := proposal["value"]) < (n := self._data.n_individuals):
            raise DataError(
                f"M = {M} is below the {n} animals that were seen. M counts the seen and the "
                f"added rows together: try M={self._recommended or self._most}."
            )
        return M

    def _choose_range(self, automatic: Posterior) -> None:
        N, n = automatic.draws["N"], self._data.n_individuals
        self._recommended: int | None = None
        if not diagnostics.wants_more_room(N, n, automatic.M):
            M = diagnostics.round_up(n + 1)
            while M < automatic.M and diagnostics.wants_more_room(N, n, M):
                M = diagnostics.round_up(M + 1)
            self._recommended = min(M, automatic.M)
        self._most = diagnostics.round_up(2 * self._recommended if self._recommended else 20 * n)

    def _build(self) -> list[ipywidgets.Widget]:
        n = self._data.n_individuals
        self._slider = controls.log_slider(self, "M", "Rows in all, M", n, self._most)
        self._adopt = controls.button(self, "Use recommended M", self._use_recommended)
        self._verdict, self._figures = ipywidgets.HTML(), SizeFigures()
        self._size = DensityView(SIZE_TITLE, height=150)
        self._psi = DensityView("Inclusion probability, ψ", height=150)
        self._psi_figures, self._progress = ipywidgets.HTML(), ipywidgets.HTML()
        self._dots = Dots(_KINDS, noun="row", scatter=False, height=132)
        self._path = ChartView(path_chart(path_tables([], [], n, self._most), height=112))
        self._play = controls.button(self, "Play", self._play_or_pause, icon="play", primary=True)
        self.observe(self._label_play, "running")
        models = controls.dropdown(self, "model", "Model", OTIS_MODELS, hint=MODEL_HINT)
        step = controls.button(self, "One sweep", self.step, icon="step-forward")
        return [
            layout.group("", layout.row(models, self._slider, self._adopt)),
            layout.columns(
                layout.stack(self._figures, self._size),
                layout.stack(self._psi_figures, self._psi),
                widths=[380, 280],
            ),
            self._verdict,
            self._messages,
            layout.group(
                "The sampler at work",
                layout.row(self._play, step, self._progress),
                layout.columns(self._dots, self._path, widths=[380, 280]),
            ),
        ]

    def _use_recommended(self) -> None:
        self.M = self._recommended or self.M

    def _play_or_pause(self) -> None:
        if self.running:
            self.stop()
        else:
            self.play()

    def _label_play(self, change: Any) -> None:
        self._play.description = "Pause" if change["new"] else "Play"
        self._play.icon = self._play.description.lower()

    def _refresh(self, changed: set[str]) -> None:
        model, n = as_model(self.model), self._data.n_individuals
        automatic, self._result = self._fit(model, None), self._fit(model, self.M)
        if "model" in changed:
            self._choose_range(automatic)
            self._slider.max = np.log10(max(self._most, self.M))
        # The axis holds until M leaves it, or the rows added shrink to a sliver of it.
        added = max(self.M - n, 4)
        if not self._span / 6 <= added <= self._span:
            self._span = max(added, min(round_up(2.5 * added), self._most - n))
        limits = (max(0, n - 1 - 0.05 * self._span), n + 1 + 1.02 * self._span)
        self._sampler = self._state = None
        self._history: deque[tuple[int, int]] = deque(maxlen=WINDOW)

        draws, truth = self._result.draws, self._data.truth.get("N")
        self._top = round_up(np.quantile(draws["N"], 0.995) - n) + n
        marks = {"seen": n, "true": truth, "M": self.M}
        self._size.draw(density_tables(draws["N"], marks, limits=limits))
        self._psi.draw(density_tables(draws["psi"], {}, limits=(0, 1)))
        self._figures.draw(self._result, n, truth)
        figures = {"Rows added": self.M - n, "Mean ψ": f"{draws['psi'].mean():.2f}"}
        self._psi_figures.value = markup.stats(figures, {"Rows added": style.AUGMENTED})
        self._adopt.disabled = self._recommended in (None, self.M)
        self._verdict.value = self._describe_verdict()
        # The verdict already says what these would.
        about_M = diagnostics.size_warnings(draws["N"].ravel(), n, self.M, False)
        self._warn(self._result.warnings, unsaid=() if self.verdict == "enough" else about_M)
        self._draw_sampler()

    def _describe_verdict(self) -> str:
        if self._recommended is None:
            return markup.message(
                "No M is enough: the data do not bound N, so the estimate grows with M. Report "
                "the lower limit alone, fit a simpler model or add occasions.",
                "warning",
            )
        advice = "" if self._recommended == self.M else f"Recommended: M = {self._recommended:,}."
        if self.verdict == "too small":
            fault = "it cuts off the posterior of N, so the estimate is too low"
            return markup.message(f"M = {self.M:,} is too small: {fault}. {advice}", "warning")
        reason = "the posterior of N dies away well before it"
        return markup.message(f"M = {self.M:,} is enough: {reason}. {advice}", "good")

    def _sweep(self) -> None:
        if self._sampler is None:
            if self.M > _MOST_LITERAL_ROWS:
                raise ValueError(f"To watch the sampler, lower M to {_MOST_LITERAL_ROWS:,}.")
            self._sampler = AugmentedSampler(self._data, self.model, M=self.M, seed=FIT_SEED)
        self._state = self._sampler.step()
        self._history.append((self._state.sweeps, self._state.N))

    def _draw_sampler(self) -> None:
        n, M, state = self._data.n_individuals, self._result.M, self._state
        shown = min(M, _MOST_DOTS)
        real = np.zeros(shown, dtype=bool) if state is None else state.z[:shown]
        self._dots.draw(np.where(np.arange(shown) < n, 0, np.where(real, 1, 2)))
        sweeps, sizes = [sweep for sweep, _ in self._history], [N for _, N in self._history]
        self._top = min(max([self._top, *sizes]), M)
        self._path.swap(**path_tables(sweeps, sizes, n, max(self._top, n + 1)))
        text = "Each sweep switches every added row in or out; N is the number that are in."
        if state is not None:
            text = f"Sweep {sweeps[-1]:,}: ψ = {state.psi:.2f}, N = {n:,} + {sizes[-1] - n:,} = "
            text += f"{sizes[-1]:,}."
        if shown < M:
            text += f" The first {shown:,} rows are drawn."
        self._progress.value = markup.caption(text)

    def _code(self) -> str:
        arguments = f"data, {model_code(self.model)}, M={self.M}, seed={FIT_SEED}"
        lines = ["import cmrwidgets as cmr", "", "# data is the survey given to the widget"]
        if self._history:
            lines += [
                f"sampler = cmr.AugmentedSampler({arguments})",
                f"for _ in range({self._history[-1][0]}):",
                "    state = sampler.step()  # state.z, state.psi, state.N",
            ]
        lines += [
            f"result = cmr.fit({arguments})",
            'result.plot() | result.plot("posterior", parameter="psi")',
        ]
        return "\n".join(lines)


def _fit(data: Survey, model: Model, M: int | None) -> Posterior:
    result = fit_quietly(data, model, M=M, seed=FIT_SEED)
    if result._problem.abundance != "binomial":
        raise ValueError(f"{model.name} is not fitted by adding rows, so it has no M to check.")
    return result
