"""A Camtrap DP package, as a folder, its datapackage.json or a zip file."""

import io
import os
import re
import zipfile
from collections.abc import Sequence
from pathlib import Path, PurePosixPath
from typing import Any

from cmrwidgets.errors import DataError
from cmrwidgets.formats.limits import check_size
from cmrwidgets.formats.tables.source import Source, open_source

_TABLES = ("observations", "deployments")


def _named(names: list[str]) -> list[str]:
    """Return the names of the observations and the deployments, if there is one of each."""
    found = [
        [n for n in names if re.fullmatch(rf"{table}\.csv(?:\.gz)?", PurePosixPath(n).name.lower())]
        for table in _TABLES
    ]
    return [own[0] for own in found] if all(len(own) == 1 for own in found) else []


def package_in_folder(place: Any) -> list[Source]:
    """Return the observations and deployments at a package's path, or nothing for any other."""
    if not isinstance(place, str | os.PathLike) or "\n" in str(place):
        return []
    path = Path(place).expanduser()
    folder = path.parent if path.name == "datapackage.json" and path.exists() else path
    if not folder.is_dir():
        return []
    names = _named([file.name for file in folder.iterdir()])
    if not names and folder != path:
        raise DataError(f"observations.csv and deployments.csv are not beside {path}. Add them.")
    return [open_source(folder / name) for name in names]


def package_among(files: Sequence[Source]) -> list[Source]:
    """Return the observations and deployments among a package's files, or nothing."""
    by_name = {file.name: file for file in files}
    return [by_name[name] for name in _named(list(by_name))]


def package_in_zip(source: Source) -> list[Source]:
    """Return the observations and deployments in a zip file, or nothing for any other file."""
    try:
        with zipfile.ZipFile(io.BytesIO(source.content)) as archive:
            names = _named(archive.namelist())
            check_size(sum(archive.getinfo(n).file_size for n in names), "bytes", "Unpacked, it")
            return [open_source(archive.read(name), source.name) for name in names]
    except (zipfile.BadZipFile, RuntimeError, OSError, EOFError):
        return []
