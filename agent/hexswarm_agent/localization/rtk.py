"""With `radio.kind = "rtk"`: the only place where an agent reads a global position."""

import math
from collections.abc import Mapping, Sequence

from hexswarm.geometry.globe import east_north_m
from hexswarm.geometry.lattice import Point2, Point3
from hexswarm.wire.orders import Brief
from hexswarm_agent.gossip.peers import Peers
from hexswarm_agent.localization.estimator import Estimator, Sighting, turned
from hexswarm_agent.localization.localizer import WORST_ERROR_M, Localizer
from hexswarm_agent.ports import Scan, Telemetry

_DIRECTIONS = [turned(1.0, 0.0, turn * math.tau / 8) for turn in range(8)]
_FAR_M = 1e5
_VARIANCE_M2 = 4 * 0.08**2
"""Of each of the eight. It allows for the antenna's lever arm and the age of the solution."""
_FIX_LIFE_S = 1.0


def place_m(brief: Brief, telemetry: Telemetry | None) -> Point2 | None:
    """In the lattice frame, if the receiver has a fixed solution."""
    if not (brief.origin and telemetry and (fix := telemetry.global_fix)):
        return None
    east_m, north_m = east_north_m((fix.latitude_deg, fix.longitude_deg), brief.origin)
    return turned(east_m, north_m, -math.radians(brief.rotation_deg))


class RtkLocalizer(Localizer):
    """A solution counts as ranges to far anchors all round, so it is cross-checked as those are."""

    def __init__(self, brief: Brief, start_m: Point2, peers: Peers, now_s: float) -> None:
        super().__init__(Estimator(start_m, brief.rotation_deg, now_s), peers, now_s)
        self._brief, self._solved_s, self._fresh = brief, -math.inf, False

    @property
    def fixed(self) -> bool:
        return self._fresh and self.error_m < WORST_ERROR_M

    def _sight(
        self,
        telemetry: Telemetry | None,
        scans: Sequence[Scan],
        seeds_m: Mapping[int, Point3],
        unheard: bool,
    ) -> tuple[Sequence[Sighting], Mapping[int, int]]:
        at_m = place_m(self._brief, telemetry)
        if not (telemetry and at_m) or telemetry.at_s <= self._solved_s:
            return [], {}
        self._solved_s = telemetry.at_s
        x, y, _ = self.estimator.position_m(telemetry.at_s)
        sightings = [
            (anchor, ux, uy, 0.0, _FAR_M, ux * (at_m[0] - x) + uy * (at_m[1] - y), _VARIANCE_M2)
            for anchor, (ux, uy) in enumerate(_DIRECTIONS)
        ]
        return sightings, dict.fromkeys(range(len(sightings)), -1)

    def _judge(self, now_s: float, ranges_hz: float) -> None:
        super()._judge(now_s, ranges_hz)
        self.hops, self._fresh = 0, now_s - self.ranged_s < _FIX_LIFE_S
