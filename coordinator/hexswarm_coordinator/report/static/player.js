// The replay's clock, with its button, pace and scrubber.

import { byId, element, setText } from "../../console/static/dom.js";
import { clock } from "../../console/static/words.js";

const PACES = [1, 2, 5, 10, 30, 100, 300];
const KEY_STEPS_S = { ArrowLeft: -1, ArrowRight: 1 };
/** The pace at first is the least that plays the whole flight in this time. */
const WATCH_S = 40;

export class Player {
  #span;
  #draw;
  #at_s;
  #played_ms = null;
  #frame = null;

  /** It opens on the result. `draw` gets the time, at most once a frame. */
  constructor({ start_s, end_s }, draw) {
    [this.#span, this.#draw, this.#at_s] = [{ start_s, end_s }, draw, end_s];
    const scrubber = Object.assign(byId("scrubber"), { min: start_s, max: end_s });
    scrubber.oninput = () => this.seek(scrubber.valueAsNumber);
    scrubber.onkeydown = (event) => {
      if (!(event.key in KEY_STEPS_S)) return;
      event.preventDefault();
      this.seek(this.#at_s + KEY_STEPS_S[event.key]);
    };
    byId("pace").append(...PACES.map((value) => element("option", { value }, `${value}×`)));
    byId("pace").value = PACES.find((pace) => end_s - start_s <= pace * WATCH_S) ?? PACES.at(-1);
    byId("play").onclick = () => this.#toggle();
    this.refresh();
  }

  seek(at_s) {
    this.#at_s = Math.min(Math.max(at_s, this.#span.start_s), this.#span.end_s);
    this.refresh();
  }

  refresh() {
    this.#frame ??= requestAnimationFrame(() => this.#tick());
  }

  #toggle() {
    const starts = this.#played_ms === null;
    this.#played_ms = starts ? performance.now() : null;
    this.seek(starts && this.#at_s === this.#span.end_s ? this.#span.start_s : this.#at_s);
  }

  #tick() {
    const [now_ms, { end_s }] = [performance.now(), this.#span];
    this.#frame = null;
    if (this.#played_ms !== null) {
      this.seek(this.#at_s + (byId("pace").value * (now_ms - this.#played_ms)) / 1000);
      this.#played_ms = this.#at_s < end_s ? now_ms : null;
    }
    setText(byId("play"), this.#played_ms === null ? "Play" : "Pause");
    setText(byId("time"), `${clock(this.#at_s)} / ${clock(end_s)}`);
    Object.assign(byId("scrubber"), { value: this.#at_s, ariaValueText: clock(this.#at_s) });
    this.#draw(this.#at_s);
  }
}
