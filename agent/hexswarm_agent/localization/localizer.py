"""Feeds the estimator from seeds and anchors, and says whether the result is good to fly by."""

import math
import statistics
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping

from hexswarm.geometry.dynamics import BRAKE_MPS2, braking_m
from hexswarm.geometry.lattice import Point3
from hexswarm.wire.reports import BUS_TIMEOUT_S
from hexswarm_agent.gossip.peers import Peer, Peers
from hexswarm_agent.localization.estimator import Estimator, Sighting
from hexswarm_agent.ports import Scan

_SEED_VARIANCE_M2 = 0.11**2
_DRONE_VARIANCE_M2 = 0.15**2
_TRUSTED_HOPS, _MOST_HOPS = 8, 100
"""An anchor's error grows with its hops from the seeds, and each drone that follows it quickly
passes it on enlarged. So the deeper a drone is in the chain, the slower it follows."""
_SURPRISE_MPS2 = 1.0
"""How hard an anchor may have accelerated since its beacon."""
_BEACON_LIFE_S = 1.3
_FIX_LIFE_S = 1.3


class Localizer:
    def __init__(self, estimator: Estimator, peers: Peers) -> None:
        self.estimator = estimator
        self.anchors = 0
        """How many good ones it has had lately."""
        self._peers = peers
        self._good_s: dict[int, float] = {}
        self._blackout = Blackout()

    @property
    def fixed(self) -> bool:
        return self.anchors >= 3

    def update(
        self,
        now_s: float,
        scan: Scan | None,
        seeds_m: Mapping[int, Point3],
        anchors: Iterable[int],
        *,
        by_ranges_alone: bool,
    ) -> None:
        """`by_ranges_alone` keeps station on anchors whose beacons can no longer be heard."""
        if scan is not None:
            self._take(scan, seeds_m, anchors, by_ranges_alone)
        oldest_s = now_s - _FIX_LIFE_S
        self._good_s = {anchor: at_s for anchor, at_s in self._good_s.items() if at_s > oldest_s}
        self.anchors = len(self._good_s)

    def _take(
        self, scan: Scan, seeds_m: Mapping[int, Point3], anchors: Iterable[int], alone: bool
    ) -> None:
        at_s, ranges_m = scan.at_s, scan.ranges_m
        sightings: list[Sighting] = [
            (seed, position_m, ranges_m[seed], _SEED_VARIANCE_M2)
            for seed, position_m in seeds_m.items()
            if seed in ranges_m
        ]
        # An anchor without a fix still keeps the formation in shape, but vouches for nothing.
        adrift = set()
        if not alone:
            self._blackout.end()
        for anchor in anchors:
            peer, range_m = self._peers.get(anchor), ranges_m.get(anchor)
            if peer is None or range_m is None:
                continue
            age_s = at_s - peer.sent_s
            if age_s < _BEACON_LIFE_S:
                depth = min(peer.beacon.gradient, _MOST_HOPS) / _TRUSTED_HOPS
                variance_m2 = _DRONE_VARIANCE_M2 * (1 + depth * depth)
                variance_m2 += (_SURPRISE_MPS2 * age_s * age_s / 2) ** 2
                sightings.append((anchor, peer.position_m(at_s), range_m, variance_m2))
                if not peer.beacon.fixed:
                    adrift.add(anchor)
            elif alone:
                own_m = self.estimator.position_m(at_s)
                position_m = self._blackout.place(peer, age_s, own_m, range_m)
                if position_m is not None:
                    sightings.append((anchor, position_m, range_m, _DRONE_VARIANCE_M2))
                    adrift.add(anchor)
        for anchor in self.estimator.correct(at_s, sightings):
            if anchor not in adrift:
                self._good_s[anchor] = at_s


class Blackout:
    """Stand-ins for beacons while the bus is away: anchors are taken to stay where they stopped."""

    _SAMPLES = 7
    _STEADY_M = 0.2
    _MOVED_M = 0.4
    _STRIKES = 3

    def __init__(self) -> None:
        self._ranges_m: dict[int, list[float]] = defaultdict(list)
        self._places_m: dict[int, Point3] = {}
        self._strikes: Counter[int] = Counter()

    def end(self) -> None:
        if self._ranges_m:
            self._ranges_m.clear()
            self._places_m.clear()
            self._strikes.clear()

    def place(self, peer: Peer, age_s: float, own_m: Point3, range_m: float) -> Point3 | None:
        anchor = peer.beacon.drone
        if anchor not in self._places_m:
            self._settle(peer, age_s, own_m, range_m)
        elif self._strikes[anchor] < self._STRIKES:
            # If only we have lost the bus, the others will fly on, and must not drag us along.
            if abs(math.dist(own_m, self._places_m[anchor]) - range_m) < self._MOVED_M:
                self._strikes[anchor] = 0
                return self._places_m[anchor]
            self._strikes[anchor] += 1
        return None

    def _settle(self, peer: Peer, age_s: float, own_m: Point3, range_m: float) -> None:
        speed_mps = math.hypot(*peer.beacon.velocity_mps)
        if not peer.beacon.parked and age_s < BUS_TIMEOUT_S + speed_mps / BRAKE_MPS2 + 4:
            return
        ranges_m = self._ranges_m[peer.beacon.drone]
        ranges_m[:] = [*ranges_m[1 - self._SAMPLES :], range_m]
        if len(ranges_m) < self._SAMPLES:
            return
        if abs(statistics.median(ranges_m[:3]) - statistics.median(ranges_m[-3:])) > self._STEADY_M:
            return
        # Its bearing is a guess, which is enough: it is the range that must be kept.
        ran_on_s = BUS_TIMEOUT_S + braking_m(speed_mps) / max(speed_mps, 0.1)
        guess_m = peer.position_m(peer.sent_s + ran_on_s)
        scale = statistics.median(ranges_m) / max(math.dist(own_m, guess_m), 0.1)
        x, y, z = (own + (at - own) * scale for own, at in zip(own_m, guess_m, strict=True))
        self._places_m[peer.beacon.drone] = (x, y, z)
