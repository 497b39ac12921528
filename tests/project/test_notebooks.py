"""What nbval does not check: that notebooks are clean, and also hold on the real data."""

import re

import nbformat
import pytest

from cmrwidgets.datasets.entries import ENTRIES
from scripts.refresh_notebooks import LESSONS, NOTEBOOKS, WIDGET_VIEW, execute, spoilers
from tests.quoted_figures import checking_code, figures_of, prose_of, unaccounted

MACHINE_PATH = re.compile(r"(?<![\w/.])/(home|Users|root|tmp|work|var)/|\b[A-Z]:\\\\|site-packages")
DOWNLOADED = re.compile(
    "|".join(rf"""load\(\s*["']{name}["']""" for name, entry in ENTRIES.items() if entry.source)
)


def code_cells(path):
    return [cell for cell in nbformat.read(path, as_version=4).cells if cell.cell_type == "code"]


CASE_STUDIES = [
    path for path in NOTEBOOKS if any(DOWNLOADED.search(cell.source) for cell in code_cells(path))
]


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.name)
def test_notebook_is_small_and_holds_nothing_of_one_run(path):
    notebook = nbformat.read(path, as_version=4)
    nbformat.validate(notebook)
    text = path.read_text(encoding="utf-8")
    assert path.stat().st_size < 500_000
    assert "widgets" not in notebook.metadata
    assert WIDGET_VIEW not in text
    assert not MACHINE_PATH.search(text)
    assert not re.search(r'"execution_count": \d', text), "Run scripts/refresh_notebooks.py"
    for cell in spoilers(notebook.cells):
        assert all(each.data["text/html"].startswith("<details") for each in cell.outputs)


@pytest.mark.parametrize("path", LESSONS, ids=lambda path: path.name)
def test_lesson_accounts_for_its_figures_its_links_and_its_predictions(path):
    prose = prose_of(path)
    assert unaccounted(prose, figures_of(path)) == []
    text = "\n".join(cell.source for cell in nbformat.read(path, as_version=4).cells)
    for label, target in re.findall(r"\[([^\]]*)\]\((?!http|attachment)([^)#]+)[^)]*\)", text):
        assert (path.parent / target).exists()
        if number := re.search(r"(?:^|lesson )(\d+)", label):
            assert int(number[1]) == int(target[:2]), label
    asked = re.findall(r'cmr\.prediction\("([\w-]+)"\)(\.outcome)?', text)
    assert asked == [(name, told) for name in dict(asked) for told in ("", ".outcome")]


@pytest.mark.parametrize("path", CASE_STUDIES, ids=lambda path: path.name)
def test_case_study_stores_the_stand_in_and_holds_on_the_real_data(path, shared_data):
    def mentions_of_simulated(cells):
        return sum(str(cell.get("outputs")).count("(simulated)") for cell in cells)

    on_real_data = execute(path, shared_data / "originals", checking_code(path, real=True))
    assert mentions_of_simulated(on_real_data.cells) < mentions_of_simulated(code_cells(path))
