"""HTML for read-outs. Every function escapes the text that it is given."""

import math
from collections.abc import Mapping
from html import escape
from numbers import Real
from typing import Any, Literal

import pandas as pd


def number(value: Any, digits: int = 3) -> str:
    """Return a number as plain text, to about this many digits; a missing one is a dash."""
    if not isinstance(value, Real) or isinstance(value, bool):
        return "–" if value is None or value is pd.NA else str(value)
    size = abs(float(value))
    if not math.isfinite(size):
        return "–" if math.isnan(size) else "∞" if float(value) > 0 else "−∞"
    if size and not 1e-4 <= size < 1e9:
        return f"{value:.{digits - 1}e}"
    decimals = 0 if size.is_integer() else max(0, digits - 1 - math.floor(math.log10(size)))
    return f"{value:,.{decimals}f}"


def heading(text: str, detail: str = "") -> str:
    """Return the heading of a pane, with a quieter remark after it."""
    remark = f'<span class="cmr-muted">{escape(detail)}</span>' if detail else ""
    return f'<div class="cmr-heading">{escape(text)}{remark}</div>'


def caption(text: str) -> str:
    """Return a line of small, quiet text."""
    return f'<div class="cmr-caption">{escape(text)}</div>'


def message(text: str, tone: Literal["note", "good", "warning", "error"] = "note") -> str:
    """Return a tinted box of text."""
    role = "alert" if tone == "error" else "status"
    return f'<div class="cmr-{tone}" role="{role}">{escape(text)}</div>'


def code(text: str) -> str:
    """Return a listing that one click selects."""
    return f'<pre class="cmr-code">{escape(text)}</pre>'


def stats(values: Mapping[str, Any], colours: Mapping[str, str] | None = None) -> str:
    """Return a row of large figures under their labels, some with a dot of colour."""
    tiles = "".join(
        f'<div class="cmr-stat"><span class="cmr-caption">{_swatch((colours or {}).get(label))}'
        f"{escape(label)}</span><b>{escape(number(value))}</b></div>"
        for label, value in values.items()
    )
    return f'<div class="cmr-stats">{tiles}</div>'


def key(colours: Mapping[str, str]) -> str:
    """Return a legend: a dot of colour for each label."""
    items = "".join(f"<span>{_swatch(c)}{escape(label)}</span>" for label, c in colours.items())
    return f'<div class="cmr-key">{items}</div>'


def table(frame: pd.DataFrame, *, index: bool = True) -> str:
    """Return a compact table that scrolls if it is long."""
    text = [not pd.api.types.is_numeric_dtype(dtype) for dtype in frame.dtypes]

    def line(tag: str, label: Any, values: Any) -> str:
        first = f'<th class="cmr-text">{escape(str(label))}</th>' if index else ""
        cells = "".join(
            f'<{tag} class="{"cmr-text" * left}">{escape(number(value))}</{tag}>'
            for value, left in zip(values, text, strict=True)
        )
        return f"<tr>{first}{cells}</tr>"

    head = line("th", frame.index.name or "", map(str, frame.columns))
    body = "".join(line("td", row[0], row[1:]) for row in frame.itertuples(name=None))
    return f'<div class="cmr-table"><table><thead>{head}</thead><tbody>{body}</tbody></table></div>'


def _swatch(colour: str | None) -> str:
    return f'<i class="cmr-swatch" style="background:{escape(colour)}"></i>' if colour else ""
