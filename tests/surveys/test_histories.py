import pickle

import numpy as np
import pandas as pd
import pytest

import cmrwidgets as cmr


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        ([], "empty"),
        (np.zeros((0, 4)), "empty"),
        ([1, 0, 1], "dimensions"),
        ([[1, 0], [0, 0]], "Row 2 is all zero"),
        ([[1, 0], [np.nan, 0]], "Row 2 is all zero"),
        ([[1, 0], [0, 2]], "Row 2, occasion 2 holds 2"),
        ([[1, -1]], "holds -1"),
        ([[1, np.inf]], "holds inf"),
        ([[1, 0], [1]], "unequal length"),
        ([["yes", "no"]], "text"),
    ],
)
def test_bad_histories_are_refused_by_name(matrix, message):
    with pytest.raises(cmr.DataError, match=message):
        cmr.Histories(matrix)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ids": ["a", "a"]}, "'a' names two rows"),
        ({"ids": ["a"]}, "1 ids for 2"),
        ({"covariates": {"x": [1, 2, 3]}}, "3 rows"),
        ({"covariates": {"x": [1, np.inf]}}, "'x'.*infinite"),
        ({"occasion_covariates": {"effort": [1]}}, "one for each occasion"),
    ],
)
def test_bad_ids_and_covariates_are_refused(options, message):
    with pytest.raises(cmr.DataError, match=message):
        cmr.Histories([[1, 0], [1, 1]], **options)


@pytest.mark.parametrize(
    ("counts", "occasions", "message"),
    [
        ([], 3, "empty"),
        ([0, 0], 3, "empty"),
        ([3, -1], 3, "Frequency 2 is -1"),
        ([3, 1.5], 3, "Frequency 2 is 1.5"),
        ([3, 2, 1], 2, "3 times in only 2"),
        ([3], 0, "occasions"),
    ],
)
def test_bad_frequencies_are_refused(counts, occasions, message):
    with pytest.raises(cmr.DataError, match=message):
        cmr.Frequencies(counts, occasions)


def test_totals():
    survey = cmr.Histories([[1, 0, 1], [0, 1, np.nan], [0, 0, 1]])
    assert (survey.n_individuals, survey.n_occasions, survey.n_detections) == (3, 3, 4)
    assert survey.frequencies.tolist() == [2, 1, 0]
    assert survey.by_occasion().loc[3].tolist() == [2, 1, 1, 2]
    counts = cmr.Frequencies([53, 19, 4, 1], occasions=6)
    assert (counts.n_individuals, counts.n_occasions, counts.n_detections) == (77, 6, 107)


def test_a_survey_shares_nothing_with_its_inputs_or_outputs():
    matrix, frame = np.array([[1.0, 0], [1, 1]]), pd.DataFrame({"x": [1.0, 2.0]})
    survey = cmr.Histories(matrix, frame)
    matrix[0, 1], frame.loc[0, "x"] = 1, 9
    copy = survey.covariates
    copy.loc[1, "x"] = 9
    assert survey == cmr.Histories([[1, 0], [1, 1]], {"x": [1, 2]})
    with pytest.raises(ValueError, match="read-only"):
        survey.matrix[0, 0] = 0


def test_derived_and_pickled_surveys_still_say_simulated():
    survey = cmr.simulate("M0", N=30, occasions=3, p=0.5, seed=1)
    twin = pickle.loads(pickle.dumps(survey.with_covariates(occasions={"day": [1, 2, 4]})))
    assert "simulated" in repr(twin)
    assert twin.truth["N"] == 30
