"""Long runs in chunks, each asked for by the page."""

from collections.abc import Callable, Iterator
from itertools import count
from typing import Any

import traitlets

from cmrwidgets.widgets.toolkit.frontend import View, script, stylesheet


class Pacer(View):
    """Holds at most one run, and calls `on_turn` whenever the page is ready for more.

    Only the page's requests reach the widgets, so it works on every front end, and controls are
    heard between them. As every dashboard has one pacer, it also carries the dashboard's styles,
    tends its controls, and shows the `status` of a slow fit.
    """

    _esm = script(__file__, "pacer.js")
    _css = stylesheet(__file__, "dashboard.css", "pacer.css")
    turn = traitlets.Int(0).tag(sync=True)
    pause = traitlets.Float(0).tag(sync=True)
    busy = traitlets.Bool(False).tag(sync=True)
    status = traitlets.Dict().tag(sync=True)

    def __init__(self, on_turn: Callable[[], None], on_stop: Callable[[], None]) -> None:
        super().__init__()
        self.chunks: Iterator[Any] | None = None
        self._turns = count(1)
        self._on_turn, self._on_stop, self._pause = on_turn, on_stop, 0.0
        self.on_msg(self._hear)

    def start(self, chunks: Iterator[Any], pause: float) -> None:
        """Replace the run, leaving `pause` seconds between chunks."""
        self.chunks, self._pause = chunks, pause

    def stop(self) -> None:
        """Drop the run."""
        self.chunks = None

    def invite(self, *, fitting: bool) -> None:
        """Have the page ask for another turn, if there is a run or a fit; and forget the last."""
        with self.hold_sync():
            self.pause = 0.0 if fitting else self._pause
            self.turn = next(self._turns) if fitting or self.chunks is not None else 0

    def advance(self) -> None:
        """Do one chunk. The run ends if that was the last, or if it fails."""
        chunks, more = self.chunks, False
        if chunks is None:
            return
        try:
            more = next(chunks, chunks) is not chunks
        finally:
            if self.chunks is chunks and not more:
                self.stop()

    def _hear(self, _pacer: Any, message: Any, _buffers: Any) -> None:
        # Requests for an earlier run, or from a second view of this one, are out of turn.
        if self.turn and message == {"turn": self.turn}:
            self._on_turn()
        elif message == {"stop": True}:
            self._on_stop()
