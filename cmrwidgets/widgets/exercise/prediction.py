"""A prediction, and the card further on that sets it beside what happened."""

from typing import Any

from cmrwidgets.course.exercises import Prediction, find_prediction
from cmrwidgets.course.exercises.kinds import read_option
from cmrwidgets.course.notes import html
from cmrwidgets.course.syllabus import prediction_key
from cmrwidgets.course.work import Work
from cmrwidgets.widgets.exercise.card import Card, letter


def prediction(name: str) -> "PredictionCard":
    """Ask for one of the course's predictions, and keep it.

    Parameters
    ----------
    name : str
        The name given in the lesson, such as "time-1".

    Returns
    -------
    PredictionCard
        A widget. ``.answer(letter)`` chooses an option, and ``.outcome()`` shows the choice
        beside what happened. After that it cannot be changed.
    """
    return PredictionCard(name, find_prediction(name))


class PredictionCard(Card):
    """Takes a choice, and says nothing of whether it is right."""

    def __init__(self, name: str, question: Prediction) -> None:
        self._name, self._question = name, question
        super().__init__(prediction_key(name))

    def answer(self, value: str) -> None:
        """Choose an option, in full or by its letter."""
        option = read_option(value, self._question.options)

        def choose(work: Work) -> None:
            if not work.saw_solution:
                work.attempts.clear()  # second thoughts are no failed attempt
                work.attempt(option, option == self._question.answer)

        self._save(choose)
        if self._work.given != option:
            raise ValueError("You have seen what happened, so it is too late to predict it.")

    def outcome(self) -> "OutcomeCard":
        """Show the prediction beside what happened. With none made, it asks before it tells."""
        return OutcomeCard(self._name, self._question)

    def _act(self, action: str, value: Any) -> None:
        self.answer(value)

    def _describe(self) -> dict[str, Any]:
        waiting = bool(self._work.attempts) and not self._work.saw_solution
        return {
            "title": "Predict",
            "question": html(self._question.text),
            "options": [html(option) for option in self._question.options],
            "given": letter(self._work.given, self._question.options),
            "locked": self._work.saw_solution,
            "tone": "note",
            "feedback": html("Noted. Now go on, and find out.") if waiting else "",
        }

    def __repr__(self) -> str:
        return f"<Prediction {self._name}>"


class OutcomeCard(Card):
    """What was predicted, and what happened."""

    def __init__(self, name: str, question: Prediction) -> None:
        self._name, self._question = name, question
        super().__init__(prediction_key(name))
        if self._work.attempts and not self._work.saw_solution:
            self._act("reveal", None)

    def _act(self, action: str, value: Any) -> None:
        self._save(lambda work: setattr(work, "saw_solution", True))

    def _describe(self) -> dict[str, Any]:
        work, question = self._work, self._question
        yours = f"**You predicted:** {work.given}"
        if not work.saw_solution:
            return {
                "title": "Your prediction",
                "question": html(yours if work.given else "Make your prediction above first."),
                "reveal": "Show what happened",
            }
        right = bool(work.attempts) and work.attempts[-1].right
        lines = [yours] * bool(work.given) + [f"**What happened:** {question.answer}"]
        verdict = "**You were right.** " if right else "**A surprise, then.** " * bool(work.given)
        return {
            "title": "Your prediction",
            "question": html("\n\n".join(lines)),
            "tone": "good" if right else "note",
            "feedback": html(verdict + question.explain()),
        }

    def __repr__(self) -> str:
        return f"<Outcome of prediction {self._name}>"
