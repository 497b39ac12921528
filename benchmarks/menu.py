"""Time the whole menu of ordinary fits, beside another checkout, and list the slowest.

python -m benchmarks.menu OTHER_CHECKOUT [--only "deer mice"] [--save times.csv]
"""

import argparse
import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd
from scipy.stats import gmean

from benchmarks.measures import show

_HERE = Path(__file__).resolve().parent


def _times(checkout: Path, limit: float, parts: list[str]) -> pd.Series:
    command = [sys.executable, str(_HERE / "menu_jobs.py"), str(limit), *parts]
    settings = os.environ | {"PYTHONPATH": str(checkout), "OPENBLAS_NUM_THREADS": "1"}
    lines = subprocess.check_output(command, env=settings, text=True).splitlines()
    return pd.Series(dict(map(json.loads, lines)))


def main() -> None:
    """Run both checkouts at once, a core each."""
    parser = argparse.ArgumentParser(description=__doc__.split("\n")[0])
    parser.add_argument("other", type=Path)
    parser.add_argument("--only", action="append", default=[], help="part of a job's name")
    parser.add_argument("--limit", type=float, default=30, help="seconds for one job")
    parser.add_argument("--save", type=Path)
    asked = parser.parse_args()
    with ThreadPoolExecutor(2) as pool:
        runs = pool.map(lambda c: _times(c, asked.limit, asked.only), (_HERE.parent, asked.other))
        table = pd.DataFrame(dict(zip(("this", "other"), runs, strict=True)))
    table["faster ×"] = table["other"] / table["this"]
    if asked.save:
        table.to_csv(asked.save)
    for column in ("this", "other"):
        show(f"Slowest in {column} checkout, CPU s", table.nlargest(10, column).T.to_dict())
    show("Least improved", table.nsmallest(5, "faster ×").T.to_dict())
    spatial, bayes = (table.index.str.contains(text) for text in ("SCR|AreaSearch", "bayes$"))
    kinds = pd.Series(bayes, table.index).map({True: "Bayes", False: "likelihood or check"})
    kinds[spatial] += ", spatial"
    groups = table.dropna().groupby(kinds)
    show(
        "All jobs",
        {
            str(kind): {
                "jobs": len(part),
                "median s": part["this"].median(),
                "90% within s": part["this"].quantile(0.9),
                "geometric mean ×": gmean(part["faster ×"]),
            }
            for kind, part in groups
        },
    )


if __name__ == "__main__":
    main()
