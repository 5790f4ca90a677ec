"""Whether two tripods have changed places, by what drones on their pads range to them."""

import math
from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np

from hexswarm.geometry.lattice import Point3
from hexswarm.geometry.surface import FLAT, Surface
from hexswarm.geometry.trilateration import fit_at_level, misfit_m, rough_fix
from hexswarm.wire.reports import Status

_WITNESSES = 5
_LEAST_SEEDS = 5
_FITS_M = 1.0


def swapped_seeds(
    seeds_m: Mapping[int, Point3], statuses: Sequence[Status], surface: Surface = FLAT
) -> tuple[int, int] | None:
    """Their numbers, from 1."""
    heard = ({s: m for s, m in status.ranges_m.items() if s in seeds_m} for status in statuses)
    witnesses = sorted(heard, key=len, reverse=True)[:_WITNESSES]
    witnesses = [ranges_m for ranges_m in witnesses if len(ranges_m) >= _LEAST_SEEDS]
    as_is_m = _misfit_m(seeds_m, witnesses, surface) if witnesses else 0.0
    if as_is_m < _FITS_M:
        return None
    numbers = {seed: number for number, seed in enumerate(seeds_m, start=1)}
    best_m, a, b = min(
        (_misfit_m({**seeds_m, a: seeds_m[b], b: seeds_m[a]}, witnesses, surface), a, b)
        for a, b in combinations([seed for seed in seeds_m if any(seed in w for w in witnesses)], 2)
    )
    return (numbers[a], numbers[b]) if best_m < min(_FITS_M, as_is_m / 2) else None


def _misfit_m(
    seeds_m: Mapping[int, Point3], witnesses: Sequence[Mapping[int, float]], surface: Surface
) -> float:
    total_m = []
    for ranged in witnesses:
        anchors_m, ranges_m = (
            np.array([seeds_m[seed] for seed in ranged]),
            np.array([*ranged.values()]),
        )
        place_m = rough_fix(anchors_m, ranges_m, surface)
        if not surface.is_flat:
            place_m = fit_at_level(anchors_m, ranges_m, 0.0, place_m, surface)[1]
        total_m.append(misfit_m(anchors_m, ranges_m, place_m, surface.ground_m(*place_m)))
    return math.fsum(total_m) / len(total_m)
