"""Independent answers, in plain NumPy and SciPy, for the engine to be checked against."""

import numpy as np
from arviz_stats.base import array_stats
from scipy import stats
from scipy.special import betaln, expit, gammaln, log_expit, logsumexp, softmax

Z_LIMIT = 4.5  # standard errors; across all these tests a false alarm is about 1 in 500


def mc_error(draws):
    draws = np.asarray(draws, dtype=float)
    return draws.std() / np.sqrt(array_stats.ess(draws, method="mean"))


def assert_mean(draws, expected, printed=0.0):
    """`printed` is the last digit's unit, for an expected value that was rounded."""
    error = mc_error(draws)
    assert abs(np.mean(draws) - expected) <= Z_LIMIT * error + printed / 2, (np.mean(draws), error)


def assert_same_mean(first, second):
    error = np.hypot(mc_error(first), mc_error(second))
    assert abs(first.mean() - second.mean()) <= Z_LIMIT * error, (first.mean(), second.mean())


def assert_distribution(draws, values, probabilities):
    assert_mean(draws, values @ probabilities)
    cumulative = probabilities.cumsum()
    for level in (0.05, 0.5, 0.95):
        k = np.searchsorted(cumulative, level)
        if cumulative[k] < 0.99:
            assert_mean(draws <= values[k], cumulative[k])


def closed_form(matrix, model, M, reciprocal=False):
    """Return N, and its log joint density with the data, under flat priors on probabilities."""
    n, occasions = matrix.shape
    N = np.arange(n, M + 1)
    log = gammaln(N + 1) - gammaln(N - n + 1) - (np.log(N) if reciprocal else np.log(M + 1))
    if model == "M0":
        log += betaln(matrix.sum() + 1, N * occasions - matrix.sum() + 1)
    elif model == "Mt":
        log += sum(betaln(caught + 1, N - caught + 1) for caught in matrix.sum(axis=0))
    else:
        first = matrix.argmax(axis=1)
        recaptures, chances = matrix.sum() - n, (occasions - 1 - first).sum()
        log += betaln(n + 1, first.sum() + (N - n) * occasions + 1)
        log += betaln(recaptures + 1, chances - recaptures + 1)
    return N, log


def exact_posterior(matrix, model, M, reciprocal=False):
    N, log = closed_form(matrix, model, M, reciprocal)
    return N, softmax(log)


def log_history(history, first, again, effects, permanent=True):
    """Return ln P(history) at each of an array of logit effects."""
    total, remembers = np.zeros(np.shape(effects)), False
    for j, y in enumerate(history):
        if not np.isnan(y):
            logit = (again if remembers else first)[j] + effects
            total += log_expit(logit if y else -logit)
            remembers = bool(y) or (remembers and permanent)
    return total


def dense_likelihood(matrix, first, again, effects, log_weights, permanent=True):
    """Return log L and log p* by summing over a given grid of effects."""
    log_l = sum(
        logsumexp(log_history(row, first, again, effects, permanent) + log_weights)
        for row in matrix
    )
    never = log_history(np.zeros(len(first)), first, again, effects)
    return log_l, np.log(np.exp(log_weights) @ -np.expm1(never))


def normal_grid(sd):
    z = np.linspace(-14, 14, 5601)
    return sd * z, stats.norm.logpdf(z) + np.log(z[1] - z[0])


def indicator_sampler(matrix, M, sd, sweeps, rng, chains=200):
    """Kuo and Mallick's sampler for a permanent response and a time trend, all chains at once.

    logit p = a + w1 b (caught before) + w2 g (centred occasion). Returns each chain's share of
    sweeps in the models 00, 01, 10 and 11.
    """
    n, occasions = matrix.shape
    before = (matrix.cumsum(axis=1) - matrix) > 0
    hits = np.array([(matrix * (before == k)).sum(axis=0) for k in (0, 1)])
    trials = np.array([(before == k).sum(axis=0) for k in (0, 1)])
    trend = np.arange(occasions) - (occasions - 1) / 2

    def logits(state):
        a, b, g, w1, w2 = state[:, :, None, None]
        return a + w1 * b * np.array([[0], [1]]) + w2 * g * trend

    def log_joint(state, N):
        logit = logits(state)
        total = (hits * log_expit(logit) + (trials - hits) * log_expit(-logit)).sum(axis=(1, 2))
        total += (N - n) * log_expit(-logit[:, 0]).sum(axis=1)
        prior = (
            log_expit(state[0]) + log_expit(-state[0]) - (state[1:3] ** 2).sum(axis=0) / 2 / sd**2
        )
        return total + prior

    state, N, visits = np.zeros((5, chains)), np.full(chains, n + 10), np.zeros((chains, 4))
    for sweep in range(sweeps):
        psi = rng.beta(N + 1, M - N + 1)
        hidden = psi * expit(-logits(state)[:, 0]).prod(axis=1)
        N = n + rng.binomial(M - n, hidden / (hidden + 1 - psi))
        current = log_joint(state, N)
        for k in range(5):
            tried = state.copy()
            tried[k] = state[k] + 0.3 * rng.standard_normal(chains) if k < 3 else 1 - state[k]
            proposed = log_joint(tried, N)
            accept = np.log(rng.random(chains)) < proposed - current
            state, current = np.where(accept, tried, state), np.where(accept, proposed, current)
        if sweep >= sweeps // 4:
            visits[np.arange(chains), (2 * state[3] + state[4]).astype(int)] += 1
    return visits / visits.sum(axis=1, keepdims=True)
