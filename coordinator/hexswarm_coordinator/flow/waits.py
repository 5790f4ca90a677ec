"""Who must wait for whom, where two lines pass close. All of it is seen from above."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
import shapely
from numpy.typing import NDArray

from hexswarm.geometry.approach import closest_m
from hexswarm.geometry.envelope import Envelope
from hexswarm.geometry.grants import Wait
from hexswarm.geometry.lattice import Floats, Ints, Point3

_PLAY_M = 0.35
"""A pair's clearance stays this far under its closest in lockstep, or neither could move."""


def lines(start_m: Floats, end_m: Floats) -> NDArray[np.object_]:
    # A line of no length is invalid to shapely.
    return np.asarray(shapely.linestrings(np.stack([start_m[:, :2], end_m[:, :2] + 1e-6], axis=1)))


def path_shape(path_m: Sequence[Point3]) -> shapely.Geometry:
    places_m = [point_m[:2] for point_m in path_m]
    return shapely.LineString(places_m) if len(set(places_m)) > 1 else shapely.Point(places_m[0])


def collision_waits(
    keyframes_m: Floats, drones: Sequence[int], envelope: Envelope
) -> Iterator[tuple[int, Wait]]:
    """Pairs of the row that waits, and its wait.

    The fractions at which two lines are within their clearance form a convex set that misses the
    diagonal, since lockstep is safe. So one drone of the two always gets there first.
    """
    clearance_m, least_m = (
        gap_m + envelope.coasting_m for gap_m in (envelope.clearance_m, envelope.least_clearance_m)
    )
    flat_m = keyframes_m[:, :, :2]
    points_m = [list(map(tuple, keyframe)) for keyframe in flat_m.tolist()]
    legs = [lines(start, end) for start, end in pairwise(flat_m)]
    for peer_leg, theirs in enumerate(legs):
        tree = shapely.STRtree(theirs)
        for leg in range(peer_leg, len(legs)):
            rows, peers = tree.query(legs[leg], predicate="dwithin", distance=clearance_m)
            once = rows < peers if leg == peer_leg else rows != peers
            rows, peers = rows[once], peers[once]
            apart_m = flat_m[:, rows] - flat_m[:, peers]
            lockstep_m = closest_m(apart_m[:-1], apart_m[1:]).min(axis=0)
            clearances_m = np.clip(lockstep_m - envelope.queue_m, least_m, clearance_m)
            clearances_m = np.minimum(clearances_m, lockstep_m - _PLAY_M)
            gaps = shapely.shortest_line(legs[leg][rows], theirs[peers])
            ends_m = shapely.get_coordinates(gaps).reshape(-1, 2, 2)
            close = np.linalg.norm(ends_m[:, 0] - ends_m[:, 1], axis=1) < clearances_m
            if leg == peer_leg:
                line_m = flat_m[leg : leg + 2]
                leads = _share(line_m, rows, ends_m[:, 0]) < _share(line_m, peers, ends_m[:, 1])
                rows, peers = np.where(leads, peers, rows), np.where(leads, rows, peers)
            found = (column[close].tolist() for column in (rows, peers, clearances_m))
            for row, peer, kept_m in zip(*found, strict=True):
                start_m, end_m = points_m[peer_leg][peer], points_m[peer_leg + 1][peer]
                yield row, Wait(drones[peer], leg, peer_leg, start_m, end_m, kept_m)


def cordon_waits(
    keyframes_m: Floats, lost: int, path_m: Sequence[Point3], clearance_m: float
) -> Iterator[tuple[int, Wait]]:
    """The waits that keep everybody off a path on which a lost drone may be."""
    for start_m, end_m in pairwise([*path_m, path_m[-1]] if len(path_m) == 1 else path_m):
        piece = lines(np.array([start_m]), np.array([end_m]))[0]
        for leg, ends_m in enumerate(pairwise(keyframes_m)):
            for row in np.flatnonzero(shapely.dwithin(lines(*ends_m), piece, clearance_m)):
                yield int(row), Wait(lost, leg, 0, start_m[:2], end_m[:2], clearance_m)


def _share(ends_m: Floats, rows: Ints, points_m: Floats) -> Floats:
    start_m, line_m = ends_m[0, rows], ends_m[1, rows] - ends_m[0, rows]
    length_m2 = np.maximum((line_m**2).sum(axis=1), 1e-12)
    share: Floats = ((points_m - start_m) * line_m).sum(axis=1) / length_m2
    return share
