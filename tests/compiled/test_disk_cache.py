import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from hatchling.builders.wheel import WheelBuilder

from scripts.refresh_notebooks import ROOT

# A helper and a constant, each a file away from the cached function, as the kernels' are.
PROBE = {
    "probe.py": """
from cmrwidgets.compiled.compiling import jit
from cmrwidgets.compiled.probe_helper import scaled
@jit
def answer(x):
    return scaled(x)
""",
    "probe_helper.py": """
from cmrwidgets.compiled import (
    probe_constants,
)
from cmrwidgets.compiled.compiling import inner
@inner
def scaled(x):
    return x * probe_constants.FACTOR
""",
}
USE = """
from cmrwidgets.compiled.probe import answer
print(answer(2.0), sum(answer.stats.cache_hits.values()))
"""


@pytest.fixture
def install(tmp_path):
    """Build a wheel whose constant has a given value, and let pip install it over the last."""
    source, prefix = tmp_path / "source", tmp_path / "prefix"
    skip = shutil.ignore_patterns("__pycache__")
    shutil.copytree(ROOT / "cmrwidgets", source / "cmrwidgets", ignore=skip)
    for name, text in PROBE.items():
        (source / "cmrwidgets/compiled" / name).write_text(text)
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", prefix], check=True)
    python = prefix / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    ask = [python, "-c", "import sysconfig; print(sysconfig.get_path('purelib'))"]
    site = Path(subprocess.check_output(ask, text=True).strip())
    libraries = [path for path in sys.path if path.endswith("site-packages")]
    (site / "libraries.pth").write_text("\n".join(libraries))
    clean = {k: v for k, v in os.environ.items() if k not in ("PYTHONPATH", "NUMBA_CACHE_DIR")}

    def run(*arguments):
        return subprocess.check_output([python, *arguments], cwd=tmp_path, env=clean, text=True)

    def install(version, factor):
        (source / "cmrwidgets/compiled/probe_constants.py").write_text(f"FACTOR = {factor}")
        (source / "pyproject.toml").write_text(
            f'[project]\nname = "cmrwidgets"\nversion = "{version}"'
        )
        (wheel,) = WheelBuilder(str(source)).build(directory=str(tmp_path), versions=["standard"])
        run("-m", "pip", "install", "--quiet", "--no-index", "--no-compile", "--upgrade", wheel)
        # Some installers give every file one date, and then only its text tells versions apart.
        os.utime(site / "cmrwidgets/compiled/probe.py", (1e9, 1e9))
        return site, lambda: run("-c", USE).split()

    return install


def test_an_upgrade_by_pip_never_runs_the_old_machine_code(install):
    site, use = install("90.1", 3.0)
    assert [use(), use()] == [["6.0", "0"], ["6.0", "1"]]
    install("90.2", 5.0)
    assert len(list(site.rglob("probe.*.nbi"))) == 1, "pip leaves the cache behind"
    assert use() == ["10.0", "0"]
    assert len(list(site.rglob("probe.*.nbi"))) == 1, "the outdated one is removed"
