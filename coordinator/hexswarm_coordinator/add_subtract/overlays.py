"""Lays thousands of lattices over an area at once, and scores each by the paper's conditions.

Few lattices give a real outline a smooth boundary, so the search needs many more of them than
point-in-polygon tests could afford. Each rotation is therefore scan-converted once, on a grid
several times finer than the lattice, which holds every offset.
"""

import math
from dataclasses import dataclass

import numpy as np
import shapely
from shapely import MultiPolygon, Polygon

from hexswarm.geometry.lattice import ROW_PITCH, STEPS, Floats, Ints, Mask, Point2
from hexswarm_coordinator.geo import rotate
from hexswarm_coordinator.groundwork.sizing import Unfillable

_MOST_OFFSETS = 12  # along each axis
_ROTATIONS_PER_OFFSET = 10
_MOST_GRID_CELLS = 4_000_000
_CELLS_PER_GAP = 7  # the smallest gap with a smooth boundary
_MARGIN_CELLS = 2.0137  # not a round number, or cells would lie exactly on straight edges


@dataclass(frozen=True)
class Overlay:
    """One lattice on the area. The masks are indexed `[r, q]`."""

    origin_m: Point2
    rotation_deg: float
    in_shape: Mask
    in_area: Mask
    """The shape without its holes."""
    cells: int
    targets: int
    flaws: int
    """About how many cells are pinched, exposed holes, enclosed or loose. Proper needs none."""


def filled(area: MultiPolygon) -> MultiPolygon:
    """The paper's S₀: the area with its holes."""
    joined = shapely.union_all([Polygon(part.exterior) for part in area.geoms])
    return MultiPolygon([Polygon(part.exterior) for part in shapely.get_parts(joined)])


def overlays(area: MultiPolygon, spacing_m: float, points: int) -> list[Overlay]:
    """Evenly spread rotations and offsets: as many as about `points` lattice points allow."""
    grid_cells = (2 * shapely.minimum_bounding_radius(area) / spacing_m / ROW_PITCH + 5) ** 2
    if grid_cells > _MOST_GRID_CELLS:
        raise Unfillable(f"the area is too long for add-subtract at a spacing of {spacing_m:g} m")
    offsets = round(math.cbrt(points / grid_cells / _ROTATIONS_PER_OFFSET))
    offsets = min(max(offsets, 1), _MOST_OFFSETS)
    outer_m, every_m = _edges(filled(area)), _edges(area)
    return [
        overlay
        for rotation_deg in np.linspace(0, 60, offsets * _ROTATIONS_PER_OFFSET, endpoint=False)
        for overlay in _at_rotation(outer_m, every_m, spacing_m, float(rotation_deg), offsets)
    ]


def _edges(geometry: MultiPolygon) -> Floats:
    """Indexed `[end, edge, axis]`."""
    rings = shapely.get_rings(shapely.get_parts(geometry))
    points_m, ring = shapely.get_coordinates(rings, return_index=True)
    joined = ring[:-1] == ring[1:]
    return np.array([points_m[:-1][joined], points_m[1:][joined]])


def _at_rotation(
    outer_m: Floats, every_m: Floats, spacing_m: float, rotation_deg: float, offsets: int
) -> list[Overlay]:
    axes_m = rotate(spacing_m * np.array([[1, 0], [0.5, ROW_PITCH]]), rotation_deg)
    to_cells = np.linalg.inv(axes_m)
    outer, every = outer_m @ to_cells, every_m @ to_cells
    corner = outer[0].min(axis=0) - _MARGIN_CELLS
    columns, rows = np.ceil(outer[0].max(axis=0) - corner + 1).astype(int).tolist()
    in_shape = _scan(outer - corner, rows, columns, offsets)
    in_area = _scan(every - corner, rows, columns, offsets) & in_shape
    shifts = np.array([(q, r) for r in range(offsets) for q in range(offsets)]) / offsets
    origins_m = ((corner + shifts) @ axes_m).tolist()
    scores = np.array([_count(in_shape), _count(in_area), _flaws(in_shape, in_area)]).T.tolist()
    return [
        Overlay((x_m, y_m), rotation_deg, shape, area, *score)
        for (x_m, y_m), shape, area, score in zip(origins_m, in_shape, in_area, scores, strict=True)
    ]


def _scan(edges: Floats, rows: int, columns: int, offsets: int) -> Mask:
    """Which cells are inside, by the even-odd rule. Indexed `[offset, r, q]`."""
    (q0, r0), (q1, r1) = (edges * offsets).transpose(0, 2, 1)
    first = np.ceil(np.minimum(r0, r1)).astype(int)
    crossed = np.ceil(np.maximum(r0, r1)).astype(int) - first
    edge = np.repeat(np.arange(len(first)), crossed)
    row = first[edge] + np.arange(len(edge)) - (crossed.cumsum() - crossed)[edge]
    column = q0[edge] + (row - r0[edge]) / (r1 - r0)[edge] * (q1 - q0)[edge]
    crossings = np.zeros((rows * offsets, columns * offsets), dtype=bool)
    np.logical_xor.at(crossings, (row, np.ceil(column).astype(int)), True)
    fine = np.logical_xor.accumulate(crossings, axis=1).reshape(rows, offsets, columns, offsets)
    return fine.transpose(1, 3, 0, 2).reshape(-1, rows, columns)


def _flaws(shape: Mask, area: Mask) -> Ints:
    """What `conditions.outline_breaches` finds, counted for every offset together."""
    near = [np.roll(shape, (-dr, -dq), axis=(1, 2)) for dq, dr in STEPS]
    pinched = np.zeros_like(shape)
    for i in range(6):
        pinched |= near[i] & (near[i - 3] | (near[i - 2] & ~near[i - 1]))
    exposed = shape & ~area & ~np.logical_and.reduce(near)
    links = sum(_count(shape & near[i]) for i in range(3))
    triangles = sum(_count(shape & near[i] & near[i + 1]) for i in range(2))
    euler = _count(shape) - links + triangles  # 1 for one piece without a gap
    flaws: Ints = _count(pinched & ~shape | exposed) + _CELLS_PER_GAP * np.abs(euler - 1)
    return flaws


def _count(masks: Mask) -> Ints:
    return np.array([np.count_nonzero(mask) for mask in masks])
