"""The wind that each aircraft feels. Vectors are east + 1j * north."""

import cmath
import math

import numpy as np
from numpy.typing import NDArray

_GUST_SHARE, _GUST_S = 0.25, 3.0


def mean_wind_mps(speed_mps: float, rng: np.random.Generator) -> complex:
    """From a random side."""
    return cmath.rect(speed_mps, rng.uniform(0, math.tau))


class Wind:
    """Each aircraft has gusts of its own, which is the worse case."""

    def __init__(self, mean_mps: complex, aircraft: int, rng: np.random.Generator) -> None:
        self.mean_mps = mean_mps
        self._rng, self._gusts_mps = rng, np.zeros(aircraft, np.complex128)

    def blow(self, dt_s: float) -> NDArray[np.complex128]:
        kept = math.exp(-dt_s / _GUST_S)
        fresh = self._rng.standard_normal(2 * len(self._gusts_mps)).view(np.complex128)
        sigma_mps = _GUST_SHARE * abs(self.mean_mps)
        self._gusts_mps = kept * self._gusts_mps + math.sqrt(1 - kept**2) * sigma_mps * fresh
        return self.mean_mps + self._gusts_mps
