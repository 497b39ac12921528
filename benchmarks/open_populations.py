"""Open models: the dippers beside other samplers, the default fits, and a very large survey."""

from functools import partial
from typing import Any

import numpy as np

import cmrwidgets as cmr
from benchmarks.against_peers import DRAWS
from benchmarks.measures import Run, show, timed
from benchmarks.peers import survival
from cmrwidgets.inference.fitting import fit_quietly


def _fit(survey: Any, model: Any, **options: Any) -> Any:
    result = fit_quietly(survey, model, threads=1, **options)
    result.summary()
    return result


def _median_run(survey: Any, model: Any, row: str, draws: int = 1000) -> Run:
    _fit(survey, model, seed=0)  # compiles, or loads the cache
    timings = (timed(partial(_fit, survey, model, draws=draws, seed=seed)) for seed in range(9))
    runs = [Run(posterior.draws[row], seconds) for posterior, seconds in timings]
    return sorted(runs, key=lambda run: run.ess / run.seconds)[4]


def _figures(run: Run) -> dict[str, float]:
    speed = {"ESS": run.ess, "CPU s": run.seconds, "ESS/s": run.ess / run.seconds}
    return {"mean": run.draws.mean(), "error": run.error, **speed}


def run(with_numpyro: bool) -> None:
    """Print the three tables."""
    dippers, voles = map(cmr.datasets.load, ("dippers", "meadow_voles"))
    runs = {
        "default": _median_run(dippers, cmr.CJS(), "phi"),
        f"{DRAWS:,} draws": _median_run(dippers, cmr.CJS(), "phi", DRAWS),
        "JAGS": survival.in_jags(dippers.matrix, known=False),
        "JAGS, given known states": survival.in_jags(dippers.matrix, known=True),
    }
    if with_numpyro:
        runs["NumPyro, by animal"] = survival.in_numpyro(dippers.matrix, pooled=False)
        runs["NumPyro, from totals"] = survival.in_numpyro(dippers.matrix, pooled=True)
    show("The dippers' survival", {name: _figures(each) for name, each in runs.items()})
    usual = [
        (dippers, cmr.CJS(phi="~ flood"), "p"),
        (dippers, cmr.CJS(phi="~ time", p="~ time"), "phi[2]"),
        (dippers, cmr.JollySeber(), "N"),
        (voles, cmr.RobustDesign(), "N"),
    ]
    show("Default fits", {job[1].name: _figures(_median_run(*job)) for job in usual})
    truth = {"occasions": 30, "phi": 0.8, "p": 0.4, "beta_phi": {"mass": 0.3}}
    large = cmr.simulate(cmr.CJS(), released=np.full(29, 1725), seed=1, **truth)
    models = [
        cmr.CJS(phi="~ time", p="~ time"),
        cmr.CJS(phi="~ tsm + time", p="~ time"),
        cmr.JollySeber(phi="~ time", entry="~ time"),
        cmr.CJS(phi="~ mass"),
    ]
    _fit(dippers, cmr.CJS(phi="~ time * sex"), method="mle")  # loads the gradients
    seconds = {m.name: {"CPU s": timed(partial(_fit, large, m, method="mle"))[1]} for m in models}
    show(f"{large.n_individuals:,} animals on 30 occasions, by likelihood", seconds)
