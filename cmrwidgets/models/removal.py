"""Removal sampling: N from the fall in catches as animals are taken out."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc, expit, log_expit

from cmrwidgets.arrays import Floats, Ints
from cmrwidgets.compiled.slots import view
from cmrwidgets.compiled.tables import Layout
from cmrwidgets.errors import DataError, check_choice, check_count
from cmrwidgets.models.capabilities import Counting
from cmrwidgets.models.family import Fitted, Model, Problem, Sample, Scale, derived
from cmrwidgets.models.parameters import PriorChoices, check_fixed, check_priors, describe_fixed
from cmrwidgets.models.priors import Uniform
from cmrwidgets.models.truth import check_range, check_truth
from cmrwidgets.surveys.histories import Histories
from cmrwidgets.surveys.removals import Removals
from cmrwidgets.surveys.survey import Survey


@dataclass(frozen=True, kw_only=True)
class Removal(Model):
    """A removal model: each animal still present is caught with probability p a unit of effort.

    Parameters
    ----------
    first_pass : {"same", "separate"}
        One p throughout (Moran), or another, ``p_first``, on the first pass (Schnute).
    priors : dict or "textbook", optional
        Priors for "p" and "p_first", or "textbook". By default the chance of capture in a pass
        of average effort is uniform. "N" takes "uniform" or "1/N".
    fixed : dict, optional
        Values at which to hold parameters, such as ``{"p": 0.4}``.

    Notes
    -----
    `simulate` takes ``N``, ``occasions`` and ``p``, ``p_first`` if the first pass is separate,
    and optionally ``effort``, a value for each pass.
    """

    first_pass: str = "same"
    priors: Any = field(default_factory=dict, hash=False)
    fixed: Any = field(default_factory=dict, hash=False)

    def __post_init__(self) -> None:
        check_choice("first_pass", self.first_pass, ("same", "separate"))
        object.__setattr__(self, "priors", check_priors(self.priors))
        object.__setattr__(self, "fixed", check_fixed(self.fixed))

    @property
    def name(self) -> str:
        """A short label for tables and charts."""
        head = "Removal" if self.first_pass == "same" else "Removal (first pass separate)"
        return head + describe_fixed(self.fixed)

    @property
    def _probabilities(self) -> list[str]:
        return ["p"] if self.first_pass == "same" else ["p_first", "p"]

    def _formulate(self, survey: Survey, method: str, rivals: Sequence[Model] = ()) -> Problem:
        if not isinstance(survey, Removals):
            cure = "Give the catches as cmr.Removals([124, 61, 35])."
            if isinstance(survey, Histories):
                cure = 'For the first captures alone, use cmr.Removals(data.by_occasion()["new"]).'
            raise DataError(f"Removal needs Removals, not {type(survey).__name__}. {cure}")
        return RemovalProblem(self, survey)

    def _simulate(self, rng: np.random.Generator, **truth: Any) -> Removals:
        check_truth(self.name, truth, ["N", "occasions", *self._probabilities], ["effort"])
        N, passes = check_count("N", truth["N"]), check_count("occasions", truth["occasions"])
        for name in self._probabilities:
            check_range(name, float(truth[name]), 0, 1)
        effort = Removals(np.zeros(passes), effort=truth.get("effort")).effort
        p = np.array([truth[name] for name in self._probabilities], dtype=float)
        return _remove(N, p, effort, rng).labelled(truth=truth)


_LAYOUT = Layout()
_PASSES = _LAYOUT.floats("passes", 2)  # catch, effort


def _removal_kernel(theta: Floats, data: Ints, gradient: Floats) -> tuple[float, float]:
    passes = view(data, _PASSES)
    log_likelihood = log_escaped = 0.0
    for j in range(len(passes)):
        catch, effort = passes[j, 0], passes[j, 1]
        log_missed = -effort * np.logaddexp(0.0, theta[min(j, len(theta) - 1)])
        if catch > 0:
            log_likelihood += catch * (log_escaped + math.log(-math.expm1(log_missed)))
        log_escaped += log_missed
    return log_likelihood, math.log(-math.expm1(log_escaped))


class RemovalProblem(Counting):
    """A removal model bound to its catches."""

    kernel = staticmethod(_removal_kernel)

    def __init__(self, model: Removal, survey: Removals) -> None:
        names = model._probabilities
        if not survey.n_individuals:
            raise DataError("N is not estimable: nothing was caught on any pass.")
        if survey.n_occasions <= len(names) - len(model.fixed):
            raise DataError(f"N is not estimable: this model needs {len(names) + 1} passes.")
        self._survey, self.n = survey, survey.n_individuals
        choices = PriorChoices(model.priors, model.fixed)
        stated = [choices.parameter(name, "probability", Uniform(0, 1), 0.5) for name in names]
        choices.check_all_used(model.name)
        # θ is for a pass of average effort, in any unit; a stated prior is for one unit.
        self._units = np.array([1.0 if p.stated else survey.effort.mean() for p in stated])
        starts = np.minimum(-np.expm1(-2 * self._units / survey.effort.sum()), 0.9)
        self.parameters = [replace(p, start=s) for p, s in zip(stated, starts, strict=True)]
        self._effort = survey.effort / _by_pass(self._units, survey.n_occasions)
        self.tables = _LAYOUT.fill(passes=np.column_stack([survey.catches, self._effort]))
        shared = slice(len(names) - 1, None)
        later = Removals(survey.catches[shared], effort=survey.effort[shared])
        if later.n_individuals and not later.declining and "p" not in model.fixed:
            after = " after the first pass" if len(names) > 1 else ""
            self.cautions = [
                f"The catches do not fall{after}, so the data set no upper limit on N. Add passes."
            ]

    def report(self, sample: Sample) -> dict[str, Floats]:
        """Return N and the capture probabilities."""
        names = (parameter.name for parameter in self.parameters)
        p = -np.expm1(log_expit(-sample.theta) / self._units)
        return {"N": sample.N, **dict(zip(names, p.T, strict=True))}

    def scale(self, name: str) -> Scale:
        """Return the scale of a summary row's interval."""
        return "log" if name == "N" else "logit"

    def review(self, fitted: Fitted) -> list[str]:
        """Warn if the catches stray from the fitted decline."""
        table = self.expected_catches(fitted)
        expected = table["expected"] * self.n / table["expected"].sum()
        usable = expected >= 2
        freedom = usable.sum() - sum(p.fixed is None for p in self.parameters) - 1
        misfit = ((table["catch"] - expected)[usable] ** 2 / expected[usable]).sum()
        if freedom < 1 or chdtrc(freedom, misfit) > 0.01:
            return []
        cure = ' Try Removal(first_pass="separate").' if len(self.parameters) == 1 else ""
        return [
            f"The catches do not follow the model (chi-squared {misfit:.1f}, {freedom} df). If "
            f"the easiest animals go first, N is too low.{cure}"
        ]

    @derived
    def expected_catches(self, fitted: Fitted) -> pd.DataFrame:
        """Return the catch on each pass beside the catch that the fitted model expects."""
        shares = _shares(expit(fitted.best.theta[0]), self._effort)[:-1]
        return self._survey.to_dataframe().assign(expected=fitted.best.N[0] * shares)


def _shares(p: Floats, effort: Floats) -> Floats:
    """Return the share of the animals that is removed on each pass, and lastly the share left."""
    return -np.diff([1.0, *np.cumprod((1 - _by_pass(p, len(effort))) ** effort), 0.0])


def _by_pass(values: Floats, passes: int) -> Floats:
    """Give each pass its value; the last serves for all the later ones."""
    return values[np.minimum(np.arange(passes), len(values) - 1)]


def _remove(N: int, p: Floats, effort: Floats, rng: np.random.Generator) -> Removals:
    catches = rng.multinomial(N, _shares(p, effort))[:-1]
    return Removals(catches, effort=effort).labelled(simulated=True)
