"""The sampler's proposal: a mixture of t distributions fitted to earlier draws."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from cmrwidgets.arrays import Floats
from cmrwidgets.compiled.compiling import inlined, unsigned
from cmrwidgets.compiled.lanes import (
    WIDTH,
    lane_max,
    lane_sum,
    larger,
    load,
    repeated,
    store,
    whole_lanes,
)
from cmrwidgets.compiled.vectormath import vector_exp, vector_log

HALF_DEGREES = 6  # of freedom; a chi-square with 2k of them is made from k uniform numbers
_WIDE_HALF_DEGREES = 2
_WIDE_SHARE = 0.12
_MOST_COMPONENTS = 5
_MANY = 12  # parameters
_MOST_FITTED_DRAWS = 3000

# Rows of `Packed.numbers`.
HALF, CUMULATIVE, LOG_SCALE, POWER, STRETCH = range(5)


class Component(NamedTuple):
    """A part of a mixture."""

    share: float
    mean: Floats
    covariance: Floats


class Packed(NamedTuple):
    """A mixture as compiled code reads it, with rows padded to whole lanes.

    For each component, `factors` has d + 1 rows: its Cholesky factor transposed, then its mean.
    `inverses` holds the map back in the same way.
    """

    factors: Floats
    inverses: Floats
    numbers: Floats
    components: int


@dataclass(frozen=True)
class Proposal:
    """A mixture. Its last component is wide, spans the whole posterior, and shapes local moves."""

    components: Sequence[Component]

    def with_extra(self, extra: Sequence[Component]) -> "Proposal":
        """Return the mixture with these components too, which take their shares from the rest."""
        kept = 1 - sum(each.share for each in extra)
        return Proposal([*extra, *(c._replace(share=kept * c.share) for c in self.components)])

    def trusted(self) -> "Proposal":
        """Return the mixture with no more of the wide component than a fitted one has."""
        *narrow, wide = self.components
        gain = (1 - _WIDE_SHARE) / (1 - wide.share)
        parts = [each._replace(share=gain * each.share) for each in narrow]
        return Proposal([*parts, wide._replace(share=_WIDE_SHARE)])

    @cached_property
    def packed(self) -> Packed:
        """The mixture for compiled code."""
        shares, means, covariances = map(np.array, zip(*self.components, strict=True))
        count, d = means.shape
        factors = np.linalg.cholesky(covariances).transpose(0, 2, 1)
        maps = np.zeros((2, count, d + 1, whole_lanes(d)))
        maps[0, :, :d, :d], maps[0, :, d, :d] = factors, means
        maps[1, :, :d, :d] = inverses = np.triu(np.linalg.inv(factors))
        maps[1, :, d:, :d] = -means[:, None] @ inverses
        half = np.array([HALF_DEGREES] * (count - 1) + [_WIDE_HALF_DEGREES], dtype=float)
        log_scales = (
            np.log(shares)
            + [math.lgamma(h + d / 2) - math.lgamma(h) for h in half]
            - d / 2 * np.log(2 * np.pi * half)
            - np.log(np.diagonal(factors, axis1=1, axis2=2)).sum(axis=1)
        )
        numbers = np.zeros((5, whole_lanes(count)))
        numbers[LOG_SCALE] = -1e300
        numbers[:, :count] = half, shares.cumsum(), log_scales, half + d / 2, 0.5 / half
        forwards, backwards = maps.reshape(2, count * (d + 1), -1)
        return Packed(forwards, backwards, numbers, count)


def around_peak(peak: Floats, factor: Floats) -> Proposal:
    """Return the first proposal, from the normal approximation at the peak."""
    covariance = factor @ factor.T
    return Proposal([Component(0.5, peak, covariance)] * 2)


def fitted(draws: Floats, tail: Floats, effective: float, previous: Proposal) -> Proposal:
    """Fit a mixture to draws that are worth `effective` independent ones.

    Posteriors here bend along one ridge, towards large N, so components start as slices of
    `tail`, which rises along it. Then a few EM steps move them.
    """
    stride = -(-len(draws) // _MOST_FITTED_DRAWS)
    draws, tail = draws[::stride], tail[::stride]
    count, d = draws.shape
    effective = max(min(effective, count), 4.0)
    mean = draws.mean(axis=0)
    factor = np.linalg.cholesky(previous.components[-1].covariance)
    earlier = (draws - mean) @ np.linalg.inv(factor).T
    whole = _shrunk(earlier.T @ earlier / count, effective)
    factor = factor @ np.linalg.cholesky(whole)
    z = (draws - mean) @ np.linalg.inv(factor).T

    components = int(np.clip(np.sqrt(effective / (1.5 * d * (d + 3) / 2)), 1, _MOST_COMPONENTS))
    if components == 1:
        shares, means, covariances = np.ones(1), np.zeros((1, d)), np.eye(d)[None]
    else:
        cuts = np.quantile(tail, 1 - 0.45 ** np.arange(1, components))
        weights = 1.0 * (np.searchsorted(cuts, tail) == np.arange(components)[:, None])
        shares, means, covariances = _expectation_maximisation(z, weights, effective)
    shares = 0.8 * shares + 0.2 / len(shares)  # small components cover the tails: favour them
    parts = zip(
        np.append((1 - _WIDE_SHARE) * shares, _WIDE_SHARE),
        mean + np.vstack([means, np.zeros(d)]) @ factor.T,
        factor @ np.concatenate([covariances, np.eye(d)[None]]) @ factor.T,
        strict=True,
    )
    return Proposal([Component(*part) for part in parts])


def _expectation_maximisation(
    z: Floats, weights: Floats, effective: float
) -> tuple[Floats, Floats, Floats]:
    count, d = z.shape
    columns = np.ascontiguousarray(z.T)
    for remaining in range(5, -1, -1):
        totals = weights.sum(axis=1) + 1e-9
        means = weights @ z / totals[:, None]
        offsets = columns - means[:, :, None]
        scatter = (offsets * weights[:, None]) @ offsets.transpose(0, 2, 1) / totals[:, None, None]
        trust = (totals / (totals + (d + 1) * count / effective))[:, None, None]
        covariances = trust * scatter + (1 - trust) * np.eye(d)
        if remaining:
            inverses = np.linalg.inv(np.linalg.cholesky(covariances))
            log_scales = np.log(totals * np.diagonal(inverses, axis1=1, axis2=2).prod(axis=1))
            log_weights = log_scales[:, None] - 0.5 * ((inverses @ offsets) ** 2).sum(axis=1)
            weights = np.exp(log_weights - log_weights.max(axis=0))
            weights /= weights.sum(axis=0)
    return totals / totals.sum(), means, covariances


def _shrunk(covariance: Floats, effective: float) -> Floats:
    """Pull a whitened covariance towards the identity, as far as its departure may be noise."""
    d = len(covariance)
    found = np.diag(covariance) + 1e-12
    variances = (effective * found + 3) / (effective + 3)
    correlations = covariance / np.sqrt(np.outer(found, found)) * (1 - np.eye(d))
    noise = d * (d - 1) / effective
    kept = np.clip(1 - noise / ((correlations**2).sum() + 1e-12), 0, 0.999)
    shrunk = (kept * correlations + np.eye(d)) * np.sqrt(np.outer(variances, variances))
    return _with_outliers(shrunk, covariance, effective) if _MANY < d < effective / 2 else shrunk


def _with_outliers(shrunk: Floats, covariance: Floats, effective: float) -> Floats:
    """Put back the few directions whose spread is too unusual to be noise.

    With many occasions one direction, the total catch, is far narrower than the rest, and sets
    the length of every step. Noise alone keeps within the Marchenko-Pastur limits.
    """
    root = np.linalg.cholesky(shrunk)
    inverse = np.linalg.inv(root)
    values, vectors = np.linalg.eigh(inverse @ covariance @ inverse.T)
    noise = math.sqrt(len(values) / effective)
    usual = (values > 0.7 * (1 - noise) ** 2) & (values < 1.3 * (1 + noise) ** 2)
    axes = root @ vectors
    return axes * np.where(usual, 1.0, values.clip(0.01)) @ axes.T


@inlined
def triangle_times(maps: Floats, k: int, vector: Floats, i: int) -> Any:
    """Return lanes from entry i of the product of component k's triangular matrix and a vector."""
    first, end = k * (len(vector) + 1), min(i + WIDTH, len(vector))
    even = odd = repeated(0.0)  # two sums, so that each addition need not wait for the last
    for j in range(0, end - 1, 2):
        even += vector[unsigned(j)] * load(maps, first + j, i)
        odd += vector[unsigned(j + 1)] * load(maps, first + j + 1, i)
    if end % 2:
        even += vector[unsigned(end - 1)] * load(maps, first + end - 1, i)
    return even + odd


@inlined
def log_proposal_density(mixture: Packed, x: Floats, scratch: Floats) -> float:
    """Return the log density of the mixture at x. `scratch` has two rows like `numbers`'."""
    d, numbers = len(x), mixture.numbers
    for k in range(mixture.components):
        distance = repeated(0.0)
        for i in range(0, d, WIDTH):
            z = triangle_times(mixture.inverses, k, x, i) + load(
                mixture.inverses, k * (d + 1) + d, i
            )
            distance += z * z
        scratch[0, k] = lane_sum(distance)
    peaks, totals = repeated(-math.inf), repeated(0.0)
    for k in range(0, mixture.components, WIDTH):
        fall = vector_log(1.0 + load(numbers, STRETCH, k) * load(scratch, 0, k))
        height = load(numbers, LOG_SCALE, k) - load(numbers, POWER, k) * fall
        store(scratch, 1, k, height)
        peaks = larger(peaks, height)
    peak = lane_max(peaks)
    for k in range(0, mixture.components, WIDTH):
        totals += vector_exp(load(scratch, 1, k) - peak)
    return peak + math.log(lane_sum(totals))
