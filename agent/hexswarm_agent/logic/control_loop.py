"""From ranges to a setpoint, once a tick: estimate, mode, wish and safety, in that order."""

import math
from collections.abc import Sequence

from msgspec.structs import replace

from hexswarm.wire.orders import Brief, Part
from hexswarm.wire.reports import Cause, DroneState, Rule, Status
from hexswarm_agent.flight.authority import Authority
from hexswarm_agent.flight.errand import Errand
from hexswarm_agent.flight.flight import Flight
from hexswarm_agent.flight.health import Health, follows, moves_on_the_ground, own_problems
from hexswarm_agent.flight.modes import Modes
from hexswarm_agent.gossip.peers import Peers
from hexswarm_agent.guidance.motion import STILL, Shaper
from hexswarm_agent.localization.estimate import Estimate
from hexswarm_agent.localization.localizer import Localizer
from hexswarm_agent.localization.wind import WindMeter
from hexswarm_agent.ports import TELEMETRY_LIFE_S, Ailment, Fly, Intent, Mode, Scan, Telemetry
from hexswarm_agent.safety.filter import Filter
from hexswarm_agent.safety.geofence import Geofence
from hexswarm_agent.safety.terrain import Terrain
from hexswarm_agent.safety.traffic import Earshot, Traffic


