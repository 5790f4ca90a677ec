"""How far a drone may fly before it is within the geofence's margin. Places are complex."""

import math

from hexswarm.formats.plan import Fence
from hexswarm.geometry.envelope import PLACING_M, TOLERANCE_M
from hexswarm_agent.safety.polygons import Polygons


class Geofence:
    def __init__(self, fence: Fence) -> None:
        self._margin_m = fence.margin_m
        self._inside, self._keep_out = Polygons(fence.inside), Polygons(fence.keep_out)
        self._clear_at_m, self._clear_for_m = 0j, -math.inf

    def holds(self, place_m: complex) -> bool:
        """Whether that is within the margin."""
        return self.spare_m(place_m) < 0

    def free_m(self, place_m: complex, line: complex, most_m: float) -> float:
        """Along that unit vector, up to `most_m`. One that is too near already may only leave."""
        if abs(place_m - self._clear_at_m) + most_m < self._clear_for_m:
            return most_m
        self._clear_at_m, self._clear_for_m = place_m, self.spare_m(place_m)
        least_m = min(self._clear_for_m, 0.0) - TOLERANCE_M
        free_m, spare_m = 0.0, self._clear_for_m
        while free_m < most_m:
            step_m = max(spare_m - least_m, PLACING_M)
            if math.isfinite(step_m):
                spare_m = self.spare_m(place_m + line * (free_m + step_m))
            if spare_m < least_m:
                return free_m
            free_m += step_m
        return most_m

    def spare_m(self, place_m: complex) -> float:
        """To the margin. It is negative within that, and goes on falling beyond the fence."""
        at_m = place_m.real, place_m.imag
        inside_m = -self._inside.outside_m(at_m) if self._inside else math.inf
        return min(inside_m, self._keep_out.outside_m(at_m)) - self._margin_m
