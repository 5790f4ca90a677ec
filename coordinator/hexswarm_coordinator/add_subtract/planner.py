"""Decides whether `add-subtract` can form an area, and plans the flight if it can."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import compress

import numpy as np
from msgspec import structs

from hexswarm.errors import InputError
from hexswarm.formats.mission import MAX_DRONES, PlanSettings
from hexswarm.formats.plan import Dropped, Plan
from hexswarm.geometry.chain import chain
from hexswarm.geometry.lattice import Point2, at_height, centre, centres
from hexswarm.geometry.orbit import SEED_CELLS
from hexswarm_coordinator.add_subtract.advice import advise
from hexswarm_coordinator.add_subtract.pads import spare_cells
from hexswarm_coordinator.add_subtract.ribbons import idle_cells, ribbons_of
from hexswarm_coordinator.add_subtract.sequences import moves_of, sequences_of
from hexswarm_coordinator.add_subtract.sizing import GAP, Layout, lay_out
from hexswarm_coordinator.areas.area import Area, CellArea
from hexswarm_coordinator.geo import frame_at
from hexswarm_coordinator.groundwork import defaults
from hexswarm_coordinator.groundwork.outline import area_frame
from hexswarm_coordinator.groundwork.places import mission_points
from hexswarm_coordinator.groundwork.sizing import Unfillable
from hexswarm_coordinator.groundwork.verdict import Verdict

_RANGE_SPACINGS = 2
"""The paper's l: the three drones that localize a mover are at most this far from it."""


def plan_add_subtract(area: Area | CellArea, settings: PlanSettings) -> Verdict:
    """On a no, the plan shows the best placement, and `marked` the cells that spoil it."""
    if settings.seeds is not None:
        raise InputError("plan.seeds: the seeds of add-subtract hover on the paper's five points")
    if settings.far_seeds:
        raise InputError("plan.far_seeds: add-subtract has the paper's five seeds and no others")
    verdict = _decide(area, settings)
    if verdict.feasible:
        return verdict
    return replace(verdict, advice=advise(area, settings, verdict, _decide))


def _decide(area: Area | CellArea, settings: PlanSettings) -> Verdict:
    launch_m = _launch_m(area, settings)
    try:
        layout = lay_out(area, settings, launch_m)
    except Unfillable as reason:
        return Verdict(feasible=False, reasons=[str(reason)])
    found = layout.placement.breaches
    plan = _placed(area, settings, layout)
    which = "the shape" if isinstance(area, CellArea) else "the best placement found"
    reasons = [f"{which} breaks the condition of a {breach}" for breach in found]
    reasons += _limits_broken(plan, settings)
    warnings = list(layout.warnings)
    if not found:
        plan = _with_moves(plan, layout)
    if not reasons:
        least, wanted = _spares(plan, settings)
        plan = _with_spares(plan, wanted)
        spares = len(plan.pads) - len(layout.placement.shape)
        if spares < wanted:
            room = f"there is room for {spares} spares in range of the idle drones, not {wanted}"
            (reasons if spares < least else warnings).append(room)
        warnings += _warnings(plan, layout, launch_m)
    return Verdict(
        feasible=not reasons,
        plan=plan,
        reasons=reasons,
        warnings=warnings,
        marked=[Dropped(cell, one.condition.value) for one in found for cell in one.cells],
        scale=layout.scale,
    )


def _launch_m(area: Area | CellArea, settings: PlanSettings) -> Point2 | None:
    if settings.launch is None:
        return None
    if isinstance(area, CellArea):
        raise InputError(
            "a cell file is used as it stands, with the seeds of add-subtract round cell [0,0]: "
            "drop --launch"
        )
    x_m, y_m = mission_points([settings.launch], area_frame(area), "plan.launch")[0].tolist()
    return x_m, y_m


