"""From the velocity that a drone wishes for to the one that it is allowed.

The rules act in this order, each on what the one before has left:

    GENTLY  It gathers speed slowly until a turned compass would show, and stays slow if it does.
    ASIDE   It keeps its distance from aircraft at its own height, and slides round them.
    FENCE   It stays able to stop inside the geofence.
    DUCK    If it may have strayed, it leaves its neighbours' height for the layer below.
    PART    From an aircraft that will come too near, seen from above, it keeps a layer in height.
    GROUND  It follows uneven ground, no faster than it can climb, and keeps off obstacles.
    STILL   Without word from its autopilot, it asks for nothing.

Height has the last word, since no fault of a compass, a velocity or a fix acts in that direction.
Level vectors are complex.
"""

import math
from collections.abc import Sequence

from hexswarm.geometry.dynamics import TICK_S, stoppable_mps
from hexswarm.geometry.envelope import CREEP_MPS, PLACING_M, STRAY_M, Envelope
from hexswarm.geometry.lattice import Point3
from hexswarm.wire.reports import Rule
from hexswarm_agent.localization.estimate import Estimate
from hexswarm_agent.safety.geofence import Geofence
from hexswarm_agent.safety.terrain import Terrain
from hexswarm_agent.safety.traffic import Contact, at_most, doubt_of, unit

_SHOWN_MPS, _GAINING_MPS = 1.4, 0.6
"""A hover hides a turned compass. By this speed it shows, and until then the drone adds this."""


