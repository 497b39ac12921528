"""The trap-array model bound to a survey."""

import math
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import shapely

from cmrwidgets.arrays import Floats
from cmrwidgets.errors import DataError
from cmrwidgets.models.capabilities import Block, Predicting, SeveralPeaks
from cmrwidgets.models.family import Basis, Catch, Fitted, Sample, Scale, derived
from cmrwidgets.models.formulas.predictor import Predictor
from cmrwidgets.models.parameters import PriorChoices
from cmrwidgets.models.scr.curves import curve_needs, share_beyond
from cmrwidgets.models.scr.design import USUAL_Z, Design, Rough
from cmrwidgets.models.scr.detection import Setting
from cmrwidgets.models.scr.histories import captures_by_animal
from cmrwidgets.models.scr.kernel import trap_kernel
from cmrwidgets.models.scr.program import write_program
from cmrwidgets.models.scr.rows import mean_curve, parameter_rows
from cmrwidgets.models.scr.statement import TrapStatement
from cmrwidgets.models.scr.terms import SESSION_WORDS, Terms
from cmrwidgets.models.scr.tiles import lay_tiles
from cmrwidgets.models.scr.tracing import Tracer
from cmrwidgets.models.scr.traits import CLASS_SHARE, Traits
from cmrwidgets.models.scr.trapping import occasions_caught, scatter
from cmrwidgets.models.sparse_parts import SparsePart, sparse_parts
from cmrwidgets.models.spatial.centres import Located, SpatialProblem, position
from cmrwidgets.models.spatial.movements import Movements
from cmrwidgets.surveys.geometry import typical_spacing
from cmrwidgets.surveys.traps import TrapSurvey

_SINGLE_CATCH = (
    "Single-catch traps are fitted as multi-catch traps. D and sigma are little affected unless "
    "most traps fill, but p0 is underestimated."
)
_SIGMA_PER_SPREAD = {"half-normal": 1.0, "exponential": 0.6, "hazard-rate": 1.2}
_LONG_TAIL = 0.015  # of the animals caught; D moves by less, since z and sigma make up for some


