// What the pointer and the keyboard do. `map` is the object that view.js builds.

import { tooltip } from "../common.js";
import { boxCorners, plotHandles } from "./painter.js";
import { surfaceValue } from "./surface.js";

const REACH = 9; // pixels within which the pointer is on a mark

function apart([x0, y0], [x1, y1]) {
  return Math.hypot(x1 - x0, y1 - y0);
}

/** Round a place to less than a pixel, so that the coordinates sent to Python are short. */
function tidy(camera, place) {
  const decimals = Math.max(0, Math.ceil(Math.log10(camera.scale)));
  return place.map((metres) => +metres.toFixed(decimals));
}

/** Return the plot handle, trap or animal at a pixel, or null. */
function markAt({ camera, scene }, pixel) {
  let best = null,
    least = REACH;
  const offer = (place, mark) => {
    const distance = place ? apart(camera.pixel(place), pixel) : Infinity;
    if (distance < least) [best, least] = [mark, distance];
  };
  const shown = (layer) => !scene.hidden.includes(layer);
  if (scene.box) for (const { place, sides } of plotHandles(scene.box)) offer(place, { sides });
  if (shown("traps")) for (const [trap, place] of scene.traps.entries()) offer(place, { trap });
  if (best && scene.tool !== "select") return best;
  const trap = best;
  [best, least] = [null, REACH];
  for (const animal of scene.animals) {
    if (shown("centres")) offer(animal.centre, { animal });
    if (shown("truth")) offer(animal.truth, { animal });
    if (shown("captures"))
      for (const [capture, place] of animal.path.entries()) offer(place, { animal, capture });
  }
  return best ?? trap;
}

function describe(map, mark, pixel) {
  const { scene, camera } = map;
  if (mark?.animal) {
    const { name, captures, when } = mark.animal;
    return {
      animal: name,
      captures,
      ...(mark.capture !== undefined && { here: when[mark.capture] }),
    };
  }
  if (mark) return scene.tool === "select" ? { trap: scene.trapNames[mark.trap] } : null;
  if (!scene.surface || scene.hidden.includes("surface") || scene.tool !== "select") return null;
  const value = surfaceValue(scene.surface, camera.place(pixel));
  return Number.isNaN(value) ? null : { [scene.surface.label]: +value.toPrecision(2) };
}

function cursorFor({ tool }, mark) {
  if (["box", "lasso", "remove"].includes(tool)) return "crosshair";
  if (mark?.sides) {
    const [a, b] = mark.sides;
    return `${b === undefined ? (a % 2 ? "ns" : "ew") : b - a === 1 ? "nesw" : "nwse"}-resize`;
  }
  if (mark?.trap !== undefined && tool !== "select") return "move";
  return tool === "add" ? "copy" : mark?.animal ? "pointer" : "grab";
}

function addTrap(map, pixel) {
  map.edit({ traps: [...map.scene.traps, tidy(map.camera, map.camera.place(pixel))] });
}

function removeTraps(map, doomed) {
  const kept = map.scene.traps.filter((place, trap) => !doomed(place, trap));
  if (kept.length < map.scene.traps.length) map.edit({ traps: kept });
  Object.assign(map.local, { hover: null, cursor: undefined });
}

/** Return what a press at a pixel goes on to do: its `move`, `drop` and `click`, each optional. */
function beginDrag(map, start) {
  const { camera, scene, local } = map,
    mark = markAt(map, start);
  const place = (pixel) => tidy(camera, camera.place(pixel));
  const sketchBox = (pixel) => {
    local.sketch = boxCorners([...place(start), ...place(pixel)]);
  };
  if (scene.tool === "box" || scene.tool === "lasso") {
    const trail = [start];
    const sketchLasso = (pixel) => {
      if (apart(pixel, trail.at(-1)) > 5) trail.push(pixel);
      local.sketch = trail.map(place);
    };
    const drop = () => {
      map.edit({ region: [local.sketch] });
    };
    return { move: scene.tool === "box" ? sketchBox : sketchLasso, drop };
  }
  if (scene.tool === "remove") {
    const within = (pixel) => (trap) =>
      camera.pixel(trap).every((at, axis) => (at - start[axis]) * (at - pixel[axis]) <= 0);
    return {
      move: sketchBox,
      drop: (pixel) => removeTraps(map, within(pixel)),
      click: () => removeTraps(map, (_, trap) => trap === mark?.trap),
    };
  }
  if (mark?.sides) {
    const move = (pixel) => {
      const box = [...scene.box],
        to = place(pixel),
        least = Math.ceil(12 / camera.scale);
      for (const side of mark.sides) {
        box[side] =
          side < 2
            ? Math.min(to[side], box[side + 2] - least)
            : Math.max(to[side - 2], box[side - 2] + least);
      }
      map.edit({ box });
    };
    return { move };
  }
  if (mark?.trap !== undefined && scene.tool !== "select") {
    const grip = camera.pixel(scene.traps[mark.trap]).map((at, axis) => at - start[axis]);
    const move = ([x, y]) =>
      map.edit({ traps: scene.traps.with(mark.trap, place([x + grip[0], y + grip[1]])) });
    return {
      move,
      click: () => {
        local.cursor = mark.trap;
      },
    };
  }
  let last = start;
  return {
    move(pixel) {
      camera.pan(pixel[0] - last[0], pixel[1] - last[1]);
      last = pixel;
    },
    click() {
      local.cursor = undefined;
      if (scene.tool === "add") addTrap(map, start);
      else if (scene.tool === "select") map.edit({ selected: mark?.animal?.name ?? null });
    },
  };
}

