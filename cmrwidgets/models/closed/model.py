"""The public closed-population model: its statement, joined to its problem and its simulator."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from cmrwidgets.models.closed.binding import bind
from cmrwidgets.models.closed.formula_population import simulate_formula
from cmrwidgets.models.closed.population import simulate_survey
from cmrwidgets.models.closed.problem import ClosedProblem
from cmrwidgets.models.closed.statement import ClosedStatement
from cmrwidgets.models.closed.summary_counts import loss_cautions, stand_in_histories
from cmrwidgets.models.family import Model
from cmrwidgets.surveys.histories import Histories
from cmrwidgets.surveys.summary_counts import SummaryCounts
from cmrwidgets.surveys.survey import Survey


@dataclass(frozen=True, repr=False, eq=False)
class Closed(ClosedStatement):
    """A closed-population model, with effects that add on the logit scale.

    Parameters
    ----------
    effects : str
        One of the models of Otis et al. (1978): "M0", "Mt", "Mb", "Mh", "Mtb", "Mth", "Mbh" or
        "Mtbh", for time, behaviour and heterogeneity.
    p : str, optional
        A formula for logit p, such as "~ time + b + sex * weight". It takes columns of the
        animals and of the occasions, and the words time (or t), Time (T), b (c), B and mixture
        (h2, h3). Any `effects` are added to it.
    time : {"fixed", "random"}
        A free p for each occasion, or logit-normal variation with SD ``sd_time``.
    behaviour : {"permanent", "immediate"}
        Whether a capture changes all later chances, or only the next.
    response : {"auto", "separate", "additive", "multiplicative"}
        How the recapture probability c is tied to p: not at all; logit c = logit p +
        ``response``; or logit p = ``tr`` × logit c (Tenan et al. 2013). "auto" is additive with
        time effects, or if `priors` or `by_group` names "response", and otherwise separate.
    heterogeneity : {"logit-normal", "mixture", "beta"}
    classes : int
        Number of classes in a mixture.
    covariates : list or dict, optional
        Columns of the animals' covariates. A dict gives each one's distribution in the
        population: "normal", "log-normal" (detection then follows its logarithm) or
        "categorical". In a list, text and two-valued columns are categorical and others normal.
    occasion_covariates : list, optional
        Columns of the occasions' covariates. "occasion" is the occasion's number, and "day^2"
        the square of the centred "day".
    groups : str, optional
        A column, such as sex, that splits N into groups. Values may be missing.
    by_group : list, optional
        The parameters that differ between groups; by default "p", "c" and "mean" (the
        covariates' means). [] shares them all.
    unseen : {"modelled", "listed"}
        Whether unseen animals' covariates follow a distribution, or are known from the
        survey's ``unseen`` table.
    bounds : dict, optional
        For ``method="augmented"`` only: limits on unseen animals' centred covariates, applied as
        BUGS applies ``I(,)``. This biases N; it is here to reproduce published fits.
    priors : dict or "textbook", optional
        Priors by parameter name. "N" takes "uniform" or "1/N". "textbook" makes every default
        flat; to state some priors beside those, add ``"defaults": "textbook"`` to the dict.
    fixed : dict, optional
        Values at which to hold parameters, by name, such as ``{"sd": 0.5}``.

    Notes
    -----
    `simulate` takes ``N``, ``occasions`` and ``p`` (a number, or one for each occasion), and:

    - time: ``sd_time``, unless p is a list;
    - behaviour: ``c`` or ``response``;
    - heterogeneity: ``sd``; for a mixture ``gap`` and ``share``; for the beta ``rho``;
    - covariates: ``beta``, and optionally ``mean`` and ``spread``, as dicts by name;
    - groups: a dict by group for ``N``, and for any value that differs;
    - broken assumptions: ``mark_loss``, ``deaths`` and ``arrivals``, as rates between occasions;
    - a formula: ``beta`` by column, as in the summary, and tables of ``covariates`` and
      ``occasion_covariates``. A covariate in neither is normal, with ``mean`` and ``spread``.
    """

    def _formulate(
        self, survey: Survey, method: str, rivals: Sequence[Model] = ()
    ) -> ClosedProblem:
        model = _bound(self, survey)
        if isinstance(survey, SummaryCounts):
            problem = ClosedProblem(model, stand_in_histories(model, survey), method)
            problem.cautions = [*problem.cautions, *loss_cautions(survey)]
            return problem
        others = [_bound(each, survey) for each in rivals if isinstance(each, Closed)]
        return ClosedProblem(model, survey, method, others)

    def _simulate(self, rng: np.random.Generator, **truth: Any) -> Histories:
        return (simulate_survey if self.p is None else simulate_formula)(self, rng, truth)


def _bound(model: Closed, survey: Survey) -> ClosedStatement:
    if model.p is None:
        return model
    survey = survey.to_histories() if hasattr(survey, "to_histories") else survey
    if isinstance(survey, Histories):
        return bind(model, survey.covariates, survey.occasion_covariates)
    return bind(model, pd.DataFrame(), pd.DataFrame())
