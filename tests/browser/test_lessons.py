"""Every lesson, run from top to bottom in JupyterLab with no internet."""

import nbformat
import pytest

from scripts.refresh_notebooks import ROOT
from tests.browser.lab import PANEL

LESSONS = sorted((ROOT / "lessons").glob("*.ipynb"))

# Gives [cell number, fault] pairs. `showing` numbers the cells that must have an output.
FIND_FAULTS = f"""(showing) => {PANEL}.content.widgets.flatMap((cell, number) => {{
    const visible = (selector, within = cell.node) =>
        [...within.querySelectorAll(selector)].filter((node) => node.checkVisibility());
    const drawn = (node) => visible("svg, canvas, img", node).some((n) => n.clientHeight > 0);
    const faults = [];
    for (const output of cell.model.toJSON().outputs ?? []) {{
        if (output.output_type === "error" && !cell.model.getMetadata("tags")?.includes(
            "raises-exception")) faults.push(`${{output.ename}}: ${{output.evalue}}`);
    }}
    for (const node of visible(".cmr-error, .jupyter-widgets-error-widget")) {{
        faults.push(`widget error: ${{node.innerText}}`);
    }}
    const outputs = visible(".jp-OutputArea-output");
    const filled = outputs.filter((node) => node.innerText.trim() || drawn(node));
    if (showing.includes(number) && !filled.length) faults.push("blank output");
    if (outputs.some((node) => /^(Loading widget|Error displaying widget)/.test(node.innerText))) {{
        faults.push("widget not loaded");
    }}
    if (visible(".cmr-chart").some((node) => node.clientHeight > 0 && !drawn(node))) {{
        faults.push("blank chart");
    }}
    if (visible("img").some((image) => !image.naturalWidth)) faults.push("broken image");
    return faults.map((fault) => [number, fault]);
}})"""


def run_and_find_faults(lab, notebook, name, patience=300):
    """Run a notebook in a fresh kernel, and return what a student would see to be wrong."""
    assert "kernelspec" in notebook.metadata, "JupyterLab would wait for a kernel to be chosen"
    showing = [number for number, cell in enumerate(notebook.cells) if cell.get("outputs")]
    for number in showing:
        notebook.cells[number].outputs = []  # a stored picture must not pass for a new one
    nbformat.write(notebook, lab.folder / name)
    lab.open(name)
    try:
        lab.command("notebook:run-all-cells")
        for _ in range(patience):  # widgets arrive after their cells have finished
            lab.settle()
            faults = lab.page.evaluate(FIND_FAULTS, showing)
            if not faults or any("error" in fault.lower() for _, fault in faults):
                break
            lab.page.wait_for_timeout(100)
        return [(notebook.cells[number].source, fault) for number, fault in faults]
    finally:
        lab.close_notebook()


@pytest.mark.parametrize("path", LESSONS, ids=lambda path: path.stem)
def test_a_lesson_runs_offline_and_shows_every_output(lab, path):
    assert run_and_find_faults(lab, nbformat.read(path, as_version=4), path.name) == []


def test_faults_are_noticed(lab):
    expected = {
        "import ipywidgets; ipywidgets.VBox()": "blank output",
        "from cmrwidgets.widgets.toolkit import markup\n"
        "ipywidgets.HTML(markup.message('No fit.', 'error'))": "widget error: No fit.",
        "raise ValueError('No data.')": "ValueError: No data.",
        "'never reached'": "blank output",
    }
    stored = nbformat.v4.new_output("stream", text="from an earlier run")
    notebook = nbformat.read(LESSONS[0], as_version=4)
    notebook.cells = [nbformat.v4.new_code_cell(source, outputs=[stored]) for source in expected]
    assert dict(run_and_find_faults(lab, notebook, "faulty.ipynb")) == expected
