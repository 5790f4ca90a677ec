// Draws what changes: the seeds, the drones, and whom they wait for.

import { concern, glyphOf, isAstray, isOld, isOnGround } from "./drones.js";
import { STATES, SYMBOLS, stamp } from "./glyphs.js";
import { FONT, INK } from "./ground.js";
import { aboveGround } from "./scenery.js";
import { named } from "./words.js";

const [LEAST_PX, CONCERN_PX, MOST_PX] = [2.2, 7, 9];
/** The room that an id needs to be shown. A crowd of them needs more, or it hides the shape. */
const LABEL_GAP_PX = { few: 26, many: 52 };
const SHADOW = "#16202e33";
const MARKED_PX = 17;
const LIT_M = 0.5;
const [UNCOLOURED, DARK] = ["#fff0c2", "#000000"];
/** The opacity and the radius of a halo, and of its core. */
const LIGHT = [
  ["33", 7],
  ["ff", 3],
];
const FEW = 30;
const SAMPLES = 31;

/** The usual distance from a point to the next, judged by a sample. */
export function usualGap_m(points_m) {
  const stride = Math.ceil(points_m.length / SAMPLES);
  const nearest_m = (point_m) =>
    points_m.reduce((least_m, other_m) => {
      const gap_m = Math.hypot(other_m[0] - point_m[0], other_m[1] - point_m[1]);
      return other_m === point_m ? least_m : Math.min(least_m, gap_m);
    }, Infinity);
  const gaps_m = points_m.filter((_, index) => index % stride === 0).map(nearest_m);
  return gaps_m.sort((a, b) => a - b)[gaps_m.length >> 1] ?? Infinity;
}

/** As large as fits, so that a block of pads and the open formation both stay legible. */
export const radiusFor = (gap_px) => Math.min(Math.max(0.36 * gap_px, LEAST_PX), MOST_PX);

/** `drones` all have a position. */
export function drawSwarm(pen, viewport, { seeds, deadSeeds, drones, selected, padGap_m }) {
  for (const [id, seed_m] of Object.entries(seeds)) {
    const place = viewport.toScreen(seed_m);
    const hovers = id > 0; // then its star must show from under its aircraft
    stamp(pen, SYMBOLS.seed, place, hovers ? 15 : 7.5);
    if (deadSeeds.includes(Number(id))) stamp(pen, STATES.out, place, 5.5);
  }
  const places = new Map(drones.map((one) => [one.drone, viewport.toScreen(one.position_m)]));
  drawWaits(pen, drones, places, selected);

  const aloft = drones.filter((drone) => !isOnGround(drone));
  const airGap_m = usualGap_m(aloft.filter(({ lost }) => !lost).map((drone) => drone.position_m));
  const marks = drones.map((drone) => {
    const gap_px = (isOnGround(drone) ? padGap_m : airGap_m) * viewport.pxPerM;
    const standsOut = drone.drone === selected || concern(drone) !== "";
    const radius = Math.max(radiusFor(gap_px), standsOut ? CONCERN_PX : 0) * (drone.lost ? 1.3 : 1);
    const depth_m = viewport.depthOf(drone.position_m);
    const labelled = standsOut || gap_px > LABEL_GAP_PX[drones.length > FEW ? "many" : "few"];
    return { drone, place: places.get(drone.drone), radius, standsOut, labelled, depth_m };
  });
  if (viewport.camera) drawShadows(pen, viewport, aloft);
  marks.sort((a, b) => layerOf(a) - layerOf(b) || b.depth_m - a.depth_m);
  for (const mark of marks) drawDrone(pen, mark, selected);
  const labelled = marks.filter((mark) => mark.labelled).reverse();
  drawLabels(pen, labelled.sort((a, b) => b.standsOut - a.standsOut), selected);
}

/** All that a spectator sees: a light for each drone in the air that is not dark. */
export function drawLights(pen, viewport, { drones, selected }) {
  const lit = drones.filter((drone) => !isOnGround(drone) && aboveGround(drone.position_m) > LIT_M);
  for (const [opacity, radius] of LIGHT) {
    for (const { drone, position_m, color } of lit) {
      if (color === DARK) continue;
      pen.fillStyle = (color || UNCOLOURED) + opacity;
      pen.beginPath();
      pen.arc(...viewport.toScreen(position_m), radius * (drone === selected ? 2 : 1), 0, 2 * Math.PI);
      pen.fill();
    }
  }
}

