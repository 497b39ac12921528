"""Stand-ins for the surveys with locations. The trap layouts are invented too."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from cmrwidgets.arrays import Floats, Ints
from cmrwidgets.datasets.stand_ins.matching import Sizes, choose_animals, frequency_counts
from cmrwidgets.models.area_search.model import AreaSearch
from cmrwidgets.models.scr.model import SCR
from cmrwidgets.models.simulation import simulate
from cmrwidgets.surveys.searches import AreaSurvey
from cmrwidgets.surveys.traps import TrapSurvey


class _Skinks(NamedTuple):
    caught: tuple[int, ...]
    frequencies: tuple[int, ...]
    at_edge: int  # captures in a grid's outermost traps
    sigma: float
    unmeasured: int
    length: Sizes


_SKINKS = {
    "infrapunctatum": {
        "October": _Skinks(
            (90, 54, 71), (120, 34, 9), 61, 2.4, 8, Sizes(68.48, 10.8, 69.72, -1.12, 10.35)
        ),
        "November": _Skinks(
            (155, 142, 137), (163, 74, 41), 150, 4.7, 25, Sizes(69.5, 9.97, 70.98, -0.74, 9.18)
        ),
    },
    "lineoocellatum": {
        "October": _Skinks(
            (30, 17, 28), (53, 11), 24, 3.3, 1, Sizes(69.94, 11.13, 70.81, -0.91, 10.93)
        ),
        "November": _Skinks(
            (48, 39, 38), (70, 23, 3), 39, 3.7, 1, Sizes(72.18, 10.29, 73.03, -0.67, 9.95)
        ),
    },
}


@cache
def horned_lizards() -> AreaSurvey:
    """Simulate 68 lizards. Their σ is the 19 m that the real locations give, not the paper's 15."""
    rng, plot = np.random.default_rng(0), (0, 0, 300, 300)
    model = AreaSearch(buffer=60)
    pool = simulate(model, plot=plot, occasions=14, N=6000, p=0.14, sigma=19, seed=rng)
    matrix = pool.to_histories().matrix
    # How far inside the plot animals were found, up to 40 m, decides how many live outside it.
    depth = _by_animal(
        pool, (150 - (pool.captures[["x", "y"]] - 150).abs().max(axis=1)).clip(0, 40)
    )
    rows = choose_animals(
        rng,
        68,
        [(matrix[:, 0], 0), frequency_counts(matrix, [34, 16, 10, 4, 2, 2])],
        [
            _movement(pool, ["x"], 18.1),
            _movement(pool, ["y"], 17.9),
            depth / matrix.sum(axis=1) - 33.4,
            depth - 34.6 * matrix.sum(axis=1),
        ],
    )
    return AreaSurvey(_captures_of(pool, rows), plot, occasions=14)


@cache
def slow_worms() -> TrapSurvey:
    """Simulate 44 slow worms under 23 cover objects that span the real 367 m by 318 m."""
    rng, traps = np.random.default_rng(0), _cover_objects()
    pool = _trap_pool(rng, traps, "proximity", occasions=59, N=10000, p0=0.05, sigma=21, buffer=40)
    matrix = pool.to_histories().matrix
    by_hedges = _by_animal(pool, pool.captures["trap"].astype(int) > 15) > 0
    rows = choose_animals(
        rng,
        44,
        [
            frequency_counts(matrix, [23, 4, 4, 5, 3, 1, 4]),
            (_repeats(pool, matrix), 0),
            (by_hedges, 28),
        ],
        [_movement(pool, ["x", "y"], 14)],
    )
    return TrapSurvey(_captures_of(pool, rows), traps, detector="proximity", occasions=59)


@cache
def skinks(species: str, period: str) -> TrapSurvey:
    """Simulate skinks on two grids of 11 by 21 traps, about 5 m apart."""
    rng, real = np.random.default_rng(0), _SKINKS[species][period]
    across = 4.85 * np.arange(11)
    traps = np.array([(x, y) for x in (*across, *(across + 72)) for y in 4.25 * np.arange(21)])
    p0 = 1.5 / real.sigma**2  # about the same chance of capture a day, whatever the range
    pool = _trap_pool(rng, traps, "multi", occasions=3, N=3000, p0=p0, sigma=real.sigma, buffer=15)
    matrix = pool.to_histories().matrix
    column, row = divmod(pool.captures["trap"].astype(int) - 1, 21)
    at_edge = (column % 11 % 10 == 0) | (row % 20 == 0)
    # Most are adults, with a tail of young ones. Matching the totals links length to capture.
    mean, sd = real.length.mean, real.length.sd
    length = np.maximum(mean + sd * (4 - rng.gamma(4, size=len(matrix))) / 2, 35).round()
    length[rng.random(len(matrix)) < 0.05] = np.nan
    rows = choose_animals(
        rng,
        sum(real.frequencies),
        [
            (matrix, real.caught),
            frequency_counts(matrix, real.frequencies),
            (_by_animal(pool, at_edge), real.at_edge),
            (np.isnan(length), real.unmeasured),
        ],
        [*real.length.balances(matrix, length), _movement(pool, ["x", "y"], real.sigma)],
    )
    captures, covariates = _captures_of(pool, rows), {"length": length[rows]}
    return TrapSurvey(captures, traps, detector="multi", occasions=3, covariates=covariates)


def _cover_objects() -> Floats:
    """Lay 15 cover objects round a meadow, and 5 and 3 along two distant hedges."""
    angle = 2 * np.pi * np.arange(15) / 15
    meadow = np.column_stack([60 + 60 * np.cos(angle), 45 + 45 * np.sin(angle)])
    hedges = [np.linspace((30, 170), (130, 318), 5), np.linspace((330, 90), (367, 130), 3)]
    traps = np.vstack([meadow, *hedges])
    return ((traps - traps.min(axis=0)) / np.ptp(traps, axis=0) * (367, 318)).round()


def _trap_pool(
    rng: np.random.Generator, traps: Any, detector: str, *, buffer: float, **truth: Any
) -> TrapSurvey:
    return simulate(SCR(buffer=buffer), traps=traps, detector=detector, seed=rng, **truth)


def _repeats(pool: TrapSurvey | AreaSurvey, matrix: Floats) -> Floats:
    """Count each animal's captures at a second trap on one occasion."""
    return _by_animal(pool, pd.Series(1, pool.captures.index)) - matrix.sum(axis=1)


def _movement(pool: TrapSurvey | AreaSurvey, axes: list[str], sd: float) -> Floats:
    """Return each animal's squared distances from its mean position, less those that sd implies."""
    captures = pool.captures
    offsets = captures[axes] - captures.groupby("individual")[axes].transform("mean")
    return _by_animal(pool, (offsets**2 - sd**2).sum(axis=1)) + len(axes) * sd**2


def _by_animal(pool: TrapSurvey | AreaSurvey, values: pd.Series) -> Floats:
    return values.groupby(pool.captures["individual"]).sum()[list(pool.ids)].to_numpy()


def _captures_of(pool: TrapSurvey | AreaSurvey, rows: Ints) -> pd.DataFrame:
    """Return the captures of the chosen animals, numbered from 1 in the order of `rows`."""
    numbers = {pool.ids[row]: k for k, row in enumerate(rows, start=1)}
    captures = pool.captures[pool.captures["individual"].isin(numbers)]
    captures = captures.assign(individual=captures["individual"].map(numbers))
    return captures.sort_values("individual", kind="stable").reset_index(drop=True)
