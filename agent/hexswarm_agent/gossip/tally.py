"""Without the coordinator: how far every drone has come, and when anybody last heard it.

Neighbours pass on a few entries at a time, as *digests*. Epochs and times only grow, so a digest
that is lost, late or replayed can delay the swarm, and never mislead it.
"""

import math
import struct
from collections.abc import Collection

from hexswarm.geometry.grants import HOME_EPOCH
from hexswarm_agent.gossip.packet import BODY_BYTES
from hexswarm_agent.gossip.peers import Peers

GONE = 2 * HOME_EPOCH
"""The epoch of a drone that is below the swarm for good, and so holds up nobody."""

_HEAD = struct.Struct("<IH")
_ENTRY_BYTES, _ID_BITS, _EPOCH_BITS, _EPOCH_STEP, _OLDEST_S = 5, 13, 19, 4, 255
_ENTRIES = (BODY_BYTES - _HEAD.size) // _ENTRY_BYTES
_BUS_ENTRIES = 24
"""A drone hears fewer neighbours there, and a message has more room."""


class Tally:
    def __init__(self, drone: int, version: int, members: Collection[int], since_s: float) -> None:
        self.version, self.since_s = version, since_s
        self.epochs = dict.fromkeys(members, 0)
        self.heard_s = dict.fromkeys(members, -math.inf)
        self._drone, self._members = drone, list(members)
        self._next = drone * _ENTRIES  # so that neighbours tell of different drones
        own = self._members.index(drone)
        steps = 1, math.isqrt(len(members))
        self.partners = {self._members[(own + step) % len(members)] for step in steps} - {drone}
        """On the bus it listens to these too, so that islands hear of each other."""

    def look_around(self, peers: Peers, own_epoch: int, now_s: float) -> None:
        self._note(self._drone, own_epoch, now_s)
        for drone, peer in peers.items():
            if peer.beacon.version == self.version:
                self._note(drone, peer.beacon.epoch, peer.sent_s)

    def hear(self, body: bytes, now_s: float, now_ms: int) -> None:
        """`now_ms` is by the clock that has stamped it."""
        if len(body) < _HEAD.size:
            return
        stamp_ms, version = _HEAD.unpack_from(body)
        sent_s = now_s - max(now_ms - stamp_ms, 0) / 1000
        for at in range(_HEAD.size, len(body) - _ENTRY_BYTES + 1, _ENTRY_BYTES):
            rest, drone = divmod(int.from_bytes(body[at : at + _ENTRY_BYTES]), 1 << _ID_BITS)
            age_s, steps = divmod(rest, 1 << _EPOCH_BITS)
            if version == self.version:
                heard_s = sent_s - age_s if age_s < _OLDEST_S else -math.inf
                self._note(drone, steps * _EPOCH_STEP, heard_s)

    def digest(self, now_s: float, now_ms: int, *, on_the_bus: bool = False) -> bytes:
        body = _HEAD.pack(now_ms, self.version)
        entries = min(_BUS_ENTRIES, len(self._members)) if on_the_bus else _ENTRIES
        for turn in range(self._next, self._next + entries):
            drone = self._members[turn % len(self._members)]
            age_s = math.ceil(min(now_s - self.heard_s[drone], _OLDEST_S))
            rest = max(age_s, 0) << _EPOCH_BITS | self.epochs[drone] // _EPOCH_STEP
            body += (rest << _ID_BITS | drone).to_bytes(_ENTRY_BYTES)
        self._next += entries
        return body

    def has_quorum(self, heard_since_s: float) -> bool:
        """Whether over half of those in the air are heard. Two parts of a swarm never both are."""
        aloft = [drone for drone, epoch in self.epochs.items() if epoch < GONE]
        return 2 * sum(self.heard_s[drone] >= heard_since_s for drone in aloft) > len(aloft)

    def give_up_on(self, silent_since_s: float) -> None:
        for drone, heard_s in self.heard_s.items():
            if max(heard_s, self.since_s) < silent_since_s:
                self.epochs[drone] = GONE

    def _note(self, drone: int, epoch: int, heard_s: float) -> None:
        if drone in self.epochs:
            if epoch > self.epochs[drone]:
                self.epochs[drone] = epoch
            if heard_s > self.heard_s[drone]:
                self.heard_s[drone] = heard_s
