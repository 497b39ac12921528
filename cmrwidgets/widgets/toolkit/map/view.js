// The map: joins the model's layers to the painter, the gestures and the chrome.

import {
  element,
  listen,
  oncePerFrame,
  palette,
  sharpContext,
  tooltip,
  watchLook,
} from "../common.js";
import { Camera } from "./camera.js";
import { drawLegend, drawToolbar, LEGEND, zoomButtons } from "./chrome.js";
import { attachGestures } from "./gestures.js";
import { paintScene } from "./painter.js";

const LAYERS = [
  "frame",
  "outline",
  "plot",
  "box",
  "traps",
  "trap_names",
  "animals",
  "missed",
  "surface",
  "region",
  "selected",
  "hidden",
  "tools",
];
const REGION_COLOUR = "#cc79a7";

/** The user's edits. They show at once, and go to Python one at a time: the newest wins. */
class Edits {
  shown = {};
  waiting = null;
  sent = null;
  gesture = Math.random();

  constructor(model) {
    this.model = model;
  }

  add(change) {
    Object.assign(this.shown, change);
    this.waiting = { ...this.waiting, ...change, gesture: this.gesture };
    this.flush();
  }

  flush() {
    if (this.sent || !this.waiting) return;
    this.sent = String(Math.random());
    this.model.send({ ...this.waiting, ticket: this.sent });
    this.waiting = null;
  }

  /** Once Python has answered everything, its layers are the truth, even if it refused. */
  settle(dragging) {
    if (this.model.get("answered") === this.sent) this.sent = null;
    this.flush();
    if (!this.sent && !dragging) this.shown = {};
  }
}

function render({ model, el }) {
  el.classList.add("cmr-view", "cmr-map");
  const [bar, stage, legend] = ["bar", "stage", "legend"].map((n) =>
    element("div", `cmr-map-${n}`),
  );
  const canvas = Object.assign(element("canvas"), { tabIndex: 0 });
  canvas.dataset.lmSuppressShortcuts = "true";
  canvas.setAttribute("role", "application");
  canvas.setAttribute(
    "aria-label",
    "Map. Arrow keys pan, plus and minus zoom, N and P go to the next and previous mark.",
  );
  const camera = new Camera(),
    edits = new Edits(model),
    local = {};
  let chrome = "",
    frame = null;

  const map = {
    camera,
    local,
    redraw: oncePerFrame(draw),
    get scene() {
      const layers = Object.fromEntries(LAYERS.map((name) => [name, model.get(name)]));
      const tool = layers.tools.includes(local.tool) ? local.tool : layers.tools[0];
      return { ...layers, ...edits.shown, ...local, tool, trapNames: layers.trap_names };
    },
    edit(change) {
      edits.add(change);
      map.redraw();
    },
    endGesture() {
      local.dragging = false;
      edits.gesture = Math.random();
      edits.settle(false);
    },
    chooseTool(tool) {
      local.tool = tool;
      map.redraw();
    },
  };

  function toggle(layer) {
    const { hidden } = map.scene;
    map.edit({
      hidden: hidden.includes(layer) ? hidden.filter((l) => l !== layer) : [...hidden, layer],
    });
  }

  function draw() {
    const { scene } = map,
      width = stage.clientWidth,
      height = stage.clientHeight;
    if (!width || !scene.frame) return;
    // The ground must not slide from under the pointer.
    if (!local.dragging) frame = scene.frame;
    camera.update(width, height, frame);
    const colours = { ...palette(el), region: REGION_COLOUR };
    paintScene(sharpContext(canvas, width, height), camera, colours, scene);
    const state = JSON.stringify([
      scene.tool,
      scene.tools,
      scene.hidden,
      scene.surface?.label,
      scene.surface?.top,
      Object.values(LEGEND).map(([, present]) => !!present(scene)),
    ]);
    if (state !== chrome) {
      chrome = state;
      drawToolbar(bar, scene.tools, scene.tool, map.chooseTool);
      drawLegend(legend, scene, toggle);
    }
    canvas.dataset.plot = JSON.stringify(scene.box);
    canvas.dataset.view = JSON.stringify(camera.view);
    el.classList.toggle("cmr-drawing", camera.glide !== null);
    if (camera.glide) map.redraw();
  }

  stage.append(canvas, zoomButtons(camera, map.redraw));
  el.append(bar, stage, legend);
  attachGestures(canvas, map);
  const stops = [
    listen(
      model,
      LAYERS.map((name) => `change:${name}`),
      map.redraw,
    ),
    listen(model, ["change:animals"], () => {
      if (local.hover?.animal) local.hover = null;
    }),
    listen(model, ["change:answered"], () => {
      edits.settle(local.dragging);
      map.redraw();
    }),
    watchLook(stage, map.redraw),
    () => tooltip(null, null),
  ];
  return () => {
    for (const stop of stops) stop();
  };
}

export default { render };
