"""Gossip on the radio's data channel, on which anybody can transmit.

Beacons are stamped by the swarm's clock: each drone's runs by itself, and leaps ahead to any later
stamp that it hears. That needs no master, and gives each beacon's age. A recording is behind it,
even for a drone that has never heard the sender or has just been started.
"""

import hashlib
import math
from collections.abc import Iterable

from msgspec.structs import replace

from hexswarm.wire.reports import Beacon
from hexswarm_agent.gossip.packet import seal, unseal
from hexswarm_agent.gossip.peers import Peer, Peers
from hexswarm_agent.ports import Packet

_OLDEST_S = 3.0
_LISTEN_S = 1.0
"""It listens for the swarm's time this long before it speaks."""
_HEARD_S = 5.0


class RadioGossip:
    def __init__(self, secret: str, drone: int, peers: Peers, now_s: float) -> None:
        self._key = hashlib.blake2s(secret.encode()).digest()
        self._drone, self._peers = drone, peers
        self._began_s = self._zero_s = now_s
        """When the swarm's clock read zero, by ours."""
        self._stamps_ms: dict[int, int] = {}
        self._heard_s = -math.inf

    def works(self, now_s: float) -> bool:
        return now_s - self._heard_s < _HEARD_S

    def may_work(self, now_s: float) -> bool:
        """It does, or has not had the time to show it."""
        return now_s - max(self._heard_s, self._began_s) < _HEARD_S

    def hear(self, packets: Iterable[Packet]) -> int:
        """Returns how many were forged, replayed or damaged."""
        key, keep, stamps_ms, dropped = self._key, self._peers.keep, self._stamps_ms, 0
        for at_s, data in packets:
            beacon = unseal(data, key)
            if beacon is None or beacon.stamp_ms <= stamps_ms.get(beacon.drone, -1):
                dropped += 1
                continue
            sent_s = self._zero_s + beacon.stamp_ms / 1000
            if at_s - sent_s > _OLDEST_S or beacon.drone == self._drone:
                dropped += 1
                continue
            if sent_s > at_s:
                self._zero_s, sent_s = self._zero_s - (sent_s - at_s), at_s
            stamps_ms[beacon.drone], self._heard_s = beacon.stamp_ms, at_s
            keep(Peer(beacon, sent_s))
        return dropped

    def packet(self, beacon: Beacon, now_s: float) -> bytes | None:
        if now_s < self._began_s + _LISTEN_S:
            return None
        # Rounded down, or the swarm's clock would gain on every exchange.
        return seal(replace(beacon, stamp_ms=int((now_s - self._zero_s) * 1000)), self._key)
