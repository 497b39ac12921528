"""Simulation-based calibration: the truth's rank among posterior draws must be uniform."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats
from scipy.special import expit, logit

import cmrwidgets as cmr
from cmrwidgets.inference.fitting import fit_quietly

U, WIDE = cmr.Uniform, cmr.Normal(0, 0.7)
_LOGIT_P = -2.5, 1.5
_GRID = [(25 * i, 25 * j) for i in range(4) for j in range(4)]


@dataclass(frozen=True)
class Case:
    """A model whose priors generate the truth. N is uniform up to M.

    `simulate` turns draws from the priors, by name, into a survey. The priors must not depend on
    the data. Replicates that catch nothing, or that the model refuses, are drawn again: selecting
    on the data alone leaves the ranks uniform.
    """

    model: Any
    M: int | None  # None for a model with no N
    simulate: Callable[[Any, dict[str, Any], np.random.Generator], Any]
    each_occasion: int = 0  # how many p's to draw, for fixed time effects
    keep: Callable[[Any, Any], Any] | None = None  # which draws count, given the survey

    def draw(self, rng: np.random.Generator) -> dict[str, Any]:
        """Return one truth."""
        truth = {name: float(p.quantile(rng.random())) for name, p in self.model.priors.items()}
        if self.each_occasion:
            truth["p"] = self.model.priors["p"].quantile(rng.random(self.each_occasion))
        return truth | ({"N": int(rng.integers(1, self.M + 1))} if self.M else {})


def _direct(**design: Any) -> Any:
    return lambda model, truth, rng: cmr.simulate(model, seed=rng, **design, **truth)


def _closed(effects: str, M: int, occasions: int, priors: dict[str, Any], **form: Any) -> Case:
    fixed_time = "t" in effects and "time" not in form
    model = cmr.Closed(effects, priors=priors, **form)
    return Case(model, M, _direct(occasions=occasions), occasions * fixed_time)


def _with_covariate(model: Any, truth: dict[str, Any], rng: np.random.Generator) -> Any:
    p = expit(rng.uniform(*_LOGIT_P))
    values = {"beta": truth["beta[x]"], "mean": truth["mean[x]"], "spread": truth["sd[x]"]}
    return cmr.simulate(model, N=truth["N"], occasions=4, p=p, seed=rng, **values)


def _within_the_true_prior(draws: Any, survey: Any) -> Any:
    """Cut the fit's wider flat prior, on p at the sample's mean x, down to the one that is true."""
    offset = draws["beta[x]"] * (draws["mean[x]"] - survey.covariates["x"].mean())
    at_population_mean = logit(draws["p"]) + offset
    return (at_population_mean > _LOGIT_P[0]) & (at_population_mean < _LOGIT_P[1])


def _groups(model: Any, truth: dict[str, Any], rng: np.random.Generator) -> Any:
    sizes = rng.multinomial(truth["N"], rng.dirichlet([1, 1]))
    if not sizes.all():
        raise cmr.DataError("A group is empty, which the model would refuse.")
    truth |= {"N[f]": sizes[0], "N[m]": sizes[1]}
    p = {"f": truth["p[f]"], "m": truth["p[m]"]}
    survey = cmr.simulate(model, N=dict(zip("fm", sizes, strict=True)), p=p, occasions=4, seed=rng)
    sex = survey.covariates["sex"]
    return survey.with_covariates({"sex": sex.mask(rng.random(len(sex)) < 0.2)})


def _by_default(model: Any, truth: dict[str, Any], rng: np.random.Generator) -> Any:
    """Draw Mth from the default priors, as docs/priors.md states them."""
    differences = 0.5 * rng.standard_normal(5) / np.sqrt(rng.exponential())
    p = expit(rng.logistic() + differences - differences.mean())
    truth |= {"sd": abs(rng.normal(0, 2)), "p[1]": p[0], "p[5]": p[4]}
    return cmr.simulate(model, N=truth["N"], occasions=5, p=p, sd=truth["sd"], seed=rng)


def _sites(model: Any, truth: dict[str, Any], rng: np.random.Generator) -> Any:
    x, slope = np.linspace(-1, 1, 12), truth["beta[x]"]
    intercept = np.log(rng.uniform(0, 200) / np.exp(slope * x).sum())
    sites = {"site": range(12), "x": x}
    values = {"intercept": intercept, "beta": {"x": slope}, "p": truth["p"]}
    survey = cmr.simulate(model, sites=sites, occasions=3, seed=rng, **values)
    truth |= {"N": survey.truth["N"], "intercept": intercept}
    return survey


def _by_formula(**design: Any) -> Any:
    """Pass on the draws for beta[...] as a dict. The fit's prior on the share of males is flat."""

    def simulate(model: Any, truth: dict[str, Any], rng: np.random.Generator) -> Any:
        values = {name: value for name, value in truth.items() if "[" not in name}
        beta = {name[5:-1]: value for name, value in truth.items() if name.startswith("beta[")}
        if "sex" in model.p:
            values["covariates"] = {
                "sex": np.where(rng.random(truth["N"]) < rng.random(), "m", "f")
            }
        if "mean[x]" in truth:
            values |= {"mean": truth["mean[x]"], "spread": truth["sd[x]"]}
        return cmr.simulate(model, beta=beta, seed=rng, **values, **design)

    return simulate


