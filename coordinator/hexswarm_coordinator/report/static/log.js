// The event log, and the marks over the scrubber. Both lead to a moment of the replay.

import { byId, element } from "../../console/static/dom.js";
import { eventLine, glyphOfEvent } from "../../console/static/events.js";
import { icon } from "../../console/static/glyphs.js";
import { clock } from "../../console/static/words.js";

const KEY_STEPS = { ArrowUp: -1, ArrowDown: 1, Home: -Infinity, End: Infinity };

export class Log {
  #list = byId("events");
  #notes;
  #lines;
  #go;
  #current = null;
  /** Of several at one moment, the one that was asked for. */
  #asked = null;

  /** `go` gets the note that is chosen. */
  constructor({ notes, start_s, end_s }, go) {
    [this.#notes, this.#go] = [notes, go];
    this.#lines = notes.map(({ kind, at_s, text }, index) => {
      const properties = { id: `note-${index}`, role: "option", onclick: () => this.choose(index) };
      return element("li", properties, ...eventLine(kind, clock(at_s), text));
    });
    this.#list.append(...this.#lines);
    // The log is one stop for the Tab key, and the marks, which repeat it, are none.
    this.#list.onkeydown = (event) => {
      if (!(event.key in KEY_STEPS) || !notes.length) return;
      event.preventDefault();
      this.choose(Math.min(Math.max(this.#current + KEY_STEPS[event.key], 0), notes.length - 1));
    };
    notes.forEach(({ kind, at_s, text }, index) => {
      if (kind === "info") return;
      const title = `${clock(at_s)} ${text}`;
      const properties = { className: kind, title, ariaLabel: title, tabIndex: -1 };
      const mark = element("button", properties, icon(glyphOfEvent(kind, text)));
      mark.onclick = () => this.choose(index);
      mark.style.left = `${100 * Math.max((at_s - start_s) / (end_s - start_s), 0)}%`;
      byId("marks").append(mark);
    });
  }

  choose(index) {
    this.#asked = this.#current = index;
    this.#go(this.#notes[index]);
  }

  follow(at_s) {
    const isAsked = this.#notes[this.#asked]?.shown_s === at_s;
    const latest = isAsked ? this.#asked : this.#notes.findLastIndex((one) => one.shown_s <= at_s);
    const [list, line] = [this.#list, this.#lines[latest]];
    this.#current = latest;
    if (list.getAttribute("aria-activedescendant") === (line?.id ?? "")) return;
    list.setAttribute("aria-activedescendant", line?.id ?? "");
    this.#lines.forEach((other, index) => {
      other.classList.toggle("ahead", index > latest);
      other.ariaCurrent = other.ariaSelected = index === latest;
    });
    const top = (line?.offsetTop ?? 0) - list.scrollTop;
    const isInSight = top >= 0 && top + (line?.offsetHeight ?? 0) <= list.clientHeight;
    if (!isInSight) list.scrollTop += top - list.clientHeight / 2;
  }
}
