"""Height as a function of place, so that all else can reason as if the ground were flat.

A *level* is a height in those terms. Level 0 is the ground, and the level of the altitude is where
the swarm flies. Near an obstacle the upper levels are all raised alike, so layers keep their depth,
and the levels under the *knee* are stretched to meet the ground. On flat, bare ground a level is
the true height.
"""

import functools
import math
from typing import Annotated

import numpy as np
from msgspec import Meta, Struct

from hexswarm.geometry.grid import Field, Grid
from hexswarm.geometry.lattice import Floats, Mask, Point3

ANTENNA_M = 0.3
"""A link is lost where the ground rises this far above the line between two aircraft."""
STEEPEST = 2.0
"""The slope of the way up to what a swarm passes over. A drone slows down to climb it."""

_MOST_SIGHTINGS = 48


class Heights(Struct, frozen=True):
    terrain: Grid
    """The ground's `z`."""
    raised: Grid
    """By how much the upper levels are raised."""
    knee_m: Annotated[float, Meta(ge=1, le=1e4)]
    """The level at which a drone crosses to safe ground, and the lowest that clears obstacles."""


class Surface:
    """Flat, bare ground. Arrays of points have `x, y, z` along their last axis."""

    is_flat = True
    most_raised_m = 0.0

    def ground_m(self, x_m: float, y_m: float) -> float:
        return 0.0

    def lift(self, at_m: Point3) -> Point3:
        """From a level to the true height."""
        return at_m

    def level(self, at_m: Point3) -> Point3:
        """From the true height to a level."""
        return at_m

    def grounds_m(self, points_m: Floats) -> Floats:
        return np.zeros(points_m.shape[:-1])

    def lifted(self, points_m: Floats) -> Floats:
        return points_m

    def levelled(self, points_m: Floats) -> Floats:
        return points_m

    def sees(self, from_m: Floats, to_m: Floats, grazing_m: float = ANTENNA_M) -> Mask:
        """For rows of true positions, whether no ground stands between the two."""
        return np.ones(len(from_m), dtype=bool)

    def clearances_m(self, points_m: Floats) -> Floats:
        """How far true positions are above the ground."""
        return points_m[..., 2] - self.grounds_m(points_m)

    def slopes(self, points_m: Floats, across_m: float) -> Floats:
        """The ground's rise for each metre, over this distance."""
        east_m, north_m = (
            self.grounds_m(points_m[..., :2] + half_m) - self.grounds_m(points_m[..., :2] - half_m)
            for half_m in np.eye(2) * across_m / 2
        )
        return np.asarray(np.hypot(east_m, north_m) / across_m)


FLAT = Surface()


class _Uneven(Surface):
    is_flat = False

    def __init__(self, heights: Heights) -> None:
        self._terrain, self._raised = Field(heights.terrain), Field(heights.raised)
        self._knee_m, self.most_raised_m = heights.knee_m, float(self._raised.heights_m.max())
        rises_m = (np.ptp(np.diff(self._terrain.heights_m, axis=axis)) for axis in (0, 1))
        self._bulge = math.hypot(*rises_m) / self._terrain.pitch_m / 4
        """No ground stands higher than this share of its length above a line that ends on it."""

    def ground_m(self, x_m: float, y_m: float) -> float:
        return self._terrain.at(x_m, y_m)

    def lift(self, at_m: Point3) -> Point3:
        x, y, level_m = at_m
        share = min(max(level_m / self._knee_m, 0.0), 1.0)
        return x, y, self._terrain.at(x, y) + level_m + share * self._raised.at(x, y)

    def level(self, at_m: Point3) -> Point3:
        x, y, z = at_m
        above_m, raised_m = z - self._terrain.at(x, y), self._raised.at(x, y)
        return x, y, above_m - raised_m * min(max(above_m / (self._knee_m + raised_m), 0.0), 1.0)

    def grounds_m(self, points_m: Floats) -> Floats:
        return self._terrain.under(points_m)

    def lifted(self, points_m: Floats) -> Floats:
        true_m, shares = points_m.astype(float), np.clip(points_m[..., 2] / self._knee_m, 0, 1)
        true_m[..., 2] += self._terrain.under(points_m) + shares * self._raised.under(points_m)
        return true_m

    def levelled(self, points_m: Floats) -> Floats:
        above_m, raised_m = self.clearances_m(points_m), self._raised.under(points_m)
        levels_m = points_m.astype(float)
        levels_m[..., 2] = above_m - raised_m * np.clip(above_m / (self._knee_m + raised_m), 0, 1)
        return levels_m

    def sees(self, from_m: Floats, to_m: Floats, grazing_m: float = ANTENNA_M) -> Mask:
        ends_m = np.array([from_m, to_m], dtype=float)
        above_m = self.clearances_m(ends_m)
        ends_m[..., 2] -= np.minimum(above_m, 0.0)  # a surveyed seed may be under the file's ground
        lengths_m = np.hypot(*(ends_m[1] - ends_m[0])[:, :2].T)
        seen: Mask = np.maximum(above_m.min(axis=0), 0.0) + grazing_m > self._bulge * lengths_m
        if not seen.all():
            count = min(math.ceil(lengths_m[~seen].max() / self._terrain.pitch_m), _MOST_SIGHTINGS)
            first_m, last_m = ends_m[:, ~seen]
            along_m = np.linspace(first_m, last_m, count + 2)
            seen[~seen] = self.clearances_m(along_m).min(axis=0) > -grazing_m
        return seen


@functools.lru_cache(maxsize=8)
def surface_of(heights: Heights | None) -> Surface:
    return FLAT if heights is None else _Uneven(heights)
