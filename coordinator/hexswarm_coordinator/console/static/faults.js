// Buttons that give a simulated drone a fault.

import { element } from "./dom.js";
import { send } from "./link.js";

const KINDS = {
  kill: "Its agent dies",
  crash: "It falls",
  mute: "It loses the bus",
  blind: "It loses its ranges",
  stall: "It hovers and ignores its agent",
  battery: "Its battery falls to the reserve",
  pilot: "A pilot takes it over",
};

/** `victim` returns the selected drone. `told` gets why a fault failed, or "". */
export function faultButtons(victim, told) {
  const inject = async (kind) => {
    const failure = await send("fault", { drone: victim(), kind });
    told(failure && `The fault ${failure}.`);
  };
  const buttons = Object.entries(KINDS).map(([kind, title]) =>
    element("button", { title, onclick: () => inject(kind) }, kind),
  );
  return element("fieldset", {}, element("legend", {}, "Simulate a fault"), ...buttons);
}
