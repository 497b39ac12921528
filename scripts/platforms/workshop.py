"""A scratch folder with a copy of the checkout, in which trials make their environments."""

import os
import shutil
import subprocess
import sys
from functools import cached_property
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
UV = (sys.executable, "-m", "uv")
# What pytest needs in order to start with this project's settings.
TEST_TOOLS = ("pytest>=8", "pytest-xdist>=3.6", "pytest-rerunfailures>=14", "nbval>=0.11")


class NotRun(Exception):
    """A trial needs something that this computer lacks. The message says what."""


class Failed(Exception):
    """A trial found a fault."""


class Workshop:
    """Holds one run's files. Nothing outside `folder` is changed."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        unwanted = ("CI", "PYTHONPATH", "PYTHONDONTWRITEBYTECODE")
        inherited = {name: value for name, value in os.environ.items() if name not in unwanted}
        self.settings = inherited | {"CMRWIDGETS_OFFLINE": "1", "OPENBLAS_NUM_THREADS": "1"}
        self.settings |= {"JUPYTER_DATA_DIR": str(folder / "jupyter"), "UV_NO_PROGRESS": "1"}
        self.settings |= {"PIP_COMPILE": "0"}  # Python compiles what it imports, and that is less

    @cached_property
    def source(self) -> Path:
        """A copy of the tracked files, so that editing can go on and no compiled code is shared."""
        copy = self.folder / "checkout"
        if copy.exists():  # an earlier run's, which its environments were made from
            return copy
        for name in self.read("git", "ls-files", "-z", cwd=ROOT).split("\0"):
            if (ROOT / name).is_file():
                (copy / name).parent.mkdir(parents=True, exist_ok=True)
                shutil.copy2(ROOT / name, copy / name)
        return copy

    def run(self, *command: str | Path, cwd: Path | None = None, **settings: str) -> None:
        """Run a command, showing what it prints."""
        subprocess.run(command, cwd=cwd or self.folder, env=self.settings | settings, check=True)

    def read(self, *command: str | Path, cwd: Path | None = None, **settings: str) -> str:
        """Run a command, and return what it prints."""
        environment = self.settings | settings
        done = subprocess.run(
            command, cwd=cwd or self.folder, env=environment, capture_output=True, text=True
        )
        if done.returncode:
            raise Failed(f"{' '.join(map(str, command))}\n{done.stdout}{done.stderr}")
        return done.stdout

    def environment(self, name: str, *install: str | Path, python: str = sys.executable) -> Path:
        """Make a virtual environment, pass `install` to uv, and return its Python."""
        self.run(*UV, "venv", "-q", "--clear", "--no-python-downloads", "--python", python, name)
        interpreter = self.folder / name / "bin" / "python"
        self.run(*UV, "pip", "install", "-q", "--python", interpreter, *install)
        return interpreter


def program(name: str, package: str) -> str:
    """Return the path of a program that a Debian package provides."""
    if path := shutil.which(name):
        return path
    raise NotRun(f"{name} is not on the PATH; install Debian's {package}")


def find_python(version: str) -> str:
    """Return the path of a Python, such as "3.13"."""
    with_pyenv = sorted(Path.home().glob(f".pyenv/versions/{version}.*/bin/python"))
    if found := next(iter(with_pyenv), None) or shutil.which(f"python{version}"):
        return str(found)
    raise NotRun(f"Python {version} is neither on the PATH nor among pyenv's")
