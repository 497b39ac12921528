"""Keeping the journal: in the course folder, else in the user's data folder, else in memory."""

import copy
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from itertools import count
from pathlib import Path

from filelock import FileLock

from cmrwidgets.course.places import find_course, spare_folder, write_whole
from cmrwidgets.course.work import Journal, NewerFormat, Work, read_journal

FILE = "cmrwidgets-progress.json"
_PATIENCE = 5.0  # seconds to wait for another kernel
_unsaved: dict[Path | None, Journal] = {}
_in_turn = threading.RLock()


def load() -> Journal:
    """Return the work done in the present course folder."""
    return _load(find_course())


def edit(change: Callable[[Journal], object]) -> Journal:
    """Change the journal and save it, losing nothing that other kernels save meanwhile."""
    course = find_course()
    with _in_turn:
        for path in _places(course):
            # A file system without locks raises NotImplementedError.
            with suppress(OSError, NewerFormat, NotImplementedError):
                return _edit_file(path, course, change)
        journal = _load(course)
        change(journal)
        _unsaved[course] = copy.deepcopy(journal)
        return journal


def edit_work(name: str, change: Callable[[Work], object]) -> Work:
    """Change the work on one question, and save it."""

    def revise(journal: Journal) -> None:
        work = journal.work.setdefault(name, Work())
        change(work)
        work.revision += 1

    return edit(revise)[name]


def _places(course: Path | None) -> list[Path]:
    return [course / FILE, spare_folder(course) / FILE] if course else []


def _load(course: Path | None) -> Journal:
    journal = Journal()
    for path in _places(course):
        with suppress(OSError, ValueError):
            journal.merge(read_journal(path.read_bytes(), "progress")[0])
    journal.merge(copy.deepcopy(_unsaved.get(course, Journal())))
    return journal


def _edit_file(path: Path, course: Path | None, change: Callable[[Journal], object]) -> Journal:
    path.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(path.with_name(f".{FILE}.lock"), timeout=_PATIENCE):
        journal = _read_or_set_aside(path)
        journal.merge(_load(course))
        change(journal)
        for tries_left in reversed(range(10)):
            try:
                write_whole(path, journal.to_bytes("progress"))
                break
            except PermissionError:  # Windows will not replace a file that is being read
                if not tries_left:
                    raise
                time.sleep(0.01)
    _unsaved.pop(course, None)
    return journal


def _read_or_set_aside(path: Path) -> Journal:
    try:
        return read_journal(path.read_bytes(), "progress")[0]
    except FileNotFoundError:
        return Journal()
    except NewerFormat:
        raise
    except ValueError:
        names = (path.with_suffix(f".damaged-{k}.json") for k in count(1))
        path.rename(next(name for name in names if not name.exists()))
        return Journal()
