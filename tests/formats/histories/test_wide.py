import io
import pickle

import numpy as np
import pandas as pd
import pytest

from cmrwidgets import DataError, Histories
from cmrwidgets.formats import ReadingWarning, preview, read

MATRIX = [[1, 0, 1], [0, 1, 0], [1, 1, 0], [0, 0, 1]]
IDS = ("0201", "1911.520", "A7", "B8")
BODY = "0201,1,0,1\n1911.520,0,1,0\nA7,1,1,0\nB8,0,0,1\n"
CLEAN = "id,y1,y2,y3\n" + BODY


@pytest.mark.parametrize(
    "top",
    [
        "",
        "ID,1,2,3\n",
        ",1,2,3\n",
        "Vole,1,2,3\n",
        "Tag No.,Night 1,Night 2,Night 3\n",
        "Animal ID,2019,2020,2021\n",
        "ring,01/05/2024,02/05/2024,03/05/2024\n",
        "ring,30.4.,1.5.,2.5.\n",
        "ring,30-Apr,1-May,2-May\n",
        "ring,2024-05-01,2024-05-02,2024-05-03\n",
        "id,X2024.05.01,X2024.05.02,X2024.05.03\n",
        "id,May,June,July\n",
        "id,Mon,Tue,Wed\n",
        "id,first,second,third\n",
        "id,1st visit,2nd visit,3rd visit\n",
        "id,A,B,C\n",
        "id,obs_a,obs_b,obs_c\n",
        "V1,V2,V3,V4\n",
        "# id,y1,y2,y3\n",
        "Voles, north meadow, 2024\n\nid,y1,y2,y3\n",
        "Site:,North\nYear:,2024\nExported,2024-05-09\n,,,\nid,y1,y2,y3\n",
        ",Occasion,,\nid,1,2,3\n",
        "id,Occasion,,\n,1,2,3\n",
        "id,y1,y2,y3\n,(0/1),(0/1),(0/1)\n",
        "id,y1,y2,y3\n-,-,-,-\n",
        "Tag,1.0,2.0,3.0\n",
        "sep=,\nid,y1,y2,y3\n",
    ],
)
def test_headers_that_people_write(load, top):
    assert load(top + BODY) == Histories(MATRIX, ids=IDS)


@pytest.mark.parametrize(
    "bottom", [",,,\n,,,\n", "Total,2,2,2\n", ",2,2,2\n", "Checked against the notebook,,,\n"]
)
def test_rows_under_the_table_are_not_animals(load, bottom):
    assert load(CLEAN + bottom) == Histories(MATRIX, ids=IDS)


@pytest.mark.parametrize(
    ("yes", "no"),
    [
        ("x", ""),
        ("X", "-"),
        ("1", ""),
        ("1", "NA"),
        ("Yes", "no"),
        ("TRUE", "FALSE"),
        ("1.0", "0.0"),
    ],
)
def test_ways_to_tick_a_capture(load, yes, no):
    rows = [",".join([i, *(yes if c else no for c in r)]) for i, r in zip(IDS, MATRIX, strict=True)]
    assert load("\n".join(["id,1,2,3", *rows])) == Histories(MATRIX, ids=IDS)


@pytest.mark.parametrize("separator", [",", ";", "\t", " ", "  ", " \t", "|", ", "])
def test_bare_matrix(load, separator):
    assert load("\n".join(separator.join(map(str, row)) for row in MATRIX)) == Histories(MATRIX)


def test_counts_become_captures_with_a_warning():
    with pytest.warns(ReadingWarning, match="Row 3, column 'c1' holds '2'"):
        survey = read(io.StringIO("species,c1,c2\nwren,0,3\nrobin,2,1\n"))
    assert survey == Histories([[0, 1], [1, 1]], ids=["wren", "robin"])


def test_counts_without_a_header_keep_their_first_row(load):
    assert load("0,1,2\n1,0,0\n0,0,1\n1,1,0\n").n_individuals == 4


def test_a_telling_word_in_the_data_is_not_a_header(load):
    assert load("a 1 0 young\nb 0 1 young\nc 1 1 adult\n").ids == ("a", "b", "c")


def test_rows_with_no_capture_are_kept_as_unseen(load):
    survey = load("id,y1,y2,mass\na,1,0,5\nb,0,0,7\n")
    assert survey == Histories([[1, 0]], {"mass": [5]}, ids="a", unseen={"mass": [7]})
    assert any("Left out 1" in note and "row 3" in note for note in survey.notes)


def test_blank_among_zeros(load):
    text = "id,y1,y2\na,1,\nb,0,1\nc,NA,1\n"
    assert np.isnan(load(text).matrix).sum() == 2
    assert any("blank='not caught'" in note for note in load(text).notes)
    assert np.isnan(load(text, blank="not caught").matrix).sum() == 1


def test_binary_covariates_beside_a_series(load):
    survey = load("id,sex,y1,y2,w1,w2,infected\na,0,1,0,12.5,13,1\nb,1,0,1,11,14.5,0\n")
    assert survey.n_occasions == 2
    assert list(survey.covariates) == ["sex", "w1", "w2", "infected"]


