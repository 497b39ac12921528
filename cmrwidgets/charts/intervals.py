"""Estimates with their intervals, a row each, and the figures written beside them."""

import textwrap
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

import altair as alt
import numpy as np
import pandas as pd
from altair.typing import ChartType

from cmrwidgets.charts import style
from cmrwidgets.charts.labels import TICKS
from cmrwidgets.charts.parts import Rows, colours, named, rows
from cmrwidgets.inference.headline import figure, span_in_words

_LANDMARKS = {"seen": style.SEEN, "true": style.TRUE}
_LETTERS_A_LINE = 28
_LETTER, _BOLD_LETTER, _SERIES_STEP = 6.6, 9, 15  # pixels


def size_marks(survey: Any) -> dict[str, float]:
    """Return the landmarks on an axis of N: the number seen, and any true value."""
    marks = {"seen": survey.n_individuals, "true": survey.truth.get("N")}
    return {name: float(value) for name, value in marks.items() if isinstance(value, Real)}


def interval_limits(table: pd.DataFrame, marks: Iterable[float] = ()) -> tuple[float, float]:
    """Fit an axis to the typical intervals, so that one wild one does not crush the rest."""
    marks = list(marks)
    values = np.array([*marks, *table[["lower", "estimate", "upper"]].to_numpy(float).ravel()])
    values = values[np.isfinite(values)]
    if not values.size:
        return 0.0, 1.0
    low, high = values.min(), values.max()
    uppers = table["upper"][np.isfinite(table["upper"])]
    if marks and len(uppers) > 1:
        typical = uppers.quantile(0.5, interpolation="lower")
        tame = values[values <= low + 8 * max(typical - low, 0.25 * low)]
        high = max(tame.max(), *marks)
    margin = 0.05 * (high - low) or 0.05 * abs(high) or 1.0
    return float(low - margin), float(high + margin)


def interval_tables(
    table: pd.DataFrame,
    marks: Mapping[str, float],
    limits: tuple[float, float] | None = None,
) -> dict[str, Rows]:
    """Return the tables of `intervals_chart`, in which y is in pixels from the top.

    Parameters
    ----------
    table : DataFrame
        Columns label, estimate, lower and upper. Optional ones: series (tells apart rows that
        share a label), doubtful (a hollow dot), warning (why), strong (a shaded row) and absent
        (what to write if there is no estimate).
    marks : dict
        Where to draw the lines "seen" and "true", or a plain one for any other key.
    limits : (low, high), optional
        An interval that goes beyond them ends in an arrow.
    """
    low, high = limits or interval_limits(table, marks.values())
    defaults: dict[str, Any] = {"series": "", "doubtful": False, "strong": False}
    defaults["absent"] = "not estimable"
    table = table.assign(**{k: v for k, v in defaults.items() if k not in table})
    row, labels = pd.factorize(table["label"])
    by_row, lines = table.groupby(row), [_lines(str(label)) for label in labels]
    crowd = by_row["label"].transform("size").to_numpy()
    step = _SERIES_STEP * int(max(crowd.max(), *map(len, lines))) + (8 if len(labels) < 25 else 2)
    ranges = [span_in_words(*ends) for ends in table[["lower", "upper"]].to_numpy(float)]
    values = table["estimate"].map(figure)
    records = table.assign(
        y=(row + 0.5) * step + (by_row.cumcount().to_numpy() - (crowd - 1) / 2) * _SERIES_STEP,
        value=values,
        edge=14 + _LETTER * max(5, values.str.len().max()),
        interval=np.where(
            table[["estimate", "lower"]].notna().any(axis=1), ranges, table["absent"]
        ),
        cut=table["upper"] > high,
        dot=table["estimate"].where(table["estimate"] <= high),
        lower=table["lower"].clip(low, high),
        upper=table["upper"].clip(low, high),
    )
    names = [
        {"lines": lines[k], "y": (k + 0.5) * step, "step": step, "strong": bool(strong)}
        for k, strong in enumerate(by_row["strong"].any())
    ]
    return {
        "corners": rows({"x": [low, high], "y": [0, step * len(labels)]}),
        "names": names,
        "marks": _landmarks(marks, low, high),
        "intervals": rows(records),
    }


def height_of(tables: Mapping[str, Rows]) -> int:
    """Return the height that `interval_tables` need."""
    return tables["corners"][1]["y"]


