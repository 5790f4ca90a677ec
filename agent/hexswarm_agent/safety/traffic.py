"""The aircraft nearby, each from the best that is known: its beacon, its range, or its last word.

Level vectors are complex. Heights are true ones, since it is by those that two aircraft miss.
"""

import math
from collections.abc import Container, Mapping
from typing import NamedTuple

from hexswarm.geometry.envelope import CREEP_MPS, PLACING_M, STRAY_M, Envelope
from hexswarm.geometry.surface import FLAT, Surface
from hexswarm_agent.gossip.peers import BEACON_LIFE_S, Peer, Peers, is_placed, is_unsure
from hexswarm_agent.localization.estimate import Estimate, Trust
from hexswarm_agent.safety.tracks import Track, Tracks

_REVIEW_S = 1.0
_SURE_S = 2 * BEACON_LIFE_S
"""A silence this long is seldom a run of lost beacons, and the coordinator knows of a death."""


class Contact(NamedTuple):
    offset_m: complex
    above_m: float
    velocity_mps: complex
    climb_mps: float = 0.0
    doubt_m: float = 0.0
    """It may be this much nearer."""
    rank_m: float = 0.0
    """Added to its height, to settle which of two that are level goes up. It sees the opposite."""
    is_erratic: bool = False
    """It moves as it should not, so it cannot be counted on to stop or to make room."""
    reach_m: float = 0.0
    """A second fault could have carried it this much further, unseen. Only height helps then."""


class Earshot(NamedTuple):
    """What it means that a drone is not heard."""

    listened_to: Container[int]
    """Nothing, unless it is one of these."""
    missed: Container[int] | None = None
    """Unless it is one of these, the coordinator hears its agent. None is no word from there."""


