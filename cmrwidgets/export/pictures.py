"""The charts of an analysis, and those charts as files for a paper or a slide."""

import json
from collections.abc import Callable
from functools import partial

from altair.typing import ChartType

from cmrwidgets import charts
from cmrwidgets.charts import style
from cmrwidgets.charts.display import to_png, to_spec, to_svg
from cmrwidgets.export.findings import Findings

# The notebook's greys suit either theme; on white paper, darker ones read better.
_ON_PAPER = {style.INK: "#24292f", style.MUTED: "#57606a"}
_DOTS_PER_PIXEL = 3
MAPS = ("density", "centres")
# Worth having as files, but not on a page that has the others.
REPEATS = {("models", "weights"), ("fit", "captures"), ("check", "discrepancies")}


def chart_makers(findings: Findings) -> dict[tuple[str, str], Callable[[], ChartType]]:
    """Return a function for each chart, by what it is of and its kind; the main one first."""
    subjects = {
        "models": findings.result if findings.compared else None,
        "fit": findings.best,
        "check": findings.check,
        "closure": findings.closure,
        "data": findings.survey,
    }
    return {
        (about, kind): partial(charts.plot, subject, kind)
        for about, subject in subjects.items()
        for kind in _worth_drawing(about, subject)
    }


def picture_bytes(chart: ChartType, format: str) -> bytes:
    """Return a chart on white as "svg" or "png"."""
    text = json.dumps(to_spec(chart))
    for grey, darker in _ON_PAPER.items():
        text = text.replace(f'"{grey}"', f'"{darker}"')
    spec = json.loads(text) | {"background": "white", "padding": 14}
    return to_svg(spec).encode("utf-8") if format == "svg" else to_png(spec, scale=_DOTS_PER_PIXEL)


def _worth_drawing(about: str, subject: object) -> list[str]:
    kinds = charts.kinds(subject)
    if not getattr(subject, "estimable", True):
        return [kind for kind in kinds if kind == "N"]
    # "posterior" repeats "N", and a survey's "estimates" are another analysis.
    return [k for k in kinds if k != "posterior" and (about, k) != ("data", "estimates")]
