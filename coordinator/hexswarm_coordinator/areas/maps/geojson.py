"""GeoJSON, in any wrapper, with the `crs` member that older tools still write."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from hexswarm.geometry.lattice import Floats
from hexswarm_coordinator.areas.json_values import Position, convert
from hexswarm_coordinator.areas.layer import (
    LON_LAT,
    MAX_NESTING,
    TOO_DEEP,
    Feature,
    Layer,
    OverLimit,
    Rings,
    Unreadable,
    feature_or_fault,
    line,
    name_among,
    relief_m,
    ring,
)


def read_geojson(document: Any, *, zones: bool) -> Layer:
    systems: set[str] = set()
    features = list(_features(document, "", LON_LAT, systems, 0, zones))
    if len(systems) > 1:
        raise Unreadable(f"mixes coordinate systems: {', '.join(sorted(systems))}")
    return Layer(features, systems.pop() if systems else LON_LAT)


def _features(
    node: Any, place: str, crs: str, systems: set[str], depth: int, zones: bool
) -> Iterator[Feature]:
    """Adds to `systems` the coordinate system of each shape that it finds."""
    if depth > MAX_NESTING:
        raise OverLimit(TOO_DEEP)
    if isinstance(node, list):
        for index, child in enumerate(node):
            yield from _features(child, f"{place}[{index}]", crs, systems, depth + 1, zones)
        return
    if not isinstance(node, dict):
        raise Unreadable(f"{place.lstrip('.')}: expected a GeoJSON object")
    crs = crs_name(node["crs"]) if node.get("crs") else crs
    kind = node.get("type")

    def inside(key: str) -> list[Feature]:
        if key not in node:
            raise Unreadable(f'{place.lstrip(".") or "top level"}: a {kind} needs "{key}"')
        return list(_features(node[key] or [], f"{place}.{key}", crs, systems, depth + 1, zones))

    def joined(name: str) -> Feature:
        parts = inside("geometry")
        polygons = [rings for part in parts for rings in part.polygons]
        return Feature(
            name,
            polygons,
            [each for part in parts for each in part.lines],
            points=[each for part in parts for each in part.points],
            relief_m=max((part.relief_m for part in parts), default=0.0),
        )

    if kind == "FeatureCollection":
        yield from inside("features")
    elif kind == "GeometryCollection":
        yield from inside("geometries")
    elif kind == "Feature":
        name = _name(node)
        yield replace(feature_or_fault(name, lambda: joined(name)), properties=_properties(node))
    elif kind in ("Polygon", "MultiPolygon"):
        systems.add(crs)
        polygons = _polygons(node, f"{place}.coordinates".lstrip("."))
        yield Feature("", polygons, relief_m=relief_m(_heights(node["coordinates"])))
    elif kind in ("LineString", "MultiLineString"):
        systems.add(crs)
        where = f"{place}.coordinates".lstrip(".")
        lines = _lines(node, where)
        yield Feature("", lines=lines, relief_m=relief_m(_heights(node["coordinates"])))
    elif kind in ("Point", "MultiPoint"):
        if zones:
            systems.add(crs)
            yield Feature("", points=_points(node, f"{place}.coordinates".lstrip(".")))
    else:
        raise Unreadable(f"{place.lstrip('.') or 'top level'}: {kind!r} is not a GeoJSON type")


def _polygons(node: dict[str, Any], place: str) -> list[Rings]:
    coordinates = node.get("coordinates")
    if node["type"] == "Polygon":
        drawn = {place: convert(coordinates, list[list[Position]], place)}
    else:
        parts = convert(coordinates, list[list[list[Position]]], place)
        drawn = {f"{place}[{index}]": part for index, part in enumerate(parts)}
    return [
        [
            ring([(each.first, each.second) for each in positions], f"{where}[{index}]")
            for index, positions in enumerate(rings)
        ]
        for where, rings in drawn.items()
        if rings
    ]


def _lines(node: dict[str, Any], place: str) -> list[Floats]:
    coordinates = node.get("coordinates")
    drawn = [coordinates] if node["type"] == "LineString" else coordinates
    return [
        line([(each.first, each.second) for each in positions], place)
        for positions in convert(drawn, list[list[Position]], place)
    ]


def _points(node: dict[str, Any], place: str) -> list[Floats]:
    coordinates = node.get("coordinates")
    drawn = convert(
        [coordinates] if node["type"] == "Point" else coordinates, list[Position], place
    )
    return [line([(each.first, each.second)], place) for each in drawn]


def _heights(coordinates: list[Any]) -> list[object]:
    if coordinates and isinstance(coordinates[0], list):
        return [height for inner in coordinates for height in _heights(inner)]
    return coordinates[2:3]


def _properties(feature: dict[str, Any]) -> dict[str, Any]:
    """Converters from OpenStreetMap nest them under "tags"."""
    properties = feature.get("properties")
    known = properties if isinstance(properties, dict) else {}
    return known["tags"] | known if isinstance(known.get("tags"), dict) else known


def _name(feature: dict[str, Any]) -> str:
    known = _properties(feature)
    ids = [value for key, value in known.items() if key.lower() == "id"]
    return name_among(known, [*ids, feature.get("id")])


def crs_name(crs: Any) -> str:
    match crs:
        case str(name) | {"properties": {"name": str(name)}}:
            return LON_LAT if name.endswith((":CRS84", ":4326")) else name
        case {"properties": {"code": int() | str() as code}}:
            return crs_name(f"EPSG:{code}")
    raise Unreadable('crs: names no coordinate system; give one such as "EPSG:32633"')
