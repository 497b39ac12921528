"""A notebook that repeats an analysis, with the data inside it."""

import nbformat
import pandas as pd
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from cmrwidgets import __version__
from cmrwidgets.export.findings import Findings, is_spatial
from cmrwidgets.export.literals import Code, call, literal
from cmrwidgets.export.open_findings import goodness_options
from cmrwidgets.export.script import imports, survey_code

_KERNEL = {"name": "python3", "display_name": "Python 3", "language": "python"}


def notebook_bytes(findings: Findings, origin: str = "") -> bytes:
    """Return the notebook. `origin` is the expression with which the data were first read.

    Markdown cells hold none of the user's text: that is only ever in string literals.
    """
    data, fit = survey_code(findings.survey), findings.code
    advice = ["To read the original instead, without any edits:", *f"data = {origin}".split("\n")]
    source = "".join(f"# {line}\n" for line in advice) if origin else ""
    best = "best" if findings.compared else "result"
    cells = [
        new_markdown_cell(
            "# Capture-recapture analysis\n\n"
            f"Written by cmrwidgets {__version__}. Choose **Run > Run All Cells** to repeat the "
            "analysis. The data are in this notebook, so it needs no other file."
        ),
        new_code_cell(imports(data + fit)),
        new_markdown_cell(
            "## Data\n\nThe next cell holds the data as they were analysed, with any edits. "
            "It is folded: click it to see them."
        ),
        new_code_cell(
            f"# The data as they were analysed\n{data}",
            metadata={"jupyter": {"source_hidden": True}},
        ),
        new_code_cell(f"{source}data"),
        new_markdown_cell("## Models" if findings.compared else "## Model"),
        new_code_cell(f"result = {fit}\nresult"),
        new_code_cell("result.plot()"),
    ]
    if findings.compared:
        cells.append(new_code_cell("best = result.fits[result.weights.idxmax()]\nbest"))
    checks = [
        *([call("cmr.check", Code(best), **findings.check_options)] if findings.check else []),
        *(["cmr.closure_test(data)"] if findings.closure else []),
        *(
            [call("cmr.goodness_of_fit", Code("data"), **goodness_options(findings.best))]
            if findings.goodness
            else []
        ),
    ]
    if checks:
        cells += [new_markdown_cell("## Checks"), *map(new_code_cell, checks)]
    cells += [
        new_markdown_cell(
            "## The same estimate?\n\nThe first figure was recorded with this notebook. "
            "A Bayesian estimate may differ by its Monte Carlo error, for instance with other "
            "versions of the libraries."
        ),
        new_code_cell(_agreement(findings, best)),
    ]
    for number, cell in enumerate(cells, 1):
        cell.id = f"cell-{number}"
    notebook = new_notebook(cells=cells, metadata={"kernelspec": _KERNEL})
    return (nbformat.writes(notebook) + "\n").encode("utf-8")


def _agreement(findings: Findings, best: str) -> str:
    table = findings.best.summary()
    if findings.compared and not (is_spatial(findings.survey) or findings.is_open):
        name, recorded, now = "N", findings.result.average["estimate"], 'result.average["estimate"]'
    else:
        name = "D" if is_spatial(findings.survey) and "D" in table.index else "N"
        if findings.is_open:
            name = str(table["estimate"].first_valid_index())
        recorded, now = (
            table.loc[name, "estimate"],
            f'{best}.summary().loc[{literal(name)}, "estimate"]',
        )
    written = 'float("nan")' if pd.isna(recorded) else literal(recorded)
    return (
        f"recorded = {written}\n"
        f"estimate = {now}\n"
        f'print({literal(name)}, f"was {{recorded:.6g}}, and is now {{estimate:.6g}}")'
    )
