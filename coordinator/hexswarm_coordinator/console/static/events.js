// One line of the event log.

import { element } from "./dom.js";
import { STATES, SYMBOLS, icon } from "./glyphs.js";

/** The cross means that a drone is out, and nothing less. */
export function glyphOfEvent(kind, text) {
  if (kind === "fault") return /^Drone \d+ is out/.test(text) ? STATES.out : SYMBOLS.warning;
  return SYMBOLS[kind] ?? SYMBOLS.info;
}

/** The children of the line. */
export function eventLine(kind, time, text) {
  return [
    element("time", {}, time),
    icon(glyphOfEvent(kind, text)),
    element("span", {}, text),
  ];
}
