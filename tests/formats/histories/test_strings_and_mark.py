import numpy as np
import pandas as pd
import pytest

from cmrwidgets import DataError, Histories
from cmrwidgets.formats import read

MATRIX = [[0, 1, 1], [1, 0, 0], [0, 0, 1]]


@pytest.mark.parametrize(
    "text",
    [
        "011\n100\n001\n",
        "ch\n011\n100\n001",
        "Capture History\n'011\n'100\n'001\n",
        '"","ch"\n"1","011"\n"2","100"\n"3","001"\n',
        'ch\n="011"\n="100"\n="001"\n',
        "ch,freq\n0 1 1,1\n1 0 0,1\n0 0 1,1\n",
        "Voles 2024\n011\n100\n001\n",
        "011 1\n100 1\n001 1\n",
        "011 1;\n100 1;\n001 1",
        "/* packed */ 011 1; 100 1; 001\n 1;",
        "/* a; 111 1;\n b */\n011\t1 ;\n100 /* odd */ 1;\n110 0;\n001 1;\n\x1a",
    ],
)
def test_history_strings(load, text):
    assert load(text) == Histories(MATRIX)


def test_frequencies_repeat_covariates(load):
    survey = load("ch freq sex\n01 2 F\n11 1 M\n")
    assert survey == Histories([[0, 1], [0, 1], [1, 1]], {"sex": list("FFM")})


def test_unnamed_number_may_be_a_frequency(load, question):
    text = "011 12\n100 7\n"
    error = question(text)
    assert [load(text, frequency=choice).n_individuals for choice in error.choices] == [19, 2]


def test_leading_zeros_that_a_spreadsheet_removed(load, question):
    text = "ch\n11\n100\n1\n"
    error = question(text)
    assert (error.keyword, error.choices) == ("occasions", (3,))
    assert "leading zeros" in str(error)
    assert load(text, occasions=3) == Histories(MATRIX)
    assert read(pd.DataFrame({"ch": [11, 100, 1]}), occasions=3) == Histories(MATRIX)


def test_mark_groups_covariates_and_ids(load):
    text = "/* t1 */ 011 1 0 12.5 1;\n/* t2 */ 1.0 0 1 9 0;\n"
    survey = load(text, groups=["male", "female"], covariates=["mass", "adult"])
    covariates = {"group": ["male", "female"], "mass": [12.5, 9], "adult": [1, 0]}
    assert survey == Histories([[0, 1, 1], [1, np.nan, 0]], covariates, ids=["t1", "t2"])
    assert list(load(text).covariates) == ["group", "covariate1", "covariate2"]


def test_mark_group_totals_or_covariate(load, question):
    text = "011 4 2;\n100 3 5;\n"
    assert question(text).choices == (2, 1)
    assert load(text, groups=1).n_individuals == 7
    assert load("/* 3 occasions, 2 groups */\n" + text).n_individuals == 14


def test_animal_lost_on_capture_is_no_longer_at_risk(load):
    survey = load("0100 -2;\n0100 1;")
    assert survey == Histories([[0, 1, np.nan, np.nan]] * 2 + [[0, 1, 0, 0]])
    assert any("not released" in note for note in survey.notes)


def test_live_dead_pairs_are_questioned_without_a_comment(load):
    survey = load("101010 1;\n101100 1;\n110000 1;\n" * 7)
    assert any("LDLD" in note for note in survey.notes)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0A0 1;\nAB0 1;", "multi-state"),
        ("0A0\nAB0\n00B\n", "multi-state"),
        ("ch\n012\n100\n", "multi-state"),
        ("ch\n011\n0100\n101\n", "Row 3 .* 4 occasions"),
        ("ch\n1.01E+17\n", "rounded number"),
        ("011 1;\n100 1\n001 1;\n110 1;", "row 2 .* missing semicolon"),
        ("/* open\n011 1;", "never closed"),
        ("011 1.5;", "whole number"),
        ("/* occasions=2 */ 1011 1;", "LDLD"),
        ("000 1;\n010 1;", "occupancy"),
        ("/* */ known fate group=1;\n10 2;", "summary tables"),
    ],
)
def test_refusals_name_the_cause(load, text, message):
    with pytest.raises(DataError, match=message):
        load(text)
