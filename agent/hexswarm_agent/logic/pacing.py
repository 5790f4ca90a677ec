"""When an agent speaks on the bus. Orders share the channel, so a slow link quietens it."""

import math

from hexswarm.geometry.lattice import Point3

_STATUS_TICKS = 5
_PUBLIC_BEACON_TICKS = 25
"""For listeners alone, while gossip goes by radio."""
_NEWS_MPS = 0.2
_CROWDED_S = 0.8
"""A round trip this long means that messages are queueing."""


class Pacing:
    def __init__(self, drone: int) -> None:
        self.delay_s = 0.0
        """Of its last status, to the broker and back."""
        self._turn = drone  # so that the fleet does not all speak at once
        self._reported: object = None
        self._beaconed_mps: Point3 = (0.0, 0.0, 0.0)

    @property
    def is_crowded(self) -> bool:
        return self.delay_s > _CROWDED_S

    def tick(self) -> None:
        self._turn += 1

    def status_is_due(self, news: object, missing: bool) -> bool:
        """On any `news`, once a second, and at once if the coordinator misses it."""
        changed, self._reported = news != self._reported, news
        if self.is_crowded:
            return changed or self._turn % (_STATUS_TICKS * (1 if missing else 2)) == 0
        return changed or missing or self._turn % _STATUS_TICKS == 0

    def beacon_is_due(self, velocity_mps: Point3, gossip_by_radio: bool) -> bool:
        """For peers: every other tick, and between them if the last one would now mislead."""
        if gossip_by_radio:
            return self._turn % _PUBLIC_BEACON_TICKS == 2 and not self.is_crowded
        misleads = math.dist(velocity_mps, self._beaconed_mps) > _NEWS_MPS
        if self._turn % 2 == 0 or (misleads and not self.is_crowded):
            self._beaconed_mps = velocity_mps
            return True
        return False
