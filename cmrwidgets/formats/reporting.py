"""How a reader reports: notes on what it did, and questions that it cannot settle."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from cmrwidgets import alerts
from cmrwidgets.errors import DataError

CHECK = "Check: "
MOST_SHOWN = 6
Keywords = Mapping[str, Any]
_ADVICE = re.compile(r"(?<![\w'\"])[a-z_]{2,}=(?!=)")
_SENTENCE_END = re.compile(r"(?<=[.?])\s+(?=[A-Z(]|\w+=)")


class ReadingWarning(UserWarning):
    """Something in a file was left out, recoded or guessed. It is also in ``survey.notes``."""


@dataclass(frozen=True)
class Answer:
    """Keywords that settle a question, and in words the survey that they give."""

    keywords: Keywords
    outcome: str = ""

    def __str__(self) -> str:
        given = [f"{name}={value!r}" for name, value in self.keywords.items() if value is not None]
        return ", ".join(given) + (f" ({self.outcome})" if self.outcome else "")


class AmbiguityError(DataError):
    """A file can be read in more than one way, and a keyword settles which.

    Attributes
    ----------
    keyword : str
        The keyword of ``read`` or ``read_spatial`` to give.
    choices : tuple
        Likely values for it; empty if the file suggests none.
    answers : tuple
        Every way forward, also by other keywords. Each has the ``keywords`` to add, and the
        ``outcome`` of reading with them, in words.
    """

    def __init__(self, message: str, keyword: str, choices: Iterable[Any] = ()) -> None:
        super().__init__(message)
        self.keyword = keyword
        self.choices = tuple(choices)
        self.answers = tuple(Answer({keyword: choice}) for choice in self.choices)
        self._cause = message

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.keyword, self.choices), vars(self)


def ask(
    cause: str, keyword: str, choices: Iterable[Any], also: Iterable[Keywords] = ()
) -> AmbiguityError:
    """Return the error for an ambiguity, ending with the keyword's likely values and others."""
    answers = [*(Answer({keyword: choice}) for choice in choices), *map(Answer, also)]
    return question(cause, keyword, answers)


def question(cause: str, keyword: str, answers: Sequence[Answer]) -> AmbiguityError:
    """Return the error that offers these answers."""
    own = [a for a in answers if [k for k, v in a.keywords.items() if v is not None] == [keyword]]
    others = [answer for answer in answers if answer not in own]
    offers = " or ".join(map(str, [*own[:MOST_SHOWN], *others[:MOST_SHOWN]]))
    more = ", and so on" if max(len(own), len(others)) > MOST_SHOWN else ""
    advice = f" Pass {offers or keyword + '='}{more}." * bool(offers or f"{keyword}=" not in cause)
    error = AmbiguityError(cause + advice, keyword, [answer.keywords[keyword] for answer in own])
    error.answers, error._cause = (*own, *others), cause
    return error


def without_keywords(message: str) -> str:
    """Return a message less the sentences that say what to pass, for a page that has buttons."""
    first, *rest = _SENTENCE_END.split(message)
    return " ".join([first, *(sentence for sentence in rest if not _ADVICE.search(sentence))])


class Check(str):
    """A note to look at. `offers` are other readings; a `grave` one doubts the whole survey."""

    offers: tuple[Keywords, ...] = ()
    grave = False

    def reworded(self, text: str) -> "Check":
        """Return the same note with other text."""
        twin = Check(text)
        twin.offers, twin.grave = self.offers, self.grave
        return twin


class Notes(list[str]):
    """Sentences that say how a file was read."""

    def check(self, sentence: str, *offers: Keywords, grave: bool = False) -> None:
        """Record something left out, recoded or guessed, and any keywords that would change it."""
        note = Check(CHECK + sentence)
        note.offers, note.grave = offers, grave
        self.append(note)

    @property
    def doubtful(self) -> bool:
        """Whether the file itself speaks against the reading."""
        return any(isinstance(note, Check) and note.grave for note in self)

    def ranked(self) -> list[str]:
        """Return each note once, with those that matter most first."""

        def rank(note: str) -> tuple[bool, bool]:
            return not (isinstance(note, Check) and note.grave), not note.startswith(CHECK)

        return sorted(dict.fromkeys(self), key=rank)


def warn_of_checks(notes: Iterable[str]) -> None:
    """Emit one warning with every note that needs a look, at the line that called the reader."""
    checks = [note.removeprefix(CHECK) for note in notes if note.startswith(CHECK)]
    if checks:
        alerts.warn("\n".join(checks), ReadingWarning, stacklevel=3)


def shown(cell: object) -> str:
    """Quote a cell for a message, cut short if it is long."""
    text = str(cell)
    return repr(text if len(text) <= 70 else text[:67] + "...")


def listed(items: Iterable[Any], most: int = 8) -> str:
    """Join the first few items for a message, quoting those that are text."""
    items = list(items)
    text = ", ".join(shown(item) if isinstance(item, str) else str(item) for item in items[:most])
    return text if len(items) <= most else f"{text} and {len(items) - most:,} more"


def rows_named(lines: Iterable[Any]) -> str:
    """Return "row 3" or "rows 3, 5, 9"."""
    numbers = [int(line) for line in lines]
    return f"row{'s' * (len(numbers) > 1)} {listed(numbers, 5)}"


def counted(number: float, noun: str) -> str:
    """Return "1 animal" or "1,200 animals"."""
    return f"{number:,.0f} {noun}{'' if number == 1 else 's'}"
