"""The hexagonal lattice. Cell `(q, r)` lies at `x = d(q + r/2)`, `y = d·r·√3/2`."""

import math
from collections.abc import Iterable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Cell: TypeAlias = tuple[int, int]
Point2: TypeAlias = tuple[float, float]
Point3: TypeAlias = tuple[float, float, float]
Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]

ROW_PITCH = math.sqrt(3) / 2
"""The distance between two rows, in spacings."""

STEPS: tuple[Cell, ...] = ((1, 0), (1, -1), (0, -1), (-1, 0), (-1, 1), (0, 1))
"""The six neighbours of the origin, clockwise seen from above."""


def neighbours(cell: Cell) -> list[Cell]:
    """The six adjacent cells, clockwise."""
    return [(cell[0] + dq, cell[1] + dr) for dq, dr in STEPS]


def centre(cell: Cell, spacing_m: float) -> Point2:
    return spacing_m * (cell[0] + cell[1] / 2), spacing_m * cell[1] * ROW_PITCH


def centres(cells: Iterable[Cell], spacing_m: float) -> Floats:
    """One row of `x, y` for each cell."""
    q, r = np.array(list(cells), dtype=float).reshape(-1, 2).T
    return np.column_stack([spacing_m * (q + r / 2), spacing_m * r * ROW_PITCH])


def nearest_cell(point_m: Point2, spacing_m: float) -> Cell:
    r = point_m[1] / (spacing_m * ROW_PITCH)
    q = point_m[0] / spacing_m - r / 2
    corners = [(math.floor(q) + dq, math.floor(r) + dr) for dq in (0, 1) for dr in (0, 1)]
    return min(corners, key=lambda cell: math.dist(centre(cell, spacing_m), point_m))


def hexagonal_disc_m(radius_m: float, step_m: float) -> Floats:
    """A hexagonal grid about the origin."""
    steps = math.ceil(radius_m / step_m / ROW_PITCH)
    q, r = np.mgrid[-steps : steps + 1, -steps : steps + 1].reshape(2, -1)
    points_m = step_m * np.column_stack([q + r / 2, r * ROW_PITCH])
    inside_m: Floats = points_m[np.linalg.norm(points_m, axis=1) <= radius_m * 1.0001]
    return inside_m


def at_height(points_m: Floats, height_m: float) -> Floats:
    """Rows of `x, y, z` for rows that begin with `x, y`."""
    return np.column_stack([points_m[:, :2], np.full(len(points_m), height_m)])
