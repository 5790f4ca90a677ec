// The symbols of the map, its legend and the tables. Each has a form of its own, so that none is
// told by colour alone. Paths span about -1 to 1.

import { svgElement } from "./dom.js";

const ring = (r) => `M${-r} 0a${r} ${r} 0 1 0 ${2 * r} 0a${r} ${r} 0 1 0 ${-2 * r} 0z`;
const square = (r) => `M${-r} ${-r}H${r}V${r}H${-r}z`;
const HEXAGON = "M0 -1.3L1.13 -.65V.65L0 1.3L-1.13 .65V-.65z";
const WARNING_SIGN = "M0 -1.35L1.35 1H-1.35z";
const TICK = "M-.52 .02L-.15 .42L.54 -.38";
const EXCLAMATION = "M0 -.5V.08M0 .52v.01";
const [WHITE, SLATE, BLUE, GREEN] = ["#ffffff", "#566274", "#1660c4", "#12794f"];
const [AMBER, RED, VIOLET] = ["#b25e00", "#cf1d2d", "#7a3fb5"];

/** `body` is filled and edged; `detail` is stroked on top of it, in the colour of the edge. */
const glyph = (label, body, fill, detail = "", edge = WHITE) => ({
  label,
  body,
  fill,
  detail,
  edge,
});

export const STATES = {
  warming: glyph("Warming", square(0.75), WHITE, "", SLATE),
  ready: glyph("Ready", square(0.88), SLATE),
  climbing: glyph("Climbing", "M0 -1.15L1.15 .9H-1.15z", BLUE),
  flying: glyph("Flying", ring(1), BLUE),
  holding: glyph("Holding", square(0.95), AMBER, "M-.3 -.45v.9M.3 -.45v.9"),
  arrived: glyph("Arrived", HEXAGON, GREEN, TICK),
  landing: glyph("Landing", "M0 1.15L1.15 -.9H-1.15z", VIOLET),
  landed: glyph("Landed", "M-1.1 .7V.3a1.1 1.1 0 0 1 2.2 0V.7z", SLATE),
  piloted: glyph(
    "Piloted",
    "M0 -1.3L1.3 0L0 1.3L-1.3 0z",
    RED,
    "M-.2 .5v-1h.15a.28 .28 0 0 1 0 .56",
  ),
  silent: glyph("Silent", ring(1), WHITE, "M-.3 -.28a.3 .3 0 1 1 .3 .3v.08M0 .52v.01", RED),
  out: glyph(
    "Out",
    "M0 -.45l.65 -.65l.45 .45L.45 0l.65 .65l-.45 .45L0 .45l-.65 .65l-.45 -.45L-.45 0l-.65 -.65l.45 -.45z",
    RED,
  ),
};

export const SYMBOLS = {
  target: glyph("Target", HEXAGON, "#ffffffb0", "", "#86a389"),
  pad: glyph("Pad P1, P2…", square(0.8), "#c3ccd9"),
  seed: glyph(
    "Seed",
    "M0 -1.3L.36 -.46L1.24 -.4L.57 .2L.76 1.05L0 .6L-.76 1.05L-.57 .2L-1.24 -.4L-.36 -.46z",
    "#f5b324",
    "",
    "#5c4200",
  ),
  fence: glyph("Fence", "", WHITE, "M-1.3 0h.5M-.25 0h.5M.8 0h.5", RED),
  waiting: glyph("Waits for", "", WHITE, "M-1.2 .7L1.2 -.7", `${AMBER}77`),
  keepOut: glyph("Keep out", square(1), "#fbe3e5", "M-1 0L0 -1M-1 1L1 -1M0 1L1 0", RED),
  contour: glyph("Contour", "", WHITE, "M-1.2 .5Q0 -1 1.2 .2", "#a08660"),
  obstacle: glyph("Obstacle", square(1), "#d9c7a6", "", "#5b4220"),
  good: glyph("Well", ring(1.15), GREEN, TICK),
  wait: glyph("Wait", ring(1.15), SLATE, "M0 -.55V0L.4 .3"),
  warning: glyph("Needs attention", ring(1.1), "#f5b324", EXCLAMATION, "#3d2c00"),
  info: glyph("Note", ring(0.4), SLATE),
  command: glyph("Command", "M-.8 -1L1 0L-.8 1z", BLUE),
  replan: glyph("Re-plan", "M0 -1.15L1.15 0L0 1.15L-1.15 0z", AMBER),
  fault: glyph("Alarm", WARNING_SIGN, RED, EXCLAMATION),
  breach: glyph("Breach", WARNING_SIGN, RED, EXCLAMATION),
  accident: glyph("Accident", WARNING_SIGN, "#f5b324", EXCLAMATION, "#3d2c00"),
  crew: glyph("Crew", square(1.1), "#f5b32466", "", AMBER),
  injected: glyph("Injected fault", "M.5 -1.35L-.95 .25H-.15L-.5 1.35L.95 -.3H.15z", VIOLET),
};

const EDGE = 0.18;
const DETAIL = 0.24;
const LEAST_DETAILED_PX = 3;

export function icon({ label, body, fill, detail, edge }) {
  return svgElement(
    "svg",
    { class: "icon", viewBox: "-1.45 -1.45 2.9 2.9", role: "img", "aria-label": label },
    svgElement("path", { d: body, fill, stroke: edge, "stroke-width": EDGE }),
    svgElement("path", { d: detail, fill: "none", stroke: edge, "stroke-width": DETAIL }),
  );
}

const paths = new Map();

function pathOf(text) {
  if (!paths.has(text)) paths.set(text, new Path2D(text));
  return paths.get(text);
}

export function stamp(pen, { body, fill, detail, edge }, [x, y], radius) {
  pen.save();
  pen.transform(radius, 0, 0, radius, x, y);
  Object.assign(pen, { fillStyle: fill, strokeStyle: edge, lineWidth: EDGE });
  pen.fill(pathOf(body));
  pen.stroke(pathOf(body));
  if (detail && radius >= LEAST_DETAILED_PX) {
    pen.lineWidth = DETAIL;
    pen.stroke(pathOf(detail));
  }
  pen.restore();
}
