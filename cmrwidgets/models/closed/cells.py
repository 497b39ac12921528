"""The table that a formula for p is read from: a row for each animal, occasion and state."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from cmrwidgets.arrays import Ints
from cmrwidgets.errors import DataError
from cmrwidgets.models.closed.binding import RESPONSES
from cmrwidgets.models.formulas.design import Design
from cmrwidgets.models.formulas.grammar import Formula


@dataclass(frozen=True)
class Cells:
    """The occasions and states at which each kind of animal has a chance of capture.

    Attributes
    ----------
    formula : Formula
    by_occasion : dict
        The values on each occasion of whatever the formula takes from the occasions.
    periods : int
        The occasions, or 1 if they are all alike.
    """

    formula: Formula
    by_occasion: Mapping[str, Any]
    periods: int

    @classmethod
    def of(
        cls, formula: Formula, covariates: pd.DataFrame, surveyed: Ints, periods: int
    ) -> "Cells":
        """Take the occasions' covariates, and the reserved words, on the surveyed occasions."""
        words = {"time": pd.Categorical(surveyed + 1), "Time": surveyed}
        by_occasion = {name: words[name] for name in formula.words.intersection(words)}
        for name in formula.names:
            if name in covariates and name not in formula.words:
                column = covariates[name].iloc[surveyed]
                if column.isna().any():
                    raise DataError(
                        f"Occasion covariate {name!r} is missing on occasion "
                        f"{surveyed[column.isna().argmax()] + 1}. Fill it in."
                    )
                by_occasion[name] = (
                    column.array if column.dtype == "category" else column.to_numpy()
                )
        return cls(formula, by_occasion, periods)

    @property
    def responses(self) -> list[str]:
        """The word for "caught before", if the formula has one."""
        return [word for word in RESPONSES if word in self.formula.words]

    def table(self, animals: Mapping[str, Any], count: int) -> dict[str, Any]:
        """Cross some animals' covariates with the cells. Those that change with time are 2-D."""
        animal, period, state = np.indices((count, self.periods, 1 + len(self.responses))).reshape(
            3, -1
        )
        table = {n: v[animal] if v.ndim == 1 else v[animal, period] for n, v in animals.items()}
        table |= {name: values[period] for name, values in self.by_occasion.items()}
        # No animal was caught before the first occasion.
        marked = state * (period > 0) if self.periods > 1 else state
        return {"": animal} | table | dict.fromkeys(self.responses, marked)

    def design(self, animals: Mapping[str, Any], count: int, groups: str | None) -> Design:
        """Return the formula's columns for these animals."""
        baselines = [groups or "", *self.formula.words.intersection(["time"])]
        return Design(
            self.formula,
            self.table(animals, count),
            "animals and occasions",
            baselines=baselines,
            switches=self.responses,
        )
