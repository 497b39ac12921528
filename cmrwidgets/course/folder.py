"""Copying the lessons and notebooks to a folder of the user's."""

import hashlib
import json
import os
import sqlite3
from contextlib import closing, suppress
from pathlib import Path

import nbformat
from nbformat.sign import NotebookNotary

from cmrwidgets.bundled import bundled
from cmrwidgets.formats.writing.disk import save_files

_PARTS = ("lessons", "notebooks")
_RECORD = ".cmrwidgets.json"  # the checksum of each file as it was copied


def course_files() -> dict[str, Path]:
    """Return the shipped files by relative name, lessons first and in order."""
    files = {}
    for part in _PARTS:
        for path in sorted(bundled(part).rglob("*")):
            inside = path.relative_to(bundled(part))
            if path.is_file() and not any(step.startswith((".", "__")) for step in inside.parts):
                files[f"{part}/{inside.as_posix()}"] = path
    return files


def copy_course(folder: Path) -> tuple[list[str], list[str]]:
    """Add missing files and update untouched ones. Return the names copied, and those kept."""
    folder.mkdir(parents=True, exist_ok=True)
    record = _read_record(folder / _RECORD)
    copied, kept = [], []
    for name, source in course_files().items():
        target, content = folder / name, source.read_bytes()
        if os.path.lexists(target):
            present = _checksum(target.read_bytes()) if target.is_file() else ""
            if present == _checksum(content):
                continue
            if present != record.get(name):
                kept.append(name)
                continue
        target.parent.mkdir(parents=True, exist_ok=True)
        # Half a file, left by a full disk or Ctrl+C, would pass for the user's edit ever after.
        save_files({target: content}, overwrite=True)
        record[name] = _checksum(content)
        copied.append(name)
    if copied:
        save_files({folder / _RECORD: json.dumps(record, indent=1).encode()}, overwrite=True)
        _trust([folder / name for name in copied if name.endswith(".ipynb")])
    return copied, kept


def _read_record(path: Path) -> dict[str, str]:
    try:
        return dict(json.loads(path.read_text(encoding="utf-8")))
    except (OSError, ValueError, TypeError):
        return {}


def _checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _trust(notebooks: list[Path]) -> None:
    """Sign fresh copies of our notebooks, or JupyterLab hides their stored charts."""
    with suppress(OSError, sqlite3.Error):
        notary = NotebookNotary()
        with closing(notary.store):
            for path in notebooks:
                notary.sign(nbformat.read(path, as_version=4))
