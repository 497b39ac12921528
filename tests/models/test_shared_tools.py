"""The other designs work with the tools that know no family by name."""

import pytest

import cmrwidgets as cmr
from cmrwidgets.charts.display import to_svg
from cmrwidgets.inference.fitting import fit_quietly

SCENARIOS = {
    "catches": cmr.Scenario(cmr.Removal(), N=300, occasions=4, p=0.4),
    "distances": cmr.Scenario(cmr.DistanceSampling(), N=400, sigma=12, length=9000, half_width=40),
    "sites": cmr.Scenario(
        cmr.MultiSite(covariates="x"), sites=30, occasions=3, intercept=1.5, beta={"x": 0.5}, p=0.3
    ),
}


@pytest.mark.parametrize("kind", SCENARIOS)
def test_intervals_cover_the_truth(kind):
    scenario = SCENARIOS[kind]
    study = cmr.run_study(
        scenario, scenario.model, replicates=150, seed=1, workers=1, progress=False
    )
    scores = study.summary().iloc[0]
    assert scores["failed"] == 0
    assert scores["coverage"] > 0.95 - 3.5 * (0.95 * 0.05 / 150) ** 0.5


@pytest.mark.parametrize("kind", SCENARIOS)
def test_charts_say_simulated_and_add_the_fit(kind):
    survey = SCENARIOS[kind](seed=1)
    fit = fit_quietly(survey, SCENARIOS[kind].model, seed=1, draws=200)
    raw, fitted = (to_svg(cmr.charts.plot(subject, kind)) for subject in (survey, fit))
    assert "simulated" in raw
    assert ("fitted" in raw, "fitted" in fitted) == (False, True)
