"""The kernels of the closed-population models. Each compiles only when it is first needed."""

import math

from cmrwidgets.arrays import Floats, Ints
from cmrwidgets.compiled.compiling import inner
from cmrwidgets.compiled.slots import flat_view, view
from cmrwidgets.models.closed import backward, forward, products
from cmrwidgets.models.closed import slots as at
from cmrwidgets.models.closed.plain import plain_likelihood


def closed_kernel(theta: Floats, data: Ints, gradient: Floats) -> tuple[float, float]:
    """Return log L and log p* for logit-normal or mixture heterogeneity, or none."""
    return _likelihood(theta, data, multiply=True)


def measured_kernel(theta: Floats, data: Ints, gradient: Floats) -> tuple[float, float]:
    """Do the same with continuous individual covariates, which take longer to compile."""
    return _likelihood(theta, data, measured=True, multiply=True)


def closed_gradient_kernel(theta: Floats, data: Ints, gradient: Floats) -> tuple[float, float]:
    """Do as either, and fill in the gradients."""
    return _likelihood(theta, data, measured=True, gradient=gradient)


def beta_kernel(theta: Floats, data: Ints, gradient: Floats) -> tuple[float, float]:
    """Return log L and log p* for beta heterogeneity."""
    return _likelihood(theta, data, measured=True, beta=True)


@inner
def _likelihood(
    theta: Floats,
    data: Ints,
    measured: bool | None = None,
    multiply: bool | None = None,
    gradient: Floats | None = None,
    beta: bool | None = None,
) -> tuple[float, float]:
    """Return log L and log p*. numba compiles only the branches of the options that are given.

    `measured` allows continuous covariates, `multiply` tries the short cuts of `products` and
    `plain`, `gradient` is filled in, and `beta` makes the heterogeneity beta.
    """
    sizes, blocks = view(data, at.SIZES), view(data, at.BLOCKS)
    psi_at = sizes[at.PSI]
    psi = 1 / (1 + math.exp(-theta[psi_at])) if psi_at >= 0 else 1.0
    log_l, log_p_star, log_psi = 0.0, 0.0, math.log(psi)
    forward.fill_natural(theta, data)
    plain_done = False
    if gradient is not None:
        forward.clear(flat_view(data, at.ADJOINT))
        forward.clear(gradient[0])
        forward.clear(gradient[1])
    if multiply is not None:
        products.fill_odds(data)
        if measured is not None:
            plain = plain_likelihood(data)
            plain_done = plain == plain
            log_l = plain if plain_done else 0.0
    moved, natural = view(data, at.MOVED_HITS), view(data, at.NATURAL)
    for s in range(len(moved)):
        for c in range(moved.shape[1]):
            log_l += moved[s, c] * natural[s, c]
            if gradient is not None:
                view(data, at.ADJOINT)[s, c] = moved[s, c]
    for block in range(len(blocks)):
        if plain_done and blocks[block, at.IS_PLAIN]:
            continue
        size, done = forward.place_nodes(data, block, measured, beta), False
        if multiply is not None:
            done = sizes[at.WHOLE_TALLIES] > 0 and products.integrate_block(data, block, size)
        if not done:
            forward.fill_grid(data, block, size)
        if gradient is not None:
            backward.start_block(data, size)
        holds_p_star = False
        for row in range(blocks[block, at.FIRST_ROW], blocks[block, at.END_ROW]):
            total, values = 1.0, view(data, at.VALUES)
            if not done:
                values[row], total = forward.integrate(data, row, size)
            value = values[row]
            kind = view(data, at.ROWS)[row, at.KIND]
            weight = view(data, at.COUNTS)[row]
            if kind == at.P_STAR:
                log_p_star, holds_p_star = value, True
            elif kind == at.CANDIDATE:
                chance = psi * math.exp(value)
                log_l += weight * math.log1p(-chance)
                weight *= -chance / (1 - chance)
            else:
                log_l += weight * (value + log_psi)
            if gradient is not None:
                backward.add_row(data, row, size, weight / total)
                if psi_at >= 0:
                    gradient[0, psi_at] += weight * (1 - psi)
        if gradient is not None:
            for output in range(2 if holds_p_star else 1):
                backward.finish_block(data, block, size, output)
    if gradient is not None:
        for output in range(2):
            backward.finish(data, gradient, output)
    return log_l, log_p_star
