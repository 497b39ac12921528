"""How results look as text and in a notebook."""

from collections.abc import Iterable
from html import escape
from importlib import import_module
from typing import Any

import pandas as pd

from cmrwidgets import alerts
from cmrwidgets.inference.headline import Estimated, for_reading

_NOTE_STYLE = "margin:4px 0;max-width:46em;color:var(--jp-content-font-color2,#666)"
_MOST_ROWS = 30


def number(value: Any) -> str:
    """Write a number to about four figures, and a missing one as a dash."""
    if pd.isna(value):
        return "–"
    if not isinstance(value, float):
        return str(value)
    size = abs(value)
    if size == float("inf"):
        return "∞" if value > 0 else "−∞"
    if size >= 1e7 or 0 < size < 1e-3:
        return f"{value:.3g}"
    return (
        f"{value:.{0 if size >= 1000 or not size else 1 if size >= 10 else 2 if size >= 1 else 3}f}"
    )


def shown_table(result: Estimated) -> pd.DataFrame:
    """Return a summary for people, in which a posterior leads with its median."""
    table = for_reading(result)
    return table.rename(columns={"estimate": "median", "se": "sd"}) if "mean" in table else table


def _written(table: pd.DataFrame) -> pd.DataFrame:
    formats = {"rhat": "{:.3f}", "ess": "{:.0f}", "mc_error": "{:.4f}"}
    formats |= dict.fromkeys(("probability", "weight", "p_value"), "{:.3f}")
    formats |= dict.fromkeys(("aicc", "delta", "log_likelihood", "log_evidence"), "{:.2f}")
    if {"se", "estimate"} <= set(table.columns):  # on a boundary the se is numerical noise
        table = table.assign(se=table["se"].mask(table["se"] < 1e-5 * table["estimate"].abs(), 0.0))
    cells = {
        column: [
            formats[column].format(v) if column in formats and v == v else number(v)
            for v in table[column].iloc[:_MOST_ROWS].tolist()
        ]
        for column in table.columns
    }
    return pd.DataFrame(
        cells, index=table.index[:_MOST_ROWS].set_names([None] * table.index.nlevels)
    )


def _overflow(table: pd.DataFrame) -> list[str]:
    more = len(table) - _MOST_ROWS
    return [f"{more} more rows are in .summary()."] if more > 0 else []


def as_text(
    heading: str, table: pd.DataFrame, warnings: Iterable[str], notes: Iterable[str]
) -> str:
    """Return a heading, a table, and the warnings and notes that go with it."""
    lines = [heading, _written(table).to_string(), *_overflow(table), *notes]
    return "\n".join([*lines, *(f"Warning: {warning}" for warning in warnings)])


def as_html(
    heading: str, table: pd.DataFrame, warnings: Iterable[str], notes: Iterable[str]
) -> str:
    """Return the same as HTML, with all text escaped."""
    parts = [f"<div><strong>{escape(heading)}</strong></div>"]
    parts += map(alerts.box, warnings)
    parts.append(
        _written(table).to_html(border=0).replace("<table", '<table style="margin-left:0"')
    )
    parts += [f'<div style="{_NOTE_STYLE}">{escape(t)}</div>' for t in (*_overflow(table), *notes)]
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def draw(subject: Any, kind: str | None = None, **options: Any) -> Any:
    """Return a chart. `charts` is looked up by name, so that nothing below it depends on it."""
    return import_module("cmrwidgets.charts").plot(subject, kind, **options)


class Shown:
    """A table with warnings and notes, which shows itself in a notebook and can be drawn."""

    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    def _heading(self) -> str:
        raise NotImplementedError

    def summary(self) -> pd.DataFrame:
        """Return the table."""
        raise NotImplementedError

    def _shown(self) -> pd.DataFrame:
        return self.summary()

    def _lead(self) -> str:
        """Return what must be read in place of a number that the table leaves out."""
        return ""

    def _title(self) -> str:
        return ". ".join(filter(None, [self._heading(), self._lead()]))

    def plot(self, kind: str | None = None, **options: Any) -> Any:
        """Return an Altair chart; short for ``cmr.charts.plot(self, kind, **options)``."""
        return draw(self, kind, **options)

    def __repr__(self) -> str:
        return as_text(self._title(), self._shown(), self.warnings, self.notes)

    def _repr_html_(self) -> str:
        return as_html(self._title(), self._shown(), self.warnings, self.notes)

    def _repr_mimebundle_(self, **_: Any) -> dict[str, str]:
        # Notebooks prefer this to `_repr_html_`, which stays whole for those who save it.
        warnings = alerts.not_just_shown(self.warnings)
        return {"text/html": as_html(self._title(), self._shown(), warnings, self.notes)}
