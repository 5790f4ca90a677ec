"""Guidance turns one strategy's task into velocities. The rest of the agent serves both alike."""

from abc import ABC, abstractmethod
from collections.abc import Sequence, Set
from typing import NamedTuple

from hexswarm.geometry.lattice import Point3
from hexswarm_agent.localization.estimate import Estimate
from hexswarm_agent.ports import Scan


class Leave(NamedTuple):
    go: bool
    """Whether the task may advance. If not, the drone stops as soon as it safely can."""
    cordoned: Set[int] = frozenset()


class Guidance(ABC):
    epoch: int
    gradient: int
    station_m: Point3
    """Where it hovers, or is bound to stop."""
    goal_m: Point3
    flown_m = route_m = 0.0
    waits_for: int | None = None
    underway = False
    """It has been told to go and has not yet arrived, or it has not yet stopped."""
    arrived = False
    needs_no_fix = False
    """It can safely go on without one just now."""
    fast: Set[int] = frozenset()
    """Whose beacons it needs, if gossip goes over the bus."""
    slow: Set[int] = frozenset()
    """Whose status is enough then."""
    urgent: Set[int] = frozenset()
    """Who is about to hold it up, and must be heard even from beyond the radio's range."""

    @abstractmethod
    def look_around(self, own: Estimate, scans: Sequence[Scan]) -> None:
        """Called every tick, on the ground too, to keep the sets above up to date."""

    @abstractmethod
    def steer(self, own: Estimate, leave: Leave) -> Point3:
        """The velocity that it wishes. Called once the drone hovers at the start of its task."""
