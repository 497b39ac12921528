"""Open populations, animal by animal: born, present, away, caught and dead."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import expit, logit, ndtri

from cmrwidgets.arrays import Bools, Floats, Ints
from cmrwidgets.errors import DataError, check_count
from cmrwidgets.models.open.statement import OpenStatement
from cmrwidgets.models.truth import check_range, check_truth
from cmrwidgets.surveys.histories import Histories

UNBORN, PRESENT, AWAY, DEAD = range(4)
_MOST_CELLS = 50_000_000
_EXTRAS = ["intervals", "losses", "groups", "beta_phi", "beta_p"]


@dataclass(frozen=True)
class Lives:
    """Every animal of a simulated population, seen or not, and the survey of them.

    `states` has a column for each period, and `captures` one for each occasion.
    """

    states: Ints
    captures: Floats
    survey: Histories


def simulate_lives(model: OpenStatement, rng: np.random.Generator, truth: dict[str, Any]) -> Lives:
    """Simulate a population and its survey. The same seed gives each animal the same luck."""
    lengths = _check(model, truth)
    periods, occasions = len(lengths), sum(lengths)
    gaps = np.array(truth.get("intervals", model.intervals or np.ones(periods - 1)), dtype=float)
    if gaps.shape != (periods - 1,) or not (gaps > 0).all():
        raise ValueError(f"intervals must be {periods - 1} numbers above 0.")
    sizes = truth.get("N", truth.get("released"))
    labels = list(sizes) if isinstance(sizes, Mapping) else [None]
    parts = []
    for label, stream in zip(labels, rng.spawn(len(labels)), strict=True):
        own = {k: v if k.startswith("beta") else _of_group(k, v, label) for k, v in truth.items()}
        parts.append(_one_group(own, lengths, gaps, stream))
    states, captures, *measures = (np.concatenate(each) for each in zip(*parts, strict=True))
    group = np.repeat(np.array(labels), [len(part[0]) for part in parts])
    columns = dict(zip(_measured(truth), measures, strict=True))
    columns |= {truth.get("groups", "group"): group} if labels != [None] else {}
    seen = (captures == 1).any(axis=1)
    if not seen.any():
        raise DataError("The simulation caught no animal. Raise N, p or the occasions.")
    steps = np.zeros(occasions - 1)
    steps[np.cumsum(lengths)[:-1] - 1] = gaps
    survey = Histories(
        captures[seen],
        {name: values[seen] for name, values in columns.items()},
        intervals=steps,
        primary=lengths if occasions > periods else None,
    )
    known = truth | _by_row(truth, periods)
    if "N" in truth:
        known |= _sizes(states) | {f"N[{g}]": int((group == g).sum()) for g in labels if g}
    return Lives(states, captures, survey.labelled(simulated=True, truth=known))


def _check(model: OpenStatement, truth: Mapping[str, Any]) -> list[int]:
    """Check the names of the true values, and return the occasions in each period."""
    size = "N" if model.counts or "N" in truth else "released"
    extras = [*_EXTRAS, *["entry"] * (size == "N"), *["c"] * (model.nested or not model.counts)]
    needed = [size, "phi", "p", *model.emigration_rates]
    if not model.nested:
        check_truth(model.family, truth, [*needed, "occasions"], [*extras, "phi_first"])
        return [1] * check_count("occasions", truth["occasions"], least=2)
    primary = getattr(model, "primary", None)
    check_truth(model.family, truth, needed + ["primary"] * (not primary), extras)
    return [check_count("primary", length) for length in primary or truth["primary"]]


def _of_group(name: str, value: Any, label: Any) -> Any:
    if isinstance(value, Mapping) and label not in value:
        raise ValueError(f"{name} is given by group, so it needs the same groups as the size.")
    return value[label] if isinstance(value, Mapping) else value


def _measured(truth: Mapping[str, Any]) -> list[str]:
    return list({**truth.get("beta_phi", {}), **truth.get("beta_p", {})})


def _rates(truth: Mapping[str, Any], name: str, count: int, default: Any = 0.0) -> Floats:
    values = np.asarray(truth.get(name, default), dtype=float)
    if values.shape not in ((), (count,)):
        raise ValueError(f"{name} must be one number, or a list of {count}.")
    check_range(name, values.tolist(), 0, 1)
    return np.broadcast_to(values, count)


def _entry_shares(truth: Mapping[str, Any], survival: Floats) -> Floats:
    """Return the share that enters by each period; by default, enough to replace the dead."""
    if "entry" not in truth:
        return np.append(1, 1 - survival) / (1 + (1 - survival).sum())
    later = _rates(truth, "entry", len(survival))
    if later.sum() > 1 + 1e-9:
        raise ValueError(f"entry adds up to {later.sum():.3g} over the intervals. Keep it to 1.")
    return np.append(1 - later.sum(), later)


def _one_group(
    truth: Mapping[str, Any], lengths: Sequence[int], gaps: Floats, rng: np.random.Generator
) -> tuple[Any, ...]:
    periods, occasions, names = len(lengths), sum(lengths), _measured(truth)
    period_of, phi = np.repeat(np.arange(periods), lengths), _rates(truth, "phi", periods - 1)
    if marked_first := "released" in truth:
        if np.shape(truth["released"]) not in ((), (periods - 1,)):
            raise ValueError(f"released must be one number, or a list of {periods - 1}.")
        cohorts = np.broadcast_to(truth["released"], periods - 1)
        N = sum(check_count("released", each, least=0) for each in cohorts.tolist())
    else:
        N = check_count("N", truth["N"], least=0)
    if N * occasions > _MOST_CELLS:
        raise ValueError(f"{N:,} animals on {occasions} occasions would fill the memory.")
    luck = rng.random((N, 1 + 3 * periods + occasions + len(names)))
    birth, life, roaming, handling, catching, sizes = np.split(
        luck, np.cumsum([1, periods, periods, periods, occasions]), axis=1
    )
    if marked_first:
        born = np.repeat(np.arange(periods - 1), cohorts.astype(int))
    else:
        born = _entry_shares(truth, phi**gaps).cumsum()[:-1].searchsorted(birth[:, 0])
    measures = ndtri(sizes)

    def chance(value: Any, effects: str) -> Floats:
        slopes = [truth.get(effects, {}).get(name, 0.0) for name in names]
        return expit(logit(value) + measures @ slopes) if names else value

    by_period = np.shape(truth["p"]) == (periods,)
    p = _rates(truth, "p", periods)[period_of] if by_period else _rates(truth, "p", occasions)
    c, phi_first = _rates(truth, "c", occasions, p), _rates(truth, "phi_first", periods - 1, phi)
    leave, losses = _rates(truth, "leave", periods - 1), _rates(truth, "losses", periods)
    stay_away = _rates(truth, "stay_away", periods - 1, leave)
    states, captures = np.full((N, periods), UNBORN), np.zeros((N, occasions))
    marked: Bools = np.zeros(N, dtype=bool)
    lost, new, recent = marked.copy(), marked.copy(), marked.copy()
    for j in range(periods):
        if j:
            before = states[:, j - 1]
            survival = chance(np.where(new, phi_first[j - 1], phi[j - 1]), "beta_phi")
            lives = (before != DEAD) & ~lost & (life[:, j] < survival ** gaps[j - 1])
            away = roaming[:, j] < np.where(before == AWAY, stay_away[j - 1], leave[j - 1])
            states[born < j, j] = np.where(lives, np.where(away, AWAY, PRESENT), DEAD)[born < j]
        states[born == j, j] = PRESENT
        caught, recent = np.zeros(N, dtype=bool), recent & (occasions == periods)
        for k in np.flatnonzero(period_of == j):
            hit = catching[:, k] < chance(np.where(recent | caught, c[k], p[k]), "beta_p")
            hit = (hit | (marked_first & (born == j))) & (states[:, j] == PRESENT)
            captures[:, k] = np.where(lost, np.nan, hit)
            caught |= hit
        lost |= caught & (handling[:, j] < losses[j])
        new, marked, recent = caught & ~marked, marked | caught, caught
    return states, captures, *measures.T


def _by_row(truth: Mapping[str, Any], periods: int) -> dict[str, float]:
    """Return the true rates under the names that they have in a summary."""
    found: dict[str, float] = {}
    for name in ("phi", "p", "entry", "leave", "stay_away"):
        value = truth.get(name)
        if isinstance(value, Mapping):
            found |= {f"{name}[{g}]": v for g, v in value.items() if np.ndim(v) == 0}
        elif value is not None and np.size(value) in (1, count := periods - (name != "p")):
            each = np.broadcast_to(value, count).tolist()
            found |= {f"{name}[{j}]": v for j, v in enumerate(each, 1)}
    for name in ("beta_phi", "beta_p"):
        found |= {f"{name}[{column}]": slope for column, slope in truth.get(name, {}).items()}
    return found


def _sizes(states: Ints) -> dict[str, float]:
    present, born = (states == PRESENT).sum(axis=0), (states != UNBORN).sum(axis=0)
    series = {
        "N": present,
        "recruits": np.diff(born),
        "growth": present[1:] / np.maximum(present[:-1], 1),
    }
    rows = {
        f"{k}[{j}]": v for k, values in series.items() for j, v in enumerate(values.tolist(), 1)
    }
    return {"N": len(states), **rows}
