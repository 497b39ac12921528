"""Running chains on threads, in short chunks, so that a run shows progress and can be stopped."""

import os
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from functools import cache, partial
from typing import Any, Self

from threadpoolctl import ThreadpoolController

from cmrwidgets.inference.watching import offer_rough, report

_CHUNK_SECONDS = 0.04
_POLL_SECONDS = 0.2
_SHORT_SECONDS = 0.003  # less work than this is not worth handing to threads
_thread_pools = cache(ThreadpoolController)


class _OneBlasThread:
    """Holds BLAS to one thread from the start of the first fit under way to the end of the last.

    The matrices here are tiny, and idle BLAS threads spin on the cores that chains need.
    """

    def __init__(self) -> None:
        self._lock, self._fits = threading.Lock(), 0

    def hold(self) -> None:
        with self._lock:
            if not self._fits:
                self._limits = _thread_pools().limit(limits=1, user_api="blas")
            self._fits += 1

    def release(self) -> None:
        with self._lock:
            self._fits -= 1
            if not self._fits:
                self._limits.restore_original_limits()


_blas = _OneBlasThread()


class Runner:
    """A pool of threads for one fit. Use it in a ``with`` block."""

    def __init__(self, threads: int | None) -> None:
        cores = getattr(os, "process_cpu_count", os.cpu_count)()
        self._threads = threads or cores or 1
        self._pool = ThreadPoolExecutor(self._threads)
        self._chunk, self._timings = 8, list[float]()

    def __enter__(self) -> Self:
        _blas.hold()
        return self

    def __exit__(self, *exception: object) -> None:
        try:
            self._pool.shutdown(cancel_futures=True)
        finally:
            _blas.release()

    def map(self, function: Callable[..., Any], *arguments: Iterable[Any]) -> Iterator[Any]:
        """Do as the built-in `map`, on the threads if there are several."""
        return (self._pool.map if self._threads > 1 else map)(function, *arguments)

    def run(
        self,
        label: str,
        chains: Sequence[Callable[[int, int], None]],
        draws: int,
        cost: int,
        rough: Callable[[int], Any] | None = None,
    ) -> None:
        """Call each chain with (start, end) until it has made `draws`, each of relative `cost`.

        Chunk lengths follow the clock, so a chain's draws must not depend on them. `rough` makes a
        rough answer from so many of each chain's first draws.
        """
        done = [0] * len(chains)

        def extend(k: int) -> int:
            length = min(max(self._chunk // cost, 1), draws - done[k])
            began = time.perf_counter()
            chains[k](done[k], done[k] + length)
            done[k] += length
            rate = length * cost / (time.perf_counter() - began + 1e-6)
            self._timings = [*self._timings[-1:], 1 / rate]
            self._chunk = int(min(rate * _CHUNK_SECONDS, 50_000))
            return k

        def tell() -> None:
            if rough is not None:
                offer_rough(partial(rough, min(done)))
            report(label, sum(done), draws * len(chains))

        while (left := draws * len(chains) - sum(done)) and not self._needs_threads(left * cost):
            extend(done.index(min(done)))
            tell()
        # Chains take turns, so that the threads finish together even if one core is slower.
        pending = {self._pool.submit(extend, k) for k in range(len(chains)) if done[k] < draws}
        while pending:
            # A timeout lets Windows deliver Ctrl-C.
            finished, pending = wait(pending, _POLL_SECONDS, FIRST_COMPLETED)
            unfinished = [k for future in finished if done[k := future.result()] < draws]
            pending |= {self._pool.submit(extend, k) for k in unfinished}
            tell()

    def _needs_threads(self, work: int) -> bool:
        """Say whether to share out some work. The first chunk is too short to judge by alone."""
        timed = len(self._timings) > 1
        return self._threads > 1 and timed and work * min(self._timings) > _SHORT_SECONDS
