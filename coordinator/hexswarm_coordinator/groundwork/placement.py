"""Lays the lattice on a shape: the turns and offsets that fit the most cells."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
import shapely
from shapely import MultiPolygon

from hexswarm.geometry.lattice import ROW_PITCH, Cell, Floats, Ints, Point2, centres
from hexswarm_coordinator.geo import rotate

_TURNS_DEG = np.arange(0.0, 60.0, 4.0).tolist()
# Not round fractions, which would put whole rows exactly on the sides of a round-sized drawing.
_SHIFTS = (np.arange(6) + 0.47) / 6
_MOST_CROSSINGS = 200_000
_KEPT = 48


class TooFine(Exception):
    """The shape has too many cells to count at this spacing."""


@dataclass(frozen=True)
class Placement:
    spacing_m: float
    origin_m: Point2
    rotation_deg: float
    cells: list[Cell]

    def to_area(self, points_m: Floats) -> Floats:
        """From the lattice's `x, y` to the area's."""
        return rotate(points_m, self.rotation_deg) + self.origin_m

    def to_lattice(self, points_m: Floats) -> Floats:
        return rotate(points_m - self.origin_m, -self.rotation_deg)

    @property
    def points_m(self) -> Floats:
        """The cells' centres, in the area's metres."""
        return self.to_area(centres(self.cells, self.spacing_m))


def cells_by_area(shape: MultiPolygon, spacing_m: float) -> float:
    return shape.area / ROW_PITCH / spacing_m / spacing_m


def spacing_by_area(shape: MultiPolygon, cells: int) -> float:
    return math.sqrt(shape.area / (ROW_PITCH * cells))


class Placer:
    """Searches on a simplified outline, and takes the cells from the true one."""

    def __init__(
        self, shape: MultiPolygon, about_spacing_m: float, turns_deg: Sequence[float] = ()
    ) -> None:
        """It tries all turns, unless it is given some."""
        self._shape = shape
        self._middle_m = np.reshape(shape.bounds, (2, 2)).mean(axis=0)
        rough = shape.simplify(about_spacing_m / 200, preserve_topology=False)
        self._exact_m = _edges(shape) - self._middle_m
        self._rough_m = self._exact_m if rough.is_empty else _edges(rough) - self._middle_m
        sides_m = self._rough_m[:, 1] - self._rough_m[:, 0]
        dx, dy = sides_m[np.linalg.norm(sides_m, axis=1).argmax()]
        self._turns_deg = sorted({*_TURNS_DEG, round(math.degrees(math.atan2(dy, dx)), 2) % 60})
        self._turns_deg = list(turns_deg) or self._turns_deg

    def spacing_for(self, cells: int, least_m: float) -> float:
        """The spacing at which the best placement just holds `cells`, or else `least_m`."""
        low_m = high_m = max(spacing_by_area(self._shape, cells), least_m)
        while self._most(high_m) > cells:
            low_m, high_m = high_m, high_m * 1.15
        for _ in range(5 if low_m < high_m else 0):
            middle_m = (low_m + high_m) / 2
            most = self._most(middle_m)
            if most == cells:
                return middle_m
            low_m, high_m = (middle_m, high_m) if most > cells else (low_m, middle_m)
        # A regular shape gains a whole row at once, so look on for a placement that wastes none.
        for spacing_m in (low_m * 0.98**step for step in range(8 if low_m < high_m else 0)):
            if any(0.98 * cells <= option[0] <= cells for option in self._options(spacing_m)):
                return max(spacing_m, least_m)
        return high_m

    def placements(
        self, spacing_m: float, most_cells: int | None = None, kept: int = _KEPT
    ) -> list[Placement]:
        """The fullest first. They have at most `most_cells`, if a good placement has."""
        options = sorted(self._options(spacing_m), key=lambda option: -option[0])
        if most_cells is not None:
            good = min(0.95 * options[0][0], cells_by_area(self._shape, spacing_m)) - 1
            options = [option for option in options if good <= option[0] <= most_cells] or options
        found = [self._place(spacing_m, *option[1:]) for option in options[:kept]]
        fitting = [one for one in found if most_cells is None or len(one.cells) <= most_cells]
        return sorted(fitting or found, key=lambda placement: -len(placement.cells))

    def _most(self, spacing_m: float) -> int:
        return max(self._options(spacing_m))[0]

    def _options(self, spacing_m: float) -> list[tuple[int, float, float, float]]:
        """The number of cells for each turn and shift."""
        options = []
        for turn_deg, shift_y in product(self._turns_deg, _SHIFTS.tolist()):
            _, enters, leaves = _spans(self._rough_m, spacing_m, turn_deg, shift_y)
            counts = np.ceil(leaves - _SHIFTS[:, None]) - np.ceil(enters - _SHIFTS[:, None])
            options += [
                (int(count), turn_deg, shift_x, shift_y)
                for count, shift_x in zip(counts.sum(axis=1), _SHIFTS.tolist(), strict=True)
            ]
        return options

    def _place(
        self, spacing_m: float, turn_deg: float, shift_x: float, shift_y: float
    ) -> Placement:
        rows, enters, leaves = _spans(self._exact_m, spacing_m, turn_deg, shift_y)
        spans, q = _integers_between(enters - shift_x, leaves - shift_x)
        shift_m = np.array([shift_x, shift_y * ROW_PITCH]) * spacing_m
        x_m, y_m = (self._middle_m + rotate(shift_m, turn_deg)).tolist()
        cells = list(zip(q.tolist(), rows[spans].tolist(), strict=True))
        return Placement(spacing_m, (x_m, y_m), turn_deg, cells)


def _edges(shape: shapely.Geometry) -> Floats:
    """Shaped (edge, end, xy)."""
    rings = shapely.get_rings(shapely.get_parts(shape))
    points, ring = shapely.get_coordinates(rings, return_index=True)
    edges: Floats = np.stack([points[:-1], points[1:]], axis=1)[ring[:-1] == ring[1:]]
    return edges


def _spans(
    edges_m: Floats, spacing_m: float, turn_deg: float, shift_y: float
) -> tuple[Ints, Floats, Floats]:
    """Each stretch of a row inside the shape: its `r`, and the `q` where it enters and leaves.

    The work grows with the outline, not with the bounding box, which may be nearly empty.
    """
    x, y = rotate(edges_m.reshape(-1, 2), -turn_deg).reshape(-1, 2, 2).T / spacing_m
    r = y / ROW_PITCH - shift_y
    edge, row = _integers_between(r.min(axis=0), r.max(axis=0))
    (x0, x1), (r0, r1) = x[:, edge], r[:, edge]
    q = x0 + (x1 - x0) * (row - r0) / (r1 - r0) - row / 2
    order = np.lexsort([q, row])
    return row[order[::2]], q[order[::2]], q[order[1::2]]


def _integers_between(lows: Floats, highs: Floats) -> tuple[Ints, Ints]:
    """Every integer in each `[low, high)`, after the index of its interval."""
    counts = np.ceil(highs) - np.ceil(lows)
    if counts.sum() > _MOST_CROSSINGS:
        raise TooFine
    owner = np.repeat(np.arange(len(counts)), counts.astype(np.intp))
    firsts = (np.ceil(lows) - (np.cumsum(counts) - counts)).astype(np.intp)
    return owner, firsts[owner] + np.arange(len(owner))
