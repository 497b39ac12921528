"""Constant survival and capture with flat priors, in JAGS and in NumPyro."""

from typing import Any

import numpy as np

from benchmarks.measures import Run, timed
from benchmarks.peers import jags

_STATE_SPACE = """phi ~ dunif(0, 1)
p ~ dunif(0, 1)
for (i in 1:n) {
  for (j in (first[i] + 1):T) {
    z[i, j] ~ dbern(phi * z[i, j - 1])
    y[i, j] ~ dbern(p * z[i, j])
  }
}"""


def in_jags(y: np.ndarray, known: bool, sweeps: int = 5000) -> Run:
    """Sample the state-space form, with the states that captures show as data if `known`."""
    y = y[y[:, :-1].any(axis=1)]
    marked, seen_later = y.cumsum(axis=1) > 0, y[:, ::-1].cumsum(axis=1)[:, ::-1] > 0
    data = {"n": len(y), "T": y.shape[1], "first": y.argmax(axis=1) + 1, "y": y}
    given = marked & seen_later if known else (y == 1) & (y.cumsum(axis=1) == 1)
    data["z"] = np.where(given, 1, np.nan)
    initial = {"z": np.where(given | ~marked, np.nan, seen_later), "phi": 0.5, "p": 0.5}
    return jags.sample(_STATE_SPACE, data, initial, sweeps, "phi")


def in_numpyro(y: np.ndarray, pooled: bool) -> Run:
    """Run NUTS with the states summed out: animal by animal, or from the m-array if `pooled`."""
    import jax
    import jax.numpy as jnp
    import numpyro
    import numpyro.distributions as dist
    from numpyro.infer import MCMC, NUTS

    from benchmarks.peers.nuts import CHAINS, DRAWS, WARM_UP

    count, marked = y.shape[1], y.cumsum(axis=1) > y
    at_risk = marked & (y[:, ::-1].cumsum(axis=1)[:, ::-1] > 0)
    last = np.bincount(y[:, ::-1].argmax(axis=1), minlength=count)

    def from_totals(phi: Any, p: Any) -> Any:
        never = [1.0]
        for _ in range(count - 1):
            never.append(1 - phi + phi * (1 - p) * never[-1])
        alive, caught = at_risk.sum(), y[marked].sum()
        known = alive * jnp.log(phi) + caught * jnp.log(p) + (alive - caught) * jnp.log1p(-p)
        return known + last @ jnp.log(jnp.array(never))

    def by_animal(phi: Any, p: Any) -> Any:
        def step(alive: Any, column: Any) -> Any:
            seen, counts = column
            hit = alive * phi * p
            later = jnp.where((seen > 0) | ~counts, 1.0, alive * phi * (1 - p) / (1 - hit))
            return later, (counts * jnp.log(jnp.where(seen > 0, hit, 1 - hit))).sum()

        return jax.lax.scan(step, jnp.ones(len(y)), (y.T[1:], marked.T[1:]))[1].sum()

    def model() -> None:
        phi, p = (numpyro.sample(name, dist.Uniform(0, 1)) for name in ("phi", "p"))
        numpyro.factor("y", (from_totals if pooled else by_animal)(phi, p))

    @jax.jit
    def chain(key: Any) -> Any:
        kernel = NUTS(model, dense_mass=True)
        sampler = MCMC(kernel, num_warmup=WARM_UP, num_samples=DRAWS, progress_bar=False)
        sampler.run(key)
        return sampler.get_samples()["phi"]

    first = timed(lambda: np.array(chain(jax.random.PRNGKey(0))))[1]
    draws, seconds = timed(lambda: np.array([chain(jax.random.PRNGKey(k)) for k in range(CHAINS)]))
    return Run(draws, seconds, compiling=first - seconds / CHAINS)
