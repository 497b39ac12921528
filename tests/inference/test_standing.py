"""No number without its standing: what a fit says when its answer is not the data's."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import expit

import cmrwidgets as cmr
from cmrwidgets.export import blocks
from cmrwidgets.export.findings import Findings
from cmrwidgets.inference.fitting import fit_quietly
from cmrwidgets.inference.headline import headline
from cmrwidgets.inference.judging.comparison import compare_quietly


def said(fit):
    return " ".join(fit.warnings)


@pytest.fixture(scope="module")
def thin():
    return cmr.simulate("M0", N=300, occasions=20, p=0.02, seed=1)


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (cmr.Closed("Mt", priors="textbook"), "The priors lower N"),
        (cmr.Closed("M0", priors={"p": cmr.Uniform(0.05, 0.1)}), "The priors lower N"),
        (cmr.Closed("M0", priors={"p": cmr.Beta(100, 10_000)}), "The priors raise N"),
    ],
)
def test_a_prior_that_moves_n_is_named_with_the_likelihoods_peak(thin, model, words):
    peak = fit_quietly(thin, model.effects, method="conditional").summary().loc["N", "estimate"]
    warning = said(fit_quietly(thin, model, seed=1))
    assert words in warning
    assert float(warning.split("peaks at about ")[1].split(".")[0]) == pytest.approx(peak, abs=2)


def test_a_prior_that_does_not_is_not(thin):
    assert not fit_quietly(thin, "Mt", seed=1).warnings


def test_cottontails_cover_the_truth(load_real):
    row = fit_quietly(load_real("cottontails"), "Mth", seed=1).summary().loc["N"]
    assert row["lower"] < 135 < row["upper"]


def test_a_table_leads_with_the_median(thin):
    fit = fit_quietly(thin, "M0", seed=1)
    names, N = (line.split() for line in repr(fit).splitlines()[1:3])
    assert names[:3] == ["median", "lower", "upper"]
    assert float(N[1]) == np.median(fit.draws["N"])
    assert f"median {np.median(fit.draws['N']):,.0f}" in fit.plot().title.text


@pytest.mark.parametrize("priors", [None, "textbook"])
def test_an_unbounded_n_is_shown_as_a_lower_limit_alone(priors):
    first = np.repeat(np.arange(4), [10, 13, 16, 19])
    survey = cmr.Histories((np.arange(4) == first[:, None]) | (np.arange(4) == first[:, None] + 2))
    fit = fit_quietly(survey, cmr.Closed("Mb", priors=priors), seed=1)
    N = fit.summary().loc["N"]
    for shown in (repr(fit), fit._repr_html_(), fit.plot().title.text):
        assert f"at least {N['lower']:,.0f}" in shown
        assert f"{N['median']:.0f}" not in shown
    assert headline(fit).loc["c"].notna().all()
    assert headline(fit).loc["psi"].isna().all()
    assert f"at least {N['lower']:,.0f}" in blocks.headlines(Findings(fit))


def test_the_dippers_get_the_failed_closure_test_and_then_a_lower_limit(shared_data):
    dippers = cmr.read(shared_data / "originals" / "dipper.inp")
    findings = Findings(compare_quietly(dippers, ["M0", "Mt", "Mb", "Mh"], seed=1))
    page = blocks.headlines(findings)
    assert 0 < page.index("bunched in time") < page.index("<b>at least")
    assert "bunched" in findings.warnings[0]
    assert "Averaged N: at least" in repr(findings.result)


@pytest.fixture(scope="module")
def one_group_never_recaught(mice):
    matrix = np.vstack([mice.matrix, np.eye(6)[:2]])
    return cmr.Histories(matrix, {"sex": [*mice.covariates["sex"], "young", "young"]})


@pytest.mark.parametrize("method", ["mle", "conditional"])
def test_a_group_with_no_recaptures_gets_no_likelihood_estimate(one_group_never_recaught, method):
    fit = fit_quietly(one_group_never_recaught, cmr.Closed(groups="sex"), method=method)
    assert "Where sex is 'young' there are no recaptures" in said(fit)
    assert fit.summary().loc[["N", "N[young]", "N[young]/N[male]"]].isna().all(axis=None)
    assert not fit.estimable


@pytest.mark.parametrize("role", [{"groups": "sex"}, {"covariates": ["sex"]}])
def test_its_posterior_says_that_it_leans_on_the_priors(one_group_never_recaught, role):
    fit = fit_quietly(one_group_never_recaught, cmr.Closed(**role), seed=1)
    assert "'young' there are no recaptures, so its size" in said(fit)


def test_shared_detection_needs_no_recaptures_in_each_group(one_group_never_recaught):
    fit = fit_quietly(one_group_never_recaught, cmr.Closed(groups="sex", by_group=[]), method="mle")
    assert "no recaptures" not in said(fit)
    assert fit.estimable


def test_a_spatial_group_with_no_recaptures(trapped):
    once = np.flatnonzero(trapped.captures.groupby("individual").size()[list(trapped.ids)] == 1)
    kind = np.where(np.isin(np.arange(trapped.n_individuals), once[:3]), "shy", "bold")
    survey = cmr.TrapSurvey(
        trapped.captures, trapped.traps, detector="proximity", covariates={"kind": kind}
    )
    fit = fit_quietly(survey, cmr.SCR(groups="kind", by_group=["p0"], buffer=70), method="mle")
    assert "'shy' there are no recaptures" in said(fit)
    assert fit.summary().loc[["D", "D[shy]"]].isna().all(axis=None)


@pytest.mark.parametrize("method", ["mle", "conditional"])
def test_a_likelihood_fit_says_that_it_ignores_priors(thin, method):
    with pytest.warns(cmr.FitWarning, match="uses no priors, so those for p had no effect"):
        cmr.fit(thin, cmr.Closed(priors={"p": cmr.Beta(9, 1)}), method=method)
    with pytest.warns(cmr.FitWarning, match="uses no priors"):
        cmr.compare(thin, ["M0", "Mb"], method=method, priors={"N": "1/N"})


@pytest.mark.parametrize("method", ["mle", "conditional"])
def test_densitys_limits_imply_no_fewer_animals_than_were_seen(method, grid):
    model = cmr.DistanceSampling()
    walk = cmr.simulate(model, N=40, sigma=35, length=2000, half_width=40, seed=1)
    table = fit_quietly(walk, model, method=method).summary()
    np.testing.assert_allclose(table.loc["D"] * walk.area, table.loc["N"], rtol=1e-4)
    model = cmr.SCR(buffer=20, cell_size=10)
    survey = cmr.simulate(model, traps=grid, occasions=6, N=30, p0=0.3, sigma=20, seed=1)
    fit = fit_quietly(survey, model, method=method)
    assert fit.summary().loc["D", "lower"] * fit.state_space().area >= survey.n_individuals - 1e-9


@pytest.mark.parametrize("method", ["mle", "conditional"])
def test_an_empty_occasion_is_a_note_and_leaves_n_alone(thin, method):
    padded = cmr.Histories(np.insert(thin.matrix, 2, 0, axis=1))
    with_gap, without = (fit_quietly(s, "Mt", method=method) for s in (padded, thin))
    assert not with_gap.warnings
    assert "p[3]" in with_gap.notes[0]
    assert with_gap.summary().loc["p[3]", "estimate"] == 0
    np.testing.assert_allclose(with_gap.summary().loc["N"], without.summary().loc["N"], rtol=1e-3)


@pytest.fixture(scope="module")
def selective():
    model = cmr.Closed(covariates=["x"])
    survey = cmr.simulate(model, N=1500, occasions=3, p=0.06, beta={"x": 1.8}, seed=1)
    return fit_quietly(survey, model, method="mle")


@pytest.mark.parametrize("bins", [15, [-1, 0, 1]])
def test_a_size_class_holds_only_the_animals_of_that_size(selective, bins):
    at, table = selective.summary()["estimate"], selective.size_structure(bins=bins)
    x, centre = np.linspace(-12, 12, 240_001), selective.survey.covariates["x"].mean()
    escapes = expit(-np.log(at["p"] / (1 - at["p"])) - at["beta[x]"] * (x - centre)) ** 3
    missed = (stats.norm.pdf(x, at["mean[x]"], at["sd[x]"]) * escapes).cumsum()
    missed *= (at["N"] - selective.survey.n_individuals) / missed[-1]
    exact = np.interp(table["end"], x, missed) - np.interp(table["start"], x, missed)
    np.testing.assert_allclose(table["missed"], exact, rtol=0.002, atol=0.01)
    outside = table.attrs["below"] + table.attrs["above"]
    assert table["estimate"].sum() + outside == pytest.approx(at["N"])
    assert (outside < 0.003 * at["N"]) == (bins == 15)
