"""The settings that every spatial model has, and the state space that they describe."""

import copy
import math
from collections.abc import Mapping
from dataclasses import MISSING, dataclass, field, fields
from typing import Any, Self

import numpy as np
import shapely

from cmrwidgets.errors import DataError, check_choice
from cmrwidgets.formats.spatial.regions import as_habitat, beside
from cmrwidgets.models.family import Model
from cmrwidgets.models.parameters import check_priors
from cmrwidgets.surveys.lattice import Lattice
from cmrwidgets.surveys.records import as_label
from cmrwidgets.surveys.state_space import StateSpace, check_length

_MOST_AUTOMATIC_CELLS = 200_000
_FAR_FLUNG_CELLS = 20_000


@dataclass(frozen=True, kw_only=True, repr=False)
class SpatialModel(Model):
    """A model with activity centres in a state space. See `SCR` for the settings."""

    buffer: float | None = None
    cell_size: float | None = None
    shape: str = "auto"
    state_space: Any = None
    abundance: str = "binomial"
    priors: Any = field(default_factory=dict)

    def __post_init__(self) -> None:
        check_choice("shape", self.shape, ("auto", "rectangle", "rounded"))
        check_choice("abundance", self.abundance, ("binomial", "poisson"))
        if self.buffer is not None:
            check_length("buffer", self.buffer, zero=True)
        if self.cell_size is not None:
            check_length("cell_size", self.cell_size)
        object.__setattr__(self, "state_space", _as_space(self.state_space, self.cell_size))
        object.__setattr__(self, "priors", check_priors(self.priors))

    def _with_space(self, space: Any) -> Self:
        twin = copy.copy(self)
        object.__setattr__(twin, "state_space", space)
        return twin

    def _habitat(self, session: str, core: Any, crs: str | None = None) -> tuple[Any, str]:
        """Return a session's given state space in the survey's coordinates, and any projection."""
        given = self.state_space
        if isinstance(given, dict):
            if session not in given:
                raise DataError(
                    f"state_space has no entry for session {session!r}, only for "
                    f"{', '.join(map(repr, given))}. Give one for each session."
                )
            given = given[session]
        return (None, "") if given is None else beside(given, core, crs)

    def _space_round(
        self, core: Any, buffer: float, cell_size: float, session: str = "1"
    ) -> StateSpace:
        """Return the state space round the traps or plot; the arguments fill in unset sizes."""
        self = self._with_space(self._habitat(session, core)[0])
        if self.buffer is None and isinstance(self.state_space, StateSpace):
            return self.state_space
        used = self.buffer if self.buffer is not None or self.state_space is not None else buffer
        return self._cut(core, used, self.cell_size or cell_size)

    def _cut(
        self, core: Any, buffer: float | None, cell_size: float, lattice: Lattice | None = None
    ) -> StateSpace:
        given = self.state_space
        zone = given if buffer is None else self._zone(core, buffer, cell_size)
        if isinstance(given, StateSpace):
            near = shapely.intersects_xy(zone, *given._xy.T)
            if near.any():
                return given._subset(near, buffer)
        elif given is not None and buffer is not None:
            parts = shapely.get_parts(zone.intersection(given))
            zone = shapely.union_all(parts[shapely.area(parts) > 0])
        if zone.area == 0 or isinstance(given, StateSpace):
            raise DataError(
                f"There is no state space within the buffer of {buffer:g} m. Raise the buffer, "
                "and check that any state_space uses the same coordinates as the survey."
            )
        if self.cell_size is None:
            cell_size = max(cell_size, math.sqrt(zone.area / _MOST_AUTOMATIC_CELLS))
        return StateSpace._cut(zone, lattice or Lattice.over(zone, cell_size), buffer)

    def _zone(self, core: Any, buffer: float, cell_size: float) -> Any:
        west, south, east, north = core.bounds
        rectangle = shapely.box(west - buffer, south - buffer, east + buffer, north + buffer)
        modest = rectangle.area < _FAR_FLUNG_CELLS * cell_size**2
        if self.shape == "rectangle" or (self.shape == "auto" and modest):
            return rectangle
        rounded = shapely.union_all(shapely.buffer(shapely.get_parts(core), buffer, quad_segs=16))
        # A rectangle round far-flung traps is mostly cells that could matter to nothing.
        wasteful = 0 < rounded.area < rectangle.area / 10
        return rounded if self.shape == "rounded" or wasteful else rectangle

    def __repr__(self) -> str:
        settings = []
        for option in fields(self):
            value = getattr(self, option.name)
            if value != ({} if option.default is MISSING else option.default):
                shown = list(value) if isinstance(value, tuple) else value
                settings.append(f"{option.name}={shown!r}")
        return f"{type(self).__name__}({', '.join(settings)})"


def _as_space(given: Any, cell_size: float | None) -> Any:
    """Return None, a StateSpace or a region; or one of the last two for each session."""
    if given is None:
        return None
    if isinstance(given, Mapping) and not {"x", "type"} & given.keys():
        if not given or any(each is None for each in given.values()):
            raise ValueError("state_space needs a region for each session that it names.")
        return {as_label(name): _as_space(each, cell_size) for name, each in given.items()}
    space = as_habitat(given, cell_size)
    if (
        isinstance(space, StateSpace)
        and cell_size
        and not np.isclose(cell_size, space.cell_width, rtol=0.25)
    ):
        raise ValueError(f"{space!r} already has its cells. Leave cell_size out.")
    return space


def two_figures(value: float) -> float:
    """Round a length, so that chosen sizes read well and do not depend on rounding errors."""
    return float(f"{value:.2g}")
