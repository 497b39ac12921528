"""What a user meets: messages, units, confounding, comparison and checks."""

import datetime

import numpy as np
import pandas as pd
import pytest

import cmrwidgets as cmr
from cmrwidgets.inference.fitting import fit_quietly
from cmrwidgets.inference.judging.checks import check_quietly
from cmrwidgets.inference.judging.comparison import compare_quietly
from cmrwidgets.inference.judging.goodness import goodness_quietly

SURVEY = cmr.simulate(cmr.JollySeber(), N=400, occasions=6, phi=0.7, p=0.5, seed=1)
ROBUST = cmr.simulate(cmr.RobustDesign(primary=[3, 3, 3]), N=200, phi=0.7, p=0.4, seed=1)
WEIGHED = cmr.simulate(
    cmr.JollySeber(), N=900, occasions=6, phi=0.7, p=0.5, beta_p={"w": 0.8}, seed=2
)


def mle(survey, model, **options):
    return fit_quietly(survey, model, method="mle", **options)


def first_occasions(survey, count):
    return cmr.regroup_occasions(survey, drop=range(count + 1, survey.n_occasions + 1))


@pytest.mark.parametrize(
    ("survey", "model", "message"),
    [
        (first_occasions(SURVEY, 2), cmr.CJS(), "at least 3 occasions, and there are 2"),
        (first_occasions(SURVEY, 1), cmr.JollySeber(), "at least 3 occasions, and there is 1"),
        (cmr.Histories(np.eye(4)), cmr.CJS(), "No animal was recaptured"),
        (cmr.Histories(np.eye(4)), cmr.RobustDesign(primary=[2, 2]), "more than one primary"),
        (SURVEY, cmr.RobustDesign(), "how the 6 occasions fall into primary periods"),
        (SURVEY, cmr.RobustDesign(primary=[5, 5]), "adds up to 10, for 6 occasions"),
        (SURVEY, cmr.RobustDesign(primary=[1] * 6), "not a robust design"),
        (SURVEY, cmr.RobustDesign(primary=[6]), "only one primary period"),
        (SURVEY, cmr.CJS(intervals=[1, 2]), "there are 5 intervals"),
        (SURVEY, cmr.JollySeber(phi="~ tsm"), "For survival alone, use cmr.CJS"),
        (SURVEY, cmr.CJS(phi="~ cohorts"), "Did you mean 'cohort'"),
        (SURVEY, cmr.CJS(phi="~ (1 | time)"), 'needs method="bayes"'),
        (WEIGHED, cmr.JollySeber(p="~ w"), 'method="conditional"'),
        (cmr.Frequencies([9, 3], occasions=4), cmr.CJS(), "who was caught when"),
    ],
)
def test_what_cannot_be_fitted_says_why(survey, model, message):
    with pytest.raises(ValueError, match=message):
        mle(survey, model)


def test_a_primary_that_is_no_list_or_contradicts_the_survey():
    with pytest.raises(ValueError, match=r"primary=\[5\] \* 6"):
        cmr.RobustDesign(primary=6)
    assert (
        "own primary periods are [3, 3, 3]"
        in mle(ROBUST, cmr.RobustDesign(primary=[4, 5])).warnings[0]
    )


@pytest.mark.parametrize("method", ["bayes", "mle"])
def test_the_unit_of_time_and_the_order_of_rows_change_nothing(method):
    def fitted(survey, **options):
        fit = fit_quietly(survey, cmr.JollySeber(phi="~ time", **options), method=method, seed=1)
        return fit.summary()["estimate"]

    usual, daily = fitted(SURVEY), fitted(cmr.Histories(SURVEY.matrix[::-1]), intervals=[365] * 5)
    assert [daily["N"], daily["phi[2]"] ** 365] == pytest.approx(usual[["N", "phi[2]"]], rel=0.01)
    dates = [datetime.date(year, 5, 1) for year in range(2019, 2025)]
    assert fitted(cmr.Histories(SURVEY.matrix, dates=dates)).tolist() == usual.tolist()


