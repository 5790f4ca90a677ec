"""The way down of a drone that still steers.

It sinks out of the swarm in its own clear column, passes under it to safe ground, and comes down.
No plan holds down there, so it keeps clear of other low drones by their beacons.
"""

import math
from collections.abc import Sequence

from hexswarm.geometry.dynamics import CLIMB_MPS, LONGEST_LANDING_S, safe_speed_mps
from hexswarm.geometry.lattice import Point2, Point3
from hexswarm.wire.orders import Brief, Circle
from hexswarm_agent.flight.safe_ground import SafeGround
from hexswarm_agent.gossip.peers import Peers
from hexswarm_agent.guidance import Situation
from hexswarm_agent.guidance.motion import sliding_mps, towards

_UNDER_M, _LEAST_UNDER_M, _LOWEST_M = 5.0, 3.0, 2.0
_CROSSING_MPS = 4.0
_REACH_M, _SIDESTEP_M = 300.0, 4.0
_BLIND_FROM_M, _BLIND_M = 0.6, 4.0
"""Without a fix it keeps this much further from everything."""
_APART_M, _ABOVE_M = 4.2, 3.0
_LOW_M = 1.3
"""A peer that is this far below the swarm has left it."""
_BEACON_LIFE_S = 2.5
_THERE_M, _FOUND_M = 0.8, 5.0
_OFF_CENTRE_M = 1.4
"""It lands this far from the middle of its pad, rather than seek another."""
_OTHERS_DOWN_S = 10.0


