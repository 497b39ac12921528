"""Small simulated surveys that between them reach every family, kernel and method.

Only the public interface is used, and a checkout skips the families that it lacks.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

import cmrwidgets as cmr

_ALL = ("bayes", "augmented", "mle", "conditional")
_MARGINAL = ("bayes", "mle", "conditional")


class Case(NamedTuple):
    """A survey, a model, and the methods that can fit it."""

    name: str
    survey: Any
    model: Any
    methods: tuple[str, ...] = _MARGINAL


def cases() -> list[Case]:
    """Return every case."""
    return [
        *_closed(),
        *_spatial(),
        *_others(),
        *_formulas(),
        *(_open() if hasattr(cmr, "CJS") else ()),
    ]


def _closed() -> Iterator[Case]:
    varied = cmr.simulate("Mh", N=70, occasions=5, p=0.35, sd=0.8, seed=1)
    for model in (
        cmr.Closed("M0"),
        cmr.Closed("Mtbh"),
        cmr.Closed("Mh", heterogeneity="mixture"),
        cmr.Closed("Mh", heterogeneity="beta"),
    ):
        yield Case(model.name, varied, model, _ALL)
    long = cmr.simulate("Mt", N=40, occasions=25, p=np.linspace(0.05, 0.3, 25), seed=2)
    yield Case("many parameters", long, cmr.Closed("Mt", time="random"), ("bayes",))
    yield Case("many tied parameters", long, cmr.Closed("Mt"), ("bayes",))

    model = cmr.Closed("M0", covariates=["mass", "length"], groups="sex")
    truth = {"N": {"f": 40, "m": 30}, "beta": {"mass": 0.5, "length": 0.2}}
    measured = cmr.simulate(model, occasions=4, p=0.4, seed=3, **truth)
    yield Case("covariates and groups", measured, model, _ALL)
    gaps = measured.covariates.copy()
    gaps.loc[gaps.index[::7], "mass"] = np.nan
    gaps.loc[gaps.index[::9], "sex"] = None
    yield Case(
        "missing covariates", cmr.Histories(measured.matrix, covariates=gaps), model, _ALL[:3]
    )
    bounded = cmr.Closed("M0", covariates=["mass"], bounds={"mass": (-3, 3)})
    yield Case("bounded covariate", measured, bounded, ("augmented",))
    unseen = {"mass": np.linspace(-2, 2, 30)}
    listed = cmr.Histories(measured.matrix, covariates=measured.covariates[["mass"]], unseen=unseen)
    model = cmr.Closed("M0", covariates=["mass"], unseen="listed")
    yield Case("listed candidates", listed, model, _ALL[:3])


def _spatial() -> Iterator[Case]:
    space = {"buffer": 60, "cell_size": 15}
    traps = [(30 * i, 30 * j) for i in range(4) for j in range(3)]
    truth = {"traps": traps, "occasions": 4, "N": 50, "sigma": 20, "seed": 4}
    for detector, rate, model in (
        ("proximity", "p0", cmr.SCR(**space)),
        ("multi", "p0", cmr.SCR(behaviour="trap", habitat=["x"], **space)),
        ("count", "lambda0", cmr.SCR(detection="exponential", abundance="poisson", **space)),
    ):
        survey = cmr.simulate(cmr.SCR(**space), detector=detector, **{rate: 0.3}, **truth)
        yield Case(f"{detector} traps", survey, model)
    model = cmr.SCR(groups="sex", **space)
    survey = cmr.simulate(model, p0=0.3, share={"f": 0.5, "m": 0.5}, **truth)
    yield Case("traps and groups", survey, model)
    if hasattr(cmr.SCR, "p0"):
        model = cmr.SCR(p0="~ Bk + mass", sigma="~ T", detection="hazard-rate", **space)
        effects = {"response": 0.5, "beta": {"mass": 0.3}, "beta_sigma": {"T": 0.0}, "z": 6}
        survey = cmr.simulate(model, p0=0.3, **effects, **truth | {"N": 25})
        yield Case("trap formulas", survey, model, _MARGINAL[1:])
    model, plot = cmr.AreaSearch(per_axis=True, **space), [(0, 0), (150, 0), (120, 110), (0, 90)]
    survey = cmr.simulate(model, plot=plot, occasions=6, N=80, p=0.4, sigma=15, seed=5)
    yield Case("area search", survey, model)


def _open() -> Iterator[Case]:
    survey = cmr.simulate(cmr.JollySeber(), N=200, occasions=5, phi=0.7, p=0.5, losses=0.05, seed=8)
    yield Case("survival", survey, cmr.CJS(phi="~ tsm + time", p="~ B"))
    yield Case("random years", survey, cmr.JollySeber(phi="~ (1 | time)"), ("bayes",))
    model = cmr.RobustDesign(primary=[3, 2, 3, 2], emigration="markovian", p="~ group + c")
    truth = {"N": {"f": 90, "m": 70}, "phi": 0.8, "p": 0.5, "leave": 0.2, "stay_away": 0.4}
    yield Case("robust design", cmr.simulate(model, seed=9, **truth), model)
    truth = {"released": 50, "occasions": 5, "phi": 0.7, "p": 0.5, "beta_phi": {"mass": 0.5}}
    model = cmr.CJS(phi="~ mass")
    yield Case("survival by mass", cmr.simulate(model, seed=10, **truth), model)


def _others() -> Iterator[Case]:
    yield Case("removal", cmr.Removals([124, 61, 35, 14]), cmr.Removal(first_pass="separate"))
    model = cmr.MultiSite(covariates=["shrubs"])
    truth = {"sites": 20, "occasions": 3, "intercept": 1, "beta": {"shrubs": 0.5}, "p": 0.4}
    yield Case("sites", cmr.simulate(model, seed=6, **truth), model)
    model = cmr.DistanceSampling()
    walk = cmr.simulate(model, N=200, sigma=12, length=5000, half_width=40, seed=7)
    yield Case("distances", walk, model)


def _formulas() -> Iterator[Case]:
    if not hasattr(cmr.Closed, "p"):
        return
    model = cmr.DistanceSampling(detection="hazard-rate")
    walk = cmr.simulate(model, N=200, sigma=15, z=3, length=5000, half_width=40, seed=8)
    yield Case("hazard-rate distances", walk, model)
    model = cmr.MultiSite(p="~ wind + b")
    truth = {"intercept": 2, "p": 0.4, "beta_p": {"wind": -0.5}, "response": 0.5}
    yield Case(
        "sites, p by site", cmr.simulate(model, sites=20, occasions=3, seed=9, **truth), model
    )
    model = cmr.Closed("Mh", p="~ Time * mass")
    truth = {"p": 0.4, "sd": 0.5, "beta": {"Time": 0.1, "mass": 0.5, "Time:mass": -0.2}}
    survey = cmr.simulate(model, N=70, occasions=5, seed=10, **truth)
    yield Case("slope changing with time", survey, model, ("conditional",))
