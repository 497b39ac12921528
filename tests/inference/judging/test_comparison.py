import itertools

import numpy as np
import pytest
from scipy.special import logsumexp, softmax

import cmrwidgets as cmr
from cmrwidgets.inference.fitting import fit_quietly
from cmrwidgets.inference.judging.checks import check_quietly
from cmrwidgets.inference.judging.comparison import compare_quietly
from tests.oracles import Z_LIMIT, closed_form, indicator_sampler

pytestmark = pytest.mark.filterwarnings("ignore::cmrwidgets.errors.FitWarning")


@pytest.fixture(scope="module")
def survey():
    return cmr.simulate("Mb", N=80, occasions=5, p=0.35, c=0.45, seed=1)


def test_probabilities_and_their_errors_match_closed_forms(survey):
    names = ["M0", "Mt", "Mb"]
    joint = [closed_form(survey.matrix, name, 200) for name in names]
    evidence = [logsumexp(log) for _, log in joint]
    runs = [
        compare_quietly(survey, names, priors="textbook", M=200, seed=seed).summary()
        for seed in range(12)
    ]
    for table in runs:
        gap = table.loc[names, "probability"] - softmax(evidence)
        assert (abs(gap) < Z_LIMIT * table.loc[names, "mc_error"]).all()
    spread = np.std([table.loc["Mb", "probability"] for table in runs], ddof=1)
    assert 0.35 < spread / runs[0].loc["Mb", "mc_error"] < 1.8  # 99.9% of chi-square with 11 df
    assert runs[0].loc[names, "log_evidence"].tolist() == pytest.approx(evidence, abs=0.05)
    exact = joint[0][0] @ softmax([log for _, log in joint]).sum(axis=0)
    means = [table.loc["model average", "estimate"] for table in runs]
    assert abs(np.mean(means) - exact) < Z_LIMIT * np.std(means, ddof=1) / np.sqrt(12)


def test_probabilities_equal_kuo_and_mallicks(survey):
    models = [
        cmr.Closed(e, occasion_covariates=x) for e in ("M0", "Mb") for x in ([], ["occasion"])
    ]
    priors = {"response": cmr.Normal(0, 1), "beta": cmr.Normal(0, 1)}
    table = cmr.compare(survey, models, priors=priors, M=150, seed=1).summary()
    table = table.loc[[model.name for model in models]]
    shares = indicator_sampler(survey.matrix, 150, 1, 4000, np.random.default_rng(1))
    error = np.hypot(shares.std(axis=0) / np.sqrt(len(shares)), table["mc_error"])
    assert (abs(table["probability"] - shares.mean(axis=0)) < Z_LIMIT * error).all()
    assert error.max() < 0.01


def test_a_covariate_counts_only_through_its_effect(mice):
    """With its slope pinned at zero, the model with a covariate is the one without."""
    pinned = cmr.Closed("M0", covariates=["weight"], priors={"beta": cmr.Normal(0, 1e-6)})
    table = cmr.compare(mice, ["M0", pinned], seed=1).summary()
    assert abs(table.loc["M0", "probability"] - 0.5) < Z_LIMIT * table.loc["M0", "mc_error"]


def test_aicc_table(mice):
    models = ["M0", "Mb", cmr.Closed("Mb", covariates=["weight", "sex", "age"])]
    result = cmr.compare(mice, models, method="conditional")
    fits = [fit_quietly(mice, model, method="conditional") for model in models]
    weights = softmax([-fit.aicc / 2 for fit in fits])
    assert result.weights.tolist() == pytest.approx(sorted(weights, reverse=True))
    sizes = [fit.summary().loc["N", "estimate"] for fit in fits]
    assert result.average["estimate"] == pytest.approx(weights @ sizes)
    assert cmr.compare(fits).summary().equals(result.summary())


