"""How far the student has come, and where to go on."""

import os
from html import escape
from pathlib import Path
from urllib.parse import quote

import pandas as pd

from cmrwidgets.charts import style
from cmrwidgets.course import storage
from cmrwidgets.course.hand_ins import write_hand_in
from cmrwidgets.course.places import find_course
from cmrwidgets.course.project import own_number
from cmrwidgets.course.syllabus import Lesson, lessons
from cmrwidgets.course.work import Work


def my_progress() -> "Progress":
    """Show your progress through the course, and where to go on.

    Returns
    -------
    Progress
        ``.summary()`` gives it as a table, and ``.hand_in(name)`` saves your work for an
        instructor.
    """
    return Progress()


class Progress:
    """The work saved in this course folder. It shows as plain HTML, so that its links work."""

    def __init__(self) -> None:
        self._journal = storage.load()

    def summary(self) -> pd.DataFrame:
        """Return a row for each lesson, with its questions and how many are done."""
        rows = {
            lesson.title: {
                "exercises": len(lesson.exercises),
                "solved": sum(self._journal[name].solved for name in lesson.exercises),
                "predictions": len(lesson.predictions),
                "made": sum(bool(self._journal[name].attempts) for name in lesson.predictions),
            }
            for lesson in lessons()
        }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("lesson")

    def hand_in(self, name: str, folder: str | os.PathLike[str] | None = None) -> Path:
        """Save all your answers, attempts and predictions as one file to send to an instructor.

        Parameters
        ----------
        name : str
            Your name.
        folder : path, optional
            Where to save it; by default, beside this notebook.

        Returns
        -------
        Path
        """
        own_number()
        return write_hand_in(storage.load(), name, Path(folder or "").expanduser().resolve())

    def _next(self) -> Lesson | None:
        """Return the lesson last worked on, or if that is finished the next that is not."""
        course = lessons()
        latest = [
            max((each.at for name in lesson.questions for each in self._journal[name].attempts),
                default="")
            for lesson in course
        ]  # fmt: skip
        start = latest.index(max(latest))
        for lesson in course[start:] + course[:start]:
            if not all(self._journal[name].solved for name in lesson.exercises):
                return lesson
        return None

    def _headline(self) -> str:
        solved, exercises = self.summary()[["solved", "exercises"]].sum()
        return f"{solved} of {exercises} exercises solved."

    def _advice(self) -> str:
        return "Go on with" if self._journal.work else "Begin with"

    def __repr__(self) -> str:
        lesson = self._next()
        where = f"{self._advice()} {lesson.title}." if lesson else "You have finished the course."
        return f"{self._headline()} {where}"

    def _repr_html_(self) -> str:
        lesson = self._next()
        where = f"{self._advice()} {_link(lesson)}." if lesson else "You have finished the course."
        rows = "".join(
            '<div style="display:flex;justify-content:space-between;gap:16px;break-inside:avoid">'
            f'{_link(each)}<span style="white-space:nowrap">'
            f"{''.join(_dot(name, self._journal[name]) for name in each.exercises)}</span></div>"
            for each in lessons()
        )
        return (
            '<div class="cmr-progress" style="max-width:720px;line-height:1.7">'
            f"<p><b>{self._headline()} {where}</b></p>"
            f'<div style="columns:2 260px;column-gap:48px;margin:6px 0">{rows}</div>'
            '<div style="font-size:90%">● solved &nbsp; ◐ tried &nbsp; ○ to do. '
            "Run this cell to bring it up to date.</div></div>"
        )


def _link(lesson: Lesson) -> str:
    course, way = find_course(), "."
    if course and (course / "lessons").is_dir() and Path.cwd().is_relative_to(course):
        way = Path(os.path.relpath(course / "lessons")).as_posix()
    return f'<a href="{quote(f"{way}/{lesson.file}")}">{escape(lesson.title)}</a>'


def _dot(name: str, work: Work) -> str:
    sign, state, colour = "○", "to do", style.MUTED
    if work.solved:
        sign, state, colour = "●", "solved", style.ESTIMATE
    elif work.attempts:
        sign, state, colour = "◐", "tried", style.MISSED
    return f'<span title="{name}: {state}" style="color:{colour};margin-left:3px">{sign}</span>'
