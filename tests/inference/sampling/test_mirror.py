"""Mirror moves sharpen a near-normal posterior's mean, and leave its shape alone."""

import numpy as np
from scipy.special import logit

import cmrwidgets as cmr
from cmrwidgets.inference.fitting import fit_quietly

SURVEY = cmr.simulate(cmr.CJS(), released=45, occasions=7, phi=0.6, p=0.85, seed=1)
MODEL = cmr.CJS(priors="textbook")


def by_integration():
    """Return the mean, SD and 95% limits of phi and of p, under flat priors."""
    grid = (np.arange(800) + 0.5) / 800
    theta = logit(np.stack(np.meshgrid(grid, grid, indexing="ij"), axis=2).reshape(-1, 2))
    log_l = MODEL._formulate(SURVEY, "bayes").evaluate(theta)[0].reshape(800, 800)
    mass = np.exp(log_l - log_l.max())
    for margin in (mass.sum(axis=1) / mass.sum(), mass.sum(axis=0) / mass.sum()):
        mean = grid @ margin
        limits = np.interp([0.025, 0.975], margin.cumsum(), grid + 0.5 / 800)
        yield mean, np.sqrt((grid - mean) ** 2 @ margin), *limits


def test_the_draws_are_right_and_worth_more_than_their_number():
    tables = [fit_quietly(SURVEY, MODEL, seed=seed).summary() for seed in range(100)]
    found = np.array([table[["estimate", "se", "lower", "upper"]] for table in tables])
    error = found.mean(axis=0) - [*by_integration()]
    assert (abs(error) < 4 * found.std(axis=0) / np.sqrt(len(found))).all()
    reported = np.mean([table["se"] ** 2 / table["ess"] for table in tables], axis=0)
    real = found[..., 0].var(axis=0, ddof=1)
    assert (abs(np.log(real / reported)) < 3 * np.sqrt(2 / len(found))).all()
    assert np.median([table["ess"] for table in tables]) > 4 * 1000
