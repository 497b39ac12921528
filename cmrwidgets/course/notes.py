"""Short messages for the student, which a saved notebook shows without a kernel."""

from dataclasses import dataclass
from inspect import cleandoc
from typing import Literal

import mistune

from cmrwidgets.charts import style

_render = mistune.create_markdown(escape=True, plugins=["table"])
_COLOURS = {"good": style.ESTIMATE, "warning": style.MISSED, "note": style.SEEN}


def html(markdown: str) -> str:
    """Return indented Markdown as HTML. Any HTML in it is shown as text."""
    return str(_render(cleandoc(markdown)))


@dataclass(frozen=True)
class Note:
    """Markdown in a tinted box."""

    text: str
    tone: Literal["good", "warning", "note"] = "note"

    def __repr__(self) -> str:
        return self.text.replace("**", "")

    def _repr_html_(self) -> str:
        colour = _COLOURS[self.tone]
        box = (
            f"border-left:4px solid {colour};background:{colour}22;border-radius:6px;"
            "padding:12px 14px 1px;margin:2px 0;max-width:730px"
        )
        return f'<div class="cmr-told" style="{box}">{html(self.text)}</div>'
