"""Habitat masks and boundaries from files, brought into the coordinates of the traps."""

import json
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import shapely

from cmrwidgets.errors import DataError
from cmrwidgets.formats.options import Options
from cmrwidgets.formats.reporting import AmbiguityError, Notes, listed
from cmrwidgets.formats.spatial.projection import GEO_EXTRA, transformer, utm_zone
from cmrwidgets.formats.spatial.trap_files import coordinate_columns
from cmrwidgets.formats.tables.loading import from_table
from cmrwidgets.formats.tables.source import open_source
from cmrwidgets.formats.tables.table import Table
from cmrwidgets.formats.tables.values import covariates, numbers
from cmrwidgets.formats.tables.vocabulary import key
from cmrwidgets.surveys.geometry import as_region, typical_spacing
from cmrwidgets.surveys.state_space import StateSpace

_DEGREES = "EPSG:4326"
_GIS_FILES = (".shp", ".gpkg", ".zip", ".kml", ".fgb")
_NEAR = 5_000  # metres from the traps, within which a guess at the coordinate system is right
_RING = re.compile(r"poly(?:gon)?(?:id)?|part|piece|ring|group|id")


class MappedRegion:
    """A region whose file says what its coordinates are."""

    def __init__(self, region: shapely.Geometry, crs: str) -> None:
        self.region, self.crs = region, crs

    @property
    def __geo_interface__(self) -> dict[str, Any]:
        crs = {"type": "name", "properties": {"name": self.crs}}
        return {**self.region.__geo_interface__, "crs": crs}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, MappedRegion) and vars(self) == vars(other)

    def __repr__(self) -> str:
        return f"<{self.region.geom_type} in {self.crs[:40]}>"


Habitat: TypeAlias = shapely.Geometry | MappedRegion | StateSpace


def as_habitat(given: Any, cell_size: float | None) -> Habitat:
    """Return cells or a region, from any form or file that `state_space` takes."""
    if isinstance(given, str) and given.lstrip().startswith("{"):
        given = _json(given)
    elif isinstance(given, str | os.PathLike):
        given = _from_file(Path(given).expanduser(), cell_size)
    if isinstance(given, StateSpace | MappedRegion):
        return given
    tabular = isinstance(given, pd.DataFrame) and not hasattr(given, "__geo_interface__")
    if tabular or (isinstance(given, Mapping) and "x" in given):
        return StateSpace(given, cell_size=cell_size)
    region, crs = as_region(given, "state space"), _stated_crs(given)
    return MappedRegion(region, crs) if crs else region


def _json(text: str | bytes) -> Any:
    try:
        return json.loads(text)
    except ValueError as error:
        raise DataError(f"The state space is not valid GeoJSON ({error}).") from None


def _stated_crs(given: Any) -> str:
    if not isinstance(given, Mapping):
        return str(getattr(given, "crs", None) or "")  # as a GeoDataFrame has
    try:
        return str(given["crs"]["properties"]["name"])
    except (LookupError, TypeError):
        return ""


def _from_file(path: Path, cell_size: float | None) -> Any:
    if not path.exists():
        raise DataError(f"The state space cannot be read: there is no file {path}.")
    if path.suffix.lower() in _GIS_FILES:
        return _from_gis(path, cell_size)
    source = open_source(path)
    if source.content.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"{"):
        return _json(source.content)
    try:
        points = from_table(source, Options(), Notes(), _points, spatial=True)
    except AmbiguityError as error:
        raise DataError(f"In {path.name}: {error._cause} Save the mask alone, as CSV.") from None
    return _cells_or_outline(points, cell_size)


def _points(table: Table, notes: Notes) -> pd.DataFrame:
    """Read x, y and any covariates, as secr's ``write.mask`` and ``read.mask`` have them."""
    names = list(table.columns)
    pair = coordinate_columns(table, False)
    if not pair and not table.has_header and len(names) > 1:
        first = table.columns[names[0]]
        counting = list(first) == [str(k + 1) for k in range(len(first))]
        pair = names[int(len(names) > 2 and (counting or len(set(first)) == 1)) :][:2]
    if not pair:
        raise DataError(f"A mask or boundary needs the columns x and y, not {listed(names)}.")
    before = [name for name in names[: names.index(pair[0])] if name in table.unnamed]
    frame = covariates(table, table.without([*pair, *before]).columns, None, notes)
    x, y = (numbers(table, name, None, "a coordinate") for name in pair)
    return frame.assign(x=x, y=y)


