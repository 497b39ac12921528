"""Step 6: take away the report, the notebook, the tables, the charts and the survey."""

from dataclasses import replace
from itertools import count
from pathlib import Path

import ipywidgets

from cmrwidgets.export import files
from cmrwidgets.export.tables import table_files
from cmrwidgets.formats.writing.surveys import to_files
from cmrwidgets.widgets.toolkit import controls, layout, markup
from cmrwidgets.widgets.workbench.picker import Download, Item, Picker
from cmrwidgets.widgets.workbench.step import Step

_ANALYSIS = [
    Item(
        "report.html",
        "Report",
        "Estimates, checks and methods on one page that opens offline",
        "HTML",
    ),
    Item(
        "analysis.ipynb",
        "Notebook",
        "The code and the data, to repeat or extend the analysis",
        "IPYNB",
    ),
    Item(
        "analysis.zip",
        "Everything",
        "All the files on this page, and the posterior draws if any",
        "ZIP",
    ),
]
_TABLES = {
    "models": Item("models.csv", "Models", "Each model's weight and N", "CSV"),
    "estimates": Item("estimates.csv", "Estimates", "Of every parameter", "CSV"),
}
_CHARTS = [
    Item("charts-svg.zip", "Charts to edit", "Vector pictures, zipped", "SVG"),
    Item("charts-png.zip", "Charts to paste", "Sharp on white, zipped", "PNG"),
]
_SURVEYS = {
    "csv": Item("csv", "Spreadsheet", "Tidy, with any edits", "CSV"),
    "inp": Item("inp", "For MARK", "Histories and covariates", "INP"),
    "secr": Item("secr", "For secr", "Captures and traps, zipped", "TXT"),
}


class DownloadStep(Step):
    """A card for each file. A file is made only when it is asked for."""

    def build(self) -> list[ipywidgets.Widget]:
        """Return the parts."""
        bench = self.bench
        self.analysis, self.parts = (Picker(bench, "cards", self._of_analysis) for _ in range(2))
        self.survey = Picker(bench, "cards", self._of_survey)
        self._survey, self.saved = layout.pane("The survey", self.survey), ipywidgets.HTML()
        self.keep = controls.button(
            bench,
            "Save everything beside this notebook",
            self._keep,
            icon="folder-open",
            hint="For when the browser does not download",
        )
        return [
            layout.pane("The analysis", self.analysis.add_class("cmr-wide")),
            layout.pane("Tables and charts", self.parts),
            self._survey,
            layout.row(self.keep, self.saved),
        ]

    def show(self) -> None:
        """Offer the files that there are."""
        findings = self.bench._findings()
        tables = [*_TABLES.values()][0 if findings and findings.compared else 1 :]
        for picker, items in ((self.analysis, _ANALYSIS), (self.parts, tables + _CHARTS)):
            picker.offer(replace(item, disabled=findings is None) for item in items)
        formats = files.survey_formats(self.bench.data)
        self.survey.offer(_SURVEYS[format] for format in formats)
        layout.set_visible(self._survey, bool(formats))
        self.keep.disabled, self.saved.value = findings is None, ""

    def remark(self) -> str:
        """Say what the analysis is, or what is holding it up."""
        findings = self.bench._findings()
        if findings is None:
            return self.bench._progress
        doubts = len(findings.warnings)
        return findings.basis + f" · {doubts} warning{'s' * (doubts > 1)}, kept in the report" * (
            doubts > 0
        )

    def _of_analysis(self, name: str) -> Download:
        findings = self.bench._finished()
        stem, ending = Path(name).stem, Path(name).suffix
        if ending == ".csv":
            content = table_files(findings)[stem]
        elif stem.startswith("charts"):
            content = files.zipped(files.chart_files(findings, stem.removeprefix("charts-")))
        else:
            content = files.content(findings, ending, self.bench._origin())
        return f"{files.stem_for(findings.survey)}-{name}", content

    def _of_survey(self, format: str) -> Download:
        # Not the uploaded file's own name, so that saving it can never replace the original.
        stem = f"{files.stem_for(self.bench.data)}-survey"
        written = to_files(self.bench.data, format, name=stem)
        return (
            next(iter(written.items()))
            if len(written) == 1
            else (f"{stem}-{format}.zip", files.zipped(written))
        )

    def _keep(self) -> None:
        stem = f"{files.stem_for(self.bench.data)}-analysis"
        paths = (Path(f"{stem}{f'-{k}' * (k > 1)}.zip") for k in count(1))
        path = self.bench.save(next(path for path in paths if not path.exists()))
        self.saved.value = markup.caption(f"Saved as {path.resolve()}")
