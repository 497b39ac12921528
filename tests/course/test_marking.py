import sys

import pytest

from cmrwidgets.course.exercises import Choice, Number, bank, find, questions
from cmrwidgets.course.exercises.kinds import read_number
from cmrwidgets.widgets.exercise.widget import Exercise, exercise

PETERSEN = Number(
    "You mark **50** mice. Later you catch 40, of which 16 are marked. How many are there?",
    solution="""
        marked, caught, recaught = 50, 40, 16
        marked * caught / recaught
    """,
    explanation="The marked share of the catch estimates the marked share of all.",
    mistakes={"marked + caught - recaught": "That counts only the mice seen."},
    hints=["What share of the second catch is marked?", "Set 16 / 40 equal to `50 / N`."],
    unit="mice",
)
LOST_MARKS = Choice(
    "Some marks fall off. What happens to the estimate?",
    options={
        "It is too low": "Fewer recaptures suggest more animals, not fewer.",
        "It is too high": "Recaptures pass for new animals.",
        "Nothing": "The estimate rests on the recaptures.",
    },
    answer="It is too high",
    hints=["What happens to the number of recaptures?"],
)


@pytest.mark.parametrize(
    ("typed", "right", "says"),
    [
        ("125", True, "marked share"),
        (" 126,5 mice", True, "marked share"),
        ("74", False, "only the mice seen"),
        ("130", False, "little too high"),
        ("12", False, "too low"),
    ],
)
def test_a_number_is_marked_with_a_reason(typed, right, says):
    verdict = PETERSEN.mark(typed)
    assert verdict.right == right
    assert says in verdict.reason


@pytest.mark.parametrize(
    ("typed", "values"),
    [("0,125", [0.125]), ("1,250", [1250, 1.25]), ("35%", [0.35]), ("3/4", [0.75]), ("−2", [-2])],
)
def test_numbers_are_read_as_people_type_them(typed, values):
    assert read_number(typed) == pytest.approx(values)


@pytest.mark.parametrize("typed", ["", "many", "nan", "inf", "1/0", "1,2,3", "2+2"])
def test_other_text_is_not_an_answer(typed):
    with pytest.raises(ValueError, match="Type one number"):
        PETERSEN.mark(typed)


def test_a_percentage_given_for_a_proportion_is_pointed_out():
    share = Number("Share?", solution="16 / 40", explanation="", hints=[])
    assert share.mark("40%").right
    assert "percentage" in share.mark("40").reason


def test_the_page_learns_nothing_until_the_learner_asks():
    widget = Exercise("mice-1", PETERSEN)
    assert "125" not in str(widget._page)
    assert "share" not in str(widget._page)
    widget.hint()
    assert (len(widget._page["hints"]), widget._page["hintsLeft"]) == (1, 1)
    widget.show_solution()
    assert "125 mice" in widget._page["solution"]
    assert "marked * caught / recaught" in widget._page["solution"]
    assert not widget.solved


def test_each_option_has_its_own_feedback():
    widget = Exercise("mice-2", LOST_MARKS)
    assert not widget.answer("a")
    assert "not fewer" in widget._page["feedback"]
    assert widget.answer("It is too high")
    assert (widget.solved, widget._page["given"]) == (True, "B")
    with pytest.raises(ValueError, match="Unknown option"):
        widget.answer("D")


def test_a_failing_solution_is_reported_in_the_widget():
    widget = Exercise("mice-3", Number("?", solution="missing", explanation="", hints=[]))
    widget._receive(widget, {"action": "answer", "value": "1"}, [])
    assert "NameError" in widget._page["feedback"]


def test_a_new_module_is_found_without_being_listed(tmp_path, monkeypatch):
    source = f"from {__name__} import PETERSEN, LOST_MARKS\nEXERCISES = [PETERSEN, LOST_MARKS]"
    (tmp_path / "field_mice.py").write_text(source, encoding="utf-8")
    monkeypatch.setattr(bank, "__path__", [str(tmp_path)])
    assert list(questions()) == ["field-mice-1", "field-mice-2"]
    assert find("field-mice-2") is LOST_MARKS
    assert repr(exercise("field-mice-1")) == "<Exercise field-mice-1>"
    with pytest.raises(ValueError, match="Did you mean 'field-mice-2'"):
        find("feild-mice-2")
    del sys.modules[f"{bank.__name__}.field_mice"]