def test_binary_column_that_may_be_a_covariate(load, question):
    text = "id,dawn,dusk,collared\na,1,0,1\nb,0,1,0\nc,1,1,0\n"
    error = question(text)
    assert error.keyword == "occasions"
    assert "'collared'" in str(error)
    settled = Histories([[1, 0], [0, 1], [1, 1]], {"collared": [1, 0, 0]}, ids="abc")
    assert load(text, occasions=error.choices[1]) == settled
    assert load(text, covariates=["Collared"]) == settled
    assert pickle.loads(pickle.dumps(error)).choices == error.choices


def test_oddly_named_occasion_is_not_lost(question):
    error = question("id,y1,y2,final\na,1,0,0\nb,0,0,1\n")
    assert error.choices[0] == ["y1", "y2", "final"]


def test_columns_are_never_sorted_by_their_names(load, question):
    survey = load("y3,y1,y2\n1,1,0\n")
    assert survey.matrix.tolist() == [[1, 1, 0]]
    assert "not the order of their names" in survey.notes[0]
    as_text = "y1,y10,y2\n1,1,0\n"
    assert load(as_text, occasions=question(as_text).choices[0]).matrix.tolist() == [[1, 0, 1]]


def test_a_total_column_is_not_a_frequency(load):
    assert load("id,y1,y2,count\na,1,1,2\nb,0,1,1\n").n_individuals == 2
    assert load("y1,y2,freq\n1,1,5\n0,1,3\n").n_individuals == 8


def test_transposed_matrix_is_questioned(load, question):
    text = "Occasion,A1,A2,A3\n1,1,0,1\n2,0,1,1\n"
    assert "transpose" in str(question(text))
    assert load(text, layout="wide").n_individuals == 2


def test_repeated_id(load, question):
    text = "id,y1,y2\na,1,0\nb,0,1\na,0,1\n"
    assert "rows 2, 4" in str(question(text))
    assert load(text, id=False).n_individuals == 3


def test_sessions_are_not_pooled(load, question):
    text = "id,year,y1,y2\na,2023,1,0\nb,2023,0,1\na,2024,0,1\n"
    assert load(text, select=question(text).choices[0]).ids == ("a", "b")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,y1,y2\na,A,0\nb,0,1\nc,1,B\n", "Row 2, column 'y1' holds 'A'.*Multi-state"),
        ("id,y1,y2\na,1,0\nb,0,1,1\nc,1,1\n", "Row 3 has 4 cells"),
        ("id y1 y2 mass\na 1 0 5\nb 1 7\nc 1 1 6\n", "Row 3 has 3 cells"),
        ('id,y1,y2,note\na,1,0,"\nb,0,1,"\nc,1,1,ok\n', "Row 2 has a quotation mark"),
        ("id,y1,y2\n9.85E+14,1,0\n", "rounded a long tag"),
        ("id,y1,y2\n", "no rows of data"),
        ("id,y1,y2\na,0,0\n", "ever caught"),
        (" \n", "empty"),
    ],
)
def test_refusals_name_the_cause(load, text, message):
    with pytest.raises(DataError, match=message):
        load(text)


def test_r_row_names(load):
    survey = load('"y1" "y2" "site"\n"a" 1 0 "Big pond"\n"b" 0 1 "Weir"\n')
    assert survey == Histories([[1, 0], [0, 1]], {"site": ["Big pond", "Weir"]}, ids="ab")


def test_dataframes_and_arrays():
    survey = Histories(MATRIX, {"mass": [1.5, np.nan, 3, 4]}, ids=IDS)
    assert read(survey.to_dataframe()) == survey
    assert read(survey.to_dataframe().reset_index()) == survey
    assert read(np.array(MATRIX)) == read(pd.DataFrame(MATRIX).astype(bool)) == Histories(MATRIX)


def test_paths_and_file_objects(tmp_path):
    path = tmp_path / "Wühlmäuse (2).CSV"
    path.write_text(CLEAN, encoding="utf-8")
    with path.open("rb") as binary, path.open(encoding="utf-8") as text:
        for source in (path, str(path), binary, text):
            assert read(source).name == "Wühlmäuse (2)"
    with pytest.raises(FileNotFoundError, match="Did you mean"):
        read(tmp_path / "Wühlmäuse.CSV")


def test_bad_keywords(load):
    with pytest.raises(DataError, match="Did you mean 'y1'"):
        load(CLEAN, occasions=["yy1", "y2"])
    with pytest.raises(ValueError, match="Did you mean 'wide'"):
        load(CLEAN, layout="wid")
    with pytest.raises(ValueError, match="one character"):
        load(CLEAN, separator=3)
    with pytest.raises(DataError, match="groups= does not apply"):
        load(CLEAN, groups=2)


def test_preview_shows_text_and_row_numbers():
    seen = preview(("Voles\n\n" + CLEAN).encode(), rows=2)
    assert (seen.kind, seen.columns, seen.n_rows) == ("table", ("id", "y1", "y2", "y3"), 4)
    assert seen.table["id"].to_dict() == {4: "0201", 5: "1911.520"}
    assert preview(b"/* x */ 0110 1;", name="a.inp").table.iloc[0].tolist() == ["0110", "1"]
