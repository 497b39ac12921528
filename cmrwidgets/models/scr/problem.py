"""The trap-array model bound to a survey."""

import copy
import math
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd
import shapely
from scipy import sparse
from scipy.special import expit

from cmrwidgets.arrays import Floats, Ints
from cmrwidgets.compiled.tables import Tables
from cmrwidgets.models.closed.columns import find_column, make_factor
from cmrwidgets.models.family import Basis, Catch, Fitted, Sample, Scale, derived
from cmrwidgets.models.parameters import PriorChoices
from cmrwidgets.models.scr.design import Design, detection_shape
from cmrwidgets.models.scr.kernel import trap_kernel
from cmrwidgets.models.scr.program import captures_by_animal, write_program
from cmrwidgets.models.scr.slots import LAYOUT
from cmrwidgets.models.scr.square import TILE
from cmrwidgets.models.scr.statement import TrapStatement
from cmrwidgets.models.scr.tiles import lay_tiles
from cmrwidgets.models.scr.trapping import trap_sessions
from cmrwidgets.models.sparse_parts import SparsePart, sparse_parts
from cmrwidgets.models.spatial.centres import Located, SpatialProblem, position
from cmrwidgets.models.spatial.grids import grid_needs
from cmrwidgets.models.spatial.movements import Movements
from cmrwidgets.surveys.geometry import typical_spacing
from cmrwidgets.surveys.traps import TrapSurvey

_SINGLE_CATCH = (
    "Single-catch traps are fitted as multi-catch traps. D and sigma are little affected unless "
    "most traps fill, but p0 is underestimated."
)


