"""Where aircraft come down. One that lands on another has come too near it first."""

import numpy as np
import shapely

from hexswarm.formats.plan import Plan
from hexswarm.geometry.lattice import Floats, Mask
from hexswarm_coordinator.groundwork.fence import shape_of
from hexswarm_coordinator.groundwork.no_landing import no_landing
from hexswarm_sitl.judges.separation import AIRBORNE_M

_ON_PAD_M = 2.0


class LandingJudge:
    def __init__(self, plan: Plan, positions_m: Floats) -> None:
        self.breaches: list[str] = []
        self.accidents: list[str] = []
        """By aircraft that nobody could steer just then, or that had no position."""
        pads = shapely.buffer(shapely.multipoints(plan.pads), _ON_PAD_M, quad_segs=2)
        self._forbidden = shape_of(no_landing(plan)) - pads
        self._surface = plan.surface
        self._aloft = plan.surface.clearances_m(positions_m) > AIRBORNE_M

    def look(self, now_s: float, positions_m: Floats, excused: Mask) -> None:
        was_aloft, self._aloft = self._aloft, self._surface.clearances_m(positions_m) > AIRBORNE_M
        for row in np.flatnonzero(was_aloft & ~self._aloft).tolist():
            found = self.accidents if excused[row] else self.breaches
            if shapely.contains_xy(self._forbidden, *positions_m[row, :2]):
                found.append(f"drone {row + 1} came down on forbidden ground at {now_s:.1f} s")
