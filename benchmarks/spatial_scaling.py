"""Time and memory of the trap-array model, up to 1,000 animals, 500 traps and 50,000 cells.

    python benchmarks/spatial_scaling.py            # the kernel, and one likelihood fit
    python benchmarks/spatial_scaling.py --bayes    # also a default Bayesian fit (minutes)

Each of the three sizes is cut tenfold in turn. Times are CPU seconds.
"""

import argparse
import time
from typing import Any

import numpy as np
import psutil
from scipy.special import logit

import cmrwidgets as cmr

WIDTH, HEIGHT, BUFFER, SPACING, SIGMA, P0 = 1500.0, 1250.0, 150.0, 50.0, 30.0, 0.15
FULL = {"animals": 1000, "traps": 500, "cells": 50_000}


def make(animals: int, traps: int, cells: int) -> tuple[Any, Any]:
    """Return a survey and a model of these sizes, always on the same state space."""
    columns = round(np.sqrt(traps * 1.25))
    rows = round(traps / columns)
    layout = BUFFER + SPACING * np.indices((columns, rows)).reshape(2, -1).T
    model = cmr.SCR(state_space=(0, 0, WIDTH, HEIGHT), cell_size=np.sqrt(WIDTH * HEIGHT / cells))
    truth = {"traps": layout, "occasions": 5, "p0": P0, "sigma": SIGMA}
    captures = cmr.simulate(model, N=2000 * animals // traps, seed=1, **truth).captures
    chosen = np.random.default_rng(1).choice(captures["individual"].unique(), animals, False)
    return cmr.TrapSurvey(captures[captures["individual"].isin(chosen)], layout), model


def kernel_seconds(survey: Any, model: Any) -> float:
    """Return the least time for one evaluation of the likelihood."""
    problem, times = model._formulate(survey, "mle"), []
    for _ in range(6):
        start = time.process_time()
        problem.evaluate([[logit(P0) + 1e-9 * k, SIGMA] for k in range(5)])  # repeats are free
        times.append((time.process_time() - start) / 5)
    return min(times)


def peak_megabytes() -> float:
    """Return the most memory that this process has held."""
    try:
        import resource
    except ImportError:  # Windows
        return psutil.Process().memory_info().peak_wset / 2**20
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2 ** (20 if psutil.MACOS else 10)


def main() -> None:
    """Print the measurements."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--bayes", action="store_true", help="also run a default Bayesian fit")
    methods = ["mle", "bayes"] if parser.parse_args().bayes else ["mle"]
    survey, model = make(**FULL)
    full = kernel_seconds(survey, model)
    print(f"{survey}: {1000 * full:.2f} ms an evaluation")
    for name, size in FULL.items():
        small = kernel_seconds(*make(**FULL | {name: size // 10}))
        print(f"a tenth of the {name}: {1000 * small:.2f} ms, so tenfold costs {full / small:.1f}x")
    for method in methods:
        start = time.process_time()
        fit = cmr.fit(survey, model, method=method, seed=1, progress=False)
        fitted = time.process_time()
        fit.density_surface()
        print(f"{method} on {fit.state_space()}: {fitted - start:.1f} s", end=", ")
        print(f"surface {time.process_time() - fitted:.1f} s, peak {peak_megabytes():.0f} MB")
        print(fit.summary().round(3))


if __name__ == "__main__":
    main()
