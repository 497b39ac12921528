"""The state space of each session, laid out in the kernel's tiles."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cmrwidgets.arrays import Floats, Ints
from cmrwidgets.models.scr.kernel import NOWHERE
from cmrwidgets.models.scr.square import SIDE, TILE
from cmrwidgets.surveys.state_space import StateSpace


@dataclass(frozen=True)
class Tiles:
    """Tiles for all sessions.

    Each session starts with scouting tiles: copies of the cells nearest to each animal's
    captures. They add nothing to an integral, but tell the kernel what it may skip.

    Attributes
    ----------
    spans : array (sessions, 3)
        A session's first scouting tile, first real tile and end.
    cells : array (tiles, 64)
        The cell at each place, numbered through all sessions, or -1 for padding.
    slots : dict
        Its part of the kernel's tables, by name.
    """

    spans: Ints
    cells: Ints
    slots: dict[str, Floats]


def lay_tiles(
    spaces: Sequence[StateSpace],
    habitats: Sequence[Floats],
    homes: Sequence[Floats],
    origin: Floats,
) -> Tiles:
    """Tile each session's space, given its habitat design and its animals' mean locations."""
    spans, cells, places, regular = [], [], [], []
    tiles = numbered = 0
    for space, home in zip(spaces, homes, strict=True):
        xy, index = space._xy - origin, space._index()
        if index is None:
            real = _gather(xy, np.arange(len(xy)))
            where = xy[np.where(real < 0, real[:, :1], real)]
        else:
            real, where = _cut_lattice(index, xy, np.array([space.cell_width, space.cell_height]))
        scouts = _gather(xy, _cells_near(home - origin, real, where))
        places += [xy[np.where(scouts < 0, scouts[:, :1], scouts)], where]
        regular += [0.0] * len(scouts) + [float(index is not None)] * len(real)
        both = np.vstack([scouts, real])
        cells.append(np.where(both < 0, -1, both + numbered))
        spans.append((tiles, tiles + len(scouts), tiles + len(both)))
        tiles, numbered = tiles + len(both), numbered + len(xy)
    cell, place = np.vstack(cells), np.concatenate(places)
    areas = np.concatenate([space._areas for space in spaces])
    # Log areas are at most 0, which the kernel's bound relies on.
    log_areas = np.where(cell < 0, NOWHERE, np.log(areas / areas.max())[cell])
    lines = place[:, :SIDE, 0], place[:, ::SIDE, 1]
    boxes = np.column_stack([place.min(axis=1), place.max(axis=1), regular, *lines])
    habitat = np.vstack(habitats)[cell].transpose(0, 2, 1).reshape(-1, TILE)
    slots = {
        "tile_boxes": boxes,
        "cell_x": place[..., 0],
        "cell_y": place[..., 1],
        "log_areas": log_areas,
        "habitat": habitat,
    }
    return Tiles(np.array(spans), cell, slots)


def _cut_lattice(index: Ints, xy: Floats, size: Floats) -> tuple[Ints, Floats]:
    index = index - index.min(axis=0)
    block, within = np.divmod(index, SIDE)
    _, first, tile = np.unique(block[:, 1] * (block[:, 0].max() + 1) + block[:, 0], True, True)
    cells = np.full((len(first), TILE), -1)
    cells[tile, within[:, 1] * SIDE + within[:, 0]] = np.arange(len(index))
    steps = np.column_stack(np.divmod(np.arange(TILE), SIDE)[::-1])
    return cells, (xy[first] - within[first] * size)[:, None] + steps * size


def _gather(xy: Floats, cells: Ints) -> Ints:
    """Group cells into compact tiles, by halving along the longer side."""
    if len(cells) <= TILE:
        padded = np.pad(cells, (0, -len(cells) % TILE), constant_values=-1)
        return padded.reshape(-1, TILE)
    cells = cells[np.argsort(xy[cells, np.ptp(xy[cells], axis=0).argmax()], kind="stable")]
    half = TILE * -(-len(cells) // (2 * TILE))
    return np.vstack([_gather(xy, cells[:half]), _gather(xy, cells[half:])])


def _cells_near(points: Floats, cells: Ints, places: Floats) -> Ints:
    """Return a cell near each point: the nearest one in the nearest tile."""
    z = places[..., 0] + 1j * places[..., 1]
    middles, found = z.mean(axis=1), np.empty(len(points), dtype=np.int64)
    for start in range(0, len(points), 256):
        targets = (points[start : start + 256] @ [1, 1j])[:, None]
        tile = np.abs(targets - middles).argmin(axis=1)
        gaps = np.where(cells[tile] < 0, np.inf, np.abs(targets - z[tile]))
        found[start : start + 256] = cells[tile, gaps.argmin(axis=1)]
    return np.unique(found)
