"""The part of the activity-centre map that refits with other buffers."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from cmrwidgets.charts.densities import buffer_chart
from cmrwidgets.charts.parts import round_up, steady
from cmrwidgets.inference.fitting import fit_quietly
from cmrwidgets.inference.headline import headline
from cmrwidgets.inference.sampling.posterior import ROUGH
from cmrwidgets.widgets.toolkit.chart_view import ChartView

_FITS_KEPT = 12
_SWEEP_STEPS = 6
_TITLES = {"N": "N", "D": "D per ha"}
_COLUMNS = ["estimate", "lower", "upper"]


class BufferTrials:
    """One fit, and the same fit with other buffers.

    Attributes
    ----------
    own : float or None
        The fit's own buffer, or None if its state space was not made with one.
    widest, step : float
        For a slider.
    """

    def __init__(self, result: Any) -> None:
        self.original = result
        self.own = result.state_space(getattr(result.survey, "sessions", [None])[0]).buffer
        self.widest = round_up(1.5 * (self.own or 50))
        self.step = float(10 ** np.floor(np.log10(self.widest / 25)))
        self._estimates: dict[float, pd.DataFrame] = {}
        self._refit = lru_cache(_FITS_KEPT)(self._fit)

    @property
    def options(self) -> dict[str, Any]:
        """The keywords of `fit` that repeat the original."""
        options = {"method": self.original.method}
        if self.original.method in ("bayes", "augmented"):
            chains, draws = self.original.draws["N"].shape
            options |= {"chains": chains, "draws": draws, "seed": self.original.seed}
        return options

    @property
    def table(self) -> pd.DataFrame:
        """N and D at each buffer tried."""
        rows = [
            (buffer, name, *self._estimates[buffer].loc[name])
            for buffer in sorted(self._estimates)
            for name in _TITLES
        ]
        table = pd.DataFrame(rows, columns=["buffer", "parameter", *_COLUMNS])
        survey = self.original.survey
        return table.rename_axis(survey.title if survey.simulated else None)

    def ladder(self) -> list[float]:
        """Return evenly spaced buffers, up to the widest."""
        steps = np.linspace(0, self.widest / self.step, _SWEEP_STEPS + 1)[1:]
        return (steps.round() * self.step).round(6).tolist()

    def at(self, buffer: float | None, compute: Callable[..., Any]) -> Any:
        """Return the fit with this buffer, which a dashboard's `compute` may give roughly."""
        result = self.original if buffer == self.own else compute(self._refit, buffer, rough=True)
        if buffer is not None and buffer not in self._estimates and ROUGH not in result.warnings:
            self._estimates[buffer] = headline(result).loc[list(_TITLES), _COLUMNS]
        return result

    def _fit(self, buffer: float) -> Any:
        model = replace(self.original.model, buffer=buffer)
        return fit_quietly(self.original.survey, model, **self.options)


class BufferChart(ChartView):
    """N or D against the buffer, on axes that start at zero and hold still."""

    def __init__(self, parameter: str) -> None:
        super().__init__()
        self._parameter = parameter
        self._limits: tuple[Any, Any] = None, None

    def draw(self, trials: BufferTrials, buffer: float) -> None:
        """Show the buffers tried, with this one stressed."""
        table = trials.table
        table = table[table["parameter"] == self._parameter]
        highest = np.fmin(table["upper"], 2 * table["estimate"].fillna(table["lower"])).max()
        limits = max(trials.widest, table["buffer"].max()), steady(self._limits[1], highest)
        table = table.assign(current=table["buffer"] == buffer)
        if limits == self._limits:
            self.swap(buffers=table)
        else:
            self.show(buffer_chart(table, _TITLES[self._parameter], *limits))
        self._limits = limits
