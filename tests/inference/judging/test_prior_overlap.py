import numpy as np
import pytest
from scipy import stats
from scipy.special import expit

import cmrwidgets as cmr
from cmrwidgets.inference.fitting import fit_quietly
from cmrwidgets.inference.judging import prior_overlap
from cmrwidgets.models.parameters import Parameter


@pytest.fixture(scope="module")
def mice():
    return cmr.datasets.load("deer_mice")


def mass(parameter, low, high):
    x = np.linspace(low, high, 20_001)
    return np.trapezoid(prior_overlap.prior_density(parameter, x), x)


def test_a_prior_on_the_logit_is_carried_to_the_probability():
    parameter = Parameter("p", "probability", cmr.Normal(1, 2), 0.5, prior_scale="logit")
    assert mass(parameter, expit(-1), expit(3)) == pytest.approx(0.682689, abs=1e-5)


def test_a_prior_on_the_precision_is_carried_to_the_sd():
    parameter = Parameter("sd", "positive", cmr.Gamma(1, 2), 0.5, prior_scale="precision")
    assert mass(parameter, 0.5, 2) == pytest.approx(np.exp(-2 / 4) - np.exp(-2 * 4), abs=1e-6)


@pytest.mark.parametrize(
    ("model", "weight"),
    [
        (cmr.Closed(), lambda N: np.ones(len(N))),
        (cmr.Closed(groups="sex"), lambda N: np.ones(len(N))),
        (cmr.Closed(groups="sex", priors="textbook"), lambda N: N + 1),
        (cmr.Closed(priors={"N": "1/N"}), lambda N: (N > 0) / np.maximum(N, 1)),
    ],
)
def test_the_prior_on_N_has_its_form_and_sums_to_one_up_to_M(mice, model, weight):
    posterior = fit_quietly(mice, model, M=90, draws=50, seed=1)
    N = np.arange(120.0)
    expected = weight(N) * (N <= 90)
    found = prior_overlap.size_prior_mass(posterior, N)
    np.testing.assert_allclose(found, expected / expected.sum())


def test_the_prior_on_N_of_a_list_is_beta_binomial():
    birds = cmr.datasets.load("birds", fallback="simulated")
    model = cmr.Closed(covariates=["mass"], unseen="listed", priors={"psi": cmr.Beta(2, 5)})
    posterior = fit_quietly(birds, model, draws=50, seed=1)
    N = np.arange(20.0, 70)
    expected = stats.betabinom(posterior.M, 2, 5).pmf(N)
    np.testing.assert_allclose(prior_overlap.size_prior_mass(posterior, N), expected, rtol=1e-3)


def test_the_overlap_matches_a_closed_form(mice):
    # c is estimated from the recaptures alone, so its posterior is beta.
    posterior = fit_quietly(mice, "Mb", seed=1)
    recaptures = mice.n_detections - mice.n_individuals
    chances = (mice.n_occasions - 1 - mice.matrix.argmax(axis=1)).sum()
    x = np.linspace(0, 1, 5001)
    exact = stats.beta(recaptures + 1, chances - recaptures + 1)
    expected = np.trapezoid(np.minimum(exact.pdf(x), 1), x)
    densities = prior_overlap.overlay(posterior, "c")
    # The draws matter only where the posterior is below the prior; bins blur the two crossings.
    below = np.trapezoid(exact.pdf(x) * (exact.pdf(x) < 1), x)
    error = np.sqrt(below / posterior.summary().loc["c", "ess"])
    width = np.diff(densities.edges)[0]
    assert densities.overlap == pytest.approx(expected, abs=4 * error + width / 2)


def test_derived_rows_have_no_prior(mice):
    posterior = fit_quietly(mice, "Mb", draws=50, seed=1)
    assert list(prior_overlap.with_prior(posterior)) == ["N", "p", "c"]
    with pytest.raises(ValueError, match="Use one of 'N', 'p', 'c'"):
        prior_overlap.overlay(posterior, "response")


def test_a_tied_parameter_shows_the_prior_that_the_ties_imply(mice):
    posterior = fit_quietly(mice, "Mt", draws=100, seed=1)
    assert prior_overlap.describe_prior(posterior, "p[2]").startswith("average Uniform(0, 1)")
    rng = np.random.default_rng(0)
    differences = 0.5 * rng.normal(size=(10**5, 6)) / np.sqrt(rng.exponential(size=(10**5, 1)))
    p = expit(rng.logistic(size=10**5) + differences[:, 1] - differences.mean(axis=1))
    shown = prior_overlap.overlay(posterior, "p[2]")
    inside = (shown.x > 0.3) & (shown.x < 0.6)
    assert shown.prior[inside].mean() == pytest.approx(
        np.mean((p > 0.3) & (p < 0.6)) / 0.3, rel=0.1
    )
