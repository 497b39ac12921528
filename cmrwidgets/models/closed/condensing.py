"""Standing a few weighted animals in for many that differ only in one continuous covariate.

Among animals with the same tallies, a history's log probability is a smooth function of the
covariate. Its sum over them is then a weighted sum over a few Chebyshev points, so the kernel's
cost stops growing with the number of animals. Weights may be negative.
"""

from dataclasses import replace

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander

from cmrwidgets.models.closed import slots as at
from cmrwidgets.models.closed.rows import Rows

FIRST_POINTS = 24
_BLOCK_COST = 4  # of laying out an integral, in rows


def condensed(rows: Rows, points: int, integrated: bool) -> Rows | None:
    """Return rows whose histories have nearly the same product, or None if that saves little.

    The other rows come last, in their order. `integrated` says if each needs a quadrature.
    """
    if rows.values.shape[1] != 1 or len(rows.counts) < 2 * points:
        return None
    merged = (rows.kinds == at.HISTORY) & ~np.isnan(rows.values[:, 0])
    many, x = rows[merged], rows.values[merged, 0]
    keys = np.hstack([many.codes, many.hits, many.trials])
    _, first, pattern = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    values, value = np.unique(x, return_inverse=True)
    kinds = len(np.unique(many.codes, axis=0)) if many.codes.size else 1
    before = len(np.unique(pattern.ravel() * len(values) + value))
    blocks = _BLOCK_COST * integrated
    if 2 * points * (len(first) + blocks * kinds) > before + blocks * len(values):
        return None
    middle, half, places = (values[0] + values[-1]) / 2, np.ptp(values) / 2, chebpts1(points)
    moments = np.zeros((len(first), points))
    polynomials = chebvander((x - middle) / half, points - 1)
    np.add.at(moments, pattern.ravel(), many.counts[:, None] * polynomials)
    moments[:, 0] /= 2
    weights = 2 / points * moments @ chebvander(places, points - 1).T
    few = replace(
        many[first.repeat(points)],
        values=np.tile(middle + half * places, len(first))[:, None],
        counts=weights.ravel(),
    )
    return few + rows[~merged]