def _random_years(model: Any, truth: dict[str, Any], rng: np.random.Generator) -> Any:
    phi = expit(logit(truth["phi"]) + truth["sd[phi]"] * rng.standard_normal(5))
    truth["phi[2]"] = phi[1]
    return cmr.simulate(model, released=30, occasions=6, phi=phi, p=truth["p"], seed=rng)


def _open(intervals: int, **design: Any) -> Any:
    def simulate(model: Any, truth: dict[str, Any], rng: np.random.Generator) -> Any:
        truth["entry"] /= intervals  # its prior is for all of them together
        survey = cmr.simulate(model, seed=rng, **design, **truth)
        truth |= {name: survey.truth[name] for name in ("N[2]", "recruits[2]", "growth[3]")}
        return survey

    return simulate


def _windy_sites(model: Any, truth: dict[str, Any], rng: np.random.Generator) -> Any:
    sites = {"site": range(12), **{f"wind{j}": np.sin(j * np.arange(12)) for j in (1, 2, 3)}}
    truth["intercept"] = np.log(rng.uniform(0, 200) / 12)
    values = {name: truth[name] for name in ("intercept", "p", "response")}
    beta_p = {"wind": truth["beta_p[wind]"]}
    survey = cmr.simulate(model, sites=sites, occasions=3, beta_p=beta_p, seed=rng, **values)
    truth["N"] = survey.truth["N"]
    return survey


def _trapped(model: Any, truth: dict[str, Any], rng: np.random.Generator) -> Any:
    """Pass on the draws for names such as beta_sigma[T] as dicts."""
    values: dict[str, Any] = {"p0": 0.3}  # unless it is drawn; a formula without one ignores it
    for name, value in truth.items():
        kind, _, label = name.removesuffix("]").partition("[")
        values[kind.replace("sd", "spread")] = {label: value} if label else value
    survey = cmr.simulate(model, traps=_GRID, occasions=4, seed=rng, **values)
    if survey.n_individuals < 3:
        raise cmr.DataError("Two measurements would be read as categories.")
    return survey


def _traps(priors: dict[str, Any], **terms: Any) -> Case:
    space: dict[str, Any] = {"state_space": (-40, -40, 115, 115), "cell_size": 7.75}
    return Case(cmr.SCR(priors={"sigma": U(14, 22)} | priors, **space, **terms), 70, _trapped)


def _betas(*labels: str) -> dict[str, Any]:
    return {f"beta[{label}]": WIDE for label in labels}


