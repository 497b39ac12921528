"""Step 2: see how the file was read, answer the reader's questions, and correct it."""

import re
from html import escape
from typing import Any

import ipywidgets

from cmrwidgets.datasets.entries import ENTRIES
from cmrwidgets.export import blocks
from cmrwidgets.export.findings import totals
from cmrwidgets.formats.reporting import AmbiguityError
from cmrwidgets.formats.tables.source import Source
from cmrwidgets.widgets.toolkit import controls, layout, markup
from cmrwidgets.widgets.workbench.corrections import Corrections, in_words
from cmrwidgets.widgets.workbench.dropzone import DropZone
from cmrwidgets.widgets.workbench.picker import Item, Picker
from cmrwidgets.widgets.workbench.sources import Reading, read_data_set
from cmrwidgets.widgets.workbench.step import Step

_ROWS, _COLUMNS, _MOST_ANSWERS = 9, 40, 30


class ReadingStep(Step):
    """The file's first rows beside what the reader made of them."""

    def build(self) -> list[ipywidgets.Widget]:
        """Return the parts."""
        bench = self.bench
        self._shown: Reading | None = None
        self.corrections = Corrections(bench)
        self.question, self.outcome = ipywidgets.HTML(), ipywidgets.HTML()
        self._title, self.rows = ipywidgets.HTML(), ipywidgets.HTML().add_class("cmr-sheet")
        self.answers = Picker(bench, "chips", lambda answer: self.corrections.set(*answer))
        self._asking = ipywidgets.VBox([self.question, self.answers]).add_class("cmr-question")
        self.zone = DropZone(bench, "Spatial data? Add the other file here", "", self._add)
        self._swap = controls.button(
            bench, "Swap captures and traps", self._swap_files, icon="exchange"
        )
        self.correct = ipywidgets.ToggleButton(description="Correct the reading", icon="sliders")
        self.correct.observe(lambda _: self._show_form(), "value")
        self.parts = Picker(bench, "chips", self._load_part)
        self._tools = layout.row(self.correct, self._swap)
        return [
            self._asking,
            layout.columns(
                layout.stack(self._title, self.rows, self.zone.add_class("cmr-slim")),
                layout.stack(self.outcome, self.parts, self._tools),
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
        layout.set_visible(self._asking, isinstance(problem, AmbiguityError))
        if isinstance(problem, AmbiguityError):
            # The buttons stand in for the message's advice on what to pass.
            cause = re.sub(rf" Pass {problem.keyword}=.*", "", str(problem))
            self.question.value = f"<b>One question.</b> {escape(cause)}"
            self.answers.offer(
                Item((problem.keyword, value), in_words(problem.keyword, value))
                for value in problem.choices[:_MOST_ANSWERS]
            )
        self._show_rows(reading)
        options = ENTRIES[reading.data_set].options if reading.data_set else {}
        self.parts.offer(
            (Item((name, value), value) for name, values in options.items() for value in values),
            [(name, reading.part.get(name, values[0])) for name, values in options.items()],
        )
        self.outcome.value = _outcome(reading)
        layout.set_visible(self._tools, bool(files))
        layout.set_visible(self._swap, len(files) == 2 and problem is not None)
        layout.set_visible(self.zone, len(files) == 1 and not (reading.spatial and problem is None))
        if files:
            self.corrections.show(reading)
        if self._shown is None or not _same_files(files, self._shown.files):
            self.correct.value = False
        if problem is not None and not getattr(problem, "choices", ()):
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


def _outcome(reading: Reading) -> str:
    survey = reading.survey
    if survey is None:
        return markup.heading("Not read yet")
    credit = [f"Source: {survey.credit}."] if survey.credit else []
    about = [f"{ENTRIES[reading.data_set].description}."] if reading.data_set else []
    title = markup.heading("What was read")
    return (
        f'{title}<div style="margin:6px 0 8px">{markup.stats(totals(survey))}</div>'
        + blocks.notes([*about, *survey.notes, *credit])
    )
