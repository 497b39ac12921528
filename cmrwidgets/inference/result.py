"""What every fit has, whatever its family and method."""

import secrets
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, update_wrapper
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from cmrwidgets.errors import DataError, check_count, suggest
from cmrwidgets.inference.display import Shown, shown_table
from cmrwidgets.inference.headline import headline, in_words
from cmrwidgets.models.family import Fitted, Model, Problem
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


@cache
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

    def _unbounded_rows(self) -> list[str]:
        return []

    def _shown(self) -> pd.DataFrame:
        return shown_table(self)

    def _lead(self) -> str:
        table = headline(self)
        return f"N: {in_words(*table.loc['N'])}" if self._unbounded_rows() else ""

    def _table(self, columns: dict[str, Any], names: Iterable[str]) -> pd.DataFrame:
        title = self.survey.title if self.survey.simulated else None
        index, values = (
            pd.Index(list(names), name=title),
            np.array([*columns.values()], dtype=float),
        )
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
