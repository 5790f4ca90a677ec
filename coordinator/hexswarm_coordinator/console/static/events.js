// One line of the event log.

import { element } from "./dom.js";
import { SYMBOLS, icon } from "./glyphs.js";

/** The children of the line. */
export function eventLine(kind, time, text) {
  return [
    element("time", {}, time),
    icon(SYMBOLS[kind] ?? SYMBOLS.info),
    element("span", {}, text),
  ];
}
