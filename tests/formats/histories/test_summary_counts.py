import pytest

from cmrwidgets import DataError, SummaryCounts
from cmrwidgets.formats import read, to_files

CARP = SummaryCounts([20, 31, 26], [0, 4, 9], [20, 30, 26])


@pytest.mark.parametrize(
    "text",
    [
        "t,caught,recaps,retmarks\n1,20,NA,20\n2,31,4,30\n3,26,9,NA\n",
        "n,m,R\n20,,20\n31,4,30\n26,9,\n",
        "Day,C,R,M\n1,20,0,0\n2,31,4,20\n3,26,9,46\n",
        "Ct,Rt,Ut\n20,0,20\n31,4,26\n26,9,17\n",
        "Sample,Number caught,Recaptures,Newly marked\n3,26,9,17\n1,20,0,20\n2,31,4,26\n",
        "Date,Unmarked,Marked,Deaths\n2024-05-01,20,0,\n2024-05-02,27,4,1\n2024-05-03,17,9,\n",
        "Marked at large,Total catch,Marked in catch\n20,31,4\n46,26,9\n",
    ],
)
def test_ways_to_lay_out_counts(load, text):
    assert load(text) == CARP


@pytest.mark.parametrize("header", ["M,n,m", "M,C,R", "n1,n2,m2", "marked,caught,recaptured"])
def test_one_row_for_two_samples(load, header):
    assert load(f"{header}\n60,45,9\n") == SummaryCounts([60, 45], [0, 9])


def test_several_studies_are_not_run_together(load, question):
    text = "lake,mark,catch,recap\nLong,60,45,9\nRound,200,80,15\n"
    assert load(text, select=question(text).choices[1]) == SummaryCounts([200, 80], [0, 15])


def test_columns_can_be_named(load):
    roles = {"caught": "pris", "recaptured": "repris"}
    assert load("pris,repris\n20,0\n31,4\n", counts=roles) == SummaryCounts([20, 31], [0, 4])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,nets,catch\n1 May,4,90\n2 May,4,41\n3 May,5,20\n", "cmr.Removals"),
        ("caught,recaptured\n5,0\n31,9\n", "occasion 2, 9 .* only 5 were marked"),
        ("caught,recaptured\n20,0\n31,\n26,9\n", "Row 3, column 'recaptured' is blank"),
    ],
)
def test_impossible_counts(load, text, message):
    with pytest.raises(DataError, match=message):
        load(text)


def test_counts_read_back_equal():
    assert read(*to_files(CARP).values()) == CARP


def test_a_field_sheet_with_a_column_of_recaptures_is_not_counts(load):
    text = "mark,date,total length,recap\n7,2024-05-01,61,0\n7,2024-05-02,61,1\n"
    assert load(text).ids == ("7",)
