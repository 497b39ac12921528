import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq
from scipy.special import expit, logit, softmax

import cmrwidgets as cmr
from cmrwidgets.inference.fitting import fit_quietly

WOODY = cmr.MultiSite(covariates=["woody"])


@pytest.fixture
def flycatchers(shared_data):
    birds = pd.read_csv(shared_data / "tables" / "alfl.csv").query("survey == 1")
    sites = pd.read_csv(shared_data / "tables" / "alfl_sites.csv")
    return cmr.SiteHistories(birds[["y1", "y2", "y3"]], birds["site"], sites)


def test_flycatchers_match_unmarked(flycatchers):
    table = cmr.fit(flycatchers, WOODY, method="mle").summary()[["estimate", "se"]]
    assert table.loc["intercept"].round(3).tolist() == [-0.962, 0.325]
    # unmarked prints 2.587. With shared detection the peak is that of a Poisson regression.
    woody, counts = flycatchers.sites["woody"].to_numpy(), flycatchers.counts
    peak = brentq(lambda beta: softmax(beta * woody) @ woody - counts @ woody / counts.sum(), 0, 5)
    assert table.loc["beta[woody]", "estimate"] == pytest.approx(peak, abs=1e-5)
    assert (round(peak, 2), round(table.loc["beta[woody]", "se"], 3)) == (2.59, 0.680)
    p, se = table.loc["p"]
    assert (round(logit(p), 2), round(se / (p * (1 - p)), 3)) == (1.43, 0.216)


def test_the_two_likelihoods_agree(flycatchers):
    full, conditional = (cmr.fit(flycatchers, WOODY, method=m) for m in ("mle", "conditional"))
    np.testing.assert_allclose(full.summary(), conditional.summary(), rtol=1e-3)


def test_posterior_matches_a_dense_grid(flycatchers, assert_mean):
    fit = cmr.fit(flycatchers, WOODY, M=200, seed=1)
    woody, n, captures = (
        flycatchers.sites["woody"].to_numpy(),
        flycatchers.n_individuals,
        flycatchers.n_detections,
    )
    beta, p = np.linspace(-1, 6, 700), np.linspace(0.5, 0.99, 700)
    shares = np.log(softmax(beta[:, None] * woody, axis=1)) @ flycatchers.counts
    assert_mean(fit, "beta[woody]", softmax(shares - 0.5 * (beta * woody.std() / 10) ** 2) @ beta)
    seen = 1 - (1 - p) ** 3
    weights = softmax(
        captures * np.log(p) + (3 * n - captures) * np.log1p(-p) - (n + 1) * np.log(seen)
    )
    assert_mean(fit, "p", weights @ p)
    assert_mean(fit, "N", weights @ ((n + 1) / seen - 1))


@pytest.mark.parametrize("method", ["bayes", "mle"])
def test_sites_add_up_to_the_total(flycatchers, method):
    fit = cmr.fit(flycatchers, WOODY, method=method, seed=1)
    sites = fit.site_abundance()
    assert len(sites) == 50
    assert sites["estimate"].sum() == pytest.approx(fit.summary().loc["N", "estimate"])
    assert (sites["lower"] >= sites["seen"]).all()


@pytest.mark.parametrize(
    ("detection", "chances"),
    [
        ("M0", {"p": 0.3}),
        ("Mt", {"p": [0.2, 0.5, 0.3]}),
        ("Mb", {"p": 0.5, "c": 0.2}),
        ("removal", {"p": 0.5}),
    ],
)
def test_simulated_truth_is_recovered(detection, chances):
    rng = np.random.default_rng(1)
    sites = {
        "site": range(300),
        "x": rng.normal(5, 1, 300),
        "soil": ["clay", "sand"] * 150,
        "ha": rng.uniform(1, 4, 300),
    }
    model = cmr.MultiSite(detection, covariates=["x", "soil"], area="ha")
    beta = {"x": 0.4, "soil=sand": -0.5}
    survey = cmr.simulate(
        model, sites=sites, occasions=3, intercept=-0.5, beta=beta, seed=2, **chances
    )
    for name, row in fit_quietly(survey, model, method="mle").summary().iterrows():
        assert abs(row["estimate"] - survey.truth[name]) < 4 * row["se"], name


def test_removal_counts_pool_to_the_single_site_estimate():
    survey = cmr.SiteHistories.from_removals([[42, 14], [38, 16]])
    table = cmr.fit(survey, cmr.MultiSite("removal"), method="mle").summary()
    assert table["estimate"].tolist() == pytest.approx([128, np.log(64), 50 / 80], rel=1e-5)


