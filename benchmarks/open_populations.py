"""Open models: the dippers beside other samplers, the default fits, and a very large survey."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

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
    tails = {"tail ESS/s": run.tail_ess / run.seconds}
    return {"mean": run.draws.mean(), "error": run.error, **speed, **tails}


def _beside(peer: Callable[[], Run], dippers: Any) -> dict[str, float]:
    """Time ours on either side of a peer, since a shared machine's speed drifts; thrice over."""
    rounds = []
    for _ in range(3):
        before, theirs = _median_run(dippers, cmr.CJS(), "phi"), _figures(peer())
        ours = [_figures(before), _figures(_median_run(dippers, cmr.CJS(), "phi"))]
        longer = _figures(_median_run(dippers, cmr.CJS(), "phi", DRAWS))
        ratios = {
            "default": np.mean([each["ESS/s"] for each in ours]) / theirs["ESS/s"],
            "in the tails": np.mean([each["tail ESS/s"] for each in ours]) / theirs["tail ESS/s"],
            f"{DRAWS:,} draws": longer["ESS/s"] / theirs["ESS/s"],
        }
        rounds.append(theirs | {f"ours ×, {name}": ratio for name, ratio in ratios.items()})
    return dict(pd.DataFrame(rounds).median())


def run(with_numpyro: bool) -> None:
    """Print the three tables."""
    dippers, voles = map(cmr.datasets.load, ("dippers", "meadow_voles"))
    peers = {
        "JAGS": partial(survival.in_jags, dippers.matrix, known=False),
        "JAGS, given known states": partial(survival.in_jags, dippers.matrix, known=True),
    }
    if with_numpyro:
        peers["NumPyro, by animal"] = partial(survival.in_numpyro, dippers.matrix, pooled=False)
        peers["NumPyro, from totals"] = partial(survival.in_numpyro, dippers.matrix, pooled=True)
    show("The dippers' survival", {name: _beside(peer, dippers) for name, peer in peers.items()})
    truth = {"released": 70, "occasions": 7, "phi": 0.7, "p": 0.5, "beta_phi": {"mass": 0.5}}
    weighed = cmr.simulate(cmr.CJS(), seed=1, **truth)
    usual = [
        (dippers, cmr.CJS(), "phi"),
        (dippers, cmr.CJS(phi="~ flood"), "p"),
        (dippers, cmr.CJS(phi="~ time", p="~ time"), "phi[2]"),
        (weighed, cmr.CJS(phi="~ mass"), "phi"),
        (weighed, cmr.CJS(phi="~ time + mass", p="~ time"), "phi[2]"),
        (dippers, cmr.JollySeber(), "N"),
        (voles, cmr.RobustDesign(), "N"),
    ]
    show("Default fits", {job[1].name: _figures(_median_run(*job)) for job in usual})
    _fit(dippers, cmr.CJS(phi="~ time * sex"), method="mle")  # loads the gradients
    show("About 50,000 animals on 30 occasions", dict(_large_fits()))


def _large_fits() -> Iterator[tuple[str, dict[str, float]]]:
    truth = {"phi": 0.8, "p": 0.4, "beta_phi": {"mass": 0.3}, "seed": 1}
    robust = partial(cmr.RobustDesign, primary=[3] * 10, emigration="markovian")
    marked = cmr.simulate(cmr.CJS(), released=np.full(29, 1725), occasions=30, **truth)
    counted = cmr.simulate(cmr.JollySeber(), N=67_000, occasions=30, **truth)
    nested = cmr.simulate(robust(), N=55_000, leave=0.2, stay_away=0.4, **truth)
    noise = np.random.default_rng(1).normal(size=(2, marked.n_individuals))
    thrice = marked.with_covariates({"wing": noise[0], "tail": noise[1]})
    for survey, model, method in [
        (marked, cmr.CJS(phi="~ time", p="~ time"), "mle"),
        (marked, cmr.CJS(phi="~ tsm + time", p="~ time"), "mle"),
        (counted, cmr.JollySeber(phi="~ time", entry="~ time"), "mle"),
        (nested, robust(phi="~ time", p="~ session + c", entry="~ time"), "mle"),
        (marked, cmr.CJS(phi="~ mass"), "mle"),
        (marked, cmr.CJS(phi="~ time + mass", p="~ time"), "mle"),
        (counted, cmr.JollySeber(phi="~ mass"), "conditional"),
        (nested, robust(phi="~ mass"), "conditional"),
        (counted, cmr.JollySeber(phi="~ time + mass"), "conditional"),
        (nested, robust(phi="~ time + mass"), "conditional"),
        (marked, cmr.CJS(phi="~ time + mass", p="~ time"), "bayes"),
        (thrice, cmr.CJS(phi="~ time + mass + wing + tail", p="~ time"), "mle"),
    ]:
        seconds = timed(partial(_fit, survey, model, method=method))[1]
        yield f"{model.name}, {method}", {"animals": survey.n_individuals, "CPU s": seconds}
