import datetime

import pandas as pd
import pytest

from cmrwidgets import DataError, Histories, TrapSurvey, regroup_occasions

MATRIX = [[1, 0, 1, 0], [0, 1, 1, 1]]
DATES = ["2024-05-01", "2024-05-02", "2024-06-01", "2024-06-03"]


def test_intervals_follow_what_is_known():
    assert Histories(MATRIX).intervals.tolist() == [1, 1, 1]
    assert Histories(MATRIX, primary=[2, 2]).intervals.tolist() == [0, 1, 0]
    dated = Histories(MATRIX, dates=pd.to_datetime(DATES)).with_covariates({"mass": [1, 2]})
    assert (dated.dates[0], dated.intervals.tolist()) == (datetime.date(2024, 5, 1), [1, 30, 2])
    assert Histories(MATRIX, dates=DATES, intervals=[0, 0.5, 0]).intervals.tolist() == [0, 0.5, 0]


def test_regrouping_keeps_the_time_that_passed():
    assert regroup_occasions(Histories(MATRIX), drop=2).intervals.tolist() == [2, 1]
    pooled = regroup_occasions(Histories(MATRIX, dates=DATES, primary=[2, 2]), pool=[[1, 2]])
    assert (pooled.intervals.tolist(), pooled.primary) == ([31, 2], (1, 2))


@pytest.mark.parametrize(
    ("timing", "message"),
    [
        ({"dates": DATES[:3]}, "3 dates for 4"),
        ({"dates": DATES[::-1]}, "Occasion 2 is dated"),
        ({"dates": [1, 2, 3, 4]}, "list of dates"),
        ({"intervals": [1, -1, 1]}, "none negative"),
        ({"primary": [2, 3]}, "adds up to 5"),
    ],
)
def test_impossible_timing(timing, message):
    with pytest.raises(DataError, match=message):
        Histories(MATRIX, **timing)


@pytest.mark.parametrize(
    "names",
    [
        ["2021-05", "2022-05", "2023-05"],
        ["plot 2", "Plot 9", "plot 10"],
        ["spring", "summer", "autumn"],
        ["Oct 2020", "Feb 2021", "May 2021"],
    ],
)
def test_sessions_have_one_order_whatever_the_rows(names):
    def survey(sessions):
        captures = {"session": sessions, "individual": "a", "occasion": 1, "trap": 1}
        return TrapSurvey(captures, [(0, 0), (30, 0)], covariates={"born": sessions})

    backwards = survey(names[::-1])
    assert list(backwards.sessions) == backwards.covariates["born"].tolist() == names
    assert backwards == survey(names)
