"""Three jobs in PyMC, sampled by nutpie, and marginalised as `nuts` does it for NumPyro."""

from typing import Any

import numpy as np
import nutpie
import pymc as pm
import pytensor.tensor as pt

from benchmarks.jobs import Job
from benchmarks.measures import Run, timed

JOBS = ("birds Mtbh", "pen shells", "slow worms Mh")
CHAINS, WARM_UP, DRAWS = 4, 500, 2500
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(60)
_WEIGHTS = _WEIGHTS / _WEIGHTS.sum()


def _never_seen(logits: Any, mean: Any, sd: Any, repeats: int = 1) -> Any:
    log_miss = -pt.softplus(logits[:, None] + mean + sd * _NODES)
    return pt.exp(repeats * log_miss.sum(axis=0)) @ _WEIGHTS


def _captures(job: Job) -> Any:
    """Add the seen animals to the model, and return the chance of never being seen."""
    survey, occasions = job.survey, job.survey.n_occasions
    if job.model.effects == "Mh":
        a, sd = pm.Logistic("a", 0, 1, shape=1), pm.Uniform("sd", 0, 5)
        times, logits = np.flatnonzero(survey.frequencies) + 1, a + sd * _NODES
        each = pt.exp(times[:, None] * logits - occasions * pt.softplus(logits)) @ _WEIGHTS
        pm.Potential("y", survey.frequencies[times - 1] @ pt.log(each))
        return _never_seen(a, 0, sd, occasions)
    y, a = survey.matrix, pm.Logistic("a", 0, 1, shape=occasions)
    if job.model.effects == "Mtbh":
        mean, sd = 0, pm.Uniform("sd", 0, 3)
        before = np.column_stack([np.zeros(len(y)), y[:, :-1]])
        effects = pm.Normal("response", 0, 10) * before + sd * pm.Normal("e", shape=(len(y), 1))
    else:
        x, beta = survey.covariates["x"].to_numpy(), pm.Normal("beta", 0, 10)
        centre = pm.Normal("mean", 0, 10)
        spread = pm.Uniform("sd", 0, job.model.priors["sd[x]"].upper)
        pm.Normal("x", centre, spread, observed=x)
        effects, mean, sd = beta * x[:, None], beta * centre, beta * spread
    pm.Potential("y", (y * (a + effects) - pt.softplus(a + effects)).sum())
    return _never_seen(a, mean, sd)


def run(job: Job) -> Run:
    """Compile a job, and time its sampling on one core."""
    n = job.survey.n_individuals
    with pm.Model() as model:
        psi = pm.Uniform("psi", 0, 1)
        hidden = psi * _captures(job)
        pm.Potential("rows", n * pt.log(psi) + (job.M - n) * pt.log(hidden + 1 - psi))
        pm.Deterministic("hidden", hidden / (hidden + 1 - psi))
    compiled, compiling = timed(lambda: nutpie.compile_pymc_model(model))
    options = {"draws": DRAWS, "tune": WARM_UP, "chains": CHAINS, "cores": 1, "seed": 1}
    trace, seconds = timed(lambda: nutpie.sample(compiled, progress_bar=False, **options))
    missed = np.random.default_rng(0).binomial(job.M - n, trace.posterior["hidden"].to_numpy())
    return Run(n + missed, seconds, compiling)