def test_a_model_that_is_not_estimable_gets_no_weight(load_real):
    runaway = cmr.Closed("Mb", occasion_covariates=["occasion"])
    result = cmr.compare(load_real("cottontails"), ["M0", runaway], method="mle")
    assert result.weights.tolist() == [1, 0]
    assert "not estimable" in result.warnings[0]


def test_likelihoods_that_are_not_comparable_are_refused(mice, survey):
    full, weighed = fit_quietly(mice, "M0", method="mle"), cmr.Closed("M0", covariates=["weight"])
    for other, reason in [
        (fit_quietly(mice, "Mb", method="conditional"), "'mle' and 'conditional'"),
        (fit_quietly(survey, "Mb", method="mle"), "different data"),
        (fit_quietly(mice, weighed, method="mle"), "different things"),
    ]:
        with pytest.raises(ValueError, match=f"not comparable.*{reason}"):
            cmr.compare([full, other])
    with pytest.raises(ValueError, match="different M"):
        cmr.compare([fit_quietly(mice, "M0", M=M) for M in (100, 200)])
    with pytest.raises(ValueError, match="no parameter 'sd'"):
        cmr.compare(mice, ["M0", "Mt"], priors={"sd": cmr.Uniform(0, 1)})


def test_vaguer_priors_favour_the_simpler_model(survey):
    priors = {f"sd {sd}": {"response": cmr.Normal(0, sd)} for sd in (10, 100)}
    results = cmr.sensitivity(survey, ["M0", "Mb"], priors=priors, M=200, seed=1).results
    odds = [result.weights["M0"] / result.weights["Mb"] for result in results.values()]
    assert odds[1] / odds[0] == pytest.approx(10, rel=0.1)


def test_one_model_under_several_priors(mice):
    table = cmr.sensitivity(mice, "Mh", priors=[{}, {"sd": cmr.Uniform(0, 1)}], seed=1).summary()
    assert (
        table.loc[("sd", "sd ~ Uniform(0, 1)"), "upper"]
        < 1
        < table.loc[("sd", "default"), "median"]
    )


def test_the_frequency_check_catches_heterogeneity():
    surveys = [cmr.simulate("Mh", N=300, occasions=8, p=0.3, sd=1.5, seed=k) for k in range(1, 8)]
    wrong, right = (
        [check_quietly(fit_quietly(s, model, seed=1), draws=20, seed=1) for s in surveys]
        for model in ("M0", "Mh")
    )
    assert all("fits the capture frequencies badly" in check.warnings[0] for check in wrong)
    assert sum(bool(check.warnings) for check in right) <= 2  # of 7, at a 5% false-alarm rate


def test_the_covariate_check_catches_the_wrong_distribution():
    logged = cmr.Closed("M0", covariates={"mass": "log-normal"})
    survey = cmr.simulate(logged, N=300, occasions=6, p=0.5, beta=0.2, spread=0.6, seed=1)
    fits = (
        fit_quietly(survey, m, method="mle")
        for m in (cmr.Closed("M0", covariates=["mass"]), logged)
    )
    wrong, right = (
        cmr.check(fit, draws=100, seed=1).summary().loc["mass", "p_value"] for fit in fits
    )
    assert wrong < 0.01 < right


def test_the_closure_statistic_is_standard_over_all_arrangements():
    """Under closure every placing of k captures is equally likely."""
    for k in (2, 3, 5):
        rows = [np.isin(np.arange(7), chosen) for chosen in itertools.combinations(range(7), k)]
        z = [cmr.closure_test(cmr.Histories([row])).z for row in rows]
        assert (np.mean(z), np.var(z)) == pytest.approx((0, 1), abs=1e-9)


def test_the_closure_test_detects_turnover():
    survey = cmr.simulate("M0", N=300, occasions=8, p=0.4, deaths=0.25, arrivals=0.25, seed=1)
    assert "bunched in time" in cmr.closure_test(survey).warnings[0]
    with pytest.raises(cmr.DataError, match="at least twice"):
        cmr.closure_test(cmr.Histories(np.eye(3)))
