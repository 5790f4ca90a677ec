"""Both ends of the radio link that stands in for one drone's bus.

The drone broadcasts its *word*. Its nearest neighbours that have the bus are its *couriers*: they
publish that as hearsay, and broadcast the coordinator's parcels in fragments.
"""

import math
import struct
import zlib

from hexswarm.geometry.lattice import Point3
from hexswarm.wire.relay import Dispatch, Hearsay, Parcel, Word, opened
from hexswarm.wire.reports import DroneState, Status
from hexswarm_agent.gossip.fountain import BLOCK_BYTES, Bucket, piece
from hexswarm_agent.gossip.packet import whole
from hexswarm_agent.gossip.peers import Peers

_WORD = struct.Struct("<HHIIHIBffHhhhBBB")
_FRAGMENT = struct.Struct(f"<HHHH{BLOCK_BYTES}s")
_COURIERS = 5
_REACH_STEP_M, _NO_BATTERY = 2.0, 255
_BEACON_LIFE_S = 2.0
_CARRIES_S = 1.5
"""A parcel that is still wanted comes again before this."""
_BUCKETS = 4


class Courier:
    def __init__(self, drone: int, peers: Peers, public_key: bytes) -> None:
        self._drone, self._peers, self._public_key = drone, peers, public_key
        self._parcels: dict[tuple[int, bytes], float] = {}
        """For whom and what, and until when."""
        self._buckets: dict[tuple[int, int], Bucket] = {}
        self._sent = 0
        self.forged = 0

    def word(self, status: Status, now_s: float) -> bytes | None:
        """For a drone without the bus. None if no neighbour has it either."""
        if not (status.position_m and status.station_m):
            return None
        distances_m = sorted(
            math.dist(peer.beacon.position_m, status.position_m)
            for peer in self._peers.values()
            if peer.beacon.has_bus and now_s - peer.sent_s < _BEACON_LIFE_S
        )[:_COURIERS]
        if not distances_m:
            return None
        x, y, z = status.station_m
        offset_m = (a - b for a, b in zip(status.position_m, status.station_m, strict=True))
        return _WORD.pack(
            status.drone,
            status.boot % 2**16,
            status.stamp_ms % 2**32,
            status.beat % 2**32,
            status.version % 2**16,
            status.epoch,
            status.state,
            x,
            y,
            whole((z + 100) * 100, 0, 2**16 - 1),
            *(whole(m * 20, -32768, 32767) for m in offset_m),
            _NO_BATTERY if status.battery is None else whole(status.battery * 250, 0, 250),
            status.fixed | status.went_alone << 1 | bool(status.problems or status.trouble) << 2,
            whole(distances_m[-1] / _REACH_STEP_M + 1, 0, 255),
        )

    def hear_word(self, body: bytes, position_m: Point3) -> Hearsay | None:
        """If this drone is near enough to be a courier."""
        *counts, state, x, y, z, dx, dy, dz, battery, flags, reach = _WORD.unpack_from(body)
        drone, boot, stamp_ms, beat, version, epoch = counts
        z = z / 100 - 100
        at_m = x + dx / 20, y + dy / 20, z + dz / 20
        if not math.dist(at_m, position_m) <= reach * _REACH_STEP_M or state > max(DroneState):
            return None
        word = Word(
            *(drone, boot, stamp_ms, beat, version, epoch, DroneState(state), at_m, (x, y, z)),
            battery=None if battery == _NO_BATTERY else battery / 250,
            fixed=bool(flags & 1),
            went_alone=bool(flags & 2),
            troubled=bool(flags & 4),
        )
        return Hearsay(self._drone, word)

    def carry(self, parcel: Parcel, now_s: float) -> None:
        self._parcels[parcel.drone, parcel.data] = now_s + _CARRIES_S

    def fragment(self, now_s: float) -> bytes | None:
        """Of each parcel in turn."""
        if not self._parcels:
            return None
        self._parcels = {key: until_s for key, until_s in self._parcels.items() if until_s > now_s}
        if not self._parcels:
            return None
        self._sent += 1
        drone, data = list(self._parcels)[self._sent % len(self._parcels)]
        seed = zlib.crc32(b"%d %d" % (self._drone, self._sent)) % 2**16
        return _FRAGMENT.pack(drone, zlib.crc32(data) % 2**16, len(data), seed, piece(data, seed))

    def hear_fragment(self, body: bytes) -> Dispatch | None:
        """The dispatch for this drone that it completes."""
        drone, tag, length, seed, data = _FRAGMENT.unpack(body)
        if drone != self._drone:
            return None
        bucket = self._buckets.pop((tag, length), None) or Bucket(length)
        self._buckets = dict([*self._buckets.items(), ((tag, length), bucket)][-_BUCKETS:])
        if (message := bucket.add(seed, data)) is None:
            return None
        del self._buckets[tag, length]
        dispatch = opened(message, self._public_key)
        self.forged += dispatch is None
        return dispatch if dispatch and dispatch.drone == self._drone else None
