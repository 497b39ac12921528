"""Effective draws of N per CPU second beside other samplers, and Huggins fits beside VGAM."""

from collections import defaultdict
from functools import partial
from importlib.util import find_spec

import numpy as np
from scipy.stats import gmean

import cmrwidgets as cmr
from benchmarks.jobs import Job, jobs
from benchmarks.measures import Run, show, timed
from benchmarks.peers import jags, vgam
from cmrwidgets.inference.fitting import fit_quietly

_AGREEMENT = 4.0  # Monte Carlo standard errors
DRAWS = 5000


def _ours(job: Job, draws: int) -> tuple[Run, float]:
    """Return the median of nine runs, warm-up and summaries included, and its mean of N.

    The mean is taken on the peers' range of N.
    """

    def work(seed: int) -> object:
        posterior = job.fit(draws=draws, seed=seed, threads=1)
        posterior.summary()
        return posterior

    runs = []
    for posterior, seconds in (timed(partial(work, seed)) for seed in range(9)):
        runs.append(
            (Run(posterior.draws[job.size], seconds), job.comparable_draws(posterior).mean())
        )
    return sorted(runs, key=lambda run: run[0].ess / run[0].seconds)[4]


def samplers(names: list[str]) -> None:
    """Time each job, and compare speeds only where the posteriors agree."""
    rows: dict[str, dict[str, dict[str, float]]] = defaultdict(dict)
    for name in names:
        job = jobs()[name]
        job.fit(seed=0)  # compiles, or loads the cache
        ours, mean = _ours(job, DRAWS)
        speed, default = ours.ess / ours.seconds, _ours(job, 1000)[0]
        rows["cmrwidgets"][name] = {
            "mean N": mean,
            "ESS": ours.ess,
            "CPU s": ours.seconds,
            "ESS/s": speed,
            "ESS/s at 1,000 draws": default.ess / default.seconds,
        }
        peers = {"JAGS": jags.run(name, job)}
        if find_spec("numpyro") and not job.spatial:
            from benchmarks.peers import nuts

            peers["NumPyro"] = nuts.run(job)
        if find_spec("nutpie"):
            from benchmarks.peers import pymc_nutpie

            if name in pymc_nutpie.JOBS:
                peers["PyMC with nutpie"] = pymc_nutpie.run(job)
        for peer, run in peers.items():
            gap = (run.draws.mean() - mean) / np.hypot(run.error, ours.error)
            rows[peer][name] = {
                "mean N": run.draws.mean(),
                "z": gap,
                "ESS": run.ess,
                "CPU s": run.seconds,
                "compiling s": run.compiling,
                "ESS/s": run.ess / run.seconds,
                "ours ×": speed * run.seconds / run.ess if abs(gap) < _AGREEMENT else np.nan,
            }
    for sampler, table in rows.items():
        if table:
            show(sampler, table)
        if table and sampler != "cmrwidgets":
            print(f"Geometric mean: {gmean([row['ours ×'] for row in table.values()]):,.0f}×")


def huggins() -> None:
    """Time the eight conditional fits to the deer mice."""
    mice, rows = cmr.datasets.load("deer_mice"), {}
    for (effects, x), (N, se, seconds) in zip(vgam.FITS, vgam.run(), strict=True):
        model = cmr.Closed(effects, covariates=["weight", "sex", "age"] * x)

        def work(model: object = model) -> object:
            return fit_quietly(mice, model, method="conditional").summary().loc["N"]

        found = work()
        ours = np.median([timed(work)[1] for _ in range(10)])
        agrees = np.allclose(found[["estimate", "se"]], [N, se], atol=0.01)
        rows[model.name] = {
            "N": N,
            "se": se,
            "VGAM ms": 1000 * seconds,
            "ours ms": 1000 * ours,
            "ours ×": seconds / ours if agrees else np.nan,
        }
    show("Huggins fits", rows)
