"""Controls that together state a setting, such as the three ticks behind "Mtbh"."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import ipywidgets

from cmrwidgets.widgets.toolkit.panel import named


class ControlSet:
    """Tells a user's changes to controls from those made to copy the owner's settings."""

    def __init__(self, owner: Any) -> None:
        self._owner, self._quiet = owner, False

    @contextmanager
    def _copying(self) -> Iterator[None]:
        """Set controls without their writing back."""
        self._quiet = True
        try:
            yield
        finally:
            self._quiet = False

    def _wired(self, control: Any, write: Callable[[], None], kind: str = "cmr-field") -> Any:
        """Style a control, and call `write` when the user changes it."""

        def changed(_change: Any) -> None:
            if not self._quiet:
                with self._owner._guard():
                    write()

        control.observe(changed, "value")
        return control.add_class("cmr-control").add_class(kind)


def optional_choice(
    owner: Any, name: str, label: str, none: str, options: dict[str, str], *, buttons: bool = False
) -> Any:
    """Return a menu or buttons for a setting that may be None, which is offered as `none`.

    To ipywidgets a value of None means that nothing is chosen, so "" stands in for it.
    """
    kind = ipywidgets.ToggleButtons if buttons else ipywidgets.Dropdown
    control = kind(options=[(none, ""), *options.items()], description=label)

    def to_control(_change: Any = None) -> None:
        value = getattr(owner, name) or ""
        control.value = value if value in ("", *options.values()) else None

    def to_owner(change: Any) -> None:
        if change["new"] not in (None, getattr(owner, name) or ""):
            with owner._guard():
                setattr(owner, name, change["new"] or None)

    to_control()
    owner.observe(to_control, name)
    control.observe(to_owner, "value")
    control._dom_classes = ("cmr-control", "cmr-field", *["cmr-choice"] * buttons)
    return named(name, control)
