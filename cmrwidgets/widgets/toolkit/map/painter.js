// Draws a scene on the canvas. A scene holds the map's layers, in metres.

import { paintSurface } from "./surface.js";

function ringsPath(camera, rings, closed = true) {
  const path = new Path2D();
  for (const ring of rings) {
    for (const [i, [x, y]] of ring.entries())
      path[i ? "lineTo" : "moveTo"](camera.x(x), camera.y(y));
    if (closed) path.closePath();
  }
  return path;
}

export function boxCorners([west, south, east, north]) {
  return [
    [west, south],
    [east, south],
    [east, north],
    [west, north],
  ];
}

/** Where a plot can be taken hold of, and which of its four bounds each handle moves. */
export function plotHandles(box) {
  const along = (axis) => [
    [box[axis], axis],
    [(box[axis] + box[axis + 2]) / 2],
    [box[axis + 2], axis + 2],
  ];
  return along(0)
    .flatMap(([x, ...across]) =>
      along(1).map(([y, ...up]) => ({ place: [x, y], sides: [...across, ...up] })),
    )
    .filter(({ sides }) => sides.length);
}

const SYMBOLS = {
  dot(path, x, y, r) {
    path.moveTo(x + r, y);
    path.arc(x, y, r, 0, 2 * Math.PI);
  },
  cross(path, x, y, r) {
    path.moveTo(x - r, y);
    path.lineTo(x + r, y);
    path.moveTo(x, y - r);
    path.lineTo(x, y + r);
  },
  diamond(path, x, y, r) {
    path.moveTo(x - r, y);
    path.lineTo(x, y - r);
    path.lineTo(x + r, y);
    path.lineTo(x, y + r);
    path.closePath();
  },
  square(path, x, y, r) {
    path.rect(x - r, y - r, 2 * r, 2 * r);
  },
};

class Painter {
  constructor(context, camera, colours) {
    Object.assign(this, { context, camera, colours });
    context.lineJoin = context.lineCap = "round";
    context.font = `11px ${colours.font}`;
  }

  stroke(path, colour, width, alpha = 1, dash = []) {
    Object.assign(this.context, {
      strokeStyle: this.colours[colour],
      lineWidth: width,
      globalAlpha: alpha,
    });
    this.context.setLineDash(dash);
    this.context.stroke(path);
  }

  fill(path, colour, alpha = 1, rule = "evenodd") {
    Object.assign(this.context, { fillStyle: this.colours[colour], globalAlpha: alpha });
    this.context.fill(path, rule);
  }

  /** Symbols in small batches: one huge path of overlapping circles is slow to fill. */
  symbols(shape, places, radius, paint) {
    const { camera } = this;
    let path = new Path2D(),
      count = 0;
    for (const place of places) {
      const x = camera.x(place[0]),
        y = camera.y(place[1]);
      if (x < -12 || y < -12 || x > camera.width + 12 || y > camera.height + 12) continue;
      SYMBOLS[shape](path, x, y, radius);
      if (++count % 16 === 0) {
        paint(path);
        path = new Path2D();
      }
    }
    paint(path);
  }

  solid(shape, places, radius, colour, alpha = 1) {
    this.symbols(shape, places, radius, (path) => {
      if (places.length < 1500) this.stroke(path, "paper", 1.5, 0.8 * alpha);
      this.fill(path, colour, alpha, "nonzero");
    });
  }

  lines(lines, colour, width, alpha) {
    for (const line of lines) {
      if (line.length > 1) this.stroke(ringsPath(this.camera, [line], false), colour, width, alpha);
    }
  }

  ground({ outline, surface }, shown) {
    const { context, camera } = this,
      path = ringsPath(camera, outline);
    this.fill(path, "paper");
    if (surface && shown("surface")) {
      context.save();
      context.clip(path, "evenodd");
      paintSurface(context, camera, surface);
      context.restore();
    }
    this.stroke(path, "grid", 1, 0.9, camera.scale < 6 * camera.homeView[2] ? [4, 4] : []);
  }

