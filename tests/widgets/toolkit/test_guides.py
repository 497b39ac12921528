import inspect
import sys
from types import SimpleNamespace

import pytest

import cmrwidgets as cmr
from cmrwidgets.course.steps import Guide
from cmrwidgets.widgets.toolkit.dashboard import Dashboard
from cmrwidgets.widgets.toolkit.panel import on_screen
from cmrwidgets.widgets.toolkit.still import LINE, VIEW

WIDGETS = [
    kind
    for name in cmr.__all__
    if isinstance(kind := getattr(cmr, name), type) and issubclass(kind, Dashboard)
]


def control(widget, name):
    return widget._panel.find(name)[0]


def labels(widget):
    return {part.description for part in on_screen(widget) if part in widget._panel.controls}


@pytest.mark.parametrize("kind", WIDGETS)
def test_every_setting_is_in_the_signature(kind):
    settings = {
        name
        for name, trait in kind.class_traits().items()
        if name not in Dashboard.class_trait_names() and name[0] != "_" and not trait.read_only
    }
    parameters = inspect.signature(kind).parameters
    keywords = {name for name, each in parameters.items() if each.kind is each.KEYWORD_ONLY}
    assert settings <= parameters.keys()
    assert keywords - settings == {"controls", "steps", "lesson"}


def test_only_the_controls_asked_for_are_shown(monkeypatch):
    guide = Guide([cmr.Step("Go.", "Play")], ["p", ("Fitted model", ["Mh"])])
    monkeypatch.setattr("cmrwidgets.course.exercises.bank.time.GUIDES", [guide])
    widget = cmr.PopulationSimulator(lesson="time-1", model="Mb")
    assert labels(widget) == {"Play", "Capture probability, p", "Fitted model"}
    assert control(widget, "model")._options_labels == ("Mb", "Mh") and widget.model == "Mb"
    assert widget._chart in on_screen(widget) and widget._dots in on_screen(widget)
    assert labels(cmr.PopulationSimulator(controls=[])) == set()


def test_a_step_needs_its_actions_in_order_and_a_slider_may_pass_its_mark():
    steps = [cmr.Step("a", ("p", 0.1), ("p", 0.5), "New sample"), cmr.Step("b", ("model", "M0"))]
    widget = cmr.PopulationSimulator(steps=steps)
    for p, left in [(0.6, 3), (0.2, 3), (0.05, 2), (0.49, 1)]:
        control(widget, "New sample").click()
        control(widget, "p").value = p
        assert widget._bar.awaited["left"] == left
    assert widget._bar.ticked == [False, False]
    control(widget, "New sample").click()
    assert (widget._bar.ticked, widget._bar.current) == ([True, False], 0)
    widget._bar.go(1)
    assert widget._bar.ticked == [True, True]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"controls": ["ocasions"]}, "Did you mean '[Oo]ccasions'"),
        ({"controls": [("model", ["Mx"])]}, "no option 'Mx'"),
        ({"steps": [cmr.Step("a", ("p", 7))]}, "does not reach 7"),
        ({"steps": [cmr.Step("a", ("Play", 1))]}, "takes no value"),
        ({"steps": ["Press Play."]}, "cmr.Step"),
        ({"lesson": "nothing"}, "lesson"),
    ],
)
def test_a_guide_that_cannot_be_followed_is_refused(options, words):
    with pytest.raises((TypeError, ValueError), match=words):
        cmr.PopulationSimulator(**options)


def test_an_error_goes_beside_its_control_and_leaves_with_its_cause():
    widget = cmr.AugmentationCheck(cmr.Frequencies([30, 9, 1], occasions=4), M=300)
    menu = control(widget, "model")
    menu.value = "Mt"
    assert "Mt" in widget._panel._slots[menu].value and "Mt" not in widget._messages.value
    menu.value = "M0"
    assert widget._panel._slots[menu].value == ""


def test_the_still_has_pictures_steps_and_warnings_and_colab_gets_its_metadata(monkeypatch):
    widget = cmr.AugmentationCheck(
        cmr.Frequencies([30, 9, 1], occasions=4), M=60, steps=[cmr.Step("Raise **M**.", "M")]
    )
    colab = SimpleNamespace(
        enable_custom_widget_manager=lambda: None, _widgets=SimpleNamespace(_installed_url="here")
    )
    monkeypatch.setitem(sys.modules, "google.colab.output", colab)
    data, metadata = widget._repr_mimebundle_()
    assert metadata == {VIEW: {"colab": {"custom_widget_manager": {"url": "here"}}}}
    html = data["text/html"]
    assert html.count("<img") == 2 and len(html) < 30_000 and VIEW in data
    assert LINE in html and "<strong>M</strong>" in html and "cut off" in html
