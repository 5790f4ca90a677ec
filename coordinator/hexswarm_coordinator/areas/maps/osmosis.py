"""Osmosis's `.poly`: a title, then sections of longitude and latitude. A `!` marks a hole."""

from itertools import takewhile

import shapely

from hexswarm.formats.typed import angle
from hexswarm.geometry.lattice import Point2
from hexswarm_coordinator.areas.layer import (
    LON_LAT,
    Feature,
    Layer,
    Rings,
    Unreadable,
    check_vertices,
    ring,
)
from hexswarm_coordinator.areas.source import Source


def read(source: Source) -> Layer:
    text = source.text()
    check_vertices(text.count("\n"))
    rows = [(number, row.strip()) for number, row in enumerate(text.split("\n"), 1) if row.strip()]
    if len(rows[1][1].split()) == 2 and all(map(angle, rows[1][1].split())):
        rows.insert(0, (0, ""))  # the title was left blank
    title, lines = rows[0][1], iter(rows[1:-1])
    polygons: list[Rings] = []
    for number, heading in lines:
        section = takewhile(lambda row: row[1].upper() != "END", lines)
        outline = ring([_lon_lat(*row) for row in section], f"line {number}")
        if not heading.startswith("!"):
            polygons.append([outline])
            continue
        hole = shapely.Polygon(outline)
        for rings in polygons:
            if shapely.Polygon(rings[0]).intersects(hole):
                rings.append(outline)
    return Layer([Feature(title, polygons)], LON_LAT)


def _lon_lat(number: int, row: str) -> Point2:
    match [angle(field) for field in row.split()]:
        case [lon, lat] if lon and lat:
            return lon.degrees, lat.degrees
    raise Unreadable(
        f"line {number}: an Osmosis polygon needs a longitude and a latitude, not {row[:60]!r}"
    )
