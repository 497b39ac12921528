"""Choose M by seeing what it does to the posterior, and watch data augmentation at work."""

import time
from collections.abc import Iterator
from functools import lru_cache, partial
from typing import Any, Unpack

import ipywidgets
import numpy as np
import traitlets

from cmrwidgets.charts import style
from cmrwidgets.charts.parts import round_up
from cmrwidgets.charts.posterior import SIZE_TITLE, density_tables
from cmrwidgets.errors import DataError, check_count
from cmrwidgets.inference.fitting import fit_quietly
from cmrwidgets.inference.result import check_survey
from cmrwidgets.inference.sampling import tails
from cmrwidgets.inference.sampling.augmented import AugmentedSampler
from cmrwidgets.inference.sampling.posterior import Posterior
from cmrwidgets.inference.watching import watched
from cmrwidgets.models.capabilities import abundance
from cmrwidgets.models.closed.statement import OTIS_MODELS
from cmrwidgets.models.family import Model
from cmrwidgets.models.simulation import as_model
from cmrwidgets.progress import in_notebook
from cmrwidgets.surveys.survey import Survey
from cmrwidgets.widgets.augmentation.sweeps import Sweeps
from cmrwidgets.widgets.toolkit import controls, layout, markup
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

_VIEWS = {"Choose M": "size", "Watch the sampler": "sampler"}
_PLAYED, _FRAME_SECONDS = 5000, 0.1
_MOST_LITERAL_ROWS = 200_000


class _Settings(Teaching, total=False):
    M: int | None
    view: str


