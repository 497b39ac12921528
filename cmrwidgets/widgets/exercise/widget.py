"""An exercise with feedback in place. Answers stay in Python until the learner asks."""

from inspect import cleandoc
from typing import Any

import mistune
import traitlets

from cmrwidgets.course.exercises import Choice, Number, find
from cmrwidgets.course.exercises.kinds import Question
from cmrwidgets.widgets.toolkit import markup
from cmrwidgets.widgets.toolkit.frontend import View, script, stylesheet

_render = mistune.create_markdown(escape=True, plugins=["table"])


def exercise(name: str) -> "Exercise":
    """Show one of the course's exercises.

    Parameters
    ----------
    name : str
        The name given in the lesson, such as "time-1".

    Returns
    -------
    Exercise
        A widget. ``.answer(value)``, ``.hint()`` and ``.show_solution()`` do what its controls
        do, and ``.solved`` says whether the latest answer was right.
    """
    return Exercise(name, find(name))


class Exercise(View):
    """A question with a place to answer, hints, and a worked solution on request."""

    _esm = script(__file__, "exercise.js")
    _css = stylesheet(__file__, "exercise.css")

    solved = traitlets.Bool(False, read_only=True)
    _page = traitlets.Dict().tag(sync=True)

    def __init__(self, name: str, question: Question) -> None:
        self._name, self._question = name, question
        options = question.options if isinstance(question, Choice) else ()
        super().__init__(
            _page={
                "title": f"Exercise {name.rpartition('-')[2]}",
                "question": _html(question.text),
                "options": [_html(option) for option in options],
                "unit": question.unit if isinstance(question, Number) else "",
                "hints": [],
                "hintsLeft": len(question.hints),
                "given": "",
                "tone": "",
                "feedback": "",
                "solution": "",
            }
        )
        self.on_msg(self._receive)

    def answer(self, value: Any) -> bool:
        """Give an answer (a number, or an option's letter), and return whether it is right."""
        right, reason = self._question.mark(value)
        self.set_trait("solved", right)
        if value in (options := list(getattr(self._question, "options", ()))):
            value = chr(ord("A") + options.index(value))
        self._show(
            given=str(value).upper() if options else str(value),
            tone="good" if right else "warning",
            feedback=_html(f"**{'Right' if right else 'Not yet'}.** {cleandoc(reason)}"),
        )
        return right

    def hint(self) -> None:
        """Show the next hint, if there is one."""
        hints = self._question.hints
        shown = hints[: len(self._page["hints"]) + 1]
        self._show(
            hints=[_html(f"**Hint {k}.** {cleandoc(hint)}") for k, hint in enumerate(shown, 1)],
            hintsLeft=len(hints) - len(shown),
        )

    def show_solution(self, shown: bool = True) -> None:
        """Show the worked solution, or hide it again."""
        code = markup.code(self._question.solution) if self._question.solution else ""
        self._show(solution=_html(self._question.explain()) + code if shown else "")

    def _show(self, **changes: Any) -> None:
        self._page = {**self._page, **changes}

    def _receive(self, _widget: Any, request: dict[str, Any], _buffers: Any) -> None:
        action, value = request.get("action"), request.get("value")
        try:
            if action == "answer":
                self.answer(value)
            elif action == "hint":
                self.hint()
            elif action == "solution":
                self.show_solution(bool(value))
        except ValueError as error:
            self._show(tone="note", feedback=_html(str(error)))
        except Exception as error:  # ipywidgets would hide it
            self._show(tone="error", feedback=_html(f"This could not be marked: `{error!r}`"))
        finally:
            self.send("done")

    def _repr_mimebundle_(self, **options: Any) -> Any:
        # The HTML is what a notebook shows when it is opened without a kernel.
        data, metadata = super()._repr_mimebundle_(**options) or ({}, {})
        listed = "".join(f"<li>{option}</li>" for option in self._page["options"])
        still = (
            f"<p><b>{self._page['title']}</b></p>{self._page['question']}"
            + (f'<ol type="A">{listed}</ol>' if listed else "")
            + "<p><i>Run this cell to answer.</i></p>"
        )
        return {**data, "text/plain": repr(self), "text/html": still}, metadata

    def __repr__(self) -> str:
        return f"<Exercise {self._name}>"


def _html(markdown: str) -> str:
    return str(_render(cleandoc(markdown)))
