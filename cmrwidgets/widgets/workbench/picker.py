"""Buttons drawn as steps, cards, chips or tabs, whose labels may be anyone's text."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import traitlets

from cmrwidgets.export.blocks import STYLES
from cmrwidgets.widgets.toolkit.dashboard import Dashboard
from cmrwidgets.widgets.toolkit.frontend import View, script, stylesheet

Download = tuple[str, bytes]


@dataclass(frozen=True)
class Item:
    """One button, and the value that pressing it stands for."""

    value: Any
    label: str
    detail: str = ""
    badge: str = ""
    hint: str = ""
    disabled: bool = False


class Picker(View):
    """Calls `action` with the pressed item's value. If that returns a file, the page saves it."""

    _esm = script(__file__, "picker.js")
    _css = stylesheet(__file__, "workbench.css") + STYLES
    look = traitlets.Unicode().tag(sync=True)
    items: Any = traitlets.List().tag(sync=True)
    chosen: Any = traitlets.List(None, allow_none=True).tag(sync=True)

    def __init__(
        self, owner: Dashboard, look: str, action: Callable[[Any], Download | None]
    ) -> None:
        super().__init__(look=look, chosen=None)
        self._owner, self._action = owner, action
        self._values: list[Any] = []
        self.on_msg(self._hear)

    def offer(self, items: Iterable[Item], chosen: Iterable[Any] | None = None) -> None:
        """Show these buttons. With `chosen` they are switches, and those values are on."""
        items, on = list(items), None if chosen is None else list(chosen)
        self._values = [item.value for item in items]
        with self.hold_sync():
            self.items = [{k: v for k, v in vars(item).items() if k != "value"} for item in items]
            self.chosen = None if on is None else [k for k, v in enumerate(self._values) if v in on]

    def _hear(self, _picker: Any, message: dict[str, Any], _buffers: Any) -> None:
        index, file = message["index"], None
        with self._owner._guard():
            # A press may arrive after the buttons that it was made on have been replaced.
            if index < len(self.items) and self.items[index]["label"] == message["label"]:
                file = self._action(self._values[index])
        self.send({**message, "file": file and file[0]}, [file[1]] if file else None)


def toggled(values: Iterable[Any], value: Any) -> list[Any]:
    """Return the values without this one if they have it, and otherwise with it."""
    values = list(values)
    return [each for each in values if each != value] if value in values else [*values, value]
