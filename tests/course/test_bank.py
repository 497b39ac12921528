"""Every exercise of the course: its solution runs, and what it tells the learner is true."""

import re
from dataclasses import replace

import nbformat
import pytest

from cmrwidgets.course.exercises import Choice, questions
from cmrwidgets.datasets.entries import ENTRIES
from scripts.refresh_notebooks import NOTEBOOKS

QUESTIONS = questions()
ON_DOWNLOADED_DATA = [
    name
    for name, question in QUESTIONS.items()
    if any(entry.source and f'"{data}"' in question.solution for data, entry in ENTRIES.items())
]


def check(question):
    assert question.hints
    question.evaluate("None")  # runs the solution
    assert [claim for claim in question.claims if not question.evaluate(claim)] == []
    if isinstance(question, Choice):
        assert len(question.options) > 1
        assert all(question.options.values())
        return
    as_printed = re.match(r"\*\*Answer:\*\* (.*)", question.explain())[1]
    assert question.mark(as_printed).right
    for expression, reason in question.mistakes.items():
        assert question.mark(float(question.evaluate(expression))) == (False, reason)


@pytest.mark.parametrize("name", QUESTIONS)
def test_solution_holds(name):
    check(QUESTIONS[name])


@pytest.mark.parametrize("name", ON_DOWNLOADED_DATA)
def test_solution_holds_on_the_real_data(name, shared_data, monkeypatch):
    monkeypatch.setenv("CMRWIDGETS_DATA", str(shared_data / "originals"))
    check(replace(QUESTIONS[name]))


def test_the_notebooks_use_every_exercise():
    cells = [cell for path in NOTEBOOKS for cell in nbformat.read(path, as_version=4).cells]
    used = re.findall(r'cmr\.exercise\("([\w-]+)"\)', "".join(cell.source for cell in cells))
    assert set(used) == set(QUESTIONS)
