"""From one coordinate system to another, with pyproj, which is optional."""

from collections.abc import Callable
from typing import Any

import numpy as np

from cmrwidgets.arrays import Floats
from cmrwidgets.errors import DataError

GEO_EXTRA = 'Install it with: pip install "cmrwidgets[geo]"'


def utm_zone(lon: Floats, lat: Floats, shift: int = 0) -> tuple[str, str]:
    """Return the UTM zone of some places, or one so many to the east, and its EPSG code."""
    middle = np.angle(np.exp(1j * np.radians(lon)).mean(), deg=True)  # safe across 180°
    zone, south = int((middle + 180) // 6 + shift) % 60 + 1, bool(lat.mean() < 0)
    return f"{zone}{'NS'[south]}", f"EPSG:{(32700 if south else 32600) + zone}"


def transformer(source: str, target: str) -> Callable[[Any, Any], tuple[Any, Any]]:
    """Return the function that takes x and y from one system to another: metres, or WGS 84."""
    try:
        import pyproj
    except ImportError:
        raise ImportError(f"Projecting coordinates needs pyproj. {GEO_EXTRA}") from None
    try:
        if target != "EPSG:4326" and pyproj.CRS(target).axis_info[0].unit_name != "metre":
            raise DataError(f"{target} is not in metres. Give a projected system, such as UTM.")
        return pyproj.Transformer.from_crs(source, target, always_xy=True).transform
    except pyproj.exceptions.ProjError:
        raise DataError(
            f"{source[:40]!r} or {target!r} is not a known coordinate system. Give a code "
            "such as 'EPSG:32633'."
        ) from None
