// Measure and paint the part of the history grid that is in view.

export const ROW = 20,
  HEAD = 26,
  MISSED = 0,
  CAUGHT = 1,
  NOT_SURVEYED = 2;
const BUILT_IN_ORDERS = ["row", "id", "first capture", "captures"];

/** Return the columns' places for a box of this width: ids, the cells, then totals and covariates. */
export function measureGrid(labels, context, width) {
  const widest = (texts) => {
    const longest = texts.reduce((a, b) => (b.length > a.length ? b : a), "");
    return Math.ceil(Math.min(120, context.measureText(longest).width + 12));
  };
  const left = Math.max(widest(labels.ids) + 4, 50);
  const extras = [["caught", null], ...labels.covariates].map(([name, values]) => ({
    name,
    values,
    sort: !values ? "captures" : BUILT_IN_ORDERS.includes(name) ? `${name} ` : name,
    width: Math.max(widest([name]) + 4, widest(values ?? [])),
  }));
  const rest = extras.reduce((total, extra) => total + extra.width, 0) + 6;
  const narrowest = labels.occasions > 12 ? 14 : 20;
  const cell = Math.max(
    narrowest,
    Math.min(40, Math.floor((width - left - rest) / labels.occasions)),
  );
  let x = left + cell * labels.occasions;
  for (const extra of extras) [extra.x, x] = [x, x + extra.width];
  return { left, cell, extras, width: x + 6 };
}

function fitted(context, text, width) {
  if (context.measureText(text).width <= width) return text;
  text = text.slice(0, 30);
  while (text && context.measureText(`${text}…`).width > width) text = text.slice(0, -1);
  return `${text}…`;
}

export function paintGrid(context, grid, columns, view, colours) {
  const { left, cell, extras } = columns,
    { occasions, ids } = grid.labels;
  const firstLine = Math.floor(view.top / ROW);
  const lastLine = Math.min(grid.lines, Math.ceil((view.top + view.height - HEAD) / ROW));
  const firstColumn = Math.floor(view.left / cell);
  const lastColumn = Math.min(occasions, Math.ceil((view.left + view.width - left) / cell));
  const xOf = (column) => left + column * cell - view.left;
  const yOf = (line) => HEAD + line * ROW - view.top;
  const write = (text, x, y, colour, align, room = Infinity) => {
    Object.assign(context, { fillStyle: colour, textAlign: align, textBaseline: "middle" });
    context.fillText(fitted(context, text, room), x, y + 1);
  };
  const fill = (colour, ...box) => {
    context.fillStyle = colour;
    context.fillRect(...box);
  };

  const totals = new Map();
  for (let line = firstLine; line < lastLine; line++) {
    const row = grid.order[line],
      y = yOf(line),
      added = row === undefined;
    let total = 0,
      first = -1;
    for (let column = occasions - 1; column >= 0 && !added; column--) {
      if (grid.value(row, column) === CAUGHT) [total, first] = [total + 1, column];
    }
    totals.set(line, total);
    for (let column = firstColumn; column < lastColumn; column++) {
      const value = added ? MISSED : grid.value(row, column),
        x = xOf(column);
      const paint = value === CAUGHT ? (column === first ? colours.seen : colours.recaught) : null;
      context.globalAlpha = added ? 0.35 : 1;
      if (value !== NOT_SURVEYED) {
        fill(paint ?? (added ? colours.augmented : colours.panel), x + 1, y + 1, cell - 2, ROW - 2);
      }
      context.globalAlpha = 1;
      const ink = paint ? (column === first ? "#fff" : "#10283c") : colours.grid;
      if (cell >= 20 || value === NOT_SURVEYED)
        write("01·"[value], x + cell / 2, y + ROW / 2, ink, "center");
      if (grid.edited.has(row * occasions + column))
        fill(colours.missed, x + cell - 7, y + 1, 6, 6);
    }
    for (const { x, width, values } of extras) {
      const text = !values ? String(total) : added ? "?" : values[row];
      write(text, x + width - 4 - view.left, y + ROW / 2, colours.muted, "right", width - 8);
    }
  }
  if (view.cursor) {
    Object.assign(context, { strokeStyle: colours.ink, lineWidth: 2 });
    context.strokeRect(xOf(view.cursor.column) + 1, yOf(view.cursor.line) + 1, cell - 2, ROW - 2);
  }

  // The ids and the heading go on last, over whatever has scrolled beneath them.
  fill(colours.paper, 0, 0, left, view.height);
  for (const [line, total] of totals) {
    const name = ids[grid.order[line]] ?? `+${line - ids.length + 1}`;
    write(name, 8, yOf(line) + ROW / 2, total ? colours.ink : colours.grid, "left", left - 10);
  }
  fill(colours.paper, 0, 0, view.width, HEAD);
  const [sort, descending] = grid.sorted;
  const arrow = (by) => (by !== sort ? "" : descending ? "▾" : "▴");
  for (let column = firstColumn; column < lastColumn; column++) {
    if (cell < 20 && column && (column + 1) % 5) continue;
    write(String(column + 1), xOf(column) + cell / 2, HEAD / 2, colours.ink, "center");
  }
  for (const { name, sort: by, x, width } of extras) {
    write(arrow(by) + name, x + width - 4 - view.left, HEAD / 2, colours.ink, "right", width);
  }
  fill(colours.paper, 0, 0, left, HEAD);
  write(`id${arrow("id")}`, 8, HEAD / 2, colours.ink, "left");
  fill(colours.line, 0, HEAD - 1, view.width, 1);
}
