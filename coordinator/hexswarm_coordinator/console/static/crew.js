// The pads that the crew is to serve, each with the button by which they say that they have left.

import { confirmThen } from "./confirm.js";
import { byId, element, render } from "./dom.js";
import { send } from "./link.js";

/** `told` gets why the word failed, or "". */
export function showCrew({ overview, may_command }, told) {
  const services = overview.summary.to_serve;
  // The list closes up at any moment, so a tap may meet another pad than was meant.
  const clear = (pad) => {
    const title = `Has everybody left pad ${pad}?`;
    const question = "Drones may then take off and land there, and beside it.";
    confirmThen({ title, question, yes: `Pad ${pad} is clear` }, async () => {
      const failure = await send("command", { verb: "clear", pad });
      told(failure && `Clear ${failure}.`);
    });
  };
  const line = ({ pad, drone }, index) => {
    const text = `${index ? "Pad" : "Next: pad"} ${pad}`;
    const words = element("span", {}, element("b", {}, text), `, a battery for drone ${drone}`);
    const properties = { disabled: !may_command, onclick: () => clear(pad) };
    return element("li", {}, words, element("button", properties, `Clear of pad ${pad}`));
  };
  byId("crew").hidden = services.length === 0;
  render(byId("services"), [services, may_command], () => services.map(line));
}
