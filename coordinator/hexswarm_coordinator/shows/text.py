"""Sets text on the lattice. With so few drones to a letter, where each falls decides if it reads.

So each letter is shifted against the lattice to where its drones show it best, as a font is hinted
for a coarse screen. A stroke or a dot that falls between the cells gets the nearest ones.
"""

import math

import numpy as np
import shapely
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from hexswarm.geometry.lattice import Floats, at_height
from hexswarm_coordinator.areas.writing.lettering import Letter, Lettering
from hexswarm_coordinator.groundwork.placement import TooFine, spacing_by_area
from hexswarm_coordinator.shows.figures import Filling, upright_turns_deg
from hexswarm_coordinator.shows.strokes import middles

_SHIFTS = (np.arange(10) + 0.47) / 10 - 0.5
_SAMPLES = 250
_LEAST_GAP = 1.9
"""Between two letters, in pitches, so that they are seen to be two."""
_SHOWN = 0.8
"""A drone stands for the ink within this many pitches."""
_CLOSED, _MOST_CLOSED = 0.5, 0.5
"""A drone within so many pitches closes a gap. A letter is a blot if this share of them is."""
_FINE_EMS = 0.04
"""At a finer pitch the shift matters little, and few are tried."""
_COARSEST_EMS = 0.25
"""No letter can be read at a wider pitch, so none is mended."""
_SPECK_EMS = 0.03
_MOST_CELLS = 200_000


class Text:
    def __init__(self, lettering: Lettering, tilt_deg: float) -> None:
        self._lines, self._turn_deg = lettering.lines, upright_turns_deg(tilt_deg)[0]
        self._shape = lettering.as_area().shape
        self._forms: dict[Letter, _Form] = {}
        for letter in (letter for line in self._lines for letter in line):
            alike = (form for form in self._forms.values() if form.is_of(letter))
            self._forms[letter] = next(alike, None) or _Form(letter)
        self.letters = sum(map(str.isalnum, lettering.name)) or 1
        self._fillings: dict[float, Filling] = {}

    def pitch_for(self, drones: int) -> float:
        """Even a hairline takes a row of drones."""
        return max(spacing_by_area(self._shape, drones), self._shape.length / 2.5 / drones)

    def width(self, pitch: float) -> float:
        points = self.fill(pitch).points
        return float(np.ptp(points[:, 0])) + pitch if len(points) else pitch

    def fill(self, pitch: float) -> Filling:
        if pitch not in self._fillings:
            self._fillings[pitch] = self._filled(pitch)
        return self._fillings[pitch]

    def _filled(self, pitch: float) -> Filling:
        """All letters share their shift upwards, so that they stand on one line."""
        step = pitch * np.array([3**0.5, 1.0] if self._turn_deg else [1.0, 3**0.5])
        grids = {form: form.grid(step) for form in dict.fromkeys(self._forms.values())}
        tried = _SHIFTS if pitch > _FINE_EMS else _SHIFTS[1::3]
        trials = [
            {form: form.best_shift(grid, step, tried, up) for form, grid in grids.items()}
            for up in tried
        ]
        shifts = min(trials, key=lambda shifts: sum(flaw for flaw, _ in shifts.values()))
        cells = {form: form.cells(grid + shifts[form][1], pitch) for form, grid in grids.items()}
        on_lattice = {form: (cells[form] - shifts[form][1], shifts[form][1]) for form in grids}
        points = self._set(on_lattice, pitch, step)
        flawed = [form.signs for form in grids if not form.is_whole(cells[form], pitch)]
        return Filling(at_height(points, 0.0), self._turn_deg, list(dict.fromkeys(flawed)))

    def _set(
        self, fits: dict["_Form", tuple[Floats, Floats]], pitch: float, step: Floats
    ) -> Floats:
        """Letters keep their places, to a whole step, unless they would then touch."""
        above, lowered = np.zeros((0, 2)), 0.0
        for line in self._lines:
            placed, pushed = np.zeros((0, 2)), 0.0
            for letter, before in zip(line, [line[0], *line], strict=False):
                points, shift = fits[self._forms[letter]]
                points = points + np.round((shift + letter.place + (pushed, 0)) / step) * step
                gap = max(_LEAST_GAP * pitch, letter.placed.distance(before.placed) - pitch / 2)
                push = _push_clear(points, placed, step * (1, 0), gap)
                placed, pushed = np.vstack([placed, points + push]), pushed + push[0]
            placed -= (round(pushed / 2 / step[0]) * step[0], lowered)
            push = _push_clear(placed, above, step * (0, -1), _LEAST_GAP * pitch)
            above, lowered = np.vstack([above, placed + push]), lowered - push[1]
        return above


