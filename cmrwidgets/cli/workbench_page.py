"""What the kernel behind ``cmrwidgets workbench`` shows."""

import os

import ipywidgets
from IPython.display import HTML, display

from cmrwidgets.widgets.workbench.widget import Workbench

_STYLE = """<style>
html, body { background: var(--jp-layout-color0) !important }
#rendered_cells { max-width: 1130px; margin: auto }
</style>"""


def show(folder: str) -> None:
    """Display a Workbench that saves its files in the folder where the command was given."""
    os.chdir(folder)
    display(HTML(_STYLE), _Page())


class _Page(Workbench):
    def _build(self) -> list[ipywidgets.Widget]:
        parts = super()._build()
        self._steps["download"].keep.description = "Save everything in the current folder"
        return parts

    def _still(self) -> str:
        return "<p>The Workbench has stopped. Run <code>cmrwidgets workbench</code> again.</p>"
