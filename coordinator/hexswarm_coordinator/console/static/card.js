// All that is known of the selected drone.

import { definitions, element, render } from "./dom.js";
import { concern, fixOf, glyphOf, heightOf, ruleOf } from "./drones.js";
import { icon } from "./glyphs.js";
import { NOTHING, age, capitalized, percent } from "./words.js";

export class DroneCard {
  #title = element("h2");
  #facts = element("dl");
  #problems = element("ul");
  #card;
  #id = null;

  /** It follows `map` in the page. `extra` goes under its title. */
  constructor(map, closed, ...extra) {
    const close = element(
      "button",
      { className: "close", ariaLabel: "Close", onclick: closed },
      "×",
    );
    const parts = [this.#title, close, ...extra, this.#facts, this.#problems];
    this.#card = element("aside", { className: "card", hidden: true }, ...parts);
    map.after(this.#card);
    document.addEventListener("keydown", ({ key, target }) => {
      if (key === "Escape" && !target.closest("dialog")) closed();
    });
  }

  show(drone) {
    const [isNew, hadFocus] = [drone?.drone !== this.#id, this.#card.matches(":has(:focus-visible)")];
    this.#id = drone?.drone;
    this.#card.hidden = !drone;
    if (!drone) return hadFocus && document.querySelector(".views select").focus();
    const glyph = glyphOf(drone);
    render(this.#title, `Drone ${drone.drone}: ${glyph.label}`, (text) => [icon(glyph), text]);
    const isSilent = drone.state === "silent";
    const facts = [
      [isSilent ? "Last battery" : "Battery", percent(drone.battery)],
      ["Fix", fixOf(drone)],
      ["Link age", age(drone.link_age_s)],
      drone.pad ? ["Pad", drone.pad] : ["Height", heightOf(drone)],
      ["Waits for", (!isSilent && drone.waits_for) || NOTHING],
      ["State", drone.identifying ? "beeps, blinks" : drone.state.replace("_", " ")],
      ["Safety", isSilent ? NOTHING : ruleOf(drone)],
    ];
    render(this.#facts, facts, definitions);
    const details = drone.problems.map(([, , detail]) => detail);
    const problems = new Set([concern(drone), ...details, ...(drone.warnings ?? [])]);
    render(this.#problems, [...problems].filter(Boolean), (texts) =>
      texts.map((text) => element("li", {}, capitalized(text))),
    );
    if (isNew) this.#card.scrollIntoView({ block: "nearest" });
  }
}
