"""The part that a drone flies and its orders, from the coordinator or from the swarm alone."""

from hexswarm.geometry.envelope import ALONE_S
from hexswarm.wire.orders import Brief, Ending, FlowTask, Order, Part
from hexswarm.wire.reports import Cause, DroneState
from hexswarm_agent.flight.authority import Authority
from hexswarm_agent.flight.flight import Orders
from hexswarm_agent.flight.homing import Homing, Stage
from hexswarm_agent.flight.modes import Modes
from hexswarm_agent.gossip.peers import Peers
from hexswarm_agent.gossip.tally import GONE
from hexswarm_agent.guidance import Guidance, Leave
from hexswarm_agent.guidance.add_subtract import SequencesGuidance
from hexswarm_agent.guidance.flow import FlowGuidance
from hexswarm_agent.localization.estimate import Estimate

_OVER_PAD_S = 60.0
"""With the bus but no coordinator, a swarm that has only just taken off waits this long."""


class Errand:
    def __init__(
        self, part: Part, brief: Brief, peers: Peers, authority: Authority, modes: Modes
    ) -> None:
        self._brief, self._peers, self._authority, self._modes = brief, peers, authority, modes
        self.homing: Homing | None = None
        self.released = 0
        """The last version that it has been told to fly. Until then a part may come to nothing."""
        self._is_below, self._epoch = False, 0
        self.take(part)

    def take(self, part: Part) -> None:
        self.part = part
        known = part.speed_mps, part.version, self._peers, self._brief.envelope.aircraft
        if isinstance(part.task, FlowTask):
            self.guidance: Guidance = FlowGuidance(part.task, *known)
        else:
            self.guidance, self.released = SequencesGuidance(part.task, *known), part.version

    @property
    def epoch(self) -> int:
        """In the version that it has been told to fly."""
        if self.homing is None:
            return self.guidance.epoch if self.released == self.part.version else 0
        is_out = self._modes.state in (DroneState.LANDING, DroneState.LANDED)
        unled = self.homing.tally is not None or self.part.ending is Ending.ON_PAD
        return GONE if is_out and unled and self._is_below else self.homing.epoch

    def is_alone(self, now_s: float) -> bool:
        return now_s - self._peers.ground_s >= ALONE_S

    def orders(self, own: Estimate, battery: float | None, *, by_radio: bool) -> Orders:
        authority, now_s, brief = self._authority, own.now_s, self._brief
        self._is_below = own.position_m[2] < brief.envelope.below_m(brief.altitude_m)
        # It is not alone while it can carry out the last order, as it does without a coordinator.
        has_moved, self._epoch = self.guidance.epoch > self._epoch, self.guidance.epoch
        if has_moved and by_radio and authority.own_order is None and authority.has_bus(now_s):
            self._peers.ground_s = now_s
        self._choose_version(now_s, battery)
        part, homing, order = self.part, self.homing, authority.order(now_s)
        if by_radio and self.is_alone(now_s) and (homing or (part.way_home and not self.released)):
            authority.extend_lease()
        alone = homing if authority.own_order is not None else None
        is_home = part.ending is Ending.ON_PAD or bool(alone and alone.stage is Stage.OVER_PAD)
        must_land = order is Order.LAND or authority.replaced or (is_home and self.guidance.arrived)
        listed, wrecks = authority.beat.cordoned, alone.wrecks(authority.beat.lost) if alone else []
        return Orders(
            order,
            Leave(order is Order.GO, homing.cordoned(listed, now_s) if homing else listed),
            must_land,
            bound_for_pad=alone.is_bound_for_pad if alone else part.ending is not Ending.HOVER,
            keep_off=[*part.keep_off, *wrecks, *authority.beat.crew],
            # On the bus it listens to the few that the beat names, which cannot be all of them.
            hears_peers=by_radio or (authority.has_bus(now_s) and order is not Order.LAND),
        )

    def signs(self, now_s: float) -> dict[Cause, bool]:
        stuck = self._authority.called_off or (self.homing.cause if self.homing else None)
        expired = self._authority.untouched_s(now_s) > self._brief.safety.lease_s
        return {Cause.LEASE: expired} | ({stuck: True} if stuck else {})

    def _choose_version(self, now_s: float, battery: float | None) -> None:
        """One peer's order to go shows that all have their parts. Without it, none may have."""
        part, authority, guidance, peers = self.part, self._authority, self.guidance, self._peers
        told = authority.order(now_s) is Order.GO or peers.released == part.version
        if part.version > self.released and told and authority.launched:
            self.released, self.homing = part.version, None
            if part.way_home and isinstance(guidance, FlowGuidance):
                self.homing = Homing(part, part.way_home, guidance, self._brief, peers)
        if homing := self.homing:
            homing.step(now_s, self.epoch, battery, has_bus=authority.has_bus(now_s))
            if homing.stage > Stage.WAITING or authority.own_order is not None:
                order = Order.GO if homing.stage > Stage.SETTING_OFF else Order.HOLD
                authority.go_alone(order, homing.part.version)
                self.part, self.guidance = homing.part, homing.guidance
        elif part.way_home and authority.launched and not self.released:  # so it is over its pad
            patience_s = max(self._brief.safety.lease_s, _OVER_PAD_S * authority.is_heard(now_s))
            others_land = self.is_alone(now_s) and peers.homing_s > now_s - 1
            if now_s - peers.ground_s > patience_s or others_land:
                authority.go_alone(Order.LAND, part.version)