def intervals_chart(
    tables: Mapping[str, Rows],
    axis: str | None,
    *,
    palette: Mapping[str, str] | None = None,
    extra: str | None = None,
    margins: tuple[int, int] | None = None,
) -> ChartType:
    """Draw `interval_tables`.

    Parameters
    ----------
    tables : dict
    axis : str or None
        The title of the axis.
    palette : dict, optional
        The colour of each series.
    extra : str, optional
        A column of text to write last, under its name.
    margins : (left, right), optional
        Pixels to keep for the labels and the figures, so that new ones do not shift the axis.
    """
    x = alt.X("x:Q", title=axis, scale=alt.Scale(nice=False, zero=False))
    x = x.axis(tickCount=alt.ExprRef("max(3, width / 70)"), format=TICKS, labelFlush=False)
    y, first = alt.Y("y:Q", scale=None), tables["intervals"][0]
    tips = [alt.Tooltip("value:N", title="estimate"), alt.Tooltip("interval:N", title="95%")]
    tips = [
        alt.Tooltip("label:N", title="for"),
        *tips,
        *[alt.Tooltip("warning:N")] * ("warning" in first),
    ]
    base = named("intervals", tables["intervals"]).encode(y=y, tooltip=tips)
    coloured = base.encode(color=colours("series", palette or {"": style.ESTIMATE}, legend=False))
    dots, names = coloured.encode(x="dot:Q"), named("names", tables["names"]).encode(y=y)
    marks = named("marks", tables["marks"]).encode(x="x:Q", color=alt.Color("colour:N", scale=None))
    corners, datum = named("corners", tables["corners"]), alt.ExprRef
    figures: dict[str, Any] = {"x": "width", "align": "right", "fontSize": 12}
    layers = [
        corners.mark_point(opacity=0, size=0, y=0).encode(x=x),
        names.mark_rule(
            color=style.GRID, opacity=0.15, size=datum("datum.strong ? datum.step : 1")
        ),
        names.mark_text(
            x=-10,
            align="right",
            dy=datum("-7 * (length(datum.lines) - 1)"),
            fontSize=12,
            fontWeight=datum("datum.strong ? 'bold' : 'normal'"),
        ).encode(text="lines:N"),
        marks.mark_rule(size=1.5, strokeDash=[5, 3]),
        marks.mark_text(y=datum("datum.lift"), fontSize=12, fontWeight=600).encode(text="text:N"),
        coloured.mark_rule(size=3, strokeCap="round", opacity=0.55).encode(
            x="lower:Q", x2="upper:Q"
        ),
        coloured.transform_filter("datum.cut")
        .mark_point(shape="triangle-right", filled=True, size=70, opacity=0.9)
        .encode(x="upper:Q"),
        dots.transform_filter("!datum.doubtful").mark_point(filled=True, size=80, opacity=1),
        dots.transform_filter("datum.doubtful").mark_point(size=60, strokeWidth=2, opacity=1),
        base.mark_text(dx=datum("datum.edge"), fontWeight="bold", **figures).encode(text="value:N"),
        base.mark_text(
            x="width", align="left", dx=datum("datum.edge + 9"), color=style.MUTED
        ).encode(text="interval:N"),
    ]
    if extra:
        longest = max(len(row["interval"]) for row in tables["intervals"])
        figures["dx"] = first["edge"] + 5.6 * longest + 18 + _LETTER * len(extra)
        layers += [
            base.mark_text(**figures).encode(text=f"{extra}:N"),
            named("once", [{}]).mark_text(text=extra, color=style.MUTED, y=-9, **figures),
        ]
    # A stored picture is laid out in one font and shown in another, which may be wider in bold.
    bold = [len(line) for name in tables["names"] if name["strong"] for line in name["lines"]]
    if bold and not margins:
        margins = 10 + _BOLD_LETTER * max(bold), 0
    if margins:
        ends = {"x": alt.value(-margins[0]), "x2": alt.value(datum(f"width + {margins[1]}"))}
        layers.append(corners.mark_rule(opacity=0, y=0).encode(**ends))
    return alt.layer(*layers, width=340, height=height_of(tables))


def _lines(label: str) -> list[str]:
    """Break a long label into at most three lines, at semicolons if it has any."""
    parts = label.split("; ") if len(label) > _LETTERS_A_LINE else [label]
    lines = [line for part in parts for line in textwrap.wrap(part, _LETTERS_A_LINE)]
    return [*lines[:2], f"{lines[2]} …"] if len(lines) > 3 else lines


def _landmarks(marks: Mapping[str, float], low: float, high: float) -> Rows:
    marks = {name: float(value) for name, value in marks.items() if low <= value <= high}
    labelled = [value for name, value in marks.items() if name in _LANDMARKS]
    # Two labels that would collide go on different levels.
    close = len(labelled) > 1 and abs(labelled[0] - labelled[1]) < 0.25 * (high - low)
    return [
        {
            "x": value,
            "text": f"{name} {figure(value)}" if name in _LANDMARKS else "",
            "colour": _LANDMARKS.get(name, style.MUTED),
            "lift": (-9 - 14 * level * close) if name in _LANDMARKS else 9,
        }
        for level, (name, value) in enumerate(marks.items())
    ]
