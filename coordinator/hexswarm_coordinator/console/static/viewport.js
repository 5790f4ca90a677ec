// Between the lattice's metres and the screen's pixels: north up, or through a camera.

import { groundAt } from "./scenery.js";

const MARGIN_PX = 34;
/** At the top, for the buttons. */
const HEAD_PX = 24;
const MOST_PX_PER_M = 80;
const TAP_PX = 6;
const TURN_PER_PX = 0.006;
const KEY_STEPS = { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };

export class Viewport {
  width = 0;
  height = 0;
  pxPerM = 1;
  #origin = [0, 0];
  #fitPxPerM = 1;
  #isFitted = true;
  /** Null for the map. */
  camera = null;
  /** Whether a drag circles the swarm, or else pans. */
  turns = false;
  #cos;
  #sin;
  #points_m = [];
  #changed;

  constructor(rotation_deg, changed) {
    this.#cos = Math.cos((rotation_deg * Math.PI) / 180);
    this.#sin = Math.sin((rotation_deg * Math.PI) / 180);
    this.#changed = changed;
  }

  /** It fits these points from now on. */
  look(camera, turns, points_m) {
    Object.assign(this, { camera, turns });
    this.#points_m = points_m;
    this.fit();
  }

  toScreen(point_m) {
    const [right, down] = this.#flatten(point_m);
    return [this.#origin[0] + this.pxPerM * right, this.#origin[1] + this.pxPerM * down];
  }

  /** The further from the viewer, the greater. */
  depthOf(point_m) {
    return this.#flatten(point_m)[2];
  }

  get horizon_px() {
    return this.#origin[1] + this.pxPerM * this.camera.horizon_m;
  }

  #flatten([x, y, z = groundAt(x, y)]) {
    if (this.camera) return this.camera.see([x, y, z]);
    return [x * this.#cos - y * this.#sin, -x * this.#sin - y * this.#cos, -z];
  }

  drag(right, down) {
    if (!this.turns) return this.pan(right, down);
    this.camera.turn(-right * TURN_PER_PX, down * TURN_PER_PX);
    this.#changed();
  }

  resize(width, height) {
    const grown = [(width - this.width) / 2, (height - this.height) / 2];
    Object.assign(this, { width, height });
    if (this.#isFitted) this.fit();
    else this.pan(...grown);
  }

  fit() {
    const size = [this.width, this.height - HEAD_PX];
    const flat_m = this.#points_m.map((point_m) => this.#flatten(point_m));
    const extent_m = [0, 1].map((axis) => {
      const values = flat_m.map((point_m) => point_m[axis]).sort((a, b) => a - b);
      return { middle: (values[0] + values.at(-1)) / 2, span: values.at(-1) - values[0] || 1 };
    });
    const room = (axis) => Math.max(size[axis] - 2 * MARGIN_PX, 1) / extent_m[axis].span;
    this.pxPerM = this.#fitPxPerM = Math.min(room(0), room(1));
    this.#origin = size.map((px, axis) => px / 2 - this.pxPerM * extent_m[axis].middle);
    this.#origin[1] += HEAD_PX;
    this.#isFitted = true;
    this.#changed();
  }

  pan(right, down) {
    this.#origin = [this.#origin[0] + right, this.#origin[1] + down];
    this.#isFitted = false;
    this.#changed();
  }

  zoom(factor, about = [this.width / 2, this.height / 2]) {
    const wanted = Math.min(Math.max(this.pxPerM * factor, this.#fitPxPerM / 8), MOST_PX_PER_M);
    const growth = wanted / this.pxPerM - 1;
    this.pxPerM = wanted;
    this.pan(...this.#origin.map((px, axis) => (px - about[axis]) * growth));
  }
}

/** Drag, pinch, wheel and keys move the viewport. A press that stays put is `tapped`. */
export function steer(viewport, surface, tapped) {
  const fingers = new Map();
  const placeOf = (event) => [event.offsetX, event.offsetY];
  const distance = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);
  let dragged = false;

  surface.addEventListener("pointerdown", (event) => {
    surface.setPointerCapture(event.pointerId);
    dragged = fingers.size > 0;
    fingers.set(event.pointerId, placeOf(event));
  });
  surface.addEventListener("pointermove", (event) => {
    const [before, now] = [fingers.get(event.pointerId), placeOf(event)];
    if (!before || (!dragged && distance(before, now) < TAP_PX)) return;
    const other = [...fingers.values()].find((place) => place !== before);
    if (other) viewport.zoom(distance(now, other) / Math.max(distance(before, other), 1), other);
    else viewport[event.shiftKey ? "pan" : "drag"](now[0] - before[0], now[1] - before[1]);
    fingers.set(event.pointerId, now);
    dragged = true;
  });
  surface.addEventListener("pointerup", (event) => {
    if (fingers.delete(event.pointerId) && !dragged) tapped(placeOf(event));
  });
  surface.addEventListener("pointercancel", (event) => fingers.delete(event.pointerId));
  surface.addEventListener(
    "wheel",
    (event) => {
      event.preventDefault();
      viewport.zoom(Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.002)), placeOf(event));
    },
    { passive: false },
  );
  surface.addEventListener("keydown", (event) => {
    if (!(event.key in KEY_STEPS)) return;
    event.preventDefault();
    viewport.drag(...KEY_STEPS[event.key].map((step) => 60 * step));
  });
}
