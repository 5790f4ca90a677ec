"""Whom a fault strikes, and which way it pushes. Level vectors are `x + 1j * y`."""

import math
from collections.abc import Collection, Mapping

import numpy as np

from hexswarm.geometry.lattice import centres, nearest_cell, neighbours
from hexswarm.wire.reports import Status
from hexswarm_sitl.judges.separation import AIRBORNE_M
from hexswarm_sitl.scenario.faults import Fault, Kind
from hexswarm_sitl.world.world import World

_DOWNWIND = math.radians(30)
"""To either side. On a lattice, one of the six neighbours always lies within this."""


def candidates(
    world: World, fault: Fault, heard: Mapping[int, Status], struck: Collection[int | None]
) -> list[int]:
    """A role never picks one that has been `struck` already."""
    who, plan, aircraft = fault.who, world.plan, world.aircraft
    if isinstance(who, int):
        return [who]
    if who == "all":
        return list(range(1, len(plan.pads) + 1))
    if who == "seed":
        return [seed for seed in plan.seed_ids if seed not in struck]
    drones = [drone for drone in range(1, len(plan.pads) + 1) if drone not in struck]
    if fault.kind is Kind.OFF:
        return [drone for drone in drones if _is_on_a_spares_pad(world, drone) == (who == "spare")]
    heights_m = world.heights_m
    flying = [drone for drone in drones if heights_m[drone - 1] > AIRBORNE_M]
    if who == "spare":
        idle = (drone for drone in drones if drone not in flying and drone in heard)
        return [drone for drone in idle if heard[drone].version == 0]
    if who == "mover" and flying:
        return [max(flying, key=lambda d: np.linalg.norm(aircraft.velocities_mps[d - 1]))]
    if who == "upwind" and flying:
        return [min(flying, key=lambda drone: _room_downwind_m(world, drone))]
    if who == "interior" and not plan.shapes:
        targets = set(plan.targets)
        inner = {cell for cell in targets if targets.issuperset(neighbours(cell))}
        goals_m = ((drone, heard[drone].goal_m) for drone in flying if drone in heard)
        bound = [d for d, at in goals_m if at and nearest_cell(at[:2], plan.spacing_m) in inner]
        return bound if inner else flying
    return flying


def farthest(world: World, share: float) -> list[int]:
    """Of the drones in the air, from the pads."""
    positions_m, aloft = world.aircraft.positions_m, world.heights_m > AIRBORNE_M
    away_m = np.linalg.norm(positions_m[:, :2] - np.mean(world.plan.pads, axis=0), axis=1)
    flying = [row + 1 for row in np.argsort(-away_m).tolist() if aloft[row]]
    return flying[: round(share * len(flying))]


def towards_nearest(world: World, drone: int) -> complex | None:
    """A unit vector, unless the drone is the only one."""
    offsets_m = np.delete(world.aircraft.positions_m, drone - 1, axis=0)
    offsets_m -= world.aircraft.positions_m[drone - 1]
    if not len(offsets_m):
        return None
    x_m, y_m, _ = offsets_m[np.linalg.norm(offsets_m, axis=1).argmin()]
    return complex(np.exp(1j * math.atan2(y_m, x_m)))


def _room_downwind_m(world: World, drone: int) -> float:
    positions_m = world.aircraft.positions_m
    offsets_m = positions_m[world.heights_m > AIRBORNE_M] - positions_m[drone - 1]
    turned_m = (offsets_m[:, 0] + 1j * offsets_m[:, 1]) / world.aircraft.downwind
    in_the_way = (turned_m != 0) & (np.abs(np.angle(turned_m)) <= _DOWNWIND)
    return float(np.linalg.norm(offsets_m[in_the_way], axis=1).min(initial=math.inf))


def _is_on_a_spares_pad(world: World, drone: int) -> bool:
    plan, at_m = world.plan, world.aircraft.positions_m[drone - 1, :2]
    cells = plan.sequences.s if plan.sequences else []
    starts_m = (
        np.array(plan.keyframes[0])[:, :2] if plan.keyframes else centres(cells, plan.spacing_m)
    )
    return bool(np.linalg.norm(starts_m - at_m, axis=1).min() > plan.separation_m)
