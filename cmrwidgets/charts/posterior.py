"""Charts of one estimate: its posterior distribution, or its likelihood interval."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import altair as alt
import numpy as np
from altair.typing import ChartType

from cmrwidgets.arrays import Floats
from cmrwidgets.charts import style
from cmrwidgets.charts.labels import axis_title, fit_heading
from cmrwidgets.charts.parts import Rows, named, rows
from cmrwidgets.charts.registry import plots
from cmrwidgets.errors import check_choice
from cmrwidgets.inference.headline import figure, headline, in_words
from cmrwidgets.inference.judging.breakdown import has_size
from cmrwidgets.inference.likelihood.likelihood_fit import LikelihoodFit
from cmrwidgets.inference.result import Fit
from cmrwidgets.inference.sampling.posterior import Posterior

SIZE_TITLE = "Population size, N"
_MARKS = {"seen": style.SEEN, "true": style.TRUE, "M": style.INK}
_FEWEST_BINS, _MOST_BINS = 45, 250
_LABEL_ROW = 15  # pixels


@plots("N", Posterior, when=has_size, rank=10)
def size_chart(
    posterior: Posterior, *, limits: tuple[float, float] | None = None, height: int = style.HEIGHT
) -> ChartType:
    """Draw the posterior of N, with the number seen and any true value. The dark part is 95%."""
    chart = density_chart(size_tables(posterior, limits=limits), SIZE_TITLE, height=height)
    return chart.properties(title=_title(posterior, "N"))


@plots("posterior", Posterior)
def parameter_chart(
    posterior: Posterior,
    *,
    parameter: str | None = None,
    limits: tuple[float, float] | None = None,
    height: int = style.HEIGHT,
) -> ChartType:
    """Draw the posterior of any row of the summary; by default N, or else the first."""
    parameter = parameter or ("N" if has_size(posterior) else next(iter(posterior.draws)))
    check_choice("parameter", parameter, posterior.draws)
    if parameter == "N":
        return size_chart(posterior, limits=limits, height=height)
    marks = {"true": posterior.survey.truth.get(parameter)}
    tables = density_tables(posterior.draws[parameter], marks, limits=limits)
    return density_chart(tables, axis_title(parameter, posterior), height=height).properties(
        title=_title(posterior, parameter)
    )


@plots("N", LikelihoodFit, when=has_size, rank=10)
def interval_chart(fit: LikelihoodFit, *, interval: str = "log-normal") -> ChartType:
    """Draw the estimate of N and its 95% interval, with the number seen and any true value."""
    estimate = fit.summary(interval=interval).loc["N", ["estimate", "lower", "upper"]]
    marks = _known({"seen": fit.survey.n_individuals, "true": fit.survey.truth.get("N")})
    finite = [value for value in (*estimate, *marks.values()) if np.isfinite(value)]
    low, high = _padded(min(finite), max(finite))
    span = {**estimate.clip(upper=high).to_dict(), "y": 0.5}
    base = named("estimate", {str(name): [value] for name, value in span.items()}).encode(y="y:Q")
    layers = [
        base.mark_rule(color=style.ESTIMATE, size=3).encode(x="lower:Q", x2="upper:Q"),
        base.mark_circle(color=style.ESTIMATE, size=130, opacity=1).encode(x="estimate:Q"),
    ]
    chart = _framed(layers, _frame_tables(marks, low, high), SIZE_TITLE, 80)
    detail = in_words(*(headline(fit).loc["N"] if fit._unbounded_rows() else estimate))
    return chart.properties(title=_heading(fit, "Estimate of N", detail))


def size_tables(
    posterior: Posterior, *, limits: tuple[float, float] | None = None
) -> dict[str, Rows]:
    """Return the tables of `density_chart` for N. M is marked if the posterior comes near it."""
    N, survey = posterior.draws["N"], posterior.survey
    limited = posterior._size is None or posterior._size.ceiling is not None
    near = limited and np.quantile(N, 0.999) > 0.95 * posterior.M
    marks = {"seen": survey.n_individuals, "true": survey.truth.get("N")}
    return density_tables(N, marks | {"M": posterior.M if near else None}, limits=limits)


def density_tables(
    draws: Floats, marks: Mapping[str, Any], *, limits: tuple[float, float] | None = None
) -> dict[str, Rows]:
    """Return the tables of `density_chart`.

    Parameters
    ----------
    draws : array
    marks : dict
        Where to draw lines, by the labels "seen", "true" and "M". None draws no line.
    limits : (low, high), optional
        The ends of the axis. A label gives the share of the draws beyond the upper one.
    """
    draws, marks = np.sort(draws[np.isfinite(draws)], axis=None), _known(marks)
    if not draws.size:
        raise ValueError("There are no finite draws to plot.")
    least, lower, upper, most = np.quantile(draws, [0.001, 0.025, 0.975, 0.995])
    # A very long tail would squeeze the body into one bar. A label gives what is cut off.
    quarter, three_quarters = np.quantile(draws, [0.25, 0.75])
    most = min(most, three_quarters + 8 * (three_quarters - quarter or np.inf))
    whole = bool(np.all(draws == np.round(draws)))
    if limits is None:
        least, most = min([least, *marks.values()]), max([most, *marks.values()])
        limits = _padded(least - 1, max(most, least + 8) + 1) if whole else _padded(least, most)
        limits = (max(limits[0], 0) if draws[0] >= 0 else limits[0], limits[1])
    low, high = limits
    if not low < high:
        raise ValueError(f"limits takes the lower end first, and below the upper, not {limits}.")
    edges = _bin_edges(draws, low, high, upper - lower, whole)
    density = np.histogram(draws, edges)[0] / np.diff(edges)
    # If the peak is off the chart, what is left must not be stretched to look like one.
    fifth = len(draws) // 5
    narrowest = (draws[fifth:] - draws[: len(draws) - fifth]).min()
    peak = fifth / (narrowest + np.diff(edges).max())
    height = np.round(density / (max(density.max(), peak) or 1), 3)
    middles = (edges[:-1] + edges[1:]) / 2
    inside = (edges[1:] >= lower) & (edges[:-1] <= upper)
    outline = {
        "x": np.clip(np.repeat(edges, 2)[1:-1], low, high),
        "y": np.repeat(height, 2),
        "inside": np.repeat(height * inside, 2),
    }
    tables = _frame_tables(marks, low, high)
    if (beyond := np.mean(draws > high)) >= 0.01:
        at = min(height[middles > high - 0.2 * (high - low)].max(initial=0) + 0.05, 1)
        tables["beyond"] = [{"x": high, "y": float(at), "label": f"{beyond:.0%} beyond →"}]
    return {"outline": rows(outline), **tables}


def empty_tables(
    marks: Mapping[str, Any], limits: tuple[float, float], reason: str
) -> dict[str, Rows]:
    """Return tables for `density_chart` that give the reason why there is no distribution."""
    tables = _frame_tables(_known(marks), *limits)
    return {**tables, "outline": [], "beyond": [{"x": limits[1], "y": 0.1, "label": reason}]}


def density_chart(
    tables: Mapping[str, Rows], axis: str, *, height: int = style.HEIGHT
) -> ChartType:
    """Draw a distribution from `density_tables`. A widget can swap all the tables in place."""
    base = named("outline", tables["outline"]).encode(x="x:Q")
    layers = [
        base.mark_area(color=style.ESTIMATE, opacity=opacity).encode(y=alt.Y(field, stack=None))
        for field, opacity in (("y:Q", 0.36), ("inside:Q", 0.6))
    ]
    return _framed(layers, tables, axis, height)


def _framed(layers: list[Any], tables: Mapping[str, Rows], axis: str, height: int) -> ChartType:
    # Invisible corners set the axes, so that a change of limits is only a change of data.
    x = alt.X("x:Q", title=axis, scale=alt.Scale(zero=False, nice=False))
    x = x.axis(tickCount=alt.ExprRef("max(3, width / 70)"), labelFlush=True)
    headroom = _LABEL_ROW * max(2, len(tables["marks"])) + 2
    y = alt.Y("y:Q", axis=None, scale=alt.Scale(domain=[0, 1], range=["height", headroom]))
    corners = named("corners", tables["corners"]).mark_point(opacity=0, size=0).encode(x=x, y=y)
    marks = named("marks", tables["marks"]).encode(x="x:Q", color=alt.Color("colour:N", scale=None))
    top = alt.ExprRef("datum.top")
    lines = marks.mark_rule(size=1.5, strokeDash=[5, 3], y=top, y2="height")
    labels = marks.mark_text(
        y=top,
        align=alt.ExprRef("datum.left ? 'right' : 'left'"),
        dx=alt.ExprRef("datum.left ? -5 : 5"),
        baseline="top",
        fontSize=12,
        fontWeight=600,
    ).encode(text="label:N")
    beyond = named("beyond", tables["beyond"]).mark_text(align="right", baseline="bottom")
    beyond = beyond.encode(x="x:Q", y="y:Q", text="label:N")
    return alt.layer(corners, *layers, lines, labels, beyond).properties(
        width=style.WIDTH, height=height
    )


def _frame_tables(marks: dict[str, float], low: float, high: float) -> dict[str, Rows]:
    # Lines get shorter from left to right, so that each label passes over the next line.
    visible = sorted((value, name) for name, value in marks.items() if low <= value <= high)
    lines = [
        {
            "x": value,
            "top": _LABEL_ROW * level,
            "label": f"{name} {figure(value)}",
            "colour": _MARKS[name],
            "left": bool(value > low + 0.82 * (high - low)),
        }
        for level, (value, name) in enumerate(visible)
    ]
    return {"corners": rows({"x": [low, high], "y": [0, 1]}), "marks": lines, "beyond": []}


def _bin_edges(draws: Floats, low: float, high: float, spread: float, whole: bool) -> Floats:
    span = high - low
    width = float(np.clip(spread / 22, span / _MOST_BINS, span / _FEWEST_BINS))
    start, stop = max(draws[0], low), min(draws[-1], high)
    if whole:
        # Whole numbers need whole bins, or the bars would rise and fall in a false pattern.
        width, start, stop = max(1, round(width)), np.ceil(start) - 0.5, np.floor(stop) + 0.5
    if stop <= start:
        return np.array([start, start + width])
    edges = np.arange(start, stop - width / 2, width)
    return np.append(edges if len(edges) else start, stop)


def _known(marks: Mapping[str, Any]) -> dict[str, float]:
    return {name: float(value) for name, value in marks.items() if isinstance(value, Real)}


def _padded(low: float, high: float) -> tuple[float, float]:
    margin = 0.06 * (high - low) or 3.0
    return low - margin, high + margin


def _title(posterior: Posterior, name: str) -> alt.TitleParams:
    row = headline(posterior).loc[name]
    detail = "median " * bool(np.isfinite(row["estimate"])) + in_words(*row)
    return _heading(posterior, f"Posterior of {name}", detail)


def _heading(fit: Fit, text: str, detail: str) -> alt.TitleParams:
    ceiling = f"M = {fit._request.M:,}" if fit._request.M else ""
    return fit_heading(f"{text}: {detail}", fit, ceiling)
