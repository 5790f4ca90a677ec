"""The region that a path paints, under either of SVG's fill rules."""

import numpy as np
import shapely

from hexswarm.geometry.lattice import Floats, Ints
from hexswarm_coordinator.areas.repair import check_crossings

_SPECK = 1e-7
"""Where a path ends a rounding error past its start, it encloses this share of itself or less."""


def filled(rings: list[Floats], even_odd: bool) -> shapely.Geometry:
    """Cuts the plane along the rings, and keeps the faces that the rule calls inside."""
    loops = [shapely.LinearRing(each) for each in rings]
    if len(loops) == 1 and loops[0].is_simple:
        return shapely.Polygon(loops[0])
    if not shapely.MultiLineString(loops).is_simple:
        check_crossings(rings)
    faces = shapely.get_parts(shapely.polygonize([shapely.union_all(loops)]))
    probes = shapely.point_on_surface(faces)
    tree = shapely.STRtree(probes)
    windings = np.zeros(len(faces), dtype=np.intp)
    for loop in loops:
        near = tree.query(loop)
        windings[near] += _windings(loop, shapely.get_coordinates(probes[near]))
    inside = windings % 2 == 1 if even_odd else windings != 0
    areas = shapely.area(faces)
    return shapely.union_all(faces[inside & (areas > _SPECK * areas.sum())])


def _windings(loop: shapely.LinearRing, points: Floats) -> Ints:
    """How often the loop goes counter-clockwise round each point."""
    if loop.is_simple:
        inside = shapely.contains_xy(shapely.Polygon(loop), points[:, 0], points[:, 1])
        return np.where(inside, 1 if loop.is_ccw else -1, 0)
    vertices = shapely.get_coordinates(loop)
    turns = []
    for point in points:
        above = vertices[:, 1] > point[1]
        crossing = np.flatnonzero(above[:-1] != above[1:])
        start, end = vertices[crossing] - point, vertices[crossing + 1] - point
        on_left = start[:, 0] * end[:, 1] > start[:, 1] * end[:, 0]
        rising = above[crossing + 1]
        turns.append(np.sum(rising & on_left) - np.sum(~rising & ~on_left))
    return np.array(turns, dtype=np.intp)
