"""Fitting polynomials to a costly kernel round the posterior's peak, block by block."""

import math
from functools import cache
from itertools import combinations_with_replacement
from typing import Any, NamedTuple

import numpy as np

from cmrwidgets.arrays import Bools, Floats, Ints
from cmrwidgets.compiled.kernels import Kernel
from cmrwidgets.compiled.lanes import WIDTH
from cmrwidgets.compiled.tables import Scratch, Tables
from cmrwidgets.inference.sampling.polynomial import LAYOUT
from cmrwidgets.inference.target import Target
from cmrwidgets.inference.watching import report
from cmrwidgets.models.capabilities import Block, Interpolable
from cmrwidgets.models.family import evaluate_kernel

_MOST_TERMS = 500
_NODES_PER_TERM = 1.6
_MARGIN = 3.8  # how far the polynomials reach beyond a typical draw, in SDs
_TRIALS = 12
_USELESS = 0.6  # a mean error in the log density that weights could not mend
_SHRINK = 0.4  # of z, so that high powers stay near 1


class _Polynomial(NamedTuple):
    places: Ints
    whitening: Floats
    degree: int
    coefficients: Floats
    error: float
    heights: tuple[float, float]


class Interpolant:
    """Polynomials for all blocks, as the tables of `polynomial_kernel`."""

    def __init__(
        self, made: list[_Polynomial], blocks: list[Block], logged: Bools, exact: int
    ) -> None:
        self._made, self._logged = made, logged
        self.error = math.hypot(*(each.error for each in made))
        own = [block.tables for block in blocks]
        self.tables = _Joined(
            _pack(made, blocks, logged, [exact, len(own[0].for_thread()[0])]), *own
        )

    def chances(self, theta: Floats) -> Floats:
        """Return how surely each row of θ must be weighed. The errors grow further out."""
        values, squares = theta.copy(), np.zeros(len(theta))
        values[:, self._logged] = np.log(values[:, self._logged])
        for each in self._made:
            z = (values[:, each.places] - each.whitening[:, 0]) @ each.whitening[:, 1:].T / _SHRINK
            squares += each.error**2 * np.exp(_excess(z).clip(max=_MARGIN) ** 2)
        return _share_weighed(np.sqrt(squares))


class _Joined(Tables):
    """Several kernels' tables, one after the other."""

    def __init__(self, *parts: Tables) -> None:
        self._parts = parts

    def for_thread(self) -> tuple[Ints, Any]:
        data, scratch = zip(*(part.for_thread() for part in self._parts), strict=True)
        return np.vstack(data), scratch


def interpolate(target: Target, peak: Floats, factor: Floats, draws: int) -> Interpolant | None:
    """Return polynomials for a run of so many draws, or None if they would not repay their cost."""
    problem = target.problem
    if not isinstance(problem, Interpolable):
        return None
    logged = np.array([parameter.support == "positive" for parameter in problem.parameters])
    free = np.array([parameter.fixed is None for parameter in problem.parameters])
    theta = target.scale.constrained(np.vstack([peak, peak + 1e-6 * factor.T]))
    theta[:, logged] = np.log(theta[:, logged])
    centre, spread = theta[0], (theta[1:] - theta[0]).T / 1e-6
    blocks, made, rng = problem.blocks(), list[_Polynomial](), np.random.default_rng(0)
    for block in blocks:
        report("Mapping the peak", len(made), len(blocks))
        block = block._replace(places=block.places[free[block.places]])
        found = _fit(
            problem.kernel, block, centre, spread, logged, draws, math.sqrt(len(blocks)), rng
        )
        if found is None:
            return None
        made.append(found)
    interpolant = Interpolant(made, blocks, logged, target.kernel)
    return interpolant if interpolant.error < _USELESS else None


def _excess(z: Floats) -> Floats:
    """Return how much further out each row is than a typical draw."""
    return (np.linalg.norm(z, axis=1) - math.sqrt(z.shape[1])).clip(0)


def _share_weighed(error: float | Floats) -> Any:
    """Return a chance that is high enough for error / chance to stay well below 1."""
    return np.clip(10 * error, 0.01, 1.0)


