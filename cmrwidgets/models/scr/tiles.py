"""The state space of each session, laid out in the kernel's tiles."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cmrwidgets.arrays import Floats, Ints
from cmrwidgets.compiled.tables import Content, Scratch
from cmrwidgets.models.scr.program import Program
from cmrwidgets.models.scr.slots import NOWHERE
from cmrwidgets.models.scr.square import SIDE, TILE
from cmrwidgets.surveys.state_space import StateSpace

_MOST_AXES = 4_000_000
_STEPS = np.arange(SIDE)


@dataclass(frozen=True)
class Tiles:
    """Tiles for all sessions.

    Attributes
    ----------
    cells : array (tiles, 16)
        The cell at each place, numbered within its state space, or -1 for padding.
    first : array (sessions,)
        Each session's first tile. Sessions with the same cells share their tiles.
    counts : array (sessions,)
    slots : dict
        Its part of the kernel's tables, by name.
    """

    cells: Ints
    first: Ints
    counts: Ints
    slots: dict[str, Content]


class _Tiling(NamedTuple):
    cells: Ints
    x: Floats
    y: Floats
    lines: tuple[Floats, Floats]  # empty unless the cells lie on a lattice
    tile_lines: Ints

    @property
    def middles(self) -> Floats:
        real = self.cells >= 0
        sums = [(self.x * real).sum(axis=1), (self.y * real).sum(axis=1)]
        return np.column_stack(sums) / real.sum(axis=1)[:, None]


def lay_tiles(
    spaces: Sequence[StateSpace],
    habitats: Sequence[Floats],
    program: Program,
    origin: Floats,
    separable: bool,
) -> Tiles:
    """Tile each session's space; `separable` if the curve is an x part times a y part."""
    tilings, columns, rows, homes = list[_Tiling](), [], [], []
    made: dict[int, tuple[_Tiling, list[int]]] = {}
    tiles = lines = 0
    for space, habitat, home, sources in zip(
        spaces, habitats, program.homes, program.sources, strict=True
    ):
        if id(habitat) not in made:
            tiling = _tile(space, origin)
            across, both = len(tiling.lines[0]), sum(map(len, tiling.lines))
            made[id(habitat)] = tiling, [tiles, tiles + len(tiling.cells), lines, across, both]
            log_areas = np.where(tiling.cells < 0, NOWHERE, np.log(space._areas)[tiling.cells])
            by_cell = [column[tiling.cells] for column in habitat.T]
            columns.append(np.hstack([tiling.x, tiling.y, log_areas, *by_cell]))
            tilings.append(tiling)
            tiles, lines = tiles + len(tiling.cells), lines + both
        tiling, row = made[id(habitat)]
        rows.append([*row[:4], row[4] * (separable and sources * row[4] < _MOST_AXES)])
        homes.append(_nearest_tiles(home, tiling.middles))
    table, cells = np.array(rows), np.vstack(columns)
    xy, counts = cells[:, : 2 * TILE].T.copy().reshape(2, TILE, -1), table[:, 1] - table[:, 0]
    boxes = np.zeros((4, tiles + TILE))
    boxes[:, :tiles] = *xy.min(axis=1), *xy.max(axis=1)
    slots: dict[str, Content] = {
        "spaces": table,
        "boxes": boxes,
        "cells": cells,
        "lines": np.concatenate([each for tiling in tilings for each in tiling.lines])[None],
        "tile_lines": np.vstack([tiling.tile_lines for tiling in tilings]),
        "homes": np.concatenate(homes),
        "axes": Scratch(program.sources[table[:, 4] > 0].max(initial=0), table[:, 4].max()),
        "weights": Scratch(counts.max(), 2 * TILE),
        "rows": Scratch((counts * program.tile_rows).max() + program.most_hazards, TILE),
        "filled": Scratch(counts.max()),
        "near": Scratch(2, max(counts.max(), program.sources.max())),
    }
    return Tiles(np.vstack([tiling.cells for tiling in tilings]), table[:, 0], counts, slots)


def _tile(space: StateSpace, origin: Floats) -> _Tiling:
    xy, index = space._xy - origin, space._index()
    if index is None:
        cells = _gather(xy)
        x, y = xy[np.where(cells < 0, cells[:, :1], cells)].transpose(2, 0, 1)
        return _Tiling(cells, x, y, (np.empty(0), np.empty(0)), np.zeros((len(cells), 2), int))
    blocks, within, lines = [], [], []
    for steps, size, start in zip(
        index.T, (space.cell_width, space.cell_height), xy[0], strict=True
    ):
        block, place = np.divmod(steps - steps.min(), SIDE)
        occupied, block = _renumbered(block)
        line = start + size * ((SIDE * occupied[:, None] + _STEPS).ravel() + steps.min() - steps[0])
        blocks.append(block)
        within.append(place)
        lines.append(np.append(line, np.zeros(-len(line) % TILE)))
    width = blocks[0].max() + 1
    occupied, tile = _renumbered(blocks[1] * width + blocks[0])
    cells = np.full((len(occupied), TILE), -1)
    cells[tile, within[1] * SIDE + within[0]] = np.arange(len(index))
    row, column = SIDE * np.array(np.divmod(occupied, width))
    x = np.tile(lines[0][column[:, None] + _STEPS], SIDE)
    y = np.repeat(lines[1][row[:, None] + _STEPS], SIDE, axis=1)
    return _Tiling(
        cells, x, y, (lines[0], lines[1]), np.column_stack([column, len(lines[0]) + row])
    )


def _renumbered(numbers: Ints) -> tuple[Ints, Ints]:
    """Do as ``np.unique(numbers, return_inverse=True)``, without sorting if they are dense."""
    if numbers.max() > 10 * len(numbers):
        return np.unique(numbers, return_inverse=True)
    present = np.bincount(numbers) > 0
    return np.flatnonzero(present), (present.cumsum() - 1)[numbers]


def _gather(xy: Floats) -> Ints:
    """Group cells into compact tiles: strips along y, each cut along x."""
    strips = np.array_split(xy[:, 1].argsort(kind="stable"), max(1, round(np.sqrt(len(xy) / TILE))))
    ordered = [strip[xy[strip, 0].argsort(kind="stable")] for strip in strips]
    padded = [np.append(strip, np.full(-len(strip) % TILE, -1)) for strip in ordered]
    return np.concatenate(padded).reshape(-1, TILE)


def _nearest_tiles(points: Floats, places: Floats) -> Ints:
    """Return the nearest of some places to each point."""
    squares, blocks = (places**2).sum(axis=1), 1 + len(points) * len(places) // 1_000_000
    parts = np.array_split(points, blocks)
    return np.concatenate([(squares - 2 * part @ places.T).argmin(axis=1) for part in parts])
