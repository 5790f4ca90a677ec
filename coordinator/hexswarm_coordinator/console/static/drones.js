// What to make of one drone. Everywhere, a drone has the fields of the coordinator's `DroneView`.

import { STATES } from "./glyphs.js";
import { aboveGround } from "./scenery.js";
import { NOTHING, age } from "./words.js";

const OLD_S = 2.5;
const DOWN_M = 0.5;
const ON_GROUND = new Set(["warming", "ready", "landed"]);
const NEEDS_FIX = new Set(["flying", "holding", "arrived"]);

const RULES = {
  gently: "gathers speed gently",
  aside: "steps aside for an aircraft",
  fence: "brakes for the fence",
  duck: "ducks below its neighbours",
  part: "parts in height from an aircraft",
  ground: "keeps clear of an obstacle",
  still: "stops, without word from its autopilot",
};

export const ruleOf = (drone) => RULES[drone.rule] ?? NOTHING;

export function glyphOf({ state, lost }) {
  if (lost && state !== "piloted") return STATES.out;
  return STATES[state === "taking_off" ? "climbing" : state];
}

export const isOnGround = (drone) => ON_GROUND.has(drone.state);
export const isOld = (drone) => drone.link_age_s === null || drone.link_age_s > OLD_S;
export const isAstray = (drone) =>
  Boolean(drone.lost) || ["silent", "piloted"].includes(drone.state);
export const lacksFix = (drone) => NEEDS_FIX.has(drone.state) && !drone.fixed;

/** Why a person should look at it, or "". */
export function concern(drone) {
  if (drone.lost) return drone.lost;
  if (drone.state === "silent") return drone.link_age_s === null ? "not heard yet" : "it is silent";
  if (drone.state === "piloted") return "a pilot has taken it over";
  if (isOld(drone) && drone.state !== "landed") return `last heard ${age(drone.link_age_s)} ago`;
  if (lacksFix(drone)) return "it has no fix";
  if (["duck", "still"].includes(drone.rule)) return `it ${ruleOf(drone)}`;
  return drone.problems.find(([, needs]) => needs === "person")?.[2] ?? drone.warnings?.[0] ?? "";
}

/** A silent drone has not stayed where it was last heard, unless that was on the ground. */
export function heightOf({ state, position_m, is_true }) {
  if (!position_m) return NOTHING;
  if (state === "silent" && !is_true) return aboveGround(position_m) < DOWN_M ? "down" : "unknown";
  return `${Math.max(aboveGround(position_m), 0).toFixed(1)} m`;
}

export function fixOf(drone) {
  if (drone.state === "silent" || drone.state === "landed") return NOTHING;
  return drone.fixed ? `${drone.anchors} anchors` : "no fix";
}