class Filter:
    def __init__(
        self, envelope: Envelope, geofence: Geofence | None, terrain: Terrain | None = None
    ) -> None:
        self._terrain = terrain
        self._envelope, self._aircraft, self._geofence = envelope, envelope.aircraft, geofence
        self._trusted_at_m = 0.0
        """The height from which it ducks. It is kept on the way back, so ducks do not add up."""

    def allow(
        self, wish_mps: Point3, own: Estimate, contacts: Sequence[Contact], *, in_touch: bool = True
    ) -> tuple[Point3, Rule]:
        """With the last rule that has changed it. `in_touch` is with its autopilot."""
        level_mps, up_mps, rule = complex(*wish_mps[:2]), wish_mps[2], Rule.NONE
        turns = (Rule.GENTLY, self._gently), (Rule.ASIDE, self._aside), (Rule.FENCE, self._fence)
        for each, turn in turns:
            if (allowed_mps := turn(level_mps, own, contacts)) != level_mps:
                level_mps, rule = allowed_mps, each
        for each, lift in (Rule.DUCK, self._duck), (Rule.PART, self._part):
            if (climb_mps := lift(up_mps, own, contacts)) != up_mps:
                up_mps, rule = climb_mps, each
        if self._terrain:
            level_mps, up_mps, is_kept_off = self._terrain.allow(level_mps, up_mps, own)
            rule = Rule.GROUND if is_kept_off else rule
        if not in_touch:
            return (0.0, 0.0, 0.0), Rule.STILL
        return (level_mps.real, level_mps.imag, up_mps), rule

    def _gently(self, wish_mps: complex, own: Estimate, _: Sequence[Contact]) -> complex:
        speed_mps = math.hypot(*own.velocity_mps[:2])
        if own.doubts_its_velocity and speed_mps < 2 * _SHOWN_MPS:
            return at_most(wish_mps / 2, min(speed_mps + _GAINING_MPS, 2 * _GAINING_MPS))
        return at_most(wish_mps, speed_mps + _GAINING_MPS) if speed_mps < _SHOWN_MPS else wish_mps

    def _aside(self, wish_mps: complex, own: Estimate, contacts: Sequence[Contact]) -> complex:
        aircraft, beside_m = self._aircraft, self._envelope.layer_m - PLACING_M
        level = [contact for contact in contacts if abs(contact.above_m) < beside_m]
        if not any(self._will_be_near(own, wish_mps, contact, 0.0) for contact in level):
            return wish_mps
        limits = []
        for contact in sorted(level, key=lambda one: one.doubt_m - abs(one.offset_m)):
            line = unit(contact.offset_m)
            spare_m = abs(contact.offset_m) - self._room_m(own, contact)
            most_mps = aircraft.safe_speed_mps(spare_m) if spare_m > 0 else spare_m
            # It makes way for one that comes, and does not count on one that goes.
            coming_mps = min((contact.velocity_mps / line).real, max(spare_m, 0.0) / aircraft.lag_s)
            limits.append((line, most_mps + coming_mps))
        allowed_mps = wish_mps
        # It flees from none into another. Where that leaves it no way, height must do.
        for line, most_mps in [*limits, *((line, max(mps, 0.0)) for line, mps in limits * 2)]:
            allowed_mps -= line * max((allowed_mps / line).real - most_mps, 0.0)
        # With a compass that is turned round, the harder it fled the faster it would close.
        fleeing_mps = CREEP_MPS if own.doubts_its_velocity else self._envelope.drift_mps
        return at_most(allowed_mps, max(abs(wish_mps), fleeing_mps))

    def _fence(self, wish_mps: complex, own: Estimate, _: Sequence[Contact]) -> complex:
        if self._geofence is None or not wish_mps:
            return wish_mps
        ahead_m = self._aircraft.room_m(abs(wish_mps)) + STRAY_M
        free_m = self._geofence.free_m(complex(*own.position_m[:2]), unit(wish_mps), ahead_m)
        return at_most(wish_mps, self._aircraft.safe_speed_mps(free_m))

    def _duck(self, wish_mps: float, own: Estimate, _: Sequence[Contact]) -> float:
        envelope, height_m = self._envelope, own.position_m[2]
        if not own.may_have_strayed:
            sunk_m = self._aircraft.climb_mps * TICK_S * (wish_mps <= 0)
            self._trusted_at_m = max(height_m, self._trusted_at_m - sunk_m)
            return wish_mps
        ceiling_m = max(self._trusted_at_m - envelope.layer_m, envelope.low_m)
        return min(wish_mps, self._most_towards(ceiling_m - height_m))

    def _part(self, wish_mps: float, own: Estimate, contacts: Sequence[Contact]) -> float:
        aircraft, layer_m = self._aircraft, self._envelope.layer_m
        *level_mps, own_mps = own.velocity_mps
        flown_mps = complex(*level_mps) + complex(*own.acceleration_mps2) * aircraft.lag_s
        least_mps, most_mps = -math.inf, math.inf
        for contact in (c for c in contacts if self._will_be_near(own, flown_mps, c, c.reach_m)):
            above_m = contact.above_m + contact.climb_mps * aircraft.lag_s
            if above_m - own_mps * aircraft.lag_s + contact.rank_m > 0:
                # It does not fly into the ground for that. The other then climbs all the way.
                spare_m = max(above_m - layer_m, 2 * PLACING_M - own.position_m[2])
                most_mps = min(most_mps, self._most_towards(spare_m))
            else:
                least_mps = max(least_mps, -self._most_towards(-above_m - layer_m))
        if least_mps > most_mps:
            return (least_mps + most_mps) / 2
        return min(max(wish_mps, least_mps), most_mps)

    def _room_m(self, own: Estimate, contact: Contact) -> float:
        doubt_m = math.hypot(contact.doubt_m, doubt_of(own.error_m))
        return self._envelope.near_m + min(doubt_m, self._envelope.surge_m + STRAY_M)

    def _will_be_near(
        self, own: Estimate, own_mps: complex, contact: Contact, more_m: float
    ) -> bool:
        """Seen from above, and before they could have braked, or else parted in height."""
        room_m, closing_mps = self._room_m(own, contact) + more_m, own_mps - contact.velocity_mps
        is_erratic = contact.is_erratic or own.may_have_strayed or own.doubts_its_velocity
        ahead_s = self._envelope.parting_s(1) if is_erratic else self._aircraft.reaction_s
        nearest_s = (contact.offset_m / closing_mps).real if closing_mps else 0.0
        return abs(contact.offset_m - closing_mps * min(max(nearest_s, 0.0), ahead_s)) < room_m

    def _most_towards(self, spare_m: float) -> float:
        """The fastest towards a height that is this far away. Beyond it, the way back."""
        aircraft = self._aircraft
        if spare_m < 0:
            return -min(math.sqrt(-spare_m * aircraft.climb_mps2), aircraft.climb_mps)
        return stoppable_mps(spare_m, aircraft.climb_mps2, aircraft.reaction_s)
