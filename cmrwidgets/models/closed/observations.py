"""A survey as a closed-population model sees it: captures and the covariates in play."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from cmrwidgets.errors import DataError
from cmrwidgets.models.closed.binding import BoundFormula
from cmrwidgets.models.closed.columns import (
    Factor,
    Measure,
    check_not_collinear,
    find_column,
    make_factor,
    make_measure,
    occasion_measure,
    usual_distribution,
)
from cmrwidgets.models.closed.statement import ClosedStatement
from cmrwidgets.models.formulas.by_occasion import values_by_occasion
from cmrwidgets.surveys.frequencies import Frequencies
from cmrwidgets.surveys.histories import Histories
from cmrwidgets.surveys.survey import Survey

_MOST_PROFILES = 5000


class Observations:
    """Captures on the occasions that were surveyed, and checked covariates.

    Attributes
    ----------
    matrix : array (rows, surveyed occasions)
    counts : array (rows,)
        Animals that each row stands for: 1, unless the survey gave only frequencies.
    surveyed : array
        The occasions, counted from 0, on which any animal was surveyed.
    measures, factors : list
        Individual covariates. Listed candidates' values follow those of the animals seen.
        Those that only a rival model uses are here too, so that likelihoods can be compared.
    grouping : Factor or None
        The first of `factors`, if there are groups.
    occasion_measures : list
        Those that keywords name.
    varying : dict
        Individual covariates that change with time, as arrays (rows, surveyed occasions).
    profiles : Factor or None
        The last of `factors`, with a level for each distinct animal, if a formula needs that.
    """

    def __init__(
        self, model: ClosedStatement, survey: Survey, rivals: Sequence[ClosedStatement] = ()
    ) -> None:
        if hasattr(survey, "to_histories"):
            survey = survey.to_histories()
        self.measures: list[Measure] = []
        self.factors: list[Factor] = []
        self.occasion_measures: list[Measure] = []
        self.grouping: Factor | None = None
        self.varying: dict[str, np.ndarray] = {}
        self.profiles: Factor | None = None
        self.candidates = 0
        if isinstance(survey, Frequencies):
            self._from_frequencies(model, survey)
        elif isinstance(survey, Histories):
            self.surveyed = np.flatnonzero(~np.isnan(survey.matrix).all(axis=0))
            self.matrix = survey.matrix[:, self.surveyed]
            self.counts = np.ones(survey.n_individuals, dtype=np.int64)
            self._add_individual_covariates(model, survey, rivals)
            if not isinstance(model, BoundFormula):
                self._add_occasion_covariates(model, survey)
        else:
            raise DataError(
                f"A closed-population model needs Histories or Frequencies, not "
                f"{type(survey).__name__}. Choose the model that goes with that kind of survey."
            )
        self.survey: Histories | Frequencies = survey
        self.n = int(self.counts.sum())
        self.occasions = len(self.surveyed)

    @property
    def columns(self) -> list[Factor | Measure]:
        """Every individual covariate."""
        return [*self.factors, *self.measures]

    @property
    def occasion_table(self) -> pd.DataFrame:
        """The covariates of every occasion, with "occasion" for its number."""
        numbers = pd.DataFrame({"occasion": np.arange(self.survey.n_occasions) + 1})
        own = self.survey.occasion_covariates if isinstance(self.survey, Histories) else numbers
        return own if "occasion" in own else numbers.join(own.reset_index(drop=True))

    def tell_animals_apart(self, varying: Sequence[str]) -> None:
        """Add `varying` and `profiles`. Every covariate must be known."""
        assert isinstance(self.survey, Histories)
        frames = [self.survey.covariates, *([self.survey.unseen] if self.candidates else [])]
        for name in varying:
            self.varying[name] = np.vstack(
                [values_by_occasion(f, name, self.surveyed) for f in frames]
            )
        keys = [*(f.codes for f in self.factors), *(m.values for m in self.measures)]
        keys += [pd.factorize(each)[0] for values in self.varying.values() for each in values.T]
        distinct, codes = np.unique(np.column_stack(keys), axis=0, return_inverse=True)
        if len(distinct) > _MOST_PROFILES:
            raise DataError(
                f"This formula can take {_MOST_PROFILES:,} animals with different covariates, but "
                f"there are {len(distinct):,}. Round the measurements."
            )
        self.profiles = Factor("", codes.ravel(), tuple(range(len(distinct))))
        self.factors.append(self.profiles)

    def _from_frequencies(self, model: ClosedStatement, survey: Frequencies) -> None:
        extras = model.covariates or model.occasion_covariates or model.groups
        if model.effects not in ("M0", "Mh") or extras or model.unseen == "listed":
            raise DataError(
                f"{model.name} needs full histories, but capture frequencies do not say who was "
                'caught when. Fit "M0" or "Mh", or give the data as Histories.'
            )
        captures = np.flatnonzero(survey.frequencies) + 1
        self.surveyed = np.arange(survey.n_occasions)
        self.matrix = (self.surveyed < captures[:, None]).astype(float)
        self.counts = survey.frequencies[captures - 1]

    def _add_individual_covariates(
        self, model: ClosedStatement, survey: Histories, rivals: Sequence[ClosedStatement]
    ) -> None:
        if model.groups in model.covariates:
            raise DataError(
                f"Column {model.groups!r} is both the groups and a covariate. Keep it as groups "
                "alone: p then differs between them."
            )
        kinds: dict[str, Any] = {}
        for each in (model, *rivals):
            if each.groups:
                kinds.setdefault(each.groups, "categorical")
            for name in each.covariates:
                named = isinstance(each.covariates, dict)
                kinds.setdefault(name, each.covariates[name] if named else None)
        if model.unseen == "listed":
            self.candidates = len(survey.unseen)
            if not self.candidates:
                raise DataError(
                    'unseen="listed" needs the candidates that were never seen. Give their '
                    "covariates as Histories(..., unseen=table)."
                )
        groups = next((each.groups for each in (model, *rivals) if each.groups), None)
        if not kinds:
            return
        frame, seen = survey.covariates, survey.n_individuals
        for name in sorted(kinds, key=lambda name: name != groups):
            column = find_column(frame, name)
            if self.candidates:
                listed = find_column(survey.unseen, name, "unseen candidates")
                column = pd.concat([column, listed], ignore_index=True)
            kind = kinds[name] or usual_distribution(column)
            if kind == "categorical":
                self.factors.append(make_factor(name, column, seen))
            else:
                self.measures.append(make_measure(name, column, seen, kind != "normal"))
        self.grouping = self.factors[0] if groups else None
        used = [*model.covariates, *([model.groups] if model.by_group != () else [])]
        check_not_collinear([c for c in self.columns if c.name in used])

    def _add_occasion_covariates(self, model: ClosedStatement, survey: Histories) -> None:
        for name in model.occasion_covariates:
            if "t" in model.effects and model.time == "fixed":
                raise DataError(
                    f"Occasion covariate {name!r} is collinear with the fixed time effects, which "
                    'already give each occasion its own p. Drop the "t", or use time="random".'
                )
            self.occasion_measures.append(
                occasion_measure(survey.occasion_covariates, name, self.surveyed)
            )
        check_not_collinear([*self.occasion_measures])

    def require_complete(self, purpose: str, cure: str) -> None:
        """Raise a DataError if any individual covariate has a missing value."""
        gaps = [(m.name, np.isnan(m.values)) for m in self.measures]
        for name, missing in gaps + [(f.name, f.codes < 0) for f in self.factors]:
            if missing.any():
                raise DataError(
                    f"Column {name!r} is missing for {missing.sum()} of {len(missing)} (first in "
                    f"row {missing.argmax() + 1}), but {purpose} needs every value. {cure}"
                )
