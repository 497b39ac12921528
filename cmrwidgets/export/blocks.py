"""Pieces of HTML that the report and the Workbench share. All text is escaped."""

from collections.abc import Iterable
from html import escape
from pathlib import Path

import pandas as pd

from cmrwidgets.export.findings import Findings, Verdict
from cmrwidgets.export.tables import table_html
from cmrwidgets.formats.reporting import CHECK
from cmrwidgets.inference.headline import for_reading

STYLES = Path(__file__).with_name("blocks.css").read_text(encoding="utf-8")
_MARKS = {
    True: ("pass", "✓", "passed"),
    False: ("doubt", "!", "doubtful"),
    None: ("none", "–", "not made"),
}


def headlines(findings: Findings) -> str:
    """Return the main estimates in large figures, after any test that discredits them."""
    tiles = "".join(
        f'<div class="cmr-headline"><span>{escape(each.label)}</span>'
        f"<b>{each.value}</b><span>{each.interval}</span></div>"
        for each in findings.headlines()
    )
    seen = f"{findings.survey.n_individuals:,} animals seen"
    parts = [findings.survey.title if findings.survey.simulated else "", seen, findings.basis]
    basis = escape(" · ".join(filter(None, parts)))
    first = warnings(findings.objections)
    return f'<div class="cmr-answer">{first}<div>{tiles}</div><p>{basis}</p></div>'


def verdicts(found: Iterable[Verdict]) -> str:
    """Return a line for each check, marked by how it came out."""
    lines = []
    for verdict in found:
        tone, sign, word = _MARKS[verdict.passed]
        lines.append(
            f'<li class="cmr-{tone}"><i role="img" aria-label="{word}">{sign}</i><div>'
            f"<b>{escape(verdict.name)}</b> <span>{escape(verdict.detail)}</span></div></li>"
        )
    return f'<ul class="cmr-verdicts">{"".join(lines)}</ul>'


def warnings(texts: Iterable[str], *, most: int | None = None) -> str:
    """Return a box for each warning. Those after the first `most` are folded away."""
    boxes = [f'<div class="cmr-warning" role="status">{escape(text)}</div>' for text in texts]
    if most is None or len(boxes) <= most + 1:
        return "".join(boxes)
    rest = f"<summary>{len(boxes) - most} more warnings</summary>{''.join(boxes[most:])}"
    return f'{"".join(boxes[:most])}<details class="cmr-more">{rest}</details>'


def notes(texts: Iterable[str]) -> str:
    """Return the notes that need a look as warnings, and then the others as a list."""
    texts = list(texts)
    plain = "".join(f"<li>{escape(text)}</li>" for text in texts if not text.startswith(CHECK))
    doubts = warnings(text.removeprefix(CHECK) for text in texts if text.startswith(CHECK))
    return doubts + (f'<ul class="cmr-notes">{plain}</ul>' if plain else "")


def models_table(findings: Findings, *, brief: bool = False) -> str:
    """Return the models side by side; for spatial data, with each one's density."""
    table, name = for_reading(findings.result), "N"
    if not findings.is_open and findings.headlines()[0].label.startswith("Density"):
        summaries = {label: for_reading(fit) for label, fit in findings.fits.items()}
        if all("D" in summary.index for summary in summaries.values()):
            table, name = table.iloc[:-1].copy(), "D per ha"
            densities = pd.concat(summaries).xs("D", level=1)
            shared = table.columns.intersection(densities.columns)
            table[shared] = densities[shared]
    technical = ["mc_error", "log_evidence", "log_likelihood", "parameters", "se", "mean"]
    technical += ["aicc", "qaicc"]
    return table_html(
        table.drop(columns=technical * brief, errors="ignore"), "Model", estimate=name
    )
