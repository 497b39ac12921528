import numpy as np
import pytest

import cmrwidgets as cmr


def points(widget, kind):
    return [point for point in widget._lines.tables["points"] if point["kind"] == kind]


def test_sliders_move_the_truth_and_the_estimate_follows_while_the_closed_model_does_not():
    widget = cmr.Lifelines()
    widget.phi, widget.recruits = 0.6, 10
    sizes = widget._chart.tables["sizes"]
    truth = np.array([row["true"] for row in sizes])
    assert truth[-1] < truth[0] / 2
    assert np.mean([row["lower"] <= row["true"] <= row["upper"] for row in sizes]) > 0.7
    assert widget._chart.tables["closed"][0]["y"] > truth.max()
    widget.visits, widget.leave = 3, 0.3
    assert points(widget, "away") and "leave" in widget.result.draws and not widget.error
    names = {}
    exec(widget.code, names)
    assert names["result"].summary().equals(widget.result.summary())


def test_hiding_the_truth_keeps_each_capture_where_it_was():
    widget = cmr.Lifelines()
    caught, fit = {(p["x"], p["y"]) for p in points(widget, "caught")}, widget.result
    assert points(widget, "dead") and points(widget, "born")
    widget.truth = False
    assert {(p["x"], p["y"]) for p in points(widget, "caught")} == caught
    assert not points(widget, "dead") and widget.result is fit


def test_data_show_the_chance_of_being_alive_and_the_m_array():
    dippers = cmr.datasets.load("dippers", fallback="simulated")
    widget = cmr.Lifelines(dippers)
    assert 0.08 < max(point["chance"] for point in points(widget, "chance of being alive")) < 0.16
    cells = widget._chart.tables["cells"]
    assert sum(cell["animals"] for cell in cells if cell["kind"] == "released") == 426
    widget.view = "sizes"
    assert widget.model == cmr.JollySeber() and len(widget._chart.tables["sizes"]) == 7
    widget.model = cmr.CJS(phi="~ time", p="~ time")
    assert (widget.view, widget.error) == ("rates", "")
    with pytest.raises(TypeError, match="phi is for simulated data"):
        cmr.Lifelines(dippers, phi=0.5)


def test_data_that_no_open_model_can_use_say_why():
    assert "No animal was recaptured" in cmr.Lifelines(cmr.Histories(np.eye(4))).error
