"""A dashboard's controls as a whole: find them by name, show only some, put errors beside them."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from ipywidgets import HTML, Box, Button, ValueWidget, VBox, Widget

from cmrwidgets.errors import suggest

_OMITTED = "cmr-omitted"


class Panel:
    """The controls among a dashboard's parts. `on_use` hears each one after it has acted."""

    def __init__(self, parts: Sequence[Widget], on_use: Callable[[Any], None]) -> None:
        self._slots: dict[Widget, HTML] = {}
        self.parts = self._with_slots(parts)
        self.controls = [each for part in self.parts for each in _controls(part)]
        self._filled: HTML | None = None
        for control in self.controls:
            if isinstance(control, Button):
                control.on_click(on_use)
            else:
                control.observe(lambda change: on_use(change["owner"]), "value")

    def find(self, name: str, also: Iterable[str] = ()) -> list[Any]:
        """Return the controls with this setting or label. The names in `also` need have none."""
        found = [control for control in self.controls if name in _names(control)]
        if not found and name not in also:
            known = list(dict.fromkeys([*(_names(each)[0] for each in self.controls), *also]))
            labels = [control.description for control in self.controls]
            raise ValueError(
                f"There is no control {name!r}.{suggest(name, known + labels)} The controls are "
                f"{', '.join(map(repr, filter(None, known)))}."
            )
        return found

    def keep_only(self, kept: Sequence[Widget]) -> None:
        """Hide the other controls, and the rows and cards that were there only for them."""

        def omit(part: Any) -> bool:
            if _is_control(part):
                gone = part not in kept
            else:
                inner = [omit(child) for child in getattr(part, "children", ())]
                controls, classes = _controls(part), part._dom_classes
                card = "cmr-group" in classes and "cmr-readout" not in classes
                unused = bool(controls) and not any(each in kept for each in controls)
                gone = unused and (card or all(inner))
            if gone:
                part.add_class(_OMITTED)
            return gone or part in self._slots.values()

        for part in self.parts:
            omit(part)

    def show_error(self, control: Widget | None, html: str) -> bool:
        """Put a message beside a control in place of the last, and say if it can be seen there."""
        slot = self._slots.get(control) if html else None
        if slot and not {control, slot} <= {e for part in self.parts for e in on_screen(part)}:
            slot = None
        if self._filled not in (None, slot):
            self._filled.value = ""
        if slot is not None:
            slot.value = html
        self._filled = slot
        return slot is not None

    def _with_slots(self, parts: Sequence[Widget]) -> list[Widget]:
        """Return a column's parts, with a place for an error after each run of controls."""
        placed: list[Widget] = []
        waiting: list[Widget] = []
        for part in [*parts, None]:
            loose = self._loose(part)
            if waiting and not loose:
                placed.append(HTML().add_class("cmr-beside"))
                self._slots |= dict.fromkeys(waiting, placed[-1])
                waiting = []
            waiting += loose
            placed.append(part)
        return placed[:-1]

    def _loose(self, part: Any) -> list[Widget]:
        """Give the columns within a part their slots, and return the controls outside those."""
        if isinstance(part, VBox):
            part.children = self._with_slots(part.children)
        elif isinstance(part, Box):
            return [control for child in part.children for control in self._loose(child)]
        return [part] * _is_control(part)


def named(name: str, control: Any) -> Any:
    """Let a control be found by the name of a setting, as well as by its label."""
    control._setting = name
    return control


def option_index(control: Any, wanted: object) -> int:
    """Return the place in a menu of the option with this label or value."""
    for index, (label, value) in enumerate(control._options_full):
        if wanted in (label, value):
            return index
    raise ValueError(
        f"{control.description or _names(control)[0]} has no option {wanted!r}. "
        f"It has {', '.join(control._options_labels)}."
    )


def keep_options(control: Any, wanted: Iterable[object]) -> None:
    """Reduce a menu to these options and the one that is chosen."""
    value, kept = control.value, {control.index, *(option_index(control, w) for w in wanted)}
    control.options = [option for k, option in enumerate(control._options_full) if k in kept]
    control.value = value


def family(widget: Any) -> Iterator[Any]:
    """Yield a widget and all that it holds."""
    yield widget
    for child in getattr(widget, "children", ()):
        yield from family(child)


def on_screen(widget: Any) -> Iterator[Any]:
    """Yield a widget and all that it holds, except what is hidden."""
    if widget.layout.display != "none" and _OMITTED not in widget._dom_classes:
        yield widget
        for child in getattr(widget, "children", ()):
            yield from on_screen(child)


def _is_control(part: Any) -> bool:
    return isinstance(part, Button | ValueWidget) and not isinstance(part, HTML)


def _controls(part: Widget) -> list[Any]:
    return [each for each in family(part) if _is_control(each)]


def _names(control: Any) -> list[str]:
    return [*filter(None, [getattr(control, "_setting", "")]), control.description]
