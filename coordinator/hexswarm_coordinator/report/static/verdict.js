// How the flight went, in words: the heading, its figures, and what each plot shows.

import { byId, definitions, element, setText } from "../../console/static/dom.js";
import { NOTHING, capitalized, clock } from "../../console/static/words.js";

const OUTCOMES = { formed: "Formed", partial: "Partly formed", aborted: "Aborted" };

/** `go` gets the note of a breach or an accident that is chosen. */
export function showVerdict(flight, go) {
  const { judgement, last_status, is_true, notes, frames } = flight;
  const { outcome, reason } = judgement ?? last_status;
  const [breaches, accidents] = ["breach", "accident"].map((wanted) =>
    notes.filter(({ kind }) => kind === wanted),
  );
  const flaw = breaches.length ? ", with a breach" : accidents.length ? ", with an accident" : "";
  setText(byId("outcome"), (OUTCOMES[outcome] ?? "Unfinished") + flaw);
  setText(byId("source"), is_true ? "True positions, simulated" : "Estimated positions");
  const { unix_ms } = frames[0].status;
  const began = unix_ms < 0 ? "" : new Date(unix_ms).toISOString().slice(0, 16).replace("T", " ");
  setText(byId("began"), began && `${began} UTC`);
  byId("figures").append(...definitions(figures(flight)));
  const finding = (note) => {
    const button = element("button", { onclick: () => go(note) }, note.text);
    return element("li", { className: note.kind }, button);
  };
  byId("findings").append(
    ...[...breaches, ...accidents].map(finding),
    ...(reason ? [element("li", {}, `${capitalized(reason)}.`)] : []),
  );
}

function figures({ site, frames, judgement, last_status, curves, is_true, notes }) {
  const { drones } = frames.at(-1);
  const sampled_m = curves.closest_m.values.filter((value) => value !== null);
  const closest_m = judgement?.closest_m ?? Math.min(...sampled_m);
  const pairs = [
    ["Drones", drones.id.length],
    site.shapes.length > 1 ? ["Shapes", site.shapes.length] : ["Targets", site.targets.length],
    ["Lost", drones.lost.filter(Boolean).length],
    ["Re-plans", last_status.repairs >= 0 ? last_status.repairs : last_status.replans],
    [
      is_true ? "Closest" : "Closest, estimated",
      Number.isFinite(closest_m) ? metres(closest_m) : NOTHING,
    ],
  ];
  const { flying_s = null, error_rms_spacings: rms = null } = judgement ?? {};
  // By the log's own line, so that the two cannot differ.
  const formed = notes.findLast(({ text }) => /^(The shape is formed|Formed, but)/.test(text));
  if (formed) pairs.push(["Formed at", clock(formed.at_s)]);
  if (formed && flying_s !== null && site.shapes.length === 1) {
    pairs.push(["Of that, under way", clock(flying_s)]);
  }
  if (rms !== null) pairs.push(["Final error", `${metres(rms * site.spacing_m)} rms`]);
  return pairs;
}

const metres = (length_m) => `${length_m.toFixed(2)} m`;

export function chartsOf({ site, curves, is_true }) {
  const error = is_true
    ? "Estimate against truth"
    : "Drones in place from their targets, estimated";
  return [
    {
      title: "Progress (%)",
      note: "Dotted: a re-plan. Grey: no coordinator",
      curves: [curves.progress_percent],
      read: (share) => `${Math.floor(share)}%`,
    },
    {
      title: "Closest approach (m)",
      note: `${is_true ? "True" : "Estimated"}, in the air. Dashed: the limit of ${site.separation_m} m`,
      curves: [curves.closest_m],
      limit: site.separation_m,
      ceiling: 10 * site.separation_m,
      read: metres,
    },
    {
      title: "Error (m)",
      note: `${error}. Thick: rms; thin: worst`,
      curves: [curves.error_rms_m, curves.error_worst_m],
      read: (rms_m, worst_m) => `${rms_m.toFixed(2)} rms, ${worst_m.toFixed(2)} worst`,
    },
  ];
}
