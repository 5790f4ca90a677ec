"""Sums up a few seconds of ranges for the coordinator, which solves the whole network by them."""

import statistics
from collections import defaultdict

from hexswarm.geometry.dynamics import LINKS_S
from hexswarm.wire.reports import Link

_MOST_LINKS = 24


class LinkTally:
    def __init__(self, now_s: float) -> None:
        self.samples: dict[int, list[tuple[float, float, float, float]]] = defaultdict(list)
        """For each peer: the excess of a raw range, and `x`, `y` and `z` of the offset."""
        self._since_s = now_s

    def start_at(self, at_s: float) -> None:
        """What comes earlier does not count."""
        self._since_s = at_s

    def tick(self, now_s: float) -> None:
        if now_s > self._since_s + 2 * LINKS_S:  # nobody has asked
            self._since_s = now_s
        if now_s <= self._since_s:
            self.samples.clear()

    def take(self, now_s: float) -> tuple[Link, ...]:
        """Nothing, until it is due. Seeds come first, and then those ranged most often."""
        if now_s < self._since_s + LINKS_S:
            return ()
        ranked = sorted(self.samples.items(), key=lambda link: (link[0] > 0, -len(link[1])))
        links = tuple(
            Link(peer, rows[len(rows) // 2][1:], statistics.median(row[0] for row in rows))
            for peer, rows in ranked[:_MOST_LINKS]
        )
        self.samples.clear()
        self._since_s = now_s
        return links
