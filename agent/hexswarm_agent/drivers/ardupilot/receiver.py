"""How good the autopilot's first GNSS receiver is. Only with RTK is its position ever read."""

import math

from hexswarm_agent.drivers.ardupilot.codec import Message, mav
from hexswarm_agent.drivers.ardupilot.navigation import Navigation
from hexswarm_agent.drivers.ardupilot.sources import GNSS_LOST_S
from hexswarm_agent.ports import GlobalFix

_FEWEST_SATELLITES = 5
_WORST_M, _WORST_MPS = 8.0, 2.0
_FORGIVING = 0.2
"""A jammed receiver flickers, so a good second makes up for only this much of a bad one."""
_LIFE_S = 0.7
_SETTLE_S = 2.0
"""A solution steps when it becomes fixed, and the autopilot's estimate follows slowly."""
_CARRY_S = 0.25
_DEGREE_M = 111_200.0


class Receiver:
    """Times are by the newest sample of the estimate, so a backlog does not look sudden."""

    def __init__(self, navigation: Navigation) -> None:
        self.lost = False
        self._navigation = navigation
        self._bad_s = 0.0
        self._heard_s, self._fixed_s = -math.inf, math.inf
        self._place: tuple[float, float, float] | None = None

    def hear_quality(self, message: Message) -> None:
        now_s = self._navigation.at_s
        if now_s == -math.inf:
            return
        dt_s, self._heard_s = now_s - self._heard_s, now_s
        good = (
            message.fix_type >= mav.GPS_FIX_TYPE_3D_FIX
            and message.satellites_visible >= _FEWEST_SATELLITES
            and message.h_acc <= 1000 * _WORST_M
            and message.vel_acc <= 1000 * _WORST_MPS
        )
        self._bad_s += min(dt_s, _LIFE_S) * (-_FORGIVING if good else 1)
        self._bad_s = min(max(self._bad_s, 0), GNSS_LOST_S)
        self.lost = self._bad_s > (0 if self.lost else GNSS_LOST_S - 0.1)
        fixed = good and message.fix_type == mav.GPS_FIX_TYPE_RTK_FIXED
        self._fixed_s = min(self._fixed_s, now_s) if fixed else math.inf

    def hear_position(self, message: Message) -> None:
        uptime_s = message.time_boot_ms / 1000
        if abs(message.lat) <= 89e7 and (message.lat or message.lon):
            self._place = uptime_s, message.lat / 1e7, message.lon / 1e7

    def global_fix(self) -> GlobalFix | None:
        navigation = self._navigation
        fixed = self._fixed_s + _SETTLE_S <= navigation.at_s <= self._heard_s + _LIFE_S
        if not fixed or self._place is None:
            return None
        uptime_s, latitude_deg, longitude_deg = self._place
        if abs(age_s := navigation.uptime_s - uptime_s) > _CARRY_S:
            return None
        east_deg, north_deg = (mps * age_s / _DEGREE_M for mps in navigation.velocity_mps[:2])
        east_deg /= math.cos(math.radians(latitude_deg))
        return GlobalFix(latitude_deg + north_deg, longitude_deg + east_deg)