class TrapProblem(SpatialProblem, Predicting, SeveralPeaks):
    """One L and one p* for all sessions and groups: a member of any of them is one animal."""

    kernel = staticmethod(trap_kernel)
    model: TrapStatement

    def __init__(
        self, model: TrapStatement, survey: TrapSurvey, method: str, rivals: Sequence[TrapStatement]
    ) -> None:
        self.model, self.survey, self.method = model, survey, method
        self.n, self.sessions = survey.n_individuals, survey.sessions
        setting = Setting(survey._sessions, survey.occasion_covariates)
        self.cores = [shapely.multipoints(xy) for xy in setting.xy]
        self._begin(Movements.at_traps(survey._sessions))
        self.notes = [*self.notes, *[_SINGLE_CATCH] * (survey.detector == "single")]
        self._busiest = max(survey._sessions, key=lambda each: each.usage.sum(axis=1).max())
        p0, sigma = self._rough_values()
        self.spaces = self._choose_spaces(*self._needs_at(p0, sigma, sigma, USUAL_Z))

        frame = survey.covariates
        tables = {"animals": list(frame.columns), **setting.tables}
        terms = Terms.of(model, tables)
        # Rivals must explain the same data, so this model takes in their animals' columns too.
        uses = [(model, terms)]
        for rival in rivals:
            with suppress(DataError):  # which that model's own fit will raise
                uses.append((rival, Terms.of(rival, tables)))
        traits = Traits(frame, uses)
        self.groups, conditioned = traits.groups, method == "conditional" and bool(traits.measures)
        if conditioned:
            traits.check_complete()
        choices = PriorChoices(model.priors, model.fixed)
        design = self.design = Design(
            *(model, terms, setting, traits, self.spaces, survey.detector, choices),
            *(Rough(p0, sigma, self._widest_sigma(sigma)), conditioned, list(frame.columns)),
        )
        if not conditioned:
            design.check_integrable()
        self.parameters, self.ties = design.parameters, design.ties
        choices.check_all_used(model.name)
        self._origin = setting.xy[0].min(axis=0)
        self._program = write_program(design, self._origin)
        as_secr = model.abundance == "poisson" or method == "conditional"
        explained = frozenset(traits.names)
        constant = self._secr_constant() if as_secr else 0.0
        self.basis = Basis(("SCR", model.abundance, explained), constant)
        self._sparse = self._sparse_parts()
        self._add_messages()
        self._bind()

    def _add_messages(self) -> None:
        design, times = self.design, self.design.setting.times
        doubts = [part.caution(self.method) for part in self._sparse if not self.cautions]
        notes: list[str] = []
        if times:
            (doubts if times.guessed else notes).append(times.description)
        for name, each in (("D", design.density), ("p0", design.p0), ("sigma", design.sigma)):
            if each.design.dropped:
                left_out = ", ".join(each.design.dropped[:8])
                notes.append(
                    f"The survey cannot show these effects on {name}, so they are 0: {left_out}."
                )
        self.cautions, self.notes = [*self.cautions, *doubts], [*self.notes, *notes]

    def _rough_values(self) -> tuple[float, float]:
        """Guess p0 and sigma from the recaptures."""
        session = max(self.survey._sessions, key=lambda each: (len(each.ids), each.name))
        movements, effort = self.movements, self._busiest.usage.sum(axis=1).max()
        spacing = np.nan_to_num(typical_spacing(session.xy), nan=1.0)
        # Traps cut movements short, and hide those below their spacing.
        sigma = max(1.1 * movements.spread, 0.25 * spacing)
        sigma *= _SIGMA_PER_SPREAD[self.model.detection] if movements.moves else 1.0
        sigma = self._rough_sigma = self._prior_sigma() or sigma
        traps_in_reach = min(len(session.xy), max(1.0, 2 * math.pi * (sigma / spacing) ** 2))
        p0 = (1 + movements.recaptures) * 1.5 / (self.n * effort * traps_in_reach)
        return (p0 if self.survey.detector == "count" else min(p0, 0.5)), sigma

    def other_starts(self) -> list[dict[str, float]]:
        """Try a mixture with either class rare, and p0 higher in either."""
        if self.design.traits.classes == 1:
            return []
        gap = 4.0 if self.design.ordered_by == "p0" else 0.9
        return [
            {CLASS_SHARE: 0.9, "beta[h2]": -1.5, "gap": gap},
            {CLASS_SHARE: 0.2, "beta[h2]": 1.0},
        ]

    def _sparse_parts(self) -> list[SparsePart]:
        """Return the groups and sessions whose own detection rests on too few recaptures."""
        model, sessions, found = self.model, self.survey._sessions, []
        captures = np.concatenate([np.bincount(s.animal, s.count) for s in sessions])
        sources, by_formula = self.design.terms.sources, "leave it out of the formulas"
        for factor in self.design.traits.factors:
            if factor.name in sources:
                cure = by_formula if model.p0 or model.sigma else "use by_group=[]"
                found += sparse_parts(factor.name, factor.labels, factor.codes, captures, cure)
        if self.design.density.own_levels and "session" in sources:
            session = np.repeat(np.arange(len(sessions)), [len(s.ids) for s in sessions])
            cure = by_formula if model.p0 or model.sigma else 'use by_session=["D"]'
            found += sparse_parts("session", self.sessions, session, captures, cure)
        return found

    def identified(self, name: str) -> bool:
        """Say whether a likelihood of these data can give a row."""
        return not any(part.spoils(name) for part in self._sparse)

    def _secr_constant(self) -> float:
        """Return the multinomial coefficient that secr includes."""
        total, groups = 0.0, iter(self.design.traits.group.tolist())
        for session in self.survey._sessions:
            captures, removed = map(tuple, captures_by_animal(session)), session.removed.tolist()
            histories = Counter(zip(captures, removed, groups, strict=False))
            total -= sum(math.lgamma(copies + 1) for copies in histories.values())
        return total + (math.lgamma(self.n + 1) if self.method == "conditional" else 0.0)

    def _needs_at(self, p0: float, least: float, greatest: float, z: float) -> tuple[float, float]:
        buffer, cell_size = (
            curve_needs(self.model.detection, self._busiest, p0, sigma, z, self.movements.most)[k]
            for k, sigma in enumerate((greatest, least))
        )
        return buffer, cell_size

    def _extremes(self, theta: Floats) -> tuple[float, float, float, float]:
        """Return the mean p0, the least and the greatest sigma, and z."""
        design = self.design
        with np.errstate(over="ignore"):
            sigmas = design.natural("sigma", design.sigma.design.matrix, theta)
            p0 = design.natural("p0", design.p0.design.matrix, theta).mean()
        sigmas = sigmas.clip(self._rough_sigma / 5, self._rough_sigma * 20)  # it may have run away
        return p0, sigmas.min(), sigmas.max(), float(design.z(theta))

    def _needs(self, theta: Floats) -> tuple[float, float]:
        return self._needs_at(*self._extremes(theta))

    def _session_needs(self, theta: Floats) -> tuple[Floats, Floats]:
        design = self.design
        if not {*SESSION_WORDS} & {*design.terms.names("word", design.terms.sigma)}:
            return super()._session_needs(theta)
        p0, least, greatest, z = self._extremes(theta)
        with np.errstate(over="ignore"):
            own = [
                design.curves(s, design.traits.typical(), theta)[1]
                if design.traits.used
                else design.typical_curves(s, theta)[1]
                for s in range(len(self.cores))
            ]
        found = [
            self._needs_at(p0, x.min(), x.max(), z) for x in (x.clip(least, greatest) for x in own)
        ]
        buffers, cell_sizes = np.transpose(found)
        return buffers, cell_sizes

    def _is_well_behaved(self) -> bool:
        return self.model.detection == "half-normal" and not self.design.density.of_cells

    def _capture_places(self) -> Floats:
        pairs = zip(self.design.setting.xy, self.survey._sessions, strict=True)
        return np.vstack([xy[session.trap] for xy, session in pairs])

    def _needs_cell_table(self) -> bool:
        names = self.design.density.of_cells
        return any(name.removesuffix("^2") not in ("x", "y") for name in names)

    def review(self, fitted: Fitted) -> list[str]:
        """Warn also of a tail that no buffer will hold, and of a class that is always caught."""
        doubts, theta = super().review(fitted), fitted.best.theta[0]
        if tail := self._long_tail(theta):
            doubts = [*(doubt for doubt in doubts if not doubt.startswith("The buffer")), tail]
        design = self.design
        if design.class_columns("p0") and not (fitted.bayesian or design.counted):
            rates = design.natural("p0", design.p0.design.matrix, theta)
            if rates.max() > 0.999 and not any(p.fixed is not None for p in self.parameters):
                doubts.append(
                    "The fit sits on a boundary: one class's p0 has run to 1. Its standard error "
                    'and interval mean nothing. Fit a simpler model, or use method="bayes".'
                )
        return doubts

    def _long_tail(self, theta: Floats) -> str | None:
        buffer = self.spaces[0].buffer
        if self.model.detection != "hazard-rate" or buffer is None:
            return None
        p0, _, sigma, z = self._extremes(theta)
        widest = max(buffer, self._needs_at(p0, sigma, sigma, z)[0])
        if share_beyond(widest, self._busiest, p0, sigma, z) < _LONG_TAIL:
            return None
        return (
            f"The hazard-rate curve has a long tail (z = {z:.2g}): it draws animals from far "
            f"beyond the buffer of {buffer:g} m, so D keeps changing as the buffer grows. Use "
            "another curve, or give the edge of the habitat as state_space."
        )

    def _session_weights(self, theta: Floats) -> Floats:
        slopes = self.design.coefficients("D", theta)
        return self.design.density.weights(slopes, self.spaces, self._cell_columns)

    def _log_total_weight(self, theta: Floats) -> Floats:
        return np.log(self._session_weights(theta).sum(axis=1))

    def _bind(self) -> None:
        self._cell_columns = self.design.density.habitats(self.spaces)
        separable = self.model.detection == "half-normal"
        tiles = lay_tiles(self.spaces, self._cell_columns, self._program, self._origin, separable)
        self._tracer = Tracer(self._program, tiles, np.array([s.n_cells for s in self.spaces]))
        self.tables = self._tracer.tables()

    def _locate(self, theta: Floats, group: int | None = None) -> Located:
        offsets = self.design.density.session_matrix @ self.design.coefficients("D", theta)
        return self._tracer.locate(theta, group, self._session_weights(theta[None])[0], offsets)

    def blocks(self) -> list[Block]:
        """Return each session as a population of its own."""
        if len(self.sessions) == 1:
            return super().blocks()
        design, found = self.design, []
        for s, places in enumerate(self._program.depends):
            offsets = np.zeros(len(self.parameters))
            offsets[design.places["D"]] = design.density.session_matrix[s]
            n, tables = len(design.sessions[s].ids), self._tracer.tables(session=s)
            found.append(Block(places, n, tables, offsets, partial(self._log_area, s)))
        return found

    @property
    def widest_block(self) -> int:
        """The most parameters that one session's detection and habitat depend on."""
        return max(map(len, self._program.depends))

    def _log_area(self, session: int, theta: Floats) -> Floats:
        slopes, space = self.design.coefficients("D", theta), self.spaces[session]
        return np.log(self.design.density.area(slopes, space, self._cell_columns[session]))

    def detection(self, theta: Floats) -> Floats:
        """Return the seen animals' chances of being seen, (rows of θ, n), for Horvitz-Thompson."""
        if not self.design.conditioned:
            return super().detection(theta)
        return np.array([self._tracer.chances(row)[0] for row in theta])

    def _shares_of_N(self, theta: Floats) -> tuple[Floats, Floats]:
        """Return the sessions' and the groups' shares of the population, for rows of θ."""
        if not self.design.conditioned:
            weights = self._session_weights(theta)
            return weights / weights.sum(axis=1, keepdims=True), self.design.shares(theta)
        counts = np.array([self._tracer.chances(row)[1] for row in theta])
        shares, program = counts / counts.sum(axis=1, keepdims=True), self._program
        return (
            shares @ np.eye(len(self.sessions))[program.stratum_session],
            shares @ np.eye(len(self.groups) or 1)[program.kinds.group],
        )

    def report(self, sample: Sample) -> dict[str, Floats]:
        """Return N, D, and each parameter on its natural scale."""
        rows, shares = {"N": sample.N, "D": sample.expected / self.area}, {}
        if self.design.density.by_session or self.groups:
            by_session, by_group = self._shares_of_N(sample.theta)
            shares = dict(zip(self.groups, by_group.T, strict=False))
            for name, share, space in zip(self.sessions, by_session.T, self.spaces, strict=True):
                if self.design.density.by_session:
                    rows[f"D[{name}]"] = sample.expected * share / space.area
        rows |= {f"D[{group}]": rows["D"] * share for group, share in shares.items()}
        rows |= parameter_rows(self.design, sample.theta)
        return rows | {f"share[{group}]": share for group, share in shares.items()}

    def predictors(self) -> list[Predictor]:
        """Return D, p0, sigma and any z as functions of their covariates."""
        return self.design.predictors(
            lambda s: np.log(s.expected) - self._log_total_weight(s.theta)
        )

    def scale(self, name: str) -> Scale:
        """Return the scale of a row's interval."""
        kind = name.partition("[")[0]
        if kind in ("p0", "share"):
            return "logit"
        return "log" if kind in ("N", "D", "sigma", "lambda0", "z", "gap", "sd") else "identity"

    def replicate(self, theta: Floats, N: int, rng: np.random.Generator) -> Catch:
        """Simulate the same traps, usage and sessions, with no removals."""
        known, program = None, self._program
        if self.design.conditioned:
            known = program.stratum_session, program.kinds, self._tracer.chances(theta)[1]
        sessions = scatter(
            self.design, self.spaces, self._cell_columns, theta, N, rng, on_cells=True, known=known
        )
        caught = np.concatenate([occasions_caught(self.design, each, rng) for each in sessions])
        return Catch(caught[caught > 0])

    @derived
    def detection_function(
        self, fitted: Fitted, *, session: Any = None, group: Any = None
    ) -> pd.DataFrame:
        """Return the chance of detection at one trap on one occasion, against distance.

        It is for an animal of average size that has not been caught before, averaged over traps,
        occasions and a mixture's classes.

        Parameters
        ----------
        session, group : optional
            By default the first.

        Returns
        -------
        DataFrame
            distance in metres, estimate, and the 95% limits lower and upper.
        """
        design, s, best = self.design, self._session_numbers(session)[0], fitted.best.theta
        g = 0 if group is None else position("group", group, self.groups)
        sigma = design.typical_curves(s, best[0])[1].reshape(len(self.groups) or 1, -1)[g].max()
        distance = np.linspace(0, (7 if self.model.detection == "exponential" else 4) * sigma, 101)
        spread = mean_curve(design, s, g, distance, fitted.spread.thinned(1000).theta)
        lower, upper = np.quantile(spread, [0.025, 0.975], axis=0)
        middle = spread if fitted.bayesian else mean_curve(design, s, g, distance, best)
        columns = {"distance": distance, "estimate": middle.mean(axis=0)}
        return pd.DataFrame(columns | {"lower": lower, "upper": upper}).rename_axis(
            self._title(None)
        )