def _cells_or_outline(points: pd.DataFrame, cell_size: float | None) -> Any:
    """Tell the centres of cells, which fill an area at even steps, from an outline's corners."""
    xy = points[["x", "y"]].to_numpy()
    rings = next((points[name] for name in points if _RING.fullmatch(key(str(name)))), None)
    if rings is None or rings.is_unique:
        rings = pd.Series(0, points.index)
    steps = (xy - xy.min(axis=0)) / typical_spacing(xy)
    regular = np.abs(steps - steps.round()).max() < 0.2
    places = set(map(tuple, steps.round().tolist()))
    filled = sum({(x + 1, y), (x, y + 1), (x + 1, y + 1)} <= places for x, y in places)
    outlines = [xy[rows] for rows in rings.groupby(rings).indices.values()]
    drawn = all(len(own) > 2 and shapely.Polygon(own).is_valid for own in outlines)
    if regular and filled and (not drawn or filled > max(1, len(xy) / 4)):
        return StateSpace._of_cells(points, cell_size)
    if not drawn and len(xy) > 50:  # a mask that was projected, and is no longer square to the axes
        return StateSpace(points, cell_size=cell_size)
    return shapely.union_all([as_region(own, "state space") for own in outlines])


def _from_gis(path: Path, cell_size: float | None) -> Habitat:
    try:
        import pyogrio
    except ImportError:
        raise ImportError(f"Reading {path.suffix} files needs pyogrio. {GEO_EXTRA}") from None
    try:
        layers = pyogrio.list_layers(path)
        names = [name for name, kind in layers if "Polygon" in str(kind)] or list(layers[:, 0])
        facts, _, shapes, values = pyogrio.raw.read(path, layer=names[0])
    except (RuntimeError, ValueError, LookupError) as error:
        raise DataError(
            f"{path.name} cannot be read ({error}). A shapefile needs its .shx and .dbf beside it."
        ) from None
    if len(names) > 1:
        raise DataError(f"{path.name} has the layers {listed(names)}. Save the habitat's alone.")
    parts = shapely.from_wkb(shapes)
    if len(parts) and (shapely.get_type_id(parts) == shapely.GeometryType.POINT).all():
        fields = dict(zip(facts["fields"], values, strict=True))
        return StateSpace(
            fields | {"x": shapely.get_x(parts), "y": shapely.get_y(parts)}, cell_size=cell_size
        )
    region = as_region(
        shapely.union_all(shapely.make_valid(parts, method="structure")), "state space"
    )
    return MappedRegion(region, facts["crs"]) if facts["crs"] else region


def beside(habitat: Habitat, core: shapely.Geometry, crs: str | None) -> tuple[Any, str]:
    """Return the habitat in the coordinates of the traps or plot, and what it was projected to."""
    if isinstance(habitat, StateSpace):
        return habitat, ""
    region, own = (
        (habitat.region, habitat.crs) if isinstance(habitat, MappedRegion) else (habitat, "")
    )
    west, south, east, north = np.abs(region.bounds)
    near = region.distance(core) < _NEAR
    if not own and not near and max(west, east) <= 360 and max(south, north) <= 90:
        own = _DEGREES
    if not own or own == crs or (near and not crs):
        return region, ""
    if crs:
        return _projected(region, own, crs), crs
    # Traps whose system is not stated are nearly always in the local UTM zone.
    lon, lat = shapely.get_coordinates(_projected(region.centroid, own, _DEGREES)).T
    for shift in (0, -1, 1):
        zone = utm_zone(lon, lat, shift)[1]
        if (moved := _projected(region, own, zone)).distance(core) < _NEAR:
            return moved, zone
    raise DataError(
        "The state space is not in the coordinates of the survey, and those are not known. Say "
        "what they are, as in cmr.read_spatial(..., crs='EPSG:27700'), or give both in metres."
    )


def _projected(region: shapely.Geometry, source: str, target: str) -> shapely.Geometry:
    change = transformer(source, target)
    return shapely.transform(region, lambda xy: np.column_stack(change(*xy.T.tolist())))
