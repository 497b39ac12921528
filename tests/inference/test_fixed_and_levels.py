import numpy as np
import pytest
from scipy import stats
from scipy.special import gammaln

import cmrwidgets as cmr

CATCHES = cmr.Removals([124, 61, 35])


def test_fixed_parameter_gives_the_closed_form():
    model, seen = cmr.Removal(fixed={"p": 0.4}), 1 - 0.6**3
    fit = cmr.fit(CATCHES, model, method="mle")
    N = np.linspace(250, 320, 7001)
    heights = gammaln(N + 1) - gammaln(N - 219) + (N - 220) * np.log(1 - seen)
    assert fit.summary().loc["N", "estimate"] == pytest.approx(N[heights.argmax()], abs=0.01)
    captures = np.log([0.4, 0.24, 0.144]) @ [124, 61, 35]
    assert fit.log_likelihood == pytest.approx(heights.max() + captures, abs=1e-6)
    assert fit.n_parameters == 1
    assert fit.summary().loc["p"].tolist() == pytest.approx([0.4, 0, 0.4, 0.4])

    # Under the 1/N prior the number missed is negative binomial.
    posterior = cmr.fit(CATCHES, model, seed=1)
    limits = posterior.summary(level=0.8).loc["N", ["lower", "upper"]]
    assert limits.tolist() == pytest.approx(220 + stats.nbinom(220, seen).ppf([0.1, 0.9]), abs=1)
    assert not posterior.warnings


@pytest.mark.parametrize(
    ("fixed", "message"),
    [({"q": 0.3}, "no parameter 'q'"), ({"N": 300}, "no parameter 'N'"), ({"p": 2}, "from 0 to 1")],
)
def test_bad_fixed_values_are_named(fixed, message):
    with pytest.raises(ValueError, match=message):
        cmr.fit(CATCHES, cmr.Removal(fixed=fixed), method="mle")


def test_level_sets_every_kind_of_interval():
    fit = cmr.fit(CATCHES, cmr.Removal(), method="mle")
    wide, narrow = (np.log(fit.summary(level=each).loc["N"] - 220 + 0j) for each in (0.99, 0.9))
    ratio = (wide["upper"] - wide["lower"]) / (narrow["upper"] - narrow["lower"])
    assert ratio.real == pytest.approx(2.575829 / 1.644854)
    compared = cmr.compare(CATCHES, [cmr.Removal(), cmr.Removal(fixed={"p": 0.5})], method="mle")
    for table in (
        lambda level: fit.summary("profile", level=level),
        lambda level: compared.summary(level=level),
    ):
        assert (table(0.9)["upper"] < table(0.95)["upper"]).all()
        assert (table(0.9)["lower"] > table(0.95)["lower"]).all()
    with pytest.raises(ValueError, match="between 0 and 1"):
        fit.summary(level=90)
