"""The newest word from each drone that this one hears, by radio or on the bus."""

import math
from collections.abc import Mapping

from msgspec import Struct

from hexswarm.geometry.lattice import Point3
from hexswarm.wire.reports import Beacon, DroneState, Status

BEACON_LIFE_S = 1.5
"""An older one no longer says where a drone is that may move."""
DOUBTED_M = 2.0
"""The error that a drone states while its witnesses disagree."""
UNSURE_M = 0.8
"""A drone that states this much may move as it should not."""

_CLOCK_CREEP_S = 2e-4
"""Allowed for each beacon, since no two clocks run at quite the same rate."""
_ACCELERATES_S = 0.7
"""No longer than this is a peer taken to go on accelerating."""


class Peer(Struct, frozen=True, gc=False):
    beacon: Beacon
    sent_s: float
    """When the beacon was sent, on our clock."""

    def position_m(self, at_s: float) -> Point3:
        age_s, beacon = at_s - self.sent_s, self.beacon
        (x, y, z), (vx, vy, vz) = beacon.position_m, beacon.velocity_mps
        ax, ay = beacon.acceleration_mps2
        for_s = age_s if age_s < _ACCELERATES_S else _ACCELERATES_S
        gained_s2 = for_s * (age_s - for_s / 2)
        return x + vx * age_s + ax * gained_s2, y + vy * age_s + ay * gained_s2, z + vz * age_s


def is_placed(beacon: Beacon) -> bool:
    """A drone that has not found its pad yet says that it is nowhere."""
    return beacon.fixed or any(beacon.position_m)


def is_unsure(beacon: Beacon) -> bool:
    return beacon.unsteered or ((beacon.error_m or 0.0) >= UNSURE_M and is_placed(beacon))


class Peers(dict[int, Peer]):
    def __init__(self) -> None:
        self.newest_version = 0
        """Of the plan, among all that it has heard."""
        self.released = 0
        """The newest version that a peer has been told to fly, by its beacon."""
        self.ground_s = self.homing_s = -math.inf
        """When any drone last heard the coordinator, and when a peer last said that all go home."""
        self.told: tuple[int, Mapping[int, int]] = (0, {})
        """A version, and the epochs that it has heard at second hand."""
        self.unsure: set[int] = set()
        """Those that doubt their own position, or do not steer."""
        self._statuses: dict[int, Status] = {}
        self._clocks: dict[int, tuple[int, float]] = {}
        """Each sender's last stamp on the bus, and how late its quickest beacon was."""

    def epoch(self, drone: int, version: int) -> int:
        """The last that a drone is known to have reached, in this version of the plan."""
        peer, status = self.get(drone), self._statuses.get(drone)
        by_beacon = peer.beacon.epoch if peer and peer.beacon.version == version else 0
        told = self.told[1].get(drone, 0) if self.told[0] == version else 0
        return max(by_beacon, told, status.epoch if status and status.version == version else 0)

    def hear_of(self, version: int, epochs: Mapping[int, int]) -> None:
        """At second hand."""
        if epochs:
            known = self.told[1] if self.told[0] == version else {}
            self.told = (
                version,
                {**known, **{d: max(e, known.get(d, 0)) for d, e in epochs.items()}},
            )

    def alone_s(self, now_s: float) -> int:
        """Rounded up, or drones would keep each other's news fresh for ever."""
        return math.ceil(min(now_s - self.ground_s, 1e6))

    def age_s(self, drone: int, now_s: float) -> float:
        return now_s - self[drone].sent_s if drone in self else math.inf

    def hear_beacon(self, beacon: Beacon, now_s: float) -> bool:
        """From the bus. False if it is no newer than the last."""
        last_ms, least_delay_s = self._clocks.get(beacon.drone, (-1, math.inf))
        if beacon.drone in self and beacon.version > self[beacon.drone].beacon.version:
            last_ms, least_delay_s = -1, math.inf  # it may have had a new battery, and a new clock
        if beacon.stamp_ms <= last_ms:
            return False
        # The clocks' offset is unknown, but the quickest beacon so far shows how late this one is.
        stamp_s = beacon.stamp_ms / 1000
        least_delay_s = min(least_delay_s + _CLOCK_CREEP_S, now_s - stamp_s)
        self._clocks[beacon.drone] = beacon.stamp_ms, least_delay_s
        self.newest_version = max(self.newest_version, beacon.version)
        if self.age_s(beacon.drone, stamp_s + least_delay_s) > 0:
            self.keep(Peer(beacon, stamp_s + least_delay_s))
        if beacon.homing:
            self.homing_s = max(self.homing_s, stamp_s + least_delay_s)
        # An agent of 84fa1e8 says that by radio only, and counts versions otherwise on the bus.
        if beacon.has_bus:
            self.released = max(self.released, beacon.version)
        return True

    def hear_status(self, status: Status, now_s: float) -> None:
        """A drone that waits on its pad sends no beacon on the bus, so this stands in for one."""
        self._statuses[status.drone] = status
        self.newest_version = max(self.newest_version, status.version)
        if status.state is DroneState.READY and status.position_m and not status.version:
            still = status.position_m, (0.0, 0.0, 0.0), status.fixed, status.gradient, True
            if self.age_s(status.drone, now_s) > 0.5:
                self.keep(Peer(Beacon(status.drone, status.run, 0, 0, 0, *still), now_s))

    def keep(self, peer: Peer) -> None:
        """As the newest."""
        beacon = peer.beacon
        self[beacon.drone] = peer
        if beacon.version > self.newest_version:
            self.newest_version = beacon.version
        if is_unsure(beacon):
            self.unsure.add(beacon.drone)
        elif self.unsure:
            self.unsure.discard(beacon.drone)
