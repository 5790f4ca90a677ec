"""TopoJSON and Esri JSON, through GDAL. It gets only the members that hold shapes."""

import json
from dataclasses import replace
from typing import Any

from hexswarm_coordinator.areas.json_values import Position, convert
from hexswarm_coordinator.areas.layer import (
    LON_LAT,
    MAX_NESTING,
    TOO_DEEP,
    Feature,
    Layer,
    OverLimit,
    Unreadable,
    check_vertices,
    line,
    name_among,
)
from hexswarm_coordinator.areas.maps.gdal import copied, read_layers
from hexswarm_coordinator.areas.maps.geojson import crs_name

_Paths = list[list[Position]]
_ESRI_KINDS = {"rings": "esriGeometryPolygon", "paths": "esriGeometryPolyline"}


def read_topology(document: dict[str, Any]) -> Layer:
    # GDAL would pass over a bad number or a missing arc without a word.
    arcs = convert(document.get("arcs"), _Paths, "arcs")
    objects = convert(document.get("objects"), dict[str, dict[str, Any]], "objects")
    check_vertices(_vertices_used(list(objects.values()), [len(arc) for arc in arcs], 0))
    kept: dict[str, Any] = {"type": "Topology", "objects": objects}
    kept["arcs"] = [[(at.first, at.second) for at in arc] for arc in arcs]
    if transform := document.get("transform"):
        pairs = convert(transform, dict[str, tuple[float, float]], "transform")
        if not {"scale", "translate"} <= pairs.keys():
            raise Unreadable('transform: needs a "scale" and a "translate"')
        kept["transform"] = pairs
    crs = crs_name(document["crs"]) if document.get("crs") else LON_LAT
    return replace(_read("TopoJSON", kept), crs=crs)


def read_esri(document: dict[str, Any], *, zones: bool) -> Layer:
    lone = document if "geometry" in document else {"geometry": document}
    features = convert(document.get("features", [lone]), list[dict[str, Any]], "features")
    shapes: dict[str, list[dict[str, Any]]] = {key: [] for key in _ESRI_KINDS}
    points: list[Feature] = []
    system, vertices = document.get("spatialReference"), 0
    for index, feature in enumerate(features):
        place = f"features[{index}].geometry"
        geometry = convert(feature.get("geometry") or {}, dict[str, Any], place)
        if "curveRings" in geometry and "rings" not in geometry:
            raise Unreadable(f"{place}: has true curves: export it without them")
        system = system or geometry.get("spatialReference")
        if zones and not _ESRI_KINDS.keys() & geometry.keys():
            points.append(_esri_points(feature, geometry, place))
        for key in _ESRI_KINDS.keys() & geometry.keys():
            paths = convert(geometry[key], _Paths, f"{place}.{key}")
            vertices += sum(map(len, paths))
            flat = [[(at.first, at.second) for at in path] for path in paths]
            shapes[key].append({"attributes": feature.get("attributes"), "geometry": {key: flat}})
    check_vertices(vertices)
    keys = [key for key in _ESRI_KINDS if shapes[key]][: None if zones else 1]
    kinds = ({"geometryType": _ESRI_KINDS[key], "features": shapes[key]} for key in keys)
    drawn = [feature for kind in kinds for feature in _read("ESRIJSON", kind).features]
    return Layer(drawn + points, _esri_crs(system))


def _esri_points(feature: dict[str, Any], geometry: dict[str, Any], place: str) -> Feature:
    drawn = [[geometry["x"], geometry.get("y")]] if "x" in geometry else geometry.get("points", [])
    points = [line([(at.first, at.second)], place) for at in convert(drawn, list[Position], place)]
    properties = convert(feature.get("attributes") or {}, dict[str, Any], place)
    return Feature(name_among(properties), points=points, properties=properties)


def _read(driver: str, document: dict[str, Any]) -> Layer:
    with copied({"area.json": json.dumps(document).encode()}) as path:
        return read_layers(f"{driver}:{path}")


def _vertices_used(node: object, lengths: list[int], depth: int) -> int:
    """Shapes share arcs, so a small file can hold any number."""
    if depth > MAX_NESTING:
        raise OverLimit(TOO_DEEP)
    match node:
        case {"geometries": inner} | {"arcs": inner}:
            return _vertices_used(inner, lengths, depth + 1)
        case dict():
            return 0
        case list():
            return sum(_vertices_used(each, lengths, depth + 1) for each in node)
        case int() if -len(lengths) <= node < len(lengths):
            return lengths[node if node >= 0 else ~node]
    raise Unreadable(f"objects: {node!r:.40} is not the index of an arc, as a whole number")


def _esri_crs(system: object) -> str:
    match system:
        case None:
            return LON_LAT
        case {"latestWkid": number} | {"wkid": number} if number is not None:
            code = convert(number, int, "spatialReference.wkid")
            return f"EPSG:{code}" if code < 32768 else f"ESRI:{code}"
        case {"wkt": str(text)}:
            return text
    raise Unreadable('spatialReference: needs a "wkid" or a "wkt"')
