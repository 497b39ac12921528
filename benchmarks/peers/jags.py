"""The jobs in JAGS, each formulated as in its paper: by literal data augmentation."""

import subprocess
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.jobs import LIZARD_ZEROS, Job
from benchmarks.measures import Run, timed

CHAINS = 2
_SIZE = "psi ~ dunif(0, 1)\nfor (i in 1:M) { z[i] ~ dbern(psi) }\n"
_BY_OCCASION = "for (j in 1:T) { p[j] ~ dunif(0, 1)\n a[j] <- logit(p[j]) }\n"
_COVARIATE = f"""{_SIZE}{_BY_OCCASION}
beta ~ dnorm(0, 0.01)
mu ~ dnorm(0, 0.01)
s ~ dunif(0, largest)
for (i in 1:M) {{
  x[i] ~ dnorm(mu, pow(s, -2))
  for (j in 1:T) {{ y[i, j] ~ dbern(z[i] * ilogit(a[j] + beta * x[i])) }}
}}
N <- sum(z)"""

# The model, and sweeps a chain: enough for an effective sample size of about 100 or more.
MODELS = {
    "birds M0": (
        f"""{_SIZE}p ~ dunif(0, 1)
        for (i in 1:M) {{ for (j in 1:T) {{ y[i, j] ~ dbern(z[i] * p) }} }}
        N <- sum(z)""",
        5000,
    ),
    "birds Mtbh": (
        f"""{_SIZE}{_BY_OCCASION}
        response ~ dnorm(0, 0.01)
        s ~ dunif(0, 3)
        for (i in 1:M) {{
          e[i] ~ dnorm(0, pow(s, -2))
          for (j in 1:T) {{
            y[i, j] ~ dbern(z[i] * ilogit(a[j] + response * before[i, j] + e[i]))
          }}
        }}
        N <- sum(z)""",
        6000,
    ),
    "birds Mt + mass": (_COVARIATE, 10_000),
    "pen shells": (_COVARIATE, 5000),
    "two-sex lizards (simulated)": (
        """for (u in 1:2) { psi[u] ~ dunif(0, 1)
          a[u] ~ dnorm(0, 0.001) }
        tr ~ dnorm(0, 0.001)
        beta ~ dnorm(0, 0.001)
        mu ~ dnorm(0, 0.001)
        tau ~ dgamma(0.01, 0.01)
        for (i in 1:M) {
          z[i] ~ dbern(psi[sex[i]])
          x[i] ~ dnorm(mu, tau)
          for (j in 1:T) {
            y[i, j] ~ dbern(z[i] * ilogit(a[sex[i]] * ifelse(before[i, j], 1, tr) + beta * x[i]))
          }
        }
        N <- sum(z)""",
        6000,
    ),
    "slow worms Mh": (
        f"""{_SIZE}p ~ dunif(0, 1)
        s ~ dunif(0, 5)
        for (i in 1:M) {{
          e[i] ~ dnorm(logit(p), pow(s, -2))
          y[i] ~ dbin(z[i] * ilogit(e[i]), T)
        }}
        N <- sum(z)""",
        30_000,
    ),
    "slow worms SCR": (
        f"""{_SIZE}p ~ dunif(0, 1)
        s ~ dunif(0, 100)
        for (i in 1:M) {{
          for (k in 1:2) {{ c[i, k] ~ dunif(0, extent[k]) }}
          for (j in 1:J) {{
            d2[i, j] <- pow(c[i, 1] - trap[j, 1], 2) + pow(c[i, 2] - trap[j, 2], 2)
            y[i, j] ~ dbin(z[i] * p * exp(-d2[i, j] / (2 * s * s)), T)
          }}
        }}
        N <- sum(z)""",
        1500,
    ),
    "horned lizards": (
        f"""{_SIZE}p ~ dunif(0, 1)
        for (k in 1:2) {{ s[k] ~ dunif(0, 100) }}
        for (i in 1:M) {{
          for (k in 1:2) {{ c[i, k] ~ dunif(-60, 360) }}
          home[i] <- z[i] * step(150 - max(abs(c[i, 1] - 150), abs(c[i, 2] - 150)))
          for (j in 1:T) {{
            for (k in 1:2) {{ u[i, j, k] ~ dnorm(c[i, k], pow(s[k], -2)) }}
            there[i, j] <- step(150 - max(abs(u[i, j, 1] - 150), abs(u[i, j, 2] - 150)))
            y[i, j] ~ dbern(z[i] * p * there[i, j])
          }}
        }}
        N <- sum(home)""",
        1200,
    ),
}


def _padded(values: Any, M: int, fill: float = 0.0) -> np.ndarray:
    values = np.asarray(values, dtype=float)
    return np.concatenate([values, np.full((M - len(values), *values.shape[1:]), fill)])


