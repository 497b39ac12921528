"""Slow computations on a worker thread, so that a widget goes on answering while they run."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from typing import Any, TypeVar

from cmrwidgets.inference.watching import PATIENCE, Cancelled, Watch
from cmrwidgets.surveys.survey import Survey

Answer = TypeVar("Answer")
_GLANCE = 0.12  # seconds between looks at a job; a move of a control waits no longer
_for_page: ContextVar[bool] = ContextVar("for_page", default=False)


def mark_requests(part: Any) -> None:
    """Let `page_is_asking` know of the messages that the page sends to this widget."""

    def handle(message: Any) -> None:
        token = _for_page.set(True)
        try:
            part._handle_msg(message)
        finally:
            _for_page.reset(token)

    part.comm.on_msg(handle)


def page_is_asking() -> bool:
    """Say whether this thread is answering the page, and not running a user's program."""
    return _for_page.get()


def same(a: Any, b: Any) -> bool:
    """Say whether two values are equal, counting arrays and tables only if they are one object."""
    try:
        return a is b or bool(a == b)
    except ValueError:
        return False


class _Unfinished(BaseException):
    """Leaves an attempt that cannot go on until a job has."""


class _Job(Watch):
    """One call, made on a thread of its own when its turn comes. It touches no widget."""

    def __init__(self, call: partial[Any], rough: bool, turn: threading.Lock) -> None:
        super().__init__(rough)
        self.call, self.done = call, threading.Event()
        self._outcome: Any = None
        self._failure: BaseException | None = None
        threading.Thread(target=self._work, args=(turn,), daemon=True).start()

    def result(self) -> Any:
        if self._failure is not None:
            raise self._failure
        return self._outcome

    def _work(self, turn: threading.Lock) -> None:
        try:
            with turn, self.following():
                if self.cancelled:
                    raise Cancelled
                self._outcome = self.call()
        except BaseException as failure:
            self._failure = failure
        finally:
            self.done.set()


class Fitter:
    """Makes attempts at some drawing, whose slow parts go through `compute`.

    An attempt for the page leaves off at a slow call, and is made again from the top whenever
    there is more to show; calls that have finished then return at once. Any other attempt waits.
    `on_wait` is called now and then while it does.

    Attributes
    ----------
    unfinished : callable or None
        The drawing that is to be tried again.
    rough : result or None
        The rough answer that it was last given.
    """

    def __init__(self, on_wait: Callable[[], None]) -> None:
        self.unfinished: Callable[[], None] | None = None
        self.rough: Any = None
        self._on_wait = on_wait
        self._turn = threading.Lock()
        self._jobs: list[_Job] = []
        self._awaited: _Job | None = None
        self._attempts = 0  # under way, one within another
        self._aside = self._waits = self._again = self._answered = False
        self._deadline: float | None = None
        self._rests_until = 0.0

    def attempt(self, draw: Callable[[], None], *, wait: bool = False, again: bool = False) -> None:
        """Draw, in place of any unfinished drawing. With `wait`, finish even for the page."""
        self._waits, self._again = wait or not page_is_asking(), again
        self.unfinished = self.rough = self._deadline = self._awaited = None
        self._answered = False
        self._attempts += 1
        try:
            draw()
            if self.rough is not None:
                raise _Unfinished
        except _Unfinished:
            self.unfinished = self.unfinished or draw
        finally:
            self._attempts -= 1
            if self.unfinished is None:
                self.drop()

    def carry_on(self, *, wait: bool = False) -> None:
        """Try the unfinished drawing again, if its job has more to show by a moment from now."""
        job, draw = self._awaited, self.unfinished
        assert job is not None and draw is not None
        ready, began = wait or job.done.wait(_GLANCE), time.perf_counter()
        if not ready and (job.rough is self.rough or began < self._rests_until):
            return
        self.attempt(draw, wait=wait, again=True)
        # Drawing rough answers must not take much of the time that would sharpen them.
        self._rests_until = began + 4 * (time.perf_counter() - began)

    @contextmanager
    def standing_aside(self) -> Iterator[None]:
        """Make every call directly within the block."""
        self._aside = True
        try:
            yield
        finally:
            self._aside = False

    def drop(self) -> None:
        """Call off every job, and forget the unfinished drawing."""
        for job in self._jobs:
            job.cancelled = True
        self._jobs = []
        self.unfinished = self.rough = self._awaited = None

    def compute(
        self, function: Callable[..., Answer], *arguments: Any, rough: bool = False, **options: Any
    ) -> Answer:
        """Return what a call returns; or with `rough`, perhaps a rough answer for the present.

        The function must touch no widget, and equal arguments must give equal answers. An attempt
        that has had a rough answer ends at its next call of this.
        """
        if self._aside or not self._attempts:
            return function(*arguments, **options)
        if self.rough is not None:
            raise _Unfinished
        job = self._job_for(partial(function, *arguments, **options), rough and not self._waits)
        self._deadline = self._deadline or time.perf_counter() + (
            _GLANCE if self._again else PATIENCE
        )
        if job.rough is None:
            job.done.wait(max(self._deadline - time.perf_counter(), _GLANCE / 4))
        self._awaited = job
        while self._waits and not job.done.is_set():
            self._on_wait()
            job.done.wait(_GLANCE)
        if job.done.is_set():
            self._awaited, self._answered = None, True
            return job.result()
        if job.rough is None:
            raise _Unfinished
        self.rough, self._answered = job.rough, True
        return self.rough

    def status(self) -> dict[str, Any]:
        """Return what the page should say of the job that is awaited; nothing if there is none."""
        if self._awaited is None:
            return {}
        text, share = self._awaited.describe()
        return {
            "text": text,
            "share": share and round(share, 2),
            "rough": self.rough is not None,
            "outdated": not self._answered,
            "stoppable": self.unfinished is not None,
        }

    def _job_for(self, call: partial[Any], rough: bool) -> _Job:
        for job in self._jobs:
            if self._repeats(job.call, call):
                return job
        for job in self._jobs:
            job.cancelled = not job.done.is_set()
        self._jobs = [job for job in self._jobs if not job.cancelled]
        self._jobs.append(_Job(call, rough, self._turn))
        return self._jobs[-1]

    def _repeats(self, old: partial[Any], new: partial[Any]) -> bool:
        # Equal surveys may differ in their titles and truths, if a setting has changed between.
        pairs = zip(old.args, new.args, strict=False)
        if not self._again and any(a is not b for a, b in pairs if isinstance(a, Survey)):
            return False
        return same((old.func, old.args, old.keywords), (new.func, new.args, new.keywords))