def test_an_occasion_with_no_catch_leaves_the_survival_across_it():
    empty = SURVEY.matrix * (np.arange(6) != 2)
    empty = empty[empty.any(axis=1)]
    missing = np.where(np.arange(6) == 2, np.nan, empty)
    for matrix in (empty, missing):
        table = mle(cmr.Histories(matrix), cmr.CJS(phi="~ time", p="~ time")).summary()
        assert table.loc[["phi[2]", "phi[3]"], "estimate"].isna().all()
        assert abs(table.loc["phi[2]*phi[3]", "estimate"] - 0.49) < 0.15


def test_a_model_with_no_estimate_of_n_still_competes():
    full = cmr.JollySeber(phi="~ time", p="~ time", entry="~ time")
    ranking = compare_quietly(SURVEY, [cmr.JollySeber(), full], "mle")
    row = ranking.summary().loc[full.name]
    assert (row["parameters"], row.isna()["estimate"], row["weight"] > 0) == (15, True, True)
    assert ranking.average["estimate"] == pytest.approx(ranking.summary()["estimate"].iloc[0])
    assert "rest on the priors" in fit_quietly(SURVEY, full, seed=1, draws=100).warnings[0]


def test_c_hat_widens_the_intervals_and_gives_qaicc():
    plain, wide = mle(SURVEY, cmr.CJS()), mle(SURVEY, cmr.CJS(), c_hat=2.25)
    assert wide.summary()["se"].tolist() == pytest.approx(1.5 * plain.summary()["se"])
    assert wide.qaicc == pytest.approx(plain.aicc + 2 * plain.log_likelihood * (1 - 1 / 2.25))
    table = cmr.compare(
        SURVEY, [cmr.CJS(), cmr.CJS(p="~ Time")], method="mle", c_hat=2.25
    ).summary()
    assert table.loc[cmr.CJS().name, "qaicc"] == wide.qaicc
    with pytest.raises(ValueError, match="for likelihood fits"):
        cmr.fit(SURVEY, cmr.CJS(), c_hat=2)


def test_rivals_describe_the_same_groups_and_families_do_not_mix():
    survey = SURVEY.with_covariates({"sex": np.resize([0, 1], SURVEY.n_individuals)})
    ranking = compare_quietly(survey, [cmr.JollySeber(), cmr.JollySeber(p="~ sex")], "mle")
    assert abs(ranking.summary()["log_likelihood"].diff().iloc[1]) < 3
    assert "N[sex=1, 2]" in ranking.fits[cmr.JollySeber().name].summary().index
    with pytest.raises(ValueError, match="not comparable"):
        compare_quietly(SURVEY, [cmr.CJS(), cmr.JollySeber()], "mle")


def test_a_covariate_that_changes_can_be_given_for_each_animal():
    rain = [3.0, 1, 4, 1, 5, 9]
    each = {f"wet{j}": np.full(SURVEY.n_individuals, x) for j, x in enumerate(rain, 1)}
    survey = SURVEY.with_covariates(each, occasions={"rain": rain})
    one, other = (mle(survey, cmr.CJS(phi=f"~ {x}", p=f"~ {x}")) for x in ("rain", "wet"))
    assert one.log_likelihood == pytest.approx(other.log_likelihood)


def test_a_covariate_that_changes_may_be_blank_before_marking_and_after_a_loss():
    survey = cmr.simulate(cmr.CJS(), released=60, occasions=5, phi=0.7, p=0.6, losses=0.1, seed=1)
    values = np.random.default_rng(1).normal(size=survey.matrix.shape)
    marked = np.nancumsum(survey.matrix, axis=1) > 0
    known = np.where(marked & ~np.isnan(survey.matrix), values, np.nan)

    def fitted(table):
        columns = {f"fat{j}": column for j, column in enumerate(table.T, 1)}
        return mle(survey.with_covariates(columns), cmr.CJS(phi="~ fat", p="~ fat"))

    assert fitted(known).log_likelihood == pytest.approx(fitted(values).log_likelihood)
    known[np.flatnonzero(survey.matrix[:, 0] * survey.matrix[:, 2] == 1)[0], 1] = np.nan
    with pytest.raises(cmr.DataError, match=r"'fat2' is blank .* once an animal is marked"):
        fitted(known)


