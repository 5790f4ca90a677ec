"""What the radio has lately delivered: how many peers, how many ranges, and the newest of each."""

from collections import deque
from collections.abc import Sequence
from itertools import takewhile

from hexswarm_agent.ports import Scan

_WINDOW_S = 5.0
_PLENTY = 40


class RadioMeter:
    def __init__(self, now_s: float) -> None:
        self.ranges_hz = 0.0
        self._began_s, self._count = now_s, 0
        self._scans: deque[Scan] = deque()
        self._last_m: dict[int, float] = {}

    def hear(self, scans: Sequence[Scan], now_s: float, *, flying: bool) -> Sequence[Scan]:
        """Returns what is news. In the air no range stays the same, unless the radio repeats it."""
        if flying:
            scans = [self._without_repeats(scan) for scan in scans]
        self._scans += scans
        self._count += sum(len(scan.ranges_m) for scan in scans)
        while self._scans and self._scans[0].at_s <= now_s - _WINDOW_S:
            self._count -= len(self._scans.popleft().ranges_m)
        self.ranges_hz = self._count / min(max(now_s - self._began_s, 1.0), _WINDOW_S)
        return scans

    def _without_repeats(self, scan: Scan) -> Scan:
        last_m = self._last_m
        if not last_m.items().isdisjoint(scan.ranges_m.items()):
            scan = Scan(scan.at_s, {o: m for o, m in scan.ranges_m.items() if last_m.get(o) != m})
        last_m.update(scan.ranges_m)
        return scan

    def peers(self) -> int:
        """Counted until they are plenty, which in a crowd is after a few scans."""
        heard: set[int] = set()
        for scan in reversed(self._scans):
            heard.update(scan.ranges_m)
            if len(heard) >= _PLENTY:
                break
        return len(heard)

    def newest_m(self) -> dict[int, float]:
        return {other: m for scan in self._scans for other, m in scan.ranges_m.items()}

    def since(self, at_s: float) -> list[Scan]:
        """The newest first."""
        return list(takewhile(lambda scan: scan.at_s > at_s, reversed(self._scans)))
