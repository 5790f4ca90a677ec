"""Which source of position one autopilot listens to: GNSS, or the fix that it is fed."""

import math
from typing import Literal, TypeAlias

from hexswarm_sitl.vehicles.copter import Copter
from hexswarm_sitl.vehicles.estimator import Estimator

Grade: TypeAlias = Literal["fixed", "float", "plain"]


class Sensors:
    def __init__(self, copter: Copter, estimator: Estimator, i: int, *, gnss: bool) -> None:
        self.has_gnss = self.receiver = gnss
        self.on_fix = not gnss
        self.grade: Grade = "fixed"
        """Of an RTK receiver's solution."""
        self.jammed_s = math.inf
        """When it lost GNSS, by its own clock."""
        self._copter, self._estimator, self._i = copter, estimator, i
        if not gnss:
            self._apply()
            copter.has_origin = False
            copter.unaided_s = estimator.unaided_s[i] = math.inf

    def jam(self, on: bool) -> None:
        self.jammed_s = min(self.jammed_s, self._copter.now_s) if on else math.inf
        if self.receiver:
            self.has_gnss = not on
            self._apply()

    def select(self, fix: bool) -> None:
        self.on_fix = fix or not self.receiver
        self._apply()

    def feed(self, position_m: complex, error_m: float, resets: int) -> None:
        self._copter.fed_s = self._copter.now_s
        if self.on_fix:
            self._estimator.feed(self._i, position_m, error_m, resets)

    def _apply(self) -> None:
        own = self.has_gnss and not self.on_fix
        self._estimator.use_own_source(self._i, own)
        if own:
            self._copter.unaided_s = 0.0
