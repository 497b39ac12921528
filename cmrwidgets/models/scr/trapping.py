"""Scattering animals and trapping them, at one value of θ."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from cmrwidgets.arrays import Floats, Ints
from cmrwidgets.models.scr.curves import detection_shape
from cmrwidgets.models.scr.design import Design
from cmrwidgets.models.scr.terms import RESPONSES
from cmrwidgets.models.scr.traits import Animals
from cmrwidgets.models.spatial.population import scatter_centres
from cmrwidgets.surveys.state_space import StateSpace

_PAIRS_AT_ONCE = 2_000_000
_BEFORE, _LAST_TIME, _BEFORE_HERE, _LAST_TIME_HERE = RESPONSES.values()


@dataclass(frozen=True)
class Residents:
    """One session's animals. `rates` and `sigmas` are by animal and slot."""

    session: int
    centres: Floats
    animals: Animals
    rates: Floats
    sigmas: Floats
    z: float


def scatter(
    design: Design,
    spaces: Sequence[StateSpace],
    habitats: Sequence[Floats],
    theta: Floats,
    N: int,
    rng: np.random.Generator,
    known: tuple[Ints, Animals, Floats] | None = None,
) -> Iterator[Residents]:
    """Share N animals among the sessions. `known` has sessions, kinds and weights to draw."""
    slopes = design.coefficients("D", theta)
    if known is None:
        weights = design.density.weights(slopes[None], spaces, habitats)[0]
    else:
        weights = np.bincount(known[0], known[2], len(spaces))
    for s, size in enumerate(rng.multinomial(N, weights / weights.sum())):
        density = np.exp(habitats[s] @ slopes[design.density.varies])
        centres = scatter_centres(spaces[s], density, size, rng)
        if known is None:
            animals = _draw_animals(design, theta, size, rng)
        else:
            chances = known[2] * (known[0] == s) if size else known[2]
            rows = rng.choice(len(chances), size, p=chances / chances.sum())
            animals = Animals(known[1].group[rows], known[1].latent[rows], known[1].values[rows])
        if design.traits.used and size:
            rates, sigmas = design.curves(s, animals, theta)
        else:
            kind = animals.group * design.traits.classes + animals.latent
            rates, sigmas = (each[kind] for each in design.typical_curves(s, theta))
        yield Residents(s, centres, animals, rates, sigmas, float(design.z(theta)))


def _draw_animals(design: Design, theta: Floats, size: int, rng: np.random.Generator) -> Animals:
    traits, shares = design.traits, design.shares(theta[None])[0]
    group, latent = rng.choice(len(shares), size, p=shares), np.zeros(size, dtype=np.int64)
    if traits.classes > 1:
        latent += rng.random(size) > design.class_share(theta)
    values = np.empty((size, len(traits.measures)))
    for k in range(len(traits.measures)):
        first, sd = design.measure_places(k)
        values[:, k] = rng.normal(theta[first + group], theta[sd])
    return Animals(group, latent, values)


def trap(design: Design, residents: Residents, rng: np.random.Generator) -> Ints:
    """Return a row for each capture: occasion, animal, trap and count."""
    s, curve = residents.session, design.model.detection
    p0, sigma, usage = design.p0.slots[s], design.sigma.slots[s], design.sessions[s].usage
    animal, trap, distance, shape = _pairs_in_reach(design, residents)
    state, found = np.zeros(len(animal), dtype=int), [np.empty((0, 4), dtype=int)]
    hazard, settings = np.empty(0), None
    for occasion, effort in enumerate(usage.T):
        kinds, before = (p0.of_occasion[occasion], sigma.of_occasion[occasion]), settings
        settings = kinds, effort.tobytes()
        if design.responses or settings != before:
            if len(sigma) > 1:
                slot = sigma.of_trap[trap] + sigma.of_state[state] + kinds[1]
                shape = detection_shape(
                    distance, residents.sigmas[animal, slot], curve, residents.z
                )
            p = residents.rates[animal, p0.of_trap[trap] + p0.of_state[state] + kinds[0]] * shape
            hazard = effort[trap] * _hazard(p, design.counted)
        if design.counted:
            count = rng.poisson(hazard)
        else:
            exposure = rng.standard_exponential(len(hazard))  # that a pair needs in order to meet
            count = exposure < hazard
            if design.held:
                met = np.flatnonzero(count)
                in_order = met[(exposure[met] / hazard[met]).argsort()]
                _keep_first(count, in_order, animal, trap if design.detector == "single" else None)
        caught = np.flatnonzero(count)
        when = np.full(len(caught), occasion)
        found.append(np.column_stack([when, animal[caught], trap[caught], count[caught]]))
        if design.responses:
            anywhere = np.bincount(animal[caught], minlength=len(residents.centres)) > 0
            state &= _BEFORE | _BEFORE_HERE
            state |= anywhere[animal] * (_BEFORE | _LAST_TIME)
            state[caught] |= _BEFORE_HERE | _LAST_TIME_HERE
    return np.vstack(found)


