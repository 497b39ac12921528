"""Every estimator that suits a survey, in one table."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from cmrwidgets.errors import DataError, check_choice, check_count, suggest
from cmrwidgets.estimators import depletion, equations, fitted, frequency, petersen
from cmrwidgets.estimators.coverage import coverage
from cmrwidgets.estimators.jackknife import jackknife
from cmrwidgets.estimators.jolly import jolly
from cmrwidgets.estimators.row import NotEstimable, Row
from cmrwidgets.estimators.tallies import Stages, Tallies
from cmrwidgets.models.closed.model import Closed
from cmrwidgets.models.removal import Removal
from cmrwidgets.surveys.frequencies import Frequencies
from cmrwidgets.surveys.histories import Histories
from cmrwidgets.surveys.occasions import regroup_occasions
from cmrwidgets.surveys.removals import Removals
from cmrwidgets.surveys.summary_counts import SummaryCounts
from cmrwidgets.surveys.survey import Survey

NOT_ESTIMABLE = "Not estimable"
_FEW_RECAPTURES = 5
_JOLLY = "jolly"  # not of a closed population, so given only on request


@dataclass(frozen=True)
class _Job:
    survey: Any
    bootstrap: int
    seed: int
    covariates: Sequence[str]

    @cached_property
    def data(self) -> Tallies:
        return Tallies.of(self.survey)

    @property
    def stages(self) -> Stages:
        return Stages.of(self.survey if isinstance(self.survey, SummaryCounts) else self.data)

    @property
    def recaptures(self) -> int:
        return self.survey.n_detections - self.survey.n_individuals


@dataclass(frozen=True)
class Estimator:
    """A row of the table: its name in words, the variation that it allows for, its recipe."""

    title: str
    allows: str
    run: Callable[[_Job], Row]
    is_fit: bool = False


def _formula(function: Callable[[Tallies], Row]) -> Callable[[_Job], Row]:
    return lambda job: function(job.data)


def _staged(function: Callable[[Stages], Row]) -> Callable[[_Job], Row]:
    return lambda job: function(job.stages)


def _resampled(function: Callable[..., Row], **options: bool) -> Callable[[_Job], Row]:
    return lambda job: function(job.data, job.bootstrap, job.seed, **options)


def _fit(title: str, allows: str, model: Any) -> Estimator:
    return Estimator(title, allows, lambda job: fitted.single(job.survey, model), is_fit=True)


def _coverage(number: int, allows: str) -> Estimator:
    run = _resampled(coverage, corrected=number == 2, timed=allows == "Mth")
    return Estimator(f"Sample coverage {number}, {allows}", allows, run)


RECAPTURE_ESTIMATORS = {
    "petersen": Estimator("Lincoln-Petersen", "Mt", _formula(petersen.petersen)),
    "mean_petersen": Estimator("Mean Petersen", "Mt", _staged(petersen.mean_petersen)),
    "multiple_petersen": Estimator("Multiple Petersen", "Mt", _formula(petersen.multiple_petersen)),
    "schnabel": Estimator("Schnabel", "Mt", _staged(petersen.schnabel)),
    "jackknife": Estimator("Jackknife", "Mh", _formula(jackknife)),
    "chao": Estimator("Chao", "Mh", _formula(frequency.chao)),
    "chao_corrected": Estimator("Chao, bias-corrected", "Mh", _formula(frequency.chao_corrected)),
    "coverage1": _coverage(1, "Mh"),
    "coverage2": _coverage(2, "Mh"),
    "coverage1_th": _coverage(1, "Mth"),
    "coverage2_th": _coverage(2, "Mth"),
    "equation_h": Estimator("Estimating equation, Mh", "Mh", _resampled(equations.equation_h)),
    "equation_th": Estimator("Estimating equation, Mth", "Mth", _resampled(equations.equation_th)),
    "equation_tb": Estimator("Estimating equation, Mtb", "Mtb", _resampled(equations.equation_tb)),
    "geometric": Estimator("Truncated geometric", "Mh", _formula(frequency.geometric)),
    "M0": _fit("M0", "M0", Closed("M0")),
    "mixture": _fit("Two-class mixture", "Mh", Closed("Mh", heterogeneity="mixture")),
    "huggins": Estimator("Huggins", "", lambda j: fitted.huggins(j.survey, j.covariates), True),
    "selected": Estimator("Selected by AICc", "", lambda job: fitted.selected(job.survey), True),
}
REMOVAL_ESTIMATORS = {
    "zippin": Estimator("Zippin", "M0", lambda job: depletion.zippin(job.survey)),
    "carle_strub": Estimator("Carle-Strub", "M0", lambda job: depletion.carle_strub(job.survey)),
    "moran": _fit("Moran", "M0", Removal()),
    "schnute": _fit("Schnute", "Mt", Removal(first_pass="separate")),
}
# These rows suit histories too, but are in their table only when named.
ON_REQUEST = {
    "schumacher_eschmeyer": Estimator(
        "Schumacher-Eschmeyer", "Mt", _staged(petersen.schumacher_eschmeyer)
    ),
}
COUNT_ESTIMATORS = {
    "petersen": Estimator("Lincoln-Petersen", "Mt", _staged(petersen.last_petersen)),
    "mean_petersen": RECAPTURE_ESTIMATORS["mean_petersen"],
    "schnabel": RECAPTURE_ESTIMATORS["schnabel"],
    "schumacher_eschmeyer": ON_REQUEST["schumacher_eschmeyer"],
    "M0": RECAPTURE_ESTIMATORS["M0"],
}
ESTIMATORS = RECAPTURE_ESTIMATORS | ON_REQUEST | REMOVAL_ESTIMATORS


def estimate(
    survey: Survey,
    estimators: str | Iterable[str] | None = None,
    *,
    pool: Iterable[Iterable[int]] = (),
    drop: int | Iterable[int] = (),
    covariates: str | Iterable[str] = (),
    bootstrap: int = 1000,
    seed: int = 0,
) -> pd.DataFrame:
    """Estimate the population size by each of the classical estimators.

    Parameters
    ----------
    survey : Histories, Frequencies, SummaryCounts or Removals
        A spatial or several-site survey is taken as one set of histories.
    estimators : str or list of str, optional
        The rows wanted, such as ``["chao", "jackknife"]``; by default, all that suit the survey.
        "jolly" adds Jolly's estimates for an open population: N[2], phi[1], recruits[2], ...
    pool, drop : list, optional
        Occasions to merge or to leave out first, as in `regroup_occasions`.
    covariates : list of str, optional
        Columns of the animals' covariates for the "huggins" row to consider.
    bootstrap : int
        Resamples behind the sample-coverage and estimating-equation intervals; 0 for none.
    seed : int
        For the bootstrap. It is fixed by default, so the same data give the same table.

    Returns
    -------
    DataFrame
        A row for each estimator: ``estimate``, ``se``, the 95% limits ``lower`` and ``upper``,
        ``capture_cv`` (how much capture probability varies between animals), a ``note`` and a
        ``warning``. A row that the data cannot support is NaN, and its warning says why.

    Examples
    --------
    >>> data = Frequencies([53, 19, 4, 1], occasions=6)
    >>> round(float(estimate(data, "chao").loc["chao", "estimate"]))
    151
    """
    if hasattr(survey, "to_histories"):
        survey = survey.to_histories()
    pool, drop = list(pool), list(drop) if isinstance(drop, Iterable) else [drop]
    if pool or drop:
        survey = regroup_occasions(survey, pool=pool, drop=drop)
    rows = estimate_rows(survey, estimators, covariates=covariates, bootstrap=bootstrap, seed=seed)
    index = pd.Index(list(rows), name=survey.title if survey.simulated else None)
    table = pd.DataFrame(map(vars, rows.values()), index=index)
    return table.astype(dict.fromkeys(["estimate", "se", "lower", "upper"], float))


def estimators_for(survey: Survey) -> dict[str, Estimator]:
    """Return the estimators that suit a kind of survey, by name."""
    if isinstance(survey, Removals):
        return REMOVAL_ESTIMATORS
    if isinstance(survey, SummaryCounts):
        return COUNT_ESTIMATORS
    if isinstance(survey, Histories | Frequencies):
        return RECAPTURE_ESTIMATORS
    raise DataError(
        f"The classical estimators need Histories, Frequencies, SummaryCounts or Removals, not "
        f"{type(survey).__name__}. Read a table with cmr.read; fit other surveys with cmr.fit."
    )


def estimate_rows(
    survey: Survey,
    estimators: str | Iterable[str] | None,
    *,
    covariates: str | Iterable[str] = (),
    bootstrap: int,
    seed: int,
) -> dict[str, Row]:
    """Return the rows of `estimate` without the cost of a DataFrame."""
    available = estimators_for(survey)
    names = list(available) if estimators is None else _listed(estimators)
    available = available | (ON_REQUEST if isinstance(survey, Histories) else {})
    if not names:
        raise ValueError('Name at least one estimator, such as "chao", or leave the list out.')
    for name in names:
        check_choice("estimator", name, [*available, _JOLLY])
    covariates = _listed(covariates)
    known = list(survey.covariates.columns) if covariates and isinstance(survey, Histories) else []
    for name in covariates:
        if name not in known:
            raise DataError(
                f"The survey has no covariate {name!r}.{suggest(name, known)} "
                f"It has {', '.join(known) or 'none'}."
            )
    bootstrap = bootstrap and check_count("bootstrap", bootstrap, least=20, most=100_000)
    job = _Job(survey, bootstrap, check_count("seed", seed, least=0), covariates)
    rows = {name: _answer(available[name], job) for name in names if name != _JOLLY}
    try:
        return rows | (jolly(survey) if _JOLLY in names else {})
    except NotEstimable as reason:
        return rows | {_JOLLY: Row(warning=f"{NOT_ESTIMABLE}: {reason}")}


def _listed(names: str | Iterable[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(names)


def _answer(estimator: Estimator, job: _Job) -> Row:
    try:
        _require_information(job)
        row = estimator.run(job)
    except NotEstimable as reason:
        why = str(reason).removeprefix("N is not estimable: ")
        return Row(warning=f"{NOT_ESTIMABLE}: {re.sub('^The ', 'the ', why)}")
    if estimator.is_fit:  # a fit brings its own warnings
        return row
    for doubt in _doubts(row, job):
        row = row.warned(doubt)
    return row


def _require_information(job: _Job) -> None:
    if not job.survey.n_individuals:
        raise NotEstimable("nothing was caught.")
    if job.survey.n_occasions < 2:
        raise NotEstimable("there is only one occasion.")
    if not isinstance(job.survey, Removals) and not job.recaptures:
        raise NotEstimable("no animal was recaptured.")


def _doubts(row: Row, job: _Job) -> Iterable[str]:
    if row.se == 0:
        yield "The interval has no width: the formula sees no sign of a missed animal."
    elif row.se > row.estimate / 2:
        yield "Very imprecise: the standard error is over half the estimate."
    if isinstance(job.survey, Removals):
        return
    recaptures = job.recaptures
    if recaptures < _FEW_RECAPTURES:
        yield f"Rests on only {recaptures:.0f} recapture{'s' * int(recaptures > 1)}."
    if isinstance(job.survey, Histories):
        gaps = np.isnan(job.survey.matrix)
        if (gaps.any(axis=0) & ~gaps.all(axis=0)).any():
            yield "Counts 'not surveyed' as 'not caught'; the likelihood fits do not."
