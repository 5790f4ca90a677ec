"""What each autopilot believes of its level motion, and how the truth differs from that.

On its own source a vehicle's velocity is wrong by a slow drift. Without it, it is *inertial*: it
adds up its accelerations, and a Kalman filter like EKF3 corrects that by the fixes it is fed.
Vectors are complex. Beliefs are east + 1j * north, and the truth is in the lattice frame.
"""

import math

import numpy as np

from hexswarm.geometry.blind import LOST_S
from hexswarm.geometry.lattice import Floats, Mask
from hexswarm_agent.drivers.ardupilot.sources import DELAY_S, LEAST_ERROR_M
from hexswarm_sitl.vehicles.errors import DRIFT_TIME_S
from hexswarm_sitl.vehicles.response import Response, Vectors

_GATE_SIGMAS = 5.0

# The filter's states are the errors of position, velocity, acceleration and heading.
_FIRST_VARIANCE = np.diag([1.0, 0.1**2, 0.03**2, math.radians(4) ** 2])
_VARIANCE_PER_S = np.diag([0.0, 1.5e-3, 1.9e-3, math.radians(0.3) ** 2])
_TILT_MPS2, _TILT_TIME_S = 0.04, 30.0
"""The error of its level acceleration, which is mostly gravity seen through a wrong tilt."""
_GYRO_MPS3 = 0.006
"""How fast that grows by its gyros' drift, which a fix that is declared unsure does not reveal."""


