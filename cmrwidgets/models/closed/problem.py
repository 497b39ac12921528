"""A closed-population model bound to a survey."""

import copy
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from cmrwidgets.arrays import Floats
from cmrwidgets.compiled.tables import Tables
from cmrwidgets.models.capabilities import (
    Augmentable,
    ExpectedInformation,
    Predicting,
    Refinable,
    Replicable,
    SeveralPeaks,
    Steerable,
)
from cmrwidgets.models.closed import cautions, covariate_views, reporting, rows
from cmrwidgets.models.closed import slots as at
from cmrwidgets.models.closed.augmented import AugmentedChain
from cmrwidgets.models.closed.binding import BoundFormula
from cmrwidgets.models.closed.condensing import FIRST_POINTS
from cmrwidgets.models.closed.design import Design
from cmrwidgets.models.closed.formula_design import FormulaDesign
from cmrwidgets.models.closed.kernel import (
    beta_kernel,
    closed_gradient_kernel,
    closed_kernel,
    measured_kernel,
)
from cmrwidgets.models.closed.keyword_design import KeywordDesign
from cmrwidgets.models.closed.latent import LatentCounts, read_rows
from cmrwidgets.models.closed.observations import Observations
from cmrwidgets.models.closed.packing import build_tables, roughened
from cmrwidgets.models.closed.predictor import predictor
from cmrwidgets.models.closed.replicates import replicate
from cmrwidgets.models.closed.statement import ClosedStatement
from cmrwidgets.models.family import Basis, Catch, Fitted, Sample, Scale, derived
from cmrwidgets.models.formulas.predictor import Predictor
from cmrwidgets.surveys.survey import Survey

_CONDENSING_ERROR = 1e-6  # in log L at the peak