def test_a_measurement_is_taken_by_horvitz_thompson():
    table = fit_quietly(WEIGHED, cmr.JollySeber(p="~ w"), method="conditional").summary()
    for name, value in {"N": 900, "N[3]": WEIGHED.truth["N[3]"], "beta_p[w]": 0.8}.items():
        assert abs(table.loc[name, "estimate"] - value) < 3 * table.loc[name, "se"]


@pytest.mark.parametrize(
    ("fault", "words", "cure"),
    [
        ({"phi_first": 0.35}, "transients", cmr.CJS(phi="~ tsm")),
        ({"c": 0.85}, "trap happiness", cmr.CJS(p="~ B")),
        ({"c": 0.15}, "trap shyness", cmr.CJS(p="~ B")),
    ],
)
def test_each_fault_is_named_and_its_cure_recovers_the_truth(fault, words, cure):
    survey = cmr.simulate(cure, released=500, occasions=7, phi=0.8, p=0.45, seed=1, **fault)
    assert any(words in text for text in goodness_quietly(survey).warnings)
    table = mle(survey, cure).summary()
    row = table.loc["c" if "c" in fault else "phi[first]"]
    assert abs(row["estimate"] - next(iter(fault.values()))) < 3 * row["se"]


def test_predictive_checks_pass_the_right_model_and_fail_wrong_ones():
    def failed(survey, model):
        table = check_quietly(fit_quietly(survey, model, seed=1), draws=100, seed=1).summary()
        return table.index[table["p_value"] < 0.05].tolist()

    assert failed(ROBUST, cmr.RobustDesign()) == []
    truth = {"N": 600, "phi": 0.7, "p": 0.4, "seed": 1}
    varied = cmr.simulate(cmr.RobustDesign(primary=[4] * 3), beta_p={"x": 1.2}, **truth)
    assert "captures within periods" in failed(varied, cmr.RobustDesign())
    pulse = cmr.simulate(cmr.JollySeber(), occasions=5, entry=[0, 0.6, 0, 0], **truth)
    assert "first captures" in failed(pulse, cmr.JollySeber())
    bad_year = cmr.simulate(
        cmr.CJS(), released=200, occasions=4, phi=[0.9, 0.3, 0.9], p=0.7, seed=1
    )
    assert failed(bad_year, cmr.CJS()) == ["m-array"]


def test_a_study_scores_each_periods_truth():
    scenario = cmr.Scenario(cmr.JollySeber(), N=400, occasions=5, phi=0.7, p=0.6)
    options = {"replicates": 6, "seed": 1, "workers": 1, "progress": False}
    analyses = {"fit": cmr.JollySeber(), "Jolly": lambda data, seed: cmr.estimate(data, "jolly")}
    table = cmr.run_study(
        scenario, analyses, parameters=["phi[2]", "phi", "N[3]"], **options
    ).summary()
    assert len(table) == 4 and (table["bias"].abs() < 0.15).all()


def test_the_robust_design_says_that_it_has_no_profile_interval():
    with pytest.warns(cmr.FitWarning, match="no profile interval"):
        mle(ROBUST, cmr.RobustDesign()).summary("profile")


def test_constant_rates_are_confounded_if_no_animal_had_two_chances_of_recapture():
    late = np.repeat([[0, 1, 1], [0, 1, 0], [0, 0, 1]], [20, 30, 10], axis=0)
    fit = mle(cmr.Histories(late), cmr.CJS())
    assert fit.n_parameters == 1
    assert fit.summary()["estimate"].dropna().to_dict() == pytest.approx({"phi*p": 0.4}, abs=1e-4)


def test_no_interval_allows_fewer_animals_than_were_caught():
    survey = cmr.simulate(cmr.JollySeber(), N=150, occasions=6, phi=0.6, p=0.9, seed=1)
    model = cmr.JollySeber(phi="~ time", entry="~ time")
    table = mle(survey, model).summary().loc[[f"N[{j}]" for j in range(1, 7)]]
    assert (table["lower"] >= survey.matrix.sum(axis=0)).all()
    assert (table["lower"] < table["estimate"]).all()


