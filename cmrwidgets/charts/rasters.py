"""Turning a table of cells into grids of pixels."""

import base64
import struct
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from cmrwidgets.arrays import Floats, Ints
from cmrwidgets.surveys.geometry import Bounds

_LEVELS = 128


@dataclass(frozen=True)
class Raster:
    """Values in rows from south to north, NaN where there is no cell."""

    values: Floats
    bounds: Bounds

    def grown(self) -> "Raster":
        """Return it with a rim of pixels like their neighbours, to be smoothed and clipped."""
        rows, columns = self.values.shape
        wide = np.pad(self.values, 2, constant_values=np.nan)
        total, count = np.zeros((2, rows + 2, columns + 2))
        for down, across in np.ndindex(3, 3):
            near = wide[down : down + rows + 2, across : across + columns + 2]
            total += np.nan_to_num(near)
            count += ~np.isnan(near)
        own = wide[1:-1, 1:-1]
        values = np.where(np.isnan(own), total / np.where(count, count, np.nan), own)
        west, south, east, north = self.bounds
        width, height = (east - west) / columns, (north - south) / rows
        return Raster(values, (west - width, south - height, east + width, north + height))

    def to_image(self, shades: Sequence[str], top: float) -> str:
        """Return a PNG as a data URL, with `shades` (RGB or RGBA) spaced from 0 to `top`."""
        stops = np.array([list(bytes.fromhex(shade[1:].ljust(8, "f"))) for shade in shades])
        along = np.linspace(0, len(shades) - 1, _LEVELS)
        palette = np.column_stack([np.interp(along, range(len(shades)), c) for c in stops.T])
        palette = np.vstack([np.zeros(4), palette.round()]).astype(np.uint8)  # 0: no cell
        levels = 1 + np.rint(np.clip(self.values[::-1] / top, 0, 1) * (_LEVELS - 1))
        rows, columns = levels.shape
        lines = np.pad(np.nan_to_num(levels), ((0, 0), (1, 0)))  # each starts with "no filter"
        chunks = [
            b"IHDR" + struct.pack(">2I5B", columns, rows, 8, 3, 0, 0, 0),
            b"PLTE" + palette[:, :3].tobytes(),
            b"tRNS" + palette[:, 3].tobytes(),
            b"IDAT" + zlib.compress(lines.astype(np.uint8).tobytes(), 9),
            b"IEND",
        ]
        png = b"\x89PNG\r\n\x1a\n" + b"".join(
            struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk))
            for chunk in chunks
        )
        return "data:image/png;base64," + base64.b64encode(png).decode()


def rasterise(cells: pd.DataFrame, column: str, size: Any, most: int) -> list[Raster]:
    """Return grids of about `most` pixels in all, from cells whose width and height are `size`.

    Far-flung groups of cells get a grid each. If there are still too many, cells are averaged.
    """
    xy, values = cells[["x", "y"]].to_numpy(), cells[column].to_numpy()
    size = np.asarray(size, dtype=float)
    groups = _groups(xy, np.arange(len(xy)), size)
    pixels = sum(np.prod(np.ptp(xy[group], axis=0) / size + 1) for group in groups)
    merge = int(np.ceil(np.sqrt(pixels / most)))
    return [_grid(xy[group], values[group], size, merge) for group in groups]


def _groups(xy: Floats, members: Ints, size: Floats) -> list[Ints]:
    for axis in (0, 1):
        along = xy[members, axis]
        places = np.unique(along)
        cuts = places[1:][np.diff(places) > 8 * size[axis]]
        if len(cuts):
            part = np.searchsorted(cuts, along, side="right")
            return [g for i in range(len(cuts) + 1) for g in _groups(xy, members[part == i], size)]
    return [members]


def _grid(xy: Floats, values: Floats, size: Floats, merge: int) -> Raster:
    first = xy.min(axis=0)
    index = np.rint((xy - first) / size).astype(np.int64) // merge
    columns, rows = shape = index.max(axis=0) + 1
    flat = index[:, 1] * columns + index[:, 0]
    total, count = (np.bincount(flat, weights, rows * columns) for weights in (values, None))
    low = first - size / 2
    (west, south), (east, north) = low.tolist(), (low + shape * size * merge).tolist()
    means = total / np.where(count, count, np.nan)
    return Raster(means.reshape(rows, columns), (west, south, east, north))