class AugmentationCheck(Dashboard):
    """Move M and see whether it cuts off the posterior of N.

    Parameters
    ----------
    data : Survey
    model : Model or str
    M : int, optional
        The size of the augmented data set, seen animals included; by default the recommended one.
    view : {"size", "sampler"}
        The posteriors at this M, or the literal sampler at work.
    controls, steps, lesson : optional
        Show only some controls, and a list of `Step` to try; or take both from the course.
    """

    model = ModelSetting()
    M = traitlets.Int(1, min=1, max=10**9)
    view = traitlets.Enum(list(_VIEWS.values()), "size")

    _title = "Augmentation check"
    _automatic = ("M",)

    def __init__(
        self, data: Survey, model: Model | str = "M0", **settings: Unpack[_Settings]
    ) -> None:
        check_survey(data)
        self._data, self._subtitle = data, data.title
        self._fit = lru_cache(32)(partial(_fit, data))
        with watched(bar=in_notebook()):
            self._result = self._fit(as_model(model), None)
        self._choose_range(self._result)
        if settings.get("M") is None:
            settings["M"] = self._recommended or self._most // 2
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
        return "too small" if tails.is_cut_off(N, n, self._result.M) else "enough"

    @property
    def state(self) -> Any:
        """The literal sampler's latest state, or None before its first sweep at this M."""
        return self._sweeps.state

    def step(self, sweeps: int = 1) -> None:
        """Take some sweeps of the literal sampler."""
        sweeps = check_count("sweeps", sweeps)
        self._finish_fit()
        with self._guard():
            if not self._fitter.unfinished:  # the sampler starts afresh when the fit ends
                for _ in range(sweeps):
                    self._sweeps.sweep()
                self._show_sweeps()

    def play(self, sweeps: int = 1000) -> None:
        """Animate this many sweeps of the literal sampler; `stop` pauses."""
        sweeps = check_count("sweeps", sweeps)

        def frames() -> Iterator[None]:
            done = 0
            while done < sweeps:  # slowly at first, and then fast enough to fill the pile
                due = time.perf_counter() + _FRAME_SECONDS
                for _ in range(min(1 + len(self._sweeps.sizes) // 20, 60, sweeps - done)):
                    self._sweeps.sweep()
                    done += 1
                    if time.perf_counter() > due:
                        break
                self._sweeps.draw()
                yield

        self.view = "sampler"
        self._run(frames(), pause=0.12, survives=self._settings)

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
        if not tails.wants_more_room(N, n, automatic.M):
            M = tails.round_up(n + 1)
            while M < automatic.M and tails.wants_more_room(N, n, M):
                M = tails.round_up(M + 1)
            self._recommended = min(M, automatic.M)
        self._most = tails.round_up(2 * self._recommended if self._recommended else 20 * n)

    def _build(self) -> list[ipywidgets.Widget]:
        n = self._data.n_individuals
        self._slider = controls.log_slider(self, "M", "Rows in all, M", n, self._most)
        self._adopt = controls.button(self, "Use recommended M", self._use_recommended)
        self._verdict = ipywidgets.HTML().add_class("cmr-judgement")
        self._figures = SizeFigures()
        self._size = DensityView(SIZE_TITLE, height=210)
        self._psi = DensityView("Inclusion probability, ψ", height=210)
        self._psi_figures, self._sweeps = ipywidgets.HTML(), Sweeps(self._data)
        self._play = controls.button(self, "Play", self._play_or_pause, icon="play", primary=True)
        self.observe(self._label_play, "running")
        models = controls.dropdown(self, "model", "Model", OTIS_MODELS, hint=MODEL_HINT)
        views = controls.choice(self, "view", "Show", _VIEWS)
        steps = (
            controls.button(self, "One step", self._one_step, icon="angle-right"),
            controls.button(self, "One sweep", self.step, icon="step-forward"),
        )
        self._pages = {
            "size": layout.columns(
                layout.stack(self._figures, self._size),
                layout.stack(self._psi_figures, self._psi),
                widths=[380, 280],
            ),
            "sampler": layout.stack(
                layout.row(*steps, self._play, self._sweeps.progress),
                self._sweeps.cards,
                self._sweeps.pictures,
            ),
        }
        return [
            layout.group("", layout.row(views, models, self._slider, self._adopt)),
            *self._pages.values(),
            self._verdict,
        ]

    def _use_recommended(self) -> None:
        self.M = self._recommended or self.M

    def _play_or_pause(self) -> None:
        if self.running:
            self.stop()
        else:
            self.play(_PLAYED)

    def _label_play(self, change: Any) -> None:
        self._play.description = "Pause" if change["new"] else "Play"
        self._play.icon = self._play.description.lower()

    def _one_step(self) -> None:
        self.stop()
        if not self._fitter.unfinished:
            self._sweeps.step()
            self._show_sweeps()

    def _show_sweeps(self) -> None:
        self.view = "sampler"
        self._sweeps.draw()

    def _refresh(self, changed: set[str]) -> None:
        for name, page in self._pages.items():
            layout.set_visible(page, name == self.view)
        if changed == {"view"}:
            return
        model, n = as_model(self.model), self._data.n_individuals
        self._result = self._compute(self._fit, model, self.M, rough=True)
        self._draw_posteriors()
        automatic = self._compute(self._fit, model, None)
        if "model" in changed:
            self._choose_range(automatic)
            self._slider.max = np.log10(max(self._most, self.M))
        self._adopt.disabled = self._recommended in (None, self.M)
        self._verdict.value = self._describe_verdict()
        # The verdict already says what these would.
        N = self._result.draws["N"]
        about_M = tails.size_warnings(N.ravel(), n, self.M, False)
        self._warn(self._result.warnings, unsaid=() if self.verdict == "enough" else about_M)
        self._sweeps.restart(self._new_sampler, self.M, N)
        self._sweeps.draw()

    def _draw_posteriors(self) -> None:
        n = self._data.n_individuals
        # The axis holds until M leaves it, or the rows added shrink to a sliver of it.
        added = max(self.M - n, 4)
        if not self._span / 6 <= added <= self._span:
            self._span = max(added, min(round_up(2.5 * added), self._most - n))
        limits = (max(0, n - 1 - 0.05 * self._span), n + 1 + 1.02 * self._span)

        draws, truth = self._result.draws, self._data.truth.get("N")
        marks = {"seen": n, "true": truth, "M": self.M}
        self._size.draw(density_tables(draws["N"], marks, limits=limits))
        self._psi.draw(density_tables(draws["psi"], {}, limits=(0, 1)))
        self._figures.draw(self._result, n, truth)
        figures = {"Rows added": self.M - n, "Mean ψ": f"{draws['psi'].mean():.2f}"}
        self._psi_figures.value = markup.stats(figures, {"Rows added": style.AUGMENTED})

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

    def _new_sampler(self) -> AugmentedSampler:
        if self.M > _MOST_LITERAL_ROWS:
            raise ValueError(f"To watch the sampler, lower M to {_MOST_LITERAL_ROWS:,}.")
        return AugmentedSampler(self._data, self.model, M=self.M, seed=FIT_SEED)

    def _code(self) -> str:
        arguments = f"data, {model_code(self.model)}, M={self.M}, seed={FIT_SEED}"
        lines = ["import cmrwidgets as cmr", "", "# data is the survey given to the widget"]
        if self._sweeps.sizes:
            lines += [
                f"sampler = cmr.AugmentedSampler({arguments})",
                f"for _ in range({len(self._sweeps.sizes)}):",
                "    state = sampler.step()  # state.z, state.psi, state.N",
            ]
        lines += [
            f"result = cmr.fit({arguments})",
            'result.plot() | result.plot("posterior", parameter="psi")',
        ]
        return "\n".join(lines)


def _fit(data: Survey, model: Model, M: int | None) -> Posterior:
    if M is None and "N" not in model.priors:  # find the M that suffices for the uniform prior
        model = model._with_priors({"N": "uniform"})
    result = fit_quietly(data, model, M=M, seed=FIT_SEED)
    if abundance(result._problem) != "binomial":
        raise ValueError(f"{model.name} is not fitted by adding rows, so it has no M to check.")
    return result
