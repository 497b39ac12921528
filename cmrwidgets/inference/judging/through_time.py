"""An open model's summary, laid out period by period."""

from typing import Any

import pandas as pd

from cmrwidgets.inference.headline import headline
from cmrwidgets.inference.result import Fit
from cmrwidgets.models.open.problem import OpenProblem
from cmrwidgets.models.open.sizes import SizeProblem


def is_open(fit: Fit) -> bool:
    """Say whether a fit is of an open population."""
    return isinstance(fit._problem, OpenProblem)


def counts_through_time(fit: Fit) -> bool:
    """Say whether a fit has an N for each period."""
    return isinstance(fit._problem, SizeProblem)


def open_design(fit: Fit) -> Any:
    """Return the design of an open model's fit."""
    assert isinstance(fit._problem, OpenProblem)
    return fit._problem.design


def sizes_by_period(fit: Fit) -> pd.DataFrame:
    """Return a row for each period: N's estimate and limits, the number caught, and any truth."""
    periods = open_design(fit).periods
    names = [f"N[{j + 1}]" for j in range(periods.count)]
    table = _rows(fit, names)
    return table.assign(period=range(1, periods.count + 1), caught=periods.caught.sum(axis=0))


def rates_by_period(fit: Fit) -> pd.DataFrame:
    """Return a row for each series and time. An interval's rates fall halfway through it."""
    found = [
        (row.name, row.series, period + 0.5 * (name != "p"))
        for name, block in open_design(fit).blocks.items()
        if name != "entry"
        for row in block.rows
        for period in row.periods
    ]
    names, series, times = zip(*found, strict=True)
    return _rows(fit, list(names)).assign(series=series, time=times)


def _rows(fit: Fit, names: list[str]) -> pd.DataFrame:
    truths = pd.Series({k: v for k, v in fit.survey.truth.items() if isinstance(v, int | float)})
    table = headline(fit).reindex(names).rename_axis("row")
    return table.assign(true=truths.reindex(names).to_numpy(float)).reset_index()
