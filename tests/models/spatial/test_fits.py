"""The automatic grid, its checks, and what a fit says about activity centres."""

import pickle
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import shapely

import cmrwidgets as cmr
from cmrwidgets.inference.fitting import fit_quietly


def density(survey, model):
    return fit_quietly(survey, model, method="mle").summary().estimate["D"]


@pytest.fixture(params=["traps", "search"])
def case(request, trapped, searched):
    # A binomial N peaks half an animal low, which would tie D to the area and mask the grid.
    survey, family = (trapped, cmr.SCR) if request.param == "traps" else (searched, cmr.AreaSearch)
    return survey, family(abundance="poisson")


@pytest.fixture(scope="module")
def posteriors(trapped, searched):
    options = {"seed": 1, "chains": 2, "draws": 600}
    return [
        fit_quietly(trapped, cmr.SCR(), **options),
        fit_quietly(searched, cmr.AreaSearch(), **options),
    ]


def test_the_automatic_grid_is_as_good_as_a_wide_fine_one(case):
    survey, model = case
    fit = cmr.fit(survey, model, method="mle")
    assert not fit.warnings
    dense = density(survey, replace(model, buffer=150, cell_size=4))
    assert fit.summary().estimate["D"] == pytest.approx(dense, rel=0.002)


def test_the_automatic_grid_suits_exponential_detection(grid):
    model = cmr.SCR(detection="exponential")
    survey = cmr.simulate(model, traps=grid, occasions=5, D=10, p0=0.4, sigma=12, seed=1)
    dense = density(survey, replace(model, buffer=160, cell_size=3))
    assert density(survey, model) == pytest.approx(dense, rel=0.004)


def test_a_tight_buffer_is_reported_with_about_the_true_change(case):
    survey, model = case
    tight = fit_quietly(survey, replace(model, buffer=22), method="mle")
    (warning,) = tight.warnings
    stated = float(re.search(r"buffer of 22 m is too small.* ([-+][\d.]+)%", warning)[1]) / 100
    assert stated == pytest.approx(
        density(survey, model) / tight.summary().estimate["D"] - 1, rel=0.3
    )


def test_coarse_cells_are_reported(case):
    survey, model = case
    with pytest.warns(cmr.FitWarning, match="too coarse"):
        cmr.fit(survey, replace(model, buffer=120, cell_size=65), method="mle")


def test_a_shore_is_not_mistaken_for_a_tight_buffer(trapped):
    land = shapely.Polygon([(-5, -400), (500, -400), (500, 500), (-25, 500)])
    model = cmr.SCR(state_space=land, buffer=90)
    fit = fit_quietly(trapped, model, method="mle")
    assert not fit.warnings
    assert land.buffer(1e-6).contains(fit.state_space().outline)
    dense = density(trapped, replace(model, cell_size=3))
    assert fit.summary().estimate["D"] == pytest.approx(dense, rel=0.004)
    boxed = fit_quietly(trapped, cmr.SCR(state_space=(-10, -10, 160, 160)), method="mle")
    assert "state space is tight" in boxed.warnings[0]


def test_a_state_space_that_misses_some_traps_is_reported(trapped):
    fit = fit_quietly(trapped, cmr.SCR(state_space=(-100, -100, 50, 250)), method="mle")
    assert "m outside the state space" in fit.warnings[0]


def test_models_with_and_without_groups_can_be_compared(trapped):
    survey = trapped.with_covariates({"sex": np.arange(trapped.n_individuals) % 2})
    models = [cmr.SCR(buffer=90), cmr.SCR(buffer=90, groups="sex", by_group=[])]
    plain, grouped = (fit_quietly(survey, m, method="mle", rivals=models) for m in models)
    assert plain.aic == pytest.approx(grouped.aic)


def test_far_flung_clusters_need_few_cells(grid):
    traps = np.vstack([grid, grid + 80_000])
    survey = cmr.simulate(cmr.SCR(), traps=traps, occasions=5, D=8, p0=0.2, sigma=20, seed=1)
    fit = cmr.fit(survey, cmr.SCR(), method="mle")
    row = fit.summary().loc["D"]
    assert fit.state_space().n_cells < 5000
    assert abs(row.estimate - 8) < 4 * row.se


