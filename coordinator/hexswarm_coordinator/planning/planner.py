"""From a mission to its verdict. Every yes has passed the verifier."""

import logging
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from msgspec import structs

from hexswarm.errors import InputError
from hexswarm.formats.mission import Mission, PlanSettings, ShapeSettings
from hexswarm.formats.plan import Dropped, Plan
from hexswarm.geometry.lattice import nearest_cell
from hexswarm.verify import verify_plan
from hexswarm.verify.fence import breaches
from hexswarm.verify.form import form_faults
from hexswarm_coordinator.areas import read_area
from hexswarm_coordinator.areas.area import Area, CellArea
from hexswarm_coordinator.flow.planner import plan_flow
from hexswarm_coordinator.flow.premises import Footing
from hexswarm_coordinator.groundwork.fence import Limits, cut_in, read_limits, with_own_fence
from hexswarm_coordinator.groundwork.navigation import (
    as_flown,
    check_sources,
    lacks_site,
    source_of,
    too_deep,
    with_stay,
)
from hexswarm_coordinator.groundwork.needs import network_warnings
from hexswarm_coordinator.groundwork.no_landing import pad_warnings, with_no_landing
from hexswarm_coordinator.groundwork.outline import outline_of
from hexswarm_coordinator.groundwork.places import place_name
from hexswarm_coordinator.groundwork.promise import gaps_m, tight_warnings, too_tight
from hexswarm_coordinator.groundwork.survey_cost import survey_warnings
from hexswarm_coordinator.groundwork.verdict import Verdict
from hexswarm_coordinator.planning.advice import advise
from hexswarm_coordinator.planning.batteries import with_batteries
from hexswarm_coordinator.planning.heights import height_warnings, unfit_for_land
from hexswarm_coordinator.planning.hopeless import hopeless
from hexswarm_coordinator.planning.show_advice import advised_show
from hexswarm_coordinator.planning.stored import on_its_land, stored_plan
from hexswarm_coordinator.shows.colours import check_colours, dark_warnings, with_colours
from hexswarm_coordinator.shows.planner import plan_show
from hexswarm_coordinator.shows.programme import Programme, is_show, read_programme, shape_settings

log = logging.getLogger(__name__)


def plan_mission(mission: Mission, area: Area | CellArea | None = None) -> Verdict:
    """Plans for `area`, or else for the mission's. A plan in its place is only verified."""
    verdict, envelope = _verdict(mission, area), mission.envelope(None)
    if not (verdict.feasible and verdict.plan):
        return replace(verdict, envelope=envelope)
    envelope = mission.envelope(verdict.plan)
    if reason := too_tight(envelope, *gaps_m(verdict.plan)):
        return replace(verdict, feasible=False, reasons=[reason], envelope=envelope)
    warnings = verdict.warnings + tight_warnings(verdict.plan, envelope)
    warnings += survey_warnings(verdict.plan) if mission.radio.survey else []
    return replace(verdict, warnings=warnings, envelope=envelope)


def _verdict(mission: Mission, area: Area | CellArea | None) -> Verdict:
    limits, notes = read_limits(mission)
    shapes = shape_settings(mission)
    file = shapes[0].file
    if area is None and file is None and shapes[0].text is None:
        raise InputError("the mission names no area: set area.file or area.text, or add [[shapes]]")
    if (
        area is None
        and mission.area.file
        and (plan := stored_plan(Path(mission.area.file), mission))
    ):
        if faults := form_faults(plan):
            return Verdict(feasible=False, reasons=faults)
        plan = on_its_land(plan, limits.land if limits else None, mission.area.file)
        plan = with_no_landing(_fenced(as_flown(plan, mission), limits), mission.fence.no_landing)
        verdict = _verified(Verdict(feasible=True, plan=plan, warnings=notes))
        return with_batteries(_within_depth(verdict, mission), mission.safety)
    check_sources(mission, mission.plan.strategy, mission.plan.altitude_m)
    check_colours(shapes, mission.plan.strategy)
    if limits and limits.land and (no := unfit_for_land(limits.land, mission.plan)):
        return no
    if len(shapes) == 1 and shapes[0].hold_s and not mission.plan.hold_s:
        mission = structs.replace(
            mission, plan=structs.replace(mission.plan, hold_s=shapes[0].hold_s)
        )
    if is_show(shapes) if area is None else mission.plan.tilt_deg:
        verdict = _decide_show(mission, area, limits)
    else:
        verdict = _decide_area(area or _read(shapes[0], mission), mission, limits)
        verdict = with_colours(verdict, shapes[0])
    verdict = replace(verdict, warnings=[*notes, *verdict.warnings])
    if not verdict.feasible:
        return verdict
    assert verdict.plan is not None
    plan = with_no_landing(verdict.plan, mission.fence.no_landing)
    warnings = network_warnings(plan, mission.bus, mission.radio.data_channel) + pad_warnings(plan)
    warnings += filter(None, [lacks_site(mission, plan), *dark_warnings(plan)])
    warnings += height_warnings(plan, verdict.area, mission)
    verdict = replace(verdict, plan=plan, warnings=verdict.warnings + warnings)
    return with_batteries(verdict, mission.safety)


