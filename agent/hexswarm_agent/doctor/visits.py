"""Answers an operator's checkups, beside the agent's logic. In a flight it touches nothing."""

import math
from collections.abc import Callable, Iterable

from msgspec.structs import replace

from hexswarm.formats.mission import Mission
from hexswarm.wire.checks import Problem
from hexswarm.wire.checkup import CHECKUP, Chart, Checkup, Finding
from hexswarm.wire.codec import Message
from hexswarm.wire.orders import Beat, Order
from hexswarm_agent.doctor.doctor import Doctor
from hexswarm_agent.drivers.autopilot import Autopilot
from hexswarm_agent.drivers.radio import NoRadio, Radio
from hexswarm_agent.ports import Telemetry

_FLIGHT_LIFE_S = 30.0
_TREATED = Problem("parameters", "wait", "`ctl doctor --fix` is at work on it")
_BUSY = Finding("link", "fault", "it is armed, or a flight is under way: ask again after landing")


class Visits:
    topics = frozenset([CHECKUP])

    def __init__(
        self,
        mission: Mission,
        drone: int,
        links: tuple[Autopilot, Radio | NoRadio],
        clock: Callable[[], float],
    ) -> None:
        self._mission, self._drone, self._links, self._clock = mission, drone, links, clock
        self._doctor: Doctor | None = None
        self._chart: Chart | None = None
        self._flying_s = -math.inf

    def sift(self, arrivals: Iterable[tuple[Message, float]]) -> list[tuple[Message, float]]:
        """Returns those that are for the logic."""
        rest: list[tuple[Message, float]] = []
        for message, at_s in arrivals:
            if isinstance(message, Checkup):
                self.hear(message)
                continue
            if isinstance(message, Beat) and message.order not in (Order.WAIT, Order.LAND):
                self._flying_s = at_s
            rest.append((message, at_s))
        return rest

    def hear(self, checkup: Checkup) -> None:
        if checkup.drones and self._drone not in checkup.drones:
            return
        doctor, vehicle = self._doctor, self._links[0].vehicle
        if self._is_in_flight or (vehicle and vehicle.armed):
            self._chart = Chart(
                drone=self._drone, nonce=checkup.nonce, ready=True, findings=[_BUSY]
            )
            return
        if doctor is None or not (doctor.nonce == checkup.nonce or doctor.is_treating):
            known = self._mission, self._drone, checkup.nonce, self._links, self._clock
            doctor = self._doctor = Doctor(*known)
        offered = doctor.chart(checkup.answers)
        if offered.ticket and offered.ticket == checkup.tickets.get(self._drone):
            doctor.treat(offered)
        self._chart = doctor.chart(checkup.answers)

    def watch(self, telemetry: Telemetry | None) -> Telemetry | None:
        """Call it once a tick. While parameters are written, the aircraft does not take off."""
        if self._doctor and self._is_in_flight:
            self._doctor.close()
            self._doctor = None
        if self._doctor:
            self._doctor.step(telemetry)
            if telemetry and self._doctor.is_treating:
                return replace(telemetry, problems=(*telemetry.problems, _TREATED))
        return telemetry

    def charts(self) -> list[Chart]:
        """One, if it has been asked since the last call."""
        chart, self._chart = self._chart, None
        return [chart] if chart else []

    @property
    def _is_in_flight(self) -> bool:
        return self._clock() < self._flying_s + _FLIGHT_LIFE_S
