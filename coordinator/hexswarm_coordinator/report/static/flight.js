// The flight that is packed into the page, and the swarm at any moment of it.

import { between } from "../../console/static/map.js";

export async function unpack(base64) {
  const bytes = Uint8Array.from(atob(base64), (character) => character.charCodeAt(0));
  return new Response(
    new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip")),
  ).json();
}

/** The mission's status, and the drones as the console knows them. */
export function momentOf({ frames, times_s, recorded_s, is_true }, at_s) {
  const index = Math.max(times_s.findLastIndex((time_s) => time_s <= at_s), 0);
  const [before, after] = [frames[index], frames[index + 1] ?? frames[index]];
  const share = (at_s - times_s[index]) / (times_s[index + 1] - times_s[index]) || 0;
  const { status, drones: table } = before;
  const known = (value, unit) => (value < 0 ? null : value / unit);
  const drones = table.id.map((drone, row) => ({
    drone,
    state: table.state[row],
    position_m: between(positionOf(before, drone), positionOf(after, drone), share),
    is_true,
    battery: known(table.battery_percent[row], 100),
    fixed: table.fixed[row],
    anchors: table.anchors[row],
    link_age_s: known(table.link_age_ms[row], 1000),
    waits_for: table.waits_for[row] || null,
    rule: table.rule?.[row] ?? "",
    color: table.color?.[row] ?? "",
    problems: table.problems[row] ? [["", "wait", table.problems[row]]] : [],
    lost: table.lost[row] || null,
  }));
  const unix_ms = status.unix_ms < 0 ? null : status.unix_ms + 1000 * (at_s - recorded_s[index]);
  return { status, drones, unix_ms };
}

function positionOf({ axes_m }, drone) {
  const position_m = axes_m.map((values_m) => values_m[drone - 1] ?? null);
  return position_m.includes(null) ? null : position_m;
}
