"""What a report says of an open population, in place of one N and a test of closure."""

from typing import Any

import pandas as pd

from cmrwidgets.inference.headline import headline
from cmrwidgets.inference.judging.through_time import counts_through_time, open_design
from cmrwidgets.inference.result import Fit

_MOST_SURVIVALS = 2


def leading_rows(fit: Fit) -> dict[str, pd.Series]:
    """Return the latest N that has an estimate and survival, or else survival and capture."""
    table, design = headline(fit).dropna(subset="estimate"), open_design(fit)
    found = {}
    if counts_through_time(fit):
        periods = [j for j in range(design.periods.count, 0, -1) if f"N[{j}]" in table.index]
        found = {f"Present in period {j}": f"N[{j}]" for j in periods[:1]}
    rates = table["estimate"].filter([row.name for row in design.blocks["phi"].rows])
    if len(rates) > _MOST_SURVIVALS:
        found |= {f"Lowest survival, {rates.idxmin()}": str(rates.idxmin())}
        found |= {f"Highest, {rates.idxmax()}": str(rates.idxmax())}
    else:
        found |= {f"Survival, {name}": name for name in rates.index}
    if not counts_through_time(fit) and "p" in table.index:
        found["Capture, p"] = "p"
    return {label: table.loc[[name]].iloc[0] for label, name in found.items()}


def goodness_options(fit: Fit) -> dict[str, Any]:
    """Return the keywords of `goodness_of_fit` that suit a fit."""
    groups, primary = open_design(fit).cases.groups, getattr(fit.model, "primary", None)
    return {
        name: list(value) for name, value in (("groups", groups), ("primary", primary)) if value
    }
