"""Scattering animals and trapping them, at one value of θ."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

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
    *,
    on_cells: bool = False,
    known: tuple[Ints, Animals, Floats] | None = None,
) -> Iterator[Residents]:
    """Share N animals among the sessions.

    `on_cells` puts them at the cells' midpoints, as the likelihood does. `known` has sessions,
    kinds and weights to draw from, in place of the traits' distributions.
    """
    slopes, sizes = design.coefficients("D", theta), np.array([N])
    if len(spaces) > 1:
        weights = design.density.weights(slopes[None], spaces, habitats)[0]
        weights = weights if known is None else np.bincount(known[0], known[2], len(spaces))
        sizes = rng.multinomial(N, weights / weights.sum())
    for s, (space, size) in enumerate(zip(spaces, sizes, strict=True)):
        density = np.exp(habitats[s] @ slopes[design.density.varies]) if len(slopes) else 1.0
        if on_cells:
            centres = space._xy.take(_pick(density * space._areas, size, rng), axis=0)
        else:
            centres = scatter_centres(space, density, size, rng)
        if known is None:
            animals = _draw_animals(design, theta, size, rng)
        else:
            rows = rng.permutation(_pick(known[2] * (known[0] == s), size, rng))
            animals = Animals(known[1].group[rows], known[1].latent[rows], known[1].values[rows])
        if design.traits.used and size:
            rates, sigmas = design.curves(s, animals, theta)
        else:
            kind = animals.group * design.traits.classes + animals.latent
            rates, sigmas = (each.take(kind, axis=0) for each in design.typical_curves(s, theta))
        yield Residents(s, centres, animals, rates, sigmas, float(design.z(theta)))


def _pick(weights: Floats, size: int, rng: np.random.Generator) -> Ints:
    """Draw from some weights, in ascending order, which is several times quicker."""
    totals = weights.cumsum()
    return totals.searchsorted(np.sort(rng.random(size)) * totals[-1], side="right")


def _draw_animals(design: Design, theta: Floats, size: int, rng: np.random.Generator) -> Animals:
    traits, luck = design.traits, rng.random(size)
    group, latent = np.zeros((2, size), dtype=np.int64)
    if traits.groups:
        group += design.shares(theta[None])[0, :-1].cumsum().searchsorted(luck, side="right")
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
    origin = design.setting.xy[s][0]  # single precision is ample, and twice as quick
    traps, centres = (np.float32(xy - origin) for xy in (design.setting.xy[s], residents.centres))
    distance, caught = _distances(traps, centres), np.zeros(count, int)
    shape, of_sigma = distance, None
    for (own_sigma, own_p0), (efforts, repeats) in design.alike_occasions(s).items():
        if own_sigma != of_sigma:
            sigmas, of_sigma = _by_trap(residents.sigmas, sigma.of_trap, own_sigma), own_sigma
            shape = detection_shape(distance, sigmas, design.model.detection, residents.z)
            np.maximum(shape, 1e-20, out=shape)  # the tiniest numbers are slow
        p = _by_trap(residents.rates, p0.of_trap, own_p0) * shape
        exposure = np.float32(efforts) @ _hazard(p, design.counted, 1 - 1e-7)
        caught += rng.binomial(repeats[:, None], -np.expm1(-exposure)).sum(axis=0)
    return caught


def _by_trap(values: Floats, of_trap: Ints, slot: int) -> Any:
    return np.float32(values.T[slot + of_trap] if of_trap.any() else values[:, slot])


def _hazard(p: Floats, counted: bool, highest: float = 1 - 1e-16) -> Floats:
    return p if counted else -np.log1p(-np.minimum(p, highest))


def _distances(traps: Any, centres: Any) -> Floats:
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
