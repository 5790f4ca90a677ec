"""The nearest place where a drone may come down. Places are complex."""

import cmath
import math
from collections.abc import Iterator, Sequence

import numpy as np

from hexswarm.formats.plan import Fence
from hexswarm.geometry.envelope import STRAY_M
from hexswarm.geometry.lattice import Point2
from hexswarm.wire.orders import KNOWN_GROUND_M, Brief, Circle
from hexswarm_agent.safety.geofence import Geofence
from hexswarm_agent.safety.polygons import Polygons
from hexswarm_agent.safety.terrain import obstacles_of
from hexswarm_agent.safety.traffic import unit

_DIRECTIONS = 36


def nearest_safe_m(
    brief: Brief, to_m: Point2, taken: Sequence[Circle], doubt_m: float, reach_m: float
) -> Point2 | None:
    """It keeps `doubt_m` further from everything. Pads that are far away may all be taken."""
    envelope, forbidden, start_m = brief.envelope, Polygons(brief.no_landing), complex(*to_m)
    geofence, obstacles = Geofence(brief.fence or Fence()), obstacles_of(brief)
    if (over_m := envelope.low_m + doubt_m - obstacles.spare_m(start_m)) > 0:
        reach_m += over_m  # it must leave an obstacle, however little it hears
    pads_m = (at_m for at_m in brief.pads_m if doubt_m or math.dist(at_m, to_m) > KNOWN_GROUND_M)
    tripods_m = (at_m[:2] for seed, at_m in brief.seeds_m.items() if seed < 0)
    circles = [*taken, *((*at_m, envelope.least_clearance_m) for at_m in pads_m)]
    circles += [(*at_m, envelope.separation_m) for at_m in tripods_m]
    centres_m = np.array([complex(x, y) for x, y, _ in circles])
    radii_m = np.array([radius_m + doubt_m for *_, radius_m in circles])
    for way_m in _spiral(max(-forbidden.outside_m(to_m), 0.0), reach_m):
        place_m = (start_m + way_m).real, (start_m + way_m).imag
        is_clear = (abs(centres_m - start_m - way_m) >= radii_m).all()
        is_dry = is_clear and forbidden.outside_m(place_m) >= envelope.low_m + doubt_m
        is_dry = is_dry and obstacles.spare_m(start_m + way_m) >= envelope.separation_m + doubt_m
        if is_dry and geofence.free_m(start_m, unit(way_m), abs(way_m)) == abs(way_m):
            return place_m
    return None


def _spiral(first_m: float, last_m: float) -> Iterator[complex]:
    """Its rings are as far apart as the places on each."""
    radius_m, step = first_m, math.tau / _DIRECTIONS
    while radius_m <= last_m:
        yield from (cmath.rect(radius_m, k * step) for k in range(_DIRECTIONS))
        radius_m += STRAY_M + (radius_m - first_m) * step
