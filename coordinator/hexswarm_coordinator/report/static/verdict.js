// How the flight went, in words: the heading, its figures, and what each plot shows.

import { byId, definitions, element, setText } from "../../console/static/dom.js";
import { NOTHING, capitalized, clock } from "../../console/static/words.js";

const OUTCOMES = { formed: "Formed", partial: "Partly formed", aborted: "Aborted" };

export function showVerdict(flight) {
  const { judgement, last_status, is_true } = flight;
  const { outcome, reason } = judgement ?? last_status;
  const breaches = judgement?.breaches ?? [];
  const heading = OUTCOMES[outcome] ?? "Unfinished";
  setText(byId("outcome"), breaches.length ? `${heading}, with a breach` : heading);
  const source = is_true ? "True positions, simulated" : "Estimated positions";
  setText(byId("source"), source);
  byId("figures").append(...definitions(figures(flight)));
  byId("findings").append(
    ...breaches.map((text) => element("li", { className: "breach" }, `Breach: ${text}.`)),
    ...(reason ? [element("li", {}, `${capitalized(reason)}.`)] : []),
  );
}

function figures({ site, frames, judgement, last_status, curves, is_true }) {
  const { drones } = frames.at(-1);
  const sampled_m = curves.closest_m.values.filter((value) => value !== null);
  const closest_m = judgement?.closest_m ?? Math.min(...sampled_m);
  const pairs = [
    ["Drones", drones.id.length],
    site.shapes.length > 1 ? ["Shapes", site.shapes.length] : ["Targets", site.targets.length],
    ["Lost", drones.lost.filter(Boolean).length],
    ["Re-plans", last_status.replans],
    [
      is_true ? "Closest" : "Closest, estimated",
      Number.isFinite(closest_m) ? metres(closest_m) : NOTHING,
    ],
  ];
  const { started_s = null, formed_s = null, error_rms_spacings: rms = null } = judgement ?? {};
  if (formed_s !== null) pairs.push(["Formed in", clock(formed_s - started_s)]);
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
