import os
import subprocess
import sys
import zipfile

from hatchling.builders.wheel import WheelBuilder

from cmrwidgets.course.folder import course_files
from scripts.refresh_notebooks import ROOT

USE = """
import cmrwidgets as cmr, cmrwidgets.cli
print(cmr.__file__)
print(cmr.datasets.load("deer_mice"))
cmrwidgets.cli.main(["lab", "course", "--copy-only"])
"""


def test_the_wheel_holds_everything_and_works_away_from_the_checkout(tmp_path):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "site")
        names = set(archive.namelist())
    source = [p for p in ROOT.glob("cmrwidgets/**/*.*") if "__pycache__" not in p.parts]
    assert {path.relative_to(ROOT).as_posix() for path in source} <= names
    assert all(name.startswith("cmrwidgets") and "__pycache__" not in name for name in names)

    settings = {"PYTHONPATH": str(tmp_path / "site"), "JUPYTER_DATA_DIR": str(tmp_path)}
    printed = subprocess.check_output(
        [sys.executable, "-c", USE], cwd=tmp_path, env=os.environ | settings, text=True
    )
    assert str(tmp_path / "site") in printed
    assert "38 animals" in printed
    assert course_files()
    for name, original in course_files().items():
        assert (tmp_path / "course" / name).read_bytes() == original.read_bytes()
