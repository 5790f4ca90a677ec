// How figures and phases are put to a person.

export const NOTHING = "–";

const NAMED = 5;
const PHASES = {
  "roll call": "Pre-flight",
  pushing: "Sending the plan",
  climbing: "Climbing",
  flying: "Flying",
  formed: "Formed",
  "re-planning": "Re-planning",
  landing: "Landing",
  done: "Landed",
};

export const capitalized = (text) => text.charAt(0).toUpperCase() + text.slice(1);

/** Rounds down, so that 100% means all. */
export const percent = (share) => (share === null ? NOTHING : `${Math.floor(100 * share + 1e-6)}%`);

export function clock(time_s) {
  const whole = Math.floor(Math.max(time_s, 0));
  const two = (count) => String(count % 60).padStart(2, "0");
  const [hours, minutes] = [Math.floor(whole / 3600), Math.floor(whole / 60)];
  return hours ? `${hours}:${two(minutes)}:${two(whole)}` : `${minutes}:${two(whole)}`;
}

export function age(age_s) {
  if (age_s === null) return "never";
  return age_s < 60 ? `${age_s.toFixed(age_s < 10 ? 1 : 0)} s` : clock(age_s);
}

export function named(ids) {
  const more = ids.length > NAMED ? ` and ${ids.length - NAMED} more` : "";
  return `drone${ids.length > 1 ? "s" : ""} ${ids.slice(0, NAMED).join(", ")}${more}`;
}

export function headline({ phase, paused, homeward, outcome, relieving }) {
  if (phase === "landing" || phase === "done") return PHASES[phase];
  if (paused) return "On hold";
  if (relieving) return "Relieving";
  if (phase === "flying" && homeward) return "Flying home";
  if (phase === "formed" && outcome === "partial") return "Partly formed";
  return PHASES[phase];
}

/** The greatest of 1, 2, 5, 10, 20 and so on that is no more than `most`. */
export function roundFigure(most) {
  const decade = 10 ** Math.floor(Math.log10(most));
  return [5, 2, 1].map((step) => step * decade).find((value) => value <= most) ?? decade;
}
