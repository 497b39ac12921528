import os
import re
import subprocess
import sys
import zipfile

import pytest
from hatchling.builders.wheel import WheelBuilder

from cmrwidgets.course.folder import course_files
from scripts.refresh_notebooks import ROOT

USE = """
import cmrwidgets as cmr, cmrwidgets.cli
print(cmr.__file__)
print(cmr.datasets.load("deer_mice"))
cmrwidgets.cli.main(["lab", "course", "--copy-only"])
"""
RIGHT = """
from typing import assert_type
import cmrwidgets as cmr
from cmrwidgets import LikelihoodFit, Posterior

mice = assert_type(cmr.datasets.load("deer_mice"), cmr.Histories)
post = assert_type(cmr.fit(mice, cmr.Closed("Mh", covariates=["weight"]), draws=50), Posterior)
print(post.summary(), post.draws["N"], post.plot("trace"), cmr.charts.kinds(post))
print(post.detection_curve("weight"), post.size_structure(bins=5))
assert_type(cmr.fit(mice, method="augmented", M=100), Posterior)
assert_type(cmr.fit(mice, method="conditional").aicc, float)
assert_type(cmr.fit(mice, method=input()), Posterior | LikelihoodFit)
assert_type(cmr.compare(mice, ["M0", "Mb"]), cmr.Comparison)
assert_type(cmr.simulate("M0", N=50, occasions=3, p=0.4), cmr.Histories)
trapped = assert_type(cmr.simulate(cmr.SCR(buffer=80), D=12), cmr.TrapSurvey)
fit = cmr.fit(trapped, cmr.SCR(), method="mle")
print(fit.density_surface(split=2), fit.summary(interval="profile"), cmr.__version__)
assert_type(fit.state_space(), cmr.StateSpace)
cmr.PopulationSimulator(N=150)
"""
MISTAKES = {
    "cmr.fit(mice, drawz=5)": "drawz",
    "cmr.fit(mice).sumary()": "sumary",
    "cmr.Closd": "Closd",
    "cmr.datasets.lod": "lod",
    "fit.draws": "draws",
    "fit.density_surface(spilt=2)": "spilt",
    "cmr.SCR(bufer=80)": "bufer",
}


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """Give the folder in which the wheel is unpacked, and the names in it."""
    folder = tmp_path_factory.mktemp("wheel")
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(folder), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(folder / "site")
        return folder / "site", set(archive.namelist())


def test_mypy_passes_a_right_script_and_finds_each_mistake(installed, tmp_path):
    (tmp_path / "right.py").write_text(RIGHT)
    (tmp_path / "wrong.py").write_text("\n".join(["from right import cmr, fit, mice", *MISTAKES]))
    printed = subprocess.run(
        [sys.executable, "-m", "mypy", "--cache-dir", os.devnull, "right.py", "wrong.py"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(installed[0])},
        capture_output=True,
        text=True,
    ).stdout
    faulted = re.findall(r"^(\S+): error", printed, re.MULTILINE)
    assert set(faulted) == {f"wrong.py:{line + 2}" for line in range(len(MISTAKES))}, printed
    for line, word in enumerate(MISTAKES.values(), start=2):
        assert re.search(f'wrong.py:{line}: error: .*"{word}"', printed), printed


def test_the_wheel_holds_everything_and_works_away_from_the_checkout(installed, tmp_path):
    site, names = installed
    source = [p for p in ROOT.glob("cmrwidgets/**/*.*") if "__pycache__" not in p.parts]
    assert {path.relative_to(ROOT).as_posix() for path in source} <= names
    assert all(name.startswith("cmrwidgets") and "__pycache__" not in name for name in names)

    settings = {"PYTHONPATH": str(site), "JUPYTER_DATA_DIR": str(tmp_path)}
    printed = subprocess.check_output(
        [sys.executable, "-c", USE], cwd=tmp_path, env=os.environ | settings, text=True
    )
    assert str(site) in printed
    assert "38 animals" in printed
    assert course_files()
    for name, original in course_files().items():
        assert (tmp_path / "course" / name).read_bytes() == original.read_bytes()
