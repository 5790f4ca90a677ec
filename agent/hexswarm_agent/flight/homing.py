"""Coming home without the coordinator, on gossip alone: by radio, or over the bus.

The swarm waits for its lease. Then it finishes the last version that it was told to fly, and from
there takes the way home that came with it. The tally of epochs is the barrier between the steps.

Only a part of the swarm that is over half of it flies, and any other lands. So a drone that has
long been silent is down, whether it has failed or is only cut off, and the rest may pass it.
"""

import math
from collections.abc import Set
from enum import Enum, IntEnum, auto

from hexswarm.formats.mission import ASSUMED_ENDURANCE_S
from hexswarm.geometry.dynamics import GRAVITY_MPS2
from hexswarm.geometry.envelope import ALONE_S, quorum_s, spread_s
from hexswarm.geometry.grants import HOME_EPOCH, last_epoch
from hexswarm.wire.orders import Brief, Circle, FlowTask, Part, WayHome
from hexswarm.wire.reports import Cause
from hexswarm_agent.gossip.peers import Peers
from hexswarm_agent.gossip.tally import GONE, Tally
from hexswarm_agent.guidance.flow import FlowGuidance


class Stage(IntEnum):
    LED = auto()
    WAITING = auto()
    SETTING_OFF = auto()
    """The word spreads, and a spare that has just taken off sinks out of the way."""
    OUTWARD = auto()
    HOMEWARD = auto()
    OVER_PAD = auto()


class News(Enum):
    COORDINATOR = auto()
    SILENCE = auto()
    WAIT_IS_OVER = auto()
    WORD_HAS_SPREAD = auto()
    ALL_ARE_OUT = auto()
    ALL_ARE_HOME = auto()


_LED = {News.COORDINATOR: Stage.LED}
TRANSITIONS: dict[Stage, dict[News, Stage]] = {
    Stage.LED: {News.SILENCE: Stage.WAITING},
    Stage.WAITING: {News.WAIT_IS_OVER: Stage.SETTING_OFF} | _LED,
    Stage.SETTING_OFF: {News.WORD_HAS_SPREAD: Stage.OUTWARD} | _LED,
    Stage.OUTWARD: {News.ALL_ARE_OUT: Stage.HOMEWARD} | _LED,
    Stage.HOMEWARD: {News.ALL_ARE_HOME: Stage.OVER_PAD} | _LED,
    Stage.OVER_PAD: {},
}


