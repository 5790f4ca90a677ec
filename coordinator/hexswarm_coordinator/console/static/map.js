// The map of the console and of the report, with its legend.

import { camerasFor } from "./camera.js";
import { element, render } from "./dom.js";
import { glyphOf } from "./drones.js";
import { STATES, SYMBOLS, icon } from "./glyphs.js";
import { drawGround, drawNight } from "./ground.js";
import { standOn } from "./scenery.js";
import { drawCrew, drawLights, drawMarked, drawSwarm, radiusFor, usualGap_m } from "./swarm.js";
import { Viewport, steer } from "./viewport.js";

const REACH_PX = 22;
const VIEWS = {
  Map: "From above",
  "3D": "Drag to turn it, and hold Shift to move it",
  Spectator: "From the ground, south of the shapes",
};

export class SwarmMap {
  #ground = element("canvas");
  #air = element("canvas", { tabIndex: 0, role: "img", ariaLabel: "Map of the swarm" });
  #legend = element("ul", { className: "legend" });
  #views = element("div", { className: "views", role: "group", ariaLabel: "View" });
  #chooser = element("select", { ariaLabel: "Drone" });
  #cameras;
  #hasNight;
  #isNight = false;
  #container;
  #site;
  #viewport;
  #padGap_m;
  #scene = { drones: [], deadSeeds: [], selected: null, shape: 0, crewPads: [], marked: [] };
  #groundIsStale = true;
  #frame = null;

