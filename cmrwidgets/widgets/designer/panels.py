"""The read-outs of the survey designer: what to expect, and how one trial came out."""

from typing import Any

import numpy as np
import pandas as pd
from ipywidgets import HTML, VBox

from cmrwidgets.charts.densities import comparison_chart
from cmrwidgets.charts.parts import steady
from cmrwidgets.widgets.toolkit import layout, markup
from cmrwidgets.widgets.toolkit.chart_view import ChartView
from cmrwidgets.widgets.toolkit.map.readings import readings

_INVITATION = "Run this survey on a simulated population, and compare the estimates with the truth."
_EXPLANATION = (
    "Grey is naive: M0's N over the area surveyed plus a strip. MMDM is the mean maximum "
    "distance moved."
)


def expectations_html(preview: Any, data: Any) -> str:
    """Return a design's expected results, which may be None, over those of a simulated survey."""
    animals = recaptures = precision = movements = area = captures = None
    if preview is not None:
        animals, captures, recaptures, movements = (
            f"{count:,.{int(count < 10)}f}"
            for count in (preview.animals, preview.captures, preview.recaptures, preview.movements)
        )
        error = preview.relative_se
        precision, area = f"{error:.0%}" if error < 1 else ">100%", preview.effective_area
    got = ["seen", "in all", "of any kind"]
    if data is not None:
        seen, caught = data.n_individuals, data.n_detections
        got = [f"got {count:,}" for count in (seen, caught, caught - seen)]
    figures = {
        "Animals": (animals, got[0]),
        "Captures": (captures, got[1]),
        "Recaptures": (recaptures, got[2]),
        "Movements": (movements, "to a new place"),
        "Area (ha)": (area, "effective"),
        "SE of D": (precision, "roughly"),
    }
    return markup.heading("Expected") + readings(figures)


class ComparisonPanel(VBox):
    """Naive and spatial estimates of density, against the truth."""

    def __init__(self) -> None:
        self._chart, self._remark = ChartView(), HTML()
        self._top: float | None = None
        super().__init__([self._chart, self._remark])

    def draw(self, comparison: pd.DataFrame | None, truth: float) -> None:
        """Show a table with a row for each method, or an invitation if it is None."""
        self._remark.value = markup.caption(_INVITATION if comparison is None else _EXPLANATION)
        layout.set_visible(self._chart, comparison is not None)
        if comparison is not None:
            # A wild estimate sits at the end of the axis, rather than squashing the others.
            highest = comparison["upper"].where(np.isfinite, comparison["estimate"]).max()
            self._top = steady(self._top, float(np.fmax(np.fmin(highest, 5 * truth), 2 * truth)))
            table = comparison.rename_axis("method").reset_index()
            self._chart.show(comparison_chart(table, truth, self._top))
