"""The wind that each aircraft feels. Vectors are east + 1j * north."""

import cmath
import math

import numpy as np
from numpy.typing import NDArray

from hexswarm.formats.mission import SimSettings
from hexswarm.geometry.dynamics import GUST_S, GUST_SHARE

RISE_S = 30.0


def wind_bearing(settings: SimSettings, rng: np.random.Generator) -> float:
    """Where it blows to, counter-clockwise from east. At random, unless the settings say."""
    drawn = rng.uniform(0, math.tau)
    return drawn if settings.wind_from_deg is None else math.radians(270 - settings.wind_from_deg)


class Wind:
    """Each aircraft has gusts of its own, which is the worse case."""

    def __init__(
        self, speed_mps: float, bearing: float, aircraft: int, rng: np.random.Generator
    ) -> None:
        self.bearing = bearing
        self._speed_mps = self._usual_mps = self._goal_mps = speed_mps
        self._change_mps2 = 0.0
        self._rng, self._gusts_mps = rng, np.zeros(aircraft, np.complex128)

    @property
    def mean_mps(self) -> complex:
        return cmath.rect(self._speed_mps, self.bearing)

    def change_to(self, speed_mps: float | None) -> None:
        """In `RISE_S`. None is the speed that it began with."""
        self._goal_mps = self._usual_mps if speed_mps is None else speed_mps
        self._change_mps2 = abs(self._goal_mps - self._speed_mps) / RISE_S

    def blow(self, dt_s: float) -> NDArray[np.complex128]:
        most_mps = self._change_mps2 * dt_s
        self._speed_mps += min(max(self._goal_mps - self._speed_mps, -most_mps), most_mps)
        kept = math.exp(-dt_s / GUST_S)
        fresh = self._rng.standard_normal(2 * len(self._gusts_mps)).view(np.complex128)
        sigma_mps = GUST_SHARE * abs(self.mean_mps)
        self._gusts_mps = kept * self._gusts_mps + math.sqrt(1 - kept**2) * sigma_mps * fresh
        return self.mean_mps + self._gusts_mps
