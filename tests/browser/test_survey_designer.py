import pytest

from tests.browser.map_driver import MapDriver


def test_editing_traps_and_trying_the_design(lab):
    w = lab.show("w = cmr.SurveyDesigner(); w")
    chart = MapDriver(lab, w)
    view, animals = chart.view, lab.value("w.preview.animals")

    chart.drag((0, 0), (-20, -10), (-45, -30), release=False)
    lab.until("w.traps[0][0] < -43")  # the preview follows before the trap is let go
    assert lab.value("w.preview.animals") > animals
    assert chart.view == view
    lab.page.mouse.up()
    assert lab.value("w.traps[0]") == pytest.approx([-45, -30], abs=1.5)
    lab.press(w, "Undo")
    lab.until("w.traps[0] == (0, 0)")

    chart.click((180, 75), count=2)
    lab.until("len(w.traps) == 37")
    assert lab.value("w.traps[-1]") == pytest.approx([180, 75], abs=1.5)
    chart.click((150, 150))
    lab.page.keyboard.press("ArrowUp")
    lab.until("w.traps[35][1] > 150")
    lab.page.keyboard.press("Delete")
    lab.until("len(w.traps) == 36")
    lab.press(w, "Remove")
    chart.drag((-15, -15), (45, 45))
    lab.until("len(w.traps) == 32")
    lab.press(w, "Add")
    chart.click((15, 15))
    lab.until("len(w.traps) == 33")

    lab.press(w, "Simulate and fit")
    w.locator("svg").get_by_text("spatial", exact=True).wait_for()
    w.get_by_text("true centre, seen").wait_for()
    assert lab.value("[w.error, len(w.data.traps)]") == ["", 33]


def test_resizing_the_plot(lab):
    w = lab.show("w = cmr.SurveyDesigner(plot=(0, 0, 150, 150)); w")
    chart = MapDriver(lab, w)
    chart.drag((150, 150), (190, 120))
    lab.until("w.plot[2] > 188")
    assert lab.value("w.plot") == pytest.approx([0, 0, 190, 120], abs=1.5)
    chart.drag((0, 60), (200, 60))  # a side stops short of the opposite one
    lab.until("w.plot[0] > 170")
    assert lab.value("[w.error, w.plot[0] < w.plot[2], w.plot[1]]") == ["", True, 0]
