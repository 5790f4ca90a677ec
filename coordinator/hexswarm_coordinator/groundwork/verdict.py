"""The planner's answer."""

from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from hexswarm.formats.plan import Dropped, Plan
from hexswarm.geometry.envelope import Envelope
from hexswarm_coordinator.areas.area import Area, CellArea

Cause: TypeAlias = Literal[
    "tight",
    "size",
    "long range",
    "dropped",
    "drones",
    "route",
    "fence",
    "astray",
    "depth",
    "barred",
    "footing",
]


@dataclass(frozen=True)
class StayNeeds:
    spares: int
    batteries: int
    """Charged ones, beyond those that the aircraft start with."""


@dataclass(frozen=True, kw_only=True)
class Verdict:
    feasible: bool
    name: str = ""
    """Of a show."""
    plan: Plan | None = None
    """Present on a no too, when there is something to draw. It must not be flown then."""
    reasons: list[str] = field(default_factory=list)
    """Why it is a no."""
    causes: tuple[Cause, ...] = ()
    """The kinds of reason that advice is sought for."""
    advice: list[str] = field(default_factory=list)
    """Changes that each make it a yes. Flags to add stand in backticks."""
    warnings: list[str] = field(default_factory=list)
    marginal: bool = False
    """A yes by its geometry, with a chain of anchors so long that the flight may fail."""
    marked: list[Dropped] = field(default_factory=list)
    """Cells to mark in the picture."""
    area: Area | CellArea | None = None
    """As read. None if the input was a plan."""
    stay: StayNeeds | None = None
    """For `plan.hold_s`."""
    envelope: Envelope | None = None
    scale: float = 1.0
    """Metres for each unit of an area without units. The plan's frame is in those metres."""
