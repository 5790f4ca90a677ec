"""The position that the agent offers its autopilot, to fly on or to fall back on."""

import cmath
import math

from hexswarm.wire.orders import Brief
from hexswarm_agent.localization.estimator import turned
from hexswarm_agent.localization.localizer import Localizer
from hexswarm_agent.ports import Fix, Telemetry

_DECLARED_M = 10.0
"""Far more than the true error. An autopilot that trusts the fix more passes its errors on."""
_RECKONS_S = 30.0
"""Without ranges it only echoes the autopilot, which then goes on leaning into the wind and taking
setpoints. That is for the way straight down. Any longer, and the aircraft would fly away on it."""


class Feed:
    def __init__(self) -> None:
        self._resets, self._place_m, self._fed_m = 0, 0j, 0j
        self._echoed_s = math.inf
        self._last: tuple[Localizer, int] | None = None

    @property
    def has_begun(self) -> bool:
        return self._last is not None

    def echo(self, now_s: float, telemetry: Telemetry) -> Fix | None:
        """For an agent that has started in the air, and knows of no place but the autopilot's."""
        self._echoed_s = min(self._echoed_s, now_s)
        if now_s - self._echoed_s > _RECKONS_S:
            return None
        east_m, north_m = telemetry.local_m
        return Fix(
            at_s=now_s, east_m=east_m, north_m=north_m, error_m=_DECLARED_M, resets=0, origin=None
        )

    def offer(self, now_s: float, brief: Brief, localizer: Localizer) -> Fix | None:
        estimator = localizer.estimator
        if estimator.flying and now_s - localizer.ranged_s > _RECKONS_S:
            return None
        place_m = complex(*estimator.position_m(now_s)[:2])
        if self._last and self._last[0] is localizer and estimator.flying:
            # An autopilot whose compass is turned must see itself move the way that it believes.
            self._fed_m += (place_m - self._place_m) * cmath.rect(
                1, -estimator.heading_error * localizer.on_our_fix
            )
        else:
            self._fed_m = place_m
        self._resets += self._last != (localizer, estimator.steps)
        self._last, self._place_m = (localizer, estimator.steps), place_m
        east_m, north_m = turned(
            self._fed_m.real, self._fed_m.imag, math.radians(brief.rotation_deg)
        )
        return Fix(
            at_s=now_s,
            east_m=east_m,
            north_m=north_m,
            error_m=_DECLARED_M,
            resets=self._resets,
            origin=brief.origin,
        )
