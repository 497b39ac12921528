"""Simulated surveys give back their truth, and the design preview foretells them."""

import numpy as np
import pandas as pd
import pytest
import shapely
from scipy import stats

import cmrwidgets as cmr
from cmrwidgets.inference.fitting import fit_quietly

TRIANGLE = [(0, 0), (260, 30), (120, 220)]


def assert_recovered(fit, names):
    summary = fit.summary()
    for name in names:
        assert abs(summary.estimate[name] - fit.survey.truth[name]) < 4 * summary.se[name], name


def test_intervals_cover_the_truth(grid):
    traps = {"traps": grid, "occasions": 5, "p0": 0.2, "sigma": 20}
    search = {"plot": (0, 0, 200, 200), "occasions": 8, "p": 0.25, "sigma": 15}
    for model, truth, names in [
        (cmr.SCR(buffer=80), traps, ["D", "p0", "sigma"]),
        (cmr.AreaSearch(buffer=60), search, ["D", "N_plot", "p", "sigma"]),
    ]:
        covered, repeats = pd.Series(0, names), 60
        for seed in range(repeats):
            survey = cmr.simulate(model, D=15, seed=seed, **truth)
            rows = fit_quietly(survey, model, method="mle").summary().loc[names]
            true = [survey.truth[name] for name in names]
            covered += (rows.lower <= true) & (true <= rows.upper)
        assert (covered >= stats.binom.ppf(0.001, repeats, 0.95)).all(), covered


def test_sexes_habitat_and_trap_covariates_are_recovered(grid):
    space = cmr.StateSpace.from_region((-90, -90, 240, 240), cell_size=12)
    space = space.with_covariates({"cover": np.where(space.cells.x > 70, "wood", "grass")})
    model = cmr.SCR(state_space=space, habitat="cover", groups="sex", trap_covariates="bait")
    survey = cmr.simulate(
        model,
        traps={"x": grid[:, 0], "y": grid[:, 1], "bait": np.arange(36) % 3},
        detector="multi",
        occasions=5,
        D=70,
        p0={"f": 0.25, "m": 0.1},
        sigma={"f": 15, "m": 24},
        share={"f": 0.7, "m": 0.3},
        beta={"cover=wood": 1.0, "bait": 0.5},
        seed=1,
    )
    fit = cmr.fit(survey, model, method="mle")
    assert_recovered(fit, set(survey.truth) - {"centres"})
    males = fit.abundance_in(group="m").loc["N"]
    assert abs(males.estimate - (survey.truth["centres"].sex == "m").sum()) < 4 * males.se


@pytest.mark.parametrize("behaviour", ["permanent", "immediate", "trap"])
def test_counts_with_a_response_and_sessions_are_recovered(grid, behaviour):
    model = cmr.SCR(buffer=70, behaviour=behaviour, by_session="D", abundance="poisson")
    survey = cmr.simulate(
        model,
        traps=grid,
        detector="count",
        occasions={"May": 4, "June": 3},
        D={"May": 20, "June": 45},
        lambda0=0.2,
        sigma=18,
        response=1.0,
        seed=1,
    )
    fit = cmr.fit(survey, model, method="mle")
    assert_recovered(fit, ["D", "lambda0", "sigma", "response", "beta[session June]"])
    june = fit.summary().loc["D[June]"]
    assert abs(june.estimate - 45) < 4 * june.se


def test_a_search_of_a_triangle_is_recovered():
    model = cmr.AreaSearch(per_axis=True)
    survey = cmr.simulate(model, plot=TRIANGLE, occasions=8, D=80, p=0.3, sigma=(10, 20), seed=1)
    fit = cmr.fit(survey, model, method="conditional")
    assert_recovered(fit, ["D", "N_plot", "p", "sigma[x]", "sigma[y]"])


def test_a_single_catch_trap_holds_one_animal(grid):
    truth = {"traps": grid, "occasions": 3, "D": 200, "p0": 0.5, "sigma": 20}
    captures = cmr.simulate(cmr.SCR(), detector="single", seed=1, **truth).captures
    assert not captures.duplicated(["occasion", "trap"]).any()
    assert len(captures) == 3 * 36  # so dense a population fills every trap


def test_simulating_checks_its_values(grid):
    truth = {"traps": grid, "occasions": 3, "p0": 0.5, "sigma": 20}
    with pytest.raises(TypeError, match="either D"):
        cmr.simulate(cmr.SCR(), **truth)
    with pytest.raises(TypeError, match="Did you mean 'detector'"):
        cmr.simulate(cmr.SCR(), D=5, detecter="multi", **truth)
    with pytest.raises(cmr.DataError, match="No animal was caught"):
        cmr.simulate(cmr.SCR(), D=0, **truth)
    assert cmr.simulate(cmr.SCR(), D=5, seed=2, **truth) == cmr.simulate(
        cmr.SCR(), D=5, seed=2, **truth
    )


@pytest.mark.parametrize("detector", ["proximity", "multi", "count", None])
def test_the_preview_foretells_a_large_survey(grid, detector):
    common = {"D": 1500, "sigma": 20, "occasions": 4}
    if detector is None:
        preview = cmr.preview_design(plot=TRIANGLE, p0=0.3, **common)
        survey = cmr.simulate(cmr.AreaSearch(), plot=TRIANGLE, p=0.3, seed=1, **common)
    else:
        common |= {"traps": grid, "detector": detector}
        preview = cmr.preview_design(p0=0.3, **common)
        rate = {"lambda0": -np.log(0.7)} if detector == "count" else {"p0": 0.3}
        survey = cmr.simulate(cmr.SCR(), seed=1, **rate, **common)
    animals = survey.captures.assign(count=lambda t: t.get("count", 1)).groupby("individual")
    places = survey.captures.drop_duplicates(["individual", "x", "y"]).groupby("individual").size()
    for expected, each in [
        (preview.animals, np.ones(survey.n_individuals)),
        (preview.recaptures, animals["count"].sum() - 1),
        (preview.movements, places - 1),
    ]:
        assert abs(each.sum() - expected) < 4 * np.sqrt((each**2).sum())


def test_naive_density_is_M0_over_the_hull_and_a_strip(trapped):
    table = cmr.naive_density(trapped)
    N = cmr.fit(trapped.to_histories(), "M0", method="mle").summary().estimate["N"]
    assert table.estimate["no strip"] == pytest.approx(N / 2.25)
    tracks = [
        shapely.points(rows[["x", "y"]]) for _, rows in trapped.captures.groupby("individual")
    ]
    mmdm = np.mean([shapely.distance(t[:, None], t).max() for t in tracks if len(t) > 1])
    area = (150**2 + 600 * mmdm + np.pi * mmdm**2) / 1e4
    assert table.area["full MMDM"] == pytest.approx(area, rel=1e-3)
