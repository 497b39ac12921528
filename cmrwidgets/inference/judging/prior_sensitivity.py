"""Repeating a fit or a comparison over several priors."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from cmrwidgets.inference.display import Shown
from cmrwidgets.inference.fitting import emit, fit_quietly
from cmrwidgets.inference.judging.comparison import Models, compare_quietly, with_priors
from cmrwidgets.inference.result import check_survey
from cmrwidgets.models.family import Model
from cmrwidgets.models.parameters import check_priors, describe_priors
from cmrwidgets.models.simulation import as_model
from cmrwidgets.surveys.survey import Survey


class Sensitivity(Shown):
    """One analysis under several priors.

    Attributes
    ----------
    survey : Survey
    results : dict
        The Posterior or Comparison under each set of priors, by its label.
    warnings : tuple of str
    """

    def __init__(self, survey: Survey, results: dict[str, Any]) -> None:
        self.survey, self.results = survey, results
        self.warnings = tuple(f"{k}: {text}" for k, r in results.items() for text in r.warnings)

    def summary(self, *, level: float = 0.95) -> pd.DataFrame:
        """Return the summaries, indexed by parameter (or model) and then by the priors' label."""
        return _interleaved(
            {label: result.summary(level=level) for label, result in self.results.items()}
        )

    def _shown(self) -> pd.DataFrame:
        return _interleaved({label: result._shown() for label, result in self.results.items()})

    def to_dataframe(self) -> pd.DataFrame:
        """Return the summary."""
        return self.summary()

    def _heading(self) -> str:
        return f"Sensitivity to the priors: {self.survey.title or 'the survey'}"


def _interleaved(tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    table = pd.concat(tables)
    rows = table.index.get_level_values(1)
    table = table.swaplevel().iloc[pd.factorize(rows)[0].argsort(kind="stable")]
    return table.rename_axis([rows.name, "priors"])


def sensitivity(
    survey: Survey, models: Model | str | Models, *, priors: Any, **options: Any
) -> Sensitivity:
    """Repeat a Bayesian fit, or a comparison of models, under several sets of priors.

    Parameters
    ----------
    survey : Survey
    models : Model, str, list or dict
        One model to fit, or several to compare.
    priors : list or dict
        Sets of priors, each a dict or "textbook". A dict's keys label the sets.
    **options
        ``M``, ``chains``, ``draws``, ``seed``, ``threads`` and ``progress``, as for `fit`.

    Returns
    -------
    Sensitivity
    """
    check_survey(survey)
    priors = [priors] if isinstance(priors, str) else priors
    sets = list(priors.values() if isinstance(priors, Mapping) else priors)
    if not sets or not all(isinstance(each, Mapping | str) for each in sets):
        raise TypeError(
            'priors must be a list of dicts, such as [{"sd": cmr.Uniform(0, 3)}, '
            '{"sd": cmr.Uniform(0, 10)}].'
        )
    if options.get("method") in ("mle", "conditional"):
        raise ValueError("Likelihood fits use no priors. Leave method out.")
    described = [describe_priors(check_priors(each)) or "default" for each in sets]
    if not isinstance(models, str | Model | Mapping):
        models = list(models)
    options, results = {"progress": True, **options}, {}
    for label, each in zip(priors if isinstance(priors, Mapping) else described, sets, strict=True):
        if isinstance(models, str | Model):
            (model,) = with_priors([as_model(models)], each, survey, options.get("method", "bayes"))
            results[label] = fit_quietly(survey, model, **options)
        else:
            results[label] = compare_quietly(survey, models, priors=each, **options)
    result = Sensitivity(survey, results)
    emit(result.warnings)
    return result