/** The pads that the crew is sent to have their numbers at any scale. */
export function drawCrew(pen, viewport, pads_m, numbers, radius) {
  for (const number of numbers) {
    const [x, y] = viewport.toScreen(pads_m[number - 1]);
    stamp(pen, SYMBOLS.crew, [x, y], radius + 4);
    write(pen, `Pad ${number}`, [x - 17, y + radius + 17], SYMBOLS.crew.edge);
  }
}

/** Rings and names the drones of a breach or an accident. */
export function drawMarked(pen, viewport, { drones, marked }) {
  const places = drones
    .filter(({ drone }) => marked.includes(drone))
    .map(({ position_m }) => viewport.toScreen(position_m));
  if (!places.length) return;
  Object.assign(pen, { strokeStyle: STATES.out.fill, lineWidth: 3 });
  for (const place of places) {
    pen.beginPath();
    pen.arc(...place, MARKED_PX, 0, 2 * Math.PI);
    pen.stroke();
  }
  const [x, y] = places[0];
  write(pen, named(marked), [x - MARKED_PX, y - MARKED_PX - 6], STATES.out.fill);
}

/** A wreck lies under all that flies, since a drone may hover right above it. */
function layerOf({ drone, standsOut }) {
  if (drone.lost && drone.state !== "piloted") return 1;
  if (standsOut) return 3;
  return isOnGround(drone) ? 0 : 2;
}

function drawShadows(pen, viewport, drones) {
  pen.fillStyle = SHADOW;
  pen.beginPath();
  for (const { position_m } of drones) {
    const [x, y] = viewport.toScreen(position_m.slice(0, 2));
    pen.moveTo(x, y);
    pen.ellipse(x, y, 2.6, 1.3, 0, 0, 2 * Math.PI);
  }
  pen.fill();
}

function drawWaits(pen, drones, places, selected) {
  for (const { drone, waits_for, lost } of drones) {
    if (lost || !places.has(waits_for)) continue;
    pen.strokeStyle = drone === selected ? INK : SYMBOLS.waiting.edge;
    pen.lineWidth = drone === selected ? 2 : 1;
    pen.stroke(new Path2D(`M${places.get(drone)}L${places.get(waits_for)}`));
  }
}

function drawDrone(pen, { drone, place, radius }, selected) {
  const isFading = isOld(drone) && !isAstray(drone);
  pen.globalAlpha = isFading ? 0.4 : 1;
  stamp(pen, glyphOf(drone), place, radius);
  pen.globalAlpha = 1;
  if (concern(drone) && !isAstray(drone)) {
    stamp(pen, SYMBOLS.warning, [place[0] - radius, place[1] - radius], 5.5);
  }
  if (drone.drone === selected) {
    Object.assign(pen, { strokeStyle: INK, lineWidth: 2 });
    pen.beginPath();
    pen.arc(...place, radius + 6, 0, 2 * Math.PI);
    pen.stroke();
  }
}

/**
 * The first come first; one that would cover another is left out. A wreck's number stands below it
 * and says so, since its replacement may hover right above.
 */
function drawLabels(pen, marks, selected) {
  const taken = [];
  for (const { drone, place, radius } of marks) {
    const offset = radius + (drone.drone === selected ? 5 : 0);
    const [x, y] = [place[0] + offset, place[1] + (drone.lost ? offset + 6 : 2 - offset)];
    if (taken.some(([left, foot]) => Math.abs(left - x) < 22 && Math.abs(foot - y) < 12)) continue;
    taken.push([x, y]);
    if (drone.lost) write(pen, `${drone.drone} out`, [x, y], STATES.out.fill);
    else write(pen, drone.drone, [x, y], INK);
  }
}

function write(pen, text, place, fillStyle) {
  Object.assign(pen, { font: FONT, fillStyle, strokeStyle: "#ffffffd9", lineWidth: 3 });
  pen.strokeText(text, ...place);
  pen.fillText(text, ...place);
}
