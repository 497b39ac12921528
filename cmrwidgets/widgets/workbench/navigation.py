"""The bar of steps above the Workbench, and the Back and Next buttons below it."""

import ipywidgets

from cmrwidgets.export.findings import is_spatial
from cmrwidgets.surveys.histories import Histories
from cmrwidgets.widgets.toolkit import controls, layout, markup
from cmrwidgets.widgets.workbench.picker import Item, Picker
from cmrwidgets.widgets.workbench.state import STEPS, State
from cmrwidgets.widgets.workbench.step import Step


class Navigation:
    """Moves between steps. Any step that has what it needs can be jumped to."""

    def __init__(self, bench: State) -> None:
        self._bench = bench
        self.bar = Picker(bench, "steps", lambda step: setattr(bench, "step", step))
        self.back = controls.button(bench, "Back", lambda: self._move(-1))
        self.next = controls.button(bench, "Next", lambda: self._move(1), primary=True)
        self._remark = ipywidgets.HTML()
        self.footer = layout.row(self._remark, layout.buttons(self.back, self.next))
        self.footer.add_class("cmr-footer")

    def show(self, page: Step) -> None:
        """Mark the present step, and say where Next leads."""
        step, reading = self._bench.step, self._bench._read
        survey = reading.survey
        labels = {name: name.capitalize() for name in STEPS}
        if survey is not None and is_spatial(survey):
            labels["captures"] = "Map"
        elif isinstance(survey, Histories):
            labels["captures"] = "Histories"
        reach = len(STEPS) if survey is not None else 2 if reading.files else 1
        self.bar.offer(
            (
                Item(s, labels[s], badge=str(k + 1), disabled=k >= reach)
                for k, s in enumerate(STEPS)
            ),
            [step],
        )
        following = STEPS.index(step) + 1
        if following < len(STEPS):
            label = f"Next: {labels[STEPS[following]].lower()}"
            self.next.description = "Fit the models" if step == "models" else label
        self.next.disabled = following >= reach
        layout.set_visible(self.next, following < len(STEPS))
        layout.set_visible(self.back, following > 1)
        layout.set_visible(self.footer, reach > 1)
        self._remark.value = markup.caption(page.remark())

    def _move(self, by: int) -> None:
        # A double click can arrive after the button has gone.
        self._bench.step = STEPS[min(max(STEPS.index(self._bench.step) + by, 0), len(STEPS) - 1)]
