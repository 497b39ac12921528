// Draw one dot for each animal, with a key that counts them.

import {
  element,
  listen,
  oncePerFrame,
  palette,
  sharpContext,
  tooltip,
  typed,
  watchLook,
} from "./common.js";

const EVENLY_PLACED = 600;
const places = []; // in a field 1.8 wide and 1 high; the same on every page
let seed = 1;

function random() {
  seed = (seed * 48271) % 2147483647;
  return seed / 2147483647;
}

/** Of a few random spots take the loneliest, so that any first n look natural and do not touch. */
function place(index) {
  while (places.length <= index) {
    let best,
      widest = -1;
    const others = places.length < EVENLY_PLACED ? places : [];
    for (let tries = others.length ? 25 : 1; tries > 0; tries--) {
      const x = 1.8 * random(),
        y = random();
      let gap = (3 * Math.min(x, 1.8 - x, y, 1 - y) + 0.04) ** 2;
      for (const [u, v] of others) gap = Math.min(gap, (x - u) ** 2 + (y - v) ** 2);
      if (gap > widest) [best, widest] = [[x, y], gap];
    }
    places.push(best);
  }
  return places[index];
}

function arrange(count, width, height, scatter) {
  if (scatter) {
    const radius = Math.max(1.5, Math.min(6.5, 0.18 * Math.sqrt((width * height) / count)));
    const at = (i) => [12 + (place(i)[0] / 1.8) * (width - 24), 12 + place(i)[1] * (height - 24)];
    return { radius, at };
  }
  let pitch = 22;
  while (pitch > 2 && Math.floor(width / pitch) * Math.floor(height / pitch) < count) pitch -= 1;
  const across = Math.max(1, Math.floor(width / pitch));
  const at = (i) => [((i % across) + 0.5) * pitch, (Math.floor(i / across) + 0.5) * pitch];
  return { radius: 0.38 * pitch, at };
}

function paintDot(context, x, y, radius, colour, shape) {
  const disc = (r, turn = 2) => {
    context.beginPath();
    context.arc(x, y, r, Math.PI / 2, Math.PI / 2 + turn * Math.PI);
  };
  context.fillStyle = context.strokeStyle = colour;
  context.lineWidth = Math.max(1, Math.min(1.8, radius / 3));
  if (shape === "cross") {
    const arm = 0.7 * radius;
    context.beginPath();
    for (const side of [-arm, arm]) {
      context.moveTo(x - arm, y - side);
      context.lineTo(x + arm, y + side);
    }
    return context.stroke();
  }
  const wash = (r, alpha) => {
    context.globalAlpha = alpha;
    disc(r);
    context.fill();
    context.globalAlpha = 1;
  };
  if (shape === "halo") wash(1.35 * radius + 1.6, 0.28);
  if (shape === "ring") wash(radius, 0.14);
  else {
    disc(radius, shape === "half" ? 1 : 2);
    context.fill();
  }
  if (shape === "ring" || shape === "half") {
    disc(radius - context.lineWidth / 2);
    context.stroke();
  }
}

function render({ model, el }) {
  el.classList.add("cmr-view");
  const { kinds, noun, scatter, height } = model.get("_look");
  const canvas = element("canvas", scatter ? "cmr-meadow" : "");
  const key = element("div", "cmr-key cmr-dot-key");
  canvas.setAttribute("role", "img");
  el.append(canvas, key);
  let states = [],
    layout;

  function draw() {
    if (!el.clientWidth) return;
    states = typed(model.get("_states"));
    const sizes = typed(model.get("_sizes")),
      colours = palette(el);
    const context = sharpContext(canvas, el.clientWidth, height);
    const counts = kinds.map(() => 0);
    layout = arrange(states.length, el.clientWidth, height, scatter);
    states.forEach((state, i) => {
      const [, colour, shape] = kinds[state];
      const radius = (layout.radius * (sizes[i] ?? 100)) / 100;
      paintDot(context, ...layout.at(i), radius, colours[colour], shape);
      counts[state] += 1;
    });
    key.replaceChildren(
      ...kinds.flatMap(([label, colour, shape], state) => {
        if (!counts[state]) return [];
        const swatch = element("canvas"),
          entry = element("span");
        paintDot(sharpContext(swatch, 16, 16), 8, 8, 4.5, colours[colour], shape);
        entry.append(swatch, element("b", "", counts[state].toLocaleString("en")), ` ${label}`);
        return entry;
      }),
    );
    canvas.setAttribute(
      "aria-label",
      [...key.children].map((entry) => entry.textContent).join(", "),
    );
  }

  canvas.addEventListener("pointermove", (event) => {
    let found = -1,
      nearest = (layout?.radius ?? 0) + 5;
    states.forEach((_, i) => {
      const [x, y] = layout.at(i),
        distance = Math.hypot(x - event.offsetX, y - event.offsetY);
      if (distance < nearest) [found, nearest] = [i, distance];
    });
    if (found < 0) return tooltip(event, null);
    const details = Object.entries(model.get("_details")).map(([name, all]) => [name, all[found]]);
    tooltip(event, {
      [`${noun} ${found + 1}`]: kinds[states[found]][0],
      ...Object.fromEntries(details),
    });
  });
  canvas.addEventListener("pointerleave", () => tooltip(null, null));

  const redraw = oncePerFrame(draw);
  const stops = [watchLook(el, redraw), listen(model, ["change:_states", "change:_sizes"], redraw)];
  return () => {
    for (const stop of stops) stop();
    tooltip(null, null);
  };
}

export default { render };
