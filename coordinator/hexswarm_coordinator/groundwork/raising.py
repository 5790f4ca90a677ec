"""By how much the swarm must rise, so that the layers under it clear obstacles and cliffs."""

import math
from collections.abc import Sequence

import numpy as np
import shapely
from scipy import ndimage
from shapely.geometry.base import BaseGeometry

from hexswarm.geometry.envelope import HEIGHT_STRAY_M, PLACING_M
from hexswarm.geometry.grid import Grid
from hexswarm.geometry.lattice import Floats
from hexswarm.geometry.surface import STEEPEST

_UNIT_M = 0.1


def raised_grid(
    nodes_m: Floats,
    ground_m: Floats,
    peaks_m: Floats,
    obstacles: Sequence[tuple[BaseGeometry, float]],
    clearance_m: float,
    knee_m: float,
) -> Grid:
    """On the rows and columns of `nodes_m`, which run along the axes.

    `ground_m` is the ground as drones know it, and `peaks_m` as the terrain file has it.
    """
    pitch_m = float(nodes_m[0, 1, 0] - nodes_m[0, 0, 0])
    lowest_m = np.maximum(ground_m + knee_m, _under_a_ball_m(peaks_m, clearance_m, pitch_m))
    for shape, height_m in obstacles:
        # Every node of a square that is within reach, since heights are blended across it.
        reach_m = clearance_m + 2 * PLACING_M + math.sqrt(2) * pitch_m
        window = _window(nodes_m, shape, reach_m + pitch_m)
        x_m, y_m = np.moveaxis(nodes_m[window], 2, 0)
        under, near = (
            shapely.contains_xy(shapely.buffer(shape, by_m, quad_segs=4), x_m, y_m)
            for by_m in (pitch_m, reach_m)
        )
        feet_m = np.where(under, peaks_m[window], -np.inf)
        feet_m = ndimage.maximum_filter(
            feet_m, 2 * math.ceil(reach_m / pitch_m) + 1, mode="nearest"
        )
        above_m = np.where(near, feet_m + height_m + clearance_m + HEIGHT_STRAY_M, -np.inf)
        lowest_m[window] = np.maximum(lowest_m[window], above_m)
    raised_m = _with_ramps_m(lowest_m, pitch_m) - ground_m - knee_m
    return _cropped(np.ceil(np.round(raised_m / _UNIT_M, 3)) * _UNIT_M, nodes_m, pitch_m)


def _window(nodes_m: Floats, shape: BaseGeometry, reach_m: float) -> tuple[slice, slice]:
    west, south, east, north = shape.bounds
    rows = np.searchsorted(nodes_m[:, 0, 1], [south - reach_m, north + reach_m])
    columns = np.searchsorted(nodes_m[0, :, 0], [west - reach_m, east + reach_m])
    return slice(*rows), slice(*columns)


def _under_a_ball_m(heights_m: Floats, radius_m: float, pitch_m: float) -> Floats:
    """The middle of a ball that is rolled over them."""
    stride = math.ceil(radius_m / pitch_m / 6)
    steps = math.floor(radius_m / pitch_m)
    row, column = np.mgrid[-steps : steps + 1, -steps : steps + 1]
    rises_m2 = radius_m**2 - (row**2 + column**2) * pitch_m**2
    touches = (rises_m2 >= 0) & (row % stride == 0) & (column % stride == 0)
    ball_m = np.sqrt(np.maximum(rises_m2, 0))
    return np.asarray(
        ndimage.grey_dilation(heights_m, footprint=touches, structure=ball_m, mode="nearest")
    )


def _with_ramps_m(heights_m: Floats, pitch_m: float) -> Floats:
    """The lowest surface on or above them that is nowhere steeper than `STEEPEST`."""
    cone_m = -STEEPEST * pitch_m * np.hypot(*np.mgrid[-1:2, -1:2])
    while True:
        ramped_m = ndimage.grey_dilation(heights_m, structure=cone_m, mode="nearest")
        if (ramped_m <= heights_m + _UNIT_M / 10).all():
            return heights_m
        heights_m = ramped_m


def _cropped(raised_m: Floats, nodes_m: Floats, pitch_m: float) -> Grid:
    """To what is raised, and a rim of nodes that are not."""
    places = np.argwhere(raised_m > 0) if raised_m.any() else np.zeros((1, 2), dtype=np.intp)
    (row, column), (end_row, end_column) = np.maximum(places.min(0) - 1, 0), places.max(0) + 2
    x_m, y_m = nodes_m[row, column].tolist()
    return Grid.of(raised_m[row:end_row, column:end_column], (x_m, y_m), (pitch_m, 0.0), _UNIT_M)
