"""The public model of several sites: its statement, joined to its problem and its simulator."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cmrwidgets.errors import DataError
from cmrwidgets.models.family import Model, Problem
from cmrwidgets.models.sites.problem import SitesProblem
from cmrwidgets.models.sites.simulator import simulate_sites
from cmrwidgets.models.sites.statement import SitesStatement
from cmrwidgets.surveys.sites import SiteHistories
from cmrwidgets.surveys.survey import Survey


@dataclass(frozen=True)
class MultiSite(SitesStatement):
    """Each site holds a Poisson number of animals, with ln mean = intercept + Σ beta × covariate.

    Parameters
    ----------
    detection : {"M0", "Mt", "Mb", "removal"}
        The capture model, whose parameters all sites share.
    N : str, optional
        A formula for ln mean in columns of the survey's ``sites``, such as "~ shrubs * soil".
    p : str, optional
        A formula for logit p, added to `detection`. It takes the sites' columns, a stem such as
        wind for the columns wind1, wind2, ..., and the words time (or t), Time (T), b (c) and B.
    covariates : list of str, optional
        Short for a formula for N that adds these columns.
    area : str, optional
        A column of site areas. The intercept and the betas then describe density in that unit.
    priors : dict or "textbook", optional
        Priors by parameter name, or "textbook". "N", the total, takes "uniform" or "1/N".
    fixed : dict, optional
        Values at which to hold parameters, by name.

    Notes
    -----
    `simulate` takes ``sites`` (a table, or a number of sites with standard normal covariates),
    ``occasions``, ``intercept`` and ``p`` (for "Mt", one for each occasion), ``c`` for "Mb", and
    ``beta``, a dict by name, if there are covariates. A formula for p takes ``beta_p`` and
    ``response``.
    """

    def _formulate(self, survey: Survey, method: str, rivals: Sequence[Model] = ()) -> Problem:
        if not isinstance(survey, SiteHistories):
            raise DataError(
                f"MultiSite needs SiteHistories, not {type(survey).__name__}. Give the data as "
                "cmr.SiteHistories(matrix, site, sites)."
            )
        return SitesProblem(self, survey, method)

    def _simulate(self, rng: np.random.Generator, **truth: Any) -> SiteHistories:
        return simulate_sites(self, rng, truth)
