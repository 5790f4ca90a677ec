"""From a file's polygons to one valid area in flat metres."""

import math
from dataclasses import replace
from typing import TypeVar

import numpy as np
import pyproj
import shapely
from shapely import MultiPolygon, Polygon
from shapely.geometry.base import BaseGeometry

from hexswarm.geometry.lattice import Floats, Point2
from hexswarm_coordinator.areas.area import Area
from hexswarm_coordinator.areas.choice import MOST_LISTED, Choice, Labelled, choose, listing
from hexswarm_coordinator.areas.layer import (
    LON_LAT,
    Feature,
    Layer,
    Unreadable,
    check_vertices,
    polygons_in,
)
from hexswarm_coordinator.areas.repair import mend, valid_polygons
from hexswarm_coordinator.areas.source import Request
from hexswarm_coordinator.geo import WGS84, flatten, unflatten

_Shape = TypeVar("_Shape", bound=BaseGeometry)

_SLIVER_M2 = 0.05
"""Parts and holes smaller than this are slips of the mouse."""
_SCATTERED = 100
"""Polygons that span this many times their own size are hardly meant as one area."""


def assemble(layer: Layer, title: str, request: Request) -> Area:
    if request.background is not None and not layer.traced:
        raise Unreadable("is not a picture, so it has no background: drop --background")
    choice = choose(layer.features, Request() if layer.traced else request)
    names = {each.name for each in choice.kept.values()}
    name = (names.pop() if len(names) == 1 else "") or title
    name = name.encode(errors="replace").decode()  # JSON can spell half a surrogate pair
    if layer.crs is None:
        shape, warnings = _merge(choice, layer, in_degrees=False)
        own_m = shape.bounds[2] - shape.bounds[0] if layer.in_metres else None
        area = _drawing(name, shape, request.width_m or own_m, request.at, warnings)
        return replace(area, paint=layer.paint)
    if request.width_m is not None or request.at is not None:
        raise Unreadable("is on the map already, and is never moved: drop --width and --at")
    crs = crs_of(layer.crs)
    shape, warnings = _merge(choice, layer, in_degrees=crs is None or crs.is_geographic)
    shape = shape if crs is None else to_lon_lat(shape, crs)
    flat, centre = _flat(shape)
    span_m = math.dist(flat.bounds[:2], flat.bounds[2:])
    if len(choice.kept) > 1 and span_m > _SCATTERED * math.sqrt(flat.area):
        scattered = (
            f"the features are spread over {span_m / 1000:,.0f} km; "
            f"--feature picks one of: {listing(choice.offered)}"
        )
        warnings = (scattered, *warnings)
    area = Area(name, flat, True, centre, _geodesic_area_m2(shape), warnings)
    fence, keep_out = (_zone(rings, layer.crs, title) for rings in (layer.fence, layer.exclusions))
    cut = _cut(choice, layer.crs, title)
    relief_m = max(each.relief_m for each in choice.kept.values())
    return replace(area, fence=fence, keep_out=keep_out, cut=cut, relief_m=relief_m)


def _cut(choice: Choice, crs: str, title: str) -> Area | None:
    features = [replace(each, by_default=True) for each in choice.cut.values()]
    try:
        return assemble(Layer(features, crs), title, Request())
    except Unreadable:  # there is none, or it encloses nothing
        return None


def _zone(rings: list[Floats], crs: str, title: str) -> Area | None:
    layer = Layer([Feature("", [[each] for each in rings])], crs)
    return assemble(layer, title, Request()) if rings else None


def _merge(choice: Choice, layer: Layer, in_degrees: bool) -> tuple[MultiPolygon, tuple[str, ...]]:
    """Works in the file's coordinates, where neighbours' edges still meet exactly."""
    kept, cut = (
        {f"feature {label}": each for label, each in group.items()}
        for group in (choice.kept, choice.cut)
    )
    cut |= {f"exclusion {n}": Feature("", [[each]]) for n, each in enumerate(layer.exclusions, 1)}
    everything = (kept | cut).values()
    check_vertices(sum(len(ring) for each in everything for p in each.polygons for ring in p))
    near_lon = next(iter(everything)).polygons[0][0][0, 0] if in_degrees else None
    shapes, repairs = _valid_shapes(kept | cut, near_lon)
    whole = _union([shapes[place] for place in kept])
    rest = whole.difference(_union([shapes[place] for place in cut])) if cut else whole
    shape = MultiPolygon(polygons_in(rest))
    if not shape.area > 0:
        cause = "its exclusions cover it" if whole.area else "its vertices lie on one line"
        raise Unreadable(f"encloses no area: {cause}")
    if len(repairs) > MOST_LISTED:
        repairs[MOST_LISTED:] = [f"{len(repairs) - MOST_LISTED} more polygons were repaired"]
    ponds = _ponds({label: shapes[f"feature {label}"] for label in choice.kept})
    return shape, (*layer.warnings, *choice.warnings, *repairs, *ponds)


def _valid_shapes(
    features: Labelled, near_lon: float | None
) -> tuple[dict[str, list[Polygon]], list[str]]:
    """Each feature's polygons, and the repairs that they took."""
    shapes: dict[str, list[Polygon]] = {place: [] for place in features}
    repairs = []
    for place, feature in features.items():
        for rings in feature.polygons:
            if near_lon is not None:
                rings = [continuous(each, near_lon, place) for each in rings]
            polygons, fault = valid_polygons(rings)
            shapes[place] += polygons
            if fault:
                repairs.append(f"{place} was repaired: {fault.replace('[', ' at [').lower()}")
    return shapes, repairs


