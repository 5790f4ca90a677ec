"""Room for a peer that is not sure of its place, and so may have left its line.

Both step aside, and both part in height: no fault of a compass or a velocity acts in that
direction, and climbing takes nothing from braking. Level vectors are complex.
"""

import math
from typing import NamedTuple

from hexswarm.geometry.dynamics import CLIMB_MPS
from hexswarm.geometry.lattice import Point2, Point3
from hexswarm_agent.gossip.peers import DOUBTED_M, UNSURE_M, Peer, Peers
from hexswarm_agent.guidance.motion import sliding_mps

_AHEAD_S = 2.2
_ROOM_M, _STRAYS_ROOM_M, _LAYER_M = 3.6, 3.2, 3.0
_SIGMAS = 1.5
"""More room for one that has no ranges. One that doubts itself knows its place quite well."""
_BEACON_LIFE_S, _REMEMBERED_S = 1.0, 4.0
"""A burst of lost beacons must not let it through a neighbour."""
_GAIN_HZ, _FASTEST_MPS = 2.0, 2.5
_CLOSING_HZ, _LEAST_GAP_M = 0.8, 2.7
_MOMENTUM_S = 0.5
"""An acceleration or a climb goes on for this long."""

_CLOSE_M, _SWERVE_S = 3.5, 1.5
"""They part in height if they pass this close, and as much more as the one at fault may swerve."""
_PARTED_M, _RAMP_M = 2.6, 0.6
_LEVEL_M = 0.4
"""Of two that are level within this, the one at fault goes up."""
_LOWEST_M = 3.0
_WAY_BACK_S = 4.0
"""A drone that has left its height is outside its plan for this long."""


class Dodge(NamedTuple):
    aside_mps: Point2 | None
    lift: float
    """From -1, for sinking as fast as it may, to 1 for climbing."""

    def instead_of(self, wanted_mps: Point3, height_m: float) -> Point3:
        most_mps = CLIMB_MPS if self.lift > 0 else -CLIMB_MPS * (height_m > _LOWEST_M)
        up_mps = wanted_mps[2] + abs(self.lift) * (most_mps - wanted_mps[2])
        return *(self.aside_mps or wanted_mps[:2]), up_mps


class Motion(NamedTuple):
    position_m: Point3
    velocity_mps: Point3
    acceleration_mps2: Point2


class GiveWay:
    def __init__(self, peers: Peers) -> None:
        self._peers, self._lifted_s = peers, -math.inf

    def dodge(self, own: Motion, now_s: float, *, strayed: bool, doubting: bool) -> Dodge | None:
        """A drone that may have `strayed` itself keeps clear of all, and else of the unsure."""
        peers, away_mps, lift = self._peers, 0j, 0.0
        is_outside = strayed or now_s < self._lifted_s + _WAY_BACK_S
        for drone in peers if is_outside else peers.unsure:
            if now_s - peers[drone].sent_s <= _BEACON_LIFE_S:
                faults = drone in peers.unsure, is_outside, doubting
                aside_mps, up = _from_one(own, peers[drone], now_s, *faults)
                away_mps, lift = away_mps + aside_mps, lift + up
                # Two that are only on their way back must not keep each other out for good.
                if up and (strayed or drone in peers.unsure):
                    self._lifted_s = now_s
        lift = min(max(lift, -1.0), 1.0)
        if not away_mps:
            return Dodge(None, lift) if lift else None
        away_mps *= min(1.0, _FASTEST_MPS / abs(away_mps))
        aside = past_the_rest(peers, own.position_m, (away_mps.real, away_mps.imag), now_s)
        return Dodge(aside, lift)


def _from_one(
    own: Motion, peer: Peer, now_s: float, is_unsure: bool, is_outside: bool, doubting: bool
) -> tuple[complex, float]:
    """Away from where the peer will be nearest, if that is too near, and the lift."""
    (x, y, z), (own_x, own_y, own_z), beacon = peer.position_m(now_s), own.position_m, peer.beacon
    if abs(z - own_z) > _LAYER_M:
        return 0j, 0.0
    room_m, error_m = _STRAYS_ROOM_M, beacon.error_m or 0.0
    if is_unsure:
        room_m = _ROOM_M + (error_m - UNSURE_M) * _SIGMAS * (error_m < DOUBTED_M)
    own_mps = complex(*own.velocity_mps[:2])
    own_mps += complex(*own.acceleration_mps2) * _MOMENTUM_S * is_outside
    its_mps = complex(*beacon.velocity_mps[:2]) + complex(*beacon.acceleration_mps2) * _MOMENTUM_S
    apart_m, parting_mps = complex(own_x - x, own_y - y), own_mps - its_mps
    soon_s = -(apart_m * parting_mps.conjugate()).real / (abs(parting_mps) ** 2 + 1e-9)
    nearest_m = apart_m + parting_mps * min(max(soon_s, 0.0), _AHEAD_S)
    short_m = max(room_m - abs(nearest_m), 0.0)
    if not (short_m or is_unsure or doubting):
        return 0j, 0.0
    direction = nearest_m / (abs(nearest_m) + 0.3) + apart_m / (abs(apart_m) + 1e-9)
    close_m = _CLOSE_M + _SWERVE_S * max(abs(its_mps) * is_unsure, abs(own_mps) * doubting)
    above_m = own_z - z + (own.velocity_mps[2] - beacon.velocity_mps[2]) * _MOMENTUM_S
    share = max(min(close_m - abs(nearest_m), _PARTED_M - abs(above_m), _RAMP_M), 0.0) / _RAMP_M
    return (
        direction / (abs(direction) + 1e-9) * _GAIN_HZ * short_m,
        math.copysign(share, above_m + _LEVEL_M * (doubting - is_unsure)),
    )


def past_the_rest(peers: Peers, position_m: Point3, wanted_mps: Point2, now_s: float) -> Point2:
    """Off its line no wait protects it, so it slides along those that are in its way."""
    places_m = (
        peer.position_m(now_s)
        for drone, peer in peers.items()
        if now_s - peer.sent_s < _REMEMBERED_S and drone not in peers.unsure
    )
    level_m = [at_m for at_m in places_m if abs(at_m[2] - position_m[2]) < _LAYER_M]
    return sliding_mps(
        wanted_mps, position_m, level_m, lambda gap_m: _CLOSING_HZ * (gap_m - _LEAST_GAP_M)
    )
