"""The course's questions. "time-2" is the second of its kind in ``bank/time.py``."""

from importlib import import_module
from pkgutil import iter_modules
from typing import Any, Literal

from cmrwidgets.course.exercises import bank
from cmrwidgets.course.exercises.kinds import Choice, Code, Number, Prediction, Question
from cmrwidgets.course.steps import Guide, Step
from cmrwidgets.errors import suggest

__all__ = [
    "Choice",
    "Code",
    "Guide",
    "Number",
    "Prediction",
    "Step",
    "find",
    "find_guide",
    "find_prediction",
    "questions",
]

_Kind = Literal["exercise", "prediction", "guide"]


def questions(kind: _Kind = "exercise") -> dict[str, Any]:
    """Return every exercise, prediction or guide by name."""
    return {name: each for topic in _topics() for name, each in _listed(topic, kind).items()}


def find(name: str) -> Question:
    """Return the exercise of this name, importing only its own module."""
    return _find(name, "exercise")


def find_prediction(name: str) -> Prediction:
    """Return the prediction of this name."""
    return _find(name, "prediction")


def find_guide(name: str) -> Guide:
    """Return the steps and controls that a widget's ``lesson`` names."""
    return _find(name, "guide")


def _find(name: str, kind: _Kind) -> Any:
    topic = str(name).rpartition("-")[0]
    found = _listed(topic, kind) if topic in _topics() else {}
    if name not in found:
        hint = suggest(name, found or questions(kind))
        raise ValueError(f"There is no {kind} {name!r}.{hint} Copy the name from the lesson.")
    return found[name]


def _topics() -> list[str]:
    names = (module.name for module in iter_modules(bank.__path__))
    return [name.replace("_", "-") for name in names if not name.startswith("_")]


def _listed(topic: str, kind: _Kind) -> dict[str, Any]:
    module = import_module(f"{bank.__name__}.{topic.replace('-', '_')}")
    listed = getattr(module, f"{kind.upper()}S", ())
    return {f"{topic}-{number}": each for number, each in enumerate(listed, start=1)}
