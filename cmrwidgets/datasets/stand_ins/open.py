"""Stand-ins for the surveys of open populations."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from cmrwidgets.arrays import Ints
from cmrwidgets.datasets.entries import DIPPER_YEARS
from cmrwidgets.models.open.model import JollySeber, RobustDesign
from cmrwidgets.models.open.periods import Periods
from cmrwidgets.models.simulation import simulate
from cmrwidgets.surveys.histories import Histories

_POOL = 20_000
_TRIED, _ROUNDS = 40, 3


@cache
def dippers() -> Histories:
    """Simulate 294 dippers, which survive less well in the two years of the flood."""
    rng, phi = np.random.default_rng(1988), np.where(DIPPER_YEARS["flood"][:-1], 0.47, 0.61)
    pool = simulate(JollySeber(), N=_POOL, occasions=7, phi=phi, p=0.9, entry=0.154, seed=rng)
    rows = _matched(
        rng,
        pool,
        frequencies=[161, 76, 33, 16, 5, 3],
        caught=[22, 60, 78, 80, 88, 98, 93],
        first=[22, 49, 52, 45, 41, 46, 39],
        last=[9, 35, 42, 32, 37, 46, 93],
    )
    sex = rng.permutation(["male"] * 141 + ["female"] * 153)
    return Histories(pool.matrix[rows], {"sex": sex}, occasion_covariates=DIPPER_YEARS)


@cache
def meadow_voles() -> Histories:
    """Simulate 171 voles in 6 months of 5 nights, some of them much easier to catch."""
    rng = np.random.default_rng(1984)
    truth: dict[str, Any] = {
        "phi": [0.83, 0.53, 0.7, 0.57, 0.86],
        "p": [0.65, 0.38, 0.38, 0.48, 0.57, 0.52],
        "entry": [0.17, 0.09, 0.12, 0.1, 0.2],
        "beta_p": {"boldness": 1.0},
    }
    pool = simulate(RobustDesign(primary=[5] * 6), N=_POOL, seed=rng, **truth)
    common = [40, 17, 25, 17, 12, 11, 9, 4, 7, 6, 3, 2, 2, 2, 2, 1, 1, 1]
    rows = _matched(
        rng,
        pool,
        frequencies=[*common, 0, 0, 3, 0, 1, 0, 2, 1, 1, 1],
        caught=[56, 72, 49, 57, 46, 77],
        first=[56, 28, 15, 21, 17, 34],
        last=[11, 34, 16, 25, 8, 77],
    )
    return Histories(pool.matrix[rows], primary=[5] * 6)


@cache
def cutthroat() -> Histories:
    """Simulate 1,684 trout, which survive better in the year after marking than later."""
    rng, phi = np.random.default_rng(2010), np.array([41, 35, 37, 22, 44, 45, 27, 15]) / 100
    truth: dict[str, Any] = {
        "phi": 0.65 * phi,
        "phi_first": 1.1 * phi,
        "p": [0.6, 0.63, 0.74, 0.35, 0.86, 0.85, 0.52, 0.52, 0.6],
        "entry": [0.185, 0.07, 0.19, 0.055, 0.11, 0.13, 0.04, 0.07],
    }
    pool = simulate(JollySeber(), N=3 * _POOL, occasions=9, seed=rng, **truth)
    rows = _matched(
        rng,
        pool,
        frequencies=[1276, 351, 49, 6, 2],
        caught=[89, 352, 292, 233, 259, 370, 290, 134, 140],
        first=[89, 330, 198, 192, 201, 271, 199, 82, 122],
        last=[63, 256, 241, 187, 159, 271, 246, 121, 140],
    )
    return Histories(pool.matrix[rows], occasion_covariates={"year": range(1998, 2007)})


def _matched(
    rng: np.random.Generator,
    pool: Histories,
    *,
    frequencies: Sequence[int],
    caught: Sequence[int],
    first: Sequence[int],
    last: Sequence[int],
) -> Ints:
    """Return rows with exactly these capture frequencies, and nearly these totals by period."""
    periods, times = Periods(pool), pool.matrix.sum(axis=1)
    one_of = np.eye(periods.count)
    features = np.hstack([periods.caught, one_of[periods.first], one_of[periods.last]])
    alike = [np.flatnonzero(times == k + 1) for k in range(len(frequencies))]
    strata = rng.permutation(np.repeat(np.arange(len(frequencies)), frequencies))
    rows = np.array([rng.choice(alike[k]) for k in strata])
    missing = np.hstack([caught, first, last]) - features[rows].sum(axis=0)
    for place in np.tile(np.arange(len(rows)), _ROUNDS):
        if not missing.any():
            break
        tried = np.append(rows[place], rng.choice(alike[strata[place]], _TRIED))
        left = missing + features[rows[place]] - features[tried]
        best = (left**2).sum(axis=1).argmin()
        rows[place], missing = tried[best], left[best]
    return rows