def test_shifting_by_millions_of_metres_changes_nothing(case):
    survey, model = case
    shift = {"x": lambda t: t.x + 2_698_543.21, "y": lambda t: t.y + 6_077_080.12}
    if isinstance(survey, cmr.TrapSurvey):
        moved = cmr.TrapSurvey(survey.captures, survey.traps.assign(**shift), usage=survey.usage)
    else:
        plot = shapely.transform(
            survey.plot, lambda xy: xy + np.array([2_698_543.21, 6_077_080.12])
        )
        moved = cmr.AreaSurvey(survey.captures.assign(**shift), plot, occasions=survey.n_occasions)
    here, there = (cmr.fit(each, model, method="mle") for each in (survey, moved))
    np.testing.assert_allclose(here.summary(), there.summary(), rtol=1e-5)
    assert here.log_likelihood == pytest.approx(there.log_likelihood, abs=1e-6)
    columns = ["x", "y", "sd_x"]
    expected = here.centres().assign(**shift)[columns]
    np.testing.assert_allclose(there.centres()[columns], expected, rtol=0, atol=1e-4)


def test_no_spatial_recaptures(grid):
    captures = {"individual": [1, 1, 2, 3], "occasion": [1, 2, 1, 2], "trap": [8, 8, 15, 22]}
    survey = cmr.TrapSurvey(captures, grid)
    with pytest.raises(cmr.DataError, match="no spatial recaptures: no animal was found in two"):
        cmr.fit(survey, cmr.SCR())
    informed = cmr.SCR(priors={"sigma": cmr.LogNormal(np.log(10), 0.1)})
    post = fit_quietly(survey, informed, seed=1, chains=2, draws=200)
    assert "rests on the priors" in post.warnings[0]
    assert post.summary().estimate["sigma"] == pytest.approx(10, abs=1)
    once = cmr.AreaSurvey({"individual": [1, 2], "occasion": [1, 2], "x": 5, "y": 5}, (0, 0, 9, 9))
    with pytest.raises(cmr.DataError, match="no spatial recaptures: no animal was recaught"):
        cmr.fit(once, cmr.AreaSearch())


@pytest.mark.parametrize(
    ("options", "error", "cause"),
    [
        ({"bufer": 10}, TypeError, "bufer"),
        ({"buffer": -1}, ValueError, "buffer must be"),
        ({"detection": "halfnormal"}, ValueError, "Did you mean 'half-normal'"),
        ({"priors": {"sd": cmr.Uniform(0, 3)}}, ValueError, "no parameter 'sd'"),
        ({"habitat": "cover"}, cmr.DataError, "no column 'cover'"),
        ({"groups": "sex"}, cmr.DataError, "no column 'sex'"),
        ({"by_session": "D"}, cmr.DataError, "several sessions"),
        ({"state_space": (5e5, 6e6, 5e5 + 300, 6e6 + 300)}, cmr.DataError, "same coordinates"),
        ({"state_space": (5e5, 6e6, 6e5, 7e6), "buffer": 50}, cmr.DataError, "same coordinates"),
    ],
)
def test_bad_settings_name_the_cause(trapped, options, error, cause):
    with pytest.raises(error, match=cause):
        cmr.fit(trapped, cmr.SCR(**options), method="mle")


def test_a_model_for_another_survey_is_refused(trapped, searched):
    with pytest.raises(cmr.DataError, match=r"fit cmr\.AreaSearch"):
        cmr.fit(searched, cmr.SCR())
    with pytest.raises(cmr.DataError, match=r"fit cmr\.SCR"):
        cmr.fit(trapped, cmr.AreaSearch())


