import nbformat

from cmrwidgets.course.folder import copy_course
from scripts.refresh_notebooks import ROOT
from tests.browser.lab import PANEL
from tests.browser.test_lessons import go_to

SET_UP = f"""
import runpy
from cmrwidgets.widgets.exercise.widget import Exercise
examples = runpy.run_path({str(ROOT / "tests" / "course" / "test_marking.py")!r})
"""


def shows(widget, text):
    widget.get_by_text(text).wait_for()


def test_a_typed_answer_gets_feedback_hints_and_a_solution(lab):
    lab.execute(SET_UP)
    widget = lab.show("w = Exercise('mice-1', examples['PETERSEN']); w")
    widget.locator("input").click()
    lab.page.keyboard.type("74\n")
    shows(widget, "That counts only the mice seen.")
    lab.press(widget, "Hint")
    shows(widget, "What share of the second catch")
    assert "125" not in widget.inner_html()
    widget.locator("input").fill("125")
    lab.press(widget, "Check")
    shows(widget, "Right.")
    assert lab.value("w.solved")
    lab.press(widget, "Show solution")
    shows(widget, "marked * caught / recaught")


def test_a_click_on_an_option_is_marked(lab):
    lab.execute(SET_UP)
    widget = lab.show("w = Exercise('mice-2', examples['LOST_MARKS']); w")
    widget.get_by_text("It is too low").click()
    shows(widget, "more animals, not fewer")
    assert not lab.value("w.solved")
    widget.get_by_text("It is too high").click()
    shows(widget, "Right.")
    assert lab.value("w.solved")


def test_work_is_kept_through_a_restart_a_reopening_and_a_new_run(lab, monkeypatch):
    monkeypatch.setenv("JUPYTER_DATA_DIR", str(lab.folder.parent / "data"))  # to be trusted there
    copy_course(lab.folder / "course")
    name = "course/lessons/01-why-counts-mislead.ipynb"
    sources = [cell.source for cell in nbformat.read(lab.folder / name, as_version=4).cells]

    def cell(ending):
        return go_to(lab, next(k for k, text in enumerate(sources) if text.endswith(ending)))

    def run(*endings):
        for ending in endings:
            cell(ending).locator(".cm-content").click()
            lab.command("notebook:run-cell")

    def says(ending, *texts):
        shown = cell(ending).locator(".jp-Cell-outputArea")
        lab.wait_for(lambda: all(text in shown.inner_text() for text in texts), texts)
        assert "model not found" not in shown.inner_text()

    predict, number, code = 'prediction("counts-1")', 'exercise("counts-1")', "check(survey)"
    lab.open(name)
    try:
        assert "[ ]:" in cell("import cmrwidgets as cmr").inner_text()
        run("import cmrwidgets as cmr", predict, number)
        cell(predict).locator(".cmr-option").last.click()
        says(predict, "Noted.")
        for typed, feedback in (("82", "Not yet."), ("250", "Right.")):
            cell(number).locator("input").fill(typed)
            lab.press(cell(number), "Check")
            says(number, feedback)
        rows = "[[1,0,1,0], [1,1,1,0], [1,0,0,1], [0,1,0,1], [0,0,1,0], [0,0,0,1]]"
        written = f'cmr.exercise("counts-5").check(cmr.Histories({rows}))'
        cell(code).locator(".cm-content").fill(written)
        run(code)
        says(code, "Right.")

        lab.evaluate(f"async () => {{ await {PANEL}.sessionContext.restartKernel(); }}")
        says(number, "You mark 40 newts", "Your answer: 250", "run the first code cell")
        lab.command("docmanager:save")
        lab.close_notebook()
        lab.open(name)
        says(predict, "How many will never be caught?", "Your answer: C")
        says(number, "You mark 40 newts", "Your answer: 250", "Right.")

        run("import cmrwidgets as cmr", number, ".outcome()")
        says(".outcome()", "You predicted: About 50", "What happened: About 17")
        assert cell(number).locator("input").input_value() == "250"
        says(number, "2 ATTEMPTS", "Right.")
        lab.close_notebook()

        lab.open("course/lessons/00-start-here.ipynb")
        overview = lab.run("import cmrwidgets as cmr; cmr.my_progress()")
        assert overview.locator("b").inner_text().startswith("2 of ")
        overview.get_by_role("link", name="1. Why counts mislead").first.click()
        lab.page.wait_for_function(f"(path) => {PANEL}?.context?.path === path", arg=name)
        lab.open(name)
        lab.close_notebook()
        lab.open("course/lessons/00-start-here.ipynb")
    finally:
        lab.close_notebook()
