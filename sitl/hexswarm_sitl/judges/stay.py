"""How whole the shape stays over a long stay, and whether the crew is safe."""

import math
from collections.abc import Collection

import numpy as np
from scipy.spatial.distance import cdist

from hexswarm.formats.plan import Plan
from hexswarm.geometry.lattice import Floats
from hexswarm_coordinator.groundwork.places import least_gap_m
from hexswarm_sitl.judges.formation import judge_formation
from hexswarm_sitl.judges.separation import AIRBORNE_M

_SAMPLE_S = 0.99
_LOW_M = 3.0
"""An aircraft in the air that is lower than this is launching or landing."""
_BESIDE_PITCHES, _WIDEST_PITCH_M = 1.3, 10.0


class StayJudge:
    def __init__(self, plan: Plan) -> None:
        self.breaches: list[str] = []
        self._plan, self._pads_m = plan, np.array(plan.pads)
        self._beside_m = _BESIDE_PITCHES * min(least_gap_m(self._pads_m), _WIDEST_PITCH_M)
        self._filled = self._cells = 0
        self._sampled_s = -math.inf
        self._blamed: set[int] = set()

    @property
    def filled_share(self) -> float | None:
        """Of the cell-seconds."""
        return self._filled / self._cells if self._cells else None

    def count(self, now_s: float, positions_m: Floats, lost: Collection[int], shape: int) -> None:
        if now_s >= self._sampled_s + _SAMPLE_S:
            self._sampled_s, cells = now_s, len(self._plan.cells(shape))
            self._filled += cells - len(judge_formation(self._plan, positions_m, lost, shape).empty)
            self._cells += cells

    def guard(
        self, now_s: float, positions_m: Floats, pads: Collection[int], excused: Collection[int]
    ) -> None:
        """The crew is at `pads`, counted from 1. The `excused` come down where they must."""
        heights_m = self._plan.surface.clearances_m(positions_m)
        low = np.flatnonzero((heights_m > AIRBORNE_M) & (heights_m < _LOW_M))
        gaps_m = cdist(positions_m[low, :2], self._pads_m[[pad - 1 for pad in pads]])
        for drone in {*(low[(gaps_m < self._beside_m).any(axis=1)] + 1).tolist()} - {*excused}:
            if drone not in self._blamed:
                self._blamed.add(drone)
                self.breaches.append(f"drone {drone} flew low beside the crew at {now_s:.1f} s")
