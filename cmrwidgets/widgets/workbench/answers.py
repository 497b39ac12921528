"""The reader's keywords in a biologist's words, and its questions and doubts as buttons."""

import re
from collections.abc import Callable, Iterable, Mapping
from html import escape
from typing import Any

import ipywidgets

from cmrwidgets.errors import DataError
from cmrwidgets.export import blocks
from cmrwidgets.formats.reporting import (
    CHECK,
    AmbiguityError,
    Answer,
    Check,
    Keywords,
    without_keywords,
)
from cmrwidgets.widgets.toolkit import layout
from cmrwidgets.widgets.workbench.picker import Item, Picker
from cmrwidgets.widgets.workbench.state import State
from cmrwidgets.widgets.workbench.step import field

WORDS: dict[str, dict[Any, str]] = {
    "layout": {
        "wide": "A column an occasion",
        "ch": "Histories such as 0110",
        "long": "A row a capture",
        "lists": "Surveys side by side",
        "counts": "Summary counts",
        "inp": "MARK .inp",
        "frequencies": "Capture frequencies",
        "trap": "Captures name a trap",
        "xy": "Captures give x and y",
    },
    "detector": {
        "multi": "Multi-catch",
        "single": "Single-catch",
        "proximity": "Camera or hair snag",
        "count": "Counts of visits",
        "polygon": "A searched plot",
    },
    "header": {False: "No row", **{row: f"Row {row}" for row in range(1, 11)}},
    "groups": {number: f"{number} group{'s' * (number > 1)}" for number in range(1, 9)},
    "lonlat": {False: "Metres", True: "Longitude and latitude"},
    "blank": {"not caught": "Not caught", "not surveyed": "Not surveyed"},
    "day_first": {True: "Day first: 31/01", False: "Month first: 01/31"},
    "day_starts": {"12:00": "Days start at noon", "06:00": "At 06:00", "18:00": "At 18:00"},
    "days_per_occasion": {days: f"{days} days" for days in (2, 3, 4, 5, 7, 10, 14, 30)},
    "spacing": {metres: str(metres) for metres in (5, 10, 15, 20, 25, 30, 50)},
    "match_case": {False: "The same animal", True: "Different animals"},
    "separator": {",": "Comma", ";": "Semicolon", "\t": "Tab", " ": "Spaces", "|": "Bar"},
    "decimal": {".": "Point: 1.5", ",": "Comma: 1,5"},
    "encoding": {
        "utf-8": "UTF-8",
        "utf-16": "UTF-16",
        "cp1252": "Western Windows",
        "cp1250": "Central European",
        "cp1251": "Cyrillic",
    },
}
# What a button says where the value alone would not do: with a value, and with an empty one.
_PHRASES = {
    "select": ("Only {}", ""),
    "exclude": ("Leave out {}", ""),
    "untagged": ("{}: no tag", "All are real tags"),
    "unknown": ("{}: not known", "Keep as a value"),
    "lost": ("{}: not released", "All were released"),
    "id": ("{}", "Number the rows"),
    "occasion": ("Each {}", ""),
    "primary": ("within each {}", ""),
    "session": ("Each {} is a session", "One session"),
    "first_date": ("Start on {}", ""),
    "spacing": ("{} m", ""),
}
_TYPED: dict[str, tuple[str, str, Callable[[str], Any]]] = {
    "occasions": ("Number of occasions", "6", int),
    "first_date": ("Or another first day", "2024-05-31", str),
    "spacing": ("Or other metres", "12.5", float),
    "primary": ("Occasions in each period", "5 5 4", lambda text: [*map(int, text.split())]),
}
_MOST_ANSWERS, _MOST_DOUBTS = 12, 3
Apply = Callable[[Keywords], None]


def in_words(keyword: str, value: Any) -> str:
    """Return a value of a reader's keyword as a label."""
    if isinstance(value, Mapping):
        return ", ".join(f"{name} = {in_words(keyword, each)}" for name, each in value.items())
    if isinstance(value, list | tuple):
        names = [str(each) or "blank" for each in value]
        shown = names if len(names) < 7 else [*names[:3], "…", *names[-2:]]
        return ", ".join(shown) + (f" ({len(names)} in all)" if len(names) > 6 else "")
    if keyword in ("select", "exclude", "lost"):
        return str(value)
    return WORDS.get(keyword, {}).get(value, "None" if value is False else str(value))


