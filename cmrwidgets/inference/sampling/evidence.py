"""The marginal likelihood, by bridge sampling between the posterior and the sampler's proposal."""

import numpy as np
from scipy.special import expit, logsumexp

from cmrwidgets.arrays import Floats
from cmrwidgets.inference.sampling.diagnostics import effective_size


def log_evidence(log_weights: Floats) -> tuple[float, float]:
    """Return the log marginal likelihood and its Monte Carlo error.

    `log_weights` (chains, draws, 2) holds ln(target/proposal) at posterior draws and, unless
    NaN, at draws from the proposal. The estimate is Meng and Wong's iterative bridge.
    """
    at_posterior, at_proposal = log_weights[..., 0], log_weights[..., 1]
    at_proposal = at_proposal[~np.isnan(at_proposal)]
    estimate = float(logsumexp(at_proposal) - np.log(at_proposal.size))
    for _ in range(200):
        towards, back = expit(at_proposal - estimate), expit(estimate - at_posterior)
        change = float(np.log(towards.mean() / back.mean()))
        estimate += change
        if abs(change) < 1e-9:
            break
    effective = effective_size(back)
    variance = towards.var() / towards.mean() ** 2 / towards.size
    return estimate, float(np.sqrt(variance + back.var() / back.mean() ** 2 / effective))
