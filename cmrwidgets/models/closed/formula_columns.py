"""A formula's columns, learnt from the animals seen and then laid over a design's strata."""

from typing import Any

import numpy as np
import pandas as pd

from cmrwidgets.arrays import Floats, Ints
from cmrwidgets.errors import DataError
from cmrwidgets.models.closed.cells import Cells
from cmrwidgets.models.closed.design import Design
from cmrwidgets.models.closed.rows import known_covariates
from cmrwidgets.models.formulas.grammar import Formula


class FormulaColumns:
    """The columns of a formula for p, for any animals.

    Attributes
    ----------
    cells : Cells
    design : formulas.design.Design
    """

    def __init__(self, closed: Design, formula: Formula) -> None:
        self._closed, seen = closed, closed.seen
        self.cells = Cells.of(formula, seen.occasion_table, seen.surveyed, closed.periods)
        values, codes = known_covariates(closed, slice(len(seen.matrix)))
        measured = [m.name in formula.names for m in seen.measures]
        classed = [f.name in formula.names for f in seen.factors]
        known = np.hstack([values[:, measured], codes[:, : len(classed)][:, classed]])
        complete = ~np.isnan(known).any(axis=1) & (known[:, sum(measured) :] >= 0).all(axis=1)
        rows = np.flatnonzero(complete)
        if not len(rows):
            raise DataError("No animal has every covariate in the formula. Leave one out.")
        if not (any(measured) or seen.varying):  # only the kinds of animal matter
            rows = rows[np.unique(known[rows], axis=0, return_index=True)[1]]
        rows, codes = self._in_each_class(rows, codes)
        self.design = self.cells.design(
            self._animals(values[rows], codes, rows), len(rows), closed.model.groups
        )

    def in_strata(self) -> tuple[Floats, Floats]:
        """Return the rows that give each stratum's logits, and its slope on each measurement.

        They are (strata, cells, columns) and (strata, measurements, columns).
        """
        closed = self._closed
        measures, strata = closed.seen.measures, closed.strata
        slopes = np.zeros((len(strata), len(measures), len(self.design.columns)))
        if closed.seen.profiles is not None:
            first = np.unique(closed.seen.profiles.codes, return_index=True)[1]
            rows = first[strata[:, len(closed.seen.factors) - 1]]
            return self._matrix(known_covariates(closed)[0][rows], strata, rows), slopes
        at_centre = np.zeros(slopes.shape[:2])
        logits = self._matrix(at_centre, strata)
        for k, measure in enumerate(measures):
            moved = at_centre + measure.spread * (np.arange(len(measures)) == k)
            slopes[:, k] = (self._matrix(moved, strata) - logits)[:, 0] / measure.spread
        return logits, slopes

    def averaged(self, rows: Ints, k: int, x: Floats) -> Floats:
        """Return the mean row of some seen animals, with measurement k set to each x in turn.

        It is (x, classes, states, columns).
        """
        closed = self._closed
        values, codes = known_covariates(closed)
        every, codes = self._in_each_class(rows, codes)
        values, means = values[every], []
        for values[:, k] in x:
            shape = len(rows), -1, closed.periods, closed.states, len(self.design.columns)
            matrix = self._matrix(values, codes, every).reshape(shape)
            again = matrix[:, :, min(1, closed.periods - 1) :, 1:].mean(axis=(0, 2))
            means.append(np.concatenate([matrix[:, :, :, :1].mean(axis=(0, 2)), again], axis=1))
        return np.array(means)

    def _in_each_class(self, rows: Ints, codes: Ints) -> tuple[Ints, Ints]:
        """Return these rows and their codes, once for each class of a mixture."""
        if self._closed.heterogeneity != "mixture":
            return rows, codes[rows]
        rows = rows.repeat(self._closed.model.classes)
        codes = codes[rows]
        codes[:, -1] = np.arange(len(rows)) % self._closed.model.classes
        return rows, codes

    def _matrix(self, values: Floats, codes: Ints, rows: Ints | None = None) -> Floats:
        table = self.cells.table(self._animals(values, codes, rows), len(codes))
        return self.design.matrix_for(table).reshape(len(codes), self._closed.cells, -1)

    def _animals(self, values: Floats, codes: Ints, rows: Ints | None) -> dict[str, Any]:
        """Name the covariates of some animals; `rows` finds any that change with time."""
        closed, seen = self._closed, self._closed.seen
        animals: dict[str, Any] = {n: each[rows] for n, each in seen.varying.items()}
        for measure, column in zip(seen.measures, values.T, strict=True):
            animals[measure.name] = measure.as_recorded(column)
        for f, factor in enumerate(closed.factors):
            name = factor.name if f < len(seen.factors) else "mixture"
            animals[name] = pd.Categorical.from_codes(codes[:, f], pd.Index(factor.levels))
        return {name: animals[name] for name in self.cells.formula.names if name in animals}
