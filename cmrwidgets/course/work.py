"""A student's answers, and the JSON that holds them in the progress file and in hand-ins."""

import json
from dataclasses import asdict, dataclass, field
from datetime import UTC, datetime
from typing import Any

VERSION = 1


class NewerFormat(ValueError):
    """The file was written by a later release."""


def now() -> str:
    """Return the time, as text that sorts."""
    return datetime.now(UTC).isoformat(timespec="milliseconds")


@dataclass(frozen=True)
class Attempt:
    """One answer: what was typed, the option chosen, or the cell of code."""

    given: str
    right: bool
    after_solution: bool
    at: str


@dataclass
class Work:
    """All that was done on one question. `feedback` is that on the latest attempt."""

    attempts: list[Attempt] = field(default_factory=list)
    feedback: str = ""
    hints: int = 0
    saw_solution: bool = False
    revision: int = 0

    @property
    def solved(self) -> bool:
        """Whether any attempt was right."""
        return any(attempt.right for attempt in self.attempts)

    @property
    def given(self) -> str:
        """The latest answer, if any."""
        return self.attempts[-1].given if self.attempts else ""

    def attempt(self, given: str, right: bool, feedback: str = "") -> None:
        """Add an answer. Running a cell again, or clicking twice, is not a new attempt."""
        self.feedback = feedback
        if not self.attempts or (self.given, self.attempts[-1].right) != (given, right):
            self.attempts.append(Attempt(given, right, self.saw_solution, now()))


@dataclass
class Journal:
    """One student's work by question, and the number of their final project."""

    work: dict[str, Work] = field(default_factory=dict)
    project: int | None = None

    def __getitem__(self, name: str) -> Work:
        return self.work.get(name) or Work()

    def merge(self, other: "Journal") -> None:
        """Take in whatever the other has that is newer."""
        self.project = self.project or other.project
        self.work |= {k: v for k, v in other.work.items() if v.revision > self[k].revision}

    def to_bytes(self, kind: str, **heading: str) -> bytes:
        """Return a file of this kind: "progress" or "hand-in"."""
        content = {"format": f"cmrwidgets {kind}", "version": VERSION, **heading, **asdict(self)}
        return json.dumps(content, indent=1).encode()


def read_journal(content: bytes, kind: str) -> tuple[Journal, dict[str, Any]]:
    """Return a file's journal and its other fields, or raise a ValueError."""
    try:
        fields = json.loads(content)
        if fields["format"] != f"cmrwidgets {kind}":
            raise KeyError("format")
        if fields["version"] > VERSION:
            raise NewerFormat("A later release wrote it. Upgrade cmrwidgets.")
        work = {name: _read_work(**each) for name, each in fields.pop("work").items()}
        return Journal(work, int(fields.pop("project") or 0) or None), fields
    except NewerFormat:
        raise
    except (ValueError, KeyError, TypeError, AttributeError):
        raise ValueError(f"It is not a cmrwidgets {kind} file, or it is damaged.") from None


def _read_work(
    attempts: list[dict[str, Any]], feedback: str, hints: int, saw_solution: bool, revision: int
) -> Work:
    read = [
        Attempt(str(a["given"]), bool(a["right"]), bool(a["after_solution"]), str(a["at"]))
        for a in attempts
    ]
    return Work(read, str(feedback), int(hints), bool(saw_solution), int(revision))
