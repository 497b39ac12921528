"""What stands for a widget once its kernel has gone: a picture, and how to bring it to life."""

import base64
import sys
from html import escape
from typing import Any

from IPython.display import DisplayHandle, display

VIEW = "application/vnd.jupyter.widget-view+json"
LINE = "To bring this to life, run the cells above it and then this one."

_LIVE = ".cmr-live:not(.jupyter-widgets-disconnected)"
_WIDGET = ".jp-OutputArea-output.lm-Panel"
_RULES = (
    # Above a still, hide a widget that was not found or has lost its kernel.
    f".jp-OutputArea-child:has(> {_WIDGET}):has(+ * .cmr-still)"
    f":not(:has(> {_WIDGET} > :not(.jupyter-widgets-disconnected))),"
    f".jp-OutputArea-child:has({_LIVE}) + :has(.cmr-still)"
)


class Lasting:
    """Displays a widget as two outputs, itself and a still, of which a page shows one.

    One output would not do: JupyterLab prefers its widget to its HTML even when the widget is gone.
    """

    model_id: Any
    add_class: Any
    _stills: tuple[DisplayHandle, ...] = ()

    def _still(self) -> str:
        """Return the HTML that stands for the widget. It needs no script, style sheet or trust."""
        return line()

    def _renew_still(self) -> None:
        """Bring the stills in the notebook up to date."""
        for handle in self._stills:
            handle.update(self._still_output(self._repr_mimebundle_()[0]), raw=True)

    def _repr_mimebundle_(self, **options: Any) -> Any:
        bundle = super()._repr_mimebundle_(**options)  # type: ignore[misc]
        data, metadata = bundle if isinstance(bundle, tuple) else (bundle, {})
        return {**data, "text/plain": repr(self), "text/html": self._still()}, metadata

    def _ipython_display_(self) -> None:
        if "google.colab.output" in sys.modules:  # it keeps each output apart, and would show both
            data, metadata = self._repr_mimebundle_()
            display(data, metadata=metadata, raw=True)
            return
        self.add_class("cmr-live").add_class(f"cmr-{self.model_id}")
        view = {"version_major": 2, "version_minor": 1, "model_id": self.model_id}
        # The widget goes first, so that the page builds it while the picture is made.
        display({VIEW: view, "text/plain": repr(self), "text/html": "<span></span>"}, raw=True)
        handle = display(self._still_output(self._repr_mimebundle_()[0]), raw=True, display_id=True)
        self._stills += (handle,)

    def _still_output(self, data: dict[str, Any]) -> dict[str, str]:
        # The last rule serves front ends that are not built as JupyterLab is.
        mine = f"cmr-{self.model_id}"
        rules = f'{_RULES},body:has(.{mine}{_LIVE}) [data-for="{mine}"] + .cmr-still'
        style = f'<style data-for="{mine}">{rules}{{display:none}}</style>'
        html = f'{style}<div class="cmr-still">{data["text/html"]}</div>'
        return {"text/plain": data["text/plain"], "text/html": html}


def line(text: str = LINE) -> str:
    """Return the line that says how to bring a widget to life."""
    return f"<p><i>{escape(text)}</i></p>"


def drawing(shapes: str, width: float, height: float, label: str) -> str:
    """Return SVG shapes as an image."""
    size = f'width="{width:.0f}" height="{height:.0f}"'
    svg = f'<svg xmlns="http://www.w3.org/2000/svg" {size}>{shapes}</svg>'
    source = f"data:image/svg+xml;base64,{base64.b64encode(svg.encode()).decode()}"
    return f'<img alt="{escape(label)}" width="{width:.0f}" src="{source}">'


def spots(places: Any, colour: str, size: float) -> str:
    """Return an SVG shape of round spots of one colour and diameter."""
    path = "".join(f"M{x:.0f} {y:.0f}h0" for x, y in places)
    return f'<path d="{path}" stroke="{colour}" stroke-width="{size:.1f}" stroke-linecap="round"/>'
