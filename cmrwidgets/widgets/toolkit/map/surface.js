// A surface is coloured once, into small images; each frame then only stretches them.

import { element, typed } from "../common.js";

const SURFACE_STOPS = 6;
const tinted = new WeakMap();

/** How opaque a surface is at this share of the top of its scale. */
function shade(share, { strength }) {
  return strength * Math.min(1, Math.max(0, share)) ** 0.85;
}

export function surfaceGradient(surface) {
  const stops = Array.from(
    { length: SURFACE_STOPS },
    (_, i) =>
      `color-mix(in srgb, ${surface.colour} ${100 * shade(i / (SURFACE_STOPS - 1), surface)}%, transparent)`,
  );
  return `linear-gradient(90deg, ${stops.join(", ")})`;
}

function surfacePatches(surface) {
  if (!tinted.has(surface)) {
    const rgb = [1, 3, 5].map((at) => parseInt(surface.colour.slice(at, at + 2), 16));
    tinted.set(
      surface,
      surface.patches.map(({ bounds, columns, rows, values: bytes }) => {
        const values = typed(bytes, Float32Array),
          pixels = new ImageData(columns, rows);
        values.forEach((value, i) => {
          pixels.data.set(rgb, 4 * i);
          pixels.data[4 * i + 3] = 255 * shade(value / surface.top, surface); // NaN is stored as 0
        });
        const image = Object.assign(element("canvas"), { width: columns, height: rows });
        image.getContext("2d").putImageData(pixels, 0, 0);
        return { bounds, columns, rows, values, image };
      }),
    );
  }
  return tinted.get(surface);
}

export function paintSurface(context, camera, surface) {
  for (const {
    bounds: [west, south, east, north],
    image,
  } of surfacePatches(surface)) {
    const [width, height] = [east - west, north - south].map((side) => side * camera.scale);
    context.drawImage(image, camera.x(west), camera.y(north), width, height);
  }
}

/** The value at a place, or NaN. */
export function surfaceValue(surface, [x, y]) {
  for (const {
    bounds: [west, south, east, north],
    columns,
    rows,
    values,
  } of surfacePatches(surface)) {
    const column = Math.floor(((x - west) / (east - west)) * columns);
    const row = Math.floor(((north - y) / (north - south)) * rows);
    if (column >= 0 && column < columns && row >= 0 && row < rows)
      return values[row * columns + column];
  }
  return NaN;
}
