"""Running chains on threads, in short chunks, so that a run shows progress and can be stopped."""

import os
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from functools import cache
from typing import Any, Self

from threadpoolctl import ThreadpoolController

from cmrwidgets.progress import progress_bar

_CHUNK_SECONDS = 0.04
_POLL_SECONDS = 0.2
_QUIET_SECONDS = 2.0  # a fit that ends sooner shows no bar
_thread_pools = cache(ThreadpoolController)


class Runner:
    """A pool of threads for one fit. Use it in a ``with`` block."""

    def __init__(self, threads: int | None, progress: bool) -> None:
        cores = getattr(os, "process_cpu_count", os.cpu_count)()
        self._threads = threads or cores or 1
        self._pool = ThreadPoolExecutor(self._threads)
        self._progress, self._started = progress, time.perf_counter()
        self._bar: Any = None
        self._chunk = 8

    def __enter__(self) -> Self:
        # The matrices here are tiny, and idle BLAS threads spin on the cores that chains need.
        self._blas = _thread_pools().limit(limits=1, user_api="blas")
        return self

    def __exit__(self, *exception: object) -> None:
        self._pool.shutdown(cancel_futures=True)
        self._blas.restore_original_limits()
        if self._bar is not None:
            self._bar.close()

    def map(self, function: Callable[..., Any], *arguments: Iterable[Any]) -> Iterator[Any]:
        """Do as the built-in `map`, on the threads if there are several."""
        return (self._pool.map if self._threads > 1 else map)(function, *arguments)

    def run(
        self, label: str, chains: Sequence[Callable[[int, int], None]], draws: int, cost: int
    ) -> None:
        """Call each chain with (start, end) until it has made `draws`, each of relative `cost`.

        Chunk lengths follow the clock, so a chain's draws must not depend on them.
        """
        done = [0] * len(chains)

        def extend(k: int) -> int:
            length = min(max(self._chunk // cost, 1), draws - done[k])
            began = time.perf_counter()
            chains[k](done[k], done[k] + length)
            done[k] += length
            rate = length * cost / (time.perf_counter() - began + 1e-6)
            self._chunk = int(min(rate * _CHUNK_SECONDS, 50_000))
            return k

        # Chains take turns, so that the threads finish together even if one core is slower.
        pending = {self._pool.submit(extend, k) for k in range(len(chains))}
        while pending:
            # A timeout lets Windows deliver Ctrl-C.
            finished, pending = wait(pending, _POLL_SECONDS, FIRST_COMPLETED)
            unfinished = [k for future in finished if done[k := future.result()] < draws]
            pending |= {self._pool.submit(extend, k) for k in unfinished}
            self._show(label, sum(done), draws * len(chains))

    def _show(self, label: str, done: int, total: int) -> None:
        if not self._progress or time.perf_counter() - self._started < _QUIET_SECONDS:
            return
        if self._bar is None:
            if done == total:
                return
            self._bar = progress_bar(
                _POLL_SECONDS, total=total, desc=label, bar_format="{l_bar}{bar:30}|"
            )
        self._bar.total = total
        self._bar.set_description(label, refresh=False)
        self._bar.update(done - self._bar.n)  # which redraws at most once a poll
