"""The steps of the closed-population likelihood.

A *block* is a set of rows that share their covariates, and so share one grid of logits: a line
for each cell, and a column for each quadrature node of each stratum that they may belong to.
Each stratum's nodes fill whole lanes; the spare ones have no weight.
"""

import math

from cmrwidgets.arrays import Floats, Ints
from cmrwidgets.compiled.compiling import inlined, inner, signed, unsigned
from cmrwidgets.compiled.lanes import WIDTH, lane_max, lane_sum, larger, load, repeated, store
from cmrwidgets.compiled.slots import flat_view, view
from cmrwidgets.compiled.vectormath import vector_exp, vector_expm1, vector_softplus
from cmrwidgets.models.closed import slots as at
from cmrwidgets.models.closed.joint_normal import condition
from cmrwidgets.models.closed.nodes import add_beta_nodes, normal_nodes


@inlined
def clear(array: Floats) -> None:
    """Fill a vector with zeros."""
    for i in range(len(array)):
        array[i] = 0.0


@inlined
def fill_natural(theta: Floats, data: Ints) -> None:
    """Work out each stratum's natural quantities from θ."""
    padded, natural = view(data, at.PADDED), view(data, at.NATURAL)
    terms, coefficients = view(data, at.TERMS), view(data, at.COEFFICIENTS)
    shares = view(data, at.SHARES)
    share_column = view(data, at.SIZES)[at.CELLS] + at.LOG_SHARE
    for i in range(len(theta)):
        padded[i] = theta[i]
    padded[len(theta)] = 1.0
    clear(flat_view(data, at.NATURAL))
    for t in range(len(terms)):
        product = coefficients[t] * padded[terms[t, 2]] * padded[terms[t, 3]]
        natural[terms[t, 0], terms[t, 1]] += product
    for t in range(len(shares)):
        natural[shares[t, 0], share_column] -= vector_softplus(-shares[t, 2] * theta[shares[t, 1]])


@inner
def place_nodes(data: Ints, block: int, measured: bool | None, beta: bool | None) -> int:
    """Lay out the nodes of each stratum in turn, and return how many there are.

    Missing covariates and the random effect add up to one normal variable: one integral.
    """
    sizes, blocks = view(data, at.SIZES), view(data, at.BLOCKS)
    natural, known = view(data, at.NATURAL), view(data, at.BLOCK_VALUES)
    nodes, segments = view(data, at.NODES), view(data, at.SEGMENTS)
    cells, occasions, first = sizes[at.CELLS], sizes[at.OCCASIONS], signed(0)
    for place in range(blocks[block, at.FIRST_STRATUM], blocks[block, at.END_STRATUM]):
        s = view(data, at.BLOCK_STRATA)[place]
        shift = variance = log_weight = 0.0
        if measured is not None:
            shift, variance, log_weight = condition(data, s, known[block])
        log_weight += natural[s, cells + at.LOG_SHARE]
        heterogeneity = natural[s, cells + at.SD]
        if beta is None:
            variance += heterogeneity * heterogeneity
        low, high = math.inf, -math.inf
        for c in range(cells):
            logit = natural[s, c] + shift
            low, high = low if low < logit else logit, high if high > logit else logit
        sd = math.sqrt(variance)
        captures = blocks[block, at.MOST_CAPTURES]
        end = normal_nodes(nodes, first, sd, low, high, occasions, captures, sizes[at.ACCURACY])
        if beta is not None:
            centre = natural[s, cells + at.CENTRE]
            end = add_beta_nodes(nodes, first, end, centre, heterogeneity, low, high, occasions)
        for q in range(first, end, WIDTH):
            store(nodes, at.EFFECT, q, load(nodes, at.EFFECT, q) + shift)
            store(nodes, at.LOG_WEIGHT, q, load(nodes, at.LOG_WEIGHT, q) + log_weight)
        segments[s, at.FIRST_NODE] = first
        segments[s, at.END_NODE] = first = end
        segments[s, at.LATENT_SD] = sd
    return first


@inner
def fill_grid(data: Ints, block: int, size: int) -> None:
    """Tabulate the logit, and ln(1 + e**logit), for each cell and node."""
    blocks, cells = view(data, at.BLOCKS), view(data, at.SIZES)[at.CELLS]
    natural, nodes = view(data, at.NATURAL), view(data, at.NODES)
    segments, grid = view(data, at.SEGMENTS), view(data, at.GRID)
    for place in range(blocks[block, at.FIRST_STRATUM], blocks[block, at.END_STRATUM]):
        s = view(data, at.BLOCK_STRATA)[place]
        first, end = int(segments[s, at.FIRST_NODE]), int(segments[s, at.END_NODE])
        for c in range(cells):
            for q in range(first, end, WIDTH):
                logit = natural[s, c] + load(nodes, at.EFFECT, q)
                store(grid, at.LOGIT, c * size + q, logit)
                store(grid, at.SOFTPLUS, c * size + q, vector_softplus(logit))


@inner
def integrate(data: Ints, row: int, size: int) -> tuple[float, float]:
    """Return a row's log probability, and the sum of the node shares left in JOINT."""
    rows, tallies = view(data, at.ROWS), view(data, at.TALLIES)
    nodes, grid = view(data, at.NODES), view(data, at.GRID)
    cells, is_history = view(data, at.TALLY_CELLS), rows[row, at.KIND] == at.HISTORY
    first, end = rows[row, at.FIRST_TALLY], rows[row, at.END_TALLY]
    peaks, totals = repeated(-math.inf), repeated(1e-300)
    for q in range(0, size, WIDTH):
        joint = repeated(0.0)
        for t in range(unsigned(first), unsigned(end)):
            i = cells[t] * size + q
            joint += tallies[t, 0] * load(grid, at.LOGIT, i) - tallies[t, 1] * load(
                grid, at.SOFTPLUS, i
            )
        if is_history:
            joint += load(nodes, at.LOG_WEIGHT, q)
        else:
            store(nodes, at.LOG_MISSED, q, joint)
            joint = load(nodes, at.LOG_WEIGHT, q)
        store(nodes, at.JOINT, q, joint)
        peaks = larger(peaks, joint)
    peak = lane_max(peaks)
    for q in range(0, size, WIDTH):
        share = vector_exp(load(nodes, at.JOINT, q) - peak)
        if not is_history:
            share *= 0.0 - vector_expm1(load(nodes, at.LOG_MISSED, q))
        store(nodes, at.JOINT, q, share)
        totals += share
    total = lane_sum(totals)
    return peak + math.log(total), total
