"""One chain of the literal sampler: the augmented data set, and where the chain stands."""

import numpy as np

from cmrwidgets.arrays import Bools, Floats, Ints
from cmrwidgets.compiled.tables import Tables
from cmrwidgets.errors import check_choice
from cmrwidgets.models.closed import gibbs, rows
from cmrwidgets.models.closed import slots as at
from cmrwidgets.models.closed.design import Design
from cmrwidgets.models.free_scale import FreeScale
from cmrwidgets.models.priors import Uniform

_MOST_ROWS = 1_000_000
_EFFECTS = {"logit-normal": gibbs.NORMAL_EFFECT, "beta": gibbs.BETA_EFFECT}


class AugmentedChain:
    """M rows, the seen ones first, and a resumable Gibbs sampler over them."""

    def __init__(
        self, design: Design, tables: Tables, size_shape: int, M: int, rng: np.random.Generator
    ) -> None:
        if M > _MOST_ROWS:
            raise ValueError(
                f"The literal sampler visits every row, and M = {M:,} is too many. Lower M, or use "
                'method="bayes", whose cost does not depend on M.'
            )
        self._rng = rng
        seen, psi_at = design.seen, design.index.get("psi", -1)
        if psi_at >= 0 and design.parameters[psi_at].prior != Uniform(0, 1):
            raise ValueError('The literal sampler takes no prior on psi. Use method="bayes".')
        animals = rows.history_rows(design)[np.repeat(np.arange(len(seen.counts)), seen.counts)]
        values, codes = rows.unknown_covariates(design, M - seen.n)
        if seen.candidates:
            values, codes = rows.known_covariates(design, slice(seen.n, None))
        tallies = animals + rows.uncaught_rows(design, *rows.unknown_covariates(design), at.HISTORY)
        values, codes = np.vstack([animals.values, values]), np.vstack([animals.codes, codes])
        allowed = design.allowed_strata(codes)
        scale, (data, scratch) = FreeScale(design.parameters, design.ties), tables.for_thread()
        self._memory = tables, scratch  # `data` holds only their addresses
        self._rows = gibbs.Augmented(
            data=data,
            priors=scale.table,
            ties=scale.ties,
            hits=np.ascontiguousarray(tallies.hits, dtype=float),
            trials=np.ascontiguousarray(tallies.trials, dtype=float),
            known=np.ascontiguousarray(values),
            allowed=np.ascontiguousarray(allowed, dtype=float),
            bounds=_bounds(design),
            touches=_touches(design),
            n=seen.n,
            effect_kind=_EFFECTS.get(design.heterogeneity or "", gibbs.NO_EFFECT),
            varied=bool(design.heterogeneity or seen.measures or seen.factors),
            psi_at=psi_at,
            psi_shape=float(size_shape),
        )
        x = scale.start() + 0.2 * rng.standard_normal(len(design.parameters))
        z = (np.arange(M) < seen.n) | (rng.random(M) < min(0.5, seen.n / M))
        self._state = gibbs.Latent(
            x=x,
            theta=scale.constrained(x)[0],
            log_steps=np.full(len(x), -1.5),
            z=z.astype(np.int64),
            stratum=allowed.argmax(axis=1).astype(np.int64),
            values=np.ascontiguousarray(np.nan_to_num(values).clip(*_start_limits(self._rows, M))),
            effect=np.zeros(M),
            psi=np.array([z.mean()]),
        )

    def advance(self, draws: int, sweeps: int = 1, rate: float = 0.0) -> Floats:
        """Return N, ψ and θ after every `sweeps` sweeps. A positive `rate` tunes the steps."""
        trace = np.empty((draws, 2 + len(self._state.x)))
        saved = np.empty(self._state.values.shape[1])
        gibbs.sweep(self._rows, self._state, saved, self._rng, sweeps, rate, trace)
        return trace

    @property
    def z(self) -> Bools:
        """Which rows are now in the population."""
        return self._state.z.astype(bool)


def _start_limits(augmented: gibbs.Augmented, M: int) -> tuple[Floats, Floats]:
    bounded = (np.arange(M) >= augmented.n)[:, None]
    lower, upper = augmented.bounds.T
    return np.where(bounded, lower, -np.inf), np.where(bounded, upper, np.inf)


def _bounds(design: Design) -> Floats:
    names = [m.name for m in design.seen.measures]
    bounds = np.tile([-np.inf, np.inf], (len(names), 1))
    for name, limits in design.model.bounds.items():
        check_choice("continuous covariate in bounds", name, names)
        if np.shape(limits) != (2,) or not -np.inf < limits[0] < limits[1] < np.inf:
            raise ValueError(f"bounds for {name!r} must be (lower, upper), such as (-6, 6).")
        if len(names) + len(design.seen.factors) > 1 or not design.modelled:
            raise ValueError("bounds needs a model with one modelled covariate and no groups.")
        bounds[names.index(name)] = limits
    return bounds


def _touches(design: Design) -> Ints:
    """Return the cells that each parameter changes, and whether it shapes the population."""
    touches = np.zeros((len(design.parameters), 3), dtype=np.int64)
    slopes = design.measure_columns(at.SLOPE)
    on_captures = [*slopes, design.cells + (at.CENTRE if design.heterogeneity == "beta" else at.SD)]
    for j in range(len(touches)):
        columns = design.terms[(design.terms[:, 2:] == j).any(axis=1), 1]
        cells, others = columns[columns < design.cells], columns[columns >= design.cells]
        if np.isin(others, on_captures).any():
            touches[j, :2] = 0, design.cells
        elif cells.size:
            touches[j, :2] = cells.min(), cells.max() + 1
        shapes = design.heterogeneity == "beta" or not np.isin(others, on_captures).all()
        touches[j, 2] = j in design.shares[:, 1] or (others.size > 0 and shapes)
    return touches
