import numpy as np
import pandas as pd
import pytest

from cmrwidgets import DataError
from cmrwidgets.formats import preview, read_spatial
from cmrwidgets.surveys.searches import AreaSurvey
from cmrwidgets.surveys.traps import TrapSurvey

TRAPS = "A1 0 0\nA2 30 0\nA3 60 0\n"
CAPTURES = "1 0201 1 A1\n1 0201 3 A2\n1 7.10 2 A3\n"
TABLE = {"individual": ["0201", "0201", "7.10"], "occasion": [1, 3, 2], "trap": ["A1", "A2", "A3"]}
PLACES = {"trap": ["A1", "A2", "A3"], "x": [0, 30, 60], "y": [0, 0, 0]}
SURVEY = TrapSurvey(TABLE, PLACES, detector="multi")
USAGE = [[1, 1, 1, 0], [0, 1, 1, 1], [1, 1, 0, 1]]


@pytest.mark.parametrize(
    "captures",
    [
        CAPTURES,
        "# Voles\n# Session ID Occasion Detector\n" + CAPTURES.replace("A2", "A2 # torn ear"),
        CAPTURES.replace(" ", ","),
        CAPTURES.replace("A", "a"),
        "1 0201 1 0 0\n1 0201 3 30.0 0\n1 7.10 2 60 0\n",
        "0201 1 A1\n0201 3 A2\n7.10 2 A3\n",
        "Session,Animal_ID,TRAP_ID,SO\n1,0201,A1,1\n1,0201,A2,3\n1,7.10,A3,2\n",
        "Date;Station;Tag\n1.5.2024;A1;0201\n3.5.2024;A2;0201\n2.5.2024;A3;7.10\n",
        "tag,night,Easting,Northing\n0201,1,0,0\n0201,3,30,0\n7.10,2,60,0\n",
    ],
)
def test_capture_forms(load, captures):
    assert load(captures, TRAPS, detector="multi") == SURVEY


@pytest.mark.parametrize(
    "traps",
    [
        "A1 0 0 1110 / 0.5 wet\nA2 30 0 0111 / 2 dry\nA3 60 0 1101 / 1 wet\n",
        "A1 0 0 1 1 1 0 /0.5 wet\nA2 30 0 0 1 1 1 /2 dry\nA3 60 0 1 1 0 1 /1 wet\n",
        "A1 0 0 1110/0.5 wet\nA2 30 0 0111/2 dry\nA3 60 0 1101/1 wet\n",
        "Detector,X,Y,X1,X2,X3,X4,sep,covariate1,covariate2\n"
        "A1,0,0,1,1,1,0,/,0.5,wet\nA2,30,0,0,1,1,1,/,2,dry\nA3,60,0,1,1,0,1,/,1,wet\n",
        "Detector x y usage / covariate1 covariate2\n"
        "A1 0 0 1 1 1 0 / 0.5 wet\nA2 30 0 0 1 1 1 / 2 dry\nA3 60 0 1 1 0 1 / 1 wet\n",
        "covariate1,trap,1,2,3,4,y,x,covariate2\n"
        "0.5,A1,1,1,1,0,0,0,wet\n2,A2,0,1,1,1,0,30,dry\n1,A3,1,1,0,1,0,60,wet\n",
    ],
)
def test_usage_and_trap_covariates(load, traps):
    places = {**PLACES, "covariate1": [0.5, 2, 1], "covariate2": ["wet", "dry", "wet"]}
    expected = TrapSurvey(TABLE, places, detector="multi", usage=USAGE)
    assert load(CAPTURES, traps, detector="multi") == expected


def test_dates_are_matched_to_dated_usage(load):
    traps = "camera,x,y,2024-05-01,2024-05-02,2024-05-03\nA,0,0,1,1,1\nB,500,0,1,0,1\n"
    survey = load("id,date,camera\nf1,3 May 2024,B\n", traps, detector="count")
    assert (survey.n_occasions, survey.captures["occasion"].tolist()) == (3, [3])


def test_sessions_with_their_own_traps(load):
    captures = "10 a 1 A1 F\n9 a -2 B1\n9 b 1 B2 M\n11 NONE 4 0\n"
    survey = load(captures, ["B1 0 0\nB2 0 50\n", TRAPS, TRAPS], detector="multi")
    assert survey.occasions == {"9": 2, "10": 1, "11": 4}
    assert survey.captures["removed"].tolist() == [True, False, False]
    assert survey.covariates["covariate1"].fillna("?").tolist() == ["?", "M", "F"]
    files = {10: TRAPS.encode(), 9: b"B1 0 0\nB2 0 50\n", 11: TRAPS.encode()}
    assert read_spatial(captures.encode(), files, detector="multi", warn=False) == survey