def _inputs(name: str, job: Job) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the data and the initial values."""
    survey, M, n = job.survey, job.M, job.survey.n_individuals
    data, initial = {"M": M, "T": survey.n_occasions}, {"z": np.ones(M)}
    if job.spatial:
        captures = survey.captures
        animal, xy = pd.factorize(captures["individual"])[0], captures[["x", "y"]]
        centres = xy.groupby(animal).mean().to_numpy()
        if name == "horned lizards":
            data["u"] = np.full((M, survey.n_occasions, 2), np.nan)
            data["u"][animal, captures["occasion"] - 1] = xy
            data["y"] = 1 * np.isfinite(data["u"][..., 0])
            rest = np.random.default_rng(0).uniform(-60, 360, (M - n, 2))
            return data, initial | {"c": np.vstack([centres, rest]), "s": [20, 20], "p": 0.1}
        traps = survey.traps[["x", "y"]].to_numpy()
        corner, extent = traps.min(axis=0) - 40, np.ptp(traps, axis=0) + 80
        data |= {"J": len(traps), "trap": traps - corner, "extent": extent}
        data["y"] = np.zeros((M, len(traps)))
        np.add.at(
            data["y"], (animal, pd.Index(survey.traps["trap"]).get_indexer(captures["trap"])), 1
        )
        rest = np.random.default_rng(0).uniform(0, extent, (M - n, 2))
        return data, initial | {"c": np.vstack([centres - corner, rest]), "s": 20, "p": 0.05}
    if name == "slow worms Mh":
        counts = np.repeat(np.arange(1, survey.n_occasions + 1), survey.frequencies)
        return data | {"y": _padded(counts, M)}, initial | {"s": 1, "p": 0.02}
    y = data["y"] = _padded(survey.matrix, M)
    if job.model.covariates:
        data["x"] = _padded(survey.covariates["x"], M, np.nan)
    if job.model.groups:
        data["sex"] = [*(1 + pd.factorize(survey.covariates["sex"])[0]), *[1, 2] * LIZARD_ZEROS]
        data["before"] = 1 * (y.cumsum(axis=1) > y)
        initial |= {"a": [-1, -1], "tr": 0.5, "beta": 0.5, "tau": 2}
    elif job.model.covariates:
        data["largest"] = job.model.priors["sd[x]"].upper
    elif name == "birds Mtbh":
        data["before"] = np.column_stack([np.zeros(M), y[:, :-1]])
    return data, initial


def _dump(values: dict[str, Any]) -> str:
    lines = []
    for name, value in values.items():
        array = np.asarray(value, dtype=float)
        text = f"c({','.join(map(repr, array.ravel('F').tolist())).replace('nan', 'NA')})"
        if array.ndim > 1:
            text = f"structure({text}, .Dim=c({','.join(map(str, array.shape))}))"
        lines.append(f'"{name}" <- {text}\n')
    return "".join(lines)


def run(name: str, job: Job, effort: float = 1.0) -> Run:
    """Run a job. The time covers building the graph, a tenth for warm-up, and the draws."""
    model, sweeps = MODELS[name]
    return sample(model, *_inputs(name, job), int(sweeps * effort))


def sample(
    model: str, data: dict[str, Any], initial: dict[str, Any], sweeps: int, watched: str = "N"
) -> Run:
    """Run a model, and keep the draws of one quantity."""
    with tempfile.TemporaryDirectory() as name_of_folder:
        folder = Path(name_of_folder)
        (folder / "model").write_text(f"model {{\n{model}\n}}\n")
        (folder / "data").write_text(_dump(data))
        script = ['model in "model"', 'data in "data"', f"compile, nchains({CHAINS})"]
        for chain in range(1, CHAINS + 1):
            seed = f'".RNG.name" <- "base::Mersenne-Twister"\n".RNG.seed" <- {chain}\n'
            (folder / f"initial{chain}").write_text(_dump(initial) + seed)
            script.append(f'parameters in "initial{chain}", chain({chain})')
        script += ["initialize", f"update {max(sweeps // 10, 200)}", f"monitor {watched}"]
        (folder / "script").write_text("\n".join([*script, f"update {sweeps}", "coda *", "exit\n"]))
        done, seconds = timed(
            lambda: subprocess.run(["jags", "script"], cwd=folder, capture_output=True, text=True)
        )
        files = sorted(folder.glob("CODAchain*.txt"))
        if len(files) < CHAINS:
            raise RuntimeError(f"JAGS failed:\n{done.stdout}{done.stderr}")
        return Run(np.array([np.loadtxt(file)[:, 1] for file in files]), seconds)
