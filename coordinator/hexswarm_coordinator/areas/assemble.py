"""From a file's polygons to one valid area in flat metres."""

import math
import unicodedata
from pathlib import Path

import numpy as np
import pyproj
import shapely
from shapely import MultiPolygon, Polygon

from hexswarm.geometry.lattice import Floats, Point2
from hexswarm_coordinator.areas.area import Area
from hexswarm_coordinator.areas.layer import (
    LON_LAT,
    Feature,
    Layer,
    Unreadable,
    check_vertices,
    name_of,
    polygons_in,
)
from hexswarm_coordinator.areas.repair import mend, valid_polygons
from hexswarm_coordinator.geo import WGS84, flatten, unflatten

_MOST_LISTED = 12
_SLIVER_M2 = 0.05
"""Parts and holes smaller than this are slips of the mouse."""
_SCATTERED = 100
"""Polygons that span this many times their own size are hardly meant as one area."""


def assemble(
    layer: Layer, path: Path, feature: str | int | None, width_m: float | None, at: Point2 | None
) -> Area:
    features = [each for each in layer.features if each.polygons]
    if not features:
        raise Unreadable("has no polygon: points and open lines enclose no area")
    labels = {
        f"{number} {each.name!r}" if each.name else str(number): each
        for number, each in enumerate(features, 1)
    }
    chosen = _choose(labels, feature)
    names = {each.name for each in chosen.values()}
    # A drawing's shapes have ids like "path854", which say less than the file's name.
    named = len(names) == 1 and (feature is not None or layer.crs is not None)
    name = (names.pop() if named else "") or name_of(path)
    name = name.encode(errors="replace").decode()  # JSON can spell half a surrogate pair
    if layer.crs is None:
        shape, warnings = _merge(chosen, layer, in_degrees=False)
        return _drawing(name, shape, width_m, at, warnings)
    if width_m is not None or at is not None:
        raise Unreadable("is on the map already, and is never moved: drop --width and --at")
    crs = _crs(layer.crs)
    shape, warnings = _merge(chosen, layer, in_degrees=crs is None or crs.is_geographic)
    shape = shape if crs is None else _to_lon_lat(shape, crs)
    flat, centre = _flat(shape)
    span_m = math.dist(flat.bounds[:2], flat.bounds[2:])
    if len(chosen) > 1 and span_m > _SCATTERED * math.sqrt(flat.area):
        warnings += (
            f"the features are spread over {span_m / 1000:,.0f} km; "
            f"--feature picks one of: {_listing(labels)}",
        )
    return Area(name, flat, True, centre, _geodesic_area_m2(shape), warnings)


def _choose(labels: dict[str, Feature], wanted: str | int | None) -> dict[str, Feature]:
    if wanted is None:
        return {label: each for label, each in labels.items() if each.by_default}
    if isinstance(wanted, str):
        for key in (str, _loosely):
            named = {label: each for label, each in labels.items() if key(each.name) == key(wanted)}
            if named and wanted.strip():
                return named
    for number, (label, each) in enumerate(labels.items(), 1):
        if str(number) == str(wanted).strip():
            return {label: each}
    raise Unreadable(f"has no feature {wanted!r} with a polygon; it has: {_listing(labels)}")


def _loosely(name: str) -> str:
    return unicodedata.normalize("NFKC", " ".join(name.split())).casefold()


def _listing(labels: dict[str, Feature]) -> str:
    rest = len(labels) - _MOST_LISTED
    return ", ".join(list(labels)[:_MOST_LISTED]) + (f" and {rest} more" if rest > 0 else "")


def _merge(
    features: dict[str, Feature], layer: Layer, in_degrees: bool
) -> tuple[MultiPolygon, tuple[str, ...]]:
    """Works in the file's coordinates, where neighbours' edges still meet exactly."""
    kept = [(f"feature {key}", rings) for key, each in features.items() for rings in each.polygons]
    cut = [(f"exclusion {number}", [each]) for number, each in enumerate(layer.exclusions, 1)]
    check_vertices(sum(len(each) for _, rings in kept + cut for each in rings))
    first_lon = kept[0][1][0][0, 0]
    repairs: list[str] = []
    unions = []
    for group in (kept, cut):
        pieces = []
        for place, rings in group:
            if in_degrees:
                rings = [_continuous(each, first_lon, place) for each in rings]
            polygons, fault = valid_polygons(rings)
            pieces += polygons
            if fault:
                repairs.append(f"{place} was repaired: {fault.replace('[', ' at [').lower()}")
        unions.append(pieces[0] if len(pieces) == 1 else shapely.union_all(pieces))
    shape = MultiPolygon(polygons_in(unions[0].difference(unions[1]) if cut else unions[0]))
    if not shape.area > 0:
        cause = "its exclusions cover it" if unions[0].area else "its vertices lie on one line"
        raise Unreadable(f"encloses no area: {cause}")
    if len(repairs) > _MOST_LISTED:
        repairs[_MOST_LISTED:] = [f"{len(repairs) - _MOST_LISTED} more polygons were repaired"]
    return shape, (*layer.warnings, *repairs)


def _continuous(lon_lat: Floats, near_lon: float, place: str) -> Floats:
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


def _crs(text: str) -> pyproj.CRS | None:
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


def _to_lon_lat(shape: MultiPolygon, crs: pyproj.CRS) -> MultiPolygon:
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
