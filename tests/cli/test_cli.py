import json
import os
import subprocess
import sys
import time
from urllib.error import HTTPError
from urllib.request import ProxyHandler, build_opener

import psutil
import pytest

from cmrwidgets.cli import main
from cmrwidgets.course.folder import course_files


def test_a_file_given_as_the_folder_is_refused(tmp_path, capsys):
    (tmp_path / "thesis").write_text("mine")
    assert main(["lab", str(tmp_path / "thesis")]) == 1
    assert "Name a folder" in capsys.readouterr().err
    assert (tmp_path / "thesis").read_text() == "mine"


def test_only_lab_takes_unknown_options():
    with pytest.raises(SystemExit, match="2"):
        main(["download", "--forse"])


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
