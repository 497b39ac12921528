"""What the Workbench asks of each of its steps."""

from typing import Any

import altair as alt
import ipywidgets

from cmrwidgets.widgets.toolkit import layout
from cmrwidgets.widgets.workbench.state import State


class Step:
    """One page of the Workbench. It keeps no settings: those are the Workbench's."""

    def __init__(self, bench: State) -> None:
        self.bench = bench
        self.box = layout.stack(*self.build()).add_class("cmr-step")

    def build(self) -> list[ipywidgets.Widget]:
        """Return the parts, top to bottom."""
        raise NotImplementedError

    def show(self) -> None:
        """Bring the parts up to date. It is called only while this step is on screen."""

    def remark(self) -> str:
        """Return a line for the foot of the page."""
        return ""


def field(kind: Any, label: str, hint: str = "", **options: Any) -> Any:
    """Return a control with its label above, which is tied to no setting."""
    control = kind(description=label, tooltip=hint or None, **options)
    return control.add_class("cmr-control").add_class("cmr-field")


def labelled(label: str, part: ipywidgets.Widget) -> ipywidgets.VBox:
    """Put a label, of ours and not the user's, over a picker."""
    box = ipywidgets.VBox([ipywidgets.HTML(), part]).add_class("cmr-picker-field")
    relabel(box, label)
    return box


def relabel(box: Any, label: str) -> None:
    """Change the label that `labelled` gave."""
    box.children[0].value = f'<div class="cmr-label">{label}</div>'


def to_scale(chart: Any) -> Any:
    """Return a map in a form that a `ChartView` shrinks as a whole, and does not stretch."""
    return alt.hconcat(chart)
