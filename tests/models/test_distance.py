import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.integrate import quad
from scipy.special import softmax

import cmrwidgets as cmr


def fit_tortoises(shared_data, blanks):
    table = pd.read_csv(shared_data / "tables" / "tortoise_distances.csv")
    survey = cmr.Distances(table["distance_m"], length=120_000, half_width=40, blanks=blanks)
    return cmr.fit(survey, cmr.DistanceSampling(), M=survey.n_individuals + 700, seed=1)


@pytest.mark.parametrize(("blanks", "n"), [("empty", 65), ("unmeasured", 146)])
def test_tortoises_match_the_exact_posterior(shared_data, assert_mean, blanks, n):
    fit = fit_tortoises(shared_data, blanks)
    sigma, N = np.linspace(5, 16, 500)[:, None], np.arange(n, n + 701)
    seen = np.exp(-0.5 * (np.linspace(0.01, 39.99, 2000) / sigma) ** 2).mean(axis=1, keepdims=True)
    distances = -0.5 * (fit.survey.distances**2).sum() / sigma**2 - 65 * np.log(seen)
    exact = softmax(stats.binom.logpmf(n, N, seen) + distances)
    assert_mean(fit, "N", (exact * N).sum())
    assert_mean(fit, "sigma", (exact * sigma).sum())
    assert fit.draws["D"] == pytest.approx(fit.draws["N"] / 960)


def test_the_published_tortoise_figures_count_empty_transects_as_animals(shared_data):
    # Royle et al. (2014) put a flat prior on 1/(2 sigma²), and sampled as we do.
    for blanks, matches in (("unmeasured", True), ("empty", False)):
        fit = fit_tortoises(shared_data, blanks)
        weights = fit.draws["sigma"] ** -3.0
        for name, published, expected in (("sigma", 9.12, True), ("N", 516.7, matches)):
            row = fit.summary().loc[name]
            gap = np.average(fit.draws[name], weights=weights) - published
            assert (abs(gap) < 4 * row["se"] * np.sqrt(2 / row["ess"])) == expected


def test_a_wide_strip_gives_the_closed_form():
    survey = cmr.simulate(
        cmr.DistanceSampling(), N=2000, sigma=10, length=5000, half_width=100, seed=1
    )
    fit = cmr.fit(survey, cmr.DistanceSampling(), method="conditional")
    table, n = fit.summary(), survey.n_individuals
    sigma = np.sqrt((survey.distances**2).mean())
    p = sigma * np.sqrt(np.pi / 2) / 100
    expected = {
        "N": n / p,
        "D": n / p / 100,
        "sigma": sigma,
        "p": p,
        "effective_half_width": 100 * p,
    }
    assert table["estimate"].to_dict() == pytest.approx(expected, rel=1e-5)
    assert table.loc["N", "se"] == pytest.approx(n / p * np.sqrt((1.5 - p) / n), rel=1e-3)
    assert fit.detection_curve([0, sigma])["estimate"].tolist() == pytest.approx(
        [1, np.exp(-0.5)], rel=1e-5
    )
    for name, row in table.iterrows():
        assert abs(row["estimate"] - survey.truth[name]) < 4 * row["se"]


def test_blanks_and_truncation_are_noted():
    survey = cmr.Distances([1, None, 3, 50], length=1000, half_width=40, truncate=True)
    assert (survey.distances.tolist(), survey.area, len(survey.notes)) == ([1, 3], 8, 2)


@pytest.mark.parametrize(
    ("distances", "length", "message"),
    [
        (np.linspace(5, 40, 60), 1000, "do not thin out"),
        ([1, 2, 5, 9], 1000, "Only 4 distances"),
        ([0] * 50 + [10] * 50, 1000, "do not follow a half-normal"),
        ([1, 2, 5, 9], 12, "kilometres"),
    ],
)
def test_doubts(distances, length, message):
    survey = cmr.Distances(distances, length=length, half_width=40)
    with pytest.warns(cmr.FitWarning) as doubts:
        cmr.fit(survey, cmr.DistanceSampling(), method="mle")
    assert any(message in str(doubt.message) for doubt in doubts)


@pytest.mark.parametrize(
    ("distances", "message"),
    [
        ([1, 50], "truncate=True"),
        ([1, -2], "Distance 2 is negative"),
        ([None, None], "not estimable"),
        ([0, 0], "every distance is 0"),
        (["near"], "list of numbers"),
    ],
)
def test_bad_data(distances, message):
    with pytest.raises(cmr.DataError, match=message):
        cmr.fit(cmr.Distances(distances, length=1000, half_width=40), cmr.DistanceSampling())


@pytest.mark.parametrize(("sigma", "z"), [(15, 3), (0.5, 0.4), (30, 25), (200, 2), (2, 12)])
def test_hazard_rate_likelihood_against_quadrature(sigma, z):
    x = np.array([0, 1.5, 1.5, 4, 7])
    survey = cmr.Distances(x, length=1000, half_width=40)

    def chance(x):
        return -np.expm1(-(np.maximum(x / sigma, 1e-9) ** -z))

    seen = quad(chance, 0, 40, points=[min(sigma, 39)], epsabs=1e-12, limit=200)[0] / 40
    problem = cmr.DistanceSampling(detection="hazard-rate")._formulate(survey, "mle")
    expected = np.log(chance(x) / 40).sum(), np.log(seen)
    assert np.ravel(problem.evaluate([sigma, z])) == pytest.approx(expected, abs=1e-8)


def test_hazard_rate_is_recovered_and_preferred_on_its_own_data():
    model = cmr.DistanceSampling(detection="hazard-rate")
    survey = cmr.simulate(model, N=1500, sigma=20, z=6, length=9000, half_width=50, seed=1)
    both = cmr.compare(survey, [model, cmr.DistanceSampling()], seed=1)
    fit = both.fits[model.name]
    assert both.weights[model.name] > 0.99
    assert not fit.warnings
    for name, row in fit.summary().drop("psi").iterrows():
        assert abs(row["estimate"] - survey.truth[name]) < 3.5 * row["se"], name
    assert fit.detection_curve([0, 20])["estimate"].tolist() == pytest.approx([1, 0.63], abs=0.1)