  effort({ traps, plot, box, tool }, shown, size) {
    const edge = ringsPath(this.camera, box ? [boxCorners(box)] : plot);
    this.stroke(edge, "ink", 1.5, 0.85);
    const grips = (shape, places, radius) =>
      this.symbols(shape, places, radius, (path) => {
        this.fill(path, "paper", 1, "nonzero");
        this.stroke(path, "ink", 1.3, 0.9);
      });
    if (box)
      grips(
        "square",
        plotHandles(box).map(({ place }) => place),
        3.5,
      );
    if (!shown("traps")) return;
    if (tool === "edit" || tool === "add" || tool === "remove") {
      grips("square", traps, Math.max(1.5, Math.min(3.2, 30 / Math.sqrt(traps.length))));
    } else {
      this.symbols("cross", traps, 3.2 * size, (path) => this.stroke(path, "ink", 1.2, 0.75));
    }
  }

  animals(animals, shown, size, alpha) {
    if (shown("movements"))
      this.lines(
        animals.map((a) => a.path),
        "seen",
        1.1 * size,
        0.6 * alpha,
      );
    if (shown("captures"))
      this.solid(
        "dot",
        animals.flatMap((a) => a.path),
        2.2 * size,
        "seen",
        alpha,
      );
    const placed = shown("centres") ? animals.filter((a) => a.centre) : [];
    if (shown("truth")) {
      const errors = placed.filter((a) => a.truth).map((a) => [a.truth, a.centre]);
      this.lines(errors, "ink", 1, 0.45 * alpha);
      const centres = animals.filter((a) => a.truth).map((a) => a.truth);
      this.symbols("dot", centres, 3 * size, (path) => this.stroke(path, "seen", 1.7, alpha));
    }
    this.solid(
      "diamond",
      placed.map((a) => a.centre),
      3.8 * size,
      "ink",
      alpha,
    );
  }

  /** One animal above the rest, with a spoke from its centre to each capture. */
  spotlight(animal, shown) {
    if (animal.centre)
      this.lines(
        animal.path.map((place) => [animal.centre, place]),
        "ink",
        1,
        0.35,
      );
    this.animals([animal], (layer) => layer !== "truth" || shown(layer), 1.6, 1);
  }

  region(rings, finished) {
    const path = ringsPath(this.camera, rings);
    this.fill(path, "region", 0.08);
    this.stroke(path, "region", 2, 1, finished ? [] : [5, 5]);
  }

  scaleBar() {
    const { context, camera } = this,
      metres = camera.roundLength(110);
    const label = metres >= 1000 ? `${metres / 1000} km` : `${+metres.toPrecision(1)} m`;
    const right = 14 + metres * camera.scale,
      y = camera.height - 12;
    const bar = new Path2D(`M14 ${y - 4}V${y}H${right}V${y - 4}`);
    this.stroke(bar, "paper", 4, 0.8);
    this.stroke(bar, "ink", 1.3);
    Object.assign(context, {
      strokeStyle: this.colours.paper,
      lineWidth: 3,
      fillStyle: this.colours.ink,
    });
    context.strokeText(label, 19, y - 5);
    context.fillText(label, 19, y - 5);
  }
}

export function paintScene(context, camera, colours, scene) {
  const painter = new Painter(context, camera, colours);
  const shown = (layer) => !scene.hidden.includes(layer);
  const chosen = scene.animals.find(({ name }) => name === scene.selected);
  const crowd =
    scene.animals.length + scene.traps.length + (shown("missed") ? scene.missed.length : 0);
  const size = Math.min(
    1.3,
    (crowd > 1000 ? 0.55 : crowd > 400 ? 0.75 : 1) * (camera.scale / camera.homeView[2]) ** 0.25,
  );
  const alpha = chosen ? 0.22 : 1;
  painter.ground(scene, shown);
  painter.region(scene.sketch ? [scene.sketch] : scene.region, !scene.sketch);
  if (shown("missed")) {
    painter.symbols("dot", scene.missed, 2.4 * size, (path) =>
      painter.stroke(path, "missed", 1.2, alpha),
    );
  }
  painter.effort(scene, shown, size);
  painter.animals(scene.animals, shown, size, alpha);
  for (const animal of new Set([chosen, scene.hover?.animal])) {
    if (animal) painter.spotlight(animal, shown);
  }
  const ringed = scene.traps[scene.hover?.trap ?? scene.cursor];
  if (ringed) {
    painter.symbols("dot", [ringed], 9, (path) =>
      painter.stroke(path, scene.tool === "remove" ? "true" : "seen", 2),
    );
  }
  painter.scaleBar();
}
