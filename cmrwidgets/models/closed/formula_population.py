"""Simulating a closed population whose chance of capture follows a formula."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from cmrwidgets.arrays import Floats, Ints
from cmrwidgets.errors import DataError, check_count
from cmrwidgets.models.closed import population
from cmrwidgets.models.closed.binding import WORDS, BoundFormula, bind
from cmrwidgets.models.closed.cells import Cells
from cmrwidgets.models.closed.statement import ClosedStatement
from cmrwidgets.models.formulas.by_occasion import numbered_columns, values_by_occasion
from cmrwidgets.models.formulas.design import Design
from cmrwidgets.models.formulas.grammar import parse
from cmrwidgets.models.formulas.truth import true_effects
from cmrwidgets.models.truth import check_range, check_truth
from cmrwidgets.surveys.frames import check_frame
from cmrwidgets.surveys.histories import Histories

_ALWAYS = ("covariates", "occasion_covariates", "mean", "spread", *population.BROKEN_ASSUMPTIONS)


def simulate_formula(
    stated: ClosedStatement, rng: np.random.Generator, truth: dict[str, Any]
) -> Histories:
    """Simulate a survey. p and the main effects are those at the population's mean covariates."""
    check_truth(
        stated.name, {k: truth[k] for k in truth.keys() & {"N", "occasions"}}, ["N", "occasions"]
    )
    occasions = check_count("occasions", truth["occasions"])
    by_occasion = check_frame(
        truth.get("occasion_covariates"), "occasion_covariates", occasions, "occasion"
    )
    N, animals = _animals(stated, truth, by_occasion, rng)
    model = bind(stated, animals, by_occasion)
    columns = {name: animals[name].array for name in model.formula.names if name in animals}
    columns |= {n: values_by_occasion(animals, n, range(occasions)) for n in model.varying}
    rank = rng.random(len(animals))
    if "mixture" in model.formula.words and "share" in truth:
        limits = np.cumsum(truth["share"])
        columns["mixture"] = pd.Categorical(np.searchsorted(limits, rank) + 1)
    elif "mixture" in model.formula.words:
        raise TypeError(f"Simulating {model.name} needs 'gap' and 'share'.")
    cells = Cells.of(model.formula, by_occasion, np.arange(occasions), occasions)
    design = cells.design(columns, len(animals), model.groups)
    _check_keywords(model, design, truth)
    values = dict(truth)
    logits = (design.matrix @ _coefficients(model, design, truth)).reshape(
        len(animals), occasions, -1
    )
    values["p"] = expit(logits[..., 0].mean())  # the centre of a beta distribution
    offsets = logits[..., 0] + population.discrete_or_beta_effects(values, rank)[:, None]
    settings = {
        k: truth[k] for k in ("sd", "sd_time", *population.BROKEN_ASSUMPTIONS) if k in truth
    }
    matrix, animal = population.simulate_population(
        rng,
        N=N,
        occasions=occasions,
        p=0.5,
        offsets=offsets,
        response=logits[..., -1] - logits[..., 0],
        behaviour=model.behaviour,
        **settings,
    ).records()
    if not len(matrix):
        raise DataError("The simulation caught no animal. Raise N, p or the occasions.")
    named = population.named_truth({k: v for k, v in truth.items() if not k.endswith("covariates")})
    survey = Histories(
        matrix, animals.iloc[animal], occasion_covariates=truth.get("occasion_covariates")
    )
    return survey.labelled(simulated=True, truth=named)


