"""Copying the course, and upgrading a copy without losing or doubling anything."""

import json

import nbformat
import pytest
from nbformat.sign import NotebookNotary
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

from cmrwidgets.course.editions import FIRST_EDITIONS, checksum, edition
from cmrwidgets.course.folder import copy_course, course_files

FIRST_RELEASE = """
    00-start-here 01-why-counts-mislead 02-data-augmentation 03-time 04-behaviour 05-heterogeneity
    06-combining-and-choosing 07-individual-covariates 08-birds 09-pen-shells 10-balearic-lizards
    11-geckos 12-slow-worms 13-horned-lizards 14-planning-a-survey
"""


def rewrite(path, change):
    notebook = nbformat.read(path, as_version=4)
    change(notebook.cells)
    nbformat.write(notebook, path)


def run(cells):
    cells[-1].update(execution_count=1, outputs=[new_output("stream", text="38")])
    cells.append(new_code_cell(""))


def take_notes(cells):
    cells.append(new_markdown_cell("My notes on 04-behaviour.ipynb"))


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.glob("lessons/*")}


@pytest.fixture
def first_release(course, monkeypatch):
    """A folder laid out and recorded as the first release did it."""
    record = {}
    for stem in FIRST_RELEASE.split():
        cells = [new_markdown_cell(f"# {stem} [next](04-behaviour.ipynb)"), new_code_cell("mice")]
        nbformat.write(new_notebook(cells=cells), path := course / "lessons" / f"{stem}.ipynb")
        record[f"lessons/{path.name}"] = checksum(path.read_bytes())
    (course / ".cmrwidgets.json").write_text(json.dumps(record))
    editions = {edition(content) for content in contents(course).values()}
    assert len(editions) < len(FIRST_EDITIONS)
    monkeypatch.setattr("cmrwidgets.course.folder.FIRST_EDITIONS", editions)
    return course


@pytest.mark.parametrize("has_record", [True, False])
def test_the_first_release_upgrades_with_edits_kept_and_nothing_doubled(first_release, has_record):
    lessons = first_release / "lessons"
    rewrite(lessons / "00-start-here.ipynb", run)
    rewrite(lessons / "02-data-augmentation.ipynb", run)
    for name in ("01-why-counts-mislead.ipynb", "03-time.ipynb"):
        rewrite(lessons / name, take_notes)
    NotebookNotary().sign(nbformat.read(lessons / "03-time.ipynb", as_version=4))
    (lessons / "03-time-Copy1.ipynb").write_text("mine")
    before = contents(first_release)
    if not has_record:
        (first_release / ".cmrwidgets.json").unlink()

    done = copy_course(first_release)

    assert done.renamed == {"lessons/03-time.ipynb": "lessons/04-time.ipynb"}
    mended = {k: v.replace(b"](04-behaviour", b"](05-behaviour") for k, v in before.items()}
    expected = {p.name: p.read_bytes() for n, p in course_files().items() if "lessons/" in n} | {
        "01-why-counts-mislead.ipynb": mended["01-why-counts-mislead.ipynb"],
        "04-time.ipynb": mended["03-time.ipynb"],
        "03-time-Copy1.ipynb": b"mine",
    }
    assert contents(first_release) == expected
    trusted = [
        NotebookNotary().check_signature(nbformat.read(first_release / name, as_version=4))
        for name in done.kept
    ]
    assert trusted == [False, True]  # as they were
    assert copy_course(first_release) == ([], done.kept, {})


def test_a_lesson_that_was_only_run_keeps_its_outputs_until_there_is_a_new_edition(shipped, course):
    nbformat.write(new_notebook(cells=[new_code_cell("mice")]), shipped / "01-a.ipynb")
    copy_course(course)
    rewrite(course / "lessons/01-a.ipynb", run)
    assert copy_course(course) == ([], [], {})
    rewrite(shipped / "01-a.ipynb", take_notes)
    assert copy_course(course) == (["lessons/01-a.ipynb"], [], {})


def test_a_numbered_copy_of_the_users_own_is_left_where_it_is(shipped, course):
    (shipped / "01-a.ipynb").write_text("the lesson")
    copy_course(course)
    (course / "lessons/99-a.ipynb").write_text("mine")
    assert copy_course(course) == ([], [], {})
    assert (course / "lessons/99-a.ipynb").read_text() == "mine"


@pytest.fixture
def shipped(tmp_path, monkeypatch):
    lessons = tmp_path / "shipped" / "lessons"
    (lessons / ".ipynb_checkpoints").mkdir(parents=True)
    for name in ("a.txt", "b.txt", "c.txt", ".ipynb_checkpoints/a.txt"):
        (lessons / name).write_text("first edition")
    monkeypatch.setattr("cmrwidgets.course.folder.bundled", lessons.parent.joinpath)
    return lessons


def test_an_upgrade_renews_only_what_the_user_has_not_edited(shipped, tmp_path):
    folder = tmp_path / "mine"
    assert len(copy_course(folder)[0]) == 3
    (folder / "lessons/a.txt").write_text("my notes")
    (folder / "lessons/c.txt").unlink()
    for name in ("a.txt", "b.txt"):
        (shipped / name).write_text("second edition")
    assert copy_course(folder) == (["lessons/b.txt", "lessons/c.txt"], ["lessons/a.txt"], {})
    assert (folder / "lessons/a.txt").read_text() == "my notes"
    assert (folder / "lessons/b.txt").read_text() == "second edition"


def test_without_its_record_no_file_is_replaced(shipped, tmp_path):
    copy_course(tmp_path / "mine")
    (tmp_path / "mine" / ".cmrwidgets.json").write_text("[damaged")
    (shipped / "a.txt").write_text("second edition")
    assert copy_course(tmp_path / "mine") == ([], ["lessons/a.txt"], {})


def test_fresh_notebooks_are_trusted(shipped, tmp_path):
    nbformat.write(nbformat.v4.new_notebook(), shipped / "start.ipynb")
    copy_course(tmp_path / "mine")
    copy = nbformat.read(tmp_path / "mine/lessons/start.ipynb", as_version=4)
    assert NotebookNotary().check_signature(copy)
