import numpy as np
import pytest
from scipy.stats import chi2_contingency, ks_2samp

import cmrwidgets as cmr
from cmrwidgets.models.closed import replicates


@pytest.mark.parametrize(
    "model",
    [
        cmr.Closed("M0"),
        cmr.Closed("Mth", groups="sex"),
        cmr.Closed("Mtbh", covariates=["weight"], groups="sex"),
        cmr.Closed("Mbh", behaviour="immediate", heterogeneity="mixture"),
    ],
    ids=lambda model: model.name,
)
def test_animals_simulated_by_kind_are_like_those_simulated_one_by_one(mice, model, monkeypatch):
    problem, rng = model._formulate(mice, "bayes"), np.random.default_rng(1)
    theta = np.array(
        [
            rng.normal(-1, 0.7) if p.support == "probability" else p.start or 0.5 * p.unit
            for p in problem.parameters
        ]
    )
    by_kind = problem.replicate(theta, 100_000, rng)
    monkeypatch.setattr(replicates, "_MANY", 10**9)
    singly = problem.replicate(theta, 100_000, rng)
    counts = np.array([np.bincount(c.occasions, minlength=7) for c in (by_kind, singly)])
    counts[:, 0] = 100_000 - counts.sum(axis=1)
    assert chi2_contingency(counts[:, counts.min(axis=0) > 5]).pvalue > 1e-4
    for name, values in singly.covariates.items():
        assert ks_2samp(values, by_kind.covariates[name]).pvalue > 1e-4
