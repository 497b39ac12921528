"""Stand-ins for the surveys without locations."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
from scipy.special import betaincinv

from cmrwidgets.datasets.stand_ins.matching import Sizes, choose_animals, frequency_counts
from cmrwidgets.models.closed.model import Closed
from cmrwidgets.models.simulation import simulate
from cmrwidgets.surveys.histories import Histories

_POOL = 2000


class _Season(NamedTuple):
    truth: dict[str, float]
    new: tuple[int, ...]
    recaught: tuple[int, ...]
    males: tuple[int, ...]  # their number, their captures, and their days before first capture
    length_caught: float  # mean over all captures
    length_waiting: float  # mean over all days before a first capture


# The paper prints only the numbers of males and females. The other totals were chosen to give
# posteriors near its own, so agreement with the paper is no test of a model.
_SEASONS = {
    "June": _Season(
        {"p": 0.4, "c": 0.25, "beta": 0.77, "mean": 6.29, "spread": 0.7},
        (72, 37, 21),
        (0, 20, 30),
        (64, 91, 38),
        6.502,
        6.35,
    ),
    "October": _Season(
        {"p": 0.23, "c": 0.23, "beta": 0, "mean": 6.42, "spread": 0.66},
        (56, 42, 32),
        (0, 13, 23),
        (49, 63, 40),
        6.42,
        6.42,
    ),
}


@cache
def birds() -> Histories:
    """Simulate 31 species seen and 115 unseen, from the estimates of Kéry & Schaub (2012)."""
    rng = np.random.default_rng(0)
    matrix, log_mass = _pool(
        rng, "Mth", p=[0.24, 0.29, 0.3, 0.22, 0.32], sd=0.7, beta=-0.4, mean=3.6, spread=1.4
    )
    mass = np.maximum(np.exp(log_mass).round(), 5).astype(int)
    seen_twice_running = (matrix[:, 1:] * matrix[:, :-1]).sum(axis=1)
    rows = choose_animals(
        rng,
        31,
        [
            (matrix, [10, 12, 12, 9, 13]),
            frequency_counts(matrix, [15, 9, 5, 2]),
            (seen_twice_running, 15),
        ],
        Sizes(3.454, 0.974, 3.364, skew=1.69, sd_caught=0.82).balances(matrix, np.log(mass)),
    )
    # The rest of the national list is heavier: log mass has mean 4.5 and SD 1.8, 5 g to 11 kg.
    unseen = 5 * 2200 ** betaincinv(1.2, 2.0, (rng.permutation(115) + 0.5) / 115)
    return Histories(
        matrix[rows], {"mass": mass[rows]}, unseen={"mass": unseen.round().astype(int)}
    )


@cache
def pen_shells() -> Histories:
    """Simulate 143 shells, of which 17 lie outside the bound that Kéry & Schaub (2012) used."""
    rng = np.random.default_rng(0)
    matrix, width = _pool(rng, "Mt", p=[0.62, 0.46], beta=0.18, mean=14.1, spread=4.4)
    width = np.maximum(width, 3).round(1)
    rows = choose_animals(
        rng,
        143,
        [(matrix, [114, 89]), (np.abs(width - 15.04) > 6, 17)],
        Sizes(15.043, 4.064, 15.496, skew=-0.31, sd_caught=4.02).balances(matrix, width),
    )
    return Histories(matrix[rows], {"width": width[rows]})


@cache
def cottontails() -> Histories:
    """Simulate 76 rabbits with the nightly catches and capture frequencies of the real ones."""
    rng = np.random.default_rng(0)
    caught = np.array([9, 8, 9, 14, 8, 5, 18, 11, 4, 3, 16, 5, 2, 7, 9, 0, 4, 10])
    pool = simulate("Mth", N=_POOL, occasions=18, p=caught / 180, sd=0.9, seed=rng)
    matrix = pool.matrix
    rows = choose_animals(
        rng,
        76,
        [(matrix, caught), frequency_counts(matrix, [43, 16, 8, 6, 0, 2, 1])],
        [matrix.argmax(axis=1) + 1 - 7.28],  # the mean night of first capture, which drives Mb
    )
    return Histories(matrix[rows]).labelled(truth={"N": 135})


@cache
def balearic_lizards(period: str) -> Histories:
    """Simulate 130 lizards from the estimates of Tenan et al. (2013, Tables 1 and 2)."""
    rng, season = np.random.default_rng(0), _SEASONS[period]
    matrix, length = _pool(rng, "Mb", occasions=3, **season.truth)
    length, male = length.round(1), rng.random(len(matrix)) < 0.5
    first_day = matrix.argmax(axis=1)
    first = np.eye(3)[first_day]
    sizes = Sizes(6.42, 0.66, season.length_caught, skew=0)  # October borrows June's mean and SD
    rows = choose_animals(
        rng,
        130,
        [
            (first, season.new),
            (matrix - first, season.recaught),
            (np.column_stack([male, male * matrix.sum(axis=1), male * first_day]), season.males),
        ],
        [*sizes.balances(matrix, length), first_day * (length - season.length_waiting)],
    )
    covariates = {"sex": np.where(male[rows], "male", "female"), "length": length[rows]}
    return Histories(matrix[rows], covariates)


def _pool(rng: np.random.Generator, effects: str, **truth: Any) -> tuple[Any, Any]:
    """Simulate the histories and sizes of many animals whose size affects their capture."""
    truth = {"N": _POOL, "occasions": np.size(truth["p"]), **truth}
    for name in ("beta", "mean", "spread"):
        truth[name] = {"size": truth[name]}
    pool = simulate(Closed(effects, covariates=["size"]), seed=rng, **truth)
    return pool.matrix, pool.covariates["size"].to_numpy()
