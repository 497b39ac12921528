"""Posterior predictive checks: whether the fitted model could have produced such data."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from cmrwidgets.arrays import Floats
from cmrwidgets.errors import DataError, check_count
from cmrwidgets.inference.display import Shown
from cmrwidgets.inference.fitting import emit
from cmrwidgets.inference.headline import p_in_words
from cmrwidgets.inference.result import Fit, resolve_seed
from cmrwidgets.inference.watching import report, watched
from cmrwidgets.models.capabilities import Replicable, Tabulated
from cmrwidgets.models.family import Catch, Sample
from cmrwidgets.surveys.summary_counts import SummaryCounts

FREQUENCIES = "capture frequencies"
_STAGE = "Checking the fit"
_SUSPICIOUS = 0.05
_CLASSES = 10
# Animals seen in the simulation that gives a draw's expected counts. Its noise falls on the data
# and the replicate alike, so it costs a little power and no validity.
_REFERENCE, _COSTLY_REFERENCE = 1500, 500


class Check(Shown):
    """How the data compare with surveys simulated from a fit, by the Freeman-Tukey statistic.

    Attributes
    ----------
    fit : Fit
    discrepancies : DataFrame
        A row for each check and draw: the statistic for the observed and the replicated data.
    counts : DataFrame
        A row for each check and class (labelled by its midpoint, value): the observed number of
        animals, and the mean (expected) and 95% range (lower, upper) in the replicates.
    warnings : tuple of str
    """

    def __init__(self, fit: Fit, discrepancies: pd.DataFrame, counts: pd.DataFrame) -> None:
        self.fit, self.survey = fit, fit.survey
        self.discrepancies, self.counts = discrepancies, counts
        self.warnings = tuple(
            _complaint(fit, str(name), p)
            for name, p in self.summary()["p_value"].items()
            if p < _SUSPICIOUS
        )
        self.notes = ("A p-value near 0 means that the data stray further than the model expects.",)

    def summary(self) -> pd.DataFrame:
        """Return each check's mean observed and replicated statistic, and its p_value."""
        table = self.discrepancies
        excess = np.sign((table["replicated"] - table["observed"]).round(9))
        means = table.assign(p_value=(excess + 1) / 2).groupby("check", sort=False).mean()
        return means.rename_axis(self.survey.title if self.survey.simulated else None)

    def to_dataframe(self) -> pd.DataFrame:
        """Return the summary."""
        return self.summary()

    def _heading(self) -> str:
        return f"Check of {self.fit._subject()}"


def _complaint(fit: Fit, name: str, p: float) -> str:
    model = fit.model.name
    if isinstance(fit._problem, Tabulated):
        return f"{model} fits the {name} badly ({p_in_words(p, 2)}). {fit._problem.cure(name)}"
    if name == FREQUENCIES:
        cure = "Try a model with heterogeneity, a behavioural response or covariates."
    else:
        name, cure = f"distribution of {name}", "Try another distribution for it, or groups."
    return f"{model} fits the {name} badly ({p_in_words(p, 2)}), so its N is doubtful. {cure}"


def check(fit: Fit, *, draws: int = 400, seed: int | None = None, progress: bool = True) -> Check:
    """Check a fit against the capture frequencies and each modelled covariate's distribution.

    For each of some posterior draws, the Freeman-Tukey statistic Σ(√observed - √expected)² is
    worked out for the data and for a survey simulated from that draw. A likelihood fit is
    checked in the same way, with draws from its normal approximation. An open model is checked
    against the m-array, and any first captures and captures within periods that it describes.

    Parameters
    ----------
    fit : Posterior or LikelihoodFit
    draws : int
        The number of simulated surveys.
    seed : int, optional
    progress : bool
        Show a bar if it is slow.

    Returns
    -------
    Check
    """
    with watched(bar=progress):
        result = check_quietly(fit, draws=draws, seed=seed)
    emit(result.warnings)
    return result


