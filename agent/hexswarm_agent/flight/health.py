"""The causes for which a drone gives up, each with how long it must last."""

import math
from collections import defaultdict

from hexswarm.geometry.envelope import CREEP_MPS, STRAY_M, UNFED_S
from hexswarm.geometry.lattice import Point3
from hexswarm.wire.checks import Problem
from hexswarm.wire.orders import Brief
from hexswarm.wire.reports import Cause
from hexswarm_agent.ports import LIFTING_MPS, Telemetry

_STALLED_S, _NO_LIFT_S = 4.0, 25.0
_MOVES = Problem("estimator", "wait", str(Cause.UNFIT))


def own_problems(telemetry: Telemetry) -> tuple[Problem, ...]:
    """Why the aircraft should not take off: by the driver's word, and by what it shows."""
    return (*telemetry.problems, _MOVES) if moves_on_the_ground(telemetry) else telemetry.problems


def moves_on_the_ground(telemetry: Telemetry) -> bool:
    *level_mps, up_mps = telemetry.velocity_mps
    stands = abs(up_mps) < LIFTING_MPS and not telemetry.lifted
    return stands and math.hypot(*level_mps) > 2 * CREEP_MPS


def follows(asked_mps: Point3, telemetry: Telemetry) -> bool:
    """It does unless it is asked to move, and makes next to no headway."""
    speed_mps = math.hypot(*asked_mps)
    made = zip(asked_mps, telemetry.velocity_mps, strict=True)
    headway_mps = sum(asked * flown for asked, flown in made) / max(speed_mps, STRAY_M)
    # On our fix, the autopilot also flies back whatever the fix corrects.
    least_mps = CREEP_MPS * (2 if telemetry.on_our_fix else 1)
    return speed_mps < least_mps or headway_mps > min(speed_mps / 2, CREEP_MPS) / 2


class Health:
    """The timers count only while the agent runs, so a busy computer condemns nobody."""

    def __init__(self, brief: Brief) -> None:
        self._limits_s = {
            Cause.STALLED: _STALLED_S,
            Cause.UNFED: UNFED_S,
            Cause.NO_LIFT: _NO_LIFT_S,
            Cause.NO_FIX: brief.safety.blind_s,
            Cause.ASTRAY: 2 * _STALLED_S,
        }
        self._aircraft = brief.envelope.aircraft
        self._lasted_s: dict[Cause, float] = defaultdict(float)
        self._checked_s: float | None = None

    def causes(self, now_s: float, signs: dict[Cause, bool]) -> list[Cause]:
        """Those that have shown for too long, the gravest first. One without a sign pauses."""
        aircraft, lasted_s = self._aircraft, self._lasted_s
        gap_s, self._checked_s = now_s - (self._checked_s or now_s), now_s
        step_s = min(gap_s, aircraft.setpoint_timeout_s)
        signs = signs | {Cause.FROZEN: gap_s > aircraft.abandoned_s + 1}
        for cause, shows in signs.items():
            lasted_s[cause] = lasted_s[cause] + step_s if shows else 0.0
        return sorted(cause for cause, s in lasted_s.items() if s > self._limits_s.get(cause, 0.0))
