"""Sharing a study's replicates among local processes, or the workers of any executor."""

import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from typing import Any

from cmrwidgets.studies.replicate import Protocol, Record, Task

Keep = Callable[[dict[Task, list[Record]]], None]

_WORTH_STARTING = 6.0  # seconds of remaining work that repay starting processes
_BATCH_SECONDS = 0.5
_MOST_BATCHES = 10_000  # on an executor at once
_ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")


def run_tasks(
    protocol: Protocol, tasks: list[Task], keep: Keep, workers: int | None, executor: Any
) -> None:
    """Run the tasks, handing results to `keep` as they finish.

    The first few run here, which finds mistakes early, fills the compiler's cache once, and times
    the work.
    """
    waiting, durations = deque(tasks), deque[float](maxlen=20)
    while waiting:
        started = time.perf_counter()
        keep(protocol.run([waiting.popleft()]))
        durations.append(time.perf_counter() - started)
        typical = sorted(durations)[(len(durations) - 1) // 2]  # a median ignores compiling
        if executor is not None or (workers or 0) > 1:
            break
        if workers is None and len(durations) > 2 and typical * len(waiting) > _WORTH_STARTING:
            from loky import cpu_count

            if (workers := cpu_count()) > 1:
                break
    if not waiting:
        return
    size = max(1, min(int(_BATCH_SECONDS / max(typical, 1e-4)), len(waiting) // 16))
    rest = list(waiting)
    batches = deque(rest[start : start + size] for start in range(0, len(rest), size))
    if executor is not None:
        as_executor = getattr(executor, "get_executor", lambda: executor)  # a Dask client
        _submit_all(as_executor(), protocol, batches, keep, _MOST_BATCHES)
        return
    # loky needs no __main__ guard on Windows, and can send functions defined in a notebook.
    from loky import ProcessPoolExecutor

    count = min(workers or 1, len(batches), 61)  # Windows allows no more
    pool = ProcessPoolExecutor(count, env=_ONE_THREAD)
    try:
        _submit_all(pool, protocol, batches, keep, 2 * count, cancel=False)
    finally:
        pool.shutdown(kill_workers=True)


def _submit_all(
    executor: Executor,
    protocol: Protocol,
    batches: deque[list[Task]],
    keep: Keep,
    at_once: int,
    cancel: bool = True,
) -> None:
    running: set[Future[Any]] = set()
    try:
        while batches or running:
            while batches and len(running) < at_once:
                running.add(executor.submit(protocol.run, batches.popleft()))
            # With no timeout, Windows cannot interrupt the wait.
            for future in wait(running, timeout=0.25, return_when=FIRST_COMPLETED).done:
                keep(future.result())
                running.remove(future)
    finally:
        for future in running:
            if not future.done():
                if cancel:
                    future.cancel()
            elif not future.cancelled() and future.exception() is None:
                keep(future.result())