def _push_clear(points: Floats, others: Floats, step: Floats, gap: float) -> Floats:
    tree, push = KDTree(others), np.zeros(2)
    while len(points) and np.min(tree.query(points + push)[0]) < gap:
        push += step
    return push


class _Form:
    """A letter, wherever it stands."""

    def __init__(self, letter: Letter) -> None:
        self.signs, self._shape = letter.signs, letter.shape
        shapely.prepare(self._shape)
        self._parts = [part for part in self._shape.geoms if part.area > _SPECK_EMS**2]
        self._strokes, self._gaps = middles(self._shape)
        fewer = 1 + 3 * len(self._strokes) // _SAMPLES
        self._samples = np.vstack([_samples(self._shape), self._strokes[::fewer]])

    def is_of(self, letter: Letter) -> bool:
        """The same sign may be drawn otherwise, by its neighbours or by the direction."""
        return letter.signs == self.signs and letter.shape.hausdorff_distance(self._shape) < 1e-3

    def grid(self, step: Floats) -> Floats:
        """The cells round it. The lattice is two rectangular ones of this step."""
        low, high = np.reshape(self._shape.bounds, (2, 2)) / step
        if 2 * (high - low).prod() > _MOST_CELLS:
            raise TooFine
        axes = (np.arange(math.floor(a) - 2, b + 2) for a, b in zip(low, high, strict=True))
        corners = np.stack(np.meshgrid(*axes), axis=2).reshape(-1, 2)
        return np.asarray(np.vstack([corners, corners + 0.5]) * step)

    def best_shift(
        self, grid: Floats, step: Floats, rights: Floats, up: float
    ) -> tuple[float, Floats]:
        """Its flaw is how far the ink is from a drone, for as many as it uses."""
        flaws, shifts = [], step * np.column_stack([rights, np.full(len(rights), up)])
        for points in grid + shifts[:, None]:
            points = points[shapely.contains_xy(self._shape, points)]
            flaw = float(step.prod()) * 9
            if len(points):
                gaps = cdist(self._samples, points, "sqeuclidean").min(axis=1)
                due = self._shape.area / step.prod() * 2
                flaw = float(np.mean(gaps**2) ** 0.5) * max(len(points) / max(due, 1), 1)
            flaws.append(flaw)
        return min(flaws), shifts[np.argmin(flaws)]

    def cells(self, grid: Floats, pitch: float) -> Floats:
        taken = shapely.contains_xy(self._shape, grid)
        if pitch <= _COARSEST_EMS:
            tree = KDTree(grid)
            taken[tree.query(self._unshown(grid[taken], pitch))[1]] = True
            for part in self._parts:
                if not shapely.contains_xy(part, grid[taken]).any():
                    taken[tree.query(shapely.get_coordinates(part.representative_point()))[1]] = (
                        True
                    )
        return grid[taken]

    def is_whole(self, cells: Floats, pitch: float) -> bool:
        """Whether every stroke and dot has drones of its own, and the gaps between them show."""
        if not len(cells) or len(self._unshown(cells, pitch)):
            return False
        owners = shapely.STRtree(self._parts).nearest(shapely.points(cells)) if self._parts else ()
        closed = np.asarray(KDTree(cells).query(self._gaps)[0]) < _CLOSED * pitch
        return len(np.unique(owners)) == len(self._parts) and closed.sum() <= _MOST_CLOSED * len(
            closed
        )

    def _unshown(self, cells: Floats, pitch: float) -> Floats:
        return self._strokes[np.asarray(KDTree(cells).query(self._strokes)[0]) > _SHOWN * pitch]


def _samples(shape: shapely.MultiPolygon) -> Floats:
    left, low, right, high = shape.bounds
    step = math.sqrt(max(shape.area, (right - left) * (high - low) / 50) / _SAMPLES)
    grid = np.stack(np.meshgrid(np.arange(left, right, step), np.arange(low, high, step)), axis=2)
    points = grid.reshape(-1, 2) + step / 2
    inside = points[shapely.contains_xy(shape, points)]
    return np.vstack([inside, shapely.get_coordinates(shape.representative_point())])
