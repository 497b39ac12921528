import numpy as np
import pytest

from tests.browser.map_driver import MapDriver

UTM = np.array([512_000, 7_654_000])
SETUP = """
model = cmr.SCR(buffer=70)
traps = [(512_000 + 30 * i, 7_654_000 + 30 * j) for i in range(5) for j in range(4)]
data = cmr.simulate(model, traps=traps, occasions=6, D=10, p0=0.2, sigma=18, seed=1)
w = cmr.ActivityCentreMap(cmr.fit(data, model, method="mle"))
w
"""


def test_choosing_an_animal_a_region_and_a_buffer(lab):
    w = lab.show(SETUP)
    chart = MapDriver(lab, w)
    with lab.repaints(w):
        chart.click(lab.value("w.result.centres().loc['3', ['x', 'y']]"))
    lab.until("w.animal == '3'")
    w.locator(".cmr-history .cmr-caught").first.wait_for()
    lab.page.keyboard.press("n")
    lab.until("w.animal == '4'")
    lab.page.keyboard.press("Escape")
    lab.until("w.animal is None")
    menu = lab.control(w, "Animal").locator("select")
    menu.select_option(index=2)
    lab.until("w.animal == '2'")
    menu.select_option(index=0)
    lab.until("w.animal is None")
    assert menu.input_value() == "none"

    lab.press(w, "Box")
    chart.drag(UTM, UTM + 50)
    lab.until("w.abundance is not None")
    chart.drag(UTM, UTM + 100)
    lab.until("w.abundance.attrs['area'] > 0.9")
    assert lab.value("w.region") == pytest.approx([*UTM, *(UTM + 100)], abs=1.5)
    lab.press(w, "Lasso")
    chart.drag(*(UTM + np.array([(0, 0), (100, 0), (0, 100)])))
    lab.until("w.abundance.attrs['area'] < 0.9")
    assert lab.value("w.abundance.attrs['area']") == pytest.approx(0.5, rel=0.06)
    lab.press(w, "Clear")
    lab.until("w.region is None")

    lab.press(w, "movement")
    lab.until("'movements' in w.hide")
    lab.slide(w, "Buffer (m)", 0.95)
    lab.until("w.result.state_space().buffer > 100")
    assert lab.value("w.error") == ""


def test_zoom_pan_and_theme(lab):
    w = lab.show(SETUP)
    chart = MapDriver(lab, w)
    home = chart.view
    corner = UTM + np.array([-60, 150])  # north-west, clear of the scale bar
    assert chart.colour(corner)[3] == 255
    assert chart.colour(corner + np.array([-14, 14]))[3] == 0  # beyond the state space

    chart.canvas.evaluate(
        "() => addEventListener('wheel', (e) => setTimeout(() => window.kept = e.defaultPrevented),"
        " {capture: true, once: true})"
    )
    (before,) = chart.pixels(UTM)
    lab.page.mouse.move(*before)
    lab.page.mouse.wheel(0, -20)
    lab.page.wait_for_function("window.kept === false")
    assert chart.view == home

    (before,) = chart.pixels(UTM)
    lab.page.mouse.move(*before)
    lab.page.keyboard.down("Control")
    lab.page.mouse.wheel(0, -100)
    lab.page.keyboard.up("Control")
    lab.wait_for(lambda: chart.view[2] > 1.2 * home[2])
    assert chart.pixels(UTM)[0] == pytest.approx(before, abs=1.5)

    x, y, _ = chart.view
    chart.drag(UTM, UTM + np.array([40, 20]))
    assert chart.view[:2] == pytest.approx([x - 40, y - 20], abs=1)
    w.get_by_title("Show everything").click()
    lab.wait_for(lambda: chart.view == pytest.approx(home, abs=1e-6))

    light = sum(chart.colour(corner)[:3])
    lab.theme("dark")
    lab.wait_for(lambda: sum(chart.colour(corner)[:3]) < light / 2, "a dark map")


def test_a_map_follows_a_theme_that_arrives_while_the_page_is_hidden(lab):
    chart = MapDriver(lab, lab.show(SETUP))
    corner = UTM + np.array([-60, 150])
    light = sum(chart.colour(corner)[:3])
    # JupyterLab's own steps, with a stylesheet that takes no time and a drawing already due.
    chart.canvas.evaluate(
        """(canvas) => {
            const widget = canvas.closest(".cmr-dashboard");
            canvas.dispatchEvent(new PointerEvent("pointerleave"));
            widget.style.setProperty("--jp-layout-color0", "#111");
            widget.style.setProperty("--jp-ui-font-color1", "#fff");
            document.body.dataset.jpThemeName += "";
            widget.style.display = "none";
            getComputedStyle(canvas).color;
            requestAnimationFrame(() => widget.style.removeProperty("display"));
        }"""
    )
    lab.wait_for(lambda: sum(chart.colour(corner)[:3]) < light / 2, "a dark map")
