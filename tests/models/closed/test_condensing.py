import numpy as np
import pytest

import cmrwidgets as cmr
from cmrwidgets.inference.fitting import fit_quietly
from cmrwidgets.models.closed import problem as closed_problem


def survey_of(effects, slope, **truth):
    model = cmr.Closed(effects, covariates=["x"])
    values = {"N": 1500, "occasions": 4, "p": 0.3, "beta": {"x": slope}}
    return model, cmr.simulate(model, seed=1, **values, **truth)


@pytest.mark.parametrize(
    ("effects", "slope", "truth"),
    [("M0", 0.5, {}), ("Mh", 0.5, {"sd": 0.7}), ("Mbh", 3, {"sd": 0.5, "response": 0.5})],
)
def test_a_few_points_give_the_fit_of_every_animal(effects, slope, truth, monkeypatch):
    model, survey = survey_of(effects, slope, **truth)
    x = survey.covariates["x"]
    survey = survey.with_covariates({"x": x.mask(np.arange(len(x)) % 100 == 0)})
    quick = fit_quietly(survey, model, method="mle")
    assert 0 < quick._problem._points < 100
    assert (quick._problem._points > closed_problem.FIRST_POINTS) == (slope == 3)
    monkeypatch.setattr(closed_problem, "FIRST_POINTS", 0)
    whole = fit_quietly(survey, model, method="mle")
    assert quick.log_likelihood == pytest.approx(whole.log_likelihood, abs=1e-5)
    np.testing.assert_allclose(quick.summary(), whole.summary(), rtol=1e-3, atol=1e-4)


def test_rough_integrals_are_near_the_exact_ones():
    survey = cmr.simulate("Mh", N=60, occasions=50, p=0.03, sd=1, seed=1)
    problem = cmr.Closed("Mh")._formulate(survey, "bayes")
    theta = np.array([[-3.5, 0.3], [-3.5, 1], [-5, 2]])
    exact, problem.tables = problem.evaluate(theta)[0], problem.steering_tables()
    error = abs(problem.evaluate(theta)[0] - exact)
    assert 1e-6 < error.max() < 0.2