def _label(keywords: Keywords) -> str:
    def phrase(keyword: str, value: Any) -> str:
        if keyword == "tags":
            return ("Any of " if len(value) > 1 else "Only ") + in_words(keyword, value)
        filled, empty = _PHRASES.get(keyword, ("{}", ""))
        return empty if empty and value in ([], False) else filled.format(in_words(keyword, value))

    return ", ".join(phrase(k, value) for k, value in keywords.items() if value is not None)


def _items(answers: Iterable[Answer]) -> list[Item]:
    # A number stays on the same line as its noun.
    return [
        Item(each.keywords, _label(each.keywords), re.sub(r"(?<=\d) ", "\u00a0", each.outcome))
        for each in answers
    ]


class Question:
    """What stopped the reader, with a button for each way forward."""

    def __init__(self, bench: State, apply: Apply) -> None:
        self._bench, self._apply, self._keyword = bench, apply, ""
        self.text, self.answers = ipywidgets.HTML(), Picker(bench, "cards", apply)
        self.typed = field(ipywidgets.Text, "", continuous_update=False)
        self.typed.observe(self._take_typed, "value")
        self.box = ipywidgets.VBox([self.text, self.answers, self.typed]).add_class("cmr-question")

    def show(self, problem: Exception | None) -> bool:
        """Show a reader's error. Say whether it needs the form of corrections."""
        layout.set_visible(self.box, isinstance(problem, DataError))
        asking = problem if isinstance(problem, AmbiguityError) else None
        answers = asking.answers if asking else ()
        self._keyword = asking.keyword if asking else ""
        own = [answer for answer in answers if self._keyword in answer.keywords]
        others = [answer for answer in answers if answer not in own]
        self.answers.offer(_items([*own[: _MOST_ANSWERS - len(others)], *others]))
        layout.set_visible(self.answers, bool(answers))
        typing = self._keyword in _TYPED and not (answers and self._keyword == "occasions")
        if typing:
            self.typed.description, self.typed.placeholder, _ = _TYPED[self._keyword]
        self.typed.value = ""
        layout.set_visible(self.typed, typing)
        cause = without_keywords(asking._cause if asking else str(problem))
        lead = "One question." if answers or typing else "The file could not be read."
        self.text.value = f"<b>{lead}</b> {escape(cause)}"
        return problem is not None and not (answers or typing)

    def _take_typed(self, change: Any) -> None:
        if text := change["new"].strip():
            with self._bench._guard():
                label, example, convert = _TYPED[self._keyword]
                try:
                    value = convert(text.replace(",", " " if self._keyword == "primary" else "."))
                except ValueError:
                    raise ValueError(f"{label}: write it as {example}.") from None
                self._apply({self._keyword: value})


class Doubts:
    """The notes that need a look, each over the buttons that would change it."""

    def __init__(self, bench: State, apply: Apply) -> None:
        self.texts = [ipywidgets.HTML() for _ in range(_MOST_DOUBTS)]
        self.offers = [Picker(bench, "chips", apply) for _ in range(_MOST_DOUBTS)]
        pairs = zip(self.texts, self.offers, strict=True)
        self._rows = [ipywidgets.VBox(pair).add_class("cmr-doubt-row") for pair in pairs]
        self.box = layout.stack(*self._rows)

    def show(self, notes: Iterable[str]) -> list[str]:
        """Show the first notes that have buttons, and return the others in plain words."""
        notes = list(notes)
        offering = [n for n in notes if isinstance(n, Check) and n.offers][:_MOST_DOUBTS]
        for k, row in enumerate(self._rows):
            layout.set_visible(row, k < len(offering))
        for note, text, offers in zip(offering, self.texts, self.offers, strict=False):
            text.value = blocks.warnings([without_keywords(note.removeprefix(CHECK))])
            offers.offer(_items(map(Answer, note.offers[:_MOST_ANSWERS])))
        layout.set_visible(self.box, bool(offering))
        return [without_keywords(note) for note in notes if note not in offering]
