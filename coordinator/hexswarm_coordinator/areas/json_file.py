"""Tells the JSON formats apart by what they hold, and reads cell files."""

import contextlib
import json
import re
from typing import Annotated, Any, TypeAlias

from msgspec import Meta, Struct

from hexswarm.formats.plan import PLAN_FORMAT
from hexswarm_coordinator.areas.area import CellArea
from hexswarm_coordinator.areas.json_values import convert
from hexswarm_coordinator.areas.layer import TOO_DEEP, Layer, Unreadable
from hexswarm_coordinator.areas.maps.geojson import read_geojson
from hexswarm_coordinator.areas.maps.qgroundcontrol import read_plan
from hexswarm_coordinator.areas.source import Source

MAX_CELLS = 100_000

# In Japanese and Chinese code pages, the second byte of a character can be a backslash.
_HALF_A_CHARACTER = re.compile(r"(?<=[^\0-\x7f])\\")

_Index: TypeAlias = Annotated[int, Meta(ge=-1_000_000, le=1_000_000)]


class _CellFile(Struct):
    cells: Annotated[list[tuple[_Index, _Index]], Meta(min_length=1)]
    holes: list[tuple[_Index, _Index]] = []


def read(source: Source) -> Layer | CellArea:
    document, zones = _parse(source.text()), bool(source.request.zones)
    if isinstance(document, dict):
        if document.get("format") == PLAN_FORMAT:
            raise Unreadable("is a hexswarm plan, not an area")
        if "cells" in document:
            return _cell_area(convert(document, _CellFile, ""), source.title)
        if document.get("fileType") == "Plan":
            return read_plan(document, zones=zones)
        if document.get("type") == "Topology" or _is_esri(document):
            from hexswarm_coordinator.areas.maps.gdal_json import read_esri, read_topology

            if _is_esri(document):
                return read_esri(document, zones=zones)
            return read_topology(document)
    if isinstance(document, list) or (isinstance(document, dict) and "type" in document):
        return read_geojson(document, zones=zones)
    raise Unreadable(
        'is neither GeoJSON (no "type"), Esri JSON (no "rings"), a cell file (no "cells") '
        'nor a QGroundControl plan (no "fileType": "Plan")'
    )


def _is_esri(document: dict[str, Any]) -> bool:
    match document:
        case {"type": "FeatureCollection" | "Feature" | "Polygon" | "MultiPolygon" | "Topology"}:
            return False
        case {"features": _} | {"rings": _} | {"paths": _} | {"geometry": {"rings": _}}:
            return "type" not in document or "geometryType" in document
    return False


def _parse(text: str) -> Any:
    try:
        return json.loads(text, object_pairs_hook=_without_conflicts)
    except json.JSONDecodeError as error:
        if _HALF_A_CHARACTER.search(text):
            with contextlib.suppress(Unreadable):
                return _parse(_HALF_A_CHARACTER.sub("?", text))
        place = f"line {error.lineno}, column {error.colno}"
        raise Unreadable(f"{place}: is not valid JSON: {error.msg}") from error
    except RecursionError as error:
        raise Unreadable(TOO_DEEP) from error
    except ValueError as error:
        raise Unreadable("holds a number with thousands of digits") from error


def _without_conflicts(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """JSON leaves open which of two values of one key counts, so neither may decide the shape."""
    members = dict(pairs)
    if len(members) < len(pairs):
        for key, value in pairs:
            if isinstance(value, list | dict) and value != members[key]:
                raise Unreadable(f"an object has the key {key!r} twice, with different values")
    return members


def _cell_area(file: _CellFile, name: str) -> CellArea:
    if len(file.cells) > MAX_CELLS:
        raise Unreadable(f"has more cells than the limit of {MAX_CELLS:,}")
    cells, holes = frozenset(file.cells), frozenset(file.holes)
    if stray := holes - cells:
        raise Unreadable(f'hole {list(min(stray))} is not in "cells", which includes the holes')
    if holes == cells:
        raise Unreadable("every cell is a hole")
    return CellArea(name, cells, holes)
