"""A plan file given in place of an area. It is flown as it stands, or not at all."""

import math
from pathlib import Path

import numpy as np

from hexswarm.errors import InputError
from hexswarm.formats.files import decode, read_bytes
from hexswarm.formats.mission import AreaSettings, Mission
from hexswarm.formats.plan import Plan, is_plan, load_plan
from hexswarm_coordinator.flow.site import SEEDS
from hexswarm_coordinator.groundwork.figures import spares
from hexswarm_coordinator.groundwork.places import mission_points

_SURVEY_M = 0.05


def stored_plan(path: Path, mission: Mission) -> Plan | None:
    """None if the file is not a plan. Refuses settings that ask for another plan."""
    try:
        if not is_plan(decode(read_bytes(path), str(path))):
            return None
    except InputError:  # the area readers say what is wrong with it
        return None
    plan = load_plan(path)
    keys = [f"plan.{key}" for key in _contradicted(plan, mission)] + [
        f"area.{key}"
        for key in AreaSettings.__struct_fields__
        if key != "file" and getattr(mission.area, key) is not None
    ]
    if keys:
        raise InputError(
            f"{path}: is a finished plan, and {', '.join(keys)} would change it: "
            "leave that out, or plan again from the area"
        )
    return plan


def _contradicted(plan: Plan, mission: Mission) -> list[str]:
    settings = mission.plan
    facts = {
        "strategy": plan.strategy,
        "spacing_m": plan.spacing_m,
        "drones": plan.aircraft,
        "spares": spares(plan),
        "range_m": plan.range_m,
        "speed_mps": plan.speed_mps,
        "altitude_m": plan.altitude_m,
        "separation_m": plan.separation_m,
    }
    keys = [
        key
        for key, fact in facts.items()
        if f"plan.{key}" in mission.given and getattr(settings, key) not in (None, fact)
    ]
    if settings.pad_spacing_m is not None and not _pads_are_apart(plan, settings.pad_spacing_m):
        keys.append("pad_spacing_m")
    if settings.launch is not None and not _launches_from(plan, settings.launch):
        keys.append("launch")
    if settings.seeds is not None and not _has_seeds(plan, settings.seeds):
        keys.append("seeds")
    if settings.tilt_deg:
        keys.append("tilt_deg")
    if settings.far_seeds and len(plan.seeds) < SEEDS + settings.far_seeds:
        keys.append("far_seeds")
    return keys


def _pads_are_apart(plan: Plan, spacing_m: float) -> bool:
    gaps_m = [math.dist(plan.pads[0], pad) for pad in plan.pads[1:]]
    return abs(min(gaps_m, default=spacing_m) - spacing_m) <= _SURVEY_M


def _launches_from(plan: Plan, launch: tuple[float, float]) -> bool:
    launch_m = mission_points([launch], plan.frame, "plan.launch")[0]
    return any(math.dist(launch_m, pad) <= 10.0 for pad in plan.pads)


def _has_seeds(plan: Plan, seeds: list[tuple[float, float, float]]) -> bool:
    places_m = mission_points(seeds, plan.frame, "plan.seeds")
    seeds_m = np.column_stack([places_m, [height_m for *_, height_m in seeds]])
    return len(seeds) == len(plan.seeds) and all(
        math.dist(given, planned) <= _SURVEY_M
        for given, planned in zip(seeds_m, plan.seeds, strict=True)
    )
