import threading

import altair as alt
import ipywidgets
import pandas as pd
import pytest
import traitlets

from cmrwidgets.charts.parts import named
from cmrwidgets.widgets.toolkit import controls, frontend, markup
from cmrwidgets.widgets.toolkit.chart_view import ChartView
from cmrwidgets.widgets.toolkit.dashboard import Dashboard


class Squares(Dashboard):
    x = traitlets.Int(2, min=0, max=1000)
    word = traitlets.Unicode("a")

    def __init__(self, **settings):
        self.refreshes, self.failure, self.hook = [], None, lambda: None
        super().__init__(**settings)

    def _build(self):
        self.slider = controls.slider(self, "x", "x", 0, 10)
        self.box = controls.entry(self, "x", "x")
        return [self.slider, self.box]

    def _refresh(self, changed):
        x = self.x
        self.refreshes.append(changed)
        self.hook()
        if self.failure:
            raise self.failure
        self.square = x**2
        self._warn(["<i>odd</i>"] * (x % 2))

    def _code(self):
        return f"{self.x} ** 2"

    def count(self, into):
        self._run(into.append(k) for k in range(3))


def ask(widget, turn):
    widget._pacer._handle_custom_msg({"turn": turn}, [])


def test_controls_and_settings_follow_each_other():
    widget = Squares(x=3)
    widget.slider.value = 7
    assert (widget.x, widget.square, widget.box.value, widget.code) == (7, 49, 7, "7 ** 2")
    widget.x = 500
    assert (widget.slider.value, widget.square) == (500, 250_000)
    assert widget.refreshes == [{"x", "word"}, {"x"}, {"x"}]
    assert repr(widget) == "<Squares>"


def test_bad_settings_raise():
    with pytest.raises(TypeError, match="Did you mean 'word'"):
        Squares(wrod="b")
    widget = Squares()
    with pytest.raises(AttributeError, match="Did you mean 'word'"):
        widget.wrod = "b"
    with pytest.raises(traitlets.TraitError):
        widget.x = -1


def test_a_refused_entry_is_explained_and_undone():
    widget = Squares()
    widget.box.value = -5
    assert (widget.x, widget.box.value) == (2, 2)
    assert "less than 0" in widget.error


def test_settings_held_together_refresh_once():
    widget = Squares()
    with widget.hold_trait_notifications():
        widget.x, widget.word = 4, "b"
    assert widget.refreshes[1:] == [{"x", "word"}]


def test_a_failure_is_shown_as_text_and_the_last_view_stays():
    widget = Squares(x=3)
    widget.failure = ValueError("<b>no</b>")
    widget.x = 4
    assert (widget.error, widget.square, widget.warnings) == ("<b>no</b>", 9, ("<i>odd</i>",))
    assert "&lt;b&gt;no" in widget._messages.value and "&lt;i&gt;odd" in widget._messages.value
    widget.failure = None
    widget.word = "b"
    assert (widget.error, widget.square, widget.warnings) == ("", 16, ())
    assert widget.refreshes[-1] == {"x", "word"}


def test_an_interrupt_passes_through_and_leaves_it_usable():
    widget = Squares()
    widget.failure = KeyboardInterrupt()
    with pytest.raises(KeyboardInterrupt):
        widget.x = 5
    assert widget.error.startswith("Interrupted") and not widget._pacer.busy
    widget.failure = None
    widget.slider.value = 6
    assert (widget.error, widget.square) == ("", 36)


def test_requests_made_during_a_refresh_collapse_to_the_newest():
    widget, threads = Squares(), []

    def crowd():
        widget.hook = lambda: None
        for x in (4, 5, 6):
            threads.append(threading.Thread(target=setattr, args=(widget, "x", x)))
            threads[-1].start()
            while widget.x != x:
                threads[-1].join(0.001)

    widget.hook = crowd
    widget.x = 3
    for thread in threads:
        thread.join()
    assert (widget.x, widget.square, len(widget.refreshes)) == (6, 36, 3)


def test_a_long_run_advances_only_in_turn():
    widget, done = Squares(), []
    widget.count(done)
    first = widget._pacer.turn
    ask(widget, first)
    ask(widget, first)
    assert done == [0] and widget.running
    widget.wait()
    assert done == [0, 1, 2] and not widget.running


def test_a_new_setting_drops_the_run():
    widget, done = Squares(), []
    widget.count(done)
    turn = widget._pacer.turn
    widget.x = 9
    ask(widget, turn)
    assert done == [] and not widget.running


def test_a_failing_run_stops_and_says_why():
    widget = Squares()
    widget._run(1 / k for k in (1, 0, 1))
    widget.wait()
    assert widget.error.startswith("ZeroDivisionError")


def test_closing_releases_every_part():
    before = set(ipywidgets.widgets.widget._instances)
    Squares().close()
    assert set(ipywidgets.widgets.widget._instances) == before


def test_a_chart_that_differs_only_in_data_keeps_its_specification():
    def chart(*values):
        plain = alt.Chart(pd.DataFrame({"a": values})).mark_tick().encode(x="a:Q")
        return plain + named("dots", {"a": values[:1]}).mark_point().encode(x="a:Q")

    view, sent = ChartView(chart(1, 2)), []
    view.observe(lambda change: sent.append(change["name"]), ["_spec", "_tables"])
    view.show(chart(3, 4))
    view.swap(dots={"a": [9]})
    assert sent == ["_tables", "_tables"]
    assert view.tables == {"table0": [{"a": 3}, {"a": 4}], "dots": [{"a": 9}]}
    with pytest.raises(KeyError, match="spots"):
        view.swap(spots=[])


def test_markup_escapes_everything():
    bad = "<img src=x>"
    frame = pd.DataFrame({bad: [bad], "n": [1234.5]}, index=pd.Index([bad], name=bad))
    pieces = [markup.table(frame), markup.stats({bad: bad}), markup.key({bad: bad})]
    pieces += [markup.heading(bad, bad), markup.caption(bad), markup.code(bad)]
    assert not any("<img" in piece for piece in pieces)
    assert ">1,234<" in pieces[0]


def test_the_vega_bundle_is_built_once_and_needs_no_writable_folder(tmp_path, monkeypatch):
    builds, build = [], frontend.vega_bundle.__wrapped__
    monkeypatch.setattr("vl_convert.javascript_bundle", lambda _: builds.append(1) or "vega")
    monkeypatch.setattr("platformdirs.user_cache_path", lambda *_: tmp_path / "cache")
    bundle = build()
    assert build() == bundle and len(builds) == 1
    (stored,) = (tmp_path / "cache").iterdir()
    stored.write_bytes(bundle[:3])
    assert build() == bundle and len(builds) == 2
    monkeypatch.setattr("platformdirs.user_cache_path", lambda *_: stored / "not a folder")
    assert build() == bundle
