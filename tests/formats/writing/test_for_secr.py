"""The text as R's read.table sees it: words split at white space, and # ending a line."""

import pytest

from cmrwidgets import TrapSurvey
from cmrwidgets.formats import read_spatial, to_files
from tests.formats.writing.invented import GRID


def rows(content):
    lines = (line.partition("#")[0].split() for line in content.decode().splitlines())
    return [words for words in lines if words]


def seasons(**options):
    names = ["spring", "autumn"]
    captures = {"session": names, "individual": "a", "occasion": 1, "trap": 1}
    return TrapSurvey(captures, {"session": names, "x": [100, 900], "y": 0}, **options)


def test_trap_files_are_numbered_as_secr_sorts_the_sessions():
    survey = seasons()
    captures, first, second = to_files(survey, "secr").values()
    assert (rows(first), rows(second)) == ([["1", "900", "0"]], [["1", "100", "0"]])
    assert b'"session": "autumn"' in first
    assert read_spatial(captures, [second, first], warn=False) == survey


def test_empty_last_occasions_are_kept_by_usage():
    captures, first, _ = to_files(seasons(occasions=3), "secr").values()
    assert rows(first) == [["1", "900", "0", "111"]]
    assert b"noccasions = 3" in captures
    assert b"binary.usage" not in captures


def test_every_cell_is_one_plain_word_and_the_call_is_given():
    captures, *traps = to_files(GRID, "secr", name="grid").values()
    names = {tuple(row[:2]) for row in rows(captures)}
    assert names == {("East_plot", "b_2"), ("summer", "unknown"), ("west", "0")}
    assert [row[-2:] for row in rows(traps[0])] == [["/", "tall_grass"], ["/", "wet_dry"]]
    assert rows(traps[2])[1][3:6] == ["0.0", "1.0", "1.0"]  # one form of usage for all sessions
    call = captures.decode().splitlines()[0]
    assert call.startswith('# In R: secr::read.capthist("grid.txt", c("grid_traps1.txt"')
    assert "binary.usage = FALSE, noccasions = c(1, 2, 3)" in call


@pytest.mark.parametrize("format", ["secr", "csv"])
def test_dates_and_coordinate_system_survive(format):
    survey = seasons(dates={"spring": ["2024-04-01"], "autumn": None}, crs="EPSG:32633")
    captures, *traps = to_files(survey, format).values()
    twin = read_spatial(captures, traps, warn=False)
    assert (twin.dates, twin.crs) == (survey.dates, survey.crs)