  /**
   * `picked` gets the id of the drone that is chosen, or null. For an `audience` a show opens in
   * the spectator's view, and that has only lights in it.
   */
  constructor(container, site, picked, { audience = false } = {}) {
    [this.#container, this.#site, this.#hasNight] = [container, site, audience];
    standOn(site);
    this.#padGap_m = usualGap_m(site.pads);
    this.#cameras = camerasFor(site);
    this.#viewport = new Viewport(site.rotation_deg, () => {
      this.#groundIsStale = true;
      this.#frame ??= requestAnimationFrame(() => this.#draw());
    });
    this.#chooser.onchange = () => picked(Number(this.#chooser.value) || null);
    this.#views.append(
      ...Object.keys(this.#cameras).map((name) =>
        element("button", { title: VIEWS[name], onclick: () => this.look(name) }, name),
      ),
    );
    this.#views.append(this.#chooser);
    this.look(audience && isShow(site) ? "Spectator" : isFlat(site) ? "Map" : "3D");
    const sheet = element("div", { className: "sheet" }, this.#ground, this.#air, this.#buttons());
    sheet.append(this.#views);
    container.append(sheet, this.#legend);
    steer(this.#viewport, this.#air, (place) => picked(this.#droneAt(place)));
    new ResizeObserver(() => {
      this.#viewport.resize(sheet.clientWidth, sheet.clientHeight);
      this.#draw();
    }).observe(sheet);
  }

  /** Draws at once, so call it at most once a frame. */
  show({ drones, deadSeeds, selected, shape = 0, crewPads = [], marked = [] }) {
    this.#groundIsStale ||= shape !== this.#scene.shape;
    if (selected !== this.#scene.selected) this.#keepCardOff(drones, selected);
    const placed = drones.filter((drone) => drone.position_m);
    this.#scene = { drones: placed, deadSeeds, selected, shape, crewPads, marked };
    this.#draw();
    this.#showLegend(drones);
    const option = (value, text) => element("option", { value }, text);
    render(
      this.#chooser,
      drones.map(({ drone }) => drone),
      (ids) => [option("", "Drone…"), ...ids.map((id) => option(id, id))],
    );
    if (this.#chooser.value !== String(selected ?? "")) this.#chooser.value = selected ?? "";
  }

  look(name) {
    const { outline, pads, shapes, seeds } = this.#site;
    const targets_m = shapes.flatMap((shape) => shape.points);
    const below_m = targets_m.map(([x, y]) => [x, y]);
    const site_m = name === "Spectator" ? [] : [...outline.flat(2), ...pads, ...Object.values(seeds)];
    this.#viewport.look(this.#cameras[name], name === "3D", [...targets_m, ...below_m, ...site_m]);
    this.#isNight = this.#hasNight && name === "Spectator";
    this.#container.classList.toggle("night", this.#isNight);
    for (const button of this.#views.querySelectorAll("button")) {
      button.ariaPressed = button.textContent === name;
    }
  }

  #keepCardOff(drones, selected) {
    const at_m = drones.find(({ drone }) => drone === selected)?.position_m;
    const isRight = Boolean(at_m) && this.#viewport.toScreen(at_m)[0] > this.#viewport.width / 2;
    this.#container.classList.toggle("card-left", isRight);
  }

  #buttons() {
    const button = (text, title, onclick) =>
      element("button", { title, ariaLabel: title, onclick }, text);
    return element(
      "div",
      { className: "zoom" },
      button("+", "Zoom in", () => this.#viewport.zoom(1.6)),
      button("−", "Zoom out", () => this.#viewport.zoom(1 / 1.6)),
      button("Fit", "Show everything", () => this.#viewport.fit()),
    );
  }

  #draw() {
    const [viewport, site, padGap_m] = [this.#viewport, this.#site, this.#padGap_m];
    cancelAnimationFrame(this.#frame);
    this.#frame = null;
    const padRadius = 1.25 * radiusFor(padGap_m * viewport.pxPerM);
    if (this.#groundIsStale) {
      const pen = cleared(this.#ground, viewport);
      if (this.#isNight) drawNight(pen, viewport);
      else drawGround(pen, viewport, site, this.#scene.shape, padRadius, padGap_m);
      this.#groundIsStale = false;
    }
    const [pen, scene] = [cleared(this.#air, viewport), this.#scene];
    if (this.#isNight) drawLights(pen, viewport, scene);
    else drawSwarm(pen, viewport, { ...scene, seeds: site.seeds, padGap_m });
    drawCrew(pen, viewport, site.pads, scene.crewPads, padRadius);
    drawMarked(pen, viewport, scene);
  }

  #showLegend(drones) {
    const glyphs = drones.map(glyphOf);
    const states = Object.values(STATES);
    const counts = states.map((state) => glyphs.filter((glyph) => glyph === state).length);
    const { fence, scenery } = this.#site;
    const { waiting, target, pad, seed, fence: line, keepOut } = SYMBOLS;
    const bounds = [fence?.inside[0] && line, fence?.keep_out[0] && keepOut].filter(Boolean);
    if (scenery?.contours[0]) bounds.push(SYMBOLS.contour);
    if (scenery?.obstacles[0]) bounds.push(SYMBOLS.obstacle);
    const item = (glyph, ...count) => element("li", {}, icon(glyph), ...count, glyph.label);
    render(this.#legend, counts, () => [
      ...states.flatMap((state, i) => (counts[i] ? item(state, element("b", {}, counts[i])) : [])),
      element("li", { className: "spacer" }),
      ...[waiting, target, pad, seed, ...bounds].map((glyph) => item(glyph)),
    ]);
  }

  #droneAt([x, y]) {
    let nearest = { drone: null, gap_px: REACH_PX };
    for (const { drone, position_m } of this.#scene.drones) {
      const place = this.#viewport.toScreen(position_m);
      const gap_px = Math.hypot(place[0] - x, place[1] - y);
      if (gap_px < nearest.gap_px) nearest = { drone, gap_px };
    }
    return nearest.drone;
  }
}

const isFlat = ({ shapes, scenery }) =>
  scenery?.is_followed ||
  shapes.every(({ points }) => points.every(([, , z]) => z === points[0][2]));

export const isShow = (site) => site.shapes.length > 1 || !isFlat(site);

/** A pen for the emptied canvas, which counts in CSS pixels. */
function cleared(canvas, { width, height }) {
  const [wide, high] = [width, height].map((px) => Math.round(px * devicePixelRatio));
  if (canvas.width !== wide || canvas.height !== high) {
    Object.assign(canvas, { width: wide, height: high });
  }
  const pen = canvas.getContext("2d");
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.clearRect(0, 0, width, height);
  return Object.assign(pen, { lineJoin: "round", lineCap: "round" });
}

/** The point that lies a `share` of the way from one position to another. Either may be null. */
export function between(from_m, to_m, share) {
  return from_m && to_m ? from_m.map((at_m, axis) => at_m + (to_m[axis] - at_m) * share) : to_m;
}
