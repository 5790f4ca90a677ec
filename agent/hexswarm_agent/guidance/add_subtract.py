"""The paper's main loop: park, and orbit the others when the epoch names this drone's cell."""

import math
from collections.abc import Sequence, Set

from hexswarm.geometry.dynamics import Aircraft
from hexswarm.geometry.lattice import Cell, Point3, centre, nearest_cell
from hexswarm.geometry.orbit import Mover, advance, ends, set_off
from hexswarm.wire.orders import SequencesTask
from hexswarm_agent.gossip.peers import BEACON_LIFE_S, Peers
from hexswarm_agent.guidance import Guidance, Leave
from hexswarm_agent.guidance.motion import AT_REST_MPS, IN_PLACE_M, towards
from hexswarm_agent.guidance.neighbourhood import NO_GRADIENT, Neighbourhood
from hexswarm_agent.localization.estimate import Estimate
from hexswarm_agent.ports import Scan

_TURN_MPS2 = 1.5
_CORNER_SPACINGS_PER_S, _CORNER_MPS = 0.2, 3.0
"""Where the pivot changes, the path has a corner, and the mover overshoots towards the new one."""
_SURVEY_S, _BUSY_SURVEY_S = 1.9, 0.3


class SequencesGuidance(Guidance):
    def __init__(
        self, task: SequencesTask, speed_mps: float, version: int, peers: Peers, aircraft: Aircraft
    ) -> None:
        self._version, self._peers, self._aircraft = version, peers, aircraft
        self._task, self._spacing_m = task, task.spacing_m
        self._top_mps = min(speed_mps, math.sqrt(_TURN_MPS2 * task.spacing_m))
        self._corner_m = aircraft.room_m(min(_CORNER_SPACINGS_PER_S * task.spacing_m, _CORNER_MPS))
        self._shape = frozenset(task.sequences.t)
        self._last_epoch = 2 * len(task.sequences.t)
        self._around = Neighbourhood(task.sequences, task.spacing_m, version, peers)
        self._cell = nearest_cell(task.start_m[:2], task.spacing_m)
        self._adjacent: Set[int] = set()
        self._mover: Mover | None = None
        """At the end of the arc that it is flying."""
        self._survey_s = self._pivot_s = -math.inf
        self.epoch, self.gradient = 1, NO_GRADIENT
        self.station_m = self.goal_m = task.start_m

    def look_around(self, own: Estimate, scans: Sequence[Scan]) -> None:
        now_s, around, mover = own.now_s, self._around, self._mover
        settled = mover is None and own.fixed and self.gradient < NO_GRADIENT
        around.hear(now_s, scans)
        if now_s - self._survey_s > (_SURVEY_S if settled else _BUSY_SURVEY_S):
            self._survey_s = now_s
            around.survey(now_s)
            self.fast = around.nearest
            self._place_itself()
        if mover is None:
            heard = (self._peers.epoch(drone, self._version) for drone in self._adjacent)
            self.epoch = max(self.epoch, min(max(heard, default=0), self._last_epoch + 1))

        pivot = around.parked.get(mover.pivot) if mover and mover.pivot else None
        if pivot and any(pivot.drone in scan.ranges_m for scan in scans):
            self._pivot_s = now_s
        # The range to the pivot is all that an orbit takes.
        self.needs_no_fix = mover is not None and now_s - self._pivot_s < BEACON_LIFE_S

    def steer(self, own: Estimate, leave: Leave) -> Point3:
        self.arrived = self.epoch > self._last_epoch
        go = leave.go and (own.fixed or self.needs_no_fix)
        if self._mover is None and go and not self.arrived:
            start, stop = ends(self._task.sequences, self.epoch)
            if start == self._cell:
                self._mover = set_off(self._cell, self.gradient, self._shape)
                self.goal_m = self._above(stop)
        if self._mover is None:
            return towards(self._aircraft, own.position_m, self.station_m)
        return self._orbit(self._mover, own, go)

    def _place_itself(self) -> None:
        around = self._around
        if around.parked and self._mover is None:  # without gossip, it keeps what it knew
            self._adjacent = {beacon.drone for beacon in around.adjacent(self._cell).values()}
            self.gradient = around.gradient(self._cell)

    def _orbit(self, mover: Mover, own: Estimate, go: bool) -> Point3:
        position_m, speed_mps = own.position_m, math.hypot(*own.velocity_mps)
        left_m = math.dist(position_m, self.station_m)
        at_rest = left_m < IN_PLACE_M and speed_mps < AT_REST_MPS
        following = None
        if self.station_m != self.goal_m:
            following = self._next(mover) if go else None
        elif at_rest and own.fixed:
            self._park(mover.cell)
        if following and (
            left_m < IN_PLACE_M + speed_mps * self._aircraft.lag_s or mover.pivot is None
        ):
            self._mover = mover = following
            self.station_m, following = self._above(mover.cell), None
            self.flown_m += self._spacing_m
            left_m, at_rest = self._spacing_m, False
        self.underway = not at_rest
        if mover.pivot is None:
            return towards(self._aircraft, position_m, self.station_m)
        # Told to stop at speed, it overshoots. It must come back, and not go round again.
        if self._is_past_station(mover.pivot, position_m) or (following is None and left_m < 1.0):
            return towards(self._aircraft, position_m, self.station_m)
        if following:
            left_m += self._spacing_m if following.pivot == mover.pivot else self._corner_m
        return self._round(mover.pivot, position_m, speed_mps, left_m)

    def _next(self, mover: Mover) -> Mover | None:
        pivots = self._around.pivots(mover.cell, self.epoch)
        return advance(mover, pivots, self._shape) if pivots else None

    def _is_past_station(self, pivot: Cell, position_m: Point3) -> bool:
        x, y, _ = self._above(pivot)
        (px, py, _), (sx, sy, _) = position_m, self.station_m
        return (px - x) * (sy - y) - (py - y) * (sx - x) > 0

    def _round(self, pivot: Cell, position_m: Point3, speed_mps: float, free_m: float) -> Point3:
        """Clockwise round the pivot at one spacing, able to stop within `free_m`."""
        radius_m = self._spacing_m
        x, y, z = self._above(pivot)
        bearing = math.atan2(position_m[1] - y, position_m[0] - x)
        course = bearing - math.pi / 2 - speed_mps * self._aircraft.lag_s / radius_m
        line = (math.cos(course), math.sin(course), 0.0)
        x, y = x + radius_m * math.cos(bearing), y + radius_m * math.sin(bearing)
        return towards(
            self._aircraft,
            position_m,
            (x + free_m * line[0], y + free_m * line[1], z),
            line,
            self._top_mps,
        )

    def _park(self, cell: Cell) -> None:
        self._cell, self._mover, self.flown_m = cell, None, 0.0
        self.epoch += 1
        self._place_itself()

    def _above(self, cell: Cell) -> Point3:
        return *centre(cell, self._spacing_m), self._task.start_m[2]
