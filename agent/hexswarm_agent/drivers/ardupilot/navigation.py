"""The autopilot's estimate: when it was made, above what, and with its jumps taken out."""

import math
from collections import deque

from hexswarm.geometry.lattice import Point3
from hexswarm_agent.drivers.ardupilot.codec import Message

_REMEMBERED_PINGS = 4
_REMEMBERED_SAMPLES = 16
_JUMP_M = 0.25
_SURPRISE_MPS2 = 2.5
_SANE = 1e6


class Navigation:
    """Samples carry the time since the autopilot's boot; round trips tell when that boot was.

    Arrival times could not tell it: they would make a steady backlog look fresh.
    """

    def __init__(self) -> None:
        self.velocity_mps: Point3 = (0.0, 0.0, 0.0)
        self.position_m: Point3 = (0.0, 0.0, 0.0)
        self.at_s = -math.inf
        self.ground_m: float | None = None
        """The height of where it stood, above its origin."""
        self.raw_m = self.position_m
        """With its jumps."""
        self.uptime_s = -math.inf
        self._boot_s = math.inf
        self._pings: deque[tuple[int, float]] = deque(maxlen=_REMEMBERED_PINGS)
        self._earliest_boots_s: deque[float] = deque(maxlen=_REMEMBERED_PINGS)
        self._latest_uptime_s = 0.0
        self._velocities: deque[tuple[float, Point3]] = deque(maxlen=_REMEMBERED_SAMPLES)

    def ping(self, now_s: float) -> int:
        """The stamp to send in a TIMESYNC."""
        stamp_ns = round(now_s * 1e9)
        self._pings.append((stamp_ns, self._latest_uptime_s))
        return stamp_ns

    def hear_pong(self, message: Message) -> bool:
        """Returns whether the autopilot has rebooted."""
        known_s = dict(self._pings).get(message.ts1)
        if known_s is None or message.tc1 <= 0:
            return False
        uptime_s: float = message.tc1 / 1e9
        self._latest_uptime_s = max(self._latest_uptime_s, uptime_s)
        self._earliest_boots_s.append(message.ts1 / 1e9 - uptime_s)
        self._boot_s = max(self._earliest_boots_s)
        return uptime_s < known_s - 0.1

    def hear_home(self, message: Message) -> None:
        """Home is where it armed, which an agent restarted in flight has not seen."""
        if self.ground_m is None and abs(message.z) < _SANE:
            self.ground_m = -message.z

    def hear_sample(self, message: Message, now_s: float, standing: bool) -> None:
        uptime_s = message.time_boot_ms / 1000
        raw_m = (message.y, message.x, -message.z)
        velocity_mps = (message.vy, message.vx, -message.vz)
        if uptime_s <= self.uptime_s or not all(abs(n) < _SANE for n in raw_m + velocity_mps):
            return
        if standing or self.uptime_s < 0:
            self.position_m = raw_m
        else:
            self.position_m = self._carried(raw_m, velocity_mps, uptime_s - self.uptime_s)
        if standing:
            self.ground_m = raw_m[2]
        self.raw_m, self.velocity_mps, self.uptime_s = raw_m, velocity_mps, uptime_s
        self._latest_uptime_s = max(self._latest_uptime_s, uptime_s)
        self._boot_s = min(self._boot_s, now_s - uptime_s)
        self.at_s = max(self.at_s, min(self._boot_s + uptime_s, now_s))
        self._velocities.append((uptime_s, velocity_mps))

    def flown_m(self, last_s: float) -> Point3:
        """In that short time before the newest sample, by its velocity alone."""
        midway_s = self.uptime_s - last_s / 2
        _, (east, north, up) = min(self._velocities, key=lambda one: abs(one[0] - midway_s))
        return east * last_s, north * last_s, up * last_s

    def _carried(self, raw_m: Point3, velocity_mps: Point3, dt_s: float) -> Point3:
        """Follows the estimate, except where it has moved further than its velocity explains."""
        tolerance_m = _JUMP_M + _SURPRISE_MPS2 * dt_s**2

        def along(axis: int) -> float:
            moved_m = raw_m[axis] - self.raw_m[axis]
            flown_m = (velocity_mps[axis] + self.velocity_mps[axis]) / 2 * dt_s
            jumped = abs(moved_m - flown_m) > tolerance_m
            return self.position_m[axis] + (flown_m if jumped else moved_m)

        return along(0), along(1), along(2)
