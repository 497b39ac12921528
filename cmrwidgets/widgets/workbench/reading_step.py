"""Step 2: see how the file was read, answer the reader's questions, and correct it."""

from typing import Any

import ipywidgets

from cmrwidgets.datasets.entries import ENTRIES
from cmrwidgets.export import blocks
from cmrwidgets.export.findings import totals
from cmrwidgets.formats.reporting import CHECK, AmbiguityError
from cmrwidgets.formats.tables.source import Source
from cmrwidgets.widgets.toolkit import controls, layout, markup
from cmrwidgets.widgets.workbench.answers import Doubts, Question
from cmrwidgets.widgets.workbench.corrections import Corrections
from cmrwidgets.widgets.workbench.dropzone import DropZone
from cmrwidgets.widgets.workbench.picker import Item, Picker
from cmrwidgets.widgets.workbench.sources import Reading, read_data_set
from cmrwidgets.widgets.workbench.step import Step

_ROWS, _COLUMNS = 9, 40


class ReadingStep(Step):
    """The file's first rows beside what the reader made of them."""

    def build(self) -> list[ipywidgets.Widget]:
        """Return the parts."""
        bench = self.bench
        self._shown: Reading | None = None
        self.corrections = Corrections(bench)
        self._question = Question(bench, self.corrections.answer)
        self.question, self.answers = self._question.text, self._question.answers
        self.doubts = Doubts(bench, self.corrections.answer)
        self.outcome, self.notes = ipywidgets.HTML(), ipywidgets.HTML()
        self._title, self.rows = ipywidgets.HTML(), ipywidgets.HTML().add_class("cmr-sheet")
        self.zone = DropZone(bench, "Spatial data? Add the other file here", "", self._add)
        self._swap = controls.button(
            bench, "Swap captures and traps", self._swap_files, icon="exchange"
        )
        self.correct = ipywidgets.ToggleButton(description="Correct the reading", icon="sliders")
        self.correct.observe(lambda _: self._show_form(), "value")
        self.parts = Picker(bench, "chips", self._load_part)
        self._tools = layout.row(self.correct, self._swap)
        return [
            self._question.box,
            layout.columns(
                layout.stack(self._title, self.rows, self.zone.add_class("cmr-slim")),
                layout.stack(self.outcome, self.doubts.box, self.notes, self.parts, self._tools),
                widths=[380, 340],
            ),
            self.corrections.box,
        ]

    def show(self) -> None:
        """Show the latest reading."""
        reading = self.bench._read
        if reading is self._shown:
            return
        problem, files = reading.problem, reading.files
        needs_form = self._question.show(problem)
        self._show_rows(reading)
        options = ENTRIES[reading.data_set].options if reading.data_set else {}
        self.parts.offer(
            (Item((name, value), value) for name, values in options.items() for value in values),
            [(name, reading.part.get(name, values[0])) for name, values in options.items()],
        )
        self._show_outcome(reading)
        layout.set_visible(self._tools, bool(files))
        layout.set_visible(self._swap, len(files) == 2 and problem is not None)
        layout.set_visible(self.zone, len(files) == 1 and not (reading.spatial and problem is None))
        if files:
            self.corrections.show(reading)
        if self._shown is None or not _same_files(files, self._shown.files):
            self.correct.value = False
        if needs_form:
            self.correct.value = True
        self._show_form()
        self._shown = reading

    def remark(self) -> str:
        """Say what to look at."""
        read = self.bench._read
        if read.survey is not None:
            return "Do these totals match your field notes?" * bool(read.files)
        alone = (
            len(read.files) == 1
            and not read.spatial
            and not isinstance(read.problem, AmbiguityError)
        )
        return "Spatial data need two files: the captures and the traps." * alone

    def _show_form(self) -> None:
        layout.set_visible(self.corrections.box, self.correct.value)

    def _show_outcome(self, reading: Reading) -> None:
        survey = reading.survey
        notes = self.doubts.show(survey.notes if survey is not None else ())
        if survey is None:
            self.outcome.value, self.notes.value = markup.heading("Not read yet"), ""
            return
        figures = f'<div style="margin-top:6px">{markup.stats(totals(survey))}</div>'
        self.outcome.value = markup.heading("What was read") + figures
        credit = [f"Source: {survey.credit}."] if survey.credit else []
        about = [f"{ENTRIES[reading.data_set].description}."] if reading.data_set else []
        routine = [note for note in notes if not note.startswith(CHECK)]
        checks = [note.removeprefix(CHECK) for note in notes if note.startswith(CHECK)]
        listing = blocks.notes([*about, *routine, *credit])
        if reading.files and len(routine) < len(survey.notes):  # leave the room to the doubts
            listing = (
                f'<details class="cmr-more"><summary>How it was read</summary>{listing}</details>'
            )
        self.notes.value = blocks.warnings(checks, most=2) + listing

    def _show_rows(self, reading: Reading) -> None:
        name = reading.files[0].name if reading.files else reading.survey.title
        if reading.sample is not None and reading.sample.n_rows:
            table, rows = reading.sample.table, reading.sample.n_rows
        elif reading.survey is not None:
            table = reading.survey.to_dataframe()
            rows = len(table)
        else:
            self._title.value, self.rows.value = markup.heading(name), ""
            return
        extent = f"first {_ROWS} of {rows:,} rows" if rows > _ROWS else f"{rows} rows"
        traps = ", ".join(file.name for file in reading.files[1:])
        self._title.value = markup.heading(
            name or "Your table", extent + (traps and f" · traps in {traps}")
        )
        self.rows.value = markup.table(table.iloc[:_ROWS, :_COLUMNS], index=bool(table.index.name))

    def _load_part(self, choice: tuple[str, str]) -> None:
        reading = self.bench._read
        self.bench._take(read_data_set(reading.data_set, {**reading.part, choice[0]: choice[1]}))

    def _add(self, files: list[Source]) -> None:
        self.bench._take_files([*self.bench._read.files, *files])

    def _swap_files(self) -> None:
        self.bench._take_files(self.bench._read.files[::-1], in_order=True)


def _same_files(these: Any, those: Any) -> bool:
    return list(map(id, these)) == list(map(id, those))
