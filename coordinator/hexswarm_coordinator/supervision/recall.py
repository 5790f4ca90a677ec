"""Brings the drones that an operator has called home to pads, while the others stand still.

They fly between the others, as in a round of relief. Where there is no room for that, they first go
on to the shape, which opens if it is tight. One that has no way even then lands on safe ground.
An ordinary re-plan then fills the gap.
"""

import contextlib
import math

import numpy as np

from hexswarm.geometry.lattice import Cell
from hexswarm_coordinator.flow.relief import Leg, Swap, relief_legs
from hexswarm_coordinator.flow.routes import NoRoute
from hexswarm_coordinator.flow.stages import ChainBreaks
from hexswarm_coordinator.flow.volume import is_passable
from hexswarm_coordinator.supervision import rollouts
from hexswarm_coordinator.supervision.crew import free_pads
from hexswarm_coordinator.supervision.state import Hazard, Rollout
from hexswarm_coordinator.supervision.swarm import Swarm

_PADS_TRIED = 4


def awaited(swarm: Swarm) -> list[int]:
    """Those that have been called, and still fly with the swarm."""
    return [drone for drone in swarm.members() if drone in swarm.state.recalled]


def way_home(swarm: Swarm) -> tuple[Rollout, list[Cell]] | None:
    """The next version, if that is one for them alone. Call it with the swarm at rest."""
    state, aloft = swarm.state, rollouts.scene_of(swarm).stations_m if awaited(swarm) else {}
    if state.homeward or not aloft.keys() & awaited(swarm) or _some_come_down(swarm):
        return None
    if rollout := _rollout(swarm):
        return rollout, state.unfilled
    state.opened = not is_passable(swarm.plan, state.shape)
    return None


def on_arrival(swarm: Swarm) -> str:
    """Why a re-plan is due, now that all have arrived. Nothing while that has to wait."""
    if swarm.is_recalling:
        return "a drone has gone home"
    if _some_come_down(swarm):
        return ""
    drones = awaited(swarm)
    if swarm.state.seeds_down and not _rollout(swarm):
        for drone in drones:
            swarm.lose(drone, "it was called home, but has no way there")
    return f"drone {drones[0]} is called home"


def _some_come_down(swarm: Swarm) -> bool:
    return bool(swarm.paths_m(Hazard.CORDONED, Hazard.SINKING))


def _rollout(swarm: Swarm) -> Rollout | None:
    """For as many of them as have a way, each to one of the free pads nearest to it."""
    scene, legs = rollouts.scene_of(swarm), list[Leg]()
    drones = [drone for drone in awaited(swarm) if drone in scene.stations_m]
    pads: dict[int, int] = {}
    for drone in drones:
        free = np.flatnonzero(free_pads(swarm, scene, [*pads, drone])).tolist()
        free.sort(key=lambda pad: math.dist(swarm.plan.pads[pad], scene.stations_m[drone][:2]))
        for pad in [pad for pad in free if pad not in pads.values()][:_PADS_TRIED]:
            tried = pads | {drone: pad}
            swaps = [Swap(None, leaver) for leaver in tried]
            pads_m = np.array([swarm.plan.pads[one] for one in tried.values()])
            with contextlib.suppress(NoRoute):
                legs, pads = relief_legs(swarm.plan, scene, swaps, {}, pads_m), tried
                break
    with contextlib.suppress(NoRoute, ChainBreaks):
        return rollouts.relieving(swarm, legs, set(pads)) if pads else None
    return None
