import numpy as np
import pandas as pd
import pytest
import shapely
from scipy.special import logit, logsumexp, softmax

import cmrwidgets as cmr
from tests.models.spatial import plain


def awkward_survey(detector):
    """Two sessions with their own traps, uneven effort, unknown sexes and removals."""
    rng = np.random.default_rng(3)
    traps = pd.DataFrame(rng.uniform(0, [420, 90], (27, 2)), columns=["x", "y"])
    traps = traps.assign(session=["a"] * 15 + ["b"] * 12, bait=rng.random(27))
    usage = rng.choice([0, 0.4, 1, 1, 1, 2], (27, 4))
    made = cmr.simulate(
        cmr.SCR(buffer=40, groups="sex"),
        traps=traps,
        usage=usage,
        detector=detector,
        N=30,
        sigma=25,
        share={"f": 0.5, "m": 0.5},
        seed=rng,
        **{"lambda0" if detector == "count" else "p0": 0.35},
    )
    captures, animals = made.captures, made.individuals
    last = ~captures.duplicated(["session", "individual"], keep="last")
    captures["removed"] = last & (rng.random(len(captures)) < 0.3)
    animals.loc[::3, "sex"] = None
    return cmr.TrapSurvey(
        captures,
        traps,
        detector=detector,
        usage=usage,
        covariates=animals,
        occasion_covariates={"rain": [0, 3, 1, 3]},
    )


def habitat(turn):
    x, y = np.indices((36, 13)).reshape(2, -1) * 16.0 - 60
    x, y = x * np.cos(turn) - y * np.sin(turn), x * np.sin(turn) + y * np.cos(turn)
    return pd.DataFrame({"x": x, "y": y, "cover": np.sin(x / 50) + y / 100})[abs(x - 200) > 20]


def some_theta(problem, sigma):
    rng = np.random.default_rng(1)
    return np.array(
        [
            (sigma if p.name.startswith("sigma") else 0.5) * rng.uniform(0.8, 1.3)
            if p.support == "positive"
            else rng.normal(0, 0.7)
            for p in problem.parameters
        ]
    )


OPTIONS = [
    {"buffer": 60, "shape": "rounded", "by_session": ["D", "sigma", "p0"], "groups": "sex"},
    {"buffer": 50, "behaviour": "permanent", "time": True, "trend": True},
    {"buffer": 50, "behaviour": "immediate", "time": True, "groups": "sex"},
    {"state_space": habitat(0), "behaviour": "trap", "trap_covariates": "bait", "habitat": "cover"},
    {"state_space": habitat(0.05), "occasion_covariates": "rain", "habitat": "cover"},
    {"buffer": 70, "detection": "exponential", "behaviour": "trap"},
]


@pytest.mark.parametrize("detector", ["proximity", "count", "multi"])
@pytest.mark.parametrize("options", OPTIONS)
def test_trap_kernel_matches_the_plain_likelihood(detector, options):
    survey, model = awkward_survey(detector), cmr.SCR(**options)
    problem = model._formulate(survey, "mle")
    theta = some_theta(problem, 22)
    expected = plain.trap_likelihood(survey, model, problem, theta)
    assert np.ravel(problem.evaluate(theta)) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(("p0", "sigma"), [(1e-7, 30), (0.9999, 20), (0.95, 300), (0.3, 9)])
@pytest.mark.parametrize("detector", ["proximity", "multi"])
def test_skipping_far_cells_is_safe_far_from_the_peak(detector, p0, sigma):
    survey, model = awkward_survey(detector), cmr.SCR(buffer=45)
    problem = model._formulate(survey, "mle")
    theta = np.array([logit(p0), sigma])
    expected = plain.trap_likelihood(survey, model, problem, theta)
    assert np.ravel(problem.evaluate(theta)) == pytest.approx(expected, abs=1e-5)


def test_kernels_never_give_nan(trapped, searched):
    theta = [[eta, sigma] for eta in (-800, -30, 0, 40) for sigma in (1e-90, 1e-3, 1, 1e5, 1e90)]
    for survey, model in [(trapped, cmr.SCR()), (searched, cmr.AreaSearch())]:
        log_l, log_p_star = model._formulate(survey, "mle").evaluate(theta)
        assert (log_l < np.inf).all()
        assert (log_p_star <= 0).all()


def test_trap_centres_match_the_plain_posterior():
    survey, model = awkward_survey("multi"), cmr.SCR(state_space=habitat(0), groups="sex")
    problem = model._formulate(survey, "mle")
    theta = some_theta(problem, 22)
    with np.errstate(divide="ignore", invalid="ignore"):
        animals, unseen, _ = plain.trap_terms(survey, model, problem, theta)
    males = problem._locate(theta, group=1)
    by_session = males.seen.toarray().reshape(len(animals), 2, -1).sum(axis=1)
    assert np.allclose(by_session, [softmax(a)[1] for a in animals], rtol=0, atol=1e-7)
    assert np.allclose(males.unseen, softmax(unseen)[1], rtol=0, atol=1e-9)


@pytest.mark.parametrize(
    ("plot", "tolerance"),
    [
        (shapely.box(0, 0, 120, 90), 1e-6),
        (shapely.box(0, 0, 120, 90).difference(shapely.box(40, 30, 70, 60)), 1e-6),
        # A slanting edge is cut into small rectangles, which blurs it a little.
        (shapely.Polygon([(0, 0), (130, 25), (90, 110), (50, 60), (5, 80)]), 0.05),
    ],
)
def test_search_kernel_matches_the_plain_likelihood(plot, tolerance):
    lake = shapely.box(-45, -45, 175, 155).difference(shapely.Point(125, 70).buffer(25))
    model = cmr.AreaSearch(state_space=lake, per_axis=True)
    survey = cmr.simulate(model, plot=plot, occasions=9, D=25, p=0.3, sigma=(9, 13), seed=2)
    problem = model._formulate(survey, "mle")
    for p in (0.3, 0.9):
        theta = np.array([logit(p), 10, 12])
        animals, unseen = plain.search_terms(survey, problem.spaces[0], p, 10, 12)
        log_l, log_p_star = np.ravel(problem.evaluate(theta))
        scale = 1 if p == 0.3 else 10
        assert log_l == pytest.approx(logsumexp(animals, axis=1).sum(), abs=scale * tolerance)
        assert log_p_star == pytest.approx(np.log1p(-np.exp(unseen).sum()), abs=tolerance / 20)
        located = problem._locate(theta)
        mixture = located.seen.T @ np.ones(problem.n)
        assert np.allclose(
            mixture, softmax(animals, axis=1).sum(axis=0), rtol=0, atol=tolerance / 5
        )


def test_remembered_sessions_change_no_value():
    model = cmr.SCR(D="~ session + x", p0="~ session", sigma="~ sex", buffer=50, cell_size=20)
    problem = model._formulate(awkward_survey("multi"), "mle")
    rng, start = np.random.default_rng(1), some_theta(problem, 22) * 0.9
    start[-1] = 0.002
    theta = start * (1 + 0.1 * (rng.random((150, len(start))) < 0.4))
    afresh = np.hstack([problem.evaluate(row) for row in theta])
    assert np.array_equal(problem.evaluate(theta), afresh)
