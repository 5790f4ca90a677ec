"""The reasons for which a drone in the air gives up, each on its own timer."""

import math

from hexswarm.formats.mission import SafetySettings
from hexswarm.geometry.lattice import Point3
from hexswarm.wire.checks import Problem
from hexswarm_agent.gossip.peers import Peers
from hexswarm_agent.guidance import Situation
from hexswarm_agent.ports import LIFTING_MPS, Telemetry

TELEMETRY_LIFE_S = 0.7

_STALL_MPS, _STALL_S = 0.3, 4.0
_STALL_ON_OUR_FIX_MPS = 0.9
"""The autopilot also flies back whatever the fix corrects."""
_HEADWAY_MPS = 0.6
"""An aircraft that makes this much follows, though a headwind takes the rest."""
_GUST_MPS = 1.5
"""A gust may push it about this fast. If that goes on, it is soon astray."""
_UNFED_S = 2.5
"""Then LAND still gets it below the swarm before the wind takes it."""
_ASTRAY_M, _ASTRAY_S = 3.0, 6.0
_LONGEST_TICK_S = 0.5
_BLIND_FROM_S = 6.0
"""Longer than a doubt about its autopilot lasts."""
_DRIFTED_M, _CROWDED_M = 0.9, 5.5
_STANDING_MPS = 0.9
_MOVES = Problem("estimator", "wait", "its autopilot's velocity says that it moves on the ground")


def own_problems(telemetry: Telemetry) -> tuple[Problem, ...]:
    """Why the aircraft should not take off: by the driver's word, and by what it shows."""
    east, north, up = telemetry.velocity_mps
    stands = abs(up) < LIFTING_MPS and not telemetry.lifted
    moves = stands and math.hypot(east, north) > _STANDING_MPS
    return (*telemetry.problems, _MOVES) if moves else telemetry.problems


class Health:
    def __init__(self, safety: SafetySettings, now_s: float) -> None:
        self._safety = safety
        self._checked_s = now_s
        self._blind_s = self._stalled_s = self._astray_s = self._unfed_s = 0.0

    @property
    def follows(self) -> bool:
        """Whether the aircraft has lately been seen to do as it is asked."""
        return self._stalled_s <= _STALL_S

    @property
    def is_unfed(self) -> bool:
        """Its autopilot flies on our fix and has had none, so it will soon not know where it is."""
        return self._unfed_s > _UNFED_S

    def watch(
        self,
        situation: Situation,
        telemetry: Telemetry,
        asked_mps: Point3,
        *,
        fixed: bool,
        astray_m: float,
        has_gossip: bool,
    ) -> None:
        """The timers count only while the agent runs, so a busy computer condemns nobody."""
        now_s = situation.now_s
        step_s, self._checked_s = min(now_s - self._checked_s, _LONGEST_TICK_S), now_s
        heard = now_s - telemetry.at_s <= TELEMETRY_LIFE_S
        following = telemetry.reclaimable or (heard and _follows(asked_mps, telemetry))
        self._stalled_s = 0.0 if following else self._stalled_s + step_s
        self._astray_s = self._astray_s + step_s if fixed and astray_m > _ASTRAY_M else 0.0
        self._unfed_s = self._unfed_s + step_s if telemetry.on_our_fix and situation.coasting else 0
        # Without the bus there may be no beacons and so no fix. The lease is the timer for that.
        if fixed:
            self._blind_s = 0.0
        elif has_gossip:
            self._blind_s += step_s

    def trouble(self, situation: Situation, telemetry: Telemetry, peers: Peers) -> str:
        """Why it must land, or nothing."""
        safety = self._safety
        if not self.follows:
            return "its aircraft does not follow setpoints"
        if self._astray_s > _ASTRAY_S:
            return "it cannot keep its place"
        if telemetry.battery is not None and telemetry.battery <= safety.battery_reserve:
            return "its battery is down to the reserve"
        if self.is_unfed:
            return f"it was without ranges for {_UNFED_S:g} s, and has no GNSS"
        if self._blind_s > safety.blind_s:
            return f"it was without a fix for {safety.blind_s:g} s"
        if self._blind_s > _BLIND_FROM_S and _may_drift_into_a_peer(situation, peers):
            return "it was without a fix, and too near its neighbours"
        return ""


def _may_drift_into_a_peer(situation: Situation, peers: Peers) -> bool:
    """A drone whose radio is dead is not heard either, so nobody gives way to it."""
    if not (situation.coasting and situation.error_m > _DRIFTED_M):
        return False
    places_m = (peer.beacon.position_m[:2] for peer in peers.values())
    return any(math.dist(at_m, situation.position_m[:2]) < _CROWDED_M for at_m in places_m)


def _follows(asked_mps: Point3, telemetry: Telemetry) -> bool:
    speed_mps, velocity_mps = math.hypot(*asked_mps), telemetry.velocity_mps
    slack_mps = _STALL_ON_OUR_FIX_MPS if telemetry.on_our_fix else _STALL_MPS
    if math.dist(asked_mps, velocity_mps) < max(slack_mps, speed_mps / 2):
        return True
    if slack_mps < math.hypot(*velocity_mps) < _GUST_MPS and speed_mps < _GUST_MPS:
        return True
    headway = sum(asked * made for asked, made in zip(asked_mps, velocity_mps, strict=True))
    return headway > _HEADWAY_MPS * speed_mps
