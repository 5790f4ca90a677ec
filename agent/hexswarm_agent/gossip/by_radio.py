"""Gossip on the radio's data channel, on which anybody can transmit.

Beacons are stamped by the swarm's clock: each drone's runs by itself, and leaps ahead to any later
stamp that it hears. That needs no master, and gives each beacon's age. A recording is behind it,
even for a drone that has never heard the sender or has just been started.
"""

import hashlib
import math
from collections.abc import Iterable

from hexswarm.wire.reports import Beacon
from hexswarm_agent.gossip.packet import LONG_ALONE_S, Kind, beacon_body, seal, unseal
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
        self.mail: list[tuple[int, bytes]] = []
        """The kind and the body of each packet but the beacons, from the last call of `hear`."""

    def works(self, now_s: float) -> bool:
        return now_s - self._heard_s < _HEARD_S

    def may_work(self, now_s: float) -> bool:
        """It does, or has not had the time to show it."""
        return now_s - max(self._heard_s, self._began_s) < _HEARD_S

    def hear(self, packets: Iterable[Packet]) -> int:
        """Returns how many were forged, replayed or damaged."""
        key, peers, stamps_ms, dropped = self._key, self._peers, self._stamps_ms, 0
        self.mail = []
        for at_s, data in packets:
            beacon = unseal(data, key)
            if isinstance(beacon, tuple):
                self.mail.append(beacon)
                continue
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
            peers.keep(Peer(beacon, sent_s))
            if beacon.version > peers.released:
                peers.released = beacon.version
            if sent_s - beacon.alone_s > peers.ground_s and beacon.alone_s < LONG_ALONE_S:
                peers.ground_s = sent_s - beacon.alone_s
            if beacon.homing:
                peers.homing_s = sent_s
        return dropped

    def packet(self, beacon: Beacon, now_s: float) -> bytes | None:
        if now_s < self._began_s + _LISTEN_S:
            return None
        return self.sealed(Kind.BEACON, beacon_body(beacon, self.stamp_ms(now_s)))

    def sealed(self, kind: Kind, body: bytes) -> bytes:
        return seal(kind, body, self._key)

    def stamp_ms(self, now_s: float) -> int:
        """Rounded down, or the swarm's clock would gain on every exchange."""
        return int((now_s - self._zero_s) * 1000)
