"""A battery level for an autopilot that reports none."""

import math

from msgspec.structs import replace

from hexswarm.formats.mission import ASSUMED_ENDURANCE_S, Timers
from hexswarm_agent.ports import Telemetry


class FlightTimer:
    """Takes the battery for full at first, and for empty after `safety.endurance_s`."""

    def __init__(self) -> None:
        self._flown_s, self._last_s = 0.0, math.inf

    def fill_in(self, telemetry: Telemetry, safety: Timers) -> Telemetry:
        self._flown_s += max(telemetry.at_s - self._last_s, 0.0) * telemetry.armed
        self._last_s = telemetry.at_s
        if telemetry.battery is not None or not self._flown_s:
            return telemetry
        used = self._flown_s / (safety.endurance_s or ASSUMED_ENDURANCE_S)
        return replace(telemetry, battery=max(1 - used, 0.0))
