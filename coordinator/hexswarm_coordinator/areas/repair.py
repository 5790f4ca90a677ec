"""Makes valid shapes of rings as people drew them."""

import numpy as np
import shapely

from hexswarm.geometry.lattice import Floats
from hexswarm_coordinator.areas.layer import OverLimit, Rings, polygons_in

MAX_CROSSINGS = 20_000

_EDGES_AT_ONCE = 128


def valid_polygons(rings: Rings) -> tuple[list[shapely.Polygon], str | None]:
    """The polygon, in pieces if it must be, and what was wrong with it, if anything."""
    polygon = shapely.Polygon(rings[0], rings[1:])
    if polygon.is_valid:
        return [polygon], None
    check_crossings(rings)
    return polygons_in(mend(polygon)), shapely.is_valid_reason(polygon)


def mend(shape: shapely.Geometry) -> shapely.Geometry:
    """What the outer rings enclose, less what the inner ones do."""
    return shapely.make_valid(shape, method="structure", keep_collapsed=False)


def nested(rings: list[Floats]) -> list[Rings]:
    """Polygons of loose rings, whichever way they run: one inside another is its hole."""
    insides = np.array([shapely.Polygon(each) for each in rings])
    areas = shapely.area(insides)
    around: list[list[int]] = [[] for _ in rings]
    for outer, inner in shapely.STRtree(insides).query(insides, "covers").T.tolist():
        if areas[outer] > areas[inner]:
            around[inner].append(outer)
    polygons = {index: [each] for index, each in enumerate(rings) if len(around[index]) % 2 == 0}
    for index, each in enumerate(rings):
        if index not in polygons:
            shells = [outer for outer in around[index] if outer in polygons]
            polygons[min(shells, key=areas.__getitem__)].append(each)
    return list(polygons.values())


def check_crossings(rings: list[Floats]) -> None:
    """Refuses a scribble early: its pieces, and the time to find them, grow with its square."""
    ends = np.concatenate([np.stack([each, np.roll(each, -1, axis=0)], axis=1) for each in rings])
    if len(ends) ** 2 <= 2 * MAX_CROSSINGS:
        return
    edges = np.asarray(shapely.linestrings(ends))
    tree = shapely.STRtree(edges)
    seen_twice = 0
    for start in range(0, len(edges), _EDGES_AT_ONCE):
        seen_twice += tree.query(edges[start : start + _EDGES_AT_ONCE], "crosses").shape[1]
        if seen_twice > 2 * MAX_CROSSINGS:
            raise OverLimit(
                f"an outline crosses itself more than the limit of {MAX_CROSSINGS:,} times: "
                "are its vertices out of order?"
            )
