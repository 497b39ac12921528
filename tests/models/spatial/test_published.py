"""Agreement with secr's stored fits, and with exact integration of the two case studies."""

import numpy as np
import pytest
from scipy.special import logit

import cmrwidgets as cmr
from cmrwidgets.inference.fitting import fit_quietly

LINKS = {
    "D": ("D", np.log, lambda x: x),
    "g0": ("p0", logit, lambda x: x * (1 - x)),
    "sigma": ("sigma", np.log, lambda x: x),
    "g0.bTRUE": ("response", float, lambda x: 1),
    "D.Session": ("trend", float, lambda x: 1),
}


@pytest.mark.parametrize(
    ("name", "data", "detector", "options"),
    [
        ("secrdemo.0", "captdata", "single", {}),
        ("secrdemo.b", "captdata", "single", {"behaviour": "permanent"}),
        ("secrdemo.CL", "captdata", "single", {}),
        ("possum.model.0", "possum", "single", {}),
        ("ovenbird.model.1", "ovenbird", "multi", {}),
        ("ovenbird.model.D", "ovenbird", "multi", {"trend": True}),
    ],
)
def test_secr_coefficients_and_errors(table, trap_survey, name, data, detector, options):
    model = cmr.SCR(state_space=table(f"{data}_mask"), abundance="poisson", **options)
    method = "conditional" if name.endswith("CL") else "mle"
    fit = fit_quietly(trap_survey(data, detector), model, method=method)
    stored, summary = table("secr_fits").query("fit == @name"), fit.summary()
    assert fit.log_likelihood == pytest.approx(stored.loglik.iloc[0], abs=1e-5)
    for beta, estimate, se in zip(stored.beta, stored.estimate, stored.se, strict=True):
        row, link, slope = LINKS[beta]
        ours = summary.loc["D[2005]" if row == "D" and model.trend else row]
        assert link(ours.estimate) == pytest.approx(estimate, abs=1e-4)
        assert ours.se / slope(ours.estimate) == pytest.approx(se, rel=2e-3)
    assert not fit.warnings
    assert any("multi-catch" in note for note in fit.notes) == (detector == "single")


def test_wolverines_with_usage_on_an_irregular_mask(table, trap_survey):
    survey = trap_survey("wolverine", "proximity", usage=table("wolverine_usage").iloc[:, 1:])
    mask = table("wolverine_mask").assign(area=987_828.1 / 2466)
    fit = cmr.fit(survey, cmr.SCR(state_space=mask, abundance="poisson"), method="mle")
    assert fit.log_likelihood == pytest.approx(-602.9207, abs=1e-4)
    estimates = fit.summary().estimate[["D", "p0", "sigma"]]
    assert list(estimates) == pytest.approx([8.3545e-05, 0.047625, 6282.7], rel=5e-5)


@pytest.mark.parametrize(
    ("behaviour", "log_likelihood", "D"),
    [(None, -663.54, 14.089), ("permanent", -643.72, 18.531), ("trap", -597.57, 13.884)],
)
def test_deer_mice(trap_survey, behaviour, log_likelihood, D):
    model = cmr.SCR(buffer=80, shape="rounded", abundance="poisson", behaviour=behaviour)
    fit = cmr.fit(trap_survey("deermouse_wsg", "multi"), model, method="mle")
    assert fit.log_likelihood == pytest.approx(log_likelihood, abs=0.005)
    assert fit.summary().estimate["D"] == pytest.approx(D, abs=0.0005)


@pytest.fixture(scope="module")
def slow_worms(trap_survey):
    return trap_survey("slowworm", "proximity", occasions=59)


def test_slow_worms_by_likelihood(slow_worms):
    with pytest.warns(cmr.FitWarning, match=r"buffer of 40 m is too small.* -3\.\d%"):
        fit = cmr.fit(slow_worms, cmr.SCR(buffer=40, cell_size=4), method="mle")
    estimate = fit.summary().estimate
    assert round(fit.state_space().area, 2) == 17.79
    assert round(estimate["N"], 1) == 156.4
    assert round(estimate["D"], 2) == 8.79
    assert round(estimate["p0"], 4) == 0.0501
    assert round(estimate["sigma"], 2) == 21.00


@pytest.mark.parametrize("buffer", [75, 100, None])
def test_slow_worm_density_holds_once_the_buffer_is_wide(slow_worms, buffer):
    fit = fit_quietly(slow_worms, cmr.SCR(buffer=buffer), method="mle")
    assert fit.summary().estimate["D"] == pytest.approx(8.53, rel=0.0025)
    assert not fit.warnings


def assert_means(post, exact):
    summary = post.summary()
    for name, (mean, last_digit) in exact.items():
        row = summary.loc[name]
        assert abs(row.estimate - mean) < 4 * row.se / np.sqrt(row.ess) + last_digit / 2, name


def test_slow_worms_by_bayes(slow_worms):
    post = fit_quietly(slow_worms, cmr.SCR(buffer=40, priors="textbook"), M=600, seed=1)
    assert_means(post, {"N": (160.8, 0.1), "p0": (0.0529, 1e-4), "sigma": (20.96, 0.01)})
    N = post.summary().loc["N"]
    assert N.se == pytest.approx(27.9, rel=4 / np.sqrt(N.ess))


def test_horned_lizards(table):
    survey = cmr.AreaSurvey(table("hornedlizard_captures"), table("hornedlizard_plot"))
    post = cmr.fit(
        survey, cmr.AreaSearch(buffer=60, per_axis=True), priors="textbook", M=250, seed=1
    )
    exact = {"N_plot": (77.6, 0.1), "p": (0.125, 1e-3), "sigma[x]": (19.1, 0.1)}
    assert_means(post, exact | {"sigma[y]": (18.7, 0.1)})
    row = post.summary().loc["N_plot"]
    assert row.se == pytest.approx(6.0, rel=4 / np.sqrt(row.ess))
    closed = cmr.fit(survey.to_histories(), "M0", method="mle").summary().estimate
    assert round(closed["N"], 2) == 82.02