class Estimator:
    def __init__(
        self, response: Response, to_lattice: Vectors, drift_mps: Floats, rng: np.random.Generator
    ) -> None:
        count = len(to_lattice)
        self.to_lattice = to_lattice
        """Turns a believed direction into the true one."""
        self.position_m: Vectors = np.zeros(count, np.complex128)
        self.jumped_m = np.zeros_like(self.position_m)
        """How much of `position_m` came from resets, which the vehicle does not fly."""
        self.fault_mps = np.zeros_like(self.position_m)
        self.inertial: Mask = np.zeros(count, bool)
        self.unaided_s: Floats = np.zeros(count)
        self.least_error_m = LEAST_ERROR_M
        self._response, self._sigma_mps = response, drift_mps
        self._rng, self._imu_rng = rng, rng.spawn(1)[0]
        self._drift_mps = _normal(rng, count) * drift_mps
        self.slip_mps = self._drift_mps
        """Its true velocity, less the one that it believes."""
        self._tilt_mps2 = _normal(self._imu_rng, count) * _TILT_MPS2
        self._learned_mps2 = self._tilt_mps2.copy()
        self._gyro_mps3 = _GYRO_MPS3 * np.exp(1j * self._imu_rng.uniform(0, math.tau, count))
        self._covariance = np.zeros((count, 4, 4), np.complex128)
        self._velocity_mps = np.zeros_like(self.position_m)
        self._fixes: dict[int, tuple[complex, float, bool]] = {}
        self._resets: dict[int, int] = {}

    def use_own_source(self, i: int, own: bool) -> None:
        if own and self.inertial[i]:
            slip_mps = self._drift_mps[i] + self.fault_mps[i]
            self._response.velocity_mps[0, i] += (self.slip_mps[i] - slip_mps) / self.to_lattice[i]
            self.slip_mps[i], self.unaided_s[i] = slip_mps, 0
            self._fixes.pop(i, None)
            self._resets.pop(i, None)
        elif not own and not self.inertial[i]:
            self._covariance[i], self._learned_mps2[i] = _FIRST_VARIANCE, self._tilt_mps2[i]
            self._velocity_mps[i] = self._response.velocity_mps[0, i]
        self.inertial[i] = not own

    def feed(self, i: int, position_m: complex, error_m: float, resets: int) -> None:
        stepped = self._resets.get(i) != resets or self._fixes.get(i, (0, 0, False))[2]
        self._fixes[i], self._resets[i] = (position_m, error_m, stepped), resets

    def turn(self, i: int, radians: float) -> None:
        """Its true velocity does not jump, so the one that it believes does."""
        turn = complex(math.cos(radians), math.sin(radians))
        self.to_lattice[i] *= turn
        self._response.velocity_mps[0, i] /= turn
        self._velocity_mps[i] /= turn

    def mislead(self, i: int, fault_mps: complex) -> None:
        """As with a turn, it is the believed velocity that jumps, and not the true one."""
        if not self.inertial[i]:
            change_mps = (fault_mps - self.fault_mps[i]) / self.to_lattice[i]
            self._response.velocity_mps[0, i] -= change_mps
        self.fault_mps[i] = fault_mps

    def bias_accelerometer(self, i: int, by_mps2: complex) -> None:
        self._learned_mps2[i] -= by_mps2

    def fuse(self, aloft: Mask) -> None:
        """Takes in the fixes that have come since the last step."""
        if not self._fixes:
            return
        rows = np.array(list(self._fixes))
        fix_m, error_m, stepped = np.array(list(self._fixes.values()), np.complex128).T
        self._fixes.clear()
        velocity_mps, covariance = self._response.velocity_mps[0, rows], self._covariance[rows]
        surprise_m = fix_m + velocity_mps * DELAY_S - self.position_m[rows]
        noise_m2 = np.maximum(error_m.real, self.least_error_m) ** 2
        spread_m2 = covariance[:, 0, 0].real + noise_m2
        # A declared step moves its position, and leaves it as sure of that as it was.
        afresh = self.unaided_s[rows] >= LOST_S - 0.3
        reset = afresh | (stepped != 0)
        believed = ~reset & (np.abs(surprise_m) ** 2 < 2 * _GATE_SIGMAS**2 * spread_m2)
        gain = covariance[:, :, 0] * (believed / spread_m2)[:, None]
        covariance -= gain[:, :, None] * covariance[:, None, 0, :]
        covariance[afresh, 0, :] = covariance[afresh, :, 0] = 0
        covariance[afresh, 0, 0] = noise_m2[afresh]
        self._covariance[rows] = (covariance + covariance.conj().transpose(0, 2, 1)) / 2
        self.unaided_s[rows[reset | believed]] = 0
        self.jumped_m[rows] += surprise_m * reset
        self.position_m[rows] += surprise_m * (reset + gain[:, 0])
        change = np.zeros((4, len(aloft)), np.complex128)
        change[:, rows] = gain.T * (surprise_m * aloft[rows])
        self._correct(*change)

    def advance(self, flown_m: Vectors, aloft: Mask, dt_s: float) -> None:
        self.position_m += flown_m
        self._drift_mps = wander(self._drift_mps, self._sigma_mps, dt_s / DRIFT_TIME_S, self._rng)
        own_mps = self._drift_mps + self.fault_mps
        if not self.inertial.any():
            self.slip_mps = own_mps
            return
        self._tilt_mps2 = wander(self._tilt_mps2, _TILT_MPS2, dt_s / _TILT_TIME_S, self._imu_rng)
        self._learned_mps2 -= self._gyro_mps3 * dt_s
        # At rest, gravity shows the tilt.
        self._learned_mps2 = np.where(aloft, self._learned_mps2, self._tilt_mps2)
        unseen_mps = (self._tilt_mps2 - self._learned_mps2) * self.to_lattice * dt_s
        self.slip_mps = np.where(self.inertial, (self.slip_mps + unseen_mps) * aloft, own_mps)
        self.unaided_s += dt_s * self.inertial
        self._predict(dt_s)

    def _correct(
        self, position_m: Vectors, velocity_mps: Vectors, tilt_mps2: Vectors, heading: Vectors
    ) -> None:
        """A correction changes what it believes, and not how it truly moves."""
        believed_mps = self._response.velocity_mps[0]
        true_mps = believed_mps * self.to_lattice + self.slip_mps
        self._response.correct(position_m, velocity_mps)
        self._learned_mps2 += tilt_mps2
        self.to_lattice *= np.exp(-1j * heading.real)
        self.slip_mps = true_mps - believed_mps * self.to_lattice
        self._velocity_mps += velocity_mps

    def _predict(self, dt_s: float) -> None:
        velocity_mps = self._response.velocity_mps[0].copy()
        gained_mps, self._velocity_mps = velocity_mps - self._velocity_mps, velocity_mps
        step = np.tile(np.eye(4, dtype=np.complex128), (len(velocity_mps), 1, 1))
        step[:, 0, 1] = step[:, 1, 2] = dt_s
        step[:, 1, 3] = 1j * gained_mps
        spread = step @ self._covariance @ step.conj().transpose(0, 2, 1)
        self._covariance = spread + _VARIANCE_PER_S * dt_s


def _normal(rng: np.random.Generator, count: int) -> Vectors:
    return rng.standard_normal(2 * count).view(np.complex128)


def wander(
    values: Vectors, sigma: float | Floats, lifetimes: float, rng: np.random.Generator
) -> Vectors:
    keep = math.exp(-lifetimes)
    return np.asarray(keep * values + math.sqrt(1 - keep**2) * _normal(rng, len(values)) * sigma)
