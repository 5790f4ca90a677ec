// The mission as a whole: its state and health, the pre-flight results and the event log.

import { byId, element, render, setText } from "./dom.js";
import { concern } from "./drones.js";
import { eventLine } from "./events.js";
import { SYMBOLS, icon } from "./glyphs.js";
import { NOTHING, age, capitalized, clock, headline, named, percent } from "./words.js";

export function showMission(overview) {
  const { summary } = overview;
  setText(byId("phase"), headline(summary));
  setText(byId("share"), percent(summary.progress));
  byId("progress").value = summary.progress;
  const stands = summary.phase === "formed" || summary.relieving;
  const left_s = stands ? summary.stay_left_s : summary.time_left_s;
  setText(byId("left"), left_s === null ? NOTHING : clock(left_s));
  setText(byId("version"), String(summary.version || NOTHING));
  setText(byId("wind"), summary.wind_mps === null ? NOTHING : `${summary.wind_mps.toFixed(0)} m/s`);
  showHealth(...health(overview));
  showPreflight(overview);
  const spread = `altimeters within ${overview.height_spread_m.toFixed(1)} m`;
  const dropped = `${overview.dropped} messages dropped`;
  setText(byId("fleet-note"), [spread, calibrated(overview.calibration), dropped].join(", "));
  render(byId("events"), overview.events, (events) =>
    events.toReversed().map(({ kind, at_s, text }) => {
      return element("li", {}, ...eventLine(kind, clock(at_s), text));
    }),
  );
  setText(byId("now"), `now ${clock(overview.at_s)}`);
}

function calibrated(calibration) {
  if (!calibration) return "radios not calibrated yet";
  const offsets_m = Object.values(calibration.offsets_m);
  const [low, high] = [Math.min(...offsets_m), Math.max(...offsets_m)].map((m) => m.toFixed(2));
  const off_m = Object.values(calibration.seeds_off_m).map((vector) => Math.hypot(...vector));
  const tripods = off_m.length ? `, tripods within ${Math.max(...off_m).toFixed(2)} m` : "";
  return `radio offsets ${low} to ${high} m${tripods}`;
}

export function showHealth(symbol, text) {
  byId("health").className = symbol;
  render(byId("health"), text, () => [icon(SYMBOLS[symbol]), element("span", {}, text)]);
}

/** The one line to read at a glance, with the name of its symbol. */
function health({ summary, drones, problems, has_bus }) {
  if (summary.outcome === "aborted") return ["fault", `Aborted: ${summary.reason}`];
  if (!has_bus) return ["fault", "No drone is heard"];
  if (summary.phase === "roll call") {
    if (problems.some(([, needs]) => needs === "person")) return ["warning", "Needs a person"];
    return problems.length ? ["wait", "Not ready yet"] : ["good", "Ready to launch"];
  }
  const heard = drones.filter((drone) => drone.link_age_s !== null);
  const unwell = heard.filter((drone) => !drone.lost && concern(drone));
  const ids = unwell.map(({ drone }) => drone);
  if (ids.length === 1) return ["warning", `Drone ${ids[0]}: ${concern(unwell[0])}`];
  if (ids.length) return ["warning", `${ids.length} need attention: ${named(ids)}`];
  const { lost, fenced, dead_seeds: dead } = summary;
  if (fenced.length) return ["warning", `Lost, and may be in the air: ${named(fenced)}`];
  if (summary.outcome === "partial") return ["warning", capitalized(summary.reason)];
  if (dead.length) return ["warning", `Silent seeds: ${dead.length}`];
  const well = heard.filter((drone) => !drone.lost).length;
  return ["good", lost.length ? `${well} well, ${lost.length} out` : `All ${well} well`];
}

function showPreflight({ summary, problems }) {
  byId("preflight").hidden = summary.phase !== "roll call";
  const line = (glyph, title, text) =>
    element("li", {}, icon(glyph), element("span", {}, element("b", {}, title), " ", text));
  render(byId("checks"), problems, () => {
    if (!problems.length) return [line(SYMBOLS.good, "Every check passes.", "Launch when ready.")];
    const needing = (who) => problems.filter(([, needs]) => needs === who);
    return [
      ...needing("person").map(([, , text]) => line(SYMBOLS.warning, "Needs a person:", text)),
      ...needing("wait").map(([, , text]) => line(SYMBOLS.wait, "Wait:", text)),
    ];
  });
}

/** `news` is the last answer, if any. `silent_s` is null while answers keep coming. */
export function showAlarm(news, silent_s) {
  let text = "";
  if (silent_s !== null) {
    const shown = news ? ` This picture is ${age(silent_s)} old.` : "";
    text = `No connection to the coordinator.${shown} Trying again…`;
  } else if (!news.may_command) {
    text = "Watching only: to command, open the whole address that the coordinator printed.";
  } else if (!news.overview.has_bus && news.overview.summary.phase !== "roll call") {
    text = "The coordinator hears no drone. Commands may not reach them.";
  }
  setText(byId("alarm"), text);
  document.body.classList.toggle("stale", silent_s !== null);
}
