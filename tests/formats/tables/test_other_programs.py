import datetime
import gzip

import pytest

from cmrwidgets import DataError, Histories
from cmrwidgets.formats import preview, read, read_spatial


@pytest.mark.parametrize("name", ["voles.xls", "voles.ods"])
def test_older_and_open_workbooks(samples, name):
    survey = read(samples / name)
    assert survey == Histories([[1, 1], [1, 0]], {"mass": [20.5, 18]}, ids=["0201", "b"])
    assert survey.dates == (datetime.date(2024, 5, 1), datetime.date(2024, 5, 3))


def test_data_frames_in_an_r_file(samples):
    path = samples / "tables.rda"
    survey = read(path, covariates=["mass", "adult"], warn=False)
    assert survey == Histories(
        [[1, 1], [0, 1]], {"mass": [20, None], "adult": [True, None]}, ids=["0201", "b"]
    )
    assert preview(path).sheets == ("captures", "stations")
    assert read_spatial(path, warn=False).captures["x"].tolist() == [0, 30, 60]
    with pytest.raises(DataError, match="read_spatial"):
        read(samples / "new.rds")


def test_r_matrix_and_times_in_their_own_zone(samples):
    assert read(samples / "matrix.rds") == Histories([[1, 0, 1], [0, 1, 1]])
    assert [date.day for date in read(samples / "list.rds").dates] == [1, 2]


def test_gzipped_text():
    assert read(gzip.compress(b"y1,y2\n1,0\n")) == Histories([[1, 0]])


@pytest.mark.parametrize("code", ["U", "unk", "Unknown", "unsexed", "ND"])
def test_codes_for_an_unknown_sex(load, code):
    text = f"id,y1,y2,Sex\na,1,0,F\nb,0,1,{code}\nc,1,1,M\n"
    survey = load(text)
    assert survey.covariates["Sex"].fillna("?").tolist() == ["F", "?", "M"]
    assert "not known" in survey.notes[0]
    assert load(text, unknown=[]).covariates["Sex"][1] == code


def test_unknown_measurements_recognised_or_declared(load):
    text = "id,y1,y2,mass,age\na,1,0,-999,U\nb,0,1,12,A\nc,1,1,0,J\n"
    assert load(text).covariates.isna().sum().tolist() == [1, 0]
    assert load(text, unknown=[0, "u"]).covariates.isna().sum().tolist() == [2, 1]
