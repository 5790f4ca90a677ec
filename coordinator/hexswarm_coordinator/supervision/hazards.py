"""Where lost drones may be, and when their space is free again. Silence is not absence."""

import math
from collections.abc import Mapping

import numpy as np
import shapely

from hexswarm.geometry.blind import astray_m
from hexswarm.geometry.envelope import LONGEST_LANDING_S, OBSTACLE_DRIFT_M, UNFED_S
from hexswarm.geometry.grants import LEG_EPOCHS, UNLIMITED, Tether, Wait, last_epoch, point_at
from hexswarm.geometry.lattice import Point3, centre, nearest_cell
from hexswarm.geometry.trilateration import fit_at_level
from hexswarm.wire.orders import Circle, FlowTask
from hexswarm.wire.reports import DroneState, Status
from hexswarm_coordinator.flow.waits import path_shape
from hexswarm_coordinator.supervision.sounding import sunk_to_m
from hexswarm_coordinator.supervision.state import Hazard, Loss
from hexswarm_coordinator.supervision.swarm import Swarm

BRAKING_S = 4.5
"""By now a drone that was told to stop, or has lost its agent, stands still."""

_REVIEW_S = 1.0
_NEARBY_M = 20.0
_SOUNDING_S, _FITS_M = 1.5, 0.8
_IN_A_ROW, _AT_REST = 2, 5
"""Soundings that show a drone to be below the swarm, and to be down."""


