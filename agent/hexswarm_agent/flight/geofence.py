"""Whether the drone is near the fence. Plans keep away from it, so this catches a stray."""

import math

import numpy as np

from hexswarm.formats.plan import Fence, Polygon
from hexswarm.geometry.approach import closest_m
from hexswarm.geometry.lattice import Floats, Point2, Point3


class Geofence:
    def __init__(self, fence: Fence) -> None:
        self._margin_m = fence.margin_m
        self._inside = [_edges(polygon) for polygon in fence.inside]
        self._keep_out = [_edges(polygon) for polygon in fence.keep_out]
        self._all_edges = np.vstack([np.empty((0, 2, 2)), *self._inside, *self._keep_out])
        self._clear_at_m: Point2 = (0.0, 0.0)
        self._clear_for_m = -math.inf

    def is_near(self, position_m: Point3) -> bool:
        place_m = position_m[:2]
        if math.dist(place_m, self._clear_at_m) < self._clear_for_m:
            return False
        inside = not self._inside or any(_contains(edges, place_m) for edges in self._inside)
        if not inside or any(_contains(edges, place_m) for edges in self._keep_out):
            return True
        offsets_m = self._all_edges - place_m
        distance_m = closest_m(offsets_m[:, 0], offsets_m[:, 1]).min(initial=math.inf)
        self._clear_at_m, self._clear_for_m = place_m, float(distance_m) - self._margin_m
        return self._clear_for_m <= 0


def _edges(polygon: Polygon) -> Floats:
    """Shaped (edge, end, xy)."""
    rings = [np.array(ring).reshape(-1, 2) for ring in polygon]
    edges = [np.stack([ring, np.roll(ring, -1, axis=0)], axis=1) for ring in rings]
    return np.vstack([np.empty((0, 2, 2)), *edges])


def _contains(edges: Floats, place_m: Point2) -> bool:
    """A ray to the right crosses the rings an odd number of times."""
    (x0, y0), (x1, y1) = (edges - place_m).transpose(1, 2, 0)
    crosses = ((y0 > 0) != (y1 > 0)) & ((x0 * y1 - x1 * y0 > 0) == (y1 > y0))
    return bool(crosses.sum() % 2)
