import numpy as np
import pandas as pd
import pytest

import cmrwidgets as cmr
from cmrwidgets.inference.fitting import fit_quietly
from cmrwidgets.models.scr.session_times import session_times


@pytest.mark.parametrize(
    ("names", "times"),
    [
        (["1", "2", "3"], [0, 1, 2]),
        (["2005", "2006", "2015"], [0, 1, 10]),
        (["2021-05", "2022-05", "2023-11"], [0, 1, 2.5]),
        (["202105", "202111", "202205"], [0, 0.5, 1]),
        (["2005-06", "2006-07", "2009-10"], [0, 1, 4]),
        (["15/05/2021", "15/11/2021", "15/05/2023"], [0, 0.5, 2]),
        (["05/15/2021", "11/15/2021", "05/15/2023"], [0, 0.5, 2]),
        (["May 2021", "Nov 2021", "February 2022"], [0, 0.5, 0.75]),
        (["spring 2021", "autumn 2021", "spring 2022"], [0, 0.5, 1]),
        (["spring", "summer", "autumn"], [0, 3, 6]),
        (["Nov", "Dec", "Jan"], [0, 1, 2]),
        (["week 2", "week 9", "week 10"], [0, 7, 8]),
    ],
)
def test_times_follow_the_names_in_any_order(names, times):
    for order in ([0, 1, 2], [2, 0, 1]):
        found = session_times([names[k] for k in order])
        assert found.values == pytest.approx(np.array(times)[order])
        assert not found.guessed


def test_names_that_give_no_time_are_sorted_with_a_warning():
    found = session_times(["before", "after", "during"])
    assert found.values.tolist() == [1, 0, 2]
    assert found.guessed


def test_dates_that_could_be_read_either_way_come_with_a_warning():
    found = session_times(["03/04/2021", "03/10/2021", "03/04/2022"])
    assert found.values == pytest.approx([0, 0.5, 1])
    assert found.guessed
    assert "day to come first" in found.description


@pytest.fixture(scope="module")
def falling(grid):
    traps = pd.concat(pd.DataFrame(grid, columns=["x", "y"]).assign(session=s) for s in (1, 2, 3))
    truth = {"occasions": 4, "D": 10, "p0": 0.2, "sigma": 20, "trend": -0.6}
    return cmr.simulate(cmr.SCR(trend=True, buffer=70), traps=traps, seed=1, **truth)


def trend(survey, names, step=1):
    renamed = dict(zip("123", names, strict=True))
    captures, traps = (
        table.assign(session=table["session"].map(renamed))[::step]
        for table in (survey.captures, survey.traps)
    )
    survey = cmr.TrapSurvey(captures, traps, detector="proximity", occasions=4)
    return fit_quietly(survey, cmr.SCR(trend=True, buffer=70, cell_size=12), method="mle")


@pytest.mark.parametrize("step", [1, -1])
def test_a_trend_is_per_year_whatever_the_order_of_the_rows(falling, step):
    counts = [falling.session(name).n_individuals for name in "123"]
    for names, years in [
        (["2021-05", "2022-05", "2023-05"], [0, 1, 2]),
        (["2005", "2006", "2015"], [0, 1, 10]),
    ]:
        slope = trend(falling, names, step).summary().loc["trend", "estimate"]
        # The score equation of a Poisson regression of the counts on time.
        fitted_time = np.average(years, weights=np.exp(slope * np.array(years)))
        assert fitted_time == pytest.approx(np.average(years, weights=counts), abs=1e-3)


def test_a_guessed_order_is_a_warning(falling):
    assert "alphabetical order" in " ".join(trend(falling, ["b", "a", "c"]).warnings)