function pressKey(map, { key, shiftKey }) {
  const { camera, scene, local } = map,
    editing = scene.tools.includes("edit");
  const arrow = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] }[
    key
  ];
  const turn = { n: 1, p: -1 }[key],
    held = editing && scene.traps[local.cursor];
  const next = (index, count) =>
    index < 0 ? (turn > 0 ? 0 : count - 1) : (index + turn + count) % count;
  if (arrow && held) {
    const step = camera.roundLength(shiftKey ? 40 : 6);
    const moved = held.map((metres, axis) => +(metres + step * arrow[axis]).toFixed(3));
    map.edit({ traps: scene.traps.with(local.cursor, moved) });
  } else if (arrow) camera.pan(-40 * arrow[0], 40 * arrow[1]);
  else if (key === "+" || key === "=") camera.zoom(1.5);
  else if (key === "-") camera.zoom(1 / 1.5);
  else if (key === "0") camera.reset();
  else if (turn && editing) local.cursor = next(local.cursor ?? -1, scene.traps.length);
  else if (turn && scene.tools.includes("select") && scene.animals.length) {
    const index = scene.animals.findIndex(({ name }) => name === scene.selected);
    map.edit({ selected: scene.animals[next(index, scene.animals.length)].name });
  } else if (held && (key === "Delete" || key === "Backspace")) {
    removeTraps(map, (_, trap) => trap === local.cursor);
  } else if (key === "Escape") {
    local.cursor = undefined;
    if (scene.selected) map.edit({ selected: null });
    map.chooseTool(scene.tools[0]);
  } else return false;
  return true;
}

export function attachGestures(canvas, map) {
  const { camera, local } = map;
  let drag = null;
  const on = (type, handler) =>
    canvas.addEventListener(
      type,
      (event) => {
        if (!camera.view) return;
        const { left, top } = canvas.getBoundingClientRect();
        if (handler(event, [event.clientX - left, event.clientY - top]) !== false) map.redraw();
      },
      { passive: false },
    );
  const finish = () => {
    drag = local.sketch = null;
    map.endGesture();
  };

  on("pointerdown", (event, pixel) => {
    if (event.button !== 0 || !event.isPrimary) return;
    canvas.setPointerCapture(event.pointerId);
    drag = { ...beginDrag(map, pixel), start: pixel, moved: false };
    local.dragging = true;
    tooltip(event, null);
  });
  on("pointermove", (event, pixel) => {
    if (drag) {
      drag.moved ||= apart(pixel, drag.start) > 3;
      return drag.moved && drag.move(pixel);
    }
    const mark = markAt(map, pixel),
      before = local.hover;
    local.hover = mark;
    canvas.style.cursor = cursorFor(map.scene, mark);
    tooltip(event, describe(map, mark, pixel));
    return mark?.animal !== before?.animal || mark?.trap !== before?.trap;
  });
  on("pointerup", (_, pixel) => {
    if (drag) (drag.moved ? drag.drop : drag.click)?.(pixel);
    finish();
  });
  on("pointercancel", finish);
  on("pointerleave", (event) => {
    local.hover = null;
    tooltip(event, null);
  });
  on("dblclick", (_, pixel) => {
    if (map.scene.tool !== "edit") return;
    const mark = markAt(map, pixel);
    if (mark?.trap === undefined) addTrap(map, pixel);
    else removeTraps(map, (_, trap) => trap === mark.trap);
    finish();
  });
  // A plain wheel scrolls the notebook. A touchpad's pinch arrives as Ctrl + wheel.
  on("wheel", (event, pixel) => {
    if (!event.ctrlKey && !event.metaKey) return false;
    event.preventDefault();
    event.stopPropagation();
    camera.zoom(Math.exp(-Math.max(-30, Math.min(30, event.deltaY)) / 100), pixel);
  });
  on("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey || drag || !pressKey(map, event))
      return false;
    event.preventDefault();
    event.stopPropagation();
    finish();
  });
}
