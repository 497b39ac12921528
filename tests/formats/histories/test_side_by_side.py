import pytest

from cmrwidgets import DataError, Histories

MATRIX = [[1, 0, 1], [1, 1, 0], [1, 0, 0], [0, 1, 1]]
BODY = "k1,40,,k2,52,,k4,61\nk2,51,,k4,60,,k1,42\nk3,47,,,,,,\n"


@pytest.mark.parametrize(
    "top",
    [
        "Trip 1 (3 June 2023),,,Trip 2 (17 June 2023),,,Trip 3 (20 June 2023),\n"
        "Tag,SVL,,Tag,SVL,,Tag,SVL\n",
        "Tag,SVL,,Tag,SVL,,Tag,SVL\n",
        "Tag,SVL,,Tag.1,SVL.1,,Tag.2,SVL.2\n",
    ],
)
def test_blocks_of_columns(load, top):
    survey = load(top + BODY)
    assert survey == Histories(MATRIX, {"SVL": [40, 51, 47, 60]}, ids=["k1", "k2", "k3", "k4"])
    assert survey.intervals.tolist() == ([14, 3] if "June" in top else [1, 1])


def test_a_list_of_tags_for_each_day(load):
    survey = load("Day 1,Day 2,Day 3\n101,102,104\n102,104,101\n103,,\n")
    assert survey == Histories(MATRIX, ids=[101, 102, 103, 104])


def test_two_tags_in_a_dated_table_are_not_two_surveys(load):
    text = "date,tag,tag\n2024-05-01,a,b\n2024-05-02,a,b\n"
    assert load(text, id=2).matrix.tolist() == [[1, 1]]


def test_no_survey_is_lost_to_a_different_heading(load):
    titles = "May,,,June,,,July,\n"
    assert load(titles + "Tag,SVL,,Tag no.,SVL,,Tag,SVL\n" + BODY).n_occasions == 3
    with pytest.raises(DataError, match="same name"):
        load(titles + "Who,SVL,,Tag,SVL,,Tag,SVL\n" + BODY)
