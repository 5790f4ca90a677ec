"""How a copter's velocity follows its setpoints, for a whole fleet at once.

The autopilot smooths a setpoint into a path of bounded acceleration and jerk, and the airframe
chases that path. Arrays are complex with a column per vehicle: row 0 is east + 1j * north, and
row 1 is up. So one `abs` serves the horizontal and the vertical limits.
"""

import math
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from hexswarm.geometry.dynamics import ARDUCOPTER
from hexswarm.geometry.lattice import Floats, Mask

Vectors: TypeAlias = NDArray[np.complex128]

_SUBSTEP_S = 0.05
_ACCELERATION_MPS2 = np.array([[ARDUCOPTER.brake_mps2], [1.0]])
_JERK_MPS3 = 5.0
_TOP_AIRSPEED_MPS = ARDUCOPTER.top_airspeed_mps
_GAIN_HZ = _JERK_MPS3 / _ACCELERATION_MPS2

# The airframe is two equal lags under a velocity loop, fitted to ArduCopter's measured steps.
_LAG_S = np.array([[0.096], [0.073]])
_VELOCITY_GAIN_HZ = np.array([[2.87], [1.77]])
_FEED_FORWARD = np.array([[0.785], [0.96]])

_LEARNING_S = 0.9
"""The velocity loop's integrator learns to lean on the drag."""
_FULL_LEAN_MPS2 = 5.66
_POSITION_GAIN_HZ = 1.0


class Response:
    def __init__(self, count: int) -> None:
        self._state: Vectors = np.zeros((5, 2, count), np.complex128)
        self.velocity_mps: Vectors = self._state[0]
        self._learned_mps2: Vectors = np.zeros(count, np.complex128)
        self.thrust_mps2: Vectors = np.zeros(count, np.complex128)
        """Its level part: all of the acceleration that is not the air's."""
        self._astray_m: Vectors | None = None

    def stop(self, vehicles: Mask) -> None:
        self._state[:, :, vehicles] = self._learned_mps2[vehicles] = 0
        if self._astray_m is not None:
            self._astray_m[vehicles] = 0

    def correct(self, position_m: Vectors, velocity_mps: Vectors) -> None:
        """The estimate has moved by this much, and the position loop will fly it back."""
        self.velocity_mps[0] += velocity_mps
        astray_m = position_m + velocity_mps / _VELOCITY_GAIN_HZ[0]
        self._astray_m = astray_m if self._astray_m is None else self._astray_m + astray_m

    def advance(
        self,
        wanted_mps: Vectors,
        wanted_mps2: Vectors,
        valid_s: Floats,
        wind_mps: Vectors,
        dt_s: float,
        adrift: list[int],
    ) -> Vectors:
        """Follows the setpoints for `valid_s` of `dt_s`, then brakes. Returns the way flown.

        Those `adrift` keep level, and so go with the wind.
        """
        velocity, acceleration, lean_mps2, path_mps, path_mps2 = self._state
        substeps = math.ceil(dt_s / _SUBSTEP_S - 1e-9)
        h_s = dt_s / substeps
        air_mps = np.array([wind_mps, np.zeros_like(wind_mps)])
        wanted_mps = air_mps + _limited(wanted_mps - air_mps, _TOP_AIRSPEED_MPS)
        resting_mps = air_mps - _limited(air_mps, _TOP_AIRSPEED_MPS)
        # The fit in calm air has the drag of the aircraft's own speed in it already.
        drag_mps2 = _drag(wind_mps - velocity[0])
        push_mps2 = drag_mps2 - _drag(-velocity[0]) - self._learned_mps2
        self._learned_mps2 += push_mps2 * -math.expm1(-dt_s / _LEARNING_S)
        if adrift:
            push_mps2[adrift] = drag_mps2[adrift]
        blend = -np.expm1(-h_s / _LAG_S)
        flown_m = velocity * (h_s / 2)
        for k in range(substeps):
            valid = valid_s > (k + 0.5) * h_s
            gap_mps = np.where(valid, wanted_mps + wanted_mps2 * (k * h_s), resting_mps) - path_mps
            aim_mps2 = _limited(_closing(gap_mps) + wanted_mps2 * valid, _ACCELERATION_MPS2)
            path_mps2 += _limited(aim_mps2 - path_mps2, _JERK_MPS3 * h_s)
            chase_mps2 = _FEED_FORWARD * path_mps2 + _VELOCITY_GAIN_HZ * (path_mps - velocity)
            if self._astray_m is not None:
                back_mps = _limited(_POSITION_GAIN_HZ * self._astray_m, _TOP_AIRSPEED_MPS)
                self._astray_m -= back_mps * h_s
                chase_mps2[0] -= _VELOCITY_GAIN_HZ[0] * back_mps
            chase_mps2[0] = drag_mps2 + _limited(chase_mps2[0] - drag_mps2, _FULL_LEAN_MPS2)
            if adrift:
                chase_mps2[0, adrift] = 0
            acceleration += (lean_mps2 - acceleration) * blend
            lean_mps2 += (chase_mps2 - lean_mps2) * blend
            path_mps += path_mps2 * h_s
            velocity += acceleration * h_s
            velocity[0] += push_mps2 * h_s
            flown_m += velocity * h_s
        flown_m -= velocity * (h_s / 2)
        self.thrust_mps2 = acceleration[0] + push_mps2 - drag_mps2
        return np.asarray(flown_m)


def _drag(air_mps: Vectors) -> Vectors:
    return np.asarray(air_mps * (ARDUCOPTER.drag_hz + ARDUCOPTER.drag_per_m * np.abs(air_mps)))


def _closing(gap_mps: Vectors) -> Vectors:
    """The acceleration that closes a gap and can still be taken off in time at bounded jerk."""
    linear_mps = _JERK_MPS3 / _GAIN_HZ**2
    size_mps = np.maximum(np.abs(gap_mps), linear_mps)
    return np.asarray(gap_mps * (np.sqrt(_JERK_MPS3 * (2 * size_mps - linear_mps)) / size_mps))


def _limited(vectors: Vectors, limit: float | Floats) -> Vectors:
    return np.asarray(vectors * (limit / np.maximum(np.abs(vectors), limit)))
