"""With `radio.kind = "rtk"`: the only place where an agent reads a global position."""

import math
from collections.abc import Mapping, Sequence

from hexswarm.geometry.envelope import PLACING_M, STRAY_M
from hexswarm.geometry.globe import east_north_m
from hexswarm.geometry.lattice import Point2, Point3
from hexswarm.wire.orders import Brief
from hexswarm_agent.gossip.peers import Peers
from hexswarm_agent.localization.estimator import Estimator, Sighting, turned
from hexswarm_agent.localization.localizer import WORST_ERROR_M, Localizer
from hexswarm_agent.ports import Scan, Solution, Telemetry

_DIRECTIONS = [turned(1.0, 0.0, turn * math.tau / 8) for turn in range(8)]
_FAR_M = 1e5
_VARIANCE_M2 = 4 * 0.08**2
"""Of each of the eight. It allows for the antenna's lever arm and the age of the solution."""
_FIX_LIFE_S = 1.0
_FLOAT_M = 0.5
"""The error of a float solution."""
_SHARP_S = 0.5
"""Between solutions that are further apart, the aircraft itself may have made any step."""


def place_m(brief: Brief, solution: Solution | None) -> Point2 | None:
    """In the lattice frame."""
    if not (brief.origin and solution):
        return None
    return plain_place_m(brief, (solution.latitude_deg, solution.longitude_deg))


def plain_place_m(brief: Brief, lat_lon: Point2) -> Point2:
    """Without RTK, the agent only passes this on to the check of the site."""
    assert brief.origin is not None
    east_m, north_m = east_north_m(lat_lon, brief.origin)
    return turned(east_m, north_m, -math.radians(brief.rotation_deg))


class RtkLocalizer(Localizer):
    """A solution counts as ranges to far anchors all round, so it is cross-checked as those are."""

    def __init__(self, brief: Brief, start_m: Point2, peers: Peers, now_s: float) -> None:
        super().__init__(Estimator(start_m, brief.rotation_deg, now_s, brief.surface), peers, now_s)
        self._brief, self._fresh = brief, False
        self._solved_s, self._solved_m = -math.inf, 0j
        self._solved_mps: complex | None = None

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
        solution, estimator = telemetry.solution if telemetry else None, self.estimator
        at_m = place_m(self._brief, solution)
        if not (telemetry and solution and at_m) or telemetry.at_s <= self._solved_s:
            return [], {}
        off_m = complex(*at_m) - complex(*estimator.position_m(telemetry.at_s)[:2])
        self._take_out_step(complex(*at_m), off_m - self.step_m, telemetry.at_s)
        off_m -= self.step_m
        if self.floats and solution.fixed:  # or the autopilot would be blamed for the difference
            estimator.displace(off_m)
            off_m = 0j
        self.floats = not solution.fixed
        if solution.height_m is not None and estimator.flying and not self.step_m:
            estimator.adjust((0.0, 0.0), solution.height_m - telemetry.height_m, telemetry.at_s)
        sightings = [
            (anchor, ux, uy, 0.0, _FAR_M, ux * off_m.real + uy * off_m.imag, _VARIANCE_M2)
            for anchor, (ux, uy) in enumerate(_DIRECTIONS)
        ]
        return sightings, dict.fromkeys(range(len(sightings)), -1)

    def _take_out_step(self, at_m: complex, off_m: complex, at_s: float) -> None:
        """A step shows against the receiver's own track, and against the autopilot's velocity."""
        step_s, moved_m = at_s - self._solved_s, at_m - self._solved_m
        last_mps, self._solved_s, self._solved_m = self._solved_mps, at_s, at_m
        self._solved_mps = moved_m / step_s if step_s < _SHARP_S else None
        if last_mps is None or self._solved_mps is None:
            return
        jump_m = moved_m - last_mps * step_s
        least_m = STRAY_M + self._brief.envelope.drift_mps * step_s / 2 + _FLOAT_M * self.floats
        if min(abs(jump_m), abs(off_m)) > least_m:
            self._solved_mps, self.step_m = last_mps, self.step_m + jump_m
            self.step_m *= abs(self.step_m) > PLACING_M  # or else it has stepped back

    def _leaning(self, hops: int) -> float:
        return 1.0

    def _judge(self, now_s: float, ranges_hz: float) -> None:
        super()._judge(now_s, ranges_hz)
        self.hops, self._fresh = 0, now_s - self.ranged_s < _FIX_LIFE_S
        self._tied_s = self.ranged_s
        self.error_m = max(self.error_m, _FLOAT_M * self.floats)
