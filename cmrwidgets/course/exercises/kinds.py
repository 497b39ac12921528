"""The kinds of question, and how an answer to each is marked. All text is Markdown."""

import math
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from inspect import cleandoc
from textwrap import dedent
from typing import Any, NamedTuple

from cmrwidgets.course.exercises.matching import difference
from cmrwidgets.course.exercises.solutions import Solution, quietly
from cmrwidgets.errors import check_choice

_DEFAULT_TOLERANCE = 0.02


class Verdict(NamedTuple):
    """Whether an answer is right, and why."""

    right: bool
    reason: str


@dataclass(frozen=True)
class Question(ABC):
    """What every exercise has.

    Attributes
    ----------
    text : str
        The question.
    hints : sequence of str
        Given one at a time.
    solution : str
        Python that the learner can ask to see. It runs with ``cmr``, ``np`` and ``pd`` imported.
    claims : sequence of str
        Expressions in the solution's variables that must be true for the prose to be. The tests
        check them; the learner never sees them.
    """

    text: str
    _: KW_ONLY
    hints: Sequence[str] = ()
    solution: str = ""
    claims: Sequence[str] = ()

    def __post_init__(self) -> None:
        if isinstance(self.hints, str) or isinstance(self.claims, str):
            raise TypeError("Give hints and claims as lists, even if there is only one.")
        object.__setattr__(self, "solution", dedent(self.solution).strip())

    @abstractmethod
    def mark(self, answer: Any) -> Verdict:
        """Judge an answer, or raise a ValueError that says why it cannot be read."""

    @abstractmethod
    def explain(self) -> str:
        """Return the right answer, and the reason for it."""

    def evaluate(self, expression: str) -> Any:
        """Return the value of an expression in the solution's variables."""
        return self._solution.evaluate(expression)

    @cached_property
    def _solution(self) -> Solution:
        return Solution(self.solution)


@dataclass(frozen=True, kw_only=True)
class Choice(Question):
    """A multiple-choice question.

    Attributes
    ----------
    options : dict
        Each option, in the order shown, with why it is right or wrong.
    answer : str
        The right option.
    """

    options: Mapping[str, str]
    answer: str

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("answer", self.answer, self.options)

    def mark(self, answer: Any) -> Verdict:
        """Judge an option, given in full or by its letter."""
        option = read_option(answer, list(self.options))
        return Verdict(option == self.answer, self.options[option])

    def explain(self) -> str:
        """Return the right option, and the reason for it."""
        return f"**Answer:** {self.answer}\n\n{cleandoc(self.options[self.answer])}"


@dataclass(frozen=True, kw_only=True)
class Number(Question):
    """A question whose answer is the value of the last line of its solution.

    Attributes
    ----------
    explanation : str
        What the answer means. Shown with a right answer, and with the solution.
    within : float, optional
        How far off a right answer may be, by default 2% of it. Allow for Monte Carlo error.
    mistakes : dict
        Likely wrong answers, as expressions in the solution's variables, with what went wrong.
    unit : str
        Shown after the answer box.
    """

    explanation: str
    within: float | None = None
    mistakes: Mapping[str, str] = field(default_factory=dict)
    unit: str = ""

    @property
    def answer(self) -> float:
        """The right answer, computed when first needed."""
        return float(self.evaluate("_"))

    def mark(self, answer: Any) -> Verdict:
        """Judge a number, or the text of one."""
        readings = read_number(str(answer), self.unit)
        if any(self._near(given, self.answer) for given in readings):
            return Verdict(True, self.explanation)
        given = readings[0]
        for expression, reason in self.mistakes.items():
            if self._near(given, float(self.evaluate(expression))):
                return Verdict(False, reason)
        if self.unit == "%" and self._near(given * 100, self.answer):
            return Verdict(False, "That is a proportion. Give it as a percentage.")
        if 0 < self.answer < 1 < given and self._near(given / 100, self.answer):
            return Verdict(False, "That is a percentage. Give it as a proportion, from 0 to 1.")
        side = "high" if given > self.answer else "low"
        if math.isclose(given, self.answer, rel_tol=0.1):
            return Verdict(False, f"A little too {side}. Check your settings and your rounding.")
        return Verdict(False, f"That is too {side}. Read the question again, or take a hint.")

    def explain(self) -> str:
        """Return the answer, to the digits that matter, and its meaning."""
        tolerance = self._tolerance(self.answer) or 1e-6
        decimals = 0 if self.answer.is_integer() else max(0, math.ceil(-math.log10(tolerance / 2)))
        unit = self.unit if self.unit in ("", "%") else f" {self.unit}"
        return f"**Answer:** {self.answer:,.{decimals}f}{unit}\n\n{cleandoc(self.explanation)}"

    def _tolerance(self, target: float) -> float:
        return _DEFAULT_TOLERANCE * abs(target) if self.within is None else self.within

    def _near(self, given: float, target: float) -> bool:
        return abs(given - target) <= self._tolerance(target) + 1e-9


