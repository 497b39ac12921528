"""A fit's parameters at chosen values of the covariates, and its coefficients."""

from collections.abc import Callable, Mapping
from difflib import get_close_matches
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

from cmrwidgets.arrays import Floats
from cmrwidgets.errors import DataError
from cmrwidgets.models.family import Sample
from cmrwidgets.models.formulas.predictor import Predictor

_INVERSE: dict[str, Callable[[Floats], Floats]] = {
    "logit": expit,
    "log": np.exp,
    "identity": np.asarray,
}
_COLUMNS = ["estimate", "se", "lower", "upper"]
_AT_ONCE = 500
# Given a function of a sample and the inverse link, the four columns for each of its values.
Estimator = Callable[[Callable[[Sample], Floats], Callable[[Floats], Floats]], Floats]


def predictions(predictors: list[Predictor], table: Any, estimator: Estimator) -> pd.DataFrame:
    """Return a row for each parameter and case, with the covariates that it depends on."""
    table, parts = _as_table(table), []
    used = [name for each in predictors for name in each.design.formula.names]
    absent = {name.lower(): name for name in used if name not in table}
    for name in (name for name in table if name not in used):
        meant = get_close_matches(str(name).lower(), absent, n=1, cutoff=0.8)
        if meant and len(meant[0]) > 1 and not str(name)[-1].isdigit():
            raise DataError(
                f"The model does not use {name!r}. Did you mean {absent[meant[0]]!r}? Rename or "
                "drop that column."
            )
    for predictor in predictors:
        cases = predictor.cases(table)
        matrix, inverse = predictor.matrix(cases), _INVERSE[predictor.link]
        found = [
            estimator(partial(predictor.values, matrix[first : first + _AT_ONCE]), inverse)
            for first in range(0, len(matrix), _AT_ONCE)
        ]
        cases = cases.drop(columns=["parameter", *_COLUMNS], errors="ignore")
        cases.insert(0, "parameter", predictor.name)
        parts.append(cases.assign(**dict(zip(_COLUMNS, np.hstack(found), strict=True))))
    whole = pd.concat(parts, ignore_index=True)
    return whole[[*whole.columns.drop(_COLUMNS), *_COLUMNS]]


def coefficients(predictors: list[Predictor], estimator: Estimator, best: Sample) -> pd.DataFrame:
    """Return each formula's coefficients on the link scale, for columns that are not centred."""
    parts = {}
    for each in predictors:

        def values(sample: Sample, each: Predictor = each) -> Floats:
            return np.column_stack(list(each.uncentred(sample).values()))

        found = estimator(values, np.asarray).T
        parts[each.name] = pd.DataFrame(found, list(each.uncentred(best)), _COLUMNS)
    return pd.concat(parts, names=["parameter", "term"])


def _as_table(table: Any) -> pd.DataFrame:
    if table is None or (isinstance(table, Mapping) and not table):
        return pd.DataFrame(index=[0])
    if not isinstance(table, Mapping | pd.DataFrame):
        raise TypeError('predict takes a DataFrame or a dict, such as {"weight": [10, 15, 20]}.')
    if isinstance(table, Mapping):
        single = all(np.ndim(values) == 0 for values in table.values())
        table = pd.DataFrame(dict(table), index=[0] if single else None)
    if not len(table):
        raise DataError("The table has no rows to predict for.")
    return table.reset_index(drop=True)
