import io
import zipfile

import pytest

from cmrwidgets import DataError
from cmrwidgets.formats import read_spatial

RECORDS = """Station,Species,DateTimeOriginal,Date,Time,delta.time.secs,Individual
P1,Civet,2022-08-02 20:15:00,2022-08-02,20:15:00,0,c1
P2,Civet,2022-08-04 02:00:00,2022-08-04,02:00:00,0,c1
P2,Civet,2022-08-08 04:30:00,2022-08-08,04:30:00,0,c2
"""
STATIONS = """Station,utm_y,utm_x,Setup_date,Retrieval_date,Problem1_from,Problem1_to
P1,604000,526000,01/08/2022,04/08/2022,,
P2,604000,527000,03/08/2022,08/08/2022,05/08/2022,06/08/2022
P1,604000,526000,07/08/2022,13/08/2022,08/08/2022,
"""
LINE = "A 0 0\nB 50 0\nC 100 0\n"


def usage(survey):
    return ["".join(f"{effort:g}" for effort in row) for row in survey.usage["1"]]


def test_camtrapr_usage_comes_from_the_dates(load):
    survey = load(RECORDS, STATIONS)
    assert usage(survey) == ["1111001000000", "0011001100000"]
    assert (survey.detector, list(survey.traps)) == ("proximity", ["session", "trap", "x", "y"])
    assert survey.captures["occasion"].tolist() == [2, 4, 8]
    assert list(survey.covariates) == ["Species"]


def test_nights_and_pooled_days(load):
    nights = load(RECORDS, STATIONS, day_starts="12:00", occasions=7)
    assert usage(nights) == ["1110001", "0011001"]
    assert nights.captures["occasion"].tolist() == [2, 3, 7]
    pooled = load(RECORDS, STATIONS, days_per_occasion=5)
    assert (usage(pooled), str(pooled.dates["1"][1])) == (["410", "220"], "2022-08-06")


def test_a_capture_while_the_camera_was_not_running(load):
    survey = load(RECORDS + "P1,Civet,2022-08-05 21:00:00,,,0,c2\n", STATIONS)
    assert survey.n_detections == 3
    assert "Row 5" in survey.notes[0]
    with pytest.raises(DataError, match="clocks"):
        load(RECORDS.replace("2022", "2012"), STATIONS)


def test_camtrap_dp(tmp_path):
    files = {
        "datapackage.json": "{}",
        "deployments.csv": "deploymentID,locationID,latitude,longitude,deploymentStart,"
        "deploymentEnd,cameraID\n"
        "d1,ford,51.5,4.7,2021-04-01T10:00:00+02:00,2021-04-02T09:00:00+02:00,\n"
        "d2,ford,51.50001,4.7,2021-04-04T10:00:00+02:00,2021-04-05T09:00:00+02:00,\n"
        "d3,oak,51.51,4.7,2021-04-02T11:00:00+02:00,2021-04-05T10:00:00+02:00,\n",
        "observations.csv": "observationID,deploymentID,eventID,eventStart,observationLevel,"
        "scientificName,count,individualID\n"
        "o1,d1,e1,2021-04-01T12:00:00+02:00,event,Lynx lynx,,L1\n"
        "o2,d1,e1,2021-04-01T12:00:00+02:00,media,Lynx lynx,1,L1\n"
        "o3,d3,e2,2021-04-03T12:00:00+02:00,event,Sus scrofa,4,\n"
        "o4,d2,e3,2021-04-05T08:00:00+02:00,event,Lynx lynx,1,L1\n",
    }
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for name, text in files.items():
            (tmp_path / name).write_text(text)
            archive.writestr(f"lynx/{name}", text)
    survey = read_spatial(tmp_path / "datapackage.json", detector="count", warn=False)
    assert usage(survey) == ["11011", "01111"]
    assert survey.captures[["trap", "count"]].values.tolist() == [["ford", 1], ["ford", 1]]
    assert (survey.crs, round(survey.traps["y"].diff()[1], -1)) == ("EPSG:32631", 1110)
    assert read_spatial(packed.getvalue(), detector="count", warn=False) == survey


TRAP_NIGHTS = """\
plotID,trapCoordinate,decimalLatitude,decimalLongitude,collectDate,trapStatus,tagID,taxonID
W1,A1,44.1,-71.2,2023-06-01,5 - capture,m1,PEMA
W1,A2,44.1,-71.2,2023-06-01,1 - trap not set,,
W1,B1,44.1,-71.2,2023-06-01,6 - trap set and empty,,
W1,A1,44.1,-71.2,2023-06-02,5 - capture,v1,MYGA
W1,A2,44.1,-71.2,2023-06-02,6 - trap set and empty,,
W1,A1,44.1,-71.2,2023-06-03,6 - trap set and empty,,
W1,B1,44.1,-71.2,2023-06-03,5 - capture,m1,PEMA
W1,A1,44.1,-71.2,2023-06-04,1 - trap not set,,
"""


