"""The ground as maps show it. Pictures, the console and the report share it."""

import math

import contourpy
import numpy as np
import shapely
from msgspec import Struct

from hexswarm.formats.plan import Plan, Polygon
from hexswarm.geometry.lattice import Floats, Point2
from hexswarm.verify.fence import joined
from hexswarm_coordinator.groundwork.outline import as_polygons

_NODES, _MOST_CONTOURS, _MARGIN_M = 64, 14, 25.0


class Contour(Struct, frozen=True):
    elevation_m: float
    """As the terrain file has it."""
    points: list[Point2]


class Landmark(Struct, frozen=True):
    """An obstacle."""

    label: str
    at: Point2
    polygons: list[Polygon]
    height_m: float | None


class Scenery(Struct, frozen=True):
    """In the lattice frame."""

    corner: Point2
    pitch_m: float
    grounds_m: list[list[float]]
    """The ground's `z` in rows along `x`, from the corner."""
    contours: list[Contour]
    obstacles: list[Landmark]
    is_followed: bool
    """The targets follow the ground, and form no upright shape."""


def scenery_of(plan: Plan) -> Scenery | None:
    """Round the area and the flight."""
    if plan.ground is None:
        return None
    places_m = [
        plan.all_targets_m(),
        np.reshape(plan.seeds, (-1, 3)),
        np.reshape(plan.pads, (-1, 2)),
    ]
    places_m += [np.array(rings[0]) for rings in plan.outline]
    seen = shapely.MultiPoint(np.vstack([each_m[:, :2] for each_m in places_m]))
    seen_from_above = seen.convex_hull.buffer(_MARGIN_M)
    west, south, east, north = seen_from_above.bounds
    pitch_m = max(east - west, north - south) / _NODES
    xs_m, ys_m = (
        np.arange(west, east + pitch_m, pitch_m),
        np.arange(south, north + pitch_m, pitch_m),
    )
    grounds_m = plan.surface.grounds_m(np.dstack(np.meshgrid(xs_m, ys_m)))
    contours = [
        Contour(elevation_m, [(x, y) for x, y in shapely.get_coordinates(part).round(1).tolist()])
        for elevation_m, line in _contours(xs_m, ys_m, grounds_m + (plan.frame.elevation_m or 0.0))
        for part in shapely.get_parts(line.intersection(seen_from_above).simplify(pitch_m / 20))
        if part.length
    ]
    obstacles = []
    for one in plan.ground.obstacles:
        if polygons := as_polygons(shape := joined(one.polygons).intersection(seen_from_above)):
            x_m, y_m = shapely.get_coordinates(shape.representative_point())[0].tolist()
            height = f"{one.height_m:.3g} m" if one.height_m else "height unknown"
            label = one.name.strip("'\"")[:24] + ", " + height
            obstacles.append(Landmark(label, (x_m, y_m), polygons, one.height_m))
    return Scenery(
        (west, south), pitch_m, grounds_m.round(2).tolist(), contours, obstacles, not plan.shapes
    )


def _contours(
    xs_m: Floats, ys_m: Floats, heights_m: Floats
) -> list[tuple[float, shapely.LineString]]:
    least_m = max(float(np.ptp(heights_m)) / _MOST_CONTOURS, 1.0)
    decade_m = 10 ** math.floor(math.log10(least_m))
    step_m = min(times * decade_m for times in (1, 2, 5, 10) if times * decade_m >= least_m)
    tracer = contourpy.contour_generator(xs_m, ys_m, heights_m, line_type="Separate")
    steps = range(math.floor(heights_m.min() / step_m) + 1, math.ceil(heights_m.max() / step_m))
    return [
        (float(step * step_m), shapely.LineString(np.asarray(line_m)))
        for step in steps
        for line_m in tracer.lines(step * step_m)
    ]
