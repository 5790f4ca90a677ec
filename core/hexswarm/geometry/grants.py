"""How far along its route a drone may fly, given how far the others have come.

A route is straight legs of `LEG_EPOCHS` epochs each, so an epoch is the same fraction of
everybody's line. Each rule below turns the epoch that one peer has reached into the last epoch
that this drone may enter. A peer that is not behind never stops it, so the drone that is furthest
behind can always move, and no delay can cause a deadlock.
"""

import math
from collections.abc import Sequence

from msgspec import Struct

from hexswarm.geometry.lattice import Point2, Point3

LEG_EPOCHS = 10_000
UNLIMITED = 1 << 30
HOME_EPOCH = 100 * LEG_EPOCHS
"""Beyond any route. A drone that flies home alone counts the epochs of that way from here."""

_TETHER_SLACK_EPOCHS = LEG_EPOCHS // 200


def point_at(route_m: Sequence[Point3], epoch: float) -> Point3:
    leg = min(int(epoch // LEG_EPOCHS), len(route_m) - 2)
    share = min(epoch / LEG_EPOCHS - leg, 1.0)
    (x0, y0, z0), (x1, y1, z1) = route_m[leg], route_m[leg + 1]
    return x0 + (x1 - x0) * share, y0 + (y1 - y0) * share, z0 + (z1 - z0) * share


def last_epoch(route_m: Sequence[Point3]) -> int:
    return (len(route_m) - 1) * LEG_EPOCHS


class Wait(Struct, frozen=True, array_like=True):
    """On `leg`, keep clear of what `peer` has still to fly of its line, seen from above."""

    peer: int
    leg: int
    peer_leg: int
    start_m: Point2
    end_m: Point2
    clearance_m: float

    def limit(self, route_m: Sequence[Point3], peer_epoch: int) -> int:
        done = max(peer_epoch / LEG_EPOCHS - self.peer_leg, 0.0)
        if done >= 1:
            return UNLIMITED
        (x0, y0), (x1, y1) = self.start_m, self.end_m
        peer_m = x0 + (x1 - x0) * done, y0 + (y1 - y0) * done
        start_m, end_m = route_m[self.leg][:2], route_m[self.leg + 1][:2]
        share = first_within(start_m, end_m, peer_m, self.end_m, self.clearance_m)
        return UNLIMITED if share is None else int((self.leg + share) * LEG_EPOCHS)


class Tether(Struct, frozen=True, array_like=True):
    """Stay in range of `peer` while one anchors the other, from `first_epoch` to `last_epoch`."""

    peer: int
    first_epoch: int
    last_epoch: int
    peer_route_m: list[Point3]
    range_m: float
    is_anchor: bool
    """Then it must not leave the peer behind even after `last_epoch`, until the peer is past it."""

    def limit(self, route_m: Sequence[Point3], peer_epoch: int) -> int:
        # An anchor stays to the very end: the peer may have to wait there for its next anchors.
        if peer_epoch > self.last_epoch - (0 if self.is_anchor else _TETHER_SLACK_EPOCHS):
            return UNLIMITED
        first = max(self.first_epoch, peer_epoch)
        peer_m = point_at(self.peer_route_m, first if self.is_anchor else peer_epoch)
        end = last_epoch(route_m) if self.is_anchor else self.last_epoch
        while first < end:
            last = min(end, (first // LEG_EPOCHS + 1) * LEG_EPOCHS)
            start_m, end_m = point_at(route_m, first), point_at(route_m, last)
            share = _first_beyond(start_m, end_m, peer_m, self.range_m)
            if share is not None:
                return max(first + int(share * (last - first)), peer_epoch + _TETHER_SLACK_EPOCHS)
            first = last
        return UNLIMITED


def _first_beyond(start: Point3, end: Point3, centre: Point3, radius_m: float) -> float | None:
    """The first share of `start → end` that is further than `radius_m` from `centre`."""
    start_m, end_m = math.dist(start, centre), math.dist(end, centre)
    if start_m > radius_m:
        return 0.0
    if end_m <= radius_m:
        return None
    length2 = math.dist(start, end) ** 2
    along = (end_m**2 - start_m**2 - length2) / 2
    return (math.sqrt(along**2 + length2 * (radius_m**2 - start_m**2)) - along) / length2


def first_within(start: Point2, end: Point2, a: Point2, b: Point2, radius_m: float) -> float | None:
    """The first share of `start → end` that is within `radius_m` of the segment `a → b`."""
    dx, dy = end[0] - start[0], end[1] - start[1]
    length2 = dx * dx + dy * dy
    first = math.inf
    for cx, cy in (a, b):  # the round ends
        ox, oy = start[0] - cx, start[1] - cy
        outside = ox * ox + oy * oy - radius_m * radius_m
        if outside <= 0:
            return 0.0
        along = ox * dx + oy * dy
        if along < 0 and along * along >= length2 * outside:
            first = min(first, (-along - math.sqrt(along * along - length2 * outside)) / length2)
    span_m = math.dist(a, b)
    if span_m > 0:  # the straight sides
        ux, uy = (b[0] - a[0]) / span_m, (b[1] - a[1]) / span_m
        ox, oy = start[0] - a[0], start[1] - a[1]
        aside_m, closing_m = ox * uy - oy * ux, dy * ux - dx * uy
        if aside_m < 0:
            aside_m, closing_m = -aside_m, -closing_m
        if aside_m <= radius_m or closing_m > 0:
            share = 0.0 if aside_m <= radius_m else (aside_m - radius_m) / closing_m
            if 0 <= (ox + dx * share) * ux + (oy + dy * share) * uy <= span_m:
                first = min(first, share)
    return first if first <= 1 else None
