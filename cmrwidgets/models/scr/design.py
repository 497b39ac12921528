"""How θ sets p0, sigma and relative density, for each session, group, trap and occasion."""

import math
from collections.abc import Callable, Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

from cmrwidgets.arrays import Floats, Ints
from cmrwidgets.errors import DataError
from cmrwidgets.models.parameters import Parameter, PriorChoices, Support
from cmrwidgets.models.priors import Beta, HalfNormal, Normal, Prior, Uniform
from cmrwidgets.models.scr.covariates import Covariates
from cmrwidgets.models.scr.session_times import session_times
from cmrwidgets.models.scr.statement import TrapStatement
from cmrwidgets.models.ties import LevelPrior, Tie, tie_effects, tie_level
from cmrwidgets.surveys.state_space import StateSpace
from cmrwidgets.surveys.trap_sessions import TrapSession

_SIGMA_SPREAD = 0.25  # of differences in log sigma


class Design:
    """The layout of θ: p0s, slopes on p0, sigmas, groups' shares, session and habitat slopes.

    Occasions with the same effects on p0 are of one kind. An animal's state is 1 where the
    behavioural response applies, and otherwise 0.

    Attributes
    ----------
    rate_design : array (rates, detection parameters)
        A row for each session, group, trap, state and kind of occasion, less the repeats.
    session_design : array (sessions, parameters)
    """

    def __init__(
        self,
        model: TrapStatement,
        sessions: Sequence[TrapSession],
        detector: str,
        groups: Sequence[str],
        occasion_covariates: pd.DataFrame,
        spaces: Sequence[StateSpace],
    ) -> None:
        self.model, self.sessions, self.groups = model, sessions, tuple(groups)
        self.counted, self.held = detector == "count", detector in ("multi", "single")
        self.behaviour, self.states = model.behaviour, 2 if model.behaviour else 1
        self.rate_name = "lambda0" if self.counted else "p0"
        if len(sessions) == 1 and (model.by_session or model.trend):
            raise DataError("by_session and trend need several sessions, but the survey has one.")
        self._rate_labels, self._rate_of = self._levels("p0")
        self._sigma_labels, self._sigma_of = self._levels("sigma")
        self._slopes: dict[str, float] = {}  # name: a change in its column that matters
        self._factors: list[list[str]] = []  # the slopes of each factor's later levels
        self.cautions: list[str] = []
        self.notes: list[str] = []
        self._lay_out_rates(occasion_covariates)

        cells = pd.concat([space.cells for space in spaces]) if model.habitat else pd.DataFrame()
        self.habitat = Covariates(cells, model.habitat, "cells of the state space")
        self._density_slopes: dict[str, float] = {}
        by_session = self._session_effects()
        self._density_slopes |= _named(self.habitat)
        self.first_sigma = self.rate_design.shape[1]
        self.first_share = self.first_sigma + len(self._sigma_labels)
        first_session = self.first_share + max(len(groups) - 1, 0)
        self.first_habitat = first_session + by_session.shape[1]
        self.session_design = np.pad(
            by_session, [(0, 0), (first_session, len(self.habitat.labels))]
        )

    def _levels(self, parameter: str) -> tuple[list[str], Ints]:
        """Return the labels of a parameter's values, and which each session and group uses."""
        sessions = [s.name for s in self.sessions] if parameter in self.model.by_session else [""]
        groups = self.groups if parameter in self.model._varying_by_group else [""]
        labels = [", ".join(filter(None, pair)) for pair in product(sessions, groups)]
        which = np.arange(len(labels)).reshape(len(sessions), len(groups))
        return labels, np.broadcast_to(which, (len(self.sessions), len(self.groups) or 1))

    def _lay_out_rates(self, occasion_covariates: pd.DataFrame) -> None:
        model, occasions = self.model, max(session.occasions for session in self.sessions)
        used = np.unique(
            np.concatenate([np.flatnonzero(s.usage.any(axis=0)) for s in self.sessions])
        )
        times = np.eye(occasions)[:, used] if model.time else np.empty((occasions, 0))
        own_p0 = self._own_p0 = model.time and len(self._rate_labels) == 1
        if own_p0:
            self._rate_labels = [str(k + 1) for k in used]
        elif model.time:
            times = times[:, 1:]
            self._slopes |= {f"beta[occasion {k + 1}]": 1.0 for k in used[1:]}
            self._factors.append(list(self._slopes))
        table = pd.DataFrame({"occasion": np.arange(1, occasions + 1), **occasion_covariates})
        by_occasion = Covariates(table.iloc[used], model.occasion_covariates, "occasion covariates")
        effects = np.zeros((occasions, len(by_occasion.labels)))
        effects[used] = by_occasion.matrix(table.iloc[used])
        kinds, self.occasion_kind = _distinct(np.hstack([times, effects]))
        self.kinds = len(kinds)

        traps = pd.concat([session.traps for session in self.sessions])
        by_trap = Covariates(traps, model.trap_covariates, "traps")
        trap_kinds, trap_kind = _distinct(by_trap.matrix(traps))
        self._trap_kind = np.split(trap_kind, np.cumsum([len(s.traps) for s in self.sessions])[:-1])
        shared = {*by_occasion.labels} & {*by_trap.labels} | {*model.habitat} & {
            *model.trap_covariates,
            *model.occasion_covariates,
        }
        if shared:
            raise DataError(f"{min(shared)!r} names two kinds of covariate. Rename one column.")
        self._slopes |= _named(by_occasion) | _named(by_trap)
        for labels in (*by_occasion.factors, *by_trap.factors):
            self._factors.append([f"beta[{label}]" for label in labels])
        self._slopes |= {"response": 1.0} if self.behaviour else {}

        levels = 1 if own_p0 else len(self._rate_labels)
        self._rate_shape = (levels, len(trap_kinds), self.states, self.kinds)
        level, trap, state, kind = np.indices(self._rate_shape).reshape(4, -1)
        intercepts = np.empty((len(level), 0)) if own_p0 else np.eye(levels)[level]
        responses = state[:, None][:, : self.states - 1]
        self.rate_design = np.hstack([intercepts, kinds[kind], trap_kinds[trap], responses])

    def _session_effects(self) -> Floats:
        count = len(self.sessions)
        if self.model.trend:
            times = session_times([session.name for session in self.sessions])
            (self.cautions if times.guessed else self.notes).append(times.description)
            self._density_slopes["trend"] = float(np.ptp(times.values)) / (count - 1)
            return times.values[:, None]
        if "D" not in self.model.by_session:
            return np.empty((count, 0))
        self._density_slopes |= {f"beta[session {s.name}]": 1.0 for s in self.sessions[1:]}
        return np.eye(count)[:, 1:]

    def rate_index(self, session: int, group: int) -> Ints:
        """Return the row of `rate_design` for each trap, state and kind of occasion."""
        rows = np.arange(len(self.rate_design)).reshape(self._rate_shape)
        return rows[self._rate_of[session, group], self._trap_kind[session]]

    def sigma_index(self, session: int, group: int) -> int:
        """Return the place of a sigma in θ."""
        return self.first_sigma + int(self._sigma_of[session, group])

    @property
    def settings(self) -> Ints:
        """The kernel's SETTINGS."""
        logged = len(self._rate_labels) if self.counted else 0
        shares = self.first_share, len(self.groups) or 1
        exponential = self.model.detection == "exponential"
        return np.array([self.counted, exponential, logged, *shares, self.first_habitat])

    def parameters(
        self, choices: PriorChoices, p0: float = 0.1, sigma: float = 1.0, widest: float = 1.0
    ) -> list[Parameter]:
        """List θ, given rough values of p0 and sigma, and the limit of sigma's default prior."""

        def slopes(spreads: dict[str, float], prior: Callable[[float], Prior]) -> list[Parameter]:
            return [
                choices.parameter(
                    *(name, "real", prior(spread), 0.0, 1 / spread),
                    of_occasion=name.startswith("beta[occasion "),
                )
                for name, spread in spreads.items()
            ]

        support: Support = "positive" if self.counted else "probability"
        flat = HalfNormal(10.0 ** math.ceil(math.log10(max(10 * p0, 10))))
        prior = choices.default(self._rate_prior(p0), flat if self.counted else Uniform(0, 1))
        found = [
            choices.parameter(
                _indexed(self.rate_name, label), support, prior, p0, of_occasion=self._own_p0
            )
            for label in self._rate_labels
        ]
        found += slopes(self._slopes, choices.effect)
        for label in self._sigma_labels:
            name = _indexed("sigma", label)
            found.append(choices.parameter(name, "positive", Uniform(0, widest), sigma))
        for k, group in enumerate(self.groups[:-1]):
            rest = len(self.groups) - k - 1  # these make the shares uniform
            name = f"share[{group}]"
            found.append(choices.parameter(name, "probability", Beta(1, rest), 1 / (rest + 1)))
        return found + slopes(self._density_slopes, lambda spread: Normal(0, 10 / spread))

    def ties(self, parameters: Sequence[Parameter], p0: float, widest: float) -> list[Tie]:
        """Give p0 one level over all sessions, groups, occasions and kinds of trap; sigma too."""
        ties, offsets = tie_effects(parameters, self._factors)
        rates = self._siblings(self.rate_name, self._rate_labels, self._rate_of)
        sigmas = self._siblings("sigma", self._sigma_labels, self._sigma_of)
        ties += tie_level(parameters, rates, self._rate_prior(p0), offsets)
        return ties + tie_level(parameters, sigmas, HalfNormal(widest), spread=_SIGMA_SPREAD)

    def _siblings(self, stem: str, labels: list[str], which: Ints) -> dict[str, tuple[int, ...]]:
        """Return a session and a group that use each value of a parameter."""
        groups = len(np.unique(which[0]))
        return {_indexed(stem, label): divmod(k, groups) for k, label in enumerate(labels)}

    def _rate_prior(self, rough: float) -> LevelPrior:
        """Return a prior that is flat for a trap's usual effort, whatever its unit."""
        effort = float(np.concatenate([s.usage[s.usage > 0] for s in self.sessions]).mean())
        if self.counted:
            return HalfNormal(10 * max(rough, 1 / effort))
        return Uniform(0, 1) if effort == 1 else Beta(1, effort)

    def rates(self, theta: Floats) -> Floats:
        """Return p0, or lambda0, for each row of `rate_design`."""
        linear = theta[: self.first_sigma].copy()
        if not self.counted:
            return expit(self.rate_design @ linear)
        linear[: len(self._rate_labels)] = np.log(linear[: len(self._rate_labels)])
        return np.exp(self.rate_design @ linear)

    def shares(self, theta: Floats) -> Floats:
        """Return each group's share of the population, for rows of θ."""
        taken = expit(theta[:, self.first_share :][:, : max(len(self.groups) - 1, 0)])
        left: Any = np.cumprod(np.pad(1 - taken, [(0, 0), (1, 0)], constant_values=1), axis=1)
        return left * np.pad(taken, [(0, 0), (0, 1)], constant_values=1)

    def habitat_of(self, space: StateSpace) -> Floats:
        """Return the habitat design, with a row for each cell."""
        return self.habitat.matrix(space.cells) if self.model.habitat else space._xy[:, :0]

    def session_weights(self, theta: Floats, spaces: Sequence[StateSpace]) -> Floats:
        """Return each session's area weighted by relative density, for rows of θ."""
        sums: dict[int, Floats] = {}
        for space in spaces:
            if id(space) not in sums:
                habitat, kind = _distinct(self.habitat_of(space))
                areas = np.bincount(kind, space._areas)
                blocks = np.array_split(theta, 1 + len(theta) * len(areas) // 1_000_000)
                slopes = (block[:, self.first_habitat :] for block in blocks)
                sums[id(space)] = np.concatenate([np.exp(b @ habitat.T) @ areas for b in slopes])
        weighted = np.column_stack([sums[id(space)] for space in spaces])
        return weighted * np.exp(theta @ self.session_design.T)


def detection_shape(distance: Floats, sigma: float | Floats, detection: str) -> Floats:
    """Return p/p0 at each distance from the activity centre."""
    scaled = distance / sigma
    return np.exp(-scaled if detection == "exponential" else -0.5 * scaled**2)


def _distinct(matrix: Floats) -> tuple[Floats, Ints]:
    if not matrix.shape[1]:
        return matrix[:1], np.zeros(len(matrix), dtype=np.int64)
    rows, which = np.unique(matrix, axis=0, return_inverse=True)
    return rows, which.ravel()


def _indexed(name: str, label: str) -> str:
    return f"{name}[{label}]" if label else name


def _named(covariates: Covariates) -> dict[str, float]:
    return dict(zip((f"beta[{x}]" for x in covariates.labels), covariates.spreads, strict=True))
