"""Whether aircraft keep out of keep-out areas, and clear of obstacles and the ground.

What an aircraft does that nobody can steer, or that has no position, is an accident if it enters or
hits something, and nothing if it only comes near. All else is a breach.
"""

import numpy as np
import shapely

from hexswarm.formats.plan import Plan
from hexswarm.geometry.dynamics import TICK_S
from hexswarm.geometry.lattice import Floats, Mask
from hexswarm.verify.fence import joined
from hexswarm.verify.ground import Obstacles
from hexswarm_sitl.judges.separation import AIRBORNE_M

_TOUCH_M = 0.5
_SKID_MPS = 2.0
"""An aircraft that meets the ground faster than this, sideways, has flown into it."""
_LEFT_M = 1.0
"""It has left the ground's clearance once it is this much higher."""


class GroundJudge:
    def __init__(self, plan: Plan, positions_m: Floats) -> None:
        self._found: dict[tuple[int, str], tuple[bool, str]] = {}
        """By row and deed: whether it is excused, and the words."""
        self._plan, self._last_m, self._last_s = plan, positions_m, 0.0
        self._keep_out = joined(plan.fence.keep_out if plan.fence else [])
        shapely.prepare(self._keep_out)
        self._obstacles = Obstacles(plan.surface, plan.ground.obstacles if plan.ground else [])
        self._inside: dict[str, set[tuple[int, str]]] = {}
        self._was_clear, self._has_dipped = np.zeros((2, len(positions_m)), dtype=bool)

    @property
    def breaches(self) -> list[str]:
        return [words for is_excused, words in self._found.values() if not is_excused]

    @property
    def accidents(self) -> list[str]:
        return [words for is_excused, words in self._found.values() if is_excused]

    def look(self, now_s: float, positions_m: Floats, excused: Mask, sinking: Mask) -> None:
        """The `sinking` have lost thrust. They still steer, but can keep no height."""
        if not self._keep_out.is_empty:
            rows = np.flatnonzero(shapely.contains_xy(self._keep_out, positions_m[:, :2])).tolist()
            for row, deed in self._new("keep-out", {(r, "entered a keep-out area") for r in rows}):
                self._note(now_s, row, deed, excused)
        if ground := self._plan.ground:
            kept = f"came within {ground.clearance_m:g} m of"
            for deed, within_m in ((kept, ground.clearance_m), ("hit", _TOUCH_M)):
                for row, name in self._new(deed, self._obstacles.within(positions_m, within_m)):
                    if deed == "hit" or not (excused[row] or sinking[row]):
                        self._note(now_s, row, f"{deed} the obstacle {name}", excused)
            self._look_down(now_s, positions_m, ground.clearance_m, excused, sinking)
        self._last_m, self._last_s = positions_m, now_s

    def _look_down(
        self, now_s: float, positions_m: Floats, clearance_m: float, excused: Mask, sinking: Mask
    ) -> None:
        """A dip into the clearance is a landing only if it ends on the ground."""
        surface = self._plan.surface
        heights_m, before_m = surface.clearances_m(positions_m), surface.clearances_m(self._last_m)
        is_down, is_clear = heights_m <= AIRBORNE_M, heights_m > clearance_m + _LEFT_M
        for row in np.flatnonzero(self._has_dipped & is_clear).tolist():
            self._note(now_s, row, f"had been within {clearance_m:g} m of the ground", excused)
        self._was_clear = (self._was_clear | is_clear) & ~(is_down | excused | sinking)
        self._has_dipped |= heights_m < clearance_m
        self._has_dipped &= self._was_clear & ~is_clear
        moved_m = np.linalg.norm((positions_m - self._last_m)[:, :2], axis=1)
        skids = moved_m > _SKID_MPS * max(now_s - self._last_s, TICK_S / 10)
        for row in np.flatnonzero(is_down & (before_m > AIRBORNE_M) & skids & ~excused).tolist():
            self._note(now_s, row, "flew into the ground", excused)

    def _new(self, kind: str, inside: set[tuple[int, str]]) -> list[tuple[int, str]]:
        """An aircraft is judged as it comes in. One that is taken back there may fly out again."""
        before, self._inside[kind] = self._inside.get(kind, set()), inside
        return sorted(inside - before)

    def _note(self, now_s: float, row: int, deed: str, excused: Mask) -> None:
        found = bool(excused[row]), f"drone {row + 1} {deed} at {now_s:.1f} s"
        known = self._found.setdefault((row, deed), found)
        self._found[row, deed] = found if found[0] < known[0] else known
