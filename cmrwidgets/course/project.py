"""The final project: a population of the student's own, its field records, and the truth."""

import secrets
from contextlib import suppress
from pathlib import Path

from cmrwidgets.course import storage
from cmrwidgets.course.fieldwork import Fieldwork
from cmrwidgets.course.notes import Note
from cmrwidgets.course.places import spare_folder, write_whole
from cmrwidgets.course.work import Journal, Work
from cmrwidgets.errors import check_count
from cmrwidgets.inference.judging.comparison import Comparison
from cmrwidgets.inference.result import Fit

REVEALED = "final-project estimate"  # the name under which the student's estimate is saved


def final_project(number: int | None = None) -> "Project":
    """Start or resume the final project, and save its field records beside the notebook.

    Parameters
    ----------
    number : int, optional
        Which project. By default your own, which is drawn once and saved with your progress.
        An instructor can give the number in a student's hand-in.

    Returns
    -------
    Project
        ``.file`` is the path of the records, and ``.reveal(result)`` tells you the truth.
    """
    return Project(own_number() if number is None else check_count("number", number))


def own_number() -> int:
    """Return the number of this student's project, drawing it if they have none."""

    def draw(journal: Journal) -> None:
        journal.project = journal.project or 100_000 + secrets.randbelow(900_000)

    return storage.load().project or storage.edit(draw).project or 0


class Project:
    """One student's simulated fieldwork.

    Attributes
    ----------
    number : int
    file : Path
        The field records. A file that exists is left as it is, corrections and all.
    """

    def __init__(self, number: int) -> None:
        self.number, self._fieldwork = number, Fieldwork(number)
        name = f"field-records-{number}.csv"
        self.file = Path(name)
        with suppress(OSError):
            self._save_records()
            return
        self.file = spare_folder(Path.cwd()) / name
        self._save_records()

    def reveal(self, result: Fit | Comparison) -> Note:
        """Commit to an estimate, and see it beside the truth.

        Parameters
        ----------
        result : Fit or Comparison
            What you report. Of a comparison, that is the model average.
        """
        if result is ...:
            return Note("Replace `...` with the fit or the comparison that you report.")
        if not isinstance(result, Fit | Comparison):
            return Note("Give the result of `cmr.fit` or of `cmr.compare`.", "warning")
        if fault := self._fieldwork.misreading(result.survey):
            return Note(f"**Not yet.** That result is not of your data. {fault}", "warning")
        size = result.average if isinstance(result, Comparison) else result.summary().loc["N"]
        if size[["lower", "upper"]].isna().any():
            return Note("**Not yet.** That result has no interval. Read its warning.", "warning")
        lower, upper = round(size["lower"]), size["upper"]
        given = f"{size.get('median', size['estimate']):,.0f} ({lower:,}–{upper:,.0f})"
        truth = self._fieldwork.N
        held = bool(lower <= truth <= upper + 0.5)

        def commit(work: Work) -> None:
            work.attempt(f"{given}; the truth is {truth}", held)
            work.saw_solution = True

        if self.number == storage.load().project:
            storage.edit_work(REVEALED, commit)
        verdict = (
            "and your interval holds the truth."
            if held
            else "and your interval misses the truth. Even the right model's does, one time in "
            "twenty. Did yours allow for what was going on?"
        )
        return Note(
            f"**There were {truth} voles in the meadow**, of which you caught "
            f"{len(self._fieldwork.histories)}. You reported {given}, {verdict}\n\n"
            f"{self._fieldwork.story}",
            "good" if held else "note",
        )

    def _save_records(self) -> None:
        if not self.file.exists():
            write_whole(self.file, self._fieldwork.records().encode())

    def __repr__(self) -> str:
        return f"Project {self.number}. Its simulated field records are in {self.file}"
