"""The fixed truths at which the default priors are scored."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import erf, expit, logit, ndtri

import cmrwidgets as cmr

_RANKS = (np.arange(200) + 0.5) / 200
WORKBENCH = ("M0", "Mt", "Mb", "Mh")


class Effort(NamedTuple):
    """A population, and how hard it is sampled."""

    N: int
    occasions: int
    seen: float

    def __str__(self) -> str:
        return f"N {self.N}, {self.occasions} occasions, {self.seen:.0%} seen"


@dataclass(frozen=True)
class Cell:
    """One truth. `simulate` takes ``seed=``; a tuple of models is averaged, as in the Workbench."""

    model: Any
    simulate: Callable[..., Any]
    well_sampled: bool
    row: str = "N"


SCANT, SMALL, SHORT = Effort(30, 3, 0.3), Effort(30, 8, 0.85), Effort(100, 3, 0.6)
USUAL, THIN, LONG = Effort(100, 5, 0.56), Effort(300, 20, 0.33), Effort(2000, 30, 0.3)
GOOD, LARGE = Effort(300, 8, 0.9), Effort(2000, 5, 0.95)
_WELL_SAMPLED = (GOOD, LARGE)


def _chances(effort: Effort, time: float = 0.0, animals: Any = 0.0) -> Any:
    """Return p, by occasion if it varies, such that the wanted share of the animals is seen."""
    swing = time * np.sqrt(2) * np.sin(2.4 * np.arange(effort.occasions))

    def excess(level: float) -> float:
        missed = expit(-level - swing - np.reshape(animals, (-1, 1))).prod(axis=1)
        return 1 - missed.mean() - effort.seen

    p = expit(brentq(excess, -20, 10) + swing)
    return p if time else float(p[0])


def _closed(
    effort: Effort,
    model: Any,
    time: float = 0.0,
    animals: Any = 0.0,
    source: Any = None,
    **truth: Any,
) -> Cell:
    values = {"N": effort.N, "occasions": effort.occasions, "p": _chances(effort, time, animals)}
    simulate = partial(cmr.simulate, source or model, **values, **truth)
    return Cell(model, simulate, effort in _WELL_SAMPLED)


def _groups(effort: Effort, effects: str, count: int, spread: float) -> Cell:
    """Make groups of unequal size, whose logit p has this SD."""
    offsets = np.linspace(-1, 1, count)
    offsets *= spread / offsets.std()
    sizes = np.roll(np.linspace(1, 2, count), count // 2)
    sizes = np.diff(np.round(effort.N * np.append(0, sizes.cumsum()) / sizes.sum())).astype(int)
    level = logit(_chances(effort, 0.5 * (effects == "Mt"), offsets.repeat(sizes)))
    names, model = list("abcdefgh"[:count]), cmr.Closed(effects, groups="kind")
    N = dict(zip(names, sizes, strict=True))
    p = {name: expit(level + offset) for name, offset in zip(names, offsets, strict=True)}
    simulate = partial(cmr.simulate, model, N=N, p=p, occasions=effort.occasions)
    return Cell(model, simulate, effort in _WELL_SAMPLED)


def _removal(effort: Effort, unit: float = 1.0, first_pass: str = "same") -> Cell:
    p, model = 1 - (1 - _chances(effort)) ** (1 / unit), cmr.Removal(first_pass=first_pass)
    truth = {"N": effort.N, "occasions": effort.occasions, "effort": [unit] * effort.occasions}
    truth |= {"p": p} | ({"p_first": 1.3 * p} if first_pass == "separate" else {})
    return Cell(model, partial(cmr.simulate, model, **truth), effort in _WELL_SAMPLED)


def _sites(effort: Effort, detection: str) -> Cell:
    model, p = (
        cmr.MultiSite(detection, covariates=["x"]),
        _chances(effort, 0.5 * (detection == "Mt")),
    )
    truth = {"intercept": np.log(effort.N / 20) - 0.125, "beta": {"x": 0.5}, "p": p}
    simulate = partial(cmr.simulate, model, sites=20, occasions=effort.occasions, **truth)
    return Cell(model, simulate, effort in _WELL_SAMPLED)


def _distance(N: int, seen: float) -> Cell:
    sigma = brentq(lambda s: s * np.sqrt(np.pi / 2) * erf(1 / (s * np.sqrt(2))) - seen, 0.01, 50)
    model, strip = cmr.DistanceSampling(), {"length": 5000, "half_width": 50}
    return Cell(model, partial(cmr.simulate, model, N=N, sigma=50 * sigma, **strip), N * seen > 150)


def _spatial(model: Any, well_sampled: bool, **truth: Any) -> Cell:
    return Cell(model, partial(cmr.simulate, model, **truth), well_sampled, "D")


def _closed_cells() -> dict[str, Cell]:
    normal, two_kinds = ndtri(_RANKS), 1.5 * (_RANKS > 0.6)
    slope = {"beta": {"x": 0.7}}
    # Each effect: its model, its truth, and the efforts that it is tried at.
    effects: dict[str, tuple[Any, dict[str, Any], tuple[Effort, ...]]] = {
        "M0": ("M0", {}, (SCANT, SMALL, SHORT, THIN, LONG, GOOD)),
        "Mt": ("Mt", {"time": 0.5}, (SCANT, SHORT, THIN, LONG, LARGE)),
        "Mt on M0 data": ("Mt", {"source": "M0"}, (THIN,)),
        "Mt, random": (cmr.Closed("Mt", time="random"), {"time": 0.5}, (SHORT, THIN, GOOD)),
        "Mb": ("Mb", {"response": 1}, (SMALL, SHORT, THIN, GOOD)),
        "Mb, immediate": (cmr.Closed("Mb", behaviour="immediate"), {"response": -1}, (USUAL, GOOD)),
        "Mh": ("Mh", {"animals": normal, "sd": 1}, (SMALL, SHORT, THIN, LARGE)),
        "Mh, SD 0.3": ("Mh", {"animals": 0.3 * normal, "sd": 0.3}, (USUAL, GOOD)),
        "Mh, SD 1.8": ("Mh", {"animals": 1.8 * normal, "sd": 1.8}, (USUAL, GOOD)),
        "Mh, mixture": (
            cmr.Closed("Mh", heterogeneity="mixture"),
            {"animals": two_kinds, "gap": 1.5, "share": 0.6},
            (USUAL, THIN, GOOD),
        ),
        "Mh, beta": (cmr.Closed("Mh", heterogeneity="beta"), {"rho": 0.1}, (USUAL, GOOD)),
        "Mtb": ("Mtb", {"time": 0.5, "response": 0.7}, (USUAL, THIN, LARGE)),
        "Mth": ("Mth", {"time": 0.5, "animals": normal, "sd": 1}, (SMALL, THIN, GOOD)),
        "Mbh": ("Mbh", {"response": -0.7, "animals": normal, "sd": 1}, (USUAL, GOOD)),
        "Mtbh": (
            "Mtbh",
            {"time": 0.5, "response": 0.7, "animals": 0.7 * normal, "sd": 0.7},
            (USUAL, LARGE),
        ),
        "covariate": (
            cmr.Closed("M0", covariates=["x"]),
            {"animals": 0.7 * normal, **slope},
            (SMALL, THIN, GOOD),
        ),
        "category": (
            cmr.Closed("M0", covariates={"x": "categorical"}),
            {"animals": 0.7 * (_RANKS > 0.5), **slope},
            (SHORT, GOOD),
        ),
        "occasion covariate": (
            cmr.Closed("M0", occasion_covariates=["occasion", "occasion^2"]),
            {"source": "M0"},
            (THIN,),
        ),
        "average, M0 data": (WORKBENCH, {"source": "M0"}, (SMALL, USUAL, GOOD)),
        "average, Mt data": (WORKBENCH, {"source": "Mt", "time": 0.5}, (SHORT, THIN)),
        "average, Mb data": (WORKBENCH, {"source": "Mb", "response": 1}, (USUAL, GOOD)),
        "average, Mh data": (
            WORKBENCH,
            {"source": "Mh", "animals": normal, "sd": 1},
            (USUAL, GOOD),
        ),
    }
    cells = {
        f"{name}: {effort}": _closed(effort, model, **truth)
        for name, (model, truth, efforts) in effects.items()
        for effort in efforts
    }
    for effort, effect, count, spread in (
        (SMALL, "M0", 2, 0.5),
        (SHORT, "M0", 2, 1.0),
        (USUAL, "M0", 5, 0.0),
        (THIN, "M0", 8, 0.5),
        (LARGE, "M0", 8, 0.5),
        (USUAL, "Mt", 3, 0.5),
    ):
        name = f"{effect}, {count} groups with SD {spread:g}: {effort}"
        cells[name] = _groups(effort, effect, count, spread)
    return cells


def _formula_cells() -> dict[str, Cell]:
    sexes, male = {"covariates": {"sex": ["f", "m"]}}, np.arange(len(_RANKS)) % 2
    ages = {"covariates": {"sex": list("ffmm"), "age": list("ayay")}}
    formulas: dict[str, tuple[Any, dict[str, Any], tuple[Effort, ...]]] = {
        "~ b + sex * x": (
            0.5 * male + (0.7 - 0.5 * male) * ndtri(_RANKS),
            sexes | {"response": 0.5, "beta": {"sex=m": 0.5, "x": 0.7, "sex=m:x": -0.5}},
            (USUAL, GOOD),
        ),
        "~ sex * age": (
            np.array([0, -0.5, 0.5, 0.6]),
            ages | {"beta": {"sex=m": 0.5, "age=y": -0.5, "sex=m:age=y": 0.6}},
            (SMALL, SHORT, THIN, LARGE),
        ),
        "~ sex * Time": (
            0.5 * male,
            sexes | {"beta": {"sex=m": 0.5, "Time": 0.05, "sex=m:Time": -0.1}},
            (SHORT, THIN),
        ),
    }
    found = {
        f"formula {p}: {effort}": _closed(effort, cmr.Closed(p=p), animals=animals, **truth)
        for p, (animals, truth, efforts) in formulas.items()
        for effort in efforts
    }
    found[f"formula ~ time * sex on M0 data: {THIN}"] = _closed(
        THIN, cmr.Closed(p="~ time * sex"), source=cmr.Closed(p="~ 1"), **sexes
    )
    model = cmr.MultiSite(N="~ x", p="~ wind")
    for effort in (SHORT, GOOD):
        truth = {"intercept": np.log(effort.N / 20) - 0.125, "p": _chances(effort)}
        truth |= {"beta": {"x": 0.5}, "beta_p": {"wind": -0.5}, "occasions": effort.occasions}
        simulate = partial(cmr.simulate, model, sites=20, **truth)
        found[f"formula, sites: {effort}"] = Cell(model, simulate, effort in _WELL_SAMPLED)
    model, strip = cmr.DistanceSampling(detection="hazard-rate"), {"length": 5000, "half_width": 50}
    for N, sigma, z in ((60, 20, 3), (200, 10, 1.5), (100, 40, 8), (1000, 20, 3)):
        simulate = partial(cmr.simulate, model, N=N, sigma=sigma, z=z, **strip)
        found[f"distance, hazard rate: N {N}, sigma {sigma}, z {z}"] = Cell(
            model, simulate, N > 500
        )
    return found


def _spatial_cells() -> dict[str, Cell]:
    def grid(side: int) -> Any:
        return 30.0 * np.indices((side, side)).reshape(2, -1).T

    space = {"buffer": 70}
    sparse = {"traps": grid(6), "occasions": 7, "N": 80, "p0": 0.06, "sigma": 20}
    dense = {"traps": grid(6), "occasions": 5, "N": 150, "p0": 0.25, "sigma": 20}
    small = {"traps": grid(5), "occasions": 4, "N": 60, "p0": 0.2, "sigma": 20}
    sessions = {"x": np.tile(grid(5)[:, 0], 3), "y": np.tile(grid(5)[:, 1], 3)}
    sessions["session"] = np.repeat([1, 2, 3], 25)
    sexes = {"share": {"f": 0.6, "m": 0.4}, "p0": {"f": 0.25, "m": 0.15}}
    counts = {k: v for k, v in small.items() if k != "p0"} | {"detector": "count", "lambda0": 0.2}
    plot = {"plot": (0, 0, 150, 150), "sigma": 15}
    return {
        "SCR: N 30, 3 occasions": _spatial(
            cmr.SCR(**space), False, **small | {"N": 30, "occasions": 3}
        ),
        "SCR: N 150, 5 occasions": _spatial(cmr.SCR(**space), True, **dense),
        "SCR, counts: N 60, 4 occasions": _spatial(cmr.SCR(**space), False, **counts),
        "SCR, time: N 80, 7 occasions": _spatial(cmr.SCR(time=True, **space), False, **sparse),
        "SCR, response: N 60, 4 occasions": _spatial(
            cmr.SCR(behaviour="permanent", **space), False, **small, response=0.7
        ),
        "SCR, 2 groups: N 60, 4 occasions": _spatial(
            cmr.SCR(groups="sex", **space), False, **small | sexes | {"sigma": {"f": 16, "m": 22}}
        ),
        "SCR, 3 sessions with own p0: N 90, 4 occasions": _spatial(
            cmr.SCR(by_session=["p0"], **space), False, **small | {"traps": sessions, "N": 90}
        ),
        "SCR formula, Bk and sigma ~ T: N 60, 4 occasions": _spatial(
            cmr.SCR(p0="~ Bk", sigma="~ T", **space),
            False,
            **small,
            response=1,
            beta_sigma={"T": 0.05},
        ),
        "SCR formula, mixture: N 150, 5 occasions": _spatial(
            cmr.SCR(p0="~ h2", **space), False, **dense | {"p0": 0.12}, gap=1.5, share=0.6
        ),
        "SCR formula, hazard rate: N 60, 4 occasions": _spatial(
            cmr.SCR(detection="hazard-rate", **space), False, **small, z=5
        ),
        "SCR formula, measurement: N 60, 4 occasions": _spatial(
            cmr.SCR(p0="~ mass", **space), False, **small, beta={"mass": 0.6}
        ),
        "area search: N 50, 3 occasions": _spatial(
            cmr.AreaSearch(buffer=50), False, **plot, N=50, occasions=3, p=0.35
        ),
        "area search: N 300, 8 occasions": _spatial(
            cmr.AreaSearch(buffer=50), True, **plot, N=300, occasions=8, p=0.3
        ),
    }


def _open(model: Any, row: str, well_sampled: bool = False, **truth: Any) -> Cell:
    return Cell(model, partial(cmr.simulate, model, **truth), well_sampled, row)


def _open_cells() -> dict[str, Cell]:
    def swinging(middle: float, count: int) -> Any:
        return expit(logit(middle) + 0.6 * np.sin(2.4 * np.arange(count)))

    def years(count: int, p: float, **more: Any) -> dict[str, Any]:
        entry = 1.4 * swinging(0.5, count + 1)[2:] / (count - 1)
        return {"occasions": count, "phi": swinging(0.7, count - 1), "p": p, "entry": entry} | more

    cjs, js, timed = cmr.CJS, cmr.JollySeber, {"phi": "~ time", "entry": "~ time"}
    robust, steady = partial(cmr.RobustDesign, primary=[4] * 5), {"phi": 0.7, "p": 0.3}
    sexes = {"N": {"f": 180, "m": 120}, "p": {"f": 0.25, "m": 0.45}, "phi": 0.7, "occasions": 6}
    both = {"released": 40, "occasions": 7, "phi": swinging(0.6, 6), "p": swinging(0.5, 7)}
    weighed = {"phi": 0.7, "p": 0.5, "beta_phi": {"mass": 0.8}}
    away = steady | {"N": 300, "leave": 0.25}
    return {
        "CJS: 30 marked, 4 occasions": _open(
            cjs(), "phi", released=10, occasions=4, phi=0.7, p=0.4
        ),
        "CJS: 1,900 marked, 20 occasions": _open(
            cjs(), "phi", True, released=100, occasions=20, phi=0.85, p=0.2
        ),
        "CJS, time: 240 marked, 7 occasions": _open(
            cjs(phi="~ time", p="~ time"), "phi[3]", **both
        ),
        "CJS, a measurement: 420 marked, 7 occasions": _open(
            cjs(phi="~ mass"), "beta_phi[mass]", True, released=70, occasions=7, **weighed
        ),
        "Jolly-Seber: N 60, 4 occasions": _open(js(), "N", N=60, occasions=4, phi=0.7, p=0.4),
        "Jolly-Seber: N 2000, 6 occasions": _open(js(), "N", True, N=2000, occasions=6, **steady),
        "Jolly-Seber, time: N 300, 7 occasions": _open(js(**timed), "N", **years(7, 0.3, N=300)),
        "Jolly-Seber, free entry: N 500, 15 occasions": _open(
            js(entry="~ time"), "N", **years(15, 0.1, N=500, phi=0.8)
        ),
        "Jolly-Seber, time, N[4]: N 600, 6 occasions": _open(
            js(**timed), "N[4]", True, **years(6, 0.6, N=600)
        ),
        "Jolly-Seber, 2 groups: N 300, 6 occasions": _open(js(p="~ group"), "N", **sexes),
        "robust design: N 40, 3 periods": _open(robust(primary=[3] * 3), "N", N=40, **steady),
        "robust design, behaviour, N[3]: N 300, 5 periods": _open(
            robust(p="~ c"), "N[3]", True, N=300, c=0.5, **steady
        ),
        "robust design, random emigration: N 300, 5 periods": _open(
            robust(emigration="random"), "N", True, **away
        ),
        "robust design, Markovian emigration, N[3]: N 300, 5 periods": _open(
            robust(emigration="markovian"), "N[3]", **away, stay_away=0.6
        ),
    }


def cells() -> dict[str, Cell]:
    """Return every cell, by name."""
    found = _closed_cells() | _formula_cells()
    found |= {f"removal: {e}": _removal(e) for e in (SCANT, Effort(30, 3, 0.9), SHORT, THIN, GOOD)}
    found[f"removal, effort 0.05: {SHORT}"] = _removal(SHORT, unit=0.05)
    found[f"removal, first pass separate: {GOOD}"] = _removal(GOOD, first_pass="separate")
    for detection, effort in (("M0", SHORT), ("Mt", THIN), ("Mt", GOOD), ("removal", GOOD)):
        found[f"sites, {detection}: {effort}"] = _sites(effort, detection)
    for N, seen in ((30, 0.6), (100, 0.3), (100, 0.6), (100, 0.95), (2000, 0.6), (300, 0.85)):
        found[f"distance: N {N}, {seen:.0%} seen"] = _distance(N, seen)
    return found | _spatial_cells() | _open_cells()
