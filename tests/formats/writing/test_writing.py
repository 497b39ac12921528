import csv
import io

import numpy as np
import pandas as pd
import pytest

from cmrwidgets import DataError, Frequencies, Histories
from cmrwidgets.formats import read, read_spatial, safe_csv, to_files, write
from cmrwidgets.surveys.searches import AreaSurvey
from cmrwidgets.surveys.traps import TrapSurvey

VOLES = Histories([[1, 0], [np.nan, 1]], {"mass": [12.5, 9], "sex": ["F", "M"]}, ids=["0201", "b"])
GRID = TrapSurvey(
    {"individual": ["a", "a"], "occasion": [1, 2], "trap": [1, 2], "removed": [0, 1]},
    {"x": [0, 30], "y": [0, 0]},
    usage=[[1, 0], [1, 1]],
)
FORMULAS = ["=1+1", "+A1", "-A1", "@SUM(A1)", "\t=A1", " =A1", "a;=A1", "a\n=A1"]


def test_csv_is_plain():
    assert to_files(VOLES) == {
        "survey.csv": b"id,y1,y2,mass,sex\r\n0201,1,0,12.5,F\r\nb,NA,1,9,M\r\n"
    }


def test_inp_holds_only_numbers_outside_comments():
    lines = to_files(VOLES, "inp")["survey.inp"].decode().splitlines()
    assert lines[-2:] == ["/* 0201 */ 10 1 12.5 0;", "/* b */ .1 1 9 1;"]
    assert 'RMark::convert.inp("survey.inp", covariates = c("mass", "sex"))' in lines[1]


def test_mark_gets_negative_frequencies_and_no_missing_covariate(tmp_path):
    matrix = [[1, np.nan, np.nan], [1, 0, 1], [0, 1, np.nan]]
    survey = Histories(matrix, {"group": list("aab"), "mass": [3, None, 4], "age": [1, 2, 2]})
    with pytest.warns(UserWarning, match="no missing covariate.*'mass'.*fill in"):
        (path,) = write(survey, tmp_path / "a.inp")
    records = [line.split("*/ ")[1] for line in path.read_text().splitlines()[-3:]]
    assert records == ["100 -1 0 1;", "101 1 0 2;", "010 0 -1 2;"]
    assert read(path, warn=False) == survey


@pytest.mark.parametrize("name", ["a.csv", "a.inp"])
@pytest.mark.parametrize(
    "timing",
    [
        {"dates": ["2024-05-01", "2024-06-13"]},
        {"dates": ["2024-05-01", "2024-05-01"], "primary": [2]},
        {"intervals": [2.5]},
    ],
)
def test_timing_survives(tmp_path, name, timing):
    survey = Histories(VOLES.matrix, {"sex": ["F", "U"]}, **timing)
    twin = read(*write(survey, tmp_path / name))
    assert (twin, twin.dates, twin.primary) == (survey, survey.dates, survey.primary)
    assert twin.intervals == survey.intervals


def test_dates_head_the_columns_of_a_plain_csv():
    dated = Histories([[1, 0]], dates=["2024-05-01", "2024-05-03"])
    assert to_files(dated) == {"survey.csv": b"id,2024-05-01,2024-05-03\r\n1,1,0\r\n"}


def test_secr_text():
    captures, traps = (
        [line for line in content.decode().splitlines() if not line.startswith("#")]
        for content in to_files(GRID, "secr").values()
    )
    assert (captures, traps) == (["1 a 1 1", "1 a -2 2"], ["1 0 0 10", "2 30 0 11"])


def test_nothing_is_overwritten_or_half_written(tmp_path):
    (tmp_path / "grid_traps.txt").write_bytes(b"mine")
    with pytest.raises(FileExistsError, match="overwrite=True"):
        write(GRID, tmp_path / "grid.txt")
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"mine"]
    paths = write(GRID, tmp_path / "grid.txt", overwrite=True)
    assert sorted(tmp_path.iterdir()) == paths
    assert read_spatial(*paths) == GRID


@pytest.mark.parametrize("name", ["a.csv", "a.INP"])
def test_simulated_data_stay_labelled(tmp_path, name):
    assert read(*write(VOLES.labelled(simulated=True), tmp_path / name)).simulated


def test_frequencies_and_area_searches(tmp_path):
    counts = Frequencies([5, 0, 2], 6)
    assert read(*write(counts, tmp_path / "f.csv")) == counts
    search = AreaSurvey(
        {"individual": ["a"], "occasion": [2], "x": [1.5], "y": [2]}, (0, 0, 9, 9), occasions=4
    )
    for name in ("plot.csv", "plot.txt"):
        assert read_spatial(*write(search, tmp_path / name), warn=False) == search


def test_what_a_format_cannot_hold_is_refused(tmp_path):
    with pytest.raises(DataError, match="to_histories"):
        write(GRID, tmp_path / "a.inp")
    with pytest.raises(DataError, match="named like another column"):
        write(VOLES.with_covariates({"y1": [3, 4]}), tmp_path / "a.csv")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("text", FORMULAS)
def test_text_cannot_become_a_formula(text):
    table = pd.DataFrame({text: [text]}, index=pd.Index([text], name=text))
    survey = Histories([[1, 0]], {text: [text]}, ids=[text])
    for content in (safe_csv(table), to_files(survey)["survey.csv"]):
        for separator in ",;":
            rows = csv.reader(io.StringIO(content.decode(), newline=""), delimiter=separator)
            assert not any(cell.lstrip().startswith(tuple("=+-@")) for row in rows for cell in row)


def test_safe_csv_leaves_numbers_alone():
    table = pd.DataFrame({"estimate": [-1.5, np.nan], "site": ["Åsen", None]})
    assert safe_csv(table, index=False) == "estimate,site\r\n-1.5,Åsen\r\n,\r\n".encode("utf-8-sig")
