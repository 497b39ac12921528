import json
import os
import subprocess
import sys
import time
from urllib.error import HTTPError
from urllib.request import ProxyHandler, build_opener

import nbformat
import psutil
import pytest
from nbformat.sign import NotebookNotary

from cmrwidgets.cli import check, main
from cmrwidgets.course import folder as course
from cmrwidgets.course.folder import copy_course, course_files


@pytest.fixture(autouse=True)
def own_jupyter_settings(tmp_path, monkeypatch):
    for name in ("CONFIG", "DATA", "RUNTIME"):
        monkeypatch.setenv(f"JUPYTER_{name}_DIR", str(tmp_path / name.lower()))
    monkeypatch.setenv("JUPYTERLAB_WORKSPACES_DIR", str(tmp_path / "workspaces"))
    monkeypatch.delenv("JUPYTER_TOKEN", raising=False)


@pytest.fixture
def shipped(tmp_path, monkeypatch):
    lessons = tmp_path / "shipped" / "lessons"
    (lessons / ".ipynb_checkpoints").mkdir(parents=True)
    for name in ("a.txt", "b.txt", "c.txt", ".ipynb_checkpoints/a.txt"):
        (lessons / name).write_text("first edition")
    monkeypatch.setattr(course, "bundled", lambda part: tmp_path / "shipped" / part)
    return lessons


def test_an_upgrade_renews_only_what_the_user_has_not_edited(shipped, tmp_path):
    folder = tmp_path / "José's course"
    assert len(copy_course(folder)[0]) == 3
    (folder / "lessons/a.txt").write_text("my notes")
    (folder / "lessons/c.txt").unlink()
    for name in ("a.txt", "b.txt"):
        (shipped / name).write_text("second edition")
    assert copy_course(folder) == (["lessons/b.txt", "lessons/c.txt"], ["lessons/a.txt"])
    assert (folder / "lessons/a.txt").read_text() == "my notes"
    assert (folder / "lessons/b.txt").read_text() == "second edition"


def test_without_its_record_no_file_is_replaced(shipped, tmp_path):
    copy_course(tmp_path / "mine")
    (tmp_path / "mine" / ".cmrwidgets.json").write_text("[damaged")
    (shipped / "a.txt").write_text("second edition")
    assert copy_course(tmp_path / "mine") == ([], ["lessons/a.txt"])


def test_fresh_notebooks_are_trusted(shipped, tmp_path):
    nbformat.write(nbformat.v4.new_notebook(), shipped / "start.ipynb")
    copy_course(tmp_path / "mine")
    copy = nbformat.read(tmp_path / "mine/lessons/start.ipynb", as_version=4)
    assert NotebookNotary().check_signature(copy)


def test_a_file_given_as_the_folder_is_refused(tmp_path, capsys):
    (tmp_path / "thesis").write_text("mine")
    assert main(["lab", str(tmp_path / "thesis")]) == 1
    assert "Name a folder" in capsys.readouterr().err
    assert (tmp_path / "thesis").read_text() == "mine"


def test_only_lab_takes_unknown_options():
    with pytest.raises(SystemExit, match="2"):
        main(["download", "--forse"])


def test_check_passes(capsys):
    assert main(["check"]) == 0, capsys.readouterr().out


def test_check_carries_on_after_a_failure(monkeypatch, capsys):
    monkeypatch.setattr(check, "CHECKS", {"first": lambda: 1 / 0, "second": lambda: "fine"})
    assert main(["check"]) == 1
    printed = capsys.readouterr().out
    assert "ZeroDivisionError" in printed
    assert "fine" in printed


def test_lab_serves_the_first_lesson_on_loopback_behind_a_token(tmp_path):
    folder, first = tmp_path / "my course", next(n for n in course_files() if n.endswith(".ipynb"))
    options = ["--no-browser", "--allow-root", "--port", "0"]
    command = [sys.executable, "-m", "cmrwidgets", "lab", str(folder), *options]
    lab = psutil.Popen(command, env=os.environ | {"PATH": ""}, stdin=subprocess.DEVNULL)
    try:
        deadline = time.monotonic() + 180
        # The page exists for a moment before it is written.
        while not any(p.stat().st_size for p in tmp_path.glob("runtime/jpserver-*-open.html")):
            assert lab.poll() is None
            assert time.monotonic() < deadline
            time.sleep(0.1)
        server = json.loads(next(tmp_path.glob("runtime/jpserver-*.json")).read_text())
        assert server["hostname"] == "localhost"
        assert f"/lab/tree/{first}?token={server['token']}" in (
            next(tmp_path.glob("runtime/jpserver-*-open.html")).read_text()
        )
        get = build_opener(ProxyHandler({})).open
        address = f"http://127.0.0.1:{server['port']}/api/contents/{first}"
        assert json.load(get(f"{address}?token={server['token']}"))["type"] == "notebook"
        with pytest.raises(HTTPError, match="403"):
            get(address)
        helpers = lab.children()
    finally:
        lab.terminate()
        lab.wait(60)
    assert not any(helper.is_running() for helper in helpers)
