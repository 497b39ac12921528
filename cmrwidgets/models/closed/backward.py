"""The gradient of the closed-population likelihood: the steps of `forward`, in reverse.

Each adjoint is kept twice: output 0 is log L and output 1 is log p*.
"""

import math

from cmrwidgets.arrays import Floats, Ints
from cmrwidgets.compiled.compiling import inner, unsigned
from cmrwidgets.compiled.lanes import WIDTH, lane_sum, load, repeated, store
from cmrwidgets.compiled.slots import view
from cmrwidgets.compiled.vectormath import vector_exp, vector_expm1
from cmrwidgets.models.closed import slots as at
from cmrwidgets.models.closed.joint_normal import condition


@inner
def start_block(data: Ints, size: int) -> None:
    """Tabulate a block's capture probabilities, and clear its adjoints."""
    nodes, grid = view(data, at.NODES), view(data, at.GRID)
    for i in range(0, view(data, at.SIZES)[at.CELLS] * size, WIDTH):
        store(
            grid,
            at.PROBABILITY,
            i,
            vector_exp(load(grid, at.LOGIT, i) - load(grid, at.SOFTPLUS, i)),
        )
        store(grid, at.GRID_ADJOINT, i, 0.0)
        store(grid, at.GRID_ADJOINT + 1, i, 0.0)
    for q in range(0, size, WIDTH):
        store(nodes, at.NODE_ADJOINT, q, 0.0)
        store(nodes, at.NODE_ADJOINT + 1, q, 0.0)


@inner
def add_row(data: Ints, row: int, size: int, weight: float) -> None:
    """Add the row just integrated; `weight` times its node shares is the output's derivative."""
    rows, tallies = view(data, at.ROWS), view(data, at.TALLIES)
    nodes, grid = view(data, at.NODES), view(data, at.GRID)
    cells, output = view(data, at.TALLY_CELLS), 1 if rows[row, at.KIND] == at.P_STAR else 0
    by_node, by_logit = at.NODE_ADJOINT + output, at.GRID_ADJOINT + output
    for q in range(0, size, WIDTH):
        share = weight * load(nodes, at.JOINT, q)
        store(nodes, by_node, q, load(nodes, by_node, q) + share)
        if rows[row, at.KIND] != at.HISTORY:
            share = share / (0.0 - vector_expm1(1e-300 - load(nodes, at.LOG_MISSED, q)))
        for t in range(unsigned(rows[row, at.FIRST_TALLY]), unsigned(rows[row, at.END_TALLY])):
            i = cells[t] * size + q
            residual = tallies[t, 0] - tallies[t, 1] * load(grid, at.PROBABILITY, i)
            store(grid, by_logit, i, load(grid, by_logit, i) + share * residual)


@inner
def finish_block(data: Ints, block: int, size: int, output: int) -> None:
    """Carry a block's adjoints back to the natural quantities."""
    sizes, blocks = view(data, at.SIZES), view(data, at.BLOCKS)
    natural, known = view(data, at.NATURAL), view(data, at.BLOCK_VALUES)
    nodes, grid = view(data, at.NODES), view(data, at.GRID)
    segments, adjoint = view(data, at.SEGMENTS), view(data, at.ADJOINT)
    cells = sizes[at.CELLS]
    for place in range(blocks[block, at.FIRST_STRATUM], blocks[block, at.END_STRATUM]):
        s = view(data, at.BLOCK_STRATA)[place]
        target = output * len(natural) + s
        first, end = int(segments[s, at.FIRST_NODE]), int(segments[s, at.END_NODE])
        by_shift, by_sds, by_weight = 0.0, repeated(0.0), 0.0
        for c in range(cells):
            by_cell = repeated(0.0)
            for q in range(first, end, WIDTH):
                by_logit = load(grid, at.GRID_ADJOINT + output, c * size + q)
                by_cell += by_logit
                by_sds += by_logit * load(nodes, at.DEVIATE, q)
            adjoint[target, c] += lane_sum(by_cell)
            by_shift += lane_sum(by_cell)
        for q in range(first, end, WIDTH):
            by_weight += lane_sum(load(nodes, at.NODE_ADJOINT + output, q))
        by_half_variance = lane_sum(by_sds) / (segments[s, at.LATENT_SD] + 1e-300)
        adjoint[target, cells + at.LOG_SHARE] += by_weight
        adjoint[target, cells + at.SD] += by_half_variance * natural[s, cells + at.SD]
        # Central differences: `condition` is cheap, and at most quadratic in a slope or a mean.
        start, count = cells + at.FIRST_MEASURE, known.shape[1]
        for column in range(start, natural.shape[1]):
            k, part, step = (column - start) // 3, (column - start) % 3, 1e-5
            if sizes[at.MODELLED] and k < count:
                spread = natural[s, start + 3 * k + at.SPREAD]
                step *= 1 / spread if part == at.SLOPE else spread
            value = natural[s, column]
            for side in range(-1, 2, 2):
                natural[s, column] = value + side * step
                shift, variance, log_density = condition(data, s, known[block])
                change = by_shift * shift + 0.5 * by_half_variance * variance
                adjoint[target, column] += (change + by_weight * log_density) * side / (2 * step)
            natural[s, column] = value


@inner
def finish(data: Ints, gradient: Floats, output: int) -> None:
    """Carry the adjoints of the natural quantities back to θ."""
    padded, adjoint = view(data, at.PADDED), view(data, at.ADJOINT)
    terms, coefficients = view(data, at.TERMS), view(data, at.COEFFICIENTS)
    shares, offset = view(data, at.SHARES), output * (len(adjoint) // 2)
    share_column = view(data, at.SIZES)[at.CELLS] + at.LOG_SHARE
    for t in range(len(terms)):
        i, j = terms[t, 2], terms[t, 3]
        value = coefficients[t] * adjoint[offset + terms[t, 0], terms[t, 1]]
        if i < gradient.shape[1]:
            gradient[output, i] += value * padded[j]
        if j < gradient.shape[1]:
            gradient[output, j] += value * padded[i]
    for t in range(len(shares)):
        i, sign = shares[t, 1], shares[t, 2]
        value = adjoint[offset + shares[t, 0], share_column]
        gradient[output, i] += value * sign / (1 + math.exp(sign * padded[i]))
