"""Makes the next version of the plan, with a part for each drone, from what the swarm reports."""

import contextlib
import math
from collections.abc import Container, Iterator, Mapping, Sequence, Set

import numpy as np
import shapely
from msgspec.structs import replace
from scipy.spatial import KDTree

from hexswarm.formats.plan import Plan
from hexswarm.geometry.lattice import Cell, Floats, Point3, centres
from hexswarm.wire.orders import (
    KNOWN_GROUND_M,
    Ending,
    FlowTask,
    Part,
    SequencesTask,
    WayHome,
    goal_m,
)
from hexswarm_coordinator.flow.relief import Leg, relief_tasks
from hexswarm_coordinator.flow.replan import Scene, Sketch, fetch_spares, replan
from hexswarm_coordinator.flow.routes import NoRoute
from hexswarm_coordinator.flow.stages import ChainBreaks
from hexswarm_coordinator.flow.tasks import flow_tasks
from hexswarm_coordinator.flow.waits import path_shape
from hexswarm_coordinator.groundwork.endurance import home_s
from hexswarm_coordinator.groundwork.places import nearest
from hexswarm_coordinator.supervision.crew import shunned_m
from hexswarm_coordinator.supervision.hazards import unfound
from hexswarm_coordinator.supervision.lighting import coloured
from hexswarm_coordinator.supervision.preflight import pad_holders
from hexswarm_coordinator.supervision.reception import deaf_to_gossip
from hexswarm_coordinator.supervision.state import Hazard, Rollout
from hexswarm_coordinator.supervision.swarm import Swarm

_SAME_M = 0.05


def as_planned(swarm: Swarm) -> Rollout | None:
    """The plan itself, if a fit drone stands on every pad that it starts from."""
    plan, holders = swarm.plan, pad_holders(swarm)
    if plan.sequences:
        starts_m = centres(plan.sequences.s, plan.spacing_m)
    else:
        starts_m = np.array(plan.keyframes[0])[:, :2]
    pads = np.asarray(KDTree(plan.pads).query(starts_m)[1]).tolist()
    if not holders.keys() >= set(pads):
        return None
    drones = [holders[pad] for pad in pads]
    if not plan.sequences:
        return _flow(swarm, drones, plan.keyframe_levels_m()[: plan.shape_keyframes()[0] + 1])
    ups_m: dict[int, Point3] = dict(zip(plan.seed_ids, plan.seeds, strict=True))
    ups_m |= {
        d: (x, y, plan.altitude_m) for d, (x, y) in zip(drones, starts_m.tolist(), strict=True)
    }
    tasks = {d: SequencesTask(up_m, plan.spacing_m, plan.sequences) for d, up_m in ups_m.items()}
    return _rollout(swarm, tasks, {})


def replanned(swarm: Swarm, *, may_fetch: bool = False) -> tuple[Rollout, list[Cell]]:
    """With the targets that it leaves empty. Raises `NoRoute` if there is none."""
    scene = scene_of(swarm)
    sketch = _planned_change(swarm.plan, scene) or replan(swarm.plan, scene)
    if may_fetch and sketch.unfilled and len(sketch.drones) == len(scene.stations_m):
        sketch = fetch_spares(swarm.plan, scene) or sketch
    return _flow(swarm, sketch.drones, sketch.keyframes_m), sketch.unfilled


def relieving(swarm: Swarm, legs: Sequence[Leg], leavers: Set[int]) -> Rollout:
    after_m = {**scene_of(swarm).stations_m, **{leg.drone: leg.end_m for leg in legs}}
    after_m = {drone: at_m for drone, at_m in after_m.items() if drone not in leavers}
    still_m = np.array([[*after_m.values()]] * 2)
    standing = _tasks(swarm, list(after_m), still_m) if after_m else {}
    tasks = {drone: replace(task, waits=[], tethers=[]) for drone, task in standing.items()}
    movers = {leg.drone for leg in legs}
    tasks |= relief_tasks(swarm.plan, legs, {d: m for d, m in after_m.items() if d not in movers})
    return _rollout(swarm, tasks, swarm.told_seeds_m(), leavers)


def scene_of(swarm: Swarm, launching: Container[int] = ()) -> Scene:
    """The pads of those that are `launching` count as free."""
    aloft = (status for status in swarm.reports() if status.state.hovering)
    standing = (status for status in swarm.grounded() if status.drone not in launching)
    waiting_m = [[status.position_m] for status in standing if status.position_m]
    waiting_m += [[pad_m] for pad_m in (*swarm.unheard_pads_m(), *shunned_m(swarm))]
    stations_m = {status.drone: status.station_m for status in aloft if status.station_m}
    spares_m = {} if swarm.state.homeward else swarm.spare_pads_m()
    for x, y, doubt_m in unfound(swarm):
        steps_m = np.arange(-doubt_m, doubt_m, swarm.envelope.least_clearance_m).tolist()
        disc = ((dx, dy) for dx in steps_m for dy in steps_m if math.hypot(dx, dy) < doubt_m)
        waiting_m += [[(x + dx, y + dy, 0.0)] for dx, dy in disc]
        clear_m = {d: at_m for d, at_m in spares_m.items() if math.dist(at_m[:2], (x, y)) > doubt_m}
        if len(stations_m) + len(clear_m) >= len(swarm.plan.cells(swarm.state.shape)):
            spares_m = clear_m
    return Scene(
        stations_m=stations_m,
        spares_m=spares_m,
        seeds_m=_seed_rows(swarm),
        obstacles_m=[path_m[0] for path_m in swarm.paths_m(Hazard.OBSTACLE).values()],
        descending_m=list(swarm.paths_m(Hazard.CORDONED, Hazard.SINKING).values()),
        adrift_m=swarm.adrift_m(),
        grounded_m=[*waiting_m, *swarm.paths_m(Hazard.DOWN).values()],
        homeward=swarm.state.homeward,
        shape=swarm.state.shape,
        opened=swarm.state.opened,
    )


