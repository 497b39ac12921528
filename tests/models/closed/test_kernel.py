import copy
from dataclasses import replace

import numba
import numpy as np
import pytest
from scipy import stats
from scipy.special import betainc, betaln, gammainc, gammaln, log_expit, logit, logsumexp

import cmrwidgets as cmr
from cmrwidgets.compiled.lanes import WIDTH, larger, load, store
from cmrwidgets.compiled.vectormath import vector_exp, vector_expm1, vector_log, vector_softplus
from cmrwidgets.inference.abundance import SizePrior, log_size_term
from cmrwidgets.inference.target import Target
from cmrwidgets.models.closed import rows
from cmrwidgets.models.closed.packing import build_tables
from cmrwidgets.models.free_scale import FreeScale
from cmrwidgets.models.parameters import Parameter
from tests import oracles


def evaluate(model, survey, values, method="bayes"):
    problem = model._formulate(survey, method)
    assert {p.name for p in problem.parameters} == set(values)
    return [part[0] for part in problem.evaluate([values[p.name] for p in problem.parameters])]


def test_vector_functions_agree_with_numpy_singly_and_in_lanes():
    @numba.njit
    def singly(x):
        return [(vector_exp(v), vector_expm1(v), vector_softplus(v), vector_log(abs(v))) for v in x]

    @numba.njit
    def in_lanes(table):
        for i in range(0, table.shape[1], WIDTH):
            v = load(table, 0, i)
            store(table, 0, i, vector_exp(v))
            store(table, 1, i, vector_expm1(v))
            store(table, 2, i, vector_softplus(v))
            store(table, 3, i, vector_log(larger(v, 0.0 - v)))
        return table.T

    x = np.concatenate([np.linspace(-700, 700, 2000), np.linspace(-3, 3, 2000)])
    x = np.concatenate([x, -np.logspace(-200, 0, 400)])
    expected = np.column_stack([np.exp(x), np.expm1(x), np.logaddexp(0, x), np.log(abs(x))])
    np.testing.assert_allclose(singly(x), expected, rtol=2e-13)
    np.testing.assert_allclose(in_lanes(np.tile(x, (4, 1))), expected, rtol=2e-13)


