"""A plan in figures, and a verdict in words."""

import math
from dataclasses import asdict
from itertools import pairwise

import numpy as np
import shapely

from hexswarm.formats.plan import Plan
from hexswarm_coordinator.areas.area import Area, CellArea
from hexswarm_coordinator.calibration.altimeters import WIDEST_SPACING_M
from hexswarm_coordinator.groundwork.ground_figures import climbs_s, ground_rows
from hexswarm_coordinator.groundwork.needs import Needs, needs
from hexswarm_coordinator.groundwork.outline import cells_shape
from hexswarm_coordinator.groundwork.places import place_name
from hexswarm_coordinator.groundwork.promise import promise
from hexswarm_coordinator.groundwork.verdict import Verdict

_ALLOWANCE = 2.0
"""Drones speed up, brake and wait for each other, so a flight takes longer than its limit."""
_UNPACKING_S = 30.0
"""While they are packed as on their pads, drones fly slowly whatever their top speed."""
_CHANGE_S = 15.0
"""For orders and the slow start, at each change of shape."""


def path_m(plan: Plan) -> float:
    """The way that sets the pace: the longest line of each leg, or all the moves in turn."""
    longest_m = sum(max(map(math.dist, *leg)) for leg in pairwise(plan.keyframes))
    return longest_m + plan.spacing_m * sum(len(move) - 1 for move in plan.moves)


def flight_s(plan: Plan) -> float:
    """A rough allowance from take-off to the last shape, without stays. `sim` measures it."""
    rises_m = (
        max(abs(a[2] - b[2]) for a, b in zip(*leg, strict=False))
        for leg in pairwise(plan.keyframe_levels_m().tolist() if plan.keyframes else [])
    )
    level_s = (
        _UNPACKING_S + _CHANGE_S * plan.last_shape + _ALLOWANCE * path_m(plan) / plan.speed_mps
    )
    return (
        (plan.altitude_m + sum(rises_m)) / plan.envelope.aircraft.climb_mps
        + level_s
        + climbs_s(plan)
    )


def spares(plan: Plan) -> int:
    flying = most_targets(plan) if plan.strategy == "flow" else len(plan.moves) // 2
    return len(plan.pads) - flying


def most_targets(plan: Plan, first_shape: int = 0) -> int:
    """Of this shape and those after it."""
    return max(len(plan.cells(shape)) for shape in range(first_shape, plan.last_shape + 1))


def unseen_heights(plan: Plan) -> str:
    """Why nothing would show that a drone's altimeter has drifted, or nothing."""
    if not plan.rtk and plan.spacing_m > WIDEST_SPACING_M:
        return f"ranges show heights only up to a spacing of {WIDEST_SPACING_M:g} m"
    return ""


def duration(time_s: float) -> str:
    if time_s < 180:
        return f"{time_s:.0f} s"
    return f"{time_s / 60:.0f} min" if time_s < 3 * 3600 else f"{time_s / 3600:,.0f} h"


def area_facts(area: Area | CellArea) -> dict[str, float | None]:
    """`polygons`, `holes` and `area_m2`, as read."""
    if isinstance(area, Area):
        shape, area_m2 = area.shape, area.area_m2
    else:
        shape, area_m2 = cells_shape(area.cells - area.holes, 1.0), None
    holes = int(shapely.get_num_interior_rings(shapely.get_parts(shape)).sum())
    return {"polygons": len(shape.geoms), "holes": holes, "area_m2": area_m2}


def plan_facts(plan: Plan) -> dict[str, object]:
    return {
        "strategy": plan.strategy,
        "drones": plan.aircraft,
        "spares": spares(plan),
        "targets": most_targets(plan),
        "shapes": [len(shape.points) for shape in plan.shapes],
        "dropped": len(plan.dropped),
        "seeds": len(plan.seeds),
        "spacing_m": plan.spacing_m,
        "range_m": plan.range_m,
        "least_flight_s": path_m(plan) / plan.speed_mps,
        "corrects_heights": not unseen_heights(plan),
        **asdict(needs(plan)),
    }


def headline(verdict: Verdict) -> str:
    plan, area = verdict.plan, verdict.area
    name = verdict.name or (area.name if area else plan.name if plan else "") or "the area"
    name = "".join(letter if letter.isprintable() else " " for letter in name)[:80]
    if verdict.feasible and plan:
        return f"Yes: {_counted(plan.aircraft, 'drone')} can fill {name}"
    return (
        f"No: {name} cannot be filled like this"
        if area or verdict.name
        else "No: the plan is not valid"
    )


