"""The figures of MARK, RMark, marked, wiqid, Rcapture, R2ucare and FSA."""

import numpy as np
import pytest
from scipy.special import logit

import cmrwidgets as cmr
from cmrwidgets.datasets import originals
from cmrwidgets.inference.fitting import fit_quietly
from cmrwidgets.inference.judging.goodness import goodness_quietly


@pytest.fixture(scope="module")
def dippers(shared_data):
    return originals.dippers(shared_data / "originals/dipper.inp")


def mle(survey, model, **options):
    return fit_quietly(survey, model, method="mle", **options)


def estimates(fit, stem, numbers):
    return fit.summary().loc[[f"{stem}[{j}]" for j in numbers], "estimate"].tolist()


def test_constant_survival_and_capture(dippers):
    fit = mle(dippers, cmr.CJS())
    assert fit.summary()["estimate"].to_dict() == pytest.approx(
        {"phi": 0.5602430, "p": 0.9025835}, abs=5e-7
    )
    assert fit.coefficients()["se"].tolist() == pytest.approx([0.1020127, 0.3251093], abs=2e-6)
    assert [-2 * fit.log_likelihood, fit.aicc] == pytest.approx([666.83766, 670.86603], abs=1e-5)
    assert fit.m_array().loc[4].dropna().tolist() == [80, 45, 1, 2, 32]
    assert fit.m_array(expected=True).loc[6, 7] == pytest.approx(98 * 0.560243 * 0.9025835)


@pytest.mark.parametrize(
    ("phi", "p", "deviance", "values"),
    [
        ("~ time", "~ 1", 659.7301, [0.6258, 0.4542, 0.4784, 0.6244, 0.6079, 0.5833, 0.9021]),
        ("~ sex", "~ 1", 666.6762, [0.55074, 0.57026]),
        ("~ sex", "~ sex", 666.1518, []),
        ("~ flood", "~ 1", 666.1028 - 6, [0.6071, 0.4688, 0.8998]),
        ("~ flood * sex", "~ 1", 669.9911 - 10, [0.6033, 0.6108, 0.4568, 0.4833]),
    ],
)
def test_formulas(dippers, phi, p, deviance, values):
    fit = mle(dippers, cmr.CJS(phi=phi, p=p))
    assert -2 * fit.log_likelihood == pytest.approx(deviance, abs=1e-4)
    assert fit.summary()["estimate"].tolist()[: len(values)] == pytest.approx(values, abs=6e-5)
    assert not fit.warnings


def test_the_last_survival_and_capture_are_known_only_as_a_product(dippers):
    fit = mle(dippers, model := cmr.CJS(phi="~ time", p="~ time"))
    assert (fit.n_parameters, fit.aicc) == (11, pytest.approx(679.58789, abs=1e-5))
    wanted = [0.718182, 0.434671, 0.478170, 0.626118, 0.598533]
    assert estimates(fit, "phi", range(1, 6)) == pytest.approx(wanted, abs=2e-6)
    table = fit.summary()
    assert table.loc["phi[6]*p[7]", "estimate"] == pytest.approx(0.530612, abs=2e-6)
    assert table.index[table["estimate"].isna()].tolist() == ["phi[6]", "p[7]"]
    assert (
        fit.predict()["estimate"].isna().sum() == fit.coefficients()["estimate"].isna().sum() == 2
    )
    assert not fit.warnings
    drawn = fit_quietly(dippers, model, seed=1).draws
    assert "phi[6]*p[7]" in drawn and not {"phi[6]", "p[7]"} & {*drawn}


def test_uneven_intervals(dippers):
    fit = mle(cmr.regroup_occasions(dippers, drop=5), cmr.CJS(phi="~ time"))
    assert fit.aic == pytest.approx(520.4062, abs=1e-4)


def test_popan(dippers):
    fit = mle(dippers, cmr.JollySeber())
    table = fit.summary()
    assert -2 * fit.log_likelihood == pytest.approx(-958.7149, abs=1e-4)
    assert table.loc["N", "estimate"] == pytest.approx(309.1735, abs=1e-3)
    rates = logit(table.loc[["phi", "p"], "estimate"].to_numpy())
    assert rates == pytest.approx([0.238258, 2.291467], abs=2e-5)
    assert estimates(fit, "N", range(1, 6)) == pytest.approx(
        [24.3, 61.1, 81.6, 93.1, 99.6], abs=0.05
    )
    births = table.loc["recruits[1]"]
    assert (round(births["estimate"], 1), round(births["se"], 2)) == (47.5, 1.27)


