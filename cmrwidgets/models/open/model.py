"""The public open-population models: each statement, joined to its problem and its simulator."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cmrwidgets.errors import check_choice, check_count
from cmrwidgets.models.family import Model, Problem
from cmrwidgets.models.open.design import OpenDesign
from cmrwidgets.models.open.problem import OpenProblem
from cmrwidgets.models.open.simulator import simulate_lives
from cmrwidgets.models.open.sizes import SizeProblem
from cmrwidgets.models.open.statement import CONSTANT, OpenStatement
from cmrwidgets.surveys.histories import Histories
from cmrwidgets.surveys.survey import Survey

_EMIGRATION = {"none": (), "random": ("leave",), "markovian": ("leave", "stay_away")}


class OpenModel(OpenStatement):
    """Any of the three families."""

    def _formulate(self, survey: Survey, method: str, rivals: Sequence[Model] = ()) -> Problem:
        alike = [rival for rival in rivals if isinstance(rival, type(self))]
        design = OpenDesign(self, survey, method, alike)
        return SizeProblem(design) if self.counts else OpenProblem(design)

    def _simulate(self, rng: np.random.Generator, **truth: Any) -> Histories:
        return simulate_lives(self, rng, truth).survey


@dataclass(frozen=True, kw_only=True, repr=False)
class CJS(OpenModel):
    """The Cormack-Jolly-Seber model: the survival of marked animals, given their first capture.

    Parameters
    ----------
    phi, p : str
        Formulas for apparent survival and for capture. They may name the survey's covariates and
        the words ``time``, ``Time`` (a trend), ``tsm`` (the first interval after marking against
        the rest), ``age`` and ``Age`` (time since marking), ``cohort`` and, for p, ``B`` (caught
        last time). ``(1 | time)`` adds a random effect, for Bayesian fits. For phi, an occasion's
        covariates describe the interval that follows it. Columns mass1, mass2, ... give the
        animals a ``mass`` that changes.
    intervals : list of float, optional
        The time from each occasion to the next, in place of the survey's. phi is for one unit.
    fixed : dict, optional
        Parameters to hold at a value, such as ``{"p[4]": 0}``.
    priors : dict or "textbook", optional
        Priors by name, such as "phi", "p[3]", "beta_phi[flood]" or "sd[phi]".

    Notes
    -----
    `simulate` takes ``released`` (new animals on each occasion but the last), ``occasions``,
    ``phi`` and ``p``. A rate is a number or a list over time, and any value may be a dict by
    group. It can also take ``intervals``, ``losses`` (the chance of not being released),
    ``phi_first`` (in the interval after marking), ``c`` (p just after a capture), ``groups``
    (the column's name), and ``beta_phi`` and ``beta_p`` (slopes on standard normal covariates).
    """

    family = "CJS"
    counts = False


@dataclass(frozen=True, kw_only=True, repr=False)
class JollySeber(OpenModel):
    """The Jolly-Seber model, in its superpopulation (POPAN) form.

    N counts every animal that was ever present. N[1], N[2], ... are those present on each
    occasion, and recruits[1] and growth[1] describe the interval from the first to the second.

    Parameters
    ----------
    phi, p, entry : str
        Formulas for apparent survival, capture, and the share of N that arrives in each interval;
        the share present at the start is always free. They may name the survey's covariates,
        ``time``, ``Time`` and ``(1 | time)``. Categories split N into groups. A measurement on
        the animals needs ``method="conditional"``.
    intervals, fixed, priors : optional
        As for `CJS`. A prior on "entry" is for the share that arrives after the first occasion.

    Notes
    -----
    `simulate` takes ``N``, ``occasions``, ``phi`` and ``p``; ``entry``, the share of N that
    arrives in each interval, by default enough to replace the dead; and the options of `CJS`
    other than ``c``.
    """

    family = "JollySeber"

    entry: str = CONSTANT


@dataclass(frozen=True, kw_only=True, repr=False)
class RobustDesign(OpenModel):
    """Pollock's robust design: closed within each primary period, and open between them.

    The rows are those of `JollySeber`. N[1], N[2], ... count the animals present, not those away.

    Parameters
    ----------
    primary : list of int, optional
        The number of occasions in each primary period; by default the survey's own.
    emigration : {"none", "random", "markovian"}
        Whether animals may be away for a period, and whether that depends on where they were.
    phi, entry : str
        As for `JollySeber`.
    p : str
        As in RMark, ``session`` is the primary period, ``time`` the occasion within it, and ``c``
        (or ``b``) says that the animal has been caught before in this period.
    leave, stay_away : str
        Formulas for the chance of being away, if present in the period before (γ″) and if away in
        it (γ′). With random emigration `leave` serves for both.
    intervals, fixed, priors : optional
        As for `CJS`, with one interval between each two primary periods.

    Notes
    -----
    `simulate` takes ``N``, ``phi``, ``p`` (a number, or a list by period or by occasion), any
    ``leave`` and ``stay_away``, ``c`` (p after a capture in the same period), and the options of
    `JollySeber`.
    """

    family = "RobustDesign"
    nested = True

    primary: Any = None
    emigration: str = "none"
    entry: str = CONSTANT
    leave: str = CONSTANT
    stay_away: str = CONSTANT

    def __post_init__(self) -> None:
        check_choice("emigration", self.emigration, _EMIGRATION)
        for name, needs in (("leave", '"random" or "markovian"'), ("stay_away", '"markovian"')):
            if getattr(self, name) != CONSTANT and name not in self.emigration_rates:
                raise ValueError(f"A formula for {name} needs emigration={needs}.")
        if self.primary is not None:
            if np.ndim(self.primary) != 1:
                raise ValueError(
                    "primary takes the number of occasions in each primary period: for 6 periods "
                    f"of 5 occasions, primary=[5] * 6, not {self.primary!r}."
                )
            lengths = tuple(check_count("Each value of primary", each) for each in self.primary)
            object.__setattr__(self, "primary", lengths)
        super().__post_init__()

    @property
    def emigration_rates(self) -> tuple[str, ...]:
        """The parameters of temporary emigration."""
        return _EMIGRATION[self.emigration]
