"""A fit's whole summary as a chart."""

from collections.abc import Sequence

import altair as alt
from altair.typing import ChartType

from cmrwidgets.charts.intervals import interval_tables, intervals_chart, size_marks
from cmrwidgets.charts.labels import chosen, fit_heading, unit_of
from cmrwidgets.charts.registry import plots
from cmrwidgets.inference.headline import headline
from cmrwidgets.inference.judging.breakdown import group_labels, has_estimates
from cmrwidgets.inference.judging.through_time import is_open
from cmrwidgets.inference.result import Fit


@plots("estimates", Fit, when=has_estimates)
def estimates_chart(fit: Fit, *, parameters: Sequence[str] | str | None = None) -> ChartType:
    """Draw the rows of the summary with their 95% intervals; like quantities share an axis."""
    table = headline(fit)
    usual = [name for name in table.index if name != "psi"]
    names = usual if parameters is None else chosen(parameters, table.index)
    panels: dict[str, list[str]] = {}
    for name in names:
        panels.setdefault(_axis_of(fit, name), []).append(name)
    charts = []
    for axis, rows in panels.items():
        part = table.loc[rows].assign(label=rows)
        marks: dict[str, float] = {}
        if rows == ["N"]:
            marks = size_marks(fit.survey)
        elif "/" in axis:
            marks = {"even": 1.0}
        elif axis.startswith(("beta", "response", "shift", "correlation")):
            marks = {"no effect": 0.0}
        limits = (0.0, 1.0) if axis == "probability" else None
        charts.append(
            intervals_chart(interval_tables(part, marks, limits), unit_of(rows[0], fit) or None)
        )
    title = fit_heading("Estimates and 95% intervals", fit)
    return alt.vconcat(*charts, spacing=10).properties(title=title)


def _axis_of(fit: Fit, name: str) -> str:
    """Return a key that is equal for rows in the same units."""
    if fit._problem.scale(name) == "logit":
        return "probability"
    if "]/" in name:
        return "N/N"
    stem, _, inside = name.partition("[")
    if is_open(fit):
        return f"{stem} by period" if inside and stem == "N" else stem
    parts = [part for part in inside[:-1].split(", ") if part not in group_labels(fit)]
    return f"{stem} {' '.join(parts)}".strip()
