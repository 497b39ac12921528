"""A formula's pieces, as the levels or the centred numbers that a table gives them."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from cmrwidgets.arrays import Floats, Ints
from cmrwidgets.errors import DataError, suggest
from cmrwidgets.models.formulas.pieces import Piece

Table = pd.DataFrame | Mapping[str, Any]
_MOST_LEVELS = 500


def level_label(level: Any) -> str:
    """Return a level as text, with 1.0 written as 1."""
    return f"{level:.12g}" if isinstance(level, float) else str(level)


def holds_numbers(values: Any) -> bool:
    """Say whether a column is numeric. Truth values and categories are not."""
    return getattr(getattr(values, "dtype", None), "kind", "O") in "fiu"


@dataclass
class Variables:
    """What the pieces are, learnt from the table that a model is fitted to.

    Attributes
    ----------
    levels : dict
        The labels of each categorical piece, the reference first.
    spreads : dict
        The SD of each numeric piece once it is centred; 1 for a switch.
    """

    what: str
    levels: dict[Piece, list[str]] = field(default_factory=dict)
    spreads: dict[Piece, float] = field(default_factory=dict)
    switches: set[Piece] = field(default_factory=set)
    _trends: dict[Piece, tuple[list[Piece], Floats]] = field(default_factory=dict)
    _memory: dict[Any, tuple[float, float]] = field(default_factory=dict)

    def learn(self, pieces: list[Piece], table: Table, switches: Collection[str]) -> None:
        """Find each piece's levels, or its mean and its trend with simpler pieces."""
        centred: dict[Piece, Floats] = {}
        for piece in sorted(pieces, key=lambda piece: (len(piece.names), not piece.is_name)):
            values = self._values(piece, table)
            if piece.is_name and piece.names[0] in switches:
                self.switches.add(piece)
                self.spreads[piece] = 1.0
            elif piece.is_category or not holds_numbers(values):
                self.levels[piece] = self._find_levels(piece, values)
            else:
                x = self.numbers(piece, table)
                simpler = [other for other in centred if set(other.names) <= set(piece.names)]
                basis = np.column_stack([np.ones(len(x)), *(centred[p] for p in simpler)])
                trend = np.append(x.mean(), np.linalg.lstsq(basis[:, 1:], x - x.mean())[0])
                self._trends[piece], centred[piece] = (simpler, trend), x - basis @ trend
                self.spreads[piece] = float(centred[piece].std())
                if np.ptp(x) <= 1e-12 * np.abs(x).max():
                    raise self._constant(piece)
                if self.spreads[piece] <= 1e-13 * np.abs(x).max():
                    others = ", ".join(other.label for other in simpler)
                    raise DataError(f"{piece.label} is redundant with {others}. Leave one out.")

    def codes(self, piece: Piece, table: Table) -> Ints:
        """Return the number of each row's level."""
        codes, found = pd.factorize(self._values(piece, table))
        known, labels = self.levels[piece], [level_label(level) for level in found.tolist()]
        for label in labels:
            if label not in known:
                raise DataError(
                    f"{piece.label} has no level {label!r} in the data that were fitted."
                    f"{suggest(label, known)} It has {', '.join(known[:20])}."
                )
        return np.array([known.index(label) for label in labels], dtype=np.int64)[codes]

    def numbers(self, piece: Piece, table: Table) -> Floats:
        """Return a numeric piece as it stands."""
        try:
            values = np.asarray(self._values(piece, table), dtype=float)
        except DataError:
            raise
        except (TypeError, ValueError):
            raise DataError(f"{piece.label} must be numbers, as in the data fitted.") from None
        if not np.isfinite(values).all():
            raise self._undefined(piece, table, ~np.isfinite(values))
        return values

    def centred(self, piece: Piece, table: Table) -> Floats:
        """Return a numeric piece less its mean; x² also loses its straight-line trend with x."""
        values = self.numbers(piece, table)
        if piece in self.switches:
            return values
        simpler, trend = self._trends[piece]
        parts = (
            slope * self.centred(p, table) for p, slope in zip(simpler, trend[1:], strict=True)
        )
        return values - trend[0] - sum(parts)

    def _values(self, piece: Piece, table: Table) -> Any:
        columns = {}
        for name in piece.names:
            column = table[name]
            columns[name] = column if hasattr(column, "dtype") else pd.Series(column)
            if (missing := np.asarray(pd.isna(column))).any():
                raise DataError(
                    f"{name!r} is missing for some of the {self.what} (first in row "
                    f"{missing.argmax() + 1}). Fill it in, or leave it out of the formula."
                )
        return piece.evaluate(columns, self._memory)

    def _find_levels(self, piece: Piece, values: Any) -> list[str]:
        labels = [level_label(level) for level in pd.factorize(values, sort=True)[1].tolist()]
        if len(labels) < 2:
            raise self._constant(piece)
        if len(labels) > _MOST_LEVELS:
            raise DataError(
                f"{piece.label} has {len(labels)} different values, too many for categories. If "
                "it is a measurement, make every value a number."
            )
        if (reference := piece.reference()) is None:
            return labels
        if (first := level_label(reference)) not in labels:
            raise DataError(f"{piece.label} has no level {first!r}. It has {', '.join(labels)}.")
        return [first, *(label for label in labels if label != first)]

    def _constant(self, piece: Piece) -> DataError:
        return DataError(
            f"{piece.label!r} is constant over the {self.what}, so it can have no effect. "
            "Leave it out."
        )

    def _undefined(self, piece: Piece, table: Table, where: Any) -> DataError:
        at = ", ".join(f"{n} is {np.asarray(table[n])[where.argmax()]}" for n in piece.names)
        return DataError(f"{piece.label} is not a finite number where {at}. Use another function.")
