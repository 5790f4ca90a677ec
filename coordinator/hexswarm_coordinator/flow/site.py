"""Launch sites: where the seeds and the pads stand, in the area's metres."""

import math
from dataclasses import dataclass

import numpy as np
import shapely
from scipy.spatial import KDTree
from shapely import MultiPolygon

from hexswarm.geometry.chain import USABLE_RANGE, least_eigenvalue
from hexswarm.geometry.lattice import ROW_PITCH, Floats, Ints, Mask, at_height
from hexswarm_coordinator.groundwork.places import gaps_m

SEEDS = 6
TRIPOD_M = 1.5
SEED_CLEARANCE_M = 3.0
"""Between a seed and any pad."""

_EDGE_M = 1.0
_CANDIDATES = 32
_LONGEST_RANGES, _DRONES_A_STRETCH, _MOST_STRETCH = 2.2, 25, 5.0
_FAR_SEED_DRONES = 6
_FAR_SHARE = 0.7
"""Of the greatest distance from the site, where the far side begins."""
_STRENGTHS = (0.12, 0.4)
"""Of a fix that will do and of a good one, in ideal ranges along the weakest direction."""


@dataclass(frozen=True)
class Site:
    focus_m: Floats
    """The point that the seeds are spread about."""
    block_m: Floats
    """The point that the pads gather round."""
    seeds_m: Floats
    stretch: float = 1.0
    """Above 1, the pads lie along the area's edge, in a block so many times as long as deep."""


class Ground:
    """Where things may stand: best outside the area, never in its holes, which may be water."""

    def __init__(self, shape: MultiPolygon, barred: shapely.Geometry | None = None) -> None:
        self._filled = shapely.union_all([shapely.Polygon(part.exterior) for part in shape.geoms])
        self._covered = self._filled.buffer(_EDGE_M, quad_segs=2)
        self._holes = self._filled.difference(shape).buffer(_EDGE_M, quad_segs=2)
        self._barred = shapely.Polygon() if barred is None else barred
        shapely.prepare([self._covered, self._holes, self._barred])

    def covered(self, points_m: Floats) -> Mask:
        return _within(self._covered, points_m)

    def in_hole(self, points_m: Floats) -> Mask:
        return _within(self._holes, points_m)

    def barred(self, points_m: Floats) -> Mask:
        return _within(self._barred, points_m)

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
        """Evenly round the area, where no drone hovers over them."""
        return _along_edge(self._filled.buffer(SEED_CLEARANCE_M, quad_segs=2), 8 * _CANDIDATES)

    def nearest(self, point_m: Floats) -> Floats:
        """The point itself, if it is in the area or one of its holes."""
        way = shapely.shortest_line(self._filled, shapely.Point(point_m))
        nearest_m: Floats = shapely.get_coordinates(way)[0]
        return nearest_m


