"""What a fit says about a covariate: detection against it, and its spread in the population."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, log_expit

from cmrwidgets.arrays import Floats
from cmrwidgets.compiled.kernels import Kernel
from cmrwidgets.errors import check_choice, check_count
from cmrwidgets.models.closed import rows
from cmrwidgets.models.closed import slots as at
from cmrwidgets.models.closed.columns import Measure
from cmrwidgets.models.closed.design import Design
from cmrwidgets.models.closed.formula_design import FormulaDesign
from cmrwidgets.models.closed.latent import candidate_presence, read_rows
from cmrwidgets.models.closed.packing import build_tables
from cmrwidgets.models.family import Fitted, Sample

_POINTS_PER_CLASS = 4
_ANIMALS_AVERAGED = 200
_TAIL_REACH = 8.0  # sample SDs
_LEFT_OUT = 0.001  # the share of N that may lie beyond each end of the default classes


def _choose(design: Design, covariate: str | None) -> tuple[int, Measure]:
    names = [m.name for m in design.seen.measures]
    used = [name for name in names if name in design.model.covariates]
    if not used:
        raise ValueError(
            f"{design.model.name} has no continuous covariate. Fit a model with one, such as "
            'cmr.Closed("Mt", covariates=["weight"]).'
        )
    covariate = used[0] if covariate is None else covariate
    check_choice("continuous covariate", covariate, used)
    return names.index(covariate), design.seen.measures[names.index(covariate)]


def detection_curve(
    design: Design, fitted: Fitted, covariate: str | None, values: Any
) -> pd.DataFrame:
    """Return the detection curve of each group, before and after a capture."""
    k, measure = _choose(design, covariate)
    if values is None:
        x = np.linspace(np.nanmin(measure.values), np.nanmax(measure.values), 60)
    else:
        x = measure.to_model(np.atleast_1d(np.asarray(values, dtype=float)))
    theta = np.vstack([fitted.best.theta, fitted.spread.thinned(1000).theta])
    if isinstance(design, FormulaDesign) and design.seen.profiles is not None:
        logits = _curved_logits(design, theta, k, x)
    else:
        logits = _straight_logits(design, theta, k, x)
    curves, captures = [], ("first", "recapture") if design.states > 1 else ("any",)
    for group, by_state in logits.items():
        for capture, p in zip(captures, map(expit, by_state), strict=True):
            lower, upper = np.quantile(p[1:], [0.025, 0.975], axis=0)
            estimate = p[1:].mean(axis=0) if fitted.bayesian else p[0]
            columns = {"value": measure.to_original(x), "group": group, "capture": capture}
            curves.append(pd.DataFrame(columns).assign(estimate=estimate, lower=lower, upper=upper))
    return pd.concat(curves, ignore_index=True)


def _straight_logits(design: Design, theta: Floats, k: int, x: Floats) -> dict[str, list[Floats]]:
    """Return each group's average logit in each state, as (rows of θ, x)."""
    natural = design.natural(theta)
    weight = np.exp(natural[:, :, design.cells + at.LOG_SHARE])
    if not design.modelled:  # weigh categories as they were seen
        for f, factor in enumerate(design.seen.factors):
            weight = weight * np.bincount(factor.codes)[design.strata[:, f]]
    group_of = np.array([design.group_of(s) or "all" for s in range(len(design.strata))])
    logits, states = {}, design.states
    for group in dict.fromkeys(group_of.tolist()):
        share = weight * (group_of == group)
        typical = np.einsum("ds,dsw->dw", share / share.sum(axis=1, keepdims=True), natural)
        change = typical[:, design.measure_column(k, at.SLOPE), None] * x
        # A formula gives no recapture on the first occasion.
        skip = states * (bool(design.model.p) and design.periods > 1)
        cells = [typical[:, s + skip * s : design.cells : states] for s in range(states)]
        logits[group] = [each.mean(axis=1, keepdims=True) + change for each in cells]
    return logits


