// The commands to the whole swarm, and who has acknowledged them.

import { confirmThen } from "./confirm.js";
import { byId, setText } from "./dom.js";
import { send } from "./link.js";
import { stopMotors } from "./orders.js";
import { capitalized, named } from "./words.js";

export class Commands {
  #buttons = [...document.querySelectorAll("button[data-verb]")];
  #told;
  /** One from this page, until an overview tells of it. */
  #sent = null;
  /** The coordinator's last, from whichever console. */
  #inForce = null;
  /** What a launch sets off, for its question. */
  mission = "";

  /** `told` gets why a command failed, or "". */
  constructor(told) {
    this.#told = told;
    for (const button of this.#buttons) button.onclick = () => this.#press(button.dataset.verb);
  }

  show({ overview, may_command, asked_ms }, shapes) {
    const { command: verb, summary } = overview;
    const expected = overview.drones.filter((drone) => !drone.lost && drone.link_age_s !== null);
    const missing = expected.filter((drone) => !drone.has_command).map(({ drone }) => drone);
    const count = `${expected.length - missing.length} of ${expected.length}`;
    const rest = missing.length ? `; not by ${named(missing)}` : "";
    const stands = verb && verb !== "stop" && stillHolds(summary)[verb];
    setText(byId("order"), stands ? `${capitalized(verb)}, acknowledged by ${count}${rest}` : "");

    const isFull = expected.length > 0 && missing.length === 0;
    this.#inForce = stands ? { verb, tally: isFull ? `✓ ${count}` : count } : null;
    if (asked_ms > this.#sent?.over_ms) this.#sent = null;
    const allowed = allowedVerbs(overview, shapes);
    // Launch and Next share a place, so that no button ever moves.
    const absent = shapes > 1 && summary.phase !== "roll call" ? "launch" : "next";
    for (const button of this.#buttons) {
      button.disabled = !(may_command && allowed[button.dataset.verb]);
      button.hidden = button.dataset.verb === absent;
    }
    this.#showTally();
  }

  /** The swarm may have moved on unseen, so what halts it must be there to be tried. */
  allowOnly(verbs) {
    for (const button of this.#buttons) button.disabled = !verbs.includes(button.dataset.verb);
  }

  #press(verb) {
    if (verb === "stop") return stopMotors([], this.#told);
    if (verb !== "launch") return this.#send(verb);
    const question = `The swarm will take off and fill ${this.mission}. Is everybody clear?`;
    confirmThen({ title: "Launch the swarm?", question, yes: "Yes, launch" }, () => this.#send(verb));
  }

  async #send(verb) {
    const sent = (this.#sent = { verb, over_ms: Infinity, tally: "sending…" });
    this.#showTally();
    const failure = await send("command", { verb });
    if (failure) sent.tally = "failed";
    sent.over_ms = performance.now();
    this.#showTally();
    this.#told(failure && `${capitalized(verb)} ${failure}.`);
  }

  #showTally() {
    const last = this.#sent ?? this.#inForce;
    for (const button of this.#buttons) {
      const place = button.querySelector("small");
      if (place) setText(place, button.dataset.verb === last?.verb ? last.tally : "");
    }
  }
}

const isAloft = (phase) => !["roll call", "landing", "done"].includes(phase);

/** The coordinator too can overrule a command, as when the batteries end a hold. */
function stillHolds({ phase, paused, homeward }) {
  const goesOn = isAloft(phase) && !paused;
  return {
    launch: goesOn && !homeward,
    next: goesOn && !homeward,
    hold: isAloft(phase) && paused,
    resume: goesOn,
    return: homeward && !paused,
    land: true,
  };
}

function allowedVerbs({ summary: { phase, paused, homeward, shape }, problems }, shapes) {
  const aloft = isAloft(phase);
  return {
    launch: phase === "roll call" && problems.length === 0,
    hold: aloft,
    resume: aloft && paused,
    next: aloft && !homeward && shape + 1 < shapes,
    return: aloft,
    land: aloft || phase === "landing",
    stop: true,
  };
}