@dataclass(frozen=True)
class Surveyor:
    """Lays out sites for one fleet on one ground."""

    ground: Ground
    drones: int
    pad_spacing_m: float
    range_m: float
    altitude_m: float
    rtk: bool = False
    """Then it places no seeds."""

    @property
    def reach_m(self) -> float:
        """How far to the side a drone at altitude ranges a seed."""
        return math.sqrt(max(self.range_m**2 - (self.altitude_m - TRIPOD_M) ** 2, 0.0))

    @property
    def block_radius_m(self) -> float:
        return self.pad_spacing_m * math.sqrt((self.drones + 2 * SEEDS) * ROW_PITCH / math.pi)

    @property
    def best_stretch(self) -> float:
        """Each row of pads waits for the one before it, so few long rows are quickest.

        But errors add up along a thin block, until drones at its ends cannot find their pads.
        """
        longest_m = _LONGEST_RANGES * self.range_m + self.block_radius_m
        by_length = (longest_m / self.block_radius_m) ** 2 * 2 / math.pi
        return min(by_length, self.drones / _DRONES_A_STRETCH, _MOST_STRETCH)

    @property
    def _overhead_m(self) -> float:
        """A drone this near, seen from above, is in the way of one that takes off."""
        return 0.75 * self.pad_spacing_m

    def beside(self, edge_m: Floats, spread: float) -> Site:
        """A site just outside the area, with its seeds within `spread` of their reach."""
        around_m = _disc(self.block_radius_m, self.block_radius_m / 6)
        free_m = around_m[~self.ground.covered(edge_m + around_m)]
        block_m = edge_m + (free_m.mean(axis=0) if len(free_m) else 0.0)
        return Site(edge_m, block_m, self._seeds(edge_m, spread))

    def at(self, launch_m: Floats, spread: float) -> Site:
        """A site where the user wants it, with its seeds between the pads and the area."""
        way_m = self.ground.nearest(launch_m) - launch_m
        away_m = max(float(np.linalg.norm(way_m)), 1e-9)
        ahead_m = min(
            away_m, (away_m + self.block_radius_m) / 2, self.block_radius_m + self.reach_m
        )
        focus_m = launch_m + way_m * ahead_m / away_m
        return Site(focus_m, launch_m, self._seeds(focus_m, spread))

    def pads(self, site: Site, targets_m: Floats) -> tuple[Floats, Floats]:
        """The pads of those that fly, and the places left for spares."""
        places_m, flying = self._places(site), len(targets_m)
        spares = self.drones - flying
        fit = ~self.ground.covered(places_m) | (np.arange(len(places_m)) < flying)
        fit &= gaps_m(places_m, targets_m) >= self._overhead_m
        by_seeds = self._fix(at_height(places_m, self.altitude_m), site.seeds_m)
        seeing = np.flatnonzero(fit & (by_seeds > 0))
        in_block = seeing[seeing < flying]
        # Where the block covers the seeds' reach it gives way, but keeps half to be chained by.
        reserved = min(spares - (len(seeing) - len(in_block)), len(in_block) // 2)
        free = np.ones(len(places_m), dtype=bool)
        free[in_block[len(in_block) - max(reserved, 0) :]] = False
        block = np.flatnonzero(free)[:flying]
        return places_m[block], np.delete(places_m, block, axis=0)

    def spare_pads(self, site: Site, places_m: Floats, keyframes_m: Floats) -> Floats:
        """A spare takes off after the rest have left, so it needs a fix alone and a clear sky."""
        spares = self.drones - keyframes_m.shape[1]
        places_m = places_m[: max(4 * spares, 2 * self.drones, 60)]
        legs_m = np.stack([keyframes_m[:-1, :, :2], keyframes_m[1:, :, :2]], axis=2)
        lines = shapely.STRtree(np.asarray(shapely.linestrings(legs_m.reshape(-1, 2, 2))))
        passed, _ = lines.query(shapely.points(places_m), "dwithin", self._overhead_m)
        under_line = np.isin(np.arange(len(places_m)), passed)
        # A drone ends up hovering over such a pad for good.
        under_target = gaps_m(places_m, keyframes_m[-1]) < self._overhead_m
        above_m = at_height(places_m, self.altitude_m)
        by_seeds = self._fix(above_m, site.seeds_m)
        targets_m = at_height(keyframes_m[-1], self.altitude_m)
        by_shape = self._fix(above_m, np.vstack([site.seeds_m, targets_m]))
        away_m = np.linalg.norm(places_m - site.focus_m, axis=1)
        unfit = self.ground.barred(places_m) | self._in_hole(places_m, site)
        flaws = [unfit, under_target, by_seeds == 0, by_shape == 0, under_line, by_seeds == 1]
        keys = np.array([*flaws, self.ground.covered(places_m), away_m])
        # Places too far from the block to warm up by it come last, and stay nearest first.
        standing_m = np.vstack([site.seeds_m, at_height(keyframes_m[0], 0.0)])
        keys[2:, self._fix(at_height(places_m, 0.0), standing_m) == 0] = np.inf
        order = np.lexsort(keys[::-1])
        return places_m[order[:spares]]

    def far_seeds(self, site: Site, targets_m: Floats, count: int) -> Floats:
        """Just outside the area, far from the site and from each other, with drones in range."""
        places_m = at_height(self.ground.rim_points(), TRIPOD_M)
        heard = KDTree(targets_m).query_ball_point(
            places_m, USABLE_RANGE * self.range_m, return_length=True
        )
        fit = (heard >= min(_FAR_SEED_DRONES, heard.max())) & ~self.ground.barred(places_m[:, :2])
        places_m = places_m[fit] if fit.any() else places_m
        away_m = np.linalg.norm(places_m[:, :2] - site.focus_m, axis=1)
        places_m = places_m[away_m >= _FAR_SHARE * away_m.max()]
        seeds_m = site.seeds_m
        for _ in range(count):
            seeds_m = np.vstack([seeds_m, places_m[gaps_m(places_m, seeds_m).argmax()]])
        return seeds_m[len(site.seeds_m) :]

    def _seeds(self, focus_m: Floats, spread: float) -> Floats:
        if self.rtk:
            return np.zeros((0, 3))
        radius_m = max(spread * self.reach_m, SEED_CLEARANCE_M)
        places_m = focus_m + _disc(radius_m, radius_m / 8)
        for unfit in (self.ground.covered(places_m), self.ground.in_hole(places_m)):
            if unfit.mean() < 0.8:
                places_m = places_m[~unfit]
                break
        chosen: list[Floats] = []
        apart_m = np.linalg.norm(places_m - places_m.mean(axis=0), axis=1)
        for _ in range(SEEDS):  # each as far as can be from those before
            chosen.append(places_m[apart_m.argmax()])
            apart_m = gaps_m(places_m, np.array(chosen))
        return at_height(np.array(chosen), TRIPOD_M)

    def _places(self, site: Site) -> Floats:
        """Every place for a pad round the site, the best first."""
        radius_m = max(3, 1.7 * site.stretch**0.5) * self.block_radius_m + 4 * SEED_CLEARANCE_M
        radius_m = min(radius_m, 150 * self.pad_spacing_m)
        places_m = site.block_m + _disc(radius_m, self.pad_spacing_m)
        cost_m = np.linalg.norm(places_m - site.block_m, axis=1)
        if site.stretch > 1:
            along_m = np.linalg.norm(places_m - site.focus_m, axis=1)
            # With blunt ends, where a drone has anchors on more than one line.
            cost_m = (
                np.maximum(along_m, site.stretch * self.ground.away_m(places_m)) / site.stretch**0.5
            )
        if not self.ground.covered(site.block_m[None] + _disc(3.0, 3.0)).all():
            cost_m += 1.5 * self.block_radius_m * self.ground.covered(places_m)
        cost_m += 3 * radius_m * (self.ground.barred(places_m) | self._in_hole(places_m, site))
        at_seed = gaps_m(places_m, site.seeds_m) < SEED_CLEARANCE_M + 0.01
        order = np.argsort(cost_m, kind="stable")
        best_m: Floats = places_m[order[~at_seed[order]]]
        return best_m if len(best_m) >= self.drones else places_m[order]

    def _in_hole(self, places_m: Floats, site: Site) -> Mask:
        """A hole that the user launches from is a courtyard, not a pond."""
        in_hole: Mask = self.ground.in_hole(places_m) & ~self.ground.in_hole(site.block_m[None])
        return in_hole

    def _fix(self, points_m: Floats, anchors_m: Floats) -> Ints:
        """The fix of a lone drone at each point: 2 if good, 1 if it will do, else 0."""
        if self.rtk:
            return np.full(len(points_m), len(_STRENGTHS))
        _, nearest = KDTree(anchors_m).query(points_m, k=range(1, min(len(anchors_m), 12) + 1))
        offsets_m = anchors_m[nearest] - points_m[:, None]
        ranges_m = np.maximum(np.linalg.norm(offsets_m, axis=2), 1e-9)
        heard = ranges_m <= USABLE_RANGE * self.range_m
        x, y = offsets_m[..., 0] / ranges_m * heard, offsets_m[..., 1] / ranges_m * heard
        strength = least_eigenvalue((x * x).sum(axis=1), (x * y).sum(axis=1), (y * y).sum(axis=1))
        fix: Ints = np.digitize(strength * (heard.sum(axis=1) >= 3), _STRENGTHS)
        return fix


def _along_edge(shape: shapely.Geometry, count: int) -> Floats:
    shares = (np.arange(count) + 0.5) / count
    edge = shapely.MultiLineString([part.exterior for part in shapely.get_parts(shape)])
    return shapely.get_coordinates(shapely.line_interpolate_point(edge, shares * edge.length))


def _within(shape: shapely.Geometry, points_m: Floats) -> Mask:
    return np.asarray(shapely.contains_xy(shape, points_m))


def _disc(radius_m: float, step_m: float) -> Floats:
    """A hexagonal grid about the origin."""
    steps = math.ceil(radius_m / step_m / ROW_PITCH)
    q, r = np.mgrid[-steps : steps + 1, -steps : steps + 1].reshape(2, -1)
    points_m = step_m * np.column_stack([q + r / 2, r * ROW_PITCH])
    inside_m: Floats = points_m[np.linalg.norm(points_m, axis=1) <= radius_m * 1.0001]
    return inside_m
