"""Tests of independence in tables of two rows, by the conventions of U-CARE."""

import numpy as np
from scipy.special import chdtri, gammaln

from cmrwidgets.arrays import Floats, Ints

_LEAST_EXPECTED = 2


def independence(table: Ints) -> tuple[float, int]:
    """Return χ² and its degrees of freedom. Sparse columns are pooled, or get Fisher's test."""
    while table.shape[1] > 2 and _expected(table).min() < _LEAST_EXPECTED:
        table = np.column_stack([table[:, :-2], table[:, -2:].sum(axis=1)])
        if table[:, 0].sum() < table[:, -1].sum():
            table = table[:, ::-1]
    if table.shape[1] < 2 or not (table.sum(axis=0).all() and table.sum(axis=1).all()):
        return 0.0, 0
    expected = _expected(table)
    if expected.min() < _LEAST_EXPECTED:
        return float(chdtri(1, min(_fisher(table), 1.0))), 1
    return float(((table - expected) ** 2 / expected).sum()), table.shape[1] - 1


def excess(table: Ints) -> float:
    """Return how far the first cell exceeds its expectation."""
    return float(table[0, 0] - _expected(table)[0, 0])


def _expected(table: Ints) -> Floats:
    return np.outer(table.sum(axis=1), table.sum(axis=0)) / max(table.sum(), 1)


def _fisher(table: Ints) -> float:
    """Return the two-sided P of a 2 × 2 table."""
    (top, _), (left, right) = table.sum(axis=1), table.sum(axis=0)
    corner = np.arange(max(0, top - right), min(top, left) + 1)
    cells = corner, top - corner, left - corner, right - top + corner
    logs = -sum(gammaln(cell + 1) for cell in cells)
    chances = np.exp(logs - np.max(logs))
    found = chances[table[0, 0] - corner[0]]
    return max(chances[chances <= found * (1 + 1e-7)].sum() / chances.sum(), 1e-300)
