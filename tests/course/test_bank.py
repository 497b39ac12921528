"""Every question of the course: its solution runs, and what it tells the learner is true."""

import re

import pytest

import cmrwidgets as cmr
from cmrwidgets.course.exercises import Choice, Code, Number, find, questions
from cmrwidgets.course.exercises.solutions import Solution
from cmrwidgets.course.syllabus import lessons, prediction_key
from cmrwidgets.datasets.entries import ENTRIES

QUESTIONS = questions() | {prediction_key(k): v for k, v in questions("prediction").items()}
ON_DOWNLOADED_DATA = [
    name
    for name, question in QUESTIONS.items()
    if any(entry.source and f'"{data}"' in question.solution for data, entry in ENTRIES.items())
]
# The first release's exercises, by the first letter of their kind.
RELEASED = {
    "counts": "NNCN",
    "augmentation": "NNCN",
    "time": "NNNC",
    "behaviour": "CNCN",
    "heterogeneity": "NCCN",
    "choosing": "NCNC",
    "covariates": "NNCN",
    "birds": "CNNC",
    "pen-shells": "NNCN",
    "balearic-lizards": "CNNC",
    "geckos": "NNCC",
    "slow-worms": "NNCC",
    "horned-lizards": "NNCC",
    "planning": "CNCNC",
}


def check(question):
    question.evaluate("None")  # runs the solution
    assert [claim for claim in question.claims if not question.evaluate(claim)] == []
    if isinstance(question, Choice):
        assert len(question.options) > 1
        assert all(question.options.values())
    elif isinstance(question, Number):
        as_printed = re.match(r"\*\*Answer:\*\* (.*)", question.explain())[1]
        assert question.mark(as_printed).right
        for expression, reason in question.mistakes.items():
            assert question.mark(float(question.evaluate(expression))) == (False, reason)
    elif isinstance(question, Code):
        # A learner's random numbers are not the solution's.
        reseeded = re.sub(r"(default_rng\(|\"textbook\", seed=)", r"\g<1>7", question.solution)
        assert question.mark(Solution(reseeded).evaluate("_")) == (True, question.explanation)
        for slip, reason in question.mistakes.items():
            verdict = question.mark(Solution(reseeded.replace(*slip)).evaluate("_"))
            assert not verdict.right
            assert reason in verdict.reason
        for nonsense in (None, 42, "M0", [], cmr.Closed("M0")):
            assert not question.mark(nonsense).right


@pytest.mark.parametrize("name", QUESTIONS)
def test_solution_holds(name):
    check(QUESTIONS[name])


@pytest.mark.parametrize("name", ON_DOWNLOADED_DATA)
def test_solution_holds_on_the_real_data(name, shared_data, monkeypatch):
    monkeypatch.setenv("CMRWIDGETS_DATA", str(shared_data / "originals"))
    check(QUESTIONS[name])


def test_an_answer_follows_the_data_that_the_student_loaded(shared_data, monkeypatch):
    def work_out():
        worms = cmr.datasets.load("slow_worms", fallback="simulated")
        tight, ample = (
            cmr.fit(worms, cmr.SCR(buffer=buffer), method="mle").summary().loc["D", "estimate"]
            for buffer in (10, 100)
        )
        return 100 * (tight / ample - 1)

    question = find("slow-worms-2")
    with pytest.warns(cmr.FitWarning, match="buffer"):
        on_stand_in = work_out()
        assert question.mark(on_stand_in).right
        monkeypatch.setenv("CMRWIDGETS_DATA", str(shared_data / "originals"))
        assert question.mark(on_stand_in).right  # the notebook still holds the stand-in
        on_real_data = work_out()
    assert question.mark(on_real_data).right
    assert not question.mark(on_stand_in).right


def test_the_lessons_ask_every_question_and_each_has_code_to_write():
    assert sorted(name for lesson in lessons() for name in lesson.questions) == sorted(QUESTIONS)
    assert all(question.hints for question in questions().values())
    for lesson in lessons():
        assert any(isinstance(QUESTIONS[name], Code) for name in lesson.exercises), lesson.title


def test_released_names_still_ask_the_same_kind_of_question():
    for topic, kinds in RELEASED.items():
        for number, kind in enumerate(kinds, start=1):
            assert type(find(f"{topic}-{number}")) is {"N": Number, "C": Choice}[kind]
