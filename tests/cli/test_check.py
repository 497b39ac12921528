import os
import subprocess
import sys

import psutil
import pytest

from cmrwidgets.cli import crew, main, parts

# Stands in for the parts. "meet" ends only if another process is at "meet too" meanwhile.
WORKER = """
import os, pathlib, time
from cmrwidgets.cli import parts

def meet(mine, other):
    pathlib.Path(mine).touch()
    deadline = time.monotonic() + 60
    while not pathlib.Path(other).exists():
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return "met"

parts.PARTS = {
    "raises": lambda: 1 / 0,
    "crashes": lambda: print("last words", flush=True) or os._exit(3),
    "chatters": lambda: print("noise", end="") or "José",
    "meet": lambda: meet("a", "b"),
    "meet too": lambda: meet("b", "a"),
}
parts.answer_requests()
"""


@pytest.fixture
def only(monkeypatch, tmp_path):
    def choose(*names, cores=1):
        monkeypatch.setattr(crew, "PARTS", dict.fromkeys(names))
        monkeypatch.setattr("loky.cpu_count", lambda **_: cores)

    monkeypatch.chdir(tmp_path)
    return choose


@pytest.fixture
def stand_ins(monkeypatch):
    monkeypatch.setattr(crew, "WORKER", [sys.executable, "-c", WORKER])


@pytest.mark.filterwarnings("ignore::cmrwidgets.errors.FitWarning")
def test_every_part_works():
    assert all(check() for check in parts.PARTS.values())


def test_check_carries_on_after_an_error_or_a_crash(only, stand_ins, capsys):
    only("raises", "crashes", "chatters")
    assert main(["check"]) == 1
    raises, crashes, chatters = capsys.readouterr().out.splitlines()[3:6]
    assert raises.startswith("FAILED") and "ZeroDivisionError" in raises
    assert crashes.startswith("FAILED") and crashes.endswith("status 3. last words")
    assert chatters.startswith("ok") and chatters.endswith("José")


def test_parts_run_side_by_side(only, stand_ins):
    only("meet", "meet too", cores=2)
    assert main(["check"]) == 0


def test_leaving_stops_a_busy_worker(only, stand_ins):
    only("chatters", "meet", "meet too")
    before = set(psutil.Process().children())
    with crew.Crew(background=True) as working:
        next(working.outcomes())
        (worker,) = set(psutil.Process().children()) - before
        assert worker.nice() != psutil.Process().nice()
    assert not worker.is_running() and not os.path.exists("b")


def test_a_checkout_in_the_current_folder_is_not_what_gets_compiled(only, tmp_path):
    (tmp_path / "cmrwidgets").mkdir()
    (tmp_path / "cmrwidgets" / "__init__.py").write_text("raise SystemExit('the checkout')")
    plain = subprocess.run([sys.executable, "-m", "cmrwidgets"], capture_output=True, text=True)
    assert "the checkout" in plain.stderr
    only("course")
    assert main(["check"]) == 0
