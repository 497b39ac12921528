"""Where a student's files go."""

import os
from contextlib import suppress
from pathlib import Path

import platformdirs

from cmrwidgets.course.editions import checksum
from cmrwidgets.formats.writing.disk import save_files

RECORD = ".cmrwidgets.json"  # for each file as it was copied: its checksum, a space, its edition


def spare_folder(course: Path) -> Path:
    """Return where to keep what cannot be written in this course folder."""
    return platformdirs.user_data_path("cmrwidgets") / checksum(bytes(course))[:12]


def find_course() -> Path | None:
    """Return the course folder that the running notebook is in, or failing that its own folder."""
    starts = []
    if os.path.isabs(notebook := os.environ.get("JPY_SESSION_NAME", "")):
        starts.append(Path(notebook).parent)  # still right after %cd
    with suppress(OSError):
        starts.append(Path.cwd())
    for start in starts:
        for folder in (start, *start.parents):
            if os.path.isfile(folder / RECORD):
                return folder
    return next((start for start in starts if any(start.glob("*.ipynb"))), None)


def write_whole(path: Path, content: bytes) -> None:
    """Write a file and make its folder. Half a lesson would pass for an edited one ever after."""
    path.parent.mkdir(parents=True, exist_ok=True)
    save_files({path: content}, overwrite=True)
