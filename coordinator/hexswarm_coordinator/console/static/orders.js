// What can be asked of one drone: the orders on its card, and in a simulation its faults.

import { SETTLE_MS, confirmThen } from "./confirm.js";
import { element, setText } from "./dom.js";
import { isOnGround } from "./drones.js";
import { send, sendInTwoSteps } from "./link.js";
import { named } from "./words.js";

const ORDERS = {
  identify: ["Identify", "It beeps and blinks"],
  recall: ["Return", "It flies to a pad, and the swarm fills the gap"],
  descend: ["Land", "It lands on the nearest safe ground, and the swarm fills the gap"],
  stop: ["Stop…", "Its motors stop"],
};

/** Of all, if `drones` is empty. `told` gets why it failed, or "". */
export function stopMotors(drones, told) {
  const whom = drones.length ? named(drones) : "ALL drones";
  const question = "What is in the air will fall, on whatever is below it.";
  const yes = drones.length ? `Stop ${whom}` : "Stop all";
  confirmThen({ title: `Cut the motors of ${whom}?`, question, yes, grave: true }, async () => {
    const failure = await sendInTwoSteps("command", { verb: "stop", drones });
    told(failure && `Stop ${failure}.`);
  });
}

export class DroneOrders {
  element = element("fieldset", { className: "orders", ariaLabel: "Orders to this drone" });
  #buttons = {};
  #answer = element("p", { role: "status" });
  #faults = element("details", {}, element("summary", {}, "Simulate a fault"));
  #told;
  #id = null;
  #isLaunched = false;
  #timer = null;

  /** `faults` says what each kind does. `told` gets why something failed, or "". */
  constructor(faults, told) {
    this.#told = told;
    for (const [verb, [text, title]] of Object.entries(ORDERS)) {
      const onclick = () => this.#order(verb);
      this.#buttons[verb] = element("button", { title, onclick, className: verb }, text);
    }
    const kinds = Object.entries(faults).map(([kind, title]) =>
      element("button", { title, onclick: () => this.#inject(kind, title) }, kind),
    );
    this.#faults.append(element("div", {}, ...kinds));
    const row = element("div", { className: "row" }, ...Object.values(this.#buttons));
    this.element.append(row, this.#answer, this.#faults);
  }

  show(drone, { overview: { summary }, may_command, simulated }) {
    if ((drone?.drone ?? null) !== this.#id) this.#turnTo(drone?.drone ?? null);
    this.element.hidden = !may_command;
    this.#faults.hidden = !simulated;
    this.#isLaunched = summary.phase !== "roll call";
    if (!drone) return;
    const isHeard = drone.link_age_s !== null;
    const flies = isHeard && !isOnGround(drone);
    const isDue = drone.lost || summary.recalled.includes(drone.drone) || summary.homeward;
    const allowed = {
      identify: isOnGround(drone),
      recall: flies && !isDue && !["landing", "done"].includes(summary.phase),
      descend: flies,
      stop: isHeard,
    };
    for (const [verb, button] of Object.entries(this.#buttons)) button.disabled = !allowed[verb];
  }

  /** The card may have opened under the finger that chose the drone. */
  #turnTo(id) {
    this.#id = id;
    this.element.disabled = true;
    setText(this.#answer, "");
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => (this.element.disabled = false), SETTLE_MS);
  }

  async #order(verb) {
    const [id, [text]] = [this.#id, ORDERS[verb]];
    const sent = (failure) => this.#report(id, failure, `${text.replace("…", "")} is sent.`);
    if (verb === "stop") return stopMotors([id], sent);
    const failure = await send("command", { verb, drones: [id] });
    sent(failure && `${text} ${failure}.`);
  }

  async #inject(kind, words) {
    const [id, when] = [this.#id, this.#isLaunched ? "Now" : "At the launch"];
    const failure = await send("fault", { drone: id, kind });
    this.#report(id, failure && `The fault ${failure}.`, `${when}: ${words}.`);
  }

  #report(id, failure, success) {
    this.#told(failure);
    if (id === this.#id) setText(this.#answer, failure ? "" : success);
  }
}
