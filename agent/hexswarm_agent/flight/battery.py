"""A battery level for an autopilot that reports none."""

from msgspec.structs import replace

from hexswarm.formats.mission import ASSUMED_ENDURANCE_S, Timers
from hexswarm_agent.ports import Telemetry


class FlightTimer:
    """Takes the battery for full at take-off, and for empty after `safety.endurance_s`."""

    def __init__(self) -> None:
        self._armed_s: float | None = None

    def fill_in(self, telemetry: Telemetry, safety: Timers) -> Telemetry:
        if self._armed_s is None and telemetry.armed:
            self._armed_s = telemetry.at_s
        if telemetry.battery is not None or self._armed_s is None:
            return telemetry
        used = (telemetry.at_s - self._armed_s) / (safety.endurance_s or ASSUMED_ENDURANCE_S)
        return replace(telemetry, battery=max(1 - used, 0.0))
