"""Slider move to repainted posterior in JupyterLab and Chromium, and memory over many moves."""

import numpy as np

from benchmarks.measures import show
from tests.browser.lab import open_lab

_MOVES = """async (slider, [moves, wait]) => {
    const grip = slider.querySelector(".noUi-handle");
    const chart = slider.closest(".cmr-dashboard").querySelector(".cmr-chart");
    const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
    const times = [];
    for (let i = 0; i < moves; i++) {
        const drawn = wait && new Promise((resolve) => {
            const watch = new MutationObserver(() => (watch.disconnect(), resolve(true)));
            watch.observe(chart, {attributeFilter: ["data-drawn"]});
        });
        const start = performance.now(), key = i % 40 < 20 ? "ArrowRight" : "ArrowLeft";
        grip.dispatchEvent(new KeyboardEvent("keydown", {key}));
        // A move that changes no capture repaints nothing.
        if (wait && await Promise.race([drawn, pause(2000)])) {
            await new Promise(requestAnimationFrame);
            times.push(performance.now() - start);
        }
        await pause(wait ? 150 : 10);
    }
    return times;
}"""
_SLIDER = "Capture probability, p"
_WIDGETS = {
    model: (f"cmr.PopulationSimulator(generating={model!r}, model={model!r})", _SLIDER)
    for model in ("M0", "Mh", "Mtbh")
} | {"Jolly-Seber": ("cmr.Lifelines()", "Capture, p")}


def sliders() -> None:
    """Print the latency for some fitted models, then memory after each 1,000 rapid moves."""
    with open_lab() as lab:
        rows = {}
        for model, (code, slider) in _WIDGETS.items():
            times = lab.control(lab.show(f"w = {code}; w"), slider).evaluate(_MOVES, [60, True])
            rows[model] = {"moves": len(times), "median ms": np.median(times)}
            rows[model]["95% ms"] = np.quantile(times, 0.95)
            lab.reset()
        show("Slider move to repainted posterior", rows)

        widget, rows = lab.show("w = cmr.PopulationSimulator(); w"), {}
        tools = lab.page.context.new_cdp_session(lab.page)
        for thousands in range(1, 11):  # the heap is a sawtooth, about 4,000 moves long
            lab.control(widget, _SLIDER).evaluate(_MOVES, [1000, False])
            lab.until("not w._working")
            tools.send("HeapProfiler.collectGarbage")
            rows[f"{thousands},000 moves"] = {
                "kernel MB": lab.value("__import__('psutil').Process().memory_info().rss") / 2**20,
                "page heap MB": tools.send("Runtime.getHeapUsage")["usedSize"] / 2**20,
            }
        show("Memory", rows)