def _union(shapes: list[list[Polygon]]) -> BaseGeometry:
    pieces = [polygon for polygons in shapes for polygon in polygons]
    return pieces[0] if len(pieces) == 1 else shapely.union_all(pieces)


def _ponds(shapes: dict[str, list[Polygon]]) -> list[str]:
    """A polygon inside another adds nothing to their union, so it may be meant as a hole."""
    labels = [label for label, polygons in shapes.items() for _ in polygons]
    pieces = np.array([polygon for polygons in shapes.values() for polygon in polygons])
    if len(pieces) < 2:
        return []
    outer, inner = shapely.STRtree(pieces).query(pieces, "covers")
    areas = shapely.area(pieces)
    inside = dict.fromkeys(labels[index] for index in np.unique(inner[areas[inner] < areas[outer]]))
    if not inside:
        return []
    if len(shapes) == 1:
        return [f"feature {labels[0]} has one polygon inside another, which is filled and no hole"]
    return [
        f"a feature inside another is filled like the rest: {listing(inside)}. "
        "If it is a pond or a building, --cut with its name or number makes it a hole"
    ]


def continuous(lon_lat: Floats, near_lon: float, place: str) -> Floats:
    """The ring with longitudes that run on across the antimeridian."""
    off = np.flatnonzero((np.abs(lon_lat) > (360, 90)).any(axis=1))
    if off.size:
        lon, lat = lon_lat[off[0]]
        swapped = abs(lon) <= 90 and abs(lat) <= 180
        raise Unreadable(
            f"{place}: vertex {off[0] + 1} is off the map, at longitude {lon:.10g} and latitude "
            f"{lat:.10g}: " + ("are they swapped?" if swapped else "is a projection not declared?")
        )
    lon_lat = _near(lon_lat, near_lon)
    if np.abs(lon_lat[:, 0] - np.roll(lon_lat[:, 0], 1)).max() > 180:
        raise Unreadable(f"{place}: goes round a pole or half the world: save it projected")
    return lon_lat


def _near(lon_lat: Floats, lon: float) -> Floats:
    turns = np.round((lon_lat[:, 0] - lon) / 360)
    return np.column_stack([lon_lat[:, 0] - 360 * turns, lon_lat[:, 1]])


def crs_of(text: str) -> pyproj.CRS | None:
    """None for plain longitude and latitude, which spares opening PROJ's database."""
    if text == LON_LAT:
        return None
    try:
        crs = pyproj.CRS.from_user_input(text)
    except (pyproj.exceptions.CRSError, UnicodeError) as error:
        raise Unreadable(f"its coordinate system is not known: {text[:80]!r}") from error
    if not (crs.is_geographic or crs.is_projected):
        raise Unreadable(f"its coordinate system, {crs.name}, is not a map's")
    return crs


def to_lon_lat(shape: _Shape, crs: pyproj.CRS) -> _Shape:
    try:
        transformer = pyproj.Transformer.from_crs(crs, LON_LAT, always_xy=True)
    except pyproj.exceptions.ProjError as error:
        raise Unreadable(f"its coordinate system, {crs.name}, has no way to WGS 84") from error
    shape = shapely.transform(shape, lambda xy: np.column_stack(transformer.transform(*xy.T)))
    if not (np.abs(shapely.get_coordinates(shape)) <= (540, 90)).all():
        raise Unreadable(f"has vertices outside its coordinate system, {crs.name}")
    return shape


def _flat(shape: MultiPolygon) -> tuple[MultiPolygon, Point2]:
    """The shape in metres from the middle of its bounds, and that middle."""
    lon_lat = shapely.get_coordinates(shape)
    start = (lon_lat[0, 0], lon_lat[0, 1])
    rough_m = flatten(lon_lat, start)
    middle_m = (rough_m.min(axis=0) + rough_m.max(axis=0)) / 2
    lon, lat = unflatten(middle_m[None], start)[0].tolist()
    flat = shapely.transform(shape, lambda points: flatten(points, (lon, lat)))
    if not flat.is_valid:  # rings that touched may now overlap by a hair
        flat = MultiPolygon(polygons_in(mend(flat)))
    flat = _without_slivers(flat)
    if flat.is_empty:
        raise Unreadable(f"encloses less than {_SLIVER_M2} m²: are its coordinates right?")
    return flat, (lon, lat)


def _without_slivers(shape: MultiPolygon) -> MultiPolygon:
    return MultiPolygon(
        [
            Polygon(part.exterior, [h for h in part.interiors if Polygon(h).area >= _SLIVER_M2])
            for part in shape.geoms
            if part.area >= _SLIVER_M2
        ]
    )


def _geodesic_area_m2(shape: MultiPolygon) -> float:
    area_m2 = 0.0
    for polygon in shape.geoms:
        outer, *holes = (
            abs(WGS84.polygon_area_perimeter(*shapely.get_coordinates(each).T)[0])
            for each in shapely.get_rings(polygon)
        )
        area_m2 += outer - sum(holes)
    return area_m2


def _drawing(
    name: str,
    shape: MultiPolygon,
    width_m: float | None,
    at: Point2 | None,
    warnings: tuple[str, ...],
) -> Area:
    left, bottom, right, top = shape.bounds
    middle = np.array([left + right, bottom + top]) / 2
    scale = 1.0 if width_m is None else width_m / (right - left)
    shape = shapely.transform(shape, lambda points: (points - middle) * scale)
    if not shape.is_valid:
        shape = MultiPolygon(polygons_in(mend(shape)))
    centre = None if at is None else (at[1], at[0])
    area_m2 = None
    if centre is not None and width_m is not None:
        area_m2 = _geodesic_area_m2(shapely.transform(shape, lambda xy: unflatten(xy, centre)))
    return Area(name, shape, width_m is not None, centre, area_m2, warnings)
