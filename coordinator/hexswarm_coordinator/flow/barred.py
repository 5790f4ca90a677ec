"""Where no line may go, and the ways round it, seen from above."""

import numpy as np
import shapely
from scipy.sparse.csgraph import shortest_path
from shapely.geometry.base import BaseGeometry

from hexswarm.geometry.lattice import Floats, Mask

_CORNER_M = 25.0
"""A drone stops at each corner, which costs about as much time as so long a way."""
_OUTLINES_M = ((8.0, 6.0), (2.5, 2.0), (0.3, 0.3))
"""How roughly each is drawn, and how far outside. A rough one saves corners, a fine one fits."""
_MOST_CORNERS = 320
_LEAST_REACH_M = 200.0
_NEVER_A_POINT_M = 1e-6


class Barred:
    def __init__(self, zone: BaseGeometry) -> None:
        self._zone = zone
        shapely.prepare(zone)

    def holds(self, points_m: Floats) -> Mask:
        return np.asarray(shapely.intersects_xy(self._zone, points_m[..., 0], points_m[..., 1]))

    def blocks(self, from_m: Floats, to_m: Floats) -> Mask:
        """For each line. The two ends are broadcast."""
        ends_m = np.stack(
            np.broadcast_arrays(from_m[..., :2], to_m[..., :2] + _NEVER_A_POINT_M), -2
        )
        if self._zone.is_empty or not ends_m.size:
            return np.zeros(ends_m.shape[:-2], dtype=bool)
        return np.asarray(shapely.intersects(self._zone, shapely.linestrings(ends_m)))

    def cuts_off(self, points_m: Floats, from_m: Floats) -> Mask:
        """Those to which no way leads from the open ground that is nearest to `from_m`."""
        if self._zone.is_empty:
            return np.zeros(len(points_m), dtype=bool)
        parts = shapely.get_parts(_around(np.vstack([points_m[:, :2], from_m]), 1e5) - self._zone)
        if not len(parts):
            return np.ones(len(points_m), dtype=bool)
        home = parts[shapely.distance(parts, shapely.Point(from_m)).argmin()]
        return ~np.asarray(shapely.contains_xy(home, points_m[:, :2]))

    def corners_m(self, places_m: Floats) -> Floats:
        """Where a way between these places may turn."""
        reach_m = max(float(np.ptp(places_m[:, :2], axis=0).max()), _LEAST_REACH_M)
        near = shapely.intersection(self._zone, _around(places_m, reach_m))
        hull = shapely.MultiPoint(places_m[:, :2]).convex_hull
        found_m = np.zeros((0, 2))
        for rough_m, outside_m in _OUTLINES_M:
            outline = near.simplify(rough_m).buffer(rough_m + outside_m, join_style="mitre")
            corners_m = _convex_corners_m(outline)
            corners_m = corners_m[~self.holds(corners_m)]
            nearest = shapely.distance(hull, shapely.points(corners_m)).argsort(kind="stable")
            found_m = np.vstack([found_m, corners_m[nearest[: _MOST_CORNERS - len(found_m)]]])
        return found_m


class Ways:
    """The quickest from each start to each goal, if no straight line leads there."""

    def __init__(self, barred: Barred, starts_m: Floats, goals_m: Floats) -> None:
        self._corners_m = corners_m = barred.corners_m(np.vstack([starts_m, goals_m]))

        def to_corners_m(points_m: Floats) -> Floats:
            lengths_m = np.linalg.norm(points_m[:, None, :2] - corners_m, axis=2) + _CORNER_M / 2
            return np.where(barred.blocks(points_m[:, None], corners_m), np.inf, lengths_m)

        self._first_m, self._last_m = to_corners_m(starts_m), to_corners_m(goals_m)
        steps_m = to_corners_m(corners_m) + _CORNER_M / 2
        self._between_m, self._before = shortest_path(steps_m, return_predecessors=True)

    def lengths_m(self, start: int) -> Floats:
        """To every goal, with what its corners cost. Infinite where there is no way."""
        return np.asarray((self._reached_m(start) + self._last_m).min(axis=1, initial=np.inf))

    def corners_m(self, start: int, goal: int) -> Floats | None:
        totals_m = self._reached_m(start) + self._last_m[goal]
        if not np.isfinite(totals_m).any():
            return None
        corners = [int(totals_m.argmin())]
        first = int((self._first_m[start] + self._between_m[:, corners[0]]).argmin())
        while corners[-1] != first:
            corners.append(int(self._before[first, corners[-1]]))
        return self._corners_m[corners[::-1]]

    def _reached_m(self, start: int) -> Floats:
        """To each corner."""
        seen = np.isfinite(self._first_m[start])
        ways_m = self._first_m[start, seen, None] + self._between_m[seen]
        return np.asarray(ways_m.min(axis=0, initial=np.inf))


def _around(points_m: Floats, reach_m: float) -> shapely.Polygon:
    low_m, high_m = points_m[:, :2].min(axis=0) - reach_m, points_m[:, :2].max(axis=0) + reach_m
    return shapely.box(float(low_m[0]), float(low_m[1]), float(high_m[0]), float(high_m[1]))


def _convex_corners_m(shape: BaseGeometry) -> Floats:
    found_m = [np.zeros((0, 2))]
    for ring in shapely.get_rings(shapely.get_parts(shapely.orient_polygons(shape))):
        ring_m = shapely.get_coordinates(ring)[:-1]
        (ax, ay), (bx, by) = ((ring_m - np.roll(ring_m, k, axis=0)).T for k in (1, -1))
        found_m.append(ring_m[ay * bx > ax * by])
    return np.vstack(found_m)
