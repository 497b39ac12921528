"""What every fit has, whatever its family and method."""

import secrets
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache, partial, update_wrapper
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from cmrwidgets.arrays import Floats
from cmrwidgets.errors import DataError, check_count, suggest
from cmrwidgets.inference import predictions
from cmrwidgets.inference.display import Shown, shown_table
from cmrwidgets.inference.headline import headline, in_words
from cmrwidgets.models.capabilities import Predicting
from cmrwidgets.models.family import Fitted, Model, Problem, Sample
from cmrwidgets.models.formulas.predictor import Predictor
from cmrwidgets.models.simulation import as_model
from cmrwidgets.surveys.survey import Survey

if TYPE_CHECKING:
    from cmrwidgets.models.offered import FamilyMethods
else:
    FamilyMethods = object

SUMMARY_COLUMNS = ["estimate", "se", "lower", "upper"]


@dataclass(frozen=True)
class Request:
    """What the user asked to have fitted."""

    survey: Survey
    model: Model
    method: str
    seed: int
    M: int | None = None
    c_hat: float = 1.0

    @classmethod
    def checked(
        cls, survey: Any, model: Model | str, method: str, seed: Any, M: Any = None
    ) -> "Request":
        """Make a request from a user's arguments."""
        check_survey(survey)
        return cls(survey, as_model(model), method, resolve_seed(seed), M)


def check_survey(survey: Any) -> None:
    """Raise a DataError that says how to make a survey, unless this is one."""
    if not isinstance(survey, Survey):
        raise DataError(
            f"The data must be a survey, not {type(survey).__name__}. Make one with "
            "cmr.read(file), cmr.Histories(matrix) or cmr.datasets.load(name), and pass it first."
        )


def resolve_seed(seed: Any) -> int:
    """Return a whole number that repeats the run, even if the user gave none."""
    if seed is None:
        return secrets.randbelow(2**32)
    if isinstance(seed, np.random.Generator | np.random.SeedSequence):
        return int(np.random.default_rng(seed).integers(2**32))
    return check_count("seed", seed, least=0)


@lru_cache(maxsize=64)
def _labels(*names: str) -> pd.Index:
    return pd.Index(names)


class Fit(Shown, FamilyMethods):
    """A fitted model.

    A family adds methods of its own, such as ``detection_curve`` or ``density_surface``.

    Attributes
    ----------
    survey : Survey
    model : Model
    method : str
    warnings : tuple of str
        Reasons to doubt the estimate, each with what to do next.
    notes : tuple of str
        Other facts about the fit.
    """

    def __init__(
        self, request: Request, problem: Problem, fitted: Fitted, warnings: Iterable[str]
    ) -> None:
        self.survey, self.model, self.method = request.survey, request.model, request.method
        self._request, self._problem, self._fitted = request, problem, fitted
        self.warnings = (*problem.cautions, *warnings)
        self.notes = tuple(problem.notes)

    def to_dataframe(self) -> pd.DataFrame:
        """Return the summary."""
        return self.summary()

    def predict(
        self, table: pd.DataFrame | Mapping[str, Any] | None = None, *, level: float = 0.95
    ) -> pd.DataFrame:
        """Return the model's parameters, with intervals, at chosen values of the covariates.

        Parameters
        ----------
        table : DataFrame or dict, optional
            A row for each case, such as ``{"weight": [10, 15, 20]}``. A number that is left out
            is held at its mean, and a category that is left out takes each of its levels.
        level : float
            The coverage of the intervals.

        Returns
        -------
        DataFrame
            A row for each parameter and case: parameter, the covariates, estimate (a posterior's
            median), se, lower, upper.
        """
        estimator = partial(self._estimated, level)
        found = predictions.predictions(self._predictors(), table, estimator)
        return found.rename_axis(columns=self.survey.title if self.survey.simulated else None)

    def coefficients(self, *, level: float = 0.95) -> pd.DataFrame:
        """Return each formula's coefficients on the link scale, with no covariate centred.

        These are the betas that RMark and secr print. The summary has the same model with its
        numbers centred, and its intercepts on the natural scale.
        """
        estimator = partial(self._estimated, level)
        found = predictions.coefficients(self._predictors(), estimator, self._fitted.best)
        return found.rename_axis(columns=self.survey.title if self.survey.simulated else None)

    def _predictors(self) -> list[Predictor]:
        if not isinstance(self._problem, Predicting):
            raise ValueError(f"{self.model.name} takes no formulas. Use summary().")
        return self._problem.predictors()

    def _estimated(
        self, level: float, linear: Callable[[Sample], Floats], inverse: Callable[[Floats], Floats]
    ) -> Floats:
        """Return the estimate, se, lower and upper of inverse(linear(sample)), as four rows."""
        raise NotImplementedError

    def _unbounded_rows(self) -> list[str]:
        return []

    def _shown(self) -> pd.DataFrame:
        return shown_table(self)

    def _lead(self) -> str:
        table = headline(self)
        return f"N: {in_words(*table.loc['N'])}" if self._unbounded_rows() else ""

    def _table(self, columns: dict[str, Any], names: Iterable[str]) -> pd.DataFrame:
        title = self.survey.title if self.survey.simulated else None
        index, values = _labels(*names).copy(name=title), np.array([*columns.values()], dtype=float)
        return pd.DataFrame(values.T, index, _labels(*columns).copy(), copy=False)

    def _subject(self) -> str:
        return f"{self.model.name} fitted to {self.survey.title or 'the survey'}"

    def _derived(self) -> list[str]:
        family = type(self.__dict__.get("_problem"))
        return [name for name in dir(family) if hasattr(getattr(family, name), "is_derived")]

    def _family_method(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        if name not in self._derived():
            public = [each for each in dir(self) if not each.startswith("_")]
            raise AttributeError(
                f"A fit of {self.model.name} by method={self.method!r} has no {name!r}."
                f"{suggest(name, public)}"
            )
        method = getattr(self._problem, name)

        def bound(*args: Any, **kwargs: Any) -> Any:
            return method(self._fitted, *args, **kwargs)

        update_wrapper(bound, method, updated=())
        del bound.__wrapped__  # type: ignore[attr-defined]  # its signature has `fitted`
        return bound

    if not TYPE_CHECKING:  # a checker that saw it would accept any misspelt name
        __getattr__ = _family_method

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._derived()]
