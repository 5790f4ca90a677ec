// The map of the console and of the report, with its legend.

import { camerasFor } from "./camera.js";
import { element, render } from "./dom.js";
import { glyphOf } from "./drones.js";
import { STATES, SYMBOLS, icon } from "./glyphs.js";
import { drawGround } from "./ground.js";
import { drawSwarm, radiusFor, usualGap_m } from "./swarm.js";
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
  #cameras;
  #container;
  #site;
  #viewport;
  #padGap_m;
  #scene = { drones: [], deadSeeds: [], selected: null, shape: 0 };
  #groundIsStale = true;
  #frame = null;

  /** `picked` gets the id of the drone that is tapped, or null. */
  constructor(container, site, picked) {
    [this.#container, this.#site] = [container, site];
    this.#padGap_m = usualGap_m(site.pads);
    this.#cameras = camerasFor(site);
    this.#viewport = new Viewport(site.rotation_deg, () => {
      this.#groundIsStale = true;
      this.#frame ??= requestAnimationFrame(() => this.#draw());
    });
    const isFlat = site.shapes.every(({ points }) => points.every(([, , z]) => z === points[0][2]));
    this.#views.append(
      ...Object.keys(this.#cameras).map((name) =>
        element("button", { title: VIEWS[name], onclick: () => this.#look(name) }, name),
      ),
    );
    this.#look(isFlat ? "Map" : "3D");
    const sheet = element("div", { className: "sheet" }, this.#ground, this.#air, this.#buttons());
    sheet.append(this.#views);
    container.prepend(sheet, this.#legend);
    steer(this.#viewport, this.#air, (place) => picked(this.#droneAt(place)));
    new ResizeObserver(() => {
      this.#viewport.resize(sheet.clientWidth, sheet.clientHeight);
      this.#draw();
    }).observe(sheet);
  }

  /** Draws at once, so call it at most once a frame. */
  show({ drones, deadSeeds, selected, shape = 0 }) {
    this.#groundIsStale ||= shape !== this.#scene.shape;
    if (selected !== this.#scene.selected) this.#keepCardOff(drones, selected);
    const placed = drones.filter((drone) => drone.position_m);
    this.#scene = { drones: placed, deadSeeds, selected, shape };
    this.#draw();
    this.#showLegend(drones);
  }

  #look(name) {
    const { outline, pads, shapes, seeds } = this.#site;
    const targets_m = shapes.flatMap((shape) => shape.points);
    const below_m = targets_m.map(([x, y]) => [x, y]);
    const site_m = name === "Spectator" ? [] : [...outline.flat(2), ...pads, ...Object.values(seeds)];
    this.#viewport.look(this.#cameras[name], name === "3D", [...targets_m, ...below_m, ...site_m]);
    for (const button of this.#views.children) button.ariaPressed = button.textContent === name;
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
    if (this.#groundIsStale) {
      const padRadius = 1.25 * radiusFor(padGap_m * viewport.pxPerM);
      drawGround(cleared(this.#ground, viewport), viewport, site, this.#scene.shape, padRadius);
      this.#groundIsStale = false;
    }
    drawSwarm(cleared(this.#air, viewport), viewport, {
      ...this.#scene,
      seeds: site.seeds,
      padGap_m,
    });
  }

  #showLegend(drones) {
    const glyphs = drones.map(glyphOf);
    const states = Object.values(STATES);
    const counts = states.map((state) => glyphs.filter((glyph) => glyph === state).length);
    const { fence } = this.#site;
    const { waiting, target, pad, seed, fence: line, keepOut } = SYMBOLS;
    const bounds = [fence?.inside[0] && line, fence?.keep_out[0] && keepOut].filter(Boolean);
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