def occasions_caught(design: Design, residents: Residents, rng: np.random.Generator) -> Ints:
    """Return the number of occasions on which each animal is caught."""
    s, count = residents.session, len(residents.centres)
    session, p0, sigma = design.sessions[s], design.p0.slots[s], design.sigma.slots[s]
    if design.responses or design.detector == "single" or count * len(p0.of_trap) > _PAIRS_AT_ONCE:
        occasion, animal = trap(design, residents, rng).T[:2]
        days = np.unique(animal * session.occasions + occasion) // session.occasions
        return np.bincount(days, minlength=count)
    # Occasions are then independent, and those that are alike make one binomial draw.
    distance, caught = _distances(design.setting.xy[s], residents.centres), np.zeros(count, int)
    shape, of_sigma = distance, None
    for (own_sigma, own_p0), (efforts, repeats) in design.alike_occasions(s).items():
        if own_sigma != of_sigma:
            sigmas, of_sigma = _by_trap(residents.sigmas, sigma.of_trap, own_sigma), own_sigma
            shape = detection_shape(distance, sigmas, design.model.detection, residents.z)
        hazard = _hazard(_by_trap(residents.rates, p0.of_trap, own_p0) * shape, design.counted)
        caught += rng.binomial(repeats[:, None], -np.expm1(-efforts @ hazard)).sum(axis=0)
    return caught


def _by_trap(values: Floats, of_trap: Ints, slot: int) -> Floats:
    return values.T[slot + of_trap] if of_trap.any() else values[:, slot]


def _hazard(p: Floats, counted: bool) -> Floats:
    return p if counted else -np.log1p(-np.minimum(p, 1 - 1e-16))


def _distances(traps: Floats, centres: Floats) -> Floats:
    x, y = np.ascontiguousarray(centres.T)
    return np.sqrt((x - traps[:, :1]) ** 2 + (y - traps[:, 1:]) ** 2)


def _pairs_in_reach(design: Design, residents: Residents) -> tuple[Ints, Ints, Floats, Floats]:
    """Return the animal, the trap, the distance and the highest p/p0 of pairs that could meet."""
    traps, centres, pairs = design.setting.xy[residents.session], residents.centres, []
    widest = residents.sigmas.max(axis=1)
    for block in np.array_split(
        np.arange(len(centres)), 1 + len(centres) * len(traps) // _PAIRS_AT_ONCE
    ):
        distance = _distances(traps, centres[block]).T
        shape = detection_shape(distance, widest[block, None], design.model.detection, residents.z)
        animal, trap = np.nonzero(shape > 1e-10)
        pairs.append((block[animal], trap, distance[animal, trap], shape[animal, trap]))
    animal, trap, distance, shape = map(np.concatenate, zip(*pairs, strict=True))
    return animal, trap, distance, shape


def _keep_first(count: np.ndarray, meetings: Ints, animal: Ints, trap: Ints | None) -> None:
    """Cancel meetings with an animal that is already held or, if given, a trap that is full."""
    held, full = set(), set()
    for pair in meetings:
        if animal[pair] in held or (trap is not None and trap[pair] in full):
            count[pair] = 0
        else:
            held.add(animal[pair])
            full.add(None if trap is None else trap[pair])
