"""One round of relief: spares take the cells of tired drones, while the rest stand still.

Each *joiner* flies between the others to a spot beside its cell. Then the *leaver* flies home, and
the joiner steps in. Every leg has a turn, and waits only for legs of earlier turns, whose routes
keep clear of where it stands until then. So nobody can be blocked for good.
"""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from hexswarm.formats.plan import Plan
from hexswarm.geometry.chain import USABLE_RANGE
from hexswarm.geometry.envelope import STRAY_M
from hexswarm.geometry.grants import LEG_EPOCHS, Wait, point_at
from hexswarm.geometry.lattice import Floats, Point3
from hexswarm.wire.orders import FlowTask, Stage
from hexswarm_coordinator.flow.airspace import Airspace
from hexswarm_coordinator.flow.anchors import ANCHORS
from hexswarm_coordinator.flow.corridors import Corridors
from hexswarm_coordinator.flow.replan import Scene, targets_m
from hexswarm_coordinator.flow.routes import NoRoute
from hexswarm_coordinator.flow.waits import lines
from hexswarm_coordinator.groundwork.places import least_gap_m

_SPOTS_TRIED = 3
_GATE_M = 1e6
_STAGES = 4


class Swap(NamedTuple):
    cell_m: Point3 | None
    """For a joiner to take."""
    leaver: int | None


class Leg(NamedTuple):
    drone: int
    start_m: Point3
    end_m: Point3
    after: int | None = None
    """The joiner that must be at its spot first."""


class Stuck(NoRoute):
    def __init__(self, swap: Swap) -> None:
        super().__init__("there is no way between the other drones")
        self.swap = swap


def relief_legs(
    plan: Plan, scene: Scene, swaps: Sequence[Swap], joiners_m: Mapping[int, Point3], pads_m: Floats
) -> list[Leg]:
    """In turn. There is a joiner for each cell, and a pad for each leaver. Raises `Stuck`."""
    return _Round(plan, scene, swaps, joiners_m, pads_m).legs


def relief_tasks(
    plan: Plan, legs: Sequence[Leg], staying_m: Mapping[int, Point3]
) -> dict[int, FlowTask]:
    clearance_m = plan.envelope.least_clearance_m
    shapes = lines(np.array([leg.start_m for leg in legs]), np.array([leg.end_m for leg in legs]))
    routes_m: dict[int, list[Point3]] = {}
    waits: dict[int, list[Wait]] = {leg.drone: [] for leg in legs}
    numbers: list[int] = []
    for turn, leg in enumerate(legs):
        route_m = routes_m.setdefault(leg.drone, [leg.start_m])
        numbers.append(len(route_m) - 1)
        route_m.append(leg.end_m)
        near = shapely.dwithin(shapes[:turn], shapes[turn], clearance_m)
        for other, number, is_near in zip(legs, numbers, near, strict=False):
            if other.drone == leg.after or (is_near and other.drone != leg.drone):
                kept_m = _GATE_M if other.drone == leg.after else clearance_m
                line_m = other.start_m[:2], other.end_m[:2]
                waits[leg.drone].append(Wait(other.drone, numbers[-1], number, *line_m, kept_m))
    return {
        drone: FlowTask(route_m, list(_stages(route_m, staying_m)), waits[drone], [], [])
        for drone, route_m in routes_m.items()
    }


def _stages(route_m: list[Point3], staying_m: Mapping[int, Point3]) -> Iterator[Stage]:
    drones, points_m, each = (
        list(staying_m),
        np.reshape([*staying_m.values()], (-1, 3)),
        LEG_EPOCHS // _STAGES,
    )
    for last in range(each, (len(route_m) - 1) * LEG_EPOCHS + 1, each):
        nearest = np.linalg.norm(points_m - point_at(route_m, last - each / 2), axis=1).argsort()
        yield Stage(last, [drones[row] for row in nearest[:ANCHORS]], 1)


