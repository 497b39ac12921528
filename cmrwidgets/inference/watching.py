"""How long work says what it is doing, offers a rough answer, and is called off.

The work calls `report` often, within `watched` blocks. A widget listens by running it under a
`Watch` of its own; otherwise the outermost block may show a bar. No result depends on either.
"""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any

from numba.core import event

from cmrwidgets.progress import in_notebook, progress_bar

PATIENCE = 0.3  # seconds; work that ends sooner shows nothing
_TERMINAL_PATIENCE = 2.0
_ROUGH_SECONDS = 0.5  # at least, between rough answers
_current: ContextVar["Watch | None"] = ContextVar("watch", default=None)


class Cancelled(BaseException):
    """Raised within work that is no longer wanted."""


class Watch:
    """What some work is doing. Another thread may read it, and set `cancelled`.

    Attributes
    ----------
    rough : result or None
        The latest rough answer, if they were asked for.
    """

    def __init__(self, rough: bool = False) -> None:
        self.cancelled = False
        self.rough: Any = None
        self._titles: tuple[str, ...] = ()
        self._stage: tuple[str, float | None] = "Starting", None
        self._wants_rough = rough
        self._offer: Callable[[], Any] | None = None
        self._due = time.perf_counter() + PATIENCE

    def describe(self) -> tuple[str, float | None]:
        """Return a line on the present stage, and the share of it that is done if that is known."""
        stage, share = ("Compiling, for the first use only", None) if _passes.open else self._stage
        return ": ".join(filter(None, [stage, ", ".join(reversed(self._titles))])), share

    @contextmanager
    def following(self) -> Iterator[None]:
        """Hear the work that this thread does within the block."""
        token = _current.set(self)
        try:
            yield
        finally:
            _current.reset(token)

    def _show(self) -> None:
        """Do nothing: whoever holds the watch looks at it."""

    def _sharpen(self) -> None:
        if self._offer is None or (began := time.perf_counter()) < self._due:
            return
        make, self._offer = self._offer, None
        with suppress(ValueError, ArithmeticError):  # too little to go on as yet
            if (rough := make()) is not None:
                self.rough, now = rough, time.perf_counter()
                self._due = now + max(_ROUGH_SECONDS, 8 * (now - began))


class _Bar(Watch):
    def __init__(self) -> None:
        super().__init__()
        self._bar: Any = None
        self._quiet_until = time.perf_counter() + (
            PATIENCE if in_notebook() else _TERMINAL_PATIENCE
        )

    def _show(self) -> None:
        if time.perf_counter() < self._quiet_until:
            return
        text, share = self.describe()
        form = "{desc} [{elapsed}]" if share is None else "{l_bar}{bar:30}|"
        if self._bar is None:
            self._bar = progress_bar(total=1, desc=text, bar_format=form, initial=share or 0)
        self._bar.desc, self._bar.bar_format = text, form
        self._bar.n = self._bar.last_print_n = share or 0
        self._bar.update(0)  # which redraws only now and then

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()


@contextmanager
def watched(title: str = "", *, bar: bool = False, rough: bool = True) -> Iterator[None]:
    """Name a part of the work. With `bar`, show its progress unless something else is listening.

    With ``rough=False``, rough answers to this part are no answer to the whole, and are ignored.
    """
    if (watch := _current.get()) is not None:
        before = watch._titles, watch._wants_rough
        watch._titles += (title,) * bool(title)
        watch._wants_rough &= rough
        try:
            report("Starting")
            yield
        finally:
            watch._titles, watch._wants_rough = before
    elif bar:
        shown = _Bar()
        try:
            with shown.following(), watched(title):
                yield
        finally:
            shown.close()
    else:
        yield


def report(stage: str, done: int = 0, total: int = 0) -> None:
    """Say how far the work has got. This is where it ends if it has been called off."""
    if (watch := _current.get()) is not None:
        if watch.cancelled:
            raise Cancelled
        watch._stage = stage, done / total if total else None
        watch._sharpen()
        watch._show()


def offer_rough(make: Callable[[], Any]) -> None:
    """Say how to make a rough answer, or None. A later `report` calls it if one is due."""
    if (watch := _current.get()) is not None and watch._wants_rough:
        watch._offer = make


class _Passes(event.Listener):
    """Counts numba's compiler passes under way. Code that comes from the disk cache has none."""

    open = 0

    def on_start(self, _event: Any) -> None:
        self.open += 1
        if (watch := _current.get()) is not None:
            watch._show()

    def on_end(self, _event: Any) -> None:
        self.open -= 1


_passes = _Passes()
event.register("numba:run_pass", _passes)
