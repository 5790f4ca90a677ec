// The commands, and who has acknowledged them.

import { byId, setText } from "./dom.js";
import { send } from "./link.js";
import { capitalized, named } from "./words.js";

const ORDERS = { wait: "Wait", hold: "Hold", climb: "Climb", go: "Go", land: "Land" };

export class Commands {
  #buttons = [...document.querySelectorAll("button[data-verb]")];
  #told;
  /** The last one sent from this page. Its tally stays once it is full. */
  #last = null;

  /** `told` gets why a command failed, or "". */
  constructor(told) {
    this.#told = told;
    const dialog = byId("confirm");
    for (const button of this.#buttons) {
      const { verb } = button.dataset;
      button.onclick = () => (verb === "launch" ? dialog.showModal() : this.#send(verb));
    }
    byId("cancel").onclick = () => dialog.close();
    byId("go").onclick = () => {
      dialog.close();
      this.#send("launch");
    };
  }

  show({ overview, may_command, asked_ms }, shapes) {
    const expected = overview.drones.filter((drone) => !drone.lost && drone.link_age_s !== null);
    const missing = expected.filter((drone) => !drone.acknowledged).map(({ drone }) => drone);
    const tally = `${expected.length - missing.length} of ${expected.length}`;
    const rest = missing.length ? `; not by ${named(missing)}` : "";
    setText(byId("order"), `${ORDERS[overview.order]}, acknowledged by ${tally}${rest}`);

    // An overview from before the command tells of the order before.
    const last = this.#last;
    if (last && !last.isFull && asked_ms > last.accepted_ms) {
      last.isFull = expected.length > 0 && missing.length === 0;
      last.tally = last.isFull ? `✓ ${tally}` : tally;
    }
    const allowed = allowedVerbs(overview, shapes);
    for (const button of this.#buttons) {
      button.disabled = !(may_command && allowed[button.dataset.verb]);
    }
    this.#showTally();
  }

  /** The swarm may have moved on unseen, so a stop must be there to be tried. */
  allowOnlyStops() {
    for (const button of this.#buttons) {
      button.disabled = !["hold", "land"].includes(button.dataset.verb);
    }
  }

  async #send(verb) {
    const sent = (this.#last = { verb, accepted_ms: Infinity, tally: "sending…" });
    this.#showTally();
    const failure = await send("command", { verb });
    if (failure) sent.tally = "failed";
    else sent.accepted_ms = performance.now();
    this.#showTally();
    this.#told(failure && `${capitalized(verb)} ${failure}.`);
  }

  #showTally() {
    for (const button of this.#buttons) {
      const isLast = button.dataset.verb === this.#last?.verb;
      setText(button.querySelector("small"), isLast ? this.#last.tally : "");
    }
  }
}

function allowedVerbs({ summary: { phase, paused, homeward, shape }, problems }, shapes) {
  const aloft = !["roll call", "landing", "done"].includes(phase);
  return {
    launch: phase === "roll call" && problems.length === 0,
    hold: aloft,
    resume: aloft && paused,
    next: aloft && !homeward && shape + 1 < shapes,
    return: aloft,
    land: aloft || phase === "landing",
  };
}
