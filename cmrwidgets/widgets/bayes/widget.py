"""Watch the likelihood of M0 sharpen with each occasion, and outweigh the prior."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, Unpack

import numpy as np
import pandas as pd
import traitlets
from ipywidgets import HTML, Widget

from cmrwidgets.charts import style
from cmrwidgets.charts.parts import Rows, round_up
from cmrwidgets.charts.plane import SHADES, plane_chart, plane_tables
from cmrwidgets.charts.posterior import SIZE_TITLE, density_tables
from cmrwidgets.errors import DataError, check_choice
from cmrwidgets.inference.plane import SIZE_PRIORS, Plane
from cmrwidgets.models.priors import Beta, LogNormal, Prior
from cmrwidgets.models.simulation import simulate
from cmrwidgets.surveys.histories import Histories
from cmrwidgets.widgets.toolkit import controls, layout, markup
from cmrwidgets.widgets.toolkit.chart_view import ChartView
from cmrwidgets.widgets.toolkit.dashboard import Dashboard
from cmrwidgets.widgets.toolkit.posterior_view import DensityView
from cmrwidgets.widgets.toolkit.signature import Teaching

_P_PRIORS = {"Flat": Beta(1, 1), "Low": Beta(2, 10), "High": Beta(8, 4), "Stubborn": Beta(160, 80)}
_HEADINGS = {
    "prior": ("Prior", "before the survey"),
    "likelihood": ("× Likelihood", "what the data say"),
    "posterior": ("= Posterior", "both together"),
}
_PIXELS = 200
_QUANTILES = (np.arange(20_000) + 0.5) / 20_000


class _PlaneView(ChartView):
    def draw(self, tables: dict[str, Rows]) -> None:
        if self.tables:
            self.swap(**tables)
        else:
            self.show(plane_chart(tables, height=155))


class _Settings(Teaching, total=False):
    occasion: int | None
    size_prior: str | Prior
    p_prior: Beta
    M: int | None


class BayesRule(Dashboard):
    """Show prior × likelihood = posterior for M0, on the plane of N and p.

    Parameters
    ----------
    data : Histories, optional
        By default, a simulated survey of 100 animals on 8 occasions with p = 0.2.
    occasion : int
        The survey counts up to this occasion; by default the last. At 0 there are no data.
    size_prior : {"uniform", "1/N"} or a prior such as `LogNormal`
    p_prior : Beta
    M : int
        The largest N that the prior allows; by default at least twice the estimate.
    controls, steps, lesson : optional
        Show only some controls, and a list of `Step` to try; or take both from the course.
    """

    occasion = traitlets.Int(0, min=0)
    size_prior: Any = traitlets.Any("uniform")
    p_prior: Any = traitlets.Any(Beta(1, 1))
    M = traitlets.Int(1, min=1, max=10**6)

    _title = "Bayes' rule"
    _automatic = ("occasion", "M")

    def __init__(self, data: Histories | None = None, **settings: Unpack[_Settings]) -> None:
        given = simulate("M0", N=100, occasions=8, p=0.2, seed=1) if data is None else data
        if not isinstance(given, Histories) or np.isnan(given.matrix).any():
            raise DataError(
                "BayesRule needs Histories in which every animal could be caught on every "
                "occasion. For other surveys, use cmr.fit."
            )
        self._data, self._subtitle = given, given.title
        whole = Plane(*self._totals(given.n_occasions), 1, "uniform", Beta(1, 1))
        N, p = whole.peak() or (4 * whole.seen, 1.0)
        self._usual_M = int(round_up(2 * max(N, given.truth.get("N", 0), 10)))
        self._top = 1.0 if p > 0.1 else round_up(4 * p)
        opening: dict[str, Any] = {"occasion": whole.occasions, "M": self._usual_M}
        opening |= {name: value for name, value in settings.items() if value is not None}
        super().__init__(**opening)

    @property
    def data(self) -> Histories:
        """The whole survey."""
        return self._data

    @property
    def result(self) -> pd.Series:
        """The posterior probability of each N."""
        return self._result

    @property
    def maximum_likelihood(self) -> tuple[int, float] | None:
        """The whole N and the p of greatest likelihood, or None before the first recapture."""
        return self._plane.peak()

    def play(self) -> None:
        """Add the occasions one at a time, starting from none."""

        def steps() -> Iterator[None]:
            for occasion in range(self._data.n_occasions + 1):
                self.occasion = occasion
                yield

        self._run(steps(), pause=0.9, survives={"occasion", "size_prior", "p_prior"})

    @traitlets.validate("occasion", "M", "size_prior", "p_prior")
    def _check(self, proposal: Any) -> Any:
        name, value, data = proposal["trait"].name, proposal["value"], self._data
        if name == "occasion" and value > data.n_occasions:
            raise ValueError(f"occasion must be from 0 to {data.n_occasions}.")
        if name == "M" and value < data.n_individuals:
            raise ValueError(f"M = {value} is below the {data.n_individuals} animals seen.")
        if name == "size_prior" and not isinstance(value, Prior):
            check_choice("size_prior", value, SIZE_PRIORS)
        if name == "p_prior" and not isinstance(value, Beta):
            raise TypeError(f"p_prior takes a beta prior, such as cmr.Beta(2, 8), not {value!r}.")
        return value

    def _totals(self, occasions: int) -> tuple[int, int, int]:
        caught = self._data.matrix[:, :occasions]
        return int(caught.any(axis=1).sum()), int(caught.sum()), occasions

    def _build(self) -> list[Widget]:
        data, most = self._data, self._usual_M
        guess = LogNormal(round(math.log(0.8 * most), 2), 0.12)
        sizes = {"Flat": "uniform", "1/N": "1/N", "Large": guess}
        self._views = {name: _PlaneView() for name in SHADES}
        self._figures, self._sizes = HTML(), DensityView(SIZE_TITLE, height=78)
        tools = layout.row(
            controls.button(self, "Play", self.play, icon="play", hint="One occasion at a time"),
            controls.slider(self, "occasion", "Up to occasion", 0, data.n_occasions),
            controls.choice(self, "size_prior", "Prior on N", sizes),
            controls.choice(self, "p_prior", "Prior on p", _P_PRIORS),
            controls.slider(self, "M", "Largest N, M", data.n_individuals, 3 * most),
        )
        planes = [
            layout.pane(title, self._views[name], detail=detail)
            for name, (title, detail) in _HEADINGS.items()
        ]
        return [
            layout.group("", tools),
            layout.columns(*planes, widths=200),
            layout.columns(self._figures, self._sizes, widths=[420, 300]),
        ]

    def _pictured(self) -> list[ChartView]:
        return [self._views["posterior"], self._sizes]

    def _refresh(self, changed: set[str]) -> None:
        plane = Plane(*self._totals(self.occasion), self.M, self.size_prior, self.p_prior)
        self._result, self._plane = plane.size_posterior(), plane
        middles = (np.arange(_PIXELS) + 0.5) / _PIXELS
        N = np.maximum(np.round(middles * self.M), 1)
        peak, truth = plane.peak(), self._data.truth
        for name, values in plane.surfaces(N, middles * self._top).items():
            points = {"maximum likelihood": peak} if peak and name != "prior" else {}
            if name == "posterior" and np.ndim(truth.get("p", ())) == 0 and "N" in truth:
                points = {**points, "truth": (truth["N"], truth["p"])}
            self._views[name].draw(plane_tables(name, values, self.M, self._top, points))
        sizes = self._result.index.to_numpy()[np.searchsorted(self._result.cumsum(), _QUANTILES)]
        marks = {"seen": plane.seen or None, "true": truth.get("N")}
        self._sizes.draw(density_tables(sizes, marks, limits=(0, self.M)))
        self._draw_figures(peak, *np.quantile(sizes, [0.025, 0.5, 0.975], method="inverted_cdf"))
        beyond = replace(plane, M=2 * self.M).size_posterior().loc[self.M + 1 :].sum()
        doubt = f"The data so far allow an N above M = {self.M:,}, so the estimate depends on M."
        self._warn([doubt] if beyond > 0.025 else [])

    def _draw_figures(self, peak: Any, lower: float, median: float, upper: float) -> None:
        plane, truth = self._plane, self._data.truth.get("N")
        counts = {
            "Seen": plane.seen,
            "Captures": plane.captures,
            "✚ Maximum likelihood": f"N = {peak[0]:,}, p = {peak[1]:.2g}" if peak else "none yet",
        }
        estimates = {"Estimate": median, "95% interval": f"{lower:,.0f}–{upper:,.0f}"}
        estimates |= {} if truth is None else {"True N": truth}
        colours = {"Seen": style.SEEN, "Estimate": style.ESTIMATE, "True N": style.TRUE}
        self._figures.value = (
            markup.stats(counts, colours)
            + markup.stats(estimates, colours)
            + markup.caption("Adding up the posterior over p leaves the posterior of N.")
        )

    def _code(self) -> str:
        plane = self._plane
        if isinstance(plane.size_prior, Prior):
            size = f"cmr.{plane.size_prior!r}.pdf(N) * "
        else:
            size = "1 / N * " * (plane.size_prior == "1/N")
        return f"""\
import numpy as np
from scipy.special import gammaln

import cmrwidgets as cmr

seen, captures, occasions = {plane.seen}, {plane.captures}, {plane.occasions}
N = np.arange({max(plane.seen, 1)}, {plane.M + 1})
p = np.linspace(0.0005, 0.9995, 1000)[:, None]
prior = {size}cmr.{plane.p_prior!r}.pdf(p)
log_likelihood = (
    gammaln(N + 1) - gammaln(N - seen + 1)
    + captures * np.log(p) + (occasions * N - captures) * np.log(1 - p)
)
posterior = prior * np.exp(log_likelihood - log_likelihood.max())
posterior_of_N = posterior.sum(axis=0) / posterior.sum()"""
