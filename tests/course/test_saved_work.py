"""Answers and predictions outlive the kernel, and reach an instructor."""

import json
import shutil
import subprocess
import sys

import pandas as pd
import pytest

import cmrwidgets as cmr
from cmrwidgets.cli import main
from cmrwidgets.course import storage
from cmrwidgets.course.syllabus import lessons

ANSWER_OFTEN = """
from cmrwidgets.course import storage
print("ready", flush=True)
name = input()
for k in range(25):
    for question in (name, "shared"):
        storage.edit_work(question, lambda work: work.attempt(f"{name} {k}", False))
"""


def restart():
    storage._unsaved.clear()


def test_answers_hints_and_attempts_come_back(course):
    first = cmr.exercise("counts-1")
    first.answer(82), first.answer(82), first.hint(), first.answer("250")
    cmr.exercise("counts-3").answer("A")
    restart()
    again, choice = cmr.exercise("counts-1"), cmr.exercise("counts-3")
    assert again.solved and not choice.solved
    assert again._page == first._page
    assert (again._page["given"], len(again._page["hints"])) == ("250", 1)
    assert "2 attempts" in again._page["title"]
    assert choice._page["given"] == "A" and "Not yet" in choice._page["feedback"]
    assert json.loads((course / storage.FILE).read_bytes())["version"] == 1


def test_a_starter_cell_is_no_attempt_and_its_card_follows_the_check():
    card = cmr.exercise("counts-5")
    assert "Replace each" in repr(cmr.exercise("counts-5").check(...))
    assert storage.load().work == {}
    assert "too few" in repr(cmr.exercise("counts-5").check(cmr.Histories([[1, 0, 1, 0]])))
    rows = [[int(seen) for seen in row] for row in ["0001", "0010", "0101", "1001", "1110", "1010"]]
    assert repr(cmr.exercise("counts-5").check(cmr.Histories(rows))).startswith("Right.")
    assert card.solved


def test_a_prediction_is_kept_untold_and_cannot_be_changed_after_the_outcome():
    asked = cmr.prediction("time-1")
    early = asked.outcome()  # as after Run All
    asked.answer("B"), asked.answer("A")
    assert "You predicted:</strong> Too low" in early._page["question"]
    assert not any("recaptures" in str(card._page) for card in (asked, early))
    restart()
    told = cmr.prediction("time-1").outcome()._page
    assert "Too low" in told["question"] and "What happened:</strong> Too high" in told["question"]
    with pytest.raises(ValueError, match="too late"):
        asked.answer("C")
    assert (asked._page["given"], asked._page["locked"]) == ("A", True)


def test_kernels_that_write_together_lose_nothing():
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    kernels = {
        name: subprocess.Popen([sys.executable, "-c", ANSWER_OFTEN], **pipes) for name in "abc"
    }
    assert all(kernel.stdout.readline() for kernel in kernels.values())
    for name, kernel in kernels.items():
        print(name, file=kernel.stdin, flush=True)
    for kernel in kernels.values():
        kernel.communicate()
    counts = {name: len(work.attempts) for name, work in storage.load().work.items()}
    assert counts == {"a": 25, "b": 25, "c": 25, "shared": 75}


@pytest.mark.parametrize("anywhere_to_write", [True, False])
def test_a_read_only_folder_is_passed_over_quietly(course, monkeypatch, anywhere_to_write):
    cmr.exercise("counts-1").answer(250)
    before, write = (course / storage.FILE).read_bytes(), storage.write_whole

    def refuse(path, content):  # permissions alone do not stop an administrator
        if course in path.parents or not anywhere_to_write:
            raise OSError(30, "Read-only file system")
        write(path, content)

    with monkeypatch.context() as patch:
        patch.setattr(storage, "write_whole", refuse)
        cmr.exercise("counts-2").answer(59)
    if anywhere_to_write:
        restart()
    assert cmr.exercise("counts-1").solved and cmr.exercise("counts-2").solved
    assert (course / storage.FILE).read_bytes() == before
    cmr.exercise("counts-3").hint()
    assert len(json.loads((course / storage.FILE).read_bytes())["work"]) == 3


