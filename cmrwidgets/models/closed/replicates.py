"""Simulating the survey that was fitted, from one value of θ."""

import math

import numpy as np
from scipy.special import expit

from cmrwidgets.arrays import Bools, Floats, Ints
from cmrwidgets.models.closed import slots as at
from cmrwidgets.models.closed.design import Design
from cmrwidgets.models.closed.population import capture
from cmrwidgets.models.closed.rows import known_covariates
from cmrwidgets.models.family import Catch

_MANY = 300  # animals an occasion, beyond which they are simulated by kind
# Rounding a logit effect to this step adds a variance of 0.0002.
_STEP, _REACH = 0.05, 40.0


def replicate(design: Design, theta: Floats, N: int, rng: np.random.Generator) -> Catch:
    """Draw N animals from the model, and survey them on the same occasions."""
    seen, cells = design.seen, design.cells
    natural = design.natural(theta[None])[0]
    shares = np.exp(natural[:, cells + at.LOG_SHARE])
    many = _MANY * seen.occasions < N
    if many and design.modelled and not seen.measures and design.heterogeneity != "beta":
        return Catch(_all_at_once(design, natural, shares, N, rng))
    if design.modelled:
        sizes = rng.multinomial(N, shares / shares.sum())
        stratum = np.repeat(np.arange(len(sizes)), sizes)
        means, factors = (
            natural[:, design.measure_columns(at.MEAN)],
            design.covariate_factors(natural),
        )
        values = np.vstack(
            [
                mean + rng.standard_normal((size, len(mean))) @ factor.T
                for size, mean, factor in zip(sizes, means, factors, strict=True)
            ]
        )
    else:  # no distribution to draw from, so use the animals on record
        values, codes = known_covariates(design)
        chosen = rng.choice(len(values), N, replace=len(values) < N or not seen.candidates)
        values = values[chosen]
        cumulative = (design.allowed_strata(codes) * shares).cumsum(axis=1)[chosen]
        stratum = (cumulative < rng.random((N, 1)) * cumulative[:, -1:]).sum(axis=1)
    effect = _heterogeneity(design, natural, stratum, rng)
    for value, column in zip(values.T, design.measure_columns(at.SLOPE), strict=True):
        effect += natural[:, column].take(stratum) * value
    survey = _by_kind if many else _one_by_one
    found, captures = survey(design, natural[:, :cells], stratum, effect, rng)
    covariates = {m.name: m.to_original(values[found, k]) for k, m in enumerate(seen.measures)}
    return Catch(captures, covariates)


def _one_by_one(
    design: Design, logits: Floats, stratum: Ints, effect: Floats, rng: np.random.Generator
) -> tuple[Bools, Ints]:
    """Return which animals are seen, and the captures of those that are."""
    chance = rng.random((len(stratum), design.seen.occasions))
    logits = logits[stratum] + effect[:, None]
    if design.has_behaviour:
        first, again = (np.broadcast_to(logits[:, state::2], chance.shape) for state in (0, 1))
        caught, _ = capture(first, again, chance, design.model.behaviour == "permanent")
    else:
        caught = chance < expit(logits)
    found = caught.sum(axis=1) > 0
    return found, caught[found].sum(axis=1)


def _by_kind(
    design: Design, logits: Floats, stratum: Ints, effect: Floats, rng: np.random.Generator
) -> tuple[Bools, Ints]:
    """Do the same, in no order, from the chance of each number of captures for animals alike."""
    steps = np.rint(effect.clip(-_REACH, _REACH) / _STEP).astype(np.int64)
    least = steps.min()
    width = steps.max() - least + 1
    kind = stratum * width + (steps - least)
    present = np.flatnonzero(np.bincount(kind))
    shifts = (present % width + least) * _STEP
    chances = _capture_counts(design, expit(logits[present // width] + shifts[:, None]))
    seen = np.zeros(present[-1] + 1)
    seen[present] = chances[:, 1:].sum(axis=1)
    found = rng.random(len(kind)) < seen.take(kind)
    numbers = np.bincount(kind[found], minlength=len(seen))[present]
    tallies = rng.multinomial(numbers, chances[:, 1:] / (seen[present, None] + 1e-300)).sum(axis=0)
    return found, np.repeat(np.arange(1, len(tallies) + 1), tallies)


def _all_at_once(
    design: Design, natural: Floats, shares: Floats, N: int, rng: np.random.Generator
) -> Ints:
    """Return the seen animals' captures, where nothing else about them is needed."""
    sd = natural[:, design.cells + at.SD, None, None]
    deviates = np.linspace(-6, 6, 1 + 2 * math.ceil(30 * min(sd.max(), 10) + 6))
    p = expit(natural[:, None, : design.cells] + sd * deviates[:, None])
    weights = np.outer(shares, np.exp(-0.5 * deviates**2)).ravel()
    chances = weights @ _capture_counts(design, p.reshape(-1, design.cells))
    tallies = rng.multinomial(N, chances / chances.sum())
    return np.repeat(np.arange(1, len(tallies)), tallies[1:])


def _capture_counts(design: Design, p: Floats) -> Floats:
    """Return the chance of 0, 1, 2... captures, for each row of chances by cell."""
    occasions, permanent = design.seen.occasions, design.model.behaviour == "permanent"
    naive, wary = np.zeros((2, occasions + 1, len(p)))
    naive[0] = 1
    for j in range(occasions):
        cell = j % design.periods * design.states
        first, again = p[:, cell], p[:, cell + design.states - 1]
        caught = naive[:-1] * first + wary[:-1] * again
        naive, wary = naive * (1 - first), wary * (1 - again)
        if not permanent:
            naive, wary = naive + wary, np.zeros_like(wary)
        wary[1:] += caught
    return (naive + wary).T


def _heterogeneity(
    design: Design, natural: Floats, stratum: Ints, rng: np.random.Generator
) -> Floats:
    if design.heterogeneity in (None, "mixture"):
        return np.zeros(len(stratum))
    size = natural[:, design.cells + at.SD].take(stratum)
    if design.heterogeneity != "beta":
        return size * rng.standard_normal(len(size))
    centre = natural[:, design.cells + at.CENTRE].take(stratum)
    concentration = np.exp(-size)
    # The logit of a beta variable is a difference of log gammas; this form never underflows.
    a, b = concentration * expit(centre), concentration * expit(-centre)
    log_a, log_b = (np.log(rng.gamma(s + 1)) - rng.exponential(1 / s) for s in (a, b))
    return log_a - log_b - centre