def test_the_robust_design_fits_its_own_simulated_losses():
    model = cmr.RobustDesign(primary=[3] * 4)
    survey = cmr.simulate(model, N=1500, phi=0.8, p=0.4, losses=0.3, seed=1)
    table = mle(survey, model).summary()
    for name in ("phi", "p", "N[4]"):
        assert abs(table.loc[name, "estimate"] - survey.truth[name]) < 3 * table.loc[name, "se"]


def test_a_site_that_was_left_early_has_not_lost_its_animals():
    site = np.resize(["near", "far"], SURVEY.n_individuals)
    matrix = np.where((site == "far")[:, None] & (np.arange(6) == 5), np.nan, SURVEY.matrix)
    seen = (matrix == 1).any(axis=1)
    survey = cmr.Histories(matrix[seen], covariates={"site": site[seen]})
    fit = mle(survey, cmr.JollySeber(p="~ site"))
    sizes = fit.summary()["estimate"]
    assert not any("not released" in note for note in fit.notes)
    assert sizes["N[far, 6]"] / sizes["N[far, 5]"] == pytest.approx(sizes["growth[5]"])


def test_a_rate_is_shown_at_the_animals_mean_measurement():
    survey = WEIGHED.with_covariates({"size": np.exp(WEIGHED.covariates["w"]).round()})
    fit = mle(survey, cmr.CJS(p="~ size"))
    at_mean = fit.predict({"size": survey.covariates["size"].mean()})["estimate"].iloc[-1]
    assert fit.summary().loc["p", "estimate"] == pytest.approx(at_mean)


def test_a_measurement_with_no_effect_leaves_the_sizes_after_losses_as_they_are():
    truth = {"phi": 0.75, "p": 0.45, "beta_phi": {"w": 0}, "losses": 0.3}
    survey = cmr.simulate(cmr.JollySeber(), N=500, occasions=5, seed=1, **truth)
    one, other = (
        fit_quietly(survey, model, method="conditional").summary()["estimate"].filter(like="N[")
        for model in (cmr.JollySeber(phi="~ w", fixed={"beta_phi[w]": 0}), cmr.JollySeber())
    )
    assert one.tolist() == pytest.approx(other.tolist(), rel=1e-4)


def test_bursts_of_dates_are_offered_as_primary_periods():
    dates = [datetime.date(year, 6, day) for year in (2020, 2021, 2022) for day in (1, 2, 4)]
    survey = cmr.Histories(ROBUST.matrix, dates=dates)
    with pytest.raises(cmr.DataError, match=r"timing suggests primary=\[3, 3, 3\]"):
        mle(survey, cmr.RobustDesign())
    assert "RobustDesign(primary=[3, 3, 3])" in " ".join(mle(survey, cmr.CJS()).notes)
    uneven = cmr.Histories(SURVEY.matrix, intervals=[1, 1, 3, 1, 0.1])
    assert "bursts" not in " ".join(mle(uneven, cmr.CJS()).notes)


def test_a_trap_surveys_sessions_are_not_taken_for_separate_populations():
    animal, occasion = np.nonzero(ROBUST.matrix)
    captures = {"session": occasion // 3, "individual": animal, "occasion": occasion % 3 + 1}
    traps = pd.DataFrame({"trap": ["A", "B"], "x": [0, 10], "y": [0, 0]})
    survey = cmr.TrapSurvey(pd.DataFrame(captures).assign(trap="A"), traps)
    with pytest.raises(cmr.DataError, match='primary="session"'):
        mle(survey, cmr.CJS())
    followed = cmr.read(survey.to_dataframe(), primary="session")
    assert mle(followed, cmr.RobustDesign()).log_likelihood == pytest.approx(
        mle(ROBUST, cmr.RobustDesign()).log_likelihood
    )


def test_cjs_says_that_it_has_no_n_to_profile():
    with pytest.raises(ValueError, match="does not have"):
        mle(SURVEY, cmr.CJS()).summary("profile")
