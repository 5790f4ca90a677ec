// The report: keeps the map, the plots and the event log at the replay's moment.

import { DroneCard } from "../../console/static/card.js";
import { byId, setText } from "../../console/static/dom.js";
import { SwarmMap, isShow } from "../../console/static/map.js";
import { headline } from "../../console/static/words.js";
import { momentOf, unpack } from "./flight.js";
import { Log } from "./log.js";
import { Player } from "./player.js";
import { Plot } from "./plot.js";
import { chartsOf, showVerdict } from "./verdict.js";

/** The drones of a breach or an accident are pointed out for this long before and after it. */
const MARKED_S = 3;

const flight = await unpack(byId("flight").textContent);
const player = new Player(flight, draw);
const seek = (at_s) => player.seek(at_s);
const map = new SwarmMap(byId("map"), flight.site, select, { audience: true });
const card = new DroneCard(byId("map"), () => select(null));
const plots = chartsOf(flight).map((chart) => new Plot(byId("plots"), flight, chart, seek));
const log = new Log(flight, (note) => seek(note.shown_s));
const findings = flight.notes.filter(({ drones }) => drones.length);
let selected = null;

showVerdict(flight, (note) => log.choose(flight.notes.indexOf(note)));
if (isShow(flight.site)) {
  const formed = flight.frames.findIndex(({ status }) => status.phase === "formed");
  if (formed >= 0) seek(flight.times_s[formed]);
}

function select(id) {
  selected = id;
  player.refresh();
}

function draw(at_s) {
  const { status, drones, unix_ms } = momentOf(flight, at_s);
  const isAway = flight.outages_s.some(
    ([from_s, to_s]) => from_s < at_s && (at_s < to_s || to_s === flight.end_s),
  );
  const phase = headline(status) + (status.version ? `, plan ${status.version}` : "");
  setText(byId("phase"), isAway ? "No coordinator: states are as last recorded" : phase);
  setText(byId("waiting"), status.waiting && !isAway ? `Waiting for ${status.waiting}` : "");
  setText(byId("day"), unix_ms ? `${new Date(unix_ms).toISOString().slice(11, 19)} UTC` : "");
  const near = findings.filter((note) => Math.abs(note.at_s - at_s) <= MARKED_S);
  const marked = [...new Set(near.flatMap((note) => note.drones))];
  map.show({ drones, deadSeeds: status.dead_seeds, selected, shape: status.shape, marked });
  card.show(drones.find(({ drone }) => drone === selected));
  for (const plot of plots) plot.show(at_s);
  log.follow(at_s);
}
