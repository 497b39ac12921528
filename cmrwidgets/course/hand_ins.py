"""A student's hand-in, and an instructor's table of a folder of them."""

import os
import re
from collections import Counter
from pathlib import Path

import pandas as pd

from cmrwidgets.alerts import warn
from cmrwidgets.course.places import write_whole
from cmrwidgets.course.syllabus import lessons
from cmrwidgets.course.work import Journal, Work, now, read_journal
from cmrwidgets.errors import DataError, check_choice
from cmrwidgets.formats.reporting import ReadingWarning

_LONGEST_NAME = 60


def write_hand_in(journal: Journal, student: str, folder: Path) -> Path:
    """Save the work under the student's name. Only an earlier hand-in of theirs is replaced."""
    student = " ".join(student.split()) if isinstance(student, str) else ""
    stem = "-".join(re.findall(r"\w+", student))[:_LONGEST_NAME]
    if not stem:
        raise ValueError('Give your name in quotes, as in hand_in("your name").')
    path = folder / f"hand-in-{stem}.json"
    if path.exists() and _owner(path).casefold() != student.casefold():
        raise FileExistsError(f"{path} exists, and is not your hand-in. Move it, and try again.")
    write_whole(path, journal.to_bytes("hand-in", student=student, at=now()))
    return path


def class_results(folder: str | os.PathLike[str], by: str = "exercise") -> pd.DataFrame:
    """Make a table of a class's hand-ins.

    Parameters
    ----------
    folder : path
        Holds the files from ``my_progress().hand_in``, under any names and in any subfolders. Of
        two from one student, the later counts. Unreadable files are named in a warning.
    by : {"exercise", "student"}

    Returns
    -------
    DataFrame
        A row for each exercise or prediction that anyone tried. By exercise: how many students
        tried it, were right, were right first time, took hints and saw the solution, and the
        commonest wrong answer. By student: a column for each, which says how they did.

    Raises
    ------
    DataError
        If the folder holds no hand-in.
    """
    check_choice("by", by, ("exercise", "student"))
    journals = _read_folder(Path(folder).expanduser())
    lesson_of = {name: lesson.title for lesson in lessons() for name in lesson.questions}
    tried = {name for journal in journals.values() for name in journal.work}
    names = [name for name in lesson_of if name in tried] + sorted(tried - set(lesson_of))
    rows: list[dict[str, int | str]] = []
    for name in names:
        works = {student: journal[name] for student, journal in journals.items()}
        if by == "student":
            rows.append({student: _outcome(work) for student, work in works.items()})
        else:
            rows.append({"lesson": lesson_of.get(name, ""), **_tally(list(works.values()))})
    return pd.DataFrame(rows, pd.Index(names, name="exercise"))


def _owner(path: Path) -> str:
    try:
        return str(read_journal(path.read_bytes(), "hand-in")[1].get("student"))
    except (OSError, ValueError):
        return ""


def _read_folder(folder: Path) -> dict[str, Journal]:
    found, skipped = [], []
    for path in sorted(folder.rglob("*")):
        if path.suffix.lower() != ".json" or path.name.startswith("."):
            continue
        try:
            journal, fields = read_journal(path.read_bytes(), "hand-in")
            found.append((str(fields.get("at")), str(fields.get("student")), journal))
        except (OSError, ValueError) as error:
            skipped.append(f"Left out {path.relative_to(folder)}: {error}")
    if not found:
        cure = "Name the folder of the files that students made with cmr.my_progress().hand_in."
        raise DataError("\n".join([f"There is no hand-in in {folder}. {cure}", *skipped]))
    if skipped:
        warn("\n".join(skipped), ReadingWarning, stacklevel=3)
    # The project's number tells namesakes apart.
    latest = {
        (student.casefold(), journal.project): (student, journal)
        for _, student, journal in sorted(found, key=lambda each: each[0])
    }
    namesakes = Counter(name for name, _ in latest)
    named = {
        student if namesakes[name] == 1 else f"{student} ({number})": journal
        for (name, number), (student, journal) in latest.items()
    }
    return dict(sorted(named.items(), key=lambda each: each[0].casefold()))


def _tally(works: list[Work]) -> dict[str, int | str]:
    tried = [work for work in works if work.attempts]
    wrong = Counter(
        given
        for work in tried
        for given in dict.fromkeys(each.given for each in work.attempts if not each.right)
        if "\n" not in given  # cells of code are never alike
    )
    return {
        "students": len(works),
        "tried": len(tried),
        "right": sum(work.solved for work in tried),
        "right first time": sum(_outcome(work) == "right first time" for work in tried),
        "took hints": sum(work.hints > 0 for work in works),
        "saw the solution": sum(work.saw_solution for work in works),
        "commonest wrong answer": wrong.most_common(1)[0][0] if wrong else "",
    }


def _outcome(work: Work) -> str:
    for tries, attempt in enumerate(work.attempts, start=1):
        if attempt.right and attempt.after_solution:
            return "right after the solution"
        if attempt.right:
            return "right first time" if tries == 1 else f"right at try {tries}"
    return "wrong" if work.attempts else "not tried"
