"""The check of quoted figures fails a wrong one, and allows only for rounding and noise."""

import numpy as np
import pytest

from tests.quoted_figures import faults, unaccounted

DRAWS = np.random.default_rng(1).normal(100, 20, 4000)  # the mean's error is 0.32


@pytest.mark.parametrize(
    ("said", "expression", "true"),
    [
        ("38.5", "38.54", True),
        ("38.5", "38.56", False),
        ("−1,250", "-1250", True),
        ("38%", "0.38", True),
        ("about 50%", "0.38", False),
        ("about 400", "415", True),
        ("400", "415", False),
        ("101", "mean(draws)", True),
        ("103", "mean(draws)", False),
        ("over 400", "Exceeds(412)", True),
        ("over 400", "Exceeds(399)", False),
        ("38", "np.nan", False),
        ("38", "38, 40", False),
        ("38", "missing", False),
    ],
)
def test_a_figure_is_held_to_its_value(said, expression, true):
    figures = {"both": {"# mice": expression}}
    assert (faults(f"We had {said} mice.", figures, {"draws": DRAWS}, real=False) == []) == true


def test_words_are_held_too_and_each_table_to_its_own_data():
    figures = {"both": {"about half": "0.45 < share < 0.55"}, "real": {"# voles": "7"}}
    assert faults("about half", figures, {"share": 0.5}, real=False) == []
    assert faults("about half", figures, {"share": 0.38}, real=True) == [
        "“about half” is not true",
        "“# voles” is not in the lesson",
    ]


def test_a_new_number_must_be_accounted_for():
    prose = "In 1991, as in lessons 3 to 5, M0 found 38 mice in 6 nights, or 6.3 a night."
    (stray,) = unaccounted(prose, {"given": "6", "both": {"found # mice": "38"}})
    assert stray.startswith("6.3 in")
