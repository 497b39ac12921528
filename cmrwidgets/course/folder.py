"""Copying the lessons and notebooks to a folder of the user's, and upgrading that copy."""

import json
import os
import re
import sqlite3
from contextlib import closing, suppress
from pathlib import Path
from typing import NamedTuple

import nbformat
from nbformat.sign import NotebookNotary

from cmrwidgets.bundled import bundled
from cmrwidgets.course.editions import FIRST_EDITIONS, checksum, edition
from cmrwidgets.course.places import RECORD, write_whole

_PARTS = ("lessons", "notebooks")
_PAGES = ("glossary.md", "validation.md")  # those of the manual that the lessons link to
_NUMBER = re.compile(r"(?<=^lessons/)\d\d-")


class Copied(NamedTuple):
    """The files written, the edited ones kept, and the new names of any of those."""

    copied: list[str]
    kept: list[str]
    renamed: dict[str, str]


def course_files() -> dict[str, Path]:
    """Return the shipped files by relative name, lessons first and in order."""
    files = {}
    for part in _PARTS:
        for path in sorted(bundled(part).rglob("*")):
            inside = path.relative_to(bundled(part))
            if path.is_file() and not any(step.startswith((".", "__")) for step in inside.parts):
                files[f"{part}/{inside.as_posix()}"] = path
    pages = {f"docs/{name}": bundled("docs") / name for name in _PAGES}
    return files | {name: path for name, path in pages.items() if path.is_file()}


def copy_course(folder: Path) -> Copied:
    """Add missing files, renew those that the user has not edited, and renumber the others."""
    folder.mkdir(parents=True, exist_ok=True)
    before = _read_record(folder / RECORD)
    record, shipped = dict(before), course_files()
    renamed = _renumber(folder, list(shipped), record)
    copied, kept = [], []
    for name, source in shipped.items():
        target, content = folder / name, source.read_bytes()
        stamp = f"{checksum(content)} {edition(content)}"
        if os.path.lexists(target):
            if not _is_unedited(target, f"{record.get(name, '')} {stamp}"):
                kept.append(name)
                continue
            if record.get(name) == stamp or target.read_bytes() == content:
                record[name] = stamp
                continue
        write_whole(target, content)
        record[name] = stamp
        copied.append(name)
    if record != before:
        write_whole(folder / RECORD, json.dumps(record, indent=1).encode())
    if copied:
        _trust([folder / name for name in copied if name.endswith(".ipynb")])
    for name in kept if renamed else ():
        _mend_links(folder / name, renamed)
    return Copied(copied, kept, {old: new for old, new in renamed.items() if new in kept})


def _renumber(folder: Path, shipped: list[str], record: dict[str, str]) -> dict[str, str]:
    """Move each lesson whose number has changed. A lesson is known by the rest of its name."""
    by_topic = {_NUMBER.sub("", name): name for name in shipped}
    renamed = {}
    for path in sorted(folder.glob("lessons/[0-9][0-9]-*.ipynb")):
        old = f"lessons/{path.name}"
        new = by_topic.get(_NUMBER.sub("", old), old)
        if new == old or not path.is_file():
            continue
        if os.path.lexists(folder / new):
            if old not in record:  # the user's own copy
                continue
            if _is_unedited(path, record[old]):
                path.unlink()
                del record[old]
                continue
            if not _is_unedited(folder / new, record.get(new, "")):
                continue
        path.replace(folder / new)
        record[new], renamed[old] = record.pop(old, ""), new
    return renamed


def _is_unedited(path: Path, stamps: str) -> bool:
    if not path.is_file():
        return False
    content = path.read_bytes()
    return not {checksum(content), edition(content)}.isdisjoint({*stamps.split(), *FIRST_EDITIONS})


def _mend_links(path: Path, renamed: dict[str, str]) -> None:
    """Point a kept notebook's links at the renumbered lessons, and change nothing else."""
    if path.suffix != ".ipynb" or path.is_symlink() or not path.is_file():
        return
    mended = content = path.read_bytes()
    for old, new in renamed.items():
        for start in ("](", "](../lessons/"):
            link, target = (f"{start}{Path(name).name})".encode() for name in (old, new))
            mended = mended.replace(link, target)
    if mended != content:
        write_whole(path, mended)
        _trust([path], if_trusted=content)


def _read_record(path: Path) -> dict[str, str]:
    try:
        return {name: str(stamp) for name, stamp in dict(json.loads(path.read_bytes())).items()}
    except (OSError, ValueError, TypeError):
        return {}


def _trust(notebooks: list[Path], if_trusted: bytes | None = None) -> None:
    """Sign notebooks, or JupyterLab hides their stored charts."""
    with suppress(OSError, sqlite3.Error, ValueError, nbformat.ValidationError):
        notary = NotebookNotary()
        with closing(notary.store):
            if if_trusted is None or notary.check_signature(nbformat.reads(if_trusted.decode(), 4)):
                for path in notebooks:
                    notary.sign(nbformat.read(path, as_version=4))
