"""A figure is what is to be shown. It says where drones go at a given pitch, in its own units."""

import math
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
from shapely import MultiPolygon

from hexswarm.geometry.lattice import Floats, at_height
from hexswarm_coordinator.groundwork.placement import Placer, spacing_by_area


@dataclass(frozen=True)
class Filling:
    points: Floats
    """Rows of x, y, z."""
    turn_deg: float = 0.0
    """Of a flat figure's lattice."""
    flawed_letters: list[str] = field(default_factory=list)
    """Those with a stroke or a dot that is lost, or that runs into the next."""


class Figure(Protocol):
    def pitch_for(self, drones: int) -> float:
        """Roughly."""

    def width(self, pitch: float) -> float: ...
    def fill(self, pitch: float) -> Filling: ...


def upright_turns_deg(tilt_deg: float) -> list[float]:
    """Of the lattice. Columns that run straight up come closer, seen from above, than rows do."""
    return [30.0, 0.0] if tilt_deg <= 55 else [0.0]


def footprint_share(tilt_deg: float, turn_deg: float) -> float:
    """The least gap of a tilted lattice, seen from above, in spacings."""
    cos = math.cos(math.radians(tilt_deg))
    return cos if turn_deg else min(math.hypot(0.5, 0.75**0.5 * cos), 3**0.5 * cos)


def tilted(points: Floats, tilt_deg: float) -> Floats:
    """About the x axis, so that the north rises and the top faces south."""
    cos, sin = math.cos(math.radians(tilt_deg)), math.sin(math.radians(tilt_deg))
    return np.asarray(points @ np.array([[1, 0, 0], [0, cos, sin], [0, -sin, cos]]))


class Drawing:
    def __init__(self, shape: MultiPolygon, tilt_deg: float) -> None:
        self._shape, self._turns_deg = shape, upright_turns_deg(tilt_deg)

    def pitch_for(self, drones: int) -> float:
        return spacing_by_area(self._shape, drones)

    def width(self, pitch: float) -> float:
        return self._shape.bounds[2] - self._shape.bounds[0]

    def fill(self, pitch: float) -> Filling:
        placement = Placer(self._shape, pitch, self._turns_deg).placements(pitch, kept=1)[0]
        return Filling(at_height(placement.points_m, 0.0), placement.rotation_deg)
