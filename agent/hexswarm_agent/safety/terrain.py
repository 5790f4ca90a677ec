"""The boundary between true heights and levels, and what uneven ground forbids.

All that decides reasons in levels, as if the ground were flat. This turns the estimate into those
terms, and the allowed velocity back. Level vectors are complex.
"""

import math

from msgspec.structs import replace

from hexswarm.formats.plan import Fence
from hexswarm.geometry.dynamics import TICK_S, stoppable_mps
from hexswarm.geometry.envelope import PLACING_M, STRAY_M
from hexswarm.geometry.lattice import Point3
from hexswarm.wire.orders import Brief
from hexswarm_agent.localization.estimate import Estimate
from hexswarm_agent.safety.geofence import Geofence
from hexswarm_agent.safety.traffic import at_most, unit

_STEP_M = 1.5
_FOR_THE_GROUND = 0.8
"""Of its fastest climb or descent. The rest is left for making up errors."""


def obstacles_of(brief: Brief) -> Geofence:
    """Nothing stays within its margin but above the knee."""
    ground = brief.ground
    polygons = [rings for one in ground.obstacles for rings in one.polygons] if ground else []
    return Geofence(Fence([], polygons, ground.clearance_m + 2 * PLACING_M if ground else 0.0))


class Terrain:
    def __init__(self, brief: Brief) -> None:
        self._surface, self._aircraft = brief.surface, brief.envelope.aircraft
        self._obstacles = obstacles_of(brief)
        self._knee_m = brief.ground.heights.knee_m if brief.ground else 0.0

    def levelled(self, own: Estimate) -> Estimate:
        (vx, vy, vz), at_m = own.velocity_mps, self._surface.level(own.position_m)
        climb_mps = self._rise_m(at_m, complex(vx, vy), -TICK_S, TICK_S) / (2 * TICK_S)
        return replace(own, position_m=at_m, velocity_mps=(vx, vy, vz - climb_mps))

    def allow(self, wish_mps: complex, up_mps: float, own: Estimate) -> tuple[complex, float, bool]:
        """The true velocity for one in levels, and whether an obstacle has changed it."""
        aircraft, at_m, is_kept_off = self._aircraft, own.position_m, False
        place_m, lift = complex(*at_m[:2]), self._surface.lift
        # In true metres, since the levels under the knee are stretched.
        spare_m = lift(at_m)[2] - lift((at_m[0], at_m[1], self._knee_m))[2] + PLACING_M
        level_mps = self._climbable(at_m, wish_mps)
        if spare_m < aircraft.room_m(aircraft.climb_mps) and self._obstacles.holds(place_m):
            sink_mps = stoppable_mps(max(spare_m, 0.0), aircraft.climb_mps2, aircraft.reaction_s)
            if up_mps < (least_mps := max(-spare_m, 0.0) - sink_mps):
                up_mps, is_kept_off = least_mps, True
        if spare_m < -PLACING_M and level_mps:
            ahead_m = aircraft.room_m(abs(level_mps)) + STRAY_M
            free_m = self._obstacles.free_m(place_m, unit(level_mps), ahead_m)
            if abs(level_mps) > (most_mps := aircraft.safe_speed_mps(free_m)):
                level_mps, is_kept_off = at_most(level_mps, most_mps), True
        flown_mps = (level_mps + complex(*own.velocity_mps[:2])) / 2
        up_mps += self._rise_m(at_m, flown_mps, 0.0, aircraft.reaction_s) / aircraft.reaction_s
        return level_mps, min(max(up_mps, -aircraft.climb_mps), aircraft.rise_mps), is_kept_off

    def _climbable(self, at_m: Point3, wish_mps: complex) -> complex:
        """It slows down in time to follow each slope ahead."""
        aircraft, line, most_mps = self._aircraft, unit(wish_mps), abs(wish_mps)
        for step in range(math.ceil(aircraft.room_m(most_mps) / _STEP_M)):
            ahead_m = step * _STEP_M
            slope = self._rise_m(at_m, line, ahead_m, ahead_m + _STEP_M) / _STEP_M
            climb_mps = _FOR_THE_GROUND * (aircraft.rise_mps if slope > 0 else aircraft.climb_mps)
            if abs(slope) * most_mps > climb_mps:
                there_m = aircraft.room_m(climb_mps / abs(slope))
                most_mps = min(most_mps, aircraft.safe_speed_mps(ahead_m + there_m))
        return at_most(wish_mps, most_mps)

    def _rise_m(self, at_m: Point3, way: complex, first: float, last: float) -> float:
        """Of its level, between two multiples of that way."""
        (x, y, level_m), lift = at_m, self._surface.lift
        from_m, to_m = (lift((x + way.real * k, y + way.imag * k, level_m)) for k in (first, last))
        return to_m[2] - from_m[2]
