"""The one number that a person reads: a median, or a lower limit where the data give no more."""

import math
from collections.abc import Callable
from typing import Protocol

import numpy as np
import pandas as pd

HEADLINE_COLUMNS = ["estimate", "lower", "upper"]
_SIZES = ("N", "D", "N_plot", "D_plot", "psi")


class Estimated(Protocol):
    """A fit or a comparison."""

    def summary(self) -> pd.DataFrame:
        """Return the table."""

    def _unbounded_rows(self) -> list[str]: ...


def headline(result: Estimated) -> pd.DataFrame:
    """Return the summary's estimate, lower and upper, as a person should read them.

    A posterior's estimate is its median. A row that the data do not bound has no estimate, and
    an infinite upper limit.
    """
    return for_reading(result)[HEADLINE_COLUMNS]


def for_reading(result: Estimated) -> pd.DataFrame:
    """Return the whole summary in that way, with a posterior's mean after its interval."""
    table = result.summary()
    if "median" in table:
        first = list(table).index("estimate")
        table = table.rename(columns={"estimate": "mean", "median": "estimate"})
        moved = [*HEADLINE_COLUMNS, "mean", "se"]
        table = table[[*table.columns[:first], *moved, *table.columns[first:].drop(moved)]]
        table["mean"] = table["mean"].mask(table.index.isin(getattr(result, "_meanless", ())))
    if rows := result._unbounded_rows():
        table.loc[rows, table.columns.intersection(["estimate", "mean", "se"])] = np.nan
        table.loc[rows, "upper"] = np.inf
        if "psi" in rows:  # N over an M that then means nothing
            table.loc["psi", ["lower", "upper"]] = np.nan
    return table


def is_size(name: str) -> bool:
    """Say whether a summary row grows with N."""
    return name.partition("[")[0] in _SIZES and "]/" not in name


def open_ended(limits: pd.DataFrame) -> list[str]:
    """Return the rows that go with an N that the data do not bound; a group may yet be bounded."""
    with np.errstate(all="ignore"):
        reach = limits["upper"] / limits["lower"]
    return [n for n in limits.index if is_size(n) and not reach[n] < math.sqrt(reach["N"])]


def figure(value: float) -> str:
    """Write an estimate to about three digits."""
    if not np.isfinite(value):
        return "–" if np.isnan(value) else "∞"
    text = f"{value:,.0f}" if 99.95 <= abs(value) < 1e7 else f"{value:.3g}"
    return text.replace("-", "−")


def p_in_words(value: float, decimals: int = 3) -> str:
    """Write a p-value, which is never 0."""
    least = 10.0**-decimals
    return f"p < {least:.{decimals}f}" if value < least else f"p = {value:.{decimals}f}"


def span_in_words(lower: float, upper: float, write: Callable[[float], str] = figure) -> str:
    """Return an interval as "86 to 115", or "at least 1,640" if it has no upper limit."""
    return f"at least {write(lower)}" if upper == np.inf else f"{write(lower)} to {write(upper)}"


def in_words(estimate: float, lower: float, upper: float) -> str:
    """Return a row of `headline` as text, such as "96 (95%: 86 to 115)" or "at least 1,640"."""
    if math.isnan(estimate):
        return "not estimable" if math.isnan(lower) else span_in_words(lower, upper)
    return f"{figure(estimate)} (95%: {span_in_words(lower, upper)})"