class Traffic:
    def __init__(
        self, drone: int, envelope: Envelope, peers: Peers, surface: Surface = FLAT
    ) -> None:
        self._drone, self._envelope, self._peers, self._surface = drone, envelope, peers, surface
        self._reach_m = envelope.near_m + envelope.drift_mps * (envelope.parting_s(1) + _REVIEW_S)
        self._sunk_s = envelope.sinking_s(envelope.layer_m)
        self._tracks = Tracks(self._reach_m)
        self._near: set[int] = set()
        self._review_s = -math.inf
        self._ranged: dict[int, tuple[float, complex]] = {}
        """When a range last placed a silent aircraft, and where."""

    def contacts(
        self, own: Estimate, ranges_m: Mapping[int, float], earshot: Earshot
    ) -> list[Contact]:
        """`ranges_m` are to drones that it has heard at some time."""
        peers = self._peers
        self._tracks.hear(ranges_m, own.now_s)
        tracks = self._tracks.sure(own.now_s)
        if own.now_s >= self._review_s or own.trust is not Trust.SOUND:
            self._review_s = own.now_s + _REVIEW_S
            self._near = {drone for drone, peer in peers.items() if self._may_come_near(own, peer)}
        drones = sorted(self._near | peers.unsure | tracks.keys())
        found = (self._contact(own, peers[drone], tracks.get(drone), earshot) for drone in drones)
        return [contact for contact in found if contact]

    def _may_come_near(self, own: Estimate, peer: Peer) -> bool:
        beacon, envelope = peer.beacon, self._envelope
        closing_mps = math.dist(own.velocity_mps, beacon.velocity_mps)
        reach_m = envelope.spacing_m + closing_mps * (envelope.parting_s(1) + _REVIEW_S)
        if (age_s := own.now_s - peer.sent_s) > BEACON_LIFE_S:
            reach_m += self._reach_m + envelope.drift_mps * age_s * (age_s < self._sunk_s)
        return math.dist(own.position_m[:2], beacon.position_m[:2]) < reach_m

    def _contact(
        self, own: Estimate, peer: Peer, track: Track | None, earshot: Earshot
    ) -> Contact | None:
        beacon, age_s = peer.beacon, own.now_s - peer.sent_s
        is_fresh = age_s <= BEACON_LIFE_S
        is_down = self._surface.level(beacon.position_m)[2] < PLACING_M / 2
        if not (is_placed(beacon) and (is_fresh or is_down or beacon.drone in earshot.listened_to)):
            return None
        is_dead = age_s > _SURE_S if earshot.missed is None else beacon.drone in earshot.missed
        is_dead &= not is_fresh
        if not is_fresh and self._tracks.is_far(beacon.drone, own.now_s):
            return None
        contact = self._heard(own, peer) if is_fresh else self._silent(own, peer, is_dead, track)
        if earshot.missed is None:  # the second fault has struck already
            contact = contact._replace(reach_m=0.0)
        if track is None:
            # Then the silence is its own, or the other may be anywhere by now.
            is_deaf = own.trust is Trust.BLIND and not (is_fresh or is_down)
            return None if is_deaf or contact.doubt_m > self._envelope.spacing_m else contact
        believed_m = math.hypot(abs(contact.offset_m), contact.above_m)
        if not is_dead and track.range_m > believed_m - 2 * STRAY_M:
            return contact
        # Its height is surer than its place, and its bearing can only be guessed.
        above_m = min(max(contact.above_m, -track.range_m), track.range_m)
        offset_m = unit(contact.offset_m) * max(math.sqrt(track.range_m**2 - above_m**2), STRAY_M)
        contact = contact._replace(offset_m=offset_m, above_m=above_m)
        if is_dead:
            self._ranged[beacon.drone] = own.now_s, complex(*own.position_m[:2]) + offset_m
            contact = contact._replace(doubt_m=STRAY_M)
        return _closing(own, contact, track)

    def _heard(self, own: Estimate, peer: Peer) -> Contact:
        beacon, (x, y, z) = peer.beacon, peer.position_m(own.now_s)
        gained_mps = complex(*beacon.acceleration_mps2) * self._envelope.aircraft.lag_s
        # The one that may have strayed goes under, as it does by itself.
        goes_up = (not is_unsure(beacon), beacon.drone) > (not own.may_have_strayed, self._drone)
        return Contact(
            complex(x - own.position_m[0], y - own.position_m[1]),
            z - own.position_m[2],
            complex(*beacon.velocity_mps[:2]) + gained_mps,
            beacon.velocity_mps[2],
            doubt_of(beacon.error_m),
            PLACING_M if goes_up else -PLACING_M,
            is_unsure(beacon),
        )

    def _silent(self, own: Estimate, peer: Peer, is_dead: bool, track: Track | None) -> Contact:
        """It has stopped. Then its failsafe lands it, or it is blind and has ducked."""
        envelope, aircraft, beacon = self._envelope, self._envelope.aircraft, peer.beacon
        age_s, speed_mps = own.now_s - peer.sent_s, math.hypot(*beacon.velocity_mps)
        stop_s = min(aircraft.reaction_s + speed_mps / aircraft.brake_mps2 / 2, age_s)
        x, y, z = peer.position_m(peer.sent_s + stop_s)
        since_s, place_m = self._ranged.get(beacon.drone, (-math.inf, 0j))
        if since_s < peer.sent_s:
            since_s, place_m = peer.sent_s, complex(x, y)
        doubt_m, ground_m = doubt_of(beacon.error_m), self._surface.ground_m(x, y)
        height_m = aircraft.abandoned_height_m(z, age_s, ground_m)
        if not (track or is_dead) and age_s > _SURE_S:
            height_m = max(min(height_m, z - envelope.layer_m), ground_m)
        if z > ground_m + PLACING_M and not track and (is_dead or height_m == ground_m):
            doubt_m = CREEP_MPS * (own.now_s - since_s)
        # It will only ever sink, so the drone stays above it unless it is well below.
        offset_m, rank_m = place_m - complex(*own.position_m[:2]), -envelope.separation_m / 2
        is_unseen = is_dead and not track and height_m > max(z - envelope.layer_m, 0.0)
        reach_m = envelope.drift_mps * (age_s + envelope.parting_s(1)) * is_unseen
        above_m = height_m - own.position_m[2]
        return Contact(offset_m, above_m, 0j, 0.0, doubt_m, rank_m, reach_m=reach_m)


def _closing(own: Estimate, contact: Contact, track: Track) -> Contact:
    """With the velocity along the line between them that the ranges show."""
    line, level_m = unit(contact.offset_m), abs(contact.offset_m)
    rising_mps = contact.climb_mps - own.velocity_mps[2]
    parting_m2ps = track.rate_mps * track.range_m - rising_mps * contact.above_m
    parting_mps = parting_m2ps / max(level_m, track.range_m / 2, STRAY_M)
    believed_mps = ((contact.velocity_mps - complex(*own.velocity_mps[:2])) / line).real
    velocity_mps = contact.velocity_mps + line * (parting_mps - believed_mps)
    return contact._replace(velocity_mps=velocity_mps, is_erratic=True)


def doubt_of(error_m: float | None) -> float:
    return max(2 * (error_m or 0.0) - 2 * STRAY_M, 0.0)


def unit(vector: complex) -> complex:
    return vector / abs(vector) if vector else 1


def at_most(velocity_mps: complex, most_mps: float) -> complex:
    return velocity_mps if abs(velocity_mps) <= most_mps else unit(velocity_mps) * most_mps
