"""Packing rows into the kernel's tables: distinct rows with counts, in blocks."""

import math
from dataclasses import replace

import numpy as np

from cmrwidgets.arrays import Bools, Floats, Ints
from cmrwidgets.compiled.lanes import WIDTH, whole_lanes
from cmrwidgets.compiled.tables import Content, Scratch, Tables
from cmrwidgets.models.closed import slots as at
from cmrwidgets.models.closed.condensing import condensed
from cmrwidgets.models.closed.design import Design
from cmrwidgets.models.closed.nodes import BETA_NODES, NORMAL_NODES
from cmrwidgets.models.closed.plain import density_points, plain_slots
from cmrwidgets.models.closed.products import product_slots
from cmrwidgets.models.closed.rows import Rows

_NO_INTS, _NO_RUNS = np.zeros(0, dtype=np.int64), np.zeros((0, 4), dtype=np.int64)


def build_tables(
    design: Design, rows: Rows, shortcut: bool = False, points: int = 0
) -> tuple[Tables, Ints]:
    """Return the kernel's tables, and where in them each of the rows went.

    `shortcut` lets the kernel work out the histories' product alone, and lose their own values.
    With `points` too, that many values of a covariate may stand for all; see `condensing`. Only
    the places of the rows that follow the histories, counted from the end, then mean anything.
    """
    strata, cells, measures = len(design.strata), design.cells, len(design.seen.measures)
    moved = np.zeros((strata, design.width))
    if shortcut:
        rows = _move_hits(design, rows, moved)
    if points:
        rows = condensed(rows, points, design.heterogeneity is not None) or rows
    covariates = np.hstack([np.where(np.isnan(rows.values), np.inf, rows.values), rows.codes])
    keys = np.hstack([covariates, rows.kinds[:, None], rows.hits, rows.trials])
    order = np.lexsort(keys.T[::-1])
    new_row = _differs_from_previous(keys[order])
    place = np.empty(len(order), dtype=np.int64)
    place[order] = new_row.cumsum() - 1
    rows = replace(rows[order[new_row]], counts=np.bincount(place, rows.counts).astype(float))

    first_row = np.flatnonzero(_differs_from_previous(covariates[order[new_row]]))
    lengths = np.diff(first_row, append=len(rows.counts))
    allowed = design.allowed_strata(rows.codes[first_row])
    captures = np.maximum.reduceat(rows.hits.sum(axis=1), first_row).clip(1).astype(np.int64)
    is_plain = _is_certain(design, allowed, rows.values[first_row])
    is_plain &= shortcut and measures > 0 and not design.seen.candidates
    stratum = np.repeat(allowed.argmax(axis=1), lengths)

    whole = rows.trials.dtype.kind == "i"
    tallied = rows.trials > 0
    factor_counts, factors, squares = (
        product_slots(rows.hits, rows.trials) if whole else (0 * rows.kinds, _NO_INTS, _NO_INTS)
    )
    latent = design.heterogeneity == "logit-normal" or np.isnan(rows.values).any()
    most = BETA_NODES if design.heterogeneity == "beta" else NORMAL_NODES if latent else WIDTH
    nodes = most * int(allowed.sum(axis=1).max())
    lines = max(at.GRID_ADJOINT + 2, squares.max(initial=0) // cells + 1)
    psi = design.index.get("psi", -1)
    tables = at.LAYOUT.fill(
        sizes=np.array(
            [cells, design.seen.occasions, design.modelled, psi, whole, at.FULL_ACCURACY]
        ),
        terms=design.terms,
        coefficients=design.coefficients,
        shares=design.shares,
        blocks=np.column_stack(
            [*_ranges(lengths), *_ranges(allowed.sum(axis=1)), captures, is_plain]
        ),
        block_strata=np.nonzero(allowed)[1],
        block_values=rows.values[first_row],
        rows=np.column_stack([*_ranges(tallied.sum(axis=1)), *_ranges(factor_counts), rows.kinds]),
        counts=rows.counts,
        tally_cells=np.nonzero(tallied)[1],
        tallies=np.column_stack([rows.hits[tallied], rows.trials[tallied]]).astype(float),
        factors=factors,
        squares=squares,
        moved_hits=moved,
        padded=Scratch(len(design.parameters) + 1),
        natural=Scratch(strata, design.width),
        odds=Scratch(strata, whole_lanes(cells)),
        adjoint=Scratch(2 * strata, design.width),
        nodes=Scratch(at.NODE_ADJOINT + 2, nodes),
        segments=Scratch(strata, 3),
        grid=Scratch(lines, nodes * cells),
        values=Scratch(len(rows.counts)),
        moments=Scratch(measures, 2 * measures + 1),
        **_plain_slots(design, rows, stratum, np.flatnonzero(np.repeat(is_plain, lengths))),
    )
    return tables, place


def roughened(tables: Tables, n: int) -> Tables:
    """Return tables whose integrals are just good enough for the sum over n animals to steer by."""
    sizes = np.array(tables[at.SIZES])
    sizes[at.ACCURACY] = min(math.log(10 * n) + 0.5, at.FULL_ACCURACY)
    return tables.changed(sizes=sizes)


def _plain_slots(design: Design, rows: Rows, stratum: Ints, places: Ints) -> dict[str, Content]:
    points = np.zeros((0, 2 + rows.values.shape[1]))
    runs, table, where = _NO_RUNS, points, _NO_INTS
    if len(places):
        rows, stratum = rows[places], stratum[places]
        runs, table, where = plain_slots(
            stratum, rows.kinds, rows.counts, rows.trials, rows.values, places
        )
        if design.modelled:
            points = density_points(stratum, rows.counts, rows.values)
    return {
        "plain_runs": runs,
        "plain": table,
        "plain_places": where,
        "plain_points": points,
        "plain_work": Scratch(1, len(where)),
    }


def _is_certain(design: Design, allowed: Bools, values: Floats) -> Bools:
    """Say which rows have no latent value to integrate."""
    known = (allowed.sum(axis=1) == 1) & ~np.isnan(values).any(axis=1)
    return known & (design.heterogeneity is None)


def _move_hits(design: Design, rows: Rows, moved: Floats) -> Rows:
    """Take out of the histories what is linear in the natural quantities, and add it to `moved`.

    Which cells the hits fell in factors out of an integral, so under Mth, say, only one is needed
    for each number of captures. With no integral the hits factor out altogether.
    """
    allowed = design.allowed_strata(rows.codes)
    single, certain = allowed.sum(axis=1) == 1, _is_certain(design, allowed, rows.values)
    captures, gathered = rows.hits.sum(axis=1), np.flatnonzero(single & ~certain)
    hits = rows.hits * ~single[:, None]
    hits[gathered, (rows.trials[gathered] > 0).argmax(axis=1)] = captures[gathered]
    weights = allowed.T * rows.counts
    moved[:, : design.cells] = weights @ (rows.hits - hits)
    moved[:, design.measure_columns(at.SLOPE)] = (weights * captures)[:, certain] @ rows.values[
        certain
    ]
    return replace(rows, hits=hits)


def _differs_from_previous(table: Floats) -> np.ndarray:
    return np.concatenate([[True], (table[1:] != table[:-1]).any(axis=1)])


def _ranges(lengths: Ints) -> tuple[Ints, Ints]:
    ends = lengths.cumsum()
    return ends - lengths, ends