def test_a_row_for_each_trap_and_night(load):
    with pytest.raises(DataError, match="spacing=10"):
        read_spatial(TRAP_NIGHTS.encode())
    mice = {"select": {"taxonID": "PEMA"}}
    survey = read_spatial(TRAP_NIGHTS.encode(), spacing=10, warn=False, **mice)
    assert (usage(survey), survey.ids) == (["111", "010", "101"], ("m1",))
    assert survey == load(TRAP_NIGHTS, "A1 0 0\nA2 0 10\nB1 10 0\n", **mice)
    assert load(TRAP_NIGHTS, **mice).matrix.tolist() == [[1, 0, 1]]


def test_plots_with_the_same_trap_names_are_not_overlaid(question):
    second = TRAP_NIGHTS.partition("\n")[2].replace("W1", "W2").replace(",m1", ",m2")
    error = question(TRAP_NIGHTS + second, "A1 0 0\nA2 0 10\nB1 10 0\n")
    assert error.choices == ({"plotID": "W1"}, {"plotID": "W2"})
    assert "session='plotID' (4 animals" in str(error)


def test_trap_file_with_a_row_for_each_night(load):
    nights = "trap,x,y,date,set\nA,0,0,2023-06-01,1\nA,0,0,2023-06-02,0\nB,9,0,2023-06-02,1\n"
    assert usage(load("id,date,trap\na,2023-06-02,B\n", nights)) == ["10", "01"]


def test_usage_keeps_the_order_of_r_style_dates(load):
    traps = "Trap,X,Y,X9.29.2011,X9.30.2011,X10.1.2011\nA,0,0,1,1,1\nB,80,0,1,0,0\n"
    survey = load("X.Session,ID,Occasion,Trap\n1,a,3,A\n2,a,1,B\n", traps)
    assert (usage(survey), survey.n_individuals) == (["111", "100"], 2)
    assert str(survey.dates["2"][2]) == "2011-10-01"


@pytest.mark.parametrize(
    ("traps", "expected"),
    [
        ("A 0 0 1220\nB 50 0 2111\n", ["1220", "2111"]),
        ("A 0 0 111 110\nB 50 0 111 111\n", ["111110", "111111"]),
    ],
)
def test_a_digit_of_usage_for_each_occasion(load, traps, expected):
    assert usage(load("1 a 1 A\n1 a 3 B\n", traps)) == expected


def test_trap_files_find_their_sessions(load):
    captures = "session,id,occasion,trap\nhill,a,1,H1\nvale,b,1,V2\n"
    survey = load(captures, ["V1 900 0\nV2 950 0\n", "H1 0 0\nH2 50 0\n"])
    assert survey.captures["x"].tolist() == [0, 950]
    with pytest.raises(DataError, match="which is whose"):
        load("spring a 1 A\nautumn a 1 A\n", [LINE, LINE.replace(" 0\n", " 900\n")])


def test_traps_are_named_by_the_column_that_the_captures_use(load):
    traps = '"","No.","Cam.spot","X","Y"\n"1",1,"P2",500,0\n"2",2,"P1",0,0\n'
    assert load(RECORDS, traps).captures["x"].tolist() == [0, 500, 500]


def test_dated_captures_and_numbered_usage_need_the_first_date(load, question):
    captures = "id,date,trap\na,2020-02-10,A\na,2020-02-12,B\n"
    traps = "trap,x,y,1,2,3,4,5\nA,0,0,1,1,1,1,1\nB,90,0,NA,NA,NA,1,1\n"
    error = question(captures, traps)
    assert (error.keyword, error.choices) == ("first_date", ("2020-02-09", "2020-02-08"))
    assert load(captures, traps, first_date="2020-02-09").captures["occasion"].tolist() == [2, 4]


def test_times_in_different_zones_are_pointed_out(load):
    stations = "Station,x,y,start,end\nP1,0,0,2022-08-01T23:00:00Z,2022-08-09T01:00:00Z\n"
    survey = load("Station,id,timestamp\nP1,a,2022-08-03T12:00:00+10:00\n", stations)
    assert any("UTC+10:00" in note for note in survey.notes)
