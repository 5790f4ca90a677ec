"""What the RTK receivers show together: what befalls most of them is the base's doing."""

import math
import statistics
from collections.abc import Iterator, Sequence

from hexswarm.geometry.envelope import PLACING_M, STRAY_M
from hexswarm.geometry.lattice import Point2
from hexswarm.wire.checks import Problem
from hexswarm.wire.reports import Status
from hexswarm_coordinator.supervision.swarm import Swarm

_ALL_HAVE_TOLD_S = 2.5
_FEWEST = 2
"""It takes so many receivers to tell their own fault from the base's."""


class RtkWatch:
    def __init__(self, swarm: Swarm) -> None:
        self._swarm = swarm
        self._floating_s: float | None = None
        self._told: set[str] = set()
        self._news_s: float | None = None

    @property
    def is_floating(self) -> bool:
        """The corrections have stopped."""
        return self._floating_s is not None

    @property
    def has_lasted(self) -> bool:
        waited_s = self._swarm.heard.clock_s - (self._floating_s or math.inf)
        return waited_s > self._swarm.safety.blind_s

    def update(self) -> None:
        swarm, clock_s = self._swarm, self._swarm.heard.clock_s
        statuses = [s for s in swarm.heard.present() if s.position_m and not s.state.out]
        floating = [status for status in statuses if status.floats]
        if _is_most(floating, statuses) != self.is_floating:
            self._floating_s = None if self.is_floating else clock_s
            wait = f"It holds, and comes home unless they are back in {swarm.safety.blind_s:g} s."
            if self.is_floating:
                swarm.log(
                    "fault", f"The swarm's RTK is float: its corrections have stopped. {wait}"
                )
            else:
                swarm.log("info", "The swarm's RTK is fixed again.")
        findings = {*_steps(statuses)}
        if not self.is_floating:
            findings |= {f"Drone {status.drone}: its RTK solution is float" for status in floating}
        self._told &= findings
        self._news_s = (self._news_s or clock_s) if findings - self._told else None
        if self._news_s and clock_s > self._news_s + _ALL_HAVE_TOLD_S:
            for finding in sorted(findings - self._told):
                swarm.log("fault", finding + ".")
            self._told = findings


def base_problem(swarm: Swarm, present: Sequence[Status]) -> Problem | None:
    """Before launch: most drones stand beside their pads, and all on the same side."""
    places_m = [status.position_m for status in present if status.position_m]
    if not swarm.plan.rtk or len(places_m) < _FEWEST:
        return None
    pads_m = [min(swarm.plan.pads, key=lambda pad: math.dist(pad, at[:2])) for at in places_m]
    offsets_m = [(at[0] - x, at[1] - y) for at, (x, y) in zip(places_m, pads_m, strict=True)]
    if (shared_m := _shared_m(offsets_m)) < 2 * PLACING_M:
        return None
    cause = "the RTK base is that far from the position that it was given, or the pads are"
    return Problem(
        "rtk", "person", f"all stand {shared_m:.1f} m to one side of their pads: {cause}"
    )


def _steps(statuses: Sequence[Status]) -> Iterator[str]:
    if len(statuses) >= _FEWEST and (shared_m := _shared_m([s.step_m for s in statuses])) > STRAY_M:
        yield f"The RTK base has moved by {shared_m:.0f} m. The swarm does not follow"
        return
    for status in statuses:
        if step_m := math.hypot(*status.step_m):
            what = f"its RTK position has stepped by {step_m:.1f} m"
            yield f"Drone {status.drone}: {what}, which it does not follow"


def _shared_m(offsets_m: Sequence[Point2]) -> float:
    """The size of the offset that most of them have in common."""
    middle_m = [statistics.median(axis) for axis in zip(*offsets_m, strict=True)]
    size_m = math.hypot(*middle_m)
    alike = [one for one in offsets_m if math.dist(one, middle_m) < size_m / 2]
    return size_m if _is_most(alike, offsets_m) else 0.0


def _is_most(some: Sequence[object], everybody: Sequence[object]) -> bool:
    return 2 * len(some) > len(everybody)
