"""Controls tied to a dashboard's settings, so that either can change the other."""

import math
import time
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import ipywidgets
import traitlets

from cmrwidgets.widgets.toolkit.dashboard import Dashboard
from cmrwidgets.widgets.toolkit.panel import named

Options = Iterable[Any] | Mapping[str, Any]
_SLOW_SECONDS = 1.0


def slider(
    owner: Dashboard,
    name: str,
    label: str,
    low: float | None = None,
    high: float | None = None,
    step: float | None = None,
    *,
    format: str | None = None,
    hint: str = "",
    live: bool = True,
) -> Any:
    """Return a slider, over the trait's own range unless one is given.

    The range stretches to take a value set from Python. `format` is a d3 format such as ".0%".
    With ``live=False`` the setting changes only when the handle is let go.
    """
    trait: Any = owner.traits()[name]
    low, high = trait.min if low is None else low, trait.max if high is None else high
    whole = isinstance(trait, traitlets.Int)
    step = step or (1 if whole else 0.01)
    decimals = max(0, -math.floor(math.log10(step)))
    control = (ipywidgets.IntSlider if whole else ipywidgets.FloatSlider)(
        min=low,
        max=high,
        step=step,
        readout_format=format or ("d" if whole else f".{decimals}f"),
        continuous_update=live,
    )
    _dressed(control, label, hint, "cmr-slider", *["cmr-percentage"] * ("%" in (format or "")))
    # The page's arithmetic gives values such as 0.44000000000000006.
    return link(owner, name, control, convert=lambda value: round(value, 12))


def log_slider(
    owner: Dashboard, name: str, label: str, low: int, high: int, *, hint: str = ""
) -> Any:
    """Return a slider for a whole number, on which equal steps are equal ratios."""
    control = ipywidgets.FloatLogSlider(
        value=low, min=math.log10(low), max=math.log10(high), step=0.002, readout_format=",d"
    )
    return link(owner, name, _dressed(control, label, hint, "cmr-slider"), convert=round)


def choice(owner: Dashboard, name: str, label: str, options: Options, *, hint: str = "") -> Any:
    """Return a row of buttons, one of which is down. A dict maps labels to values."""
    control = ipywidgets.ToggleButtons(options=_listed(options))
    return link(owner, name, _dressed(control, label, hint, "cmr-field", "cmr-choice"))


def dropdown(owner: Dashboard, name: str, label: str, options: Options, *, hint: str = "") -> Any:
    """Return a menu. A dict maps labels to values."""
    control = ipywidgets.Dropdown(options=_listed(options))
    return link(owner, name, _dressed(control, label, hint, "cmr-field"))


def checkbox(owner: Dashboard, name: str, label: str, *, hint: str = "") -> Any:
    """Return a tick box."""
    control = ipywidgets.Checkbox(indent=False)
    return link(owner, name, _dressed(control, label, hint, "cmr-checkbox"))


def entry(owner: Dashboard, name: str, label: str, *, hint: str = "") -> Any:
    """Return a box to type in: a whole number, a number or text, as the trait requires."""
    trait = owner.traits()[name]
    kinds = ((traitlets.Int, ipywidgets.IntText), (traitlets.Float, ipywidgets.FloatText))
    box = next((box for kind, box in kinds if isinstance(trait, kind)), ipywidgets.Text)
    return link(owner, name, _dressed(box(continuous_update=False), label, hint, "cmr-field"))


def button(
    owner: Dashboard,
    label: str,
    action: Callable[[], Any],
    *,
    icon: str = "",
    primary: bool = False,
    hint: str = "",
) -> ipywidgets.Button:
    """Return a button whose action's errors are shown in the dashboard."""
    control = ipywidgets.Button(
        description=label, icon=icon, tooltip=hint, button_style="primary" if primary else ""
    )

    def press(_button: Any) -> None:
        with owner._guard():
            action()

    control.on_click(press)
    return control


def link(
    owner: Dashboard, name: str, control: Any, *, convert: Callable[[Any], Any] | None = None
) -> Any:
    """Tie any control's value to a setting. A refused value is explained, and undone."""
    copying, live = False, getattr(control, "continuous_update", False)

    def to_control(_change: Any = None) -> None:
        nonlocal copying
        value = getattr(owner, name)
        if convert and convert(control.value) == value:
            return  # nudging the handle to the rounded value would fight the drag
        copying = True
        try:
            if isinstance(control, ipywidgets.IntSlider | ipywidgets.FloatSlider):
                control.min, control.max = min(control.min, value), max(control.max, value)
            elif isinstance(control, ipywidgets.FloatLogSlider):
                control.max = max(control.max, math.log10(value))
            elif hasattr(control, "options") and value not in control._options_values:
                label = str(getattr(value, "name", value))
                control.options = (*control._options_full, (label, value))
            control.value = value
        finally:
            copying = False

    def to_owner(change: Any) -> None:
        if copying:
            return
        began = time.perf_counter()
        try:
            setattr(owner, name, convert(change["new"]) if convert else change["new"])
        except (traitlets.TraitError, ValueError, TypeError):
            to_control()
            with owner._guard():
                raise
        if live:
            # While refreshes are slow, one begun in mid-drag would only delay the one wanted.
            control.continuous_update = time.perf_counter() - began < _SLOW_SECONDS

    to_control()
    owner.observe(to_control, name)
    control.observe(to_owner, "value")
    return named(name, control)


def _listed(options: Options) -> list[tuple[str, Any]]:
    if isinstance(options, Mapping):
        return list(options.items())
    return [(str(option), option) for option in options]


def _dressed(control: Any, label: str, hint: str, *classes: str) -> Any:
    control.description, control.tooltip = label, hint or None
    control._dom_classes = ("cmr-control", *classes)
    return control
