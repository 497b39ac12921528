"""The closure test of Otis et al. (1978)."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

from cmrwidgets.errors import DataError
from cmrwidgets.inference.display import Shown
from cmrwidgets.inference.fitting import emit
from cmrwidgets.inference.headline import p_in_words
from cmrwidgets.inference.result import check_survey
from cmrwidgets.surveys.histories import Histories
from cmrwidgets.surveys.survey import Survey

FAILING = 0.05  # p-value
_FEW_ANIMALS = 10


class ClosureTest(Shown):
    """The result of `closure_test`.

    Attributes
    ----------
    z : float
        Negative if animals' captures are bunched closer in time than chance would put them.
    p_value : float
        One-sided.
    animals : int
        Those that the test could use.
    """

    def __init__(self, survey: Survey, z: float, animals: int) -> None:
        self.survey, self.z, self.p_value, self.animals = survey, z, float(ndtr(z)), animals
        self.notes = ("Time effects and a behavioural response can also give a small p-value.",)
        if self.p_value < FAILING:
            self.warnings += (
                f"Animals' captures are bunched in time ({p_in_words(self.p_value)}): they may "
                "have arrived or left during the survey. Use a shorter run of occasions or an open "
                "model (cmr.CJS, cmr.JollySeber), or read N as all that were ever there.",
            )
        if animals < _FEW_ANIMALS:
            self.warnings += (
                f"The closure test rests on only {animals} animals, so it can detect little. "
                "Judge closure from the biology.",
            )

    def summary(self) -> pd.DataFrame:
        """Return one row: z, p_value and animals."""
        index = pd.Index(["closure"], name=self.survey.title if self.survey.simulated else None)
        return pd.DataFrame({"z": self.z, "p_value": self.p_value, "animals": self.animals}, index)

    def _heading(self) -> str:
        return f"Closure test of {self.survey.title or 'the survey'}"


def closure_test(survey: Survey) -> ClosureTest:
    """Test whether the population was closed, allowing for heterogeneity.

    If it was, an animal's k captures fall on any k occasions alike, whatever its own p. The test
    compares the time from first to last capture with its expectation, as program CAPTURE does.

    Parameters
    ----------
    survey : Histories
        Or a spatial survey.

    Returns
    -------
    ClosureTest

    Raises
    ------
    DataError
        If no animal was caught at least twice and also missed.
    """
    result = closure_quietly(survey)
    emit(result.warnings)
    return result


def closure_quietly(survey: Survey) -> ClosureTest:
    """Do as `closure_test`, for a caller that shows the result's warnings itself."""
    check_survey(survey)
    histories: Any = survey.to_histories() if hasattr(survey, "to_histories") else survey
    if not isinstance(histories, Histories):
        raise DataError("The closure test needs to know who was caught when. Give it Histories.")
    caught, clock = histories.matrix == 1, (~np.isnan(histories.matrix)).cumsum(axis=1)
    k, t = caught.sum(axis=1), clock[:, -1]
    span = np.where(caught, clock, 0).max(axis=1) - np.where(caught, clock, t.max()).min(axis=1)
    useful = (k >= 2) & (k < t)
    if not useful.any():
        raise DataError(
            "The closure test needs animals that were caught at least twice and missed at least "
            "once, and there are none. Judge closure from the biology."
        )
    k, t, span = k[useful], t[useful], span[useful]
    excess = span - (k - 1) * (t + 1) / (k + 1)
    variance = 2 * (t - k) * (k - 1) * (t + 1) / ((k + 2) * (k + 1) ** 2)
    weight = 1 / np.bincount(k)[k]  # each number of captures counts alike
    z = weight @ excess / np.sqrt(weight**2 @ variance)
    return ClosureTest(survey, float(z), int(useful.sum()))
