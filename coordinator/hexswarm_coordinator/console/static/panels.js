// The mission as a whole: its state and health, the pre-flight results and the event log.

import { byId, element, render, setText } from "./dom.js";
import { concern } from "./drones.js";
import { eventLine } from "./events.js";
import { SYMBOLS, icon } from "./glyphs.js";
import { NOTHING, age, capitalized, clock, headline, named, percent } from "./words.js";

const GROUNDED = ["roll call", "done"];

export function showMission(overview) {
  const { summary } = overview;
  setText(byId("phase"), headline(summary));
  setText(byId("share"), percent(summary.progress));
  byId("progress").value = summary.progress;
  const stands = summary.phase === "formed" || summary.relieving;
  const left_s = stands ? summary.stay_left_s : summary.time_left_s;
  setText(byId("left"), left_s >= 1 ? clock(left_s) : NOTHING);
  setText(byId("waiting"), summary.waiting && `Waiting for ${summary.waiting}`);
  setText(byId("version"), String(summary.version || NOTHING));
  setText(byId("wind"), summary.wind_mps === null ? NOTHING : `${summary.wind_mps.toFixed(0)} m/s`);
  showHealth(...health(overview));
  showPreflight(overview);
  const spread = `altimeters within ${overview.height_spread_m.toFixed(1)} m`;
  const dropped = `${overview.dropped} messages dropped`;
  const { corrections, calibration } = overview;
  const source = corrections ? corrected(corrections) : calibrated(calibration);
  setText(byId("fleet-note"), [spread, source, dropped].join(", "));
  render(byId("events"), overview.events, (events) =>
    events.toReversed().map(({ kind, at_s, text }) => {
      return element("li", {}, ...eventLine(kind, clock(at_s), text));
    }),
  );
  setText(byId("now"), `now ${clock(overview.at_s)}`);
}

function corrected({ age_s, trouble }) {
  const state = age_s === null ? "no RTK corrections yet" : `RTK corrections ${age_s.toFixed(0)} s old`;
  return trouble ? `${state} (their source: ${trouble})` : state;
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
  Object.assign(byId("health"), { className: symbol, title: text });
  render(byId("health"), text, () => [icon(SYMBOLS[symbol]), element("span", {}, text)]);
}

/** The one line to read at a glance, with the name of its symbol. Nothing hides what is newer. */
function health({ summary, drones, problems, has_bus }) {
  const { phase, outcome, reason, lost, fenced, dead_seeds: dead } = summary;
  if (!has_bus && phase !== "done") return ["fault", "No drone is heard"];
  if (phase === "roll call") {
    if (problems.some(([, needs]) => needs === "person")) return ["warning", "Needs a person"];
    return problems.length ? ["wait", "Not ready yet"] : ["good", "Ready to launch"];
  }
  const heard = drones.filter((drone) => !drone.lost && drone.link_age_s !== null);
  // Once all are down, the crew switches them off.
  const unwell = heard.filter((drone) => concern(drone) && !(phase === "done" && drone.pad));
  const ids = unwell.map(({ drone }) => drone);
  const troubles = [
    fenced.length && `Lost, and may be in the air: ${named(fenced)}`,
    ids.length === 1 && `Drone ${ids[0]}: ${concern(unwell[0])}`,
    ids.length > 1 && `${ids.length} need attention: ${named(ids)}`,
    dead.length && `Silent seeds: ${dead.length}`,
  ].filter(Boolean);
  const verdict = { aborted: `Aborted: ${reason}`, partial: capitalized(reason) }[outcome];
  if (!troubles.length && !verdict) {
    return ["good", lost.length ? `${heard.length} well, ${lost.length} out` : `All ${heard.length} well`];
  }
  const down = lost.filter((drone) => !fenced.includes(drone));
  const words = [...troubles, down.length && `Out: ${named(down)}`, verdict].filter(Boolean);
  return [outcome === "aborted" ? "fault" : "warning", words.join(" · ")];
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

/** The coordinator has gone, and nothing is wrong with that. */
export function showEnd({ simulated }) {
  const ended = simulated ? "The simulation has ended" : "The coordinator has stopped";
  setText(byId("alarm"), "");
  setText(byId("order"), "");
  setText(byId("waiting"), `${ended}. Its folder has the report.`);
}

/** `news` is the last answer, if any. `silent_s` is null while answers keep coming. */
export function showAlarm(news, silent_s) {
  let text = "";
  if (silent_s !== null) {
    const shown = news ? ` This picture is ${age(silent_s)} old.` : "";
    text = `No connection to the coordinator.${shown} Trying again…`;
  } else if (!news.may_command) {
    text = "Watching only: to command, open the whole address that the coordinator printed.";
  } else if (!news.overview.has_bus && !GROUNDED.includes(news.overview.summary.phase)) {
    text = "The coordinator hears no drone. Commands may not reach them.";
  }
  setText(byId("alarm"), text);
  document.body.classList.toggle("stale", silent_s !== null);
}
