"""The nearest place where a drone may come down."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from hexswarm.geometry.lattice import Point2, Point3
from hexswarm.wire.orders import KNOWN_GROUND_M, Brief, Circle
from hexswarm_agent.flight.geofence import Geofence
from hexswarm_agent.flight.polygons import Polygons

_PAD_M, _TRIPOD_M, _SHORE_M = 3.2, 2.0, 3.0
_DIRECTIONS = 36


class SafeGround:
    def __init__(self, brief: Brief, start_m: Point2, doubt_m: float) -> None:
        """It keeps `doubt_m` further from everything. Pads far from `start_m` may all be taken."""
        self._doubt_m, self._pads_m = doubt_m, brief.pads_m
        self._forbidden = Polygons(brief.no_landing)
        self._geofence = Geofence(brief.fence) if brief.fence else None
        far_m = (pad_m for pad_m in brief.pads_m if math.dist(pad_m, start_m) > KNOWN_GROUND_M)
        self._taken = [(x, y, _PAD_M) for x, y in far_m]
        self._taken += [(x, y, _TRIPOD_M) for seed, (x, y, _) in brief.seeds_m.items() if seed < 0]

    def nearest_m(self, to_m: Point2, circles: Sequence[Circle], reach_m: float) -> Point2 | None:
        """Outside the circles too."""
        taken = np.reshape([*self._taken, *circles], (-1, 3))
        dry_from_m = 0.0
        if self._forbidden.contain(to_m):
            dry_from_m = self._forbidden.edge_m(to_m)
        for place_m in _spiral(to_m, dry_from_m, reach_m):
            clear = (np.hypot(*(taken[:, :2] - place_m).T) >= taken[:, 2] + self._doubt_m).all()
            if clear and self._is_dry(place_m) and self._is_allowed(to_m, place_m):
                return place_m
        return None

    def free_pad_m(
        self, to_m: Point2, circles: Sequence[Circle], heard_m: Sequence[Point3], earshot_m: float
    ) -> Point2 | None:
        """The nearest on which nobody is heard, though a drone there would be."""
        taken = [*circles, *((x, y, _PAD_M) for x, y, _ in heard_m)]
        for pad_m in sorted(self._pads_m, key=lambda pad_m: math.dist(pad_m, to_m)):
            if math.dist(pad_m, to_m) > earshot_m:
                break
            if all(math.dist(pad_m, (x, y)) >= radius_m for x, y, radius_m in taken):
                return pad_m
        return None

    def _is_dry(self, place_m: Point2) -> bool:
        forbidden = self._forbidden
        return (
            not forbidden.contain(place_m) and forbidden.edge_m(place_m) >= _SHORE_M + self._doubt_m
        )

    def _is_allowed(self, from_m: Point2, to_m: Point2) -> bool:
        """The way there must not cross the fence."""
        if self._geofence is None:
            return True
        way_m = np.linspace(from_m, to_m, math.ceil(math.dist(from_m, to_m) / 2) + 1)[1:]
        return not any(self._geofence.is_near((x, y, 0.0)) for x, y in way_m.tolist())


def _spiral(centre_m: Point2, first_m: float, last_m: float) -> Iterator[Point2]:
    if first_m == 0:
        yield centre_m
    radius_m, step_m = first_m, 0.8
    while (radius_m := radius_m + step_m) <= last_m:
        step_m *= 1.15
        for turn in range(_DIRECTIONS):
            angle = turn * math.tau / _DIRECTIONS
            yield centre_m[0] + radius_m * math.cos(angle), centre_m[1] + radius_m * math.sin(angle)
