import numpy as np
import pandas as pd
import pytest
from scipy.special import betaln, gammaln, softmax

import cmrwidgets as cmr
from cmrwidgets.inference.fitting import fit_quietly

CATCHES = cmr.Removals([124, 61, 35, 14])


def test_likelihood_fit_matches_fsa():
    # FSA rounds N to a whole number before it works out p = 234/(4N - 529) = 0.501.
    table = cmr.fit(CATCHES, cmr.Removal(), method="mle").summary()
    assert round(table.loc["N", "estimate"]) == 249
    assert table.loc["p", "estimate"] == pytest.approx(234 / (4 * table.loc["N", "estimate"] - 529))
    assert round(table.loc["N", "se"], 1) == 6.2


@pytest.mark.parametrize(("first_pass", "author"), [("same", "Moran"), ("separate", "Schnute")])
def test_brook_trout_match_schnute(shared_data, first_pass, author):
    samples = pd.read_csv(shared_data / "tables" / "brooktrout_removal.csv")
    for _, sample in samples.iterrows():
        survey = cmr.Removals(sample["first":"fourth"])
        table = fit_quietly(survey, cmr.Removal(first_pass=first_pass), method="mle").summary()
        if (author, sample["sample"]) == ("Schnute", 5):  # printed as 84.6, just off the peak
            N = np.arange(84, 85, 0.001)
            misses = 3 * (N - 50) - 52
            first, later = 50 / N, 24 / (24 + misses)
            height = gammaln(N + 1) - gammaln(N - 73) + 50 * np.log(first) + 24 * np.log(later)
            height += (N - 50) * np.log1p(-first) + misses * np.log1p(-later)
            assert table.loc["N", "estimate"] == pytest.approx(N[height.argmax()], abs=0.002)
        else:
            assert round(table.loc["N", "estimate"], 1) == sample[f"{author}.N"]
        assert table.loc["p", "estimate"] == pytest.approx(sample[f"{author}.p"], abs=0.0051)


def test_posterior_is_the_exact_one(assert_mean):
    N = np.arange(234, 401)
    misses = 4 * N - CATCHES.catches.cumsum().sum()
    exact = softmax(gammaln(N + 1) - gammaln(N - 233) + betaln(235, misses + 1))
    fit = cmr.fit(CATCHES, cmr.Removal(), M=400, seed=1)
    assert_mean(fit, "N", exact @ N)
    assert_mean(fit, "p", exact @ (235 / (236 + misses)))


def test_two_passes_give_the_closed_form():
    table = cmr.fit(cmr.Removals([80, 30]), cmr.Removal(), method="conditional").summary()
    assert table["estimate"].tolist() == pytest.approx([80**2 / 50, 50 / 80], rel=1e-5)
    assert table.loc["N", "se"] == pytest.approx(80 * 30 * 110**0.5 / 50**2, rel=1e-3)


def test_effort_and_the_simulator_agree():
    truth = {"N": 200_000, "occasions": 4, "p": 0.2, "p_first": 0.4, "effort": [1, 3, 0.5, 2]}
    model = cmr.Removal(first_pass="separate")
    survey = cmr.simulate(model, seed=1, **truth)
    assert survey.catches[:2] / 200_000 == pytest.approx([0.4, 0.6 * (1 - 0.8**3)], abs=0.004)
    table = fit_quietly(survey, model, method="mle").summary()
    for name, row in table.iterrows():
        assert abs(row["estimate"] - truth[name]) < 4 * row["se"]


@pytest.mark.parametrize("catches", [[5, 8, 12], [10, 10, 10], [0, 0, 7]])
def test_catches_that_do_not_fall(catches):
    for method in ("conditional", "bayes"):
        fit = fit_quietly(cmr.Removals(catches), cmr.Removal(), method=method, seed=1, draws=100)
        assert "do not fall" in fit.warnings[0]
        assert method == "bayes" or fit.summary().isna().all(axis=None)


def test_a_poor_fit_is_warned_of():
    with pytest.warns(cmr.FitWarning, match="do not follow the model"):
        cmr.fit(cmr.Removals([200, 30, 28, 25, 22]), cmr.Removal(), method="mle")


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: cmr.fit(cmr.Removals([0, 0]), cmr.Removal()), "not estimable: nothing"),
        (lambda: cmr.fit(cmr.Removals([9]), cmr.Removal()), "needs 2 passes"),
        (lambda: cmr.fit(cmr.Histories([[1, 1]]), cmr.Removal()), "by_occasion"),
        (lambda: cmr.Removals([4, -1]), "pass 2 is -1"),
        (lambda: cmr.Removals([4, None]), "pass 2 is nan"),
        (lambda: cmr.Removals([[4, 1]]), "one list of numbers"),
        (lambda: cmr.Removals([4, 1], effort=[1, 0]), "effort above 0"),
    ],
)
def test_bad_data(make, message):
    with pytest.raises(cmr.DataError, match=message):
        make()
