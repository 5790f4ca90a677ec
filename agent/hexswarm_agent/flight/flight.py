"""One flight, from the order to take off until touchdown.

    TAKING_OFF → CLIMBING ⇄ HOLDING ⇄ FLYING → ARRIVED     under the coordinator's orders
    any of them → LANDING → LANDED                         on an order, or in trouble
    any in the air → PILOTED → LANDING or LANDED           when a pilot takes the aircraft

Nothing leads back from the last two rows, so a drone that has left the plan never rejoins it.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from hexswarm.geometry.dynamics import braking_m
from hexswarm.geometry.lattice import Point3
from hexswarm.wire.orders import Brief, Circle, Order
from hexswarm.wire.reports import AUTOPILOT_LANDS, DroneState
from hexswarm_agent.flight.authority import Authority
from hexswarm_agent.flight.descent import Descent
from hexswarm_agent.flight.health import TELEMETRY_LIFE_S, Health, own_problems
from hexswarm_agent.gossip.peers import Peers
from hexswarm_agent.guidance import Guidance, Situation
from hexswarm_agent.guidance.give_way import past_the_rest
from hexswarm_agent.guidance.motion import STILL, Shaper, level_at_most, towards
from hexswarm_agent.localization.estimator import Estimator
from hexswarm_agent.ports import Fly, Intent, Land, Mode, TakeOff, Telemetry

# The autopilot's own take-off and landing drift, and pads are close. So it is given only the
# lowest part of the way, and the rest is flown by ranges.
_TAKE_OFF_M = 3.0
_HAND_OVER_M = 1.2
_TAKE_OFF_TIMEOUT_S = 25.0
_TAKE_OFF_ASTRAY_M = 1.3
_IN_PLACE_M = 0.4
_BRAKED_MPS = 1.2
_HARMLESS_DRIFT_MPS, _SINKING_MPS = 0.25, 0.2
_REPLACEMENT_M = 3.2
_ON_TRIAL_MPS = 0.5
"""With a compass that is turned round, the harder it makes for its place the faster it leaves."""


class Circumstances(NamedTuple):
    """What the control loop knows, and the flight must heed."""

    keep_off: Sequence[Circle]
    hears_peers: bool
    """It would hear of another drone that has left the plan."""
    has_gossip: bool
    """Beacons can reach it, so that it is its own fault if it has no fix."""
    bound_for_pad: bool
    is_done: bool
    """It is to land, without an order."""
    trouble: str
    is_above_one: bool = False
    """Its ranges have just shown an aircraft on the ground below."""


class Flight:
    def __init__(
        self,
        estimator: Estimator,
        authority: Authority,
        brief: Brief,
        peers: Peers,
        start_m: Point3,
        now_s: float,
    ) -> None:
        self.state = DroneState.TAKING_OFF
        self.station_m = start_m
        self.trouble = ""
        self._now = Circumstances((), False, False, False, False, "")
        self._estimator, self._authority, self._safety = estimator, authority, brief.safety
        self._brief, self._peers, self._pad_m = brief, peers, start_m[:2]
        self._began_s = now_s
        self._health = Health(brief.safety, now_s)
        self._shaper = Shaper()
        self._asked_mps = STILL
        self._started: Guidance | None = None
        """The guidance at whose start the drone has been."""
        self._descent: Descent | None = None
        """None while it lands means that the autopilot does."""
        self._vacated: list[Circle] = []
        """Where its replacement will hover."""
        self._braking = False

    def step(
        self, guidance: Guidance, situation: Situation, telemetry: Telemetry, now: Circumstances
    ) -> Intent:
        self._now = now
        order = Order.LAND if now.is_done else self._authority.order(situation.now_s)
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
        if situation.on_trial and self.state is not DroneState.FLYING:
            wanted_mps = level_at_most(wanted_mps, _ON_TRIAL_MPS)
        if situation.dodge:
            wanted_mps = situation.dodge.instead_of(wanted_mps, situation.position_m[2])
        elif self._is_off_its_line(guidance, situation):
            known = self._peers, situation.position_m, wanted_mps[:2], situation.now_s
            wanted_mps = (*past_the_rest(*known), wanted_mps[2])
        if situation.now_s - telemetry.at_s > TELEMETRY_LIFE_S:
            wanted_mps = STILL
        return self._fly(wanted_mps)

    def _take_off(self, situation: Situation, telemetry: Telemetry, order: Order) -> None:
        # The autopilot climbs by its own velocity, so in any doubt it is not waited for.
        off_m = math.dist(situation.position_m[:2], self.station_m[:2])
        unsafe = self._drifts(situation) or situation.dodge or off_m > _TAKE_OFF_ASTRAY_M
        astray = unsafe and telemetry.lifted
        if (
            telemetry.airborne
            or astray
            or (telemetry.armed and telemetry.height_m > _TAKE_OFF_M + 1)
        ):
            self.state, self._health = DroneState.CLIMBING, Health(self._safety, situation.now_s)
            self._shaper.velocity_mps = 0.0, 0.0, situation.velocity_mps[2]
        elif telemetry.armed and telemetry.mode is Mode.OTHER and telemetry.height_m > 0.5:
            self.state, self.trouble = DroneState.PILOTED, "a pilot has taken it over"
        elif order is Order.LAND or self._authority.replaced:
            self.state = DroneState.LANDING
        elif wrong := own_problems(telemetry)[len(telemetry.problems) :]:
            self.state, self.trouble = DroneState.LANDING, wrong[0].detail
        elif situation.now_s - self._began_s > _TAKE_OFF_TIMEOUT_S:
            words = "".join(f"; {problem.detail}" for problem in telemetry.problems)
            self.trouble = f"it did not take off{words}"
            self.state = DroneState.LANDING

    def _check(
        self, guidance: Guidance, situation: Situation, telemetry: Telemetry, order: Order
    ) -> None:
        """The transitions that leave the plan."""
        off_m = math.dist(situation.position_m[:2], self.station_m[:2])
        self._health.watch(
            situation,
            telemetry,
            self._asked_mps,
            fixed=situation.fixed or guidance.needs_no_fix,
            astray_m=off_m if self.state.hovering else 0.0,
            has_gossip=self._now.has_gossip,
        )
        if not telemetry.armed or self.state is DroneState.LANDED:
            self.trouble = self.trouble or ("" if self.state.out else "its motors have stopped")
            self.state = DroneState.LANDED
        elif telemetry.mode is Mode.OTHER:
            self.state, self.trouble = DroneState.PILOTED, "a pilot has taken it over"
        elif self.state is DroneState.PILOTED:
            self._take_back(guidance, situation, order)
        elif self.state is not DroneState.LANDING:
            own = self._health.trouble(situation, telemetry, self._peers)
            self.trouble = own or self._now.trouble
            if telemetry.mode is Mode.LAND and not telemetry.reclaimable:
                self.trouble = AUTOPILOT_LANDS
            if self.trouble or order is Order.LAND or self._authority.replaced:
                self._begin_landing(guidance, situation, order)

    def _take_back(self, guidance: Guidance, situation: Situation, order: Order) -> None:
        """From a pilot, who may have left it far from any anchor."""
        self._health, self._shaper = Health(self._safety, situation.now_s), Shaper()
        self.station_m, self._asked_mps = situation.position_m, STILL
        self._begin_landing(guidance, situation, order)
        if not situation.fixed:
            self._descent = None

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

    def _begin_landing(self, guidance: Guidance, situation: Situation, order: Order) -> None:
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
        stop_m, goal_m = self.station_m[:2], guidance.goal_m[:2]
        homeward = self._now.bound_for_pad
        at_pad = math.dist(stop_m, goal_m if homeward else self._pad_m) < _IN_PLACE_M
        if not homeward and order is not Order.LAND:
            self._vacated = [(*goal_m, _REPLACEMENT_M)]
        self.state, self._braking = DroneState.LANDING, True
        self._descent = Descent(self._brief, self._peers, self.station_m, situation, at_pad=at_pad)
        if at_pad and self._now.is_done:
            self._descent.mind_wrecks(self._now.keep_off)

    def _descend(self, situation: Situation, telemetry: Telemetry) -> Intent:
        descent, position_m = self._descent, situation.position_m
        # LAND would be carried off by a velocity that is far wrong.
        drifts = self._drifts(situation)
        sinks = telemetry.velocity_mps[2] < -_SINKING_MPS
        if (
            descent is None
            or (position_m[2] < _HAND_OVER_M and not (drifts and sinks))
            or (telemetry.mode is Mode.LAND and not telemetry.reclaimable)
            or not self._health.follows
            or self._health.is_unfed
        ):
            self._descent, self.station_m = None, position_m
            return Land()
        if self._now.is_above_one:
            descent.move_on(position_m[:2])
        circles = [*self._now.keep_off, *self._vacated]
        vx, vy, vz = descent.steer(situation, circles, hears_peers=self._now.hears_peers)
        self.station_m = (*descent.place_m, self.station_m[2])
        self._braking &= math.hypot(*self._shaper.velocity_mps[:2]) > _BRAKED_MPS
        return self._fly((vx, vy, 0.0 if self._braking else vz))

    def _is_off_its_line(self, guidance: Guidance, situation: Situation) -> bool:
        if self._started is guidance:
            return guidance.astray
        return math.dist(situation.position_m[:2], self.station_m[:2]) > _TAKE_OFF_ASTRAY_M

    def _drifts(self, situation: Situation) -> bool:
        return situation.doubting or abs(self._estimator.drift_mps) > _HARMLESS_DRIFT_MPS

    def _fly(self, wanted_mps: Point3) -> Fly:
        estimator = self._estimator
        intent = Fly(
            *estimator.for_autopilot(*self._shaper.step(wanted_mps, estimator.velocity_mps))
        )
        self._asked_mps = intent.velocity_mps
        return intent
