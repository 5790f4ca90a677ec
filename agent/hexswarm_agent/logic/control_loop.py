"""From ranges to a setpoint, once a tick, for a drone that has been given a part of the plan."""

import math

from msgspec.structs import replace

from hexswarm.geometry.lattice import Point2, Point3
from hexswarm.wire.orders import Brief, FlowTask, Order, Part
from hexswarm.wire.reports import Beacon, DroneState, Status
from hexswarm_agent.flight.authority import Authority
from hexswarm_agent.flight.flight import Flight
from hexswarm_agent.flight.geofence import Geofence
from hexswarm_agent.gossip.peers import Peers
from hexswarm_agent.guidance import Guidance, Situation
from hexswarm_agent.guidance.add_subtract import SequencesGuidance
from hexswarm_agent.guidance.flow import FlowGuidance
from hexswarm_agent.guidance.motion import STILL
from hexswarm_agent.localization.estimator import Estimator
from hexswarm_agent.localization.localizer import Localizer
from hexswarm_agent.localization.seed import SeedLocalizer
from hexswarm_agent.ports import Intent, Scan, Telemetry

_NEWS_MPS = 0.2


class ControlLoop:
    def __init__(
        self,
        part: Part,
        brief: Brief,
        place_m: Point2,
        telemetry: Telemetry,
        peers: Peers,
        authority: Authority,
    ) -> None:
        self._peers, self._authority, self._safety = peers, authority, brief.safety
        self._is_seed = part.drone in brief.seeds_m
        if self._is_seed:
            self._localizer: Localizer = SeedLocalizer(place_m, brief.rotation_deg, telemetry)
        else:
            self._localizer = Localizer(Estimator(place_m, brief.rotation_deg, telemetry), peers)
        self._geofence = Geofence(brief.fence) if brief.fence else None
        self._flight: Flight | None = None
        self._position_m: Point3 = (*place_m, 0.0)
        self._beaconed_mps = STILL
        self.take(part)

    def take(self, part: Part) -> None:
        self._part = part
        if isinstance(part.task, FlowTask):
            self.guidance: Guidance = FlowGuidance(part.task, part.speed_mps)
        else:
            self.guidance = SequencesGuidance(part.task, part.speed_mps, self._peers)

    @property
    def state(self) -> DroneState:
        return self._flight.state if self._flight else DroneState.READY

    def step(self, now_s: float, telemetry: Telemetry, scan: Scan | None) -> Intent:
        if self.state is DroneState.LANDED:
            return None
        situation = self._look_around(now_s, telemetry, scan)
        if self._flight is None:
            if telemetry.problems or not (situation.fixed and self._authority.may_take_off(now_s)):
                return None
            self._authority.launched = True
            estimator, start_m = self._localizer.estimator, self.guidance.station_m
            self._flight = Flight(estimator, self._authority, self._safety, start_m, now_s)
        self._flight.keep_off = self._part.keep_off
        return self._flight.step(self.guidance, situation, telemetry)

    def _look_around(self, now_s: float, telemetry: Telemetry, scan: Scan | None) -> Situation:
        authority, localizer = self._authority, self._localizer
        localizer.estimator.predict(telemetry)
        alone = self.state.hovering and not authority.has_bus(now_s)
        localizer.update(
            now_s, scan, self._part.seeds_m, self.guidance.anchors, by_ranges_alone=alone
        )
        self._position_m = localizer.estimator.position_m(now_s)
        at_fence = self._geofence is not None and self._geofence.is_near(self._position_m)
        situation = Situation(
            now_s=now_s,
            position_m=self._position_m,
            velocity_mps=localizer.estimator.velocity_mps,
            scan=scan,
            fixed=localizer.fixed,
            go=authority.order(now_s) is Order.GO and not at_fence,
            fenced=authority.beat.fenced,
        )
        self.guidance.look_around(situation)
        return situation

    def wants_beacon(self, turn: int) -> bool:
        """Every other tick, and between them if the last one would now mislead."""
        if self.state is DroneState.LANDED and not self._is_seed:  # a seed stays an anchor
            return False
        change_mps = math.dist(self._localizer.estimator.velocity_mps, self._beaconed_mps)
        return turn % 2 == 0 or change_mps > _NEWS_MPS

    def beacon(self, stamp_ms: int) -> Beacon:
        part, self._beaconed_mps = self._part, self._localizer.estimator.velocity_mps
        return Beacon(
            drone=part.drone,
            run=part.run,
            version=part.version,
            stamp_ms=stamp_ms,
            epoch=self.guidance.epoch,
            position_m=self._position_m,
            velocity_mps=self._beaconed_mps,
            fixed=self._localizer.fixed,
            gradient=self.guidance.gradient,
            parked=self.state.hovering or self.state.on_pad,
        )

    def describe(self, status: Status) -> Status:
        guidance, flight = self.guidance, self._flight
        return replace(
            status,
            epoch=guidance.epoch,
            position_m=self._position_m,
            station_m=flight.station_m if flight else status.station_m,
            goal_m=guidance.goal_m,
            flown_m=guidance.flown_m,
            route_m=guidance.route_m,
            fixed=self._localizer.fixed,
            anchors=self._localizer.anchors,
            gradient=guidance.gradient,
            waits_for=guidance.waits_for,
            height_error_m=self._localizer.estimator.height_error_m,
            trouble=flight.trouble if flight else "",
        )