def test_data_augmentation(dippers):
    model = cmr.JollySeber(phi="~ time", p="~ time", entry="~ time", fixed={"p[1]": 1, "p[7]": 1})
    fit = fit_quietly(dippers, model._with_priors("textbook"), M=500, seed=1)
    table = fit.summary()
    wanted = {f"phi[{j}]": v for j, v in enumerate([0.722, 0.453, 0.481, 0.628, 0.602, 0.526], 1)}
    for name, value in (wanted | {"N": 321.8, "p[2]": 0.662}).items():
        row = table.loc[name]
        assert abs(row["estimate"] - value) < 4 * row["se"] / np.sqrt(row["ess"]) + value / 1000
    assert not fit.warnings


def test_the_voles_as_rcapture_fits_them(shared_data):
    voles = originals.meadow_voles(shared_data / "originals/mvole.rda")
    model = cmr.RobustDesign(primary=[5] * 6, phi="~ time", p="~ session", entry="~ time")
    fit, conditional = mle(voles, model), fit_quietly(voles, model, method="conditional")
    for each in (fit, conditional):
        wanted = [0.8263, 0.5345, 0.7036, 0.5729, 0.8615]
        assert estimates(each, "phi", range(1, 6)) == pytest.approx(wanted, abs=6e-5)
        wanted = [56.40, 76.00, 55.61, 60.13, 51.34, 78.80]
        assert estimates(each, "N", range(1, 7)) == pytest.approx(wanted, abs=6e-3)
        assert each.summary().loc["N", "estimate"] == pytest.approx(173.2461, abs=1e-4)
    assert fit.summary()["se"].tolist() == pytest.approx(conditional.summary()["se"], rel=0.05)


@pytest.mark.parametrize(
    ("emigration", "marks"),
    [
        ("random", {"phi": (0.83125, 0.0080), "leave": (0.1336015, 0.0110)}),
        (
            "markovian",
            {"phi": (0.83084, 0.0083), "leave": (0.133561, 0.0109), "stay_away": (0.12468, 0.0513)},
        ),
    ],
)
@pytest.mark.parametrize("entry", ["~ 1", "~ time"])
def test_emigration_is_within_a_standard_error_of_marks(shared_data, emigration, marks, entry):
    model = cmr.RobustDesign(primary=[2, 2, 4, 5, 2], emigration=emigration, entry=entry)
    survey = cmr.read(shared_data / "originals/robust.inp")
    table = mle(survey, model).summary()
    for name, (value, error) in marks.items():
        assert abs(table.loc[name, "estimate"] - value) < error
    assert abs(table.loc["p", "estimate"] - 0.60641) < table.loc["p", "se"]
    # MARK's N is a period's own catch over p*, with the standard error of that count.
    caught = np.logical_or.reduceat(survey.matrix == 1, [0, 2, 4, 8, 13], axis=1).sum(axis=0)
    p_star = 1 - (1 - table.loc["p", "estimate"]) ** np.array(model.primary)
    sizes = np.array([1057.38, 810.07, 685.97, 507.29, 343.84])
    assert (abs(caught / p_star - sizes) < np.sqrt(sizes * (1 - p_star) / p_star)).all()
    assert table.loc["recruits[4]", "estimate"] == 0  # no animal was new then


def test_goodness_of_fit_as_r2ucare_gives_it(dippers, shared_data):
    def figures(table):
        return [(round(chi, 3), df) for chi, df in table[["chi_squared", "df"]].to_numpy()[:4]]

    by_sex = goodness_quietly(dippers, groups="sex")
    totals = by_sex.components.groupby(["group", "test"], sort=False).sum()
    assert figures(totals.loc["female"]) == [(4.985, 5), (2.041, 3), (3.25, 4), (0, 0)]
    assert figures(totals.loc["male"]) == [(6.778, 5), (0, 2), (4.284, 2), (0, 0)]
    assert not by_sex.warnings
    capsids = goodness_quietly(cmr.read(shared_data / "userfiles/rmark_capsid.inp", warn=False))
    assert figures(capsids.summary()) == [(15.863, 11), (17.423, 26), (12.219, 10), (30.145, 29)]
    with pytest.warns(cmr.FitWarning):
        trout = cmr.goodness_of_fit(originals.cutthroat(shared_data / "originals/CutthroatAL.csv"))
    assert figures(trout.summary()) == [(22.902, 7), (13.331, 6), (4.251, 6), (0, 4)]
    assert trout.c_hat == pytest.approx(40.484 / 23)


def test_jollys_estimates(shared_data):
    trout = originals.cutthroat(shared_data / "originals/CutthroatAL.csv")
    found = cmr.estimate(trout, "jolly")["estimate"].to_numpy()
    assert found[:7].round(2).tolist() == [561.07, 394.19, 672.25, 300.97, 436.11, 553.74, 255.26]
    assert found[7:14].round(4).tolist() == [0.4107, 0.3486, 0.3697, 0.2175, 0.4364, 0.4504, 0.2668]
    assert found[14:].round(2).tolist() == [198.62, 526.51, 154.77, 304.77, 357.32, 107.55]