def test_rows_of_odd_length_are_not_titles_or_notes(load):
    captures = "north a 1 A1 F\nnorth b 1 A2\nnorth b 2 A2\nnorth a 2 A1\nnorth c 2 A3 M\n"
    assert load(captures, TRAPS).n_detections == 5


def test_occasions_for_each_session(load):
    survey = load("1 a 1 A1\n2 a 2 A2\n", TRAPS, occasions={1: 5, 2: 6})
    assert survey.occasions == {"1": 5, "2": 6}


def test_one_session_is_chosen_with_select(load, question):
    captures = "1 a 1 A1\n2 a 2 A2\n"
    choice = question(captures, TRAPS, session=2).choices[0]
    assert load(captures, TRAPS, select=choice).sessions == ("2",)


def test_trap_or_x(load, question):
    captures, traps = "1 a 1 10 20\n", "10 20 20\n20 10 20\n"
    assert question(captures, traps).choices == ("trap", "xy")
    assert [load(captures, traps, layout=f).captures["trap"][0] for f in ("trap", "xy")] == [
        "10",
        "20",
    ]


def test_detector_is_guessed_aloud(load):
    assert any("'multi'" in n and n.startswith("Check") for n in load(CAPTURES, TRAPS).notes)
    assert load(CAPTURES + "1 0201 1 A3\n", TRAPS).detector == "proximity"


def test_workbook_and_dataframes(workbook):
    captures, traps = pd.DataFrame(TABLE), pd.DataFrame(PLACES)
    assert read_spatial(captures, traps, detector="multi") == SURVEY
    sheets = [[list(frame), *frame.to_numpy().tolist()] for frame in (captures, traps)]
    content = workbook(Notes=[["About", "this", "file"]], One=sheets[0], Two=sheets[1])
    assert read_spatial(content, detector="multi") == SURVEY


def test_longitude_and_latitude(load, question):
    pyproj = pytest.importorskip("pyproj")
    traps = "trap,lat,lon\nA1,-41.3,174.7\nA2,-41.3,174.701\nA3,-41.302,174.7\n"
    assert question(CAPTURES, traps).keyword == "lonlat"
    assert question(CAPTURES, "A1 174.7 -41.3\nA2 174.701 -41.3\nA3 174.7 -41.302").choices == (
        True,
    )
    xy = load(CAPTURES, traps, lonlat=True).traps[["x", "y"]].to_numpy()
    geodesic = pyproj.Geod(ellps="WGS84").inv(174.701, -41.3, 174.7, -41.302)[2]
    assert np.hypot(*(xy[1] - xy[2])) == pytest.approx(geodesic, rel=1e-3)  # UTM's scale error


def test_area_search(load):
    survey = load("1 a 1 5 5\n1 a 2 7 9\n", "1 0 0\n1 0 20\n1 20 20\n1 20 0\n", detector="polygon")
    captures = {"individual": "a", "occasion": [1, 2], "x": [5, 7], "y": [5, 9]}
    assert survey == AreaSurvey(captures, (0, 0, 20, 20))


@pytest.mark.parametrize(
    ("captures", "traps", "message"),
    [
        (CAPTURES.replace("A3", "A9"), TRAPS, "Row 3.*'A9'"),
        ("1 a 1 0 0\n1 a 2 15 0\n", TRAPS, r"Row 2 .* \(15, 0\)"),
        (CAPTURES, TRAPS.replace("30", "3O"), "In the traps: Row 2"),
        (CAPTURES, "A1 0 0 11\nA2 30 0 11\nA3 60 0 11\n", "usage for 2"),
        (CAPTURES, [TRAPS, TRAPS], "2 trap files"),
        ("trap,x,y\nA1,0,0\n", "id,occasion,trap\na,1,A1\n", "captures first"),
    ],
)
def test_refusals_name_the_cause(load, captures, traps, message):
    with pytest.raises(DataError, match=message):
        load(captures, traps)


def test_capthist_objects_saved_by_r(samples):
    expected = TrapSurvey(
        {**TABLE, "removed": [0, 0, 1]},
        PLACES,
        detector="multi",
        usage=np.array(USAGE)[:, :3],
        covariates={"sex": ["M", None]},
    )
    assert read_spatial(samples / "new.rds") == read_spatial(samples / "old.RData") == expected
    with pytest.raises(DataError, match="select="):
        read_spatial(samples / "new.rds", session="1")
    assert preview(samples / "old.RData").sheets == ("old",)
