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
    shift_m: complex = 0j
    jump_m: float = 0.0
    rise_m: float = 0.0
    misfit_m: float = math.inf
    """Of the ranges then. The worst fifth does not count."""
    sigma_m: float = 0.0
    """Of the shift, along the direction in which it is least sure."""


class Ranges:
    def __init__(self, sightings: Sequence[Sighting]) -> None:
        table = np.array(sightings).T
        self._lines, (self._distances_m, self._errors_m, variances_m2) = table[1:4], table[4:]
        self._weights = np.minimum(_USUAL_M2 / variances_m2, 1.0)

    def errors_m(self, opinion: Opinion) -> Floats:
        then_m = np.linalg.norm(self._offsets_m(opinion), axis=0)
        return np.asarray(self._errors_m - opinion.jump_m + self._distances_m - then_m)

    def judged(self, opinion: Opinion) -> Opinion:
        sizes_m = np.sort(np.abs(self.errors_m(opinion)))
        return opinion._replace(misfit_m=float(sizes_m[: len(sizes_m) - len(sizes_m) // 5].mean()))

    def support(self, opinion: Opinion) -> int:
        """How many are far off as they are, and right by the opinion. Outliers rarely conspire."""
        left_m = np.abs(self.errors_m(opinion))
        return int((left_m < np.minimum(np.abs(self._errors_m) / 2, _RIGHT_M)).sum())

    def jumped(self) -> Opinion:
        return self.judged(Opinion(jump_m=float(np.median(self._errors_m))))

    def shifted(self, *, and_jumped: bool = False, and_risen: bool = False) -> Opinion:
        """At first all ranges count, and then ever fewer but those that agree."""
        found, jumps = Opinion(), np.full(len(self._weights), float(and_jumped))
        for scale_m in _SCALES_M:
            errors_m, lines = self.errors_m(found), self._offsets_m(found) / self._distances_m
            ux, uy, uz = lines / np.maximum(np.hypot(*lines[:2]), 1.0)
            slopes = np.array([ux, uy, jumps, uz * and_risen])
            weighted = slopes * self._weights / (1 + (errors_m / scale_m) ** 2) ** 2
            x, y, longer_m, z = np.linalg.solve(
                weighted @ slopes.T + _DAMPING * np.eye(4), weighted @ errors_m
            ).tolist()
            found = Opinion(
                found.shift_m + complex(x, y), found.jump_m + longer_m, found.rise_m + z
            )
        weakest = np.linalg.eigvalsh((weighted @ slopes.T)[:2, :2])[0] + _DAMPING
        return self.judged(found)._replace(sigma_m=_RANGE_M / math.sqrt(weakest))

    def _offsets_m(self, opinion: Opinion) -> Floats:
        """From each anchor to where the opinion has the drone."""
        moved_m = [[opinion.shift_m.real], [opinion.shift_m.imag], [opinion.rise_m]]
        return np.asarray(self._lines * self._distances_m + moved_m)