class Hazards:
    def __init__(self, swarm: Swarm) -> None:
        self._swarm = swarm
        self._since_s: dict[int, float] = {}
        self._sounded: dict[int, list[Point3]] = {}
        self._review_s = 0.0
        self._below_m = swarm.envelope.below_m(swarm.plan.altitude_m)

    def age_s(self, drone: int) -> float:
        """Since it was lost. A restart of the coordinator starts this again, which is safe."""
        clock_s = self._swarm.heard.clock_s
        return clock_s - self._since_s.setdefault(drone, clock_s)

    def cordon_off(self) -> None:
        """Gives each new loss its path. Call it when all others have stopped and reported."""
        swarm = self._swarm
        # Whoever is lost may have gone further than it said.
        epochs = {status.drone: status.epoch for status in swarm.reports()}
        for drone, loss in swarm.state.lost.items():
            if not loss.path_m:
                loss.path_m = self._granted_path_m(drone, epochs)
                self._review(drone, loss)

    def update(self) -> str:
        """Follows the lost drones. Returns why a re-plan is due, if it is."""
        swarm = self._swarm
        if swarm.heard.clock_s < self._review_s:
            return ""
        self._review_s = swarm.heard.clock_s + _REVIEW_S
        changes = [self._review(*entry) for entry in swarm.state.lost.items() if entry[1].path_m]
        return next(filter(None, changes), "")

    def _granted_path_m(self, drone: int, epochs: Mapping[int, int]) -> list[Point3]:
        swarm = self._swarm
        part, status = swarm.rollout.parts[drone], swarm.heard.statuses.get(drone)
        task = part.task
        first = status.epoch if status and status.version == swarm.rollout.version else 0
        if status and status.went_alone and status.station_m and status.state.out:
            return [status.station_m]
        if any(s.went_alone for s in swarm.reports()) and isinstance(task, FlowTask):
            # It may have come with the others, and any of the way.
            first = min(first, last_epoch(task.route_m))
            home_m = part.way_home.task.route_m[1:] if part.way_home and part.way_home.task else []
            return [
                point_at(task.route_m, first),
                *task.route_m[first // LEG_EPOCHS + 1 :],
                *home_m,
            ]
        if not swarm.state.released:
            return [task.start_m]
        if not isinstance(task, FlowTask):
            start_m = status.station_m if status and status.station_m and first else task.start_m
            return self._moves_m(start_m, first, max(epochs.values(), default=UNLIMITED))
        # It may have outrun the anchors that it is tethered to.
        rules: list[Wait | Tether] = [*task.waits, *(t for t in task.tethers if t.is_anchor)]
        limits = [rule.limit(task.route_m, epochs.get(rule.peer, UNLIMITED)) for rule in rules]
        last = max(first, min([last_epoch(task.route_m), *limits]))
        corners = range((first // LEG_EPOCHS + 1) * LEG_EPOCHS, last, LEG_EPOCHS)
        return [point_at(task.route_m, epoch) for epoch in (first, *corners, last)]

    def _moves_m(self, start_m: Point3, first: int, last: int) -> list[Point3]:
        """`add-subtract`: every move that it may have made since it reported."""
        plan = self._swarm.plan
        path = [nearest_cell(start_m[:2], plan.spacing_m)]
        for index, move in enumerate(plan.moves[max(first - 1, 0) : last + 1]):
            if path[-1] in (move if index == 0 else move[:1]):
                path += move[move.index(path[-1]) + 1 :]
        return [start_m, *((*centre(cell, plan.spacing_m), plan.altitude_m) for cell in path)]

    def _review(self, drone: int, loss: Loss) -> str:
        swarm, was = self._swarm, loss.hazard
        status = swarm.heard.current(drone)
        top_m = max(swarm.plan.altitude_m, *(z for _, _, z in loss.path_m))
        overdue = self.age_s(drone) > swarm.down_s(top_m + swarm.plan.surface.most_raised_m)
        place_m = self._place_m(drone, loss, status, overdue)
        if place_m is None:
            return ""
        steers = status is not None and status.state is DroneState.LANDING
        lingers = _is_piloted(status) or (overdue and not (steers or drone in self._sounded))
        sinks = place_m[2] < self._below_m and not lingers
        if sinks or place_m[2] == 0:
            # The others range it until it says that it has landed, and so find where it lies.
            loss.hazard = Hazard.DOWN if place_m[2] == 0 and not steers else Hazard.SINKING
            if (status and status.position_m) or len(swarm.heard.lately_ranged(drone)) >= 3:
                loss.path_m = [place_m]
            if steers and status and status.station_m:  # on its way to safe ground
                loss.path_m = [place_m, (*status.station_m[:2], 0.0)]
            if was in (Hazard.CORDONED, Hazard.OBSTACLE):
                swarm.log("info", f"Drone {drone} is below the swarm, and its space is free.")
            return f"drone {drone} is no longer in the way" if was is Hazard.OBSTACLE else ""
        if was is Hazard.OBSTACLE and math.dist(place_m, loss.path_m[0]) < OBSTACLE_DRIFT_M:
            return ""
        loss.hazard, before_m, loss.path_m = Hazard.OBSTACLE, loss.path_m[0], [place_m]
        if was is not Hazard.OBSTACLE:
            swarm.log("fault", f"Drone {drone} stays in the air, and is now an obstacle.")
            return f"drone {drone} is an obstacle"
        if self._is_near_a_route(place_m) or self._is_near_a_route(before_m):
            return f"drone {drone} has drifted"
        return ""

    def _place_m(
        self, drone: int, loss: Loss, status: Status | None, overdue: bool
    ) -> Point3 | None:
        """Where it is now known to be, at a height of 0 once it is down. None without news."""
        # An agent without a part is a later start, or another drone under the same id.
        if status and status.position_m and status.version:
            x, y, z = status.position_m
            if status.state in (DroneState.LANDED, DroneState.READY):
                return self._checked_m(status, loss, (x, y, 0.0))
            if _is_piloted(status) or (overdue and z >= self._below_m):
                return self._ranged_m(drone, (x, y, z))[0]
            return self._checked_m(status, loss, (x, y, z)) if z < self._below_m else None
        if loss.hazard is Hazard.DOWN:
            return None
        top_m = max(z for _, _, z in loss.path_m)
        if loss.hazard is not Hazard.OBSTACLE:
            sounded_m = self._sound(drone, loss)
            if sounded_m or not overdue:
                return sounded_m
        x, y, _ = loss.path_m[0]
        if loss.hazard is Hazard.SINKING:
            return self._ranged_m(drone, (x, y, 0.0))[0]
        aloft_m, aloft_misfit_m = self._ranged_m(drone, (x, y, top_m))
        down_m, down_misfit_m = self._ranged_m(drone, (x, y, 0.0))
        # A cordoned drone should be down by now, and an obstacle should not: it takes evidence.
        if loss.hazard is Hazard.CORDONED:
            return aloft_m if aloft_misfit_m < down_misfit_m else down_m
        return down_m if down_misfit_m < aloft_misfit_m / 2 else aloft_m

    def _checked_m(self, status: Status, loss: Loss, told_m: Point3) -> Point3 | None:
        """Dead reckoning may be metres off. The others range it only until it is down."""
        if loss.hazard is Hazard.DOWN and not status.fixed:
            return None
        place_m, misfit_m = (told_m, 0.0) if status.fixed else self._ranged_m(status.drone, told_m)
        loss.adrift &= misfit_m >= _FITS_M or told_m[2] > 0
        return place_m if misfit_m < _FITS_M else told_m

    def _sound(self, drone: int, loss: Loss) -> Point3 | None:
        """One sounding may be a fluke, and the last metres before the ground hardly show."""
        swarm = self._swarm
        offset_m = swarm.calibration.offsets_m.get(drone, 0.0) if swarm.calibration else 0.0
        if last := swarm.heard.statuses.get(drone):
            offset_m += last.jump_m
        ranged = [(at, m - offset_m) for at, m in swarm.heard.lately_ranged(drone, _SOUNDING_S)]
        soundings = self._sounded.pop(drone, [])
        near_m = soundings[-1] if soundings else loss.path_m[0]
        top_m = max(swarm.plan.altitude_m, *(z for _, _, z in loss.path_m))
        place_m = sunk_to_m(ranged, near_m, self._below_m, top_m, swarm.plan.surface)
        if place_m is None or self.age_s(drone) > swarm.down_s(swarm.top_m) + LONGEST_LANDING_S:
            return None
        self._sounded[drone] = soundings = [*soundings[1 - _AT_REST :], place_m]
        if len(soundings) < _IN_A_ROW:
            return None
        still = all(z == 0 and math.dist((x, y, z), place_m) < 1.0 for x, y, z in soundings)
        return place_m if still and len(soundings) == _AT_REST else (*place_m[:2], place_m[2] + 0.1)

    def _ranged_m(self, drone: int, guess_m: Point3) -> tuple[Point3, float]:
        """Where the others' ranges put it at the guessed height, and how badly that fits them."""
        ranged = self._swarm.heard.lately_ranged(drone)
        if len(ranged) < 3:
            return guess_m, math.inf
        from_m, ranges_m = (np.array(column) for column in zip(*ranged, strict=True))
        x, y, z = guess_m
        misfit_m, place_m = fit_at_level(from_m, ranges_m, z, (x, y), self._swarm.plan.surface)
        return (*place_m, z), misfit_m

    def _is_near_a_route(self, place_m: Point3) -> bool:
        swarm, point = self._swarm, shapely.Point(place_m[:2])
        for status in swarm.reports():
            task = swarm.rollout.parts[status.drone].task
            if not isinstance(task, FlowTask):
                return True
            ahead_m = task.route_m[status.epoch // LEG_EPOCHS + 1 :] or task.route_m[-1:]
            route = path_shape([point_at(task.route_m, status.epoch), *ahead_m])
            if shapely.dwithin(route, point, _NEARBY_M):
                return True
        return False


def unfound(swarm: Swarm) -> list[Circle]:
    """Where each may lie that has landed by dead reckoning, and that nobody could range."""
    aircraft, statuses = swarm.envelope.aircraft, swarm.heard.statuses
    doubt_m = astray_m(UNFED_S + swarm.top_m / aircraft.climb_mps, wind_mps=0.0)
    return [
        (*path_m[0][:2], doubt_m)
        for drone, path_m in swarm.paths_m(Hazard.DOWN).items()
        if swarm.state.lost[drone].adrift and drone in statuses
        if statuses[drone].state.out and statuses[drone].version
    ]


def _is_piloted(status: Status | None) -> bool:
    return status is not None and status.state is DroneState.PILOTED
