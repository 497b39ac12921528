import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.optimize import minimize
from scipy.special import expit, logit

import cmrwidgets as cmr
from cmrwidgets.inference.fitting import fit_quietly
from cmrwidgets.inference.target import Target
from cmrwidgets.models.free_scale import FreeScale


def huggins(survey, model):
    return fit_quietly(survey, model, method="conditional")


@pytest.fixture(scope="module")
def weathered(mice):
    weather = {"sky": list("abcabc"), "day": [1, 2, 4, 5, 9, 10]}
    return cmr.Histories(mice.matrix, mice.covariates, occasion_covariates=weather)


@pytest.mark.parametrize(
    ("formula", "N", "se", "deviance"),
    [
        ("~ b + sex * weight", 46.0697, 6.534, 288.1407),
        ("~ c + sex * age", 45.3471, 6.017, 285.2349),
        ("~ b + weight + I(weight^2)", 46.2702, 6.936, 291.1051),
    ],
)
def test_deer_mice_match_vgam(mice, formula, N, se, deviance):
    fit = huggins(mice, cmr.Closed(p=formula))
    assert fit.summary().loc["N", ["estimate", "se"]].tolist() == pytest.approx([N, se], abs=1e-3)
    assert -2 * fit.log_likelihood == pytest.approx(deviance, abs=5e-5)


@pytest.mark.parametrize(
    ("effects", "keywords", "formula"),
    [
        ("M0", {}, cmr.Closed(p="~ 1")),
        ("Mb", {}, cmr.Closed(p="~ b")),
        ("Mtb", {"behaviour": "immediate"}, cmr.Closed(p="~ t + B")),
        ("Mth", {}, cmr.Closed("Mh", p="~ time")),
        ("Mbh", {"heterogeneity": "mixture"}, cmr.Closed(p="~ c + mixture")),
        ("Mh", {"heterogeneity": "mixture", "classes": 3}, cmr.Closed(p="~ h3")),
        ("Mt", {"covariates": ["sex", "weight"]}, cmr.Closed(p="~ time + sex + weight")),
        ("M0", {"covariates": {"weight": "log-normal"}}, cmr.Closed(p="~ log(weight)")),
        ("M0", {"occasion_covariates": ["day", "day^2"]}, cmr.Closed(p="~ poly(day, 2)")),
        ("M0", {"occasion_covariates": ["occasion"]}, cmr.Closed(p="~ T")),
        ("Mt", {"groups": "sex"}, cmr.Closed(p="~ time * sex", groups="sex")),
        ("Mb", {"groups": "sex"}, cmr.Closed(p="~ b * sex", groups="sex")),
        (
            "M0",
            {"groups": "sex", "covariates": ["weight"], "by_group": ["p", "beta"]},
            cmr.Closed(p="~ sex * weight", groups="sex", by_group=[]),
        ),
    ],
)
def test_keywords_give_the_likelihood_and_predictions_of_their_formula(
    weathered, effects, keywords, formula
):
    for method in ("mle", "conditional"):
        ours, theirs = (
            fit_quietly(weathered, model, method=method)
            for model in (formula, cmr.Closed(effects, **keywords))
        )
        assert ours.aic == pytest.approx(theirs.aic, abs=1e-4)
    if not ours.warnings and "occasion_covariates" not in keywords:
        found, expected = (fit.predict({"weight": [9.0, 20]}) for fit in (ours, theirs))
        keys = [name for name in found if name in ("time", "sex", "weight", "b", "B", "mixture")]
        found, expected = (t.sort_values(keys)[["estimate", "se"]] for t in (found, expected))
        assert np.allclose(found, expected, atol=1e-4)


@pytest.mark.parametrize(
    ("keywords", "formula"),
    [
        (cmr.Closed("Mt"), cmr.Closed(p="~ time")),
        (cmr.Closed("Mt", groups="sex"), cmr.Closed(p="~ time * sex", groups="sex")),
        (cmr.Closed("Mtb", covariates=["age", "weight"]), cmr.Closed(p="~ t + b + age + weight")),
        (cmr.Closed("Mh", heterogeneity="mixture"), cmr.Closed(p="~ h2")),
    ],
)
@pytest.mark.parametrize("priors", [{}, "textbook"])
def test_formula_has_the_rows_and_posterior_density_of_its_keywords(
    mice, keywords, formula, priors
):
    densities = []
    for model in (keywords, formula):
        problem = model._with_priors(priors)._formulate(mice, "bayes")
        names = [parameter.name for parameter in problem.parameters]
        order = np.argsort(np.argsort(names))
        x = np.random.default_rng(1).normal(0, 0.5, (5, len(names)))[:, order]
        target = Target(problem, FreeScale(problem.parameters, problem.ties), None)
        densities.append((sorted(names), target.value(x)))
    assert densities[0][0] == densities[1][0]
    assert densities[0][1] == pytest.approx(densities[1][1], abs=1e-8)


