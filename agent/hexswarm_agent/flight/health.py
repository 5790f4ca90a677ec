"""The reasons for which a drone in the air gives up, each on its own timer."""

import math

from hexswarm.formats.mission import SafetySettings
from hexswarm.geometry.lattice import Point3
from hexswarm_agent.ports import Telemetry

TELEMETRY_LIFE_S = 0.7

_STALL_MPS, _STALL_S = 0.3, 4.0
_ECHO_LIFE_S = 2.5


class Health:
    def __init__(self, safety: SafetySettings, now_s: float) -> None:
        self._safety = safety
        self._checked_s = self._following_s = now_s
        self._blind_s = 0.0

    def follows(self, now_s: float, telemetry: Telemetry, asked_mps: Point3) -> bool:
        """Whether the aircraft has lately been seen to do as it is asked."""
        miss_mps = math.dist(asked_mps, telemetry.velocity_mps)
        if miss_mps < max(_STALL_MPS, math.hypot(*asked_mps) / 2):
            self._following_s = telemetry.at_s
        return now_s - self._following_s <= _STALL_S

    def trouble(
        self, now_s: float, telemetry: Telemetry, asked_mps: Point3, *, fixed: bool, echo_s: float
    ) -> str:
        """Why it must land, or nothing."""
        safety = self._safety
        # Without the bus there are no beacons and so no fix, and the lease is the timer for that.
        if fixed:
            self._blind_s = 0.0
        elif now_s - echo_s < _ECHO_LIFE_S:
            self._blind_s += now_s - self._checked_s
        self._checked_s = now_s
        if not self.follows(now_s, telemetry, asked_mps):
            return "its aircraft does not follow setpoints"
        if telemetry.battery is not None and telemetry.battery <= safety.battery_reserve:
            return "its battery is down to the reserve"
        if now_s - echo_s > safety.lease_s:
            return f"it was without the bus for {safety.lease_s:g} s"
        if self._blind_s > safety.blind_s:
            return f"it was without a fix for {safety.blind_s:g} s"
        return ""
