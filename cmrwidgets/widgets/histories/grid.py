"""The animal-by-occasion grid, which draws only the rows in view."""

import numpy as np
import traitlets

from cmrwidgets.arrays import Ints
from cmrwidgets.widgets.histories.editor import HistoryEditor
from cmrwidgets.widgets.toolkit import markup
from cmrwidgets.widgets.toolkit.frontend import View, script, stylesheet


class HistoryGrid(View):
    """Shows an editor's cells. What the user does arrives as messages, for Python to act on."""

    _esm = script(__file__, "grid.js")
    _css = stylesheet(__file__, "grid.css")
    _cells = traitlets.Bytes().tag(sync=True)
    _order = traitlets.Bytes().tag(sync=True)
    _labels = traitlets.Dict().tag(sync=True)
    _edited: traitlets.List[list[int]] = traitlets.List().tag(sync=True)
    _sorted: traitlets.List[str | bool] = traitlets.List().tag(sync=True)
    augmented = traitlets.Int(0).tag(sync=True)
    # The last of the page's edits that has been dealt with; until then the page shows its own.
    heard = traitlets.Unicode("").tag(sync=True)

    def draw(self, editor: HistoryEditor, order: Ints, by: str, descending: bool) -> None:
        """Show the editor's rows in this order."""
        with self.hold_sync():
            if len(self._labels.get("ids", ())) != len(editor.cells):
                self._labels = {
                    "ids": editor.ids,
                    "occasions": editor.cells.shape[1],
                    "covariates": [
                        [str(name), [markup.number(value, 4) for value in column.tolist()]]
                        for name, column in editor.covariates.items()
                    ],
                }
            self._cells, self._order = editor.cells.tobytes(), order.astype(np.int32).tobytes()
            self._edited = [[row, column] for row, column, *_ in editor.changes()]
            self._sorted = [by, descending]
