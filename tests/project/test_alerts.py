"""How warnings look in a real kernel."""

import nbformat
import pytest

from scripts.refresh_notebooks import execute

FIT = 'cmr.fit(mice, "M0", method="mle")'
CELLS = {
    "set-up": 'import warnings, cmrwidgets as cmr; mice = cmr.datasets.load("deer_mice")',
    "assigned": f"fit = {FIT}  # <b>",
    "shown later": "fit",
    "ends the cell": FIT,
    "ignored": f'with warnings.catch_warnings(action="ignore"):\n    quiet = {FIT}\nquiet',
    "recorded": f"with warnings.catch_warnings(record=True) as log:\n    {FIT}\nprint(len(log))",
    "raised": f"""
with warnings.catch_warnings(action="error", category=cmr.FitWarning):
    try:
        {FIT}
    except cmr.FitWarning:
        print("raised")""",
    "another's": 'warnings.warn("not ours")',
}
WARNING = "N sits on its boundary"


@pytest.fixture(scope="module")
def outputs(tmp_path_factory):
    path = tmp_path_factory.mktemp("alerts") / "alerts.ipynb"
    cells = [nbformat.v4.new_code_cell(source) for source in CELLS.values()]
    nbformat.write(nbformat.v4.new_notebook(cells=cells), path)
    # A slow first fit leaves an output with no data where its progress was.
    return {
        name: [output for output in cell.outputs if output.get("data") != {}]
        for name, cell in zip(CELLS, execute(path).cells, strict=True)
    }


def test_a_warning_is_a_box_with_its_line_of_code(outputs):
    (box,) = outputs["assigned"]
    assert box.data["text/plain"].startswith(f"FitWarning: {WARNING}")
    assert "fit = cmr.fit(mice" in box.data["text/html"]
    assert "# &lt;b&gt;" in box.data["text/html"]


@pytest.mark.parametrize("cell", ["ends the cell", "shown later", "ignored"])
def test_a_cell_that_shows_a_doubtful_fit_shows_its_warning_once(outputs, cell):
    assert sum(output.data["text/html"].count(WARNING) for output in outputs[cell]) == 1


def test_filters_and_recorders_work_as_usual(outputs):
    assert [output.output_type for output in outputs["ignored"]] == ["execute_result"]
    assert "".join(output.text for output in outputs["recorded"]) == "1\n"
    assert "".join(output.text for output in outputs["raised"]) == "raised\n"


def test_other_warnings_are_left_alone(outputs):
    assert "UserWarning: not ours" in outputs["another's"][0].text
