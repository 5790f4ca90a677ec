"""The people who change batteries on the pads, and what must keep clear of them.

The crew is sent to a pad only while nobody launches or lands at or beside it. From then on nobody
does, until they have said that they are clear.
"""

import math
from collections.abc import Collection

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from hexswarm.geometry.envelope import PLACING_M
from hexswarm.geometry.lattice import STEPS, Floats, Mask, Point3, centres
from hexswarm.wire.operator import Phase, Service
from hexswarm.wire.orders import Circle, Ending, goal_m
from hexswarm.wire.reports import DroneState
from hexswarm_coordinator.flow.replan import Scene, clear_of
from hexswarm_coordinator.groundwork.endurance import round_s
from hexswarm_coordinator.supervision.swarm import Swarm

_ON_PAD_M = 2.0
CREW_PATIENCE_S = 60.0


def send_crew(swarm: Swarm) -> None:
    """Call it each tick. It also notices the drones that are back with a new battery."""
    state, statuses = swarm.state, swarm.heard.statuses
    for drone, parked in list(state.parked.items()):
        status = statuses.get(drone)
        if status and status.boot != parked.boot and status.state is DroneState.READY:
            del state.parked[drone]
            state.recalled = [other for other in state.recalled if other != drone]
            swarm.log("info", f"Drone {drone} is back, as a spare.")
        is_waiting = not parked.called and status and status.state is DroneState.LANDED
        if is_waiting and _is_worth_it(swarm) and not _is_busy(swarm, parked.pad):
            parked.called = True
            state.serving.append(parked.pad)
            swarm.log("info", f"Crew: drone {drone} on pad {parked.pad + 1} needs a battery.")


def clear_pad(swarm: Swarm, number: int) -> None:
    """Saying it twice does no harm."""
    if number - 1 in swarm.state.serving:
        swarm.state.serving.remove(number - 1)


def stop_waiting_for_crew(swarm: Swarm, waited_s: float) -> bool:
    """Whether a swarm that hovers over their pads should now be sent to land elsewhere.

    It does not wait at all once a battery would just suffice for the whole way home.
    """
    is_time = waited_s > CREW_PATIENCE_S or swarm.lowest_battery() < swarm.home_battery
    swarm.state.shuns_crew |= is_time
    return is_time


def shunned_m(swarm: Swarm) -> list[Point3]:
    """Places that count as taken, so that no drone is sent to land at or beside the crew."""
    if not swarm.state.shuns_crew:
        return []
    round_m = np.vstack([[0, 0], centres(STEPS, 0.6 * swarm.beside_m)])
    places_m = (round_m + swarm.plan.pads[pad] for pad in swarm.state.serving)
    return [(x, y, 0.0) for around_m in places_m for x, y in around_m.tolist()]


def crew_circles(swarm: Swarm) -> tuple[Circle, ...]:
    """For a drone that has to choose its own place to land."""
    radius_m = swarm.beside_m + 2 * PLACING_M
    return tuple((*swarm.plan.pads[pad], radius_m) for pad in swarm.state.serving)


def services(swarm: Swarm) -> list[Service]:
    """In the order in which they were called."""
    drones = {parked.pad: drone for drone, parked in swarm.state.parked.items()}
    for status in swarm.grounded() if swarm.state.serving else ():
        if status.station_m:
            drones.setdefault(pad_at(swarm, status.station_m), status.drone)
    return [Service(pad + 1, drones.get(pad, 0)) for pad in swarm.state.serving]


def pad_at(swarm: Swarm, at_m: Point3) -> int:
    return int(np.linalg.norm(np.subtract(swarm.plan.pads, at_m[:2]), axis=1).argmin())


def pads_under(swarm: Swarm) -> dict[int, int]:
    """For each drone that stands on one, counted from 1."""
    statuses = swarm.heard.statuses.values()
    standing = {s.drone: s.position_m[:2] for s in statuses if s.position_m and not s.state.aloft}
    if not standing:
        return {}
    gaps_m, pads = KDTree(swarm.plan.pads).query(np.array([*standing.values()]))
    found = zip(standing, np.ravel(gaps_m), np.ravel(pads).tolist(), strict=True)
    return {drone: pad + 1 for drone, gap_m, pad in found if gap_m < _ON_PAD_M}


def free_pads(swarm: Swarm, scene: Scene, vacating: Collection[int]) -> Mask:
    """`scene` must leave out the aircraft that are about to take off.

    A pad under a drone is free only if that is `vacating` its cell, and no joiner takes it.
    """
    pads_m = np.array(swarm.plan.pads)
    hovering = [[at_m] for drone, at_m in scene.stations_m.items() if drone not in vacating]
    free = clear_of(pads_m, scene.grounded_m, _ON_PAD_M)
    free &= clear_of(pads_m, [*hovering, *scene.aloft_m], swarm.envelope.clearance_m)
    free &= [not swarm.is_near_crew(pad_m) for pad_m in swarm.plan.pads]
    return free


def landing_pads_m(swarm: Swarm, scene: Scene, vacating: Collection[int], wanted: int) -> Floats:
    """Free ones, together and away from other aircraft, so that the crew will block few spares."""
    pads_m, free = np.array(swarm.plan.pads), free_pads(swarm, scene, vacating)
    taken_m = np.reshape([path_m[0][:2] for path_m in scene.grounded_m], (-1, 2))
    costs = 3.0 * (cdist(pads_m, taken_m) < swarm.beside_m).sum(axis=1)
    to_shape_m = np.linalg.norm(
        pads_m - swarm.plan.targets_m(scene.shape)[:, :2].mean(axis=0), axis=1
    )
    costs += to_shape_m / to_shape_m.max()
    chosen: list[int] = []
    while len(chosen) < wanted and free.any():
        chosen.append(int(np.where(free, costs, np.inf).argmin()))
        free[chosen[-1]] = False
        costs -= np.linalg.norm(pads_m - pads_m[chosen[-1]], axis=1) < swarm.beside_m
    return pads_m[chosen]


def _is_worth_it(swarm: Swarm) -> bool:
    """Not when the swarm will be home before the drone could fly again."""
    plan, state, left_s = swarm.plan, swarm.state, swarm.stay_left_s()
    if not plan.hold_s or left_s is None or state.phase in (Phase.LANDING, Phase.DONE):
        return False
    return state.shape < plan.last_shape or left_s > plan.swap_s + round_s(plan) / 2


def _is_busy(swarm: Swarm, pad: int) -> bool:
    """Whether a drone is in the air, or about to be, over this pad or beside it."""
    if swarm.state.phase is Phase.REPLANNING or swarm.state.homeward:
        return True
    places_m = []
    for drone in swarm.members():
        part = swarm.rollout.parts[drone]
        if not swarm.state.released:
            places_m.append(part.task.start_m)
        if part.ending is Ending.ON_PAD:
            places_m.append(goal_m(part))
    landing = (s for s in swarm.heard.present() if s.state is DroneState.LANDING)
    places_m += [status.station_m for status in landing if status.station_m]
    return any(math.dist(swarm.plan.pads[pad], at_m[:2]) < swarm.beside_m for at_m in places_m)