class ClosedProblem(
    Augmentable, Replicable, Predicting, Refinable, Steerable, SeveralPeaks, ExpectedInformation
):
    """The likelihood of a `Closed` model for one survey."""

    def __init__(
        self,
        model: ClosedStatement,
        survey: Survey,
        method: str,
        rivals: Sequence[ClosedStatement] = (),
    ) -> None:
        listed, conditional = model.unseen == "listed", method == "conditional"
        _check_method(model, method)
        obstacle = model.obstacle if isinstance(model, BoundFormula) else None
        if obstacle and not (conditional or listed):
            raise ValueError(
                f"method={method!r} must average over the covariates of the unseen animals, and "
                f'cannot, because {obstacle}. Use method="conditional", which uses those seen.'
            )
        seen = Observations(model, survey, () if conditional or listed else rivals)
        if conditional:
            cure = "Fill them in." if obstacle else 'Use method="mle" or "bayes".'
            seen.require_complete("the conditional likelihood", cure)
        elif listed:
            seen.require_complete('unseen="listed"', 'Fill them in, or use unseen="modelled".')
        if isinstance(model, BoundFormula) and obstacle:
            seen.tell_animals_apart(model.varying)
        kind = FormulaDesign if isinstance(model, BoundFormula) else KeywordDesign
        design = kind(model, seen, not (conditional or listed), rivals)
        self.design: Design = design
        if isinstance(design, FormulaDesign):
            self.notes = design.columns.design.notes()
        self.n, self.parameters, self.ties = seen.n, design.parameters, design.ties
        self._conditional, log_constant = conditional, 0.0
        self.cautions = cautions.cautions(design, method)
        self.kernel = measured_kernel if seen.measures else closed_kernel
        self.gradient_kernel = closed_gradient_kernel
        if design.heterogeneity == "beta":
            self.kernel, self.gradient_kernel = beta_kernel, None

        histories = rows.history_rows(design)
        if conditional:
            values, codes = histories.values, histories.codes
            rest = rows.uncaught_rows(design, values, codes, at.SEEN, -histories.counts)
        elif listed:
            self.abundance, self.list_length = "listed", seen.n + seen.candidates
            values, codes = rows.known_covariates(design, slice(seen.n, None))
            rest = rows.uncaught_rows(design, values, codes, at.CANDIDATE)
        else:
            rest = rows.uncaught_rows(design, *rows.unknown_covariates(design), at.P_STAR)
            self.uniform_parts = len(seen.grouping.levels) if seen.grouping else 1
            self.modelled_covariates = [m.name for m in seen.measures]
            logged = [m.values + m.centre for m in seen.measures if m.logged]
            log_constant = -float(np.nansum(logged))  # densities in the user's units
        self._histories, self._uncaught = histories, rest
        self._pack(0 if listed else FIRST_POINTS)
        covered = [c.name for c in seen.columns] if design.modelled else []
        data = "histories", model.unseen, frozenset(covered)
        self.basis = Basis(data, log_constant, seen.n * seen.occasions)  # MARK's sample size

    def _pack(self, points: int) -> None:
        every = self._histories + self._uncaught
        self.tables, place = build_tables(self.design, every, shortcut=True, points=points)
        self._points = points * (len(place) != len(every.counts))
        self._uncaught_at = place[-len(self._uncaught.counts) :]

    def refined(self, best: Floats) -> "ClosedProblem | None":
        """Take more points of a condensed covariate, until they give the whole likelihood."""
        if not self._points:
            return None
        exact, twin = copy.copy(self), copy.copy(self)
        exact._pack(0)
        wanted = exact.evaluate(best)[0][0]
        while twin._points and not abs(twin.evaluate(best)[0][0] - wanted) < _CONDENSING_ERROR:
            twin._pack(twin._points * 3 // 2)
        return None if twin._points == self._points else twin

    def steering_tables(self) -> Tables:
        """Return tables with coarser quadrature."""
        return roughened(self.tables, self.n)

    @cached_property
    def _latent(self) -> LatentCounts:
        return LatentCounts(self.design, self.kernel, self._chances)

    def _chances(self, theta: Floats) -> Floats:
        """Return p* for each seen animal (conditional) or candidate (listed), for rows of θ."""
        logs = read_rows(self.kernel, self.tables, theta)[:, self._uncaught_at]
        return np.exp(np.minimum(logs, 0))  # quadrature can overshoot certainty

    def report(self, sample: Sample) -> dict[str, Floats]:
        """Return the rows of the summary."""
        return self._latent.sizes(sample) | reporting.parameters(self.design, sample.theta)

    def scale(self, name: str) -> Scale:
        """Return the scale of a row's interval."""
        return reporting.scale(name)

    def predictors(self) -> list[Predictor]:
        """Return the chance of capture as a function of the covariates."""
        return [predictor(self.design)]

    def identified(self, name: str) -> bool:
        """Say whether a likelihood of these data can give a row."""
        return cautions.is_identified(self.design, name)

    def review(self, fitted: Fitted) -> list[str]:
        """Return warnings that need the finished fit."""
        return cautions.mostly_unseen(self.design, fitted.best.N[0]) if fitted.is_bounded else []

    def counted(self, name: str) -> float:
        """Return how many of the animals in a summary row were seen."""
        return self._latent.counted.get(name, 0.0)

    def latent_variance(self, best: Sample) -> dict[str, float]:
        """Return the variance of the counts that stays when θ is known."""
        return self._latent.variances(best)

    def detection(self, theta: Floats) -> Floats:
        """Return each seen animal's chance of being seen, given its own covariates."""
        return np.repeat(self._chances(theta), self.design.seen.counts, axis=1)

    def in_expectation(self, theta: Floats) -> "ClosedProblem | None":
        """Give Huggins fits the expected information, as VGAM does.

        It differs from the observed information only if there is a behavioural response.
        """
        design = self.design
        simple = not (design.heterogeneity or np.isnan(design.seen.matrix).any())
        if not (self._conditional and design.has_behaviour and simple):
            return None
        means = rows.expected_rows(design, rows.history_rows(design), theta)
        twin = copy.copy(self)
        twin.tables = build_tables(design, means + self._uncaught)[0]
        return twin

    def other_starts(self) -> list[dict[str, float]]:
        """Return starting values that reach the other peaks of a mixture."""
        if self.design.heterogeneity != "mixture":
            return []
        starts = []
        for lower, gap, share in ((0.5, 1, 0.5), (0.3, 2.5, 0.9), (0.1, 3, 0.3), (0.8, 4, 0.97)):
            start = {}
            for parameter in self.parameters:
                stem = parameter.name.partition("[")[0]
                if stem in ("p", "c"):
                    start[parameter.name] = lower * parameter.start
                elif stem == "gap" or (stem == "share" and "class " in parameter.name):
                    start[parameter.name] = gap if stem == "gap" else share
            starts.append(start)
        return starts

    def replicate(self, theta: Floats, N: int, rng: np.random.Generator) -> Catch:
        """Simulate the same survey at one θ."""
        return replicate(self.design, theta, N, rng)

    def augmented(self, M: int, shape: int, rng: np.random.Generator) -> AugmentedChain:
        """Return one chain of the literal sampler."""
        return AugmentedChain(self.design, self.tables, shape, M, rng)

    @derived
    def detection_curve(
        self, fitted: Fitted, covariate: str | None = None, *, values: Any = None
    ) -> pd.DataFrame:
        """Return the chance of capture on one occasion against a covariate, with a 95% band.

        It is for a typical animal on an average occasion.

        Parameters
        ----------
        covariate : str, optional
            A continuous covariate of the model; by default the first.
        values : array-like, optional
            Where to evaluate the curve, in the covariate's own units.

        Returns
        -------
        DataFrame
            Columns value, group, capture ("first", "recapture" or "any"), estimate, lower, upper.
        """
        return covariate_views.detection_curve(self.design, fitted, covariate, values)

    @derived
    def size_structure(
        self, fitted: Fitted, covariate: str | None = None, *, bins: Any = 15
    ) -> pd.DataFrame:
        """Return a covariate's distribution in the sample and in the whole population.

        Parameters
        ----------
        covariate : str, optional
            A continuous covariate of the model; by default the first.
        bins : int or array-like
            The number of classes, or their edges in the covariate's own units. A number of
            classes spans the whole population, missed animals included.

        Returns
        -------
        DataFrame
            A row for each class: start, end, the animals seen, those expected to be missed
            (with any seen but not measured), their sum as estimate, and its 95% lower and upper.
            ``attrs["below"]`` and ``attrs["above"]`` are the animals outside the classes.
        """
        return covariate_views.size_structure(
            self.design, self.kernel, self._chances, fitted, covariate, bins
        )


def _check_method(model: ClosedStatement, method: str) -> None:
    if "t" in model.effects and model.time == "random" and method in ("mle", "conditional"):
        raise ValueError(
            'Random time effects need method="bayes". For likelihood use time="fixed".'
        )
    if model.unseen == "listed" and method == "conditional":
        raise ValueError('The conditional likelihood ignores the unseen. Use method="mle" instead.')
    if model.bounds and method != "augmented":
        raise ValueError('bounds copies a device of BUGS, so it needs method="augmented".')
