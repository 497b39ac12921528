"""An exercise with feedback in place. Answers stay in Python until the learner asks."""

from inspect import cleandoc
from typing import Any

import traitlets
from IPython import get_ipython

from cmrwidgets.course.exercises import Choice, Code, Number, find
from cmrwidgets.course.exercises.kinds import Question, read_option
from cmrwidgets.course.notes import Note, html
from cmrwidgets.course.work import Work
from cmrwidgets.widgets.exercise.card import Card, letter
from cmrwidgets.widgets.toolkit import markup

_LONGEST_ANSWER = 4000  # characters that are saved


def exercise(name: str) -> "Exercise":
    """Show one of the course's exercises, with your saved work on it.

    Parameters
    ----------
    name : str
        The name given in the lesson, such as "time-1".

    Returns
    -------
    Exercise
        A widget. ``.answer(value)``, ``.hint()`` and ``.show_solution()`` do what its controls
        do, and ``.solved`` says whether the latest answer was right. ``.check(result)`` marks
        the result of your own code.
    """
    return Exercise(name, find(name))


class Exercise(Card):
    """A question with a place to answer, hints, and a worked solution on request."""

    solved = traitlets.Bool(False, read_only=True)

    def __init__(self, name: str, question: Question) -> None:
        self._question, self._solution = question, ""
        self._options = list(question.options) if isinstance(question, Choice) else []
        super().__init__(name)
        self._draw()

    def answer(self, value: Any) -> bool:
        """Give a number, an option's letter or your code's result. Return whether it is right."""
        right, reason = self._question.mark(value)
        if isinstance(self._question, Code):
            given = _running_cell()
        else:
            given = read_option(value, self._options) if self._options else str(value).strip()
        self._save(lambda work: work.attempt(given[:_LONGEST_ANSWER], right, cleandoc(reason)))
        return right

    def check(self, result: Any) -> Note:
        """Mark the result of your code, and return the feedback for the notebook to show."""
        try:
            right = self.answer(result)
        except ValueError as error:
            return Note(str(error))
        return Note(self._feedback(), "good" if right else "warning")

    def hint(self) -> None:
        """Show the next hint, if there is one."""

        def take(work: Work) -> None:
            work.hints = min(work.hints + 1, len(self._question.hints))

        self._save(take)

    def show_solution(self, shown: bool = True) -> None:
        """Show the worked solution, or hide it again."""
        code = markup.code(self._question.solution) if self._question.solution else ""
        self._solution = html(self._question.explain()) + code if shown else ""
        self._save(lambda work: setattr(work, "saw_solution", work.saw_solution or shown))

    def _act(self, action: str, value: Any) -> None:
        if action == "answer":
            self.answer(value)
        elif action == "hint":
            self.hint()
        elif action == "reveal":
            self.show_solution(not self._solution)

    def _feedback(self) -> str:
        return f"**{'Right' if self.solved else 'Not yet'}.** {self._work.feedback}"

    def _draw(self, **passing: str) -> None:
        self.set_trait("solved", bool(self._work.attempts) and self._work.attempts[-1].right)
        super()._draw(**passing)

    def _describe(self) -> dict[str, Any]:
        question, work = self._question, self._work
        hints, tries = question.hints[: work.hints], len(work.attempts)
        title = ["Exercise " + self._key.rpartition("-")[2]]
        title += ["write code in the next cell"] * isinstance(question, Code)
        title += [f"{tries} attempts"] * (tries > 1)
        page = {
            "title": " · ".join(title),
            "question": html(question.text),
            "options": [html(option) for option in self._options],
            "given": letter(work.given, self._options) if self._options else work.given,
            "unit": question.unit if isinstance(question, Number) else None,
            "hints": [html(f"**Hint {k}.** {cleandoc(hint)}") for k, hint in enumerate(hints, 1)],
            "hintsLeft": len(question.hints) - len(hints),
            "reveal": "Hide solution" if self._solution else "Show solution",
            "solution": self._solution,
        }
        if tries:
            page["tone"] = "good" if self.solved else "warning"
        if tries and not isinstance(question, Code):  # whose feedback is under the learner's cell
            page["feedback"] = html(self._feedback())
        return page

    def __repr__(self) -> str:
        return f"<Exercise {self._key}>"


def _running_cell() -> str:
    shell = get_ipython()
    return str(shell.history_manager.input_hist_raw[-1]) if shell else ""
