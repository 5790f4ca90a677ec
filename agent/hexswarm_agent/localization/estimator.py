"""Where the drone is: a Kalman filter over the autopilot's velocity and ranges to anchors.

Its state is `x`, `y`, the drift in the autopilot's velocity along each, and the compass's error.
It learns the drift slowly. A filter that learns it fast overshoots its anchors' errors, and across
a swarm the overshoots multiply.

Where the autopilot's velocity is no witness, it goes *by ranges*: it learns nothing, and follows
each tick's ranges nearly all the way.
"""

import cmath
import math
from collections.abc import Mapping, Sequence
from typing import TypeAlias

from hexswarm.geometry.dynamics import SHIFT_S, TICK_S
from hexswarm.geometry.lattice import Point2, Point3
from hexswarm.geometry.surface import FLAT, Surface
from hexswarm_agent.localization.covariance import Covariance
from hexswarm_agent.ports import LIFTING_MPS, Telemetry

_DRIFT_LASTS_S, _FAULT_MPS = 60.0, 0.3
"""A drift dies away in about this time, unless it was found as a fault of this size."""
_STANDING_WANDER_M2PS, _BY_RANGES_WANDER_M2PS = 0.01, 1.0
_STANDING_MPS = 0.05
_UNSEEN_MPS2 = 1.0
"""How hard the aircraft may have manoeuvred between two velocities."""
_HARDEST_MPS2, _NOISE_MPS = 4.5, 0.2
_SURGING_MPS2, _SURGE_S, _SURGES_S = 9.0, 0.6, 1.6
"""After a leap the autopilot leans as far as it can: how hard, how soon and at most how long."""
_GAP_S = 1.0
"""Over a longer one, the autopilot's own position says more than two velocities do."""
_PULL_S = 1.2
_STEP_M = 0.7
"""A correction this large is a step, which the autopilot must be told of."""
_HEIGHT_ERROR_FROM_M = 3.0
"""An altimeter is zeroed on the ground, so its error is taken to grow over this much."""
_HEIGHT_CHANGE_MPS = 0.3

_LEAST_SCALE_M = 0.3
_WORST_M = 3.0
_MISFIT_RANGES = 25
"""The misfit is a mean over about so many."""

Sighting: TypeAlias = tuple[int, float, float, float, float, float, float]
"""An anchor, `x`, `y` and `z` of the direction from it, its distance, by how much its range is
longer, and the variance of that."""


