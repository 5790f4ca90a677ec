"""When a drone is lit. Its agent goes by this, and so do the pictures of it."""

import math
from enum import IntEnum
from typing import Annotated, TypeAlias

from msgspec import Meta

from hexswarm.geometry.lattice import Point3
from hexswarm.wire.reports import DroneState

Colour: TypeAlias = Annotated[int, Meta(ge=0, le=0xFFFFFF)]
"""0xRRGGBB."""
DARK, WHITE = 0x000000, 0xFFFFFF

_IN_PLACE_M = 3.0
"""More than a drone strays in a hover, or its light would flicker."""


class Lights(IntEnum):
    NONE = 0
    """The plan has no colours, so the LEDs are left to the autopilots."""
    OFF = 1
    ON = 2
    """From when a shape is formed until the swarm leaves it."""


def shown(
    lights: Lights, state: DroneState, at_m: Point3 | None, goal_m: Point3 | None, colour: int
) -> int | None:
    """`colour` is that of its goal. No drone is over another, so heights do not matter."""
    if lights is Lights.NONE:
        return None
    if state is DroneState.PILOTED:  # Its pilot must see it.
        return WHITE
    flies = DroneState.TAKING_OFF < state < DroneState.LANDING
    in_place = at_m and goal_m and math.dist(at_m[:2], goal_m[:2]) < _IN_PLACE_M
    return colour if lights is Lights.ON and flies and in_place else DARK
