"""What the kernel sees on its way: each animal's chance of being caught, and where it lives."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from cmrwidgets.arrays import Floats, Ints
from cmrwidgets.compiled.tables import Tables
from cmrwidgets.models.family import evaluate_kernel
from cmrwidgets.models.scr import slots as at
from cmrwidgets.models.scr.kernel import trap_kernel
from cmrwidgets.models.scr.program import Program
from cmrwidgets.models.scr.square import TILE
from cmrwidgets.models.scr.tiles import Tiles
from cmrwidgets.models.spatial.centres import Located


@dataclass(frozen=True)
class _Trace:
    counts: Floats
    strata: Floats
    seen: Floats
    unseen: Floats


class Tracer:
    """A program on some tiles."""

    def __init__(self, program: Program, tiles: Tiles, cells: Ints) -> None:
        self._program, self._tiles, self._first_cell = program, tiles, np.append(0, cells.cumsum())
        self._seen_rows = 0

    def tables(self, trace: _Trace | None = None, session: int | None = None) -> Tables:
        """Return the kernel's tables, for all sessions or as if there were only one."""
        span = (0, len(self._tiles.first)) if session is None else (session, session + 1)
        trace = trace or _Trace(np.empty(0), *np.empty((3, 0, 0)))
        return at.LAYOUT.fill(
            **self._program.slots,
            **self._tiles.slots,
            span=np.array(span),
            trace_count=trace.counts,
            trace_strata=trace.strata,
            trace_seen=trace.seen,
            trace_unseen=trace.unseen,
        )

    def _run(self, theta: Floats, cells: bool) -> _Trace:
        program = self._program
        whole = self._tiles.counts[program.stratum_session[program.role != at.MEASURED]].sum()
        while True:
            rows = (
                np.empty((cells * self._seen_rows, 3 + TILE)),
                np.empty((cells * whole, 2 + TILE)),
            )
            trace = _Trace(np.zeros(2), np.empty((len(program.role), 2)), *rows)
            evaluate_kernel(trap_kernel, self.tables(trace), theta)
            if not cells or trace.counts[0] <= self._seen_rows:
                return trace
            self._seen_rows = int(1.3 * trace.counts[0])

    def _chances(self, trace: _Trace) -> tuple[Floats, Floats]:
        program = self._program
        share, chance = np.exp(trace.strata[:, 0]), trace.strata[:, 1]
        history, stratum = program.member_history, program.member_stratum
        by_history = np.bincount(history, (share * chance)[stratum]).astype(float)
        represented = np.bincount(program.history) / by_history
        return by_history[program.history], share * np.bincount(stratum, represented[history])

    def chances(self, theta: Floats) -> tuple[Floats, Floats]:
        """Return each animal's own p*, and the number that each stratum's animals stand for.

        For a likelihood that is conditioned on the animals' measurements.
        """
        return self._chances(self._run(theta, cells=False))

    def _cells(self, stratum: Ints, place: Floats) -> Ints:
        session = self._program.stratum_session[stratum]
        cells = self._tiles.cells[self._tiles.first[session] + place.astype(int)]
        return np.where(cells < 0, -1, cells + self._first_cell[session, None])

    def locate(self, theta: Floats, group: int | None, areas: Floats, offsets: Floats) -> Located:
        """Return where the centres lie, given each session's weighted area and log density."""
        program, trace = self._program, self._run(theta, cells=True)
        seen, n_cells = trace.seen[: int(trace.counts[0])], self._first_cell[-1]
        member = seen[:, 0].astype(int)
        history, stratum = program.member_history[member], program.member_stratum[member]
        peaks = np.full(program.history.max() + 1, -np.inf)
        np.maximum.at(peaks, history, seen[:, 2])
        mass = seen[:, 3:] * np.exp(seen[:, 2] - peaks[history])[:, None]
        mass /= np.bincount(history, mass.sum(axis=1))[history, None]

        owner, log_weights = (
            trace.unseen[:, 0].astype(int),
            trace.strata[:, 0] + offsets[program.stratum_session],
        )
        if program.role[0] == at.CONDITIONED:
            log_weights = np.log(self._chances(trace)[1] / areas[program.stratum_session])
        unseen = trace.unseen[:, 2:] + log_weights[owner, None]
        unseen = np.exp(unseen - unseen.max())
        unseen /= unseen.sum()
        if group is not None:
            mass[program.kinds.group[stratum] != group] = 0
            unseen[program.kinds.group[owner] != group] = 0
        row, place = np.nonzero(mass > 1e-14)
        where = history[row], self._cells(stratum, seen[:, 1])[row, place]
        by_history = sparse.csr_array((mass[row, place], where), (len(peaks), n_cells))
        cells = self._cells(owner, trace.unseen[:, 1])
        by_cell = np.bincount(cells[cells >= 0], unseen[cells >= 0], n_cells).astype(float)
        return Located(by_history[program.history], by_cell)