def test_time_varying_covariate_against_a_plain_likelihood(mice):
    mass = np.random.default_rng(2).normal(size=mice.matrix.shape) + 0.5 * mice.matrix
    survey = mice.with_covariates({f"mass{j + 1}": column for j, column in enumerate(mass.T)})
    y, weight = mice.matrix, mice.covariates[["weight"]].to_numpy() - 15
    before = y.cumsum(axis=1) > y

    def seen(beta):
        return 1 - expit(-beta[0] - beta[2] * mass).prod(axis=1)

    def deviance(beta):
        p = expit(beta[0] + beta[2] * mass + before * (beta[1] + beta[3] * weight))
        return np.log(seen(beta)).sum() - stats.bernoulli.logpmf(y, p).sum()

    best = minimize(deviance, np.zeros(4))
    fit = huggins(survey, cmr.Closed(p="~ mass + b + b:weight"))
    assert fit.log_likelihood == pytest.approx(-best.fun, abs=1e-6)
    assert fit.summary().loc["N", "estimate"] == pytest.approx((1 / seen(best.x)).sum(), rel=1e-4)
    raw = fit.coefficients().loc["p", "estimate"]
    assert raw[["intercept", "mass", "b:weight"]].tolist() == pytest.approx(
        best.x[[0, 2, 3]], abs=1e-4
    )
    with pytest.raises(ValueError, match=r"'mass' changes between occasions.*\"conditional\""):
        cmr.fit(survey, cmr.Closed(p="~ mass"))


def test_full_likelihood_of_an_interaction_against_dense_integration(mice):
    problem = cmr.Closed(p="~ sex * weight")._formulate(mice, "mle")
    values = {"p": -1, "beta[sex=male]": 0.6, "beta[weight]": 0.1, "beta[sex=male:weight]": -0.25}
    values |= {"mean[weight]": 14, "sd[weight]": 4, "shift[weight, sex=male]": -1}
    theta = [values.get(parameter.name, 0.0) for parameter in problem.parameters]  # equal shares
    weight, male = (
        mice.covariates["weight"].to_numpy(),
        (mice.covariates["sex"] == "male").to_numpy(),
    )

    def chance(w, male):
        return expit(-1 + 0.6 * male + (0.1 - 0.25 * male) * (w - weight.mean()))

    grid = np.linspace(-30, 60, 9001)
    seen = sum(stats.norm.pdf(grid, 14 - m, 4) @ (1 - (1 - chance(grid, m)) ** 6) for m in (0, 1))
    captures = stats.bernoulli.logpmf(mice.matrix, chance(weight, male)[:, None]).sum()
    log_l = captures + (stats.norm.logpdf(weight, 14 - male, 4) + np.log(0.5)).sum()
    assert np.ravel(problem.evaluate(theta)) == pytest.approx(
        [log_l, np.log(seen * 0.005)], abs=1e-6
    )


def test_predictions_follow_the_coefficients(mice):
    model, table = cmr.Closed(p="~ b + sex * weight"), {"weight": [0.0, 20], "sex": "male", "c": 1}
    for method in ("conditional", "bayes"):
        fit = fit_quietly(mice, model, method=method, seed=1)
        found, beta = fit.predict(table, level=0.9), fit.coefficients().loc["p", "estimate"]
        assert found.columns.tolist()[:4] == ["parameter", "weight", "sex", "b"]
        at_zero = beta[["intercept", "b", "sex=male"]].sum()
        assert logit(found["estimate"][0]) == pytest.approx(
            at_zero, abs=0.1 if method == "bayes" else 1e-9
        )
        reference = fit.predict({"sex": "female", "b": 0}, level=0.9)[["lower", "upper"]]
        assert np.allclose(reference, fit.summary(level=0.9).loc["p", ["lower", "upper"]].tolist())
    with pytest.raises(cmr.DataError, match="no level 'Male'"):
        fit.predict({"sex": "Male"})
    with pytest.raises(cmr.DataError, match="Did you mean 'weight'"):
        fit.predict({"Weight": [10]})


def test_fixing_an_effect_at_zero_gives_the_simpler_model(mice):
    held = cmr.Closed(p="~ b + sex * weight", fixed={"beta[sex=male:weight]": 0})
    simpler = cmr.Closed(p="~ b + sex + weight")
    assert huggins(mice, held).aicc == pytest.approx(huggins(mice, simpler).aicc, abs=1e-6)
    both = cmr.compare(mice, [cmr.Closed(p="~ b", fixed={"response": 0}), "M0"], seed=1)
    assert both.weights.tolist() == pytest.approx([0.5, 0.5], abs=0.02)


