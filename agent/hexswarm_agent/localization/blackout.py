"""For gossip over the bus, which leaves a drone without beacons while the bus is away."""

import math
import statistics
from collections import Counter, defaultdict

from hexswarm.geometry.dynamics import ARDUCOPTER
from hexswarm.geometry.lattice import Point3
from hexswarm.wire.reports import BUS_TIMEOUT_S
from hexswarm_agent.gossip.peers import Peer


class Blackout:
    """Stand-ins for beacons: anchors are taken to stay where they stopped."""

    _SAMPLES = 7
    _STEADY_M = 0.2
    _MOVED_M = 0.7
    _STRIKES = 10
    """More than a run of outliers, or anchors would wear away in a long blackout."""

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
        if not peer.beacon.parked and age_s < BUS_TIMEOUT_S + speed_mps / ARDUCOPTER.brake_mps2 + 4:
            return
        ranges_m = self._ranges_m[peer.beacon.drone]
        ranges_m[:] = [*ranges_m[1 - self._SAMPLES :], range_m]
        if len(ranges_m) < self._SAMPLES:
            return
        if abs(statistics.median(ranges_m[:3]) - statistics.median(ranges_m[-3:])) > self._STEADY_M:
            return
        # Its bearing is a guess, which is enough: it is the range that must be kept.
        ran_on_s = BUS_TIMEOUT_S + ARDUCOPTER.braking_m(speed_mps) / max(speed_mps, 0.1)
        guess_m = peer.position_m(peer.sent_s + ran_on_s)
        scale = statistics.median(ranges_m) / max(math.dist(own_m, guess_m), 0.1)
        x, y, z = (own + (at - own) * scale for own, at in zip(own_m, guess_m, strict=True))
        self._places_m[peer.beacon.drone] = (x, y, z)
