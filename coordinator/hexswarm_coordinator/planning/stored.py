"""A plan file given in place of an area. It is flown as it stands, or not at all."""

import math
from pathlib import Path

import numpy as np
import shapely
from msgspec.structs import replace

from hexswarm.errors import InputError
from hexswarm.formats.files import decode, read_bytes
from hexswarm.formats.mission import AreaSettings, Mission
from hexswarm.formats.plan import Obstacle, Plan, is_plan, load_plan
from hexswarm.geometry.envelope import HEIGHT_STRAY_M
from hexswarm.verify.fence import joined
from hexswarm_coordinator.flow.site import SEEDS
from hexswarm_coordinator.groundwork.figures import spares
from hexswarm_coordinator.groundwork.land import Land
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


def on_its_land(plan: Plan, land: Land | None, path: str) -> Plan:
    """With the mission's obstacles, for `verify` to judge. The terrain must be the plan's own."""
    if land is None:
        return plan
    again = "plan again from the area"
    if plan.ground is None:
        raise InputError(
            f"{path}: is a plan for flat, bare ground, and the mission has more: {again}"
        )
    places_m = np.vstack([np.reshape(plan.keyframes, (-1, 3))[:, :2], plan.pads])
    if (terrain_m := land.terrain_m(plan.frame, places_m)) is not None:
        known_m = plan.surface.grounds_m(places_m) + (plan.frame.elevation_m or 0.0)
        if not np.percentile(np.abs(terrain_m - known_m), 95) < HEIGHT_STRAY_M:
            raise InputError(
                f"{path}: was planned over other ground than ground.terrain_file: {again}"
            )
    reach = shapely.MultiPoint(places_m).convex_hull.buffer(2 * plan.ground.clearance_m)
    known = plan.ground.obstacles
    new = [one for one in land.obstacles_in(plan.frame, reach) if not _is_among(one, known)]
    return replace(plan, ground=replace(plan.ground, obstacles=known + new))


def _is_among(obstacle: Obstacle, known: list[Obstacle]) -> bool:
    same = (one for one in known if (one.name, one.height_m) == (obstacle.name, obstacle.height_m))
    shape = joined(obstacle.polygons)
    return any(joined(one.polygons).buffer(_SURVEY_M).contains(shape) for one in same)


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
