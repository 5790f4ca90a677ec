// Uneven ground: its height at any place, its contours, and the obstacles on it.

import { SYMBOLS } from "./glyphs.js";

const LABEL_FONT = "10px system-ui, sans-serif";
const MOST_LABELS = 30;

/** The page shows one site, and all that it draws stands on this. Null is flat and bare. */
let scenery = null;

export function standOn(site) {
  scenery = site.scenery ?? null;
}

export function groundAt(x, y) {
  if (!scenery) return 0;
  const { corner, pitch_m, grounds_m } = scenery;
  const split = (at_m, nodes) => {
    const index = Math.min(Math.max(at_m / pitch_m, 0), nodes - 1.0001);
    return [Math.floor(index), index % 1];
  };
  const [column, u] = split(x - corner[0], grounds_m[0].length);
  const [row, v] = split(y - corner[1], grounds_m.length);
  const along = (line) => line[column] * (1 - u) + line[column + 1] * u;
  return along(grounds_m[row]) * (1 - v) + along(grounds_m[row + 1]) * v;
}

export const aboveGround = ([x, y, z]) => z - groundAt(x, y);

export function drawScenery(pen, viewport) {
  if (!scenery) return;
  const trace = (points_m) => {
    const path = new Path2D();
    points_m.forEach((at_m, index) => path[index ? "lineTo" : "moveTo"](...viewport.toScreen(at_m)));
    return path;
  };
  const { contour, obstacle } = SYMBOLS;
  pen.save();
  Object.assign(pen, { strokeStyle: contour.edge, fillStyle: contour.edge, lineWidth: 0.8, font: LABEL_FONT });
  for (const { elevation_m, points } of scenery.contours) {
    pen.stroke(trace(points));
    if (!viewport.camera) pen.fillText(`${elevation_m} m`, ...viewport.toScreen(points[0]));
  }
  Object.assign(pen, { strokeStyle: obstacle.edge, fillStyle: obstacle.fill, lineWidth: 2 });
  for (const { polygons, height_m } of scenery.obstacles) {
    for (const rings of polygons) {
      const path = new Path2D();
      for (const ring of rings) path.addPath(trace(ring));
      if (viewport.camera && height_m) {
        const tops = rings[0].map(([x, y]) => [x, y, groundAt(x, y) + height_m]);
        pen.stroke(trace(tops));
        rings[0].forEach((foot, index) => pen.stroke(trace([foot, tops[index]])));
      }
      pen.fill(path, "evenodd");
      pen.stroke(path);
    }
  }
  pen.fillStyle = obstacle.edge;
  for (const { label, at } of scenery.obstacles.length > MOST_LABELS ? [] : scenery.obstacles) {
    const [x, y] = viewport.toScreen(at);
    pen.fillText(label, x + 5, y - 5);
  }
  pen.restore();
}
