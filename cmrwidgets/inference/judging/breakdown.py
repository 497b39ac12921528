"""How a fit divides the population: by continuous covariates, and into groups."""

from typing import Any

import numpy as np
import pandas as pd

from cmrwidgets.inference.headline import for_reading
from cmrwidgets.inference.result import SUMMARY_COLUMNS, Fit
from cmrwidgets.models.capabilities import Counting


def measures(fit: Fit) -> dict[str, Any]:
    """Return the continuous covariates that affect capture in a fit, by name."""
    if not hasattr(fit, "size_structure"):
        return {}
    design = fit._problem.design  # type: ignore[attr-defined]
    return {m.name: m for m in design.seen.measures if m.name in design.model.covariates}


def measured_values(fit: Fit, covariate: str) -> Any:
    """Return the known values of a covariate among the animals seen, in its own units."""
    measure = measures(fit)[covariate]
    values = measure.to_original(measure.values[: fit._problem.n])
    return values[~np.isnan(values)]


def group_labels(fit: Fit) -> list[str]:
    """Return the labels of a fit's groups; none if its model has no groups."""
    if not (getattr(fit.model, "groups", None) and hasattr(fit, "size_structure")):
        return []
    return fit._problem.design.seen.grouping.labels  # type: ignore[attr-defined]


def counted(fit: Fit, name: str) -> float:
    """Return how many of the animals in a summary row were seen."""
    return fit._problem.counted(name) if isinstance(fit._problem, Counting) else 0.0


def group_sizes(fit: Fit) -> pd.DataFrame:
    """Return each group's N, with the number known to be in it (seen) and the rest (missed)."""
    labels = group_labels(fit)
    names = [f"N[{label}]" for label in labels]
    table = for_reading(fit).loc[names, SUMMARY_COLUMNS].set_axis(labels)
    seen = np.array([counted(fit, name) for name in names]).astype(int)
    return table.assign(seen=seen, missed=table["estimate"] - seen)


def seen_ratios(fit: Fit) -> dict[str, float]:
    """Return each ratio of groups among the animals seen, by its name in the summary."""
    seen = {f"N[{label}]": counted(fit, f"N[{label}]") for label in group_labels(fit)}
    names = list(seen)
    return {
        f"{top}/{bottom}": seen[top] / seen[bottom]
        for k, bottom in enumerate(names)
        for top in names[k + 1 :]
    }


def could_differ(fit: Fit) -> dict[str, bool]:
    """Return the kinds of parameter that could differ between groups, and whether each does."""
    if not group_labels(fit):
        return {}
    return fit._problem.design.could_differ()  # type: ignore[attr-defined]


def has_size(fit: Fit) -> bool:
    """Say whether a fit has a row N. A model of survival alone has none."""
    return isinstance(fit._problem, Counting)


def has_estimates(fit: Fit) -> bool:
    """Say whether a fit has estimates: a likelihood may have no peak."""
    return getattr(fit, "estimable", True)
