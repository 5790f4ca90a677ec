"""The ranging radio, on its link."""

import contextlib
import math
from collections import deque
from collections.abc import Callable, Mapping
from typing import Self

from hexswarm.errors import InputError
from hexswarm_agent.drivers.address import parse_address
from hexswarm_agent.drivers.frames import DataFrame, Frame, LineDecoder, LinkTrackDecoder
from hexswarm_agent.drivers.link import Link
from hexswarm_agent.gossip.packet import split
from hexswarm_agent.ports import Packet, Scan

PROTOCOLS: dict[str, type[LinkTrackDecoder | LineDecoder]] = {
    "linktrack": LinkTrackDecoder,
    "lines": LineDecoder,
}

_MOST_FRAMES, _MOST_PACKETS = 400, 4000
_CLOCK_SKEW = 1e-3
_LONGEST_BACKLOG_S = 2.0


class Scanner:
    """Bytes and time in, scans and packets out."""

    def __init__(self, protocol: str, ids: Mapping[int, int]) -> None:
        if protocol not in PROTOCOLS:
            raise InputError(f"radio protocol {protocol!r}: expected {' or '.join(PROTOCOLS)}")
        self.decoder = PROTOCOLS[protocol]()
        self._ids = ids
        self._frames: deque[tuple[float, Frame]] = deque(maxlen=_MOST_FRAMES)
        self._packets: deque[Packet] = deque(maxlen=_MOST_PACKETS)
        self._rests: dict[int, bytes] = {}
        self._boot_s = math.inf
        self._uptime_s = 0.0
        self._late_since_s: float | None = None

    def receive(self, data: bytes, now_s: float) -> list[Frame | DataFrame]:
        frames = self.decoder.feed(data)
        ranging = [frame for frame in frames if isinstance(frame, Frame)]
        if ranging:
            # The newest sets the clock, since the others may have waited in a buffer.
            newest_s, uptime_s = self._date(ranging[-1], now_s), ranging[-1].uptime_s or 0.0
            for frame in ranging:
                self._frames.append((newest_s - abs(uptime_s - (frame.uptime_s or 0.0)), frame))
        chunks = (chunk for one in frames if isinstance(one, DataFrame) for chunk in one.chunks)
        for radio, chunk in chunks:
            packets, rest = split(self._rests.pop(radio, b""), chunk)
            self._packets += ((now_s, packet) for packet in packets)
            if rest and radio in self._ids:
                self._rests[radio] = rest
        return frames

    def scans(self) -> list[Scan]:
        """Since the last call, in order, with only the newest range to each radio."""
        scans, seen, ids = list[Scan](), set[int](), self._ids
        while self._frames:
            at_s, frame = self._frames.pop()
            new = (frame.ranges_m.keys() & ids.keys()) - seen
            if new or not scans:
                scans.append(Scan(at_s, {ids[radio]: frame.ranges_m[radio] for radio in new}))
                seen |= new
        return scans[::-1]

    def packets(self) -> list[Packet]:
        """Since the last call, from any radio at all."""
        packets = list(self._packets)
        self._packets.clear()
        return packets

    def _date(self, frame: Frame, now_s: float) -> float:
        """By the radio's clock, set against ours by the frame that came quickest."""
        if frame.uptime_s is None:
            return now_s
        passed_s, self._uptime_s = frame.uptime_s - self._uptime_s, frame.uptime_s
        arrival_s = now_s - frame.uptime_s
        self._boot_s = min(self._boot_s + _CLOCK_SKEW * max(passed_s, 0), arrival_s)
        if arrival_s - self._boot_s < 0.1:
            self._late_since_s = None
        elif self._late_since_s is None:
            self._late_since_s = now_s
        # Every read empties the link, so a lag that lasts is a step in the radio's clock.
        elif now_s - self._late_since_s > _LONGEST_BACKLOG_S or passed_s < 0:
            self._boot_s = arrival_s
        return self._boot_s + frame.uptime_s


class Radio:
    """`ids` gives the drone or seed of each radio id. Other radios are ignored.

    It is looked up at each scan, so its owner may fill it in later.
    """

    def __init__(
        self, url: str, protocol: str, ids: Mapping[int, int], clock: Callable[[], float]
    ) -> None:
        self._scanner = Scanner(protocol, ids)
        self._clock = clock
        self.tap: Callable[[list[Frame | DataFrame]], None] | None = None
        """Gets what each read came to, with the ranges to strangers too."""
        # Read on arrival and not once a tick, since a range is only as good as its time.
        self._link = Link(parse_address(url), self._receive)

    async def __aenter__(self) -> Self:
        await self._link.__aenter__()
        return self

    async def __aexit__(self, *details: object) -> None:
        await self._link.__aexit__(*details)

    @property
    def carries_data(self) -> bool:
        return self._scanner.decoder.carries_data

    def scans(self) -> list[Scan]:
        self._receive(self._link.read())
        return self._scanner.scans()

    def packets(self) -> list[Packet]:
        return self._scanner.packets()

    def send(self, packet: bytes) -> None:
        """In its distributed modes, a LinkTrack broadcasts the bare bytes that it is given."""
        self._link.write(packet)

    def _receive(self, data: bytes) -> None:
        if data:
            frames = self._scanner.receive(data, self._clock())
            if self.tap:
                self.tap(frames)


class NoRadio(contextlib.nullcontext[None]):
    """For a swarm on RTK."""

    carries_data = False

    def scans(self) -> list[Scan]:
        return []

    def packets(self) -> list[Packet]:
        return []

    def send(self, packet: bytes) -> None:
        """There is nobody to hear it."""
