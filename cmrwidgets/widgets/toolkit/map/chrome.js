// What surrounds the canvas: the tools, the zoom buttons and the legend.

import { element } from "../common.js";
import { surfaceGradient } from "./surface.js";

const TOOLS = {
  select: ["Select", "Click an animal · drag to pan"],
  box: ["Box", "Drag across a rectangle"],
  lasso: ["Lasso", "Drag round a region"],
  edit: ["Move", "Drag or double-click"],
  add: ["Add", "Click to add a trap"],
  remove: ["Remove", "Click a trap, or drag a box round several"],
  resize: ["Resize", "Drag a handle to resize the plot"],
};

export const LEGEND = {
  traps: ["trap", (scene) => scene.traps.length],
  captures: ["capture", (scene) => scene.animals.length],
  movements: ["movement", (scene) => scene.animals.some((a) => a.path.length > 1)],
  centres: ["estimated centre", (scene) => scene.animals.some((a) => a.centre)],
  truth: ["true centre, seen", (scene) => scene.animals.some((a) => a.truth)],
  missed: ["true centre, missed", (scene) => scene.missed.length],
};

function mapButton(label, title, action, className = "") {
  const button = element("button", className, label);
  Object.assign(button, { type: "button", title, onclick: action });
  if (label.length === 1) button.setAttribute("aria-label", title);
  return button;
}

export function drawToolbar(bar, tools, current, choose) {
  const group = element("span", "cmr-map-tools");
  if (tools.length > 1) {
    group.append(
      ...tools.map((tool) => {
        const button = mapButton(TOOLS[tool][0], TOOLS[tool][1], () => choose(tool));
        button.setAttribute("aria-pressed", tool === current);
        return button;
      }),
    );
  }
  replaceKeepingFocus(bar, [group, element("span", "cmr-caption", TOOLS[current][1])]);
}

export function zoomButtons(camera, redraw) {
  const box = element("div", "cmr-map-zoom");
  const then = (action) => () => {
    action();
    redraw();
  };
  box.append(
    mapButton(
      "+",
      "Zoom in (or Ctrl + scroll)",
      then(() => camera.zoom(1.5)),
    ),
    mapButton(
      "−",
      "Zoom out",
      then(() => camera.zoom(1 / 1.5)),
    ),
    mapButton(
      "",
      "Show everything",
      then(() => camera.reset()),
      "cmr-map-home",
    ),
  );
  return box;
}

export function drawLegend(legend, scene, toggle) {
  const entry = (layer, ...parts) => {
    const button = mapButton("", "Show or hide", () => toggle(layer));
    button.setAttribute("aria-pressed", !scene.hidden.includes(layer));
    button.append(...parts);
    return button;
  };
  const entries = Object.entries(LEGEND)
    .filter(([, [, present]]) => present(scene))
    .map(([layer, [label]]) => entry(layer, element("i", `cmr-map-${layer}`), label));
  if (scene.surface) {
    const { label, top } = scene.surface,
      ramp = element("i", "cmr-map-ramp");
    ramp.style.background = surfaceGradient(scene.surface);
    const ends = ["0", String(+top.toPrecision(2))].map((end) => element("span", "cmr-muted", end));
    entries.unshift(entry("surface", label, ends[0], ramp, ends[1]));
  }
  legend.classList.toggle("cmr-map-editable", scene.tools.includes("edit"));
  replaceKeepingFocus(legend, entries);
}

function replaceKeepingFocus(parent, children) {
  const buttons = () => [...parent.querySelectorAll("button")];
  const focused = buttons().indexOf(document.activeElement);
  parent.replaceChildren(...children);
  buttons()[focused]?.focus({ preventScroll: true });
}
