// The live console: puts each overview on the map and into the panels.

import { DroneCard } from "./card.js";
import { Commands } from "./commands.js";
import { showCrew } from "./crew.js";
import { byId, setText } from "./dom.js";
import { faultButtons } from "./faults.js";
import { FleetTable } from "./fleet.js";
import { fetchSite, overviews } from "./link.js";
import { SwarmMap, between } from "./map.js";
import { showAlarm, showHealth, showMission } from "./panels.js";

const STALE_MS = 2000;
/** Drones report about once a second. The map closes in on each report, and never runs ahead. */
const GLIDE_MS = 400;
const SETTLED_MS = 6 * GLIDE_MS;

let news = null;
let heard_ms = 0;
let selected = null;
let drawn = { at_ms: 0, positions_m: new Map() };
let frame = null;

const commands = new Commands(tell);
setInterval(watchLink, 250);
byId("notice").onclick = () => tell("");

const { site, site_crc } = await fetchSite();
const map = new SwarmMap(byId("map"), site, select);
const fleet = new FleetTable(byId("fleet"), select);
const faults = faultButtons(() => selected, tell);
const card = new DroneCard(byId("map"), () => select(null), faults);
showSite();

for await (news of overviews()) {
  if (news.site_crc !== site_crc) location.reload();
  heard_ms = performance.now();
  faults.hidden = !(news.simulated && news.may_command);
  showMission(news.overview);
  setText(byId("shape"), `${news.overview.summary.shape + 1} of ${site.shapes.length}`);
  commands.show(news, site.shapes.length);
  showCrew(news, tell);
  showAlarm(news, null);
  select(selected);
}

function showSite() {
  const name = site.name || "Console";
  document.title = `${name} · hexswarm`;
  setText(byId("name"), name);
  const { length } = site.shapes;
  const top_m = site.shapes.flatMap(({ points }) => points).reduce((z, at) => Math.max(z, at[2]), 0);
  const where = `${top_m > site.altitude_m ? "up to" : "at"} a height of ${Math.round(top_m)} m`;
  const what = `${length > 1 ? `${length} shapes` : `${site.targets.length} targets`} ${where}`;
  byId("shape-box").hidden = document.querySelector("[data-verb=next]").hidden = length === 1;
  setText(byId("question"), `The swarm will take off and fill ${what}. Is everybody clear?`);
}

function tell(failure) {
  setText(byId("notice"), failure);
}

function select(id) {
  selected = id;
  if (!news) return;
  const { drones } = news.overview;
  fleet.show(drones, selected);
  card.show(drones.find(({ drone }) => drone === selected));
  frame ??= requestAnimationFrame(glide);
}

function glide(now_ms) {
  const { drones, summary } = news.overview;
  const share = 1 - Math.exp((drawn.at_ms - now_ms) / GLIDE_MS);
  const moved = drones.map((drone) => ({
    ...drone,
    position_m: between(drawn.positions_m.get(drone.drone), drone.position_m, share),
  }));
  drawn = { at_ms: now_ms, positions_m: new Map(moved.map((one) => [one.drone, one.position_m])) };
  map.show({ drones: moved, deadSeeds: summary.dead_seeds, selected, shape: summary.shape });
  frame = now_ms - heard_ms < SETTLED_MS ? requestAnimationFrame(glide) : null;
}

function watchLink() {
  const silent_ms = performance.now() - heard_ms;
  if (silent_ms < STALE_MS) return;
  showAlarm(news, silent_ms / 1000);
  showHealth("fault", "No connection");
  commands.allowOnlyStops();
}
