"""Shapes as polygons, and their way from one frame to another."""

from collections.abc import Iterable

import numpy as np
import shapely
from shapely import MultiPolygon

from hexswarm.formats.plan import Frame, Plan, Polygon
from hexswarm.geometry.lattice import Cell, centres
from hexswarm_coordinator.areas import layer
from hexswarm_coordinator.areas.area import Area, CellArea
from hexswarm_coordinator.geo import from_world, to_world

_MOST_VERTICES = 4000
# A hexagon's corners, in thirds of a cell.
_CORNERS = np.array([(1, 1), (-1, 2), (-2, 1), (-1, -1), (1, -2), (2, -1)])


def area_frame(area: Area | CellArea) -> Frame:
    """The frame of the area's own metres."""
    if isinstance(area, Area) and area.centre is not None:
        return Frame(True, area.centre, 0.0)
    return Frame(False, (0.0, 0.0), 0.0)


def cells_shape(cells: Iterable[Cell], spacing_m: float) -> MultiPolygon:
    """The cells' hexagons, joined."""
    thirds = 3 * np.array(list(cells), dtype=float).reshape(-1, 1, 2) + _CORNERS
    joined = shapely.coverage_union_all(shapely.polygons(thirds))  # whole numbers meet exactly
    placed = shapely.transform(joined, lambda points: centres(points.tolist(), spacing_m / 3))
    return MultiPolygon(shapely.get_parts(placed).tolist())


def scaled(shape: MultiPolygon, scale: float) -> MultiPolygon:
    return shapely.transform(shape, lambda points: points * scale)


def simplified(shape: MultiPolygon, tolerance_m: float) -> MultiPolygon:
    """With few enough vertices to draw and to send, at a coarser tolerance if need be."""
    while True:
        simple = shape.simplify(tolerance_m, preserve_topology=False)
        if simple.is_empty:
            return MultiPolygon([shapely.box(*shape.bounds)])
        if shapely.get_num_coordinates(simple) <= _MOST_VERTICES:
            return MultiPolygon(shapely.get_parts(simple).tolist())
        tolerance_m *= 2


def polygons_in(frame: Frame, shape: MultiPolygon, source: Frame) -> list[Polygon]:
    """A shape in the metres of `source`, as a plan stores it in those of `frame`."""
    moved = shapely.transform(shape, lambda points: from_world(to_world(points, source), frame))
    return as_polygons(moved)


def as_polygons(shape: shapely.Geometry) -> list[Polygon]:
    """As a plan stores them."""
    return [
        [
            [(x, y) for x, y in shapely.get_coordinates(ring).round(3).tolist()]
            for ring in (polygon.exterior, *polygon.interiors)
        ]
        for polygon in layer.polygons_in(shape)
    ]


def outline_of(area: Area | CellArea, scale: float, plan: Plan) -> list[Polygon]:
    if isinstance(area, CellArea):
        shape, source = cells_shape(area.cells - area.holes, plan.spacing_m), plan.frame
    else:
        shape, source = scaled(area.shape, scale), area_frame(area)
    return polygons_in(plan.frame, simplified(shape, plan.spacing_m / 100), source)
