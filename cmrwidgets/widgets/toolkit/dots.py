"""A field of dots, one for each animal or row."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import traitlets

from cmrwidgets.arrays import Floats, Ints
from cmrwidgets.charts import style
from cmrwidgets.widgets.toolkit import still
from cmrwidgets.widgets.toolkit.frontend import View, script

_MOST_PICTURED = 1000


class Dots(View):
    """Dots that keep their places while their states change.

    Parameters
    ----------
    kinds : dict
        For each state in turn, its label and its (colour, shape). The colour is a name in the
        palette; the shape is "dot", "ring", "halo", "half" or "cross".
    noun : str
        What a dot stands for, in its tooltip.
    scatter : bool
        Strew the dots as though in a field, instead of setting them in rows.
    height : int
        In pixels.
    """

    _esm = script(__file__, "dots.js")
    _look = traitlets.Dict().tag(sync=True)
    _states = traitlets.Bytes().tag(sync=True)
    _sizes = traitlets.Bytes().tag(sync=True)
    _details = traitlets.Dict().tag(sync=True)

    def __init__(
        self, kinds: Mapping[str, tuple[str, str]], *, noun: str, scatter: bool, height: int
    ) -> None:
        listed = [[label, *look] for label, look in kinds.items()]
        super().__init__(
            _look={"kinds": listed, "noun": noun, "scatter": scatter, "height": height}
        )

    @property
    def states(self) -> Ints:
        """Each dot's state on screen."""
        return np.frombuffer(self._states, np.uint8).astype(int)

    def draw(self, states: Any, sizes: Floats | None = None, **details: list[str]) -> None:
        """Show each dot's state, its radius relative to the usual one, and its tooltip."""
        with self.hold_sync():
            self._states = np.asarray(states, np.uint8).tobytes()
            self._sizes = b"" if sizes is None else (100 * sizes).astype(np.uint8).tobytes()
            self._details = details

    def _picture(self) -> str:
        states, width, height = self.states[:_MOST_PICTURED], 320, self._look["height"]
        pitch = min(22, (0.8 * width * height / max(len(states), 1)) ** 0.5)
        places = (
            np.c_[np.divmod(np.arange(len(states)), int(width / pitch))][:, ::-1] + 0.5
        ) * pitch
        shapes = "".join(
            still.spots(places[states == state], getattr(style, colour.upper()), 0.6 * pitch)
            for state, (_, colour, _) in enumerate(self._look["kinds"])
        )
        return still.drawing(shapes, width, height, f"A dot for each {self._look['noun']}")
