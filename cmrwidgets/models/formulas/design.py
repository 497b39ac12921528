"""A formula's columns for a table of cells, and the same columns for new values.

They span what R's do, but numbers are centred wherever that leaves the model as it is. So an
intercept, or a main effect beside an interaction, is the one at the average of the numbers.
"""

import itertools
import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from cmrwidgets.arrays import Floats, Ints
from cmrwidgets.errors import DataError
from cmrwidgets.models.formulas.grammar import Formula, Term, term_label
from cmrwidgets.models.formulas.pieces import Piece
from cmrwidgets.models.formulas.variables import Table, Variables, holds_numbers

_MOST_COLUMNS = 1000


@dataclass(frozen=True)
class Column:
    """One column: 1 at some levels of some factors, times some numbers.

    Attributes
    ----------
    label : str
        Such as "sex=m:weight". A baseline has its levels alone, "f, 3"; an intercept "".
    is_baseline : bool
        Whether its coefficient is a value of the parameter, not a difference or a slope.
    """

    label: str
    term: Term
    levels: tuple[tuple[Piece, int], ...]
    numbers: tuple[Piece, ...]
    is_baseline: bool = False


class Design:
    """The columns of a formula.

    Parameters
    ----------
    formula : Formula
    cells : DataFrame or dict of arrays
        A row for each case that the likelihood uses. Columns of text, truth values or
        ``pd.Categorical`` are factors, and numbers are centred on their mean over these rows.
    what : str
        What the rows are, for messages.
    baselines : collection of str
        Factors whose levels each get a value of their own, p[1], p[2], ..., in place of an
        intercept and differences. The model and its default prior are the same either way.
    switches : collection of str
        Columns of 0 and 1, such as "caught before", where 0 is what the baseline describes.
    constant : bool
        False where something else, such as N, sets the level: there is then no baseline.
    centred : bool
        False leaves the numbers as they are.

    Attributes
    ----------
    columns : list of Column
    matrix : array (cells, columns)
    dropped : list of str
        Columns of interactions that were left out because no cell, or no other cell, has them.
    """

    def __init__(
        self,
        formula: Formula,
        cells: Table,
        what: str = "cells",
        *,
        baselines: Collection[str] = (),
        switches: Collection[str] = (),
        constant: bool = True,
        centred: bool = True,
    ) -> None:
        self.formula, self.variables = formula, Variables(what)
        self._cells = {name: cells[name] for name in formula.names}
        self.variables.learn(formula.pieces, cells, switches)
        self.columns = self._code(baselines if constant else (), constant)
        self.dropped: list[str] = []
        self._all = self.columns
        raw = self._products(cells)
        self._centring = self._find_centring(raw, cells)
        matrix = self._centred(raw)
        kept = self._independent(matrix)
        if len(kept) < len(self.columns):
            self._all = self.columns = [self.columns[j] for j in kept]
            raw = raw[:, kept]
            self._centring = self._find_centring(raw, cells)
            matrix = self._centred(raw)
        self._first = int(not constant)
        if not centred:
            self._centring, matrix = np.eye(len(self._all)), raw
        self.columns = self._all[self._first :]
        self.matrix = np.ascontiguousarray(matrix[:, self._first :])

    @property
    def labels(self) -> list[str]:
        """The columns' labels."""
        return [column.label for column in self.columns]

    def notes(self) -> list[str]:
        """Return a note that names the columns left out, if there are any."""
        more = f" and {len(self.dropped) - 6} more" * (len(self.dropped) > 6)
        text = f"Empty or redundant columns were left out: {', '.join(self.dropped[:6])}"
        return [f"{text}{more}."] * bool(self.dropped)

    def matrix_for(self, table: Table) -> Floats:
        """Return the same columns for other values."""
        return self._products(table) @ self._centring[:, self._first :]

    def uncentred(self, coefficients: Floats, level: Floats | float = 0.0) -> dict[str, Floats]:
        """Return the coefficients that R would give, for rows of ours.

        `level` is what is added to every cell, in a design without a constant.
        """
        if self._first:
            coefficients = np.column_stack([level + np.zeros(len(coefficients)), coefficients])
        names = [self._label(column) or "intercept" for column in self._all]
        return dict(zip(names, self._centring @ coefficients.T, strict=True))

    def completed(self, table: pd.DataFrame) -> pd.DataFrame:
        """Add the columns that a table lacks: every level of a factor, and the mean of a number."""
        kinds = {n for p in (*self.variables.levels, *self.variables.switches) for n in p.names}
        numbers = {n for p in self.variables.spreads for n in p.names} - kinds
        absent = [name for name in self.formula.names if name not in table]
        crossed = [name for name in absent if name not in numbers]
        if crossed:
            occurring = pd.DataFrame({name: self._cells[name] for name in crossed})
            table = table.merge(occurring.drop_duplicates().sort_values(crossed), how="cross")
        means = {n: self._cells[n] for n in absent if n in numbers}
        return table.assign(**{name: _typical(values) for name, values in means.items()})

    def factor_combinations(self) -> dict[Piece, Ints]:
        """Return the factors' levels in each combination of them that occurs."""
        pieces = list(self.variables.levels)
        codes = [self.variables.codes(piece, self._cells) for piece in pieces]
        key = np.zeros(len(self.matrix), dtype=np.int64)
        for each in codes:
            key = pd.factorize(key * (each.max() + 1) + each, sort=True)[0]
        first = np.unique(key, return_index=True)[1]
        return {piece: each[first] for piece, each in zip(pieces, codes, strict=True)}

    def spread(self, column: Column) -> float:
        """Return a change in a column that matters: the SD of its numbers, or 1."""
        return math.prod(self.variables.spreads[piece] for piece in column.numbers)

    def _code(self, baselines: Collection[str], constant: bool) -> list[Column]:
        """List the columns. A factor loses its first level if the term without it is there."""
        levels, terms = self.variables.levels, list(self.formula.terms)
        of_factors = [term for term in terms if all(piece in levels for piece in term)]
        named = [t for t in of_factors if all(p.is_name and p.names[0] in baselines for p in t)]
        base: Term | None = ()
        if named:
            order = list(baselines)
            widest: Term = max(named, key=len)
            base = tuple(sorted(widest, key=lambda p: order.index(p.names[0])))
        elif constant and not self.formula.intercept:
            base = of_factors[0] if of_factors else None
        present = {frozenset(term) for term in terms}
        columns = []
        if base is not None:
            columns = self._columns(base, [], is_baseline=True)
            sizes = range(len(base) + 1)
            margins = {frozenset(c) for k in sizes for c in itertools.combinations(base, k)}
            terms, present = [t for t in terms if frozenset(t) not in margins], present | margins
        for term in terms:
            columns += self._columns(term, [p for p in term if frozenset(term) - {p} in present])
        return columns

    def _columns(self, term: Term, reduced: list[Piece], is_baseline: bool = False) -> list[Column]:
        levels = self.variables.levels
        factors = [piece for piece in term if piece in levels]
        numbers = tuple(p for p in self.variables.spreads if p in term)
        choices = [range(piece in reduced, len(levels[piece])) for piece in factors]
        if math.prod(map(len, choices)) > _MOST_COLUMNS:
            raise DataError(f"{term_label(term)} has over {_MOST_COLUMNS} columns. Leave it out.")
        columns = []
        for chosen in itertools.product(*choices):
            at = tuple(zip(factors, chosen, strict=True))
            label = ", ".join(levels[piece][level] for piece, level in at)
            if not is_baseline:
                label = self._label(Column("", term, at, numbers))
            columns.append(Column(label, term, at, numbers, is_baseline))
        return columns

    def _label(self, column: Column) -> str:
        parts, chosen = [], dict(column.levels)
        for piece in column.term:
            labels = self.variables.levels.get(piece)
            plain = not labels or (labels in (["0", "1"], ["False", "True"]) and chosen[piece])
            parts.append(
                f"{piece.label}={labels[chosen[piece]]}" if labels and not plain else piece.label
            )
        return ":".join(parts)

    def _centred(self, raw: Floats) -> Floats:
        return raw @ self._centring if self.variables.spreads else raw

    def _products(
        self, table: Table, columns: Sequence[Column] = (), centred: bool = False
    ) -> Floats:
        variables, columns = self.variables, columns or self._all
        codes = {piece: variables.codes(piece, table) for piece in variables.levels}
        read = variables.centred if centred else variables.numbers
        numbers = {piece: read(piece, table) for piece in variables.spreads}
        matrix = np.ones((_length(table), len(columns)), order="F")
        for j, column in enumerate(columns):
            for piece, level in column.levels:
                matrix[:, j] *= codes[piece] == level
            for piece in column.numbers:
                matrix[:, j] *= numbers[piece]
        return matrix

    def _find_centring(self, raw: Floats, cells: Table) -> Floats:
        """Return the triangular matrix that takes from each column what simpler ones can carry."""
        centring, switches = np.eye(len(self.columns)), self.variables.switches
        if len(self.variables.spreads) == len(switches):
            return centring
        order = list(self.variables.spreads)
        blocks = sorted(
            {column.numbers for column in self.columns},
            key=lambda numbers: (len(numbers), [order.index(piece) for piece in numbers]),
        )
        for k, numbers in enumerate(blocks):
            simpler = [
                other
                for other in blocks[:k]
                if _names(other) <= _names(numbers) and switches & {*other} == switches & {*numbers}
            ]
            own, lower = (
                [j for j, column in enumerate(self.columns) if column.numbers in among]
                for among in ([numbers], simpler)
            )
            if lower:
                moved = [self.columns[j] for j in own]
                excess = raw[:, own] - self._products(cells, moved, centred=True)
                # Normal equations are quick on a million cells, and any answer keeps the span.
                basis = raw @ centring[:, lower]
                gram = basis.T @ basis
                sizes = np.sqrt(gram.diagonal()).clip(1e-150)[:, None]
                scaled = gram / sizes / sizes.T, basis.T @ excess / sizes
                carried = np.linalg.lstsq(*scaled, rcond=1e-11)[0] / sizes
                centring[:, own] -= centring[:, lower] @ carried
        return centring

    def _independent(self, matrix: Floats) -> list[int]:
        """Return the columns to keep, or raise a DataError that names the redundant ones."""
        if len(self.columns) == 1:
            return [0]
        spreads = np.array([self.spread(column) for column in self.columns])
        gram, kept = matrix.T @ matrix / spreads / spreads[:, None], list[int]()
        factor = np.zeros(gram.shape)  # Cholesky's, passing over the dependent columns
        for term, members in itertools.groupby(enumerate(self.columns), lambda c: c[1].term):
            places, lost = [j for j, _ in members], []
            for j in reversed(places):  # so that a first level is the one to go
                rest = gram[j] - factor @ factor[j]
                if rest[j] > 1e-10 * max(gram[j, j], 1e-6):
                    factor[:, j] = rest / math.sqrt(rest[j])
                    kept.append(j)
                else:
                    lost.append(j)
            if lost and (len(term) == 1 or len(lost) == len(places)):
                raise self._redundant(gram, lost, kept)
            if not self.columns[places[0]].is_baseline:
                self.dropped += [self.columns[j].label for j in reversed(lost)]
        return sorted(kept)

    def _redundant(self, gram: Floats, lost: list[int], kept: list[int]) -> DataError:
        term = self.columns[lost[0]].term
        weights = np.linalg.solve(gram[np.ix_(kept, kept)], gram[np.ix_(kept, lost)])
        used = [
            self.columns[j].term for j, w in zip(kept, weights, strict=True) if abs(w).max() > 1e-6
        ]
        others = ", ".join(repr(term_label(t)) for t in dict.fromkeys(used) if t and t != term)
        labels = ", ".join(self._label(self.columns[j]) for j in sorted(lost)[:5])
        which = "" if labels == term_label(term) else f" (its columns {labels})"
        reason = f"is collinear with {others}" if others else "does not vary"
        return DataError(
            f"The term {term_label(term)!r}{which} is redundant: over the {self.variables.what} it "
            f"{reason}, so its effect cannot be told apart. Leave one term out."
        )


def _names(pieces: Sequence[Piece]) -> set[str]:
    return {name for piece in pieces for name in piece.names}


def _length(table: Table) -> int:
    return len(table if isinstance(table, pd.DataFrame) else next(iter(table.values()), [0]))


def _typical(values: Any) -> Any:
    values = pd.Series(values)
    return values.mean() if holds_numbers(values) else values.iloc[0]