def test_the_surface_and_the_regions_add_up_to_N(posteriors):
    for post in posteriors:
        N = post.summary().loc["N"]
        surface = post.density_surface(split=2)
        assert surface.D @ surface.area == pytest.approx(N.estimate)
        assert surface.seen @ surface.area == pytest.approx(post.survey.n_individuals)
        assert "simulated" in surface.index.name
        assert list(post.abundance_in().loc["N"]) == pytest.approx(list(N[:4]), rel=0.005)
        wedge = shapely.Polygon([(-900, -900), (900, 900), (-900, 900)])
        halves = [post.abundance_in(r) for r in (wedge, shapely.box(-900, -900, 900, 900) - wedge)]
        assert sum(h.estimate["N"] for h in halves) == pytest.approx(N.estimate, rel=1e-3)
        assert sum(h.attrs["area"] for h in halves) == pytest.approx(post.state_space().area)
        with pytest.raises(cmr.DataError, match="outside the state space"):
            post.abundance_in((5000, 5000, 6000, 6000))


def test_interpolated_shares_match_exact_ones(posteriors):
    for post in posteriors:
        problem, theta = post._problem, post._fitted.spread.theta
        inside = problem.spaces[0]._shares_in(shapely.box(0, 0, 100, 100))
        seen, unseen = problem._shares(theta, inside)
        exact_seen, exact_unseen = problem._shares(theta[5::61], inside)
        assert np.abs(seen[5::61] - exact_seen).max() < 0.003
        assert np.allclose(unseen[5::61], exact_unseen, rtol=0.005)


def test_true_centres_fall_where_their_posteriors_say(posteriors):
    for post in posteriors:
        truth = post.survey.truth["centres"].query("seen").set_index("individual")
        centres = post.centres()
        z = pd.concat([(centres[k] - truth[k]) / centres[f"sd_{k}"] for k in "xy"])
        assert (z**2).mean() == pytest.approx(1, abs=4 * np.sqrt(2 / len(z)))
        cells = post.centre_posterior(3, split=2)
        assert cells.probability.sum() == pytest.approx(1)
        assert cells.probability @ cells.x == pytest.approx(centres.x["3"])


def test_a_fit_survives_pickling_and_can_be_replicated(posteriors):
    for post in posteriors:
        twin = pickle.loads(pickle.dumps(post))
        pd.testing.assert_frame_equal(twin.centres(), post.centres())
        again = post._problem.replicate(post._fitted.best.theta[0], 4000, np.random.default_rng(1))
        p_star = np.exp(post._problem.evaluate(post._fitted.best.theta)[1][0])
        assert abs(len(again.occasions) - 4000 * p_star) < 4 * np.sqrt(4000 * p_star * (1 - p_star))


def test_detection_function_starts_at_p0(trapped):
    fit = cmr.fit(trapped, cmr.SCR(), method="mle")
    curve, estimate = fit.detection_function(), fit.summary().estimate
    expected = estimate["p0"] * np.exp(-0.5 * (curve.distance / estimate["sigma"]) ** 2)
    assert np.allclose(curve.estimate, expected)
    assert ((curve.lower < curve.estimate) & (curve.estimate < curve.upper)).all()


def test_sessions_that_share_nothing_match_separate_fits():
    parts, model = [], cmr.SCR(abundance="poisson")
    for k, sigma in enumerate([10, 20, 40, 15, 30]):
        traps = 5000 * k + 1.5 * sigma * np.indices((4, 4)).reshape(2, -1).T
        truth = {"traps": traps, "occasions": 6, "N": 120, "p0": 0.3, "sigma": sigma}
        parts.append(cmr.simulate(model, seed=k, **truth))
    tables = (
        pd.concat([getattr(part, table).assign(session=k) for k, part in enumerate(parts)])
        for table in ("captures", "traps")
    )
    every = cmr.SCR(abundance="poisson", by_session=["D", "p0", "sigma"])
    joint = cmr.fit(cmr.TrapSurvey(*tables), every, method="mle")
    for k, part in enumerate(parts):
        alone = cmr.fit(part, model, method="mle")
        rows = joint.summary().loc[[f"{name}[{k}]" for name in ("D", "p0", "sigma")]]
        assert np.allclose(rows, alone.summary().iloc[1:], rtol=0.003)
        assert joint.state_space(k).n_cells < 4 * alone.state_space().n_cells
