"""The ranging radio, on its link."""

import math
from collections.abc import Callable, Mapping
from typing import Self

from hexswarm.errors import InputError
from hexswarm_agent.drivers.address import parse_address
from hexswarm_agent.drivers.frames import Frame, LineDecoder, LinkTrackDecoder
from hexswarm_agent.drivers.link import Link
from hexswarm_agent.ports import Scan

PROTOCOLS: dict[str, type[LinkTrackDecoder | LineDecoder]] = {
    "linktrack": LinkTrackDecoder,
    "lines": LineDecoder,
}

_CLOCK_SKEW = 1e-3
_LONGEST_BACKLOG_S = 2.0


class Scanner:
    """Bytes and time in, the newest scan out."""

    def __init__(self, protocol: str, ids: Mapping[int, int]) -> None:
        if protocol not in PROTOCOLS:
            raise InputError(f"radio protocol {protocol!r}: expected {' or '.join(PROTOCOLS)}")
        self._decoder = PROTOCOLS[protocol]()
        self._ids = ids
        self._newest: tuple[float, Frame] | None = None
        self._boot_s = math.inf
        self._uptime_s = 0.0
        self._late_since_s: float | None = None

    def receive(self, data: bytes, now_s: float) -> None:
        if frames := self._decoder.feed(data):
            self._newest = self._date(frames[-1], now_s), frames[-1]

    def scan(self) -> Scan | None:
        if self._newest is None:
            return None
        (at_s, frame), self._newest = self._newest, None
        ids = self._ids
        return Scan(at_s, {ids[radio]: r for radio, r in frame.ranges_m.items() if radio in ids})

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
        # Read on arrival and not once a tick, since a range is only as good as its time.
        self._link = Link(parse_address(url), self._receive)

    async def __aenter__(self) -> Self:
        await self._link.__aenter__()
        return self

    async def __aexit__(self, *details: object) -> None:
        await self._link.__aexit__(*details)

    def scan(self) -> Scan | None:
        """The newest frame, once."""
        self._receive(self._link.read())
        return self._scanner.scan()

    def _receive(self, data: bytes) -> None:
        if data:
            self._scanner.receive(data, self._clock())
