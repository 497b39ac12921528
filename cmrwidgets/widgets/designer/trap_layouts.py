"""Ready-made arrangements of traps, and the settings that hold a designer's traps and plot."""

from typing import Any

import numpy as np
import traitlets

from cmrwidgets.arrays import Floats
from cmrwidgets.errors import DataError
from cmrwidgets.surveys.geometry import (
    Bounds,
    as_region,
    is_rectangle,
    refuse_degrees,
    typical_spacing,
)
from cmrwidgets.surveys.traps import typed_traps

Traps = tuple[tuple[float, float], ...]
MOST_TRAPS = 1000


def _grid(columns: int, rows: int) -> Floats:
    return np.indices((rows, columns), dtype=float).reshape(2, -1).T[:, ::-1]


def _ring(count: int) -> Floats:
    angles = np.linspace(0, 2 * np.pi, count, endpoint=False)
    return (1 + np.column_stack([np.cos(angles), np.sin(angles)])) / (2 * np.sin(np.pi / count))


# Neighbours are one unit apart.
LAYOUTS = {
    "6 × 6 grid": _grid(6, 6),
    "4 × 4 grid": _grid(4, 4),
    "10 × 10 grid": _grid(10, 10),
    "4 clusters of 9": np.vstack([_grid(3, 3) + 6 * corner for corner in _grid(2, 2)]),
    "2 lines of 18": _grid(18, 2),
    "Ring of 36": _ring(36),
}


def as_traps(points: Any) -> Traps:
    """Return points as pairs, to the nearest millimetre."""
    return tuple((x, y) for x, y in np.round(points, 3).tolist())


def traps_code(traps: Traps) -> str:
    """Return the Python statement that lists these traps."""
    pairs = [f"({x:.15g}, {y:.15g})," for x, y in traps]
    rows = ("    " + " ".join(pairs[at : at + 6]) for at in range(0, len(pairs), 6))
    return "\n".join(["traps = [", *rows, "]"])


class TrapsSetting(traitlets.TraitType):
    """A setting that takes (x, y) pairs or a table of traps, and holds a tuple of pairs."""

    default_value: Traps = ()

    def validate(self, obj: Any, value: Any) -> Traps:
        """Refuse what is not a list of places."""
        if isinstance(value, list | tuple | np.ndarray) and not len(value):
            return ()
        places = typed_traps(value)[["x", "y"]].to_numpy()
        if len(places) > MOST_TRAPS:
            raise DataError(
                f"The designer takes up to {MOST_TRAPS:,} traps, not {len(places):,}. For more, "
                "use cmr.preview_design."
            )
        refuse_degrees(places, typical_spacing(places) < 0.3, "traps")
        return tuple((x, y) for x, y in places.tolist())


class PlotSetting(traitlets.TraitType):
    """A setting that takes a rectangle, and holds (xmin, ymin, xmax, ymax)."""

    default_value = (0.0, 0.0, 150.0, 150.0)

    def validate(self, obj: Any, value: Any) -> Bounds:
        """Refuse any other shape, which could not be resized by its corners."""
        region = as_region(value, "plot")
        if not is_rectangle(region):
            raise DataError(
                "The designer's plot is a rectangle: give (xmin, ymin, xmax, ymax). For other "
                "shapes, use cmr.preview_design."
            )
        return region.bounds
