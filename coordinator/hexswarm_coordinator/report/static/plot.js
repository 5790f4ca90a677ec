// A plot against time, with a cursor that follows the replay and can drag it along.

import { element, setText, svgElement } from "../../console/static/dom.js";
import { NOTHING, clock, roundFigure } from "../../console/static/words.js";

const [LEFT, RIGHT, TOP, FOOT] = [32, 6, 8, 18];
const TICKS_S = [5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21600];

export class Plot {
  #svg = svgElement("svg", { role: "img" });
  #cursor = svgElement("path", { class: "cursor" });
  #reading = element("output");
  #flight;
  #chart;
  #size = { width: 0, height: 0 };
  #at_s = 0;

  /**
   * `chart` has a `title`, a `note`, `curves` with the chief one first, and `read`, which puts
   * their values into words. It may have a `limit` to mark, and a `ceiling` for its scale.
   * `seek` gets the time that is pointed at.
   */
  constructor(container, flight, chart, seek) {
    [this.#flight, this.#chart] = [flight, chart];
    const [svg, note] = [this.#svg, element("small", {}, chart.note)];
    const caption = element("figcaption", {}, chart.title, this.#reading, note);
    svg.ariaLabel = chart.title;
    container.append(element("figure", {}, caption, svg));
    new ResizeObserver(([{ contentRect }]) => this.#draw(contentRect)).observe(svg);
    const point = ({ clientX }) => {
      const { left, width } = svg.getBoundingClientRect();
      const share = (clientX - left - LEFT) / (width - LEFT - RIGHT);
      seek(flight.start_s + share * (flight.end_s - flight.start_s));
    };
    // A finger that comes down may be about to scroll the page, which must not move the replay.
    const isLevel = ({ movementX, movementY }) => Math.abs(movementX) > Math.abs(movementY);
    svg.addEventListener("click", point);
    svg.addEventListener("pointermove", (event) => event.buttons && isLevel(event) && point(event));
  }

  show(at_s) {
    this.#at_s = at_s;
    this.#cursor.setAttribute("d", this.#upright(at_s));
    const values = this.#chart.curves.map(({ times_s, values }) => {
      return values[times_s.findLastIndex((time_s) => time_s <= at_s)] ?? null;
    });
    setText(this.#reading, values.includes(null) ? NOTHING : this.#chart.read(...values));
  }

  #x(at_s) {
    const { start_s, end_s } = this.#flight;
    return LEFT + ((at_s - start_s) / (end_s - start_s || 1)) * (this.#size.width - LEFT - RIGHT);
  }

  #upright(at_s) {
    return `M${this.#x(at_s)} ${TOP}V${this.#size.height - FOOT}`;
  }

  #draw({ width, height }) {
    this.#size = { width, height };
    const [{ curves, limit, ceiling = Infinity }, { start_s, end_s, notes, outages_s }] = [
      this.#chart,
      this.#flight,
    ];
    const peak = Math.max(limit ?? 0, ...curves.flatMap(({ values }) => values));
    const most = Math.min(peak, ceiling) || 1;
    const step = roundFigure(most / 1.5);
    const top = Math.ceil(most / step) * step;
    const y = (value) => height - FOOT - Math.min(value / top, 1) * (height - FOOT - TOP);
    const level = (value) => `M${LEFT} ${y(value)}H${width - RIGHT}`;
    const path = (kind, d) => svgElement("path", { class: kind, d });
    const label = (x, y, anchor, text) => svgElement("text", { x, y, "text-anchor": anchor }, text);
    const tick_s = TICKS_S.find((tick_s) => (end_s - start_s) / tick_s < 7) ?? TICKS_S.at(-1);
    const replans = notes.filter(({ kind }) => kind === "replan");
    const findings = notes.filter(({ kind }) => kind === "breach" || kind === "accident");
    const beyond = (value) => (value === top && peak > top ? "+" : "");
    const band = ([from_s, to_s]) => `${this.#upright(from_s)}H${this.#x(to_s)}V${TOP}z`;

    this.#svg.replaceChildren(
      ...multiples(step, 0, top).flatMap((value) => [
        path("grid", level(value)),
        label(LEFT - 5, y(value) + 4, "end", Number(value.toPrecision(3)) + beyond(value)),
      ]),
      ...multiples(tick_s, start_s, end_s - tick_s / 5).map((at_s) =>
        label(this.#x(at_s), height - 4, "middle", clock(at_s)),
      ),
      path("outage", outages_s.map(band).join("")),
      path("mark", replans.map(({ at_s }) => this.#upright(at_s)).join("")),
      path("finding", findings.map(({ at_s }) => this.#upright(at_s)).join("")),
      path("limit", limit ? level(limit) : ""),
      ...curves.map((curve) =>
        path(
          "curve",
          trace(curve, (at_s) => this.#x(at_s), y),
        ),
      ),
      this.#cursor,
    );
    this.show(this.#at_s);
  }
}

function multiples(step, least, most) {
  const first = Math.ceil(least / step);
  const length = Math.floor(most / step + 1e-9) - first + 1;
  return Array.from({ length }, (_, index) => (first + index) * step);
}

/** The pen is lifted where there is no value. */
function trace({ times_s, values }, x, y) {
  const step = (value, index) => {
    const point = `${x(times_s[index]).toFixed(1)} ${y(value).toFixed(1)}`;
    return (values[index - 1] ?? null) === null ? `M${point}h0` : `L${point}`;
  };
  return values.map((value, index) => (value === null ? "" : step(value, index))).join("");
}
