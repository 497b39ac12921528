"""The short cuts for large surveys give the answers of the long way round."""

import numpy as np
import pandas as pd
import pytest

import cmrwidgets as cmr
from cmrwidgets.inference.fitting import fit_quietly
from cmrwidgets.inference.target import Target
from cmrwidgets.models.family import Sample
from cmrwidgets.models.open import confounding, problem, sizes
from cmrwidgets.models.open.numbering import numbered

TRUTH = {"phi": 0.8, "p": 0.4, "beta_phi": {"mass": 0.4}}
WEIGHED = cmr.simulate(cmr.JollySeber(), N=1500, occasions=9, seed=1, **TRUTH).with_covariates(
    occasions={"early": [1] * 4 + [0] * 5}
)


@pytest.mark.parametrize(
    ("model", "method"),
    [
        (cmr.CJS(phi="~ mass"), "mle"),
        (cmr.CJS(phi="~ time + mass", p="~ time"), "mle"),
        (cmr.CJS(phi="~ time + early:mass", p="~ time"), "mle"),
        (cmr.JollySeber(phi="~ time + mass"), "conditional"),
    ],
)
def test_a_costly_likelihood_has_the_same_peak_for_less_work(model, method, monkeypatch):
    work, gradients, evaluate = [], Target.gradients, Target.evaluate
    monkeypatch.setattr(Target, "gradients", lambda *each: work.append(2) or gradients(*each))
    monkeypatch.setattr(Target, "evaluate", lambda t, x: work.append(len(x)) or evaluate(t, x))
    quick, quick_work = fit_quietly(WEIGHED, model, method=method), sum(work)
    monkeypatch.setattr(problem, "_COSTLY_STEPS", np.inf)
    usual = fit_quietly(WEIGHED, model, method=method)
    assert quick_work < sum(work) - quick_work
    assert quick.warnings == usual.warnings
    assert quick.log_likelihood == pytest.approx(usual.log_likelihood, abs=1e-6)
    pd.testing.assert_frame_equal(quick.summary(), usual.summary(), rtol=1e-3)


@pytest.mark.parametrize(("phi", "redundant"), [("~ time + mass", 0), ("~ time + early:mass", 1)])
def test_confounding_is_sought_in_all_the_animals_only_if_some_show_it(phi, redundant, monkeypatch):
    searched, ridges = [], problem.Ridges
    monkeypatch.setattr(
        problem, "Ridges", lambda *each: searched.append(each[0].n) or ridges(*each)
    )
    monkeypatch.setattr(confounding, "_ENOUGH_KINDS", 200)
    assert cmr.CJS(phi=phi, p="~ time")._formulate(WEIGHED, "mle").redundant == redundant
    assert (WEIGHED.n_individuals in searched) == bool(redundant)


def test_the_counts_vary_as_the_sum_of_the_kinds_or_of_some_of_them(monkeypatch):
    model = cmr.RobustDesign(primary=[2] * 4, emigration="random", phi="~ mass")
    survey = cmr.simulate(model, N=1000, leave=0.2, seed=2, **TRUTH)
    fit = fit_quietly(survey, model, method="conditional")
    sized, best = fit._problem, fit._fitted.best
    N = best.N.repeat(3000)
    drawn = sized._count(Sample(best.theta, N, N, np.random.default_rng(1)))
    found = sized._drawn_variances(best)
    plain = [drawn[name].std() for name in found]
    assert np.sqrt([*found.values()]) == pytest.approx(plain, rel=4 / np.sqrt(2 * len(N)))
    monkeypatch.setattr(sizes, "_LATENT_KINDS", 200)
    some = sized._drawn_variances(best)
    assert some != found
    assert np.sqrt([*some.values()]) == pytest.approx(plain, rel=0.1)


def test_rows_are_numbered_in_order_whatever_their_columns_hold():
    rng = np.random.default_rng(0)
    draws = rng.integers(3, size=(400, 6))
    columns = [
        draws[:, 0] == 1,
        draws[:, 1] * 10**15,
        draws[:, 2] / 7,
        pd.Categorical.from_codes(draws[:, 3], ["z", "a", "m"]),
        pd.Series(np.array(["a", "b", "c"])[draws[:, 4]]),
        draws[:, 5] * 900 - 5,
        np.ones(400),
    ]
    draws[:, 0] = columns[0]
    _, examples, numbers = np.unique(draws, axis=0, return_index=True, return_inverse=True)
    found = numbered(columns, 400)
    assert (found[0].tolist(), found[1].tolist()) == (numbers.ravel().tolist(), examples.tolist())
