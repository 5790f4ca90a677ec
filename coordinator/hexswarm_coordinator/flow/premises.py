"""Where pads and tripods may stand, and where drones may fly, in the area's metres."""

import math
from collections.abc import Sequence

import numpy as np
import shapely
from shapely import MultiPolygon
from shapely.geometry.base import BaseGeometry

from hexswarm.formats.plan import Fence, Ground, whole_fence
from hexswarm.geometry.lattice import Floats, Mask
from hexswarm.geometry.surface import surface_of
from hexswarm.verify.fence import barred_ground, joined
from hexswarm.verify.ground import PAD_M
from hexswarm_coordinator.flow.barred import Barred
from hexswarm_coordinator.groundwork.places import gaps_m

SEED_CLEARANCE_M = 3.0
"""Between a seed and any pad."""

_EDGE_M = 1.0
_CANDIDATES = 32
_BESIDE_OBSTACLE_M = 3.0
"""Beyond the clearance, so that a landing has room to stray."""


class Footing:
    """Nothing stands by a keep-out area or an obstacle, in what was cut, or on a steep slope."""

    def __init__(
        self, fence: Fence | None, ground: Ground | None, cuts: Sequence[BaseGeometry] = ()
    ) -> None:
        self.surface = surface_of(ground.heights if ground else None)
        self._steepest = math.tan(math.radians(ground.max_slope_deg)) if ground else math.inf
        fence = whole_fence(fence, ground)
        self.barred = Barred(barred_ground(fence))
        """For drones. A tripod may stand beyond the fence."""
        taken: list[BaseGeometry] = [shapely.buffer(cut, _EDGE_M) for cut in cuts]
        taken += [barred_ground(Fence([], fence.keep_out, fence.margin_m))] if fence else []
        for one in ground.obstacles if ground else ():
            assert ground is not None
            taken.append(joined(one.polygons).buffer(ground.clearance_m + _BESIDE_OBSTACLE_M))
        self._taken = Barred(shapely.union_all([shapely.Polygon(), *taken]))

    def unfit(self, points_m: Floats) -> Mask:
        return self._taken.holds(points_m) | self.slopes(points_m, 1.0)

    def unfit_for_pads(self, points_m: Floats) -> Mask:
        return self.unfit(points_m) | self.barred.holds(points_m)

    def slopes(self, points_m: Floats, share: float) -> Mask:
        """By more than this share of the limit."""
        return self.surface.slopes(points_m, PAD_M) > share * self._steepest


class Premises:
    """Things stand best outside the area, and never in its holes, which may be water."""

    def __init__(self, shape: MultiPolygon, footing: Footing, apron_m: float = 0.0) -> None:
        """No pad stands within `apron_m` of the area, if that is given."""
        self.footing = footing
        self._filled = shapely.union_all([shapely.Polygon(part.exterior) for part in shape.geoms])
        self._covered = self._filled.buffer(_EDGE_M, quad_segs=2)
        self._holes = self._filled.difference(shape).buffer(_EDGE_M, quad_segs=2)
        self._apron = self._filled.buffer(apron_m, quad_segs=2) if apron_m else shapely.Polygon()
        shapely.prepare([self._covered, self._holes, self._apron])

    def covered(self, points_m: Floats) -> Mask:
        return _within(self._covered, points_m)

    def in_hole(self, points_m: Floats) -> Mask:
        return _within(self._holes, points_m)

    def unfit_for_pads(self, points_m: Floats) -> Mask:
        return _within(self._apron, points_m) | self.footing.unfit_for_pads(points_m)

    def away_m(self, points_m: Floats) -> Floats:
        """From the outer edge."""
        edge_m = shapely.get_coordinates(
            shapely.segmentize(self._filled.boundary, self._filled.length / 2000)
        )
        return gaps_m(points_m, edge_m)

    def edge_points(self) -> Floats:
        """Evenly along the outer edge."""
        return _along_edge(self._filled, _CANDIDATES)

    def rim_points(self) -> Floats:
        """Evenly round the area, where a tripod can stand and no drone hovers over it."""
        rim_m = _along_edge(self._filled.buffer(SEED_CLEARANCE_M, quad_segs=2), 8 * _CANDIDATES)
        return rim_m[~self.footing.unfit(rim_m)]

    def nearest(self, point_m: Floats) -> Floats:
        """The point itself, if it is in the area or one of its holes."""
        way = shapely.shortest_line(self._filled, shapely.Point(point_m))
        nearest_m: Floats = shapely.get_coordinates(way)[0]
        return nearest_m


def _along_edge(shape: BaseGeometry, count: int) -> Floats:
    shares = (np.arange(count) + 0.5) / count
    edge = shapely.MultiLineString([part.exterior for part in shapely.get_parts(shape)])
    return shapely.get_coordinates(shapely.line_interpolate_point(edge, shares * edge.length))


def _within(shape: BaseGeometry, points_m: Floats) -> Mask:
    return np.asarray(shapely.contains_xy(shape, points_m))
