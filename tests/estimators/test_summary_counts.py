import pytest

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