def test_clumped_counts_are_warned_of():
    survey = cmr.SiteHistories.from_removals([[40, 10], [0, 0], [1, 0], [2, 1]])
    with pytest.warns(cmr.FitWarning, match="as the Poisson model allows"):
        cmr.fit(survey, cmr.MultiSite("removal"), method="mle")


@pytest.mark.parametrize(
    ("matrix", "sites", "message"),
    [
        ([[1, 1], [0, 1]], {"site": ["north", "east"], "woody": [1, 2]}, "'south', which is not"),
        ([[1, 1], [0, 1]], {"site": ["north", "south"], "woody": [1, 1]}, "constant"),
        ([[1, 1], [0, 1]], {"site": ["north", "south"], "woody": [1, None]}, "for site 'south'"),
        ([[1, 1], [0, 1]], ["north", "south"], "no column 'woody'"),
        ([[1, 1], [0, 1]], ["north", "south", "south"], "listed twice"),
        ([[1, 1], [0, 1]], {"woody": [1, 2]}, 'Add a column "site"'),
        (
            [[1, 0], [0, 1]],
            {"site": ["north", "south"], "woody": [1, 2]},
            "no animal was recaptured",
        ),
        ([[1, 1], [np.nan, 1]], ["north", "south"], "blanks"),
    ],
)
def test_bad_data(matrix, sites, message):
    with pytest.raises(cmr.DataError, match=message):
        cmr.fit(cmr.SiteHistories(matrix, ["north", "south"], sites), WOODY)


def test_formulas_against_a_plain_likelihood():
    rng = np.random.default_rng(3)
    sites = {"site": range(40), "shrubs": rng.normal(5, 1, 40), "soil": ["clay", "sand"] * 20}
    sites |= {f"wind{j}": rng.normal(3, 1, 40) for j in (1, 2, 3)}
    model = cmr.MultiSite(N="~ shrubs * soil", p="~ wind + b")
    beta = {"shrubs": 0.3, "soil=sand": 1, "shrubs:soil=sand": -0.2}
    truth = {"intercept": 1, "beta": beta, "p": 0.4, "beta_p": {"wind": -0.6}, "response": 0.5}
    survey = cmr.simulate(model, sites=sites, occasions=3, seed=1, **truth)
    fit = fit_quietly(survey, model, method="mle")
    table, y, at = fit.summary(), survey.matrix, np.array(survey.site, dtype=int)
    for name, row in table.iterrows():
        assert abs(row["estimate"] - survey.truth[name]) < 3.5 * row["se"], name

    a, b = (fit.coefficients().loc[name, "estimate"].to_numpy() for name in ("N", "p"))
    assert a == pytest.approx(table["estimate"][1:5].to_numpy())
    shrubs, sand = sites["shrubs"], np.arange(40) % 2
    means = np.exp(a[0] + a[1] * shrubs + a[2] * sand + a[3] * shrubs * sand)
    first = b[0] + b[1] * np.column_stack([sites[f"wind{j}"] for j in (1, 2, 3)])
    p, missed = expit(first[at] + b[2] * (y.cumsum(axis=1) > y)), expit(-first).prod(axis=1)
    plain = np.log(np.where(y, p, 1 - p)).sum() + np.log(means[at]).sum() - means @ (1 - missed)
    assert fit.log_likelihood == pytest.approx(plain, abs=1e-6)
    assert fit.site_abundance()["estimate"].to_numpy() == pytest.approx(
        survey.counts + means * missed
    )
    predicted = fit.predict(survey.sites).query("parameter == 'N'")
    assert predicted["estimate"].to_numpy() == pytest.approx(means)


@pytest.mark.parametrize(("detection", "formula"), [("M0", "~ 1"), ("Mt", "~ time"), ("Mb", "~ c")])
def test_keywords_give_the_fit_of_their_formulas(detection, formula):
    truth = {"sites": 30, "occasions": 4, "intercept": 2, "beta": {"woody": 0.5}, "p": 0.4}
    survey = cmr.simulate(WOODY, seed=1, **truth)
    models = cmr.MultiSite(detection, covariates=["woody"]), cmr.MultiSite(N="~ woody", p=formula)
    theirs, ours = (fit_quietly(survey, model, method="mle") for model in models)
    assert ours.aic == pytest.approx(theirs.aic, abs=1e-6)
    assert np.allclose(*(fit.predict().iloc[:, -4:] for fit in (ours, theirs)), atol=1e-4)
