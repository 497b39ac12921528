"""Long runs in chunks, each asked for by the page."""

from collections.abc import Callable, Iterator
from itertools import count
from typing import Any

import traitlets

from cmrwidgets.widgets.toolkit.frontend import View, script, stylesheet


class Pacer(View):
    """Holds at most one run, and calls `on_turn` whenever the page is ready for more of it.

    No thread is involved, so it works on every front end, and controls are heard between chunks.
    As every dashboard has one pacer, it also carries the dashboard's styles and tends its controls.
    """

    _esm = script(__file__, "pacer.js")
    _css = stylesheet(__file__, "dashboard.css")
    turn = traitlets.Int(0).tag(sync=True)
    pause = traitlets.Float(0).tag(sync=True)
    busy = traitlets.Bool(False).tag(sync=True)

    def __init__(self, on_turn: Callable[[], None]) -> None:
        super().__init__()
        self.chunks: Iterator[Any] | None = None
        self._turns = count(1)
        self._on_turn = on_turn
        self.on_msg(self._hear)

    def start(self, chunks: Iterator[Any], pause: float) -> None:
        """Replace the run, leaving `pause` seconds between chunks."""
        self.chunks = chunks
        with self.hold_sync():
            self.pause, self.turn = pause, next(self._turns)

    def stop(self) -> None:
        """Drop the run."""
        self.chunks, self.turn = None, 0

    def advance(self) -> None:
        """Do one chunk. The run ends if that was the last, or if it fails."""
        chunks, more = self.chunks, False
        if chunks is None:
            return
        try:
            more = next(chunks, chunks) is not chunks
        finally:
            if self.chunks is chunks and more:
                self.turn = next(self._turns)
            elif self.chunks is chunks:
                self.stop()

    def _hear(self, _pacer: Any, message: Any, _buffers: Any) -> None:
        # Requests for an earlier run, or from a second view of this one, are out of turn.
        if self.turn and message == {"turn": self.turn}:
            self._on_turn()
