"""Where the drone is: a Kalman filter over the autopilot's velocity and ranges to anchors.

Besides the position it estimates the errors of the autopilot's compass and altimeter. It does not
estimate the drift in its velocity: a filter that does overshoots its anchors' errors, and down a
long chain of drones the overshoots multiply.
"""

import math
from collections.abc import Iterable
from typing import TypeAlias

import numpy as np

from hexswarm.lattice import Point2, Point3
from hexswarm_agent.ports import Telemetry

_X, _Y, _HEIGHT_ERROR, _HEADING_ERROR = range(4)

_HEIGHT_ERROR_M = 0.3
_FIRST_SIGMAS = (0.3, 0.3, _HEIGHT_ERROR_M, math.radians(2.5))
_WANDER_M2PS = 0.015
_NOISE_PER_S = np.diag([_WANDER_M2PS, _WANDER_M2PS, 2e-5, 1e-7])

_FULL_WEIGHT_M = 0.3
"""Beyond this, a range pulls no harder for being more wrong..."""
_GATE_M = 2.0
"""...and beyond this, and four of its sigmas, it is ignored."""
_IDENTITY = np.eye(3)


Sighting: TypeAlias = tuple[int, Point3, float, float]
"""An anchor, where it was at the time of the scan, the range to it, and that range's variance."""


class Estimator:
    """Positions and velocities are in the lattice frame."""

    def __init__(self, place_m: Point2, rotation_deg: float, telemetry: Telemetry) -> None:
        self._rotation = math.radians(rotation_deg)
        self._state = [*place_m, 0.0, 0.0]
        self._covariance = np.diag(np.square(_FIRST_SIGMAS))
        self._transition = np.eye(4)
        self._telemetry = telemetry
        self.velocity_mps: Point3 = (0.0, 0.0, 0.0)

    @property
    def height_error_m(self) -> float:
        return self._state[_HEIGHT_ERROR]

    def position_m(self, at_s: float) -> Point3:
        ahead_s = at_s - self._telemetry.at_s
        (vx, vy, vz), state = self.velocity_mps, self._state
        height_m = self._telemetry.height_m + state[_HEIGHT_ERROR]
        return state[_X] + vx * ahead_s, state[_Y] + vy * ahead_s, height_m + vz * ahead_s

    def predict(self, telemetry: Telemetry) -> None:
        """Moves on by velocity alone, so that a jump in the autopilot's position moves nothing."""
        step_s = telemetry.at_s - self._telemetry.at_s
        if step_s <= 0:
            return
        self._telemetry = telemetry
        state, transition = self._state, self._transition
        if not telemetry.armed:
            self.velocity_mps = (0.0, 0.0, 0.0)
            self._covariance[[_X, _Y], [_X, _Y]] += _WANDER_M2PS * step_s
            return
        east, north, up = telemetry.velocity_mps
        vx, vy = turned(east, north, state[_HEADING_ERROR] - self._rotation)
        dx, dy = (vx + self.velocity_mps[0]) * step_s / 2, (vy + self.velocity_mps[1]) * step_s / 2
        self.velocity_mps = (vx, vy, up)
        state[_X] += dx
        state[_Y] += dy
        transition[_X, _HEADING_ERROR], transition[_Y, _HEADING_ERROR] = -dy, dx
        moved = transition.dot(self._covariance).dot(transition.T)
        self._covariance = moved + _NOISE_PER_S * step_s

    def correct(self, at_s: float, sightings: Iterable[Sighting]) -> list[int]:
        """Takes in one scan, and returns the anchors whose ranges made sense."""
        x, y, z = self.position_m(at_s)
        # An altimeter's error shows only in flight.
        tilt = 1.0 if self._telemetry.airborne else 0.0
        agreed = []
        # Summed in plain floats, which is several times faster than numpy at this size.
        xx = xy = xz = yy = yz = zz = pull_x = pull_y = pull_z = 0.0
        for anchor, (ax, ay, az), range_m, variance_m2 in sightings:
            distance_m = math.hypot(x - ax, y - ay, z - az) + 1e-9
            error_m = range_m - distance_m
            if not (abs(error_m) < _GATE_M or error_m**2 < 16 * variance_m2):
                continue
            agreed.append(anchor)
            ux, uy, uz = (x - ax) / distance_m, (y - ay) / distance_m, (z - az) / distance_m
            if anchor > 0:  # another drone's height is no surer than ours
                variance_m2 += (uz * _HEIGHT_ERROR_M) ** 2
            uz *= tilt
            weight = 1 / variance_m2
            if abs(error_m) > _FULL_WEIGHT_M:
                weight *= _FULL_WEIGHT_M / abs(error_m)
            wx, wy, wz = weight * ux, weight * uy, weight * uz
            xx, xy, xz = xx + wx * ux, xy + wx * uy, xz + wx * uz
            yy, yz, zz = yy + wy * uy, yz + wy * uz, zz + wz * uz
            pull_x += wx * error_m
            pull_y += wy * error_m
            pull_z += wz * error_m
        if agreed:
            information = np.array(((xx, xy, xz), (xy, yy, yz), (xz, yz, zz)))
            rows = self._covariance[:3]
            gain = rows.T.dot(np.linalg.inv(_IDENTITY + information.dot(rows[:, :3])))
            change = gain.dot((pull_x, pull_y, pull_z)).tolist()
            self._state = [value + by for value, by in zip(self._state, change, strict=True)]
            reduced = self._covariance - gain.dot(information).dot(rows)
            self._covariance = (reduced + reduced.T) * 0.5
        return agreed

    def for_autopilot(
        self, velocity_mps: Point3, acceleration_mps2: Point3
    ) -> tuple[Point3, Point3]:
        """What to ask of this autopilot, with its compass, to really move like this."""
        angle = self._rotation - self._state[_HEADING_ERROR]
        vx, vy, vz = velocity_mps
        ax, ay, az = acceleration_mps2
        return (
            (*turned(vx, vy, angle), vz),
            (*turned(ax, ay, angle), az),
        )


def turned(x: float, y: float, angle: float) -> Point2:
    cos, sin = math.cos(angle), math.sin(angle)
    return x * cos - y * sin, x * sin + y * cos
