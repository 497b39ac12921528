"""Step 5: the estimate, its checks and warnings, and the charts."""

from typing import Any

import ipywidgets

from cmrwidgets.export import blocks
from cmrwidgets.export.files import stem_for
from cmrwidgets.export.findings import Findings, is_spatial
from cmrwidgets.export.pictures import MAPS, REPEATS, chart_makers, picture_bytes
from cmrwidgets.export.tables import table_html
from cmrwidgets.inference.headline import for_reading
from cmrwidgets.inference.sampling.posterior import ROUGH
from cmrwidgets.widgets.toolkit import layout, markup
from cmrwidgets.widgets.toolkit.chart_view import ChartView
from cmrwidgets.widgets.workbench import open_menu
from cmrwidgets.widgets.workbench.picker import Download, Item, Picker
from cmrwidgets.widgets.workbench.step import Step, to_scale

_TABS = {
    ("models", "N"): "N by model",
    ("fit", "N"): "N",
    ("fit", "estimates"): "Parameters",
    ("fit", "size_structure"): "Sizes",
    ("fit", "sizes"): "Numbers",
    ("fit", "m_array"): "m-array",
    ("fit", "trace"): "Chains",
    ("check", "counts"): "Check",
}
_TABLE = ("fit", "table")
_WARNINGS_SHOWN = 2
_TALLEST = 444  # pixels, of either column


class ResultsStep(Step):
    """The answer, its doubts and its checks, beside one chart or table at a time."""

    def build(self) -> list[ipywidgets.Widget]:
        """Return the parts."""
        bench = self.bench
        self._shown: Findings | None = None
        self._tab = ("", "")
        self._waiting, self.verdicts, self.doubts = (ipywidgets.HTML() for _ in range(3))
        self.answer = ipywidgets.HTML()
        self.models, self.estimates = ipywidgets.HTML(), ipywidgets.HTML()
        self.tabs, self.chart = Picker(bench, "tabs", self._draw), ChartView()
        self.pictures = Picker(bench, "chips", self._picture)
        self.pictures.offer(Item(kind, f"Save {kind.upper()}") for kind in ("svg", "png"))
        self.explore = Picker(bench, "chips", lambda _: self._toggle_map())
        self._map = layout.stack()
        self.open_models = Picker(bench, "chips", lambda name: setattr(bench, "population", name))
        self._offer = layout.row(ipywidgets.HTML(markup.heading("Fit instead")), self.open_models)
        verdict = layout.stack(self.answer, self._offer, self.doubts, self.verdicts, self.models)
        self._charted = layout.stack(self.chart, layout.row(self.pictures, self.explore))
        details = layout.stack(self.tabs, self._charted, self.estimates)
        columns = (verdict.add_class("cmr-verdict"), details)
        self._page = layout.stack(
            layout.columns(*(layout.scrolling(each, _TALLEST) for each in columns), widths=400),
            self._map,
        ).add_class("cmr-step")
        return [self._waiting, self._page]

    def show(self) -> None:
        """Show the findings, or that they are on their way."""
        findings = self.bench._findings()
        layout.set_visible(self._page, findings is not None)
        self._waiting.value = "" if findings else self._meanwhile()
        if findings is None or findings is self._shown:
            return
        self.answer.value = blocks.headlines(findings)
        instead = open_menu.families(findings.survey)[1:] * bool(findings.objections)
        self.open_models.offer(instead)
        layout.set_visible(self._offer, bool(instead))
        self.verdicts.value = blocks.verdicts(findings.verdicts())
        self.doubts.value = blocks.warnings(findings.other_warnings, most=_WARNINGS_SHOWN)
        compared = findings.compared and blocks.models_table(findings, brief=True)
        table = for_reading(findings.best).drop(columns=["mean", "rhat", "ess"], errors="ignore")
        notes = "".join(map(markup.caption, findings.notes))
        self.estimates.value = (
            markup.heading("Estimates", findings.best_label)
            + table_html(table, "Parameter", estimate="Median" * (findings.best.method == "bayes"))
            + notes
        )
        # The first column has room for one table. If that is of models, the other gets a tab.
        ranking = compared and markup.heading("Models", "best first") + compared
        self.models.value = ranking or self.estimates.value
        self._tables = [Item(_TABLE, "Estimates")] * bool(compared)
        makers = chart_makers(findings).items()
        self._makers = {
            k: make for k, make in makers if k not in REPEATS and k[0] not in ("data", "closure")
        }
        located = is_spatial(findings.survey) and getattr(findings.best, "estimable", True)
        # The table already gives N by model, so a posterior is the better opening.
        first = ("fit", "density") if located else ("fit", "N") * (findings.best.method == "bayes")
        if findings.is_open:
            first = ("fit", "sizes") if ("fit", "sizes") in self._makers else ("fit", "rates")
        self._draw(first if first in self._makers else next(iter(self._makers)))
        self._close_map()
        layout.set_visible(self.explore, located)
        self._shown = findings

    def remark(self) -> str:
        """Say which model the charts are of."""
        findings = self.bench._findings()
        return (
            f"Estimates, charts and the check of fit are of {findings.best_label}."
            if findings and findings.compared
            else ""
        )

    def _meanwhile(self) -> str:
        """Say what is being done, under the estimate as soon as there is one."""
        stage, early = self.bench._progress, self.bench._unchecked
        if not stage:
            return ""
        doubts = [text for text in early.result.warnings if ROUGH not in text] if early else []
        answer = blocks.headlines(early) + blocks.warnings(doubts) if early else ""
        return f'<div>{answer}</div><div class="cmr-waiting-room">{stage}</div>'

    def _draw(self, tab: tuple[str, str]) -> None:
        if tab != _TABLE:
            self._drawn = self._makers[tab]()
            self.chart.show(to_scale(self._drawn) if tab[1] in MAPS else self._drawn)
            (self.chart.add_class if tab[1] in MAPS else self.chart.remove_class)("cmr-to-scale")
        layout.set_visible(self._charted, tab != _TABLE)
        layout.set_visible(self.estimates, tab == _TABLE)
        charts = (Item(key, _TABS.get(key, key[1].capitalize())) for key in self._makers)
        self.tabs.offer([*self._tables, *charts], [tab])
        self._tab = tab

    def _picture(self, format: str) -> Download:
        name = "-".join([stem_for(self.bench.data), *self._tab])
        return f"{name}.{format}", picture_bytes(self._drawn, format)

    def _toggle_map(self) -> None:
        from cmrwidgets.widgets.centres.widget import ActivityCentreMap

        if self._map.children:
            self._close_map()
        elif self._shown is not None:
            self._map.children = [ActivityCentreMap(self._shown.best)]
            self._offer_map()

    def _close_map(self) -> None:
        maps: Any = self._map.children
        self._map.children = []
        for each in maps:
            each.close()
        self._offer_map()

    def _offer_map(self) -> None:
        hint = "What you try on the map does not change the results above"
        self.explore.offer([Item(True, "Explore the map", hint=hint)], [bool(self._map.children)])
        layout.set_visible(self._map, bool(self._map.children))
