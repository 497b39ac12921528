// Draw a Vega-Lite chart, and keep it in step with the model's tables and the container's width.

import { element, listen, oncePerFrame, palette, tooltip } from "./common.js";
import { whenVega } from "./vega.js";

function render({ model, el }) {
  el.classList.add("cmr-view", "cmr-chart", "cmr-drawing");
  let shown = null; // the embedded chart, and the specification, tables and width that it shows
  let ready = false,
    drawing = false,
    stale = false,
    removed = false;

  const stretches = (spec) => "mark" in spec || "layer" in spec;
  const failed = (error) => {
    el.classList.remove("cmr-drawing");
    el.replaceChildren(
      element("div", "cmr-error", `The chart could not be drawn: ${error.message}`),
    );
  };

  async function embed(spec, tables, width) {
    const whole = structuredClone({ background: "transparent", ...spec, datasets: tables });
    whole.config.font = palette(el).font || whole.config.font;
    if (stretches(spec)) {
      whole.width = width;
      whole.autosize = { type: "fit-x", contains: "padding", resize: true };
    }
    // Drawn off the page and then swapped in, so that the old picture never blinks out.
    const holder = element("div");
    const chart = await globalThis.cmrwidgetsEmbed(holder, whole, {
      mode: "vega-lite",
      renderer: "svg",
      actions: false,
      logLevel: 1, // errors only: an empty table is normal here, and would log a warning
      defaultStyle: false,
      tooltip: (_handler, event, _item, value) => tooltip(event, value),
    });
    shown?.chart.finalize();
    el.replaceChildren(holder);
    el.style.minHeight = "";
    return chart;
  }

  async function draw() {
    const spec = model.get("_spec"),
      tables = model.get("_tables");
    const width = Math.floor(el.clientWidth) || shown?.width || 520;
    if (!spec.config) {
      shown?.chart.finalize();
      shown = null;
      return el.replaceChildren();
    }
    if (shown?.spec !== spec) {
      shown = { chart: await embed(spec, tables, width), spec, tables, width };
    } else if (shown.tables !== tables || shown.width !== width) {
      const { view, vgSpec } = shown.chart;
      for (const { name } of vgSpec.data) {
        if (shown.tables !== tables && name in tables)
          view.data(name, structuredClone(tables[name]));
      }
      if (stretches(spec)) view.width(width);
      Object.assign(shown, { tables, width });
      await view.runAsync();
    } else return;
    // Vega gives an empty layer the role of a picture, which would then need a name.
    for (const layer of el.querySelectorAll('[role="graphics-symbol"]:not([aria-label])')) {
      layer.setAttribute("role", "graphics-object");
    }
    el.dataset.drawn = Number(el.dataset.drawn ?? 0) + 1;
  }

  // Changes that arrive during a drawing are merged into one more, of the newest state.
  async function update() {
    stale = true;
    if (!ready || drawing) return;
    drawing = true;
    el.classList.add("cmr-drawing");
    while (stale && !removed) {
      stale = false;
      await draw().catch((error) => {
        shown = null;
        failed(error);
      });
    }
    drawing = false;
    el.classList.remove("cmr-drawing");
    if (removed) shown?.chart.finalize();
  }

  const height = model.get("_spec").height;
  if (typeof height === "number") el.style.minHeight = `${height + 40}px`;
  const soon = oncePerFrame(update);
  const size = new ResizeObserver(soon);
  size.observe(el);
  const stopListening = listen(model, ["change:_spec", "change:_tables"], update);
  const stopWaiting = whenVega(
    model,
    () => {
      ready = true;
      soon();
    },
    failed,
  );
  return () => {
    removed = true;
    size.disconnect();
    stopListening();
    stopWaiting();
    tooltip(null, null);
    shown?.chart.finalize();
  };
}

export default { render };
