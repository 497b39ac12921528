"""What exercises and predictions share: a card that shows the saved work on one question."""

from collections.abc import Callable, Sequence
from html import escape
from typing import Any
from weakref import WeakSet

import traitlets

from cmrwidgets.charts import style
from cmrwidgets.course import storage
from cmrwidgets.course.notes import html
from cmrwidgets.course.work import Work
from cmrwidgets.widgets.toolkit import still
from cmrwidgets.widgets.toolkit.frontend import View, script, stylesheet

_BLANK = {
    "question": "",
    "options": [],
    "given": "",
    "locked": False,
    "unit": None,  # text, if the answer is typed
    "hints": [],
    "hintsLeft": None,
    "reveal": "",
    "tone": "",
    "feedback": "",
    "solution": "",
}
_STILL_STYLE = f"border-left:4px solid {style.AUGMENTED};padding:2px 16px;max-width:730px"
_open: WeakSet["Card"] = WeakSet()


class Card(View):
    """Subclasses say with `_describe` how the work looks, and with `_act` what a request does."""

    _esm = script(__file__, "card.js")
    _css = stylesheet(__file__, "card.css")
    _page = traitlets.Dict().tag(sync=True)

    def __init__(self, key: str) -> None:
        self._key, self._work = key, storage.load()[key]
        super().__init__(_page=_BLANK | self._describe())
        self.on_msg(self._receive)
        _open.add(self)

    def _describe(self) -> dict[str, Any]:
        raise NotImplementedError

    def _act(self, action: str, value: Any) -> None:
        raise NotImplementedError

    def _save(self, change: Callable[[Work], object]) -> None:
        work = storage.edit_work(self._key, change)
        for card in list(_open):
            if card._key == self._key:
                card._work = work
                card._draw()
                card._renew_still()

    def _draw(self, **passing: str) -> None:
        self._page = _BLANK | self._describe() | passing

    def _receive(self, _widget: object, request: dict[str, Any], _buffers: object) -> None:
        try:
            self._act(request.get("action", ""), request.get("value"))
        except ValueError as error:
            self._draw(tone="note", feedback=html(str(error)))
        except Exception as error:  # ipywidgets would hide it
            self._draw(tone="error", feedback=html(f"This could not be marked: `{error!r}`"))
        finally:
            self.send("done")

    def _still(self) -> str:
        page = self._page
        listed = "".join(f"<li>{option}</li>" for option in page["options"])
        answered = page["given"] and (listed or page["unit"] is not None)
        parts = [
            f"<p><b>{page['title']}</b></p>{page['question']}",
            f'<ol style="list-style-type:upper-alpha">{listed}</ol>' if listed else "",
            f"<p><b>Your answer:</b> {escape(page['given'])}</p>" if answered else "",
            page["feedback"],
            still.line("To use this, run the first code cell and then this one."),
        ]
        return f'<div style="{_STILL_STYLE}">{"".join(parts)}</div>'


def letter(option: str, options: Sequence[str]) -> str:
    """Return an option's letter, or "" if a later edition of the question has dropped it."""
    return chr(ord("A") + options.index(option)) if option in options else ""
