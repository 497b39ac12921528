"""A kernel that reads log L and log p* from a polynomial for each block, near the peak.

A block's variables z are its entries of θ, logged if positive, centred and whitened. Beyond some
radius in z, or where a polynomial is in doubt or makes a pit or a new peak in L / p*^n, the
family's own kernel is called for that block. Each block's slots follow these.
"""

import math

from cmrwidgets.arrays import Floats, Ints
from cmrwidgets.compiled.compiling import unsigned
from cmrwidgets.compiled.kernels import call_kernel
from cmrwidgets.compiled.lanes import WIDTH, load, repeated, store
from cmrwidgets.compiled.slots import view
from cmrwidgets.compiled.tables import Layout

LAYOUT = Layout()
EXACT = LAYOUT.ints("exact", 1)  # the address of the family's kernel, and its number of slots
STARTS = LAYOUT.ints("starts", 2)  # each block's first variable and first term; then the ends
VARIABLES = LAYOUT.ints("variables", 2)  # place in θ, whether logged
WHITENING = LAYOUT.floats("whitening", 2)  # a variable's centre, and its row of the map to z
TERMS = LAYOUT.ints("terms", 2)  # each is an earlier term times an entry of z
# Lanes of log L, log p*, log weight and doubt: for the values, then their slopes by each variable.
COEFFICIENTS = LAYOUT.floats("coefficients", 2)
BLOCKS = LAYOUT.floats("blocks", 2)  # squared radius, n, lowest and highest, offsets
WORK = LAYOUT.scratch("work", 2)  # centred variables, z, terms
FOUND = LAYOUT.scratch("found", 2)  # a row like those of COEFFICIENTS for each block
_MOST_DOUBT = 0.3
_OWN_SLOTS = len(LAYOUT.slots)


def polynomial_kernel(theta: Floats, data: Ints, gradient: Floats) -> tuple[float, float]:
    """Return log L and log p*. With a gradient, the polynomials are used however far out."""
    starts, variables, terms = view(data, STARTS), view(data, VARIABLES), view(data, TERMS)
    whitening, blocks = view(data, WHITENING), view(data, BLOCKS)
    coefficients, work, found = view(data, COEFFICIENTS), view(data, WORK), view(data, FOUND)
    log_l = everyone = seen = n = 0.0
    for b in range(len(blocks)):
        first, size = starts[b, 0], starts[b + 1, 0] - starts[b, 0]
        radius = 0.0
        for i in range(size):
            value, z = theta[variables[first + i, 0]], 0.0
            work[0, i] = (math.log(value) if variables[first + i, 1] else value) - whitening[
                first + i, 0
            ]
            for j in range(i + 1):
                z += whitening[first + i, 1 + j] * work[0, j]
            work[1, i], radius = z, radius + z * z
        for i in range(
            0 if radius < blocks[b, 0] or len(gradient) else size
        ):  # the log weight keeps its value at the edge
            work[1, i] *= math.sqrt(blocks[b, 0] / radius)
        first, count = starts[b, 1], starts[b + 1, 1] - starts[b, 1]
        work[2, 0] = 1.0
        for k in range(1, count):
            term = terms[unsigned(first + k)]
            work[2, unsigned(k)] = work[2, unsigned(term[0])] * work[1, unsigned(term[1])]
        for column in range(0, WIDTH * (1 + size) if len(gradient) else WIDTH, WIDTH):
            total = repeated(0.0)
            for k in range(count):
                total += work[2, unsigned(k)] * load(coefficients, first + k, column)
            store(found, b, column, total)
        height = found[b, 0] - blocks[b, 1] * found[b, 1]
        trusted = radius < blocks[b, 0] and blocks[b, 2] < height < blocks[b, 3]
        if not (len(gradient) or (trusted and abs(found[b, 3]) < _MOST_DOUBT)):
            exact = view(data, EXACT)
            own = data[_OWN_SLOTS + b * exact[1] :]
            found[b, 0], found[b, 1] = call_kernel(exact[0], theta, own, gradient)
        weight = found[b, 2]
        for k in range(len(theta)):
            weight += blocks[b, unsigned(4 + k)] * theta[unsigned(k)]
        found[b, 2], found[b, 3] = math.exp(weight), math.exp(weight + found[b, 1])
        log_l, n = log_l + found[b, 0] + blocks[b, 1] * weight, n + blocks[b, 1]
        everyone, seen = everyone + found[b, 2], seen + found[b, 3]

    for b in range(len(blocks) if len(gradient) else 0):
        share, of_seen = found[b, 2] / everyone, found[b, 3] / seen
        to_l, to_p_star = blocks[b, 1] - n * share, of_seen - share  # from the log weight
        for k in range(len(theta)):
            gradient[0, k] = (gradient[0, k] if b else 0.0) + to_l * blocks[b, 4 + k]
            gradient[1, k] = (gradient[1, k] if b else 0.0) + to_p_star * blocks[b, 4 + k]
        for i in range(starts[b, 0], starts[b + 1, 0]):
            k, at = variables[i, 0], WIDTH * (1 + i - starts[b, 0])
            scale = 1 / theta[k] if variables[i, 1] else 1.0
            gradient[0, k] += scale * (found[b, at] + to_l * found[b, at + 2])
            gradient[1, k] += scale * (of_seen * found[b, at + 1] + to_p_star * found[b, at + 2])
    log_p_star = math.log(seen / everyone)
    return log_l - n * math.log(everyone), log_p_star if log_p_star < 0.0 else 0.0
