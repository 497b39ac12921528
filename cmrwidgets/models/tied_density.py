"""The density of the ties' priors, for compiled code."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import betaln

from cmrwidgets.arrays import Floats
from cmrwidgets.compiled.compiling import inlined, inner, unsigned
from cmrwidgets.models.priors import Beta, HalfNormal
from cmrwidgets.models.ties import DEGREES, Tie, tied_names, weight_matrix

# Columns of the table, which has a row for each weighted sum. A tie's first row describes it.
_KIND, _ROWS, _A, _B, _CONSTANT, _FIRST, _END, _WEIGHTS = range(8)
_DIFFERENCES, _PROBABILITY, _POSITIVE = range(3)


def tie_table(ties: Sequence[Tie], names: Sequence[str], units: Floats) -> Floats:
    """Pack ties, for free values that are the link-scale values divided by `units`."""
    if not ties:
        return np.empty((0, _WEIGHTS))
    weights, row = weight_matrix(ties, names) * units, 0
    table = np.hstack([np.zeros((len(weights), _WEIGHTS)), weights])
    for tie in ties:
        used = [names.index(name) for name in tie.names]
        table[row, :_WEIGHTS] = *_description(tie), min(used), max(used) + 1
        row += len(tie.weights)
    # Model probabilities need the whole density, Jacobian included.
    columns = [names.index(name) for name in tied_names(ties)]
    table[0, _CONSTANT] += np.linalg.slogdet(weights[:, columns])[1]
    return table


def _description(tie: Tie) -> tuple[float, ...]:
    k = len(tie.weights)
    if tie.level is None:
        total = math.lgamma((DEGREES + k) / 2) - math.lgamma(DEGREES / 2)
        return _DIFFERENCES, k, DEGREES, 0, total - k / 2 * math.log(DEGREES * math.pi)
    if isinstance(tie.level, HalfNormal):
        return _POSITIVE, 1, tie.level.sd, 0, 0.5 * math.log(2 / math.pi) - math.log(tie.level.sd)
    a, b = (tie.level.a, tie.level.b) if isinstance(tie.level, Beta) else (1, 1)
    return _PROBABILITY, 1, a, b, -float(betaln(a, b))


@inlined
def _weighted_sum(x: Floats, table: Floats, row: int, first: int, end: int) -> float:
    total = 0.0
    for i in range(first, end):
        total += table[row, unsigned(_WEIGHTS + i)] * x[unsigned(i)]
    return total


@inner
def log_tied_density(x: Floats, table: Floats, slopes: Any) -> float:
    """Return the ties' log density. Unless `slopes` is None, add its gradient to row 1 of that."""
    total, row = 0.0, 0
    while row < len(table):
        kind, rows, a, b = table[row, _KIND], int(table[row, _ROWS]), table[row, _A], table[row, _B]
        first, end = int(table[row, _FIRST]), int(table[row, _END])
        z = squares = 0.0
        for each in range(row, row + rows):
            z = _weighted_sum(x, table, each, first, end)
            squares += z * z
        if kind == _DIFFERENCES:
            total -= (a + rows) / 2 * math.log1p(squares / a)
            pull = -(a + rows) / (a + squares)
        elif kind == _PROBABILITY:
            softplus = max(z, 0.0) + math.log1p(math.exp(-abs(z)))
            total += a * z - (a + b) * softplus
            pull = a - (a + b) * math.exp(z - softplus)
        else:
            ratio = math.exp(2 * z) / (a * a)
            total += z - ratio / 2
            pull = 1 - ratio
        total += table[row, _CONSTANT]
        if slopes is not None:
            for each in range(row, row + rows):
                by_sum = pull
                if kind == _DIFFERENCES:
                    by_sum *= _weighted_sum(x, table, each, first, end)
                for i in range(first, end):
                    slopes[1, unsigned(i)] += by_sum * table[each, unsigned(_WEIGHTS + i)]
        row += rows
    return total
