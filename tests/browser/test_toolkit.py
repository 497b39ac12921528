"""What every widget gets from the toolkit: steps, stills, errors in place and typed values."""

from cmrwidgets.widgets.toolkit.still import LINE
from tests.browser.lab import PANEL
from tests.browser.steps import TALLEST, perform_steps

GUIDED = """
w = cmr.PopulationSimulator(controls=[("model", ["M0", "Mt"])], steps=[
    cmr.Step("Look."),
    cmr.Step("Lower **p**, then raise it.", ("p", 0.1), ("p", 0.5)),
    cmr.Step("Draw again, and lose marks.", "New sample", ("Marks lost", 0.2)),
    cmr.Step("Change model.", ("model", "Mt"), "occasions"),
])
w
"""


def test_steps_are_ticked_off_and_a_slider_reads_what_is_typed(lab):
    widget = lab.show(GUIDED)
    assert widget.locator(".noUi-handle:visible").count() == 3
    assert widget.locator(".cmr-choice button:visible").all_inner_texts() == ["M0", "Mt"]
    assert perform_steps(lab, widget) <= TALLEST
    assert lab.value("[w.p, w.seed, w.mark_loss, w.model, w.occasions]") == [0.5, 2, 0.2, "Mt", 6]
    assert widget.locator(".cmr-ticked").count() == 4
    for label, setting, text, value in [
        ("Marks lost", "mark_loss", "10%", 0.1),
        ("Marks lost", "mark_loss", "30", 0.3),
        ("Capture probability, p", "p", "25 %", 0.25),
        ("Capture probability, p", "p", "0,4", 0.4),
    ]:
        before, box = lab.value(f"w.{setting}"), lab.control(widget, label).get_by_role("textbox")
        box.fill(text)
        box.press("Enter" if "%" in text else "Tab")
        lab.until(f"w.{setting} != {before}")
        assert lab.value(f"w.{setting}") == value
    assert lab.control(widget, "Marks lost").get_by_role("textbox").inner_text() == "30%"


def test_a_picture_and_one_line_stand_in_after_a_restart_and_on_reopening(lab):
    lab.new_notebook("still.ipynb")
    try:
        widget = lab.show("cmr.PopulationSimulator()")
        output = lab.cells.last.locator(".jp-Cell-outputArea")
        output.locator(".cmr-still").wait_for(state="attached")
        assert LINE not in output.inner_text()

        def stands_in():
            output.get_by_text(LINE).wait_for()
            assert output.locator("img:visible").count() == 2
            assert output.inner_text().split("\n")[0] == "Population simulator · simulated data"
            assert output.locator(".jupyter-widgets:visible").count() == 0

        lab.evaluate(f"async () => {{ await {PANEL}.sessionContext.restartKernel(); }}")
        widget.wait_for(state="hidden")
        stands_in()
        lab.command("docmanager:save")
        lab.close_notebook()
        lab.open("still.ipynb")
        output = lab.cells.last.locator(".jp-Cell-outputArea")
        output.get_by_text("model not found").wait_for(state="attached")
        stands_in()
    finally:
        lab.close_notebook()


def test_a_refusal_appears_beside_its_button(lab):
    widget = lab.show("w = cmr.SurveyDesigner(D=0.5, p0=0.01, spacing=150); w")
    lab.press(widget, "Simulate and fit")
    error = widget.locator(".cmr-beside").get_by_role("alert")
    error.wait_for()
    lab.settle()
    assert widget.get_by_role("alert").count() == 1
    button = widget.get_by_role("button", name="Simulate and fit").bounding_box()
    box = error.bounding_box()
    assert 0 < box["y"] - button["y"] < 60 and box["x"] < button["x"] < box["x"] + box["width"]


def test_a_long_fit_shows_a_bar_and_leaves_no_strip(lab):
    output = lab.run(
        "import time\n"
        "from cmrwidgets.inference.sampling.running import Runner\n"
        "from cmrwidgets.inference.watching import watched\n"
        "with watched(bar=True), Runner(1) as runner:\n"
        "    runner.run('Sampling', [lambda start, end: time.sleep(0.3)], 10, 10**6)",
        wait=False,
    )
    output.get_by_text("Sampling").wait_for()
    lab.until("True")
    assert output.locator(".jp-OutputArea-output").count() == 0
