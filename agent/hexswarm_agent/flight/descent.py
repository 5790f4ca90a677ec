"""The way down of a drone that still steers.

It sinks out of the swarm in its own clear column, passes under it to safe ground, and flies all the
way down. If the safety filter or the wind keeps it off its place, it chooses another.
"""

import math
from collections.abc import Sequence

from hexswarm.geometry.dynamics import TICK_S
from hexswarm.geometry.envelope import LONGEST_LANDING_S, PLACING_M, STRAY_M
from hexswarm.geometry.lattice import Point2, Point3
from hexswarm.wire.orders import Brief, Circle
from hexswarm.wire.reports import Rule
from hexswarm_agent.flight.safe_ground import nearest_safe_m
from hexswarm_agent.gossip.peers import Peers, is_placed
from hexswarm_agent.guidance.motion import line_from, towards
from hexswarm_agent.localization.estimate import Estimate, Trust
from hexswarm_agent.ports import LIFTING_MPS
from hexswarm_agent.safety.terrain import obstacles_of

_CROSSING_MPS, _REACH_M = 4.0, 300.0


class Descent:
    def __init__(
        self, brief: Brief, peers: Peers, stop_m: Point2, at_pad: bool, vacated_m: Point2 | None
    ) -> None:
        """It stops at `stop_m`, perhaps over its pad. Its replacement will hover at `vacated_m`."""
        self.place_m = stop_m
        """Where it will come down."""
        self.has_no_time = False
        """It comes down wherever it is."""
        self._brief, self._peers, self._stop_m, self._at_pad = brief, peers, stop_m, at_pad
        envelope = self._envelope = brief.envelope
        self._crossing_m = max(brief.altitude_m - envelope.under_m, envelope.separation_m)
        self._vacated = [(*vacated_m, envelope.least_clearance_m)] if vacated_m else []
        self._blocked: list[Circle] = []
        self._obstacles = obstacles_of(brief)
        self._doubt_m: float | None = None
        """What it has allowed for in choosing its place."""
        self._has_left_column = self._is_there = False
        self._flown_s = self._standing_s = 0.0
        self._best = (math.inf, 0.0)
        """The least that it has had left to fly, and since when."""

    def is_over(self, own: Estimate, is_stalled: bool, is_clear_below: bool) -> bool:
        """It asks to sink and does not: it stands on the ground, or ignores setpoints."""
        is_low = own.position_m[2] < self._envelope.separation_m and (self._is_there or is_stalled)
        is_last = is_stalled and self._flown_s > LONGEST_LANDING_S
        stands = self._standing_s > self._envelope.aircraft.reaction_s
        return is_last or (stands and (is_low or (is_stalled and is_clear_below)))

    def steer(
        self, own: Estimate, keep_off: Sequence[Circle], rule: Rule, hears_peers: bool
    ) -> Point3:
        """Unless it `hears_peers`, it dares only a step aside, and a longer one if that fails."""
        envelope, aircraft, (x, y, z) = self._envelope, self._envelope.aircraft, own.position_m
        self._flown_s += TICK_S
        left_m = math.dist((x, y), self.place_m) + z
        if left_m < self._best[0] - PLACING_M:
            self._best = left_m, self._flown_s
        elif self._flown_s > self._best[1] + 2 * envelope.parting_s(1):
            self._blocked += [(x, y, envelope.least_clearance_m)] * rule.yields
            self._stop_m, self._at_pad, self._doubt_m = (x, y), False, None
        doubt_m = envelope.clearance_m if own.trust <= Trust.ADRIFT else 0.0
        is_late = self.has_no_time or self._flown_s > LONGEST_LANDING_S
        is_free = all(math.dist((x, y), at_m) > gap_m for *at_m, gap_m in self._blocked)
        if is_late and is_free and self._obstacles.spare_m(complex(x, y)) > 2 * PLACING_M:
            self.place_m = x, y
        elif self._doubt_m is None or (doubt_m > self._doubt_m and z > self._crossing_m):
            self._choose(own, keep_off, doubt_m, hears_peers)
            self._best = math.inf, self._flown_s

        self._has_left_column |= z < self._crossing_m + PLACING_M
        off_m = math.dist((x, y), self.place_m)
        self._is_there = off_m < (envelope.separation_m if self._is_there else STRAY_M)
        to_x, to_y = self.place_m if self._has_left_column else self._stop_m
        to_z = 0.0 if self._is_there else min(self._crossing_m, max(z, envelope.layer_m))
        line = line_from(own.position_m, (to_x, to_y, z))
        vx, vy, vz = towards(aircraft, own.position_m, (to_x, to_y, to_z), line, _CROSSING_MPS)
        stands = abs(own.velocity_mps[2]) < LIFTING_MPS and not rule.yields
        self._standing_s = (self._standing_s + TICK_S) * stands
        return vx, vy, min(vz, -aircraft.sink_mps) if self._is_there else vz

    def _choose(
        self, own: Estimate, keep_off: Sequence[Circle], doubt_m: float, hears_peers: bool
    ) -> None:
        self._doubt_m, gap_m = doubt_m, self._envelope.least_clearance_m
        is_clear = all(math.dist(self._stop_m, at) > m - 2 * PLACING_M for *at, m in keep_off)
        if self._at_pad and is_clear and not (doubt_m and own.position_m[2] > self._crossing_m):
            return
        # Those that hover on may have to land too, so it leaves everybody's column clear.
        beacons = (peer.beacon for peer in self._peers.values() if is_placed(peer.beacon))
        refused = [*self._vacated, *self._blocked]
        taken = [*keep_off, *refused, *((*one.position_m[:2], gap_m) for one in beacons)]
        reach_m = _REACH_M if hears_peers else (gap_m + STRAY_M) * max(len(refused), 1)
        found_m = nearest_safe_m(self._brief, self._stop_m, taken, doubt_m, reach_m)
        self.place_m = found_m or self._stop_m