class Estimator:
    """Positions and velocities are in the lattice frame."""

    def __init__(
        self, place_m: Point2, rotation_deg: float, now_s: float, surface: Surface = FLAT
    ) -> None:
        self.velocity_mps: Point3 = (0.0, 0.0, 0.0)
        self.acceleration_mps2: Point2 = (0.0, 0.0)
        self.height_error_m = 0.0
        """What it adds to the altimeter's reading."""
        self.misfit_m = _LEAST_SCALE_M
        """By how much ranges have lately disagreed with it."""
        self.steps = 0
        self.flying = False
        self.at_s = now_s
        """The time of its last velocity."""
        self.reported_mps = 0j
        """The autopilot's own, along the lattice's axes."""
        self.pulled_mps = 0j
        """How fast the ranges have lately had to move it."""
        self.leap_mps = 0j
        """By how much that has just changed, if no aircraft could have."""
        self.heading_error, self.drift_mps = 0.0, 0j
        """What turns that into the true velocity, and what is then to be added."""
        (self._x_m, self._y_m), self._surface = place_m, surface
        self._height_m = self._zero_m = surface.ground_m(*place_m)
        """Both are true heights. Its altimeter reads nothing at the second."""
        self._lasting_drift_mps = 0j
        self._local_m: complex | None = None
        self._covariance = Covariance()
        self._by_ranges: Covariance | None = None
        self._rotation = math.radians(rotation_deg)
        self._wanted_height_error_m, self._surges_until_s = 0.0, -math.inf
        self._shift_mps, self._shift_ends_s = (0.0, 0.0), now_s

    @property
    def sigma_m(self) -> float:
        return self._covariance.sigma_m

    def position_m(self, at_s: float) -> Point3:
        ahead_s, (vx, vy, vz) = at_s - self.at_s, self.velocity_mps
        return self._x_m + vx * ahead_s, self._y_m + vy * ahead_s, self._height_m + vz * ahead_s

    def adjust(self, shift_m: Point2, height_error_m: float, now_s: float) -> None:
        """Gradually. The shift counts as a velocity, so neighbours follow it without a lag."""
        self._wanted_height_error_m = height_error_m
        if not self._by_ranges:  # which would undo it at once
            self._shift_mps = shift_m[0] / SHIFT_S, shift_m[1] / SHIFT_S
            self._shift_ends_s = now_s + SHIFT_S

    def halt(self) -> None:
        """For when it is fed no more, or its last velocity would carry it on for good."""
        self.velocity_mps, self.acceleration_mps2 = (0.0, 0.0, 0.0), (0.0, 0.0)

    def go_by_ranges(self, alone: bool) -> None:
        self._by_ranges = (self._by_ranges or Covariance()) if alone else None

    def displace(self, by_m: complex) -> None:
        self._x_m, self._y_m = self._x_m + by_m.real, self._y_m + by_m.imag
        self.steps += abs(by_m) > _STEP_M

    def relearn(self, heading_error: float, drift_mps: complex) -> None:
        """In place of what it had learned of the autopilot."""
        self.heading_error = heading_error
        self.drift_mps, self._lasting_drift_mps = (
            drift_mps,
            drift_mps * (abs(drift_mps) > _FAULT_MPS),
        )
        if self.flying:
            true_mps = self.reported_mps * cmath.rect(1, heading_error) + drift_mps
            self.velocity_mps = true_mps.real, true_mps.imag, self.velocity_mps[2]

    def foresee_surge(self) -> None:
        """The autopilot is about to undo the leap, and so to throw the aircraft the other way."""
        surge_mps2 = -self.leap_mps * cmath.rect(1, self.heading_error) / _SURGE_S
        self.acceleration_mps2 = surge_mps2.real, surge_mps2.imag
        self._surges_until_s = self.at_s + _SURGES_S

    def predict(self, now_s: float, telemetry: Telemetry | None) -> None:
        """Moves on by velocity alone, so that a jump in the autopilot's position moves nothing."""
        self.flying = telemetry is not None and _is_aloft(telemetry)
        if not (telemetry and telemetry.armed):
            self._zero_m = self._surface.ground_m(self._x_m, self._y_m)
        self.leap_mps, self.pulled_mps = 0j, self.pulled_mps * (1 - TICK_S / _PULL_S)
        if self._by_ranges:
            self._by_ranges.loosen(_BY_RANGES_WANDER_M2PS * TICK_S)
        if telemetry and self.flying:
            self._fly(telemetry)
        elif now_s > self.at_s:
            if telemetry and abs(telemetry.velocity_mps[2]) < _STANDING_MPS:  # so it is all drift
                self.reported_mps = complex(*turned(*telemetry.velocity_mps[:2], -self._rotation))
                wrong_mps = -self.reported_mps * cmath.rect(1, self.heading_error)
                self.relearn(self.heading_error, self.drift_mps + (wrong_mps - self.drift_mps) / 5)
            self._covariance.loosen(_STANDING_WANDER_M2PS * (now_s - self.at_s))
            self._move(now_s, (0.0, 0.0, 0.0), telemetry.height_m if telemetry else 0.0)

    def correct(
        self, sightings: Sequence[Sighting], leaning: Mapping[int, float] | None = None
    ) -> list[int]:
        """Takes in ranges of one moment, and returns the anchors that made sense.

        The further a range is off, by the measure of the others, the less it pulls. Going by
        ranges, each anchor's pull is also multiplied by its `leaning`.
        """
        scale_m2 = max(_LEAST_SCALE_M, 1.5 * self.misfit_m) ** 2 + 4 * self.sigma_m**2
        agreed, pulls, misfit_m = [], [], self.misfit_m
        for anchor, ux, uy, _, _, error_m, variance_m2 in sightings:
            size_m = abs(error_m)
            misfit_m += ((size_m if size_m < _WORST_M else _WORST_M) - misfit_m) / _MISFIT_RANGES
            oddness = error_m * error_m / scale_m2
            if oddness < 12:
                agreed.append(anchor)
                pulls.append((ux, uy, error_m, 1 / (variance_m2 * (1 + oddness))))
        self.misfit_m = misfit_m
        if not agreed:
            return agreed
        dx, dy, du, dv, da = self._covariance.absorb(pulls)
        if self._by_ranges:
            if leaning:
                pulls = [(*p[:3], p[3] * leaning[a]) for a, p in zip(agreed, pulls, strict=True)]
            dx, dy, du, dv, da = self._by_ranges.absorb(pulls)
        self.pulled_mps += complex(dx, dy) / _PULL_S * self.flying
        self.displace(complex(dx, dy))
        self.drift_mps += complex(du, dv)
        self.heading_error += da
        return agreed

    def truly(self, east_north: Point2) -> complex:
        """A direction by the autopilot's compass, in the lattice frame."""
        return complex(*turned(*east_north, self.heading_error - self._rotation))

    def for_autopilot(
        self, velocity_mps: Point3, acceleration_mps2: Point3
    ) -> tuple[Point3, Point3]:
        """What to ask of this autopilot, with its compass and drift, to really move like this."""
        (vx, vy, vz), (ax, ay, az), drift_mps = velocity_mps, acceleration_mps2, self.drift_mps
        vx, vy = vx - drift_mps.real - self._shift_mps[0], vy - drift_mps.imag - self._shift_mps[1]
        angle = self._rotation - self.heading_error
        return (*turned(vx, vy, angle), vz), (*turned(ax, ay, angle), az)

    def _fly(self, telemetry: Telemetry) -> None:
        step_s = telemetry.at_s - self.at_s
        if step_s <= 0:
            return
        kept, lasting_mps = math.exp(-step_s / _DRIFT_LASTS_S), self._lasting_drift_mps
        self.drift_mps = lasting_mps + (self.drift_mps - lasting_mps) * kept
        east, north, up = telemetry.velocity_mps
        reported_mps = complex(*turned(east, north, -self._rotation))
        before_mps, self.reported_mps = self.reported_mps, reported_mps
        hardest_mps2 = _SURGING_MPS2 if telemetry.at_s < self._surges_until_s else _HARDEST_MPS2
        if abs(reported_mps - before_mps) > _NOISE_MPS + hardest_mps2 * step_s:
            self.leap_mps, before_mps = reported_mps - before_mps, reported_mps
        turn = cmath.rect(1, self.heading_error)
        flown_mps, gained_mps2 = self.reported_mps * turn, (self.reported_mps - before_mps) / step_s
        true_mps, gained_mps2 = flown_mps + self.drift_mps, gained_mps2 * turn
        before_m, local_m = complex(self._x_m, self._y_m), complex(*telemetry.local_m)
        self._move(telemetry.at_s, (true_mps.real, true_mps.imag, up), telemetry.height_m)
        if step_s > _GAP_S and self._local_m is not None:
            flown_m = (local_m - self._local_m) * cmath.rect(1, -self._rotation) * turn
            self.displace(
                before_m + flown_m + self.drift_mps * step_s - complex(self._x_m, self._y_m)
            )
        self._local_m = local_m
        self.acceleration_mps2 = gained_mps2.real, gained_mps2.imag
        self._covariance.spread(step_s, kept, -flown_mps.imag * step_s, flown_mps.real * step_s)
        self._covariance.loosen((_UNSEEN_MPS2 * step_s * step_s / 8) ** 2)

    def _move(self, at_s: float, velocity_mps: Point3, altimeter_m: float) -> None:
        step_s, self.at_s = at_s - self.at_s, at_s
        if at_s >= self._shift_ends_s:
            self._shift_mps = (0.0, 0.0)
        vx, vy = velocity_mps[0] + self._shift_mps[0], velocity_mps[1] + self._shift_mps[1]
        self._x_m += (vx + self.velocity_mps[0]) * step_s / 2
        self._y_m += (vy + self.velocity_mps[1]) * step_s / 2
        self.velocity_mps, self.acceleration_mps2 = (vx, vy, velocity_mps[2]), (0.0, 0.0)
        most_m = _HEIGHT_CHANGE_MPS * step_s
        change_m = self._wanted_height_error_m - self.height_error_m
        self.height_error_m += min(max(change_m, -most_m), most_m)
        above_m = self._zero_m + altimeter_m - self._surface.ground_m(self._x_m, self._y_m)
        share = min(max(above_m / _HEIGHT_ERROR_FROM_M, 0.0), 1.0)
        self._height_m = self._zero_m + altimeter_m + share * self.height_error_m


def _is_aloft(telemetry: Telemetry) -> bool:
    """From the first moment, since a wrong velocity carries it off as soon as it is light."""
    return telemetry.lifted or (telemetry.armed and telemetry.velocity_mps[2] > LIFTING_MPS)


def turned(x: float, y: float, angle: float) -> Point2:
    cos, sin = math.cos(angle), math.sin(angle)
    return x * cos - y * sin, x * sin + y * cos
