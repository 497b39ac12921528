"""Every data set with each single option and the usual pairs, in the first release's words.

Run as a script, it times the jobs with whichever checkout is first on the path.
"""

import json
import os
import signal
import sys
import time
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import cmrwidgets as cmr

SHARED = Path(__file__).resolve().parents[2] / "shared" / "data"
Jobs = Iterator[tuple[str, Any, Any]]


def _table(name: str) -> pd.DataFrame:
    return pd.read_csv(SHARED / "tables" / f"{name}.csv", dtype={"individual": str, "trap": str})


def _closed_models(survey: Any, covariates: list[str], groups: str | None) -> Iterator[Any]:
    full = isinstance(survey, cmr.Histories)
    yield from map(cmr.Closed, ["M0", "Mh"] + ["Mt", "Mb", "Mtb", "Mth", "Mbh", "Mtbh"] * full)
    yield from (cmr.Closed("Mh", heterogeneity=form) for form in ("mixture", "beta"))
    if full:
        yield from (cmr.Closed("Mt", time="random"), cmr.Closed("Mb", behaviour="immediate"))
    if covariates:
        yield from (cmr.Closed(e, covariates=covariates[:1]) for e in ("M0", "Mt", "Mb", "Mh"))
    if len(covariates) > 1:
        yield from (cmr.Closed(e, covariates=covariates) for e in ("M0", "Mbh", "Mtbh"))
    if groups:
        yield from (cmr.Closed(e, groups=groups) for e in ("M0", "Mt", "Mh"))


def _closed() -> Jobs:
    load = cmr.datasets.load
    birds = load("birds")
    surveys = {
        "deer mice": (load("deer_mice"), ["weight", "sex", "age"], "sex"),
        "prinia": (load("prinia"), ["length", "fat"], None),
        "birds": (birds.with_covariates({"x": np.log(birds.covariates["mass"])}), ["x"], None),
        "pen shells": (load("pen_shells"), ["width"], None),
        "lizards": (load("balearic_lizards", fallback="simulated"), ["length"], "sex"),
        "day geckos": (cmr.Histories(_table("daygecko_histories").iloc[:, 1:].values), [], None),
        "slow worms": (load("slow_worms").to_histories(), [], None),
        "horned lizards": (load("horned_lizards").to_histories(), [], None),
    }
    for name in ("geckos", "cottontails", "horned_lizard_frequencies", "slow_worm_frequencies"):
        surveys[name] = load(name), [], None
    for name, (survey, covariates, groups) in surveys.items():
        yield from ((name, survey, model) for model in _closed_models(survey, covariates, groups))
    model = cmr.Closed("Mth", covariates=["x"])
    truth = {"p": 0.25, "sd_time": 0.4, "sd": 0.7, "beta": {"x": 0.5}}
    yield "1,800 simulated", cmr.simulate(model, N=2100, occasions=8, seed=1, **truth), model


def _trapped(name: str, detector: str, **options: Any) -> Any:
    captures = _table(f"{name}_captures").rename(columns={"lost": "removed"})
    return cmr.TrapSurvey(captures, _table(f"{name}_traps"), detector=detector, **options)


def _spatial() -> Jobs:
    mice = _trapped("deermouse_wsg", "multi", covariates=_table("deermouse_wsg_individuals"))
    usage = _table("wolverine_usage").iloc[:, 1:]
    surveys = {
        "captdata": (_trapped("captdata", "single"), []),
        "secr's deer mice": (mice, [{"groups": "sex"}, {"time": True, "behaviour": "permanent"}]),
        "possums": (_trapped("possum", "single"), [{"habitat": ["d.to.shore"]}]),
        "ovenbirds": (_trapped("ovenbird", "multi"), [{"trend": True}, {"by_session": ["D"]}]),
        "wolverines": (_trapped("wolverine", "proximity", usage=usage), []),
        "slow worms": (cmr.datasets.load("slow_worms"), []),
        "skinks": (cmr.datasets.load("skinks"), []),
    }
    masks = {"captdata": "captdata", "possums": "possum", "ovenbirds": "ovenbird"}
    masks["wolverines"] = "wolverine"
    usual: list[dict[str, Any]] = [{}, {"detection": "exponential"}]
    usual += [{"behaviour": "permanent"}, {"behaviour": "trap"}]
    for name, (survey, own) in surveys.items():
        space = {"state_space": _table(f"{masks[name]}_mask")} if name in masks else {}
        for options in usual + [{"time": True}] * (survey.n_occasions <= 10) + own:
            yield name, survey, cmr.SCR(**space, **options)
    lizards = cmr.datasets.load("horned_lizards")
    yield from (("horned lizards", lizards, cmr.AreaSearch(per_axis=b)) for b in (False, True))


def _others() -> Jobs:
    trout = cmr.Removals(_table("brooktrout_removal").loc[0, "first":"fourth"].tolist())
    yield from (("trout", trout, cmr.Removal(first_pass=form)) for form in ("same", "separate"))
    birds = _table("alfl").query("survey == 1")
    sites = cmr.SiteHistories(birds[["y1", "y2", "y3"]].values, birds["site"], _table("alfl_sites"))
    for detection in ("M0", "Mt", "Mb"):
        yield "flycatchers", sites, cmr.MultiSite(detection, covariates=["woody"])
    distances = _table("tortoise_distances")["distance_m"].dropna()
    walk = cmr.Distances(distances[distances <= 40], length=120_000, half_width=40)
    yield "tortoises", walk, cmr.DistanceSampling()


def work() -> Iterator[tuple[str, Any]]:
    """Yield each job's name, and a function that does it."""
    fit = partial(cmr.fit, seed=1, threads=1, progress=False)
    for name, survey, model in (*_closed(), *_spatial(), *_others()):
        for method in ("bayes", "mle"):
            yield f"{name}: {model.name}, {method}", partial(fit, survey, model, method=method)
    many = cmr.simulate("Mh", N=40_000, occasions=6, p=0.2, sd=0.5, seed=1)
    for name, survey, model in (
        ("29,000 simulated", many, "Mh"),
        ("slow worms, SCR", cmr.datasets.load("slow_worms"), cmr.SCR()),
    ):
        yield f"{name}: check", partial(cmr.check, fit(survey, model), seed=1)


def _give_up(*_: object) -> None:
    raise TimeoutError


def main(limit: float, parts: list[str]) -> None:
    """Print a line of JSON for each job: its name and CPU seconds, which stop at the limit."""
    from families import cases

    warnings.simplefilter("ignore")
    os.environ["CMRWIDGETS_DATA"] = str(SHARED / "originals")
    for case in cases():  # compile
        for method in {"bayes", "mle"} & {*case.methods}:
            cmr.fit(case.survey, case.model, method=method, draws=20, progress=False)
    # A timer on CPU time would make the CPU clock tick in steps of 4 ms.
    signal.signal(signal.SIGALRM, _give_up)
    for name, job in work():
        if not any(part in name for part in parts or [""]):
            continue
        start = time.process_time()
        try:
            signal.setitimer(signal.ITIMER_REAL, limit)
            job().summary()
        except TimeoutError:
            pass
        except ValueError:  # such as random time effects by likelihood
            continue
        finally:
            signal.setitimer(signal.ITIMER_REAL, 0)
        print(json.dumps([name, time.process_time() - start]), flush=True)


if __name__ == "__main__":
    main(float(sys.argv[1]), sys.argv[2:])
