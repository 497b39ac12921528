"""Check the sampler's calibration at full size.

python -m benchmarks.calibration                # 1,000 replicates a case, 200 seeds a case study
python -m benchmarks.calibration --replicates 200 --seeds 0 --only Mtbh
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np

from benchmarks import sbc
from benchmarks.jobs import jobs
from benchmarks.measures import Run


def calibrate(name: str, replicates: int) -> str:
    """Describe the ranks of one case."""
    found = sbc.ranks(sbc.CASES[name], replicates, seed=list(sbc.CASES).index(name))
    row = "N" if "N" in found else "p"
    covered = np.mean(np.abs(found[row] - 0.5) < 0.475)
    return f"{name:30} {row} covered {covered:6.1%}   uniform ranks p = {sbc.p_value(found):.3f}"


def compare_errors(name: str, seeds: int) -> str:
    """Describe how the mean of N varies between seeds, beside the error that each fit reports."""
    job = jobs()[name]
    fits = (job.fit(seed=seed, threads=1) for seed in range(seeds))
    rows = [(f.summary().loc[job.size], Run(f.draws[job.size], 0).error) for f in fits]
    spread = np.std([row["estimate"] for row, _ in rows], ddof=1)
    reported = np.sqrt(np.mean([row["se"] ** 2 / row["ess"] for row, _ in rows]))
    arviz = np.sqrt(np.mean([error**2 for _, error in rows]))
    return (
        f"{name:30} spread / (se/√ess) {spread / reported:.2f}   spread / mcse {spread / arviz:.2f}"
    )


def main() -> None:
    """Run the cases on all cores."""
    parser = argparse.ArgumentParser(description=__doc__.split("\n")[0])
    parser.add_argument("--replicates", type=int, default=1000)
    parser.add_argument("--seeds", type=int, default=200)
    parser.add_argument("--only", action="append", help="a case or case study; may be repeated")
    parser.add_argument("--workers", type=int)
    asked = parser.parse_args()
    work: list[Any] = [
        (calibrate, name, asked.replicates) for name in sbc.CASES if asked.replicates
    ]
    work += [(compare_errors, name, asked.seeds) for name in (jobs() if asked.seeds else ())]
    with ProcessPoolExecutor(asked.workers) as pool:
        for future in [pool.submit(*each) for each in work if each[1] in (asked.only or each)]:
            print(future.result(), flush=True)


if __name__ == "__main__":
    main()
