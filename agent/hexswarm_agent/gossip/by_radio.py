"""Gossip on the radio's data channel, on which anybody can transmit.

Beacons are stamped by the swarm's clock: each drone's runs by itself, and leaps ahead to any later
stamp that it hears. That needs no master, and gives each beacon's age. A recording is behind it,
even for a drone that has never heard the sender or has just been started.
"""

import functools
import math
from collections.abc import Callable, Iterable
from typing import TypeAlias

from msgspec.structs import replace

from hexswarm.geometry.surface import FLAT, Surface
from hexswarm.wire.reports import Beacon
from hexswarm_agent.gossip.packet import LONG_ALONE_S, Kind, beacon_body, radio_key, seal, unseal
from hexswarm_agent.gossip.peers import Peer, Peers, is_placed, is_unsure
from hexswarm_agent.ports import Packet

_OLDEST_S = 3.0
_LISTEN_S = 1.0
"""It listens for the swarm's time this long before it speaks."""
_HEARD_S = 5.0


_Opened: TypeAlias = tuple[Beacon | None, int, float, float, int, tuple[int, bytes] | None]
"""A beacon, its sender and its stamp; the stamp at which that knew the coordinator to be there; its
version, or -2 if it has news of another kind; and a packet that is no beacon."""


@functools.lru_cache(maxsize=2)
def _opener(key: bytes, surface: Surface) -> Callable[[bytes], _Opened]:
    @functools.lru_cache(maxsize=4096)  # in a simulation, all who hear one packet share the work
    def opened(data: bytes) -> _Opened:
        beacon = unseal(data, key)
        if not isinstance(beacon, Beacon):
            return None, 0, 0.0, 0.0, 0, beacon
        beacon = _raised(beacon, surface, 1)
        stamp_s, has_news = beacon.stamp_ms / 1000, beacon.homing or is_unsure(beacon)
        ground_s = stamp_s - beacon.alone_s if beacon.alone_s < LONG_ALONE_S else -math.inf
        return beacon, beacon.drone, stamp_s, ground_s, -2 if has_news else beacon.version, None

    return opened


def _raised(beacon: Beacon, surface: Surface, times: int) -> Beacon:
    """By the ground's height. A packet has the height above that, which fits on any mountain."""
    if surface.is_flat or not is_placed(beacon):
        return beacon
    x, y, z = beacon.position_m
    return replace(beacon, position_m=(x, y, z + times * surface.ground_m(x, y)))


class RadioGossip:
    def __init__(
        self, secret: str, drone: int, peers: Peers, now_s: float, surface: Surface = FLAT
    ) -> None:
        self._key = radio_key(secret)
        self._opened, self._surface = _opener(self._key, surface), surface
        self._drone, self._peers = drone, peers
        self._began_s = self._zero_s = now_s
        """When the swarm's clock read zero, by ours."""
        self._stamps_s: dict[int, float] = {}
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
        opened, peers, stamps_s, own = self._opened, self._peers, self._stamps_s, self._drone
        dropped, zero_s, heard_s, ground_s = 0, self._zero_s, self._heard_s, peers.ground_s
        usual = -1 if peers.unsure else peers.released
        self.mail = []
        # In a crowd this loop is a quarter of all that an agent does, so it is kept lean.
        for at_s, data in packets:
            beacon, drone, stamp_s, ground_stamp_s, version, mail = opened(data)
            if beacon is None:
                dropped += mail is None
                self.mail += [mail] if mail else []
                continue
            sent_s = zero_s + stamp_s
            if stamp_s <= stamps_s.get(drone, -1.0) or at_s - sent_s > _OLDEST_S or drone == own:
                dropped += 1
                continue
            if sent_s > at_s:
                zero_s, sent_s = at_s - stamp_s, at_s
            stamps_s[drone], heard_s = stamp_s, at_s
            peers[drone] = Peer(beacon, sent_s)
            if zero_s + ground_stamp_s > ground_s:
                ground_s = zero_s + ground_stamp_s
            if version != usual:
                peers.keep(peers[drone])
                peers.released = max(peers.released, beacon.version)
                peers.homing_s = sent_s if beacon.homing else peers.homing_s
        self._zero_s, self._heard_s, peers.ground_s = zero_s, heard_s, ground_s
        return dropped

    def packet(self, beacon: Beacon, now_s: float) -> bytes | None:
        if now_s < self._began_s + _LISTEN_S:
            return None
        beacon = _raised(beacon, self._surface, -1)
        return self.sealed(Kind.BEACON, beacon_body(beacon, self.stamp_ms(now_s)))

    def sealed(self, kind: Kind, body: bytes) -> bytes:
        return seal(kind, body, self._key)

    def stamp_ms(self, now_s: float) -> int:
        """Rounded down, or the swarm's clock would gain on every exchange."""
        return int((now_s - self._zero_s) * 1000)
