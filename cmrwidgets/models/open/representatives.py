"""A few kinds of animal that stand for thousands, where only their measurements differ.

Whatever is smooth in the measurements, as a history's log-likelihood is, can be interpolated from
the few. So each animal is shared out among them by its interpolation weights, of either sign.
"""

import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.polynomial.chebyshev import chebvander
from scipy.sparse import block_diag, csr_array, eye_array

from cmrwidgets.arrays import Floats, Ints
from cmrwidgets.models.open.numbering import numbered

_DEGREES = {1: 23, 2: 13}  # by the number of measurements; three would need too many kinds
_NEGLIGIBLE = 1e-10  # what is left of a kind's polynomials, once the chosen kinds' are taken out


@dataclass(frozen=True)
class Representatives:
    """Some `kinds`, and the `weights` (those kinds, all kinds) with which they stand for all."""

    kinds: Ints
    weights: Any

    def share_out(self, kind: Ints, *labels: Any) -> tuple[Ints, Floats, list[Any]]:
        """Share out some events, pooling those with the same labels.

        Return each share's place among `kinds`, its number of events, and its labels.
        """
        pool, examples = numbered(labels, len(kind))
        shape = self.weights.shape[1], len(examples)
        shares = (self.weights @ csr_array((np.ones(len(kind)), (kind, pool)), shape)).tocoo()
        events = examples[shares.col]
        return shares.row.astype(np.int64), shares.data, [label[events] for label in labels]

    def gather(self, counts: Floats) -> Floats:
        """Share out a table that has a row for each of all the kinds."""
        return np.reshape(self.weights @ counts.reshape(len(counts), -1), (-1, *counts.shape[1:]))


def choose(alike: Ints, measurements: Floats) -> Representatives | None:
    """Choose among each set of kinds that are `alike`; return None if that would not halve them."""
    if (degree := _DEGREES.get(measurements.shape[1])) is None:
        return None
    powers = itertools.product(range(degree + 1), repeat=measurements.shape[1])
    orders = np.array([each for each in powers if sum(each) <= degree])
    sizes, order = np.bincount(alike), alike.argsort(kind="stable")
    if sizes.clip(max=len(orders)).sum() > len(alike) / 2:
        return None
    kinds, blocks = [], []
    for members in np.split(order, sizes.cumsum()[:-1]):
        chosen, weights = _interpolation(measurements[members], orders)
        kinds.append(members[chosen])
        blocks.append(weights)
    every: Any = csr_array(block_diag(blocks))
    return Representatives(np.concatenate(kinds), every[:, order.argsort()])


def _interpolation(points: Floats, orders: Ints) -> tuple[Ints, Any]:
    """Return some of the points, and the weights that give these polynomials at all from them."""
    from scipy.linalg import qr, solve_triangular

    if len(points) <= len(orders):
        return np.arange(len(points)), eye_array(len(points))
    scaled = 2 * (points - points.min(axis=0)) / np.ptp(points, axis=0).clip(1e-300) - 1
    values = np.ones((len(points), len(orders)))
    for column, own in zip(scaled.T, orders.T, strict=True):
        values *= chebvander(column, own.max())[:, own]
    # Pivoting spreads the chosen points out, which keeps the weights small.
    triangle, pivots = qr(values.T, mode="r", pivoting=True)
    rank = int((abs(triangle.diagonal()) > _NEGLIGIBLE).sum())
    weights = solve_triangular(triangle[:rank, :rank], triangle[:rank])
    return pivots[:rank].astype(np.int64), csr_array(weights[:, pivots.argsort()])
