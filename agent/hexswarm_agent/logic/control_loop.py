"""From ranges to a setpoint, once a tick, for a drone that has been given a part of the plan."""

import math
from collections.abc import Sequence

from msgspec.structs import replace

from hexswarm.geometry.dynamics import ALONE_S
from hexswarm.wire.orders import Brief, Ending, FlowTask, Order, Part
from hexswarm.wire.reports import DroneState, Status
from hexswarm_agent.flight.authority import Authority
from hexswarm_agent.flight.flight import Circumstances, Flight
from hexswarm_agent.flight.geofence import Geofence
from hexswarm_agent.flight.health import own_problems
from hexswarm_agent.flight.homing import BELOW_M, Homing
from hexswarm_agent.flight.lease import Lease
from hexswarm_agent.flight.underfoot import Underfoot
from hexswarm_agent.gossip.peers import Peers
from hexswarm_agent.gossip.tally import GONE
from hexswarm_agent.guidance import Guidance, Situation
from hexswarm_agent.guidance.add_subtract import SequencesGuidance
from hexswarm_agent.guidance.flow import FlowGuidance
from hexswarm_agent.guidance.give_way import GiveWay, Motion
from hexswarm_agent.localization.localizer import Localizer
from hexswarm_agent.ports import Intent, Scan, Telemetry

_ECHO_LIFE_S = 2.5
_SAME_START_M = 1.0
_OVER_PAD_S = 60.0
"""With the bus but no coordinator, a swarm that has only just taken off waits this long."""


