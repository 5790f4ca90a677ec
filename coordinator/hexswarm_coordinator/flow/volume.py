"""Where a flight may be, and where it may end if it fails. `docs/ground.md` has the formulas."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from hexswarm.formats.plan import HARD_MARGIN_M, Plan
from hexswarm.geometry import blind
from hexswarm.geometry.envelope import PLACING_M, Envelope
from hexswarm.geometry.lattice import Floats, at_height, centres
from hexswarm.verify.fence import joined
from hexswarm_coordinator.groundwork.no_landing import no_landing
from hexswarm_coordinator.groundwork.places import least_gap_m

POSITION_M = 7.0
"""SORA's allowances for GNSS, for holding a position and for the map: 3 m, 3 m and 1 m."""
ALTIMETER_M = 7.0
"""The largest error that the calibration corrects."""
REACTION_S = 1.0
SPAN_M = 1.0
"""Of an aircraft."""

_CORDONS = 3
"""Room beside the plan, for repairs, spare pads and safe ground: so many times `keep_away_m`."""
_MOST_FENCE_POINTS = 70
"""The smallest autopilot stores that many."""
_SAMPLES = 120


def is_passable(plan: Plan, shape: int) -> bool:
    return least_gap_m(plan.targets_m(shape)) > 2 * plan.envelope.least_clearance_m + PLACING_M


def opened_m(plan: Plan, shape: int, launch_m: Floats) -> Floats:
    """A shape's levels, widened so that drones can pass. It grows away from the launch site."""
    points_m = plan.target_levels_m(shape)
    nearest_m = points_m[np.linalg.norm(points_m - launch_m, axis=1).argmin()]
    scale = 2 * (plan.envelope.least_clearance_m + 2 * PLACING_M) / least_gap_m(points_m)
    return np.asarray(nearest_m + (points_m - nearest_m) * [scale, scale, 1])


@dataclass(frozen=True)
class Volume:
    """Outlines are in the lattice frame, and tops are true heights in it."""

    plan: Plan
    envelope: Envelope

    @cached_property
    def room(self) -> BaseGeometry:
        """Round all that is planned, whatever the fence says."""
        plan = self.plan
        places_m = [np.array(plan.pads), plan.all_targets_m(), np.reshape(plan.keyframes, (-1, 3))]
        if plan.moves:
            places_m += [centres((cell for move in plan.moves for cell in move), plan.spacing_m)]
            places_m += [np.array(plan.seeds)]
        for shape in range(plan.last_shape + 1):
            if not is_passable(plan, shape):
                places_m.append(opened_m(plan, shape, np.append(np.mean(plan.pads, axis=0), 0)))
        points = np.asarray(shapely.points(np.vstack([each_m[:, :2] for each_m in places_m])))
        if not (forbidden := joined(no_landing(plan))).is_empty:
            over = points[shapely.contains(forbidden, points)]
            points = np.append(points, shapely.shortest_line(over, forbidden.boundary))
        hull = shapely.MultiPoint(shapely.get_coordinates(points)).convex_hull
        bulge_m = plan.spacing_m * bool(plan.moves)
        return hull.buffer(_CORDONS * self.envelope.keep_away_m + bulge_m, quad_segs=4)

    @cached_property
    def geography(self) -> BaseGeometry:
        room, fence = self.room, self.plan.whole_fence
        if fence is None:
            return room
        room = room.intersection(joined(fence.inside)) if fence.inside else room
        parts = shapely.get_parts(room.difference(joined(fence.keep_out)))
        used = shapely.intersects(parts, shapely.MultiPoint(self.plan.pads))
        return shapely.union_all(parts[used]) if used.any() else self.room

    @cached_property
    def hard_fence(self) -> shapely.Polygon:
        rough_m = PLACING_M
        while True:
            fence = self.geography.buffer(
                POSITION_M + HARD_MARGIN_M + rough_m, quad_segs=4
            ).simplify(rough_m)
            fence = fence if isinstance(fence, shapely.Polygon) else fence.convex_hull
            assert isinstance(fence, shapely.Polygon)
            if shapely.get_num_coordinates(fence) <= _MOST_FENCE_POINTS:
                return fence
            rough_m *= 2

    @property
    def stopping_m(self) -> float:
        speed_mps = self.plan.speed_mps
        return speed_mps * REACTION_S + speed_mps**2 / (2 * self.envelope.aircraft.brake_mps2)

    @cached_property
    def contingency(self) -> BaseGeometry:
        return _grown(self.hard_fence, self.stopping_m)

    @cached_property
    def buffer(self) -> BaseGeometry:
        return _grown(self.contingency, max(self.falling_m, self.drifting_m))

    @cached_property
    def flown_top_m(self) -> float:
        level_m = self.plan.top_m - self.plan.surface.most_raised_m
        return float(self.plan.surface.lifted(self._samples_m(self.room, level_m))[:, 2].max())

    @property
    def geography_top_m(self) -> float:
        """A drone may pass over a lost one, and then part from a third."""
        return self.flown_top_m + self.envelope.clear_of_layer_m + self.envelope.layer_m

    @property
    def ceiling_m(self) -> float:
        """Above the lowest pad, since an autopilot counts from where it takes off."""
        pads_m = self.plan.surface.grounds_m(np.array(self.plan.pads))
        return math.ceil(self.geography_top_m + ALTIMETER_M + HARD_MARGIN_M - float(pads_m.min()))

    @property
    def contingency_top_m(self) -> float:
        aircraft, pads_m = (
            self.envelope.aircraft,
            self.plan.surface.grounds_m(np.array(self.plan.pads)),
        )
        rising_m = aircraft.rise_mps * REACTION_S + aircraft.rise_mps**2 / (2 * aircraft.climb_mps2)
        return float(pads_m.max()) + self.ceiling_m + rising_m

    @property
    def falling_m(self) -> float:
        """SORA's 1:1 rule."""
        return self.contingency_top_m - self._lowest_m + SPAN_M / 2

    @property
    def drifting_m(self) -> float:
        """Of an aircraft with neither agent nor position, until its failsafe has landed it."""
        height_m, envelope = self.flown_top_m - self._lowest_m, self.envelope
        descent = envelope.aircraft.descent if envelope.without_gnss else blind.OWN
        descent = descent._replace(slow_below_m=descent.slow_below_m - min(self._lowest_m, 0.0))
        return blind.astray_m(blind.below_s(height_m, height_m, descent), envelope.wind_mps)

    @cached_property
    def _lowest_m(self) -> float:
        return float(self.plan.surface.grounds_m(self._samples_m(self.contingency, 0.0)).min())

    def _samples_m(self, outline: BaseGeometry, level_m: float) -> Floats:
        """All over it, and on every obstacle in it."""
        west, south, east, north = outline.bounds
        axes_m = np.linspace(west, east, _SAMPLES), np.linspace(south, north, _SAMPLES)
        obstacles = self.plan.ground.obstacles if self.plan.ground else []
        corners_m = [at_m for one in obstacles for rings in one.polygons for at_m in rings[0]]
        places_m = np.vstack(
            [np.dstack(np.meshgrid(*axes_m)).reshape(-1, 2), self.plan.pads, *corners_m]
        )
        return at_height(places_m[shapely.contains_xy(outline, places_m)], level_m)


def _grown(outline: BaseGeometry, by_m: float) -> BaseGeometry:
    """A little more, because a buffer's round corners are cut short."""
    return outline.buffer(1.02 * by_m, quad_segs=8)