def _curved_logits(
    design: FormulaDesign, theta: Floats, k: int, x: Floats
) -> dict[str, list[Floats]]:
    """Do the same for any formula, by averaging over some of the animals seen."""
    seen, classes = design.seen, design.model.classes if design.heterogeneity == "mixture" else 1
    log_shares = np.zeros((len(theta), len(design.strata)))
    for stratum, i, sign in design.shares:
        log_shares[:, stratum] += log_expit(sign * theta[:, i])
    coefficients, logits = design.coefficients_at(theta), {}
    group_of = np.array([design.group_of(s) or "all" for s in range(len(design.strata))])
    for code, group in enumerate(dict.fromkeys(group_of.tolist())):
        members = np.arange(seen.n)
        members = (
            members[seen.factors[0].codes[: seen.n] == code] if design.model.groups else members
        )
        rows = design.columns.averaged(members[:: 1 + len(members) // _ANIMALS_AVERAGED], k, x)
        shares = np.exp(log_shares[:, group_of == group][:, :classes])
        logits[group] = list(
            np.einsum("dh,dj,xhsj->sdx", shares, coefficients, rows, optimize=True)
        )
    return logits


def size_structure(
    design: Design,
    kernel: Kernel,
    seen_chances: Callable[[Floats], Floats],
    fitted: Fitted,
    covariate: str | None,
    bins: Any,
) -> pd.DataFrame:
    """Return the numbers seen and missed in each class of a covariate."""
    k, measure = _choose(design, covariate)
    best, spread = fitted.best, fitted.spread.thinned(400)
    sizes = np.concatenate([best.N, spread.N])
    both = Sample(np.vstack([best.theta, spread.theta]), sizes, sizes)
    reach = _reach(design, kernel, best, k) if design.modelled and np.ndim(bins) == 0 else None
    # The first and last of these classes are open, and hold whatever the table does not show.
    edges = np.concatenate([[-np.inf], _edges(measure, bins, reach), [np.inf]])
    rng = np.random.default_rng(0)  # only the band is simulated, and it should not flicker

    def classes(x: Floats) -> Floats:
        which = np.searchsorted(edges[1:-1], x, side="right") - (x == edges[-2])
        return 1.0 * ((which[:, None] == np.arange(len(edges) - 1)) & ~np.isnan(x)[:, None])

    seen = classes(measure.values[: design.seen.n])
    if design.seen.candidates:
        present = candidate_presence(design, both.theta, seen_chances(both.theta))
        listed = classes(measure.values[design.seen.n :])
        missed, drawn = present @ listed, (rng.random(present.shape) < present) @ listed
    elif not design.modelled:
        chance = np.clip(seen_chances(both.theta), 1e-9, 1)
        missed, drawn = (1 / chance - 1) @ seen, rng.negative_binomial(1, chance) @ seen
    else:
        numbers, chances = _unmeasured(design, kernel, both, k, edges)
        missed = (numbers[..., None] * chances).sum(axis=1)
        drawn = rng.multinomial(np.round(numbers).astype(np.int64), chances).sum(axis=1)
    counted = seen.sum(axis=0)
    expected = missed[0]
    if fitted.bayesian:  # each class's mean, or if N has no stable mean, the shares at its median
        shares = (missed[1:] / (missed[1:].sum(axis=1, keepdims=True) + 1e-300)).mean(axis=0)
        expected = missed[1:].mean(axis=0) if fitted.has_mean else shares * missed[0].sum()
    lower, upper = counted + np.quantile(drawn[1:], [0.025, 0.975], axis=0)
    limits = measure.to_original(edges)
    table = pd.DataFrame({"start": limits[:-1], "end": limits[1:], "seen": counted.astype(int)})
    table = table.assign(missed=expected, estimate=counted + expected, lower=lower, upper=upper)
    below, above = table["estimate"].iloc[[0, -1]]
    table = table.iloc[1:-1].reset_index(drop=True)
    table.attrs.update(below=float(below), above=float(above))
    return table


def _reach(design: Design, kernel: Kernel, best: Sample, k: int) -> tuple[float, float]:
    """Return the range that holds all but a few in a thousand of the animals."""
    cuts = np.linspace(-_TAIL_REACH, _TAIL_REACH, 65) * design.seen.measures[k].spread
    numbers, chances = _unmeasured(design, kernel, best, k, np.array([-np.inf, *cuts, np.inf]))
    missed = (numbers[0] @ chances[0]) / best.N[0]
    low = np.searchsorted(missed.cumsum(), _LEFT_OUT) - 1
    high = len(cuts) - np.searchsorted(missed[::-1].cumsum(), _LEFT_OUT)
    return cuts[np.clip(low, 0, 32)], cuts[np.clip(high, 32, 64)]


def _edges(measure: Measure, bins: Any, reach: tuple[float, float] | None) -> Floats:
    if np.ndim(bins) == 0:
        least, most = float(np.nanmin(measure.values)), float(np.nanmax(measure.values))
        margin = measure.spread * (0.75 if reach else 0.01)
        low, high = least - margin, most + margin
        if reach:
            low, high = min(low, reach[0]), max(high, reach[1])
        if not measure.logged and least + measure.centre >= 0:
            low = max(low, -measure.centre)  # a size cannot be negative
        return np.linspace(low, high, check_count("bins", bins, 2, 1000) + 1)
    with np.errstate(divide="ignore", invalid="ignore"):
        edges = measure.to_model(np.asarray(bins, dtype=float))
    if len(edges) < 3 or not np.all(np.diff(edges) > 0):
        raise ValueError("bins must be a number of classes, or three or more rising edges.")
    return edges


def _unmeasured(
    design: Design, kernel: Kernel, sample: Sample, k: int, edges: Floats
) -> tuple[Floats, Floats]:
    """Return the numbers of unmeasured animals, by kind, and each kind's chance of each class."""
    measure = design.seen.measures[k]
    reach = _TAIL_REACH * measure.spread
    cuts = np.concatenate([edges[1:-1], np.linspace(-reach, reach, 33)])
    cuts = np.unique(cuts[np.isfinite(cuts)])
    offsets, weights = np.polynomial.legendre.leggauss(_POINTS_PER_CLASS)
    half = np.diff(cuts)[:, None] / 2
    x, weights = (cuts[:-1, None] + half * (offsets + 1)).ravel(), (half * weights).ravel()
    in_class = np.searchsorted(edges[1:-1], x)[:, None] == np.arange(len(edges) - 1)

    missed = rows.uncaught_rows(design, *rows.unknown_covariates(design), at.HISTORY)
    kinds = missed + rows.history_rows(design)[np.isnan(measure.values)]
    grid = kinds[np.repeat(np.arange(len(kinds.counts)), len(x))]
    grid.values[:, k] = np.tile(x, len(kinds.counts))
    tables, place = build_tables(design, grid)
    log_density = read_rows(kernel, tables, sample.theta)[:, place]
    log_density = log_density.reshape(len(sample.N), -1, len(x))
    chances = (np.exp(log_density - log_density.max(axis=2, keepdims=True)) * weights) @ in_class
    numbers = np.ones(chances.shape[:2])
    numbers[:, 0] = sample.N - design.seen.n
    return numbers, chances / chances.sum(axis=2, keepdims=True)
