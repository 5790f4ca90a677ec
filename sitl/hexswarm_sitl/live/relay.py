"""The network between the processes and the broker: it queues, loses, delays, doubles and counts.

Each party has a loopback port of its own, and behind it its own connection to the broker. Only
PUBLISH packets are touched, so logins, access lists, wills and keepalives are the broker's own.
"""

import asyncio
import contextlib
import math
import random
from collections import defaultdict
from collections.abc import Callable, Iterator

from hexswarm.formats.mission import SimSettings
from hexswarm.runtime.broker import Broker
from hexswarm.runtime.realtime import Clock
from hexswarm_sitl.live.ports import LOOPBACK
from hexswarm_sitl.world.wifi import Wifi

_PUBLISH, _SUBSCRIBE = 3, 8
_SLOT_S = 0.01
"""Delays are rounded to this, so that many messages share a timer."""
_MOST_BYTES = 8 << 20


class Party:
    """One process's way to the broker."""

    def __init__(self, drone: int) -> None:
        """One that is no drone is wired."""
        self.drone, self.url = drone, ""
        self.muted = self.has_joined = False
        self.received = 0
        self.ends: set[_End] = set()


class Relay:
    def __init__(
        self,
        broker: Broker,
        settings: SimSettings,
        wifi: Wifi,
        seed: int,
        clock: Clock,
        overhear: Callable[[str, bytes], None],
    ) -> None:
        """`overhear` is given the topic and payload of all that is published."""
        self.messages = self.bytes = 0
        self._broker, self._settings, self._clock = broker, settings, clock
        self._overhear, self._random = overhear, random.Random(seed).random
        self._wifi, self._up = wifi, True
        self._parties: list[Party] = []
        self._servers: list[asyncio.Server] = []
        self._dials: set[asyncio.Task[None]] = set()
        self._due: dict[int, dict[_End, bytearray]] = {}

    async def admit(self, drone: int = 0) -> Party:
        party = Party(drone)
        loop = asyncio.get_running_loop()
        server = await loop.create_server(lambda: self._accept(party), LOOPBACK, 0)
        party.url = f"mqtt://{LOOPBACK}:{server.sockets[0].getsockname()[1]}"
        self._parties.append(party)
        self._servers.append(server)
        return party

    def close(self) -> None:
        for server in self._servers:
            server.close()
        self.switch(False)

    def switch(self, up: bool) -> None:
        """Down, it ends every connection, as a dead broker does."""
        self._up = up
        if not up:
            for end in [end for party in self._parties for end in party.ends]:
                end.close()

    def mute(self, party: Party, muted: bool) -> None:
        """Its messages are lost. The rest stalls, as on a dead link, until somebody gives up."""
        party.muted = muted
        for end in party.ends:
            end.send(b"")

    def _accept(self, party: Party) -> "_End":
        near = _End(party, lambda packet: self._upward(party, packet, far))
        far = _End(party, lambda packet: self._downward(party, packet, near))
        near.other, far.other = far, near
        dial = asyncio.create_task(self._dial(far))
        self._dials.add(dial)
        dial.add_done_callback(self._dials.discard)
        return near

    async def _dial(self, far: "_End") -> None:
        broker, loop = self._broker, asyncio.get_running_loop()
        if self._up:
            with contextlib.suppress(OSError):
                await loop.create_connection(lambda: far, broker.host, broker.port, ssl=broker.tls)
                return
        far.connection_lost(None)

    def _upward(self, party: Party, packet: bytes, far: "_End") -> None:
        if packet[0] >> 4 == _PUBLISH:
            if party.muted:
                return
            topic, payload = _contents(packet)
            self.messages += 1
            self.bytes += len(payload)
            self._overhear(topic, payload)
            self._delay(far, packet, self._on_air_s(party, len(payload)))
            return
        party.has_joined |= packet[0] >> 4 == _SUBSCRIBE
        far.send(packet)

    def _downward(self, party: Party, packet: bytes, near: "_End") -> None:
        if packet[0] >> 4 != _PUBLISH:
            near.send(packet)
            return
        settings, draw = self._settings, self._random
        for _ in range(1 + (draw() < settings.bus_duplicates)):
            on_air_s = self._on_air_s(party, len(_contents(packet)[1]))
            if not party.muted and draw() >= settings.bus_loss:
                party.received += 1
                self._delay(near, packet, on_air_s + draw() * settings.bus_delay_s)

    def _on_air_s(self, party: Party, size_bytes: int) -> float:
        now_s = self._clock()
        return self._wifi.carry(party.drone, size_bytes, now_s) - now_s if party.drone else 0.0

    def _delay(self, end: "_End", packet: bytes, delay_s: float) -> None:
        now_s = self._clock()
        slot = math.floor((now_s + delay_s) / _SLOT_S)
        if slot * _SLOT_S <= now_s:
            end.send(packet)
            return
        if slot not in self._due:
            self._due[slot] = defaultdict(bytearray)
            wait_s = (slot * _SLOT_S - now_s) / self._clock.speedup
            asyncio.get_running_loop().call_later(wait_s, self._deliver, slot)
        self._due[slot][end] += packet

    def _deliver(self, slot: int) -> None:
        for end, packets in self._due.pop(slot).items():
            end.send(bytes(packets))


class _End(asyncio.Protocol):
    """One of the two connections that make a party's link. Each ends with the other."""

    other: "_End"

    def __init__(self, party: Party, on_packet: Callable[[bytes], None]) -> None:
        self._party, self._on_packet = party, on_packet
        self._transport: asyncio.Transport | None = None
        self._unread, self._unsent = bytearray(), bytearray()
        party.ends.add(self)

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        assert isinstance(transport, asyncio.Transport)
        self._transport = transport
        self.send(b"") if self in self._party.ends else transport.close()

    def connection_lost(self, exc: Exception | None) -> None:
        self.close()
        self.other.close()

    def data_received(self, data: bytes) -> None:
        self._unread += data
        for packet in _take_packets(self._unread):
            self._on_packet(packet)

    def send(self, data: bytes) -> None:
        self._unsent += data
        transport = self._transport
        if transport and self._unsent and not (self._party.muted or transport.is_closing()):
            transport.write(bytes(self._unsent))
            self._unsent.clear()
            if transport.get_write_buffer_size() > _MOST_BYTES:
                transport.abort()

    def close(self) -> None:
        self._party.ends.discard(self)
        if self._transport:
            self._transport.close()


def _body(data: bytes | bytearray) -> tuple[int, int] | None:
    """Where the first packet's body starts and ends, if its header is whole."""
    length = 0
    for place, byte in enumerate(data[1:5]):
        length |= (byte & 0x7F) << (7 * place)
        if byte < 0x80:
            return place + 2, place + 2 + length
    return None


def _take_packets(data: bytearray) -> Iterator[bytes]:
    while (body := _body(data)) and body[1] <= len(data):
        packet = bytes(data[: body[1]])
        del data[: body[1]]
        yield packet


def _contents(packet: bytes) -> tuple[str, bytes]:
    """The topic and payload of a PUBLISH at QoS 0."""
    start = (_body(packet) or (0, 0))[0] + 2
    end = start + int.from_bytes(packet[start - 2 : start])
    return packet[start:end].decode(errors="replace"), packet[end:]
