"""What faults add to the positions of RTK receivers. Vectors are east + 1j * north."""

import math

import numpy as np

from hexswarm.geometry.lattice import Mask
from hexswarm_sitl.vehicles.estimator import wander
from hexswarm_sitl.vehicles.response import Vectors

_FLOAT_M, _FLOAT_S = 0.3, 20.0
"""The sigma of a float solution's error along each axis, and how long it lasts."""
_BELIEVED_M, _BELIEVED_S = 5.0, 0.5
"""ArduCopter follows a step of 3 m at up to 1.6 m/s, and rejects one of 8 m."""


class Receivers:
    def __init__(self, count: int, rng: np.random.Generator) -> None:
        self.wandering: Mask = np.zeros(count, bool)
        self.shift_m: Vectors = np.zeros(count, np.complex128)
        self._wander_m, self._believed_m = np.zeros((2, count), np.complex128)
        self._rng = rng

    @property
    def error_m(self) -> Vectors:
        return np.asarray(self.shift_m + self._wander_m)

    def step(self, dt_s: float) -> Vectors | None:
        """By how much that has just moved each autopilot's own estimate, if any."""
        if not (self.wandering.any() or self.error_m.any() or self._believed_m.any()):
            return None
        self._wander_m = self.wandering * wander(
            self._wander_m, _FLOAT_M, dt_s / _FLOAT_S, self._rng
        )
        step_m = self.error_m - self._believed_m
        moved_m: Vectors = step_m * -math.expm1(-dt_s / _BELIEVED_S) * (abs(step_m) <= _BELIEVED_M)
        self._believed_m += moved_m
        return moved_m
