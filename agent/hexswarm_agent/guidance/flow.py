"""Flies a `flow` route as far as the peers' epochs grant."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from itertools import accumulate, pairwise

from hexswarm.geometry.dynamics import TICK_S, Aircraft
from hexswarm.geometry.envelope import PLACING_M, STRAY_M, TOLERANCE_M
from hexswarm.geometry.grants import LEG_EPOCHS, last_epoch, point_at
from hexswarm.geometry.lattice import Point3
from hexswarm.wire.orders import FlowTask
from hexswarm_agent.gossip.peers import BEACON_LIFE_S, Peers
from hexswarm_agent.guidance import Guidance, Leave
from hexswarm_agent.guidance.limits import Limits
from hexswarm_agent.guidance.motion import AT_REST_MPS, IN_PLACE_M, along_m, line_from, towards
from hexswarm_agent.localization.estimate import Estimate
from hexswarm_agent.ports import Scan

_REACHED_M = 0.15
"""This near counts as there. Without it a grant could never quite be used up."""
_HARDEST_STOP_MPS2 = 3.5
"""No drone ahead is counted on to fly further than it would if it braked this hard."""
_SAME_WAY = 0.94
_ANCHORS_A_TETHER, _SLACK_TETHERS = 6, 2
"""For so many anchors in sight one tether may go slack, and at most so many of the four."""
_SURE_M, _DOUBT_SIGMAS = PLACING_M / 2, 3.0
"""Clearances allow for a position that is this unsure. It keeps back so many times the rest."""

# These bound an agent's traffic, however large the swarm.
_MOST_FAST, _MOST_SLOW = 5, 20
_REVIEW_S = 1.0


class FlowGuidance(Guidance):
    def __init__(
        self,
        task: FlowTask,
        speed_mps: float,
        version: int,
        peers: Peers,
        aircraft: Aircraft,
        first_epoch: int = 0,
    ) -> None:
        """Peers count the epochs of this task from `first_epoch`."""
        self._task, self._top_mps, self._peers = task, speed_mps, peers
        self._aircraft = aircraft
        self._end = last_epoch(task.route_m)
        self._legs_m = [max(math.dist(a, b), TOLERANCE_M**2) for a, b in pairwise(task.route_m)]
        self._before_m = [0.0, *accumulate(self._legs_m)]
        self._lines = [line_from(a, b) for a, b in pairwise(task.route_m)]
        self._stage_ends = [stage.last_epoch for stage in task.stages]
        self._cordons = [(wait.limit(task.route_m, 0), wait.peer) for wait in task.cordons]

        def epoch_of(peer: int) -> int:
            return max(peers.epoch(peer, version) - first_epoch, 0)

        holding = [tether for tether in task.tethers if tether.is_anchor]
        self._waits = Limits(task.route_m, [*task.waits, *holding], epoch_of)
        self._tethers = Limits(task.route_m, (t for t in task.tethers if not t.is_anchor), epoch_of)
        self._committed = 0.0
        """It is too fast to stop before this, so a tether that binds again holds it there."""
        self._stop: float | None = 0.0
        self._review_s = -math.inf
        self.epoch, self.route_m = 0, self._before_m[-1]
        self.anchors, self.gradient = task.stages[0].anchors, task.stages[0].gradient
        self.station_m, self.goal_m = task.start_m, task.route_m[-1]

    def look_around(self, own: Estimate, scans: Sequence[Scan]) -> None:
        stage = self._task.stages[self._stage_at(self.epoch)]
        self.gradient = stage.gradient
        if stage.anchors is not self.anchors or own.now_s >= self._review_s:
            self.anchors = stage.anchors
            self._review_s = own.now_s + _REVIEW_S
            self._choose_peers(math.hypot(*own.velocity_mps))

    def steer(self, own: Estimate, leave: Leave) -> Point3:
        aircraft, leg = self._aircraft, self._leg(self.epoch)
        (x, y, z), (x0, y0, z0) = own.position_m, self._task.route_m[leg]
        ux, uy, _ = line = self._lines[leg]
        flown_m, speed_mps = along_m((x - x0, y - y0, z - z0), line), math.hypot(*own.velocity_mps)
        braked_m = flown_m + aircraft.braking_m(speed_mps)

        bound, blocker = self._bound(own, leave, leg)
        limit, ahead = self._waits.nearest()
        if is_following := limit < bound:
            blocker = ahead
        limit = min(limit, bound)
        doubt_m = max(own.error_m - _SURE_M, 0.0)
        if doubt_m and blocker is not None:
            limit = self._short_of(limit, leg, _DOUBT_SIGMAS * doubt_m, blocker)
        self._committed = min(limit, self._epoch_at(leg, braked_m))
        if leave.go and own.fixed:
            self._stop = None
        elif self._stop is None:
            self._stop = self._epoch_at(leg, braked_m + speed_mps * TICK_S)
        if self._stop is not None:
            limit = max(min(limit, self._stop), self.epoch)
            self._stop = self._stop if self.underway else limit
        self.station_m = point_at(self._task.route_m, limit)

        # Beside its line it has no clearance to fly on in, so it gets back there first.
        aside_m = math.hypot(x - x0 - flown_m * ux, y - y0 - flown_m * uy)
        on_line = min(max(2 - aside_m / STRAY_M, 0.0), 1.0)
        if own.fixed and on_line:  # others fly on this word
            reached = int(min(limit, self._epoch_at(leg, flown_m + _REACHED_M)))
            self.epoch = max(self.epoch, reached)
            self.flown_m = self._distance_m(self.epoch)

        left_m, is_still = math.dist(own.position_m, self.station_m), speed_mps < AT_REST_MPS
        self.arrived |= self.epoch == self._end and is_still and left_m < IN_PLACE_M
        stopped = self._stop is not None and (is_still or not self.underway)
        self.underway = not (self.arrived or stopped)
        held_up = self.underway and limit < self._end and left_m < aircraft.room_m(self._top_mps)
        self.waits_for = blocker if held_up else None
        given_m = 0.0
        if is_following and speed_mps > 1 and not doubt_m and self._stop is None:
            given_m = max(self._sure_m(own.now_s, leg, bound) - self._distance_m(limit), 0.0)
        top_mps = on_line * self._top_mps / (1 + doubt_m / _SURE_M)
        return towards(aircraft, own.position_m, self.station_m, line, top_mps, given_m)

    def _bound(self, own: Estimate, leave: Leave, leg: int) -> tuple[float, int | None]:
        """By the end of the leg, the cordons and the tethers, and who sets it."""
        slack = min(own.anchors // _ANCHORS_A_TETHER, _SLACK_TETHERS)
        bound, blocker = self._tethers.nearest(slack)
        bound = max(bound, self._committed)
        for limit, peer in self._cordons:
            if peer in leave.cordoned and limit < bound:
                bound, blocker = limit, peer
        end = (leg + 1) * LEG_EPOCHS
        return (bound, blocker) if bound < end else (end, None)

    def _sure_m(self, now_s: float, leg: int, bound: float) -> float:
        """How far along its route the grant is sure to reach: a drone ahead cannot stop dead."""
        limits, sure_m, (ux, uy, _) = self._waits.by_peer, self._distance_m(bound), self._lines[leg]
        for drone in sorted(limits, key=limits.__getitem__):
            if self._distance_m(limits[drone]) >= sure_m:
                break
            self._waits.update(drone)
            if drone not in limits:
                continue
            peer, granted_m = self._peers.get(drone), self._distance_m(limits[drone])
            if peer and now_s - peer.sent_s < BEACON_LIFE_S and drone not in self._peers.unsure:
                vx, vy, _ = peer.beacon.velocity_mps
                if (along_mps := vx * ux + vy * uy) > _SAME_WAY * math.hypot(vx, vy):
                    further_m = along_mps**2 / (2 * _HARDEST_STOP_MPS2)
                    then = self._waits.once_it_has_flown(drone, further_m)
                    granted_m = min(granted_m + further_m, self._distance_m(min(then, self._end)))
            sure_m = min(sure_m, granted_m)
        return sure_m

    def _short_of(self, limit: float, leg: int, margin_m: float, blocker: int) -> float:
        """The limit less a margin. But a peer that is not behind must still never stop it."""
        margin = margin_m / self._legs_m[leg] * LEG_EPOCHS
        abreast = (
            max(self._waits.epochs.get(blocker, 0), self._tethers.epochs.get(blocker, 0))
            + _REACHED_M * margin / margin_m
        )
        return max(limit - margin, min(limit, abreast), self.epoch)

    def _choose_peers(self, speed_mps: float) -> None:
        """Listens closely to the peers that are about to hold it up, and loosely to the next."""
        soon_m = self._aircraft.room_m(min(speed_mps + 2, self._top_mps)) + 2 * speed_mps
        leg = self._leg(self.epoch)
        near = self._epoch_at(leg, self.flown_m - self._before_m[leg] + 2 * soon_m)
        for rules in (self._waits, self._tethers):
            for peer in [peer for peer, limit in rules.by_peer.items() if limit <= near]:
                rules.update(peer)
        limits = self._tethers.by_peer | self._waits.by_peer
        limits |= {peer: min(limits[peer], last) for peer, last in self._tethers.by_peer.items()}
        ranked = sorted(limits, key=limits.__getitem__)
        self.urgent = {
            peer
            for peer in ranked[:_MOST_FAST]
            if self._distance_m(limits[peer]) - self.flown_m
            < soon_m + soon_m / 2 * (peer in self.fast)
        }
        ahead_m = self.flown_m - self._before_m[leg] + (speed_mps + 1) * BEACON_LIFE_S
        coming = self._task.stages[self._stage_at(self._epoch_at(leg, ahead_m) + 1)]
        self.fast = {*self.anchors, *coming.anchors, *self.urgent}
        self.slow = set(ranked[:_MOST_SLOW]) - self.fast

    def _leg(self, epoch: float) -> int:
        return min(int(epoch) // LEG_EPOCHS, len(self._legs_m) - 1)

    def _stage_at(self, epoch: float) -> int:
        """A drone waits on a stage's last epoch until its next anchors are in range."""
        return min(bisect_left(self._stage_ends, epoch), len(self._stage_ends) - 1)

    def _epoch_at(self, leg: int, flown_m: float) -> float:
        return (leg + min(max(flown_m, 0.0) / self._legs_m[leg], 1.0)) * LEG_EPOCHS

    def _distance_m(self, epoch: float) -> float:
        leg = self._leg(epoch)
        return self._before_m[leg] + self._legs_m[leg] * (epoch / LEG_EPOCHS - leg)
