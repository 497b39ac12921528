"""The literal sampler at work: the three steps of a sweep, and the draws piling up."""

from collections.abc import Callable
from html import escape

import numpy as np
from ipywidgets import HTML

from cmrwidgets.arrays import Floats
from cmrwidgets.charts.augmentation import path_chart, path_tables, pile_chart, pile_tables
from cmrwidgets.inference.sampling.augmented import AugmentedSampler, AugmentedState
from cmrwidgets.surveys.survey import Survey
from cmrwidgets.widgets.toolkit import layout, markup
from cmrwidgets.widgets.toolkit.chart_view import ChartView
from cmrwidgets.widgets.toolkit.dots import Dots
from cmrwidgets.widgets.toolkit.frontend import stylesheet

_KINDS = {
    "seen": ("seen", "dot"),
    "missed (z = 1)": ("missed", "dot"),
    "off (z = 0)": ("augmented", "ring"),
}
_TITLES = ("1. Switch each added row in or out", "2. Draw ψ", "3. Draw p")
_INVITATIONS = (
    "Given ψ and p: might this row be an animal that was missed every time?",
    "Given the rows that are in: what share of the M rows is real?",
    "Given the rows that are in: how often was each one caught?",
)
_MOST_DOTS, _MOST_VALUES, _HEIGHT = 5000, 3, 124


class _Rows(Dots):
    """The dots, which also bring the cards' styles to the page."""

    _css = stylesheet(__file__, "sweeps.css")


class Sweeps:
    """One chain and its pictures. A sweep is made whole, and can be shown a step at a time."""

    def __init__(self, data: Survey) -> None:
        self._data = data
        self.cards, self.progress = HTML(), HTML()
        self.dots = _Rows(_KINDS, noun="row", scatter=False, height=_HEIGHT + 8)
        self._path = ChartView(path_chart(path_tables([], [], 0, 1), height=_HEIGHT))
        self.pile = ChartView(pile_chart(pile_tables([], np.zeros(1)), height=_HEIGHT))
        self.pictures = layout.columns(
            layout.pane("The rows", self.dots),
            layout.pane("N at each sweep", self._path),
            layout.pane("The draws pile up", self.pile, detail="line: the posterior"),
            widths=[280, 230, 280],
        )
        self.state: AugmentedState | None = None
        self._before: AugmentedState | None = None
        self.sizes: list[int] = []

    def restart(self, start: Callable[[], AugmentedSampler], M: int, posterior: Floats) -> None:
        """Forget the chain. The next sweep calls `start` for another."""
        self._start, self._M, self._posterior = start, M, posterior.ravel()
        self._sampler: AugmentedSampler | None = None
        self._before = self.state = None
        self.sizes, self._shown = [], len(_TITLES)
        self._top = float(np.quantile(posterior, 0.995))

    def sweep(self) -> None:
        """Make a sweep, and show all of it."""
        self._sampler = self._sampler or self._start()
        self._before, self.state, self._shown = self.state, self._sampler.step(), len(_TITLES)
        self.sizes.append(self.state.N)

    def step(self) -> None:
        """Show the next step of this sweep, or the first of a new one."""
        if self._shown == len(_TITLES):
            self.sweep()
            self._shown = 0
        self._shown += 1

    def draw(self) -> None:
        """Bring the pictures up to date."""
        n, M, state, sizes = self._data.n_individuals, self._M, self.state, self.sizes
        shown = min(M, _MOST_DOTS)
        real = np.zeros(shown, dtype=bool) if state is None else state.z[:shown]
        self.dots.draw(np.where(np.arange(shown) < n, 0, np.where(real, 1, 2)))
        self._top = min(max([self._top, *sizes]), M)
        self._path.swap(**path_tables(range(1, len(sizes) + 1), sizes, n, max(self._top, n + 1)))
        self.pile.swap(**pile_tables(sizes, self._posterior))
        text = (
            "A sweep has three steps."
            if state is None
            else f"Sweep {state.sweeps:,}: N = {state.N:,}."
        )
        self.progress.value = markup.caption(
            text + f" The first {shown:,} rows are drawn." * (shown < M)
        )
        told = [] if state is None else self._outcomes(state)[: self._shown]
        cards = "".join(
            f'<div class="{"cmr-latest" * (k == len(told) - 1)}">{markup.heading(title)}'
            + (
                f"{markup.caption(told[k][0])}<b>{escape(told[k][1])}</b>"
                if k < len(told)
                else markup.caption(_INVITATIONS[k])
            )
            + "</div>"
            for k, title in enumerate(_TITLES)
        )
        self.cards.value = f'<div class="cmr-sweep">{cards}</div>'

    def _outcomes(self, state: AugmentedState) -> list[tuple[str, str]]:
        """Return, for each step, what it went by and what it drew."""
        data, before, N = self._data, self._before, state.N
        n, plain = data.n_individuals, list(state.values) == ["p"]
        rows = "It starts from a rough guess." if before is None else "Each has its own chance."
        if plain and before is not None:
            missed = before.psi * (1 - before.values["p"]) ** data.n_occasions
            rows = f"Each is in with chance {missed / (missed + 1 - before.psi):.2f}."
        values = [f"{name} = {value:.3f}" for name, value in state.values.items()]
        drawn = ", ".join(values[:_MOST_VALUES]) + ", …" * (len(values) > _MOST_VALUES)
        if before is not None and before.values == state.values:
            drawn += " (no move)"
        return [
            (rows, f"N = {n:,} + {N - n:,} = {N:,}"),
            (f"{N:,} of the {self._M:,} rows are in.", f"ψ = {state.psi:.3f}"),
            (f"{data.n_detections:,} captures in {N:,} × {data.n_occasions} chances.", drawn),
        ]
