"""Sets text on the lattice. With so few drones to a letter, where each falls decides if it reads.

So each letter is shifted against the lattice to where its drones show it best, as a font is hinted
for a coarse screen.
"""

import math
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial.distance import cdist

from hexswarm.geometry.lattice import Floats, at_height, centres
from hexswarm_coordinator.areas.lettering import GAP, LINE, SPACE, Lettering
from hexswarm_coordinator.geo import rotate
from hexswarm_coordinator.groundwork.placement import spacing_by_area
from hexswarm_coordinator.shows.figures import Filling, upright_turns_deg

_SHIFTS = (np.arange(10) + 0.47) / 10
_SAMPLES = 250
_LEAST_GAP = 1.45
"""Between two letters, in pitches, so that they are seen to be two."""
_CAPITALS = 0.66
_MOST_ACROSS = 150


class _Fit(NamedTuple):
    flaw: float
    points: Floats
    """On the lattice, and near the letter."""


class Text:
    def __init__(self, lettering: Lettering, tilt_deg: float) -> None:
        self._lines, self._turn_deg = lettering.lines, upright_turns_deg(tilt_deg)[0]
        self._area = lettering.as_area()
        letters = (letter for line in self._lines for letter in line if not letter.shape.is_empty)
        self._shapes = {letter.sign: letter.shape for letter in letters}
        self._samples = {sign: _samples(shape) for sign, shape in self._shapes.items()}
        shapely.prepare(list(self._shapes.values()))
        self.letters = sum(one.sign.isalnum() for line in self._lines for one in line) or 1

    def pitch_for(self, drones: int) -> float:
        return spacing_by_area(self._area.shape, drones)

    def width(self, pitch: float) -> float:
        points = self.fill(pitch).points
        return float(np.ptp(points[:, 0])) + pitch if len(points) else pitch

    def fill(self, pitch: float) -> Filling:
        """All letters share their shift upwards, so that they stand on one line."""
        step = pitch * np.array([3**0.5, 1.0] if self._turn_deg else [1.0, 3**0.5])
        grids = {sign: self._grid(shape, pitch) for sign, shape in self._shapes.items()}
        trials = [
            {sign: self._fit(sign, grid, step, up) for sign, grid in grids.items()}
            for up in _SHIFTS
        ]
        fits = min(trials, key=lambda fits: sum(fit.flaw for fit in fits.values()))
        points = np.vstack([np.zeros((0, 2)), *self._set(fits, pitch, step)])
        empty = [sign for sign, fit in fits.items() if not len(fit.points)]
        return Filling(at_height(points, 0.0), self._turn_deg, empty)

    def _grid(self, shape: shapely.MultiPolygon, pitch: float) -> Floats:
        reach = min(math.ceil(np.abs(shape.bounds).max() * 1.7 / pitch) + 3, _MOST_ACROSS)
        cells = product(range(-reach, reach + 1), range(-reach, reach + 1))
        grid = rotate(centres(cells, pitch), self._turn_deg)
        low, high = np.reshape(shape.bounds, (2, 2))
        return np.asarray(grid[((grid > low - 2 * pitch) & (grid < high + pitch)).all(axis=1)])

    def _fit(self, sign: str, grid: Floats, step: Floats, up: float) -> _Fit:
        """The flaw is how far the letter's ink is from a drone, for as many as it uses."""
        shape, samples, fits = self._shapes[sign], self._samples[sign], []
        for shift in (step * (right, up) for right in _SHIFTS):
            points = grid[shapely.contains_xy(shape, grid + shift)]
            flaw = float(step.prod()) * 9
            if len(points):
                gaps = cdist(samples, points + shift, "sqeuclidean").min(axis=1)
                flaw = (
                    float(np.mean(gaps**2) ** 0.5)
                    * len(points)
                    / max(shape.area / step.prod() * 2, 1)
                )
            fits.append(_Fit(flaw, points))
        return min(fits, key=lambda fit: fit.flaw)

    def _set(self, fits: dict[str, _Fit], pitch: float, step: Floats) -> Iterator[Floats]:
        """Letters and lines are moved by whole steps, so all stay on one lattice."""
        across, down = step
        for row, line in enumerate(self._lines):
            placed, right = [np.zeros((0, 2))], 0.0
            for letter in line:
                if letter.sign not in fits:
                    right += max(SPACE, pitch)
                elif len(points := fits[letter.sign].points):
                    gap = max(GAP, _LEAST_GAP * pitch) - 1e-9
                    moved = math.ceil((right + gap - points[:, 0].min()) / across) * across
                    placed.append(points + np.array([moved, 0.0]))
                    right = placed[-1][:, 0].max()
            lowered = row * math.ceil(max(LINE, _CAPITALS + 2 * pitch) / down) * down
            yield np.vstack(placed) - (round(right / 2 / across) * across, lowered)


def _samples(shape: shapely.MultiPolygon) -> Floats:
    step = math.sqrt(shape.area / _SAMPLES)
    left, low, right, high = shape.bounds
    grid = np.stack(np.meshgrid(np.arange(left, right, step), np.arange(low, high, step)), axis=2)
    points = grid.reshape(-1, 2) + step / 2
    inside = points[shapely.contains_xy(shape, points)]
    return np.vstack([inside, shapely.get_coordinates(shape.representative_point())])
