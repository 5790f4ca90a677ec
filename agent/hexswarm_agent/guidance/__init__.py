"""Guidance turns one strategy's task into velocities. The rest of the agent serves both alike."""

from collections.abc import Collection, Set
from typing import Protocol

from msgspec import Struct

from hexswarm.geometry.lattice import Point3
from hexswarm_agent.ports import Scan


class Situation(Struct, frozen=True, gc=False):
    now_s: float
    position_m: Point3
    velocity_mps: Point3
    scan: Scan | None
    fixed: bool
    go: bool
    """Whether the task may advance. If not, the drone stops as soon as it safely can."""
    fenced: Set[int]


class Guidance(Protocol):
    epoch: int
    gradient: int
    station_m: Point3
    """Where it hovers, or is bound to stop."""
    goal_m: Point3
    flown_m: float
    route_m: float
    waits_for: int | None
    underway: bool
    """It has been told to go and has not yet arrived, or it has not yet stopped."""
    arrived: bool
    needs_no_fix: bool
    """It can safely go on without one just now."""
    anchors: Collection[int]
    """The drones to localize by."""
    radios: Collection[int] | None
    """Whose ranges it needs, or None for everybody's."""
    fast: Set[int]
    """Whose beacons it needs."""
    slow: Set[int]
    """Whose status is enough."""

    def hear_epoch(self, drone: int, epoch: int) -> None: ...

    def look_around(self, situation: Situation) -> None:
        """Called every tick, on the ground too, to keep the four sets above up to date."""

    def steer(self, situation: Situation) -> Point3:
        """The velocity that it wants. Called once the drone hovers at the start of its task."""