class ControlLoop:
    def __init__(
        self, part: Part, brief: Brief, localizer: Localizer, peers: Peers, authority: Authority
    ) -> None:
        self._localizer, self._peers, self._authority = localizer, peers, authority
        self._brief, self._lease = brief, Lease(brief.safety.lease_s, authority)
        self._geofence = Geofence(brief.fence) if brief.fence else None
        self._flight: Flight | None = None
        self._give_way, self._underfoot = GiveWay(peers), Underfoot(localizer, peers)
        self.homing: Homing | None = None
        self.released = 0
        """The last version that it has been told to fly. Until then a part may come to nothing."""
        self.take(part)

    def fits(self, part: Part) -> bool:
        """A part that was made before the drone went on alone starts somewhere else."""
        if self._authority.own_order is None or self._flight is None:
            return True
        return math.dist(part.task.start_m[:2], self._flight.station_m[:2]) < _SAME_START_M

    def take(self, part: Part) -> None:
        self.part = part
        known = part.speed_mps, part.version, self._peers
        if isinstance(part.task, FlowTask):
            self.guidance: Guidance = FlowGuidance(part.task, *known)
        else:
            self.guidance, self.released = SequencesGuidance(part.task, *known), part.version

    @property
    def state(self) -> DroneState:
        return self._flight.state if self._flight else DroneState.READY

    def epoch(self, now_s: float) -> int:
        """In the version that it has been told to fly."""
        if self.homing is None:
            return self.guidance.epoch if self.released == self.part.version else 0
        height_m = self._localizer.estimator.position_m(now_s)[2]
        is_out = self.state in (DroneState.LANDING, DroneState.LANDED)
        unled = self.homing.tally is not None or self.part.ending is Ending.ON_PAD
        if is_out and unled and height_m < max(self._brief.altitude_m - BELOW_M, 1.0):
            return GONE
        return self.homing.epoch

    def step(
        self,
        now_s: float,
        telemetry: Telemetry,
        scans: Sequence[Scan],
        ranges_hz: float,
        *,
        by_radio: bool,
    ) -> Intent:
        """`by_radio` says that beacons do come that way just now."""
        if self.state is DroneState.LANDED:
            self._localizer.estimator.halt()
            return None
        unheard = not (self.part.gossip_by_radio or self._authority.has_bus(now_s))
        self._localizer.update(
            now_s,
            telemetry,
            scans,
            self.part.seeds_m,
            ranges_hz=ranges_hz,
            unheard=unheard and self.state.hovering,
        )
        self._choose_version(now_s, telemetry)
        situation = self._situation(now_s, scans)
        self.guidance.look_around(situation)
        if self._flight is None:
            if own_problems(telemetry) or not (
                situation.fixed and self._authority.may_take_off(now_s)
            ):
                return None
            self._authority.launched = True
            estimator, start_m = self._localizer.estimator, self.guidance.station_m
            known = self._authority, self._brief, self._peers
            self._flight = Flight(estimator, *known, start_m, now_s)
        epoch, circumstances = self.guidance.epoch, self._circumstances(situation, by_radio)
        intent = self._flight.step(self.guidance, situation, telemetry, circumstances)
        # It is not alone while it can carry out the last order, as it does without a coordinator.
        obeys = self._authority.own_order is None and self._authority.has_bus(now_s)
        if obeys and self.guidance.epoch > epoch:
            self._peers.ground_s = now_s
        return intent

    def describe(self, status: Status, now_s: float) -> Status:
        guidance, flight = self.guidance, self._flight
        went_alone = self._authority.own_order is not None
        return replace(
            status,
            epoch=self.epoch(now_s) if went_alone else guidance.epoch,
            station_m=flight.station_m if flight else status.station_m,
            goal_m=guidance.goal_m,
            flown_m=guidance.flown_m,
            route_m=guidance.route_m,
            gradient=guidance.gradient,
            waits_for=guidance.waits_for,
            trouble=flight.trouble if flight else "",
            went_alone=went_alone,
        )

    def _choose_version(self, now_s: float, telemetry: Telemetry) -> None:
        """One peer's order to go shows that all have their parts. Without it, none may have."""
        part, authority, guidance = self.part, self._authority, self.guidance
        told = authority.order(now_s) is Order.GO or self._peers.released == part.version
        if part.version > self.released and told and self._flight:
            self.released, self.homing = part.version, None
            if part.way_home and isinstance(guidance, FlowGuidance):
                known = self._brief, self._peers, authority
                self.homing = Homing(part, part.way_home, guidance, *known)
        if self.homing:
            self.homing.step(now_s, self.epoch(now_s), telemetry.battery)
            if authority.own_order is not None:
                self.part, self.guidance = self.homing.part, self.homing.guidance
        elif part.way_home and self._flight and not self.released:  # so it is over its own pad
            has_bus = now_s - authority.echo_s < 2 * _ECHO_LIFE_S
            patience_s = max(self._brief.safety.lease_s, _OVER_PAD_S * has_bus)
            alone_s = now_s - self._peers.ground_s
            if alone_s > patience_s or (alone_s > ALONE_S and self._peers.homing_s > now_s - 1):
                authority.own_order = Order.LAND

    def _circumstances(self, situation: Situation, by_radio: bool) -> Circumstances:
        authority, part, homing, now_s = self._authority, self.part, self.homing, situation.now_s
        alone = homing if authority.own_order is not None else None
        arrived, alone_s = self.guidance.arrived, now_s - self._peers.ground_s
        can_go_home = by_radio and (homing is not None or bool(part.way_home and not self.released))
        trouble = self._lease.trouble(now_s, alone_s, can_go_home=can_go_home)
        # On the bus it listens to the few that the beat names, which cannot be all of them.
        by_bus = authority.has_bus(now_s) and authority.order(now_s) is not Order.LAND
        is_done = arrived and (part.ending is Ending.ON_PAD or bool(alone and alone.may_land))
        looks = by_radio and self.state is DroneState.LANDING and situation.fixed
        height_m = situation.position_m[2]
        return Circumstances(
            keep_off=[*part.keep_off, *alone.wrecks()] if alone else part.keep_off,
            hears_peers=by_radio or by_bus,
            has_gossip=part.gossip_by_radio or now_s - authority.echo_s < _ECHO_LIFE_S,
            bound_for_pad=alone.is_bound_for_pad if alone else part.ending is not Ending.HOVER,
            is_done=is_done,
            trouble=trouble or (homing.trouble if homing else ""),
            is_above_one=looks and self._underfoot.is_taken(height_m, situation.scans, now_s),
        )

    def _situation(self, now_s: float, scans: Sequence[Scan]) -> Situation:
        authority, localizer = self._authority, self._localizer
        position_m = localizer.estimator.position_m(now_s)
        at_fence = self._geofence is not None and self._geofence.is_near(position_m)
        velocity_mps = localizer.estimator.velocity_mps
        fenced = authority.beat.fenced
        check = localizer.cross_check
        own = Motion(position_m, velocity_mps, localizer.estimator.acceleration_mps2)
        dodge = self._give_way.dodge(own, now_s, strayed=check.relearning, doubting=check.doubting)
        return Situation(
            now_s=now_s,
            position_m=position_m,
            velocity_mps=velocity_mps,
            scans=scans,
            fixed=localizer.fixed,
            go=authority.order(now_s) is Order.GO and not (at_fence or dodge),
            fenced=self.homing.fenced(fenced, now_s) if self.homing else fenced,
            error_m=localizer.error_m,
            coasting=localizer.is_coasting(now_s),
            doubting=check.doubting,
            dodge=dodge,
            anchors=localizer.anchors,
            on_trial=check.on_trial,
            relearning=check.relearning,
        )
