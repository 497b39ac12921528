// Helpers for every front end.

/** Make an element. Text always goes in as text, never as markup. */
export function element(tag, className = "", text = "") {
  const node = document.createElement(tag);
  if (className) node.className = className;
  if (text !== "") node.textContent = text;
  return node;
}

/** The palette and the theme's colours, for drawing on a canvas inside `node`. */
export function palette(node) {
  const style = getComputedStyle(node);
  const names = [
    "seen",
    "recaught",
    "missed",
    "augmented",
    "true",
    "estimate",
    "ink",
    "muted",
    "grid",
    "line",
    "paper",
    "panel",
    "accent",
    "font",
  ];
  return Object.fromEntries(names.map((n) => [n, style.getPropertyValue(`--cmr-${n}`).trim()]));
}

/** Call `redraw` when `node` changes size or the theme changes. Returns a function that stops. */
export function watchLook(node, redraw) {
  const size = new ResizeObserver(() => redraw());
  size.observe(node);
  // A theme's stylesheet arrives some time after the switch, so watch the colours themselves.
  const probe = element("span", "cmr-theme-probe");
  probe.addEventListener("transitionend", () => redraw());
  node.append(probe);
  // JupyterLab hides the page during a switch, when nothing has a transition or room to be drawn.
  // A node that is observed anew is reported as soon as it has a size again.
  const theme = new MutationObserver(() => {
    size.unobserve(node);
    size.observe(node);
  });
  theme.observe(document.body, { attributeFilter: ["data-jp-theme-name"] });
  return () => {
    size.disconnect();
    theme.disconnect();
    probe.remove();
  };
}

/** Wrap `draw` so that any number of calls draw once, at the next frame. */
export function oncePerFrame(draw) {
  let waiting = false;
  return () => {
    if (waiting) return;
    waiting = true;
    requestAnimationFrame(() => {
      waiting = false;
      draw();
    });
  };
}

/** Size and clear a canvas, sharp on any screen. Returns a context that works in CSS pixels. */
export function sharpContext(canvas, width, height) {
  const ratio = window.devicePixelRatio || 1;
  canvas.width = Math.round(width * ratio);
  canvas.height = Math.round(height * ratio);
  canvas.style.width = `${width}px`;
  canvas.style.height = `${height}px`;
  const context = canvas.getContext("2d");
  context.scale(ratio, ratio);
  return context;
}

/** View bytes from Python (a DataView, at any alignment) as a typed array. */
export function typed(view, Type = Uint8Array) {
  return new Type(view.buffer.slice(view.byteOffset, view.byteOffset + view.byteLength));
}

/** Show a string, or an object's names and values, beside the pointer. Null hides it. */
export function tooltip(event, content) {
  let box = document.querySelector(".cmr-tooltip");
  if (content == null || content === "") return box?.remove();
  box ??= document.body.appendChild(element("div", "cmr-tooltip"));
  const cells =
    typeof content === "object"
      ? Object.entries(content).flatMap(([name, value]) => [
          element("span", "cmr-muted", name),
          element("span", "", String(value)),
        ])
      : [element("span", "", String(content))];
  box.replaceChildren(...cells);
  const beside = (at, size, room) => Math.max(0, at + 14 + size > room ? at - 14 - size : at + 14);
  box.style.left = `${beside(event.clientX, box.offsetWidth, window.innerWidth)}px`;
  box.style.top = `${beside(event.clientY, box.offsetHeight, window.innerHeight)}px`;
}

/** Listen to the model. Returns a function that stops. */
export function listen(model, events, handler) {
  for (const event of events) model.on(event, handler);
  return () => {
    for (const event of events) model.off(event, handler);
  };
}
