"""Whether the drone is near the fence. Plans keep away from it, so this catches a stray."""

import math

from hexswarm.formats.plan import Fence
from hexswarm.geometry.lattice import Point2, Point3
from hexswarm_agent.flight.polygons import Polygons


class Geofence:
    def __init__(self, fence: Fence) -> None:
        self._margin_m = fence.margin_m
        self._inside, self._keep_out = Polygons(fence.inside), Polygons(fence.keep_out)
        self._clear_at_m: Point2 = (0.0, 0.0)
        self._clear_for_m = -math.inf

    def is_near(self, position_m: Point3) -> bool:
        place_m = position_m[:2]
        if math.dist(place_m, self._clear_at_m) < self._clear_for_m:
            return False
        if (self._inside and not self._inside.contain(place_m)) or self._keep_out.contain(place_m):
            return True
        distance_m = min(self._inside.edge_m(place_m), self._keep_out.edge_m(place_m))
        self._clear_at_m, self._clear_for_m = place_m, distance_m - self._margin_m
        return self._clear_for_m <= 0
