"""Pads, lines and moves keep twice the margin from the fence and from keep-out areas."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.geometry.base import BaseGeometry

from hexswarm.formats.plan import Fence, Plan, Polygon
from hexswarm.geometry.lattice import ROW_PITCH, Floats, Point2, centre

WORLD = shapely.box(-1e9, -1e9, 1e9, 1e9)


@dataclass(frozen=True)
class Breach:
    what: str
    place_m: Point2

    def __str__(self) -> str:
        return f"{self.what} at x {self.place_m[0]:.1f} m, y {self.place_m[1]:.1f} m"


def barred_ground(fence: Fence | None) -> BaseGeometry:
    """Everywhere that a plan must not go."""
    if fence is None:
        return shapely.Polygon()
    # A little more, because a buffer's round corners are cut short.
    zones = [shapely.buffer(zone, 2.02 * fence.margin_m) for _, zone in _zones(fence)]
    return shapely.union_all(zones)


def breaches(plan: Plan) -> list[Breach]:
    """The worst place for each kind of thing and each kind of zone. The plan must be in form."""
    fence = plan.whole_fence
    if fence is None:
        return []
    found = []
    for name, zone in _zones(fence):
        shapely.prepare(zone)
        for thing, shapes in _things(plan):
            # A step is flown as an arc round a parked neighbour, which bulges from its chord.
            bulge_m = (1 - ROW_PITCH) * plan.spacing_m if thing == "step" else 0.0
            least_m = 2 * fence.margin_m + bulge_m
            near = shapes[shapely.dwithin(zone, shapes, least_m)]
            if len(near):
                worst = near[shapely.distance(zone, near).argmin()]
                found.append(_breach(thing, len(near), worst, name, zone, least_m))
    return found


def _breach(
    thing: str,
    count: int,
    worst: BaseGeometry,
    name: str,
    zone: BaseGeometry,
    least_m: float,
) -> Breach:
    way = shapely.shortest_line(worst, zone)
    x_m, y_m = shapely.get_coordinates(way)[0].tolist()
    who = f"1 {thing} comes" if count == 1 else f"{count} {thing}s come"
    how = f"{way.length:.1f} m from it" if way.length else "across it"
    return Breach(f"{who} within {round(least_m, 1):g} m of {name}: one is {how}", (x_m, y_m))


def _zones(fence: Fence) -> Iterator[tuple[str, BaseGeometry]]:
    if fence.inside:
        yield "the fence", WORLD.difference(joined(fence.inside))
    if fence.keep_out:
        yield "a keep-out area", joined(fence.keep_out)


def joined(polygons: list[Polygon]) -> BaseGeometry:
    parts = [shapely.Polygon(rings[0], rings[1:]) for rings in polygons]
    return shapely.union_all(shapely.make_valid(parts, method="structure", keep_collapsed=False))


def _things(plan: Plan) -> Iterator[tuple[str, NDArray[np.object_]]]:
    def points(places_m: list[Point2]) -> NDArray[np.object_]:
        return np.asarray(shapely.points(np.reshape(places_m, (-1, 2))))

    yield "pad", points(plan.pads)
    yield "target", points(plan.all_targets_m()[:, :2].tolist())
    if plan.strategy == "flow":
        thing = "line"
        steps = [
            (start[:2], end[:2])
            for before, after in pairwise(plan.keyframes)
            for start, end in zip(before, after, strict=False)
        ]
    else:
        yield "hovering seed", points([seed[:2] for seed in plan.seeds])
        thing = "step"
        hops = sorted({hop for move in plan.moves for hop in pairwise(move)})
        steps = [(centre(a, plan.spacing_m), centre(b, plan.spacing_m)) for a, b in hops]
    steps_m: Floats = np.reshape([step for step in steps if step[0] != step[1]], (-1, 2, 2))
    yield thing, np.asarray(shapely.linestrings(steps_m))