class _Round:
    def __init__(
        self,
        plan: Plan,
        scene: Scene,
        swaps: Sequence[Swap],
        joiners_m: Mapping[int, Point3],
        pads_m: Floats,
    ) -> None:
        self.legs: list[Leg] = []
        self._plan, self._stations_m = plan, scene.stations_m
        stations_m = plan.surface.lifted(np.reshape([*scene.stations_m.values()], (-1, 3)))
        self._anchors = KDTree(np.vstack([stations_m, scene.seeds_m]))
        self._spacing_m = least_gap_m(targets_m(plan, scene))
        self._waiting_m = dict(joiners_m)
        self._spots_m: dict[Swap, tuple[int, Point3]] = {}
        self._free_m: list[Point3] = [(x, y, plan.altitude_m) for x, y in pads_m.tolist()]
        self._taken_m: list[Point3] = []
        standing_m = [at_m for drone, at_m in scene.stations_m.items() if drone not in joiners_m]
        standing_m += [swap.cell_m for swap in swaps if swap.cell_m and swap.leaver is None]
        # A ring of stand-ins keeps routes further from an obstacle, which drifts.
        standing_m += [_beside(at_m, k, 2.0) for at_m in scene.obstacles_m for k in range(0, 12, 2)]
        self._standing_m = _flat(standing_m)
        self._barred = barred = Airspace(plan, scene.seeds_m, in_flight=True).barred()
        places_m = _flat([*joiners_m.values(), *self._free_m])
        self._corridors = [
            Corridors(self._standing_m, places_m, gap_m, barred)
            for gap_m in (plan.envelope.clearance_m, plan.envelope.least_clearance_m)
        ]
        self._home_m = np.mean(plan.pads, axis=0)
        deepest_first = sorted(swaps, key=lambda swap: -self._from_home_m(self._place_m(swap)))
        for swap in deepest_first:
            if swap.cell_m:
                self._approach(swap, swap.cell_m)
        for swap in reversed(deepest_first):
            if swap.leaver is not None:
                self._leave(swap, swap.leaver)

    def _place_m(self, swap: Swap) -> Point3:
        return (
            self._stations_m[swap.leaver] if swap.leaver is not None else swap.cell_m or (0, 0, 0)
        )

    def _from_home_m(self, at_m: Point3) -> float:
        return float(np.linalg.norm(self._home_m - at_m[:2]))

    def _approach(self, swap: Swap, cell_m: Point3) -> None:
        spots_m = [cell_m] if swap.leaver is None else self._spots_beside(cell_m)[:_SPOTS_TRIED]
        waiting_m = self._waiting_m
        joiners = sorted(
            waiting_m, key=lambda drone: np.hypot(*np.subtract(waiting_m[drone], cell_m)[:2])
        )
        for spot_m, joiner in itertools.product(spots_m, joiners):
            others_m = [at_m for drone, at_m in waiting_m.items() if drone != joiner]
            if self._fly(joiner, waiting_m[joiner], spot_m, others_m):
                del waiting_m[joiner]
                if swap.leaver is not None:
                    self._spots_m[swap] = joiner, spot_m
                return
        raise Stuck(swap)

    def _spots_beside(self, cell_m: Point3) -> list[Point3]:
        """The roomiest first, and of those the ones that are not in the leaver's way home."""
        away_m = min(self._plan.envelope.clearance_m + STRAY_M, self._spacing_m / 2 + STRAY_M)
        spots_m = [_beside(cell_m, hour, away_m) for hour in range(12)]
        taken_m = [at_m for _, at_m in self._spots_m.values()]
        tree = KDTree(np.vstack([self._standing_m, _flat(taken_m)]))
        rooms_m = np.ravel(tree.query(_flat(spots_m))[0]).round(1).tolist()
        ranked = sorted(zip(rooms_m, map(self._from_home_m, spots_m), spots_m, strict=True))
        least_m = self._plan.envelope.least_clearance_m
        roomy_m = (spot_m for room_m, _, spot_m in reversed(ranked) if room_m > least_m)
        return [spot_m for spot_m in roomy_m if not self._barred.holds(np.array(spot_m))]

    def _leave(self, swap: Swap, leaver: int) -> None:
        start_m, joiner = self._stations_m[leaver], self._spots_m.get(swap, (None,))[0]
        # The far pads first, so that none is walled in.
        pads_m = sorted(self._free_m, key=lambda at_m: -np.hypot(*np.subtract(at_m, start_m)[:2]))
        for pad_m in pads_m:
            if self._fly(leaver, start_m, pad_m, self._taken_m, joiner):
                self._free_m.remove(pad_m)
                self._taken_m.append(pad_m)
                break
        else:
            raise Stuck(swap)
        if joiner is not None:
            self.legs.append(Leg(joiner, self._spots_m.pop(swap)[1], start_m))

    def _fly(
        self,
        drone: int,
        start_m: Point3,
        goal_m: Point3,
        others_m: Sequence[Point3],
        after: int | None = None,
    ) -> bool:
        """Adds the legs of a way there, if there is one."""
        avoided_m = _flat([*others_m, *(spot_m for _, spot_m in self._spots_m.values())])
        for corridors in self._corridors:
            way_m = corridors.way_m(np.array(start_m[:2]), np.array(goal_m[:2]), avoided_m)
            if way_m is None:
                continue
            along_m = np.append(0, np.linalg.norm(np.diff(way_m, axis=0), axis=1).cumsum() + 1e-9)
            heights_m = np.interp(along_m, along_m[[0, -1]], [start_m[2], goal_m[2]])
            corners_m = list(map(tuple, np.column_stack([way_m, heights_m]).tolist()))
            if self._is_anchored(corners_m):
                self.legs += [
                    Leg(drone, *ends_m, after) for ends_m in itertools.pairwise(corners_m)
                ]
                return True
        return False

    def _is_anchored(self, corners_m: Sequence[Point3]) -> bool:
        along_m = np.vstack([np.linspace(*ends_m, 8) for ends_m in itertools.pairwise(corners_m)])
        plan, anchors_m = self._plan, self._anchors.data
        along_m = plan.surface.lifted(along_m)
        gaps_m, rows = map(np.asarray, self._anchors.query(along_m, k=ANCHORS))
        heard = gaps_m < USABLE_RANGE * plan.range_m
        heard[heard] = plan.surface.sees(along_m[heard.nonzero()[0]], anchors_m[rows[heard]])
        return plan.rtk or bool(heard.sum(axis=1).min() >= 3)


def _beside(at_m: Point3, hour: int, away_m: float) -> Point3:
    angle = hour * np.pi / 6
    return at_m[0] + away_m * float(np.cos(angle)), at_m[1] + away_m * float(np.sin(angle)), at_m[2]


def _flat(points_m: Sequence[Point3]) -> Floats:
    return np.array(points_m, dtype=float).reshape(-1, 3)[:, :2]
