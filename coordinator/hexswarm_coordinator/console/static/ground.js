// Draws what stands still: the area, the fence, targets, pads, the scale and north.

import { SYMBOLS, stamp } from "./glyphs.js";
import { drawScenery } from "./scenery.js";
import { roundFigure } from "./words.js";

export const INK = "#16202e";
export const FONT = "600 12px system-ui, sans-serif";
const [LAND, SHORE] = ["#dcecd7", "#6f9a68"];
const [SKY, GRID] = ["#dfeafa", "#d3dae5"];
const GRID_LINES = 9;
const HATCH_PX = 9;
const TARGET_PX = 12.5;
/** From this far apart, pads have room for their numbers. */
const NUMBERED_PX = 20;
const [NIGHT_SKY, NIGHT_GROUND] = ["#0b1424", "#1b2430"];

export function drawGround(pen, viewport, site, shape, padRadius, padGap_m) {
  if (viewport.camera) drawHorizon(pen, viewport, site);
  for (const polygon of site.outline) {
    const path = pathOf(viewport, polygon);
    Object.assign(pen, { fillStyle: LAND, strokeStyle: SHORE, lineWidth: 1.5 });
    pen.fill(path, "evenodd");
    pen.stroke(path);
  }
  drawScenery(pen, viewport);
  drawTargets(pen, viewport, site.shapes[shape].points, site.spacing_m);
  if (site.fence) drawFence(pen, viewport, site.fence);
  for (const pad_m of site.pads) stamp(pen, SYMBOLS.pad, viewport.toScreen(pad_m), padRadius);
  if (viewport.camera) return;
  if (padGap_m * viewport.pxPerM > NUMBERED_PX) numberPads(pen, viewport, site.pads, padRadius);
  Object.assign(pen, { fillStyle: INK, strokeStyle: INK, lineWidth: 1.5, font: FONT });
  drawScale(pen, viewport);
  drawNorth(pen, site.geographic ? "N" : "y");
}

function numberPads(pen, viewport, pads_m, radius) {
  pen.save();
  Object.assign(pen, { font: "9px system-ui, sans-serif", fillStyle: "#566274", textAlign: "center" });
  pads_m.forEach((pad_m, index) => {
    const [x, y] = viewport.toScreen(pad_m);
    pen.fillText(`P${index + 1}`, x, y + 0.8 * radius + 8);
  });
  pen.restore();
}

export function drawNight(pen, { width, height, horizon_px }) {
  pen.fillStyle = NIGHT_GROUND;
  pen.fillRect(0, 0, width, height);
  pen.fillStyle = NIGHT_SKY;
  pen.fillRect(0, 0, width, Math.max(horizon_px, 0));
}

/** With a grid under the shapes, which shows how the view is turned. */
function drawHorizon(pen, viewport, { shapes, pads }) {
  Object.assign(pen, { fillStyle: SKY, strokeStyle: GRID, lineWidth: 1 });
  pen.fillRect(0, 0, viewport.width, Math.max(viewport.horizon_px, 0));
  const places_m = [...pads, ...shapes.flatMap((shape) => shape.points)];
  const [xs, ys] = [0, 1].map((axis) => {
    const values = places_m.map((at_m) => at_m[axis]).sort((a, b) => a - b);
    const [low, span] = [values[0] - 5, values.at(-1) - values[0] + 10];
    return Array.from({ length: GRID_LINES }, (_, line) => low + (span * line) / (GRID_LINES - 1));
  });
  const line = (...ends_m) => pen.stroke(pathOf(viewport, [ends_m]));
  for (const x of xs) line([x, ys[0]], [x, ys.at(-1)]);
  for (const y of ys) line([xs[0], y], [xs.at(-1), y]);
}

function pathOf(viewport, rings_m) {
  const path = new Path2D();
  for (const ring_m of rings_m) {
    ring_m.forEach((at_m, index) => path[index ? "lineTo" : "moveTo"](...viewport.toScreen(at_m)));
    path.closePath();
  }
  return path;
}

function drawTargets(pen, viewport, targets, spacing_m) {
  const { body, fill, edge } = SYMBOLS.target;
  const radius = Math.min(0.34 * spacing_m * viewport.pxPerM, TARGET_PX);
  const hexagon = new Path2D();
  hexagon.addPath(new Path2D(body), new DOMMatrix().scale(radius));
  Object.assign(pen, { fillStyle: fill, strokeStyle: edge, lineWidth: 1 });
  for (const target_m of targets) {
    pen.save();
    pen.translate(...viewport.toScreen(target_m));
    pen.fill(hexagon);
    pen.stroke(hexagon);
    pen.restore();
  }
}

function drawFence(pen, viewport, { inside, keep_out }) {
  const { width, height } = viewport;
  const hatching = new Path2D();
  for (let x = 0; x < width + height; x += HATCH_PX) {
    hatching.moveTo(x, 0);
    hatching.lineTo(x - height, height);
  }
  pen.save();
  Object.assign(pen, { strokeStyle: SYMBOLS.fence.edge, lineWidth: 1.5 });
  for (const path of keep_out.map((polygon) => pathOf(viewport, polygon))) {
    pen.stroke(path);
    pen.save();
    pen.clip(path, "evenodd");
    pen.globalAlpha = 0.35;
    pen.stroke(hatching);
    pen.restore();
  }
  pen.setLineDash([8, 6]);
  for (const polygon of inside) pen.stroke(pathOf(viewport, polygon));
  pen.restore();
}

function drawScale(pen, { pxPerM, height }) {
  const length_m = roundFigure(130 / pxPerM);
  const label = length_m >= 1000 ? `${length_m / 1000} km` : `${length_m} m`;
  pen.stroke(new Path2D(`M16 ${height - 20}v6h${length_m * pxPerM}v-6`));
  pen.fillText(label, 22, height - 21);
}

function drawNorth(pen, label) {
  pen.fill(new Path2D("M24 30l7 20l-7 -5l-7 5z"));
  pen.fillText(label, 24 - pen.measureText(label).width / 2, 25);
}
