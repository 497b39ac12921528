"""Boxes that arrange a dashboard's parts, and wrap when the notebook is narrow."""

from collections.abc import Sequence
from html import escape

from ipywidgets import HTML, HBox, VBox, Widget

from cmrwidgets.widgets.toolkit import markup


def row(*parts: Widget) -> HBox:
    """Put controls in a line."""
    return HBox(parts).add_class("cmr-row")


def buttons(*parts: Widget) -> HBox:
    """Keep related buttons close together, at the far end of a row."""
    return HBox(parts).add_class("cmr-buttons")


def stack(*parts: Widget) -> VBox:
    """Put parts one under another."""
    return VBox(parts).add_class("cmr-stack")


def pane(title: str, *parts: Widget, detail: str = "") -> VBox:
    """Put a heading over a chart or other parts."""
    return stack(HTML(markup.heading(title, detail)), *parts)


def group(title: str, *parts: Widget) -> VBox:
    """Put related controls on a tinted card, with a title unless that is empty."""
    heading = [HTML(f'<div class="cmr-group-title">{escape(title)}</div>')] if title else []
    return VBox([*heading, *parts]).add_class("cmr-group")


def columns(*parts: Widget, widths: int | Sequence[int] = 300) -> HBox:
    """Put parts side by side. They wrap below these widths in pixels, and grow in proportion."""
    each = [widths] * len(parts) if isinstance(widths, int) else widths
    for part, width in zip(parts, each, strict=True):
        part.layout.flex = f"{width} 1 {width}px"
    return HBox(parts).add_class("cmr-columns")


def scrolling(part: Widget, tallest: int) -> VBox:
    """Let a part that can grow without limit scroll once it is this many pixels tall."""
    return VBox([part], layout={"max_height": f"{tallest}px"}).add_class("cmr-scrolls")


def set_visible(part: Widget, visible: bool) -> None:
    """Show or hide a part."""
    part.layout.display = None if visible else "none"
