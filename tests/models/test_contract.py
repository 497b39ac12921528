"""The family contract's core is enough for a model that has no N."""

from dataclasses import dataclass, field

import numpy as np
import pytest
from scipy.special import betaln, expit

import cmrwidgets as cmr
from cmrwidgets.compiled.slots import view
from cmrwidgets.compiled.tables import Layout
from cmrwidgets.models.family import Model, Problem
from cmrwidgets.models.parameters import PriorChoices
from tests.oracles import assert_mean

LAYOUT = Layout()
FATES = LAYOUT.floats("fates", 1)


def known_fate_kernel(theta, data, gradient):
    fates = view(data, FATES)
    return fates[0] * theta[0] - (fates[0] + fates[1]) * np.logaddexp(0.0, theta[0]), 0.0


class KnownFateProblem(Problem):
    kernel = staticmethod(known_fate_kernel)

    def __init__(self, model, survey):
        self.n, lived = survey.n_individuals, survey.matrix[:, 1].sum()
        choices = PriorChoices(model.priors)
        self.parameters = [choices.parameter("phi", "probability", cmr.Uniform(0, 1), 0.5)]
        self.tables = LAYOUT.fill(fates=np.array([lived, self.n - lived]))

    def report(self, sample):
        return {"phi": expit(sample.theta[:, 0])}

    def scale(self, name):
        return "logit"


@dataclass(frozen=True)
class KnownFate(Model):
    priors: dict = field(default_factory=dict)
    name = "Known fate"

    def _formulate(self, survey, method, rivals=()):
        return KnownFateProblem(self, survey)

    def _simulate(self, rng, **truth):
        raise NotImplementedError


SURVEY = cmr.Histories([[1, 1]] * 30 + [[1, 0]] * 10)


def test_it_is_fitted_by_bayes_and_by_likelihood():
    posterior = cmr.fit(SURVEY, KnownFate(), seed=1)
    assert list(posterior.draws) == ["phi"]
    assert_mean(posterior.draws["phi"], 31 / 42, 0)
    assert "M =" not in repr(posterior)
    row = cmr.fit(SURVEY, KnownFate(), method="mle").summary().loc["phi"]
    assert [row["estimate"], row["se"]] == pytest.approx([0.75, np.sqrt(0.75 * 0.25 / 40)], 1e-4)
    with pytest.raises(ValueError, match="no N, and so no M"):
        cmr.fit(SURVEY, KnownFate(), M=100)


def test_it_is_compared_without_an_average():
    models = {"flat": KnownFate(), "low": KnownFate({"phi": cmr.Beta(2, 8)})}
    table = cmr.compare(SURVEY, models, seed=1).summary()
    assert list(table.index) == ["flat", "low"]
    exact = [betaln(31, 11), betaln(32, 18) - betaln(2, 8)]
    assert table["log_evidence"].tolist() == pytest.approx(exact, abs=0.02)
