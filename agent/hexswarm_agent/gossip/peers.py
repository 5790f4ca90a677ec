"""The newest word from each drone that this one listens to."""

from hexswarm.geometry.lattice import Point3
from hexswarm.wire.reports import Beacon

_CLOCK_CREEP_S = 2e-4
"""Allowed for each beacon, since no two clocks run at quite the same rate."""


class Peer:
    __slots__ = ("_least_delay_s", "beacon", "sent_s")

    def __init__(self, beacon: Beacon, now_s: float) -> None:
        self.beacon = beacon
        self.sent_s = now_s
        """When the beacon was sent, on our clock."""
        self._least_delay_s = now_s - beacon.stamp_ms / 1000

    def hear(self, beacon: Beacon, now_s: float) -> bool:
        """False if it is no newer than the last."""
        if beacon.stamp_ms <= self.beacon.stamp_ms:
            return False
        # The clocks' offset is unknown, but the quickest beacon so far shows how late this one is.
        stamp_s = beacon.stamp_ms / 1000
        self._least_delay_s = min(self._least_delay_s + _CLOCK_CREEP_S, now_s - stamp_s)
        self.beacon, self.sent_s = beacon, stamp_s + self._least_delay_s
        return True

    def position_m(self, at_s: float) -> Point3:
        age_s = at_s - self.sent_s
        (x, y, z), (vx, vy, vz) = self.beacon.position_m, self.beacon.velocity_mps
        return x + vx * age_s, y + vy * age_s, z + vz * age_s


class Peers(dict[int, Peer]):
    def hear(self, beacon: Beacon, now_s: float) -> bool:
        peer = self.get(beacon.drone)
        if peer is None:
            self[beacon.drone] = Peer(beacon, now_s)
            return True
        return peer.hear(beacon, now_s)
