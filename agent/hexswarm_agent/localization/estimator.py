"""Where the drone is: a Kalman filter over the autopilot's velocity and ranges to anchors.

Its state is `x`, `y`, the drift in the autopilot's velocity along each, and the compass's error.
It learns the drift slowly. A filter that learns it fast overshoots its anchors' errors, and across
a swarm the overshoots multiply.
"""

import math
from collections.abc import Sequence
from typing import TypeAlias

from hexswarm.geometry.dynamics import SHIFT_S
from hexswarm.geometry.lattice import Point2, Point3
from hexswarm_agent.localization.covariance import Covariance
from hexswarm_agent.ports import Telemetry

_DRIFT_LASTS_S = 60.0
_LIFTED_M = 0.3
_HEIGHT_ERROR_FROM_M = 3.0
"""An altimeter is zeroed on the ground, so its error is taken to grow over this much."""
_HEIGHT_CHANGE_MPS = 0.3

_LEAST_SCALE_M = 0.3
_WORST_M = 3.0
_MISFIT_RANGES = 25
"""The misfit is a mean over about so many."""

Sighting: TypeAlias = tuple[int, float, float, float, float]
"""An anchor, `x` and `y` of the direction from it, how long its range is, and that's variance."""


class Estimator:
    """Positions and velocities are in the lattice frame."""

    def __init__(self, place_m: Point2, rotation_deg: float, now_s: float) -> None:
        self.velocity_mps: Point3 = (0.0, 0.0, 0.0)
        self.acceleration_mps2: Point2 = (0.0, 0.0)
        self.height_error_m = 0.0
        """What it adds to the altimeter's reading."""
        self.misfit_m = _LEAST_SCALE_M
        """By how much ranges have lately disagreed with it."""
        (self._x_m, self._y_m), self._drift_mps, self._heading_error = place_m, (0.0, 0.0), 0.0
        self._covariance = Covariance()
        self._rotation = math.radians(rotation_deg)
        self._at_s, self._height_m, self._flown_mps = now_s, 0.0, (0.0, 0.0)
        self._wanted_height_error_m = 0.0
        self._shift_mps, self._shift_ends_s = (0.0, 0.0), now_s

    @property
    def sigma_m(self) -> float:
        return self._covariance.sigma_m

    def position_m(self, at_s: float) -> Point3:
        ahead_s, (vx, vy, vz) = at_s - self._at_s, self.velocity_mps
        return self._x_m + vx * ahead_s, self._y_m + vy * ahead_s, self._height_m + vz * ahead_s

    def adjust(self, shift_m: Point2, height_error_m: float, now_s: float) -> None:
        """Gradually. The shift counts as a velocity, so neighbours follow it without a lag."""
        self._shift_mps = shift_m[0] / SHIFT_S, shift_m[1] / SHIFT_S
        self._shift_ends_s, self._wanted_height_error_m = now_s + SHIFT_S, height_error_m

    def predict(self, now_s: float, telemetry: Telemetry | None) -> None:
        """Moves on by velocity alone, so that a jump in the autopilot's position moves nothing."""
        if telemetry and telemetry.armed and (telemetry.airborne or telemetry.height_m > _LIFTED_M):
            self._fly(telemetry)
        elif now_s > self._at_s:
            self._covariance.stand(now_s - self._at_s)
            self._move(now_s, (0.0, 0.0, 0.0), telemetry.height_m if telemetry else 0.0)

    def correct(self, sightings: Sequence[Sighting]) -> list[int]:
        """Takes in ranges of one moment, and returns the anchors that made sense.

        The further a range is off, by the measure of the others, the less it pulls.
        """
        scale_m2 = max(_LEAST_SCALE_M, 1.5 * self.misfit_m) ** 2 + 4 * self.sigma_m**2
        xx = xy = yy = pull_x = pull_y = 0.0
        agreed, misfit_m = [], self.misfit_m
        for anchor, ux, uy, error_m, variance_m2 in sightings:
            size_m = abs(error_m)
            misfit_m += ((size_m if size_m < _WORST_M else _WORST_M) - misfit_m) / _MISFIT_RANGES
            oddness = error_m * error_m / scale_m2
            if oddness < 12:
                agreed.append(anchor)
                weight = 1 / (variance_m2 * (1 + oddness))
                wx, wy = weight * ux, weight * uy
                xx, xy, yy = xx + wx * ux, xy + wx * uy, yy + wy * uy
                pull_x, pull_y = pull_x + wx * error_m, pull_y + wy * error_m
        self.misfit_m = misfit_m
        if agreed:
            dx, dy, du, dv, da = self._covariance.absorb(xx, xy, yy, pull_x, pull_y)
            self._x_m, self._y_m = self._x_m + dx, self._y_m + dy
            self._drift_mps = self._drift_mps[0] + du, self._drift_mps[1] + dv
            self._heading_error += da
        return agreed

    def for_autopilot(
        self, velocity_mps: Point3, acceleration_mps2: Point3
    ) -> tuple[Point3, Point3]:
        """What to ask of this autopilot, with its compass and drift, to really move like this."""
        (drift_x, drift_y), heading = self._drift_mps, self._heading_error
        (vx, vy, vz), (ax, ay, az) = velocity_mps, acceleration_mps2
        vx, vy = vx - drift_x - self._shift_mps[0], vy - drift_y - self._shift_mps[1]
        angle = self._rotation - heading
        return (*turned(vx, vy, angle), vz), (*turned(ax, ay, angle), az)

    def _fly(self, telemetry: Telemetry) -> None:
        step_s = telemetry.at_s - self._at_s
        if step_s <= 0:
            return
        kept = math.exp(-step_s / _DRIFT_LASTS_S)
        self._drift_mps = drift_x, drift_y = self._drift_mps[0] * kept, self._drift_mps[1] * kept
        east, north, up = telemetry.velocity_mps
        vx, vy = turned(east, north, self._heading_error - self._rotation)
        (before_x, before_y), self._flown_mps = self._flown_mps, (vx, vy)
        self._move(telemetry.at_s, (vx + drift_x, vy + drift_y, up), telemetry.height_m)
        self.acceleration_mps2 = (vx - before_x) / step_s, (vy - before_y) / step_s
        self._covariance.spread(step_s, kept, -vy * step_s, vx * step_s)

    def _move(self, at_s: float, velocity_mps: Point3, altimeter_m: float) -> None:
        step_s, self._at_s = at_s - self._at_s, at_s
        if at_s >= self._shift_ends_s:
            self._shift_mps = (0.0, 0.0)
        vx, vy = velocity_mps[0] + self._shift_mps[0], velocity_mps[1] + self._shift_mps[1]
        self._x_m += (vx + self.velocity_mps[0]) * step_s / 2
        self._y_m += (vy + self.velocity_mps[1]) * step_s / 2
        self.velocity_mps, self.acceleration_mps2 = (vx, vy, velocity_mps[2]), (0.0, 0.0)
        most_m = _HEIGHT_CHANGE_MPS * step_s
        change_m = self._wanted_height_error_m - self.height_error_m
        self.height_error_m += min(max(change_m, -most_m), most_m)
        share = min(max(altimeter_m / _HEIGHT_ERROR_FROM_M, 0.0), 1.0)
        self._height_m = altimeter_m + share * self.height_error_m


def turned(x: float, y: float, angle: float) -> Point2:
    cos, sin = math.cos(angle), math.sin(angle)
    return x * cos - y * sin, x * sin + y * cos