class Descent:
    def __init__(
        self, brief: Brief, peers: Peers, stop_m: Point3, situation: Situation, *, at_pad: bool
    ) -> None:
        """It stops at `stop_m` first. `at_pad` says that it is over a pad of its own there."""
        self.place_m = stop_m[:2]
        """Where it will come down."""
        self._stop_m, self._peers, self._began_s = stop_m[:2], peers, situation.now_s
        self._swarm_m = brief.altitude_m or stop_m[2]
        under_m = min(_UNDER_M, max(self._swarm_m - _UNDER_M, _LEAST_UNDER_M))
        self._crossing_m = max(self._swarm_m - under_m, _LOWEST_M)
        unsure = situation.error_m > _BLIND_FROM_M or not situation.fixed
        doubt_m = _BLIND_M if situation.coasting and unsure else 0.0
        straight_down = at_pad and (not doubt_m or situation.position_m[2] < self._crossing_m)
        self._ground = None if straight_down else SafeGround(brief, self._stop_m, doubt_m)
        self._chosen = self._left_column = self._wants_pad = False
        self._brief, self._waits_at_m = brief, stop_m[2]
        self._found: list[Circle] = []

    def mind_wrecks(self, circles: Sequence[Circle]) -> None:
        """For a drone over a pad that nobody has seen to be clear."""
        place_m = complex(*self.place_m)
        for x, y, radius_m in circles:
            away_m = place_m - complex(x, y) + 1e-6
            place_m += away_m / abs(away_m) * max(radius_m - abs(away_m), 0.0)
        if abs(place_m - complex(*self._stop_m)) <= _OFF_CENTRE_M:
            self.place_m = place_m.real, place_m.imag
        else:
            self._ground, self._wants_pad = SafeGround(self._brief, self._stop_m, 0.0), True

    def move_on(self, from_m: Point2) -> None:
        """Something lies near here, and it cannot tell on which side."""
        if math.dist(from_m, self.place_m) < _APART_M:
            # The others may be about to land too, however high they were when last heard.
            places_m = (peer.beacon.position_m[:2] for peer in self._peers.values())
            self._found += [(*from_m, _FOUND_M), *((*at_m, _APART_M) for at_m in places_m)]
            self._ground = SafeGround(self._brief, from_m, 0.0)
            self._chosen, self._left_column, self._wants_pad = False, True, False

    def steer(
        self, situation: Situation, keep_off: Sequence[Circle], *, hears_peers: bool
    ) -> Point3:
        """Unless it `hears_peers`, it dares no more than a step aside."""
        x, y, z = position_m = situation.position_m
        flying_m, lying_m = self._low_peers_m(situation.now_s)
        is_late = situation.now_s > self._began_s + LONGEST_LANDING_S
        if self._ground is None and not is_late:  # one that cannot steer may drift under it
            self.mind_wrecks([(px, py, _ABOVE_M) for px, py, pz in flying_m if pz < z - _LOW_M])
        if self._ground is None:
            return towards(position_m, (*self.place_m, min(z - 1, 0.0)))
        others_down_s = self._began_s + _OTHERS_DOWN_S + self._swarm_m / CLIMB_MPS
        if self._wants_pad and situation.now_s < others_down_s:  # only then do free pads show
            self._waits_at_m = min(self._waits_at_m, z)
            return towards(position_m, (*self._stop_m, self._waits_at_m))
        if is_late:
            self.place_m, self._ground = (x, y), None
        else:
            self._choose(self._ground, position_m, [*flying_m, *lying_m], keep_off, hears_peers)
        self._left_column |= z < self._crossing_m + 0.4
        goal_m = self.place_m if self._left_column else self._stop_m
        way_m = math.dist((x, y), goal_m)
        down_to_m = min(z - 1, 0.0)
        if math.dist((x, y), self.place_m) > _THERE_M:
            down_to_m = min(self._crossing_m, max(z, _LOWEST_M))
        if any(
            pz < z - 1 and math.dist((px, py), (x, y)) < _APART_M - 1 for px, py, pz in flying_m
        ):
            down_to_m = z
        line = (goal_m[0] - x) / (way_m + 1e-9), (goal_m[1] - y) / (way_m + 1e-9), 0.0
        wanted_mps = towards(position_m, (*goal_m, down_to_m), line, _CROSSING_MPS)
        if not self._left_column:
            return wanted_mps
        return *sliding_mps(wanted_mps[:2], position_m, flying_m, _closing_mps), wanted_mps[2]

    def _choose(
        self,
        ground: SafeGround,
        position_m: Point3,
        low_m: Sequence[Point3],
        keep_off: Sequence[Circle],
        hears_peers: bool,
    ) -> None:
        """Once, and again if a peer gets there first."""
        from_m = position_m[:2] if self._left_column else self._stop_m
        way_m = math.dist(from_m, self.place_m)
        gaps_m = ((math.dist(at_m[:2], self.place_m), at_m[2]) for at_m in low_m)
        if self._chosen and not any(
            gap_m < _APART_M - 1 and (gap_m < way_m or z < position_m[2] - 1) for gap_m, z in gaps_m
        ):
            return
        circles = [*keep_off, *self._found, *((x, y, _APART_M) for x, y, _ in low_m)]
        found_m = None
        if self._wants_pad:
            earshot_m = max((math.dist(at_m[:2], from_m) for at_m in low_m), default=0.0)
            found_m = ground.free_pad_m(from_m, keep_off, low_m, earshot_m)
        reach_m = _REACH_M if hears_peers else _SIDESTEP_M
        found_m = found_m or ground.nearest_m(from_m, circles, reach_m)
        self.place_m, self._chosen = found_m or from_m, True

    def _low_peers_m(self, now_s: float) -> tuple[list[Point3], list[Point3]]:
        """Those in the air, and those on the ground. A drone that has landed says no more."""
        flying_m, lying_m = [], []
        for peer in self._peers.values():
            beacon, fresh = peer.beacon, now_s - peer.sent_s < _BEACON_LIFE_S
            if not beacon.fixed and beacon.position_m == (0.0, 0.0, 0.0):
                continue
            if beacon.position_m[2] < _LOWEST_M / 4:
                lying_m.append(beacon.position_m)
            elif fresh and beacon.position_m[2] < self._swarm_m - _LOW_M:
                flying_m.append(peer.position_m(now_s))
        return flying_m, lying_m


def _closing_mps(gap_m: float) -> float:
    """No faster than lets both stop."""
    room_m = (gap_m - _APART_M) / 2
    return math.copysign(safe_speed_mps(abs(room_m)), room_m)