@dataclass(frozen=True, kw_only=True)
class Code(Question):
    """A task whose result, a survey, fit, comparison or table, must match the solution's last line.

    The lesson holds its starter cell, with ``...`` wherever the learner is to write.

    Attributes
    ----------
    explanation : str
        What the result means.
    within : float
        How far off a number may be, as a share of it.
    mistakes : dict
        Likely slips, each as a piece of the solution and what is written instead, with why
        that is wrong. With a `judge`, only the tests use them: give words that it must say.
    observe : callable, optional
        Turns a result that cannot be compared, such as a function, into a table. It may raise a
        ValueError that tells the learner why it cannot.
    judge : callable, optional
        For a task with many right results: says what is wrong with one, or returns "".
    """

    explanation: str
    within: float = 0.01
    mistakes: Mapping[tuple[str, str], str] = field(default_factory=dict)
    observe: Callable[[Any], Any] = field(default=lambda result: result)
    judge: Callable[[Any], str] | None = None

    def mark(self, answer: Any) -> Verdict:
        """Judge a result."""
        if _unfinished(answer):
            raise ValueError("Replace each `...` with your own code, and run the cell again.")
        with quietly():
            fault = self.judge(answer) if self.judge else self._fault(answer)
        return Verdict(not fault, fault or self.explanation)

    def explain(self) -> str:
        """Return what the result means."""
        return cleandoc(self.explanation)

    def _fault(self, answer: Any) -> str:
        try:
            yours = self.observe(answer)
        except ValueError as error:
            return str(error)
        if fault := difference(yours, self.observe(self.evaluate("_")), self.within):
            for slip, reason in self.mistakes.items():
                slipped = Solution(self.solution.replace(*slip)).evaluate("_")
                if not difference(yours, self.observe(slipped), self.within):
                    return reason
        return fault


@dataclass(frozen=True, kw_only=True)
class Prediction(Question):
    """A guess made before trying something, which is later set beside what happened.

    Attributes
    ----------
    options : sequence of str
    answer : str
        The option that comes true.
    outcome : str
        What happened. The solution is never shown: it and the claims keep this true.
    """

    options: Sequence[str]
    answer: str
    outcome: str

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("answer", self.answer, self.options)

    def mark(self, answer: Any) -> Verdict:
        """Judge an option, given in full or by its letter."""
        return Verdict(read_option(answer, self.options) == self.answer, self.outcome)

    def explain(self) -> str:
        """Return what happened."""
        return cleandoc(self.outcome)


def read_option(answer: object, options: Sequence[str]) -> str:
    """Return the option that is given in full or by its letter."""
    if answer in options:
        return str(answer)
    letters = {chr(ord("A") + k): option for k, option in enumerate(options)}
    check_choice("option", str(answer).upper(), letters)
    return letters[str(answer).upper()]


def _unfinished(result: Any) -> bool:
    if isinstance(result, Mapping):
        result = list(result.values())
    if isinstance(result, list | tuple):
        return any(map(_unfinished, result))
    if hasattr(result, "__code__"):
        return ... in result.__code__.co_consts
    return result is ...


def read_number(text: str, unit: str = "") -> list[float]:
    """Return what typed text can mean, likeliest first: "1,250" is 1250, or 1.25 in Europe."""
    text = re.sub(r"\s", "", text.strip().removesuffix(unit)).replace("−", "-")
    scale = 0.01 if text.endswith("%") else 1.0
    text = text.removesuffix("%")
    spellings = [text.replace(",", ".")]
    if re.fullmatch(r"-?[1-9]\d{0,2}(,\d{3})+(\.\d*)?", text):
        spellings.insert(0, text.replace(",", ""))
    readings = []
    for spelling in spellings:
        top, slash, bottom = spelling.partition("/")
        try:
            readings.append(scale * float(top) / (float(bottom) if slash else 1))
        except (ValueError, ZeroDivisionError):
            continue
    if not readings or not math.isfinite(readings[0]):
        raise ValueError("Type one number, such as 42 or 0.35.")
    return readings
