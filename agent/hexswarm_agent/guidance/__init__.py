"""Guidance turns one strategy's task into velocities. The rest of the agent serves both alike."""

from collections.abc import Sequence, Set
from typing import Protocol

from msgspec import Struct

from hexswarm.geometry.lattice import Point3
from hexswarm_agent.guidance.give_way import Dodge
from hexswarm_agent.ports import Scan


class Situation(Struct, frozen=True, gc=False):
    now_s: float
    position_m: Point3
    velocity_mps: Point3
    scans: Sequence[Scan]
    fixed: bool
    go: bool
    """Whether the task may advance. If not, the drone stops as soon as it safely can."""
    fenced: Set[int]
    error_m: float = 0.0
    """One sigma of the position."""
    coasting: bool = False
    """It has no ranges to go by at all."""
    doubting: bool = False
    """Its ranges and its autopilot have just disagreed."""
    dodge: Dodge | None = None
    """Out of the way of a peer that has strayed."""
    anchors: int = 0
    on_trial: bool = False
    """They may disagree, which is not yet proven."""
    relearning: bool = False
    """They have, and it steers by an explanation that may yet change."""


class Guidance(Protocol):
    epoch: int
    gradient: int
    station_m: Point3
    """Where it hovers, or is bound to stop."""
    goal_m: Point3
    flown_m: float
    route_m: float
    waits_for: int | None
    astray: bool
    """It is outside the space that the plan keeps clear for it."""
    underway: bool
    """It has been told to go and has not yet arrived, or it has not yet stopped."""
    arrived: bool
    needs_no_fix: bool
    """It can safely go on without one just now."""
    fast: Set[int]
    """Whose beacons it needs, if gossip goes over the bus."""
    slow: Set[int]
    """Whose status is enough then."""
    urgent: Set[int]
    """Who is about to hold it up, and must be heard even from beyond the radio's range."""

    def look_around(self, situation: Situation) -> None:
        """Called every tick, on the ground too, to keep the sets above up to date."""

    def steer(self, situation: Situation) -> Point3:
        """The velocity that it wants. Called once the drone hovers at the start of its task."""
