"""Well-known text: a drawing without units, unless it begins with `SRID=`."""

import re
from collections.abc import Iterator

import numpy as np
import shapely

from hexswarm_coordinator.areas.layer import (
    MAX_NESTING,
    TOO_DEEP,
    Feature,
    Layer,
    Unreadable,
    check_vertices,
    feature_of,
)
from hexswarm_coordinator.areas.source import Source

_SRID = re.compile(r"SRID\s*=\s*(\d+)\s*;", re.IGNORECASE)


def read(source: Source) -> Layer:
    text = source.text().replace("\xa0", " ")
    check_vertices(text.count(","))
    features, systems = [], set()
    for line, statement in _statements(text):
        srid = _SRID.match(statement)
        systems.add(f"EPSG:{srid[1]}" if srid and srid[1] != "0" else None)
        place = f"line {line}"
        geometry = _parse(statement[srid.end() :] if srid else statement, place)
        features.append(feature_of("", geometry, place))
    if len(systems) > 1:
        raise Unreadable("its geometries do not all have the same SRID")
    crs = systems.pop() if systems else None
    warnings: tuple[str, ...] = ()
    if crs is None and _looks_like_degrees(features):
        warnings = ('read as a drawing; if these are degrees, put "SRID=4326;" in front',)
    return Layer(features, crs, warnings=warnings)


def _statements(text: str) -> Iterator[tuple[int, str]]:
    """Each geometry and the line that it starts on. GEOS has no limit on nesting of its own."""
    ends, depth = [], 0
    for bracket in re.finditer(r"[()]", text):
        depth += 1 if bracket[0] == "(" else -1
        if depth > MAX_NESTING:
            raise Unreadable(TOO_DEEP)
        if depth <= 0:
            ends.append(bracket.end())
            depth = 0
    line = 1
    for start, end in zip([0, *ends], [*ends, len(text)], strict=True):
        piece = text[start:end]
        statement = piece.lstrip(' \t\n;"')
        if statement:
            yield line + piece.count("\n") - statement.count("\n"), statement
        line += piece.count("\n")


def _parse(statement: str, place: str) -> shapely.Geometry:
    try:
        with np.errstate(all="ignore"):
            # "fix" closes open rings, but says nothing of what it cannot read.
            return shapely.from_wkt(statement, on_invalid="fix") or shapely.from_wkt(statement)
    except (shapely.errors.ShapelyError, NotImplementedError, ValueError) as error:
        cause = str(error).removeprefix("ParseException: ").strip()[:200]
        raise Unreadable(f"{place}: is not a polygon in WKT: {cause}") from error


def _looks_like_degrees(features: list[Feature]) -> bool:
    outlines = [rings[0] for each in features for rings in each.polygons]
    outlines += [line for each in features for line in each.lines if len(line)]
    if not outlines:
        return False
    points = np.concatenate(outlines)
    return bool((np.abs(points) <= (180, 90)).all() and np.ptp(points, axis=0).max() < 0.5)
