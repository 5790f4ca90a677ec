"""A first position on the ground, from ranges to seeds and to drones that have theirs."""

import math
import statistics
from collections import defaultdict, deque
from collections.abc import Mapping, Sequence

import numpy as np

from hexswarm.geometry.lattice import Point2, Point3
from hexswarm.geometry.surface import FLAT, Surface
from hexswarm.geometry.trilateration import fit_at_level, rough_fix
from hexswarm_agent.gossip.peers import Peers
from hexswarm_agent.localization.localizer import WORST_ERROR_M, error_of
from hexswarm_agent.ports import Scan

_ROUND_S = 1.4
_RANGE_LIFE_S = 60.0
"""In a crowd, a range to any one seed may take this long to come."""
_BEACON_LIFE_S = 5.0
_SAMPLES = 5
_MOST_ANCHORS = 24
_LEAST_OFF_LINE_M = 1.0
_WORST_MISFIT_M = 0.8


class FirstFix:
    def __init__(self, peers: Peers, now_s: float) -> None:
        self.anchors = 0
        self._peers, self._round_ends_s = peers, now_s + _ROUND_S
        self._ranges_m: dict[int, deque[float]] = defaultdict(lambda: deque(maxlen=_SAMPLES))
        self._ranged_s: dict[int, float] = {}

    def update(
        self,
        now_s: float,
        scans: Sequence[Scan],
        seeds_m: Mapping[int, Point3],
        surface: Surface = FLAT,
    ) -> Point2 | None:
        for scan in scans:
            for other, range_m in scan.ranges_m.items():
                self._ranges_m[other].append(range_m)
                self._ranged_s[other] = now_s
        if now_s < self._round_ends_s:
            return None
        self._round_ends_s = now_s + _ROUND_S
        anchors_m = self._anchors_m(now_s, seeds_m)
        self.anchors = len(anchors_m)
        samples = [len(self._ranges_m[anchor]) for anchor in anchors_m]
        # With one range too many an outlier may show, but not which it is.
        if len(samples) < 5 and sum(count >= 3 for count in samples) < 3:
            return None
        return _fix(
            anchors_m, {a: statistics.median(self._ranges_m[a]) for a in anchors_m}, surface
        )

    def _anchors_m(self, now_s: float, seeds_m: Mapping[int, Point3]) -> dict[int, Point3]:
        newest = sorted(self._ranged_s, key=self._ranged_s.__getitem__, reverse=True)
        ranged = [other for other in newest if now_s - self._ranged_s[other] < _RANGE_LIFE_S]
        anchors_m = {seed: seeds_m[seed] for seed in ranged if seed in seeds_m}
        for other in ranged:
            if len(anchors_m) < _MOST_ANCHORS and self._peers.age_s(other, now_s) < _BEACON_LIFE_S:
                beacon = self._peers[other].beacon
                if beacon.parked and error_of(beacon) < WORST_ERROR_M:
                    anchors_m.setdefault(other, beacon.position_m)
        return anchors_m


def _fix(anchors: dict[int, Point3], ranges: dict[int, float], surface: Surface) -> Point2 | None:
    """The one place on the ground that fits the ranges, if there is just one."""
    anchors_m = np.array(list(anchors.values()))
    ranges_m = np.array([ranges[anchor] for anchor in anchors])
    middle_m = anchors_m[:, :2].mean(axis=0)
    _, spread_m, (_, normal) = np.linalg.svd(anchors_m[:, :2] - middle_m, full_matrices=False)
    if spread_m[1] < _LEAST_OFF_LINE_M:
        return None
    first = fit_at_level(anchors_m, ranges_m, 0, rough_fix(anchors_m, ranges_m, surface), surface)
    # Anchors near one line leave a mirror image that fits almost as well.
    x, y = first[1] - 2 * ((first[1] - middle_m) @ normal) * normal
    mirrored = fit_at_level(anchors_m, ranges_m, 0, (x, y), surface)
    (best_m, place_m), (second_m, other_m) = sorted([first, mirrored])
    ambiguous = math.dist(place_m, other_m) > 1.5 and second_m < 2 * best_m + 0.3
    return None if ambiguous or best_m > _WORST_MISFIT_M else place_m
