"""Simulating a closed population from the true values that a user gives."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import betaincinv, expit, logit, ndtr

from cmrwidgets.arrays import Bools, Floats
from cmrwidgets.errors import DataError, check_count
from cmrwidgets.models.closed.statement import ClosedStatement
from cmrwidgets.models.truth import check_range, check_truth
from cmrwidgets.surveys.histories import Histories

MOST_CELLS = 50_000_000
BROKEN_ASSUMPTIONS = ("mark_loss", "deaths", "arrivals")
HETEROGENEITY_VALUES = {"logit-normal": ("sd",), "mixture": ("gap", "share"), "beta": ("rho",)}


@dataclass(frozen=True)
class Population:
    """Every animal of a simulation, missed ones too. Arrays are animals × occasions.

    Attributes
    ----------
    N : int
        Animals present at the start. They are the first rows; arrivals follow.
    present, caught : array of bool
    mark_lost : array of bool
        Whether a mark, if the animal has one, falls off just before this occasion.
    probability : array
        The chance of capture, for an animal that is present.
    """

    N: int
    present: Bools
    caught: Bools
    mark_lost: Bools
    probability: Floats

    def records(self) -> tuple[Bools, Any]:
        """Return the histories as recorded, and the animal behind each.

        An animal that loses its mark is recorded as new when it is next caught.
        """
        animal, occasion = np.nonzero(self.caught)
        marks = animal * (self.caught.shape[1] + 1) + self.mark_lost.cumsum(axis=1)[self.caught]
        _, first, row = np.unique(marks, return_index=True, return_inverse=True)
        matrix = np.zeros((len(first), self.caught.shape[1]), dtype=bool)
        matrix[row, occasion] = True
        return matrix, animal[first]

    def survey(self) -> Histories:
        """Return what the fieldworker sees, or raise DataError if that is nothing."""
        matrix, _ = self.records()
        if not len(matrix):
            raise DataError("The simulation caught no animal. Raise N, p or the occasions.")
        return Histories(matrix).labelled(simulated=True, truth={"N": self.N})


def capture(
    first: Floats, again: Floats, chance: Floats, permanent: bool, present: Bools | None = None
) -> tuple[Bools, Floats]:
    """Return who is caught and with what probability, given logits before and after a capture."""
    caught = np.zeros(chance.shape, dtype=bool)
    probability = np.empty(chance.shape)
    remembers = np.zeros(len(chance), dtype=bool)
    for j in range(chance.shape[1]):
        probability[:, j] = expit(np.where(remembers, again[:, j], first[:, j]))
        caught[:, j] = chance[:, j] < probability[:, j]
        if present is not None:
            caught[:, j] &= present[:, j]
        remembers = caught[:, j] | (remembers & permanent)
    return caught, probability


def simulate_population(
    rng: np.random.Generator,
    *,
    N: int,
    occasions: int,
    p: Any,
    sd_time: float = 0.0,
    response: float | Floats = 0.0,
    behaviour: str = "permanent",
    sd: float = 0.0,
    mark_loss: float = 0.0,
    deaths: float = 0.0,
    arrivals: float = 0.0,
    offsets: Floats | None = None,
) -> Population:
    """Simulate a whole population. One seed gives each animal the same luck at any settings.

    Parameters
    ----------
    rng : numpy.random.Generator
    N, occasions : int
    p : float or array (occasions,)
    sd_time, response, sd : float
        Time, behavioural and individual effects on the logit scale.
    behaviour : {"permanent", "immediate"}
    mark_loss, deaths : float
        An animal's chance of each between two occasions.
    arrivals : float
        Newcomers between two occasions, as a share of N.
    offsets : array, optional
        Further logit effects, at least one for each row of the population. These and `response`
        may also have a column for each occasion.
    """
    N, occasions = check_count("N", N), check_count("occasions", occasions)
    for name, rate in zip(BROKEN_ASSUMPTIONS, (mark_loss, deaths, arrivals), strict=True):
        check_range(name, rate, 0, 1)
    check_range("sd", sd, 0, 100)
    check_range("sd_time", sd_time, 0, 100)
    check_range("p", p, 0, 1)
    if np.any(np.isnan(response)):
        raise ValueError("response must be a number, on the logit scale.")
    if np.shape(p) not in ((), (occasions,)):
        raise ValueError(f"p has {np.size(p)} values. Give one, or one for each of {occasions}.")
    joining = np.diff(np.round(arrivals * N * np.arange(occasions))).astype(int)
    if (N + joining.sum()) * occasions > MOST_CELLS:
        raise ValueError(f"N × occasions is over {MOST_CELLS:,}. Simulate a smaller survey.")
    entry = np.repeat(np.arange(occasions), [N, *joining])
    key = int(rng.integers(2**63))

    def luck(purpose: int, j: int, draw: str) -> Floats:
        # A stream for each purpose and occasion, so that more animals only extend it.
        stream = np.random.default_rng([key, purpose, j])
        return getattr(stream, draw)(occasions if purpose == 0 else len(entry))

    def table(purpose: int) -> Floats:
        return np.column_stack([luck(purpose, j, "random") for j in range(occasions)])

    never = np.zeros((len(entry), occasions), dtype=bool)
    occasion = np.arange(occasions)
    dies = (table(3) < deaths) & (occasion > entry[:, None]) if deaths else never
    present = (occasion >= entry[:, None]) & (dies.cumsum(axis=1) == 0)
    individual = sd * luck(1, 0, "standard_normal")[:, None]
    if offsets is not None:
        individual = individual + offsets.reshape(len(offsets), -1)[: len(entry)]
    first = logit(p) + sd_time * luck(0, 0, "standard_normal") + individual
    again = first + (np.asarray(response)[: len(entry)] if np.ndim(response) == 2 else response)
    caught, probability = capture(first, again, table(2), behaviour == "permanent", present)
    return Population(N, present, caught, table(4) < mark_loss if mark_loss else never, probability)


def simulate_survey(
    model: ClosedStatement, rng: np.random.Generator, truth: dict[str, Any]
) -> Histories:
    """Simulate the survey of a model, one group at a time."""
    _check_keywords(model, truth)
    if (model.groups is not None) != isinstance(truth["N"], Mapping):
        raise ValueError('Give N as a dict, such as {"male": 50, "female": 60}, with groups only.')
    matrices, frames = [], []
    shared_time = int(rng.integers(2**63)) if model.groups else None
    for group in truth["N"] if model.groups else [None]:
        values = {
            name: value[group] if isinstance(value, Mapping) and group in value else value
            for name, value in truth.items()
        }
        if shared_time is not None and "sd_time" in values:
            weather = np.random.default_rng(shared_time).standard_normal(values["occasions"])
            values["p"] = expit(logit(values["p"]) + values.pop("sd_time") * weather)
        matrix, frame = _simulate_group(model, rng, values)
        matrices.append(matrix)
        frames.append(frame.assign(**{model.groups: group}) if model.groups else frame)
    matrix = np.concatenate(matrices)
    if not len(matrix):
        raise DataError("The simulation caught no animal. Raise N, p or the occasions.")
    return Histories(matrix, pd.concat(frames)).labelled(simulated=True, truth=named_truth(truth))


def _simulate_group(
    model: ClosedStatement, rng: np.random.Generator, values: dict[str, Any]
) -> tuple[Bools, pd.DataFrame]:
    rows = check_count("N", values["N"], most=MOST_CELLS)
    if values.get("arrivals"):
        rows *= check_count("occasions", values["occasions"], most=MOST_CELLS // rows)
    streams = iter(np.random.default_rng(rng.integers(2**63)).spawn(len(model.covariates) + 1))
    offsets = discrete_or_beta_effects(values, ndtr(next(streams).standard_normal(rows)))
    columns = {}
    slopes, means, spreads = (values.pop(name, {}) for name in ("beta", "mean", "spread"))
    for name in model.covariates:
        slope, mean, spread = (
            given.get(name, default) if isinstance(given, Mapping) else given
            for given, default in ((slopes, None), (means, None), (spreads, 1.0))
        )
        if slope is None:
            raise ValueError(f"Give the slope of {name!r}, as beta={{{name!r}: 0.5}}.")
        kind = model.covariates[name] if isinstance(model.covariates, dict) else "normal"
        if kind == "categorical":
            columns[name] = (next(streams).random(rows) < (0.5 if mean is None else mean)) * 1
            offsets += slope * columns[name]
        else:
            deviation = spread * next(streams).standard_normal(rows)
            value = (mean or 0.0) + deviation
            columns[name] = np.exp(value) if kind == "log-normal" else value
            offsets += slope * deviation
    if "c" in values:
        check_range("c", values["c"], 0, 1)
        values["response"] = logit(values.pop("c")) - logit(values["p"])
    population = simulate_population(rng, behaviour=model.behaviour, offsets=offsets, **values)
    matrix, animal = population.records()
    frame = pd.DataFrame({k: v[animal] for k, v in columns.items()}, index=range(len(animal)))
    return matrix, frame


def discrete_or_beta_effects(values: dict[str, Any], rank: Floats) -> Floats:
    """Return the effect of a mixture or a beta at each rank, and take its values from `values`."""
    if "gap" in values:
        gaps, shares = np.atleast_1d(values.pop("gap")), np.atleast_1d(values.pop("share"))
        check_range("share", [*shares, shares.sum()], 0, 1)
        if len(gaps) != len(shares):
            raise ValueError("Give a gap and a share for each class but the last.")
        return np.cumsum([0.0, *gaps])[np.searchsorted(shares.cumsum(), rank)]
    if "rho" in values:
        check_range("rho", values["rho"], 1e-9, 1 - 1e-9)
        concentration, centre = 1 / values.pop("rho") - 1, np.mean(logit(values["p"]))
        own = betaincinv(expit(centre) * concentration, expit(-centre) * concentration, rank)
        return logit(own) - centre
    return np.zeros(len(rank))


def _check_keywords(model: ClosedStatement, truth: Mapping[str, Any]) -> None:
    if model.occasion_covariates:
        raise ValueError('To simulate an occasion covariate, use "Mt" and give p as a list.')
    varying = any(np.ndim(p) for p in _each(truth.get("p")))
    needed, optional = ["N", "occasions", "p"], list(BROKEN_ASSUMPTIONS)
    if "t" in model.effects:
        (optional if varying else needed).append("sd_time")
    elif varying:
        raise ValueError(f'{model.name} has one p. For a p on each occasion, simulate "Mt".')
    if "b" in model.effects:
        needed.append("c" if "c" in truth else "response")
    if "h" in model.effects:
        needed += HETEROGENEITY_VALUES[model.heterogeneity]
    if model.covariates:
        needed.append("beta")
        optional += ["mean", "spread"]
    check_truth(model.name, truth, needed, optional)


def _each(value: Any) -> list[Any]:
    return list(value.values()) if isinstance(value, Mapping) else [value]


def named_truth(truth: Mapping[str, Any]) -> dict[str, Any]:
    """Name the true values as the rows of a summary are named."""
    named = dict(truth)
    for name, value in truth.items():
        if isinstance(value, Mapping):
            stem = "sd" if name == "spread" else name
            named.update({f"{stem}[{key}]": each for key, each in value.items()})
        elif name == "p" and np.ndim(value):
            named.update({f"p[{j + 1}]": each for j, each in enumerate(value)})
    named["N"] = sum(_each(truth["N"]))
    return named
