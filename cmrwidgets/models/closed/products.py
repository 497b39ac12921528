"""A quicker way through a block: multiply probabilities, where `forward` adds their logs.

A history's probability at a node is a product of odds and of chances of a miss, each to a whole
power. With a line of the grid for each one's 1st, 2nd, 4th... power, a row is a short list of
lines to multiply, and needs no exp or log. Where that would lose digits, the block is declined.
"""

import math

import numpy as np

from cmrwidgets.arrays import Ints
from cmrwidgets.compiled.compiling import inlined, inner, unsigned
from cmrwidgets.compiled.lanes import WIDTH, lane_max, lane_sum, larger, load, repeated, store
from cmrwidgets.compiled.slots import row_view, view
from cmrwidgets.compiled.vectormath import vector_exp
from cmrwidgets.models.closed import slots as at

# Underflow can hide at most 1e-308 × e**300 of a sum, which is nothing beside the least allowed.
_MOST_LOG_ODDS, _LEAST_HISTORY = 300.0, 1e-160
_LEAST_SEEN = 1e-4  # it is found as 1 minus the chance of being missed


def binary_digits(powers: Ints) -> np.ndarray:
    """Return, as (rows, digits, columns), the binary digits of a table of whole numbers."""
    places = np.arange(max(int(powers.max(initial=0)).bit_length(), 1))
    return (powers[:, None] >> places[:, None]) & 1


def product_slots(hits: Ints, trials: Ints) -> tuple[Ints, Ints, Ints]:
    """Return the number of factors of each row, and the slots FACTORS and SQUARES.

    Line 2c holds cell c's odds and line 2c + 1 its chance of a miss; each line's square comes
    2 × cells later. SQUARES lists the squares that are needed.
    """
    powers = np.stack([hits, trials], axis=2).reshape(len(hits), -1)
    digits = binary_digits(powers)
    needed = powers.max(axis=0) >> np.arange(1, digits.shape[1])[:, None]
    factors = np.nonzero(digits.reshape(len(hits), -1))[1]
    return digits.sum(axis=(1, 2)), factors, np.flatnonzero(needed) + powers.shape[1]


@inlined
def fill_odds(data: Ints) -> None:
    """Work out each stratum's odds of capture in each cell."""
    natural, odds = view(data, at.NATURAL), view(data, at.ODDS)
    for s in range(len(natural)):
        for c in range(0, view(data, at.SIZES)[at.CELLS], WIDTH):
            store(odds, s, c, vector_exp(load(natural, s, c)))


@inner
def integrate_block(data: Ints, block: int, size: int) -> bool:
    """Leave each row's log probability in VALUES, or return False if that is not safe."""
    blocks, rows = view(data, at.BLOCKS), view(data, at.ROWS)
    nodes, grid = view(data, at.NODES), row_view(data, at.GRID)
    odds, segments = view(data, at.ODDS), view(data, at.SEGMENTS)
    cells, factors = view(data, at.SIZES)[at.CELLS], view(data, at.FACTORS)
    peaks = repeated(-math.inf)
    for q in range(0, size, WIDTH):
        peaks = larger(peaks, load(nodes, at.LOG_WEIGHT, q))
    peak, highest = lane_max(peaks), repeated(1.0)
    for q in range(0, size, WIDTH):
        store(nodes, at.JOINT, q, vector_exp(load(nodes, at.LOG_WEIGHT, q) - peak))
        store(nodes, at.ODDS_RATIO, q, vector_exp(load(nodes, at.EFFECT, q)))
    for place in range(blocks[block, at.FIRST_STRATUM], blocks[block, at.END_STRATUM]):
        s = view(data, at.BLOCK_STRATA)[place]
        first, end = int(segments[s, at.FIRST_NODE]), int(segments[s, at.END_NODE])
        for c in range(cells):
            base = odds[s, c]
            for q in range(first, end, WIDTH):
                own = base * load(nodes, at.ODDS_RATIO, q)
                store(grid, 0, 2 * c * size + q, own)
                store(grid, 0, (2 * c + 1) * size + q, 1.0 / (1.0 + own))
                highest = larger(highest, own)
    if not math.log(lane_max(highest)) * blocks[block, at.MOST_CAPTURES] < _MOST_LOG_ODDS:
        return False
    squares = view(data, at.SQUARES)
    for k in range(len(squares)):
        for q in range(squares[k] * size, (squares[k] + 1) * size, WIDTH):
            root = load(grid, 0, q - 2 * cells * size)
            store(grid, 0, q, root * root)
    for row in range(blocks[block, at.FIRST_ROW], blocks[block, at.END_ROW]):
        start, stop = unsigned(rows[row, at.FIRST_FACTOR]), unsigned(rows[row, at.END_FACTOR])
        is_history, totals = rows[row, at.KIND] == at.HISTORY, repeated(0.0)
        # Two sets of lanes at a time, as reading the list costs as much as multiplying.
        for q in range(0, size, 2 * WIDTH):
            other = q + WIDTH if q + WIDTH < size else q
            weight, more = (
                load(nodes, at.JOINT, q),
                load(nodes, at.JOINT, other) * (1.0 if other > q else 0.0),
            )
            product, second = weight, more
            for f in range(start, stop):
                product *= load(grid, 0, factors[f] * size + q)
                second *= load(grid, 0, factors[f] * size + other)
            totals += product + second if is_history else (weight - product) + (more - second)
        total = lane_sum(totals)
        if not total > (_LEAST_HISTORY if is_history else _LEAST_SEEN):
            return False
        view(data, at.VALUES)[row] = peak + math.log(total)
    return True
