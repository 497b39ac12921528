"""Gathering cells and factors into the kernel's sparse tables, and reading them back in NumPy."""

import copy
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from cmrwidgets.arrays import Bools, Floats, Ints
from cmrwidgets.compiled.tables import Content, Scratch
from cmrwidgets.models.open.numbering import numbered
from cmrwidgets.models.open.slots import ONE, ZERO
from cmrwidgets.models.parameters import Parameter


class _SparseRows:
    """A sparse matrix that grows by blocks of rows."""

    def __init__(self, empty_rows: int = 0) -> None:
        self.count = empty_rows
        self._parts = [(np.zeros(empty_rows + 1, dtype=int), np.zeros(0, dtype=int), np.zeros(0))]

    def add(self, columns: Ints, values: Floats) -> int:
        """Add a row for each row of values, less its zeros; return the number of the first."""
        used = values != 0
        self._parts.append((used.sum(1), np.broadcast_to(columns, used.shape)[used], values[used]))
        self.count += len(values)
        return self.count - len(values)

    @cached_property
    def arrays(self) -> tuple[Ints, Ints, Floats]:
        """The edges of the rows, the columns and the values, once all have been added."""
        lengths, columns, values = map(np.concatenate, zip(*self._parts, strict=True))
        return lengths.cumsum(), columns, values

    @classmethod
    def of(cls, matrix: Any) -> "_SparseRows":
        """Return the rows of one of SciPy's."""
        rows = cls()
        rows.count = matrix.shape[0]
        rows._parts.append((np.diff(matrix.indptr), matrix.indices, matrix.data))
        return rows

    def matrix(self, width: int) -> Any:
        """Return the matrix as SciPy's."""
        edges, columns, values = self.arrays
        return csr_array((values, columns, edges), (self.count, width))

    def times(self, rows: Floats) -> Floats:
        """Multiply each of some vectors by the matrix."""
        return np.transpose(self.matrix(rows.shape[1]) @ rows.T)

    def combined(self, weights: Floats, width: int) -> Floats:
        """Return a weighted sum of the rows."""
        edges, columns, values = self.arrays
        terms = values * weights.repeat(edges[1:] - edges[:-1])
        return np.asarray(np.bincount(columns, terms, width), float)


class Algebra:
    """How θ gives the cells, and the cells give the factors; see `slots`."""

    def __init__(self) -> None:
        self.parameters: list[Parameter] = []
        self._cells, self._factors = _SparseRows(), _SparseRows(empty_rows=len([ZERO, ONE]))
        self._scaled_by: list[int] = []
        self._offsets: list[Floats] = []

    @property
    def cells(self) -> int:
        """The number of cells."""
        return self._cells.count

    def add_cells(
        self,
        parameters: Sequence[Parameter],
        matrix: Floats,
        offsets: Floats | float = 0.0,
        sd_place: int | None = None,
    ) -> int:
        """Add parameters and the cells that they give; return the number of the first cell."""
        first, places = len(self.parameters), range(len(parameters))
        self.parameters += parameters
        sd = len(parameters) if sd_place is None else sd_place
        self._scaled_by += [first + sd if place > sd else -1 for place in places]
        self._offsets.append(np.zeros(len(matrix)) + offsets)
        return self._cells.add(first + np.array(places), matrix)

    def add_factors(self, logs: Ints, powers: Floats | Bools) -> Ints:
        """Return the factor for each row of powers; `logs` are 2 × cell, plus 1 for a miss."""
        logs, powers = np.broadcast_arrays(np.where(powers != 0, logs, 0), powers)
        factor, examples = numbered([*logs.T, *powers.T], len(logs))
        return self._factors.add(logs[examples], powers[examples].astype(float)) + factor

    def add_shares(self, parameters: Sequence[Parameter]) -> Ints:
        """Return factors that add to 1: each parameter breaks its share from what is left."""
        count = len(parameters)
        cells = self.add_cells(parameters, np.eye(count)) + np.arange(count)
        return self.add_factors(
            2 * cells + np.tri(count + 1, count, -1, int), np.tri(count + 1, count)
        )

    def only(self, cells: Ints, factors: Ints) -> tuple["Algebra", Ints, Ints]:
        """Return as much as some cells and factors need, and the cells and factors that are."""
        part, factors = copy.copy(self), np.union1d([ZERO, ONE], factors)
        powers = self._factors.matrix(2 * self.cells)[factors]
        cells = np.union1d(cells, powers.indices // 2)
        part._cells = _SparseRows.of(self._cells.matrix(len(self.parameters))[cells])
        part._factors = _SparseRows.of(powers[:, (2 * cells[:, None] + np.arange(2)).ravel()])
        part._offsets = [np.concatenate(self._offsets)[cells]]
        return part, cells, factors

    def contents(self) -> dict[str, Content]:
        """Return the slots that hold all this, and the room to work it out."""
        names = ["cell_edges", "cell_columns", "cell_values"]
        names += ["factor_edges", "factor_logs", "factor_powers"]
        arrays: list[Content] = [*self._cells.arrays, *self._factors.arrays]
        return dict(zip(names, arrays, strict=True)) | {
            "scaled_by": np.array(self._scaled_by),
            "cell_offsets": np.concatenate(self._offsets),
            "coefficients": Scratch(len(self.parameters)),
            "logs": Scratch(2 * self.cells),
            "by_log": Scratch(2 * self.cells),
            "factors": Scratch(2, self._factors.count),
            "by_factor": Scratch(2, self._factors.count),
        }

    def outcomes(self, factors: Ints, counts: Floats) -> Floats:
        """Return the hits and misses of each cell that are as likely as so many of some factors."""
        weights = np.asarray(np.bincount(factors, counts, self._factors.count), float)
        return self._factors.combined(weights, 2 * self.cells)

    def coefficients(self, theta: Floats) -> Floats:
        """Return θ with each random deviate multiplied by its SD."""
        by = np.array(self._scaled_by)
        return theta * np.where(by >= 0, theta[:, by], 1.0)

    def logits(self, theta: Floats) -> Floats:
        """Return each cell's logit, for rows of θ."""
        return self._cells.times(self.coefficients(theta)) + np.concatenate(self._offsets)

    def factors(self, theta: Floats) -> Floats:
        """Return each factor's value, for rows of θ."""
        logits = self.logits(theta)
        tail = np.log1p(np.exp(-abs(logits)))
        logs = np.empty((len(theta), 2 * self.cells), order="F")
        logs[:, ::2], logs[:, 1::2] = logits.clip(max=0) - tail, -logits.clip(0) - tail
        values = np.exp(self._factors.times(logs))
        values[:, ZERO] = 0.0
        return values
