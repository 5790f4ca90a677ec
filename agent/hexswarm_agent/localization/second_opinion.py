"""What a handful of ranges say by themselves: the drone is elsewhere, or its radio has jumped."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hexswarm.geometry.lattice import Floats
from hexswarm_agent.localization.estimator import Sighting

_SCALES_M = (6.0, 3.0, 1.5, 0.8, 0.4, 0.4)
_DAMPING = 0.15
_RIGHT_M = 0.5
_RANGE_M, _USUAL_M2 = 0.22, 0.2
"""The true error of a range to a peer, and the variance that the estimator gives one."""


class Opinion(NamedTuple):
    shift_m: complex
    jump_m: float
    misfit_m: float
    """Of the ranges then. The worst fifth does not count."""
    sigma_m: float = 0.0
    """Of the shift, along the direction in which it is least sure."""


class Ranges:
    def __init__(self, sightings: Sequence[Sighting]) -> None:
        _, self._ux, self._uy, self._distances_m, self._errors_m, variances_m2 = np.array(
            sightings
        ).T
        self._weights = np.minimum(_USUAL_M2 / variances_m2, 1.0)

    def errors_m(self, shift_m: complex, jump_m: float) -> Floats:
        along_m, distances_m = self._ux * shift_m.real + self._uy * shift_m.imag, self._distances_m
        then_m = np.sqrt(np.abs(distances_m * (distances_m + 2 * along_m) + abs(shift_m) ** 2))
        return np.asarray(self._errors_m - jump_m + distances_m - then_m)

    def opinion(self, shift_m: complex = 0j, jump_m: float = 0.0) -> Opinion:
        sizes_m = np.sort(np.abs(self.errors_m(shift_m, jump_m)))
        return Opinion(shift_m, jump_m, float(sizes_m[: len(sizes_m) - len(sizes_m) // 5].mean()))

    def support(self, opinion: Opinion) -> int:
        """How many are far off as they are, and right by the opinion. Outliers rarely conspire."""
        left_m = np.abs(self.errors_m(opinion.shift_m, opinion.jump_m))
        return int((left_m < np.minimum(np.abs(self._errors_m) / 2, _RIGHT_M)).sum())

    def jumped(self) -> Opinion:
        return self.opinion(0j, float(np.median(self._errors_m)))

    def shifted(self, *, and_jumped: bool = False) -> Opinion:
        """At first all ranges count, and then ever fewer but those that agree."""
        shift_m, jump_m = 0j, 0.0
        for scale_m in _SCALES_M:
            errors_m = self.errors_m(shift_m, jump_m)
            lines = self._ux + 1j * self._uy + shift_m / self._distances_m
            lines /= np.maximum(np.abs(lines), 1.0)
            slopes = np.array([lines.real, lines.imag, np.full(len(lines), float(and_jumped))])
            weighted = slopes * self._weights / (1 + (errors_m / scale_m) ** 2) ** 2
            x, y, longer_m = np.linalg.solve(
                weighted @ slopes.T + _DAMPING * np.eye(3), weighted @ errors_m
            ).tolist()
            shift_m, jump_m = shift_m + complex(x, y), jump_m + longer_m
        weakest = np.linalg.eigvalsh((weighted @ slopes.T)[:2, :2])[0] + _DAMPING
        return self.opinion(shift_m, jump_m)._replace(sigma_m=_RANGE_M / math.sqrt(weakest))
