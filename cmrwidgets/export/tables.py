"""The tables of an analysis, and how they read on a page."""

from html import escape
from typing import Any

import pandas as pd

from cmrwidgets.export.findings import Findings, written
from cmrwidgets.formats.tables.spelling import safe_csv
from cmrwidgets.inference.headline import span_in_words
from cmrwidgets.inference.sampling.posterior import Posterior

_HEADINGS = {
    "estimate": "Estimate",
    "se": "SE",
    "interval": "95% interval",
    "rhat": "R-hat",
    "ess": "ESS",
    "aicc": "AICc",
    "qaicc": "QAICc",
    "chi_squared": "χ²",
    "df": "df",
    "delta": "ΔAICc",
    "mc_error": "MC error",
    "log_evidence": "Log evidence",
    "log_likelihood": "Log likelihood",
    "z": "z",
    "p_value": "p-value",
}
_DECIMALS = {"rhat": 3, "ess": 0, "log_evidence": 2, "log_likelihood": 2}
_DECIMALS |= dict.fromkeys(("aicc", "qaicc", "delta"), 2)
_DECIMALS |= dict.fromkeys(("probability", "weight", "mc_error", "p_value"), 3)
_SHARES = ("probability", "weight")


def table_files(findings: Findings) -> dict[str, bytes]:
    """Return each table as CSV, by name. The first is the result's own summary."""
    fits = {label: fit.summary() for label, fit in findings.fits.items()}
    estimates = pd.concat(fits, names=["model", "parameter"]).reset_index()
    estimates["warnings"] = [
        " ".join(findings.fits[label].warnings) for label in estimates["model"]
    ]
    verdicts = pd.DataFrame(findings.verdicts()).rename(columns={"name": "check"})
    tables = {
        "estimates": estimates,
        "checks": verdicts.assign(passed=verdicts["passed"].map({True: "yes", False: "no"})),
        "warnings": pd.DataFrame({"warning": findings.warnings}),
    }
    if findings.compared:
        models = findings.result.summary().rename_axis("model").reset_index()
        doubts = [
            getattr(findings.fits.get(m), "warnings", findings.result.warnings)
            for m in models["model"]
        ]
        tables = {"models": models.assign(warnings=list(map(" ".join, doubts))), **tables}
    if isinstance(findings.best, Posterior):
        tables["draws"] = findings.best.to_dataframe().reset_index()
    if findings.survey.simulated:
        tables = {name: t.assign(data=findings.survey.title) for name, t in tables.items()}
    return {name: safe_csv(table, index=False) for name, table in tables.items()}


def table_html(table: pd.DataFrame, first: str, *, estimate: str = "") -> str:
    """Return a result's table with headings in words, and a bar behind each model's weight."""
    if "lower" in table:
        limits = zip(table["lower"], table["upper"], strict=True)
        spans: Any = [None if pd.isna(a) else span_in_words(a, b, written) for a, b in limits]
        table = (
            table.assign(lower=spans).drop(columns="upper").rename(columns={"lower": "interval"})
        )
    headings = _HEADINGS | ({"estimate": "Median", "se": "SD"} if "mean" in table else {})
    headings |= {"delta": "ΔQAICc"} if "qaicc" in table else {}
    headings |= {"estimate": estimate} if estimate else {}
    names = [headings.get(column, str(column).capitalize()) for column in table.columns]
    head = f'<th class="cmr-text">{escape(first)}</th>' + "".join(
        f"<th>{escape(n)}</th>" for n in names
    )
    body = "".join(
        f'<tr><th class="cmr-text">{escape(str(label))}</th>'
        f"{''.join(map(_cell, table.columns, values))}</tr>"
        for label, *values in table.itertuples(name=None)
    )
    rows = f"<thead><tr>{head}</tr></thead><tbody>{body}</tbody>"
    return f'<div class="cmr-table"><table>{rows}</table></div>'


def _cell(column: str, value: Any) -> str:
    if pd.isna(value):
        return "<td>–</td>"
    if column in _DECIMALS:
        text = f"{value:,.{_DECIMALS[column]}f}"
    else:
        text = written(value) if isinstance(value, float) else escape(str(value))
    if column in _SHARES:
        text = f'<span class="cmr-share"><i style="width:{value:.0%}"></i></span>{text}'
    return f"<td>{text}</td>"
