"""The public trap-array model: its statement, joined to its problem and its simulator."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cmrwidgets.errors import DataError
from cmrwidgets.models.family import Model
from cmrwidgets.models.scr.problem import TrapProblem
from cmrwidgets.models.scr.simulator import simulate_survey
from cmrwidgets.models.scr.statement import TrapStatement
from cmrwidgets.surveys.survey import Survey
from cmrwidgets.surveys.traps import TrapSurvey


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class SCR(TrapStatement):
    """Spatial capture-recapture on an array of traps.

    An animal at distance d from a trap is detected there on one occasion with probability
    ``p0 * exp(-d² / 2 sigma²)``. Lengths are metres, and D is animals per hectare.

    Parameters
    ----------
    D, p0, sigma : str, optional
        Formulas for log D, logit p0 and log sigma, such as ``p0="~ bk + sex"``. D may use the
        cells' columns, `session` and `Session` (a trend). The others may use those two words, the
        columns of the animals, traps and occasions, and `t`, `T`, `b`, `B`, `bk`, `Bk` and `h2`.
    fixed : dict, optional
        Parameters to hold at given values, such as ``{"p0": 0.25}``.
    buffer : float, optional
        How far the state space reaches beyond the traps. By default it is chosen from the data.
    cell_size : float, optional
        The side of the cells that the state space is cut into. By default it is chosen too.
    shape : {"auto", "rectangle", "rounded"}
        A rectangle round the traps, or the land within `buffer` of one. "auto" is a rectangle,
        unless the traps are far-flung.
    state_space : region, DataFrame, StateSpace, path or dict, optional
        The habitat: (xmin, ymin, xmax, ymax), a list of corners, a shapely polygon, GeoJSON, a
        table of cells, or a mask or boundary file; ``{session: habitat}`` gives each session its
        own. With `buffer`, only its part within the buffer is used.
    abundance : {"binomial", "poisson"}
        N is a fixed number, as in data augmentation, or Poisson with mean D × area, as in secr.
    detection : {"half-normal", "exponential", "hazard-rate"}
        The exponential is ``p0 * exp(-d / sigma)``, and the hazard-rate curve is
        ``p0 * (1 - exp(-(d / sigma) ** -z))``.
    behaviour : {None, "permanent", "immediate", "trap"}
        p0 changes after the first capture; on the occasion after any capture; or at each trap
        that has caught the animal.
    time : bool
        p0 differs between occasions.
    trap_covariates, occasion_covariates : list of str
        Columns that act on logit p0. "occasion" is a trend, and "x^2" a squared term.
    habitat : list of str
        Columns of the state space's cells, such as "x" or "cover", that act on log density.
    groups : str, optional
        An animal covariate such as "sex". It may be missing for some animals.
    by_group : list of {"p0", "sigma"}
        What differs between groups; by default each that has no formula.
    by_session : list of {"D", "p0", "sigma"}
        What differs between sessions; by default nothing.
    trend : bool
        Log density changes steadily with time, which the sessions' names give: as numbers, such
        as years, or as dates.
    priors : dict or "textbook", optional
        Priors by parameter name. "N" takes "uniform" or "1/N". "textbook" makes every default
        flat; to state some priors beside those, add ``"defaults": "textbook"`` to the dict.

    Notes
    -----
    `simulate` takes ``traps``, ``occasions``, ``D`` or ``N``, ``p0`` (for counts, ``lambda0``)
    and ``sigma``; optionally ``detector``, ``usage`` and ``occasion_covariates`` as for
    `TrapSurvey`; and as the model needs, ``response``, ``trend``, ``z``, and dicts ``beta``,
    ``beta_sigma`` and ``share``. A value that differs is a dict by group or session, or a list by
    occasion. A mixture takes class 1's ``share`` and the ``gap``; measurements may take dicts
    ``mean`` and ``spread``.
    """

    def _formulate(self, survey: Survey, method: str, rivals: Sequence[Model] = ()) -> TrapProblem:
        if not isinstance(survey, TrapSurvey):
            raise DataError(
                f"SCR needs captures at traps, not {type(survey).__name__}. Use cmr.read_spatial "
                "or cmr.TrapSurvey; for a searched plot, fit cmr.AreaSearch."
            )
        others = [rival for rival in rivals if isinstance(rival, SCR) and rival is not self]
        return TrapProblem(self, survey, method, others)

    def _simulate(self, rng: np.random.Generator, **truth: Any) -> TrapSurvey:
        return simulate_survey(self, rng, truth)
