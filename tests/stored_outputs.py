"""How nbval compares a notebook's stored text with a new run.

Every digit counts, except in cells that depend on random numbers: the same seed gives other draws
on another processor. There, only the words and labels of tables have to match, in any order, since
rows change places and borderline warnings come and go. A lesson's run ends with its quoted figures.
"""

import ast
import re
import shutil
import tempfile
from collections import defaultdict
from functools import partial
from pathlib import Path

import pytest
from IPython.core.inputtransformer2 import TransformerManager
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell
from nbval.plugin import IPyNbCell

from scripts.refresh_notebooks import LESSONS, PERSONAL, clean_outputs
from tests.quoted_figures import checking_code

# Numbers, but not the digits in a name such as M0 or p[2]; sentences; the mark of a wrapped table.
_NOISE = re.compile(r"(?m)^.*[a-z)]\.$|(?<![\w\[])[-+−]?\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]?\d+)?|\\$")
# Calls that draw no random numbers. Any other call on `cmr` is assumed to.
_EXACT_CALL = re.compile(
    r"cmr\.(datasets\.|read|write|estimate|exercise|prediction|my_progress|Histories|Frequencies|Closed|SCR|AreaSearch"
    r"|Beta|Gamma|HalfNormal|LogNormal|Normal|Uniform)"
)


def monte_carlo_cells(cells):
    """Say for each code cell whether it draws random numbers or uses a name that holds some."""
    tainted, verdicts = set(), []
    for cell in cells:
        nodes = list(ast.walk(ast.parse(TransformerManager().transform_cell(cell.source))))
        names = [node for node in nodes if isinstance(node, ast.Name)]
        random = (
            "monte-carlo" in cell.metadata.get("tags", ())
            or any(name.id in tainted and isinstance(name.ctx, ast.Load) for name in names)
            or any(_is_random(node) for node in nodes if isinstance(node, ast.Call))
        )
        if random:
            tainted |= {name for node in nodes for name in _changed_by(node)}
        verdicts.append(random)
    return verdicts


def _changed_by(node):
    if isinstance(node, ast.FunctionDef):
        return [node.name]
    if isinstance(getattr(node, "ctx", None), ast.Store):
        return [name.id for name in ast.walk(node) if isinstance(name, ast.Name)]
    if isinstance(node, ast.Attribute) and node.attr in ("append", "extend", "update"):
        return [ast.unparse(node.value)]
    return []


def _is_random(call):
    function = ast.unparse(call.func)
    keywords = {keyword.arg: ast.unparse(keyword.value) for keyword in call.keywords}
    if "seed" in keywords or re.search(r"random|get_ipython|_counter|process_time", function):
        return True
    if keywords.get("method") in ("'mle'", "'conditional'"):
        return False
    return bool(re.fullmatch(r"cmr\.[\w.]+", function)) and not _EXACT_CALL.match(function)


def comparable(outputs, monte_carlo):
    """Reduce outputs to the plain text that must match."""
    texts = []
    for output in clean_outputs(outputs):
        text = output.get("text") or output.get("ename") or output.data.get("text/plain", "")
        texts.append(text)
    text = "\n".join(texts)
    if monte_carlo:
        text = " ".join(sorted(set(_NOISE.sub("", text).split())))
    return [NotebookNode(output_type="display_data", data={"text/plain": text})]


def _compare(item, monte_carlo, new, stored):
    return IPyNbCell.compare_outputs(
        item, comparable(new, monte_carlo), comparable(stored, monte_carlo)
    )


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(collector):
    report = yield
    items = [item for item in report.result or () if isinstance(item, IPyNbCell)]
    if not items:
        return report
    for item, monte_carlo in zip(
        items, monte_carlo_cells(each.cell for each in items), strict=True
    ):
        item.compare_outputs = partial(_compare, item, monte_carlo)
        item.cell.execution_count = 1  # none is stored, and nbval would take the cell for unrun
        item.options["check"] &= PERSONAL not in item.cell.metadata.get("tags", ())
    if collector.path in LESSONS:
        cell = new_code_cell(checking_code(collector.path, real=False))
        options = defaultdict(bool)
        items.append(
            IPyNbCell.from_parent(
                collector, name="Figures", cell_num=len(items), cell=cell, options=options
            )
        )
        report.result.append(items[-1])
    for item in items:
        item.output_timeout = 60  # nbval's 5 s is too short on a busy machine
    return report


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_call(item):
    # Work in a copy of the folder, so that a notebook that saves a file leaves nothing behind.
    if isinstance(item, IPyNbCell) and item.cell_num == 0:
        scratch = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        item.config.add_cleanup(scratch.cleanup)
        folder = shutil.copytree(item.path.parent, Path(scratch.name, "work"))
        item.parent.kernel.kc.execute(f"__import__('os').chdir({str(folder)!r})", silent=True)
