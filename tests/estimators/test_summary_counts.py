import numpy as np
import pytest
from scipy.special import gammaln

import cmrwidgets as cmr

# Gerking's (1953) sunfish, as Krebs (1989) prints them.
SUNFISH = cmr.SummaryCounts(
    caught=[10, 27, 17, 7, 1, 5, 6, 15, 9, 18, 16, 5, 7, 19],
    recaptured=[0, 0, 0, 0, 0, 0, 2, 1, 5, 5, 4, 2, 2, 3],
    released=[10, 27, 17, 7, 1, 5, 6, 15, 9, 18, 14, 5, 6, 19],
)


def test_krebs_sunfish():
    assert (SUNFISH.caught @ SUNFISH.marked, SUNFISH.caught @ SUNFISH.marked**2) == (10740, 970296)
    table = cmr.estimate(SUNFISH, ["schnabel", "schumacher_eschmeyer"])
    assert table.loc["schnabel", "estimate"] == 447.5
    limits = table.loc["schumacher_eschmeyer", ["estimate", "lower", "upper"]]
    assert limits.astype(float).round().tolist() == [423, 300, 719]


def test_two_samples_give_chapmans_estimate():
    table = cmr.estimate(
        cmr.SummaryCounts([948, 421], [0, 167]), ["petersen", "schumacher_eschmeyer"]
    )
    assert table["estimate"].round().tolist() == [2383, 2390]
    assert "No interval" in table["warning"].iloc[1]


def test_counts_agree_with_the_histories_that_they_summarise(mice):
    tally = mice.by_occasion()
    rows = ["mean_petersen", "schnabel", "schumacher_eschmeyer"]
    from_counts = cmr.estimate(cmr.SummaryCounts(tally["caught"], tally["recaught"]), rows)
    assert from_counts.equals(cmr.estimate(mice, rows))


def test_no_recaptures():
    table = cmr.estimate(cmr.SummaryCounts([9, 8], [0, 0]))
    assert table["warning"].str.contains("no animal was recaptured").all()
    with pytest.raises(cmr.DataError, match="released, but only 8 were caught"):
        cmr.SummaryCounts([9, 8], [0, 1], [9, 9])


@pytest.mark.filterwarnings("ignore:N sits on its boundary")
@pytest.mark.parametrize("model", ["M0", "Mt", "Mb"])
def test_fits_of_counts_equal_those_of_the_histories(mice, model):
    tally = mice.by_occasion()
    counts = cmr.SummaryCounts(tally["caught"], tally["recaught"])
    fits = [cmr.fit(survey, model, method="mle") for survey in (counts, mice)]
    assert fits[0].summary().to_numpy() == pytest.approx(fits[1].summary().to_numpy(), rel=1e-4)


def test_mt_with_losses_maximises_darrochs_likelihood():
    n, seen = SUNFISH.caught, SUNFISH.n_individuals
    gone = np.append(0, np.cumsum(n - SUNFISH.released)[:-1])

    def profile(N):
        p = n / (N - gone)
        return (
            gammaln(N + 1) - gammaln(N - seen + 1) + n @ np.log(p) + (N - gone - n) @ np.log1p(-p)
        )

    best = max(np.arange(200, 900, 0.1), key=profile)
    fit = cmr.fit(SUNFISH, "Mt", method="mle")
    assert fit.summary().loc["N", "estimate"] == pytest.approx(best, abs=0.1)


def test_what_counts_cannot_support():
    with pytest.raises(cmr.DataError, match="who was caught when"):
        cmr.fit(SUNFISH, "Mh")
    with pytest.raises(ValueError, match="no capture frequencies"):
        cmr.check(cmr.fit(SUNFISH, "M0", method="mle"))
    with pytest.warns(cmr.FitWarning, match="went back unmarked"):
        cmr.fit(cmr.SummaryCounts([50, 60, 55], [0, 12, 10], [50, 12, 10]), "M0", method="mle")


def test_a_line_that_fits_too_well_warns():
    counts = cmr.SummaryCounts([20, 20, 25, 20], [0, 4, 9, 10])
    assert "too narrow" in cmr.estimate(counts, "schumacher_eschmeyer")["warning"].iloc[0]
