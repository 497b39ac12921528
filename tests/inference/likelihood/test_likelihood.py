import math

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import gammaln, logit, xlogy

import cmrwidgets as cmr
from cmrwidgets.inference.fitting import fit_quietly


def printed(value, digits):
    """Match a published figure to its last digit."""
    return pytest.approx(value, abs=10.0**-digits)


@pytest.fixture
def rabbits(load_real):
    return load_real("cottontails")


def test_mark_m0(rabbits):
    fit = cmr.fit(rabbits, "M0", method="mle")
    table = fit.summary()
    assert table.loc["N", "estimate"] == printed(96.2588, 4)
    assert table.loc["N", ["lower", "upper"]].tolist() == printed([86.603, 114.707], 3)
    assert table.loc["p", "estimate"] == printed(0.081955, 6)
    assert fit.aic == printed(379.594, 3)
    assert fit.aicc == pytest.approx(fit.aic + 12 / (76 * 18 - 3))


def test_mark_mb(rabbits):
    table = cmr.fit(rabbits, "Mb", method="mle").summary()
    for name, value, error in (("p", -2.352694, 0.2716), ("c", -2.429084, 0.1284)):
        p, se = table.loc[name, ["estimate", "se"]]
        assert (logit(p), se / (p * (1 - p))) == printed((value, error), 4)
    missed = table.loc["N", "estimate"] - 76
    assert (math.log(missed), table.loc["N", "se"] / missed) == printed((2.884345, 0.6045), 4)


def test_mark_mixture(rabbits):
    fit = cmr.fit(rabbits, cmr.Closed("Mh", heterogeneity="mixture"), method="mle")
    assert fit.summary().loc["N", "estimate"] == printed(135.477, 3)
    assert fit.summary().loc["N", ["lower", "upper"]].tolist() == printed([95.586, 256.612], 2)
    assert fit.aic == printed(369.6155, 4)


@pytest.mark.parametrize("method", ["mle", "conditional"])
def test_marks_divergent_fit_is_not_estimable(rabbits, method):
    with pytest.warns(cmr.FitWarning, match="not estimable"):
        fit = cmr.fit(rabbits, cmr.Closed("Mb", occasion_covariates=["occasion"]), method=method)
    assert not fit.estimable
    assert fit.summary().loc["N"].isna().all()


@pytest.mark.parametrize(
    ("effects", "covariates", "N", "se", "deviance"),
    [
        ("M0", False, 38.47, 0.72, 314.54),
        ("Mt", False, 38.40, 0.66, 304.84),
        ("Mb", False, 42.26, 3.75, 300.86),
        ("M0", True, 39.85, 1.72, 289.74),
        ("Mt", True, 39.66, 1.61, 279.10),
        ("Mtb", False, 46.48, 12.64, 296.36),
        ("Mb", True, 47.14, 7.32, 279.08),
        ("Mtb", True, 47.13, 9.70, 274.66),
    ],
)
def test_vgam(mice, effects, covariates, N, se, deviance):
    model = cmr.Closed(effects, covariates=["weight", "sex", "age"] * covariates)
    fit = cmr.fit(mice, model, method="conditional")
    found = *fit.summary().loc["N", ["estimate", "se"]], -2 * fit.log_likelihood
    assert found == printed((N, se, deviance), 2)


@pytest.mark.parametrize(
    ("name", "N", "p", "digits"),
    [("slow_worm_frequencies", 47.97, 0.0396, 4), ("horned_lizard_frequencies", 82.02, 0.117, 3)],
)
def test_m0_on_printed_frequencies(name, N, p, digits):
    estimate = cmr.fit(cmr.datasets.load(name), "M0", method="mle").summary()["estimate"]
    assert (estimate["N"], estimate["p"]) == (printed(N, 2), printed(p, digits))