_OPEN = {"phi": cmr.Beta(4, 2), "p": cmr.Beta(3, 3)}
_ENTERING = _OPEN | {"entry": U(0, 1)}
_USUAL = {"p": cmr.Beta(2, 4)}
_SPATIAL = {"state_space": (-50, -50, 125, 125), "cell_size": 7}
_COVARIATE = {"logit_p": U(-9, 9), "beta[x]": WIDE, "mean[x]": WIDE, "sd[x]": U(0.5, 1.5)}
CASES = {
    "M0": _closed("M0", 200, 4, _USUAL),
    "Mtbh": _closed("Mtbh", 150, 4, _USUAL | {"response": WIDE, "sd": U(0, 2)}),
    "Mb, immediate": _closed("Mb", 200, 4, _USUAL | {"c": U(0, 1)}, behaviour="immediate"),
    "Mt, random": _closed("Mt", 150, 4, _USUAL | {"sd_time": U(0, 1)}, time="random"),
    "Mh, mixture": _closed(
        "Mh", 200, 6, _USUAL | {"gap": U(0, 3), "share": U(0, 1)}, heterogeneity="mixture"
    ),
    "Mh, beta": _closed("Mh", 200, 6, _USUAL | {"rho": U(0.01, 0.5)}, heterogeneity="beta"),
    "covariate": Case(
        cmr.Closed("M0", covariates={"x": "normal"}, priors=_COVARIATE),
        200,
        _with_covariate,
        keep=_within_the_true_prior,
    ),
    "groups, some unknown": Case(
        cmr.Closed("M0", groups="sex", priors={"p[f]": U(0.1, 0.6), "p[m]": U(0.1, 0.6)}),
        200,
        _groups,
    ),
    "formula, categories": Case(
        cmr.Closed(
            p="~ sex * sky + sex * b",
            priors=_USUAL
            | {"response": WIDE}
            | _betas("sex=m", "sky=wet", "sex=m:sky=wet", "sex=m:b"),
        ),
        200,
        _by_formula(occasions=4, occasion_covariates={"sky": ["dry", "wet", "wet", "dry"]}),
    ),
    # With no intercept nothing is centred, so the priors do not depend on the sample.
    "formula, slope by sex": Case(
        cmr.Closed(
            p="~ 0 + sex:x",
            priors={"mean[x]": cmr.Normal(1, 0.5), "sd[x]": U(0.5, 1.5)}
            | _betas("sex=f:x", "sex=m:x"),
            fixed={"shift": 0},
        ),
        200,
        _by_formula(occasions=3),
    ),
    "formula, mixture by trend": Case(
        cmr.Closed(
            p="~ mixture * Time",
            priors=_USUAL
            | {"gap": U(1, 3), "share": U(0.3, 0.7)}
            | _betas("Time", "mixture=2:Time"),
        ),
        200,
        _by_formula(occasions=5),
    ),
    "formula, sites": Case(
        cmr.MultiSite(p="~ wind + b", priors=_USUAL | {"beta_p[wind]": WIDE, "response": WIDE}),
        200,
        _windy_sites,
    ),
    "distance, hazard rate": Case(
        cmr.DistanceSampling(detection="hazard-rate", priors={"sigma": U(5, 40), "z": U(1, 6)}),
        300,
        _direct(length=5000, half_width=50),
    ),
    "removal": Case(cmr.Removal(priors=_USUAL), 300, _direct(occasions=4)),
    "several sites": Case(
        cmr.MultiSite(covariates=["x"], priors=_USUAL | {"beta[x]": WIDE}), 200, _sites
    ),
    "distance": Case(
        cmr.DistanceSampling(priors={"sigma": U(5, 40)}), 300, _direct(length=5000, half_width=50)
    ),
    "trap array": Case(
        cmr.SCR(priors={"p0": U(0.1, 0.4), "sigma": U(12, 22)}, **_SPATIAL),
        80,
        _direct(traps=_GRID, occasions=4),
    ),
    "area search": Case(
        cmr.AreaSearch(priors={"p": U(0.2, 0.6), "sigma": U(12, 22)}, **_SPATIAL),
        120,
        _direct(plot=(0, 0, 75, 75), occasions=4),
    ),
    "about 5 animals": _closed("Mh", 10, 5, _USUAL | {"sd": U(0, 2)}),
    "about 5,000 animals": _closed("Mh", 10_000, 5, _USUAL | {"sd": U(0, 2)}),
    "2 occasions": _closed("Mt", 200, 2, {"p": U(0, 1)}),
    "100 occasions": _closed(
        "Mbh", 150, 100, {"p": U(0.005, 0.05), "response": WIDE, "sd": U(0, 1)}
    ),
    "p near 0": _closed("M0", 2000, 4, {"p": U(0.001, 0.02)}),
    "p near 1": _closed("Mt", 100, 3, {"p": U(0.95, 1)}),
    "SD of 3 to 6": _closed("Mh", 200, 8, _USUAL | {"sd": U(3, 6)}),
    "CJS": Case(
        cmr.CJS(priors=_OPEN, intervals=[1, 2, 0.5, 1]), None, _direct(released=20, occasions=5)
    ),
    "CJS, random years": Case(
        cmr.CJS(phi="~ (1 | time)", priors=_OPEN | {"sd[phi]": U(0, 1)}), None, _random_years
    ),
    "Jolly-Seber": Case(cmr.JollySeber(priors=_ENTERING), 300, _open(4, occasions=5, losses=0.05)),
    "robust design": Case(
        cmr.RobustDesign(
            primary=[3, 2, 3, 2],
            emigration="markovian",
            priors=_ENTERING | {"leave": U(0, 0.5), "stay_away": U(0, 1)},
        ),
        200,
        _open(3),
    ),
    "Mth, default priors": Case(cmr.Closed("Mth"), 150, _by_default),
    "traps, Bk and a trend in sigma": _traps(
        {"p0": U(0.1, 0.4), "response": WIDE, "beta_sigma[T]": cmr.Normal(0, 0.1)},
        p0="~ Bk",
        sigma="~ T",
    ),
    "traps, mixture": _traps(
        {"p0": U(0.1, 0.4), "gap": U(0.2, 0.8), "share[class 1]": U(0.2, 0.8)}, sigma="~ h2"
    ),
    "traps, hazard rate": _traps({"p0": U(0.1, 0.4), "z": U(3, 7)}, detection="hazard-rate"),
    "traps, measurement": _traps(
        {"beta[w]": U(0.6, 1.2), "mean[w]": cmr.Normal(-1.2, 0.2), "sd[w]": U(0.5, 1)}, p0="~ 0 + w"
    ),
}


