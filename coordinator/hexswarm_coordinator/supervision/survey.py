"""With `radio.survey`, the roll call begins by measuring where the tripods stand.

An agent takes one brief in a run. So the survey is a run of its own, whose brief has no seeds and
whose beat has the drones watch each other. None can find a place in it, or be launched from it.
"""

import hashlib
import math
import statistics
from collections import Counter, defaultdict, deque

import numpy as np
from msgspec.structs import replace

from hexswarm.formats.plan import Plan
from hexswarm.geometry.lattice import Point3, at_height
from hexswarm.wire.checks import Problem
from hexswarm.wire.codec import Message
from hexswarm.wire.orders import Beat, Brief
from hexswarm.wire.reports import Status
from hexswarm.wire.survey import SurveyView
from hexswarm_coordinator.calibration.survey import LEAST_RANGES, Measured, measure
from hexswarm_coordinator.groundwork.figures import spares
from hexswarm_coordinator.supervision.survey_verdict import Verdict

_ROUND_S = 4.0
_RANGE_LIFE_S, _SAMPLES = 20.0, 8
_MOST_WITNESSES = 80
_STILL_M = 0.5
"""Two rounds must agree to this, beyond what each is unsure of, or somebody is moving something."""
_MEASURING = Problem("seeds", "wait", "measuring where the tripods stand")
_TOO_FEW = Problem(
    "seeds",
    "wait",
    f"the survey needs {LEAST_RANGES} drones that range each other and {LEAST_RANGES} tripods",
)


class Survey:
    def __init__(self, plan: Plan, run: int, now_s: float) -> None:
        """`plan` has the tripods on their points."""
        self.run = run
        self.problems = [_MEASURING]
        self._plan, self._due_s = plan, now_s + _ROUND_S
        self._points_m = dict(zip(plan.seed_ids, plan.seeds, strict=True))
        self._ranges_m: dict[tuple[int, int], deque[tuple[float, float]]] = defaultdict(
            lambda: deque(maxlen=_SAMPLES)
        )
        self._witnesses: frozenset[int] = frozenset()
        self._last: Measured | None = None

    def hear(self, status: Status, now_s: float) -> None:
        if status.run == self.run and status.state.on_pad:
            for other, range_m in status.ranges_m.items():
                if range_m > 0 and (other in self._witnesses or other in self._points_m):
                    pair = max(status.drone, other), min(status.drone, other)
                    self._ranges_m[pair].append((now_s, range_m))

    def in_its_name(self, message: Message) -> Message:
        """What the coordinator says in place of this, while the survey lasts."""
        if isinstance(message, Beat):
            return replace(message, run=self.run, watch=self._witnesses | self._points_m.keys())
        if isinstance(message, Brief):
            key = hashlib.sha256(message.key.encode()).hexdigest()[: len(message.key)]
            return replace(message, run=self.run, seeds_m={}, key=key)
        return message

    def step(self, now_s: float, present: set[int]) -> tuple[dict[int, Point3], SurveyView] | None:
        """Once it is over: the tripods to fly by, and what the crew is told of them."""
        if now_s < self._due_s or len(present) < len(self._plan.pads) - spares(self._plan):
            return None
        self._due_s = now_s + _ROUND_S
        ranges_m = {
            pair: statistics.median(lately)
            for pair, samples in self._ranges_m.items()
            if (lately := [m for at_s, m in samples if at_s > now_s - _RANGE_LIFE_S])
        }
        asked, last = self._witnesses | self._points_m.keys(), self._last
        witnessed_m = {pair: m for pair, m in ranges_m.items() if asked.issuperset(pair)}
        self._last = measured = measure(
            witnessed_m,
            self._points_m,
            self._plan.surface.lifted(at_height(np.array(self._plan.pads), 0.0)),
        )
        if self._add_witnesses(ranges_m, present) or (measured and not _agree(measured, last)):
            self.problems = [_MEASURING]
            return None
        if measured is None:
            self.problems = [_TOO_FEW]
            return None
        verdict = Verdict(self._plan, measured)
        objections = verdict.objections(heard={other for _, other in ranges_m})
        self.problems = [Problem("seeds", "person", words) for words in objections]
        return None if objections else (verdict.tripods_m, verdict.view())

    def _add_witnesses(self, ranges_m: dict[tuple[int, int], float], present: set[int]) -> bool:
        """Those that range most tripods. In a large fleet they stand together."""
        tripods = Counter(drone for drone, other in ranges_m if other < 0 and drone in present)
        kept = self._witnesses & present
        new = [drone for drone, _ in tripods.most_common() if drone not in kept]
        self._witnesses = kept.union(new[: _MOST_WITNESSES - len(kept)])
        return self._witnesses != kept


def _agree(now: Measured, last: Measured | None) -> bool:
    return (
        last is not None
        and now.tripods_m.keys() == last.tripods_m.keys()
        and all(
            math.dist(at_m[:2], last.tripods_m[seed][:2]) < _STILL_M + now.sigmas_m[seed]
            for seed, at_m in now.tripods_m.items()
        )
    )
