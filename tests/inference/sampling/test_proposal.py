import numba
import numpy as np
import pytest
from scipy import stats
from scipy.special import logsumexp

import cmrwidgets as cmr
from cmrwidgets.inference import optimise
from cmrwidgets.inference.fitting import fit_quietly
from cmrwidgets.inference.sampling.proposal import HALF, Component, Proposal, log_proposal_density
from cmrwidgets.inference.sampling.sampler import Sampler


@numba.njit
def density(mixture, x):
    return log_proposal_density(mixture, x, np.zeros(mixture.numbers.shape))


@pytest.mark.parametrize(("d", "count"), [(1, 2), (3, 4), (4, 5), (9, 11)])
def test_the_density_is_that_of_a_t_mixture(d, count):
    rng = np.random.default_rng(0)
    parts = [
        Component(share, rng.normal(size=d), np.atleast_2d(np.cov(rng.normal(size=(d, 3 * d)))))
        for share in rng.dirichlet(np.ones(count))
    ]
    mixture = Proposal(parts[1:]).with_extra(parts[:1]).packed
    shares = [parts[0].share, *((1 - parts[0].share) * part.share for part in parts[1:])]
    for x in 3 * rng.normal(size=(5, d)):
        each = [
            stats.multivariate_t(part.mean, part.covariance, 2 * half).logpdf(x)
            for part, half in zip(parts, mixture.numbers[HALF], strict=False)
        ]
        assert density(mixture, x) == pytest.approx(logsumexp(each, b=shares), abs=1e-9)


def test_the_proposal_reaches_a_tail_that_warm_up_seldom_sees(load_real, monkeypatch):
    tried, sample = [], Sampler.sample

    def spy(sampler, draws):
        trace = sample(sampler, draws)
        tried.append((sampler._proposal.with_extra(sampler._ridge).packed, trace))
        return trace

    monkeypatch.setattr(Sampler, "sample", spy)
    birds, model = load_real("birds"), cmr.Closed("Mt", covariates={"mass": "log-normal"})
    fit_quietly(birds, model, M=181, draws=20_000, seed=0)
    trace = tried[-1][1]
    far = trace.log_p_star.ravel() < -1  # N near 100, where the mean is 41
    x = np.ascontiguousarray(trace.x.reshape(len(far), -1))
    heights = trace.log_weights[..., 0].ravel() + [density(tried[-1][0], row) for row in x]
    for seed in range(1, 9):
        fit_quietly(birds, model, M=181, seed=seed)
        weights = heights - [density(tried[-1][0], row) for row in x]
        # A chain stays at a point for about as many jumps as its weight is times the usual one.
        assert np.median(weights[far]) < np.median(weights) + np.log(2)


def test_newton_finds_a_peak_with_its_curvature_and_declines_a_slope():
    def gamma(x):
        return (np.array([3.0, 8.0]) * x - np.exp(x)).sum(axis=1)

    peak = optimise.newton(gamma, np.array([-4.0, 5.0]), 1e-10)
    np.testing.assert_allclose(peak.x, np.log([3, 8]), atol=1e-6)
    np.testing.assert_allclose(peak.curvature, np.diag([3, 8]), atol=1e-3)
    assert peak.height == pytest.approx(3 * np.log(3) + 8 * np.log(8) - 11, abs=1e-9)
    assert optimise.newton(lambda x: -np.exp(-x).sum(axis=1), np.zeros(2), 1e-10) is None
