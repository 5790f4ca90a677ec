// The second step of what cannot be taken back.

import { byId, setText } from "./dom.js";

/** A button that has just come under a finger is dead for this long, so no double tap reaches it. */
export const SETTLE_MS = 600;

let timer = null;

/** Calls `act` if the answer is yes. `grave` colours that answer red. */
export function confirmThen({ title, question, yes, grave = false }, act) {
  const [dialog, go, cancel] = ["confirm", "go", "cancel"].map(byId);
  const later = (step) => {
    clearTimeout(timer);
    timer = setTimeout(step, SETTLE_MS);
  };
  setText(dialog.querySelector("h2"), title);
  setText(byId("question"), question);
  setText(go, yes);
  go.classList.toggle("grave", grave);
  [go.disabled, cancel.disabled] = [true, false];
  later(() => (go.disabled = false));
  cancel.onclick = () => dialog.close();
  go.onclick = () => {
    go.disabled = cancel.disabled = true;
    later(() => dialog.close()); // until then it shields what lies under it
    act();
  };
  dialog.showModal();
}
