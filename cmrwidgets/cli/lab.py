"""``cmrwidgets lab``: open the course in JupyterLab."""

import os
import sysconfig
from pathlib import Path
from urllib.parse import quote

from cmrwidgets.cli.crew import Crew
from cmrwidgets.course.folder import copy_course, course_files


def open_lab(folder: Path, jupyter_options: list[str], copy_only: bool) -> int:
    """Copy the course, then run JupyterLab in this process until the user stops it."""
    copied, kept, renamed = copy_course(folder)
    print(f"The course is in {folder}")
    print(f"Files copied: {len(copied)}. Files of yours left as they are: {len(kept)}.")
    for old, new in renamed.items():
        print(f"The lessons have new numbers: your {old} is now {new}")
    if copied and kept:
        print("For the new edition of a file that you have edited, rename yours and start again.")
    if copy_only:
        return 0
    # So that terminals and "!pip" in JupyterLab use this environment, activated or not.
    os.environ["PATH"] = os.pathsep.join([sysconfig.get_path("scripts"), *os.get_exec_path()])
    print("Starting JupyterLab. To stop it, press Ctrl+C twice here.")
    with Crew(background=True):  # compiles while the user reads the start page
        from jupyterlab.labapp import main as run_jupyterlab

        run_jupyterlab([*jupyter_arguments(folder), *jupyter_options])
    return 0


def jupyter_arguments(folder: Path) -> list[str]:
    """Return the options that open the first notebook; they leave security settings alone."""
    first = next((name for name in course_files() if name.endswith(".ipynb")), "")
    return [f"--ServerApp.root_dir={folder}", f"--LabApp.default_url=/lab/tree/{quote(first)}"]
