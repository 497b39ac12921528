from scripts.refresh_notebooks import ROOT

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
