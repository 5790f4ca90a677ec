"""Whether aircraft keep apart, and fly one version of the plan at a time.

The rule: two aircraft within the separation are an *accident* only if neither could be steered in
the 3 s before. One that has no position left can still choose its height, so that excuses only
where it touches down. All else is a *breach*.
"""

import math
from collections.abc import Mapping

import numpy as np
from msgspec import Struct
from scipy.spatial import KDTree

from hexswarm.geometry.approach import closest_m
from hexswarm.geometry.lattice import Floats, Ints, Mask
from hexswarm.geometry.surface import FLAT, Surface

AIRBORNE_M = 0.05

_STEERED_WITHIN_S = 3.0
_LOOKED_AT_M = 20.0
_MOVING_MPS = 1.0


class Approach(Struct, frozen=True):
    distance_m: float = math.inf
    at_s: float = 0.0
    drones: tuple[int, int] = (0, 0)
    is_breach: bool = True
    from_above: bool = False

    def __str__(self) -> str:
        (first, second), seen = self.drones, ", seen from above," * self.from_above
        apart = f"{self.distance_m:.2f} m apart{seen}"
        return f"drones {first} and {second} were {apart} at {self.at_s:.1f} s"


class SeparationJudge:
    """Follows each pair between samples too, so that a fast pass cannot slip through."""

    def __init__(self, positions_m: Floats, separation_m: float, surface: Surface = FLAT) -> None:
        self._surface = surface
        self.closest = Approach()
        """Of the pairs that the rule does not excuse."""
        self.closest_from_above = Approach()
        """Among those that are steered, at the height of the shapes."""
        self._last_m, self._separation_m = positions_m, separation_m
        self._steered_s = np.full(len(positions_m), -math.inf)
        self._too_near: dict[tuple[int, int], Approach] = {}

    @property
    def too_near(self) -> list[Approach]:
        """Each pair at its worst, in the order of time."""
        return sorted(self._too_near.values(), key=lambda approach: approach.at_s)

    def look_from_above(self, now_s: float, positions_m: Floats, flying: Mask) -> None:
        """Call it before `look`."""
        rows, level = np.flatnonzero(flying), np.array([1.0, 1.0, 0.0])
        within_m = self._within_m(self.closest_from_above)
        pairs, gaps_m = _near_pairs(self._last_m[rows] * level, positions_m[rows] * level, within_m)
        for (i, j), gap_m in zip(rows[pairs].tolist(), gaps_m.tolist(), strict=True):
            approach = self._note(Approach(gap_m, now_s, (i + 1, j + 1), from_above=True))
            if gap_m < self.closest_from_above.distance_m:
                self.closest_from_above = approach

    def look(self, now_s: float, positions_m: Floats, helpless: Mask, unplaced: Mask) -> None:
        """Nobody can steer the `helpless` just now, and the `unplaced` have no position."""
        down = self._surface.clearances_m(positions_m) <= AIRBORNE_M
        self._steered_s[~(helpless | down)] = now_s
        pairs, gaps_m = _near_pairs(self._last_m, positions_m, self._within_m(self.closest))
        self._last_m = positions_m
        for (i, j), gap_m in zip(pairs.tolist(), gaps_m.tolist(), strict=True):
            touches_down = down[i] or down[j]
            is_breach = any(
                now_s - self._steered_s[row] < _STEERED_WITHIN_S
                and not (unplaced[row] and touches_down)
                for row in (i, j)
            )
            approach = self._note(Approach(gap_m, now_s, (i + 1, j + 1), is_breach))
            if is_breach and gap_m < self.closest.distance_m:
                self.closest = approach

    def _within_m(self, closest: Approach) -> float:
        return max(min(closest.distance_m, _LOOKED_AT_M), self._separation_m)

    def _note(self, approach: Approach) -> Approach:
        if approach.distance_m < self._separation_m:
            known = self._too_near.get(approach.drones, approach)
            self._too_near[approach.drones] = min(known, approach, key=_the_worse_first)
        return approach


def _the_worse_first(approach: Approach) -> tuple[bool, bool, float]:
    return not approach.is_breach, approach.from_above, approach.distance_m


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
