"""The course's exercises. Exercise "time-2" is the second in ``bank/time.py``."""

from importlib import import_module
from pkgutil import iter_modules

from cmrwidgets.course.exercises import bank
from cmrwidgets.course.exercises.kinds import Choice, Number, Question
from cmrwidgets.errors import suggest

__all__ = ["Choice", "Number", "find", "questions"]


def questions() -> dict[str, Question]:
    """Return every exercise by name."""
    return {name: each for topic in _topics() for name, each in _questions_on(topic).items()}


def find(name: str) -> Question:
    """Return the exercise of this name, importing only its own module."""
    topic = str(name).rpartition("-")[0]
    found = _questions_on(topic) if topic in _topics() else {}
    if name not in found:
        hint = suggest(name, found or questions())
        raise ValueError(f"There is no exercise {name!r}.{hint} Copy the name from the lesson.")
    return found[name]


def _topics() -> list[str]:
    names = (module.name for module in iter_modules(bank.__path__))
    return [name.replace("_", "-") for name in names if not name.startswith("_")]


def _questions_on(topic: str) -> dict[str, Question]:
    listed = import_module(f"{bank.__name__}.{topic.replace('-', '_')}").EXERCISES
    return {f"{topic}-{number}": each for number, each in enumerate(listed, start=1)}
