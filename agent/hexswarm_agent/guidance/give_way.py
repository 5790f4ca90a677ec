"""Room for a peer that is not sure of its place, and so may have left its line."""

import math

from hexswarm.geometry.lattice import Point2, Point3
from hexswarm_agent.gossip.peers import DOUBTED_M, UNSURE_M, Peers

_AHEAD_S = 1.5
_ROOM_M, _STRAYS_ROOM_M, _LAYER_M = 3.6, 3.2, 3.0
_SIGMAS = 1.5
"""More room for one that has no ranges. One that doubts itself knows its place quite well."""
_BEACON_LIFE_S, _REMEMBERED_S = 1.0, 4.0
"""A burst of lost beacons must not let it through a neighbour."""
_GAIN_HZ, _FASTEST_MPS = 2.0, 2.5
_CLOSING_HZ, _LEAST_GAP_M = 0.8, 2.7


def give_way_mps(
    peers: Peers, position_m: Point3, velocity_mps: Point3, now_s: float, *, strayed: bool
) -> Point2 | None:
    """Away from where such a peer will be nearest, if that is too near.

    A drone that may have `strayed` itself keeps clear of all.
    """
    away_mps = 0j
    for drone in peers if strayed else peers.unsure:
        peer, room_m = peers[drone], _STRAYS_ROOM_M
        if drone in peers.unsure:
            error_m = peer.beacon.error_m or 0.0
            room_m = _ROOM_M + (error_m - UNSURE_M) * _SIGMAS * (error_m < DOUBTED_M)
        x, y, z = peer.position_m(now_s)
        if now_s - peer.sent_s > _BEACON_LIFE_S or abs(z - position_m[2]) > _LAYER_M:
            continue
        apart_m = complex(position_m[0] - x, position_m[1] - y)
        parting_mps = complex(*velocity_mps[:2]) - complex(*peer.beacon.velocity_mps[:2])
        soon_s = -(apart_m * parting_mps.conjugate()).real / (abs(parting_mps) ** 2 + 1e-9)
        nearest_m = apart_m + parting_mps * min(max(soon_s, 0.0), _AHEAD_S)
        if abs(nearest_m) < room_m:
            direction = nearest_m / (abs(nearest_m) + 0.3) + apart_m / (abs(apart_m) + 1e-9)
            away_mps += direction / (abs(direction) + 1e-9) * _GAIN_HZ * (room_m - abs(nearest_m))
    if not away_mps:
        return None
    away_mps *= min(1.0, _FASTEST_MPS / math.hypot(away_mps.real, away_mps.imag))
    return past_the_rest(peers, position_m, (away_mps.real, away_mps.imag), now_s)


def past_the_rest(peers: Peers, position_m: Point3, wanted_mps: Point2, now_s: float) -> Point2:
    """Off its line no wait protects it, so it slides along those that are in its way."""
    away_mps = complex(*wanted_mps)
    for drone, peer in peers.items():
        x, y, z = peer.position_m(now_s)
        is_level = now_s - peer.sent_s < _REMEMBERED_S and abs(z - position_m[2]) < _LAYER_M
        if is_level and drone not in peers.unsure:
            way_m = complex(x - position_m[0], y - position_m[1])
            towards = way_m / (abs(way_m) + 1e-9)
            allowed_mps = _CLOSING_HZ * (abs(way_m) - _LEAST_GAP_M)
            away_mps -= towards * max((away_mps * towards.conjugate()).real - allowed_mps, 0.0)
    return away_mps.real, away_mps.imag
