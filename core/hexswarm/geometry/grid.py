"""Heights on a square grid, small enough to send to each drone."""

import math
import zlib
from typing import Annotated

import numpy as np
from msgspec import Meta, Struct

from hexswarm.geometry.lattice import Floats, Point2

MOST_NODES = 1024
"""Along a side."""

_Nodes = Annotated[int, Meta(ge=2, le=MOST_NODES)]


class Grid(Struct, frozen=True):
    corner_m: Point2
    """The first node."""
    step_m: Point2
    """To the next node of a row. The next row lies as far to the left of that."""
    rows: _Nodes
    columns: _Nodes
    base_m: float
    unit_m: float
    data: bytes
    """Deflated 32-bit little-endian integers, row by row. Summed along both axes, they are the
    heights above `base_m`, in units."""

    def __post_init__(self) -> None:
        numbers = (*self.corner_m, *self.step_m, self.base_m, self.unit_m)
        if not (all(abs(number) < 1e8 for number in numbers) and math.hypot(*self.step_m) > 0.1):
            raise ValueError("a grid has a number that is out of range")
        self._steps()

    @classmethod
    def of(cls, heights_m: Floats, corner_m: Point2, step_m: Point2, unit_m: float) -> "Grid":
        units = np.rint(heights_m / unit_m).astype(np.int64)
        steps = np.diff(np.diff(units, axis=0, prepend=0), axis=1, prepend=0)
        rows, columns = units.shape
        data = zlib.compress(steps.astype("<i4").tobytes())
        return cls(corner_m, step_m, rows, columns, 0.0, unit_m, data)

    def heights_m(self) -> Floats:
        steps = np.frombuffer(self._steps(), "<i4").reshape(self.rows, self.columns)
        return np.asarray(self.base_m + self.unit_m * steps.cumsum(axis=0).cumsum(axis=1))

    def nodes_m(self) -> Floats:
        """Shaped (row, column, xy)."""
        row, column = np.mgrid[: self.rows, : self.columns]
        places_m = complex(*self.corner_m) + (column + 1j * row) * complex(*self.step_m)
        return np.stack([places_m.real, places_m.imag], axis=-1)

    def _steps(self) -> bytes:
        size = 4 * self.rows * self.columns
        try:
            steps = zlib.decompressobj().decompress(self.data, size + 1)
        except zlib.error as error:
            raise ValueError(f"a grid's data is damaged: {error}") from error
        if len(steps) != size:
            raise ValueError("a grid's data does not fit its rows and columns")
        return steps


class Field:
    """A grid, unpacked. It is bilinear between the nodes, and level beyond its edges."""

    def __init__(self, grid: Grid) -> None:
        self.heights_m = grid.heights_m()
        self.pitch_m = math.hypot(*grid.step_m)
        self._corner_m, self._step_m = complex(*grid.corner_m), complex(*grid.step_m)
        self._last_row, self._last_column = grid.rows - 1.000001, grid.columns - 1.000001

    def at(self, x_m: float, y_m: float) -> float:
        u, v = self._index(x_m, y_m)
        column, row, node = int(u), int(v), self.heights_m.item
        u, v = u - column, v - row
        near_m = node(row, column) * (1 - u) + node(row, column + 1) * u
        far_m = node(row + 1, column) * (1 - u) + node(row + 1, column + 1) * u
        return near_m + (far_m - near_m) * v

    def at_nearest(self, x_m: float, y_m: float) -> float:
        u, v = self._index(x_m, y_m)
        return self.heights_m.item(round(v), round(u))

    def under(self, points_m: Floats) -> Floats:
        """For points of any shape whose last axis begins with `x, y`."""
        index = (points_m[..., 0] + 1j * points_m[..., 1] - self._corner_m) / self._step_m
        u, v = np.clip(index.real, 0, self._last_column), np.clip(index.imag, 0, self._last_row)
        column, row, nodes_m = u.astype(np.intp), v.astype(np.intp), self.heights_m
        u, v = u - column, v - row
        near_m = nodes_m[row, column] * (1 - u) + nodes_m[row, column + 1] * u
        far_m = nodes_m[row + 1, column] * (1 - u) + nodes_m[row + 1, column + 1] * u
        return np.asarray(near_m + (far_m - near_m) * v)

    def _index(self, x_m: float, y_m: float) -> Point2:
        index = (complex(x_m, y_m) - self._corner_m) / self._step_m
        u, v = index.real, index.imag
        return min(max(u, 0.0), self._last_column), min(max(v, 0.0), self._last_row)
