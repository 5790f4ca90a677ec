"""Whether aircraft keep apart, and fly one version of the plan at a time."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from hexswarm.geometry.approach import closest_m
from hexswarm.geometry.lattice import Floats, Ints, Mask

AIRBORNE_M = 0.05
_MOVING_MPS = 1.0


@dataclass(frozen=True)
class Approach:
    distance_m: float = math.inf
    at_s: float = 0.0
    drones: tuple[int, int] = (0, 0)


class SeparationJudge:
    """Follows each pair between samples too, so that a fast pass cannot slip through."""

    def __init__(self, positions_m: Floats) -> None:
        self.closest = Approach()
        self.closest_from_above = Approach()
        """Among those that are steered, at the height of the shapes."""
        self._last_m = positions_m

    def breaches(self, separation_m: float) -> list[str]:
        approaches = (self.closest, ""), (self.closest_from_above, ", seen from above,")
        return [
            "drones {} and {} were ".format(*one.drones)
            + f"{one.distance_m:.2f} m apart{seen} at {one.at_s:.1f} s"
            for one, seen in approaches
            if one.distance_m < separation_m
        ]

    def look_from_above(self, now_s: float, positions_m: Floats, flying: Mask) -> None:
        """Call it before `look`."""
        rows, level = np.flatnonzero(flying), np.array([1.0, 1.0, 0.0])
        within_m = min(self.closest_from_above.distance_m, 20.0)
        pairs, gaps_m = _near_pairs(self._last_m[rows] * level, positions_m[rows] * level, within_m)
        if len(pairs):
            first, second = (rows[pairs[gaps_m.argmin()]] + 1).tolist()
            self.closest_from_above = Approach(float(gaps_m.min()), now_s, (first, second))

    def look(self, now_s: float, positions_m: Floats, unsteered: Mask) -> None:
        """Nobody can answer for where an `unsteered` aircraft meets one that is on the ground."""
        pairs, gaps_m = _near_pairs(self._last_m, positions_m, min(self.closest.distance_m, 20.0))
        self._last_m = positions_m
        if not len(pairs):
            return
        down = positions_m[pairs, 2] < AIRBORNE_M
        gaps_m[down.any(axis=1) & (down | unsteered[pairs]).all(axis=1)] = math.inf
        row = gaps_m.argmin()
        if gaps_m[row] < self.closest.distance_m:
            first, second = (pairs[row] + 1).tolist()
            self.closest = Approach(float(gaps_m[row]), now_s, (first, second))


def _near_pairs(start_m: Floats, end_m: Floats, within_m: float) -> tuple[Ints, Floats]:
    """The pairs that come `within_m` during one short step, and how close."""
    step_m = np.linalg.norm(end_m - start_m, axis=1).max(initial=0)
    pairs = KDTree(end_m).query_pairs(within_m + 2 * step_m, output_type="ndarray")
    i, j = pairs.T
    gaps_m = closest_m(start_m[i] - start_m[j], end_m[i] - end_m[j])
    return pairs[gaps_m < within_m], gaps_m[gaps_m < within_m]


def versions_moving(velocities_mps: Floats, versions: Mapping[int, int]) -> set[int]:
    """The plan versions that drones which are truly under way have announced."""
    moving = np.flatnonzero(np.hypot(velocities_mps[:, 0], velocities_mps[:, 1]) > _MOVING_MPS) + 1
    return {versions[drone] for drone in moving.tolist() if drone in versions}