def test_a_damaged_file_is_set_aside_and_a_newer_one_is_left_alone(course):
    path = course / storage.FILE
    path.write_text('{"format": "cmrwidgets progress", "version": 1, "work": {"cou')
    assert cmr.exercise("counts-1").answer(250)
    (kept,) = course.glob("*.damaged-1.json")
    assert kept.read_text().endswith('{"cou')
    path.write_text(newer := '{"format": "cmrwidgets progress", "version": 2}')
    cmr.exercise("counts-2").answer(59)
    restart()
    assert cmr.exercise("counts-2").solved
    assert path.read_text() == newer


def test_a_script_outside_the_course_writes_nothing(tmp_path, monkeypatch):
    (tmp_path / "thesis").mkdir()
    monkeypatch.chdir(tmp_path / "thesis")
    assert cmr.exercise("counts-1").answer(250)
    assert not list(tmp_path.rglob(storage.FILE))


def test_progress_points_to_the_lesson_in_hand_and_then_the_next():
    first, second, third = lessons()[:3]
    assert repr(cmr.my_progress()).endswith(f"Begin with {first.title}.")
    cmr.prediction("bayes-rule-1").answer("A")
    assert f'Go on with <a href="./{second.file}"' in cmr.my_progress()._repr_html_()
    for name in second.exercises:
        storage.edit_work(name, lambda work: work.attempt("1", True))
    assert repr(cmr.my_progress()).endswith(f"Go on with {third.title}.")
    assert list(cmr.my_progress().summary().loc[second.title]) == [4, 4, 1, 1]


@pytest.fixture
def hand_ins(course, tmp_path):
    folder = tmp_path / "class"
    answers = {"student 1": [250], "Étudiante 2": [82, 250], "=student 3": [82]}
    for name, numbers in answers.items():
        (course / storage.FILE).unlink(missing_ok=True)
        shutil.copy(cmr.my_progress().hand_in(name, folder), folder / f"draft of {name}.json")
        for number in numbers:
            cmr.exercise("counts-1").answer(number)
        cmr.prediction("counts-1").answer("C")
        cmr.my_progress().hand_in(name, folder)
    return folder


def test_hand_ins_become_a_table_by_exercise_or_by_student(hand_ins):
    (hand_ins / "essay.json").write_text("[]")
    with pytest.warns(cmr.ReadingWarning, match="essay.json"):
        table, grid = cmr.class_results(hand_ins), cmr.class_results(hand_ins, by="student")
    assert list(table.loc["counts-1"]) == [lessons()[0].title, 3, 3, 2, 1, 0, 0, "82"]
    assert table.loc["counts-1 prediction", "commonest wrong answer"] == "About 50"
    assert grid.loc["counts-1"].to_dict() == {
        "=student 3": "wrong",
        "student 1": "right first time",
        "Étudiante 2": "right at try 2",
    }


def test_the_results_command_saves_a_table_and_replaces_nothing(hand_ins, tmp_path, capsys):
    command = ["results", str(hand_ins), "--by", "student", "--csv", str(tmp_path / "marks.csv")]
    assert main(command) == 0
    assert "right at try 2" in capsys.readouterr().out
    assert "'=student 3" in pd.read_csv(tmp_path / "marks.csv")
    assert main(command) == 1
    assert main(["results", str(tmp_path / "nowhere")]) == 1
    assert "There is no hand-in" in capsys.readouterr().err


def test_a_hand_in_needs_a_name_and_replaces_no_other_file(course):
    with pytest.raises(ValueError, match="Give your name"):
        cmr.my_progress().hand_in(" ")
    (course / "lessons" / "hand-in-me.json").write_text("my notes")
    with pytest.raises(FileExistsError):
        cmr.my_progress().hand_in("me")
