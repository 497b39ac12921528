"""``cmrwidgets download``: fetch the case-study data beforehand."""

import os
from pathlib import Path

from cmrwidgets.datasets.download import cache_folder, download, find, is_intact, keep
from cmrwidgets.datasets.entries import ENTRIES, Source
from cmrwidgets.errors import DataError


def download_all(folder: Path | None) -> int:
    """Put every downloadable file in the folder, or else in the cache. Return 1 if any fails."""
    target = folder or cache_folder()
    target.mkdir(parents=True, exist_ok=True)
    failures = 0
    for name, entry in ENTRIES.items():
        if entry.source is None:
            continue
        try:
            print(f"{name:15} {_obtain(entry.source, target, folder is None):13} {entry.credit}")
        except DataError as error:
            failures += 1
            print(f"{name:15} {'FAILED':13} {error}")
    if failures:
        print(f"\nData sets missing from {target}: {failures}. Lessons use stand-ins for those.")
        return 1
    print(f"\nAll the data are in {target}")
    if folder:
        print("To use that folder on any computer, set CMRWIDGETS_DATA to its path.")
    return 0


def _obtain(source: Source, folder: Path, is_cache: bool) -> str:
    path = folder / source.file
    if is_intact(path, source):
        return "already here"
    if os.path.lexists(path) and not is_cache:
        raise DataError(f"{path} is another file of the same name. Move it, then try again.")
    if nearby := find(source):
        keep(nearby.read_bytes(), path)
        return "copied"
    download(source, folder)
    return "downloaded"
