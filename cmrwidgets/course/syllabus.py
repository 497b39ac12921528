"""The shipped lessons and the questions in each, read from the notebooks themselves."""

import json
import re
from dataclasses import dataclass
from functools import cache

from cmrwidgets.bundled import bundled

_QUESTION = re.compile(r'cmr\.(exercise|prediction)\("([\w-]+)"\)')


@dataclass(frozen=True)
class Lesson:
    """A notebook that asks questions. They are listed under the names that save their answers."""

    file: str
    title: str
    exercises: tuple[str, ...]
    predictions: tuple[str, ...]

    @property
    def questions(self) -> tuple[str, ...]:
        """The predictions and the exercises."""
        return self.predictions + self.exercises


def prediction_key(name: str) -> str:
    """Return the name under which a prediction is saved, apart from the exercise of its name."""
    return f"{name} prediction"


@cache
def lessons() -> tuple[Lesson, ...]:
    """Return the lessons in order."""
    found = []
    for path in sorted(bundled("lessons").glob("*.ipynb")):
        cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
        code = "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code")
        asked = dict.fromkeys(_QUESTION.findall(code))
        if asked:
            heading = "".join(cells[0]["source"]).splitlines()[0]
            exercises = [name for kind, name in asked if kind == "exercise"]
            predictions = [prediction_key(name) for kind, name in asked if kind == "prediction"]
            title = heading.lstrip("# ").partition(":")[0]
            found.append(Lesson(path.name, title, tuple(exercises), tuple(predictions)))
    return tuple(found)
