"""How far a lost drone has sunk, by the ranges that the others report to it."""

import math
from collections.abc import Sequence

import numpy as np

from hexswarm.geometry.lattice import Point3
from hexswarm.geometry.surface import FLAT, Surface
from hexswarm.geometry.trilateration import fit_at_level

_LEAST_RANGES = 6
_FITS_M = 0.5
_CLEARLY_M = 0.25
"""By this much, and by half, a height must fit better than any in the swarm's layer."""
_STEP_M = 2.5


def sunk_to_m(
    ranged: Sequence[tuple[Point3, float]],
    near_m: Point3,
    below_m: float,
    top_m: float,
    surface: Surface = FLAT,
) -> Point3 | None:
    """Its place, if the ranges (from where, and how far) show that it is under `below_m`."""
    if len({at_m for at_m, _ in ranged}) < _LEAST_RANGES:
        return None
    from_m, ranges_m = (np.array(column) for column in zip(*ranged, strict=True))

    def at_height(z: float) -> tuple[float, Point3]:
        misfit_m, place_m = fit_at_level(from_m, ranges_m, z, near_m[:2], surface)
        return misfit_m, (*place_m, z)

    aloft_m, _ = min(at_height(below_m), at_height(top_m))
    if aloft_m < _CLEARLY_M:
        return None
    steps = min(max(math.ceil(below_m / _STEP_M), 1), 8)
    low_m, place_m = min(at_height(below_m * step / steps) for step in range(steps))
    return place_m if low_m < min(_FITS_M, aloft_m / 2, aloft_m - _CLEARLY_M) else None