def test_slow_worms_mh():
    worms = cmr.datasets.load("slow_worm_frequencies")
    fit = cmr.fit(worms, "Mh", method="mle")
    estimate = fit.summary()["estimate"]
    assert estimate["N"] == printed(74.86, 2)
    assert (estimate["p"], estimate["sd"]) == (printed(0.0149, 4), printed(1.114, 3))
    choices = [math.log(math.comb(59, k + 1)) for k in range(59)]
    assert fit.aic - 2 * worms.frequencies @ choices == printed(-89.21, 2)


def test_profile_interval_of_mt_matches_its_closed_form(rabbits):
    caught = rabbits.matrix.sum(axis=0)

    def profile(N):
        terms = xlogy(caught, caught / N) + xlogy(N - caught, 1 - caught / N)
        return gammaln(N + 1) - gammaln(N - 75) + terms.sum()

    fit = fit_quietly(rabbits, "Mt", method="mle")
    estimate, _, *limits = fit.summary(interval="profile").loc["N"]
    assert fit.log_likelihood == pytest.approx(profile(estimate), abs=1e-5)
    exact = [
        brentq(lambda N: profile(N) - fit.log_likelihood + 1.920729, *span)
        for span in ((76, estimate), (estimate, 500))
    ]
    assert limits == pytest.approx(exact, abs=1e-2)
    assert not fit.warnings  # although two occasions had no captures
    assert "Nothing was caught" in fit.notes[0]


def test_a_profile_interval_from_the_boundary(mice):
    fit = fit_quietly(mice, "M0", method="mle")
    assert "N sits on its boundary" in fit.warnings[0]
    lower, upper = fit.summary(interval="profile").loc["N", ["lower", "upper"]]
    assert lower == 38 < upper < 42
    assert repr(fit).splitlines()[2].split() == ["N", "38.0", "0", "38.0", "38.0"]


def test_huggins_by_group_equals_separate_fits(mice):
    table = cmr.fit(mice, cmr.Closed("M0", groups="sex"), method="conditional").summary()
    for sex in ("female", "male"):
        own = cmr.Histories(mice.matrix[mice.covariates["sex"] == sex])
        alone = cmr.fit(own, "M0", method="conditional").summary().loc["N"]
        np.testing.assert_allclose(table.loc[f"N[{sex}]"], alone, rtol=1e-4)


def test_occasion_covariates_recover_a_curve():
    day = np.array([1, 2, 4, 7, 8, 11, 12, 15.0])
    centred = day - day.mean()
    p = 1 / (1 + np.exp(1 - 0.1 * centred + 0.03 * centred**2))
    survey = cmr.simulate("Mt", N=5000, occasions=8, p=p, seed=1).with_covariates(
        occasions={"day": day}
    )
    table = cmr.fit(
        survey, cmr.Closed("M0", occasion_covariates=["day", "day^2"]), method="mle"
    ).summary()
    for name, true in {"N": 5000, "beta[day]": 0.1, "beta[day^2]": -0.03}.items():
        assert abs(table.loc[name, "estimate"] - true) < 4 * table.loc[name, "se"]


@pytest.mark.parametrize(
    ("model", "truth"),
    [
        (cmr.Closed("Mbh", behaviour="immediate"), {"response": -0.7, "sd": 0.8}),
        (cmr.Closed("Mh", heterogeneity="beta"), {"rho": 0.15}),
        (cmr.Closed("Mh", heterogeneity="mixture"), {"gap": 2.0, "share": 0.6}),
        (
            cmr.Closed("Mb", covariates={"mass": "log-normal", "sick": "categorical"}),
            {"c": 0.4, "beta": {"mass": 0.5, "sick": -0.6}},
        ),
    ],
    ids=lambda value: getattr(value, "name", ""),
)
def test_simulated_truths_are_recovered(model, truth):
    survey = cmr.simulate(model, N=4000, occasions=8, p=0.25, seed=1, **truth)
    table = cmr.fit(survey, model, method="mle").summary().rename({"beta[log mass]": "beta[mass]"})
    shared = [name for name in table.index if name in survey.truth and name not in ("p", "c")]
    assert len(shared) >= 2
    for name in shared:
        assert abs(table.loc[name, "estimate"] - survey.truth[name]) < 4 * table.loc[name, "se"]
