// The fleet table. Drones that need attention come first. Only the rows in sight exist, so a
// thousand drones cost no more than twenty.

import { element, render, setText } from "./dom.js";
import { concern, fixOf, glyphOf, isOld, lacksFix } from "./drones.js";
import { SYMBOLS, icon } from "./glyphs.js";
import { NOTHING, age, percent } from "./words.js";

const ROW_PX = 30;
const COLUMNS = 7;

export class FleetTable {
  #scroller;
  #body;
  #picked;
  #drones = [];
  #selected = null;

  constructor(scroller, picked) {
    [this.#scroller, this.#body, this.#picked] = [
      scroller,
      scroller.querySelector("tbody"),
      picked,
    ];
    scroller.addEventListener("scroll", () => this.#fill());
    scroller.addEventListener("keydown", (event) => this.#step(event));
  }

  /** The table is one stop for the Tab key, however many rows it has. */
  #step(event) {
    const by = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (!by || !this.#drones.length) return;
    event.preventDefault();
    const from = this.#drones.findIndex(({ drone }) => drone === this.#selected);
    const to = Math.min(Math.max(from + by, 0), this.#drones.length - 1);
    this.#scroller.scrollTop = (to + 1) * ROW_PX - this.#scroller.clientHeight / 2;
    this.#picked(this.#drones[to].drone);
  }

  show(drones, selected) {
    const rank = (drone) => (drone.lost ? 1 : concern(drone) ? 0 : 2);
    this.#drones = drones.toSorted((a, b) => rank(a) - rank(b));
    this.#selected = selected;
    this.#fill();
  }

  #fill() {
    const [scroller, body, all] = [this.#scroller, this.#body, this.#drones];
    const count = Math.min(Math.ceil(scroller.clientHeight / ROW_PX) + 2, all.length);
    const first = Math.min(
      Math.floor(Math.max(scroller.scrollTop, 0) / ROW_PX),
      all.length - count,
    );
    const hidden_px = [first, all.length - count - first].map((rows) => `${rows * ROW_PX}px`);
    body.style.setProperty("--above", hidden_px[0]);
    body.style.setProperty("--below", hidden_px[1]);
    while (body.rows.length < count) body.append(this.#newRow());
    while (body.rows.length > count) body.deleteRow(-1);
    [...body.rows].forEach((row, index) => fillRow(row, all[first + index], this.#selected));
  }

  #newRow() {
    const cells = Array.from({ length: COLUMNS }, () => element("td"));
    const row = element("tr", {}, ...cells);
    // The row may show another drone by the time that the finger lifts.
    let pressed = null;
    row.addEventListener("pointerdown", () => (pressed = Number(row.dataset.drone)));
    row.addEventListener("click", () => this.#picked(pressed ?? Number(row.dataset.drone)));
    return row;
  }
}

function fillRow(row, drone, selected) {
  const [id, state, battery, fix, link, waits, acknowledged] = row.cells;
  const [glyph, why] = [glyphOf(drone), concern(drone)];
  Object.assign(row, { title: why, ariaCurrent: drone.drone === selected });
  row.dataset.drone = drone.drone;
  row.classList.toggle("concern", why !== "");
  row.classList.toggle("old", isOld(drone));
  render(id, [drone.drone, why !== ""], () => [drone.drone, why ? icon(SYMBOLS.warning) : ""]);
  render(state, glyph.label, (label) => [icon(glyph), label]);
  setText(battery, percent(drone.battery));
  setText(fix, fixOf(drone));
  fix.classList.toggle("bad", lacksFix(drone));
  setText(link, age(drone.link_age_s));
  link.classList.toggle("bad", isOld(drone));
  setText(waits, String(drone.waits_for ?? NOTHING));
  setText(acknowledged, drone.lost ? NOTHING : drone.has_command ? "✓" : "no");
}
