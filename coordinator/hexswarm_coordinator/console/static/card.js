// All that is known of the selected drone.

import { definitions, element, render } from "./dom.js";
import { concern, fixOf, glyphOf, ruleOf } from "./drones.js";
import { icon } from "./glyphs.js";
import { NOTHING, age, capitalized, percent } from "./words.js";

export class DroneCard {
  #title = element("h2");
  #facts = element("dl");
  #problems = element("ul");
  #card;

  /** `extra` goes at its foot. */
  constructor(container, closed, ...extra) {
    const close = element(
      "button",
      { className: "close", ariaLabel: "Close", onclick: closed },
      "×",
    );
    const parts = [this.#title, close, this.#facts, this.#problems, ...extra];
    this.#card = element("aside", { className: "card", hidden: true }, ...parts);
    container.append(this.#card);
  }

  show(drone) {
    this.#card.hidden = !drone;
    if (!drone) return;
    const glyph = glyphOf(drone);
    render(this.#title, `Drone ${drone.drone}: ${glyph.label}`, (text) => [icon(glyph), text]);
    const facts = [
      ["Battery", percent(drone.battery)],
      ["Fix", fixOf(drone)],
      ["Link age", age(drone.link_age_s)],
      ["Height", drone.position_m ? `${Math.max(drone.position_m[2], 0).toFixed(1)} m` : NOTHING],
      ["Waits for", drone.waits_for ?? NOTHING],
      ["State", drone.state.replace("_", " ")],
      ["Safety", ruleOf(drone)],
    ];
    render(this.#facts, facts, definitions);
    const details = drone.problems.map(([, , detail]) => detail);
    const problems = new Set([concern(drone), ...details, ...(drone.warnings ?? [])]);
    render(this.#problems, [...problems].filter(Boolean), (texts) =>
      texts.map((text) => element("li", {}, capitalized(text))),
    );
  }
}