class ControlLoop:
    """For a drone that has been given a part of the plan."""

    def __init__(
        self,
        part: Part,
        brief: Brief,
        localizer: Localizer,
        peers: Peers,
        authority: Authority,
        modes: Modes,
    ) -> None:
        self.errand = Errand(part, brief, peers, authority, modes)
        self.rule = Rule.NONE
        """The one that has changed the last setpoint."""
        self.wind = WindMeter(brief.envelope.aircraft)
        self._localizer, self._peers, self._authority = localizer, peers, authority
        self._brief, self._modes, envelope = brief, modes, brief.envelope
        self._traffic = Traffic(part.drone, envelope, peers, brief.surface)
        self._terrain = None if brief.surface.is_flat else Terrain(brief)
        self._filter = Filter(
            envelope, Geofence(brief.fence) if brief.fence else None, self._terrain
        )
        self._health, self._shaper = Health(brief), Shaper(envelope.aircraft)
        self._flight: Flight | None = None
        self._asked_mps = STILL

    def fits(self, part: Part) -> bool:
        """A part that was made before the drone went on alone starts somewhere else."""
        if self._authority.own_order is None or self._flight is None:
            return True
        return math.dist(part.task.start_m[:2], self._flight.station_m[:2]) < 1

    def step(
        self, now_s: float, telemetry: Telemetry, scans: Sequence[Scan], hz: float, by_radio: bool
    ) -> Intent:
        """So many ranges come a second, and `by_radio` says that beacons come that way too."""
        localizer, errand, authority = self._localizer, self.errand, self._authority
        if (state := self._modes.state) is DroneState.LANDED:
            if authority.called_off is Cause.TOLD_TO_STOP:  # others must learn where it falls
                localizer.update(now_s, telemetry, scans, errand.part.seeds_m, ranges_hz=hz)
            else:
                localizer.estimator.halt()
            return None
        unheard = not (errand.part.gossip_by_radio or authority.has_bus(now_s))
        seeds_m, keeps_station = errand.part.seeds_m, unheard and state.hovering
        localizer.update(now_s, telemetry, scans, seeds_m, ranges_hz=hz, unheard=keeps_station)
        true = localizer.estimate(now_s, expects_beacons=not unheard)
        own = self._terrain.levelled(true) if self._terrain else true
        self.wind.hear(telemetry, own, localizer.estimator)
        orders = errand.orders(own, telemetry.battery, by_radio=by_radio)
        errand.guidance.look_around(own, scans)
        contacts = self._traffic.contacts(true, localizer.ranges_m(scans), self._earshot(now_s))
        column_m = min((abs(contact.offset_m) for contact in contacts), default=math.inf)
        if self._flight is None:
            is_fit = own.fixed and not own_problems(telemetry)
            is_clear = column_m > self._brief.envelope.lockstep_m
            if not (is_fit and is_clear and authority.launch(now_s)):
                return None
            self._flight = Flight(self._modes, self._brief, self._peers, errand.guidance.station_m)

        causes = self._health.causes(now_s, self._signs(own, telemetry, self._flight))
        self._flight.choose_mode(errand.guidance, own, telemetry, orders, causes, column_m)
        wish = self._flight.wish(errand.guidance, own, orders, self.rule)
        if not isinstance(wish, tuple):
            self.rule, self._asked_mps = Rule.NONE, STILL
            self._shaper.velocity_mps = true.velocity_mps
            return wish
        in_touch = now_s - telemetry.at_s <= TELEMETRY_LIFE_S
        allowed_mps, self.rule = self._filter.allow(wish, own, contacts, in_touch=in_touch)
        shaped = self._shaper.step(allowed_mps, own.velocity_mps)
        setpoint = Fly(*localizer.estimator.for_autopilot(*shaped))
        self._asked_mps = setpoint.velocity_mps
        return setpoint

    def describe(self, status: Status) -> Status:
        guidance, flight = self.errand.guidance, self._flight
        went_alone, cause = self._authority.own_order is not None, flight.cause if flight else None
        details = (problem.detail for problem in status.problems if cause is Cause.NO_LIFT)
        return replace(
            status,
            epoch=self.errand.epoch if went_alone else guidance.epoch,
            station_m=flight.station_m if flight else status.station_m,
            goal_m=guidance.goal_m,
            flown_m=guidance.flown_m,
            route_m=guidance.route_m,
            gradient=guidance.gradient,
            waits_for=guidance.waits_for,
            cause=cause,
            trouble="; ".join([str(cause), *details]) if cause else "",
            went_alone=went_alone,
            wind_mps=self.wind.wind_mps,
        )

    def _signs(self, own: Estimate, telemetry: Telemetry, flight: Flight) -> dict[Cause, bool]:
        now_s, state, errand, brief = own.now_s, self._modes.state, self.errand, self._brief
        heard = now_s - telemetry.at_s <= TELEMETRY_LIFE_S
        is_excused = self.wind.is_straining or telemetry.reclaimable or state is DroneState.PILOTED
        off_m = math.dist(own.position_m[:2], flight.station_m[:2])
        is_off = state.hovering and own.fixed and off_m > brief.envelope.near_m
        lands = telemetry.mode is Mode.LAND and telemetry.lifted and not telemetry.reclaimable
        battery = 1.0 if telemetry.battery is None else telemetry.battery
        is_windy = self.wind.lasting_mps > brief.envelope.gusting_mps
        signs = {
            Cause.AUTOPILOT_LANDS: lands,
            Cause.STALLED: not (is_excused or (heard and follows(self._asked_mps, telemetry))),
            Cause.UNFED: telemetry.on_our_fix and not self._localizer.is_tied(now_s),
            Cause.UNFIT: state is DroneState.TAKING_OFF and moves_on_the_ground(telemetry),
            Cause.NO_LIFT: state is DroneState.TAKING_OFF,
            Cause.BATTERY: battery <= brief.safety.battery_reserve,
            Cause.THRUST: telemetry.ails(Ailment.THRUST),
            Cause.ASTRAY: is_off and not (is_excused or self.rule.yields),
            Cause.WIND: is_windy and errand.is_alone(now_s),
        }
        # Without the bus there may be no beacons and so no fix. The lease is the timer for that.
        has_fix = own.fixed or errand.guidance.needs_no_fix
        if has_fix or errand.part.gossip_by_radio or self._authority.is_heard(now_s):
            signs[Cause.NO_FIX] = not has_fix
        return signs | errand.signs(now_s)

    def _earshot(self, now_s: float) -> Earshot:
        missed = self._authority.missed(now_s)
        if self.errand.part.gossip_by_radio:
            return Earshot(self._peers, missed)
        on_the_bus = self.errand.guidance.fast if missed is None else missed
        return Earshot(on_the_bus if self._authority.has_bus(now_s) else (), missed)
