"""Trying each answer to a question, so that only those which lead somewhere are offered."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TypeVar

from cmrwidgets.errors import DataError
from cmrwidgets.formats.reporting import (
    MOST_SHOWN,
    AmbiguityError,
    Answer,
    Keywords,
    Notes,
    counted,
    question,
)
from cmrwidgets.surveys.survey import Survey

S = TypeVar("S", bound=Survey)
# Answers to these are guesses at a column's role, which an unlikely survey proves wrong.
_GUESSES = frozenset(["id", "tags", "occasion", "trap", "history"])
_NOT_TRIED = frozenset(["decimal", "encoding", "lonlat", "spacing"])  # they change no count
_ACCUMULATED = ("select", "exclude", "first_date")
_ROWS_FOR_TRIALS, _FEWEST_TRIALS, _MOST_TRIALS, _DEEPEST = 1_000_000, 6, 150, 3


def read_or_ask(
    attempt: Callable[[Keywords, Notes], S], keywords: Keywords, rows: int, notes: Notes
) -> S:
    """Read, or raise the reader's question with the counts that each sound answer gives."""
    try:
        return attempt(keywords, notes)
    except AmbiguityError as error:
        if not error.answers or error.keyword in _NOT_TRIED:
            raise
        left = min(max(_ROWS_FOR_TRIALS // max(rows, 1), _FEWEST_TRIALS), _MOST_TRIALS)
        raise _Trials(attempt, left).vetted(error, keywords) from None


def combined(given: Keywords, answer: Keywords) -> Keywords:
    """Return an answer that keeps the rows chosen so far, since it replaces those keywords."""
    merged = dict(answer)
    for name in _ACCUMULATED:
        old, new = given.get(name), answer.get(name)
        if isinstance(old, Mapping) and isinstance(new, Mapping):
            replaced = {str(column).casefold() for column in new}
            merged[name] = {k: v for k, v in old.items() if str(k).casefold() not in replaced} | {
                **new
            }
    return merged


def _counts(survey: Survey) -> str:
    sessions = len(getattr(survey, "sessions", ()))
    periods = len(getattr(survey, "primary", None) or ())
    return (
        f"{counted(survey.n_individuals, 'animal')}, {counted(survey.n_occasions, 'occasion')}"
        + f" in {periods} periods" * (periods > 1)
        + f", {counted(survey.n_detections, 'capture')}"
        + f", {sessions} sessions" * (sessions > 1)
    )


@dataclass
class _Trials:
    attempt: Callable[[Keywords, Notes], Survey]
    left: int
    obstacle: DataError | None = None

    def vetted(self, error: AmbiguityError, keywords: Keywords) -> DataError:
        """Return the question with only the answers that work, or what stops them all."""
        guess = error.keyword in _GUESSES
        answers: list[Answer] = []
        for answer in error.answers:
            answer = Answer(combined(keywords, answer.keywords))
            plenty = sum(error.keyword in a.keywords for a in answers) >= 2 * MOST_SHOWN
            if self.left <= 0 or (plenty and error.keyword in answer.keywords):
                answers += [] if guess else [answer]
            elif outcome := self._outcome({**keywords, **answer.keywords}, guess, 0):
                answers.append(Answer(answer.keywords, outcome))
        if answers:
            return question(error._cause, error.keyword, answers)
        if self.obstacle is not None and not guess:
            return DataError(f"{error._cause} No answer to that would do. {self.obstacle}")
        cause = f"{error._cause} None that was tried gives a likely survey, with recaptures."
        if self.obstacle is not None and len(error.answers) <= 2:
            cause += f" {self.obstacle}"
        return question(cause, error.keyword, [])

    def _outcome(self, keywords: Keywords, guess: bool, depth: int) -> str:
        """Say in words what these keywords lead to; nothing if it is a dead end."""
        self.left -= 1
        notes = Notes()
        try:
            survey = self.attempt({**keywords, "trial": True}, notes)
        except AmbiguityError as error:
            return "then another question" * self._leads_on(error, keywords, guess, depth)
        except DataError as error:
            self.obstacle = self.obstacle or error
            return ""
        unlikely = notes.doubtful or survey.n_detections == survey.n_individuals
        # One number for each occasion is a measurement, such as the nets that were set.
        numbers = all(name.isdigit() for name in getattr(survey, "ids", ()))
        unlikely |= numbers and survey.n_detections == survey.n_occasions > 3
        return "" if guess and unlikely else _counts(survey)

    def _leads_on(self, error: AmbiguityError, keywords: Keywords, guess: bool, depth: int) -> bool:
        if error.keyword in _NOT_TRIED or depth == _DEEPEST:
            return True
        if not error.answers:
            return not guess
        guess |= error.keyword in _GUESSES
        for answer in error.answers:
            if self.left <= 0:
                return True
            further = {**keywords, **combined(keywords, answer.keywords)}
            if self._outcome(further, guess, depth + 1):
                return True
        return False
