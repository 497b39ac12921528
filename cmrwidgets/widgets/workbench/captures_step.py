"""Step 3: the histories, which can be edited, or the map."""

from typing import Any

import ipywidgets

from cmrwidgets import charts
from cmrwidgets.estimators.table import ESTIMATORS, estimate
from cmrwidgets.export import blocks
from cmrwidgets.export.findings import is_spatial, totals
from cmrwidgets.export.tables import table_html
from cmrwidgets.surveys.histories import Histories
from cmrwidgets.surveys.summary_counts import SummaryCounts
from cmrwidgets.surveys.survey import Survey
from cmrwidgets.widgets.histories.widget import EncounterHistories
from cmrwidgets.widgets.toolkit import layout, markup
from cmrwidgets.widgets.toolkit.chart_view import ChartView
from cmrwidgets.widgets.workbench.picker import Item, Picker
from cmrwidgets.widgets.workbench.step import Step, labelled, to_scale


class CapturesStep(Step):
    """Shows the survey."""

    def build(self) -> list[ipywidgets.Widget]:
        """Return the parts."""
        self._drawn: Any = None
        self._holder, self._figures = layout.stack(), ipywidgets.HTML()
        self.chart, self._frequencies = ChartView(), ChartView()
        self.sessions = Picker(self.bench, "chips", self._draw)
        self._sessions = labelled("Session", self.sessions)
        self._beside = layout.stack(self._figures, self._sessions, self._frequencies)
        self._pictures = layout.columns(layout.stack(self.chart), self._beside, widths=[480, 280])
        return [self._holder, self._pictures]

    def editor(self) -> EncounterHistories | None:
        """Return the grid of the survey that was last read, if it has had one."""
        return self.bench._edits.grid_of(self.bench._read.survey)

    def show(self) -> None:
        """Show the grid for histories, and charts for any other survey."""
        survey = self.bench._read.survey
        editable = isinstance(survey, Histories)
        layout.set_visible(self._holder, editable)
        layout.set_visible(self._pictures, not editable)
        if editable:
            self._holder.children = [self.editor() or self._new_editor(survey)]
        elif survey is not self._drawn:
            self._draw(next(iter(getattr(survey, "sessions", ())), None))

    def remark(self) -> str:
        """Say what becomes of edits."""
        if self.editor() is None:
            return "Look for captures in impossible places." * is_spatial(self.bench._read.survey)
        return "Edits go into the analysis and the downloads. Your file is not changed."

    def _new_editor(self, survey: Histories) -> EncounterHistories:
        self._holder.children = []
        return self.bench._edits.begin(survey)

    def _draw(self, session: str | None) -> None:
        survey = self.bench._read.survey
        sessions = getattr(survey, "sessions", ())
        part = survey.session(session) if len(sessions) > 1 else survey
        located = is_spatial(survey)
        self.chart.show(to_scale(charts.plot(part)) if located else charts.plot(part))
        self._frequencies.show(charts.plot(part.to_histories(), "frequencies") if located else None)
        self._figures.value = markup.stats(totals(part)) + _classical(part)
        self.sessions.offer((Item(name, name) for name in sessions), [session])
        layout.set_visible(self._sessions, len(sessions) > 1)
        self._drawn = survey


def _classical(survey: Survey) -> str:
    """Return the textbook estimates of summary counts, which a class will want to compare."""
    if not isinstance(survey, SummaryCounts):
        return ""
    names = ["petersen"] if survey.n_occasions < 3 else ["schnabel", "schumacher_eschmeyer"]
    table = estimate(survey, names).rename(lambda name: ESTIMATORS[name].title)
    doubts = blocks.warnings(dict.fromkeys(filter(None, table["warning"])))
    return table_html(table[["estimate", "lower", "upper"]], "By formula", estimate="N") + doubts