def _decide_show(mission: Mission, area: Area | CellArea | None, limits: Limits | None) -> Verdict:
    if mission.plan.strategy != "flow":
        raise InputError("text, tilt, solids and [[shapes]] need the flow strategy")
    programme = read_programme(mission, area)
    return advised_show(programme, mission.plan, limits, partial(_verified_show, mission))


def _verified_show(
    mission: Mission, programme: Programme, settings: PlanSettings, limits: Limits | None
) -> Verdict:
    verdict = plan_show(programme, settings, limits, source_of(mission))
    assert verdict.plan is not None
    return _within_depth(
        _verified(replace(verdict, plan=with_stay(verdict.plan, mission))), mission
    )


def _decide_area(area: Area | CellArea, mission: Mission, limits: Limits | None) -> Verdict:
    filled = area
    if isinstance(area, Area):
        filled, limits = with_own_fence(area, limits, mission.fence.margin_m)
    verdict = _decide(filled, mission, mission.plan, limits)
    verdict = replace(verdict, area=area)
    if verdict.feasible:
        return verdict
    log.info("Looking for settings that would make it a yes...")
    found = advise(verdict, mission.plan, limits, partial(_decide, filled, mission))
    return replace(verdict, advice=verdict.advice + found)


def _read(shape: ShapeSettings, mission: Mission) -> Area | CellArea:
    return read_area(
        shape.file or "",
        feature=shape.feature,
        width_m=shape.width_m,
        at=mission.area.at,
        background=shape.background,
        cut=mission.area.cut,
    )


def _decide(
    area: Area | CellArea, mission: Mission, settings: PlanSettings, limits: Limits | None
) -> Verdict:
    """`settings` stand in for the mission's, so that advice can try others."""
    if (no := hopeless(area, settings, rtk=source_of(mission) == "rtk")) is not None:
        verdict = no
    elif settings.strategy == "flow":
        verdict = plan_flow(area, settings, limits, source_of(mission))
    else:
        from hexswarm_coordinator.add_subtract.planner import plan_add_subtract

        verdict = _off_the_cut(plan_add_subtract(area, settings), area)
    read = area.warnings if isinstance(area, Area) else ()
    verdict = replace(verdict, area=area, warnings=[*read, *verdict.warnings])
    if verdict.plan is None:
        return verdict
    outline = verdict.plan.outline or outline_of(area, verdict.scale, verdict.plan)
    plan = with_stay(structs.replace(verdict.plan, name=area.name, outline=outline), mission)
    return _within_depth(_verified(replace(verdict, plan=_fenced(plan, limits))), mission)


def _off_the_cut(verdict: Verdict, area: Area | CellArea) -> Verdict:
    """The lattice decides where the pads of `add-subtract` are."""
    plan = verdict.plan
    if not (verdict.feasible and plan):
        return verdict
    stands_m = np.array([*plan.pads, *(seed[:2] for seed in plan.seeds)])
    if pads := Footing(None, None, cut_in(area, plan.frame)).unfit(stands_m).sum():
        return replace(
            verdict, feasible=False, reasons=[f"{pads} pads would stand in what was cut"]
        )
    return verdict


def _within_depth(verdict: Verdict, mission: Mission) -> Verdict:
    without_gnss = source_of(mission) == "swarm"
    if verdict.feasible and verdict.plan and without_gnss and (reason := too_deep(verdict.plan)):
        return replace(verdict, feasible=False, reasons=[reason], causes=("depth",))
    return verdict


def _fenced(plan: Plan, limits: Limits | None) -> Plan:
    fence = limits.fence_in(plan.frame) if limits else None
    return structs.replace(plan, fence=fence) if fence else plan


def _verified(verdict: Verdict) -> Verdict:
    """Adds the verifier's faults, and names the fence's places as the user's map has them."""
    plan = verdict.plan
    assert plan is not None
    faults = verify_plan(plan) if verdict.feasible else []
    found = breaches(plan) if faults or not verdict.feasible else []
    told = {str(breach) for breach in found}
    reasons = [
        *verdict.reasons,
        *(fault for fault in faults if fault not in told),
        *(f"{one.what} at {place_name(one.place_m, plan.frame)}" for one in found),
    ]
    marked = [Dropped(nearest_cell(one.place_m, plan.spacing_m), one.what) for one in found]
    return replace(
        verdict,
        feasible=verdict.feasible and not reasons,
        reasons=reasons,
        causes=(*verdict.causes, "fence") if found else verdict.causes,
        marked=verdict.marked + marked,
    )
