"""One state space given to sessions that were in different places."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from cmrwidgets.surveys.state_space import StateSpace


def far_apart(cores: Sequence[shapely.Geometry], reach: float) -> bool:
    """Say whether some two sessions' traps are too far apart to catch the same animals."""
    traps = np.array(cores, dtype=object)
    return bool((shapely.distance(traps[:, None], traps) > 2 * reach).any())


def own_parts(habitat: Any, cores: Sequence[shapely.Geometry], reach: float) -> list[Any] | None:
    """Return each session's own pieces of a habitat, or None if they all share it.

    A session does not get a separate piece that is out of its reach and nearer to another's traps.
    """
    if not far_apart(cores, reach):
        return None
    cells = isinstance(habitat, StateSpace)
    parts = shapely.get_parts(habitat.outline if cells else habitat)
    gaps = shapely.distance(np.array(cores, dtype=object)[:, None], parts)
    kept = gaps <= gaps.min(axis=0) + reach
    if kept.all() or not kept.any(axis=1).all():
        return None
    pieces = {}
    for own in set(map(tuple, kept.tolist())):
        piece = shapely.union_all(parts[list(own)])
        inside = shapely.intersects_xy(piece, *habitat._xy.T) if cells else None
        pieces[own] = habitat._subset(inside, None) if cells else piece
    return [pieces[own] for own in map(tuple, kept.tolist())]
