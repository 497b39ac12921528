"""The families' `derived` methods as a result offers them. Only editors and checkers read this."""

from collections.abc import Callable
from typing import Any, Concatenate, ParamSpec, TypeVar, overload

import pandas as pd
from numpy.typing import ArrayLike

from cmrwidgets.models.closed.problem import ClosedProblem
from cmrwidgets.models.family import Fitted
from cmrwidgets.models.open.problem import OpenProblem
from cmrwidgets.models.removal import RemovalProblem
from cmrwidgets.models.scr.problem import TrapProblem
from cmrwidgets.models.sites.problem import SitesProblem
from cmrwidgets.models.spatial.centres import SpatialProblem

_Arguments = ParamSpec("_Arguments")
_Value = TypeVar("_Value")


def _offered(
    method: Callable[Concatenate[Any, Fitted, _Arguments], _Value],
) -> Callable[Concatenate[Any, _Arguments], _Value]:
    """Drop `fitted` from a signature, since the result supplies it."""
    return method  # type: ignore[return-value]


class FamilyMethods:
    """Every family's methods. When a script runs, a result has only those of its own family."""

    size_structure = _offered(ClosedProblem.size_structure)
    detection_function = _offered(TrapProblem.detection_function)
    state_space = _offered(SpatialProblem.state_space)
    centres = _offered(SpatialProblem.centres)
    centre_posterior = _offered(SpatialProblem.centre_posterior)
    density_surface = _offered(SpatialProblem.density_surface)
    abundance_in = _offered(SpatialProblem.abundance_in)
    expected_catches = _offered(RemovalProblem.expected_catches)
    m_array = _offered(OpenProblem.m_array)
    still_alive = _offered(OpenProblem.still_alive)
    site_abundance = _offered(SitesProblem.site_abundance)

    @overload
    def detection_curve(
        self, covariate: str | None = None, *, values: ArrayLike | None = None
    ) -> pd.DataFrame: ...
    @overload
    def detection_curve(self, distances: ArrayLike) -> pd.DataFrame: ...
    def detection_curve(self, *args: Any, **options: Any) -> pd.DataFrame:
        """Return detection against a covariate (`Closed`) or distance (`DistanceSampling`)."""
        raise NotImplementedError
