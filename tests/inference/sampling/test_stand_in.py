"""Polynomials that stand in for the spatial kernels, and the weights that correct them."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import logsumexp

import cmrwidgets as cmr
from cmrwidgets.inference import optimise
from cmrwidgets.inference.abundance import NO_CEILING, SizePrior
from cmrwidgets.inference.fitting import fit_quietly
from cmrwidgets.inference.sampling import interpolation
from cmrwidgets.inference.sampling.evidence import log_evidence
from cmrwidgets.inference.sampling.stand_in import target_for
from cmrwidgets.inference.target import Target
from cmrwidgets.models.free_scale import FreeScale

GRID = pd.DataFrame([(25 * i, 25 * j) for i in range(4) for j in range(4)], columns=["x", "y"])
SPACE = {"buffer": 70, "cell_size": 14}
TRUTH = {"occasions": 5, "p0": 0.25, "sigma": 18, "seed": 1}


def exact_target(problem):
    scale = FreeScale(problem.parameters, problem.ties)
    target = Target(problem, scale, SizePrior(problem.n, NO_CEILING, 0, False))
    peak = optimise.climb(target, [scale.start()])
    return target, peak.x, optimise.covariance_factor(peak.curvature, 0.25)


def test_polynomials_follow_the_kernel_and_give_way_to_it_far_out():
    traps = pd.concat([GRID.assign(session=name) for name in "abc"])
    survey = cmr.simulate(cmr.SCR(**SPACE), traps=traps, N=200, **TRUTH)
    model = cmr.SCR(D="~ session + x", p0="~ session", **SPACE)
    exact, peak, factor = exact_target(model._formulate(survey, "bayes"))
    polynomials = interpolation.interpolate(exact, peak, factor, 4000)
    rough = target_for(exact.problem, exact.scale, exact.size, polynomials)
    near = peak + np.random.default_rng(1).standard_normal((20, len(peak))) @ factor.T
    assert rough.value(near) == pytest.approx(exact.value(near), abs=0.01)
    far = peak + 3.0 * np.array([p.name == "sigma" for p in exact.problem.parameters])
    assert rough.value(far) == pytest.approx(exact.value(far), abs=0.01)
    assert rough.gradient(near[0])[1] == pytest.approx(optimise.slope(exact, near[0])[1], abs=0.2)


@pytest.mark.parametrize(
    ("tilt", "owned_up"), [(0.0, True), (0.3, True), (0.3, False), (2.5, False)]
)
def test_the_posterior_is_exact_however_wrong_the_polynomial(monkeypatch, tilt, owned_up):
    survey, model = cmr.simulate(cmr.SCR(**SPACE), traps=GRID, N=50, **TRUTH), cmr.SCR(**SPACE)
    fit_polynomial = interpolation._fit

    def spoilt(*arguments):
        found = fit_polynomial(*arguments)
        found.coefficients[1:3, 0] += (
            tilt / interpolation._SHRINK
        )  # which moves the mean `tilt` SDs
        return found._replace(error=found.error + tilt * owned_up, heights=(-np.inf, np.inf))

    monkeypatch.setattr(interpolation, "_fit", spoilt)
    post = fit_quietly(survey, model, seed=1)

    target, peak, factor = exact_target(post._problem)
    z = 0.5 * (np.indices((29, 29)).reshape(2, -1).T - 14)
    density, log_p_star, theta = target.evaluate(peak + z @ factor.T)
    weights = np.exp(density - logsumexp(density))
    means = {
        "sigma": weights @ theta[:, 1],
        "N": weights @ (survey.n_individuals / np.exp(log_p_star)),
    }
    for name, mean in means.items():
        row = post.summary().loc[name]
        assert abs(row.estimate - mean) < 4 * row.se / np.sqrt(row.ess), name
    found, error = log_evidence(post._log_weights)
    total = logsumexp(density) + np.log(0.25 * abs(np.linalg.det(factor)))
    assert abs(found - total) < 4 * np.hypot(error, tilt / np.sqrt(1000))
