"""The Python that makes a survey again."""

from typing import Any

import numpy as np

from cmrwidgets.arrays import Floats
from cmrwidgets.export.literals import Code, call, literal
from cmrwidgets.surveys.survey import Survey


def imports(code: str) -> str:
    """Return the imports that some generated code needs."""
    libraries = {"np.": "import numpy as np\n", "pd.": "import pandas as pd\n"}
    return (
        "".join(line for use, line in libraries.items() if use in code) + "import cmrwidgets as cmr"
    )


def survey_code(survey: Survey) -> str:
    """Return statements that set `data` to an equal survey, with no file needed."""
    kind = type(survey).__name__
    if kind not in _ARGUMENTS:
        raise ValueError(f"A {kind} cannot be written into a notebook. Save the report instead.")
    arguments, keywords = _ARGUMENTS[kind](survey)
    for name in ("covariates", "occasion_covariates", "unseen"):
        if name not in keywords and hasattr(survey, name) and getattr(survey, name).size:
            keywords[name] = getattr(survey, name)
    lines = _matrix_lines(survey.matrix) if hasattr(survey, "matrix") else []
    lines.append("data = " + call(f"cmr.{kind}", *arguments, **keywords))
    labels = {
        "name": survey.name,
        "credit": survey.credit,
        "simulated": survey.simulated,
        "truth": {k: v for k, v in survey.truth.items() if isinstance(v, int | float | np.number)},
        "notes": list(survey.notes),
    }
    if labels := {name: value for name, value in labels.items() if value}:
        lines.append("data = " + call("data.labelled", **labels))
    return "\n".join(lines)


def _matrix_lines(matrix: Floats) -> list[str]:
    characters = np.where(np.isnan(matrix), ".", np.where(matrix == 1, "1", "0"))
    cell = 'np.nan if c == "." else int(c)' if np.isnan(matrix).any() else "int(c)"
    return [
        f"histories = {literal(list(map(''.join, characters.tolist())))}",
        f"matrix = [[{cell} for c in history] for history in histories]",
    ]


def _traps(survey: Any) -> tuple[list[Any], dict[str, Any]]:
    captures = survey.captures.drop(columns=["x", "y"])
    usual = [
        name
        for name, value in (("count", 1), ("removed", False))
        if (captures[name] == value).all()
    ]
    only = ["session"] if survey.sessions == ("1",) else []
    keywords = {
        "detector": survey.detector,
        "occasions": survey.n_occasions if only else survey.occasions,
    }
    if any((usage != 1).any() for usage in survey.usage.values()):
        keywords["usage"] = {name: _whole(usage) for name, usage in survey.usage.items()}
    if survey.crs:
        keywords["crs"] = survey.crs
    if survey.covariates.size:
        keywords["covariates"] = survey.individuals.drop(columns=only)
    return [captures.drop(columns=usual + only), survey.traps.drop(columns=only)], keywords


def _whole(values: Any) -> Any:
    return values.astype(int) if (values == np.round(values)).all() else values


_MATRIX = Code("matrix")
_ARGUMENTS: dict[str, Any] = {
    "Histories": lambda s: ([_MATRIX], {"ids": list(s.ids), **s._schedule.keywords()}),
    "Frequencies": lambda s: ([np.trim_zeros(s.frequencies, "b")], {"occasions": s.n_occasions}),
    "SummaryCounts": lambda s: ([s.caught, s.recaptured, s.released], {}),
    "TrapSurvey": _traps,
    "AreaSurvey": lambda s: ([s.captures, s.plot], {"occasions": s.n_occasions}),
    "Removals": lambda s: ([s.catches], {"effort": s.effort}),
    "SiteHistories": lambda s: ([_MATRIX, list(s.site), s.sites.reset_index()], {}),
    "Distances": lambda s: ([s.distances], {"length": s.length, "half_width": s.half_width}),
}
