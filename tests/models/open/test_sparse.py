"""Empty occasions and estimates on a boundary: nothing arbitrary is printed, or left unsaid."""

import numpy as np
import pytest

import cmrwidgets as cmr
from cmrwidgets.inference.fitting import fit_quietly

SURVEY = cmr.simulate(cmr.JollySeber(), N=400, occasions=6, phi=0.7, p=0.6, seed=1)


def emptied(occasion, value=0.0):
    matrix = SURVEY.matrix.copy()
    matrix[:, occasion - 1] = value
    return cmr.Histories(matrix[(matrix == 1).any(axis=1)])


@pytest.mark.parametrize("method", ["bayes", "mle"])
@pytest.mark.parametrize("model", [cmr.CJS(), cmr.JollySeber(phi="~ time")], ids=repr)
def test_an_empty_occasion_that_the_model_has_no_room_for_is_named(model, method):
    def doubted(survey, model):
        fit = fit_quietly(survey, model, method=method, seed=1)
        return any("Nothing was caught on occasion 4" in text for text in fit.warnings)

    assert doubted(emptied(4), model)
    assert not doubted(emptied(4, np.nan), model)
    assert not doubted(emptied(4), cmr.CJS(p="~ time"))


def test_an_empty_occasion_is_no_surprise_if_catches_are_small():
    few = cmr.Histories([[1, 1, 0, 1], [1, 0, 0, 1], [0, 1, 0, 0], [1, 1, 0, 0]])
    assert not any("Nothing" in text for text in fit_quietly(few, cmr.CJS(), seed=1).warnings)


def test_a_rate_that_a_boundary_makes_moot_is_blank():
    # None is seen two periods after its marking, so nothing is known of any later age.
    histories = [[1, 1, 0, 0, 0], [1, 0, 0, 0, 0], [0, 1, 1, 0, 0], [0, 1, 0, 0, 0]]
    survey = cmr.Histories(np.repeat(histories, [12, 8, 12, 8], axis=0))
    fit = fit_quietly(survey, cmr.CJS(phi="~ age", fixed={"p": 0.8}), method="mle")
    estimates = fit.summary()["estimate"]
    assert estimates[["phi[age=0]", "phi[age=1]"]].tolist() == pytest.approx([0.75, 0], abs=1e-3)
    assert estimates[["phi[age=2]", "phi[age=3]"]].isna().all()
    assert fit.predict()["estimate"].isna().tolist() == [False, False, True, True, False]
    assert any("left blank: phi[age=2], phi[age=3]" in text for text in fit.notes)


def test_an_effect_that_runs_to_infinity_is_blank():
    histories = np.repeat([[1, 1, 1], [1, 1, 0], [1, 0, 1], [1, 0, 0], [1, 0, 0]], 10, axis=0)
    survey = cmr.Histories(histories, covariates={"ill": np.repeat([0, 1], [40, 10])})
    table = fit_quietly(survey, cmr.CJS(phi="~ ill"), method="mle").summary()
    assert table.loc["beta_phi[ill]"].isna().all()
    assert table.loc["phi[ill=1]", "estimate"] == pytest.approx(0, abs=1e-4)


def test_a_count_that_runs_to_zero_has_no_interval_and_one_below_the_catch_is_noted():
    fit = fit_quietly(emptied(1), cmr.JollySeber(), method="mle")
    table = fit.summary()
    assert table.loc["N[1]", "estimate"] == 0
    assert table.loc["N[1]", ["se", "lower", "upper"]].isna().all()
    assert table.drop("growth[1]")["upper"].max() < 1000
    assert np.isnan(table.loc["growth[1]", "estimate"])
    assert table.loc["N[2]", "estimate"] < SURVEY.matrix[:, 1].sum()
    assert any("than the model expects there to be: N[2]" in text for text in fit.notes)


def test_recruits_fixed_at_zero_are_exactly_zero():
    closed = cmr.Histories(SURVEY.matrix[SURVEY.matrix[:, :2].any(axis=1)])
    table = fit_quietly(closed, cmr.JollySeber(fixed={"entry": 0}), method="mle").summary()
    assert table.loc["recruits[2]"].tolist() == [0, 0, 0, 0]


def test_jollys_estimate_below_the_catch_says_so_and_has_no_interval():
    row = cmr.estimate(cmr.Histories([[1, 1, 1], [0, 1, 0], [0, 1, 1]]), "jolly").loc["N[2]"]
    assert row["estimate"] == (3 + 1) * 1 / (1 + 1)
    assert row[["se", "lower", "upper"]].isna().all()
    assert "Below the 3 caught" in row["warning"]
