"""A few kinds of animal, standing for all, give the answers that every animal gives."""

import numpy as np
import pandas as pd
import pytest

import cmrwidgets as cmr
from cmrwidgets.inference.fitting import fit_quietly
from cmrwidgets.models.open import design, representatives

TRUTH = {"phi": 0.75, "p": 0.45, "beta_phi": {"mass": 0.5}, "losses": 0.05, "seed": 1}
SEXES = {"f": 900, "m": 700}
OPEN = cmr.simulate(
    cmr.JollySeber(), N=SEXES, groups="sex", occasions=6, beta_p={"wing": 0.2}, **TRUTH
)
ROBUST = {"primary": [2] * 4, "emigration": "random"}
NESTED = cmr.simulate(cmr.RobustDesign(**ROBUST), N=SEXES, groups="sex", leave=0.2, **TRUTH)


@pytest.fixture(autouse=True)
def _in_small_surveys_too(monkeypatch):
    monkeypatch.setitem(design._MANY_STEPS, False, 600)


def is_exact(fit):
    return fit._problem.tables is fit._problem._exact


def test_shares_keep_the_sum_of_any_polynomial_within_each_set():
    rng = np.random.default_rng(0)
    alike, points = rng.choice(3, 900, p=[0.6, 0.39, 0.01]), rng.lognormal(size=(900, 2))
    few = representatives.choose(alike, points)
    values = (1 + alike) * (points[:, 0] ** 3 * points[:, 1] - 5 * points[:, 1] ** 4 + alike)
    assert len(few.kinds) < 300
    assert few.gather(np.ones(900)) @ values[few.kinds] == pytest.approx(values.sum())


@pytest.mark.parametrize(
    ("survey", "model", "method"),
    [
        (OPEN, cmr.CJS(phi="~ time + mass", p="~ time"), "mle"),
        (OPEN, cmr.CJS(phi="~ tsm + sex * mass", p="~ B + mass", intervals=[1, 2, 1, 1, 3]), "mle"),
        (OPEN, cmr.CJS(phi="~ mass", p="~ wing"), "mle"),
        (OPEN, cmr.JollySeber(phi="~ mass", p="~ sex + mass", entry="~ sex"), "conditional"),
        (NESTED, cmr.RobustDesign(phi="~ sex + mass", p="~ c + mass", **ROBUST), "conditional"),
    ],
)
def test_a_likelihood_fit_is_that_of_every_animal(survey, model, method, monkeypatch):
    quick = fit_quietly(survey, model, method=method)
    monkeypatch.setitem(design._MANY_STEPS, False, np.inf)
    plain = fit_quietly(survey, model, method=method)
    assert (is_exact(quick), is_exact(plain)) == (False, True)
    assert quick.log_likelihood == pytest.approx(plain.log_likelihood, abs=2e-5)
    assert (quick.n_parameters, quick.warnings) == (plain.n_parameters, plain.warnings)
    pd.testing.assert_frame_equal(quick.summary(), plain.summary(), rtol=1e-3, atol=1e-4)
    pd.testing.assert_frame_equal(quick.still_alive(), plain.still_alive(), atol=1e-4)


def test_a_posterior_needs_no_reweighing_by_every_animal():
    fit = fit_quietly(OPEN, cmr.CJS(phi="~ mass + wing", p="~ wing"), seed=1, draws=100)
    problem, theta = fit._problem, fit._fitted.spread.theta
    sampled = problem.evaluate(theta)[0]
    assert not is_exact(fit)
    problem.tables = problem._exact
    assert sampled == pytest.approx(problem.evaluate(theta)[0], abs=0.02)


@pytest.mark.parametrize("method", ["bayes", "mle"])
def test_a_slope_too_steep_to_interpolate_is_fitted_to_every_animal(method):
    truth = {"phi": 0.6, "p": 0.8, "beta_phi": {"mass": 6}}
    survey = cmr.simulate(cmr.CJS(), released=150, occasions=4, seed=1, **truth)
    fit = fit_quietly(survey, cmr.CJS(phi="~ mass"), method=method, seed=1)
    assert fit._problem.design.representatives is not None
    assert is_exact(fit)
