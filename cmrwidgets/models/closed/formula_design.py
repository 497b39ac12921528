"""The design of a closed-population model that is stated by a formula."""

from collections.abc import Sequence

import numpy as np

from cmrwidgets.arrays import Floats, Ints
from cmrwidgets.models.closed.binding import BoundFormula
from cmrwidgets.models.closed.design import ONE, Design, Term
from cmrwidgets.models.closed.formula_columns import FormulaColumns
from cmrwidgets.models.closed.slots import CENTRE, SLOPE
from cmrwidgets.models.formulas.coefficients import Coefficients
from cmrwidgets.models.formulas.pieces import Piece
from cmrwidgets.models.ties import Tie


class FormulaDesign(Design):
    """Each logit and slope is a row of the formula's columns, times their coefficients."""

    model: BoundFormula

    def coefficients_at(self, theta: Floats) -> Floats:
        """Return the coefficients of the formula's columns, for rows of θ."""
        return theta[:, self._places] @ self._sums.T

    def _list_strata(self) -> Ints:
        if self.seen.profiles is None:
            return super()._list_strata()
        # Each distinct animal is a stratum, whose logits can then be anything.
        kinds = np.unique(np.column_stack([f.codes for f in self.seen.factors]), axis=0)
        if self.heterogeneity != "mixture":
            return kinds
        kind, latent = np.indices((len(kinds), self.model.classes)).reshape(2, -1)
        return np.column_stack([kinds[kind], latent])

    def _lay_out(self) -> None:
        model = self.model
        self._by_group -= {"p", "c"}
        self._by_group |= {"p"} if model.groups in model.formula.names else set()
        self.columns = columns = FormulaColumns(self, model.formula)
        self._add_coefficients()
        logits, slopes = columns.in_strata()
        self._logits = logits @ self._sums
        self._add_rows(np.arange(self.cells), self._logits)
        self._add_rows(np.array(self.measure_columns(SLOPE), dtype=int), slopes @ self._sums)
        if self.heterogeneity == "beta":
            self._add_rows(np.array([self.cells + CENTRE]), self._centres()[:, None])
        super()._lay_out()

    def _add_coefficients(self) -> None:
        design, own = self.columns.design, {}
        steps = [j for j, c in enumerate(design.columns) if self._is_class(c.term)]
        for k, j in enumerate(steps):
            gap = self._variation("gap", 1.5, None, f"class {k + 2}" if len(steps) > 1 else None)
            own[design.columns[j].label] = self.parameters[gap]
        # Each class adds its gap to the one before.
        self._sums = np.eye(len(design.columns))
        self._sums[np.ix_(steps, steps)] = np.tri(len(steps))
        self._coefficients = Coefficients(
            *(design, self._own, "p", "logit", self._start),
            prior=self._level,
            level=self._level,
            own=own,
            names=dict.fromkeys(self.columns.cells.responses, "response"),
            occasions="time" if "time" in self.model.formula.words else None,
        )
        self._places = np.array([self._register(p) for p in self._coefficients.parameters])

    def _is_class(self, term: Sequence[Piece]) -> bool:
        return self.heterogeneity == "mixture" and tuple(term) == (Piece(("mixture",)),)

    def _add_rows(self, places: Ints, rows: Floats) -> None:
        """Add terms for these natural quantities, from rows (strata, quantities, coefficients)."""
        stratum, quantity, j = np.nonzero(abs(rows) > 1e-14 * abs(rows).max(axis=(0, 1), initial=0))
        parts = stratum, places[quantity], self._places[j], np.full(len(j), ONE)
        self._terms += np.column_stack([*parts, rows[stratum, quantity, j]]).tolist()

    def _centres(self) -> Floats:
        """Return the mean logit of each stratum's group, with other categories at their first."""
        groups = self.strata[:, 0] * bool(self.model.groups)
        return self._logits[np.searchsorted(groups, groups), :: self.states].mean(axis=1)

    def _add_detection(self, stratum: int, group: str | None) -> list[Term]:
        for period in range(self.periods if self.random_time else 0):
            for state in range(self.states):
                self._add(stratum, period * self.states + state, self._random_time(period, group))
        return []

    def _add_slope(self, stratum: int, group: str | None, k: int) -> None:
        """Add nothing: the formula's rows have every slope."""

    def _tie(self) -> list[Tie]:
        return self._coefficients.ties
