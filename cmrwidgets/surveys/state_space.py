"""The state space: the cells in which activity centres may lie."""

import copy
import math
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import shapely

from cmrwidgets.arrays import Bools, Floats, Ints
from cmrwidgets.errors import DataError
from cmrwidgets.surveys import records
from cmrwidgets.surveys.frames import check_frame, same_frames
from cmrwidgets.surveys.geometry import (
    HECTARE,
    Bounds,
    as_region,
    refuse_degrees,
    typical_spacing,
)
from cmrwidgets.surveys.lattice import Lattice, check_cell_count, shares_inside

_FEWEST_CELLS = 9


class StateSpace:
    """The cells in which activity centres may lie; secr calls it a mask. Immutable.

    Parameters
    ----------
    cells : DataFrame or dict
        A row for each square cell, with its centre ``x`` and ``y`` in metres. An optional
        ``area`` gives the hectares of habitat in each. Other columns are habitat covariates.
    cell_size : float, optional
        The side of a cell in metres. The default is the distance between neighbouring centres.
    """

    def __init__(self, cells: Any, *, cell_size: float | None = None) -> None:
        table = records.check_table(cells, "cells", ["x", "y"])
        if len(table) < _FEWEST_CELLS:
            raise DataError(
                f"A table is read as the centres of cells, and {len(table)} are too few. If these "
                "are the corners of a polygon, give them as a list of (x, y) pairs."
            )
        self._take_cells(table, cell_size)

    @classmethod
    def _of_cells(cls, table: pd.DataFrame, cell_size: float | None) -> "StateSpace":
        """Return points that are known to be cells, however few."""
        space = cls.__new__(cls)
        space._take_cells(table, cell_size)
        return space

    def _take_cells(self, table: pd.DataFrame, cell_size: float | None) -> None:
        xy = records.coordinates(table, "cells")
        twice = pd.DataFrame(xy).duplicated().to_numpy()
        if twice.any():
            raise DataError(f"Row {twice.argmax() + 1} of the cells repeats a place. Remove it.")
        spacing = typical_spacing(xy)
        refuse_degrees(xy, spacing < 0.3 and np.abs(xy).max() > np.ptp(xy, axis=0).max(), "cells")
        size = spacing if cell_size is None else check_length("cell_size", cell_size)
        if not 0.8 < size / spacing < 1.25:
            raise DataError(
                f"cell_size is {size:g} m, but the cells are {spacing:g} m apart. Leave it out."
            )
        check_cell_count(len(xy), size)
        self._xy: Floats = xy
        self._width = self._height = size
        self._areas: Floats = _check_areas(table, size**2 / HECTARE)
        self._covariates = table.drop(columns=["x", "y", "area"], errors="ignore")
        self._region: Any = None
        self._buffer: float | None = None
        west, south = xy.min(axis=0) - size / 2
        lattice = Lattice(west, south, size, size)
        regular = np.abs(lattice.centres(lattice.locate(xy)) - xy).max() < 1e-6 * size
        self._lattice = lattice if regular else None

    @classmethod
    def from_region(cls, region: Any, *, cell_size: float) -> "StateSpace":
        """Cut a region into cells. A cell on the edge counts only its area inside.

        Parameters
        ----------
        region : region
            (xmin, ymin, xmax, ymax), a list of corners, a shapely polygon or GeoJSON, in metres.
        cell_size : float
            The longest side of a cell in metres. Cells shrink to fit the region's bounds.
        """
        region = as_region(region, "state space")
        return cls._cut(region, Lattice.over(region, check_length("cell_size", cell_size)), None)

    @classmethod
    def _cut(cls, region: Any, lattice: Lattice, buffer: float | None) -> "StateSpace":
        space = cls.__new__(cls)
        index, share = lattice.fill(region)
        space._xy = lattice.centres(index)
        space._width, space._height = lattice.width, lattice.height
        space._areas = share * (lattice.width * lattice.height / HECTARE)
        space._covariates = pd.DataFrame(index=pd.RangeIndex(len(index)))
        space._region, space._lattice, space._buffer = region, lattice, buffer
        return space

    @property
    def cells(self) -> pd.DataFrame:
        """A row for each cell: x, y, its area in hectares, and any covariates."""
        x, y = self._xy.T
        return pd.DataFrame({"x": x, "y": y, "area": self._areas, **self._covariates})

    @property
    def n_cells(self) -> int:
        """Number of cells."""
        return len(self._xy)

    @property
    def area(self) -> float:
        """The area in hectares."""
        return float(self._areas.sum())

    @property
    def cell_width(self) -> float:
        """A cell's side from west to east, in metres."""
        return self._width

    @property
    def cell_height(self) -> float:
        """A cell's side from south to north, in metres."""
        return self._height

    @property
    def buffer(self) -> float | None:
        """The buffer round the traps or plot in metres, if a model made the state space so."""
        return self._buffer

    @property
    def bounds(self) -> Bounds:
        """The extent, as (xmin, ymin, xmax, ymax)."""
        if self._region is not None:
            return self._region.bounds
        half, xy = np.array([self._width, self._height]) / 2, self._xy.T.copy()
        (west, south), (east, north) = xy.min(axis=1) - half, xy.max(axis=1) + half
        return float(west), float(south), float(east), float(north)

    @cached_property
    def outline(self) -> Any:
        """The edge, as a shapely polygon or multipolygon."""
        if self._region is not None:
            return self._region
        # Cells overlap a little, so that rounding leaves no slivers between them.
        spare = self._width * (1e-4 if self._lattice else 0.2)
        half = np.array([self._width, self._height]) / 2 + spare
        merged = shapely.union_all(shapely.box(*(self._xy - half).T, *(self._xy + half).T))
        return merged.buffer(-spare, join_style="mitre").simplify(spare)

    def with_covariates(self, covariates: Any) -> "StateSpace":
        """Return a copy with more habitat covariates, given with a row for each of `cells`."""
        added = check_frame(covariates, "covariates", self.n_cells, "cell")
        twin = copy.copy(self)
        twin._covariates = pd.DataFrame({**self._covariates, **added}, index=added.index).drop(
            columns=["x", "y", "area"], errors="ignore"
        )
        return twin

    def _index(self) -> Ints | None:
        """Return each cell's column and row, unless the cells are irregular."""
        return None if self._lattice is None else self._lattice.locate(self._xy)

    def _subset(self, keep: Bools | Ints, buffer: float | None) -> "StateSpace":
        twin = copy.copy(self)
        twin.__dict__.pop("outline", None)
        twin._xy, twin._areas = self._xy[keep], self._areas[keep]
        twin._covariates = self._covariates.iloc[keep].reset_index(drop=True)
        twin._region, twin._buffer = None, buffer
        return twin

    def _split(self, parts: int) -> "StateSpace":
        """Return the same space with each cell cut into parts × parts."""
        if parts == 1:
            return self
        check_cell_count(self.area * HECTARE * parts**2 / self._cell_area, self._width / parts)
        twin = self._subset(np.repeat(np.arange(self.n_cells), parts**2), self._buffer)
        twin._width, twin._height = self._width / parts, self._height / parts
        steps = np.indices((parts, parts)).reshape(2, -1).T[:, ::-1] - (parts - 1) / 2
        twin._xy = twin._xy + np.tile(steps * (twin._width, twin._height), (self.n_cells, 1))
        twin._lattice = self._lattice and self._lattice.split(parts)
        twin._areas = twin._areas / parts**2
        if self._region is not None:
            twin._areas = twin._shares_of_cells(self._region) * (twin._cell_area / HECTARE)
            twin = twin._subset(twin._areas > 1e-6 * twin._areas.max(), self._buffer)
            twin._region = self._region
        return twin

    @property
    def _cell_area(self) -> float:
        return self._width * self._height

    def _shares_of_cells(self, region: Any) -> Floats:
        return shares_inside(region, self._xy, self._width, self._height)

    def _shares_in(self, region: Any) -> Floats:
        """Return the share of each cell's habitat that lies in a region; None is everywhere."""
        if region is None:
            return np.ones(self.n_cells)
        if self._region is None:
            return self._shares_of_cells(region)
        parts = shapely.get_parts(region.intersection(self._region))
        parts = parts[shapely.area(parts) > 0]
        if not len(parts):
            return np.zeros(self.n_cells)
        inside = self._shares_of_cells(shapely.union_all(parts)) * self._cell_area / HECTARE
        return np.minimum(inside / self._areas, 1.0)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, StateSpace) and same_frames(self.cells, other.cells)

    def __repr__(self) -> str:
        size = max(self._width, self._height)
        return f"<StateSpace: {self.area:,.6g} ha, {self.n_cells:,} cells of {size:.3g} m>"


def check_length(name: str, value: Any, *, zero: bool = False) -> float:
    """Return a length in metres, or raise a ValueError unless it is finite and positive."""
    number = isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)
    if not number or value < 0 or (value == 0 and not zero):
        raise ValueError(f"{name} must be a positive number of metres, not {value!r}.")
    return float(value)


def _check_areas(table: pd.DataFrame, whole: float) -> Floats:
    if "area" not in table:
        return np.full(len(table), whole)
    areas = records.numbers(table, "area", "cells")
    bad = (areas <= 0) | (areas > 1.5 * whole)
    if bad.any():
        raise DataError(
            f"Row {bad.argmax() + 1} of the cells has area {areas[bad.argmax()]:g}, but a whole "
            f"cell is {whole:.4g} ha. Give hectares above 0, or leave the column out."
        )
    return areas
