import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import nbformat

import cmrwidgets as cmr

CHART = "cmr.charts.plot(cmr.datasets.load('deer_mice'))"

DRAG = """async (slider, moves) => {
    const handle = slider.querySelector(".noUi-target").noUiSlider;
    const grip = slider.querySelector(".noUi-handle");
    for (let i = 0; i < moves; i++) {
        const key = i % 80 < 45 ? "ArrowRight" : "ArrowLeft";
        grip.dispatchEvent(new KeyboardEvent("keydown", {key}));
        if (i % 25 === 0) await new Promise((resolve) => setTimeout(resolve));
    }
    return Number(handle.get());
}"""


def outline(widget):
    return widget.locator(".cmr-chart .mark-area path").first.get_attribute("d")


def test_twenty_charts_load_vega_once_even_after_a_reload(lab):
    lab.run(
        "from IPython.display import display\n"
        f"chart, asked = {CHART}, []\n"
        "for _ in range(20):\n"
        "    view = cmr.ChartView(chart)\n"
        "    view.on_msg(lambda _view, message, _buffers: asked.append(message))\n"
        "    display(view)"
    )
    charts = lab.page.locator(".cmr-chart svg.marks")
    lab.wait_for(lambda: charts.count() == 20, "twenty charts")
    lab.execute("asked.clear()")
    lab.reload()
    lab.wait_for(lambda: charts.count() == 20, "twenty charts again")
    assert lab.page.evaluate("cmrwidgetsVega.loads") == 1
    assert lab.value("asked") == [{"need": "vega"}]


def test_a_thousand_rapid_moves_end_on_the_right_picture(lab):
    widget = lab.show("w = cmr.PopulationSimulator(); fits = []; w.observe(fits.append, 'p'); w")
    models = "len(__import__('ipywidgets').widgets.widget._instances)"
    before = lab.value(models)
    last = lab.control(widget, "Capture probability, p").evaluate(DRAG, 1000)
    lab.until(f"abs(w.p - {last}) < 1e-9 and not w._working")
    assert 0 < lab.value("len(fits)") < 100
    assert lab.value(models) == before
    assert widget.locator("svg.marks").count() == 1
    fresh = lab.show(f"cmr.PopulationSimulator(p={last})")
    lab.wait_for(lambda: outline(widget) == outline(fresh), "the same picture as a fresh widget")


def test_an_interrupt_in_a_long_fit_leaves_the_widget_usable(lab):
    widget = lab.show("w = cmr.PopulationSimulator(); w")
    lab.run(
        "from unittest.mock import patch\n"
        "from cmrwidgets.inference.fitting import fit_quietly\n"
        "def long_fit(data, model, seed):\n"
        "    print('started', flush=True)\n"
        "    while True:\n"
        "        fit_quietly(data, model, draws=100_000)\n"
        "with patch('cmrwidgets.widgets.simulator.widget.fit_quietly', long_fit):\n"
        "    w.N = 120",
        wait=False,
    ).get_by_text("started").wait_for()
    lab.interrupt()
    widget.get_by_text("Interrupted").wait_for()
    with lab.repaints(widget.locator(".cmr-chart")):
        lab.slide(widget, "Occasions", 0.5)
    lab.until("w.error == '' and w.data.truth['N'] == 120 and w.data.n_occasions > 5")


def test_a_slow_fit_shows_a_rough_answer_and_gives_way_to_a_control(lab):
    widget = lab.show("w = cmr.PopulationSimulator(); w")
    height = widget.bounding_box()["height"]
    lab.execute(
        "import cmrwidgets.widgets.simulator.widget as module\n"
        "def slow_at_six(data, model, seed, plain=module.fit_quietly):\n"
        "    while data.n_occasions == 6:\n"
        "        plain(data, model, draws=200_000)\n"
        "    return plain(data, model, seed=seed)\n"
        "module.fit_quietly = slow_at_six"
    )
    try:
        handle = lab.control(widget, "Occasions").locator(".noUi-handle")
        handle.press("ArrowRight")
        widget.get_by_text("Rough answer").wait_for()
        assert "M0" in widget.locator(".cmr-status").inner_text()
        assert widget.bounding_box()["height"] == height
        handle.press("ArrowRight")
        widget.get_by_text("Rough answer").wait_for(state="hidden")
        lab.settle()
        fresh = lab.show("cmr.PopulationSimulator(occasions=7)")
        assert len({each.locator(".cmr-stats").inner_text() for each in (widget, fresh)}) == 1

        handle.press("ArrowLeft")
        lab.press(widget, "Stop")
        widget.get_by_text("Stopped").wait_for()
        handle.press("ArrowLeft")
        widget.get_by_text("Stopped").wait_for(state="hidden")
        lab.until("w.error == '' and w.result.survey.n_occasions == 5")
    finally:
        lab.execute("w.close(); module.fit_quietly = slow_at_six.__defaults__[0]")


def test_widgets_follow_the_theme_and_the_width(lab):
    widget = lab.show("cmr.EncounterHistories(cmr.datasets.load('deer_mice'))")
    title = widget.locator(".role-axis-title text").first
    light = title.evaluate("(node) => getComputedStyle(node).fill")
    with lab.repaints(widget.locator(".cmr-grid-scroller")):
        lab.theme("dark")
    assert title.evaluate("(node) => getComputedStyle(node).fill") != light

    wide, size = widget.bounding_box(), lab.page.viewport_size
    try:
        with lab.repaints(widget.locator(".cmr-chart").first):
            lab.page.set_viewport_size({"width": 640, "height": size["height"]})
        assert widget.bounding_box()["height"] > 1.5 * wide["height"]
        assert widget.evaluate("(node) => node.scrollWidth <= node.clientWidth")
    finally:
        lab.page.set_viewport_size(size)


def test_a_stored_chart_shows_untrusted_and_without_a_kernel(lab):
    stored = cmr.charts.plot(cmr.datasets.load("deer_mice"))._repr_mimebundle_()
    cell = nbformat.v4.new_code_cell(
        CHART, outputs=[nbformat.v4.new_output("display_data", stored)]
    )
    nbformat.write(nbformat.v4.new_notebook(cells=[cell]), lab.folder / "stored.ipynb")
    lab.command("docmanager:open", path="stored.ipynb", kernelPreference={"shouldStart": False})
    picture = lab.page.get_by_alt_text("Capture frequencies")
    picture.wait_for()
    lab.wait_for(lambda: picture.evaluate("(node) => node.naturalWidth") > 500, "the picture")
    assert lab.page.evaluate("!jupyterapp.shell.currentWidget.content.widgets[0].model.trusted")
    assert lab.page.evaluate("!jupyterapp.shell.currentWidget.sessionContext.session")
    lab.close_notebook()
    # JupyterLab's own widget manager throws when a notebook has no session.
    lab.errors[:] = [error for error in lab.errors if "reading 'kernel'" not in error]


def test_the_harness_blocks_and_counts_requests_to_another_server(lab):
    reached = []

    class Recorder(BaseHTTPRequestHandler):
        def do_GET(self):
            reached.append(self.path)

    with HTTPServer(("127.0.0.1", 0), Recorder) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        address = f"http://127.0.0.1:{server.server_port}/script.js"
        lab.page.evaluate("(address) => fetch(address).catch(() => {})", address)
        server.shutdown()
    assert (lab.blocked, reached) == ([address], [])
    lab.blocked.clear()
