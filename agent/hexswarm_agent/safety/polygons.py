"""Points against polygons, with numpy alone."""

import math
from collections.abc import Sequence

import numpy as np

from hexswarm.formats.plan import Polygon
from hexswarm.geometry.approach import closest_m
from hexswarm.geometry.lattice import Floats, Point2


class Polygons:
    def __init__(self, polygons: Sequence[Polygon]) -> None:
        self._each = [_edges(polygon) for polygon in polygons]
        self._all = np.vstack([np.empty((0, 2, 2)), *self._each])
        self._owners = np.repeat(np.arange(len(self._each)), [len(edges) for edges in self._each])

    def __bool__(self) -> bool:
        return bool(self._each)

    def outside_m(self, place_m: Point2) -> float:
        """How far the nearest edge is. Inside, that is negative."""
        offsets_m = self._all - place_m
        edge_m = float(closest_m(offsets_m[:, 0], offsets_m[:, 1]).min(initial=math.inf))
        # From inside, a ray to the right crosses a polygon's rings an odd number of times.
        (x0, y0), (x1, y1) = offsets_m.transpose(1, 2, 0)
        crosses = ((y0 > 0) != (y1 > 0)) & ((x0 * y1 - x1 * y0 > 0) == (y1 > y0))
        return -edge_m if (np.bincount(self._owners[crosses]) % 2).any() else edge_m


def _edges(polygon: Polygon) -> Floats:
    """Shaped (edge, end, xy)."""
    rings = [np.array(ring).reshape(-1, 2) for ring in polygon]
    edges = [np.stack([ring, np.roll(ring, -1, axis=0)], axis=1) for ring in rings]
    return np.vstack([np.empty((0, 2, 2)), *edges])