def check_quietly(fit: Fit, *, draws: int = 400, seed: int | None = None) -> Check:
    """Do as `check`, for a caller that shows the result's warnings itself."""
    if not isinstance(fit, Fit):
        raise TypeError("check takes a fit, as in cmr.check(cmr.fit(data, 'M0')).")
    if not getattr(fit, "estimable", True):
        raise ValueError("N is not estimable under this model, so there is no fit to check.")
    rng, problem = np.random.default_rng(resolve_seed(seed)), fit._problem
    if not isinstance(problem, Replicable | Tabulated) or isinstance(fit.survey, SummaryCounts):
        raise ValueError(f"{type(fit.survey).__name__} has no capture frequencies to check.")
    sample = fit._fitted.spread.thinned(check_count("draws", draws, least=20))
    if isinstance(problem, Tabulated):
        return Check(fit, *_from_cells(problem, sample, rng))
    real = _catch_of(fit.survey, problem)
    tallies = _tallies(real, fit.survey.n_occasions)
    observed = {name: tally(real) for name, (_, tally) in tallies.items()}
    found: dict[str, list[tuple[float, float, Floats]]] = {name: [] for name in tallies}
    larger = max(2.0, (_COSTLY_REFERENCE if problem.costly else _REFERENCE) / problem.n)
    sizes = np.round(sample.N).clip(1, 200 * problem.n)
    for done, (theta, N) in enumerate(zip(sample.theta, sizes, strict=True)):
        report(_STAGE, done, len(sizes))
        try:
            again = problem.replicate(theta, int(N), rng)
            reference = problem.replicate(theta, int(min(larger * N, max(N, 50_000))), rng)
        except DataError:  # nothing was caught, unlike the data
            continue
        if not len(again.occasions):
            continue
        for name, (_, tally) in tallies.items():
            counts, shares = tally(again), tally(reference)
            rescaled = counts * observed[name].sum() / max(counts.sum(), 1)
            of_data = _freeman_tukey(observed[name], shares)
            found[name].append((of_data, _freeman_tukey(counts, shares), rescaled))
    discrepancies, classes = [], []
    for name, (values, _) in tallies.items():
        observed_values, replicated_values, counts = (
            np.array(part) for part in zip(*found[name], strict=True)
        )
        discrepancies.append(
            {"check": name, "observed": observed_values, "replicated": replicated_values}
        )
        lower, upper = np.quantile(counts, [0.025, 0.975], axis=0)
        seen = {"check": name, "value": values, "observed": observed[name]}
        classes.append(seen | {"expected": counts.mean(axis=0), "lower": lower, "upper": upper})
    tables = (pd.concat(map(pd.DataFrame, t), ignore_index=True) for t in (discrepancies, classes))
    return Check(fit, *tables)


def _from_cells(problem: Tabulated, sample: Sample, rng: np.random.Generator) -> list[pd.DataFrame]:
    """Return the discrepancies and the counts, for a family that knows its expected counts."""
    found, discrepancies, classes = [], [], []
    for done, theta in enumerate(sample.theta):
        report(_STAGE, done, len(sample.theta))
        found.append(problem.cells(theta, rng))
    for name, first in found[0].items():
        _, observed, expected, again = np.array([each[name] for each in found]).swapaxes(0, 1)
        ours, theirs = (((x**0.5 - expected**0.5) ** 2).sum(axis=1) for x in (observed, again))
        discrepancies.append({"check": name, "observed": ours, "replicated": theirs})
        values = np.arange(1, first.value.max() + 1)
        members = first.value[:, None] == values
        lower, upper = np.quantile(again @ members, [0.025, 0.975], axis=0)
        seen = {"check": name, "value": values, "observed": first.observed @ members}
        classes.append(seen | {"expected": again.mean(0) @ members, "lower": lower, "upper": upper})
    return [pd.concat(map(pd.DataFrame, t), ignore_index=True) for t in (discrepancies, classes)]


def _freeman_tukey(counts: Floats, shares: Floats) -> float:
    expected = counts.sum() * shares / max(shares.sum(), 1)
    return float(((np.sqrt(counts) - np.sqrt(expected)) ** 2).sum())


def _catch_of(survey: Any, problem: Replicable) -> Catch:
    survey = survey.to_histories() if hasattr(survey, "to_histories") else survey
    if not hasattr(survey, "frequencies"):
        raise ValueError(f"{type(survey).__name__} has no capture frequencies to check.")
    measured = {
        name: pd.to_numeric(survey.covariates[name]).dropna().to_numpy(dtype=float)
        for name in problem.modelled_covariates
    }
    return Catch(np.repeat(np.arange(1, survey.n_occasions + 1), survey.frequencies), measured)


def _tallies(real: Catch, occasions: int) -> dict[str, tuple[Floats, Callable[[Catch], Floats]]]:
    """Return, for each check, its classes and a function that counts the animals in them."""

    def frequencies(catch: Catch) -> Any:
        return np.bincount(catch.occasions, minlength=occasions + 1)[1:]

    def histogram(name: str, edges: Floats, catch: Catch) -> Any:
        return np.bincount(np.searchsorted(edges[1:-1], catch.covariates[name]), minlength=_CLASSES)

    tallies: dict[str, Any] = {FREQUENCIES: (np.arange(1, occasions + 1), frequencies)}
    for name, values in real.covariates.items():
        edges = np.histogram_bin_edges(values, _CLASSES)
        tallies[name] = (edges[1:] + edges[:-1]) / 2, partial(histogram, name, edges)
    return tallies
