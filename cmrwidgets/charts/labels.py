"""Figures, titles and legends that the charts of fits share."""

from collections.abc import Iterable, Mapping

import altair as alt

from cmrwidgets.charts.parts import colours, heading
from cmrwidgets.errors import check_choice
from cmrwidgets.inference.result import Fit

TICKS = ",.6~g"
_UNITS = {"sigma": "m", "sigma_x": "m", "sigma_y": "m", "D": "animals per ha"}


def unit_of(name: str, fit: Fit) -> str:
    """Return the unit of a covariate or of a row of the summary, or "" if none is known."""
    known = {**_UNITS, **fit.survey.units}
    return "" if "]/" in name else known.get(name.partition("[")[0], "")


def axis_title(name: str, fit: Fit, *remarks: str) -> str:
    """Return a name with its unit, and any remarks, in brackets."""
    notes = ", ".join(filter(None, [unit_of(name, fit), *remarks]))
    return f"{name} ({notes})" if notes else name


def fit_heading(text: str, fit: Fit, *details: str) -> alt.TitleParams:
    """Return a title that names the survey and the model, and owns up to any warnings."""
    doubt = "doubtful: see the fit's warnings" if fit.warnings else ""
    return heading(text, fit.survey, fit.model.name, *details, doubt)


def chosen(parameters: Iterable[str] | str, available: Iterable[str]) -> list[str]:
    """Return the rows that a user named; "p" stands for every p[...] if there is no plain p."""
    available, found = list(available), []
    for name in [parameters] if isinstance(parameters, str) else parameters:
        kin = [] if name in available else [row for row in available if row.startswith(f"{name}[")]
        if not kin:
            check_choice("parameter", name, available)
        found += kin or [name]
    if not found:
        raise ValueError('parameters is empty. Name at least one, as in parameters=["N"].')
    return list(dict.fromkeys(found))


def solid_key(field: str, palette: Mapping[str, str], *, legend: bool = True) -> alt.Color:
    """Do as `colours`, with a legend that stays opaque when the marks are not."""
    colour = colours(field, palette, legend=legend)
    return colour.legend(title=None, symbolOpacity=1, labelLimit=320) if legend else colour