def _placed(area: Area | CellArea, settings: PlanSettings, layout: Layout) -> Plan:
    placement, spacing_m = layout.placement, layout.spacing_m
    on_map = area.centre if isinstance(area, Area) else None
    return Plan(
        strategy="add-subtract",
        spacing_m=spacing_m,
        range_m=defaults.range_m(settings, spacing_m),
        speed_mps=settings.speed_mps,
        altitude_m=settings.altitude_m,
        separation_m=settings.separation_m,
        frame=frame_at(placement.origin_m, placement.rotation_deg, on_map),
        seeds=[(*centre(cell, spacing_m), settings.altitude_m) for cell in SEED_CELLS],
        pads=[centre(cell, spacing_m) for cell in idle_cells(len(placement.shape))],
        targets=sorted(placement.shape - placement.holes),
    )


def _with_moves(plan: Plan, layout: Layout) -> Plan:
    ribbons = ribbons_of(layout.placement.shape)
    sequences = sequences_of(ribbons, layout.placement.holes)
    return structs.replace(
        plan,
        ribbons=[list(ribbon.cells) for ribbon in ribbons],
        sequences=sequences,
        moves=moves_of(sequences),
    )


def _spares(plan: Plan, settings: PlanSettings) -> tuple[int, int]:
    """The fewest and the most for a plan that has none yet. Drones left over are spares too."""
    if settings.drones is None:
        return (defaults.spares_for(settings, plan.aircraft),) * 2
    return defaults.spares_among(settings, settings.drones), settings.drones - plan.aircraft


def _with_spares(plan: Plan, spares: int) -> Plan:
    cells = spare_cells(
        spares,
        idle_cells(len(plan.pads)),
        plan.moves,
        spacing_m=plan.spacing_m,
        range_m=plan.range_m,
        altitude_m=plan.altitude_m,
    )
    return structs.replace(plan, pads=plan.pads + [centre(cell, plan.spacing_m) for cell in cells])


def _limits_broken(plan: Plan, settings: PlanSettings) -> Iterator[str]:
    spacing_m, radius_m = plan.spacing_m, settings.drone_radius_m
    if GAP * spacing_m < 2 * radius_m:
        yield (
            f"a spacing of {spacing_m:g} m is below the paper's d = 2r/(√3−1) = "
            f"{2 * radius_m / GAP:.2f} m for a drone of radius {radius_m:g} m"
        )
    elif GAP * spacing_m < plan.separation_m:
        yield (
            f"at a spacing of {spacing_m:g} m a mover may pass {GAP * spacing_m:.2f} m from a "
            f"parked drone, and the separation is {plan.separation_m:g} m"
        )
    if plan.range_m < _RANGE_SPACINGS * spacing_m:
        yield (
            f"a range of {plan.range_m:g} m is below the paper's l, which is two spacings: "
            f"{_RANGE_SPACINGS * spacing_m:g} m"
        )
    if settings.range_m is None and plan.range_m > defaults.LONGEST_RANGE_M:
        yield (
            f"a spacing of {spacing_m:,.0f} m needs radios that range {plan.range_m:,.0f} m, "
            f"and no more than {defaults.LONGEST_RANGE_M:g} m is assumed"
        )
    needed = plan.aircraft + _spares(plan, settings)[0]
    if needed > (settings.drones or MAX_DRONES):
        limit = f"there are {settings.drones}" if settings.drones else f"the limit is {MAX_DRONES}"
        yield (
            f"{len(plan.pads)} cells with the holes, five seeds and the spares take "
            f"{needed} drones, and {limit}"
        )


def _warnings(plan: Plan, layout: Layout, launch_m: Point2 | None) -> Iterator[str]:
    if launch_m is not None:
        away_m = math.dist(launch_m, layout.placement.origin_m)
        if away_m > plan.spacing_m:
            yield f"The seeds are {away_m:,.0f} m from --launch: no proper place is nearer."
    if (slant_m := math.hypot(_RANGE_SPACINGS * plan.spacing_m, plan.altitude_m)) > plan.range_m:
        yield f"The nearest pads are out of range of hovering seeds: that takes {slant_m:.0f} m."
    targets_m = at_height(centres(plan.targets, plan.spacing_m), plan.altitude_m)
    chained = chain(targets_m, np.array(plan.seeds), plan.range_m * (1 + 1e-9), exact=True)
    if adrift := list(compress(plan.targets, ~chained.localized)):
        yield (
            f"Once the holes are empty, {len(adrift)} drones have no chain of anchors to the "
            f"seeds and will drift, the first at {list(adrift[0])}. A longer --range helps."
        )
