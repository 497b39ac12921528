"""How a student's survey, fit, comparison or table differs from the solution's."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np
import pandas as pd

from cmrwidgets.inference.judging.comparison import Comparison
from cmrwidgets.inference.result import Fit
from cmrwidgets.surveys.histories import Histories
from cmrwidgets.surveys.survey import Survey


def difference(yours: object, right: object, within: float) -> str:
    """Return the first difference in words, or "". Numbers may be out by the share `within`."""
    if isinstance(right, Survey):
        return _between_surveys(yours, right)
    if isinstance(right, Fit):
        return _between_fits(yours, right)
    if isinstance(right, Comparison):
        return _between_comparisons(yours, right)
    return _between_tables(yours, pd.Series(right), within)


def _not_a(wanted: str, yours: object) -> str:
    return f"The result should be {wanted}, but yours is of type `{type(yours).__name__}`."


def _between_surveys(yours: object, right: Survey) -> str:
    if not isinstance(yours, type(right)):
        return _not_a(f"a `cmr.{type(right).__name__}`", yours)
    for what, total in (
        ("occasions", "n_occasions"),
        ("animals", "n_individuals"),
        ("captures", "n_detections"),
    ):
        have, need = getattr(yours, total), getattr(right, total)
        if have != need:
            return (
                f"Your survey has {have} {what}, which is too {'many' if have > need else 'few'}."
            )
    if isinstance(right, Histories) and isinstance(yours, Histories):
        mine, theirs = (Counter(map(bytes, survey.matrix)) for survey in (yours, right))
        same = mine == theirs  # in any order
    else:
        same = yours == right
    return "" if same else "The totals are right, but some captures are in the wrong place."


def _between_analyses(yours: Fit | Comparison, right: Fit | Comparison) -> str:
    if _between_surveys(yours.survey, right.survey):
        return f"You analysed `{yours.survey!r}`, but the question is about `{right.survey!r}`."
    if yours.method != right.method:
        return f'You used `method="{yours.method}"`. This one needs `method="{right.method}"`.'
    return ""


def _between_fits(yours: object, right: Fit) -> str:
    if not isinstance(yours, Fit):
        return _not_a("what `cmr.fit` returns", yours)
    if fault := _between_analyses(yours, right):
        return fault
    if type(yours.model) is not type(right.model):
        return f"The model should be a `cmr.{type(right.model).__name__}`."
    if _same_estimates(yours, right):  # a model can be stated in several ways
        return ""
    settings: list[str] = (
        [each.name for each in fields(right.model)] if is_dataclass(right.model) else []
    )
    for name in settings:
        if getattr(yours.model, name) != getattr(right.model, name):
            return f"You fitted `{yours.model!r}`. Look again at its `{name}`."
    return "The model is right, but the estimates are not. Check the covariates' values."


def _same_estimates(yours: Fit, right: Fit) -> bool:
    mine, theirs = yours.summary()["estimate"], right.summary()["estimate"]
    return len(mine) == len(theirs) and np.allclose(sorted(mine), sorted(theirs), rtol=1e-3)


def _between_comparisons(yours: object, right: Comparison) -> str:
    if not isinstance(yours, Comparison):
        return _not_a("what `cmr.compare` returns", yours)
    if fault := _between_analyses(yours, right):
        return fault
    for label, fit in right.fits.items():
        if not any(_same_estimates(each, fit) for each in yours.fits.values()):
            return f"Your comparison lacks the model `{label}`."
    if len(yours.fits) > len(right.fits):
        return f"Compare only the {len(right.fits)} models that the question names."
    return ""


def _between_tables(yours: Any, right: pd.Series, within: float) -> str:
    if isinstance(yours, pd.DataFrame) and yours.shape[1] == 1:
        yours = yours.iloc[:, 0]
    if not isinstance(yours, Mapping | pd.Series | np.ndarray | list | tuple):
        return _not_a("a table of numbers", yours)
    try:
        table = pd.Series(yours, dtype=float)
    except (TypeError, ValueError):
        return "Each entry of your table should be a single number."
    if len(table) != len(right):
        return f"Your table has {len(table)} entries, and should have {len(right)}."
    if set(table.index) == set(right.index):
        table = table[right.index]
    for label, have, need in zip(right.index, table, right, strict=True):
        if not abs(have - need) <= within * abs(need) + 1e-9:
            side = "too high" if have > need else "too low" if have < need else "not a number"
            return f"Your entry for `{label}` is {have:.4g}, which is {side}."
    return ""
