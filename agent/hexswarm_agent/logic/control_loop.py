"""From ranges to a setpoint, once a tick, for a drone that has been given a part of the plan."""

from collections.abc import Sequence

from msgspec.structs import replace

from hexswarm.wire.orders import Brief, FlowTask, Order, Part
from hexswarm.wire.reports import DroneState, Status
from hexswarm_agent.flight.authority import Authority
from hexswarm_agent.flight.flight import Flight
from hexswarm_agent.flight.geofence import Geofence
from hexswarm_agent.flight.health import own_problems
from hexswarm_agent.gossip.peers import Peers
from hexswarm_agent.guidance import Guidance, Situation
from hexswarm_agent.guidance.add_subtract import SequencesGuidance
from hexswarm_agent.guidance.flow import FlowGuidance
from hexswarm_agent.guidance.give_way import give_way_mps
from hexswarm_agent.localization.localizer import Localizer
from hexswarm_agent.ports import Intent, Scan, Telemetry


class ControlLoop:
    def __init__(
        self, part: Part, brief: Brief, localizer: Localizer, peers: Peers, authority: Authority
    ) -> None:
        self._localizer, self._peers, self._authority = localizer, peers, authority
        self._brief = brief
        self._geofence = Geofence(brief.fence) if brief.fence else None
        self._flight: Flight | None = None
        self.take(part)

    def take(self, part: Part) -> None:
        self.part = part
        known = part.speed_mps, part.version, self._peers
        if isinstance(part.task, FlowTask):
            self.guidance: Guidance = FlowGuidance(part.task, *known)
        else:
            self.guidance = SequencesGuidance(part.task, *known)

    @property
    def state(self) -> DroneState:
        return self._flight.state if self._flight else DroneState.READY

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
        authority = self._authority
        if self.state is DroneState.LANDED:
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
        # On the bus it listens to the few that the beat names, which cannot be all of them.
        by_bus = authority.has_bus(now_s) and authority.order(now_s) is not Order.LAND
        self._flight.keep_off, self._flight.hears_peers = self.part.keep_off, by_radio or by_bus
        return self._flight.step(self.guidance, situation, telemetry)

    def describe(self, status: Status) -> Status:
        guidance, flight = self.guidance, self._flight
        return replace(
            status,
            epoch=guidance.epoch,
            station_m=flight.station_m if flight else status.station_m,
            goal_m=guidance.goal_m,
            flown_m=guidance.flown_m,
            route_m=guidance.route_m,
            gradient=guidance.gradient,
            waits_for=guidance.waits_for,
            trouble=flight.trouble if flight else "",
        )

    def _situation(self, now_s: float, scans: Sequence[Scan]) -> Situation:
        authority, localizer = self._authority, self._localizer
        position_m = localizer.estimator.position_m(now_s)
        at_fence = self._geofence is not None and self._geofence.is_near(position_m)
        velocity_mps = localizer.estimator.velocity_mps
        strayed = localizer.cross_check.relearning
        away_mps = give_way_mps(self._peers, position_m, velocity_mps, now_s, strayed=strayed)
        return Situation(
            now_s=now_s,
            position_m=position_m,
            velocity_mps=velocity_mps,
            scans=scans,
            fixed=localizer.fixed,
            go=authority.order(now_s) is Order.GO and not (at_fence or away_mps),
            fenced=authority.beat.fenced,
            error_m=localizer.error_m,
            coasting=localizer.is_coasting(now_s),
            doubting=localizer.cross_check.doubting,
            give_way_mps=away_mps,
        )
