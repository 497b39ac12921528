"""The bar that shows a lesson's "Try it" steps one at a time, and ticks them off."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from inspect import cleandoc
from typing import Any

import ipywidgets
import mistune
import traitlets

from cmrwidgets.course.steps import Action, Step
from cmrwidgets.widgets.toolkit.frontend import View, script, stylesheet
from cmrwidgets.widgets.toolkit.panel import option_index

_NEAR = 0.025  # of a slider's track: about the width of its handle
_render = mistune.create_markdown(escape=True)


@dataclass
class _Goal:
    """An action, with the controls that do it. A gesture on a map or a grid has none."""

    name: str
    controls: list[Any]
    value: Any = None  # a menu's is the label of the option
    start: float = 0.0

    @classmethod
    def of(cls, action: Action, find: Callable[[str], list[Any]]) -> "_Goal":
        if isinstance(action, str):
            return cls(action, find(action))
        name, value = action
        controls = find(name)
        if len(controls) != 1 or isinstance(controls[0], ipywidgets.Button):
            raise ValueError(f"{name!r} takes no value in a step. Give a control's label alone.")
        (control,) = controls
        if hasattr(control, "options") and not hasattr(control, "_options_vary"):
            value = control._options_labels[option_index(control, value)]
        elif hasattr(control, "readout") and not -_NEAR <= _along(control, value) <= 1 + _NEAR:
            raise ValueError(f"The slider {name!r} does not reach {value}.")
        return cls(name, controls, value)

    def begin(self) -> None:
        if self.value is not None and hasattr(control := self.controls[0], "readout"):
            self.start = _along(control, control.value)

    def holds(self) -> bool:
        if self.value is None:
            return False
        (control,) = self.controls
        if hasattr(control, "readout"):  # a slider counts once it is near, or has gone past
            now, wanted = _along(control, control.value), _along(control, self.value)
            near = min(_NEAR, abs(self.start - wanted) / 4) + 1e-9
            return abs(now - wanted) <= near or (now - wanted) * (self.start - wanted) < 0
        return self.value in (control.value, getattr(control, "label", None))


class StepBar(View):
    """Follows the step on show. A finished step stays, so that its question can be answered."""

    _esm = script(__file__, "steps.js")
    _css = stylesheet(__file__, "steps.css")
    texts: Any = traitlets.List().tag(sync=True)
    ticked: Any = traitlets.List().tag(sync=True)
    current = traitlets.Int(0).tag(sync=True)
    awaited = traitlets.Dict().tag(sync=True)

    def __init__(self, steps: Sequence[Step], find: Callable[[str], list[Any]]) -> None:
        self._goals = [[_Goal.of(action, find) for action in step.actions] for step in steps]
        self._left = [list(goals) for goals in self._goals]
        self._marked: list[Any] = []
        texts = [str(_render(cleandoc(step.text))) for step in steps]
        super().__init__(texts=texts, ticked=[False] * len(steps))
        self.on_msg(lambda _bar, message, _buffers: self.go(message["step"]))
        self._advance()

    @property
    def controls(self) -> list[Any]:
        """The controls that the steps use."""
        return [control for goals in self._goals for goal in goals for control in goal.controls]

    def go(self, step: int) -> None:
        """Show a step, counted from 0. Going past the last stays on it."""
        with self.hold_sync():
            if not self._goals[self.current] and step > self.current:
                self._tick()
            self.current = min(step, len(self.texts) - 1)
            self._advance()

    def hear(self, used: Any) -> None:
        """Take note that a control has been used, or the gesture of this name made."""
        if left := self._left[self.current]:
            goal = left[0]
            if used in [*goal.controls, goal.name] and (goal.value is None or goal.holds()):
                del left[0]
                with self.hold_sync():
                    self._advance()

    def _advance(self) -> None:
        """Pass over the goals that hold already, and point to the control of the next."""
        left = self._left[self.current]
        while left:
            left[0].begin()
            if not left[0].holds():
                break
            del left[0]
        if self._goals[self.current] and not left:
            self._tick()
        for control in self._marked:
            control.remove_class("cmr-awaited")
        self._marked = [
            control.add_class("cmr-awaited") for g in left[:1] for control in g.controls
        ]
        self.awaited = (
            {"name": left[0].name, "value": left[0].value, "left": len(left)} if left else {}
        )

    def _tick(self) -> None:
        self.ticked = [done or k == self.current for k, done in enumerate(self.ticked)]


def _along(slider: Any, value: Any) -> float:
    """Return how far along a slider's track a value lies, from 0 to 1."""
    place = math.log(value, slider.base) if hasattr(slider, "base") else value
    return (place - slider.min) / (slider.max - slider.min or 1)
