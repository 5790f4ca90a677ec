"""The sheet that the crew prints: maps with north up, and a line for each tripod and pad."""

import math
from collections.abc import Iterator, Sequence
from html import escape

import numpy as np

from hexswarm.formats.plan import Plan, Polygon
from hexswarm.geometry.lattice import Floats
from hexswarm_coordinator.exports.place import Place
from hexswarm_coordinator.geo import rotate
from hexswarm_coordinator.groundwork.places import least_gap_m

_WIDE_MM, _MOST_HIGH_MM, _EDGE_MM = 180.0, 150.0, 14.0
_MOST_PITCHES = 17
"""Across one map of pads, so that four digits fit between two."""
_STYLE = """
@page { margin: 12mm }
body { font: 10pt/1.35 system-ui, sans-serif; color: #000; max-width: 184mm; margin: auto }
h1 { font-size: 16pt; margin: 4mm 0 1mm } h2 { font-size: 12pt; margin: 5mm 0 1mm }
h2 { break-after: avoid } svg, tr { break-inside: avoid } p { margin: 1mm 0 2mm }
svg { display: block; width: 100%; border: .2mm solid #888; margin-bottom: 2mm }
text { font-size: 3.2px; text-anchor: middle; paint-order: stroke; stroke: #fff; stroke-width: .8 }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums }
th, td { border-bottom: .2mm solid #aaa; padding: .6mm 2mm; text-align: right }
td { white-space: nowrap } th { vertical-align: bottom }
.area { fill: #e6f1e1; stroke: #6f9a68 } .fence { fill: none; stroke: #b3261e }
.keep-out { fill: #f0e2f5; stroke: #8e44ad } .target { fill: #9db2cc }
path { stroke-width: .3; fill-rule: evenodd } .rule { fill: none; stroke: #000 }
.seed { fill: #f59e0b; stroke: #000 } .pad { fill: #000 } .spare { fill: #fff; stroke: #000 }
.bold { font-weight: bold; font-size: 4px }
"""
_SEEDS_WORDS = {
    False: "Survey each to 5 cm against the others, unless the mission has radio.survey.",
    True: "A phone is good enough to place them, but keep each 3 m from any pad.",
}


def sheet(
    plan: Plan, places: list[Place], *, radios: Sequence[int] = (), survey: bool = False
) -> bytes:
    """One HTML page. `radios` has the seeds' radio ids."""
    pads = [place for place in places if place.kind in ("pad", "spare")]
    seeds = [place for place in places if place.kind == "seed"]
    site = _Site(plan, places, pads[0])
    title = escape("".join(filter(str.isprintable, plan.name)) or "the flight")
    parts = [
        '<!doctype html><html lang="en"><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width">',
        f"<title>Field sheet: {title}</title><style>{_STYLE}</style><h1>Field sheet: {title}</h1>",
        f"<p>{plan.aircraft} aircraft, flying at {plan.altitude_m:g} m. Distances count from pad 1,"
        " and bearings from true north. ▲ is a seed, ■ a pad and □ a spare's pad.</p>",
        site.map(site.extent_m(), seeds),
    ]
    if seeds:
        on_tripods = plan.strategy == "flow"
        words = f"Each is a radio on a tripod. {_SEEDS_WORDS[survey]}"
        words = words if on_tripods else "Each is a drone, which hovers there."
        parts += [
            f"<h2>Seeds</h2><p>{words}</p>",
            site.table(seeds, radios if on_tripods else plan.seed_ids, on_tripods),
        ]
    parts += [
        "<h2>Pads</h2><p>Find pad 1, and lay the others out from it with a tape and a compass, each"
        " to within half a metre. Any drone may stand on any pad.</p>",
        *(site.map(extent_m, [*pads, *seeds]) for extent_m in site.tiles_m(pads)),
        site.table(pads),
    ]
    return "\n".join([*parts, "</html>\n"]).encode()


