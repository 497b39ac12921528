"""What the benchmarks measure, and how they print it."""

import os
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from arviz_stats.base import array_stats


@dataclass(frozen=True)
class Run:
    """Draws of N, (chains, draws), and the CPU seconds that they took."""

    draws: np.ndarray
    seconds: float
    compiling: float = 0.0

    @property
    def ess(self) -> float:
        """The bulk effective sample size."""
        return float(array_stats.ess(self.draws))

    @property
    def tail_ess(self) -> float:
        """The effective sample size of the 5% and 95% quantiles."""
        return float(array_stats.ess(self.draws, method="tail", prob=(0.05, 0.95)))

    @property
    def error(self) -> float:
        """The Monte Carlo error of the mean."""
        return float(array_stats.mcse(self.draws, method="mean"))


def cpu_seconds() -> float:
    """Return the CPU time of this process's threads and of its finished children."""
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


def timed(work: Callable[[], Any], clock: Callable[[], float] = cpu_seconds) -> tuple[Any, float]:
    """Return what the work gives, and how long it took."""
    start = clock()
    return work(), clock() - start


def show(title: str, rows: dict[str, dict[str, Any]]) -> None:
    """Print a titled table."""
    table = pd.DataFrame.from_dict(rows, orient="index")
    text = table.to_string(float_format=lambda v: f"{v:,.0f}" if abs(v) >= 1000 else f"{v:.4g}")
    print(f"\n{title}\n{text}", flush=True)
