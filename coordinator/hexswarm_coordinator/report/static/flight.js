// The flight that is packed into the page, and the swarm at any moment of it.

import { between } from "../../console/static/map.js";

export async function unpack(base64) {
  const bytes = Uint8Array.from(atob(base64), (character) => character.charCodeAt(0));
  return new Response(
    new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip")),
  ).json();
}

/** The mission's status, and the drones as the console knows them. Frames are evenly spaced. */
export function momentOf({ frames, start_s, end_s }, at_s) {
  const place = ((at_s - start_s) / (end_s - start_s || 1)) * (frames.length - 1);
  const [before, after] = [frames[Math.floor(place)], frames[Math.ceil(place)]];
  const { status, drones: table } = before;
  const known = (value, unit) => (value < 0 ? null : value / unit);
  const drones = table.id.map((drone, row) => ({
    drone,
    state: table.state[row],
    position_m: between(positionOf(before, drone), positionOf(after, drone), place % 1),
    battery: known(table.battery_percent[row], 100),
    fixed: table.fixed[row],
    anchors: table.anchors[row],
    link_age_s: known(table.link_age_ms[row], 1000),
    waits_for: table.waits_for[row] || null,
    rule: table.rule?.[row] ?? "",
    problems: table.problems[row] ? [["", "wait", table.problems[row]]] : [],
    lost: table.lost[row] || null,
  }));
  return { status, drones };
}

function positionOf({ axes_m }, drone) {
  const position_m = axes_m.map((values_m) => values_m[drone - 1] ?? null);
  return position_m.includes(null) ? null : position_m;
}
