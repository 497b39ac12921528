"""Compare seeded fits of every family, by each method, with those of another checkout.

python -m benchmarks.same_numbers ../older-checkout [--priors textbook] [--recompile]

The last bit of a kernel's sum can depend on which kernels were compiled before it, and that moves
a likelihood fit by about 1e-6. `--recompile` compiles both checkouts afresh, in one order.
In that order release 9c8644d differs by so much from itself in the two "mle" fits with covariates
and groups; if it compiles their kernels first, it gives this checkout's numbers exactly.
"""

import argparse
import inspect
import json
import os
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parents[1]
# The cases come from this checkout, and the package from whichever is being measured.
_RECORD = """
import sys
tree, root, *arguments = sys.argv[1:]
sys.path.insert(0, tree)
import cmrwidgets
sys.path.insert(0, root)
from benchmarks.same_numbers import record
record(*arguments)
"""


def record(file: str, priors: str) -> None:
    """Save each fit's summary, and its CPU time once everything is compiled."""
    import cmrwidgets as cmr
    from benchmarks.families import cases

    warnings.simplefilter("ignore", cmr.FitWarning)
    options = {"seed": 1, "chains": 2, "draws": 300, "threads": 1, "progress": False}
    if priors and "priors" in inspect.signature(cmr.fit).parameters:
        options["priors"] = priors
    found = {}
    for case in cases():
        for method in case.methods:
            seconds = []
            for _ in range(3):
                start = time.process_time()
                fit = cmr.fit(case.survey, case.model, method=method, **options)
                seconds.append(time.process_time() - start)
            summary = fit.summary().select_dtypes("number").stack().to_dict()
            numbers = {" ".join(key): value for key, value in summary.items()}
            found[f"{case.name}, {method}"] = {"numbers": numbers, "seconds": min(seconds)}
    Path(file).write_text(json.dumps(found), encoding="utf-8")


def _results(tree: Path, priors: str, recompile: bool) -> dict[str, dict]:
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "fits.json")
        command = [sys.executable, "-c", _RECORD, str(tree), str(ROOT), str(file), priors]
        settings = {"OPENBLAS_NUM_THREADS": "1"} | (
            {"NUMBA_CACHE_DIR": folder} if recompile else {}
        )
        subprocess.run(command, check=True, env=os.environ | settings)
        return json.loads(file.read_text(encoding="utf-8"))


def _difference(ours: dict[str, float], theirs: dict[str, float]) -> float:
    """Return the largest relative change in the other checkout's numbers; inf if one is gone."""
    if not theirs.keys() <= ours.keys():
        return np.inf
    new, old = np.array([[ours[key], value] for key, value in theirs.items()]).T
    changed = (new != old) & ~(np.isnan(new) & np.isnan(old))
    with np.errstate(all="ignore"):
        changes = np.abs(new / old - 1)[changed]
    return float(np.nan_to_num(changes, nan=np.inf, posinf=np.inf).max(initial=0))


def main() -> None:
    """Print a line for each fit, and fail unless all are identical."""
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.same_numbers", description=__doc__.split("\n")[0]
    )
    parser.add_argument("other", type=Path, help="the root of the other checkout")
    parser.add_argument("--priors", default="", help="passed to fit, wherever it takes priors")
    parser.add_argument("--recompile", action="store_true", help="ignore numba's caches")
    asked = parser.parse_args()
    if not (asked.other / "cmrwidgets" / "__init__.py").is_file():
        parser.error(f"{asked.other} is not a checkout of cmrwidgets")
    ours, theirs = (
        _results(tree.resolve(), asked.priors, asked.recompile) for tree in (ROOT, asked.other)
    )
    ours = {name: fit for name, fit in ours.items() if name in theirs}
    print(f"{'fit':36}{'change':>10}{'ms here':>10}{'ms there':>10}")
    changed = 0
    for name, fit in ours.items():
        change = _difference(fit["numbers"], theirs[name]["numbers"])
        changed += change > 0
        times = (f"{1000 * each['seconds']:10.1f}" for each in (fit, theirs[name]))
        print(f"{name:36}{change:10.2g}", *times, sep="")
    ratios = [fit["seconds"] / theirs[name]["seconds"] for name, fit in ours.items()]
    print(
        f"{changed} of {len(ours)} fits differ. Median CPU time: {np.median(ratios):.2f} × theirs."
    )
    sys.exit(1 if changed else 0)


if __name__ == "__main__":
    main()