class _Site:
    """In metres east and north of the first pad."""

    def __init__(self, plan: Plan, places: list[Place], first_pad: Place) -> None:
        self._plan, self._places = plan, places
        self._origin_m = np.array(first_pad.position_m[:2])

    def extent_m(self) -> Floats:
        return self._flat_m([place.position_m for place in self._places])

    def tiles_m(self, pads: list[Place]) -> Iterator[Floats]:
        """The pads, in as many groups as their numbers need to be legible."""
        pads_m = self._flat_m([pad.position_m for pad in pads])
        side_m = _MOST_PITCHES * min(least_gap_m(pads_m), 1e6)
        tiles = (pads_m - pads_m.min(axis=0)) // side_m
        for tile in np.unique(tiles, axis=0):
            yield pads_m[(tiles == tile).all(axis=1)]

    def map(self, shown_m: Floats, numbered: list[Place]) -> str:
        low_m, high_m = shown_m.min(axis=0), shown_m.max(axis=0)
        size_m = np.maximum(high_m - low_m, 20.0)
        scale = min((np.array([_WIDE_MM, _MOST_HIGH_MM]) - 2 * _EDGE_MM) / size_m)
        high_mm = size_m[1] * scale + 2 * _EDGE_MM

        def on_paper(points_m: Sequence[Sequence[float]]) -> Floats:
            from_middle_mm = (self._flat_m(points_m) - (low_m + high_m) / 2) * (scale, -scale)
            return np.asarray(from_middle_mm + np.array([_WIDE_MM, high_mm]) / 2)

        def outline(kind: str, polygon: Polygon) -> str:
            rings = (" ".join(f"{x:.1f},{y:.1f}" for x, y in on_paper(ring)) for ring in polygon)
            return f'<path class="{kind}" d="{"".join(f"M{ring}Z" for ring in rings)}"/>'

        fence = self._plan.whole_fence
        parts = [outline("area", polygon) for polygon in self._plan.outline]
        parts += [outline("keep-out", polygon) for polygon in (fence.keep_out if fence else ())]
        parts += [outline("fence", polygon) for polygon in (fence.inside if fence else ())]
        labels, names = [], {place.name for place in numbered}
        spots_mm = on_paper([place.position_m for place in self._places])
        for place, (x, y) in reversed(list(zip(self._places, spots_mm.tolist(), strict=True))):
            if 2 < x < _WIDE_MM - 2 and 5 < y < high_mm - 5:
                parts.append(_mark(place.kind, x, y, 1.0 if place.name in names else 0.5))
                if place.name in names or place.name.endswith(("pad 1", "spare 1")):
                    labels.append(_label(place, x, y))
        parts += [*labels, _compass_and_scale(scale, high_mm)]
        return f'<svg viewBox="0 0 {_WIDE_MM:g} {high_mm:.1f}" role="img">{"".join(parts)}</svg>'

    def table(self, places: list[Place], radios: Sequence[int] = (), heights: bool = False) -> str:
        on_map = self._plan.frame.geographic
        heads = ["Done", "Place", *["Radio id"] * bool(radios), *["Latitude", "Longitude"] * on_map]
        heads += ["East, m", "North, m", "Distance, m", "Bearing", *["Height, m"] * heights]
        rows = ["<thead><tr>" + "".join(f"<th>{head}" for head in heads) + "<tbody>"]
        flat_m = self._flat_m([place.position_m for place in places]).tolist()
        for index, (place, (east_m, north_m)) in enumerate(zip(places, flat_m, strict=True)):
            cells = ["☐", place.name, *[str(radios[index]) if radios else ""] * bool(radios)]
            cells += [f"{degrees:z.7f}" for degrees in place.world[::-1]] * on_map
            distance_m = math.hypot(east_m, north_m)
            bearing = f"{round(math.degrees(math.atan2(east_m, north_m)), 1) % 360:.1f}°"
            cells += [f"{m:z.2f}" for m in (east_m, north_m, distance_m)]
            (height_m,) = self._plan.surface.clearances_m(np.array([place.position_m]))
            cells += [bearing if distance_m else "", *[f"{height_m:z.2f}"] * heights]
            rows.append("<tr>" + "".join(f"<td>{cell}" for cell in cells))
        return "<table>" + "\n".join(rows) + "</table>"

    def _flat_m(self, points_m: Sequence[Sequence[float]]) -> Floats:
        level_m = np.array([point_m[:2] for point_m in points_m], dtype=float)
        return rotate(level_m - self._origin_m, self._plan.frame.rotation_deg)


def _mark(kind: str, x: float, y: float, size: float) -> str:
    if kind == "target":
        return f'<circle class="target" cx="{x:.1f}" cy="{y:.1f}" r=".6"/>'
    shape = (
        "m0-2 2 3.4h-4z"
        if kind == "seed"
        else f"m-{size}-{size}h{2 * size}v{2 * size}h-{2 * size}z"
    )
    return f'<path class="{kind}" d="M{x:.1f},{y:.1f}{shape}"/>'


def _label(place: Place, x: float, y: float) -> str:
    number = place.name.partition(" ")[2]
    if place.kind == "seed":
        return f'<text class="bold" x="{x:.1f}" y="{y - 2.8:.1f}">S{number}</text>'
    return f'<text x="{x:.1f}" y="{y + 4.3:.1f}">{number}</text>'


def _compass_and_scale(mm_a_metre: float, high_mm: float) -> str:
    power_m = 10 ** math.floor(math.log10(40 / mm_a_metre))
    bar_m = max(step * power_m for step in (1, 2, 5) if step * power_m * mm_a_metre <= 40.001)
    bar_mm, y = bar_m * mm_a_metre, high_mm - 3
    return (
        f'<path class="rule" d="M5,15V7l-1.5,3m1.5,-3l1.5,3M4,{y - 1:.1f}v1h{bar_mm:.1f}v-1"/>'
        f'<text class="bold" x="5" y="5.5">N</text>'
        f'<text x="{4 + bar_mm / 2:.1f}" y="{y - 1:.1f}">{bar_m:g} m</text>'
    )
