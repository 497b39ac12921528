"""The public area-search model: its statement, joined to its problem and its simulator."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cmrwidgets.errors import DataError
from cmrwidgets.models.area_search.problem import SearchProblem
from cmrwidgets.models.area_search.simulator import simulate_survey
from cmrwidgets.models.area_search.statement import SearchStatement
from cmrwidgets.models.family import Model
from cmrwidgets.surveys.searches import AreaSurvey
from cmrwidgets.surveys.survey import Survey


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class AreaSearch(SearchStatement):
    """Spatial capture-recapture from repeated searches of a plot (Royle & Young 2008).

    At each search an animal's location is normal about its activity centre, with SD sigma. If
    that is in the plot, it is found with probability p. N_plot is the number of centres in the
    plot, and D_plot their number per hectare.

    Parameters
    ----------
    buffer, cell_size, shape, state_space, abundance : optional
        As for `SCR`, with the plot in place of the traps.
    per_axis : bool
        Fit one sigma for x and one for y.
    priors : dict or "textbook", optional
        Priors by parameter name. "N" takes "uniform" or "1/N". "textbook" makes every default
        flat; to state some priors beside those, add ``"defaults": "textbook"`` to the dict.

    Notes
    -----
    `simulate` takes ``plot``, ``occasions``, ``D`` or ``N``, ``p`` and ``sigma`` (one number, or
    one for each axis).
    """

    def _formulate(
        self, survey: Survey, method: str, rivals: Sequence[Model] = ()
    ) -> SearchProblem:
        if not isinstance(survey, AreaSurvey):
            raise DataError(
                f"AreaSearch needs locations in a plot, not {type(survey).__name__}. Use "
                "cmr.AreaSurvey; for captures at traps, fit cmr.SCR."
            )
        return SearchProblem(self, survey, method)

    def _simulate(self, rng: np.random.Generator, **truth: Any) -> AreaSurvey:
        return simulate_survey(self, rng, truth)