def fast_sampler(case: Case, survey: Any, rng: np.random.Generator) -> Any:
    """Return the draws that are calibrated."""
    return fit_quietly(survey, case.model, M=case.M, chains=2, draws=250, seed=rng, threads=1).draws


def ranks(case: Case, replicates: int, seed: int, sampler: Any = fast_sampler) -> dict[str, Any]:
    """Return, by parameter, the truth's ranks from 0 to 1, with ties broken at random."""
    found: dict[str, list[float]] = {}
    for rng in np.random.default_rng(seed).spawn(replicates):
        while True:
            truth = case.draw(rng)
            try:
                survey = case.simulate(case.model, truth, rng)
                draws = sampler(case, survey, rng)
                break
            except cmr.DataError:
                continue
        if case.each_occasion:
            truth["p[1]"] = truth["p"][0]
        for name in sorted(truth.keys() & draws.keys()):
            kept = (draws[name][case.keep(draws, survey)] if case.keep else draws[name]).ravel()[
                ::5
            ]
            below, tied = (kept < truth[name]).sum(), (kept == truth[name]).sum()
            found.setdefault(name, []).append((below + rng.random() * (tied + 1)) / (len(kept) + 1))
    return {name: np.array(values) for name, values in sorted(found.items())}


def p_value(found: dict[str, Any]) -> float:
    """Test the ranks for a shift and for a wrong spread; Bonferroni over tests and parameters."""
    tests = [(values, 2 * np.abs(values - 0.5)) for values in found.values()]
    least = min(stats.kstest(values, "uniform").pvalue for pair in tests for values in pair)
    return min(1.0, 2 * len(tests) * least)
