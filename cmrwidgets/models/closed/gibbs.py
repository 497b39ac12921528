"""One compiled sweep of the literal data-augmentation sampler.

Nothing is integrated out here: every row has its z, stratum, covariates and random effect. So this
shares no quadrature with the fast sampler, and each is a check on the other.
"""

import math
from typing import Any, NamedTuple

from cmrwidgets.arrays import Floats, Ints
from cmrwidgets.compiled.compiling import inlined, inner, jit
from cmrwidgets.compiled.slots import view
from cmrwidgets.compiled.vectormath import vector_softplus
from cmrwidgets.models.closed import slots as at
from cmrwidgets.models.closed.forward import fill_natural
from cmrwidgets.models.closed.joint_normal import condition
from cmrwidgets.models.free_scale import constrain
from cmrwidgets.models.tied_density import log_tied_density

NO_EFFECT, NORMAL_EFFECT, BETA_EFFECT = range(3)


class Augmented(NamedTuple):
    """The augmented data set. Unseen rows share the last line of `hits` and `trials`."""

    data: Ints
    priors: Floats
    ties: Floats
    hits: Floats
    trials: Floats
    known: Floats  # covariates as recorded, NaN if unknown
    allowed: Floats  # 1 for each stratum that a row may be in
    bounds: Floats
    touches: Ints  # for each parameter: its first and end cell, and whether it is in the prior
    n: int
    effect_kind: int
    varied: bool  # whether unseen rows differ from each other at all
    psi_at: int
    psi_shape: float


class Latent(NamedTuple):
    """The state of a chain."""

    x: Floats
    theta: Floats
    log_steps: Floats
    z: Ints
    stratum: Ints
    values: Floats
    effect: Floats  # a standard normal deviate, or for the beta form the logit of the animal's p
    psi: Floats


@inlined
def _captures(rows: Augmented, state: Latent, i: int, first: int, end: int) -> float:
    """Return the log probability of row i's record in a range of cells, if it is a member."""
    natural, s, cells = view(rows.data, at.NATURAL), state.stratum[i], rows.hits.shape[1]
    if rows.effect_kind == BETA_EFFECT:
        shift = state.effect[i] - natural[s, cells + at.CENTRE]
    else:
        shift = state.effect[i] * natural[s, cells + at.SD]
    for k in range(state.values.shape[1]):
        shift += natural[s, cells + at.FIRST_MEASURE + 3 * k + at.SLOPE] * state.values[i, k]
    line, total = min(i, rows.n), 0.0
    for c in range(first, end):
        if rows.trials[line, c] > 0:
            logit = natural[s, c] + shift
            total += rows.hits[line, c] * logit - rows.trials[line, c] * vector_softplus(logit)
    return total


@inner
def _beta_shapes(natural: Floats, s: int, cells: int) -> tuple[float, float]:
    concentration, centre = math.exp(-natural[s, cells + at.SD]), natural[s, cells + at.CENTRE]
    return concentration / (1 + math.exp(-centre)), concentration / (1 + math.exp(centre))


@inlined
def _attributes(rows: Augmented, state: Latent, i: int) -> float:
    """Return the log density of row i's stratum, covariates and effect in the population."""
    natural, s, cells = view(rows.data, at.NATURAL), state.stratum[i], rows.hits.shape[1]
    total, effect = natural[s, cells + at.LOG_SHARE], state.effect[i]
    if len(rows.bounds):
        total += condition(rows.data, s, state.values[i])[2]
    if rows.effect_kind == BETA_EFFECT:
        a, b = _beta_shapes(natural, s, cells)
        total += a * effect - (a + b) * vector_softplus(effect)
        return total + math.lgamma(a + b) - math.lgamma(a) - math.lgamma(b)
    return total - 0.5 * effect * effect


@inner
def _log_mass_within_bounds(rows: Augmented) -> float:
    natural, total = view(rows.data, at.NATURAL), 0.0
    for k in range(len(rows.bounds)):
        column = rows.hits.shape[1] + at.FIRST_MEASURE + 3 * k
        mean, width = natural[0, column + at.MEAN], math.sqrt(2) * natural[0, column + at.SPREAD]
        if rows.bounds[k, 1] - rows.bounds[k, 0] < math.inf:
            upper, lower = (rows.bounds[k, 1] - mean) / width, (rows.bounds[k, 0] - mean) / width
            total += math.log(0.5 * (math.erf(upper) - math.erf(lower)))
    return total


@inlined
def _draw_attributes(rows: Augmented, state: Latent, i: int, rng: Any) -> None:
    """Draw whatever is unknown about row i from the population."""
    natural, cells = view(rows.data, at.NATURAL), rows.hits.shape[1]
    total = 0.0
    for s in range(len(natural) if len(natural) > 1 else 0):
        weight = rows.allowed[i, s] * math.exp(natural[s, cells + at.LOG_SHARE])
        total += weight
        if rng.random() * total < weight:
            state.stratum[i] = s
    s = state.stratum[i]
    values, moments = state.values[i], view(rows.data, at.MOMENTS)
    for k in range(len(values)):
        values[k] = rows.known[i, k]
    for k in range(len(values)):
        if math.isnan(values[k]):
            condition(rows.data, s, values)
            lower, upper = rows.bounds[k, 0], rows.bounds[k, 1]
            for _ in range(100_000):  # a limit, so that hopeless bounds cannot hang the sampler
                values[k] = (
                    moments[k, len(values)] + math.sqrt(moments[k, k]) * rng.standard_normal()
                )
                if i < rows.n or lower < values[k] < upper:
                    break
    if rows.effect_kind == NORMAL_EFFECT:
        state.effect[i] = rng.standard_normal()
    elif rows.effect_kind == BETA_EFFECT:
        a, b = _beta_shapes(natural, s, cells)
        ratio = math.log(rng.standard_gamma(a + 1) / rng.standard_gamma(b + 1))
        state.effect[i] = ratio + math.log(rng.random()) / a - math.log(rng.random()) / b


