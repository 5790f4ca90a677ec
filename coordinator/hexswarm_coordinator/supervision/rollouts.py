"""Makes the next version of the plan, with a part for each drone, from what the swarm reports."""

from collections.abc import Mapping, Sequence

import numpy as np
import shapely
from scipy.spatial import KDTree

from hexswarm.formats.plan import Plan
from hexswarm.geometry.lattice import Cell, Floats, Point3, centres
from hexswarm.wire.orders import KNOWN_GROUND_M, Circle, FlowTask, Part, SequencesTask
from hexswarm_coordinator.flow.replan import Scene, fetch_spares, replan
from hexswarm_coordinator.flow.tasks import flow_tasks
from hexswarm_coordinator.flow.waits import path_shape
from hexswarm_coordinator.supervision.preflight import pad_holders
from hexswarm_coordinator.supervision.reception import deaf_to_gossip
from hexswarm_coordinator.supervision.state import Hazard, Rollout
from hexswarm_coordinator.supervision.swarm import Swarm

_LANDING_STRAY_M = 1.2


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
        return _flow(swarm, drones, np.array(plan.keyframes))
    ups_m: dict[int, Point3] = dict(zip(plan.seed_ids, plan.seeds, strict=True))
    ups_m |= {
        d: (x, y, plan.altitude_m) for d, (x, y) in zip(drones, starts_m.tolist(), strict=True)
    }
    tasks = {d: SequencesTask(up_m, plan.spacing_m, plan.sequences) for d, up_m in ups_m.items()}
    return _rollout(swarm, tasks, {})


def replanned(swarm: Swarm, *, may_fetch: bool = False) -> tuple[Rollout, list[Cell]]:
    """With the targets that it leaves empty. Raises `NoRoute` if there is none."""
    now = scene(swarm)
    sketch = replan(swarm.plan, now)
    if may_fetch and sketch.unfilled and len(sketch.drones) == len(now.stations_m):
        sketch = fetch_spares(swarm.plan, now) or sketch
    return _flow(swarm, sketch.drones, sketch.keyframes_m), sketch.unfilled


def scene(swarm: Swarm) -> Scene:
    aloft = (status for status in swarm.reports() if status.state.hovering)
    waiting_m = [[status.position_m] for status in swarm.grounded() if status.position_m]
    waiting_m += [[pad_m] for pad_m in swarm.unheard_pads_m()]
    return Scene(
        stations_m={status.drone: status.station_m for status in aloft if status.station_m},
        spares_m={} if swarm.state.homeward else swarm.spare_pads_m(),
        seeds_m=_seed_rows(swarm),
        obstacles_m=[path_m[0] for path_m in swarm.paths_m(Hazard.OBSTACLE).values()],
        descending_m=list(swarm.paths_m(Hazard.FENCED, Hazard.SINKING).values()),
        adrift_m=swarm.adrift_m(),
        grounded_m=[*waiting_m, *swarm.paths_m(Hazard.DOWN).values()],
        homeward=swarm.state.homeward,
    )


def _seed_rows(swarm: Swarm) -> Floats:
    return np.array(list(swarm.live_seeds_m().values())).reshape(-1, 3)


def _flow(swarm: Swarm, drones: list[int], keyframes_m: Floats) -> Rollout:
    fenced = swarm.paths_m(Hazard.FENCED)
    known = swarm.plan, drones, keyframes_m, _seed_rows(swarm), fenced
    tasks = flow_tasks(*known, without_gnss=swarm.navigation.without_gnss)
    return _rollout(swarm, tasks, swarm.live_seeds_m())


def _rollout(
    swarm: Swarm,
    tasks: Mapping[int, FlowTask | SequencesTask],
    seeds_m: dict[int, Point3],
) -> Rollout:
    version, statuses = swarm.rollout.version + 1, swarm.heard.statuses
    run, speed_mps = swarm.state.run, swarm.plan.speed_mps
    lying_m = [s.position_m for s in swarm.grounded() if s.position_m and s.drone not in tasks]
    lying_m += [
        at_m for seed, at_m in swarm.heard.seeds_m.items() if seed > 0 and seed not in tasks
    ]
    on_pads_m = np.reshape([*lying_m, *swarm.unheard_pads_m()], (-1, 3))[:, :2]
    wrecks = list(map(path_shape, swarm.paths_m(*Hazard).values()))  # each anywhere on its path
    wrecks_m = shapely.get_coordinates(shapely.segmentize(wrecks, 1.5))
    by_radio = not deaf_to_gossip(statuses[drone] for drone in tasks)
    common = run, version, speed_mps, seeds_m
    parts = {
        drone: Part(drone, statuses[drone].boot, *common, task, keep_off, by_radio)
        for (drone, task), keep_off in zip(
            tasks.items(),
            _keep_off(swarm.plan, list(tasks.values()), on_pads_m, wrecks_m),
            strict=True,
        )
    }
    return Rollout(version, parts, swarm.state.homeward)


def _keep_off(
    plan: Plan, tasks: Sequence[FlowTask | SequencesTask], on_pads_m: Floats, wrecks_m: Floats
) -> list[list[Circle]]:
    """For each task, the aircraft on the ground that it might otherwise land on.

    A drone keeps off all the pads that are far from it anyway.
    """
    radius_m = plan.separation_m + _LANDING_STRAY_M
    points = shapely.points(on_pads_m)
    circles = []
    for task in tasks:
        route_m = task.route_m if isinstance(task, FlowTask) else [task.start_m]
        near = shapely.dwithin(path_shape(route_m), points, KNOWN_GROUND_M + radius_m)
        circles.append(
            [(x, y, radius_m) for x, y in [*on_pads_m[near].tolist(), *wrecks_m.tolist()]]
        )
    return circles
