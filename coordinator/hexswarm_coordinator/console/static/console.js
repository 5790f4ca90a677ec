// The live console: puts each overview on the map and into the panels.

import { DroneCard } from "./card.js";
import { Commands } from "./commands.js";
import { showCrew } from "./crew.js";
import { byId, setText } from "./dom.js";
import { FleetTable } from "./fleet.js";
import { fetchSite, overviews } from "./link.js";
import { SwarmMap, between } from "./map.js";
import { DroneOrders } from "./orders.js";
import { showAlarm, showEnd, showHealth, showMission } from "./panels.js";
import { aboveGround } from "./scenery.js";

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
document.addEventListener("keydown", ({ key }) => key === "Escape" && tell(""));

const { site, site_crc, faults } = await fetchSite();
const map = new SwarmMap(byId("map"), site, select);
const fleet = new FleetTable(byId("fleet"), select);
const orders = new DroneOrders(faults, tell);
const card = new DroneCard(byId("map"), () => select(null), orders.element);
showSite();

for await (news of overviews()) {
  if (news.site_crc !== site_crc) location.reload();
  heard_ms = performance.now();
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
  const top_m = site.shapes.flatMap(({ points }) => points).reduce((z, at) => Math.max(z, aboveGround(at)), 0);
  const where = `${top_m > site.altitude_m + 0.5 ? "up to" : "at"} a height of ${Math.round(top_m)} m`;
  commands.mission = `${length > 1 ? `${length} shapes` : `${site.targets.length} targets`} ${where}`;
  byId("shape-box").hidden = length === 1;
}

function tell(failure) {
  setText(byId("notice"), failure);
}

function select(id) {
  selected = id;
  if (!news) return;
  const { drones } = news.overview;
  fleet.show(drones, selected);
  const chosen = drones.find(({ drone }) => drone === selected);
  orders.show(chosen, news);
  card.show(chosen);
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
  const { dead_seeds: deadSeeds, shape, to_serve } = summary;
  map.show({ drones: moved, deadSeeds, selected, shape, crewPads: to_serve.map(({ pad }) => pad) });
  frame = now_ms - heard_ms < SETTLED_MS ? requestAnimationFrame(glide) : null;
}

function watchLink() {
  const silent_ms = performance.now() - heard_ms;
  if (silent_ms < STALE_MS) return;
  // A coordinator that leaves real aircraft in the air is an alarm, however politely it goes.
  const isOver = news?.overview.summary.phase === "done" || (news?.simulated && news.closing);
  commands.allowOnly(isOver ? [] : ["hold", "land", "stop"]);
  if (isOver) return showEnd(news);
  showAlarm(news, silent_ms / 1000);
  showHealth("fault", "No connection");
}
