// The history grid's scrolling, pointer and keyboard. Python owns the data and decides each edit.

import {
  element,
  listen,
  oncePerFrame,
  palette,
  sharpContext,
  tooltip,
  typed,
  watchLook,
} from "../toolkit/common.js";
import { CAUGHT, HEAD, MISSED, measureGrid, NOT_SURVEYED, paintGrid, ROW } from "./grid_painter.js";

const MOST_AUGMENTED_LINES = 200000; // browsers limit the height of an element
const STATES = ["not caught", "caught", "not surveyed"];
const TYPED = { 0: MISSED, 1: CAUGHT, ".": NOT_SURVEYED, "-": NOT_SURVEYED };

function render({ model, el }) {
  el.classList.add("cmr-view");
  const scroller = element("div", "cmr-grid-scroller"),
    extent = element("div");
  const canvas = element("canvas"),
    speech = element("div", "cmr-grid-speech");
  scroller.tabIndex = 0;
  scroller.dataset.lmSuppressShortcuts = "true";
  scroller.setAttribute("role", "application");
  scroller.setAttribute("aria-label", "Encounter histories. Arrow keys move; 1, 0 and space edit.");
  speech.setAttribute("aria-live", "polite");
  extent.append(canvas);
  scroller.append(extent);
  el.append(scroller, speech);

  let grid,
    columns,
    measured,
    cursor = { line: 0, column: 0 };
  let sent = null,
    queued = []; // edits that Python has not yet confirmed
  const guesses = new Map(); // and the cells as they should turn out

  function read() {
    const labels = model.get("_labels"),
      cells = typed(model.get("_cells"));
    const { occasions, ids } = labels;
    grid = {
      labels,
      order: typed(model.get("_order"), Int32Array),
      lines: ids.length + Math.min(model.get("augmented"), MOST_AUGMENTED_LINES),
      sorted: model.get("_sorted"),
      edited: new Set(model.get("_edited").map(([row, column]) => row * occasions + column)),
      value: (row, column) =>
        guesses.get(row * occasions + column) ?? cells[row * occasions + column],
    };
    cursor.line = Math.min(cursor.line, grid.lines - 1);
    extent.style.height = `${HEAD + ROW * grid.lines + 2}px`;
    redraw();
  }

  const redraw = oncePerFrame(() => {
    const { clientWidth: width, clientHeight: height, scrollTop: top, scrollLeft: left } = scroller;
    if (!width) return;
    const colours = palette(el);
    const context = sharpContext(canvas, width, Math.min(height, extent.offsetHeight));
    context.font = `12px ${colours.font}`;
    if (measured?.labels !== grid.labels || measured.width !== width) {
      columns = measureGrid(grid.labels, context, width);
      measured = { labels: grid.labels, width };
      extent.style.width = `${Math.max(width, columns.width)}px`;
      Object.assign(canvas.dataset, {
        left: columns.left,
        cell: columns.cell,
        head: HEAD,
        row: ROW,
      });
    }
    const focused = scroller.matches(":focus");
    paintGrid(
      context,
      grid,
      columns,
      { width, height, top, left, cursor: focused && cursor },
      colours,
    );
  });

  // One batch is under way at a time, so that fast typing never queues up fits.
  function flush() {
    if (!queued.length || (sent && Date.now() - sent.at < 10000)) return;
    sent = { tag: String(Math.random()), at: Date.now() };
    model.send({ edits: queued, tag: sent.tag });
    queued = [];
  }

  function confirmed() {
    if (model.get("heard") !== sent?.tag) return;
    sent = null;
    if (queued.length) flush();
    else guesses.clear();
    redraw();
  }

  function request(...edit) {
    queued.push(edit);
    flush();
    redraw();
  }

  function set(value) {
    const row = grid.order[cursor.line],
      { occasions, ids } = grid.labels;
    value ??= row !== undefined && grid.value(row, cursor.column) === CAUGHT ? MISSED : CAUGHT;
    if (row !== undefined) guesses.set(row * occasions + cursor.column, value);
    else if (value === CAUGHT)
      cursor.line = ids.length; // an augmented row becomes an animal
    else return;
    request("set", row ?? ids.length, cursor.column, value);
  }

  function describe({ line, column }) {
    const row = grid.order[line],
      { ids, covariates } = grid.labels;
    if (row === undefined) return "An augmented row: perhaps an animal that was never caught.";
    const state =
      column === null ? {} : { [`occasion ${column + 1}`]: STATES[grid.value(row, column)] };
    const values = covariates.slice(0, 12).map(([name, all]) => [`${name} `, all[row]]);
    return { animal: ids[row], ...state, ...Object.fromEntries(values) };
  }

  function moveTo(line, column) {
    const within = (value, low, high) => Math.max(low, Math.min(high, value));
    cursor = {
      line: within(line, 0, grid.lines - 1),
      column: within(column, 0, grid.labels.occasions - 1),
    };
    if (!columns) return;
    const y = cursor.line * ROW,
      x = cursor.column * columns.cell;
    scroller.scrollTop = within(scroller.scrollTop, y + ROW + HEAD - scroller.clientHeight, y);
    scroller.scrollLeft = within(
      scroller.scrollLeft,
      x + columns.cell + columns.left - scroller.clientWidth,
      x,
    );
    const said = describe(cursor);
    speech.textContent = typeof said === "string" ? said : Object.entries(said).flat().join(" ");
    redraw();
  }

  function locate({ offsetX, offsetY }) {
    const x = offsetX + scroller.scrollLeft,
      onIds = offsetX < columns.left;
    const column = Math.floor((x - columns.left) / columns.cell);
    const extra = columns.extras.find((each) => x >= each.x && x < each.x + each.width);
    return {
      line: offsetY < HEAD ? null : Math.floor((offsetY - HEAD + scroller.scrollTop) / ROW),
      column: onIds || column >= grid.labels.occasions ? null : column,
      sort: onIds ? "id" : (extra?.sort ?? "first capture"),
    };
  }

  canvas.addEventListener("click", (event) => {
    const { line, column, sort } = locate(event);
    scroller.focus({ preventScroll: true });
    tooltip(null, null);
    if (line === null) return model.send({ sort });
    if (line >= grid.lines) return;
    moveTo(line, column ?? cursor.column);
    if (column !== null) set();
  });
  canvas.addEventListener("pointermove", (event) => {
    if (!columns) return;
    const place = locate(event);
    if (place.line === null) tooltip(event, `Sort by ${place.sort}`);
    else tooltip(event, place.line < grid.lines ? describe(place) : null);
  });
  canvas.addEventListener("pointerleave", () => tooltip(null, null));

  scroller.addEventListener("keydown", (event) => {
    const { key } = event,
      { line, column } = cursor,
      last = grid.labels.occasions - 1;
    const page = Math.floor(scroller.clientHeight / ROW) - 2,
      command = event.ctrlKey || event.metaKey;
    const moves = {
      ArrowUp: [line - 1, column],
      ArrowDown: [line + 1, column],
      ArrowLeft: [line, column - 1],
      ArrowRight: [line, column + 1],
      PageUp: [line - page, column],
      PageDown: [line + page, column],
      Home: [command ? 0 : line, 0],
      End: [command ? Infinity : line, last],
    };
    if (key in moves) moveTo(...moves[key]);
    else if (command && key.toLowerCase() === "z") request(event.shiftKey ? "redo" : "undo");
    else if (command && key.toLowerCase() === "y") request("redo");
    else if (command) return;
    else if (key === " " || key === "Enter") set();
    else if (key === "Delete" || key === "Backspace") set(MISSED);
    else if (key in TYPED) {
      set(TYPED[key]);
      const wraps = column === last && cursor.line < grid.lines - 1;
      moveTo(cursor.line + wraps, wraps ? 0 : column + 1);
    } else if (key === "Escape") scroller.blur();
    else return;
    event.preventDefault();
    event.stopPropagation();
  });
  for (const name of ["scroll", "focus", "blur"]) scroller.addEventListener(name, redraw);

  read();
  const traits = ["_cells", "_order", "_labels", "_edited", "_sorted", "augmented"];
  const stops = [
    watchLook(el, redraw),
    listen(
      model,
      traits.map((name) => `change:${name}`),
      read,
    ),
    listen(model, ["change:heard"], confirmed),
    listen(model, ["msg:custom"], ({ reveal: [line, column] }) => {
      moveTo(line, column ?? cursor.column);
      if (column !== null) scroller.focus({ preventScroll: true });
    }),
  ];
  return () => {
    for (const stop of stops) stop();
    tooltip(null, null);
  };
}

export default { render };