def _fit(
    kernel: Kernel,
    block: Block,
    centre: Floats,
    spread: Floats,
    logged: Bools,
    draws: int,
    pooling: float,
    rng: np.random.Generator,
) -> _Polynomial | None:
    """Raise the degree while that saves kernel calls. `pooling` is all blocks' error / one's."""
    places, size = block.places, len(block.places)
    most_terms = min(_MOST_TERMS, 100 + draws / 8)
    degrees = [k for k in range(2, 13) if math.comb(size + k, k) <= most_terms]
    if not (degrees and size):
        return None
    try:
        root = np.linalg.cholesky(spread[places] @ spread[places].T)
    except np.linalg.LinAlgError:
        return None

    def values_at(z: Floats) -> Floats:
        theta = np.tile(centre, (len(z), 1))
        theta[:, places] += z @ root.T
        theta[:, logged] = np.exp(theta[:, logged])
        return np.column_stack(
            [*evaluate_kernel(kernel, block.tables, theta), block.log_weight(theta)]
        )

    trials = 1.15 * rng.standard_normal((_TRIALS, size))
    nodes, values, exact = np.empty((0, size)), np.empty((0, 3)), values_at(trials)
    best, degree = (
        None,
        min(degrees[-1], 6 if size < 3 else 5 if size < 4 else 4 if size < 6 else 3),
    )
    while True:
        count = int(_NODES_PER_TERM * math.comb(size + degree, size)) + 6
        more = _nodes(count - len(nodes), size, rng)
        nodes, values = np.vstack([nodes, more]), np.vstack([values, values_at(more)])
        if not (np.isfinite(values).all() and np.isfinite(exact).all()):
            return best
        # Errors matter less far out, and where the likelihood has fallen away.
        heights = values[:, 0] - block.n * values[:, 1]
        deep = (math.sqrt(size) + _MARGIN) ** 2 / 2 + 2
        falls = (heights[0] - heights).clip(0) / deep
        weights = (np.exp(-(_excess(nodes) ** 2) / 4) / (1 + falls**3))[:, None]
        terms = math.comb(size + degree, size), math.comb(size + degree - 1, size)
        coefficients, plainer = _least_squares(
            weights * _powers(nodes, degree), weights * values, terms
        )
        misses = _powers(trials, degree) @ coefficients - exact
        # Between sparse nodes a high degree may swing wildly, and then differs from the last.
        doubt = (coefficients - plainer) @ [1, -block.n, 0] * (degree > 4)
        error = float(
            (abs(misses[:, 0] - block.n * misses[:, 1]) + abs(misses[:, 1:]).sum(1)).mean()
        )
        if best is None or error < best.error:
            whitening = np.column_stack([centre[places], _SHRINK * np.linalg.inv(root)])
            span = heights[0] - deep, heights.max() + 0.2 * size
            best = _Polynomial(
                places, whitening, degree, np.column_stack([coefficients, doubt]), error, span
            )
        # A degree gains a factor of about 4 in the error.
        saved = draws * (_share_weighed(pooling * error) - _share_weighed(pooling * error / 4))
        dearer = _NODES_PER_TERM * math.comb(size + degree + 1, size) - count
        if degree == degrees[-1] or (saved < dearer and pooling * error < 0.1):
            return best
        degree += 1


def _least_squares(matrix: Floats, values: Floats, counts: tuple[int, ...]) -> Floats:
    """Return the coefficients for each count of leading columns, padded with zeros."""
    from scipy.linalg import solve_triangular

    terms = matrix.shape[1]
    triangle: Any = np.linalg.qr(np.hstack([matrix, values]), mode="r")
    found = np.zeros((len(counts), terms, values.shape[1]))
    for own, k in zip(found, counts, strict=True):
        own[:k] = solve_triangular(triangle[:k, :k], triangle[:k, terms:], check_finite=False)
    return found


def _nodes(count: int, size: int, rng: np.random.Generator) -> Floats:
    """Return points in all directions, evenly spread over the distances that matter."""
    z, usual = rng.standard_normal((count, size)), math.sqrt(size)
    radii = np.linspace(max(usual - 2.5, 0.1), usual + _MARGIN, count)
    return z * (radii / np.linalg.norm(z, axis=1))[:, None]


@cache
def _terms(size: int, degree: int) -> tuple[Ints, Ints, Ints]:
    """Return each monomial's parent and last variable; its powers; and it less each variable."""
    products = [c for k in range(degree + 1) for c in combinations_with_replacement(range(size), k)]
    place = {product: k for k, product in enumerate(products)}
    powers, lower = np.zeros((2, len(products), size), dtype=np.int64)
    for k, product in enumerate(products):
        for at, variable in enumerate(product):
            powers[k, variable] += 1
            lower[k, variable] = place[product[:at] + product[at + 1 :]]
    steps = [(0, 0), *((place[product[:-1]], product[-1]) for product in products[1:])]
    return np.array(steps), powers, lower


def _powers(z: Floats, degree: int) -> Floats:
    (steps, powers, _), columns = _terms(z.shape[1], degree), _SHRINK * z.T
    found, order = np.ones((len(steps), len(z))), powers.sum(axis=1)
    for k in range(1, degree + 1):
        parent, variable = steps[order == k].T
        found[order == k] = found[parent] * columns[variable]
    return found.T


def _pack(made: list[_Polynomial], blocks: list[Block], logged: Bools, exact: list[int]) -> Tables:
    widest = max(len(each.places) for each in made)
    steps, coefficients, whitening, numbers = [], [], [], []
    for each, block in zip(made, blocks, strict=True):
        size = len(each.places)
        own, powers, lower = _terms(size, each.degree)
        table, by_z = np.zeros((len(own), 1 + widest, WIDTH)), np.zeros((len(own), size, WIDTH))
        term, variable = np.nonzero(powers)
        by_z[lower[term, variable], variable] = (
            powers[term, variable, None] * each.coefficients[term]
        )
        table[:, 0], table[:, 1 : 1 + size] = (
            each.coefficients,
            each.whitening[:, 1:].T @ by_z,
        )
        steps.append(own)
        coefficients.append(table.reshape(len(own), -1))
        whitening.append(np.pad(each.whitening, [(0, 0), (0, widest - size)]))
        numbers.append(
            [(_SHRINK * (math.sqrt(size) + _MARGIN)) ** 2, block.n, *each.heights, *block.offsets]
        )
    places = np.concatenate([each.places for each in made])
    sizes = [(len(each.places), len(own)) for each, own in zip(made, steps, strict=True)]
    return LAYOUT.fill(
        exact=np.array(exact),
        starts=np.cumsum([(0, 0), *sizes], axis=0),
        variables=np.column_stack([places, logged[places]]),
        whitening=np.vstack(whitening),
        terms=np.vstack(steps),
        coefficients=np.vstack(coefficients),
        blocks=np.array(numbers),
        work=Scratch(3, max(map(len, steps))),
        found=Scratch(len(made), WIDTH * (1 + widest)),
    )
