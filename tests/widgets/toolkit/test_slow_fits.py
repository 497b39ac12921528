"""A slow fit that the page began. Gates, and not the clock, decide how far it has got."""

import threading

import pytest

import cmrwidgets as cmr
from cmrwidgets.inference import fitting, watching
from cmrwidgets.inference.sampling import running
from cmrwidgets.inference.sampling.posterior import ROUGH
from cmrwidgets.widgets.toolkit import fitter

MICE = cmr.datasets.load("deer_mice")


class Gate:
    """Once shut, holds each Bayesian fit at the end of its sampling, with a rough answer made."""

    def __init__(self):
        self.open = threading.Event()
        self.open.set()

    def report(self, stage, done, total):
        watching.report(stage, done, total)
        while stage == "Sampling" and done == total and not self.open.wait(0.005):
            watching.report(stage, done, total)


@pytest.fixture
def gate(monkeypatch):
    gate = Gate()
    monkeypatch.setattr(running, "report", gate.report)
    monkeypatch.setattr(watching, "PATIENCE", 0)
    monkeypatch.setattr(fitter, "PATIENCE", 0)
    monkeypatch.setattr(fitter, "_GLANCE", 0.01)
    yield gate
    gate.open.set()


def send(part, **data):
    part.comm.handle_msg({"content": {"data": data}, "buffers": []})


def move(widget, name, **state):
    (control,) = widget._panel.find(name)
    if state:
        send(control, method="update", state=state)
    else:
        send(control, method="custom", content={"event": "click"})


def take_turns(widget, until=lambda status: False):
    pacer = widget._pacer
    while pacer.turn and not until(pacer.status):
        send(pacer, method="custom", content={"turn": pacer.turn})


def until_rough(widget):
    take_turns(widget, lambda status: status.get("rough"))
    assert widget._pacer.status["rough"]
    return widget._fitter._awaited


def was_called_off(job):
    return job.done.wait(60) and isinstance(job._failure, watching.Cancelled)


def same_draws(a, b):
    return a.to_dataframe().equals(b.to_dataframe())


def test_a_move_calls_off_the_fit_and_the_newer_answer_is_drawn(gate):
    widget = cmr.PopulationSimulator()
    gate.open.clear()
    move(widget, "N", value=200)
    assert widget._pacer.status["stoppable"]
    job = until_rough(widget)
    assert ROUGH in widget._result.warnings and ">200<" in widget._figures.value
    assert "M0" in widget._pacer.status["text"]
    move(widget, "N", value=300)
    assert was_called_off(job)
    gate.open.set()
    take_turns(widget)
    fresh = cmr.PopulationSimulator(N=300)
    assert widget._chart.tables["marks"] == fresh._chart.tables["marks"]
    assert widget._figures.value == fresh._figures.value and widget._pacer.status == {}
    assert same_draws(widget._result, fresh.result)


def _designer():
    return cmr.SurveyDesigner(method="bayes", D=4, sigma=40, p0=0.1, occasions=3)


@pytest.mark.parametrize(
    ("make", "name", "state", "by_program"),
    [
        (cmr.PopulationSimulator, "p", {"value": 0.4}, lambda w: setattr(w, "p", 0.4)),
        (lambda: cmr.EncounterHistories(MICE), "Add animal", {}, lambda w: w.add_animal()),
        (lambda: cmr.AugmentationCheck(MICE), "M", {"value": 70}, lambda w: setattr(w, "M", 70)),
        (
            lambda: cmr.ModelExplorer(MICE),
            "Time (t)",
            {"value": True},
            lambda w: setattr(w, "effects", "Mt"),
        ),
        (cmr.Lifelines, "p", {"value": 0.6}, lambda w: setattr(w, "p", 0.6)),
        (_designer, "Simulate and fit", {}, lambda w: w.simulate()),
    ],
)
def test_a_program_reads_only_the_finished_answer(gate, make, name, state, by_program):
    widget, twin = make(), make()
    by_program(twin)
    assert twin._fitter.unfinished is None
    gate.open.clear()
    move(widget, name, **state)
    until_rough(widget)
    gate.open.set()
    assert same_draws(widget.result, twin.result)
    assert (widget.error, widget.warnings, widget.code) == ("", twin.warnings, twin.code)
    assert (widget._pacer.turn, widget._pacer.status) == (0, {})


def test_a_model_that_was_left_unfinished_is_not_fitted_later(gate):
    widget = cmr.ModelExplorer(MICE)
    gate.open.clear()
    move(widget, "Time (t)", value=True)
    until_rough(widget)
    move(widget, "Time (t)", value=False)
    take_turns(widget)
    assert list(widget.history.index.unique("model")) == ["M0"]


def test_stop_leaves_a_rough_answer_marked(gate):
    widget = cmr.PopulationSimulator()
    gate.open.clear()
    move(widget, "N", value=200)
    job = until_rough(widget)
    send(widget._pacer, method="custom", content={"stop": True})
    assert was_called_off(job)
    assert "Stopped" in widget.error and ROUGH in widget._messages.value and not widget._pacer.turn
    gate.open.set()
    widget.seed = 2
    assert widget.error == "" and ROUGH not in widget.warnings


def test_a_late_failure_is_shown_beside_its_control(gate, monkeypatch):
    def fail(*_):
        gate.open.wait()
        raise ValueError("No peak.")

    widget = cmr.PopulationSimulator()
    before = widget.result
    monkeypatch.setattr(fitting, "fit_bayes", fail)
    gate.open.clear()
    move(widget, "N", value=200)
    assert widget._pacer.status["outdated"]
    gate.open.set()
    take_turns(widget)
    assert (widget.error, widget.result) == ("No peak.", before)
    assert "No peak." in widget._panel._slots[widget._panel.find("N")[0]].value


def test_an_animation_waits_for_each_fit(gate):
    widget = cmr.PopulationSimulator(occasions=3)
    gate.open.clear()
    move(widget, "Play")
    until_rough(widget)
    assert widget.occasion == 2 and widget.running
    gate.open.set()
    take_turns(widget)
    assert widget.occasion == 3 and not widget.running


def test_the_workbench_shows_a_rough_answer_and_gives_way(gate):
    bench = cmr.Workbench(MICE, models=["M0", "Mb"], step="models")
    results, navigation = bench._steps["results"], bench._navigation

    def press(button):
        send(button, method="custom", content={"event": "click"})

    gate.open.clear()
    press(navigation.next)
    job = until_rough(bench)
    assert bench.running and "model 1 of 2" in bench._pacer.status["text"]
    assert "cmr-headline" in results._waiting.value
    press(navigation.next)
    assert bench.step == "download" and bench._fitter._jobs == [job]
    bench.step = "models"
    assert was_called_off(job) and not bench.running and bench.result is None

    press(navigation.next)
    send(bench._pacer, method="custom", content={"stop": True})
    assert bench.error.startswith("Stopped") and results._waiting.value == ""
    press(navigation.back)
    press(navigation.next)
    gate.open.set()
    take_turns(bench)
    assert not bench.running and bench.error == results._waiting.value == ""
    assert bench.result.summary().equals(cmr.compare(MICE, ["M0", "Mb"], seed=1).summary())
    bench.close()
