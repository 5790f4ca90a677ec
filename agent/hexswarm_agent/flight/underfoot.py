"""The last look before touchdown: a radio that says nothing still answers ranges.

An aircraft that came down without its agent may lie metres from where anybody believes. A range
that is hardly longer than the drone's own height shows that it lies right below.
"""

import math
from collections import Counter
from collections.abc import Sequence

from hexswarm_agent.gossip.peers import Peers
from hexswarm_agent.localization.localizer import Localizer
from hexswarm_agent.ports import Scan

_HEIGHTS_M, _SURE_M = (2.0, 5.0), 3.8
"""Higher up, a range says little about the way to the side. Lower, it is too late. Above `_SURE_M`,
a neighbour that sinks to the next pad is as near as one below."""
_BELOW_M = 2.0
_SILENT_S = 8.0
"""Longer than any burst of lost beacons."""
_RANGES = 4
"""Outliers come up to three in a row."""


class Underfoot:
    def __init__(self, localizer: Localizer, peers: Peers) -> None:
        self._localizer, self._peers = localizer, peers
        self._short: Counter[int] = Counter()

    def is_taken(self, height_m: float, scans: Sequence[Scan], now_s: float) -> bool:
        """Ask only while beacons come by radio, or every neighbour would seem to be silent."""
        if not _HEIGHTS_M[0] < height_m < _HEIGHTS_M[1]:
            return False
        for scan in scans:
            for other, range_m in scan.ranges_m.items():
                if other > 0 and self._peers.age_s(other, now_s) > _SILENT_S:
                    its_m = self._peers[other].beacon.offset_m if other in self._peers else 0.0
                    true_m = self._localizer.corrected_m(range_m) - its_m
                    is_short = true_m < math.hypot(height_m, _BELOW_M)
                    self._short[other] = (self._short[other] + 1) * is_short
        if found := height_m < _SURE_M and max(self._short.values(), default=0) >= _RANGES:
            self._short.clear()
        return found
