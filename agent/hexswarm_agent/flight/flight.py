"""One flight, from the order to take off until touchdown.

    TAKING_OFF → CLIMBING ⇄ HOLDING ⇄ FLYING → ARRIVED     under the coordinator's orders
    any of them → LANDING → LANDED                         on an order, or in trouble
    any in the air → PILOTED → LANDING or LANDED           when a pilot takes the aircraft

Nothing leads back from the last two rows, so a drone that has left the plan never rejoins it.
"""

import math
from collections.abc import Sequence

from hexswarm.formats.mission import SafetySettings
from hexswarm.geometry.dynamics import braking_m
from hexswarm.geometry.lattice import Point3
from hexswarm.wire.orders import Circle, Order
from hexswarm.wire.reports import DroneState
from hexswarm_agent.flight.authority import Authority
from hexswarm_agent.flight.health import TELEMETRY_LIFE_S, Health
from hexswarm_agent.guidance import Guidance, Situation
from hexswarm_agent.guidance.motion import STILL, Shaper, clear_of, towards
from hexswarm_agent.localization.estimator import Estimator
from hexswarm_agent.ports import Fly, Intent, Land, Mode, TakeOff, Telemetry

# The autopilot's own take-off and landing drift, and pads are close. So it is given only the
# lowest part of the way, and the rest is flown by ranges.
_TAKE_OFF_M = 3.0
_HAND_OVER_M = 1.2
_TAKE_OFF_TIMEOUT_S = 25.0
_IN_PLACE_M = 0.4
_BRAKED_MPS = 1.2
_BELOW_SWARM_M, _SIDESTEP_BELOW_M = 2.5, 9.0


class Flight:
    def __init__(
        self,
        estimator: Estimator,
        authority: Authority,
        safety: SafetySettings,
        start_m: Point3,
        now_s: float,
    ) -> None:
        self.state = DroneState.TAKING_OFF
        self.station_m = start_m
        self.trouble = ""
        self.keep_off: Sequence[Circle] = ()
        self._estimator, self._authority, self._safety = estimator, authority, safety
        self._began_s = now_s
        self._health = Health(safety, now_s)
        self._shaper = Shaper()
        self._asked_mps = STILL
        self._started: Guidance | None = None
        """The guidance at whose start the drone has been."""
        self._autopilot_lands = False

    def step(self, guidance: Guidance, situation: Situation, telemetry: Telemetry) -> Intent:
        order = self._authority.order(situation.now_s)
        if self.state is DroneState.TAKING_OFF:
            self._take_off(situation, telemetry, order)
        if self.state is not DroneState.TAKING_OFF:
            self._check(guidance, situation, telemetry, order)
        match self.state:
            case DroneState.TAKING_OFF:
                return TakeOff(_TAKE_OFF_M)
            case DroneState.LANDED | DroneState.PILOTED:
                return None
            case DroneState.LANDING:
                return self._descend(situation, telemetry)
        wanted_mps = self._follow(guidance, situation, order)
        if situation.now_s - telemetry.at_s > TELEMETRY_LIFE_S:
            wanted_mps = STILL
        return self._fly(wanted_mps)

    def _take_off(self, situation: Situation, telemetry: Telemetry, order: Order) -> None:
        if telemetry.airborne or (telemetry.armed and telemetry.height_m > _TAKE_OFF_M + 1):
            self.state, self._health = DroneState.CLIMBING, Health(self._safety, situation.now_s)
        elif telemetry.armed and telemetry.mode is Mode.OTHER and telemetry.height_m > 0.5:
            self.state, self.trouble = DroneState.PILOTED, "a pilot has taken it over"
        elif order is Order.LAND or self._authority.replaced:
            self.state, self._autopilot_lands = DroneState.LANDING, True
        elif situation.now_s - self._began_s > _TAKE_OFF_TIMEOUT_S:
            words = "".join(f"; {problem.detail}" for problem in telemetry.problems)
            self.trouble = f"it did not take off{words}"
            self.state, self._autopilot_lands = DroneState.LANDING, True

    def _check(
        self, guidance: Guidance, situation: Situation, telemetry: Telemetry, order: Order
    ) -> None:
        """The transitions that leave the plan."""
        if not telemetry.armed or self.state is DroneState.LANDED:
            self.trouble = self.trouble or ("" if self.state.out else "its motors have stopped")
            self.state = DroneState.LANDED
        elif telemetry.mode is Mode.OTHER:
            self.state, self.trouble = DroneState.PILOTED, "a pilot has taken it over"
        elif self.state is DroneState.PILOTED:  # handed back, perhaps far from any anchor
            self.state, self._autopilot_lands = DroneState.LANDING, True
        elif self.state is not DroneState.LANDING:
            self.trouble = self._health.trouble(
                situation.now_s,
                telemetry,
                self._asked_mps,
                fixed=situation.fixed or guidance.needs_no_fix,
                echo_s=self._authority.echo_s,
            )
            if telemetry.mode is Mode.LAND:
                self.trouble = "its autopilot has begun to land"
            if self.trouble or order is Order.LAND or self._authority.replaced:
                self._begin_landing(guidance, situation)

    def _follow(self, guidance: Guidance, situation: Situation, order: Order) -> Point3:
        if self._started is not guidance:
            if order in (Order.CLIMB, Order.GO):
                self.station_m = guidance.station_m
            there = math.dist(situation.position_m, self.station_m) < _IN_PLACE_M
            if not there or self.station_m != guidance.station_m:
                self.state = DroneState.HOLDING if there else DroneState.CLIMBING
                return towards(situation.position_m, self.station_m)
            self._started = guidance
        wanted_mps = guidance.steer(situation)
        self.station_m = guidance.station_m
        resting = DroneState.ARRIVED if guidance.arrived else DroneState.HOLDING
        self.state = DroneState.FLYING if guidance.underway else resting
        return wanted_mps

    def _begin_landing(self, guidance: Guidance, situation: Situation) -> None:
        if self.state is DroneState.FLYING:
            # Straight ahead, and no further than the grant reaches.
            speed_mps = math.hypot(*situation.velocity_mps)
            granted_m = math.dist(situation.position_m, guidance.station_m)
            ahead_s = min(braking_m(speed_mps), granted_m) / max(speed_mps, 1e-9)
            x, y, z = (
                at + rate * ahead_s
                for at, rate in zip(situation.position_m, situation.velocity_mps, strict=True)
            )
            self.station_m = (x, y, z)
        self.state = DroneState.LANDING

    def _descend(self, situation: Situation, telemetry: Telemetry) -> Intent:
        x, y, z = situation.position_m
        self._autopilot_lands |= (
            z < _HAND_OVER_M
            or telemetry.mode is Mode.LAND
            or not self._health.follows(situation.now_s, telemetry, self._asked_mps)
        )
        if self._autopilot_lands:
            return Land()
        braking = math.hypot(*self._shaper.velocity_mps[:2]) > _BRAKED_MPS
        place_m = self.station_m[:2]
        if z < min(self.station_m[2] - _BELOW_SWARM_M, _SIDESTEP_BELOW_M):
            place_m = clear_of(place_m, self.keep_off)
        return self._fly(towards((x, y, z), (*place_m, z if braking else 0.0)))

    def _fly(self, wanted_mps: Point3) -> Fly:
        intent = Fly(*self._estimator.for_autopilot(*self._shaper.step(wanted_mps)))
        self._asked_mps = intent.velocity_mps
        return intent
