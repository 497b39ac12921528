"""The form with which a user overrides what the reader worked out."""

import ast
from functools import partial
from typing import Any

import ipywidgets

from cmrwidgets.export.literals import literal
from cmrwidgets.formats.reporting import Keywords
from cmrwidgets.formats.tables.vocabulary import rank
from cmrwidgets.formats.trials import combined
from cmrwidgets.widgets.toolkit import controls, layout
from cmrwidgets.widgets.workbench.answers import WORDS, in_words
from cmrwidgets.widgets.workbench.picker import Item, Picker, toggled
from cmrwidgets.widgets.workbench.sources import Reading, keywords_of
from cmrwidgets.widgets.workbench.state import State
from cmrwidgets.widgets.workbench.step import field, labelled

_LABELS = {
    "sheet": "Sheet",
    "trap_sheet": "Sheet of traps",
    "object": "R object",
    "detector": "Kind of trap",
    "layout": "Layout",
    "header": "Column names are in",
    "id": "Animal's id",
    "occasion": "Occasion or date",
    "history": "History",
    "frequency": "Number of animals",
    "trap": "Trap",
    "session": "Session",
    "primary": "Primary period",
    "day_starts": "A day's start",
    "days_per_occasion": "Pool into an occasion",
    "spacing": "Metres between traps",
    "groups": "Number of groups",
    "select": "Keep only",
    "lonlat": "Coordinates",
    "blank": "An empty cell means",
    "day_first": "Dates",
    "match_case": "Ids a1 and A1 are",
    "separator": "Between cells",
    "decimal": "Decimal mark",
    "encoding": "Text encoding",
}
_COLUMNS = ("id", "occasion", "history", "frequency", "trap", "session", "primary")
_APPLY_TO = {
    "r": {"object", "detector", "select", "lonlat"},
    "inp": {"layout", "groups", "encoding"},
    "workbook": _LABELS.keys() - {"object", "groups", "separator", "encoding"},
    "table": _LABELS.keys() - {"object", "groups", "sheet", "trap_sheet"},
}
_MOST_LEVELS, _MOST_COLUMNS = 12, 80
_EXAMPLE = 'occasions=6, select={"site": "A"}'