@inlined
def _recorded_density(rows: Augmented, state: Latent, i: int) -> float:
    """Return the log density of row i's captures and measured covariates, given the rest."""
    measured = condition(rows.data, state.stratum[i], rows.known[i])[2] if len(rows.bounds) else 0.0
    return measured + _captures(rows, state, i, 0, rows.hits.shape[1])


@inner
def _members_density(rows: Augmented, state: Latent, j: int, outsiders: int) -> float:
    """Return the part of the members' log density that parameter j changes."""
    first, end, in_prior = rows.touches[j, 0], rows.touches[j, 1], rows.touches[j, 2]
    # BUGS's I(,) does not renormalise, so even rows with z = 0 pull the distribution inside it.
    total = outsiders * _log_mass_within_bounds(rows) if in_prior else 0.0
    for i in range(len(state.z) if rows.varied else rows.n):
        if state.z[i]:
            total += _captures(rows, state, i, first, end)
            if in_prior:
                total += _attributes(rows, state, i)
    if not rows.varied and len(state.z) > rows.n:
        total += (len(state.z) - outsiders - rows.n) * _captures(rows, state, rows.n, first, end)
    return total


@inner
def _update_rows(rows: Augmented, state: Latent, saved: Floats, rng: Any) -> int:
    """Update each row's latent values and z, and return N."""
    cells, psi, N = rows.hits.shape[1], state.psi[0], 0
    varied, hidden = rows.varied, 0.0
    for i in range(len(state.z)):
        if varied and not state.z[i]:
            _draw_attributes(rows, state, i, rng)
        elif varied:
            # First propose afresh from the population; then nudge the effect, which a long
            # history pins down too closely for that to succeed.
            stratum, effect = state.stratum[i], state.effect[i]
            for k in range(len(saved)):
                saved[k] = state.values[i, k]
            before = _recorded_density(rows, state, i)
            _draw_attributes(rows, state, i, rng)
            if not math.log(rng.random()) < _recorded_density(rows, state, i) - before:
                state.stratum[i], state.effect[i] = stratum, effect
                for k in range(len(saved)):
                    state.values[i, k] = saved[k]
            if rows.effect_kind != NO_EFFECT:
                effect = state.effect[i]
                before = _captures(rows, state, i, 0, cells) + _attributes(rows, state, i)
                state.effect[i] += rng.standard_normal() * rng.random()
                after = _captures(rows, state, i, 0, cells) + _attributes(rows, state, i)
                if not math.log(rng.random()) < after - before:
                    state.effect[i] = effect
        if i >= rows.n:
            if varied or i == rows.n:
                hidden = psi * math.exp(_captures(rows, state, i, 0, cells))
            state.z[i] = rng.random() * (hidden + 1 - psi) < hidden
        N += state.z[i]
    return N


@inner
def _update_parameter(
    rows: Augmented, state: Latent, j: int, N: int, rate: float, rng: Any
) -> None:
    """Take a Metropolis step for parameter j, given the members and their latent values."""
    outsiders, x = len(state.z) - N, state.x[j]
    theta, before = constrain(x, rows.priors, j, None)
    before += _members_density(rows, state, j, outsiders)
    before += log_tied_density(state.x, rows.ties, None)
    state.x[j] += math.exp(state.log_steps[j]) * rng.standard_normal()
    state.theta[j], after = constrain(state.x[j], rows.priors, j, None)
    after += log_tied_density(state.x, rows.ties, None)
    fill_natural(state.theta, rows.data)
    accepted = math.log(rng.random()) < after + _members_density(rows, state, j, outsiders) - before
    if not accepted:
        state.x[j], state.theta[j] = x, theta
        fill_natural(state.theta, rows.data)
    state.log_steps[j] += rate * (accepted - 0.44)


@jit
def sweep(
    rows: Augmented, state: Latent, saved: Floats, rng: Any, each: int, rate: float, trace: Floats
) -> None:
    """Make `each` sweeps for each row of `trace`, which receives N, ψ and θ."""
    fill_natural(state.theta, rows.data)
    for row in range(len(trace)):
        N = 0
        for _ in range(each):
            N = _update_rows(rows, state, saved, rng)
            members = rng.standard_gamma(N + rows.psi_shape)
            state.psi[0] = members / (members + rng.standard_gamma(len(state.z) - N + 1.0))
            for j in range(len(state.x)):
                if j == rows.psi_at:
                    state.theta[j] = math.log(state.psi[0] / (1 - state.psi[0]))
                else:
                    _update_parameter(rows, state, j, N, rate, rng)
        trace[row, 0], trace[row, 1] = N, state.psi[0]
        for j in range(len(state.x)):
            trace[row, 2 + j] = state.theta[j]
