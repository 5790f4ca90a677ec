"""How good the autopilot's two GNSS receivers are. The logic steers only by an RTK position."""

import math

from hexswarm_agent.drivers.ardupilot.codec import Message, mav
from hexswarm_agent.drivers.ardupilot.navigation import Navigation
from hexswarm_agent.drivers.ardupilot.setup import Setup
from hexswarm_agent.drivers.ardupilot.sources import GNSS_LOST_S, SOLUTION_LIFE_S
from hexswarm_agent.ports import Solution

_FEWEST_SATELLITES = 5
_WORST_M, _WORST_MPS = 8.0, 2.0
_FORGIVING = 0.2
"""A jammed receiver flickers, so a good second makes up for only this much of a bad one."""
_LONGEST_GAP_S = 0.7
_DEGREE_M = 111_200.0
_RTK = mav.GPS_FIX_TYPE_RTK_FLOAT, mav.GPS_FIX_TYPE_RTK_FIXED


class Receiver:
    """Times are by the newest sample of the estimate, so a backlog does not look sudden."""

    def __init__(self, navigation: Navigation) -> None:
        self.lost = False
        self.report: Message | None = None
        """The newest, if that was good."""
        self._navigation = navigation
        self._bad_s, self._heard_s = 0.0, -math.inf
        self._ground_m: float | None = None

    def hear(self, message: Message, standing: bool) -> None:
        # For 4 s the autopilot repeats a silent receiver's last word. Only its time stands still.
        age_s = self._age_s(message)
        silent_s = age_s if age_s > SOLUTION_LIFE_S else 0.0
        good = (
            not silent_s
            and message.fix_type >= mav.GPS_FIX_TYPE_3D_FIX
            and message.satellites_visible >= _FEWEST_SATELLITES
            and getattr(message, "h_acc", 0) <= 1000 * _WORST_M
            and getattr(message, "vel_acc", 0) <= 1000 * _WORST_MPS
        )
        self.report = message if good else None
        if good and standing and message.fix_type == mav.GPS_FIX_TYPE_RTK_FIXED:
            self._ground_m = message.alt / 1000
        now_s = self._navigation.at_s
        if now_s == -math.inf:
            return
        dt_s, self._heard_s = now_s - self._heard_s, now_s
        self._bad_s += min(dt_s, _LONGEST_GAP_S) * (-_FORGIVING if good else 1)
        self._bad_s = min(max(self._bad_s, silent_s), GNSS_LOST_S)
        self.lost = self._bad_s > (0 if self.lost else GNSS_LOST_S - 0.1)

    def solution(self, lag_s: float) -> Solution | None:
        """The receiver measured it `lag_s` before the autopilot had it."""
        report = self.report
        if not (report and report.fix_type in _RTK and abs(report.lat) <= 89e7):
            return None
        if abs(age_s := self._age_s(report)) > SOLUTION_LIFE_S or not (report.lat or report.lon):
            return None
        east_m, north_m, up_m = self._navigation.flown_m(age_s + lag_s)
        latitude_deg, ground_m = report.lat / 1e7, self._ground_m
        fixed = report.fix_type == mav.GPS_FIX_TYPE_RTK_FIXED
        return Solution(
            latitude_deg + north_m / _DEGREE_M,
            report.lon / 1e7 + east_m / _DEGREE_M / math.cos(math.radians(latitude_deg)),
            fixed,
            report.alt / 1000 + up_m - ground_m if fixed and ground_m is not None else None,
        )

    def _age_s(self, report: Message) -> float:
        return float(self._navigation.uptime_s - report.time_usec / 1e6)


class Receivers:
    """Numbered from 1, as in their parameters."""

    def __init__(self, navigation: Navigation, setup: Setup) -> None:
        self._setup = setup
        self._each = {number: Receiver(navigation) for number in (1, 2)}

    @property
    def lost(self) -> bool:
        """None that the autopilot would fly on is any good."""
        return all(self._each[number].lost for number in self._setup.flown_receivers)

    @property
    def altitude_m(self) -> float | None:
        """Above the sea."""
        return next((one.report.alt / 1000 for one in self._each.values() if one.report), None)

    @property
    def plain_fix(self) -> tuple[float, float] | None:
        reports = (self._each[number].report for number in self._setup.flown_receivers)
        places = ((one.lat / 1e7, one.lon / 1e7) for one in reports if one and abs(one.lat) <= 90e7)
        return next(places, None)

    def hear(self, number: int, message: Message, standing: bool) -> None:
        self._each[number].hear(message, standing)

    def solution(self) -> Solution | None:
        """The better of the two, and the first of equals."""
        setup = self._setup
        each = (self._each[n].solution(setup.receiver_lag_s(n)) for n in setup.receivers)
        return max(filter(None, each), key=lambda solution: solution.fixed, default=None)