class Corrections:
    """A menu for each keyword that suits the file. They all edit the Workbench's `reading`."""

    def __init__(self, bench: State) -> None:
        self._bench, self._filling = bench, False
        self._values: dict[str, list[Any]] = {}
        self.menus = {name: field(ipywidgets.Dropdown, label) for name, label in _LABELS.items()}
        for name, menu in self.menus.items():
            menu.observe(partial(self._chosen, name), "index")
        self.occasions = Picker(bench, "chips", partial(self._toggle, "occasions"))
        self.covariates = Picker(bench, "chips", partial(self._toggle, "covariates"))
        self._columns = [
            labelled("Columns that are occasions, if each has its own", self.occasions),
            labelled("Columns to keep as covariates", self.covariates),
        ]
        self.typed = field(
            ipywidgets.Text,
            "Or type the reader's keywords",
            placeholder=_EXAMPLE,
            continuous_update=False,
        )
        self.typed.observe(self._parse, "value")
        self.typed.layout.flex = "1 1 300px"
        clear = controls.button(bench, "Back to automatic", lambda: setattr(bench, "reading", {}))
        menus = ipywidgets.Box([*self.menus.values()]).add_class("cmr-form")
        self.box = layout.group(
            "Correct the reading", menus, *self._columns, layout.row(self.typed, clear)
        )

    def set(self, keyword: str, value: Any) -> None:
        """Change one keyword. None leaves the matter to the reader again."""
        self._change({keyword: value})

    def answer(self, keywords: Keywords) -> None:
        """Add the keywords that settle a question, keeping the rows chosen so far."""
        self._change(combined(self._bench.reading, keywords))

    def _change(self, keywords: Keywords) -> None:
        changed = {**self._bench.reading, **keywords}
        self._bench.reading = {name: value for name, value in changed.items() if value is not None}

    def show(self, reading: Reading) -> None:
        """Fill the form for these files."""
        given, sample = reading.keywords, reading.sample
        kind = sample.kind if sample else "table"
        usable = _APPLY_TO[kind] & ({*keywords_of(reading.spatial), "trap_sheet"} - {"spacing"})
        if sample and len(reading.files) == 1 and _has_trap_status(sample.columns):
            usable |= {"detector", "spacing"}  # a row for each trap and night needs no other file
        self._filling = True
        try:
            for name, menu in self.menus.items():
                values = [None, *_offers(name, reading)] if name in usable else [None]
                values += [given[name]] if given.get(name) not in values else []
                self._values[name] = values
                labels = ["All rows" if name == "select" else "Automatic"]
                labels += [in_words(name, value) for value in values[1:]]
                menu.options = [(label, k) for k, label in enumerate(labels)]
                menu.index = values.index(given.get(name))
                layout.set_visible(menu, len(values) > 1)
            self.typed.value = ", ".join(f"{k}={' '.join(_lines(v))}" for k, v in given.items())
        finally:
            self._filling = False
        columns = sample.columns if sample and kind in ("table", "workbook") else ()
        items = [Item(name, name) for name in columns] if len(columns) <= _MOST_COLUMNS else []
        self.occasions.offer(items, self._listed("occasions"))
        self.covariates.offer(items, self._listed("covariates"))
        layout.set_visible(self._columns[0], bool(items) and not reading.spatial)
        layout.set_visible(self._columns[1], bool(items))

    def _listed(self, keyword: str) -> list[Any]:
        given = self._bench.reading.get(keyword)
        if isinstance(given, list | tuple):
            return list(given)
        return list(getattr(self._bench._read.survey, "covariates", ())) * (keyword == "covariates")

    def _toggle(self, keyword: str, column: str) -> None:
        sample, wanted = self._bench._read.sample, toggled(self._listed(keyword), column)
        ordered = [name for name in (sample.columns if sample else ()) if name in wanted]
        self.set(keyword, ordered if ordered or keyword == "covariates" else None)

    def _chosen(self, keyword: str, change: Any) -> None:
        if not self._filling:
            with self._bench._guard():
                self.set(keyword, self._values[keyword][change["new"]])

    def _parse(self, change: Any) -> None:
        if self._filling:
            return
        with self._bench._guard():
            try:
                parsed: Any = ast.parse(f"read({change['new']})", mode="eval").body
                if parsed.args or not isinstance(parsed.func, ast.Name):
                    raise ValueError
                keywords = {k.arg.lower(): ast.literal_eval(k.value) for k in parsed.keywords}
            except (SyntaxError, ValueError, AttributeError):
                raise ValueError(f"Write keywords with plain values, as in {_EXAMPLE}.") from None
            self._bench.reading = keywords


def _has_trap_status(columns: tuple[str, ...]) -> bool:
    return all(any(rank(name, role) is not None for name in columns) for role in ("trap", "usage"))


def _lines(value: Any) -> list[str]:
    return [line.strip() for line in literal(value).split("\n")]


def _offers(keyword: str, reading: Reading) -> list[Any]:
    sample = reading.sample
    if keyword in _COLUMNS:
        none = [False] * (keyword in ("id", "frequency", "session"))
        return [*sample.columns[:_MOST_COLUMNS], *none] if sample else []
    if keyword in ("sheet", "trap_sheet", "object"):
        return list(sample.sheets) if sample and len(sample.sheets) > 1 else []
    if keyword == "select":
        return _selections(reading)
    if keyword == "layout":
        return [name for name in WORDS[keyword] if (name in ("trap", "xy")) == reading.spatial]
    return list(WORDS[keyword])


def _selections(reading: Reading) -> list[Any]:
    if reading.sample is None or reading.sample.kind == "r":
        sessions = getattr(reading.survey, "sessions", ())
        return [{"session": name} for name in sessions] * (len(sessions) > 1)
    levels = {name: set(column) - {""} for name, column in reading.sample.table.items()}
    return [
        {name: value}
        for name, values in levels.items()
        if 1 < len(values) <= _MOST_LEVELS and not values <= {"0", "1", "NA", "."}
        for value in sorted(values)
    ]
