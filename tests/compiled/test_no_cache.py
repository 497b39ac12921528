import os
import shutil
import subprocess
import sys
from pathlib import Path

import cmrwidgets

SCRIPT = """
import cmrwidgets as cmr
widget = cmr.PopulationSimulator()
assert widget.error == "", widget.error
from cmrwidgets.widgets.toolkit.frontend import vega_bundle
assert len(vega_bundle()) > 100_000
print(cmr.__file__, widget.result.summary().loc["N", "estimate"], sep="\\n")
"""


def test_an_installation_with_nowhere_to_write_still_runs(tmp_path):
    # A file stands where each cache folder would go, which stops even an administrator.
    package = tmp_path / "cmrwidgets"
    source = Path(cmrwidgets.__file__).parent
    shutil.copytree(source, package, ignore=shutil.ignore_patterns("__pycache__"))
    for module in list(package.rglob("__init__.py")):
        (module.parent / "__pycache__").touch()
    blocked = str(package / "__pycache__" / "cache")
    names = ("HOME", "XDG_CACHE_HOME", "LOCALAPPDATA", "NUMBA_CACHE_DIR", "CMRWIDGETS_CACHE")
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT],
        cwd=tmp_path,
        env=os.environ | dict.fromkeys(names, blocked),
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    path, estimate = done.stdout.splitlines()
    assert Path(path).parent == package
    assert 70 < float(estimate) < 130  # the truth is 100
    assert not list(tmp_path.rglob("*.nbi"))