@pytest.mark.parametrize("method", ["bayes", "conditional"])
@pytest.mark.parametrize("effects", ["M0", "Mtb", "Mbh"])
@pytest.mark.parametrize("covariates", [[], ["x"]])
def test_the_short_cuts_equal_the_sums_of_logs_even_where_products_overflow(
    method, effects, covariates
):
    source = cmr.Closed("M0", covariates=["x"])
    survey = cmr.simulate(source, N=30, occasions=23, p=0.3, beta=1.0, seed=1)
    problem = cmr.Closed(effects, covariates=covariates)._formulate(survey, method)
    design, scale = problem.design, FreeScale(problem.parameters, with_priors=False)
    whole = rows.history_rows(design) + problem._uncaught
    logs = copy.copy(problem)  # tallies that are not integers take the long way
    logs.tables = build_tables(design, replace(whole, trials=1.0 * whole.trials))[0]
    theta = scale.constrained(np.tile(scale.start(), (7, 1)))
    logits = np.array([p.support == "probability" for p in problem.parameters])
    theta += np.outer([-60, -12, -3, 0, 3, 20, 60], logits)
    if covariates:
        theta[:, design.index["beta[x]"]] = 0.7
    np.testing.assert_allclose(problem.evaluate(theta), logs.evaluate(theta), rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("occasions", [2, 5, 59, 100])
@pytest.mark.parametrize("sd", [0.001, 0.3, 1, 2.5, 5, 10])
def test_quadrature_matches_a_dense_rule_over_the_whole_prior(occasions, sd):
    captures = np.unique([1, 2, occasions // 2, occasions - 1, occasions])
    for mean in (-12, -4, 0, 5):
        for k in captures:
            row = 1.0 * (np.arange(occasions) < k)
            reach = 14 * sd + min(20, occasions * sd**2)  # the peak can lie far out in the tail
            effects = np.linspace(-reach, reach, 12001)
            weights = stats.norm.logpdf(effects, 0, sd) + np.log(effects[1] - effects[0])
            log_p, log_q = log_expit(mean + effects), log_expit(-mean - effects)
            dense = (
                logsumexp(weights + k * log_p + (occasions - k) * log_q),
                np.log(np.exp(weights) @ -np.expm1(occasions * log_q)),
            )
            ours = evaluate(cmr.Closed("Mh"), cmr.Histories([row]), {"p": mean, "sd": sd})
            np.testing.assert_allclose(ours, dense, atol=1e-6, rtol=0)


@pytest.mark.parametrize("behaviour", ["permanent", "immediate"])
def test_mtbh_with_unsurveyed_occasions(mice, behaviour):
    matrix = mice.matrix.copy()
    matrix[(np.random.default_rng(0).random(matrix.shape) < 0.2) & (matrix == 0)] = np.nan
    first = np.linspace(-1, 1, 6)
    values = {f"p[{j + 1}]": first[j] for j in range(6)} | {"response": 0.8, "sd": 1.3}
    ours = evaluate(cmr.Closed("Mtbh", behaviour=behaviour), cmr.Histories(matrix), values)
    grid = oracles.normal_grid(1.3)
    dense = oracles.dense_likelihood(matrix, first, first + 0.8, *grid, behaviour == "permanent")
    np.testing.assert_allclose(ours, dense, atol=1e-5)


@pytest.mark.parametrize("occasions", [5, 59])
@pytest.mark.parametrize("rho", [1e-4, 0.05, 0.5, 0.97])
@pytest.mark.parametrize("p", [0.002, 0.3, 0.95])
def test_beta_heterogeneity_is_beta_binomial(occasions, rho, p):
    a, b = p * (1 / rho - 1), (1 - p) * (1 / rho - 1)
    model = cmr.Closed("Mh", heterogeneity="beta")
    for k in (1, 3, occasions):
        survey = cmr.Histories([np.arange(occasions) < k])
        exact = (
            betaln(a + k, b + occasions - k) - betaln(a, b),
            np.log(stats.betabinom.sf(0, occasions, a, b)),
        )
        ours = evaluate(model, survey, {"p": logit(p), "rho": logit(rho)})
        np.testing.assert_allclose(ours, exact, atol=1e-6, rtol=0)


def test_mixture(mice):
    values = {"p": -1.5, "gap": 2.0, "share[class 1]": logit(0.7)}
    ours = evaluate(cmr.Closed("Mh", heterogeneity="mixture"), mice, values)
    first = np.full(6, -1.5)
    dense = oracles.dense_likelihood(
        mice.matrix, first, first, np.array([0, 2]), np.log([0.7, 0.3])
    )
    np.testing.assert_allclose(ours, dense, atol=1e-9)


@pytest.mark.parametrize("effects", ["M0", "Mh"])
def test_correlated_covariates_and_groups_with_gaps(effects):
    matrix = np.array(
        [[1, 0, 1], [0, 1, 0], [1, 1, 0], [0, 0, 1], [1, 1, 1], [1, 0, 0], [0, 1, 1.0]]
    )
    x = np.array([[1, 5], [2, np.nan], [np.nan, 4], [3, 9], [np.nan, np.nan], [2, 4], [0.5, 6]])
    sex = ["f", "m", "f", None, "m", "m", "f"]
    survey = cmr.Histories(matrix, {"a": x[:, 0], "b": x[:, 1], "sex": sex})
    slopes, sds, sd = np.array([0.6, -0.3]), np.array([1.2, 2.0]), 0.7 * (effects == "Mh")
    means, intercepts, shares = (
        {"f": [1.5, 5], "m": [2.5, 6]},
        {"f": -0.5, "m": 0.4},
        {"f": 0.35, "m": 0.65},
    )
    covariance = np.outer(sds, sds) * [[1, 0.6], [0.6, 1]]
    values = {"beta[a]": 0.6, "beta[b]": -0.3, "sd[a]": 1.2, "sd[b]": 2.0}
    values |= {"correlation[a, b]": 2 * np.arctanh(0.6), "share[sex=f]": logit(0.35)}
    for g in "fm":
        values |= {
            f"p[{g}]": intercepts[g],
            f"mean[{g}, a]": means[g][0],
            f"mean[{g}, b]": means[g][1],
        }
    ours = evaluate(
        cmr.Closed(effects, covariates=["a", "b"], groups="sex"),
        survey,
        values | ({"sd": sd} if sd else {}),
    )

    def probability(history, known, group):
        """Sum over a grid in each unknown covariate and in the random effect."""
        z, total = np.linspace(-7, 7, 57), 0.0
        for g in group or "fm":
            axes = [
                means[g][k] + sds[k] * z if np.isnan(known[k]) else known[k : k + 1] for k in (0, 1)
            ]
            points = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)
            weight = stats.multivariate_normal(means[g], covariance).pdf(points)
            weight = np.atleast_1d(weight) * np.prod((sds * 0.25)[np.isnan(known)]) * shares[g]
            effect = ((points - np.nanmean(x, axis=0)) @ slopes)[:, None] + sd * z
            first = np.full(3, intercepts[g])
            total += (
                weight
                @ np.exp(oracles.log_history(history, first, first, effect))
                @ stats.norm.pdf(z)
                * 0.25
            )
        return total

    log_l = sum(np.log(probability(*row)) for row in zip(matrix, x, sex, strict=True))
    p_star = 1 - probability(np.zeros(3), np.full(2, np.nan), None)
    np.testing.assert_allclose(ours, [log_l, np.log(p_star)], atol=1e-6)


def test_gradients_match_finite_differences(mice):
    weight = mice.covariates["weight"].astype(float).mask(lambda w: w.index % 7 == 0)
    noise = np.random.default_rng(0).lognormal(size=38)
    gappy = mice.with_covariates({"weight": weight, "tail": noise})
    listed = cmr.Histories(mice.matrix, mice.covariates, unseen=mice.covariates[:9])
    priors = {"p": cmr.Beta(2, 3), "sd": cmr.HalfNormal(2), "precision[weight]": cmr.Gamma(2, 9)}
    kinds = {"weight": "normal", "tail": "log-normal", "age": "categorical"}
    cases = [
        (gappy, cmr.Closed("Mtbh", covariates=kinds, groups="sex", priors=priors), "bayes"),
        (mice, cmr.Closed("Mth", time="random", heterogeneity="mixture", classes=3), "bayes"),
        (
            mice,
            cmr.Closed("Mbh", response="multiplicative", priors={"sd": cmr.LogNormal(0, 1)}),
            "bayes",
        ),
        (mice, cmr.Closed("Mth", covariates=["weight", "sex"]), "conditional"),
        (listed, cmr.Closed("Mt", covariates=["weight"], unseen="listed"), "bayes"),
    ]
    for survey, model, method in cases:
        problem = model._formulate(survey, method)
        scale = FreeScale(problem.parameters, problem.ties)
        size = SizePrior(38, 60, 1, False) if method == "bayes" and survey is not listed else None
        target = Target(problem, scale, size)
        x = scale.start() + 0.2 * np.random.default_rng(1).standard_normal(target.dimension)
        steps = 1e-5 * np.eye(len(x))
        height, gradient = target.gradient(x)
        assert height == pytest.approx(target.value(x)[0], abs=1e-9)
        expected = (target.value(x + steps) - target.value(x - steps)) / 2e-5
        np.testing.assert_allclose(gradient, expected, atol=1e-4, rtol=1e-5)


@pytest.mark.parametrize(
    "prior",
    [
        cmr.Uniform(1, 4),
        cmr.Beta(2, 5),
        cmr.Normal(1, 3),
        cmr.Gamma(3, 2),
        cmr.HalfNormal(2),
        cmr.LogNormal(1, 0.5),
    ],
    ids=repr,
)
def test_priors_on_the_free_scale_are_the_stated_densities(mice, prior):
    problem = cmr.Closed("M0")._formulate(mice, "bayes")
    x = np.linspace(-1.5, 1.5, 7)[:, None]
    scale = FreeScale([Parameter("p", "real", prior, 0.5)])
    density, _, theta = Target(problem, scale, None).evaluate(x)
    stretch = (scale.constrained(x + 1e-6) - scale.constrained(x - 1e-6))[:, 0] / 2e-6
    log_prior = density - problem.evaluate(theta)[0]
    np.testing.assert_allclose(log_prior, np.log(prior.pdf(theta[:, 0]) * stretch), atol=1e-7)


@pytest.mark.parametrize(("n", "M"), [(5, 5), (31, 146), (5000, 5100), (40, 200_000)])
def test_summing_out_n_matches_the_sum_and_the_special_functions(n, M):
    term = numba.njit(lambda log_p, table: log_size_term(log_p, table)[0])
    N = np.arange(n, M + 1)
    for p in (1e-40, 1e-4, 0.2, n / (M + 1), 0.999):
        summed = logsumexp(gammaln(N + 1) - gammaln(N - n + 1) + (N - n) * np.log1p(-p))
        ours = term(np.log(p), SizePrior(n, M, 1, False).table)
        assert ours == pytest.approx(summed - np.log(M + 1), rel=1e-9, abs=1e-8)
        if betainc(n + 1, M - n + 1, p) > 1e-200:
            exact = gammaln(n + 1) + np.log(gammainc(n + 1, M * p) / M) - (n + 1) * np.log(p)
            assert term(np.log(p), SizePrior(n, M, 1, True).table) == pytest.approx(exact, abs=1e-7)


@pytest.mark.parametrize("p", [1e-6, 0.2, 0.3, 0.4, 0.9])
@pytest.mark.parametrize("shape", [0, 1, 2])
def test_draws_of_n_follow_the_cut_off_negative_binomial(p, shape):
    N = np.arange(30, 101)
    log = gammaln(N + shape) - gammaln(N - 29) + (N - 30) * np.log1p(-p)
    drawn, psi = SizePrior(30, 100, shape, False).draw(
        np.full(20_000, np.log(p)), np.random.default_rng(0)
    )
    weights = np.exp(log - logsumexp(log))
    oracles.assert_distribution(drawn.reshape(4, -1), N, weights)
    oracles.assert_mean(psi.reshape(4, -1), weights @ (N + shape) / (101 + shape))
