"""Which drone is to show which colour, and when."""

from collections.abc import Iterator, Sequence

import numpy as np
from msgspec.structs import replace

from hexswarm.wire.lights import DARK, Lights, shown
from hexswarm.wire.operator import DroneView, Phase
from hexswarm.wire.orders import Part, goal_m
from hexswarm_coordinator.groundwork.places import nearest
from hexswarm_coordinator.supervision.swarm import Swarm

_ON_TARGET_M = 0.5


def coloured(swarm: Swarm, parts: Sequence[Part]) -> list[Part]:
    """Each takes its target's colour. While a shape is widened for relief, each keeps its own."""
    plan, state = swarm.plan, swarm.state
    if not plan.colors or state.homeward:
        return list(parts)
    goals_m = np.array([goal_m(part)[:2] for part in parts])
    gaps_m, targets = nearest(goals_m, plan.targets_m(state.shape)[:, :2])
    colours = [int(plan.colors[state.shape][target][1:], 16) for target in targets]
    kept = {drone: part.colour for drone, part in swarm.rollout.parts.items() if state.opened}
    return [
        replace(part, colour=colour if gap_m < _ON_TARGET_M else kept.get(part.drone, DARK))
        for part, gap_m, colour in zip(parts, gaps_m, colours, strict=True)
    ]


class Lighting:
    """A shape is lit all at once, and stays so through its repairs."""

    def __init__(self, swarm: Swarm) -> None:
        self._swarm = swarm
        self._formed: int | None = None

    def lights(self) -> Lights:
        """Call it for each beat."""
        state = self._swarm.state
        if not self._swarm.plan.colors:
            return Lights.NONE
        if state.phase is Phase.FORMED:
            self._formed = state.shape
        return Lights.ON if self._formed == state.shape and not state.homeward else Lights.OFF

    def as_seen(self, views: Sequence[DroneView], lights: Lights) -> Iterator[DroneView]:
        swarm = self._swarm
        for view in views:
            status, part = swarm.heard.statuses.get(view.drone), swarm.part_of(view.drone)
            wanted = (goal_m(part), part.colour) if part else (None, DARK)
            colour = shown(lights, status.state, status.position_m, *wanted) if status else None
            yield view if colour is None else replace(view, color=f"#{colour:06x}")
