"""Shapefiles. The `.prj` says where they lie, and the `.dbf`, if there is one, names features."""

import codecs
import io
import struct
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import shapefile
import shapely

from hexswarm.formats.files import decode, read_bytes
from hexswarm.geometry.lattice import Floats
from hexswarm_coordinator.areas.layer import Feature, Layer, Rings, Unreadable, check_vertices, ring

PARTS = (".shp", ".shx", ".prj", ".dbf", ".cpg")

_MAGIC = b"\x00\x00\x27\x0a"
_POLYGON_TYPES = (shapefile.POLYGON, shapefile.POLYGONZ, shapefile.POLYGONM)
_MOST_BYTES_A_VERTEX = 32
_DAMAGED = (
    shapefile.ShapefileException,
    struct.error,
    ValueError,
    LookupError,
    OverflowError,
    shapely.errors.GEOSException,
)


def read(data: bytes, path: Path) -> Layer:
    parts = {".shp": data}
    for suffix in PARTS[1:]:
        for sibling in (path.with_suffix(suffix.upper()), path.with_suffix(suffix)):
            if sibling.is_file():
                parts[suffix] = read_bytes(sibling)
    return read_parts(parts, path)


def read_parts(parts: dict[str, bytes], path: Path) -> Layer:
    """`parts` has the content of each file by its suffix."""
    shp = parts[".shp"]
    if not shp.startswith(_MAGIC):
        raise Unreadable("is not a shapefile")
    declared_bytes = 2 * int.from_bytes(shp[24:28])
    if len(shp) < max(declared_bytes, 100):
        raise Unreadable(f"is cut short, at {len(shp)} bytes")
    if not parts.get(".prj", b"").strip():
        raise Unreadable("has no .prj file beside it, so its coordinate system is not known")
    check_vertices(len(shp) // _MOST_BYTES_A_VERTEX)
    try:
        with warnings.catch_warnings(action="ignore"):
            features = _features(parts, path)
    except _DAMAGED as error:
        raise Unreadable(f"is damaged, or its .shx or .dbf is: {error}") from error
    return Layer(features, decode(parts[".prj"], str(path)).strip())


def _features(parts: dict[str, bytes], path: Path) -> list[Feature]:
    files = {key[1:]: io.BytesIO(parts[key]) for key in (".shp", ".shx", ".dbf") if key in parts}
    # Latin-1 keeps the bytes as they are, for `_name` to decode.
    reader = shapefile.Reader(**files, encoding="latin-1")
    if reader.shapeType not in _POLYGON_TYPES:
        raise Unreadable(f"holds {reader.shapeTypeName} shapes, not polygons")
    encoding = _code_page(decode(parts.get(".cpg", b""), str(path)))
    features = []
    for index, shape in enumerate(reader.iterShapes()):
        record: Any = reader.record(index) if ".dbf" in parts else ()
        if record is not None and shape.points:  # a deleted record is None
            name = _name(record.as_dict(), encoding) if record else ""
            features.append(Feature(name, _polygons(shape, f"shape {index + 1}")))
    return features


def _polygons(shape: Any, place: str) -> list[Rings]:
    starts = list(shape.parts)
    rings = [
        ring([point[:2] for point in shape.points[start:end]], place)
        for start, end in zip(starts, [*starts[1:], None], strict=True)
    ]
    if len(rings) == 1:
        return [rings]
    try:
        polygons = shapefile.organize_polygon_rings(
            [list(map(tuple, each.tolist())) for each in _wound_by_the_rule(rings)]
        )
    except shapefile.RingSamplingError as error:
        raise Unreadable(f"{place}: has a hole without an inside") from error
    return [[ring(each, place) for each in polygon] for polygon in polygons]


def _wound_by_the_rule(rings: list[Floats]) -> list[Floats]:
    """Only its direction marks a ring as a hole, and scripts get that wrong. Nesting tells."""
    insides = np.array([shapely.Polygon(each) for each in rings])
    areas = shapely.area(insides)
    outer, inner = shapely.STRtree(insides).query(insides, "covers")
    depths = np.bincount(inner[areas[outer] > areas[inner]], minlength=len(rings))
    ccw = shapely.is_ccw(shapely.get_exterior_ring(insides))
    is_hole = np.where(depths > 0, depths % 2 == 1, ccw != ccw[areas.argmax()])
    return [
        each if right else each[::-1] for each, right in zip(rings, ccw == is_hole, strict=True)
    ]


def _code_page(cpg: str) -> str | None:
    label = cpg.strip().removeprefix("ANSI ")
    try:
        return codecs.lookup(f"cp{label}" if label.isdigit() else label).name
    except (LookupError, ValueError):
        return None


def _name(record: dict[str, Any], encoding: str | None) -> str:
    """The field called `name`, else one like it, else the first with text."""
    texts = {
        key.lower(): value for key, value in record.items() if isinstance(value, str) and value
    }
    if not texts:
        return ""
    best = min(texts, key=lambda key: (key != "name", "name" not in key))
    raw = texts[best].encode("latin-1")
    return (raw.decode(encoding, "replace") if encoding else decode(raw, ".dbf")).strip()
