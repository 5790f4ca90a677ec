"""Whether the plan can be flown by the tripods as they were measured, or else which to move."""

import cmath
import math
from collections.abc import Collection, Iterator, Mapping
from itertools import combinations

import numpy as np
from msgspec.structs import replace

from hexswarm.formats.plan import Plan
from hexswarm.geometry.lattice import Point3
from hexswarm.verify.flow import flow_faults
from hexswarm.wire.survey import SurveyView, TripodView
from hexswarm_coordinator.calibration.alignment import (
    COMPASS_SIGMA_DEG,
    FAR_SIGMAS,
    PHONE_SIGMA_M,
    Move,
    flat,
)
from hexswarm_coordinator.calibration.survey import LEAST_RANGES, Measured
from hexswarm_coordinator.flow.site import TRIPOD_M

WORST_SIGMA_M = 1.5
"""A tripod that is off by less is put right by the calibration."""
_FAR_M = FAR_SIGMAS * PHONE_SIGMA_M


class Verdict:
    def __init__(self, plan: Plan, measured: Measured) -> None:
        self._plan, self._measured = plan, measured
        self._points_m = dict(zip(plan.seed_ids, plan.seeds, strict=True))
        sigmas_m, tripods_m = measured.sigmas_m, measured.tripods_m
        self.tripods_m = {s: at_m for s, at_m in tripods_m.items() if sigmas_m[s] <= WORST_SIGMA_M}
        """Those that are sure enough to fly by."""
        if plan.ground:  # or one that seems to be under it would be taken to see nothing
            for seed, (x, y, z) in self.tripods_m.items():
                (ground_m,) = plan.surface.grounds_m(np.array([[x, y]])).tolist()
                self.tripods_m[seed] = x, y, max(z, ground_m + TRIPOD_M)
        self._found_m = flat(np.array([*tripods_m.values()]))
        self._planned_m = flat(np.array([self._points_m[seed] for seed in tripods_m]))
        self._to_map = Move.between(self._found_m, self._planned_m)

    def view(self) -> SurveyView:
        targets_m = flat(self._plan.all_targets_m())
        return SurveyView(
            tripods=[self._tripod(seed) for seed in self.tripods_m],
            left_out=[-seed for seed in self._points_m if seed not in self.tripods_m],
            misfit_m=self._measured.misfit_m,
            turn_deg=math.degrees(cmath.phase(self._to_map.turn)),
            map_error_m=float(np.mean(np.abs(self._to_map(targets_m) - targets_m) ** 2) ** 0.5),
        )

    def objections(self, heard: Collection[int]) -> list[str]:
        """The first kind that there is, since it may be the cause of the others."""
        for check in (self._swapped(), self._turned(), self._astray(), self._silent(heard)):
            if found := list(check):
                return found
        return [] if self._holds(self.tripods_m) else [self._remedy()]

    def _swapped(self) -> Iterator[str]:
        """They are not just taken as they stand: it may as well be the figure that is mirrored."""
        tripods_m = self._measured.tripods_m

        def cost_m2(seed: int, its_point: int) -> float:
            return math.dist(tripods_m[seed][:2], self._points_m[its_point][:2]) ** 2

        for a, b in combinations(tripods_m, 2):
            as_is_m2, swapped_m2 = cost_m2(a, a) + cost_m2(b, b), cost_m2(a, b) + cost_m2(b, a)
            if swapped_m2 + _FAR_M**2 < as_is_m2 and swapped_m2 < 2 * _FAR_M**2:
                words = f"the ranges fit only if seeds {-a} and {-b} are swapped"
                yield f"{words}: see radio.seeds, and the tripods"

    def _turned(self) -> Iterator[str]:
        spread_m = float(np.linalg.norm(self._planned_m - self._planned_m.mean()))
        sigma_deg = math.hypot(math.degrees(PHONE_SIGMA_M / spread_m), COMPASS_SIGMA_DEG)
        agree = np.abs(self._to_map(self._found_m) - self._planned_m).max() < _FAR_M
        if agree and abs(turn_deg := self.view().turn_deg) > FAR_SIGMAS * sigma_deg:
            way = "counter-clockwise" if turn_deg > 0 else "clockwise"
            yield (
                f"by the tripods, the pads are turned {abs(turn_deg):.0f}° {way}: "
                "lay them out again by true north"
            )

    def _astray(self) -> Iterator[str]:
        for seed, sigma_m in self._measured.sigmas_m.items():
            if (tripod := self._tripod(seed)).off_m > _FAR_M + PHONE_SIGMA_M + 2 * sigma_m:
                yield f"seed {-seed} is not on its point: move it {tripod.way_back}"

    def _silent(self, heard: Collection[int]) -> Iterator[str]:
        pads_m = flat(np.array(self._plan.pads))
        for seed, (x, y, _) in self._points_m.items():
            near = np.abs(pads_m - complex(x, y)) < self._plan.range_m - _FAR_M
            if seed not in heard and near.sum() >= LEAST_RANGES:
                yield f"seed {-seed} is in range, but nobody hears it"

    def _holds(self, tripods_m: Mapping[int, Point3]) -> bool:
        plan = replace(self._plan, seeds=[*tripods_m.values()])
        return len(tripods_m) >= LEAST_RANGES and not flow_faults(plan)

    def _remedy(self) -> str:
        """Those that are left out are tried first, and then those that are furthest off."""
        tripods_m, words = dict(self.tripods_m), list[str]()
        left_out = [seed for seed in self._points_m if seed not in tripods_m]
        suspects = left_out + sorted(tripods_m, key=lambda seed: -self._tripod(seed).off_m)
        alone = (s for s in suspects if self._holds(tripods_m | {s: self._points_m[s]}))
        for seed in [culprit] if (culprit := next(alone, None)) else suspects:
            way = "nearer to the pads" if seed in left_out else self._tripod(seed).way_back
            words.append(f"seed {-seed} {way}")
            tripods_m[seed] = self._points_m[seed]
            if self._holds(tripods_m):
                break
        cause = "that the pads range well" if left_out else "where they stand"
        or_else = "; or put more drones on the pads" * bool(left_out)
        moves = ", and ".join(words)
        return f"the plan does not hold with the tripods {cause}: move {moves}{or_else}"

    def _tripod(self, seed: int) -> TripodView:
        (x, y, _), point_m = self._measured.tripods_m[seed], self._points_m[seed]
        off_m = complex(x - point_m[0], y - point_m[1])
        off_m *= cmath.rect(1, math.radians(self._plan.frame.rotation_deg))
        sigma_m = self._measured.sigmas_m[seed]
        return TripodView(seed=-seed, east_m=off_m.real, north_m=off_m.imag, sigma_m=sigma_m)
