"""Where the drone is: a Kalman filter over the autopilot's velocity and ranges to anchors.

Its state is `x`, `y`, the altimeter's error `h` and the compass's error `a`. It does not estimate
the drift in the autopilot's velocity: a filter that does overshoots its anchors' errors, and down a
long chain of drones the overshoots multiply.

The covariance is ten plain floats, named for their pairs. At this size that is twice as fast as
numpy, and the simulator spends more time here than anywhere else.
"""

import math
from collections.abc import Iterable
from typing import TypeAlias

from hexswarm.geometry.lattice import Point2, Point3
from hexswarm_agent.ports import Telemetry

_PLACE_M2 = _HEIGHT_M2 = 0.3**2
_HEADING_RAD2 = math.radians(2.5) ** 2
_WANDER_M2PS, _HEIGHT_WANDER_M2PS, _HEADING_WANDER_RAD2PS = 0.015, 2e-5, 1e-7

_FULL_WEIGHT_M = 0.3
"""Beyond this, a range pulls no harder for being more wrong..."""
_GATE_M = 2.0
"""...and beyond this, and four of its sigmas, it is ignored."""

Sighting: TypeAlias = tuple[int, Point3, float, float]
"""An anchor, where it was at the time of the scan, the range to it, and that range's variance."""


class Estimator:
    """Positions and velocities are in the lattice frame."""

    def __init__(self, place_m: Point2, rotation_deg: float, telemetry: Telemetry) -> None:
        self.velocity_mps: Point3 = (0.0, 0.0, 0.0)
        self.height_error_m = 0.0
        self._x_m, self._y_m = place_m
        self._heading_error = 0.0
        self._rotation = math.radians(rotation_deg)
        self._telemetry = telemetry
        self._variances = (_PLACE_M2, _PLACE_M2, _HEIGHT_M2, _HEADING_RAD2)
        self._covariances = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0)

    def position_m(self, at_s: float) -> Point3:
        ahead_s = at_s - self._telemetry.at_s
        vx, vy, vz = self.velocity_mps
        height_m = self._telemetry.height_m + self.height_error_m
        return self._x_m + vx * ahead_s, self._y_m + vy * ahead_s, height_m + vz * ahead_s

    def predict(self, telemetry: Telemetry) -> None:
        """Moves on by velocity alone, so that a jump in the autopilot's position moves nothing."""
        step_s = telemetry.at_s - self._telemetry.at_s
        if step_s <= 0:
            return
        self._telemetry = telemetry
        east, north, up = telemetry.velocity_mps if telemetry.armed else (0.0, 0.0, 0.0)
        vx, vy = turned(east, north, self._heading_error - self._rotation)
        dx, dy = (vx + self.velocity_mps[0]) * step_s / 2, (vy + self.velocity_mps[1]) * step_s / 2
        self.velocity_mps = (vx, vy, up)
        self._x_m += dx
        self._y_m += dy

        # An error `a` in the heading puts this step off by `(-a·dy, a·dx)`.
        (xx, yy, hh, aa), (xy, xh, xa, yh, ya, ha) = self._variances, self._covariances
        self._variances = (
            xx - 2 * dy * xa + dy * dy * aa + _WANDER_M2PS * step_s,
            yy + 2 * dx * ya + dx * dx * aa + _WANDER_M2PS * step_s,
            hh + _HEIGHT_WANDER_M2PS * step_s,
            aa + _HEADING_WANDER_RAD2PS * step_s,
        )
        xy += dx * xa - dy * ya - dx * dy * aa
        self._covariances = (xy, xh - dy * ha, xa - dy * aa, yh + dx * ha, ya + dx * aa, ha)

    def correct(self, at_s: float, sightings: Iterable[Sighting]) -> list[int]:
        """Takes in one scan, a range at a time, and returns the anchors that made sense."""
        x, y, z = x0, y0, z0 = self.position_m(at_s)
        (xx, yy, hh, aa), (xy, xh, xa, yh, ya, ha) = self._variances, self._covariances
        airborne = self._telemetry.airborne
        agreed = []
        for anchor, (ax, ay, az), range_m, variance_m2 in sightings:
            distance_m = math.hypot(x - ax, y - ay, z - az) + 1e-9
            error_m = range_m - distance_m
            if not (abs(error_m) < _GATE_M or error_m * error_m < 16 * variance_m2):
                continue
            agreed.append(anchor)
            ux, uy = (x - ax) / distance_m, (y - ay) / distance_m
            uz = (z - az) / distance_m if airborne else 0.0  # on the ground, the height is known
            if anchor > 0:  # another drone's height is no surer than ours
                variance_m2 += uz * uz * _HEIGHT_M2
            if abs(error_m) > _FULL_WEIGHT_M:
                variance_m2 *= abs(error_m) / _FULL_WEIGHT_M

            # How each part of the state varies with this range, and the gain that follows.
            cx, cy = xx * ux + xy * uy + xh * uz, xy * ux + yy * uy + yh * uz
            ch, ca = xh * ux + yh * uy + hh * uz, xa * ux + ya * uy + ha * uz
            total_m2 = cx * ux + cy * uy + ch * uz + variance_m2
            kx, ky, kh, ka = cx / total_m2, cy / total_m2, ch / total_m2, ca / total_m2
            x, y, z = x + kx * error_m, y + ky * error_m, z + kh * error_m
            self._heading_error += ka * error_m
            xx, xy, xh = xx - kx * cx, xy - kx * cy, xh - kx * ch
            yy, yh, hh = yy - ky * cy, yh - ky * ch, hh - kh * ch
            xa, ya, ha = xa - kx * ca, ya - ky * ca, ha - kh * ca
            aa -= ka * ca
        self._x_m += x - x0
        self._y_m += y - y0
        self.height_error_m += z - z0
        self._variances, self._covariances = (xx, yy, hh, aa), (xy, xh, xa, yh, ya, ha)
        return agreed

    def for_autopilot(
        self, velocity_mps: Point3, acceleration_mps2: Point3
    ) -> tuple[Point3, Point3]:
        """What to ask of this autopilot, with its compass, to really move like this."""
        angle = self._rotation - self._heading_error
        vx, vy, vz = velocity_mps
        ax, ay, az = acceleration_mps2
        return (*turned(vx, vy, angle), vz), (*turned(ax, ay, angle), az)


def turned(x: float, y: float, angle: float) -> Point2:
    cos, sin = math.cos(angle), math.sin(angle)
    return x * cos - y * sin, x * sin + y * cos