def _planned_change(plan: Plan, scene: Scene) -> Sketch | None:
    """The plan's own way from the shape before, if the swarm stands just where that starts."""
    whole = len(scene.seeds_m) == len(plan.seeds) and not (scene.aloft_m or scene.opened)
    if scene.homeward or not (scene.shape and whole and scene.stations_m):
        return None
    first, last = plan.shape_keyframes()[scene.shape - 1 : scene.shape + 1]
    keyframes_m, drones = plan.keyframe_levels_m()[first : last + 1], list(scene.stations_m)
    gaps_m, rows = nearest(keyframes_m[0], np.array([*scene.stations_m.values()]))
    if len(drones) != len(rows) or gaps_m.max() > _SAME_M:
        return None
    return Sketch([drones[row] for row in rows], keyframes_m, [])


def _seed_rows(swarm: Swarm) -> Floats:
    return np.array(list(swarm.live_seeds_m().values())).reshape(-1, 3)


def _flow(swarm: Swarm, drones: list[int], keyframes_m: Floats) -> Rollout:
    return _rollout(swarm, _tasks(swarm, drones, keyframes_m), swarm.told_seeds_m())


def _tasks(swarm: Swarm, drones: list[int], keyframes_m: Floats) -> dict[int, FlowTask]:
    cordoned = swarm.paths_m(Hazard.CORDONED)
    known = swarm.plan, drones, keyframes_m, _seed_rows(swarm), cordoned
    return flow_tasks(*known, swarm.envelope)


def _rollout(
    swarm: Swarm,
    tasks: Mapping[int, FlowTask | SequencesTask],
    seeds_m: dict[int, Point3],
    leavers: Set[int] = frozenset(),
) -> Rollout:
    version, statuses = swarm.rollout.version + 1, swarm.heard.statuses
    by_radio = not deaf_to_gossip(statuses[drone] for drone in tasks)
    usual = Ending.OVER_PAD if swarm.state.homeward else Ending.HOVER
    parts = [
        Part(
            *(drone, statuses[drone].boot, swarm.state.run, version, swarm.plan.speed_mps, seeds_m),
            task=task,
            gossip_by_radio=by_radio,
            ending=Ending.ON_PAD if drone in leavers else usual,
        )
        for drone, task in tasks.items()
    ]
    parts = coloured(swarm, parts)
    if all(isinstance(task, FlowTask) for task in tasks.values()):
        with contextlib.suppress(NoRoute, ChainBreaks):
            parts = _with_ways_home(swarm, parts)
        if not parts[0].way_home:
            swarm.log("fault", f"Plan {version} has no way home without the coordinator.")
    return Rollout(
        version, {part.drone: part for part in _with_keep_off(swarm, parts)}, swarm.state.homeward
    )


def _with_ways_home(swarm: Swarm, parts: Sequence[Part]) -> list[Part]:
    plan, tasks, time_s = swarm.plan, {}, swarm.plan.altitude_m / swarm.envelope.aircraft.climb_mps
    goals_m = {part.drone: goal_m(part) for part in parts if part.ending is Ending.HOVER}
    if goals_m:
        now = scene_of(swarm, goals_m)
        pads_m = [[goal_m(part)] for part in parts if part.ending is Ending.ON_PAD]
        taken_m = [*now.grounded_m, *now.descending_m, *pads_m]
        then = replace(now, stations_m=goals_m, spares_m={}, grounded_m=taken_m, homeward=True)
        sketch = replan(plan, replace(then, descending_m=(), opened=False))
        tasks, time_s = _tasks(swarm, sketch.drones, sketch.keyframes_m), home_s(plan)
    routes_m = (
        task.route_m
        for task in (*tasks.values(), *(p.task for p in parts))
        if isinstance(task, FlowTask)
    )
    top_m = max(z for route_m in routes_m for _, _, z in route_m)
    mask = sum(1 << part.drone for part in parts)
    members = mask.to_bytes(mask.bit_length() // 8 + 1, "little")
    return [
        replace(part, way_home=WayHome(members, time_s, top_m, tasks.get(part.drone)))
        for part in parts
    ]


def _with_keep_off(swarm: Swarm, parts: Sequence[Part]) -> Iterator[Part]:
    """The aircraft on the ground that each might otherwise land on.

    A drone keeps off all the pads that are far from it anyway.
    """
    flying = {part.drone for part in parts}
    lying_m = [s.position_m for s in swarm.grounded() if s.position_m and s.drone not in flying]
    lying_m += [
        at_m for seed, at_m in swarm.heard.seeds_m.items() if seed > 0 and seed not in flying
    ]
    on_pads_m = np.reshape([*lying_m, *swarm.unheard_pads_m()], (-1, 3))[:, :2]
    wrecks = list(map(path_shape, swarm.paths_m(*Hazard).values()))  # each anywhere on its path
    wrecks_m = shapely.get_coordinates(shapely.segmentize(wrecks, 1.5))
    radius_m, points = swarm.envelope.least_clearance_m, shapely.points(on_pads_m)
    doubted = unfound(swarm)
    for part in parts:
        route_m = part.task.route_m if isinstance(part.task, FlowTask) else [part.task.start_m]
        if part.way_home and part.way_home.task:
            route_m = [*route_m, *part.way_home.task.route_m]
        near = shapely.dwithin(path_shape(route_m), points, KNOWN_GROUND_M + radius_m)
        places_m = [*on_pads_m[near].tolist(), *wrecks_m.tolist()]
        yield replace(part, keep_off=[*((x, y, radius_m) for x, y in places_m), *doubted])
