"""Where the drone is, and how far that can be trusted. The rest of the agent knows no more."""

from enum import IntEnum

from msgspec import Struct

from hexswarm.geometry.lattice import Point2, Point3


class Trust(IntEnum):
    """The worst first."""

    BLIND = 0
    """It gets no range, or no RTK position."""
    ADRIFT = 1
    """It gets ranges, but none that ties it to the seeds."""
    DOUBTED = 2
    """Its ranges and its autopilot have just been proven to disagree."""
    UNFIXED = 3
    """It has too few anchors, or they fit too badly."""
    SUSPECT = 4
    """It has a fix, but its autopilot's velocity is on trial, or being learned anew."""
    SOUND = 5


class Estimate(Struct, frozen=True, gc=False):
    now_s: float
    position_m: Point3
    velocity_mps: Point3
    trust: Trust = Trust.SOUND
    error_m: float = 0.0
    """One sigma of the position."""
    anchors: int = 0
    acceleration_mps2: Point2 = (0.0, 0.0)

    @property
    def fixed(self) -> bool:
        return self.trust >= Trust.SUSPECT

    @property
    def doubts_its_velocity(self) -> bool:
        return self.trust in (Trust.DOUBTED, Trust.SUSPECT)

    @property
    def may_have_strayed(self) -> bool:
        return self.trust <= Trust.DOUBTED