def describe(verdict: Verdict) -> str:
    """The verdict, for a person."""
    lines = [headline(verdict) + ".", *(f"  - {reason}" for reason in verdict.reasons)]
    rows = [("Area", _area_words(verdict.area))] if verdict.area and not verdict.name else []
    if verdict.feasible and verdict.plan:
        rows += _plan_rows(verdict.plan)
        rows += (
            [("Envelope", promise(verdict.envelope, rtk=verdict.plan.rtk))]
            if verdict.envelope
            else []
        )
    if verdict.stay and verdict.plan and verdict.plan.hold_s:
        batteries = f"{verdict.stay.batteries} charged batteries beyond those on board"
        needs = f"needs {_counted(verdict.stay.spares, 'spare')}, and {batteries}"
        words = needs if verdict.stay.spares else "one battery lasts, so it needs no relief"
        rows.append(("Stay", f"{duration(verdict.plan.hold_s)}: {words}"))
    if rows:
        lines += ["", *(f"  {label:<8} {text}" for label, text in rows)]
    if verdict.advice:
        lines += ["", "What to do:", *(f"  - {advice}" for advice in verdict.advice)]
    if verdict.warnings:
        lines += ["", *(f"Note: {warning}" for warning in verdict.warnings)]
    return "\n".join(lines)


def _area_words(area: Area | CellArea) -> str:
    facts = area_facts(area)
    words = f"{_counted(facts['polygons'], 'polygon')}, {_counted(facts['holes'], 'hole')}"
    if isinstance(area, Area) and area.sized and area.centre is None:
        return f"{words}, {area.shape.area:,.0f} m², not on the map"
    return words + (f", {facts['area_m2']:,.0f} m²" if facts["area_m2"] else "")


def _plan_rows(plan: Plan) -> list[tuple[str, str]]:
    seeds = "radios on the ground" if plan.strategy == "flow" else "of the drones, hovering"
    x_m, y_m = (sum(axis) / len(plan.pads) for axis in zip(*plan.pads, strict=True))
    need = needs(plan)
    dropped = f"; {len(plan.dropped)} more cannot be had" if plan.dropped else ""
    ranging = [
        ("Seeds", f"{len(plan.seeds)} {seeds}"),
        ("Radios", f"must range {math.ceil(plan.range_m):,} m; a LinkTrack in {need.radio_mode}"),
    ]
    survey = "the base station stands" if plan.rtk else "seeds stand"
    unseen = unseen_heights(plan)
    height = f"a drone whose altimeter drifts stays at the wrong height, since {unseen}"
    return [
        *(
            _shape_rows(plan)
            or [("Targets", f"{len(plan.targets)}, {plan.spacing_m:.4g} m apart{dropped}")]
        ),
        ("Drones", f"{plan.aircraft}, with {_counted(spares(plan), 'spare')} among them"),
        *([("Position", "by RTK, with no seeds and no ranging radios")] if plan.rtk else ranging),
        ("Wi-Fi", _wifi_words(need)),
        ("Error", f"about {need.expected_error_m:.1f} m rms on the map, if {survey} true to 5 cm"),
        *[("Height", height)] * bool(unseen),
        *ground_rows(plan),
        ("Pads", f"{len(plan.pads)}, around {place_name((x_m, y_m), plan.frame)}"),
        (
            "Flight",
            f"{plan.strategy} at {plan.altitude_m:g} m and {plan.speed_mps:g} m/s: at least "
            f"{duration(path_m(plan) / plan.speed_mps)}, allow {duration(flight_s(plan))}",
        ),
    ]


def _shape_rows(plan: Plan) -> list[tuple[str, str]]:
    rows = []
    for index, shape in enumerate(plan.shapes):
        points_m, stay_s = plan.targets_m(index), plan.stay_s(index)
        (wide_m, deep_m, _), high_m = (
            np.ptp(points_m, axis=0),
            plan.surface.clearances_m(points_m).max(),
        )
        size = f"{wide_m:.0f} m wide and {deep_m:.0f} m deep, up to {high_m:.0f} m"
        held = "" if stay_s is None else f", for {duration(stay_s)}"
        name = "".join(letter if letter.isprintable() else " " for letter in shape.name)[:40]
        rows.append((f"Shape {index + 1}", f"{name}: {len(points_m)} drones, {size}{held}"))
    return rows


def _wifi_words(need: Needs) -> str:
    words = f"{_counted(need.wifi_channels, 'channel')}, {need.wifi_load:.0%} full"
    if need.wifi_channels_without_data_channel > need.wifi_channels:
        words += f"; {need.wifi_channels_without_data_channel} if the radios carry no data"
    return words


def _counted(count: float | None, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"
