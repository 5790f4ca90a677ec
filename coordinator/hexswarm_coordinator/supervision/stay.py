"""What a formed swarm does next: it stays, is relieved, takes the next shape, or goes home."""

import math
from enum import Enum

from hexswarm.geometry.lattice import Cell
from hexswarm.wire.operator import Phase
from hexswarm_coordinator.flow.routes import NoRoute
from hexswarm_coordinator.flow.stages import ChainBreaks
from hexswarm_coordinator.flow.volume import is_passable
from hexswarm_coordinator.groundwork.endurance import battery_for, round_s
from hexswarm_coordinator.supervision import rollouts
from hexswarm_coordinator.supervision.relief import Rota
from hexswarm_coordinator.supervision.state import Hazard, Rollout
from hexswarm_coordinator.supervision.swarm import Swarm

_JOURNALLED_S = 30.0
_REVIEW_S, _RETRY_S = 1.0, 5.0
_LONGEST_STEP_S = 5.0


class Step(Enum):
    NEXT_SHAPE = "the shape has been held for its time"
    OPEN = "The shape opens, so that tired drones can pass through it."
    CLOSE = "The shape closes again."
    LAND_SEEDS = "the hovering seeds must land before any drone is relieved"
    OVER = "the stay is over"
    TIRED = "a drone could not be relieved, and its battery would not last another round"


class Stay:
    def __init__(self, swarm: Swarm) -> None:
        self._swarm, self._rota = swarm, Rota(swarm)
        self._now_s, self._review_s = swarm.now_s, -math.inf
        self._round: tuple[int, float] | None = None
        """The version that is a round of relief, and when it began."""
        self._hindrance = ""

    def begin(self) -> None:
        self._swarm.stayed_s = self._swarm.state.stayed_s = 0.0

    def tick(self) -> None:
        """Only the time in which the shape stands counts, and none while the operator holds."""
        swarm, state = self._swarm, self._swarm.state
        step_s, self._now_s = min(swarm.now_s - self._now_s, _LONGEST_STEP_S), swarm.now_s
        standing = (state.phase is Phase.FORMED or state.relieving) and not state.paused
        if standing and swarm.stay_left_s() is not None:
            swarm.stayed_s += step_s
            state.stayed_s = swarm.stayed_s // _JOURNALLED_S * _JOURNALLED_S

    def arrive(self) -> None:
        if self._round and self._round[0] == self._swarm.rollout.version:
            self._rota.took(self._swarm.now_s - self._round[1])

    def next_step(self) -> Step | tuple[Rollout, list[Cell]] | None:
        """A round of relief comes with the cells that it leaves empty."""
        swarm, state, plan = self._swarm, self._swarm.state, self._swarm.plan
        if swarm.stay_left_s() == 0:
            return Step.OVER if state.shape == plan.last_shape else Step.NEXT_SHAPE
        coming_down = swarm.paths_m(Hazard.CORDONED, Hazard.SINKING)
        if not plan.hold_s or coming_down or swarm.now_s < self._review_s:
            return None
        self._review_s = swarm.now_s + _REVIEW_S
        scene = rollouts.scene_of(swarm)
        if not self._rota.is_due(scene):
            return Step.CLOSE if state.opened else None
        if self._rota.would_outlast_the_stay():
            return Step.TIRED if swarm.lowest_battery() < swarm.home_battery else None
        if plan.sequences and not state.seeds_down:
            return Step.LAND_SEEDS
        if not (state.opened or is_passable(plan, state.shape)):
            return Step.OPEN
        try:
            legs, leavers, unfilled = self._rota.next_round(scene)
            rollout = rollouts.relieving(swarm, legs, leavers)
        except (NoRoute, ChainBreaks) as error:
            return self._put_off(str(error))
        joiners = len(rollout.parts) - len(scene.stations_m)
        swarm.log("info", f"Relief: {joiners} take off, and {len(leavers)} go home.")
        self._round, self._hindrance = (rollout.version, swarm.now_s), ""
        return rollout, unfilled

    def _put_off(self, hindrance: str) -> Step | None:
        swarm = self._swarm
        self._review_s = swarm.now_s + _RETRY_S
        if hindrance != self._hindrance:
            self._hindrance = hindrance
            swarm.log("fault", f"Relief must wait: {hindrance}.")
        # A round takes longer than the way home, and one that came later would be too late.
        least = max(swarm.home_battery, battery_for(round_s(swarm.plan), swarm.safety))
        return Step.TIRED if swarm.lowest_battery() < least else None
