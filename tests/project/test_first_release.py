"""What users wrote and stored with release 9c8644d still works.

`first_release/` holds that release's documented examples, its interface, and files that it wrote.
Never edit them to make a test pass.
"""

import functools
import inspect
import json
import re
import runpy
from pathlib import Path

import pytest

import cmrwidgets as cmr
from tests.project.first_release_surveys import SURVEYS

RELEASE = Path(__file__).parent / "first_release"
BY_POSITION = inspect.Parameter.POSITIONAL_OR_KEYWORD

pytestmark = pytest.mark.filterwarnings("ignore::cmrwidgets.FitWarning")


@pytest.mark.parametrize("page", sorted(RELEASE.glob("examples/*.py")), ids=lambda page: page.stem)
def test_its_documented_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    made = runpy.run_path(str(page)).values()
    # A widget shows an error instead of raising it.
    widgets = [item for item in made if type(item).__module__.startswith("cmrwidgets.widgets")]
    assert [widget.error for widget in widgets if widget.error] == []


def check_line(line):
    """Check ``name``, ``name(positional, *, keyword)`` or, for a widget's setting, ``name=``."""
    name, arguments, setting = re.fullmatch(r"([\w.]+)(?:\((.*)\))?(=)?", line).groups()
    item = functools.reduce(getattr, name.split("."), cmr)
    if setting:
        assert not item.read_only
    if arguments is not None:
        positional, keywords = (re.findall(r"\w+", part) for part in arguments.partition("*")[::2])
        parameters = [p for p in inspect.signature(item).parameters.values() if p.name != "self"]
        assert [p.name for p in parameters if p.kind == BY_POSITION][
            : len(positional)
        ] == positional
        inspect.Signature(parameters).bind(*positional, **dict.fromkeys(keywords))


def test_its_names_arguments_and_settings_remain():
    broken = []
    for line in (RELEASE / "interface.txt").read_text(encoding="utf-8").splitlines():
        try:
            check_line(line)
        except (AssertionError, AttributeError, TypeError) as error:
            broken.append(f"{line}: {error}")
    assert broken == []


@pytest.mark.parametrize("line", ["fitt", "fit(model, survey)", "fit(survey, *, drawz)", "fit()"])
def test_a_break_would_be_noticed(line):
    with pytest.raises((AssertionError, AttributeError, TypeError)):
        check_line(line)


@pytest.mark.parametrize("name", SURVEYS)
def test_the_files_that_it_wrote_open_whole(name):
    file, written = RELEASE / "files" / name, SURVEYS[name]
    traps = file.with_stem(f"{file.stem}_traps")
    survey = cmr.read_spatial(file, traps) if traps.exists() else cmr.read(file)
    assert survey == written
    assert survey.simulated == written.simulated


def test_a_notebook_that_it_exported_gives_the_estimate_that_it_recorded():
    notebook = json.loads((RELEASE / "files" / "analysis.ipynb").read_text(encoding="utf-8"))
    found = {}
    for cell in notebook["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), found)
    assert found["data"] == SURVEYS["simulated.csv"]
    assert found["estimate"] == pytest.approx(found["recorded"], rel=1e-5)