class TrapProblem(SpatialProblem):
    """One L and one p* for all sessions and groups: a member of any of them is one animal."""

    kernel = staticmethod(trap_kernel)
    model: TrapStatement

    def __init__(
        self, model: TrapStatement, survey: TrapSurvey, method: str, groups: str | None
    ) -> None:
        self.model, self.survey, self.method, self._grouping = model, survey, method, groups
        self.n, self.sessions = survey.n_individuals, survey.sessions
        self.cores = [shapely.MultiPoint(session.xy) for session in survey._sessions]
        self._begin(Movements.of(survey.captures))
        self.notes = [*self.notes, *[_SINGLE_CATCH] * (survey.detector == "single")]
        self._effort = max(session.usage.sum(axis=1).max() for session in survey._sessions)
        p0, sigma = self._rough_values()
        self.spaces = self._choose_spaces(*self._needs_at(p0, sigma, sigma))

        group_of = self._read_groups()
        self.design = Design(
            model,
            survey._sessions,
            survey.detector,
            self.groups,
            survey.occasion_covariates,
            self.spaces,
        )
        choices = PriorChoices(model.priors)
        widest = self._widest_sigma(sigma)
        self.parameters = self.design.parameters(choices, p0, sigma, widest)
        self.ties = self.design.ties(self.parameters, p0, widest)
        choices.check_all_used(model.name)
        self._origin = survey._sessions[0].xy.min(axis=0)
        self._program = write_program(self.design, group_of, self._origin)
        as_secr = model.abundance == "poisson" or method == "conditional"
        constant = self._secr_constant(group_of) if as_secr else 0.0
        self.basis = Basis(("SCR", model.abundance, groups), constant)
        self._sparse = self._sparse_parts(np.concatenate(group_of))
        doubts = [part.caution(method) for part in self._sparse if not self.cautions]
        self.cautions = [*self.cautions, *doubts, *self.design.cautions]
        self.notes = [*self.notes, *self.design.notes]
        self._bind()

    def _rough_values(self) -> tuple[float, float]:
        """Guess p0 and sigma from the recaptures."""
        session = max(self.survey._sessions, key=lambda each: (len(each.ids), each.name))
        movements = self.movements
        spacing = np.nan_to_num(typical_spacing(session.xy), nan=1.0)
        # Traps cut movements short, and hide those below their spacing.
        sigma = self._prior_sigma() or max(1.1 * movements.spread, 0.25 * spacing)
        sigma *= 0.6 if self.model.detection == "exponential" and movements.moves else 1.0
        traps_in_reach = min(len(session.xy), max(1.0, 2 * math.pi * (sigma / spacing) ** 2))
        p0 = (1 + movements.recaptures) * 1.5 / (self.n * self._effort * traps_in_reach)
        self._rough_sigma = sigma
        return (p0 if self.survey.detector == "count" else min(p0, 0.5)), sigma

    def _read_groups(self) -> list[Ints]:
        codes = np.zeros(self.n, dtype=np.int64)
        if self._grouping:
            column = find_column(self.survey.covariates, self._grouping)
            factor = make_factor(self._grouping, column, self.n)
            codes, self.groups = factor.codes, tuple(factor.labels)
        return np.split(codes, np.cumsum([len(s.ids) for s in self.survey._sessions])[:-1])

    def _sparse_parts(self, group_of: Ints) -> list[SparsePart]:
        """Return the groups and sessions whose own detection rests on too few recaptures."""
        model, sessions, found = self.model, self.survey._sessions, []
        captures = np.concatenate([np.bincount(s.animal, s.count) for s in sessions])
        if model.groups and model._varying_by_group:
            found += sparse_parts(model.groups, self.groups, group_of, captures, "use by_group=[]")
        if "D" in model.by_session and len(model.by_session) > 1:
            session = np.repeat(np.arange(len(sessions)), [len(s.ids) for s in sessions])
            found += sparse_parts(
                "session", self.sessions, session, captures, 'use by_session=["D"]'
            )
        return found

    def identified(self, name: str) -> bool:
        """Say whether a likelihood of these data can give a row."""
        return not any(part.spoils(name) for part in self._sparse)

    def _secr_constant(self, group_of: list[Ints]) -> float:
        """Return the multinomial coefficient that secr includes."""
        total = 0.0
        for session, groups in zip(self.survey._sessions, group_of, strict=True):
            histories = zip(
                map(tuple, captures_by_animal(session)), session.removed, groups, strict=True
            )
            total -= sum(math.lgamma(copies + 1) for copies in Counter(histories).values())
        return total + (math.lgamma(self.n + 1) if self.method == "conditional" else 0.0)

    def _needs_at(self, p0: float, least: float, greatest: float) -> tuple[float, float]:
        others = 2 * p0 * self._effort, self.movements.most, self.model.detection == "exponential"
        return grid_needs(greatest, *others)[0], grid_needs(least, *others)[1]

    def _needs(self, theta: Floats) -> tuple[float, float]:
        sigmas = theta[self.design.first_sigma : self.design.first_share]
        sigmas = sigmas.clip(self._rough_sigma / 5, self._rough_sigma * 20)  # it may have run away
        return self._needs_at(self.design.rates(theta).mean(), sigmas.min(), sigmas.max())

    def _needs_cell_table(self) -> bool:
        return any(name.removesuffix("^2") not in ("x", "y") for name in self.model.habitat)

    def _log_total_weight(self, theta: Floats) -> Floats:
        return np.log(self.design.session_weights(theta, self.spaces).sum(axis=1))

    def _bind(self) -> None:
        homes = []
        for session in self.survey._sessions:
            sums = [np.bincount(session.animal, z) for z in session.xy[session.trap].T]
            homes.append(np.column_stack(sums) / np.bincount(session.animal)[:, None])
        habitats = [self.design.habitat_of(space) for space in self.spaces]
        self._tiles = lay_tiles(self.spaces, habitats, homes, self._origin)
        self.tables = self._tables(np.empty(0), np.empty((0, 2 + TILE)), np.empty((0, 2 + TILE)))
        self._trace_rows = [0, 0]

    def _tables(self, counts: Floats, seen: Floats, unseen: Floats) -> Tables:
        spans = np.repeat(self._tiles.spans, len(self.groups) or 1, axis=0)
        return LAYOUT.fill(
            **self._program.slots,
            **self._tiles.slots,
            tile_spans=spans,
            trace_count=counts,
            trace_seen=seen,
            trace_unseen=unseen,
        )

    def _trace(self, theta: Floats) -> list[tuple[Ints, Ints, Floats]]:
        """Run the kernel; return owners, cells and log values, for the seen and the unseen."""
        tracer = copy.copy(self)
        while True:
            counts, traces = np.zeros(2), [np.empty((rows, 2 + TILE)) for rows in self._trace_rows]
            tracer.tables = self._tables(counts, *traces)
            tracer.evaluate(theta)
            if all(count <= len(trace) for count, trace in zip(counts, traces, strict=True)):
                break
            self._trace_rows = [int(1.3 * count) for count in counts]
        filled = [trace[: int(count)] for count, trace in zip(counts, traces, strict=True)]
        return [
            (t[:, 0].astype(int), self._tiles.cells[t[:, 1].astype(int)], t[:, 2:]) for t in filled
        ]

    def _locate(self, theta: Floats, group: int | None = None) -> Located:
        (entry, cells, values), (stratum, all_cells, log_unseen) = self._trace(theta)
        program, n_cells = self._program, sum(space.n_cells for space in self.spaces)
        history = program.entry_history[entry]
        peaks = np.full(program.history.max() + 1, -np.inf)
        np.maximum.at(peaks, history, values.max(axis=1))
        mass = np.exp(values - peaks[history, None])
        mass /= np.bincount(history, mass.sum(axis=1))[history, None]
        unseen = np.exp(log_unseen - log_unseen.max())
        unseen /= unseen.sum()
        if group is not None:
            mass[program.entry_group[entry] != group] = 0
            unseen[stratum % len(self.groups) != group] = 0
        row, place = np.nonzero(mass > 1e-14)
        shape = len(peaks), n_cells
        seen = sparse.csr_array((mass[row, place], (history[row], cells[row, place])), shape)
        real = all_cells >= 0
        by_cell = np.bincount(all_cells[real], unseen[real], n_cells).astype(float)
        return Located(seen[program.history], by_cell)

    def report(self, sample: Sample) -> dict[str, Floats]:
        """Return N, D, and each parameter on its natural scale."""
        design, theta = self.design, sample.theta
        rows = {"N": sample.N, "D": sample.expected / self.area}
        if self.model.trend or "D" in self.model.by_session:
            weights = design.session_weights(theta, self.spaces)
            expected = sample.expected * (weights.T / weights.sum(axis=1))
            for name, count, space in zip(self.sessions, expected, self.spaces, strict=True):
                rows[f"D[{name}]"] = count / space.area
        shares = dict(zip(self.groups, design.shares(theta).T, strict=False))
        rows |= {f"D[{group}]": rows["D"] * share for group, share in shares.items()}
        for parameter, values in zip(self.parameters, theta.T, strict=True):
            name = parameter.name
            if name.startswith("lambda0"):
                rows[name.replace("lambda0", "p0", 1)] = -np.expm1(-values)
            if not name.startswith("share["):
                rows[name] = expit(values) if parameter.support == "probability" else values
        return rows | {f"share[{group}]": share for group, share in shares.items()}

    def scale(self, name: str) -> Scale:
        """Return the scale of a row's interval."""
        kind = name.partition("[")[0]
        if kind in ("p0", "share"):
            return "logit"
        return "log" if kind in ("N", "D", "sigma", "lambda0") else "identity"

    def replicate(self, theta: Floats, N: int, rng: np.random.Generator) -> Catch:
        """Simulate the same traps, usage and sessions, with no removals."""
        sessions = trap_sessions(self.design, self.spaces, theta, N, self.survey.detector, rng)
        catches = [Catch.of_captures(caught[:, 1], caught[:, 0]) for _, _, caught in sessions]
        return Catch(np.concatenate([catch.occasions for catch in catches]))

    @derived
    def detection_function(
        self, fitted: Fitted, *, session: Any = None, group: Any = None
    ) -> pd.DataFrame:
        """Return the chance of detection at one trap on one occasion, against distance.

        It is for an animal not caught before, averaged over traps and occasions.

        Parameters
        ----------
        session, group : optional
            By default the first.

        Returns
        -------
        DataFrame
            distance in metres, estimate, and the 95% limits lower and upper.
        """
        design = self.design
        s = self._session_numbers(session)[0]
        g = 0 if group is None else position("group", group, self.groups)
        in_use = np.flatnonzero(design.sessions[s].usage.any(axis=0))
        rates, sigma = (
            design.rate_index(s, g)[:, 0, design.occasion_kind[in_use]],
            design.sigma_index(s, g),
        )
        reach = 7 if self.model.detection == "exponential" else 4
        distance = np.linspace(0, reach * fitted.best.theta[0, sigma], 101)

        def curves(theta: Floats) -> Floats:
            p0 = np.array([design.rates(row)[rates].mean() for row in theta])[:, None]
            curve = p0 * detection_shape(distance, theta[:, sigma, None], self.model.detection)
            return -np.expm1(-curve) if design.counted else curve

        spread = curves(fitted.spread.thinned(1000).theta)
        lower, upper = np.quantile(spread, [0.025, 0.975], axis=0)
        estimate = spread.mean(axis=0) if fitted.bayesian else curves(fitted.best.theta)[0]
        columns = {"distance": distance, "estimate": estimate, "lower": lower, "upper": upper}
        return pd.DataFrame(columns).rename_axis(self._title(None))
