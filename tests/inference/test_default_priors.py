"""The default priors: their exact form, and that detail adds no information about N."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import betaln, expit, gammaln, log_expit, logsumexp, softmax

import cmrwidgets as cmr
from benchmarks import coverage
from cmrwidgets.inference.fitting import fit_quietly
from cmrwidgets.inference.judging.comparison import compare_quietly
from cmrwidgets.inference.sampling.evidence import log_evidence
from tests.oracles import assert_distribution, assert_same_mean, exact_posterior

SEEDS = range(3)


def assert_same(first, second, row="N"):
    assert_same_mean(np.log(first.draws[row]), np.log(second.draws[row]))


@pytest.mark.parametrize("method", ["bayes", "augmented"])
def test_with_m_left_out_n_has_the_reciprocal_prior(method):
    survey = cmr.simulate("M0", N=100, occasions=3, p=0.2, seed=1)
    posterior = fit_quietly(survey, "M0", method=method, seed=1)
    assert_distribution(posterior.draws["N"], *exact_posterior(survey.matrix, "M0", 20_000, True))
    N, psi = posterior.draws["N"], posterior.draws["psi"]
    assert N.max() <= posterior.M
    assert_same_mean(psi, N / (posterior.M + 1))


def test_a_short_removal_has_its_exact_median_and_no_mean():
    N = np.arange(27, 10**6)
    exact = softmax(gammaln(N) - gammaln(N - 26) + betaln(28, 17 + 3 * (N - 27)))
    posterior = fit_quietly(cmr.Removals([15, 8, 4]), cmr.Removal(), seed=1)
    assert_distribution(posterior.draws["N"], N, exact)
    row = posterior.summary().loc["N"]
    assert row["estimate"] == row["median"] == N[exact.cumsum().searchsorted(0.5)]
    assert "too long for a stable mean" in " ".join(posterior.notes)


def test_a_light_tail_keeps_its_mean(mice):
    posterior = fit_quietly(mice, "Mt", seed=1)
    assert posterior.summary().loc["N", "estimate"] == pytest.approx(posterior.draws["N"].mean())
    assert posterior.notes == ()


def test_two_occasions_match_dense_integration_with_their_evidence():
    survey = cmr.simulate("Mt", N=60, occasions=2, p=[0.3, 0.6], seed=2)
    n, (first, second) = survey.n_individuals, survey.matrix.sum(axis=0)
    level, gap = np.meshgrid(np.linspace(-5, 3, 201), np.linspace(-4, 6, 201))
    log_prior = stats.logistic.logpdf(level) + stats.t.logpdf(gap, 2, scale=0.5 * np.sqrt(2))
    a, b, N = level - gap / 2, level + gap / 2, np.arange(n, 301)
    log_joint = [
        logsumexp(log_prior + first * a + second * b + size * (log_expit(-a) + log_expit(-b)))
        for size in N
    ] + (gammaln(N + 1) - gammaln(N - n + 1) + np.log(0.04 * 0.05 / 301))
    posterior = fit_quietly(survey, "Mt", M=300, seed=1)
    assert_distribution(posterior.draws["N"], N, softmax(log_joint))
    found, error = log_evidence(posterior._log_weights)
    assert found == pytest.approx(logsumexp(log_joint), abs=4.5 * error)


@pytest.mark.parametrize("seed", SEEDS)
def test_twenty_occasions_say_no_more_about_n_than_one_p(seed):
    survey = cmr.simulate("M0", N=300, occasions=20, p=0.02, seed=seed)
    timed, plain = (fit_quietly(survey, m, seed=1).summary().loc["N"] for m in ("Mt", "M0"))
    assert timed["median"] == pytest.approx(plain["median"], rel=0.05)


@pytest.mark.parametrize("M", [None, 600])
@pytest.mark.parametrize("seed", SEEDS)
def test_meaningless_groups_leave_n_unchanged(seed, M):
    survey = cmr.simulate("M0", N=150, occasions=4, p=0.1, seed=seed)
    labels = np.random.default_rng(seed).permutation(survey.n_individuals) % 5
    survey = survey.with_covariates({"kind": labels.astype(str)})
    grouped, plain = cmr.Closed(groups="kind", by_group=[]), fit_quietly(survey, M=M, seed=1)
    assert_same(fit_quietly(survey, grouped, M=M, seed=2), plain)
    assert_same(compare_quietly(survey, ["M0", grouped], M=M, seed=3).fits["M0"], plain)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("role", [{"covariates": ["kind"]}, {"groups": "kind"}])
def test_which_label_comes_first_leaves_n_unchanged(role, seed):
    kinds = cmr.Closed(groups="kind")
    truth = {"N": dict.fromkeys("abc", 30), "p": {"a": 0.1, "b": 0.2, "c": 0.45}}
    survey = cmr.simulate(kinds, occasions=4, seed=seed, **truth)
    renamed = survey.with_covariates({"kind": survey.covariates["kind"].replace("a", "z")})
    model = cmr.Closed("Mt", **role)
    assert_same(fit_quietly(survey, model, seed=1), fit_quietly(renamed, model, seed=2))


@pytest.mark.parametrize("first_pass", ["same", "separate"])
@pytest.mark.parametrize("method", ["bayes", "mle"])
@pytest.mark.parametrize("seed", SEEDS)
def test_the_unit_of_removal_effort_leaves_n_unchanged(seed, method, first_pass):
    rng, model = np.random.default_rng(seed), cmr.Removal(first_pass=first_pass)
    catches, effort = [124, 61, 35, 14], rng.uniform(0.8, 1.2, 4)
    first, *others = (
        fit_quietly(cmr.Removals(catches, effort=unit * effort), model, method=method, seed=k)
        for k, unit in enumerate([1, *10 ** rng.uniform(-4, 4, 2)])
    )
    for other in others:
        if method == "mle":
            pd.testing.assert_series_equal(
                other.summary().loc["N"], first.summary().loc["N"], rtol=1e-5
            )
        else:
            assert_same(first, other)


def test_a_stated_removal_prior_is_still_for_one_unit_of_effort():
    survey, N = cmr.Removals([124, 61, 35], effort=[3, 3, 3]), np.arange(220, 601)
    p = np.linspace(0, 1, 4001)[1:-1]
    log_q = 3 * np.log1p(-p)
    misses = 61 + 2 * 35 + 3 * (N[:, None] - 220)
    by_N = logsumexp(220 * np.log(-np.expm1(log_q)) + misses * log_q + 49 * np.log(p), axis=1)
    model = cmr.Removal(priors={"p": cmr.Beta(50, 1)})
    exact = softmax(by_N + gammaln(N + 1) - gammaln(N - 219))
    assert_distribution(fit_quietly(survey, model, M=600, seed=1).draws["N"], N, exact)


@pytest.mark.parametrize("unit", [0.001, 24])
def test_the_unit_of_trap_effort_leaves_density_unchanged(grid, unit):
    model = cmr.SCR(buffer=70, cell_size=14)
    truth = {"occasions": 3, "N": 40, "lambda0": 0.2, "sigma": 20}
    survey = cmr.simulate(model, traps=grid, detector="count", seed=1, **truth)
    scaled = cmr.TrapSurvey(
        survey.captures, survey.traps, detector="count", usage=np.full((36, 3), unit)
    )
    assert_same(fit_quietly(survey, model, seed=1), fit_quietly(scaled, model, seed=2), "D")


def test_time_effects_leave_sigma_unchanged(grid):
    truth = {"traps": grid[:16], "occasions": 10, "N": 70, "p0": 0.04, "sigma": 20}
    space = {"buffer": 70, "cell_size": 20}
    survey = cmr.simulate(cmr.SCR(**space), seed=1, **truth)
    timed, plain = (
        fit_quietly(survey, cmr.SCR(time=time, **space), draws=200, seed=1).summary()["median"]
        for time in (True, False)
    )
    assert timed["sigma"] == pytest.approx(plain["sigma"], rel=0.1)


def test_the_default_for_distances_makes_p_about_uniform():
    survey = cmr.Distances([1.0, 5.0], length=1000, half_width=40)
    problem = cmr.DistanceSampling()._formulate(survey, "bayes")
    sigma = problem.parameters[0].prior.quantile(np.array([[0.25], [0.5], [0.75]]))
    assert np.exp(problem.evaluate(sigma)[1]) == pytest.approx([0.25, 0.5, 0.75], abs=0.1)


QUICK_CELLS = [
    "Mt on M0 data: N 300, 20 occasions, 33% seen",
    "M0, 5 groups with SD 0: N 100, 5 occasions, 56% seen",
    "removal, effort 0.05: N 100, 3 occasions, 60% seen",
    "distance: N 100, 60% seen",
    "M0: N 300, 8 occasions, 90% seen",
]


@pytest.mark.parametrize("cell", QUICK_CELLS)
def test_the_defaults_are_accurate_at_fixed_truths(cell):
    assert coverage.score(cell, surveys=30).verdict == "accurate"


def test_the_textbooks_priors_are_not():
    assert not coverage.score(QUICK_CELLS[0], surveys=30, priors="textbook").accurate


def test_the_workbenchs_average_stays_near_the_truth():
    for seed in range(8):
        survey = cmr.simulate("M0", N=100, occasions=5, p=0.15, seed=seed)
        ranking = compare_quietly(survey, ["M0", "Mt", "Mb", "Mh"], seed=seed)
        assert ranking.average["median"] < 200
        assert len({fit.M for fit in ranking.fits.values()}) == 1


def test_the_averages_median_is_that_of_the_mixture(mice):
    ranking = compare_quietly(mice, ["Mb", "Mh", "Mbh"], seed=1)
    median = ranking.average["median"]

    def share(compare):
        fits = ranking.fits.items()
        return sum(ranking.weights[k] * compare(fit.draws["N"], median).mean() for k, fit in fits)

    assert share(np.less) <= 0.5 <= share(np.less_equal)


def test_textbook_priors_can_be_asked_for_anywhere(mice):
    on_model = fit_quietly(mice, cmr.Closed("Mt", priors="textbook"), seed=1)
    flat = {"p": cmr.Uniform(0, 1), "N": "uniform"}
    for priors in ("textbook", {"defaults": "textbook"}, flat):
        same = cmr.fit(mice, "Mt", priors=priors, seed=1)
        np.testing.assert_array_equal(same.draws["N"], on_model.draws["N"])
    assert list(cmr.sensitivity(mice, "Mt", priors=[{}, "textbook"], seed=1).results) == [
        "default",
        "textbook",
    ]
    with pytest.raises(ValueError, match="Did you mean 'textbook'"):
        cmr.Closed("Mt", priors="text book")


def test_a_stated_prior_stays_out_of_the_ties(mice):
    pinned = fit_quietly(mice, cmr.Closed("Mt", priors={"logit_p[2]": cmr.Normal(2, 0.01)}), seed=1)
    assert pinned.summary().loc["p[2]", "median"] == pytest.approx(expit(2), abs=0.002)
