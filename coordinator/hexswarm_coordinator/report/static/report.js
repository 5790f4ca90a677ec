// The report: keeps the map, the plots and the event log at the replay's moment.

import { DroneCard } from "../../console/static/card.js";
import { byId, element, setText } from "../../console/static/dom.js";
import { eventLine } from "../../console/static/events.js";
import { SYMBOLS, icon } from "../../console/static/glyphs.js";
import { SwarmMap } from "../../console/static/map.js";
import { clock, headline } from "../../console/static/words.js";
import { momentOf, unpack } from "./flight.js";
import { Player } from "./player.js";
import { Plot } from "./plot.js";
import { chartsOf, showVerdict } from "./verdict.js";

const flight = await unpack(byId("flight").textContent);
const player = new Player(flight, draw);
const seek = (at_s) => player.seek(at_s);
const map = new SwarmMap(byId("map"), flight.site, select);
const card = new DroneCard(byId("map"), () => select(null));
const plots = chartsOf(flight).map((chart) => new Plot(byId("plots"), flight, chart, seek));
const lines = flight.notes.map(lineOf);
let selected = null;
let latestNote = null;

showVerdict(flight);
byId("events").append(...lines);
byId("marks").append(...flight.notes.filter(({ kind }) => kind !== "info").map(markOf));

function lineOf({ kind, at_s, text }) {
  const onclick = () => seek(at_s);
  const onkeydown = (event) => event.key === "Enter" && onclick();
  return element("li", { tabIndex: 0, onclick, onkeydown }, ...eventLine(kind, clock(at_s), text));
}

function markOf({ kind, at_s, text }) {
  const title = `${clock(at_s)} ${text}`;
  const glyph = SYMBOLS[kind] ?? SYMBOLS.info;
  const properties = { className: kind, title, ariaLabel: title, onclick: () => seek(at_s) };
  const mark = element("button", properties, icon(glyph));
  const share = (at_s - flight.start_s) / (flight.end_s - flight.start_s);
  mark.style.left = `${100 * Math.max(share, 0)}%`;
  return mark;
}

function select(id) {
  selected = id;
  player.refresh();
}

function draw(at_s) {
  const { status, drones } = momentOf(flight, at_s);
  const isAway = flight.outages_s.some(([from_s, to_s]) => from_s < at_s && at_s <= to_s);
  const phase = headline(status) + (status.version ? `, plan ${status.version}` : "");
  setText(byId("phase"), isAway ? "No coordinator: states are as last recorded" : phase);
  map.show({ drones, deadSeeds: status.dead_seeds, selected, shape: status.shape });
  card.show(drones.find(({ drone }) => drone === selected));
  for (const plot of plots) plot.show(at_s);
  followLog(flight.notes.findLastIndex((note) => note.at_s <= at_s));
}

function followLog(latest) {
  if (latest === latestNote) return;
  latestNote = latest;
  lines.forEach((line, index) => {
    line.classList.toggle("ahead", index > latest);
    line.ariaCurrent = index === latest;
  });
  const log = byId("events");
  log.scrollTop = (lines[latest]?.offsetTop ?? 0) - log.offsetTop - log.clientHeight / 2;
}