def test_rivals_cover_the_same_covariates(mice):
    models = [cmr.Closed(p="~ b"), cmr.Closed(p="~ b + sex * log(weight)")]
    keywords = cmr.Closed("Mb", covariates={"sex": "categorical", "weight": "log-normal"})
    ours, theirs = (cmr.compare(mice, [models[0], m], method="mle") for m in (models[1], keywords))
    assert ours.fits["p ~ b"].log_likelihood == pytest.approx(theirs.fits["p ~ b"].log_likelihood)


def test_simulated_truth_is_recovered_and_checked():
    model = cmr.Closed(p="~ sky + b + sex * x + mixture", groups="sex")
    beta = {"sky=wet": -0.5, "x": 0.5, "sex=m:x": -0.4}
    survey = cmr.simulate(
        model,
        N={"f": 900, "m": 600},
        occasions=6,
        p={"f": 0.2, "m": 0.3},
        response=0.5,
        beta=beta,
        gap=2,
        share=0.6,
        occasion_covariates={"sky": ["dry", "wet"] * 3},
        seed=1,
    )
    fit = fit_quietly(survey, model, method="mle")
    table = fit.summary().loc[
        ["N", "N[m]", "p[m]", "response", "gap", *(f"beta[{k}]" for k in beta)]
    ]
    truth = pd.Series(survey.truth)[table.index]
    assert (abs(table["estimate"] - truth) < 3.5 * table["se"]).all()
    assert (cmr.check(fit, seed=1).summary()["p_value"] > 0.01).all()


def test_curved_detection_follows_predictions(mice):
    fit = huggins(mice, cmr.Closed(p="~ b + poly(weight, 2)"))
    curve, table = fit.detection_curve(values=[6, 15, 25]), fit.predict({"weight": [6, 15, 25]})
    assert curve["estimate"].tolist() == pytest.approx(
        table.sort_values(["b", "weight"])["estimate"].tolist()
    )


def test_levels_without_recaptures_are_warned_of(mice):
    once = mice.matrix.sum(axis=1) == 1
    pen = np.where(once, "east", "west")
    fit = huggins(mice.with_covariates({"pen": pen}), cmr.Closed(p="~ pen * sex"))
    assert "Where pen is 'east' there are no recaptures" in fit.warnings[0]
    assert not fit.estimable
    male = (mice.covariates["sex"] == "male").to_numpy()
    pen = np.where(male, pen, np.resize(["east", "west"], len(male)))
    fit = huggins(mice.with_covariates({"pen": pen}), cmr.Closed(p="~ pen * sex"))
    assert "Where pen:sex is 'east:male' there are no recaptures" in fit.warnings[0]
    assert "cannot be identified" in huggins(mice, cmr.Closed(p="~ time * b")).warnings[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"p": "~ weight + I(weight**2)"}, r"'weight\^2' is not a straight line.*\"conditional\""),
        ({"p": "~ time * weight"}, "lets the slope on weight change"),
        ({"p": "~ bk"}, "words time, t, Time.*columns weight, sex, age, sky, day"),
        ({"p": "~ time + sky"}, "'sky'.*is redundant.*collinear with 'time'"),
        ({"p": "~ b + B"}, "one response"),
        ({"p": "~ h2:weight"}, r"Add \+ mixture"),
        ({"p": "~ b", "covariates": ["sex"]}, "name the covariates in it"),
    ],
)
def test_impossible_formulas_name_the_cure(weathered, options, message):
    with pytest.raises(ValueError, match=message):
        cmr.fit(weathered, cmr.Closed(**options))


@pytest.mark.parametrize("formula", ["~ h2", "~ B"])
def test_summary_counts_refuse_what_needs_histories(formula):
    with pytest.raises(cmr.DataError, match="needs each animal's history"):
        cmr.fit(cmr.SummaryCounts([10, 12, 9], [0, 3, 4]), cmr.Closed(p=formula))


def test_frequencies_take_only_formulas_without_time():
    counts = cmr.Frequencies([20, 10, 5, 3, 1, 1], occasions=6)
    models = cmr.Closed(p="~ h2"), cmr.Closed("Mh", heterogeneity="mixture")
    assert huggins(counts, models[0]).aic == pytest.approx(huggins(counts, models[1]).aic)
    with pytest.raises(cmr.DataError, match="needs full histories"):
        cmr.fit(counts, cmr.Closed(p="~ Time"))
