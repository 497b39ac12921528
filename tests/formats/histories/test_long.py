import pandas as pd
import pytest

from cmrwidgets import DataError, Frequencies, Histories
from cmrwidgets.formats import read

SURVEY = Histories([[1, 0, 1], [1, 1, 0], [0, 0, 1]], ids=["0201", "B", "C"])


def table(first, second, third, header="tag,date"):
    return f"{header}\n0201,{first}\nB,{first}\nC,{third}\nB,{second}\n0201,{third}\n"


@pytest.mark.parametrize(
    "dates",
    [
        ("2024-04-30", "2024-05-01", "2024-05-13"),
        ("30/04/2024", "01/05/2024", "13/05/2024"),
        ("4/30/24", "5/1/24", "5/13/24"),
        ("30.04.2024", "1.5.2024", "2.5.2024"),
        ("01/05/2024", "02/05/2024", "03/05/2024"),
        ("30-Apr-24", "1 May 2024", '"May 13th, 2024"'),
        ("30 avril 2024", "1. Mai 2024", "Mon 13 May 2024"),
        ("30-Apr", "01-May", "13-May"),
        ("20240430", "20240501", "20240513"),
        ("45412", "45413", "45425"),
        ("2024-04-30T06:15:00Z", "2024/05/01 7:05 PM", "2024年5月13日"),
    ],
)
def test_date_spellings(load, dates):
    assert load(table(*dates)) == SURVEY


@pytest.mark.parametrize(
    ("header", "labels"),
    [
        ("Animal ID,Occasion", "123"),
        ("id,occasion", "012"),
        ("PIT tag,Trap night", "123"),
        ("turtle_id,Session", "123"),
        ("Band #,Year", ["2019", "2020", "2021"]),
        ("individual,day", ["121", "128", "135"]),
        ("id,visit", ["V1", "V2", "V10"]),
        ("id,month", ["April", "May", "June"]),
        ("id,day,month,year", ["30,4,2024", "1,5,2024", "2,5,2024"]),
        ("", "123"),
        ("", ["2024-04-30", "2024-05-01", "2024-05-13"]),
    ],
)
def test_occasion_labels(load, header, labels):
    assert load(table(*labels, header)) == SURVEY


def test_day_or_month_first(load, question):
    text = table("12/04/2024", "01/05/2024", "02/05/2024")
    error = question(text)
    assert (error.keyword, error.choices) == ("day_first", (True, False))
    assert "Row 2, column 'date'" in str(error)
    assert load(text, day_first=True) == SURVEY != load(text, day_first=False)


def test_occasions_with_no_capture(load):
    assert load("id,occasion\na,1\nb,3\n").matrix.tolist() == [[1, 0, 0], [0, 0, 1]]
    assert load("id,occasion\na,1\nb,3\n", occasions=5).n_occasions == 5
    days = pd.date_range("2024-05-01", "2024-05-03")
    assert load("id,date\na,2 May 2024\n", occasions=days).matrix.tolist() == [[0, 1, 0]]


def test_field_sheet(load):
    survey = load(
        "Record,Date,Tag,Sex,Mass (g),Rain\n"
        "1,2024-05-01,a,,20,0\n2,2024-05-01,b,M,31,0\n3,2024-05-01,unmarked,,,0\n"
        "4,2024-05-02,a,F,22,5\n5,2024-05-02,a,F,22,5\n6,2024-05-03,,,,1\n",
        covariates=["sex", "mass", "rain"],
    )
    assert survey == Histories(
        [[1, 1, 0], [1, 0, 0]],
        {"Sex": ["F", "M"], "Mass (g)": [20, 31]},
        ids="ab",
        occasion_covariates={"Rain": [0, 5, 1]},
    )
    notes = " ".join(survey.notes)
    assert all(part in notes for part in ["rows 4, 7", "merged (row 6)", "earliest", "'Record'"])


def test_row_number_is_not_taken_for_the_animal(load):
    assert load("ID,Tag,Occasion\n1,a,1\n2,b,1\n3,a,2\n").ids == ("a", "b")


def test_other_columns_are_not_taken_for_captures(load):
    survey = load(
        "Date,Tag,Tag2,Capture,tick1,tick2\n"
        "1.5.2024,7,,N,0,0\n1.5.2024,8,18,N,1,0\n2.5.2024,7,,R,0,0\n2.5.2024,9,,N,0,0\n"
    )
    assert survey.matrix.tolist() == [[1, 1], [1, 0], [0, 1]]


def test_animal_found_dead_is_no_longer_at_risk(load):
    survey = load("id,occasion,dead\na,1,yes\nb,1,\nb,2,\n")
    assert survey == Histories([[1, None], [1, 1]], ids="ab")


def test_rows_that_record_no_capture(load):
    survey = load("id,occasion,detected\na,1,1\na,2,0\nb,1,0\nb,2,1\n")
    assert survey == Histories([[1, 0], [0, 1]], ids="ab")


def test_ids_that_differ_in_case(load, question):
    text = "id,occasion\nRb,1\nRB,2\n"
    assert question(text).keyword == "match_case"
    assert [load(text, match_case=m).n_individuals for m in (False, True)] == [1, 2]


def test_unknown_names_are_asked_for(load, question):
    text = "qui,quand\na,1\nb,2\na,2\n"
    assert question(text).keyword == "occasion"
    assert load(text, occasion="quand").ids == ("a", "b")


def test_sessions_and_species_are_not_pooled_silently(load, question):
    assert question("session,id,occasion\n1,a,1\n2,a,1\n").keyword == "select"
    text = "species,id,occasion\nvole,a,1\nshrew,b,2\nvole,a,2\n"
    assert any("select=" in note for note in load(text).notes)
    assert load(text, select={"Species": "Vole"}).ids == ("a",)


def test_dataframe_with_timestamps():
    times = pd.to_datetime(["2024-05-01 06:00", "2024-05-01 19:00", "2024-05-02 06:00"])
    assert read(pd.DataFrame({"id": [7, 8, 7], "when": times})).matrix.tolist() == [[1, 1], [1, 0]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (table("2024-04-30", "", "2024-05-13"), "Row 5, column 'date' is blank"),
        (table("2024-04-30", "2024-02-31", "2024-05-13"), "Row 5.*not a date"),
        (table("1", "2?", "3", "id,occasion"), "Row 5.*whole numbers"),
    ],
)
def test_bad_occasions(load, text, message):
    with pytest.raises(DataError, match=message):
        load(text)


def test_capture_frequencies(load, question):
    text = "times caught,animals\n1,40\n3,2\n"
    assert question(text).keyword == "occasions"
    assert load(text, occasions=5) == Frequencies([40, 0, 2], 5)
