"""GeoJSON, in any wrapper, with the `crs` member that older tools still write."""

from collections.abc import Iterator
from typing import Any

from hexswarm_coordinator.areas.json_values import Position, convert
from hexswarm_coordinator.areas.layer import (
    LON_LAT,
    MAX_NESTING,
    TOO_DEEP,
    Feature,
    Layer,
    Rings,
    Unreadable,
    ring,
)

_NAME_KEYS = ("name", "title", "label", "id")
_WITHOUT_AREA = ("Point", "MultiPoint", "LineString", "MultiLineString")


def read_geojson(document: Any) -> Layer:
    systems: set[str] = set()
    features = list(_features(document, "", LON_LAT, systems, 0))
    if len(systems) > 1:
        raise Unreadable(f"mixes coordinate systems: {', '.join(sorted(systems))}")
    return Layer(features, systems.pop() if systems else LON_LAT)


def _features(node: Any, place: str, crs: str, systems: set[str], depth: int) -> Iterator[Feature]:
    """Adds to `systems` the coordinate system of each polygon that it finds."""
    if depth > MAX_NESTING:
        raise Unreadable(TOO_DEEP)
    if isinstance(node, list):
        for index, child in enumerate(node):
            yield from _features(child, f"{place}[{index}]", crs, systems, depth + 1)
        return
    if not isinstance(node, dict):
        raise Unreadable(f"{place.lstrip('.')}: expected a GeoJSON object")
    crs = _crs_name(node["crs"]) if node.get("crs") else crs
    kind = node.get("type")

    def inside(key: str) -> list[Feature]:
        if key not in node:
            raise Unreadable(f'{place.lstrip(".") or "top level"}: a {kind} needs "{key}"')
        return list(_features(node[key] or [], f"{place}.{key}", crs, systems, depth + 1))

    if kind == "FeatureCollection":
        yield from inside("features")
    elif kind == "GeometryCollection":
        yield from inside("geometries")
    elif kind == "Feature":
        polygons = [rings for part in inside("geometry") for rings in part.polygons]
        yield Feature(_name(node), polygons)
    elif kind in ("Polygon", "MultiPolygon"):
        systems.add(crs)
        yield Feature("", _polygons(node, f"{place}.coordinates".lstrip(".")))
    elif kind not in _WITHOUT_AREA:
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


def _name(feature: dict[str, Any]) -> str:
    properties = feature.get("properties")
    known = {"id": feature.get("id")}
    if isinstance(properties, dict):
        known |= {key.lower(): value for key, value in properties.items()}
    # A numeric id would be mistaken for the feature's number.
    names = (known.get(key) for key in _NAME_KEYS)
    return next((name.strip() for name in names if isinstance(name, str) and name.strip()), "")


def _crs_name(crs: Any) -> str:
    match crs:
        case str(name) | {"properties": {"name": str(name)}}:
            return LON_LAT if name.endswith((":CRS84", ":4326")) else name
        case {"properties": {"code": int() | str() as code}}:
            return _crs_name(f"EPSG:{code}")
    raise Unreadable('crs: names no coordinate system; give one such as "EPSG:32633"')
