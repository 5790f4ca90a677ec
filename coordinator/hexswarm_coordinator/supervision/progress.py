"""How far a version of the plan has come, from the reports of the drones that fly it."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate

from hexswarm.formats.plan import Plan
from hexswarm.wire.reports import Status

_PACE = 0.75
"""The share of top speed that the drone with the longest way keeps up, about."""
_ARC_MPS_PER_ROOT_M = 0.8
"""Arcs are flown at about this times the root of the spacing, corners and all."""


@dataclass(frozen=True)
class Progress:
    done_m: float
    share: float
    time_left_s: float


class Odometer:
    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        # Even an epoch without motion takes a moment.
        self._before_m = [0.0, *accumulate(len(move) * plan.spacing_m for move in plan.moves)]

    def read(self, reports: Sequence[Status]) -> Progress:
        plan = self._plan
        flown_m, route_m = sum(s.flown_m for s in reports), sum(s.route_m for s in reports)
        if route_m > 0 or not plan.moves:
            left_m = max((s.route_m - s.flown_m for s in reports), default=0.0)
            return Progress(
                flown_m, flown_m / max(route_m, 1e-9), left_m / (_PACE * plan.speed_mps)
            )
        # In `add-subtract` no drone knows a route, but the epoch says what has been flown.
        epoch = min(max([1, *(s.epoch for s in reports)]), len(self._before_m))
        done_m = self._before_m[epoch - 1] + sum(s.flown_m for s in reports if s.epoch == epoch)
        speed_mps = min(_PACE * plan.speed_mps, _ARC_MPS_PER_ROOT_M * plan.spacing_m**0.5)
        total_m = self._before_m[-1]
        return Progress(done_m, done_m / total_m, (total_m - done_m) / speed_mps)
