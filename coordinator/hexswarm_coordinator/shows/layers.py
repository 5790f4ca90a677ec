"""Fills a solid so that no drone is over another.

Seen from above, the drones stand on one fine lattice. Its cells fall into 3, 7, 13 or 19 classes,
each of which is itself a hexagonal lattice, and each class takes one layer.
"""

import math

import numpy as np

from hexswarm.geometry.lattice import ROW_PITCH, centres
from hexswarm_coordinator.areas.solids import Solid
from hexswarm_coordinator.groundwork.placement import TooFine
from hexswarm_coordinator.shows.figures import Filling, tilted

_CLASSES = {19: 8, 13: 4, 7: 3, 3: 2, 1: 0}
"""For so many layers, cell `(q, r)` is in class `q + this * r`."""
_FLATTEST = 0.25
"""Layers are at least this share of their own spacing apart."""
_FEW_LAYERS, _RISES = 3, (0.5, 0.25, 0.75, 0.05, 0.95)
"""A layer lies in the middle of its share of the height, unless it would miss a plate there."""
_MOST_CELLS = 400_000
_OFF_EDGES = np.array([0.0137, 0.0071])
"""In pitches, so that no drone stands just on a face of a regular mesh."""


class Layers:
    def __init__(self, solid: Solid, tilt_deg: float) -> None:
        self._inside, self._tilt_deg = solid.inside, tilt_deg
        corners = tilted(solid.inside.corners, tilt_deg)
        self._low, self._span = corners.min(axis=0), np.ptp(corners, axis=0)

    def pitch_for(self, drones: int) -> float:
        return math.sqrt(self._span[0] * self._span[1] / ROW_PITCH / drones / 2)

    def width(self, pitch: float) -> float:
        return float(self._span[0])

    def fill(self, pitch: float) -> Filling:
        height = float(self._span[2])
        layers = next(n for n in _CLASSES if height / n >= _FLATTEST * pitch * n**0.5 or n == 1)
        rows, columns = (math.ceil(self._span[axis] / pitch / ROW_PITCH / 2) + 1 for axis in (1, 0))
        if 4 * rows * columns > _MOST_CELLS:
            raise TooFine
        q, r = np.mgrid[-columns : columns + 1, -rows : rows + 1].reshape(2, -1)
        q -= r // 2
        places = centres(np.column_stack([q, r]).tolist(), pitch) + pitch * _OFF_EDGES
        floors = (q + _CLASSES[layers] * r) % layers
        fillings = []
        for rise in _RISES[: 1 if layers > _FEW_LAYERS else None]:
            heights = (floors + rise) / layers * height
            points = self._low + np.column_stack([places + self._span[:2] / 2, heights])
            fillings.append(points[self._inside.contains(tilted(points, -self._tilt_deg))])
        fullest = max(fillings, key=len)
        return Filling(fillings[0] if 2 * len(fillings[0]) > len(fullest) else fullest)
