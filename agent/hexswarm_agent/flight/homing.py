"""Coming home without the coordinator, on radio gossip alone.

    WAITING → SETTING_OFF → OUTWARD → HOMEWARD → OVER_PAD

The swarm waits for its lease. Then it finishes the last version that it was told to fly, and from
there takes the way home that came with it. The tally of epochs is the barrier between the steps.

Only a part of the swarm that is over half of it flies, and any other lands. So a drone that has
long been silent is down, whether it has failed or is only cut off, and the rest may pass it.
"""

import math
from collections.abc import Set

from hexswarm.formats.mission import ASSUMED_ENDURANCE_S
from hexswarm.geometry.dynamics import (
    ALONE_S,
    FAILSAFE_PAUSE_S,
    FAILSAFE_S,
    SINK_MPS,
    quorum_s,
    spread_s,
)
from hexswarm.geometry.grants import HOME_EPOCH, last_epoch
from hexswarm.wire.orders import Brief, Circle, FlowTask, Order, Part, WayHome
from hexswarm_agent.flight.authority import Authority
from hexswarm_agent.gossip.peers import Peers
from hexswarm_agent.gossip.tally import GONE, Tally
from hexswarm_agent.guidance.flow import FlowGuidance

BELOW_M = 4.0
"""A drone that is this far under the swarm's altitude is out of everybody's way."""

_SETTING_OFF_S = 4.0
"""Time for the word to spread, and for a spare that has just taken off to sink out of the way."""
_STANDSTILL_S = 30.0
_PACE, _SPARE_S = 0.5, 20.0
"""The share of top speed, and the time on top, by which it judges its battery."""
_FALL_S, _WRECK_M = 1.7, 3.3


class Homing:
    """For the version that the drone has been told to fly."""

    def __init__(
        self,
        part: Part,
        way_home: WayHome,
        guidance: FlowGuidance,
        brief: Brief,
        peers: Peers,
        authority: Authority,
    ) -> None:
        assert isinstance(part.task, FlowTask)
        self.part, self.guidance = part, guidance
        self.tally: Tally | None = None
        """While the swarm is alone."""
        self.since_s: float | None = None
        """When it gave up waiting."""
        self.trouble = ""
        self.may_land = False
        self._way_home, self._outward, self._end = way_home, guidance, last_epoch(part.task.route_m)
        self._brief, self._peers, self._authority = brief, peers, authority
        mask = int.from_bytes(way_home.members, "little")
        self._members = [drone for drone in range(mask.bit_length()) if mask >> drone & 1]
        self._spread_s = spread_s(len(self._members))
        self._quorum_s = quorum_s(brief.safety.lease_s, len(self._members))
        top_m = max(z for _, _, z in part.task.route_m)
        sinking_s = (max(top_m, way_home.top_m) - brief.altitude_m + BELOW_M) / SINK_MPS
        self._down_s = self._quorum_s + self._spread_s + FAILSAFE_S + FAILSAFE_PAUSE_S + sinking_s
        self._flown, self._flown_s = 0, 0.0

    @property
    def is_bound_for_pad(self) -> bool:
        return self.guidance is not self._outward or self._way_home.task is None

    @property
    def epoch(self) -> int:
        """Routes differ in length, so one that is done counts as the start of the way home."""
        if self.guidance is not self._outward:
            return HOME_EPOCH + self.guidance.epoch
        done = self.tally is not None and self.guidance.epoch == self._end
        return HOME_EPOCH if done else self.guidance.epoch

    def step(self, now_s: float, own_epoch: int, battery: float | None) -> None:
        peers, authority = self._peers, self._authority
        alone_s = now_s - peers.ground_s
        if alone_s < ALONE_S:
            self.tally = self.since_s = None
            if authority.own_order is not None:
                authority.own_order = Order.HOLD
            return
        if self.tally is None:
            self.tally = Tally(self.part.drone, self.part.version, self._members, now_s)
            self.tally.epochs |= peers.told[1] if peers.told[0] == self.part.version else {}
        tally, peers.told = self.tally, (self.part.version, self.tally.epochs)
        tally.look_around(peers, own_epoch, now_s)
        if not tally.has_quorum(now_s - self._spread_s):
            if alone_s > self._quorum_s and not self.may_land:
                self.trouble = "it is cut off from the coordinator and from most of the swarm"
        elif self.since_s is not None:
            self._advance(tally, now_s, now_s - self.since_s)
        elif (
            alone_s > self._brief.safety.lease_s
            or peers.homing_s > tally.since_s
            or not self._can_wait(battery)
        ):
            self.since_s = self._flown_s = now_s
            authority.version, authority.own_order = self.part.version, Order.HOLD

    def fenced(self, listed: Set[int], now_s: float) -> Set[int]:
        """Those that the last beat has listed, until they are down."""
        if self.tally is None or self.since_s is None:
            return listed
        overdue = now_s > self.tally.since_s + self._down_s
        below_m = self._brief.altitude_m - BELOW_M

        def is_down(drone: int) -> bool:
            peer = self._peers.get(drone)
            if peer and peer.beacon.fixed and peer.beacon.position_m[2] < below_m:
                return True
            return overdue and self._peers.age_s(drone, now_s) > self._spread_s

        return {drone for drone in listed if not is_down(drone)}

    def wrecks(self) -> list[Circle]:
        """Where those have come down that nobody has planned round."""
        gone = [d for d, epoch in self.tally.epochs.items() if epoch >= GONE] if self.tally else []
        circles = []
        for drone in {*gone, *self._authority.beat.lost} & self._peers.keys():
            peer = self._peers[drone]
            x, y, _ = peer.position_m(peer.sent_s + _FALL_S)
            circles.append((x, y, _WRECK_M))
        return circles

    def _can_wait(self, battery: float | None) -> bool:
        safety, guidance = self._brief.safety, self._outward
        needed_s = (guidance.route_m - guidance.flown_m) / (_PACE * self.part.speed_mps)
        needed_s += self._way_home.time_s + _SPARE_S
        needed = safety.battery_reserve + needed_s / (safety.endurance_s or ASSUMED_ENDURANCE_S)
        return battery is None or battery > needed

    def _advance(self, tally: Tally, now_s: float, for_s: float) -> None:
        if for_s < _SETTING_OFF_S:
            return
        self._authority.own_order = Order.GO
        tally.give_up_on(now_s - self._down_s)
        task, least = self._way_home.task, min(tally.epochs.values())
        if task and self.guidance is self._outward and least >= HOME_EPOCH:
            known = self.part.speed_mps, self.part.version, self._peers
            self.guidance = FlowGuidance(task, *known, first_epoch=HOME_EPOCH)
        self.may_land = least >= HOME_EPOCH + (last_epoch(task.route_m) if task else 0)
        flown = sum(tally.epochs.values())
        if flown > self._flown:
            self._flown, self._flown_s = flown, now_s
        elif now_s > self._flown_s + self._down_s + _STANDSTILL_S and not self.may_land:
            self.trouble = "its way home is blocked"


def alone_s(peers: Peers, now_s: float) -> int:
    """Rounded up, or drones would keep each other's news fresh for ever."""
    return math.ceil(min(now_s - peers.ground_s, 1e6))
