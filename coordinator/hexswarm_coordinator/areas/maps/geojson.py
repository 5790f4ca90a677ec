"""GeoJSON, in any wrapper, with the `crs` member that older tools still write."""

from collections.abc import Iterator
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
    ring,
)


def read_geojson(document: Any) -> Layer:
    systems: set[str] = set()
    features = list(_features(document, "", LON_LAT, systems, 0))
    if len(systems) > 1:
        raise Unreadable(f"mixes coordinate systems: {', '.join(sorted(systems))}")
    return Layer(features, systems.pop() if systems else LON_LAT)


def _features(node: Any, place: str, crs: str, systems: set[str], depth: int) -> Iterator[Feature]:
    """Adds to `systems` the coordinate system of each shape that it finds."""
    if depth > MAX_NESTING:
        raise OverLimit(TOO_DEEP)
    if isinstance(node, list):
        for index, child in enumerate(node):
            yield from _features(child, f"{place}[{index}]", crs, systems, depth + 1)
        return
    if not isinstance(node, dict):
        raise Unreadable(f"{place.lstrip('.')}: expected a GeoJSON object")
    crs = crs_name(node["crs"]) if node.get("crs") else crs
    kind = node.get("type")

    def inside(key: str) -> list[Feature]:
        if key not in node:
            raise Unreadable(f'{place.lstrip(".") or "top level"}: a {kind} needs "{key}"')
        return list(_features(node[key] or [], f"{place}.{key}", crs, systems, depth + 1))

    def joined(name: str) -> Feature:
        parts = inside("geometry")
        polygons = [rings for part in parts for rings in part.polygons]
        return Feature(name, polygons, [each for part in parts for each in part.lines])

    if kind == "FeatureCollection":
        yield from inside("features")
    elif kind == "GeometryCollection":
        yield from inside("geometries")
    elif kind == "Feature":
        name = _name(node)
        yield feature_or_fault(name, lambda: joined(name))
    elif kind in ("Polygon", "MultiPolygon"):
        systems.add(crs)
        yield Feature("", _polygons(node, f"{place}.coordinates".lstrip(".")))
    elif kind in ("LineString", "MultiLineString"):
        systems.add(crs)
        where = f"{place}.coordinates".lstrip(".")
        yield Feature("", lines=_lines(node, where))
    elif kind not in ("Point", "MultiPoint"):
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


def _name(feature: dict[str, Any]) -> str:
    properties = feature.get("properties")
    known = properties if isinstance(properties, dict) else {}
    ids = [value for key, value in known.items() if key.lower() == "id"]
    return name_among(known, [*ids, feature.get("id")])


def crs_name(crs: Any) -> str:
    match crs:
        case str(name) | {"properties": {"name": str(name)}}:
            return LON_LAT if name.endswith((":CRS84", ":4326")) else name
        case {"properties": {"code": int() | str() as code}}:
            return crs_name(f"EPSG:{code}")
    raise Unreadable('crs: names no coordinate system; give one such as "EPSG:32633"')
