"""Every lesson, worked from top to bottom in JupyterLab with no internet."""

import re

import nbformat
import pytest

from scripts.refresh_notebooks import LESSONS
from tests.browser.lab import PANEL
from tests.browser.steps import TALLEST, height_of, perform_steps

# Gives a cell's faults. `showing` says whether it must have an output.
FIND_FAULTS = f"""([number, showing]) => {{
    const cell = {PANEL}.content.widgets[number];
    const visible = (selector, within = cell.node) =>
        [...within.querySelectorAll(selector)].filter((node) => node.checkVisibility());
    const drawn = (node) => visible("svg, canvas, img", node).some((n) => n.clientHeight > 0);
    const faults = [];
    for (const output of cell.model.toJSON().outputs ?? []) {{
        if (output.output_type === "error") faults.push(`${{output.ename}}: ${{output.evalue}}`);
    }}
    for (const node of visible(".cmr-error, .jupyter-widgets-error-widget")) {{
        faults.push(`widget error: ${{node.innerText}}`);
    }}
    const outputs = visible(".jp-OutputArea-output");
    if (showing && !outputs.some((node) => node.innerText.trim() || drawn(node))) {{
        faults.push("blank output");
    }}
    if (visible(".cmr-still").length) faults.push("widget not loaded");
    if (visible(".cmr-chart").some((node) => node.clientHeight > 0 && !drawn(node))) {{
        faults.push("blank chart");
    }}
    if (visible("img").some((image) => !image.naturalWidth)) faults.push("broken image");
    return faults;
}}"""


def go_to(lab, number):
    """Scroll to a cell, since JupyterLab draws only those in view, and return a locator of it."""
    lab.evaluate(f"async (k) => {{ await {PANEL}.content.scrollToItem(k, 'start'); }}", number)
    panel = lab.page.locator("#" + lab.page.evaluate(f"{PANEL}.id"))
    return panel.locator(f'.jp-Cell[data-windowed-list-index="{number}"]')


def faults_in(lab, number, showing, patience):
    for _ in range(patience):  # widgets arrive after their cells have finished
        faults = lab.page.evaluate(FIND_FAULTS, [number, showing])
        if not faults or any("error" in fault.lower() for fault in faults):
            break
        lab.page.wait_for_timeout(100)
    return faults


def use(lab, cell, source):
    """Do what a cell asks of the student, and return what is wrong with it."""
    if re.fullmatch(r'cmr\.prediction\("[\w-]+"\)', source):
        cell.locator(".cmr-option").first.click()
        cell.locator(".cmr-exercise").get_by_text("Noted.").wait_for()
    elif source.endswith(".outcome()"):
        lab.press(cell, "Show what happened")
        cell.locator(".cmr-exercise").get_by_text("What happened:").wait_for()
        assert "You predicted:" in cell.inner_text()
    elif (widget := cell.locator(".cmr-dashboard")).count():
        lab.settle()
        height = perform_steps(lab, widget) if "lesson=" in source else height_of(widget)
        return [f"{height:.0f} px tall"] * (height > TALLEST)
    return []


def work_through(lab, notebook, name, patience=300):
    """Run a notebook in a fresh kernel and use it. Return what a student would see to be wrong."""
    assert "kernelspec" in notebook.metadata, "JupyterLab would wait for a kernel to be chosen"
    showing = [bool(cell.get("outputs")) for cell in notebook.cells]
    for cell in (cell for cell in notebook.cells if cell.cell_type == "code"):
        cell.outputs = []  # a stored picture must not pass for a new one
    nbformat.write(notebook, lab.folder / name)
    lab.open(name)
    try:
        lab.command("notebook:run-all-cells")
        found = []
        for number, cell in enumerate(notebook.cells):
            if cell.cell_type == "code" or cell.get("attachments"):
                shown = go_to(lab, number)
                faults = faults_in(lab, number, showing[number], patience)
                found += [(cell.source, fault) for fault in faults or use(lab, shown, cell.source)]
                patience = min(patience, 30) if faults else patience  # later cells never ran
        return found
    finally:
        lab.close_notebook()


@pytest.mark.parametrize("path", LESSONS, ids=lambda path: path.stem)
def test_a_lesson_runs_offline_its_steps_can_be_done_and_its_widgets_fit(lab, path):
    assert work_through(lab, nbformat.read(path, as_version=4), path.name) == []


def test_faults_are_noticed(lab):
    expected = {
        "import ipywidgets; ipywidgets.VBox()": "blank output",
        "from cmrwidgets.widgets.toolkit import markup\n"
        "ipywidgets.HTML(markup.message('No fit.', 'error'))": "widget error: No fit.",
        "tall = ipywidgets.HTML('x', layout={'height': '601px'})\n"
        "tall.add_class('cmr-dashboard')": "601 px tall",
        "raise ValueError('No data.')": "ValueError: No data.",
        "'never reached'": "blank output",
    }
    stored = nbformat.v4.new_output("stream", text="from an earlier run")
    notebook = nbformat.read(LESSONS[0], as_version=4)
    notebook.cells = [nbformat.v4.new_code_cell(source, outputs=[stored]) for source in expected]
    assert dict(work_through(lab, notebook, "faulty.ipynb", patience=30)) == expected
