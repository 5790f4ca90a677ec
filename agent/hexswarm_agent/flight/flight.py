"""One flight, from the order to take off until touchdown: its mode, and what that mode wishes."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from hexswarm.geometry.envelope import PLACING_M
from hexswarm.geometry.lattice import Point3
from hexswarm.wire.orders import Brief, Circle, Order
from hexswarm.wire.reports import Cause, DroneState, Rule
from hexswarm_agent.flight.descent import Descent
from hexswarm_agent.flight.modes import Event, Modes
from hexswarm_agent.gossip.peers import Peers
from hexswarm_agent.guidance import Guidance, Leave
from hexswarm_agent.guidance.motion import IN_PLACE_M, towards
from hexswarm_agent.localization.estimate import Estimate
from hexswarm_agent.ports import Land, Mode, TakeOff, Telemetry
from hexswarm_agent.safety.traffic import at_most


class Orders(NamedTuple):
    """What the coordinator, or the swarm without it, asks of this drone."""

    order: Order
    leave: Leave
    must_land: bool
    bound_for_pad: bool
    keep_off: Sequence[Circle]
    hears_peers: bool
    """It would hear of another drone that has left the plan."""


class Flight:
    def __init__(self, modes: Modes, brief: Brief, peers: Peers, start_m: Point3) -> None:
        self.station_m = start_m
        self.cause: Cause | None = None
        self._modes, self._brief, self._peers, self._pad_m = modes, brief, peers, start_m[:2]
        self._aircraft = brief.envelope.aircraft
        self._started: Guidance | None = None
        """The guidance at whose start the drone has been."""
        self._descent: Descent | None = None
        """None while it lands means that the autopilot does."""
        modes.on(Event.LAUNCHES)

    def choose_mode(
        self,
        guidance: Guidance,
        own: Estimate,
        telemetry: Telemetry,
        orders: Orders,
        causes: Sequence[Cause],
        column_m: float,
    ) -> None:
        """`column_m` is to the nearest other aircraft, seen from above."""
        modes, was_out, leaves = self._modes, self._modes.state.out, causes or orders.must_land
        if telemetry.lifted:
            modes.on(Event.LIFTS_OFF)
        if not telemetry.armed and modes.on(Event.DISARMS):
            causes = [Cause.MOTORS_STOPPED]
        elif telemetry.mode is Mode.OTHER and telemetry.lifted:
            modes.on(Event.IS_TAKEN_OVER)
            self.cause, self.station_m = Cause.PILOT, own.position_m
        elif modes.on(Event.IS_HANDED_BACK) or (leaves and modes.on(Event.LEAVES)):
            self._descent = self._way_down(guidance, own, orders) if telemetry.lifted else None
        if modes.state.out and not was_out and causes:
            self.cause = self.cause or causes[0]
        if not (descent := self._descent):
            return
        is_clear = column_m > self._brief.envelope.least_clearance_m
        is_clear &= all(math.dist(own.position_m[:2], at_m) > m for *at_m, m in orders.keep_off)
        descent.has_no_time |= Cause.UNFED in causes
        is_over = descent.is_over(own, Cause.STALLED in causes, is_clear)
        if Cause.AUTOPILOT_LANDS in causes or is_over:
            self._descent, self.station_m = None, own.position_m

    def wish(
        self, guidance: Guidance, own: Estimate, orders: Orders, rule: Rule
    ) -> Point3 | TakeOff | Land | None:
        """A velocity, unless the autopilot or a pilot flies. `rule` has changed the last one."""
        match self._modes.state:
            case DroneState.TAKING_OFF:
                return TakeOff(self._brief.envelope.low_m)
            case DroneState.LANDED | DroneState.PILOTED:
                return None
            case DroneState.LANDING if self._descent:
                wish_mps = self._descent.steer(own, orders.keep_off, rule, orders.hears_peers)
                self.station_m = (*self._descent.place_m, self.station_m[2])
                return wish_mps
            case DroneState.LANDING:
                return Land()
        return self._follow(guidance, own, orders, rule)

    def _follow(self, guidance: Guidance, own: Estimate, orders: Orders, rule: Rule) -> Point3:
        if self._started is not guidance:
            if orders.order in (Order.CLIMB, Order.GO):
                self.station_m = guidance.station_m
            # One that is kept off its place is as near as it may come.
            near_m = self._brief.envelope.under_m if rule.yields else IN_PLACE_M
            there = math.dist(own.position_m, self.station_m) < near_m
            if not there or self.station_m != guidance.station_m:
                self._modes.on(Event.STOPS if there else Event.SEEKS_START)
                return towards(self._aircraft, own.position_m, self.station_m)
            self._started = guidance
        wish_mps = guidance.steer(own, orders.leave)
        self.station_m = guidance.station_m
        in_place = abs(own.position_m[2] - self.station_m[2]) < 2 * PLACING_M
        resting = Event.ARRIVES if guidance.arrived and in_place else Event.STOPS
        self._modes.on(Event.SETS_OFF if guidance.underway else resting)
        return wish_mps

    def _way_down(self, guidance: Guidance, own: Estimate, orders: Orders) -> Descent:
        stop_m = self.station_m[:2]
        if self._started is guidance:  # as soon as it can, and no further than its grant reaches
            braking_m = self._aircraft.braking_m(math.hypot(*own.velocity_mps[:2])) + IN_PLACE_M
            at_m = complex(*own.position_m[:2])
            at_m += at_most(complex(*stop_m) - at_m, braking_m)
            stop_m = at_m.real, at_m.imag
        goal_m = guidance.goal_m[:2]
        at_pad = math.dist(stop_m, goal_m if orders.bound_for_pad else self._pad_m) < IN_PLACE_M
        is_replaced = not orders.bound_for_pad and orders.order is not Order.LAND
        return Descent(self._brief, self._peers, stop_m, at_pad, goal_m if is_replaced else None)