def _animals(
    model: ClosedStatement,
    truth: Mapping[str, Any],
    by_occasion: pd.DataFrame,
    rng: np.random.Generator,
) -> tuple[int, pd.DataFrame]:
    """Return N, and the covariates of those animals followed by any that may arrive."""
    if (model.groups is not None) != isinstance(truth["N"], Mapping):
        raise ValueError('Give N as a dict, such as {"male": 50, "female": 60}, with groups only.')
    sizes = truth["N"] if model.groups else {"": truth["N"]}
    most = population.MOST_CELLS // 10 // truth["occasions"]
    N = check_count("N", sum(check_count("N", size) for size in sizes.values()), most=most)
    rows: Ints = np.arange(N)
    if truth.get("arrivals"):
        rows = np.append(
            rows, rng.integers(N, size=round(truth["arrivals"] * N * truth["occasions"]) + 1)
        )
    given = check_frame(truth.get("covariates"), "covariates", None, "animal")
    animals = pd.DataFrame(index=range(len(rows)))
    if given.size:  # a table of another length is a sample of the kinds of animal
        chosen = rows if len(given) == N else rng.integers(len(given), size=len(rows))
        animals = given.iloc[chosen].reset_index(drop=True)
    if model.groups:
        animals[model.groups] = np.repeat(list(sizes), list(sizes.values()))[rows]
    known = {
        *WORDS,
        *animals.columns,
        *numbered_columns(list(animals.columns)),
        *by_occasion.columns,
    }
    formula = parse(model.p or "~ 1")
    for name in formula.names:
        if name not in known:
            mean, spread = (_own(truth.get(key), name) for key in ("mean", "spread"))
            pieces = [piece for piece in formula.pieces if name in piece.names]
            if any(piece.is_category for piece in pieces):
                animals[name] = 1 * (rng.random(len(rows)) < (0.5 if mean is None else mean))
            else:
                value = rng.normal(mean or 0.0, 1.0 if spread is None else spread, len(rows))
                logged = any("log(v" in piece.code for piece in pieces)
                animals[name] = np.exp(value) if logged else value
    return N, animals


def _own(given: Any, name: str) -> float | None:
    return given.get(name) if isinstance(given, Mapping) else given


def _is_effect(model: BoundFormula, design: Design) -> list[bool]:
    """Say which columns take their value from ``beta``."""
    own = [[word] for word in model.formula.words.intersection(["b", "B", "mixture"])]
    return [not c.is_baseline and [p.label for p in c.term] not in own for c in design.columns]


def _check_keywords(model: BoundFormula, design: Design, truth: Mapping[str, Any]) -> None:
    needed = ["N", "occasions", *["p"] * any(column.is_baseline for column in design.columns)]
    needed += ["beta"] * any(_is_effect(model, design))
    needed += ["response"] * any(c.label in ("b", "B") for c in design.columns)
    needed += ["sd_time"] * ("t" in model.effects and model.time == "random")
    needed += population.HETEROGENEITY_VALUES[model.heterogeneity] * ("h" in model.effects)
    check_truth(model.name, truth, needed, _ALWAYS)


def _coefficients(model: BoundFormula, design: Design, truth: Mapping[str, Any]) -> Floats:
    """Return each column's true coefficient; a mixture's gaps are added elsewhere."""
    values, effects = np.zeros(len(design.columns)), _is_effect(model, design)
    labels = [label for label, wanted in zip(design.labels, effects, strict=True) if wanted]
    values[effects] = true_effects(truth.get("beta", {}), labels)
    values[[label in ("b", "B") for label in design.labels]] = truth.get("response", 0.0)
    baselines = [column.is_baseline for column in design.columns]
    levels, p = [c.label for c in design.columns if c.is_baseline], truth.get("p", [])
    if isinstance(p, Mapping):  # by group, and perhaps by occasion within it
        p = [
            value
            for key in sorted(p, key=lambda key: _place(levels, key))
            for value in np.ravel(p[key])
        ]
    if np.size(p) not in (1, len(levels)):
        raise ValueError(f"Give one p, or one for each of: {'; '.join(levels) or 'all animals'}.")
    check_range("p", p, 1e-15, 1 - 1e-15)
    values[baselines] = logit(p)
    return values


def _place(levels: list[str], key: object) -> int:
    firsts = [level.partition(", ")[0] for level in levels]
    if str(key) not in firsts:
        raise ValueError(f"p names {key!r}, but the formula has a p for: {'; '.join(levels)}.")
    return firsts.index(str(key))