class Homing:
    """For the version that the drone has been told to fly."""

    def __init__(
        self, part: Part, way_home: WayHome, guidance: FlowGuidance, brief: Brief, peers: Peers
    ) -> None:
        assert isinstance(part.task, FlowTask)
        self.part, self.guidance, self.stage = part, guidance, Stage.LED
        self.tally: Tally | None = None
        """While the swarm is alone."""
        self.cause: Cause | None = None
        """Why it cannot get home."""
        self._way_home, self._outward, self._end = way_home, guidance, last_epoch(part.task.route_m)
        self._brief, self._peers, envelope = brief, peers, brief.envelope
        self._members = way_home.drones
        self._spread_s = spread_s(len(self._members))
        self._quorum_s = quorum_s(brief.safety.lease_s, len(self._members))
        top_m = max(way_home.top_m, *(z for _, _, z in part.task.route_m))
        sinking_s = envelope.sinking_s(top_m - envelope.below_m(brief.altitude_m))
        self._down_s = self._quorum_s + self._spread_s + sinking_s
        self._flown, self._flown_s, self._changed_s = 0, 0.0, 0.0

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

    def step(self, now_s: float, own_epoch: int, battery: float | None, *, has_bus: bool) -> None:
        peers, version = self._peers, self.part.version
        alone_s = now_s - peers.ground_s
        if alone_s < ALONE_S:
            self.tally = None
            self._on(News.COORDINATOR, now_s)
            return
        self._on(News.SILENCE, now_s)
        if self.tally is None:
            self.tally = Tally(self.part.drone, version, self._members, now_s)
            self.tally.epochs |= peers.told[1] if peers.told[0] == version else {}
        tally, peers.told = self.tally, (version, self.tally.epochs)
        tally.look_around(peers, own_epoch, now_s)
        if not tally.has_quorum(now_s - self._spread_s):
            if alone_s > self._quorum_s and self.stage is not Stage.OVER_PAD:
                self.cause = Cause.NO_QUORUM
            return
        if (flown := sum(tally.epochs.values())) > self._flown:
            self._flown, self._flown_s = flown, now_s
        # With the bus the last order stands, so the wait begins when nobody moves any more.
        is_over = (now_s - self._flown_s if has_bus else alone_s) > self._brief.safety.lease_s
        if is_over or peers.homing_s > tally.since_s or not self._can_wait(battery):
            self._on(News.WAIT_IS_OVER, now_s)
        if now_s > self._changed_s + ALONE_S:
            self._on(News.WORD_HAS_SPREAD, now_s)
        if self.stage in (Stage.OUTWARD, Stage.HOMEWARD):
            self._advance(tally, now_s)

    def cordoned(self, listed: Set[int], now_s: float) -> Set[int]:
        """Those that the last beat has listed, until they are down."""
        if self.tally is None or self.stage <= Stage.WAITING:
            return listed
        overdue = now_s > self.tally.since_s + self._down_s
        below_m = self._brief.envelope.below_m(self._brief.altitude_m)
        level = self._brief.surface.level

        def is_down(drone: int) -> bool:
            peer = self._peers.get(drone)
            if peer and peer.beacon.fixed and level(peer.beacon.position_m)[2] < below_m:
                return True
            return overdue and self._peers.age_s(drone, now_s) > self._spread_s

        return {drone for drone in listed if not is_down(drone)}

    def wrecks(self, lost: Set[int]) -> list[Circle]:
        """Where those have come down that nobody has planned round."""
        gone = [d for d, epoch in self.tally.epochs.items() if epoch >= GONE] if self.tally else []
        fall_s = math.sqrt(2 * self._brief.altitude_m / GRAVITY_MPS2)
        peers = (self._peers[drone] for drone in {*gone, *lost} & self._peers.keys())
        places_m = (peer.position_m(peer.sent_s + fall_s) for peer in peers)
        return [(x, y, self._brief.envelope.least_clearance_m) for x, y, _ in places_m]

    def _on(self, news: News, now_s: float) -> None:
        if news in TRANSITIONS[self.stage]:
            self.stage, self._changed_s = TRANSITIONS[self.stage][news], now_s

    def _can_wait(self, battery: float | None) -> bool:
        """At half its top speed, and with one more wait on the way."""
        safety, guidance = self._brief.safety, self._outward
        needed_s = 2 * (guidance.route_m - guidance.flown_m) / self.part.speed_mps
        needed_s += self._way_home.time_s + safety.lease_s
        needed = safety.battery_reserve + needed_s / (safety.endurance_s or ASSUMED_ENDURANCE_S)
        return battery is None or battery > needed

    def _advance(self, tally: Tally, now_s: float) -> None:
        tally.give_up_on(now_s - self._down_s)
        task, least = self._way_home.task, min(tally.epochs.values())
        if least >= HOME_EPOCH:
            self._on(News.ALL_ARE_OUT, now_s)
            if task and self.guidance is self._outward:
                known = self.part.speed_mps, self.part.version, self._peers
                self.guidance = FlowGuidance(
                    task, *known, self._brief.envelope.aircraft, HOME_EPOCH
                )
        if least >= HOME_EPOCH + (last_epoch(task.route_m) if task else 0):
            self._on(News.ALL_ARE_HOME, now_s)
        still_s = now_s - max(self._changed_s, self._flown_s)
        if still_s > self._down_s + self._quorum_s + self._spread_s:
            self.cause = Cause.BLOCKED
