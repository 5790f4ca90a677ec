"""Whom to relieve, and when.

Only so many drones can be relieved in one round, so the most tired go early enough for the others
to have their turns. A drone that cannot wait for the next round leaves even without a spare.
"""

from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from hexswarm.geometry.lattice import Cell, Point3
from hexswarm_coordinator.flow.relief import Leg, Stuck, Swap, relief_legs
from hexswarm_coordinator.flow.replan import Scene, chosen_spares_m, stranded, targets_m
from hexswarm_coordinator.flow.routes import NoRoute
from hexswarm_coordinator.groundwork.endurance import (
    MARGIN_S,
    home_s,
    lasts_s,
    round_s,
    round_trip_s,
    rounds_off,
)
from hexswarm_coordinator.groundwork.figures import most_targets, spares
from hexswarm_coordinator.groundwork.places import nearest
from hexswarm_coordinator.supervision.crew import landing_pads_m
from hexswarm_coordinator.supervision.rollouts import scene_of
from hexswarm_coordinator.supervision.swarm import Swarm

_ON_TARGET_M = 2.0
_MOST_EMPTY = 0.25
"""Of the cells. Rather than leave more, the swarm stays whole for as long as it can."""


class Round(NamedTuple):
    legs: list[Leg]
    leavers: set[int]
    unfilled: list[Cell]


class Rota:
    def __init__(self, swarm: Swarm) -> None:
        self._swarm, plan = swarm, swarm.plan
        self._planned_s = self._round_s = round_s(plan)
        self._each = max(spares(plan) // (1 + rounds_off(plan)), 1)
        self._home_s, self._trip_s = home_s(plan), round_trip_s(plan)

    def took(self, time_s: float) -> None:
        """It learns how long a round really takes."""
        self._round_s = max(time_s, (self._round_s + time_s) / 2, self._planned_s / 2)

    def is_due(self, scene: Scene) -> bool:
        """Whether a round is needed, and could do some good."""
        left_s, plan = sorted(self._tired_s().values()), self._swarm.plan
        turns_s = (self._deadline_s(rank // self._each + 1) for rank in range(len(left_s)))
        wanted = any(map(float.__lt__, left_s, turns_s)) or bool(self._swarm.state.unfilled)
        return (
            (wanted and bool(scene.spares_m))
            or any(one_s < self._deadline_s(1) - self._round_s / 2 for one_s in left_s)
            or len(scene.stations_m) > most_targets(plan, scene.shape)
        )

    def would_outlast_the_stay(self) -> bool:
        """Then a round would keep everybody out for longer than their batteries allow for."""
        swarm = self._swarm
        is_last = swarm.state.shape == swarm.plan.last_shape
        return is_last and (swarm.stay_left_s() or 0.0) < self._round_s

    def next_round(self, scene: Scene) -> Round:
        """Raises `NoRoute` if nobody can be relieved, or not all who must be."""
        plan, tired_s = self._swarm.plan, self._tired_s()
        filling, empty_m = self._cells(scene)
        idle = sorted(scene.stations_m.keys() - filling, key=self._left_s)
        surplus = len(scene.stations_m) - most_targets(plan, scene.shape)
        must = {d for d, left_s in tired_s.items() if left_s < self._deadline_s(1)}
        must |= set(idle[: max(surplus, 0)])
        turn = sorted({*tired_s, *must}, key=lambda drone: (drone not in must, self._left_s(drone)))
        turn = turn[: max(self._each, len(must))]
        wanted = [Swap(cell_m, None) for cell_m in empty_m]
        wanted += [Swap(scene.stations_m[drone], drone) for drone in turn if drone in filling]
        going = [Swap(None, drone) for drone in turn if drone not in filling and drone in must]
        while True:
            try:
                return self._try(scene, wanted, going, must)
            except Stuck as stuck:
                if stuck.swap not in wanted:
                    raise
                wanted.remove(stuck.swap)
                if stuck.swap.leaver in must:
                    going.append(Swap(None, stuck.swap.leaver))

    def _try(self, scene: Scene, wanted: list[Swap], going: list[Swap], must: set[int]) -> Round:
        swarm, plan = self._swarm, self._swarm.plan
        joiners_m = chosen_spares_m(plan, scene, len(wanted))
        swaps = wanted[: len(joiners_m)] + going
        swaps += [
            Swap(None, swap.leaver) for swap in wanted[len(joiners_m) :] if swap.leaver in must
        ]
        if not swaps:
            raise NoRoute("no spare can take off")
        leavers = {swap.leaver for swap in swaps if swap.leaver is not None}
        cells_m = (swap.cell_m for swap in swaps if swap.cell_m)
        after_m = {drone: at_m for drone, at_m in scene.stations_m.items() if drone not in leavers}
        after = replace(scene, stations_m=after_m | dict(zip(joiners_m, cells_m, strict=True)))
        unfilled = self._cells(after)[1]
        if len(unfilled) > max(
            _MOST_EMPTY * len(plan.cells(scene.shape)), len(swarm.state.unfilled)
        ):
            raise NoRoute("too few spares are ready")
        if stranded(plan, after):
            raise NoRoute("the chain of anchors would break")
        unreplaced = {swap.leaver for swap in swaps if swap.leaver and not swap.cell_m}
        pads_m = landing_pads_m(swarm, scene_of(swarm, joiners_m), unreplaced, len(leavers))
        legs = relief_legs(plan, scene, swaps, joiners_m, pads_m)
        return Round(legs, leavers, sorted(unfilled.values()))

    def _cells(self, scene: Scene) -> tuple[set[int], dict[Point3, Cell]]:
        """The drones that fill one, and those that are empty."""
        plan, drones = self._swarm.plan, list(scene.stations_m)
        points_m = targets_m(plan, scene)
        stations_m = np.reshape([*scene.stations_m.values()], (-1, 3))
        gaps_m, rows = nearest(points_m[:, :2], stations_m[:, :2])
        filled = gaps_m < max(_ON_TARGET_M, 0.2 * plan.spacing_m * (not plan.shapes))
        named = zip(points_m.tolist(), plan.cells(scene.shape), filled, strict=True)
        empty = {tuple(at_m): cell for at_m, cell, is_filled in named if not is_filled}
        return {drones[row] for row in rows[filled]}, empty

    def _deadline_s(self, rounds: int) -> float:
        """What a battery must have left for its drone to sit out this many rounds."""
        changing_s = self._trip_s / 2 * (self._swarm.state.shape < self._swarm.plan.last_shape)
        return (rounds + 1) * self._round_s + MARGIN_S + changing_s

    def _left_s(self, drone: int) -> float:
        battery = self._swarm.heard.statuses[drone].battery
        return lasts_s(1.0 if battery is None else battery, self._swarm.safety)

    def _tired_s(self) -> dict[int, float]:
        """The time that each has left, of those that would not last to the end."""
        swarm, plan = self._swarm, self._swarm.plan
        later = range(swarm.state.shape + 1, plan.last_shape + 1)
        needed_s = (swarm.stay_left_s() or 0.0) + (self._trip_s if later else self._home_s)
        needed_s += sum(plan.stay_s(shape) or 0.0 for shape in later) + MARGIN_S
        left_s = {status.drone: self._left_s(status.drone) for status in swarm.reports()}
        return {drone: one_s for drone, one_s in left_s.items() if one_s < needed_s}
