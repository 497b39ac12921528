"""Running the checks of the installation in order, on a process for each core."""

import json
import os
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, wait
from contextlib import suppress
from typing import NamedTuple, Self

from cmrwidgets.cli.parts import PARTS

# -P ignores the current folder. A checkout there is not the copy that notebooks import, and
# compiling it would leave theirs cold.
WORKER = [sys.executable, "-P", "-m", "cmrwidgets.cli.parts"]
_ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")


class Outcome(NamedTuple):
    """How the check of one part went."""

    works: bool
    seconds: float
    detail: str


class Crew:
    """Works through the parts while its ``with`` block lasts, and leaves no process behind.

    In the `background` it gives way to other programs.
    """

    def __init__(self, *, background: bool = False) -> None:
        self._background = background
        self._outcomes: dict[str, Future[Outcome]] = {name: Future() for name in PARTS}
        self._waiting = deque(PARTS)
        self._workers: list[subprocess.Popen[str]] = []
        self._lock = threading.Lock()

    def __enter__(self) -> Self:
        from loky import cpu_count

        for _ in range(min(cpu_count(only_physical_cores=True), len(PARTS))):
            threading.Thread(target=self._drive_one_worker, daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._waiting.clear()
        for worker in self._workers:
            worker.terminate()
            worker.wait()

    def outcomes(self) -> Iterator[tuple[str, Outcome]]:
        """Yield each part's name and outcome, in order, as they come."""
        for name, outcome in self._outcomes.items():
            while not outcome.done():
                wait([outcome], timeout=0.25)  # with no timeout, Windows cannot interrupt it
            yield name, outcome.result()

    def _drive_one_worker(self) -> None:
        worker = None
        while True:
            with self._lock:
                if not self._waiting:
                    break
                name = self._waiting.popleft()
                try:
                    if worker is None or worker.returncode is not None:
                        worker = self._start_worker()
                except OSError as error:
                    self._outcomes[name].set_result(Outcome(False, 0, repr(error)))
                    continue
            self._outcomes[name].set_result(_ask(worker, name))
        if worker is not None and worker.returncode is None:
            worker.communicate()  # the end of its input is its signal to stop

    def _start_worker(self) -> "subprocess.Popen[str]":
        worker = subprocess.Popen(
            WORKER,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            env=os.environ | _ONE_THREAD,
            text=True,
            errors="replace",
            creationflags=getattr(subprocess, "BELOW_NORMAL_PRIORITY_CLASS", 0) * self._background,
        )
        self._workers.append(worker)
        if self._background and sys.platform != "win32":
            with suppress(OSError):
                os.setpriority(os.PRIO_PROCESS, worker.pid, min(os.nice(0) + 10, 19))
        return worker


def _ask(worker: "subprocess.Popen[str]", name: str) -> Outcome:
    assert worker.stdin is not None and worker.stdout is not None
    with suppress(OSError):
        print(name, file=worker.stdin, flush=True)
    said = ""
    for line in worker.stdout:
        if line.startswith(f"{name}\t"):
            return Outcome(*json.loads(line.partition("\t")[2]))
        said = line.strip() or said
    worker.communicate()
    return Outcome(False, 0, f"Python stopped with status {worker.returncode}. {said}")
