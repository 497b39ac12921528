"""Perform a widget's "Try it" steps through its controls, knowing only what the page shows."""

import json

from tests.browser.map_driver import MapDriver

TALLEST, WIDTH = 600, 900


def height_of(widget):
    """Return the height of a widget when it is as wide as in a laptop's notebook."""
    return widget.evaluate(
        """async (node, width) => {
            node.style.width = `${width}px`;
            for (let i = 0; i < 4; i++) await new Promise(requestAnimationFrame);
            return node.getBoundingClientRect().height;
        }""",
        WIDTH,
    )


def perform_steps(lab, widget):
    """Do every step, wait for its tick, and return the widget's greatest height on the way."""
    bar = widget.locator(".cmr-try")
    widget.scroll_into_view_if_needed()
    tallest = height_of(widget)

    def progress():
        return json.loads(bar.get_attribute("data-progress"))

    while not all((before := progress())["ticked"]):
        if before["awaited"]:
            _act(lab, widget, before["awaited"]["name"], before["awaited"]["value"])
        else:
            bar.locator(".cmr-try-next").click()
        lab.wait_for(lambda: progress() != before, f"the step after {before}")
        lab.settle()
        tallest = max(tallest, height_of(widget))
    return tallest


def click_cell(widget, line, column):
    canvas = widget.locator(".cmr-grid-scroller canvas[data-cell]")
    size = canvas.evaluate("(node) => ({...node.dataset})")
    left, cell, head, row = (float(size[name]) for name in ("left", "cell", "head", "row"))
    canvas.click(position={"x": left + cell * (column + 0.5), "y": head + row * (line + 0.5)})


def _act(lab, widget, name, value):
    if name == "cell":
        return click_cell(widget, 1, 1)
    if name in ("region", "traps", "plot"):
        return _draw(lab, widget, name)
    control = widget.locator(".cmr-awaited:visible").first
    if control.locator(".noUi-handle").count():
        if value is None:
            handle = control.locator(".noUi-handle")
            now, most = (float(handle.get_attribute(f"aria-value{end}")) for end in ("now", "max"))
            return handle.press("ArrowRight" if now < most else "ArrowLeft")
        return _type(control.locator(".widget-readout"), value)
    if (menu := control.locator("select")).count():
        if value is None:
            index = menu.evaluate("(node) => (node.selectedIndex + 1) % node.length")
            return menu.select_option(index=index)
        return menu.select_option(label=value.replace(" ", "\xa0"))
    if (tick := control.locator("input[type=checkbox]")).count():
        return tick.click()
    if (box := control.locator("input")).count():
        assert value is not None, f"The step does not say what to type for {name}"
        return _type(box, value)
    if (others := control.locator("button:not(.mod-active)")).count():
        return others.first.click() if value is None else lab.press(control, value)
    return control.click()


def _type(box, value):
    box.fill(str(value))
    box.press("Enter")


def _draw(lab, widget, name):
    chart = MapDriver(lab, widget)
    x, y, scale = chart.view
    near, far = (x - 31 / scale, y - 37 / scale), (x + 43 / scale, y + 47 / scale)
    if name == "plot":
        west, south, east, north = json.loads(chart.canvas.get_attribute("data-plot"))
        chart.drag((east, north), (east + (east - west) / 5, north + (north - south) / 5))
    elif name == "traps":
        lab.press(widget, "Add")
        chart.click((x - 130 / scale, y + 130 / scale))  # clear of the traps
    else:
        lab.press(widget, "Box")
        chart.drag(near, far)
